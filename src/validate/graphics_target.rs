//! Rules for how a graphics pipeline fits the attachments that it is made for.

use super::graphics_state::PIPELINE;
use super::shader_interface::{has_built_in, number_of};
use crate::call::Call;
use crate::objects::graphics::{Description, Target};
use crate::objects::image::format_features;
use crate::objects::pass::{RenderPass, Signature};
use crate::objects::shader::locations;
use crate::report::{Ensured, Result};
use ash::vk::{self, FormatFeatureFlags2 as Features};
use mofette_format::Format;
use mofette_registry::Feature;
use mofette_shader::spirv::BuiltIn;
use mofette_shader::{DescriptorKind, Number, Reflection};
use std::sync::Arc;

pub fn subpass(call: &Call, render_pass: Option<&RenderPass>, subpass: u32) -> Result<Target> {
    rules! { call, PIPELINE, [];
        refuse "renderPass-06603" if render_pass.is_none() => "renderPass is no live render pass of this device";
    }
    let render_pass = render_pass.ensured()?;
    let signature = render_pass.description.signature(subpass).cloned();
    rules! { call, PIPELINE, [render_pass];
        refuse "renderPass-06046" if signature.is_none() => "subpass is {subpass}, which the render pass does not have";
    }
    Ok(Target { signature: signature.ensured()?, render_pass: Some(render_pass.description.clone()), subpass })
}

pub fn color_count(call: &Call, count: u32) -> Result<()> {
    let max = call.limits().max_color_attachments;
    rules! { call, ["VkPipelineRenderingCreateInfo"], [];
        refuse "colorAttachmentCount-09533" if count > max => "colorAttachmentCount is {count}, but maxColorAttachments is {max}";
    }
    Ok(())
}

/// Those that a format has in either tiling.
pub fn features(call: &Call, format: &Format) -> Features {
    let of = |tiling| format_features(call.profile(), format, Some(tiling));
    of(vk::ImageTiling::OPTIMAL) | of(vk::ImageTiling::LINEAR)
}

