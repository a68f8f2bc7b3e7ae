//! Rules for what an image is created with.
//!
//! An image that passes has a known format, and a shape within the limits of its [`Purpose`].

use crate::call::Call;
use crate::input::In;
use crate::memory::external_properties;
use crate::objects::image::{ImageInfo, Purpose, admits_view};
use crate::report::{Ensured, Result};
use crate::validate::buffer::are_distinct_families;
use ash::vk::{self, ImageCreateFlags as Flags, ImageLayout, ImageType, ImageUsageFlags as Usage};
use mofette_format::{Format, Shape};
use mofette_registry::Feature;

const INFO: [&str; 1] = ["VkImageCreateInfo"];
const ATTACHMENT: Usage = Usage::from_raw(
    Usage::COLOR_ATTACHMENT.as_raw() | Usage::DEPTH_STENCIL_ATTACHMENT.as_raw() | Usage::INPUT_ATTACHMENT.as_raw(),
);

/// Checks a description of an image, and gives it in the driver's form.
pub fn info(call: &Call, given: &In<vk::ImageCreateInfo>) -> Result<ImageInfo> {
    let external = given.next::<vk::ExternalMemoryImageCreateInfo>();
    let stencil_usage = given.next::<vk::ImageStencilUsageCreateInfo>().map(|stencil| stencil.stencil_usage);
    rules! { call, INFO, [];
        refuse "pNext-01975" if given.format == vk::Format::UNDEFINED => "format is UNDEFINED";
        refuse "imageCreateMaxMipLevels-02251" if Format::of(given.format).is_none()
            => "the format {:?} is not supported", given.format;
    }
    let format = Format::of(given.format).ensured()?;
    let vk::Extent3D { width, height, depth } = given.extent;
    let info = ImageInfo {
        kind: given.image_type,
        shape: Shape {
            format,
            extent: [width, height, depth],
            levels: given.mip_levels,
            layers: given.array_layers,
            samples: given.samples.as_raw(),
        },
        tiling: given.tiling,
        usage: given.usage,
        stencil_usage: stencil_usage.filter(|_| format.has_stencil()),
        flags: given.flags,
        view_formats: given
            .next::<vk::ImageFormatListCreateInfo>()
            .map_or(Vec::new(), |list| list.view_formats().to_vec()),
        is_concurrent: given.sharing_mode == vk::SharingMode::CONCURRENT,
        external_types: external.map(|external| external.handle_types).unwrap_or_default(),
        initial_layout: given.initial_layout,
    };
    dimensions(call, &info)?;
    sparse_flags(call, &info)?;
    flags(call, &info)?;
    usage(call, &info);
    support(call, &info)?;
    Ok(info)
}

/// `families` is what the image lists, unless its pointer is null.
pub fn concurrent(call: &Call, given: &vk::ImageCreateInfo, families: Option<&[u32]>) {
    rules! { call, INFO, [];
        report "sharingMode-00941" if families.is_none() => "the image is CONCURRENT, but pQueueFamilyIndices is null";
        report "sharingMode-00942" if given.queue_family_index_count < 2
            => "the image is CONCURRENT, but lists fewer than two queue families";
        report "sharingMode-01420" if families.is_some_and(|families| !are_distinct_families(call, families))
            => "the image lists the families {:?}, of which one is repeated or does not exist",
               families.unwrap_or_default();
    }
}

