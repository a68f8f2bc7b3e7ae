//! Rules for dynamic rendering.
//!
//! The specification numbers most of them three times: for colour, for depth and for stencil.

use super::begin::Area;
use super::{COMBINED, DEPTH_ONLY, MIXED, STARTING, STENCIL_ONLY, is_separate, layers_for};
use crate::call::Call;
use crate::objects::image::ImageView;
use crate::report::Result;
use ash::vk::{
    self, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageUsageFlags as Usage, ResolveModeFlags as Mode,
};
use mofette_registry::Feature;
use std::sync::Arc;

const INFO: [&str; 1] = ["VkRenderingInfo"];
const ATTACHMENT: [&str; 1] = ["VkRenderingAttachmentInfo"];

/// An attachment that has a view.
pub struct Given<'a> {
    pub info: &'a vk::RenderingAttachmentInfo<'a>,
    pub aspect: Aspects,
    pub view: Arc<ImageView>,
    /// `None` too if the resolve mode is.
    pub resolve_view: Option<Arc<ImageView>>,
}

pub fn info(call: &Call, info: &vk::RenderingInfo, is_secondary: bool) -> Result<()> {
    let count = info.color_attachment_count;
    let layers = info.layer_count;
    let limits = call.limits();
    rules! { call, INFO, [];
        report "vkCmdBeginRendering-dynamicRendering-06446" if !call.has(Feature::DynamicRendering)
            => "the command needs the feature dynamicRendering";
        report "vkCmdBeginRendering-commandBuffer-06068"
            if is_secondary && info.flags.contains(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS)
            => "a secondary command buffer cannot take its contents from others";
        report "viewMask-06069" if info.view_mask == 0 && layers == 0 => "viewMask and layerCount are both 0";
        report "layerCount-07817" if info.view_mask == 0 && layers > limits.max_framebuffer_layers
            => "layerCount is {layers}, but maxFramebufferLayers is {}", limits.max_framebuffer_layers;
        refuse "colorAttachmentCount-06106" if count > limits.max_color_attachments
            => "colorAttachmentCount is {count}, but maxColorAttachments is {}", limits.max_color_attachments;
    }
    super::view_mask(call, info.view_mask);
    Ok(())
}

pub fn attachment(call: &Call, given: &Given, area: &Area) {
    let Given { info, aspect, view, .. } = given;
    let [is_color, is_depth, is_stencil] = [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].map(|it| it == *aspect);
    let layout = info.image_layout;
    let format = view.format;
    let usage = view.image.usage(*aspect);
    let is_of_device = area.is_of_device;
    let [width, height] = view.extent();
    let [right, bottom] = area.end();
    let [is_wide, is_high] = area.exceeds(view.extent());
    let wide = format_args!("the view is {width} wide, but the render area ends at x = {right}");
    let high = format_args!("the view is {height} high, but the render area ends at y = {bottom}");
    let unsuited = format_args!("imageLayout is {layout:?}, which does not suit a {aspect:?} attachment");
    let is_swizzled = !view.has_identity_swizzle();
    let is_untestable = !usage.contains(Usage::DEPTH_STENCIL_ATTACHMENT);
    rules! { call, INFO, [view];
        report "colorAttachmentCount-06087" if is_color && !view.usage.contains(Usage::COLOR_ATTACHMENT)
            => "the view's usage is {:?}, without COLOR_ATTACHMENT", view.usage;
        report "pDepthAttachment-06088" if is_depth && is_untestable
            => "the image's usage is {usage:?}, without DEPTH_STENCIL_ATTACHMENT";
        report "pStencilAttachment-06089" if is_stencil && is_untestable
            => "the image's stencil usage is {usage:?}, without DEPTH_STENCIL_ATTACHMENT";
        report "pDepthAttachment-06547" if is_depth && !format.has_depth() => "{format} has no depth";
        report "pStencilAttachment-06548" if is_stencil && !format.has_stencil() => "{format} has no stencil";
        report "colorAttachmentCount-09479" if is_color && is_swizzled => "the view swizzles its components";
        report "pDepthAttachment-09481" if is_depth && is_swizzled => "the view swizzles its components";
        report "pStencilAttachment-09483" if is_stencil && is_swizzled => "the view swizzles its components";
        report "pNext-06079" if is_wide && !is_of_device => "{wide}";
        report "pNext-06080" if is_high && !is_of_device => "{high}";
        report "pNext-06083" if is_wide && is_of_device => "{wide}";
        report "pNext-06084" if is_high && is_of_device => "{high}";
        report "colorAttachmentCount-06090" if is_color && COMBINED.contains(&layout) => "{unsuited}";
        report "colorAttachmentCount-06096" if is_color && MIXED.contains(&layout) => "{unsuited}";
        report "colorAttachmentCount-06100" if is_color && is_separate(layout) => "{unsuited}";
        report "pDepthAttachment-06092" if is_depth && layout == Layout::COLOR_ATTACHMENT_OPTIMAL => "{unsuited}";
        report "pDepthAttachment-07732" if is_depth && STENCIL_ONLY.contains(&layout) => "{unsuited}";
        report "pStencilAttachment-06094" if is_stencil && layout == Layout::COLOR_ATTACHMENT_OPTIMAL => "{unsuited}";
        report "pStencilAttachment-07734" if is_stencil && DEPTH_ONLY.contains(&layout) => "{unsuited}";
        report "VkRenderingAttachmentInfo-imageView-06135" if is_for_other_work(layout) => "{unsuited}";
        report "VkRenderingAttachmentInfo-imageView-06145" if layout == Layout::PRESENT_SRC_KHR => "{unsuited}";
    }
    if !info.resolve_mode.is_empty() {
        resolve(call, given);
        resolve_layout(call, given);
    }
    if let Some(target) = &given.resolve_view {
        resolve_target(call, target, *aspect);
    }
}

