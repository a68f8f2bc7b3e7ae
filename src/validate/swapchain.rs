//! Rules for making a swapchain, and for images that share its memory.

use super::buffer::are_distinct_families;
use crate::call::Call;
use crate::handle::downcast;
use crate::input::In;
use crate::objects::image::{Image, ImageInfo, Purpose};
use crate::present::{self, Surface, Swapchain};
use crate::report::{Ensured, Result};
use ash::vk::{self, ImageCreateFlags, SwapchainCreateFlagsKHR as Flags};
use mofette_format::Format;
use mofette_registry::Extension;
use std::sync::Arc;

const INFO: [&str; 1] = ["VkSwapchainCreateInfoKHR"];

pub fn replaced(call: &Call, old: &Swapchain, surface: &Surface) {
    rules! { call, INFO, [old];
        report "oldSwapchain-01933" if old.is_retired()
            => "oldSwapchain was replaced before, even if that attempt failed";
        report "oldSwapchain-01933" if !old.surface.shares_window_with(surface)
            => "oldSwapchain belongs to another window";
    }
}

/// `families` is what the swapchain lists, unless its pointer is null.
pub fn concurrent(call: &Call, given: &vk::SwapchainCreateInfoKHR, families: Option<&[u32]>) {
    rules! { call, INFO, [];
        report "imageSharingMode-01277" if families.is_none()
            => "the images are CONCURRENT, but pQueueFamilyIndices is null";
        report "imageSharingMode-01278" if given.queue_family_index_count < 2
            => "the images are CONCURRENT, but for fewer than two queue families";
        report "imageSharingMode-01428" if families.is_some_and(|families| !are_distinct_families(call, families))
            => "one of the families {:?} is repeated or does not exist", families.unwrap_or_default();
    }
}

/// Checks a description of a swapchain, and gives that of its images.
pub fn info(call: &Call, given: &In<vk::SwapchainCreateInfoKHR>, surface: &Surface) -> Result<ImageInfo> {
    let profile = call.profile();
    let format = given.image_format;
    let color_space = given.image_color_space;
    let extent = given.image_extent;
    let offered: Vec<_> = present::formats(profile).map(|offered| offered.format).collect();
    rules! { call, INFO, [];
        refuse "surface-01270" if !surface.is_supported() => "no queue family can present to the surface";
        refuse "imageFormat-01273" if !offered.contains(&format)
            => "imageFormat is {format:?}, but the surface offers {offered:?}";
        report "imageFormat-01273" if color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR
            => "imageColorSpace is {color_space:?}, but the surface offers SRGB_NONLINEAR";
        refuse "imageExtent-01689" if extent.width == 0 || extent.height == 0
            => "imageExtent is {} by {}", extent.width, extent.height;
    }
    capabilities(call, given, surface)?;
    let is_mutable = given.flags.contains(Flags::MUTABLE_FORMAT);
    let mutable = ImageCreateFlags::MUTABLE_FORMAT | ImageCreateFlags::EXTENDED_USAGE;
    let info = ImageInfo {
        flags: if is_mutable { mutable } else { ImageCreateFlags::empty() },
        view_formats: given.next::<vk::ImageFormatListCreateInfo>().map_or(Vec::new(), |it| it.view_formats().to_vec()),
        is_concurrent: given.image_sharing_mode == vk::SharingMode::CONCURRENT,
        ..ImageInfo::plain(Format::of(format).ensured()?, [extent.width, extent.height], given.image_usage)
    };
    flags(call, given.flags, &info)?;
    let ImageInfo { kind, tiling, usage, flags, .. } = info;
    let limits = Purpose { format, kind, tiling, usage, flags, external_type: Default::default() }.limits(profile);
    rules! { call, INFO, [];
        refuse "imageFormat-01778" if limits.is_err()
            => "such images of {format:?} are not supported: {}", limits.unwrap_err();
    }
    Ok(info)
}

fn capabilities(call: &Call, given: &vk::SwapchainCreateInfoKHR, surface: &Surface) -> Result<()> {
    let offer = surface.capabilities(call.profile())?;
    let count = given.min_image_count;
    let vk::Extent2D { width, height } = given.image_extent;
    let longest_side = call.limits().max_image_dimension2_d;
    let window = offer.current_extent;
    // A window can change its size at any time, so the size that the application last heard is right too.
    let fits =
        surface.is_headless || window == given.image_extent || *surface.reported_size.lock() == Some([width, height]);
    rules! { call, INFO, [];
        report "presentMode-02839" if count < offer.min_image_count
            => "minImageCount is {count}, but the surface needs {}", offer.min_image_count;
        refuse "minImageCount-01272" if count > offer.max_image_count
            => "minImageCount is {count}, but the surface allows {}", offer.max_image_count;
        refuse "pNext-07781" if width.max(height) > longest_side
            => "imageExtent is {width} by {height}, but a side can have {longest_side} pixels at most";
        report "pNext-07781" if !fits
            => "imageExtent is {width} by {height}, but the window is {} by {}", window.width, window.height;
        refuse "imageArrayLayers-01275" if given.image_array_layers != 1
            => "imageArrayLayers is {}, but the surface has one layer", given.image_array_layers;
        report "presentMode-01427" if !offer.supported_usage_flags.contains(given.image_usage)
            => "imageUsage has {:?}, which the surface does not support",
                given.image_usage & !offer.supported_usage_flags;
        report "preTransform-01279" if !offer.supported_transforms.contains(given.pre_transform)
            => "preTransform is {:?}, but the surface supports {:?}", given.pre_transform, offer.supported_transforms;
        report "compositeAlpha-01280" if !offer.supported_composite_alpha.contains(given.composite_alpha)
            => "compositeAlpha is {:?}, but the surface supports {:?}",
                given.composite_alpha, offer.supported_composite_alpha;
        report "presentMode-01281" if !present::PRESENT_MODES.contains(&given.present_mode)
            => "presentMode is {:?}, but the surface supports {:?}", given.present_mode, present::PRESENT_MODES;
    }
    Ok(())
}

