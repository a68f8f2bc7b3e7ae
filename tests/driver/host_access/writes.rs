//! The host writes bytes that submitted work uses.

use super::{IN_FLIGHT, copy, scribble, submit_with_fence, wait_for, whole, with_checks};
use crate::support::{Buffer, NON_COHERENT, Rig, isolated, shader};
use ash::vk::{self, PipelineStageFlags as Stages};

#[test]
fn a_slot_of_a_ring_is_in_use_until_its_fence_is_waited_for() {
    with_checks("host-writes", |rig| {
        let [ring, target] = [rig.buffer(512), rig.buffer(512)];
        rig.name(ring.handle, "ring");
        let upload = |slot: u64| {
            submit_with_fence(rig, |commands| {
                let label = vk::DebugUtilsLabelEXT::default().label_name(c"upload");
                unsafe { rig.debug.cmd_insert_debug_utils_label(commands, &label) };
                copy(rig, commands, [&ring, &target], slot * 256, 256);
            })
        };
        let first = upload(0);
        scribble(&ring, 256);
        let second = upload(1);
        wait_for(rig, first);
        scribble(&ring, 255);
        let message = rig.expect(IN_FLIGHT, || {
            [300, 310].into_iter().for_each(|offset| scribble(&ring, offset));
            wait_for(rig, second);
        });
        for part in ["vkCmdCopyBuffer", "bytes 300..311 of", "ring", "reads"] {
            assert!(message.text.contains(part), "{}", message.text);
        }
        assert_eq!(message.command_buffer_labels.unwrap()[0].0, "upload");
    });
}

#[test]
fn a_place_gets_one_message_also_when_the_next_frame_reads_the_same_bytes() {
    with_checks("host-writes", |rig| {
        let [uniforms, target] = [rig.buffer(64), rig.buffer(64)];
        let messages = rig.expect_all(&[IN_FLIGHT], || {
            for _ in 0..5 {
                scribble(&uniforms, 0);
                submit_with_fence(rig, |commands| copy(rig, commands, [&uniforms, &target], 0, 64));
            }
            rig.wait_idle();
        });
        assert_eq!(messages.len(), 1);
    });
}

#[test]
fn the_target_of_a_command_is_in_use_too_and_later_work_may_write_it() {
    with_checks("host-writes", |rig| {
        let [source, target] = [rig.buffer(64), rig.buffer(64)];
        let first = submit_with_fence(rig, |commands| copy(rig, commands, [&source, &target], 0, 64));
        submit_with_fence(rig, |commands| unsafe { rig.cmd_fill_buffer(commands, source.handle, 0, 64, 9) });
        wait_for(rig, first);
        let message = rig.expect(IN_FLIGHT, || {
            scribble(&source, 8);
            rig.wait_idle();
        });
        assert!(message.text.contains("vkCmdFillBuffer") && message.text.contains("writes"), "{}", message.text);
    });
}

#[test]
fn later_work_does_not_cover_up_a_write() {
    with_checks("host-writes", |rig| {
        let counter = rig.buffer(4);
        let kernel = rig.kernel_on(&shader("", "atomicAdd(results[0], 1);"), &[&counter]);
        let count = || rig.submit(rig.record_kernel(kernel, 1, &[])).unwrap();
        count();
        count();
        rig.wait_idle();
        rig.expect(IN_FLIGHT, || {
            count();
            counter.write(&[0u32]);
            count();
            rig.wait_idle();
        });
    });
}

/// `release` lets a copy from the buffer run.
fn assert_writes_end_with(rig: &Rig, source: &Buffer, submit: impl Fn(), release: impl Fn()) {
    submit();
    scribble(source, 0);
    release();
    rig.wait_idle();
    rig.expect(IN_FLIGHT, || {
        submit();
        release();
        scribble(source, 0);
        rig.wait_idle();
    });
}

