//! A forked child loses the devices that it inherits, can destroy them, and can make its own.

use crate::support::process::in_forked_child;
use crate::support::{Child, Rig, child_role, isolated, shader};
use ash::vk;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

const INHERITED: &str = "MOFETTE-device-inherited";
const LOST: ash::prelude::VkResult<()> = Err(vk::Result::ERROR_DEVICE_LOST);
const THREADS: (&str, &str) = ("MOFETTE_THREADS", "2");

#[test]
fn an_inherited_device_is_lost_and_says_why() {
    isolated(&[THREADS], || {
        let mut rig = Rig::new();
        let buffer = rig.fill_on_driver_threads(1);
        let gate = rig.timeline(0);
        let fill = rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, 4, 2) });
        let fence = rig.fence();
        rig.submit_with(rig.queue, &[(gate, 1)], &[fill], &[], fence).unwrap();
        in_forked_child(|| {
            assert_eq!(unsafe { rig.get_fence_status(fence) }.map(drop), LOST);
            rig.assert_no_errors();
            let waited = rig.expect(INHERITED, || assert_eq!(unsafe { rig.wait_for_fences(&[fence], true, !0) }, LOST));
            assert_eq!(waited.severity, vk::DebugUtilsMessageSeverityFlagsEXT::WARNING);
            let submitted = rig.expect(INHERITED, || assert_eq!(rig.submit(rig.record(|_| {})), LOST));
            assert_eq!(submitted.severity, vk::DebugUtilsMessageSeverityFlagsEXT::ERROR);
            assert!(submitted.text.contains("forked"), "{}", submitted.text);
            rig.close_device();
        });
        rig.signal(gate, 1).unwrap();
        rig.wait_idle();
        assert_eq!(buffer.read::<u32>()[..2], [2, 1]);
    });
}

#[test]
fn destroying_what_was_inherited_is_silent() {
    isolated(&[THREADS], || {
        let mut rig = Rig::new();
        let buffer = rig.fill_on_driver_threads(1);
        rig.submit(rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, 4, 2) })).unwrap();
        in_forked_child(|| {
            unsafe { rig.destroy_buffer(buffer.handle, None) };
            let (messages, events) = rig.close();
            assert!(!messages.iter().any(|message| message.is_complaint()));
            let is_freed = |event: &crate::support::Event| event.change == vk::DeviceMemoryReportEventTypeEXT::FREE;
            assert!(events.iter().any(|event| is_freed(event) && event.size == buffer.size));
        });
        rig.wait_idle();
    });
}

#[test]
fn children_and_grandchildren_get_empty_heaps_and_threads_of_their_own() {
    isolated(&[THREADS], || {
        let fresh = Rig::new().heap_usage();
        let parent = Rig::new();
        parent.fill_on_driver_threads(1);
        in_forked_child(|| {
            let child = Rig::new();
            assert_eq!(child.heap_usage(), fresh);
            child.fill_on_driver_threads(2);
            in_forked_child(|| {
                child.expect(INHERITED, || assert_eq!(unsafe { child.device_wait_idle() }, LOST));
                Rig::new().fill_on_driver_threads(3);
            });
            child.fill_on_driver_threads(4);
        });
    });
}

#[test]
fn an_inherited_instance_makes_devices_that_work() {
    isolated(&[THREADS], || {
        let mut rig = Rig::new();
        rig.fill_on_driver_threads(1);
        in_forked_child(|| {
            rig.replace_device();
            rig.fill_on_driver_threads(2);
            rig.assert_no_errors();
        });
    });
}

#[test]
fn other_threads_may_be_anywhere_in_the_driver() {
    isolated(&[THREADS], || {
        let rig = Rig::new();
        let gate = rig.timeline(0);
        let is_over = AtomicBool::new(false);
        // The callbacks of a rig take locks of the test's own, so these calls raise no message and no memory event.
        let churn = |work: &dyn Fn()| {
            while !is_over.load(Ordering::Relaxed) {
                work();
            }
        };
        let submit_and_wait = || {
            rig.submit_with(rig.queue, &[], &[], &[], vk::Fence::null()).unwrap();
            unsafe { rig.queue_wait_idle(rig.queue) }.unwrap();
        };
        thread::scope(|scope| {
            scope.spawn(|| rig.await_value(gate, 1).unwrap());
            scope.spawn(|| churn(&|| unsafe { rig.destroy_fence(rig.fence(), None) }));
            scope.spawn(|| churn(&submit_and_wait));
            let forks = scope.spawn(|| {
                (0..30).for_each(|_| {
                    in_forked_child(|| {
                        assert_eq!(unsafe { rig.device_wait_idle() }, LOST);
                        unsafe { rig.destroy_device(None) };
                        Rig::new().run(|_| {});
                    })
                })
            });
            let outcome = forks.join();
            is_over.store(true, Ordering::Relaxed);
            rig.signal(gate, 1).unwrap();
            outcome.unwrap();
        });
    });
}

#[test]
fn a_fork_does_not_wait_for_a_long_shader() {
    if child_role().is_none() {
        let (_, stderr) = Child::new("parent").env(THREADS.0, THREADS.1).run();
        assert_eq!(stderr.matches(INHERITED).count(), 1, "{stderr}");
        return assert!(stderr.contains("vkQueueSubmit: this process was forked while the driver was at work"));
    }
    let mut rig = Rig::new();
    let flags = rig.buffer_of(&[0u32; 2]);
    let spin = shader("", "atomicAdd(results[0], 1); while (atomicAdd(results[1], 0) == 0) {}");
    rig.submit(rig.record_kernel(rig.kernel_on(&spin, &[&flags]), 1, &[])).unwrap();
    while unsafe { flags.mapped.cast::<u32>().read_volatile() } == 0 {
        thread::sleep(Duration::from_millis(1));
    }
    let unused = rig.command_buffer(rig.pool, vk::CommandBufferLevel::PRIMARY);
    in_forked_child(|| {
        unsafe { rig.begin_command_buffer(unused, &Default::default()).and(rig.end_command_buffer(unused)) }.unwrap();
        assert_eq!(rig.submit(unused), LOST);
        assert_eq!(unsafe { rig.device_wait_idle() }, LOST);
        rig.close();
        Rig::new().fill_on_driver_threads(7);
    });
    flags.write(&[1u32, 1]);
    rig.wait_idle();
}
