//! Rules for fences, semaphores and events on the host.

use crate::call::Call;
use crate::input::In;
use crate::objects::sync::{Event, Fence, Semaphore};
use crate::report::Result;
use ash::vk;
use mofette_registry::Feature;

pub fn create_fence(call: &Call, info: &In<vk::FenceCreateInfo>) {
    let exported = info.next::<vk::ExportFenceCreateInfo>().map(|it| it.handle_types).unwrap_or_default();
    rules! { call, ["VkExportFenceCreateInfo"], [];
        report "handleTypes-01446" if !exported.is_empty() => "a fence cannot be exported as {exported:?}";
    }
}

pub fn reset_fence(call: &Call, fence: &Fence) {
    rules! { call, ["vkResetFences"], [fence];
        report "pFences-01123" if fence.pending_at().is_some()
            => "the fence was submitted, and the application has not waited for it";
    }
}

pub fn create_semaphore(call: &Call, info: &In<vk::SemaphoreCreateInfo>, is_timeline: bool, initial: u64) {
    let exported = info.next::<vk::ExportSemaphoreCreateInfo>().map(|it| it.handle_types).unwrap_or_default();
    rules! { call, ["VkSemaphoreTypeCreateInfo"], [];
        report "timelineSemaphore-03252" if is_timeline && !call.has(Feature::TimelineSemaphore)
            => "a timeline semaphore needs the feature timelineSemaphore";
        report "semaphoreType-03279" if !is_timeline && initial != 0
            => "initialValue is {initial}, but a binary semaphore has no value";
        report "VkExportSemaphoreCreateInfo-handleTypes-01124" if !exported.is_empty()
            => "a semaphore cannot be exported as {exported:?}";
    }
}

pub fn timeline(call: &Call, semaphore: &Semaphore) -> Result<()> {
    rules! { call, [], [semaphore];
        refuse "vkGetSemaphoreCounterValue-semaphore-03255 | VkSemaphoreWaitInfo-pSemaphores-03256
                | VkSemaphoreSignalInfo-semaphore-03257"
            if !semaphore.is_timeline => "the host can only use timeline semaphores, and this is a binary one";
    }
    Ok(())
}

pub fn host_signal(call: &Call, semaphore: &Semaphore, value: u64) -> Result<()> {
    timeline(call, semaphore)?;
    let current = semaphore.value();
    let expected = semaphore.lowest_expected_signal();
    let limit = call.limits().max_timeline_semaphore_value_difference;
    rules! { call, ["VkSemaphoreSignalInfo"], [semaphore];
        refuse "value-03258" if value <= current => "value is {value}, but the semaphore has reached {current} already";
        report "value-03259" if expected.is_some_and(|expected| value >= expected)
            => "value is {value}, but submitted work is still to signal {}", expected.unwrap_or(0);
        report "value-03260" if value - current > limit
            => "value is {value}, which is more than {limit} above the current {current}";
    }
    Ok(())
}

pub fn host_event(call: &Call, event: &Event) {
    rules! { call, [], [event];
        report "vkSetEvent-event-03941 | vkResetEvent-event-03823 | vkGetEventStatus-event-03940"
            if event.is_device_only => "the event was created with DEVICE_ONLY";
    }
}