fn dimensions(call: &Call, info: &ImageInfo) -> Result<()> {
    let Shape { extent: extent @ [width, height, depth], levels, layers, samples, .. } = info.shape;
    let kind = info.kind;
    let is_cube = info.flags.contains(Flags::CUBE_COMPATIBLE);
    let full_chain = width.max(height).max(depth).max(1).ilog2() + 1;
    rules! { call, INFO, [];
        refuse "extent-00944" if width == 0 => "extent.width is 0";
        refuse "extent-00945" if height == 0 => "extent.height is 0";
        refuse "extent-00946" if depth == 0 => "extent.depth is 0";
        refuse "mipLevels-00947" if levels == 0 => "mipLevels is 0";
        refuse "arrayLayers-00948" if layers == 0 => "arrayLayers is 0";
        refuse "flags-00949" if is_cube && kind != ImageType::TYPE_2D
            => "a cube-compatible image has to be 2D, but imageType is {kind:?}";
        refuse "flags-08865" if is_cube && width != height
            => "a cube-compatible image has to be square, but it is {width} by {height}";
        refuse "flags-08866" if is_cube && layers < 6
            => "a cube-compatible image has at least 6 layers, but arrayLayers is {layers}";
        refuse "imageType-00956" if kind == ImageType::TYPE_1D && (height, depth) != (1, 1)
            => "extent is {extent:?}, but a 1D image has a height and a depth of 1";
        refuse "imageType-00957" if kind == ImageType::TYPE_2D && depth != 1
            => "extent.depth is {depth}, but a 2D image has a depth of 1";
        refuse "imageType-00961" if kind == ImageType::TYPE_3D && layers != 1
            => "arrayLayers is {layers}, but a 3D image has one layer";
        refuse "mipLevels-00958" if levels > full_chain
            => "mipLevels is {levels}, but an extent of {extent:?} has room for {full_chain}";
        refuse "samples-02257"
            if samples > 1
                && (kind != ImageType::TYPE_2D || is_cube || levels > 1 || info.tiling == vk::ImageTiling::LINEAR)
            => "samples is {samples}, which needs a 2D image with optimal tiling and one level that is not \
                cube-compatible";
    }
    Ok(())
}

/// No device has a sparse feature, so each of these flags is a mistake.
fn sparse_flags(call: &Call, info: &ImageInfo) -> Result<()> {
    let flags = info.flags;
    let kind = info.kind;
    let samples = info.shape.samples;
    let is_sparse = flags.intersects(Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::SPARSE_ALIASED);
    let is_resident = flags.contains(Flags::SPARSE_RESIDENCY);
    let is_flat_resident = is_resident && kind == ImageType::TYPE_2D;
    rules! { call, INFO, [];
        report "flags-00969" if flags.contains(Flags::SPARSE_BINDING)
            => "flags has SPARSE_BINDING without the sparseBinding feature";
        report "flags-01924" if flags.contains(Flags::SPARSE_ALIASED)
            => "flags has SPARSE_ALIASED without the sparseResidencyAliased feature";
        report "flags-00987" if is_sparse && !flags.contains(Flags::SPARSE_BINDING)
            => "flags is {flags:?}, which needs SPARSE_BINDING too";
        report "tiling-04121" if is_resident && info.tiling == vk::ImageTiling::LINEAR
            => "a linear image cannot have SPARSE_RESIDENCY";
        report "imageType-00970" if is_resident && kind == ImageType::TYPE_1D
            => "a 1D image cannot have SPARSE_RESIDENCY";
        report "imageType-00971" if is_flat_resident
            => "flags has SPARSE_RESIDENCY without the sparseResidencyImage2D feature";
        report "imageType-00972" if is_resident && kind == ImageType::TYPE_3D
            => "flags has SPARSE_RESIDENCY without the sparseResidencyImage3D feature";
        report "imageType-00973" if is_flat_resident && samples == 2
            => "flags has SPARSE_RESIDENCY without the sparseResidency2Samples feature";
        report "imageType-00974" if is_flat_resident && samples == 4
            => "flags has SPARSE_RESIDENCY without the sparseResidency4Samples feature";
        report "imageType-00975" if is_flat_resident && samples == 8
            => "flags has SPARSE_RESIDENCY without the sparseResidency8Samples feature";
        report "imageType-00976" if is_flat_resident && samples == 16
            => "flags has SPARSE_RESIDENCY without the sparseResidency16Samples feature";
        report "None-01925" if is_sparse && info.usage.contains(Usage::TRANSIENT_ATTACHMENT)
            => "a sparse image cannot be a transient attachment";
        report "None-01891" if is_sparse && flags.contains(Flags::PROTECTED) => "a sparse image cannot be protected";
    }
    if is_sparse { Err(crate::report::Error::unforeseen()) } else { Ok(()) }
}

