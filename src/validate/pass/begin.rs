//! Rules for beginning, advancing and ending a render pass instance.
//!
//! An instance that passes has a view for each attachment. Their real layouts are compared when it executes.

use super::{
    COMBINED, MIXED,
    framebuffer::{promise_is_kept, view_suits},
    is_separate,
};
use crate::call::Call;
use crate::objects::image::{ImageView, layout_allows, usages_for};
use crate::objects::pass::{CurrentPass, Description, Framebuffer, Images, RenderPass, Rendering, Role, Signature};
use crate::record::ActiveQueries;
use crate::report::{Ensured, Result};
use ash::vk::{self, ImageAspectFlags as Aspects, ImageLayout as Layout};
use std::sync::Arc;

const INFO: [&str; 1] = ["VkRenderPassBeginInfo"];

pub struct Area {
    pub rect: vk::Rect2D,
    /// It comes from `pDeviceRenderAreas`.
    pub is_of_device: bool,
}

impl Area {
    /// The column and the row after the last.
    pub fn end(&self) -> [i64; 2] {
        let vk::Rect2D { offset, extent } = self.rect;
        [i64::from(offset.x) + i64::from(extent.width), i64::from(offset.y) + i64::from(extent.height)]
    }

    /// Whether it is wider, and whether it is higher.
    pub fn exceeds(&self, extent: [u32; 2]) -> [bool; 2] {
        [0, 1].map(|axis| self.end()[axis] > extent[axis].into())
    }
}

pub fn device_group(call: &Call, info: &vk::DeviceGroupRenderPassBeginInfo) {
    rules! { call, ["VkDeviceGroupRenderPassBeginInfo"], [];
        report "deviceMask-00905" if info.device_mask > 1
            => "deviceMask is {:#b}, but there is one physical device", info.device_mask;
        report "deviceMask-00906" if info.device_mask == 0 => "deviceMask is 0";
        report "deviceRenderAreaCount-00908" if info.device_render_area_count > 1
            => "deviceRenderAreaCount is {}, but there is one physical device", info.device_render_area_count;
    }
}

pub fn area(call: &Call, area: &Area) {
    let vk::Offset2D { x, y } = area.rect.offset;
    let [right, bottom] = area.end();
    let is_of_device = area.is_of_device;
    let vk::Extent2D { width, height } = area.rect.extent;
    let limit = [call.limits().max_framebuffer_width, call.limits().max_framebuffer_height];
    let [is_wide, is_high] = area.exceeds(limit);
    let left = format_args!("the render area starts at x = {x}");
    let top = format_args!("the render area starts at y = {y}");
    let wide = format_args!("the render area ends at x = {right}, but maxFramebufferWidth is {}", limit[0]);
    let high = format_args!("the render area ends at y = {bottom}, but maxFramebufferHeight is {}", limit[1]);
    rules! { call, ["VkDeviceGroupRenderPassBeginInfo"], [];
        report "VkRenderPassBeginInfo-pNext-02850|VkRenderingInfo-pNext-06077" if x < 0 && !is_of_device => "{left}";
        report "VkRenderPassBeginInfo-pNext-02851|VkRenderingInfo-pNext-06078" if y < 0 && !is_of_device => "{top}";
        report only "VkRenderingInfo-pNext-07815" if is_wide && !is_of_device => "{wide}";
        report only "VkRenderingInfo-pNext-07816" if is_high && !is_of_device => "{high}";
        report "VkRenderPassBeginInfo-None-08996|VkRenderingInfo-None-08994" if width == 0 && !is_of_device
            => "the render area has a width of 0";
        report "VkRenderPassBeginInfo-None-08997|VkRenderingInfo-None-08995" if height == 0 && !is_of_device
            => "the render area has a height of 0";
        report "extent-08998" if width == 0 && is_of_device => "the render area has a width of 0";
        report "extent-08999" if height == 0 && is_of_device => "the render area has a height of 0";
        report "offset-06166" if x < 0 && is_of_device => "{left}";
        report "offset-06167" if y < 0 && is_of_device => "{top}";
        report "offset-06168" if is_wide && is_of_device => "{wide}";
        report "offset-06169" if is_high && is_of_device => "{high}";
    }
}

