//! Fences, semaphores and events across queues, and what "in use" means.

use crate::support::{Buffer, Rig, isolated};
use ash::vk;

const NO_FENCE: vk::Fence = vk::Fence::null();
const TIMEOUT: ash::prelude::VkResult<()> = Err(vk::Result::TIMEOUT);

fn fill(rig: &Rig, target: &Buffer, word: u32) -> vk::CommandBuffer {
    rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, target.handle, 0, vk::WHOLE_SIZE, word) })
}

fn wait_for_value(rig: &Rig, semaphore: vk::Semaphore, value: u64, timeout: u64) -> ash::prelude::VkResult<()> {
    unsafe { rig.wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&[semaphore]).values(&[value]), timeout) }
}

#[test]
fn a_submit_returns_while_its_wait_is_unmet_and_other_queues_go_on() {
    let rig = Rig::new();
    let first = rig.buffer(4);
    let second = rig.buffer(4);
    let timeline = rig.timeline(1);
    let fence = rig.fence();
    let copy = rig.record(|commands| unsafe {
        rig.cmd_copy_buffer(commands, first.handle, second.handle, &[vk::BufferCopy::default().size(4)])
    });
    rig.submit_with(rig.queue, &[(timeline, 5)], &[copy], &[(timeline, 6)], fence).unwrap();
    unsafe {
        assert_eq!(rig.wait_for_fences(&[fence], true, 1_000_000), TIMEOUT);
        assert_eq!(rig.get_fence_status(fence), Ok(false));
        let transfer = rig.begin_on_family(2);
        rig.cmd_fill_buffer(transfer, first.handle, 0, 4, 9);
        rig.end_command_buffer(transfer).unwrap();
        rig.submit_with(rig.get_device_queue(2, 0), &[], &[transfer], &[(timeline, 5)], NO_FENCE).unwrap();
        rig.wait_for_fences(&[fence], true, u64::MAX).unwrap();
        // The fence vouches for the other queue's work too, through the semaphore.
        rig.destroy_buffer(first.handle, None);
        assert_eq!(second.read::<u32>(), vec![9]);
        assert_eq!(rig.get_semaphore_counter_value(timeline), Ok(6));
    }
}

#[test]
fn a_signal_from_another_host_thread_starts_the_work_and_wakes_the_waiter() {
    let rig = Rig::new();
    let target = rig.buffer(8 << 20);
    let timeline = rig.timeline(0);
    rig.submit_with(rig.queue, &[(timeline, 1)], &[fill(&rig, &target, 3)], &[(timeline, 2)], NO_FENCE).unwrap();
    assert_eq!(wait_for_value(&rig, timeline, 2, 0), TIMEOUT);
    std::thread::scope(|scope| {
        scope.spawn(|| rig.signal(timeline, 1).unwrap());
        wait_for_value(&rig, timeline, 2, u64::MAX).unwrap();
    });
    assert_eq!(target.read::<u32>().last(), Some(&3));
}

#[test]
fn large_work_finishes_while_the_application_only_polls() {
    let rig = Rig::new();
    let target = rig.buffer(8 << 20);
    let fence = rig.fence();
    rig.submit_with(rig.queue, &[], &[fill(&rig, &target, 4)], &[], fence).unwrap();
    while !unsafe { rig.get_fence_status(fence) }.unwrap() {
        std::thread::yield_now();
    }
    assert_eq!(target.read::<u32>().last(), Some(&4));
}

#[test]
fn work_starts_without_a_wait_after_many_that_were_waited_for_at_once() {
    let rig = Rig::new();
    let target = rig.buffer(256 << 10);
    let awaited = fill(&rig, &target, 1);
    let left_alone = fill(&rig, &target, 2);
    for _ in 0..20 {
        rig.submit_with(rig.queue, &[], &[awaited], &[], NO_FENCE).unwrap();
        unsafe { rig.queue_wait_idle(rig.queue) }.unwrap();
    }
    rig.submit_with(rig.queue, &[], &[left_alone], &[], NO_FENCE).unwrap();
    // No call in this loop could start the work.
    while target.read::<u32>().last() != Some(&2) {
        std::thread::yield_now();
    }
    unsafe { rig.queue_wait_idle(rig.queue) }.unwrap();
    assert!(target.read::<u32>().iter().all(|word| *word == 2));
}

