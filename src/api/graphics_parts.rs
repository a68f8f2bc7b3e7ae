//! Copies the fixed-function state out of a graphics pipeline's structure.
//!
//! Only the pointers of the parts that it defines and uses are followed; the others may lead anywhere.

use super::graphics_pipeline::Info;
use crate::call::Call;
use crate::input::arguments::slice;
use crate::objects::graphics::{Description, DynamicSet, FragmentOutput, PreRasterization, Target, VertexInput};
use crate::report::Result;
use crate::validate::graphics_state::{self, present};
use crate::validate::graphics_target;
use ash::vk::{self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Parts};

/// `linked` has the parts that libraries bring.
pub(super) fn describe(call: &Call, info: &Info, parts: Parts, linked: &Description) -> Result<Description> {
    let mut own = Description { parts, ..Description::default() };
    if !parts.is_empty() {
        let states = info.dynamic_state().map_or(&[][..], |dynamic| dynamic.dynamic_states());
        own.dynamic = graphics_state::dynamic_states(call, states)?.within(parts);
    }
    if own.has(Parts::VERTEX_INPUT_INTERFACE) {
        own.input = vertex_input(call, info)?;
    }
    if own.has(Parts::PRE_RASTERIZATION_SHADERS) {
        own.geometry = pre_rasterization(call, info, own.dynamic)?;
    }
    if !own.has(!Parts::VERTEX_INPUT_INTERFACE) {
        return Ok(own);
    }
    let rasterizes = own.may_rasterize() && linked.may_rasterize();
    let has_output = rasterizes && own.has(Parts::FRAGMENT_OUTPUT_INTERFACE);
    let target = target(call, info, has_output)?;
    let may_test = target.signature.depth.or(target.signature.stencil).is_some()
        || (target.render_pass.is_none() && !own.has(Parts::FRAGMENT_OUTPUT_INTERFACE));
    if rasterizes && own.has(Parts::FRAGMENT_SHADER) && may_test {
        // SAFETY: the state is used if there is an attachment for it, or if that is not known here.
        own.shading.depth_stencil = unsafe { info.depth_stencil_state(call) }?.map(|state| **state);
    }
    if has_output {
        own.output = fragment_output(call, info, &target)?;
    }
    Ok(Description { target: Some(target), ..own })
}

fn target(call: &Call, info: &Info, uses_formats: bool) -> Result<Target> {
    if info.render_pass != vk::RenderPass::null() {
        return graphics_target::subpass(call, call.try_get(info.render_pass).as_deref(), info.subpass);
    }
    let rendering = info.next::<vk::PipelineRenderingCreateInfo>().map(|it| **it).unwrap_or_default();
    if !uses_formats {
        let views = vk::PipelineRenderingCreateInfo::default().view_mask(rendering.view_mask);
        return graphics_target::rendering(call, &views, Some(&[]));
    }
    graphics_target::color_count(call, rendering.color_attachment_count)?;
    let count = rendering.color_attachment_count as usize;
    // SAFETY: the formats are used by an output that has no render pass.
    let colors = unsafe { slice(rendering.p_color_attachment_formats, count) };
    graphics_target::rendering(call, &rendering, Some(colors).filter(|colors| colors.len() == count))
}

fn vertex_input(call: &Call, info: &Info) -> Result<VertexInput> {
    // SAFETY: the part uses both states.
    let (input, assembly) = unsafe { (info.vertex_input_state(call)?, info.input_assembly_state(call)?) };
    let input = present(call, "pVertexInputState", input)?;
    let divisors = input.next::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>();
    Ok(VertexInput {
        bindings: input.vertex_binding_descriptions().to_vec(),
        attributes: input.vertex_attribute_descriptions().to_vec(),
        divisors: divisors.map(|it| it.vertex_binding_divisors().to_vec()).unwrap_or_default(),
        assembly: **present(call, "pInputAssemblyState", assembly)?,
    })
}

fn pre_rasterization(call: &Call, info: &Info, dynamic: DynamicSet) -> Result<PreRasterization> {
    // SAFETY: the part uses this state.
    let state = present(call, "pRasterizationState", unsafe { info.rasterization_state(call) }?)?;
    let provoking = state.next::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>();
    let depth_clip = state.next::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>();
    let mut part = PreRasterization {
        rasterization: **state,
        lines: state.next().map(|lines| **lines).unwrap_or_default(),
        provokes_last: provoking.is_some_and(|it| it.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX),
        depth_clip: depth_clip.map(|it| it.depth_clip_enable != 0),
        ..PreRasterization::default()
    };
    if state.rasterizer_discard_enable != 0 && !dynamic.contains(Dynamic::RASTERIZER_DISCARD_ENABLE) {
        return Ok(part);
    }
    // SAFETY: the pipeline rasterises, and each array is followed only if its state is not dynamic.
    unsafe {
        let viewport = present(call, "pViewportState", info.viewport_state(call)?)?;
        let inside = call.field("pViewportState");
        graphics_state::viewport_counts(&inside, viewport)?;
        if !dynamic.contains(Dynamic::VIEWPORT) && !dynamic.contains(Dynamic::VIEWPORT_WITH_COUNT) {
            part.viewports = present(&inside, "pViewports", viewport.viewports(&inside)?)?.to_vec();
        }
        if !dynamic.contains(Dynamic::SCISSOR) && !dynamic.contains(Dynamic::SCISSOR_WITH_COUNT) {
            part.scissors = present(&inside, "pScissors", viewport.scissors(&inside)?)?.to_vec();
        }
        Ok(PreRasterization { viewport: Some(**viewport), ..part })
    }
}

fn fragment_output(call: &Call, info: &Info, target: &Target) -> Result<FragmentOutput> {
    // SAFETY: the pipeline may rasterise.
    let multisample = present(call, "pMultisampleState", unsafe { info.multisample_state(call) }?)?;
    let has_colors = target.signature.colors.iter().any(Option::is_some);
    // SAFETY: the state is used if there is an attachment for it.
    let blend = if has_colors { unsafe { info.color_blend_state(call) }? } else { None };
    // SAFETY: the mask cannot be dynamic, so a pointer that is not null leads to it.
    let sample_mask = unsafe { multisample.sample_mask(call) }?;
    Ok(FragmentOutput {
        multisample: Some(**multisample),
        sample_mask: sample_mask.and_then(<[_]>::first).copied(),
        blend: blend.map(|blend| **blend),
        blend_attachments: blend.map(|blend| blend.attachments().to_vec()).unwrap_or_default(),
    })
}
