//! Copying, filling and updating buffers.

use crate::call::Call;
use crate::execute::commands::buffer_transfer::{CopyBuffer, FillBuffer, UpdateBuffer};
use crate::input::In;
use crate::objects::buffer::Buffer;
use crate::record::Recorder;
use crate::report::Result;
use crate::validate;
use ash::vk;
use std::sync::Arc;

pub fn cmd_copy_buffer(
    call: &Call,
    recorder: &mut Recorder,
    source: &Arc<Buffer>,
    target: &Arc<Buffer>,
    regions: &[vk::BufferCopy],
) -> Result<()> {
    validate::transfer::copy(call, source, target, regions)?;
    recorder.hold(source);
    recorder.hold(target);
    recorder.add_payload(size_of_val(regions));
    recorder.push(call, CopyBuffer { source: source.clone(), target: target.clone(), regions: regions.into() });
    Ok(())
}

pub fn cmd_copy_buffer2(call: &Call, recorder: &mut Recorder, info: &In<vk::CopyBufferInfo2>) -> Result<()> {
    let plain = |it: &In<vk::BufferCopy2>| vk::BufferCopy {
        src_offset: it.src_offset,
        dst_offset: it.dst_offset,
        size: it.size,
    };
    let regions: Vec<_> = info.regions().iter().map(plain).collect();
    cmd_copy_buffer(
        &call.field("pCopyBufferInfo"),
        recorder,
        &call.get(info.src_buffer)?,
        &call.get(info.dst_buffer)?,
        &regions,
    )
}

pub fn cmd_fill_buffer(
    call: &Call,
    recorder: &mut Recorder,
    target: &Arc<Buffer>,
    offset: u64,
    size: u64,
    word: u32,
) -> Result<()> {
    let range = validate::transfer::fill(call, target, offset, size)?;
    recorder.hold(target);
    recorder.push(call, FillBuffer { target: target.clone(), range, word });
    Ok(())
}

pub fn cmd_update_buffer(
    call: &Call,
    recorder: &mut Recorder,
    target: &Arc<Buffer>,
    offset: u64,
    bytes: &[u8],
) -> Result<()> {
    validate::transfer::update(call, target, offset, bytes.len() as u64)?;
    recorder.hold(target);
    recorder.add_payload(bytes.len());
    recorder.push(call, UpdateBuffer { target: target.clone(), offset, bytes: bytes.to_vec() });
    Ok(())
}
