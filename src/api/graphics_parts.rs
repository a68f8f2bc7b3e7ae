//! Copies the fixed-function state out of a graphics pipeline's structure.
//!
//! Only the pointers of the parts that it defines and uses are followed; the others may lead anywhere.

use crate::call::Call;
use crate::input::In;
use crate::input::arguments::slice;
use crate::objects::graphics::{
    AssemblyState, BlendState, DynamicSet, DynamicState, MultisampleState, PipelineDescription, PipelineTarget,
    RasterizationState, SHADER_PARTS, StateGroup, StencilOps, TestState, VertexInputState, ViewportState,
};
use crate::report::Result;
use crate::validate::graphics_state::{self, present};
use crate::validate::{dynamic_state, graphics_target};
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts};
use mofette_raster::{DepthBias, Stipple};
use std::sync::Arc;

pub(super) type GraphicsInfo = In<vk::GraphicsPipelineCreateInfo<'static>>;

/// Without the shaders. `linked` has the parts that libraries bring.
pub(super) fn describe(
    call: &Call,
    info: &GraphicsInfo,
    parts: Parts,
    linked: &PipelineDescription,
) -> Result<PipelineDescription> {
    let mut own = PipelineDescription { parts, ..PipelineDescription::default() };
    if parts.is_empty() {
        return Ok(own);
    }
    let listed = info.dynamic_state().map_or(&[][..], |dynamic| dynamic.dynamic_states());
    own.dynamic = dynamic_state::listed(call, listed)? & DynamicSet::in_groups(|group| parts.contains(group.part()));
    if own.has(Parts::VERTEX_INPUT_INTERFACE) {
        read_input(call, info, &mut own)?;
    }
    if own.has(Parts::PRE_RASTERIZATION_SHADERS) {
        read_pre_rasterization(call, info, &mut own)?;
    }
    if parts == Parts::VERTEX_INPUT_INTERFACE {
        return Ok(own);
    }
    let rasterizes = own.may_rasterize() && linked.may_rasterize();
    let has_output = rasterizes && own.has(Parts::FRAGMENT_OUTPUT_INTERFACE);
    let target = target(call, info, own.has(SHADER_PARTS), has_output)?;
    let knows_formats = target.render_pass.is_some() || own.has(Parts::FRAGMENT_OUTPUT_INTERFACE);
    if rasterizes && own.has(Parts::FRAGMENT_SHADER) && (target.has_depth_or_stencil() || !knows_formats) {
        // SAFETY: the state is used if there is an attachment for it, or if that is not known here.
        if let Some(state) = unsafe { info.depth_stencil_state(call) }? {
            own.state.tests = tests(state);
            own.groups.push(StateGroup::Tests);
        }
    }
    if has_output {
        read_output(call, info, &target, &mut own)?;
    }
    own.target = Some(target);
    Ok(own)
}

fn target(call: &Call, info: &GraphicsInfo, uses_views: bool, uses_formats: bool) -> Result<PipelineTarget> {
    if info.render_pass != vk::RenderPass::null() {
        return graphics_target::subpass(call, call.try_get(info.render_pass).as_deref(), info.subpass);
    }
    let given = info.next::<vk::PipelineRenderingCreateInfo>().map(|it| **it).unwrap_or_default();
    let mut used = if uses_formats { given } else { vk::PipelineRenderingCreateInfo::default() };
    used.view_mask = if uses_views { given.view_mask } else { 0 };
    graphics_target::color_count(call, used.color_attachment_count)?;
    let count = used.color_attachment_count as usize;
    // SAFETY: the formats are used by an output that has no render pass. Otherwise there are none here.
    let colors = unsafe { slice(used.p_color_attachment_formats, count) };
    graphics_target::rendering(call, &used, Some(colors).filter(|colors| colors.len() == count))
}

fn read_input(call: &Call, info: &GraphicsInfo, own: &mut PipelineDescription) -> Result<()> {
    // SAFETY: the part uses this state.
    let input = present(call, "pVertexInputState", unsafe { info.vertex_input_state(call) }?)?;
    // SAFETY: likewise.
    let assembly = present(call, "pInputAssemblyState", unsafe { info.input_assembly_state(call) }?)?;
    let divisors = input.next::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>();
    own.state.vertex_input = Some(Arc::new(VertexInputState {
        bindings: input.vertex_binding_descriptions().to_vec(),
        attributes: input.vertex_attribute_descriptions().to_vec(),
        divisors: divisors.map(|it| it.vertex_binding_divisors().to_vec()).unwrap_or_default(),
    }));
    own.state.assembly =
        AssemblyState { topology: assembly.topology, restarts: assembly.primitive_restart_enable != 0 };
    own.groups.extend([StateGroup::VertexInput, StateGroup::Assembly]);
    Ok(())
}