#[test]
fn binary_semaphores_order_queues_again_and_again() {
    let rig = Rig::new();
    let target = rig.buffer(4);
    let gate = rig.timeline(0);
    let binary = rig.semaphore();
    for round in 1..4 {
        rig.submit_with(rig.queue, &[(gate, round)], &[fill(&rig, &target, 0)], &[(binary, 0)], NO_FENCE).unwrap();
        let other = unsafe { rig.get_device_queue(0, 1) };
        rig.submit_with(other, &[(binary, 0)], &[fill(&rig, &target, round as u32)], &[], NO_FENCE).unwrap();
        rig.signal(gate, round).unwrap();
        unsafe { rig.queue_wait_idle(other) }.unwrap();
        assert_eq!(target.read::<u32>(), [round as u32]);
    }
}

#[test]
fn waiting_for_any_needs_only_one() {
    let rig = Rig::new();
    let fences = [rig.fence(), rig.fence()];
    let timelines = [rig.timeline(0), rig.timeline(1)];
    let all = vk::SemaphoreWaitInfo::default().semaphores(&timelines).values(&[1, 1]);
    unsafe {
        rig.queue_submit(rig.queue, &[], fences[1]).unwrap();
        assert_eq!(
            [rig.wait_for_fences(&fences, false, u64::MAX), rig.wait_for_fences(&fences, true, 1000)],
            [Ok(()), TIMEOUT]
        );
        assert_eq!(
            [rig.wait_semaphores(&all.flags(vk::SemaphoreWaitFlags::ANY), 0), rig.wait_semaphores(&all, 0)],
            [Ok(()), TIMEOUT]
        );
    }
}

#[test]
fn a_queue_pauses_at_an_event_until_the_host_sets_it() {
    let rig = Rig::new();
    let target = rig.buffer(4);
    let gate = rig.event();
    let reached = rig.event();
    let host = vk::PipelineStageFlags::HOST;
    let transfer = vk::PipelineStageFlags::TRANSFER;
    unsafe {
        rig.submit(rig.record(|commands| {
            rig.cmd_set_event(commands, reached, transfer);
            rig.cmd_wait_events(commands, &[gate], host, transfer, &[], &[], &[]);
            rig.cmd_fill_buffer(commands, target.handle, 0, 4, 1);
            rig.cmd_reset_event2(commands, reached, vk::PipelineStageFlags2::TRANSFER);
        }))
        .unwrap();
        while !rig.get_event_status(reached).unwrap() {}
        assert_eq!(target.read::<u32>(), [0]);
        rig.set_event(gate).unwrap();
        rig.wait_idle();
        assert_eq!(target.read::<u32>(), vec![1]);
        assert_eq!(rig.get_event_status(reached), Ok(false));
    }
}

#[test]
fn work_is_in_use_until_observed_however_long_ago_it_finished() {
    let rig = Rig::new();
    for size in [4, 8 << 20] {
        let source = rig.buffer_of(&vec![5u8; size]);
        let target = rig.buffer(size as u64);
        let timeline = rig.timeline(0);
        let copy = rig.record(|commands| unsafe {
            rig.cmd_copy_buffer(commands, source.handle, target.handle, &[vk::BufferCopy::default().size(source.size)])
        });
        rig.submit_with(rig.queue, &[], &[], &[(timeline, 1)], NO_FENCE).unwrap();
        rig.submit_with(rig.queue, &[], &[copy], &[(timeline, 2)], NO_FENCE).unwrap();
        wait_for_value(&rig, timeline, 1, u64::MAX).unwrap();
        rig.expect("vkFreeMemory-memory-00677", || unsafe { rig.free_memory(source.memory, None) });
        rig.expect("vkDestroyBuffer-buffer-00922", || unsafe { rig.destroy_buffer(source.handle, None) });
        wait_for_value(&rig, timeline, 2, u64::MAX).unwrap();
        assert_eq!(target.read::<u8>().last(), Some(&5), "the work still ran as submitted");
        unsafe { rig.destroy_buffer(target.handle, None) };
    }
}

#[test]
fn work_that_can_never_finish_does_not_hang_the_devices_end() {
    let mut rig = Rig::new();
    let timeline = rig.timeline(0);
    rig.name(timeline, "frames");
    rig.submit_with(rig.queue, &[(timeline, 7)], &[], &[], NO_FENCE).unwrap();
    let (messages, _) = rig.close();
    assert!(
        messages[0].id == "MOFETTE-work-never-finishes" && messages[0].text.contains("\"frames\" to go from 0 to 7"),
        "{}",
        messages[0].text
    );
}