fn flags(call: &Call, info: &ImageInfo) -> Result<()> {
    let flags = info.flags;
    let format = info.shape.format;
    let layout = info.initial_layout;
    let shows_blocks = flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE);
    let is_split = flags.contains(Flags::SPLIT_INSTANCE_BIND_REGIONS);
    let is_plain = (info.kind, info.tiling, info.shape.levels, info.shape.layers)
        == (ImageType::TYPE_2D, vk::ImageTiling::OPTIMAL, 1, 1);
    let is_stranger = |view: &&vk::Format| Format::of(**view).is_some_and(|view| !admits_view(flags, format, view));
    let stranger = info.view_formats.iter().find(is_stranger);
    rules! { call, INFO, [];
        refuse "flags-01890" if flags.contains(Flags::PROTECTED)
            => "flags has PROTECTED without the protectedMemory feature";
        report "flags-02259" if is_split && !is_plain
            => "SPLIT_INSTANCE_BIND_REGIONS needs an optimal 2D image of one level and one layer";
        report "physicalDeviceCount-01421" if is_split
            => "flags has SPLIT_INSTANCE_BIND_REGIONS, but the device has one physical device";
        report "flags-00950" if flags.contains(Flags::TYPE_2D_ARRAY_COMPATIBLE) && info.kind != ImageType::TYPE_3D
            => "flags has 2D_ARRAY_COMPATIBLE, which is for 3D images, but imageType is {:?}", info.kind;
        report "flags-01572" if shows_blocks && !format.is_compressed()
            => "flags has BLOCK_TEXEL_VIEW_COMPATIBLE, but {format} is not compressed";
        report "flags-01573" if shows_blocks && !flags.contains(Flags::MUTABLE_FORMAT)
            => "flags has BLOCK_TEXEL_VIEW_COMPATIBLE without MUTABLE_FORMAT";
        report "format-01577" if flags.contains(Flags::DISJOINT) && !flags.contains(Flags::ALIAS)
            => "flags has DISJOINT without ALIAS, but {format} has one plane";
        report "initialLayout-00993" if !matches!(layout, ImageLayout::UNDEFINED | ImageLayout::PREINITIALIZED)
            => "initialLayout is {layout:?}; an image starts as UNDEFINED or PREINITIALIZED";
        report "pNext-01443" if !info.external_types.is_empty() && layout != ImageLayout::UNDEFINED
            => "initialLayout is {layout:?}, but an image in external memory starts as UNDEFINED";
        report "pNext-06722" if stranger.is_some()
            => "the list of view formats has {:?}, which is not compatible with {format}", stranger.unwrap();
        report "flags-04738" if info.view_formats.len() > 1 && !flags.contains(Flags::MUTABLE_FORMAT)
            => "the list has {} view formats, but flags lacks MUTABLE_FORMAT", info.view_formats.len();
    }
    Ok(())
}

