//! Rules for clearing images outside a render pass.
//!
//! A range that passes lies inside the image. The real layout is compared when the clear executes.

use crate::call::Call;
use crate::execute::commands::image_transfer::End;
use crate::objects::image::{Image, Subresources};
use crate::report::Result;
use ash::vk::{self, ImageAspectFlags as Aspects, ImageLayout, ImageUsageFlags as Usage};

pub fn color(call: &Call, End { image, layout, .. }: &End, has_color: bool) -> Result<()> {
    let format = image.format();
    let usage = image.info.usage;
    rules! { call, ["vkCmdClearColorImage"], [image];
        refuse "pColor-04961" if !has_color => "pColor is null";
        refuse "image-00003" if !image.is_bound() => "{} is not bound to memory", image.base;
        refuse "image-00007" if format.is_compressed() || !format.is_color()
            => "{} has {format}, which is no uncompressed colour format", image.base;
        report "image-00002" if !usage.contains(Usage::TRANSFER_DST)
            => "{} has the usage {usage:?}, without TRANSFER_DST", image.base;
        report "imageLayout-01394" if !is_for_writing(*layout)
            => "imageLayout is {layout:?}, not TRANSFER_DST_OPTIMAL or GENERAL";
    }
    Ok(())
}

pub fn depth_stencil(
    call: &Call,
    End { image, layout, .. }: &End,
    depth: f32,
    ranges: &[vk::ImageSubresourceRange],
) -> Result<()> {
    let aspects = ranges.iter().fold(Aspects::empty(), |all, range| all | range.aspect_mask);
    let lacks_usage = |aspect| aspects.contains(aspect) && !image.usage(aspect).contains(Usage::TRANSFER_DST);
    let is_split = image.info.stencil_usage.is_some();
    rules! { call, ["vkCmdClearDepthStencilImage"], [image];
        refuse "image-00010" if !image.is_bound() => "{} is not bound to memory", image.base;
        refuse "image-00014" if image.format().is_color()
            => "{} has {}, with no depth or stencil", image.base, image.format();
        report "pRanges-02658" if lacks_usage(Aspects::STENCIL) && is_split
            => "the stencilUsage of {} lacks TRANSFER_DST", image.base;
        report "pRanges-02659" if lacks_usage(Aspects::STENCIL) && !is_split
            => "stencil is cleared, but the usage of {} lacks TRANSFER_DST", image.base;
        report "pRanges-02660" if lacks_usage(Aspects::DEPTH)
            => "depth is cleared, but the usage of {} lacks TRANSFER_DST", image.base;
        report "imageLayout-00012" if !is_for_writing(*layout)
            => "imageLayout is {layout:?}, not TRANSFER_DST_OPTIMAL or GENERAL";
        report "VkClearDepthStencilValue-depth-02506"
            if aspects.contains(Aspects::DEPTH) && !(0.0..=1.0).contains(&depth)
            => "the depth is {depth}, outside 0 to 1";
    }
    Ok(())
}

fn is_for_writing(layout: ImageLayout) -> bool {
    matches!(layout, ImageLayout::TRANSFER_DST_OPTIMAL | ImageLayout::GENERAL)
}

pub fn range(call: &Call, image: &Image, given: &vk::ImageSubresourceRange) -> Result<Subresources> {
    super::range_counts(call, given)?;
    let shape = &image.info.shape;
    let format = image.format();
    let range = Subresources::new(given, shape.levels, shape.layers);
    let Subresources { aspects, levels, layers } = &range;
    if format.is_color() {
        rules! { call, ["vkCmdClearColorImage"], [image];
            refuse "aspectMask-02498" if *aspects != Aspects::COLOR => "aspectMask is {aspects:?}, not COLOR";
        }
    } else {
        rules! { call, ["vkCmdClearDepthStencilImage"], [image];
            refuse "aspectMask-02824" if !(Aspects::DEPTH | Aspects::STENCIL).contains(*aspects)
                => "aspectMask is {aspects:?}, which is more than DEPTH and STENCIL";
            refuse "image-02825" if aspects.contains(Aspects::STENCIL) && !format.has_stencil()
                => "aspectMask has STENCIL, which {format} lacks";
            refuse "image-02826" if aspects.contains(Aspects::DEPTH) && !format.has_depth()
                => "aspectMask has DEPTH, which {format} lacks";
        }
    }
    rules! { call, ["vkCmdClearDepthStencilImage"], [image];
        refuse "vkCmdClearColorImage-baseMipLevel-01470|baseMipLevel-01474" if levels.start >= shape.levels
            => "baseMipLevel is {}, but the image has {} levels", levels.start, shape.levels;
        refuse "vkCmdClearColorImage-pRanges-01692|pRanges-01694" if levels.end > shape.levels
            => "the range has the levels {levels:?}, but the image has {}", shape.levels;
        refuse "vkCmdClearColorImage-baseArrayLayer-01472|baseArrayLayer-01476" if layers.start >= shape.layers
            => "baseArrayLayer is {}, but the image has {} layers", layers.start, shape.layers;
        refuse "vkCmdClearColorImage-pRanges-01693|pRanges-01695" if layers.end > shape.layers
            => "the range has the layers {layers:?}, but the image has {}", shape.layers;
    }
    Ok(range)
}