fn flags(call: &Call, flags: Flags, info: &ImageInfo) -> Result<()> {
    let format = info.shape.format;
    let views = &info.view_formats;
    let is_mutable = flags.contains(Flags::MUTABLE_FORMAT);
    let stranger = views.iter().find(|view| Format::of(**view).is_some_and(|view| !format.is_compatible(view)));
    rules! { call, INFO, [];
        refuse "flags-03187" if flags.contains(Flags::PROTECTED) => "flags has PROTECTED, which no surface supports";
        report "physicalDeviceCount-01429" if flags.contains(Flags::SPLIT_INSTANCE_BIND_REGIONS)
            => "flags has SPLIT_INSTANCE_BIND_REGIONS, but the device has one physical device";
        report "flags-parameter" if is_mutable && !call.has(Extension::KhrSwapchainMutableFormat)
            => "flags has MUTABLE_FORMAT, but VK_KHR_swapchain_mutable_format is not enabled";
        report "flags-03168" if is_mutable && !views.contains(&format.vk)
            => "flags has MUTABLE_FORMAT, which needs a chained list of view formats with {format} in it";
        report "pNext-04099" if stranger.is_some()
            => "the view format {:?} is not compatible with {format}", stranger.unwrap();
        report "flags-04100" if !is_mutable && views.len() > 1
            => "{} view formats are listed, but flags lacks MUTABLE_FORMAT", views.len();
    }
    Ok(())
}

pub fn window_is_free(call: &Call, surface: &Surface) -> Result<()> {
    let surfaces = call.instance_terms().objects.all().into_iter().filter_map(downcast::<Surface>);
    let mut swapchains =
        surfaces.filter(|other| other.shares_window_with(surface)).flat_map(|other| other.swapchains());
    let Some(holder) = swapchains.find(|swapchain| !swapchain.is_retired()) else { return Ok(()) };
    rules! { call, [], [holder];
        warn "MOFETTE-window-in-use" if true
            => "the window belongs to {}; destroy that first, or pass it as oldSwapchain", holder.base;
    }
    Err(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR.into())
}

pub fn destroy_image(call: &Call, image: &Image) -> Result<()> {
    rules! { call, ["vkDestroyImage"], [image];
        refuse "image-04882" if image.owned => "the image belongs to a swapchain, and goes away with that";
    }
    Ok(())
}

pub fn alias(call: &Call, swapchain: &Swapchain, info: &ImageInfo) {
    let described = |it: &ImageInfo| {
        let shape = it.shape;
        let flags = it.flags & !ImageCreateFlags::ALIAS;
        (
            shape.format.vk,
            shape.extent,
            [shape.levels, shape.layers, shape.samples],
            it.kind,
            it.tiling,
            it.usage,
            flags,
        )
    };
    rules! { call, ["VkImageSwapchainCreateInfoKHR"], [swapchain];
        report "swapchain-00995" if described(info) != described(&swapchain.info)
            => "format, extent, [levels, layers, samples], type, tiling, usage and flags are {:?}, \
                but the swapchain's images have {:?}",
                described(info), described(&swapchain.info);
    }
}

pub fn alias_binding(call: &Call, image: &Image, swapchain: Option<&Swapchain>, has_memory: bool) {
    let intended = image.presentable.alias_of.get();
    rules! { call, ["VkBindImageMemoryInfo"], [image];
        report "image-01630" if intended.is_some() && intended != swapchain.map(|swapchain| &swapchain.base.key)
            => "the image was created for a swapchain, and the chain does not name that one";
        report "pNext-01631" if swapchain.is_some() && has_memory
            => "the chain names a swapchain, so memory has to be null";
    }
}

pub fn aliased_image(call: &Call, swapchain: &Swapchain, index: u32) -> Result<Arc<Image>> {
    let mut images = swapchain.images();
    rules! { call, ["VkBindImageMemorySwapchainInfoKHR"], [swapchain];
        refuse "imageIndex-01644" if index as usize >= images.len()
            => "imageIndex is {index}, but the swapchain has {} images", images.len();
    }
    Ok(images.swap_remove(index as usize))
}