fn usage(call: &Call, info: &ImageInfo) {
    let usage = info.usage;
    let stencil = info.stencil_usage.unwrap_or_default();
    let [width, height, _] = info.shape.extent;
    let widest = call.limits().max_framebuffer_width;
    let highest = call.limits().max_framebuffer_height;
    let is_transient = usage.contains(Usage::TRANSIENT_ATTACHMENT);
    let is_attachment = usage.intersects(ATTACHMENT | Usage::TRANSIENT_ATTACHMENT);
    let lacks_multisampled_storage = info.shape.samples > 1 && !call.has(Feature::ShaderStorageImageMultisample);
    let is_split = info.stencil_usage.is_some() && info.shape.format.has_depth();
    let only_depth = |bit| is_split && usage.contains(bit) && !stencil.contains(bit);
    let only_stencil = |bit| is_split && !usage.contains(bit) && stencil.contains(bit);
    let stencil_attachment = Usage::TRANSIENT_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT | Usage::INPUT_ATTACHMENT;
    rules! { call, INFO, [];
        report "usage-00963" if is_transient && !(ATTACHMENT | Usage::TRANSIENT_ATTACHMENT).contains(usage)
            => "usage is {usage:?}, but a transient image can only be an attachment";
        report "usage-00966" if is_transient && !usage.intersects(ATTACHMENT)
            => "usage is {usage:?}, which names no kind of attachment";
        report "usage-00964" if is_attachment && width > widest
            => "extent.width is {width}, but an attachment has at most {widest} (maxFramebufferWidth)";
        report "usage-00965" if is_attachment && height > highest
            => "extent.height is {height}, but an attachment has at most {highest} (maxFramebufferHeight)";
        report "usage-00968" if usage.contains(Usage::STORAGE) && lacks_multisampled_storage
            => "a multisampled storage image needs the shaderStorageImageMultisample feature";
        report "format-02795" if only_depth(Usage::DEPTH_STENCIL_ATTACHMENT)
            => "usage has DEPTH_STENCIL_ATTACHMENT, but stencilUsage lacks it";
        report "format-02796" if only_stencil(Usage::DEPTH_STENCIL_ATTACHMENT)
            => "stencilUsage has DEPTH_STENCIL_ATTACHMENT, but usage lacks it";
        report "format-02797" if only_depth(Usage::TRANSIENT_ATTACHMENT)
            => "usage has TRANSIENT_ATTACHMENT, but stencilUsage lacks it";
        report "format-02798" if only_stencil(Usage::TRANSIENT_ATTACHMENT)
            => "stencilUsage has TRANSIENT_ATTACHMENT, but usage lacks it";
        report "Format-02536" if stencil.contains(Usage::INPUT_ATTACHMENT) && width > widest
            => "extent.width is {width}, but a stencil input attachment has at most {widest} (maxFramebufferWidth)";
        report "format-02537" if stencil.contains(Usage::INPUT_ATTACHMENT) && height > highest
            => "extent.height is {height}, but a stencil input attachment has at most {highest} (maxFramebufferHeight)";
        report "format-02538" if stencil.contains(Usage::STORAGE) && lacks_multisampled_storage
            => "multisampled stencil storage needs the shaderStorageImageMultisample feature";
        report "VkImageStencilUsageCreateInfo-stencilUsage-02539"
            if stencil.contains(Usage::TRANSIENT_ATTACHMENT) && !stencil_attachment.contains(stencil)
            => "stencilUsage is {stencil:?}, but a transient stencil aspect can only be an attachment";
    }
}

/// Holds the image against "Image Creation Limits" in the specification.
fn support(call: &Call, info: &ImageInfo) -> Result<()> {
    let profile = call.profile();
    let Shape { format, extent: [width, height, depth], levels, layers, samples } = info.shape;
    let usage = info.usage | info.stencil_usage.unwrap_or_default();
    let types = info.external_types;
    let purpose = Purpose {
        format: format.vk,
        kind: info.kind,
        tiling: info.tiling,
        usage,
        flags: info.flags,
        external_type: Default::default(),
    };
    let limits = purpose.limits(profile);
    let first_type = vk::ExternalMemoryHandleTypeFlags::from_raw(types.as_raw() & types.as_raw().wrapping_neg());
    let external = external_properties(profile, first_type);
    let are_compatible =
        !external.external_memory_features.is_empty() && external.compatible_handle_types.contains(types);
    rules! { call, INFO, [];
        refuse "imageCreateMaxMipLevels-02251" if limits.is_err()
            => "this image of {format} is not supported: {}", limits.unwrap_err();
        report "pNext-00990" if !types.is_empty() && !are_compatible
            => "handleTypes is {types:?}, which no memory of this device can have";
    }
    let vk::ImageFormatProperties { max_extent: most, max_mip_levels, max_array_layers, sample_counts, .. } =
        limits.ok().ensured()?;
    rules! { call, INFO, [];
        refuse "extent-02252" if width > most.width
            => "extent.width is {width}, but such an image has at most {}", most.width;
        refuse "extent-02253" if height > most.height
            => "extent.height is {height}, but such an image has at most {}", most.height;
        refuse "extent-02254" if depth > most.depth
            => "extent.depth is {depth}, but such an image has at most {}", most.depth;
        refuse "mipLevels-02255" if levels > max_mip_levels
            => "mipLevels is {levels}, but such an image has at most {max_mip_levels}";
        refuse "arrayLayers-02256" if layers > max_array_layers
            => "arrayLayers is {layers}, but such an image has at most {max_array_layers}";
        refuse "samples-02258" if sample_counts.as_raw() & samples == 0
            => "samples is {samples}, but such an image can have only {sample_counts:?}";
    }
    Ok(())
}