fn is_for_other_work(layout: Layout) -> bool {
    STARTING.contains(&layout)
        || matches!(
            layout,
            Layout::SHADER_READ_ONLY_OPTIMAL | Layout::TRANSFER_SRC_OPTIMAL | Layout::TRANSFER_DST_OPTIMAL
        )
}

fn resolve(call: &Call, Given { info, view, resolve_view, .. }: &Given) {
    let mode = info.resolve_mode;
    let format = view.format;
    let target = resolve_view.as_ref().unwrap_or(view);
    let is_integer = format.numeric.is_integer();
    rules! { call, ATTACHMENT, [view];
        report "imageView-06129" if format.is_color() && !is_integer && mode != Mode::AVERAGE
            => "resolveMode is {mode:?}, but {format} is resolved by AVERAGE";
        report "imageView-06130" if format.is_color() && is_integer && mode != Mode::SAMPLE_ZERO
            => "resolveMode is {mode:?}, but {format} is resolved by SAMPLE_ZERO";
        report "imageView-06861" if view.samples() == 1 => "resolveMode is {mode:?}, but the view has only one sample";
        report "imageView-06862" if resolve_view.is_none() => "resolveMode is {mode:?}, but resolveImageView is null";
        report "imageView-06864" if resolve_view.is_some() && target.samples() != 1
            => "resolveImageView has {} samples, but a resolve gives one", target.samples();
        report "imageView-06865" if target.format != format
            => "resolveImageView is {}, and imageView is {format}", target.format;
    }
}

fn resolve_target(call: &Call, target: &ImageView, aspect: Aspects) {
    let [is_color, is_depth, is_stencil] = [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].map(|it| it == aspect);
    let needed = if is_color { Usage::COLOR_ATTACHMENT } else { Usage::DEPTH_STENCIL_ATTACHMENT };
    let lacks_usage = !target.usage.contains(needed);
    let is_swizzled = !target.has_identity_swizzle();
    let unusable = format_args!("the usage of resolveImageView is {:?}, without {needed:?}", target.usage);
    let swizzled = "resolveImageView swizzles its components";
    rules! { call, INFO, [target];
        report "colorAttachmentCount-09476" if is_color && lacks_usage => "{unusable}";
        report "pDepthAttachment-09477" if is_depth && lacks_usage => "{unusable}";
        report "pStencilAttachment-09478" if is_stencil && lacks_usage => "{unusable}";
        report "colorAttachmentCount-09480" if is_color && is_swizzled => "{swizzled}";
        report "pDepthAttachment-09482" if is_depth && is_swizzled => "{swizzled}";
        report "pStencilAttachment-09484" if is_stencil && is_swizzled => "{swizzled}";
    }
}

