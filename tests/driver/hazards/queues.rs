//! Semaphores, the host's waits, and the owners of exclusive resources.

use super::*;
use crate::support::DEVICE_LOCAL;
use crate::support::passes::RGBA;
use ash::vk::ImageLayout as Layout;

const ALL: Stage = Stage::ALL_COMMANDS;

fn shared_buffer(rig: &Rig) -> Buffer {
    let info = vk::BufferCreateInfo::default().size(64).usage(vk::BufferUsageFlags::from_raw(3));
    let info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&[0, 1]);
    let handle = unsafe { rig.create_buffer(&info, None) }.unwrap();
    let memory = rig.allocate(4096, DEVICE_LOCAL).unwrap();
    unsafe { rig.bind_buffer_memory(handle, memory, 0) }.unwrap();
    Buffer { handle, memory, size: 64, mapped: std::ptr::null_mut() }
}

#[test]
fn the_order_of_submissions_is_no_dependency_and_a_wait_of_the_host_is() {
    checked(|| {
        for family in [0, 1] {
            twins(READ_AFTER_WRITE, |rig, is_faulty| {
                let buffer = shared_buffer(rig);
                rig.submit_staged(0, &[], &[], |commands| rig.fill_all(commands, &buffer));
                (!is_faulty).then(|| unsafe { rig.queue_wait_idle(rig.queue) }.unwrap());
                rig.submit_staged(family, &[], &[], |commands| rig.read_all(commands, &buffer));
            });
        }
    });
}

#[test]
fn both_stage_masks_of_a_semaphore_count() {
    checked(|| {
        for weak in [[Stage::COMPUTE_SHADER, ALL], [ALL, Stage::COMPUTE_SHADER]] {
            twins(READ_AFTER_WRITE, |rig, is_faulty| {
                let buffer = shared_buffer(rig);
                let semaphore = rig.semaphore();
                let stages = if is_faulty { weak } else { [Stage::CLEAR, Stage::COPY] };
                let [signal, wait] = stages.map(|stages| [staged(semaphore, stages)]);
                rig.submit_staged(0, &[], &signal, |commands| rig.fill_all(commands, &buffer));
                rig.submit_staged(1, &wait, &[], |commands| rig.read_all(commands, &buffer));
            });
        }
    });
}

#[test]
fn a_timeline_wait_comes_after_its_own_value_only() {
    checked(|| {
        for early in [0, 1] {
            twins(READ_AFTER_WRITE, |rig, is_faulty| {
                let buffer = shared_buffer(rig);
                let timeline = staged(rig.timeline(0), ALL);
                rig.submit_staged(0, &[], &[timeline.value(1)], |_| {});
                rig.submit_staged(0, &[], &[timeline.value(5)], |commands| rig.fill_all(commands, &buffer));
                let wait = timeline.value(if is_faulty { early } else { 2 });
                rig.submit_staged(1, &[wait], &[], |commands| rig.read_all(commands, &buffer));
            });
        }
    });
}

#[test]
fn the_host_passes_on_what_it_has_waited_for_when_it_signals() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let buffer = shared_buffer(rig);
            let gate = rig.timeline(0);
            rig.submit_staged(1, &[staged(gate, ALL).value(1)], &[], |commands| rig.read_all(commands, &buffer));
            rig.submit_staged(0, &[], &[], |commands| rig.fill_all(commands, &buffer));
            (!is_faulty).then(|| unsafe { rig.queue_wait_idle(rig.queue) }.unwrap());
            rig.signal(gate, 1).unwrap();
        });
    });
}

/// Family 0 clears an image and family 1 reads it. Each half of the transfer between them may be left out.
fn hand_over(rig: &Rig, release: Option<Side>, acquires: bool) {
    let image = rig.image(RGBA, [4, 4], Default::default());
    let transfer = image.barrier(Layout::GENERAL, Layout::GENERAL).dst_queue_family_index(1);
    let semaphore = [staged(rig.semaphore(), ALL)];
    rig.submit_staged(0, &[], &semaphore, |commands| {
        rig.clear_all(commands, &image);
        release.inspect(|source| rig.barrier_on_image(commands, sided!(transfer, source, NOTHING)));
    });
    rig.submit_staged(1, &semaphore, &[], |commands| {
        acquires.then(|| rig.barrier_on_image(commands, sided!(transfer, NOTHING, TRANSFER_READ)));
        rig.read_color(commands, &image);
    });
}

#[test]
fn an_exclusive_resource_needs_both_halves_of_a_transfer() {
    let release = Some(TRANSFER_WRITE);
    checked(|| {
        twins("MOFETTE-not-owner", |rig, is_faulty| hand_over(rig, release.filter(|_| !is_faulty), !is_faulty));
        twins("MOFETTE-release-not-acquired", |rig, is_faulty| hand_over(rig, release, !is_faulty));
        twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
            hand_over(rig, if is_faulty { Some(NOTHING) } else { release }, true)
        });
    });
}

#[test]
fn a_family_owns_the_bytes_that_it_writes_anew() {
    checked(|| {
        let message = twins("MOFETTE-not-owner", |rig, is_faulty| {
            let buffer = rig.buffer(64);
            rig.run(|commands| rig.fill_all(commands, &buffer));
            rig.submit_staged(1, &[], &[], |commands| {
                unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, if is_faulty { 48 } else { 64 }, 2) };
                rig.barrier(commands, TRANSFER_WRITE, TRANSFER_READ);
                rig.read_all(commands, &buffer);
            });
        });
        assert!(message.text.contains("bytes 48..64"), "{}", message.text);
    });
}