fn read_pre_rasterization(call: &Call, info: &GraphicsInfo, own: &mut PipelineDescription) -> Result<()> {
    // SAFETY: the part uses this state.
    let state = present(call, "pRasterizationState", unsafe { info.rasterization_state(call) }?)?;
    own.state.rasterization = rasterization(state);
    own.groups.push(StateGroup::Rasterization);
    if own.fixes(DynamicState::DiscardEnable) && own.state.rasterization.discards {
        return Ok(());
    }
    // SAFETY: the pipeline may rasterise.
    let state = present(call, "pViewportState", unsafe { info.viewport_state(call) }?)?;
    own.state.viewport = viewports(&call.field("pViewportState"), state, own.dynamic)?;
    own.groups.push(StateGroup::Viewport);
    Ok(())
}

fn rasterization(state: &In<vk::PipelineRasterizationStateCreateInfo>) -> RasterizationState {
    let provoking = state.next::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>();
    let depth_clip = state.next::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>();
    let lines = state.next::<vk::PipelineRasterizationLineStateCreateInfoKHR>().map(|it| **it).unwrap_or_default();
    RasterizationState {
        discards: state.rasterizer_discard_enable != 0,
        clamps_depth: state.depth_clamp_enable != 0,
        clips_depth: depth_clip.map(|it| it.depth_clip_enable != 0),
        polygon_mode: state.polygon_mode,
        cull_mode: state.cull_mode,
        front_face: state.front_face,
        provokes_last: provoking.is_some_and(|it| it.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX),
        has_depth_bias: state.depth_bias_enable != 0,
        depth_bias: DepthBias {
            constant: state.depth_bias_constant_factor,
            clamp: state.depth_bias_clamp,
            slope: state.depth_bias_slope_factor,
        },
        line_width: state.line_width,
        line_mode: lines.line_rasterization_mode,
        has_stipple: lines.stippled_line_enable != 0,
        stipple: Stipple { factor: lines.line_stipple_factor, pattern: lines.line_stipple_pattern },
    }
}

fn viewports(
    call: &Call,
    given: &In<vk::PipelineViewportStateCreateInfo>,
    dynamic: DynamicSet,
) -> Result<ViewportState> {
    graphics_state::viewport_counts(call, given)?;
    let mut state = ViewportState {
        viewport_count: given.viewport_count as usize,
        scissor_count: given.scissor_count as usize,
        ..ViewportState::default()
    };
    if !dynamic.contains(DynamicState::Viewport) && !dynamic.contains(DynamicState::ViewportWithCount) {
        // SAFETY: the array is used, as its state is not dynamic.
        let viewports = present(call, "pViewports", unsafe { given.viewports(call) }?)?;
        state.viewports = viewports.iter().copied().map(Some).collect();
    }
    if !dynamic.contains(DynamicState::Scissor) && !dynamic.contains(DynamicState::ScissorWithCount) {
        // SAFETY: likewise.
        let scissors = present(call, "pScissors", unsafe { given.scissors(call) }?)?;
        state.scissors = scissors.iter().copied().map(Some).collect();
    }
    Ok(state)
}

fn tests(state: &vk::PipelineDepthStencilStateCreateInfo) -> TestState {
    let faces = [state.front, state.back];
    TestState {
        tests_depth: state.depth_test_enable != 0,
        writes_depth: state.depth_write_enable != 0,
        depth_compare: state.depth_compare_op,
        tests_depth_bounds: state.depth_bounds_test_enable != 0,
        depth_bounds: [state.min_depth_bounds, state.max_depth_bounds],
        tests_stencil: state.stencil_test_enable != 0,
        stencil_ops: faces.map(|face| StencilOps {
            fail: face.fail_op,
            pass: face.pass_op,
            depth_fail: face.depth_fail_op,
            compare: face.compare_op,
        }),
        compare_masks: faces.map(|face| face.compare_mask),
        write_masks: faces.map(|face| face.write_mask),
        references: faces.map(|face| face.reference),
    }
}

fn read_output(call: &Call, info: &GraphicsInfo, target: &PipelineTarget, own: &mut PipelineDescription) -> Result<()> {
    // SAFETY: the pipeline may rasterise.
    let multisample = present(call, "pMultisampleState", unsafe { info.multisample_state(call) }?)?;
    // SAFETY: the mask cannot be dynamic, so a pointer that is not null leads to it.
    let mask = unsafe { multisample.sample_mask(call) }?;
    own.state.multisample = MultisampleState {
        samples: multisample.rasterization_samples,
        mask: mask.and_then(<[_]>::first).copied().unwrap_or(!0),
        shades_samples: multisample.sample_shading_enable != 0,
        min_sample_shading: multisample.min_sample_shading,
        alpha_to_coverage: multisample.alpha_to_coverage_enable != 0,
        alpha_to_one: multisample.alpha_to_one_enable != 0,
    };
    own.groups.push(StateGroup::Multisample);
    if !target.has_colors() {
        return Ok(());
    }
    // SAFETY: the state is used, as there is an attachment for it.
    let Some(blend) = unsafe { info.color_blend_state(call) }? else { return Ok(()) };
    graphics_state::blend_count(&call.field("pColorBlendState"), blend.attachment_count, blend.attachments().len())?;
    own.state.blend = BlendState {
        attachments: blend.attachments().into(),
        constants: blend.blend_constants,
        has_logic_op: blend.logic_op_enable != 0,
        logic_op: blend.logic_op,
    };
    own.groups.push(StateGroup::Blend);
    Ok(())
}
