//! Rules for image views.
//!
//! A view that passes shows only subresources that exist, in a format with texel blocks of the image's size.

use crate::call::Call;
use crate::input::In;
use crate::objects::image::{Image, Subresources, ViewInfo, admits_view, features_for, format_features};
use crate::report::{Ensured, Result};
use ash::vk::{
    self, ImageAspectFlags as Aspects, ImageCreateFlags as Flags, ImageType, ImageUsageFlags as Usage,
    ImageViewType as Kind,
};
use mofette_format::Format;
use mofette_registry::Feature;

const INFO: [&str; 1] = ["VkImageViewCreateInfo"];

/// Checks a description of a view, and gives it in the driver's form.
pub fn info(call: &Call, given: &In<vk::ImageViewCreateInfo>) -> Result<ViewInfo> {
    let image = call.get(given.image)?;
    let kind = given.view_type;
    let range = &given.subresource_range;
    rules! { call, INFO, [image];
        report "image-01020" if !image.is_bound() => "{} is not bound to memory", image.base;
    }
    super::range_counts(&call.field("subresourceRange"), range)?;
    let format = format(call, &image, given.format)?;
    view_type(call, &image, kind)?;
    let range = subresources(call, &image, kind, format, range)?;
    let own_usage = given.next::<vk::ImageViewUsageCreateInfo>().map(|own| own.usage);
    let usage = usage(call, &image, format, range.aspects, own_usage);
    Ok(ViewInfo { image, kind, format, range, usage, swizzle: given.components })
}

fn format(call: &Call, image: &Image, given: vk::Format) -> Result<&'static Format> {
    let info = &image.info;
    let own = image.format();
    let format = Format::of(given);
    let is_admitted = format.is_some_and(|format| admits_view(info.flags, own, format));
    let has_features =
        format.is_some_and(|format| !format_features(call.profile(), format, Some(info.tiling)).is_empty());
    rules! { call, INFO, [image];
        report "image-01762" if !info.flags.contains(Flags::MUTABLE_FORMAT) && given != own.vk
            => "format is {given:?}, but {} has {own} and lacks the flag MUTABLE_FORMAT", image.base;
        refuse "image-01583" if !is_admitted && info.flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE)
            => "format is {given:?}, which is neither compatible with the image's {own} nor of the size of its blocks";
        refuse "image-01761" if !is_admitted && info.flags.contains(Flags::MUTABLE_FORMAT)
            => "format is {given:?}, which is not compatible with the image's {own}";
        report "pNext-01585" if !info.view_formats.is_empty() && !info.view_formats.contains(&given)
            => "format is {given:?}, but the image lists only {:?} for its views", info.view_formats;
        refuse "None-02273" if is_admitted && !has_features
            => "the format {given:?} has no features with {:?} tiling", info.tiling;
    }
    format.filter(|_| is_admitted).ensured()
}

/// Follows the table of compatible image and view types under "Image Views" in the specification.
fn view_type(call: &Call, image: &Image, kind: Kind) -> Result<()> {
    let info = &image.info;
    let is_cube = matches!(kind, Kind::CUBE | Kind::CUBE_ARRAY);
    let is_flat = matches!(kind, Kind::TYPE_2D | Kind::TYPE_2D_ARRAY);
    let fits = match info.kind {
        ImageType::TYPE_1D => matches!(kind, Kind::TYPE_1D | Kind::TYPE_1D_ARRAY),
        ImageType::TYPE_2D => is_flat || is_cube,
        _ => is_flat || kind == Kind::TYPE_3D,
    };
    let hides_slices = image.is_3d() && !info.flags.contains(Flags::TYPE_2D_ARRAY_COMPATIBLE);
    rules! { call, INFO, [image];
        refuse "subResourceRange-01021" if !fits => "viewType is {kind:?}, which a {:?} image cannot have", info.kind;
        refuse "image-04972" if info.shape.samples > 1 && !is_flat
            => "viewType is {kind:?}, but a multisampled image has only 2D views";
        refuse "image-01003" if is_cube && !info.flags.contains(Flags::CUBE_COMPATIBLE)
            => "viewType is {kind:?}, but {} lacks the flag CUBE_COMPATIBLE", image.base;
        report "viewType-01004" if kind == Kind::CUBE_ARRAY && !call.has(Feature::ImageCubeArray)
            => "viewType is CUBE_ARRAY without the imageCubeArray feature";
        report "image-06723" if hides_slices && kind == Kind::TYPE_2D_ARRAY
            => "a 2D array view of a 3D image needs the image flag 2D_ARRAY_COMPATIBLE";
        report "image-06728" if hides_slices && kind == Kind::TYPE_2D
            => "a 2D view of a 3D image needs the image flag 2D_ARRAY_COMPATIBLE";
    }
    Ok(())
}