fn layers(call: &Call, view: &ImageView, aspect: Aspects, needed: u32) {
    let has_too_few = view.layer_count() < needed;
    let cause = format_args!("layerCount is {needed}, but {} has {} layer(s)", view.base, view.layer_count());
    rules! { call, INFO, [view];
        report "viewMask-10859" if has_too_few && aspect == Aspects::COLOR => "{cause}";
        report "viewMask-10860" if has_too_few && aspect == Aspects::DEPTH => "{cause}";
        report "viewMask-10861" if has_too_few && aspect == Aspects::STENCIL => "{cause}";
    }
}

fn resolve_layout(call: &Call, Given { info, aspect, view, .. }: &Given) {
    let [is_color, is_depth, is_stencil] = [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].map(|it| it == *aspect);
    let layout = info.resolve_image_layout;
    let unsuited = format_args!("resolveImageLayout is {layout:?}, in which no {aspect:?} resolve can write");
    rules! { call, INFO, [view];
        report "colorAttachmentCount-06091" if is_color && COMBINED.contains(&layout) => "{unsuited}";
        report "colorAttachmentCount-06097" if is_color && MIXED.contains(&layout) => "{unsuited}";
        report "colorAttachmentCount-06101" if is_color && is_separate(layout) => "{unsuited}";
        report "pDepthAttachment-06093" if is_depth && layout == Layout::COLOR_ATTACHMENT_OPTIMAL => "{unsuited}";
        report "pDepthAttachment-06098" if is_depth && layout == Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL
            => "{unsuited}";
        report "pDepthAttachment-07733" if is_depth && STENCIL_ONLY.contains(&layout) => "{unsuited}";
        report "pStencilAttachment-06095" if is_stencil && layout == Layout::COLOR_ATTACHMENT_OPTIMAL => "{unsuited}";
        report "pStencilAttachment-06099" if is_stencil && layout == Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL
            => "{unsuited}";
        report "pStencilAttachment-07735" if is_stencil && DEPTH_ONLY.contains(&layout) => "{unsuited}";
    }
    rules! { call, ATTACHMENT, [view];
        report "imageView-06136" if is_for_other_work(layout) || layout == Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL
            => "{unsuited}";
        report "imageView-06137"
            if matches!(layout, Layout::DEPTH_READ_ONLY_OPTIMAL | Layout::STENCIL_READ_ONLY_OPTIMAL) => "{unsuited}";
        report "imageView-06142" if layout == Layout::READ_ONLY_OPTIMAL => "{unsuited}";
        report "imageView-06146" if layout == Layout::PRESENT_SRC_KHR => "{unsuited}";
    }
}

pub fn together(call: &Call, info: &vk::RenderingInfo, colors: &[Option<Given>], planes: &[Option<Given>; 2]) {
    let views = || colors.iter().chain(planes).flatten().map(|given| &given.view);
    let Some(first) = views().next() else { return };
    for given in colors.iter().chain(planes).flatten().filter(|_| info.view_mask == 0) {
        for view in std::iter::once(&given.view).chain(&given.resolve_view) {
            layers(call, view, given.aspect, info.layer_count);
        }
    }
    let other = views().find(|view| view.samples() != first.samples()).unwrap_or(first);
    let needed = if info.view_mask == 0 { info.layer_count } else { layers_for(info.view_mask) };
    let thinnest = views().min_by_key(|view| view.layer_count()).unwrap_or(first);
    rules! { call, INFO, [];
        report "multisampledRenderToSingleSampled-06857" if other.samples() != first.samples()
            => "{} has {} sample(s), and {} has {}", first.base, first.samples(), other.base, other.samples();
        warn "MOFETTE-attachment-lacks-layers" if thinnest.layer_count() < needed
            => "{needed} layers are rendered to, but {} has {}; the others are dropped",
               thinnest.base, thinnest.layer_count();
    }
    super::resolve_modes(call, planes.each_ref().map(|given| given.as_ref().map(|given| given.info.resolve_mode)));
    let [Some(depth), Some(stencil)] = planes else { return };
    let targets = depth.resolve_view.as_ref().zip(stencil.resolve_view.as_ref());
    rules! { call, INFO, [depth.view, stencil.view];
        report "pDepthAttachment-06085" if !Arc::ptr_eq(&depth.view, &stencil.view)
            => "depth and stencil have different views";
        report "pDepthAttachment-06086" if targets.is_some_and(|(one, other)| !Arc::ptr_eq(one, other))
            => "depth and stencil are resolved to different views";
    }
}
