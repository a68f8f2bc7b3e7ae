//! Rules for image barriers.
//!
//! These need only the barrier and the image. Whether `oldLayout` is the real layout shows when the barrier executes.

use crate::call::Call;
use crate::execute::commands::barrier::Scopes;
use crate::objects::image::{Image, Subresources, layout_allows, usages_for};
use crate::objects::ownership::Families;
use crate::report::Result;
use ash::vk::{self, ImageAspectFlags as Aspects, ImageLayout as Layout};
use mofette_registry::Feature;

const BARRIER: [&str; 2] = ["VkImageMemoryBarrier", "VkImageMemoryBarrier2"];

pub fn range(call: &Call, image: &Image, given: &vk::ImageSubresourceRange) -> Result<Subresources> {
    super::range_counts(&call.field("subresourceRange"), given)?;
    let shape = &image.info.shape;
    let format = image.format();
    let range = Subresources::new(given, shape.levels, shape.layers);
    let Subresources { aspects, levels, layers } = &range;
    let has_both = format.has_depth() && format.has_stencil();
    let are_separate = call.has(Feature::SeparateDepthStencilLayouts);
    rules! { call, BARRIER, [image];
        report "image-01932" if !image.is_bound() => "{} is not bound to memory", image.base;
        report "image-09241" if format.is_color() && *aspects != Aspects::COLOR
            => "aspectMask is {aspects:?}, but {format} has only COLOR";
        report "image-10749" if format.aspects == Aspects::DEPTH && *aspects != Aspects::DEPTH
            => "aspectMask is {aspects:?}, but {format} has only DEPTH";
        report "image-10750" if format.aspects == Aspects::STENCIL && *aspects != Aspects::STENCIL
            => "aspectMask is {aspects:?}, but {format} has only STENCIL";
        report "subresourceRange-09601"
            if has_both && aspects.intersects(format.aspects) && !format.aspects.contains(*aspects)
            => "aspectMask is {aspects:?}, but {format} has only DEPTH and STENCIL";
        report "image-03319" if has_both && are_separate && !aspects.intersects(format.aspects)
            => "aspectMask is {aspects:?}, but {format} has only DEPTH and STENCIL";
        report "image-03320" if has_both && !are_separate && !aspects.contains(format.aspects)
            => "aspectMask is {aspects:?}, but without the separateDepthStencilLayouts feature {format} needs both \
                DEPTH and STENCIL";
        refuse "subresourceRange-01486" if levels.start >= shape.levels
            => "baseMipLevel is {}, but the image has {} levels", levels.start, shape.levels;
        report "subresourceRange-01724" if levels.end > shape.levels
            => "the range has the levels {levels:?}, but the image has {}", shape.levels;
        refuse "subresourceRange-01488" if layers.start >= shape.layers
            => "baseArrayLayer is {}, but the image has {} layers", layers.start, shape.layers;
        report "subresourceRange-01725" if layers.end > shape.layers
            => "the range has the layers {layers:?}, but the image has {}", shape.layers;
    }
    let levels = levels.start..levels.end.min(shape.levels);
    let layers = layers.start..layers.end.min(shape.layers);
    Ok(Subresources { aspects: *aspects & format.aspects, levels, layers })
}

pub fn families(call: &Call, image: &Image, scopes: &Scopes) {
    let Families { from, to } = scopes.families;
    let is_concurrent = image.info.is_concurrent;
    let exists = |family| Families::is_external(family) || (family as usize) < call.profile().queue_families.len();
    let moves = from != to;
    let changes_owner = moves && !is_concurrent;
    let ignores = [from, to].contains(&vk::QUEUE_FAMILY_IGNORED);
    rules! { call, BARRIER, [image];
        report "image-09117" if changes_owner && !exists(from)
            => "the image is to move from family {from}, which does not exist";
        report "image-09118" if changes_owner && !exists(to)
            => "the image is to move to family {to}, which does not exist";
        report only "VkImageMemoryBarrier-None-09052"
            if is_concurrent && !ignores && !call.has(Feature::Synchronization2)
            => "for a CONCURRENT image, one of the families has to be QUEUE_FAMILY_IGNORED";
        report only "VkImageMemoryBarrier2-srcStageMask-03854"
            if moves && (scopes.source.stages | scopes.target.stages).contains(vk::PipelineStageFlags2::HOST)
            => "a barrier with the stage HOST cannot move an image between families";
    }
}