#[test]
fn a_write_may_come_before_the_host_signals_a_timeline() {
    with_checks("host-writes", |rig| {
        let [source, target] = [rig.buffer(64), rig.buffer(64)];
        let commands = rig.record(|commands| copy(rig, commands, [&source, &target], 0, 64));
        let gate = rig.timeline(0);
        let next = || unsafe { rig.get_semaphore_counter_value(gate) }.unwrap() + 1;
        let submit = || rig.submit_with(rig.queue, &[(gate, next())], &[commands], &[], vk::Fence::null()).unwrap();
        assert_writes_end_with(rig, &source, submit, || rig.signal(gate, next()).unwrap());
    });
}

#[test]
fn a_write_may_come_before_the_host_sets_an_event() {
    with_checks("host-writes", |rig| {
        let [source, target] = [rig.buffer(64), rig.buffer(64)];
        let gate = rig.event();
        let commands = rig.record(|commands| {
            unsafe { rig.cmd_wait_events(commands, &[gate], Stages::HOST, Stages::TRANSFER, &[], &[], &[]) };
            copy(rig, commands, [&source, &target], 0, 64);
            unsafe { rig.cmd_reset_event(commands, gate, Stages::TRANSFER) };
        });
        let submit = || rig.submit(commands).unwrap();
        assert_writes_end_with(rig, &source, submit, || unsafe { rig.set_event(gate) }.unwrap());
    });
}

#[test]
fn an_event_that_the_device_has_set_frees_what_came_before_it() {
    with_checks("host-writes", |rig| {
        let [source, target] = [rig.buffer(64), rig.buffer(64)];
        let done = rig.event();
        submit_with_fence(rig, |commands| {
            copy(rig, commands, [&source, &target], 0, 64);
            unsafe { rig.cmd_set_event(commands, done, Stages::TRANSFER) };
        });
        assert!(unsafe { rig.get_event_status(done) }.unwrap());
        scribble(&source, 0);
        rig.wait_idle();
    });
}

#[test]
fn memory_that_is_mapped_only_for_the_write_is_watched() {
    with_checks("host-writes", |rig| {
        let [source, target] = [rig.buffer(64), rig.buffer(64)];
        let unmap = || unsafe { rig.unmap_memory(source.memory) };
        let write_at = |offset| {
            submit_with_fence(rig, |commands| copy(rig, commands, [&source, &target], 0, 32));
            scribble(&Buffer { mapped: rig.map(source.memory), ..source }, offset);
            unmap();
            rig.wait_idle();
        };
        unmap();
        write_at(32);
        rig.expect(IN_FLIGHT, || write_at(31));
    });
}

#[test]
fn an_invalidate_is_no_write_of_the_hosts() {
    with_checks("host-writes", |rig| {
        let results = rig.buffer_with(256, vk::BufferUsageFlags::TRANSFER_DST, NON_COHERENT);
        let invalidate = || unsafe { rig.invalidate_mapped_memory_ranges(&whole(&results)) }.unwrap();
        submit_with_fence(rig, |commands| unsafe { rig.cmd_fill_buffer(commands, results.handle, 0, 256, 9) });
        invalidate();
        rig.wait_idle();
        assert_eq!(results.read::<u32>(), [9; 64]);
    });
}

#[test]
fn a_page_in_the_middle_of_a_long_run_is_watched() {
    with_checks("host-writes", |rig| {
        const SIZE: u64 = 6 << 20;
        let [source, target] = [rig.buffer(SIZE), rig.buffer(SIZE)];
        let upload = || submit_with_fence(rig, |commands| copy(rig, commands, [&source, &target], 0, SIZE));
        wait_for(rig, upload());
        rig.expect(IN_FLIGHT, || {
            let fence = upload();
            (0..4096).for_each(|byte| scribble(&source, SIZE / 2 + 1000 + byte));
            wait_for(rig, fence);
        });
    });
}

#[test]
fn without_the_check_nothing_is_said() {
    isolated(&[("MOFETTE_CHECKS", "none")], || {
        let rig = Rig::new();
        let [source, target] = [rig.buffer_of(&[7u32]), rig.buffer(4)];
        submit_with_fence(&rig, |commands| copy(&rig, commands, [&source, &target], 0, 4));
        scribble(&source, 0);
        rig.wait_idle();
        assert_eq!(target.read::<u32>(), [7]);
    });
}
