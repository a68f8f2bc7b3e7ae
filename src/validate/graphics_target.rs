//! Rules for how a graphics pipeline fits the attachments that it is made for.

use super::graphics_state::PIPELINE;
use super::shader_interface::has_built_in;
use crate::call::Call;
use crate::objects::graphics::{PipelineDescription, PipelineTarget, StateGroup};
use crate::objects::image::format_features;
use crate::objects::pass::{RenderPass, Signature};
use crate::objects::shader::{locations, number_of};
use crate::report::{Ensured, Result};
use ash::vk::{self, FormatFeatureFlags2 as Features};
use mofette_format::Format;
use mofette_raster::GraphicsStage;
use mofette_registry::Feature;
use mofette_shader::spirv::BuiltIn;
use mofette_shader::{DescriptorKind, Number, Reflection};
use std::sync::Arc;

pub fn subpass(call: &Call, render_pass: Option<&RenderPass>, subpass: u32) -> Result<PipelineTarget> {
    rules! { call, PIPELINE, [];
        refuse "renderPass-06603" if render_pass.is_none() => "renderPass is no live render pass of this device";
    }
    let render_pass = render_pass.ensured()?;
    let signature = render_pass.description.signature(subpass).cloned();
    rules! { call, PIPELINE, [render_pass];
        refuse "renderPass-06046" if signature.is_none() => "subpass is {subpass}, which the render pass does not have";
    }
    Ok(PipelineTarget { signature: signature.ensured()?, render_pass: Some(render_pass.description.clone()), subpass })
}

pub fn color_count(call: &Call, count: u32) -> Result<()> {
    let max = call.limits().max_color_attachments;
    rules! { call, ["VkPipelineRenderingCreateInfo"], [];
        refuse "colorAttachmentCount-09533" if count > max
            => "colorAttachmentCount is {count}, but maxColorAttachments is {max}";
    }
    Ok(())
}

/// Those that a format has in either tiling.
fn features(call: &Call, format: &Format) -> Features {
    let of = |tiling| format_features(call.profile(), format, Some(tiling));
    of(vk::ImageTiling::OPTIMAL) | of(vk::ImageTiling::LINEAR)
}

pub fn rendering(
    call: &Call,
    info: &vk::PipelineRenderingCreateInfo,
    colors: Option<&[vk::Format]>,
) -> Result<PipelineTarget> {
    let vk::PipelineRenderingCreateInfo {
        view_mask,
        depth_attachment_format: depth,
        stencil_attachment_format: stencil,
        ..
    } = *info;
    let views = u32::BITS - view_mask.leading_zeros();
    let max_views = call.limits().max_multiview_view_count;
    let is_unknown = |format| format != vk::Format::UNDEFINED && Format::of(format).is_none();
    let lacks = |format, feature| Format::of(format).is_some_and(|format| !features(call, format).contains(feature));
    rules! { call, PIPELINE, [];
        refuse "renderPass-06579" if colors.is_none()
            => "pColorAttachmentFormats is null, but colorAttachmentCount is {}", info.color_attachment_count;
        refuse "renderPass-06583" if is_unknown(depth)
            => "depthAttachmentFormat is {depth:?}, which is no format of this device";
        refuse "renderPass-06584" if is_unknown(stencil)
            => "stencilAttachmentFormat is {stencil:?}, which is no format of this device";
        refuse "renderPass-06585" if lacks(depth, Features::DEPTH_STENCIL_ATTACHMENT)
            => "depthAttachmentFormat is {depth:?}, which is no format for depth attachments";
        refuse "renderPass-06586" if lacks(stencil, Features::DEPTH_STENCIL_ATTACHMENT)
            => "stencilAttachmentFormat is {stencil:?}, which is no format for stencil attachments";
        report "renderPass-06587" if Format::of(depth).is_some_and(|it| !it.has_depth())
            => "depthAttachmentFormat is {depth:?}, which has no depth";
        report "renderPass-06588" if Format::of(stencil).is_some_and(|it| !it.has_stencil())
            => "stencilAttachmentFormat is {stencil:?}, which has no stencil";
        report "renderPass-06589" if depth != stencil && ![depth, stencil].contains(&vk::Format::UNDEFINED)
            => "depthAttachmentFormat is {depth:?} and stencilAttachmentFormat is {stencil:?}, \
                but they have to be equal";
        report "dynamicRendering-06576" if !call.has(Feature::DynamicRendering)
            => "a renderPass of VK_NULL_HANDLE needs the feature dynamicRendering";
        report "multiview-06577" if view_mask != 0 && !call.has(Feature::Multiview)
            => "a viewMask of {view_mask:#x} needs the feature multiview";
        report "renderPass-06578" if views > max_views
            => "viewMask is {view_mask:#x}, but maxMultiviewViewCount is {max_views}";
    }
    let colors = colors.unwrap_or_default();
    for (index, &format) in colors.iter().enumerate() {
        rules! { call.element("pColorAttachmentFormats", index), PIPELINE, [];
            refuse "renderPass-06580" if is_unknown(format) => "{format:?} is no format of this device";
            report "renderPass-06582" if lacks(format, Features::COLOR_ATTACHMENT)
                => "{format:?} is no format for colour attachments";
        }
    }
    let signature = Signature {
        colors: colors.iter().map(|&format| Format::of(format)).collect(),
        depth: Format::of(depth),
        stencil: Format::of(stencil),
        samples: None,
        view_mask,
        inputs: Vec::new(),
        read_only: vk::ImageAspectFlags::empty(),
    };
    Ok(PipelineTarget { signature: Arc::new(signature), render_pass: None, subpass: 0 })
}

