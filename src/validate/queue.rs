//! Rules for submissions.

use crate::call::Call;
use crate::execute::{Queue, Recording, Secondary, StagedSemaphore};
use crate::input::In;
use crate::objects::sync::{Fence, Semaphore, SemaphoreValue};
use crate::record::CommandBuffer;
use crate::report::Result;
use ash::vk;
use std::sync::Arc;

pub fn fence(call: &Call, fence: &Fence) {
    rules! { call, [], [fence];
        report "vkQueueSubmit-fence-00063 | vkQueueSubmit2-fence-04894" if fence.is_known_signalled()
            => "the fence is signalled; reset it first";
        report "vkQueueSubmit-fence-00064 | vkQueueSubmit2-fence-04895" if fence.pending_at().is_some()
            => "the fence was submitted before, and the application has not waited for it";
    }
}

/// Gives the recording to run.
pub fn command_buffer(call: &Call, queue: &Queue, buffer: &CommandBuffer, is_repeated: bool) -> Result<Arc<Recording>> {
    rules! { call, [], [buffer];
        refuse "VkSubmitInfo-pCommandBuffers-00075 | VkCommandBufferSubmitInfo-commandBuffer-03890"
            if buffer.is_secondary => "a secondary command buffer cannot be submitted";
        report "vkQueueSubmit-pCommandBuffers-00074 | vkQueueSubmit2-commandBuffer-03878"
            if buffer.pool.queue_family != queue.family
            => "the command buffer is for queue family {}, and the queue is of family {}",
                buffer.pool.queue_family, queue.family;
    }
    let recording = super::command_buffer::executable(call, buffer)?;
    rules! { call, [], [buffer];
        report "vkQueueSubmit-pCommandBuffers-00071 | vkQueueSubmit2-commandBuffer-03875"
            if (is_repeated || buffer.base.in_use()) && !recording.allows_simultaneous_use()
            => "the command buffer was recorded without SIMULTANEOUS_USE, and the application has not waited for its \
                last submission";
    }
    super::binding::sets_unchanged(call, buffer, &recording);
    for Secondary { command_buffer: secondary, recording: included, .. } in recording.secondaries() {
        rules! { call, [], [secondary, buffer];
            refuse "vkQueueSubmit-pCommandBuffers-00072 | vkQueueSubmit2-commandBuffer-03876" if included.is_outdated()
                => "a secondary command buffer was reset, recorded again or used up after the primary took it in";
            report "vkQueueSubmit-pCommandBuffers-00073 | vkQueueSubmit2-commandBuffer-03877"
                if secondary.base().in_use() && !included.allows_simultaneous_use()
                => "a secondary command buffer is pending, and was recorded without SIMULTANEOUS_USE";
        }
    }
    Ok(recording)
}

/// Gives what to wait for. A wait that could never end is left out, so that the queue does not hang.
pub fn wait(call: &Call, semaphore: Arc<Semaphore>, value: u64) -> Option<SemaphoreValue> {
    let value = if semaphore.is_timeline { Some(value) } else { semaphore.claim_binary_signal() };
    let limit = call.limits().max_timeline_semaphore_value_difference;
    rules! { call, [], [semaphore];
        report "vkQueueSubmit-pWaitSemaphores-03238 | vkQueueSubmit2-semaphore-03873" if value.is_none()
            => "nothing will signal this binary semaphore: no signal has been submitted since its last wait";
        report "VkSubmitInfo-pWaitSemaphores-03243 | VkSubmitInfo2-semaphore-03884"
            if value.is_some_and(|value| value > limit && value.saturating_sub(semaphore.value()) > limit)
            => "the value to wait for is more than {limit} above the semaphore's";
    }
    Some(SemaphoreValue { value: value?, semaphore })
}