pub fn rendering(call: &Call, info: &vk::PipelineRenderingCreateInfo, colors: Option<&[vk::Format]>) -> Result<Target> {
    let vk::PipelineRenderingCreateInfo {
        view_mask,
        depth_attachment_format: depth,
        stencil_attachment_format: stencil,
        ..
    } = *info;
    let (views, max_views) = (u32::BITS - view_mask.leading_zeros(), call.limits().max_multiview_view_count);
    let is_unknown = |format| format != vk::Format::UNDEFINED && Format::of(format).is_none();
    let lacks = |format, feature| Format::of(format).is_some_and(|format| !features(call, format).contains(feature));
    rules! { call, PIPELINE, [];
        refuse "renderPass-06579" if colors.is_none() => "pColorAttachmentFormats is null, but colorAttachmentCount is {}", info.color_attachment_count;
        refuse "renderPass-06583" if is_unknown(depth) => "depthAttachmentFormat is {depth:?}, which is no format of this device";
        refuse "renderPass-06584" if is_unknown(stencil) => "stencilAttachmentFormat is {stencil:?}, which is no format of this device";
        refuse "renderPass-06585" if lacks(depth, Features::DEPTH_STENCIL_ATTACHMENT) => "depthAttachmentFormat is {depth:?}, which is no format for depth attachments";
        refuse "renderPass-06586" if lacks(stencil, Features::DEPTH_STENCIL_ATTACHMENT) => "stencilAttachmentFormat is {stencil:?}, which is no format for stencil attachments";
        report "renderPass-06587" if Format::of(depth).is_some_and(|it| !it.has_depth()) => "depthAttachmentFormat is {depth:?}, which has no depth";
        report "renderPass-06588" if Format::of(stencil).is_some_and(|it| !it.has_stencil()) => "stencilAttachmentFormat is {stencil:?}, which has no stencil";
        report "renderPass-06589" if depth != stencil && ![depth, stencil].contains(&vk::Format::UNDEFINED)
            => "depthAttachmentFormat is {depth:?} and stencilAttachmentFormat is {stencil:?}, but they have to be equal";
        report "dynamicRendering-06576" if !call.has(Feature::DynamicRendering) => "a renderPass of VK_NULL_HANDLE needs the feature dynamicRendering";
        report "multiview-06577" if view_mask != 0 && !call.has(Feature::Multiview) => "a viewMask of {view_mask:#x} needs the feature multiview";
        report "renderPass-06578" if views > max_views => "viewMask is {view_mask:#x}, but maxMultiviewViewCount is {max_views}";
    }
    let colors = colors.unwrap_or_default();
    for (index, &format) in colors.iter().enumerate() {
        rules! { call.element("pColorAttachmentFormats", index), PIPELINE, [];
            refuse "renderPass-06580" if is_unknown(format) => "{format:?} is no format of this device";
            report "renderPass-06581" if lacks(format, Features::COLOR_ATTACHMENT) => "{format:?} is no format for colour attachments";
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
    Ok(Target { signature: Arc::new(signature), render_pass: None, subpass: 0 })
}

pub fn state(call: &Call, pipeline: &Description, target: &Target) -> Result<()> {
    let Some(multisample) = pipeline.output.multisample else { return Ok(()) };
    let (signature, has_pass, samples) =
        (&*target.signature, target.render_pass.is_some(), multisample.rasterization_samples);
    let lacks_tests = pipeline.shading.depth_stencil.is_none() && signature.depth.or(signature.stencil).is_some();
    let lacks_blend = pipeline.output.blend.is_none() && signature.colors.iter().any(Option::is_some);
    let (blends, colors) = (&pipeline.output.blend_attachments, signature.colors.len());
    let miscounts = pipeline.output.blend.is_some() && blends.len() != colors;
    rules! { call, PIPELINE, [];
        refuse "renderPass-06043" if lacks_tests && has_pass => "pDepthStencilState is null, but the subpass has a depth or stencil attachment";
        refuse "renderPass-06053" if lacks_tests => "pDepthStencilState is null, but there is a depth or stencil format";
        refuse "renderPass-06044" if lacks_blend && has_pass => "pColorBlendState is null, but the subpass has colour attachments";
        refuse "renderPass-06054" if lacks_blend => "pColorBlendState is null, but there are colour formats";
        refuse "subpass-00758" if signature.samples.is_none() && !call.limits().framebuffer_no_attachments_sample_counts.contains(samples)
            => "rasterizationSamples is {}, but the device has only {:?}", samples.as_raw(), call.limits().framebuffer_no_attachments_sample_counts;
        report "multisampledRenderToSingleSampled-06853" if signature.samples.is_some_and(|wanted| wanted != samples.as_raw())
            => "rasterizationSamples is {}, but the attachments of the subpass have {}", samples.as_raw(), signature.samples.unwrap_or(0);
        report "renderPass-06042" if miscounts && has_pass => "pColorBlendState has {} attachments, but the subpass has {colors}", blends.len();
        report "renderPass-06055" if miscounts && !has_pass => "pColorBlendState has {} attachments, but there are {colors} colour formats", blends.len();
    }
    for (index, (blend, format)) in blends.iter().zip(&signature.colors).enumerate() {
        let Some(format) = format.filter(|format| {
            blend.blend_enable != 0 && !features(call, format).contains(Features::COLOR_ATTACHMENT_BLEND)
        }) else {
            continue;
        };
        rules! { call, PIPELINE, [];
            report "renderPass-06041" if has_pass => "blendEnable is set for attachment {index}, but {:?} cannot be blended", format.vk;
            report "renderPass-06062" if !has_pass => "blendEnable is set for attachment {index}, but {:?} cannot be blended", format.vk;
        }
    }
    Ok(())
}

pub fn shaders(call: &Call, target: &Target, vertex: &Reflection, fragment: Option<&Reflection>) {
    let (signature, has_pass) = (&*target.signature, target.render_pass.is_some());
    let picks_layer = signature.view_mask != 0 && has_built_in(&vertex.outputs, BuiltIn::Layer);
    rules! { call, PIPELINE, [];
        report "renderPass-06050" if picks_layer && has_pass => "the vertex shader writes Layer, but the subpass has views";
        report "renderPass-06059" if picks_layer && !has_pass => "the vertex shader writes Layer, but viewMask is {:#x}", signature.view_mask;
    }
    let Some(fragment) = fragment else { return };
    for used in &fragment.descriptors {
        let DescriptorKind::InputAttachment { index } = used.kind else { continue };
        // Which elements of an array are read is not known yet.
        let is_missing = used.count == Some(1) && signature.inputs.get(index as usize).is_none_or(Option::is_none);
        rules! { call, PIPELINE, [];
            report "renderPass-06061" if !has_pass => "the fragment shader reads input attachment {index}, but there is no render pass";
            report "renderPass-06038" if has_pass && is_missing => "the fragment shader reads input attachment {index}, which the subpass does not use";
        }
    }
    for (location, output) in locations(&fragment.outputs) {
        let Some(&Some(format)) = signature.colors.get(location as usize) else { continue };
        rules! { call, PIPELINE, [];
            warn "MOFETTE-output-type" if (number_of(format) == Number::Float) != (output.number == Number::Float)
                => "the fragment shader writes location {location} as {:?}, so what reaches the {:?} attachment is undefined", output.number, format.vk;
        }
    }
}
