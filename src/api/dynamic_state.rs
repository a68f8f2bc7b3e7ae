//! Dynamic state, and vertex and index buffers.

use crate::call::Call;
use crate::execute::commands::draw_source::{BufferRange, IndexBinding};
use crate::objects::buffer::Buffer;
use crate::objects::graphics::Values;
use crate::record::{Recorder, VertexBinding};
use crate::report::Result;
use crate::validate::dynamic_state as validate;
use ash::vk::{self, Bool32, DynamicState as Dynamic};
use mofette_raster::{DepthBias, Stipple};
use std::sync::Arc;

fn set(recorder: &mut Recorder, state: Dynamic, change: impl FnOnce(&mut Values)) -> Result<()> {
    change(recorder.state.graphics.change(state));
    Ok(())
}

fn set_faces(
    recorder: &mut Recorder,
    state: Dynamic,
    faces: vk::StencilFaceFlags,
    change: impl Fn(&mut vk::StencilOpState),
) -> Result<()> {
    let all = [vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK];
    set(recorder, state, |values| {
        values.stencil.iter_mut().zip(all).filter(|(_, face)| faces.contains(*face)).for_each(|(face, _)| change(face));
    })
}

fn overwrite<T: Copy>(list: &mut Vec<Option<T>>, first: u32, items: &[T]) {
    list.resize(list.len().max(first as usize + items.len()), None);
    list[first as usize..].iter_mut().zip(items).for_each(|(known, item)| *known = Some(*item));
}

pub fn cmd_set_viewport(call: &Call, recorder: &mut Recorder, first: u32, viewports: &[vk::Viewport]) -> Result<()> {
    validate::viewport_range(call, first, viewports.len())?;
    validate::viewports(call, viewports);
    set(recorder, Dynamic::VIEWPORT, |values| overwrite(&mut values.viewports, first, viewports))
}

pub fn cmd_set_viewport_with_count(call: &Call, recorder: &mut Recorder, viewports: &[vk::Viewport]) -> Result<()> {
    validate::viewport_range(call, 0, viewports.len())?;
    validate::viewports(call, viewports);
    set(recorder, Dynamic::VIEWPORT_WITH_COUNT, |values| {
        overwrite(&mut values.viewports, 0, viewports);
        values.viewport_count = viewports.len();
    })
}

pub fn cmd_set_scissor(call: &Call, recorder: &mut Recorder, first: u32, scissors: &[vk::Rect2D]) -> Result<()> {
    validate::viewport_range(call, first, scissors.len())?;
    validate::scissors(call, scissors);
    set(recorder, Dynamic::SCISSOR, |values| overwrite(&mut values.scissors, first, scissors))
}

pub fn cmd_set_scissor_with_count(call: &Call, recorder: &mut Recorder, scissors: &[vk::Rect2D]) -> Result<()> {
    validate::viewport_range(call, 0, scissors.len())?;
    validate::scissors(call, scissors);
    set(recorder, Dynamic::SCISSOR_WITH_COUNT, |values| {
        overwrite(&mut values.scissors, 0, scissors);
        values.scissor_count = scissors.len();
    })
}

pub fn cmd_set_primitive_topology(_: &Call, recorder: &mut Recorder, topology: vk::PrimitiveTopology) -> Result<()> {
    set(recorder, Dynamic::PRIMITIVE_TOPOLOGY, |values| values.topology = topology)
}

pub fn cmd_set_primitive_restart_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::PRIMITIVE_RESTART_ENABLE, |values| values.restart = enable != 0)
}

/// The command comes with its extension, but there is no tessellation for it to act on.
pub fn cmd_set_patch_control_points_ext(call: &Call, _: &mut Recorder, _: u32) -> Result<()> {
    validate::patch_control_points(call);
    Ok(())
}

pub fn cmd_set_rasterizer_discard_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::RASTERIZER_DISCARD_ENABLE, |values| values.discard = enable != 0)
}

pub fn cmd_set_cull_mode(_: &Call, recorder: &mut Recorder, mode: vk::CullModeFlags) -> Result<()> {
    set(recorder, Dynamic::CULL_MODE, |values| values.cull_mode = mode)
}

pub fn cmd_set_front_face(_: &Call, recorder: &mut Recorder, face: vk::FrontFace) -> Result<()> {
    set(recorder, Dynamic::FRONT_FACE, |values| values.front_face = face)
}

pub fn cmd_set_line_width(call: &Call, recorder: &mut Recorder, width: f32) -> Result<()> {
    validate::line_width(call, width);
    set(recorder, Dynamic::LINE_WIDTH, |values| values.line_width = width)
}

pub fn cmd_set_line_stipple_khr(call: &Call, recorder: &mut Recorder, factor: u32, pattern: u16) -> Result<()> {
    validate::stipple_factor(call, factor);
    set(recorder, Dynamic::LINE_STIPPLE_KHR, |values| values.stipple = Stipple { factor, pattern })
}

