//! Barriers and event commands, in both forms.
//!
//! Outside a render pass, a queue finishes each command before it starts the next, so a barrier has no memory to order.

use super::In;
use super::image_commands::image_barrier;
use crate::call::{Call, Result};
use crate::command::Recorder;
use crate::object::Object;
use crate::queue::{Event, Releases, SetEvent, Signal, Transfer, TransferHalf, WaitEvents};
use crate::registry::{Feature, commands};
use crate::validate;
use crate::validate::barrier::Scopes;
use crate::validate::stages::{self, widen, widen_access};
use ash::vk::{self, PipelineStageFlags as Stages};
use std::sync::Arc;

const NO_TRANSFER: (u32, u32) = (vk::QUEUE_FAMILY_IGNORED, vk::QUEUE_FAMILY_IGNORED);

/// The barriers of a command of the older form, which share its stages.
struct OldBarriers<'a> {
    stages: (Stages, Stages),
    memory: &'a [In<vk::MemoryBarrier<'static>>],
    buffers: &'a [In<vk::BufferMemoryBarrier<'static>>],
    images: &'a [In<vk::ImageMemoryBarrier<'static>>],
}

impl OldBarriers<'_> {
    fn record(&self, call: &Call, recorder: &mut Recorder) -> Result<()> {
        let (source, target) = (widen(self.stages.0), widen(self.stages.1));
        stages::mask(&call.field("srcStageMask"), source, recorder.queue_flags);
        stages::mask(&call.field("dstStageMask"), target, recorder.queue_flags);
        let scopes = |from, to, families| Scopes {
            source: (source, widen_access(from)),
            target: (target, widen_access(to)),
            families,
            has_own_stages: false,
        };
        for (index, it) in self.memory.iter().enumerate() {
            let scopes = scopes(it.src_access_mask, it.dst_access_mask, NO_TRANSFER);
            validate::barrier::scopes(&call.element("pMemoryBarriers", index), recorder, &scopes);
        }
        for (index, it) in self.buffers.iter().enumerate() {
            let scopes =
                scopes(it.src_access_mask, it.dst_access_mask, (it.src_queue_family_index, it.dst_queue_family_index));
            buffer_barrier(
                &call.element("pBufferMemoryBarriers", index),
                recorder,
                &scopes,
                it.buffer,
                it.offset,
                it.size,
            )?;
        }
        for (index, it) in self.images.iter().enumerate() {
            let scopes =
                scopes(it.src_access_mask, it.dst_access_mask, (it.src_queue_family_index, it.dst_queue_family_index));
            let call = &call.element("pImageMemoryBarriers", index);
            image_barrier(call, recorder, &scopes, it.image, [it.old_layout, it.new_layout], &it.subresource_range)?;
        }
        Ok(())
    }
}

/// The scopes of a barrier of the newer form.
macro_rules! own_scopes {
    ($barrier:ident, $families:expr) => {
        Scopes {
            source: ($barrier.src_stage_mask, $barrier.src_access_mask),
            target: ($barrier.dst_stage_mask, $barrier.dst_access_mask),
            families: $families,
            has_own_stages: true,
        }
    };
}

fn record_dependency(call: &Call, recorder: &mut Recorder, info: &In<vk::DependencyInfo>) -> Result<()> {
    validate::barrier::dependency_flags(call, recorder, info.dependency_flags);
    for (index, it) in info.memory_barriers().iter().enumerate() {
        let call = &call.element("pMemoryBarriers", index).within("VkMemoryBarrier2");
        validate::barrier::scopes(call, recorder, &own_scopes!(it, NO_TRANSFER));
    }
    for (index, it) in info.buffer_memory_barriers().iter().enumerate() {
        let call = &call.element("pBufferMemoryBarriers", index).within("VkBufferMemoryBarrier2");
        let scopes = own_scopes!(it, (it.src_queue_family_index, it.dst_queue_family_index));
        buffer_barrier(call, recorder, &scopes, it.buffer, it.offset, it.size)?;
    }
    for (index, it) in info.image_memory_barriers().iter().enumerate() {
        let call = &call.element("pImageMemoryBarriers", index).within("VkImageMemoryBarrier2");
        let scopes = own_scopes!(it, (it.src_queue_family_index, it.dst_queue_family_index));
        image_barrier(call, recorder, &scopes, it.image, [it.old_layout, it.new_layout], &it.subresource_range)?;
    }
    Ok(())
}

/// Records the half of an ownership transfer within the device that a barrier is, if it is one.
pub(super) fn record_transfer<T: Object>(
    call: &Call,
    recorder: &mut Recorder,
    resource: Arc<T>,
    releases: fn(&T) -> &Releases,
    scopes: &Scopes,
    transfer: Transfer,
) {
    let (families @ (from, to), own) = (scopes.families, recorder.queue_family);
    let is_within_device = (from.max(to) as usize) < call.device().gpu.profile.queue_families.len();
    // Setting an event repeats the barriers of the wait for it, and they take effect once.
    if from != to && is_within_device && [from, to].contains(&own) && !call.is(&commands::CMD_SET_EVENT2) {
        recorder.push(call, TransferHalf { resource, releases, families, transfer, acquires: to == own });
    }
}

