//! Rules for the state at a draw. They run when it has changed.

use super::graphics_state::factors;
use crate::call::Call;
use crate::execute::commands::draw_rules::DRAWS;
use crate::handle::ObjectBase;
use crate::objects::graphics::{DynamicSet, GraphicsPipeline, Values};
use crate::objects::pass::CurrentPass;
use ash::vk::{self, BlendFactor, DynamicState as Dynamic, ImageAspectFlags as Aspects, PrimitiveTopology as Topology};
use mofette_format::Format;
use mofette_raster::DrawState;

/// The vertices of a primitive, which is what the topologies of a class have in common.
fn class(topology: Topology) -> u32 {
    match topology {
        Topology::POINT_LIST => 1,
        Topology::LINE_LIST | Topology::LINE_STRIP => 2,
        Topology::TRIANGLE_LIST | Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => 3,
        _ => 0,
    }
}

/// Whether a draw's result depends on a state.
fn matters(state: Dynamic, pipeline: &GraphicsPipeline, values: &Values) -> bool {
    let (fixed, signature) = (&*pipeline.state, &*pipeline.target.signature);
    let has_lines = class(values.topology) == 2 || fixed.rasterization.polygon_mode == vk::PolygonMode::LINE;
    let (has_depth, has_stencil) = (signature.depth.is_some(), signature.stencil.is_some());
    let constants = BlendFactor::CONSTANT_COLOR.as_raw()..=BlendFactor::ONE_MINUS_CONSTANT_ALPHA.as_raw();
    match state {
        Dynamic::PRIMITIVE_TOPOLOGY | Dynamic::PRIMITIVE_RESTART_ENABLE | Dynamic::RASTERIZER_DISCARD_ENABLE => true,
        // Strides are checked with their buffers.
        Dynamic::VERTEX_INPUT_BINDING_STRIDE => false,
        _ if values.discard => false,
        Dynamic::LINE_WIDTH => has_lines,
        Dynamic::LINE_STIPPLE_KHR => has_lines && fixed.rasterization.lines.stipple.is_some(),
        Dynamic::DEPTH_BIAS => values.has_depth_bias,
        Dynamic::DEPTH_TEST_ENABLE | Dynamic::DEPTH_BOUNDS_TEST_ENABLE => has_depth,
        Dynamic::DEPTH_WRITE_ENABLE | Dynamic::DEPTH_COMPARE_OP => has_depth && values.tests_depth,
        Dynamic::DEPTH_BOUNDS => has_depth && values.tests_depth_bounds,
        Dynamic::STENCIL_TEST_ENABLE => has_stencil,
        Dynamic::STENCIL_OP
        | Dynamic::STENCIL_COMPARE_MASK
        | Dynamic::STENCIL_WRITE_MASK
        | Dynamic::STENCIL_REFERENCE => has_stencil && values.tests_stencil,
        Dynamic::BLEND_CONSTANTS => fixed
            .blend
            .iter()
            .filter(|it| it.blend_enable != 0)
            .flat_map(factors)
            .any(|it| constants.contains(&it.as_raw())),
        Dynamic::LOGIC_OP_EXT => fixed.logic_op.is_some(),
        _ => true,
    }
}

pub fn dynamic(
    call: &Call,
    base: &ObjectBase,
    pipeline: &GraphicsPipeline,
    values: &Values,
    set: DynamicSet,
    set_since_binding: DynamicSet,
) {
    let dynamic = pipeline.dynamic;
    let counts = [Dynamic::VIEWPORT_WITH_COUNT, Dynamic::SCISSOR_WITH_COUNT];
    let mut counts_are_set = !values.discard;
    for (state, command) in dynamic.without(set).iter().filter(|(state, _)| matters(*state, pipeline, values)) {
        counts_are_set &= !counts.contains(&state);
        let text =
            format_args!("{state:?} is dynamic, but {command} has not set it since a pipeline last overwrote it");
        let has_own_id = matches!(
            state,
            Dynamic::RASTERIZER_DISCARD_ENABLE
                | Dynamic::DEPTH_BIAS_ENABLE
                | Dynamic::PRIMITIVE_RESTART_ENABLE
                | Dynamic::LOGIC_OP_EXT
        );
        rules! { call, DRAWS, [base];
            report "None-04876" if state == Dynamic::RASTERIZER_DISCARD_ENABLE => "{text}";
            report "None-04877" if state == Dynamic::DEPTH_BIAS_ENABLE => "{text}";
            report "None-04879" if state == Dynamic::PRIMITIVE_RESTART_ENABLE => "{text}";
            report "logicOp-04878" if state == Dynamic::LOGIC_OP_EXT => "{text}";
            report "commandBuffer-02701" if !has_own_id => "{text}";
        }
    }
    let (viewports, scissors, topology) = (values.viewport_count, values.scissor_count, values.topology);
    let lacks = |state, known: usize, count| !values.discard && dynamic.and(set).contains(state) && known < count;
    let known_viewports = values.viewports.iter().take_while(|it| it.is_some()).count();
    let known_scissors = values.scissors.iter().take_while(|it| it.is_some()).count();
    let mismatch = (counts_are_set && viewports != scissors).then(|| counts.map(|state| dynamic.contains(state)));
    let is_set = |state| dynamic.and(set).contains(state);
    let needless = set_since_binding.without(dynamic).iter().next();
    rules! { call, DRAWS, [base];
        report "commandBuffer-02701" if lacks(Dynamic::VIEWPORT, known_viewports, viewports) || lacks(Dynamic::SCISSOR, known_scissors, scissors)
            => "the pipeline has {viewports} viewports and scissors, but only the first {known_viewports} and {known_scissors} have values";
        report "viewportCount-03417" if mismatch == Some([true, false]) => "{viewports} viewports were set, but the pipeline has {scissors} scissors";
        report "scissorCount-03418" if mismatch == Some([false, true]) => "{scissors} scissors were set, but the pipeline has {viewports} viewports";
        report "viewportCount-03419" if mismatch == Some([true, true]) => "{viewports} viewports were set, but {scissors} scissors";
        report "primitiveTopology-03420" if is_set(Dynamic::PRIMITIVE_TOPOLOGY) && class(topology) != class(pipeline.values.topology)
            => "the topology was set to {topology:?}, but the pipeline is made for the class of {:?}", pipeline.values.topology;
        report "None-02859" if needless.is_some()
            => "{} was called after the pipeline was bound, but that state is not dynamic in it", needless.unwrap_or_default().1;
    }
}

