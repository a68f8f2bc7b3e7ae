//! Rules for asking where a subresource lies.
//!
//! A subresource that passes exists, and has one aspect.

use crate::call::Call;
use crate::objects::image::ImageInfo;
use crate::report::Result;
use ash::vk::{self, ImageAspectFlags as Aspects};

pub fn subresource_layout(call: &Call, info: &ImageInfo, subresource: &vk::ImageSubresource) -> Result<()> {
    let vk::ImageSubresource { aspect_mask: aspect, mip_level, array_layer } = *subresource;
    let shape = &info.shape;
    let format = shape.format;
    let is_foreign = !shape.format.aspects.contains(aspect);
    rules! { call, ["vkGetImageSubresourceLayout", "vkGetImageSubresourceLayout2", "VkDeviceImageSubresourceInfo"], [];
        report only "vkGetImageSubresourceLayout-image-07790" if info.tiling != vk::ImageTiling::LINEAR
            => "the image has {:?} tiling, and only a linear one has a layout to ask for", info.tiling;
        refuse "aspectMask-00997" if !aspect.as_raw().is_power_of_two()
            => "aspectMask is {aspect:?}, not a single aspect";
        refuse "mipLevel-01716" if mip_level >= shape.levels
            => "mipLevel is {mip_level}, but the image has {} levels", shape.levels;
        refuse "arrayLayer-01717" if array_layer >= shape.layers
            => "arrayLayer is {array_layer}, but the image has {} layers", shape.layers;
        report "format-04464" if format.is_color() && aspect.intersects(Aspects::DEPTH | Aspects::STENCIL)
            => "aspectMask is {aspect:?}, but {format} has no depth or stencil";
        refuse "format-08886" if is_foreign && format.is_color()
            => "aspectMask is {aspect:?}, but {format} has only COLOR";
        refuse "format-04462" if is_foreign && format.has_depth()
            => "aspectMask is {aspect:?}, but {format} has {:?}", format.aspects;
        refuse "format-04463" if is_foreign => "aspectMask is {aspect:?}, but {format} has only STENCIL";
    }
    Ok(())
}