fn subresources(
    call: &Call,
    image: &Image,
    kind: Kind,
    format: &Format,
    given: &vk::ImageSubresourceRange,
) -> Result<Subresources> {
    let shape = &image.info.shape;
    let shows_slices = image.is_3d() && kind != Kind::TYPE_3D;
    let total = if shows_slices { shape.level_extent(given.base_mip_level)[2] } else { shape.layers };
    let range = Subresources::new(given, shape.levels, total);
    let Subresources { aspects, levels, layers } = &range;
    let count = layers.len();
    let is_rest = given.layer_count == vk::REMAINING_ARRAY_LAYERS;
    let is_single = matches!(kind, Kind::TYPE_1D | Kind::TYPE_2D | Kind::TYPE_3D);
    let shows_blocks = image.format().is_compressed() && !format.is_compressed();
    rules! { call.field("subresourceRange"), INFO, [image];
        refuse "subresourceRange-09594" if !image.format().aspects.contains(*aspects)
            => "aspectMask is {aspects:?}, but {} has only {:?}", image.format(), image.format().aspects;
        refuse "subresourceRange-01478" if levels.start >= shape.levels
            => "baseMipLevel is {}, but the image has {} levels", levels.start, shape.levels;
        refuse "subresourceRange-01718" if levels.end > shape.levels
            => "the view has the levels {levels:?}, but the image has {}", shape.levels;
        refuse "image-04970" if shows_slices && levels.len() != 1
            => "the view has {} levels, but a 2D view of a 3D image has one", levels.len();
        refuse "image-02724" if shows_slices && layers.start >= total
            => "baseArrayLayer is {}, but the level has {total} depth slices", layers.start;
        refuse "subresourceRange-02725" if shows_slices && layers.end > total
            => "the view has the slices {layers:?}, but the level has {total}";
        refuse "image-06724" if layers.start >= total
            => "baseArrayLayer is {}, but the image has {total} layers", layers.start;
        refuse "subresourceRange-06725" if layers.end > total
            => "the view has the layers {layers:?}, but the image has {total}";
        report "imageViewType-04973" if is_single && !is_rest && count != 1
            => "layerCount is {count}, but a {kind:?} view has one layer";
        report "imageViewType-04974" if is_single && is_rest && count != 1
            => "{count} layers remain, but a {kind:?} view has one";
        refuse "viewType-02960" if kind == Kind::CUBE && !is_rest && count != 6
            => "layerCount is {count}, but a cube has 6 faces";
        refuse "viewType-02962" if kind == Kind::CUBE && count != 6 => "{count} layers remain, but a cube has 6 faces";
        refuse "viewType-02961" if kind == Kind::CUBE_ARRAY && !is_rest && count % 6 != 0
            => "layerCount is {count}, not a multiple of a cube's 6 faces";
        refuse "viewType-02963" if kind == Kind::CUBE_ARRAY && count % 6 != 0
            => "{count} layers remain, not a multiple of a cube's 6 faces";
        report "image-07072" if shows_blocks && levels.len() != 1
            => "the view has {} levels, but an uncompressed view of a compressed image has one", levels.len();
        report "image-09487" if shows_blocks && count != 1
            => "the view has {count} layers, but an uncompressed view of a compressed image has one";
    }
    Ok(range)
}

fn usage(call: &Call, image: &Image, format: &Format, aspects: Aspects, own: Option<Usage>) -> Usage {
    let info = &image.info;
    let usage = own.unwrap_or(image.usage(aspects));
    let features = format_features(call.profile(), format, Some(info.tiling));
    let lacks = |bit| usage.contains(bit) && !features.intersects(features_for(bit));
    let beyond_image = usage & !info.usage;
    let beyond_stencil = usage & !info.stencil_usage.unwrap_or(usage);
    let is_split = info.stencil_usage.is_some();
    let of_image = info.usage | info.stencil_usage.unwrap_or_default();
    rules! { call, INFO, [image];
        report "image-04441" if (Usage::TRANSFER_SRC | Usage::TRANSFER_DST).contains(of_image)
            => "{} has the usage {of_image:?}, for which there are no views", image.base;
        report "pNext-02662" if !is_split && !beyond_image.is_empty()
            => "the view has the usage {beyond_image:?}, which the image lacks";
        report "pNext-02663" if aspects.contains(Aspects::STENCIL) && !beyond_stencil.is_empty()
            => "the view has the usage {beyond_stencil:?}, which the image's stencilUsage lacks";
        report "pNext-02664" if is_split && aspects != Aspects::STENCIL && !beyond_image.is_empty()
            => "the view has the usage {beyond_image:?}, which the image's depth lacks";
        report "usage-02274" if lacks(Usage::SAMPLED)
            => "the view has the usage SAMPLED, which {format} does not support";
        report "usage-02275" if lacks(Usage::STORAGE)
            => "the view has the usage STORAGE, which {format} does not support";
        report "usage-08931" if lacks(Usage::COLOR_ATTACHMENT)
            => "the view has the usage COLOR_ATTACHMENT, which {format} does not support";
        report "usage-02277" if lacks(Usage::DEPTH_STENCIL_ATTACHMENT)
            => "the view has the usage DEPTH_STENCIL_ATTACHMENT, which {format} does not support";
        report "usage-08932" if lacks(Usage::INPUT_ATTACHMENT)
            => "the view has the usage INPUT_ATTACHMENT, but {format} cannot be an attachment";
    }
    usage
}
