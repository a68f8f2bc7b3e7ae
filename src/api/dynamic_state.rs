//! The commands that set dynamic state, and those that bind vertex and index buffers.
//!
//! Each state has a row in `objects::graphics::table`, and its command writes the members that the row names.

use crate::call::Call;
use crate::execute::commands::draw_source::{BoundBytes, IndexBinding};
use crate::objects::buffer::Buffer;
use crate::objects::graphics::{DynamicState, GraphicsState, PerFace, PerViewport, StencilOps};
use crate::record::{Recorder, VertexBinding};
use crate::report::Result;
use crate::validate::{dynamic_state as validate, vertex_buffers};
use ash::vk::{self, Bool32, StencilFaceFlags as Faces};
use mofette_raster::{DepthBias, Stipple};
use std::sync::Arc;

/// Checks the state's feature, notes that it is set, and gives the place for its value.
#[inline]
fn set<'a>(call: &Call, recorder: &'a mut Recorder, state: DynamicState) -> &'a mut GraphicsState {
    validate::command_feature(call, state);
    recorder.state.graphics.change(state)
}

fn set_faces<T: Copy>([front, back]: &mut PerFace<T>, faces: Faces, value: T) {
    if faces.contains(Faces::FRONT) {
        *front = value;
    }
    if faces.contains(Faces::BACK) {
        *back = value;
    }
}

fn overwrite<T: Copy>(list: &mut PerViewport<T>, first: u32, items: &[T]) {
    list.resize(list.len().max(first as usize + items.len()), None);
    list[first as usize..].iter_mut().zip(items).for_each(|(known, item)| *known = Some(*item));
}

pub fn cmd_set_primitive_topology(call: &Call, recorder: &mut Recorder, topology: vk::PrimitiveTopology) -> Result<()> {
    set(call, recorder, DynamicState::Topology).assembly.topology = topology;
    Ok(())
}

pub fn cmd_set_primitive_restart_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(call, recorder, DynamicState::RestartEnable).assembly.restarts = enable != 0;
    Ok(())
}

/// The command comes with its extension, but there is no tessellation for it to act on.
pub fn cmd_set_patch_control_points_ext(call: &Call, _: &mut Recorder, _: u32) -> Result<()> {
    validate::patch_control_points(call);
    Ok(())
}

pub fn cmd_set_viewport(call: &Call, recorder: &mut Recorder, first: u32, viewports: &[vk::Viewport]) -> Result<()> {
    validate::viewport_range(call, first, viewports.len())?;
    validate::viewports(call, viewports);
    overwrite(&mut set(call, recorder, DynamicState::Viewport).viewport.viewports, first, viewports);
    Ok(())
}

pub fn cmd_set_viewport_with_count(call: &Call, recorder: &mut Recorder, viewports: &[vk::Viewport]) -> Result<()> {
    validate::viewport_range(call, 0, viewports.len())?;
    validate::viewports(call, viewports);
    let state = &mut set(call, recorder, DynamicState::ViewportWithCount).viewport;
    overwrite(&mut state.viewports, 0, viewports);
    state.viewport_count = viewports.len();
    Ok(())
}

pub fn cmd_set_scissor(call: &Call, recorder: &mut Recorder, first: u32, scissors: &[vk::Rect2D]) -> Result<()> {
    validate::viewport_range(call, first, scissors.len())?;
    validate::scissors(call, scissors);
    overwrite(&mut set(call, recorder, DynamicState::Scissor).viewport.scissors, first, scissors);
    Ok(())
}

pub fn cmd_set_scissor_with_count(call: &Call, recorder: &mut Recorder, scissors: &[vk::Rect2D]) -> Result<()> {
    validate::viewport_range(call, 0, scissors.len())?;
    validate::scissors(call, scissors);
    let state = &mut set(call, recorder, DynamicState::ScissorWithCount).viewport;
    overwrite(&mut state.scissors, 0, scissors);
    state.scissor_count = scissors.len();
    Ok(())
}

pub fn cmd_set_rasterizer_discard_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(call, recorder, DynamicState::DiscardEnable).rasterization.discards = enable != 0;
    Ok(())
}

pub fn cmd_set_cull_mode(call: &Call, recorder: &mut Recorder, mode: vk::CullModeFlags) -> Result<()> {
    set(call, recorder, DynamicState::CullMode).rasterization.cull_mode = mode;
    Ok(())
}

pub fn cmd_set_front_face(call: &Call, recorder: &mut Recorder, face: vk::FrontFace) -> Result<()> {
    set(call, recorder, DynamicState::FrontFace).rasterization.front_face = face;
    Ok(())
}

pub fn cmd_set_depth_bias_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(call, recorder, DynamicState::DepthBiasEnable).rasterization.has_depth_bias = enable != 0;
    Ok(())
}

pub fn cmd_set_depth_bias(call: &Call, recorder: &mut Recorder, constant: f32, clamp: f32, slope: f32) -> Result<()> {
    validate::depth_bias_clamp(call, clamp);
    set(call, recorder, DynamicState::DepthBias).rasterization.depth_bias = DepthBias { constant, clamp, slope };
    Ok(())
}

pub fn cmd_set_line_width(call: &Call, recorder: &mut Recorder, width: f32) -> Result<()> {
    validate::line_width(call, width);
    set(call, recorder, DynamicState::LineWidth).rasterization.line_width = width;
    Ok(())
}

pub fn cmd_set_line_stipple_khr(call: &Call, recorder: &mut Recorder, factor: u32, pattern: u16) -> Result<()> {
    validate::stipple_factor(call, factor);
    set(call, recorder, DynamicState::LineStipple).rasterization.stipple = Stipple { factor, pattern };
    Ok(())
}

