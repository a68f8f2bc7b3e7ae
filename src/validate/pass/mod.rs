//! Rules for render passes, framebuffers and dynamic rendering.
//!
//! Most work on a `Description`, whichever call it came from, and name the ids of both forms. The groups of layouts
//! that they share are here.

mod attachment;
pub mod barrier;
pub mod begin;
pub mod clear;
pub mod create;
mod dependency;
pub mod framebuffer;
pub mod rendering;
pub mod secondary;
mod subpass;
pub mod suspension;

use crate::call::Call;
use crate::objects::image::format_features;
use ash::vk::{self, FormatFeatureFlags2 as Features, ImageLayout as Layout};
use mofette_format::Format;
use mofette_registry::Feature;

const COMBINED: [Layout; 2] = [Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL];
/// One of depth and stencil is read-only.
const MIXED: [Layout; 2] =
    [Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL, Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL];
const DEPTH_ONLY: [Layout; 2] = [Layout::DEPTH_ATTACHMENT_OPTIMAL, Layout::DEPTH_READ_ONLY_OPTIMAL];
const STENCIL_ONLY: [Layout; 2] = [Layout::STENCIL_ATTACHMENT_OPTIMAL, Layout::STENCIL_READ_ONLY_OPTIMAL];
const GENERIC: [Layout; 2] = [Layout::ATTACHMENT_OPTIMAL, Layout::READ_ONLY_OPTIMAL];
/// No transition leads to these.
const STARTING: [Layout; 2] = [Layout::UNDEFINED, Layout::PREINITIALIZED];

fn is_separate(layout: Layout) -> bool {
    DEPTH_ONLY.contains(&layout) || STENCIL_ONLY.contains(&layout)
}

/// Whether the layout says something of colour or depth.
fn is_beyond_stencil(layout: Layout) -> bool {
    layout == Layout::COLOR_ATTACHMENT_OPTIMAL || [COMBINED, MIXED, DEPTH_ONLY].as_flattened().contains(&layout)
}

/// Whether none of these is among the "Potential Format Features" of the specification, those of either tiling.
fn lacks(call: &Call, format: vk::Format, features: Features) -> bool {
    let profile = call.profile();
    let has = |format, tiling| format_features(profile, format, Some(tiling)).intersects(features);
    !Format::of(format).is_some_and(|it| has(it, vk::ImageTiling::OPTIMAL) || has(it, vk::ImageTiling::LINEAR))
}

/// The layers that an attachment needs for these views.
fn layers_for(view_mask: u32) -> u32 {
    u32::BITS - view_mask.leading_zeros()
}

fn view_mask(call: &Call, mask: u32) {
    let limit = call.limits().max_multiview_view_count;
    rules! { call, [], [];
        report "VkRenderPassMultiviewCreateInfo-multiview-06555|VkSubpassDescription2-multiview-06558\
               |VkRenderingInfo-multiview-06127|VkCommandBufferInheritanceRenderingInfo-multiview-06008"
            if mask != 0 && !call.has(Feature::Multiview) => "the view mask is {mask:#b} without the feature multiview";
        report "VkRenderPassMultiviewCreateInfo-pViewMasks-06697|VkSubpassDescription2-viewMask-06706\
               |VkRenderingInfo-viewMask-06128|VkCommandBufferInheritanceRenderingInfo-viewMask-06009"
            if layers_for(mask) > limit => "the view mask is {mask:#b}, but maxMultiviewViewCount is {limit}";
    }
}

/// `modes` holds one for each aspect that is resolved or could be.
/// They may differ: every profile has `independentResolve`.
fn resolve_modes(call: &Call, [depth, stencil]: [Option<vk::ResolveModeFlags>; 2]) {
    let limits = call.limits();
    let for_depth = limits.supported_depth_resolve_modes;
    let for_stencil = limits.supported_stencil_resolve_modes;
    let [depth, stencil] = [depth, stencil].map(Option::unwrap_or_default);
    let is_unknown = |mode: vk::ResolveModeFlags, known: vk::ResolveModeFlags| {
        !known.contains(mode) || mode.as_raw().count_ones() > 1
    };
    rules! { call, ["VkSubpassDescriptionDepthStencilResolve"], [];
        report "depthResolveMode-03183|VkRenderingInfo-pDepthAttachment-06102" if is_unknown(depth, for_depth)
            => "depth is to be resolved by {depth:?}, but supportedDepthResolveModes is {for_depth:?}";
        report "stencilResolveMode-03184|VkRenderingInfo-pStencilAttachment-06103" if is_unknown(stencil, for_stencil)
            => "stencil is to be resolved by {stencil:?}, but supportedStencilResolveModes is {for_stencil:?}";
    }
}
