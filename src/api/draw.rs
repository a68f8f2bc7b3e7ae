//! Draw commands.

use super::draw_state::record_draw;
use crate::call::Call;
use crate::execute::commands::draw_source::{DrawParameters, DrawSource, IndirectDraws};
use crate::objects::buffer::Buffer;
use crate::record::Recorder;
use crate::report::Result;
use crate::validate::draw as validate;
use ash::vk;
use std::sync::Arc;

pub fn cmd_draw(
    call: &Call,
    recorder: &mut Recorder,
    count: u32,
    instances: u32,
    first: u32,
    first_instance: u32,
) -> Result<()> {
    let parameters = DrawParameters { count, instances, first, vertex_offset: 0, first_instance };
    record_draw(call, recorder, false, DrawSource::One(parameters))
}

pub fn cmd_draw_indexed(
    call: &Call,
    recorder: &mut Recorder,
    count: u32,
    instances: u32,
    first: u32,
    vertex_offset: i32,
    first_instance: u32,
) -> Result<()> {
    record_draw(
        call,
        recorder,
        true,
        DrawSource::One(DrawParameters { count, instances, first, vertex_offset, first_instance }),
    )
}

/// # Safety
/// Unless it is null, `infos` must lead to `count` structures that lie `stride` bytes apart.
pub unsafe fn cmd_draw_multi_ext(
    call: &Call,
    recorder: &mut Recorder,
    count: u32,
    infos: *const vk::MultiDrawInfoEXT,
    instances: u32,
    first_instance: u32,
    stride: u32,
) -> Result<()> {
    let parameters = |info: vk::MultiDrawInfoEXT| DrawParameters {
        count: info.vertex_count,
        instances,
        first: info.first_vertex,
        vertex_offset: 0,
        first_instance,
    };
    // SAFETY: the caller's contract.
    let source = unsafe { many(call, recorder, infos, count, stride, parameters) }?;
    record_draw(call, recorder, false, source)
}

/// # Safety
/// As for [`cmd_draw_multi_ext`].
#[allow(clippy::too_many_arguments, reason = "they are those of the command")]
pub unsafe fn cmd_draw_multi_indexed_ext(
    call: &Call,
    recorder: &mut Recorder,
    count: u32,
    infos: *const vk::MultiDrawIndexedInfoEXT,
    instances: u32,
    first_instance: u32,
    stride: u32,
    shared_offset: Option<&i32>,
) -> Result<()> {
    let parameters = |info: vk::MultiDrawIndexedInfoEXT| {
        let vertex_offset = shared_offset.copied().unwrap_or(info.vertex_offset);
        DrawParameters { count: info.index_count, instances, first: info.first_index, vertex_offset, first_instance }
    };
    // SAFETY: the caller's contract.
    let source = unsafe { many(call, recorder, infos, count, stride, parameters) }?;
    record_draw(call, recorder, true, source)
}

/// # Safety
/// As for [`cmd_draw_multi_ext`].
unsafe fn many<T>(
    call: &Call,
    recorder: &mut Recorder,
    infos: *const T,
    count: u32,
    stride: u32,
    parameters: impl Fn(T) -> DrawParameters,
) -> Result<DrawSource> {
    validate::many(call, count, infos.is_null(), stride, size_of::<T>())?;
    recorder.add_payload(count as usize * size_of::<T>());
    // SAFETY: the caller's contract.
    let read = |index: usize| unsafe { infos.wrapping_byte_add(index * stride as usize).read_unaligned() };
    Ok(DrawSource::Many((0..count as usize).map(read).map(parameters).collect()))
}

pub fn cmd_draw_indirect(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &Arc<Buffer>,
    offset: u64,
    count: u32,
    stride: u32,
) -> Result<()> {
    indirect(call, recorder, false, IndirectDraws { buffer: buffer.clone(), offset, stride, count, counter: None })
}

pub fn cmd_draw_indexed_indirect(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &Arc<Buffer>,
    offset: u64,
    count: u32,
    stride: u32,
) -> Result<()> {
    indirect(call, recorder, true, IndirectDraws { buffer: buffer.clone(), offset, stride, count, counter: None })
}

#[allow(clippy::too_many_arguments, reason = "they are those of the command")]
pub fn cmd_draw_indirect_count(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &Arc<Buffer>,
    offset: u64,
    counter: &Arc<Buffer>,
    counter_offset: u64,
    count: u32,
    stride: u32,
) -> Result<()> {
    let counter = Some((counter.clone(), counter_offset));
    indirect(call, recorder, false, IndirectDraws { buffer: buffer.clone(), offset, stride, count, counter })
}

#[allow(clippy::too_many_arguments, reason = "they are those of the command")]
pub fn cmd_draw_indexed_indirect_count(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &Arc<Buffer>,
    offset: u64,
    counter: &Arc<Buffer>,
    counter_offset: u64,
    count: u32,
    stride: u32,
) -> Result<()> {
    let counter = Some((counter.clone(), counter_offset));
    indirect(call, recorder, true, IndirectDraws { buffer: buffer.clone(), offset, stride, count, counter })
}

fn indirect(call: &Call, recorder: &mut Recorder, is_indexed: bool, indirect: IndirectDraws) -> Result<()> {
    validate::indirect(call, &indirect, DrawParameters::size(is_indexed))?;
    recorder.hold(&indirect.buffer);
    indirect.counter.iter().for_each(|(buffer, _)| recorder.hold(buffer));
    record_draw(call, recorder, is_indexed, DrawSource::Indirect(Box::new(indirect)))
}