/// Afterwards there is a view for each attachment: the framebuffer's, or else one of `given`.
pub fn framebuffer(
    call: &Call,
    render_pass: &RenderPass,
    framebuffer: &Framebuffer,
    given: &[Arc<ImageView>],
    area: &Area,
) -> Result<()> {
    let attachments = &render_pass.description.attachments;
    let [width, height] = framebuffer.extent;
    let is_of_device = area.is_of_device;
    let difference = render_pass.description.incompatibility(&framebuffer.description);
    let count = framebuffer.description.attachments.len();
    let [is_wide, is_high] = area.exceeds(framebuffer.extent);
    let [right, bottom] = area.end();
    let wide = format_args!("the render area ends at x = {right}, but the framebuffer is {width} wide");
    let high = format_args!("the render area ends at y = {bottom}, but the framebuffer is {height} high");
    rules! { call, INFO, [framebuffer, render_pass];
        refuse "renderPass-00904" if count < attachments.len()
            => "the render pass has {} attachments, and the framebuffer {count}", attachments.len();
        report "renderPass-00904" if difference.is_some()
            => "the render pass is not compatible with the one that the framebuffer was created for: {}",
               difference.unwrap_or_default();
        report "pNext-02852" if is_wide && !is_of_device => "{wide}";
        report "pNext-02853" if is_high && !is_of_device => "{high}";
        report "pNext-02856" if is_wide && is_of_device => "{wide}";
        report "pNext-02857" if is_high && is_of_device => "{high}";
    }
    match &framebuffer.images {
        Images::Views(views) => {
            let destroyed = views.iter().flat_map(|view| [&view.base, &view.image.base]).find(|it| it.is_destroyed());
            rules! { call, INFO, [framebuffer];
                report "framebuffer-03207" if !given.is_empty()
                    => "views are given, but the framebuffer is not imageless";
                report "framebuffer-parameter" if destroyed.is_some()
                    => "the framebuffer uses {}, which has been destroyed", destroyed.unwrap();
            }
        }
        Images::Promised(promises) => {
            rules! { call, INFO, [framebuffer];
                refuse "framebuffer-03208" if given.len() != promises.len() || given.len() < attachments.len()
                    => "{} views are given, but the imageless framebuffer describes {} of {count} attachments",
                       given.len(), promises.len();
            }
            for (index, ((view, promise), attachment)) in given.iter().zip(promises).zip(attachments).enumerate() {
                let call = &call.element("pAttachments", index);
                view_suits(call, view, attachment);
                promise_is_kept(call, promise, view);
            }
        }
    }
    Ok(())
}

/// `count` is `None` for a null pointer.
pub fn clear_values(call: &Call, description: &Description, count: Option<usize>) {
    let needed = description.attachments.iter().rposition(|it| it.clears() != [false; 2]).map_or(0, |last| last + 1);
    rules! { call, INFO, [];
        report "clearValueCount-04962" if count.is_none() => "pClearValues is null";
        report "clearValueCount-00902" if count.is_some_and(|count| count < needed)
            => "clearValueCount is {}, but attachment {} is cleared", count.unwrap_or(0), needed - 1;
    }
}

pub fn depth_values(call: &Call, rendering: &Rendering) {
    let resumes = rendering.flags.is_some_and(|flags| flags.contains(vk::RenderingFlags::RESUMING));
    for (attachment, value) in rendering.description.attachments.iter().zip(&rendering.clear_values) {
        if attachment.aspects.contains(Aspects::DEPTH) && attachment.clears()[0] && !resumes {
            super::clear::depth(call, value[0]);
        }
    }
}

/// Holds the views of a render pass against its layouts and against each other.
pub fn attachments(call: &Call, rendering: &Rendering) {
    let Rendering { description, views, .. } = rendering;
    for (index, (attachment, view)) in description.attachments.iter().zip(views).enumerate() {
        let usage = view.image.info.usage | view.image.info.stencil_usage.unwrap_or_default();
        let used = description.uses_of(index).map(|(_, _, reference)| reference.layouts);
        let mut layouts =
            [attachment.initial, attachment.last].into_iter().chain(used).flat_map(|pair| pair.into_iter().enumerate());
        if let Some((plane, layout)) = layouts.find(|(_, layout)| !layout_allows(*layout, usage)) {
            unsuited(call, index, view, layout, plane == 1);
        }
        let is_written =
            |index| description.uses_of(index).any(|(_, role, _)| matches!(role, Role::Color | Role::Resolve));
        let is_used = |index| description.uses_of(index).next().is_some();
        let may_alias =
            |index: usize| description.attachments[index].flags.contains(vk::AttachmentDescriptionFlags::MAY_ALIAS);
        let alias = (0..index).find(|&other| {
            overlap(view, &views[other])
                && !(may_alias(index) && may_alias(other))
                && is_used(index)
                && is_used(other)
                && (is_written(index) || is_written(other))
        });
        rules! { call, [], [view];
            report "vkCmdBeginRenderPass-framebuffer-02532|vkCmdBeginRenderPass2-framebuffer-02533" if alias.is_some()
                => "attachments {} and {index} show the same part of {}, and do not both have MAY_ALIAS",
                   alias.unwrap_or(0), view.image.base;
        }
    }
}