fn buffer_barrier(
    call: &Call,
    recorder: &mut Recorder,
    scopes: &Scopes,
    buffer: vk::Buffer,
    offset: u64,
    size: u64,
) -> Result<()> {
    let buffer = call.get(buffer)?;
    validate::barrier::scopes(call, recorder, scopes);
    validate::barrier::buffer(call, &buffer, offset, size, scopes);
    recorder.hold(&buffer);
    if !buffer.is_concurrent {
        let bytes = offset..offset.saturating_add(size).min(buffer.size);
        record_transfer(call, recorder, buffer.clone(), |it| &it.releases, scopes, Transfer::Buffer { bytes });
    }
    Ok(())
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_pipeline_barrier(
    call: &Call,
    recorder: &mut Recorder,
    source: Stages,
    target: Stages,
    flags: vk::DependencyFlags,
    memory: &[In<vk::MemoryBarrier<'static>>],
    buffers: &[In<vk::BufferMemoryBarrier<'static>>],
    images: &[In<vk::ImageMemoryBarrier<'static>>],
) -> Result<()> {
    validate::barrier::dependency_flags(call, recorder, flags);
    super::pass::barrier::order(call, recorder);
    OldBarriers { stages: (source, target), memory, buffers, images }.record(call, recorder)
}

pub fn cmd_pipeline_barrier2(call: &Call, recorder: &mut Recorder, info: &In<vk::DependencyInfo>) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    super::pass::barrier::order(call, recorder);
    record_dependency(&call.field("pDependencyInfo"), recorder, info)
}

pub fn cmd_set_event(call: &Call, recorder: &mut Recorder, event: &Arc<Event>, mask: Stages) -> Result<()> {
    stages::mask(&call.field("stageMask"), widen(mask), recorder.queue_flags);
    change_event(call, recorder, event, Some(Signal::after(widen(mask))))
}

pub fn cmd_set_event2(
    call: &Call,
    recorder: &mut Recorder,
    event: &Arc<Event>,
    info: &In<vk::DependencyInfo>,
) -> Result<()> {
    cmd_pipeline_barrier2(call, recorder, info)?;
    change_event(call, recorder, event, Some(signal(info)))
}

fn signal(info: &In<vk::DependencyInfo>) -> Signal {
    let memory = info.memory_barriers().iter().map(|it| it.src_stage_mask);
    let buffers = info.buffer_memory_barriers().iter().map(|it| it.src_stage_mask);
    let images = info.image_memory_barriers().iter().map(|it| it.src_stage_mask);
    Signal {
        stages: memory.chain(buffers).chain(images).fold(vk::PipelineStageFlags2::NONE, |all, stages| all | stages),
        barriers: [info.memory_barrier_count, info.buffer_memory_barrier_count, info.image_memory_barrier_count],
    }
}

pub fn cmd_reset_event(call: &Call, recorder: &mut Recorder, event: &Arc<Event>, mask: Stages) -> Result<()> {
    cmd_reset_event2(call, recorder, event, widen(mask))
}

pub fn cmd_reset_event2(
    call: &Call,
    recorder: &mut Recorder,
    event: &Arc<Event>,
    mask: vk::PipelineStageFlags2,
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    stages::mask(&call.field("stageMask"), mask, recorder.queue_flags);
    change_event(call, recorder, event, None)
}

fn change_event(call: &Call, recorder: &mut Recorder, event: &Arc<Event>, signal: Option<Signal>) -> Result<()> {
    recorder.hold(event);
    recorder.push(call, SetEvent { event: event.clone(), signal });
    Ok(())
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_wait_events(
    call: &Call,
    recorder: &mut Recorder,
    events: &[vk::Event],
    source: Stages,
    target: Stages,
    memory: &[In<vk::MemoryBarrier<'static>>],
    buffers: &[In<vk::BufferMemoryBarrier<'static>>],
    images: &[In<vk::ImageMemoryBarrier<'static>>],
) -> Result<()> {
    validate::pass::barrier::wait(call, recorder, widen(source));
    wait_for_events(call, recorder, events, std::iter::repeat(Signal::after(widen(source))))?;
    OldBarriers { stages: (source, target), memory, buffers, images }.record(call, recorder)
}

pub fn cmd_wait_events2(
    call: &Call,
    recorder: &mut Recorder,
    events: &[vk::Event],
    infos: &[In<vk::DependencyInfo>],
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    wait_for_events(call, recorder, events, infos.iter().map(signal))?;
    infos
        .iter()
        .enumerate()
        .try_for_each(|(index, info)| record_dependency(&call.element("pDependencyInfos", index), recorder, info))
}

fn wait_for_events(
    call: &Call,
    recorder: &mut Recorder,
    events: &[vk::Event],
    expected: impl Iterator<Item = Signal>,
) -> Result<()> {
    let events = events.iter().map(|event| call.get(*event)).collect::<Result<Vec<_>>>()?;
    events.iter().for_each(|event| recorder.hold(event));
    super::pass::barrier::order(call, recorder);
    recorder.push(call, WaitEvents(events.into_iter().zip(expected).collect()));
    Ok(())
}