fn name(format: Option<&Format>) -> vk::Format {
    format.map_or(vk::Format::UNDEFINED, |format| format.vk)
}

pub fn pass(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, state: &DrawState, pass: &CurrentPass) {
    let target = &pipeline.target;
    match (&target.render_pass, &pass.render_pass) {
        (Some(own), Some(current)) => {
            let difference = own.incompatibility(current);
            rules! { call, DRAWS, [base];
                report "renderPass-02684" if difference.is_some()
                    => "the render pass does not fit the one that the pipeline is made for: {}", difference.as_deref().unwrap_or_default();
                report "subpass-02685" if target.subpass != pass.subpass => "this is subpass {}, but the pipeline is made for subpass {}", pass.subpass, target.subpass;
            }
        }
        (None, None) => formats(call, base, pipeline, pass),
        (own, _) => {
            rules! { call, DRAWS, [base];
                report "renderPass-02684" if own.is_none() => "a render pass object is active, but the pipeline is made for dynamic rendering";
                report "renderPass-06198" if own.is_some() => "dynamic rendering is active, but the pipeline is made for a render pass object";
            }
        }
    }
    if state.rasterization.discard {
        return;
    }
    let (signature, tests) = (&*pass.signature, &state.depth_stencil);
    let samples = if state.multisample.four_samples { 4 } else { 1 };
    let writes_depth = signature.depth.is_some() && tests.depth_test.is_some() && tests.depth_write;
    let changes = |face: &vk::StencilOpState| {
        face.write_mask != 0 && [face.fail_op, face.pass_op, face.depth_fail_op] != [vk::StencilOp::KEEP; 3]
    };
    let writes_stencil = signature.stencil.and(tests.stencil).is_some_and(|faces| faces.iter().any(changes));
    let can_blend = |format: &Format| {
        super::graphics_target::features(call, format).contains(vk::FormatFeatureFlags2::COLOR_ATTACHMENT_BLEND)
    };
    let mut colors = signature.colors.iter().zip(&state.blend);
    let unblendable =
        colors.position(|(format, blend)| blend.blend_enable != 0 && format.is_some_and(|format| !can_blend(format)));
    rules! { call, DRAWS, [base];
        report "multisampledRenderToSingleSampled-07284" if signature.samples.is_some_and(|wanted| wanted != samples)
            => "the pipeline rasterises {samples} samples, but the attachments have {}", signature.samples.unwrap_or(0);
        report "None-06886" if writes_depth && signature.read_only.contains(Aspects::DEPTH) => "depth is written, but its layout is a read-only one";
        report "None-06887" if writes_stencil && signature.read_only.contains(Aspects::STENCIL) => "stencil is written, but its layout is a read-only one";
        report "blendEnable-04727" if unblendable.is_some() => "blending is on for attachment {}, whose format cannot be blended", unblendable.unwrap_or(0);
    }
}

fn formats(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, pass: &CurrentPass) {
    let (own, current) = (&*pipeline.target.signature, &*pass.signature);
    rules! { call, DRAWS, [base];
        report "viewMask-06178" if own.view_mask != current.view_mask => "viewMask is {:#x}, but the pipeline is made for {:#x}", current.view_mask, own.view_mask;
    }
    // The formats of such a pipeline were never read.
    if pipeline.values.discard && !pipeline.dynamic.contains(Dynamic::RASTERIZER_DISCARD_ENABLE) {
        return;
    }
    let is_absent = |format| format == vk::Format::UNDEFINED;
    let ([depth, stencil], [own_depth, own_stencil]) =
        ([current.depth, current.stencil].map(name), [own.depth, own.stencil].map(name));
    rules! { call, DRAWS, [base];
        report "colorAttachmentCount-06179" if own.colors.len() != current.colors.len()
            => "there are {} colour attachments, but the pipeline is made for {}", current.colors.len(), own.colors.len();
        report "pDepthAttachment-06181" if depth != own_depth && !is_absent(depth) => "the depth attachment is {depth:?}, but the pipeline is made for {own_depth:?}";
        report "pDepthAttachment-07617" if depth != own_depth && is_absent(depth) => "there is no depth attachment, but the pipeline is made for {own_depth:?}";
        report "pStencilAttachment-06182" if stencil != own_stencil && !is_absent(stencil) => "the stencil attachment is {stencil:?}, but the pipeline is made for {own_stencil:?}";
        report "pStencilAttachment-07618" if stencil != own_stencil && is_absent(stencil) => "there is no stencil attachment, but the pipeline is made for {own_stencil:?}";
    }
    for (index, (&format, &own)) in current.colors.iter().zip(&own.colors).enumerate() {
        let (format, own) = (name(format), name(own));
        rules! { call, DRAWS, [base];
            report "colorAttachmentCount-06180" if format != own && !is_absent(format) => "colour attachment {index} is {format:?}, but the pipeline is made for {own:?}";
            report "colorAttachmentCount-07616" if format != own && is_absent(format) => "there is no colour attachment {index}, but the pipeline is made for {own:?}";
        }
    }
}