pub fn state(call: &Call, pipeline: &PipelineDescription, target: &PipelineTarget) -> Result<()> {
    if !pipeline.may_rasterize() {
        return Ok(());
    }
    let signature = &*target.signature;
    let has_pass = target.render_pass.is_some();
    let has_attachments = target.has_colors() || target.has_depth_or_stencil();
    let samples = pipeline.state.multisample.samples;
    let bare_samples = call.limits().framebuffer_no_attachments_sample_counts;
    let lacks_tests = !pipeline.specifies(StateGroup::Tests) && target.has_depth_or_stencil();
    let lacks_blend = !pipeline.specifies(StateGroup::Blend) && target.has_colors();
    let blends = &pipeline.state.blend.attachments;
    let colors = signature.colors.len();
    let miscounts = pipeline.specifies(StateGroup::Blend) && blends.len() != colors;
    rules! { call, PIPELINE, [];
        refuse "renderPass-09028" if lacks_tests && has_pass
            => "pDepthStencilState is null, but the subpass has a depth or stencil attachment";
        refuse "renderPass-09033" if lacks_tests
            => "pDepthStencilState is null, but there is a depth or stencil format";
        refuse "renderPass-09030" if lacks_blend && has_pass
            => "pColorBlendState is null, but the subpass has colour attachments";
        refuse "renderPass-09037" if lacks_blend => "pColorBlendState is null, but there are colour formats";
        refuse "subpass-00758" if !has_attachments && !bare_samples.contains(samples)
            => "rasterizationSamples is {}, but without attachments the device has only {bare_samples:?}",
                samples.as_raw();
        report "multisampledRenderToSingleSampled-06853"
            if signature.samples.is_some_and(|wanted| wanted != samples.as_raw())
            => "rasterizationSamples is {}, but the attachments of the subpass have {}",
                samples.as_raw(), signature.samples.unwrap_or(0);
        report "renderPass-07609" if miscounts && has_pass
            => "pColorBlendState has {} attachments, but the subpass has {colors}", blends.len();
        report "renderPass-06055" if miscounts && !has_pass
            => "pColorBlendState has {} attachments, but there are {colors} colour formats", blends.len();
    }
    for (index, (blend, format)) in blends.iter().zip(&signature.colors).enumerate() {
        let Some(format) = format.filter(|_| blend.blend_enable != 0) else { continue };
        if features(call, format).contains(Features::COLOR_ATTACHMENT_BLEND) {
            continue;
        }
        rules! { call, PIPELINE, [];
            report "renderPass-06041" if has_pass
                => "blendEnable is set for attachment {index}, but {:?} cannot be blended", format.vk;
            report "renderPass-06062" if !has_pass
                => "blendEnable is set for attachment {index}, but {:?} cannot be blended", format.vk;
        }
    }
    Ok(())
}

pub fn shaders(call: &Call, pipeline: &PipelineDescription, target: &PipelineTarget) {
    for stage in GraphicsStage::ALL {
        let Some(shader) = pipeline.reflection(stage) else { continue };
        match stage {
            GraphicsStage::Vertex => vertex_shader(call, target, shader),
            GraphicsStage::Fragment => fragment_shader(call, target, shader),
        }
    }
}

fn vertex_shader(call: &Call, target: &PipelineTarget, vertex: &Reflection) {
    let signature = &*target.signature;
    let has_pass = target.render_pass.is_some();
    let picks_layer = signature.view_mask != 0 && has_built_in(&vertex.outputs, BuiltIn::Layer);
    rules! { call, PIPELINE, [];
        report "renderPass-06050" if picks_layer && has_pass
            => "the vertex shader writes Layer, but the subpass has views";
        report "renderPass-06059" if picks_layer && !has_pass
            => "the vertex shader writes Layer, but viewMask is {:#x}", signature.view_mask;
    }
}

fn fragment_shader(call: &Call, target: &PipelineTarget, fragment: &Reflection) {
    let signature = &*target.signature;
    let has_pass = target.render_pass.is_some();
    for used in &fragment.descriptors {
        let DescriptorKind::InputAttachment { index } = used.kind else { continue };
        // Which elements of an array are read is not known yet.
        let is_missing = used.count == Some(1) && signature.inputs.get(index as usize).is_none_or(Option::is_none);
        rules! { call, PIPELINE, [];
            report "renderPass-06061" if !has_pass
                => "the fragment shader reads input attachment {index}, but there is no render pass";
            report "renderPass-06038" if has_pass && is_missing
                => "the fragment shader reads input attachment {index}, which the subpass does not use";
        }
    }
    for (location, output) in locations(&fragment.outputs) {
        let Some(&Some(format)) = signature.colors.get(location as usize) else { continue };
        rules! { call, PIPELINE, [];
            warn "MOFETTE-output-type" if (number_of(format) == Number::Float) != (output.number == Number::Float)
                => "the fragment shader writes location {location} as {:?}, so what reaches the {:?} attachment is \
                    undefined",
                    output.number, format.vk;
        }
    }
}
