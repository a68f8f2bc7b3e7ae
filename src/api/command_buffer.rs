//! Command pools and the life of a command buffer.

use super::implicit::{self, Presence};
use super::pass::inheritance;
use crate::call::Call;
use crate::device::{Device, OfDevice};
use crate::handle::{Allocator, Entry, Typed};
use crate::input::In;
use crate::record::{CommandBuffer, CommandPool, Recorder};
use crate::report::Result;
use crate::validate;
use ash::vk::{self, Handle};
use std::sync::Arc;

pub fn create_command_pool(
    call: &Call,
    device: &Device,
    info: &In<vk::CommandPoolCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::CommandPool,
) -> Result<()> {
    validate::command_buffer::create_pool(call, info)?;
    *handle = device.create(call, allocator, |base| Ok(CommandPool::new(base, info, allocator)))?.handle();
    Ok(())
}

pub fn reset_command_pool(call: &Call, _: &Device, pool: &CommandPool, flags: vk::CommandPoolResetFlags) -> Result<()> {
    let releases = flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES);
    pool.buffers().iter().for_each(|buffer| reset(call, buffer, &mut buffer.recorder.lock(), releases));
    Ok(())
}

pub fn trim_command_pool(call: &Call, _: &Device, pool: &CommandPool, _: vk::CommandPoolTrimFlags) -> Result<()> {
    pool.buffers().iter().for_each(|buffer| buffer.recorder.lock().trim(call, &buffer.base));
    Ok(())
}

pub fn allocate_command_buffers(
    call: &Call,
    device: &Arc<Device>,
    info: &In<vk::CommandBufferAllocateInfo>,
    handles: &mut [vk::CommandBuffer],
) -> Result<()> {
    let pool = call.get(info.command_pool)?;
    let _claim = call.claim(&pool.base);
    let mut buffers = Vec::new();
    let allocate = |_| {
        pool.allocate(
            call,
            &device.store,
            device.engine.reach.directory.clone(),
            Entry::new(device.clone()),
            info.level == vk::CommandBufferLevel::SECONDARY,
        )
        .map(|buffer| buffers.push(buffer))
    };
    (0..handles.len())
        .try_for_each(allocate)
        .inspect_err(|_| buffers.iter().for_each(|buffer| device.destroy(call, &**buffer, None)))?;
    handles.iter_mut().zip(buffers).for_each(|(handle, buffer)| *handle = buffer.handle());
    Ok(())
}

/// # Safety
/// `first` must be null or lead to `count` handles.
pub unsafe fn free_command_buffers(
    call: &Call,
    device: &Device,
    pool: &CommandPool,
    count: u32,
    first: *const vk::CommandBuffer,
) -> Result<()> {
    let call = &call.field("pCommandBuffers");
    // SAFETY: the caller's contract.
    let handles =
        unsafe { implicit::conditional_array(call, first, count as usize, Presence::Required, implicit::anything) }?;
    for (index, handle) in handles.iter().enumerate().filter(|(_, handle)| !handle.is_null()) {
        let call = &call.index(index);
        if let Ok(buffer) = validate::command_buffer::free(call, pool, *handle) {
            super::object::destroy_checked(call, device, &*buffer, None);
        }
    }
    Ok(())
}

pub fn begin_command_buffer(call: &Call, buffer: &CommandBuffer, info: &In<vk::CommandBufferBeginInfo>) -> Result<()> {
    // SAFETY: a secondary command buffer uses the pointer.
    let inheritance = if buffer.is_secondary { unsafe { info.inheritance_info(call) }? } else { None };
    if let Some(group) = info.next::<vk::DeviceGroupCommandBufferBeginInfo>() {
        validate::device::device_mask(call, group.device_mask);
    }
    buffer.edit(call, |recorder| {
        validate::command_buffer::begin(call, buffer, &recorder.stage, info.flags, inheritance.map(|info| &**info))?;
        let inherited = inheritance.map(|given| inheritance::read(call, info.flags, given)).transpose()?;
        recorder.reset(&buffer.base);
        recorder.begin(buffer.own_device().next_holder_number(), info.flags);
        inheritance::adopt(recorder, inherited.unwrap_or_default());
        Ok(())
    })
}

pub fn end_command_buffer(call: &Call, buffer: &CommandBuffer) -> Result<()> {
    buffer.edit(call, |recorder| {
        validate::command_buffer::end(call, buffer, recorder)?;
        inheritance::finish(call, recorder);
        recorder.end()
    })
}

pub fn reset_command_buffer(call: &Call, buffer: &CommandBuffer, flags: vk::CommandBufferResetFlags) -> Result<()> {
    buffer.edit(call, |recorder| {
        reset(call, buffer, recorder, flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES))
    });
    Ok(())
}

fn reset(call: &Call, buffer: &CommandBuffer, recorder: &mut Recorder, releases: bool) {
    validate::command_buffer::reset(call, buffer);
    recorder.reset(&buffer.base);
    if releases {
        recorder.trim(call, &buffer.base);
    }
}

pub fn cmd_execute_commands(call: &Call, recorder: &mut Recorder, handles: &[vk::CommandBuffer]) -> Result<()> {
    for (index, handle) in handles.iter().enumerate() {
        let secondary = call.get(*handle)?;
        let place = &call.element("pCommandBuffers", index);
        let recording = validate::command_buffer::secondary(place, recorder, &secondary)?;
        inheritance::execute(place, recorder, &secondary, &recording)?;
        recorder.include(secondary, recording);
    }
    Ok(())
}

pub fn cmd_set_device_mask(call: &Call, _: &mut Recorder, mask: u32) -> Result<()> {
    validate::device::device_mask(call, mask);
    Ok(())
}