fn overlap(one: &ImageView, other: &ImageView) -> bool {
    let ours = &one.range;
    let theirs = &other.range;
    Arc::ptr_eq(&one.image, &other.image)
        && ours.levels.start == theirs.levels.start
        && ours.layers.start.max(theirs.layers.start) < ours.layers.end.min(theirs.layers.end)
}

#[cold]
fn unsuited(call: &Call, index: usize, view: &ImageView, layout: Layout, is_of_stencil: bool) {
    let needed = usages_for(layout);
    let usage = view.image.info.usage;
    let cause = format_args!(
        "the render pass puts attachment {index} in {layout:?}, which needs one of the usages {needed:?}, \
         but its image has {usage:?}"
    );
    rules! { call, ["vkCmdBeginRenderPass"], [view];
        report "initialLayout-00895|vkCmdBeginRenderPass2-initialLayout-03094"
            if layout == Layout::COLOR_ATTACHMENT_OPTIMAL => "{cause}";
        report "initialLayout-01758|vkCmdBeginRenderPass2-initialLayout-03096"
            if COMBINED.contains(&layout) || MIXED.contains(&layout) => "{cause}";
        report "initialLayout-00897|vkCmdBeginRenderPass2-initialLayout-03097"
            if layout == Layout::SHADER_READ_ONLY_OPTIMAL => "{cause}";
        report "initialLayout-00898|vkCmdBeginRenderPass2-initialLayout-03098" if layout == Layout::TRANSFER_SRC_OPTIMAL
            => "{cause}";
        report "initialLayout-00899|vkCmdBeginRenderPass2-initialLayout-03099" if layout == Layout::TRANSFER_DST_OPTIMAL
            => "{cause}";
        report "initialLayout-02842|vkCmdBeginRenderPass2-initialLayout-02844" if is_separate(layout) && !is_of_stencil
            => "{cause}";
        report "stencilInitialLayout-02843|vkCmdBeginRenderPass2-stencilInitialLayout-02845"
            if is_separate(layout) && is_of_stencil => "{cause}";
    }
}

pub fn next_subpass(call: &Call, pass: &CurrentPass) -> Result<Arc<Signature>> {
    let next = pass.render_pass.as_ref().and_then(|description| description.signature(pass.subpass + 1));
    rules! { call, [], [];
        refuse "vkCmdNextSubpass-None-00909|vkCmdNextSubpass2-None-03102" if next.is_none()
            => "subpass {} is the last one", pass.subpass;
    }
    next.cloned().ensured()
}

pub fn end(call: &Call, pass: &CurrentPass, queries: &ActiveQueries) -> Result<()> {
    let count = pass.render_pass.as_ref().map_or(1, |description| description.subpasses.len());
    let open = queries.iter().find(|query| query.subpass.is_some());
    if pass.rendering.is_none() {
        rules! { call, ["vkCmdEndRendering"], [];
            refuse "commandBuffer-06162" if true => "the render pass instance is the primary command buffer's to end";
        }
    }
    rules! { call, [], [];
        report only "vkCmdEndRendering-None-06161" if pass.render_pass.is_some()
            => "the render pass instance was begun by vkCmdBeginRenderPass";
        report only "vkCmdEndRenderPass-None-06170|vkCmdEndRenderPass2-None-06171" if pass.render_pass.is_none()
            => "the render pass instance was begun by vkCmdBeginRendering";
        report only "vkCmdEndRenderPass-None-00910|vkCmdEndRenderPass2-None-03103" if pass.subpass as usize + 1 < count
            => "this is subpass {}, but the render pass has {count}", pass.subpass;
        report "vkCmdEndRenderPass-None-07004|vkCmdEndRenderPass2-None-07005|vkCmdEndRendering-None-06999"
            if open.is_some() => "{} was begun in the render pass instance, and is still active", open.unwrap();
    }
    Ok(())
}
