//! Work that is never waited for takes no more and more memory, and is still known to be in use.

use crate::support::process::memory_figure;
use crate::support::{Buffer, Rig, isolated};
use ash::vk;

/// More than a queue tells apart.
const MANY: u64 = 3000;
const NO_FENCE: vk::Fence = vk::Fence::null();

/// It can be submitted again while it is pending.
fn reusable_fill(rig: &Rig, buffer: &Buffer) -> vk::CommandBuffer {
    let commands = rig.command_buffer(rig.pool, vk::CommandBufferLevel::PRIMARY);
    let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
    unsafe {
        rig.begin_command_buffer(commands, &info).unwrap();
        rig.cmd_fill_buffer(commands, buffer.handle, 0, vk::WHOLE_SIZE, 1);
        rig.end_command_buffer(commands).unwrap();
    }
    commands
}

fn submit_many_empty_batches(rig: &Rig) {
    (0..MANY).for_each(|_| rig.submit_with(rig.queue, &[], &[], &[], NO_FENCE).unwrap());
}

#[test]
fn the_process_stays_the_same_size() {
    isolated(&[], || {
        let rig = Rig::new();
        let timeline = rig.timeline(0);
        let binary = rig.semaphore();
        let other_queue = unsafe { rig.get_device_queue(1, 0) };
        // The larger one is left to the queue's thread, which falls behind.
        let fills = [64, 256 << 10].map(|size| reusable_fill(&rig, &rig.buffer(size)));
        let submit = |frame: u64| {
            let fill = fills[usize::from(frame.is_multiple_of(64))];
            rig.submit_with(rig.queue, &[], &[fill], &[(timeline, frame), (binary, 0)], NO_FENCE).unwrap();
            rig.submit_with(other_queue, &[(binary, 0)], &[], &[], NO_FENCE).unwrap();
        };
        (1..MANY).for_each(submit);
        let before = memory_figure("VmRSS");
        (MANY..8 * MANY).for_each(submit);
        let growth = memory_figure("VmRSS").saturating_sub(before);
        assert!(growth < 4 << 20, "{growth} bytes more");
        rig.wait_idle();
    });
}

#[test]
fn what_an_old_batch_used_is_in_use_until_a_wait() {
    let rig = Rig::new();
    let buffers = [(); 2].map(|()| rig.buffer(64));
    buffers.iter().for_each(|buffer| rig.submit(reusable_fill(&rig, buffer)).unwrap());
    submit_many_empty_batches(&rig);
    rig.expect("vkDestroyBuffer-buffer-00922", || unsafe { rig.destroy_buffer(buffers[0].handle, None) });
    rig.wait_idle();
    unsafe { rig.destroy_buffer(buffers[1].handle, None) };
}

#[test]
fn an_old_fence_frees_what_came_before_it_and_nothing_after() {
    let rig = Rig::new();
    let [before, after] = [(); 2].map(|()| rig.buffer(64));
    let fence = rig.fence();
    rig.submit(reusable_fill(&rig, &before)).unwrap();
    rig.submit_with(rig.queue, &[], &[], &[], fence).unwrap();
    rig.submit(reusable_fill(&rig, &after)).unwrap();
    submit_many_empty_batches(&rig);
    unsafe {
        rig.wait_for_fences(&[fence], true, !0).unwrap();
        rig.destroy_buffer(before.handle, None);
        rig.destroy_fence(fence, None);
        rig.expect("vkDestroyBuffer-buffer-00922", || rig.destroy_buffer(after.handle, None));
    }
    rig.wait_idle();
}

#[test]
fn an_old_value_frees_what_it_depends_on_across_queues() {
    let rig = Rig::new();
    let buffer = rig.buffer(64);
    let handed_over = rig.semaphore();
    let timeline = rig.timeline(0);
    let other_queue = unsafe { rig.get_device_queue(1, 0) };
    rig.submit_with(rig.queue, &[], &[reusable_fill(&rig, &buffer)], &[(handed_over, 0)], NO_FENCE).unwrap();
    rig.submit_with(other_queue, &[(handed_over, 0)], &[], &[(timeline, 1)], NO_FENCE).unwrap();
    (2..MANY).for_each(|value| rig.submit_with(other_queue, &[], &[], &[(timeline, value)], NO_FENCE).unwrap());
    submit_many_empty_batches(&rig);
    rig.await_value(timeline, 1).unwrap();
    unsafe { rig.destroy_buffer(buffer.handle, None) };
    unsafe { rig.destroy_semaphore(handed_over, None) };
    rig.wait_idle();
}

#[test]
fn what_an_old_batch_found_is_still_delivered() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let kernel = rig.kernel_on(&crate::support::shader("", "results[100] = 1;"), &[&results]);
    rig.submit(rig.record_kernel(kernel, 1, &[])).unwrap();
    submit_many_empty_batches(&rig);
    rig.expect("vkCmdDispatch-storageBuffers-06936", || rig.wait_idle());
}
