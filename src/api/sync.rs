//! Fences, semaphores and events on the host.

use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed};
use crate::input::In;
use crate::lock::Lock;
use crate::objects::sync::{Event, Fence, Point, Semaphore, SemaphoreValue, Signal};
use crate::report::Result;
use crate::validate;
use ash::vk;
use smallvec::SmallVec;
use std::sync::Arc;

pub fn create_fence(
    call: &Call,
    device: &Device,
    info: &In<vk::FenceCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Fence,
) -> Result<()> {
    validate::sync::create_fence(call, info);
    *handle = device
        .create(call, allocator, |base| Ok(Fence::new(base, info.flags.contains(vk::FenceCreateFlags::SIGNALED))))?
        .handle();
    Ok(())
}

pub fn reset_fences(call: &Call, device: &Device, handles: &[vk::Fence]) -> Result<()> {
    for (index, handle) in handles.iter().enumerate() {
        let fence = call.get(*handle)?;
        validate::sync::reset_fence(&call.element("pFences", index), &fence);
        device.hazards().inspect(|hazards| hazards.host_resets_fence(&fence));
        fence.reset();
    }
    Ok(())
}

pub fn get_fence_status(call: &Call, device: &Device, fence: &Arc<Fence>) -> Result<vk::Result> {
    let is_signalled = await_fences(call, device, std::slice::from_ref(fence), true, 0)?;
    Ok(if is_signalled { vk::Result::SUCCESS } else { vk::Result::NOT_READY })
}

pub fn wait_for_fences(
    call: &Call,
    device: &Device,
    handles: &[vk::Fence],
    all: vk::Bool32,
    timeout: u64,
) -> Result<vk::Result> {
    let fences = handles.iter().map(|fence| call.get(*fence)).collect::<Result<SmallVec<[_; 2]>>>()?;
    let all = all != vk::FALSE;
    if !holds(&fences, all, |fence| fence.is_known_signalled()) && device.injected_timeout(call, timeout) {
        return Ok(vk::Result::TIMEOUT);
    }
    await_fences(call, device, &fences, all, timeout).map(wait_result)
}

fn await_fences(call: &Call, device: &Device, fences: &[Arc<Fence>], all: bool, timeout: u64) -> Result<bool> {
    if timeout == 0 {
        device.before_poll();
    }
    let is_met =
        device.scheduler.wait(call, timeout, |timeline| holds(fences, all, |fence| timeline.has_signalled(fence)))?;
    if is_met {
        let pending = fences.iter().filter_map(|fence| fence.stands_for());
        let reached: SmallVec<[Point; 2]> = match all {
            true => pending.collect(),
            false => {
                device.scheduler.inspect(|timeline| pending.filter(|point| timeline.has_reached(*point)).collect())
            }
        };
        device.scheduler.observe(call, reached);
        if let Some(hazards) = device.hazards() {
            fences.iter().for_each(|fence| hazards.host_sees_signalled(fence));
        }
    }
    Ok(is_met)
}

fn holds<T>(items: &[T], all: bool, test: impl Fn(&T) -> bool) -> bool {
    if all || items.is_empty() { items.iter().all(test) } else { items.iter().any(test) }
}

fn wait_result(is_met: bool) -> vk::Result {
    if is_met { vk::Result::SUCCESS } else { vk::Result::TIMEOUT }
}

pub fn create_semaphore(
    call: &Call,
    device: &Device,
    info: &In<vk::SemaphoreCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Semaphore,
) -> Result<()> {
    let typed = info.next::<vk::SemaphoreTypeCreateInfo>();
    let is_timeline = typed.is_some_and(|it| it.semaphore_type == vk::SemaphoreType::TIMELINE);
    let initial = typed.map_or(0, |it| it.initial_value);
    validate::sync::create_semaphore(call, info, is_timeline, initial);
    *handle = device.create(call, allocator, |base| Ok(Semaphore::new(base, is_timeline.then_some(initial))))?.handle();
    Ok(())
}