/// For a barrier that changes the layout or the owner.
pub fn layouts(call: &Call, image: &Image, aspects: Aspects, [old, new]: [Layout; 2], scopes: &Scopes) -> Result<()> {
    let is_generic = |layout| matches!(layout, Layout::ATTACHMENT_OPTIMAL | Layout::READ_ONLY_OPTIMAL);
    let is_one_of = |layouts: [Layout; 2]| layouts.contains(&old) || layouts.contains(&new);
    let is_from_host = scopes.source.stages.contains(vk::PipelineStageFlags2::HOST);
    rules! { call, BARRIER, [image];
        refuse "newLayout-01198" if matches!(new, Layout::UNDEFINED | Layout::PREINITIALIZED)
            => "newLayout is {new:?}, which an image cannot return to";
        report "aspectMask-08702"
            if aspects.contains(Aspects::DEPTH)
                && is_one_of([Layout::STENCIL_ATTACHMENT_OPTIMAL, Layout::STENCIL_READ_ONLY_OPTIMAL])
            => "depth goes from {old:?} to {new:?}, one of which is only for stencil";
        report "aspectMask-08703"
            if aspects.contains(Aspects::STENCIL)
                && is_one_of([Layout::DEPTH_ATTACHMENT_OPTIMAL, Layout::DEPTH_READ_ONLY_OPTIMAL])
            => "stencil goes from {old:?} to {new:?}, one of which is only for depth";
        report "synchronization2-07793" if is_generic(old) && !call.has(Feature::Synchronization2)
            => "oldLayout is {old:?} without the synchronization2 feature";
        report "synchronization2-07794" if is_generic(new) && !call.has(Feature::Synchronization2)
            => "newLayout is {new:?} without the synchronization2 feature";
        report only "VkImageMemoryBarrier2-srcStageMask-03855"
            if is_from_host && !matches!(old, Layout::PREINITIALIZED | Layout::UNDEFINED | Layout::GENERAL)
            => "srcStageMask has HOST, but the host cannot use an image in {old:?}";
    }
    let usage = match image.info.stencil_usage {
        Some(stencil) if aspects.contains(Aspects::STENCIL) => stencil | image.info.usage,
        _ => image.info.usage,
    };
    for (member, layout) in [("oldLayout", old), ("newLayout", new)] {
        if !layout_allows(layout, usage) {
            unsuited(&call.field(member), image, layout, usage);
        }
    }
    Ok(())
}

/// Each layout has an id of its own for the same mistake.
#[cold]
fn unsuited(call: &Call, image: &Image, layout: Layout, usage: vk::ImageUsageFlags) {
    let text = format!(
        "{layout:?} is for images with one of the usages {:?}, but {} has {usage:?}",
        usages_for(layout),
        image.base
    );
    rules! { call, BARRIER, [image];
        report "oldLayout-01208" if layout == Layout::COLOR_ATTACHMENT_OPTIMAL => "{text}";
        report "oldLayout-01209" if layout == Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL => "{text}";
        report "oldLayout-01210" if layout == Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL => "{text}";
        report "oldLayout-01211" if layout == Layout::SHADER_READ_ONLY_OPTIMAL => "{text}";
        report "oldLayout-01212" if layout == Layout::TRANSFER_SRC_OPTIMAL => "{text}";
        report "oldLayout-01213" if layout == Layout::TRANSFER_DST_OPTIMAL => "{text}";
        report "oldLayout-01658" if layout == Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL => "{text}";
        report "oldLayout-01659" if layout == Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL => "{text}";
        report "srcQueueFamilyIndex-04065" if layout == Layout::DEPTH_READ_ONLY_OPTIMAL => "{text}";
        report "srcQueueFamilyIndex-04066" if layout == Layout::DEPTH_ATTACHMENT_OPTIMAL => "{text}";
        report "srcQueueFamilyIndex-04067" if layout == Layout::STENCIL_READ_ONLY_OPTIMAL => "{text}";
        report "srcQueueFamilyIndex-04068" if layout == Layout::STENCIL_ATTACHMENT_OPTIMAL => "{text}";
        report "srcQueueFamilyIndex-03938" if layout == Layout::ATTACHMENT_OPTIMAL => "{text}";
        report "srcQueueFamilyIndex-03939" if layout == Layout::READ_ONLY_OPTIMAL => "{text}";
    }
}