/// Gives what to signal, unless the semaphore is known to be past that.
pub fn signal(call: &Call, semaphore: Arc<Semaphore>, value: u64) -> Option<SemaphoreValue> {
    let (value, is_doubled) = if semaphore.is_timeline { (value, false) } else { semaphore.add_binary_signal() };
    let known = semaphore.observed_value();
    let limit = call.limits().max_timeline_semaphore_value_difference;
    rules! { call, [], [semaphore];
        report "vkQueueSubmit-pSignalSemaphores-00067 | vkQueueSubmit2-semaphore-03868" if is_doubled
            => "this binary semaphore is signalled again with no wait in between";
        report "VkSubmitInfo-pSignalSemaphores-03244 | VkSubmitInfo2-semaphore-03883"
            if value > limit && value.saturating_sub(semaphore.value()) > limit
            => "the value to signal is more than {limit} above the semaphore's";
    }
    semaphore.check_rising(call, value, known);
    (value > known).then_some(SemaphoreValue { semaphore, value })
}

/// A batch waits before it signals, so a signal has to be above its own wait.
pub fn signal_after_waits(call: &Call, waits: &[StagedSemaphore], semaphore: &Semaphore, value: u64) {
    let own = waits
        .iter()
        .map(|wait| &wait.target)
        .filter(|wait| semaphore.is_timeline && std::ptr::eq(&*wait.semaphore, semaphore));
    let awaited = own.map(|wait| wait.value).max();
    rules! { call, ["VkSubmitInfo2"], [semaphore];
        report "semaphore-03881" if awaited >= Some(value)
            => "the value to signal is {value}, but the same batch first waits for {}", awaited.unwrap_or(0);
    }
}

/// The chained structures of the older form, whose arrays run beside those of the batch.
pub fn parallel_arrays(call: &Call, info: &In<vk::SubmitInfo>) -> Result<()> {
    let has_timeline =
        |semaphores: &[vk::Semaphore]| semaphores.iter().any(|it| call.try_get(*it).is_some_and(|it| it.is_timeline));
    let waits_on_timeline = has_timeline(info.wait_semaphores());
    let signals_timeline = has_timeline(info.signal_semaphores());
    let values = info.next::<vk::TimelineSemaphoreSubmitInfo>();
    let (wait_values, signal_values) =
        values.map_or((0, 0), |it| (it.wait_semaphore_values().len(), it.signal_semaphore_values().len()));
    let waits = info.wait_semaphore_count;
    let buffers = info.command_buffer_count;
    let signals = info.signal_semaphore_count;
    rules! { call, ["VkSubmitInfo"], [];
        refuse "pWaitSemaphores-03239" if (waits_on_timeline || signals_timeline) && values.is_none()
            => "timeline semaphores need a chained VkTimelineSemaphoreSubmitInfo";
        refuse "pNext-03240" if waits_on_timeline && wait_values != waits as usize
            => "there are {wait_values} values for {waits} waits";
        refuse "pNext-03241" if signals_timeline && signal_values != signals as usize
            => "there are {signal_values} values for {signals} signals";
    }
    protected(call, info.next::<vk::ProtectedSubmitInfo>().is_some_and(|it| it.protected_submit != vk::FALSE));
    let Some(group) = info.next::<vk::DeviceGroupSubmitInfo>() else { return Ok(()) };
    rules! { call, ["VkDeviceGroupSubmitInfo"], [];
        report "waitSemaphoreCount-00082" if group.wait_semaphore_count != waits
            => "the device group's waitSemaphoreCount is not {waits}";
        report "commandBufferCount-00083" if group.command_buffer_count != buffers
            => "the device group's commandBufferCount is not {buffers}";
        report "signalSemaphoreCount-00084" if group.signal_semaphore_count != signals
            => "the device group's signalSemaphoreCount is not {signals}";
    }
    group
        .wait_semaphore_device_indices()
        .iter()
        .chain(group.signal_semaphore_device_indices())
        .for_each(|index| device_index(call, *index));
    group.command_buffer_device_masks().iter().for_each(|mask| super::device::device_mask(call, *mask));
    Ok(())
}

pub fn protected(call: &Call, is_protected: bool) {
    rules! { call, [], [];
        report "vkQueueSubmit-queue-06448 | vkQueueSubmit2-queue-06447" if is_protected
            => "the submission is protected, and the queue is not";
    }
}

pub fn device_index(call: &Call, index: u32) {
    rules! { call, [], [];
        report "VkDeviceGroupSubmitInfo-pWaitSemaphoreDeviceIndices-00085 | VkSemaphoreSubmitInfo-device-03888"
            if index != 0 => "the device index is {index}, but there is one physical device";
    }
}