pub fn cmd_set_depth_test_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(call, recorder, DynamicState::DepthTestEnable).tests.tests_depth = enable != 0;
    Ok(())
}

pub fn cmd_set_depth_write_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(call, recorder, DynamicState::DepthWriteEnable).tests.writes_depth = enable != 0;
    Ok(())
}

pub fn cmd_set_depth_compare_op(call: &Call, recorder: &mut Recorder, op: vk::CompareOp) -> Result<()> {
    set(call, recorder, DynamicState::DepthCompareOp).tests.depth_compare = op;
    Ok(())
}

pub fn cmd_set_depth_bounds_test_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    validate::depth_bounds_test(call, enable != 0);
    set(call, recorder, DynamicState::DepthBoundsTestEnable).tests.tests_depth_bounds = enable != 0;
    Ok(())
}

pub fn cmd_set_depth_bounds(call: &Call, recorder: &mut Recorder, min: f32, max: f32) -> Result<()> {
    validate::depth_bounds(call, [min, max]);
    set(call, recorder, DynamicState::DepthBounds).tests.depth_bounds = [min, max];
    Ok(())
}

pub fn cmd_set_stencil_test_enable(call: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(call, recorder, DynamicState::StencilTestEnable).tests.tests_stencil = enable != 0;
    Ok(())
}

pub fn cmd_set_stencil_op(
    call: &Call,
    recorder: &mut Recorder,
    faces: Faces,
    fail: vk::StencilOp,
    pass: vk::StencilOp,
    depth_fail: vk::StencilOp,
    compare: vk::CompareOp,
) -> Result<()> {
    let ops = StencilOps { fail, pass, depth_fail, compare };
    set_faces(&mut set(call, recorder, DynamicState::StencilOp).tests.stencil_ops, faces, ops);
    Ok(())
}

pub fn cmd_set_stencil_compare_mask(call: &Call, recorder: &mut Recorder, faces: Faces, mask: u32) -> Result<()> {
    set_faces(&mut set(call, recorder, DynamicState::StencilCompareMask).tests.compare_masks, faces, mask);
    Ok(())
}

pub fn cmd_set_stencil_write_mask(call: &Call, recorder: &mut Recorder, faces: Faces, mask: u32) -> Result<()> {
    set_faces(&mut set(call, recorder, DynamicState::StencilWriteMask).tests.write_masks, faces, mask);
    Ok(())
}

pub fn cmd_set_stencil_reference(call: &Call, recorder: &mut Recorder, faces: Faces, reference: u32) -> Result<()> {
    set_faces(&mut set(call, recorder, DynamicState::StencilReference).tests.references, faces, reference);
    Ok(())
}

pub fn cmd_set_blend_constants(call: &Call, recorder: &mut Recorder, constants: &[f32; 4]) -> Result<()> {
    set(call, recorder, DynamicState::BlendConstants).blend.constants = *constants;
    Ok(())
}

pub fn cmd_set_logic_op_ext(call: &Call, recorder: &mut Recorder, op: vk::LogicOp) -> Result<()> {
    set(call, recorder, DynamicState::LogicOp).blend.logic_op = op;
    Ok(())
}

pub fn cmd_bind_index_buffer(
    call: &Call,
    recorder: &mut Recorder,
    buffer: Option<&Arc<Buffer>>,
    offset: u64,
    kind: vk::IndexType,
) -> Result<()> {
    cmd_bind_index_buffer2_khr(call, recorder, buffer, offset, vk::WHOLE_SIZE, kind)
}

pub fn cmd_bind_index_buffer2_khr(
    call: &Call,
    recorder: &mut Recorder,
    buffer: Option<&Arc<Buffer>>,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) -> Result<()> {
    let (buffer, bytes) = vertex_buffers::bind_indices(call, buffer, offset, size, kind)?;
    recorder.hold(buffer);
    recorder.state.graphics.indices =
        Some(IndexBinding { source: BoundBytes::new(buffer.clone(), offset, size), bytes });
    Ok(())
}

pub fn cmd_bind_vertex_buffers(
    call: &Call,
    recorder: &mut Recorder,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
) -> Result<()> {
    bind_vertex_buffers(call, recorder, first, buffers, offsets, |_| Some(vk::WHOLE_SIZE), &[])
}

pub fn cmd_bind_vertex_buffers2(
    call: &Call,
    recorder: &mut Recorder,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
    sizes: &[u64],
    strides: &[u64],
) -> Result<()> {
    validate::command_feature(call, DynamicState::VertexStride);
    bind_vertex_buffers(call, recorder, first, buffers, offsets, |index| sizes.get(index).copied(), strides)
}

fn bind_vertex_buffers(
    call: &Call,
    recorder: &mut Recorder,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
    size_at: impl Fn(usize) -> Option<u64>,
    strides: &[u64],
) -> Result<()> {
    vertex_buffers::binding_numbers(call, first, buffers.len())?;
    for (index, (&handle, &offset)) in buffers.iter().zip(offsets).enumerate() {
        let buffer = call.get_optional(handle)?;
        let size = size_at(index);
        let stride = strides.get(index).copied();
        vertex_buffers::bind_vertices(&call.element("pBuffers", index), buffer.as_deref(), offset, size, stride)?;
        buffer.iter().for_each(|buffer| recorder.hold(buffer));
        let source = buffer.map(|buffer| BoundBytes::new(buffer, offset, size.unwrap_or(vk::WHOLE_SIZE)));
        let stride = stride.map(|stride| stride.try_into().unwrap_or(u32::MAX));
        recorder.state.graphics.bind_vertices(first as usize + index, VertexBinding { source, stride });
    }
    Ok(())
}
