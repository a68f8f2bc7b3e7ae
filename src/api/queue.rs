//! Submitting to queues, and waiting for them.
//!
//! A command buffer or a wait that breaks a rule is left out, and the rest of the submission goes
//! ahead: the application will still wait for its fence and semaphores.

use crate::call::Call;
use crate::device::{Device, OfDevice};
use crate::execute::{Batch, Queue, StagedSemaphore, Work};
use crate::input::In;
use crate::objects::sync::Fence;
use crate::report::Result;
use crate::validate::{self, stages};
use ash::vk;
use mofette_registry::Feature;
use smallvec::SmallVec;
use std::sync::Arc;

pub fn queue_submit(
    call: &Call,
    queue: &Arc<Queue>,
    infos: &[In<vk::SubmitInfo>],
    fence: Option<&Arc<Fence>>,
) -> Result<()> {
    submit(call, queue, infos, fence, |call, batch, info| {
        validate::queue::parallel_arrays(call, info)?;
        let values = info.next::<vk::TimelineSemaphoreSubmitInfo>();
        let (wait_values, signal_values) =
            values.map_or((&[][..], &[][..]), |it| (it.wait_semaphore_values(), it.signal_semaphore_values()));
        for (index, (semaphore, mask)) in info.wait_semaphores().iter().zip(info.wait_dst_stage_mask()).enumerate() {
            stages::mask(&call.element("pWaitDstStageMask", index), stages::widen(*mask), queue.flags);
            let value = wait_values.get(index).copied().unwrap_or(0);
            let wait = validate::queue::wait(&call.element("pWaitSemaphores", index), call.get(*semaphore)?, value);
            batch.waits.extend(wait.map(|target| StagedSemaphore { target, stages: stages::widen(*mask) }));
        }
        for (index, semaphore) in info.signal_semaphores().iter().enumerate() {
            let value = signal_values.get(index).copied().unwrap_or(0);
            let signal =
                validate::queue::signal(&call.element("pSignalSemaphores", index), call.get(*semaphore)?, value);
            batch.signals.extend(signal.map(StagedSemaphore::around_all_commands));
        }
        let added = info.command_buffers().iter().enumerate();
        added
            .map(|(index, buffer)| add_work(&call.element("pCommandBuffers", index), queue, batch, *buffer))
            .fold(Ok(()), Result::and)
    })
}

pub fn queue_submit2(
    call: &Call,
    queue: &Arc<Queue>,
    infos: &[In<vk::SubmitInfo2>],
    fence: Option<&Arc<Fence>>,
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    submit(call, queue, infos, fence, |call, batch, info| {
        validate::queue::protected(call, info.flags.contains(vk::SubmitFlags::PROTECTED));
        let semaphore = |call: &Call, info: &vk::SemaphoreSubmitInfo| {
            validate::queue::device_index(call, info.device_index);
            call.get(info.semaphore)
        };
        for (index, wait) in info.wait_semaphore_infos().iter().enumerate() {
            let call = &call.element("pWaitSemaphoreInfos", index);
            stages::mask(&call.field("stageMask"), wait.stage_mask, queue.flags);
            let target = validate::queue::wait(call, semaphore(call, wait)?, wait.value);
            batch.waits.extend(target.map(|target| StagedSemaphore { target, stages: wait.stage_mask }));
        }
        for (index, signal) in info.signal_semaphore_infos().iter().enumerate() {
            let call = &call.element("pSignalSemaphoreInfos", index);
            stages::signal_mask(&call.field("stageMask"), signal.stage_mask, queue.flags);
            let semaphore = semaphore(call, signal)?;
            validate::queue::signal_after_waits(call, &batch.waits, &semaphore, signal.value);
            let target = validate::queue::signal(call, semaphore, signal.value);
            batch.signals.extend(target.map(|target| StagedSemaphore { target, stages: signal.stage_mask }));
        }
        let add = |(index, it): (usize, &In<vk::CommandBufferSubmitInfo>)| {
            let call = &call.element("pCommandBufferInfos", index);
            validate::device::device_mask(call, it.device_mask);
            add_work(call, queue, batch, it.command_buffer)
        };
        info.command_buffer_infos().iter().enumerate().map(add).fold(Ok(()), Result::and)
    })
}

fn submit<Info>(
    call: &Call,
    queue: &Arc<Queue>,
    infos: &[Info],
    fence: Option<&Arc<Fence>>,
    fill: impl Fn(&Call, &mut Batch, &Info) -> Result<()>,
) -> Result<()> {
    let device = queue.own_device();
    let scheduler = &device.scheduler;
    scheduler.check_alive(call)?;
    if let Some(outcome) = device.injected_loss(call) {
        return outcome;
    }
    call.need_room(0)?;
    fence.into_iter().for_each(|fence| validate::queue::fence(call, fence));
    let mut outcome = Ok(());
    for index in 0..infos.len().max(fence.iter().len()) {
        let mut batch = Batch::new(call, queue, device.next_holder_number());
        if let Some(info) = infos.get(index) {
            outcome = outcome.and(fill(&call.element("pSubmits", index), &mut batch, info));
        }
        validate::pass::suspension::batch(&call.element("pSubmits", index), &batch.work);
        batch.fence = fence.filter(|_| index + 1 >= infos.len()).cloned();
        device.hazards().inspect(|hazards| hazards.submit(call, &mut batch));
        scheduler.submit(batch);
    }
    outcome
}

fn add_work(call: &Call, queue: &Queue, batch: &mut Batch, handle: vk::CommandBuffer) -> Result<()> {
    let buffer = call.get(handle)?;
    let is_repeated = !buffer.base.is_new_to(batch.number);
    let recording = validate::queue::command_buffer(call, queue, &buffer, is_repeated)?;
    recording.note_submitted();
    batch.work.push(Work { command_buffer: Some(buffer), recording });
    Ok(())
}

/// No queue family has sparse binding.
pub fn queue_bind_sparse(call: &Call, _: &Queue, _: &[In<vk::BindSparseInfo>], _: Option<&Arc<Fence>>) -> Result<()> {
    rules! { call, ["vkQueueBindSparse"], [];
        refuse "queuetype" if true => "the queue's family lacks SPARSE_BINDING";
    }
    Ok(())
}

pub fn queue_wait_idle(call: &Call, queue: &Queue) -> Result<()> {
    let device = queue.own_device();
    let scheduler = &device.scheduler;
    device.hazards().inspect(|hazards| hazards.host_sees_idle(queue.line..queue.line + 1));
    scheduler.wait_for_points(call, scheduler.inspect(|timeline| timeline.ends().nth(queue.line)).as_slice())
}

pub fn device_wait_idle(call: &Call, device: &Device) -> Result<()> {
    let ends: SmallVec<[_; 4]> = device.scheduler.inspect(|timeline| timeline.ends().collect());
    device.hazards().inspect(|hazards| hazards.host_sees_idle(0..ends.len()));
    device.scheduler.wait_for_points(call, &ends)
}