pub fn get_semaphore_counter_value(call: &Call, device: &Device, semaphore: &Semaphore, value: &mut u64) -> Result<()> {
    validate::sync::timeline(call, semaphore)?;
    device.before_poll();
    *value = semaphore.value();
    device.scheduler.observe(call, semaphore.observe(*value));
    device.scheduler.poll_loss(call)
}

pub fn wait_semaphores(
    call: &Call,
    device: &Device,
    info: &In<vk::SemaphoreWaitInfo>,
    timeout: u64,
) -> Result<vk::Result> {
    let wait = |(handle, value): (&vk::Semaphore, &u64)| {
        let semaphore = call.get(*handle)?;
        validate::sync::timeline(call, &semaphore).map(|()| SemaphoreValue { semaphore, value: *value })
    };
    let waits = info.semaphores().iter().zip(info.values()).map(wait).collect::<Result<SmallVec<[_; 2]>>>()?;
    let all = !info.flags.contains(vk::SemaphoreWaitFlags::ANY);
    if !holds(&waits, all, |it| it.semaphore.observed_value() >= it.value) && device.injected_timeout(call, timeout) {
        return Ok(vk::Result::TIMEOUT);
    }
    if timeout == 0 {
        device.before_poll();
    }
    let is_met =
        device.scheduler.wait_for_values(call, timeout, &waits, |_| holds(&waits, all, SemaphoreValue::is_reached))?;
    if is_met {
        device
            .scheduler
            .observe(call, waits.iter().filter(|it| it.is_reached()).flat_map(|it| it.semaphore.observe(it.value)));
    }
    Ok(wait_result(is_met))
}

pub fn signal_semaphore(call: &Call, device: &Device, info: &In<vk::SemaphoreSignalInfo>) -> Result<()> {
    let semaphore = call.get(info.semaphore)?;
    validate::sync::host_signal(call, &semaphore, info.value)?;
    device.hazards().inspect(|hazards| hazards.host_signals(call, &semaphore, info.value));
    device.scheduler.signal(|| semaphore.signal(info.value, None));
    Ok(())
}

pub fn create_event(
    call: &Call,
    device: &Device,
    info: &In<vk::EventCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Event,
) -> Result<()> {
    let is_device_only = info.flags.contains(vk::EventCreateFlags::DEVICE_ONLY);
    *handle =
        device.create(call, allocator, |base| Ok(Event { base, is_device_only, state: Lock::default() }))?.handle();
    Ok(())
}

pub fn get_event_status(call: &Call, device: &Device, event: &Event) -> Result<vk::Result> {
    validate::sync::host_event(call, event);
    device.before_poll();
    let state = *event.state.lock();
    if state.set_by.is_none() {
        return device.scheduler.poll_loss(call).map(|()| vk::Result::EVENT_RESET);
    }
    device.hazards().inspect(|hazards| hazards.host_sees_set(event));
    // The rest of the batch that set the event may still be running.
    device.scheduler.observe(call, state.changed_at.map(Point::earlier));
    if let Some((host, batch)) = device.engine.host.as_ref().zip(state.changed_at) {
        host.observe_part_of(call, batch);
    }
    device.scheduler.check_alive(call).map(|()| vk::Result::EVENT_SET)
}

pub fn set_event(call: &Call, device: &Device, event: &Event) -> Result<()> {
    validate::sync::host_event(call, event);
    device.hazards().inspect(|hazards| hazards.host_sets(call, event));
    device
        .scheduler
        .signal(|| event.change(call.context.command, Some(Signal::after(vk::PipelineStageFlags2::HOST)), None));
    Ok(())
}

pub fn reset_event(call: &Call, device: &Device, event: &Event) -> Result<()> {
    validate::sync::host_event(call, event);
    device.hazards().inspect(|hazards| hazards.host_resets(event));
    event.change(call.context.command, None, None);
    Ok(())
}