#[test]
fn a_wait_that_nothing_can_end_loses_the_device_of_a_program_with_one_thread() {
    // The test runner has a thread of its own, which a forked child does not inherit.
    isolated(&[], || unsafe {
        let child = libc::fork();
        if child == 0 {
            let outcome = std::panic::catch_unwind(|| {
                let rig = Rig::new();
                let lost = Err(vk::Result::ERROR_DEVICE_LOST);
                rig.expect("MOFETTE-endless-wait", || {
                    assert_eq!(rig.wait_for_fences(&[rig.fence()], true, u64::MAX), lost)
                });
                assert_eq!(rig.queue_submit(rig.queue, &[], NO_FENCE), lost);
            });
            libc::_exit(outcome.is_err().into());
        }
        let mut status = -1;
        libc::waitpid(child, &raw mut status, 0);
        assert_eq!(status, 0);
    });
}

#[test]
fn two_threads_on_one_queue_are_reported() {
    let rig = Rig::new();
    let timeline = rig.timeline(0);
    rig.submit_with(rig.queue, &[(timeline, 1)], &[], &[], NO_FENCE).unwrap();
    rig.expect("MOFETTE-unsynchronised-threads", || {
        std::thread::scope(|scope| {
            scope.spawn(|| unsafe { rig.queue_wait_idle(rig.queue) }.unwrap());
            let was_heard =
                || rig.heard.messages.lock().unwrap().iter().any(|it| it.id == "MOFETTE-unsynchronised-threads");
            // A report is also due if the waiter comes second, but its call only ends after the signal.
            for _ in (0..5000).take_while(|_| !was_heard()) {
                std::thread::sleep(std::time::Duration::from_millis(1));
                unsafe { rig.queue_submit(rig.queue, &[], NO_FENCE) }.unwrap();
            }
            rig.signal(timeline, 1).unwrap();
        });
    });
}

#[test]
fn a_long_wait_that_only_another_thread_can_end_is_a_warning() {
    let rig = Rig::new();
    let timeline = rig.timeline(0);
    rig.submit_with(rig.queue, &[(timeline, 1)], &[], &[], NO_FENCE).unwrap();
    rig.expect("MOFETTE-stalled-wait", || {
        std::thread::scope(|scope| {
            scope.spawn(|| unsafe { rig.queue_wait_idle(rig.queue) }.unwrap());
            let was_heard = || rig.heard.messages.lock().unwrap().iter().any(|it| it.id == "MOFETTE-stalled-wait");
            (0..600)
                .take_while(|_| !was_heard())
                .for_each(|_| std::thread::sleep(std::time::Duration::from_millis(100)));
            rig.signal(timeline, 1).unwrap();
        })
    });
}

#[test]
fn in_a_traced_run_a_poll_finds_work_done_however_soon_it_comes() {
    let folder = tempfile::tempdir().unwrap();
    crate::support::isolated(&[("MOFETTE_TRACE", folder.path().to_str().unwrap())], || {
        let rig = Rig::new();
        let buffer = rig.buffer(4 << 20);
        let commands =
            rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, vk::WHOLE_SIZE, 1) });
        let semaphore = rig.timeline(0);
        let fence = rig.fence();
        rig.submit_with(rig.queue, &[], &[commands], &[(semaphore, 1)], vk::Fence::null()).unwrap();
        assert_eq!(unsafe { rig.get_semaphore_counter_value(semaphore) }, Ok(1));
        rig.submit_with(rig.queue, &[], &[commands], &[], fence).unwrap();
        assert_eq!(unsafe { rig.get_fence_status(fence) }, Ok(true));

        // Work that waits for the host cannot run, so the poll does not wait for it.
        rig.submit_with(rig.queue, &[(semaphore, 2)], &[commands], &[(semaphore, 3)], vk::Fence::null()).unwrap();
        assert_eq!(unsafe { rig.get_semaphore_counter_value(semaphore) }, Ok(1));
        rig.signal(semaphore, 2).unwrap();
        assert_eq!(unsafe { rig.get_semaphore_counter_value(semaphore) }, Ok(3));
    });
}