pub fn cmd_set_depth_bias_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::DEPTH_BIAS_ENABLE, |values| values.has_depth_bias = enable != 0)
}

pub fn cmd_set_depth_bias(call: &Call, recorder: &mut Recorder, constant: f32, clamp: f32, slope: f32) -> Result<()> {
    validate::depth_bias_clamp(call, clamp);
    set(recorder, Dynamic::DEPTH_BIAS, |values| values.depth_bias = DepthBias { constant, clamp, slope })
}

pub fn cmd_set_depth_test_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::DEPTH_TEST_ENABLE, |values| values.tests_depth = enable != 0)
}

pub fn cmd_set_depth_write_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::DEPTH_WRITE_ENABLE, |values| values.writes_depth = enable != 0)
}

pub fn cmd_set_depth_compare_op(_: &Call, recorder: &mut Recorder, op: vk::CompareOp) -> Result<()> {
    set(recorder, Dynamic::DEPTH_COMPARE_OP, |values| values.depth_compare = op)
}

pub fn cmd_set_depth_bounds_test_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::DEPTH_BOUNDS_TEST_ENABLE, |values| values.tests_depth_bounds = enable != 0)
}

pub fn cmd_set_depth_bounds(call: &Call, recorder: &mut Recorder, min: f32, max: f32) -> Result<()> {
    validate::depth_bounds(call, min, max);
    set(recorder, Dynamic::DEPTH_BOUNDS, |values| values.depth_bounds = [min, max])
}

pub fn cmd_set_stencil_test_enable(_: &Call, recorder: &mut Recorder, enable: Bool32) -> Result<()> {
    set(recorder, Dynamic::STENCIL_TEST_ENABLE, |values| values.tests_stencil = enable != 0)
}

pub fn cmd_set_stencil_op(
    _: &Call,
    recorder: &mut Recorder,
    faces: vk::StencilFaceFlags,
    fail_op: vk::StencilOp,
    pass_op: vk::StencilOp,
    depth_fail_op: vk::StencilOp,
    compare_op: vk::CompareOp,
) -> Result<()> {
    set_faces(recorder, Dynamic::STENCIL_OP, faces, |face| {
        *face = vk::StencilOpState { fail_op, pass_op, depth_fail_op, compare_op, ..*face }
    })
}

pub fn cmd_set_stencil_compare_mask(
    _: &Call,
    recorder: &mut Recorder,
    faces: vk::StencilFaceFlags,
    mask: u32,
) -> Result<()> {
    set_faces(recorder, Dynamic::STENCIL_COMPARE_MASK, faces, |face| face.compare_mask = mask)
}

pub fn cmd_set_stencil_write_mask(
    _: &Call,
    recorder: &mut Recorder,
    faces: vk::StencilFaceFlags,
    mask: u32,
) -> Result<()> {
    set_faces(recorder, Dynamic::STENCIL_WRITE_MASK, faces, |face| face.write_mask = mask)
}

pub fn cmd_set_stencil_reference(
    _: &Call,
    recorder: &mut Recorder,
    faces: vk::StencilFaceFlags,
    reference: u32,
) -> Result<()> {
    set_faces(recorder, Dynamic::STENCIL_REFERENCE, faces, |face| face.reference = reference)
}

pub fn cmd_set_blend_constants(_: &Call, recorder: &mut Recorder, constants: &[f32; 4]) -> Result<()> {
    set(recorder, Dynamic::BLEND_CONSTANTS, |values| values.blend_constants = *constants)
}

pub fn cmd_set_logic_op_ext(call: &Call, recorder: &mut Recorder, op: vk::LogicOp) -> Result<()> {
    validate::logic_op(call);
    set(recorder, Dynamic::LOGIC_OP_EXT, |values| values.logic_op = op)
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
    let (buffer, bytes) = validate::index_buffer(call, buffer, offset, size, kind)?;
    recorder.hold(buffer);
    recorder.state.graphics.indices =
        Some(IndexBinding { source: BufferRange::new(buffer.clone(), offset, size), bytes });
    Ok(())
}

pub fn cmd_bind_vertex_buffers(
    call: &Call,
    recorder: &mut Recorder,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
) -> Result<()> {
    cmd_bind_vertex_buffers2(call, recorder, first, buffers, offsets, &[], &[])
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
    validate::vertex_bindings(call, first, buffers.len())?;
    for (index, (&buffer, &offset)) in buffers.iter().zip(offsets).enumerate() {
        let (buffer, size) = (call.get_optional(buffer)?, sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE));
        let stride = strides.get(index).copied();
        validate::vertex_buffer(&call.element("pBuffers", index), buffer.as_deref(), offset, size, stride)?;
        buffer.iter().for_each(|buffer| recorder.hold(buffer));
        let source = buffer.map(|buffer| BufferRange::new(buffer, offset, size));
        let stride = stride.map(|stride| stride.try_into().unwrap_or(u32::MAX));
        recorder.state.graphics.bind_vertices(first as usize + index, VertexBinding { source, stride });
    }
    Ok(())
}
