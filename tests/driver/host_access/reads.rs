//! The host reads results too early.

use super::{barrier_to_host, submit_with_fence, wait_for, whole, with_checks};
use crate::support::{Buffer, Child, NON_COHERENT, Rig, child_role, shader};
use ash::vk::{self, PipelineStageFlags2 as Stages};
use std::ops::Range;
use std::os::unix::process::ExitStatusExt;

const BEFORE_WAIT: &str = "MOFETTE-host-read-before-wait";
const WITHOUT_BARRIER: &str = "MOFETTE-host-read-without-barrier";

/// Fills bytes with nines, and has a barrier from these stages to the host.
fn fill(rig: &Rig, buffer: &Buffer, bytes: Range<u64>, shown: Option<Stages>) -> vk::Fence {
    submit_with_fence(rig, |commands| {
        unsafe { rig.cmd_fill_buffer(commands, buffer.handle, bytes.start, bytes.end - bytes.start, 0x0909_0909) };
        shown.inspect(|stages| barrier_to_host(rig, commands, *stages));
    })
}

fn byte_at(buffer: &Buffer, offset: usize) -> u8 {
    unsafe { buffer.mapped.add(offset).read_volatile() }
}

/// The message comes with the next wait.
fn read_nine(rig: &Rig, buffer: &Buffer, offset: usize) {
    assert_eq!(byte_at(buffer, offset), 9);
    rig.wait_idle();
}

#[test]
fn a_result_is_read_after_the_wait() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer(1 << 16);
        wait_for(rig, fill(rig, &results, 256..20000, Some(Stages::TRANSFER)));
        read_nine(rig, &results, 9000);
        fill(rig, &results, 256..20000, Some(Stages::TRANSFER));
        let text = rig.expect(BEFORE_WAIT, || read_nine(rig, &results, 9000)).text;
        assert!(text.contains("vkCmdFillBuffer") && text.contains("byte 9000 in bytes 256..20000"), "{text}");
    });
}

#[test]
fn a_result_needs_a_barrier_from_its_own_stage_to_the_host() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer(256);
        wait_for(rig, fill(rig, &results, 0..256, Some(Stages::COMPUTE_SHADER)));
        let text = rig.expect(WITHOUT_BARRIER, || read_nine(rig, &results, 0)).text;
        assert!(text.contains("from TRANSFER_WRITE in CLEAR to HOST_READ in HOST"), "{text}");

        rig.compute(&shader("", "results[3] = 9;"), &[&results], 1);
        rig.expect(WITHOUT_BARRIER, || read_nine(rig, &results, 12));
    });
}

#[test]
fn the_barrier_may_come_in_a_later_submission() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer(256);
        for waits_between in [false, true] {
            let filled = fill(rig, &results, 0..256, None);
            if waits_between {
                wait_for(rig, filled);
            }
            rig.run(|commands| barrier_to_host(rig, commands, Stages::TRANSFER));
            read_nine(rig, &results, 0);
        }
    });
}

#[test]
fn a_result_in_non_coherent_memory_needs_an_invalidate_after_the_wait() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer_with(256, vk::BufferUsageFlags::TRANSFER_DST, NON_COHERENT);
        let invalidate = || unsafe { rig.invalidate_mapped_memory_ranges(&whole(&results)) }.unwrap();
        wait_for(rig, fill(rig, &results, 0..256, Some(Stages::TRANSFER)));
        invalidate();
        read_nine(rig, &results, 0);
        let filled = fill(rig, &results, 0..256, Some(Stages::TRANSFER));
        invalidate();
        wait_for(rig, filled);
        rig.expect("MOFETTE-host-read-without-invalidate", || read_nine(rig, &results, 0));
    });
}

#[test]
fn neighbours_in_a_page_are_free_for_every_thread() {
    with_checks("host-reads", |rig| {
        let ring = rig.buffer(1024);
        wait_for(rig, fill(rig, &ring, 0..256, Some(Stages::TRANSFER)));
        let use_neighbours = |start: usize| {
            let mapped = start as *mut u8;
            assert_eq!(unsafe { std::slice::from_raw_parts(mapped, 256) }.to_vec(), [9; 256]);
            unsafe { mapped.add(512).write_volatile(1) };
        };
        let start = ring.mapped as usize;
        fill(rig, &ring, 256..512, Some(Stages::TRANSFER));
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| use_neighbours(start)))));
        rig.wait_idle();
        assert_eq!(byte_at(&ring, 512), 1);

        // Only this CPU can close the page again after one instruction.
        #[cfg(target_arch = "x86_64")]
        rig.expect(BEFORE_WAIT, || {
            fill(rig, &ring, 256..512, Some(Stages::TRANSFER));
            use_neighbours(start);
            read_nine(rig, &ring, 256);
        });
    });
}

#[test]
fn the_host_may_read_what_it_has_written_itself() {
    with_checks("host-reads", |rig| {
        let scratch = rig.buffer(1 << 14);
        wait_for(rig, fill(rig, &scratch, 0..1 << 14, None));
        scratch.write(&[3u8; 1 << 14]);
        rig.run(|_| {});
        assert_eq!(scratch.read::<u8>(), [3; 1 << 14]);
        rig.wait_idle();
    });
}

#[test]
fn a_system_call_takes_results_that_are_ready() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer(8192);
        wait_for(rig, fill(rig, &results, 0..8192, Some(Stages::TRANSFER)));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, unsafe { std::slice::from_raw_parts(results.mapped, 8192) }).unwrap();
        assert_eq!(std::fs::read(&file).unwrap(), [9; 8192]);
    });
}

#[test]
fn a_read_is_reported_when_its_buffer_is_destroyed() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer(256);
        rig.name(results.handle, "results");
        wait_for(rig, fill(rig, &results, 0..256, None));
        assert_eq!(byte_at(&results, 0), 9);
        let message = rig.expect(WITHOUT_BARRIER, || unsafe { rig.destroy_buffer(results.handle, None) });
        assert!(message.text.contains("results"), "{}", message.text);
    });
}

extern "C" fn leave_with_7(_: i32) {
    unsafe { libc::_exit(7) }
}

fn handle_faults() {
    unsafe { libc::signal(libc::SIGSEGV, leave_with_7 as *const () as usize) };
}

#[test]
fn a_real_crash_reaches_the_handler_that_was_there_before() {
    let Some(role) = child_role() else {
        let status = |role| Child::new(role).env("MOFETTE_CHECKS", "host-reads").output().status;
        assert_eq!(status("handled").code(), Some(7));
        return assert_eq!(status("default").signal(), Some(libc::SIGSEGV));
    };
    match role.as_str() {
        "handled" => handle_faults(),
        _ => _ = unsafe { libc::signal(libc::SIGSEGV, libc::SIG_DFL) },
    }
    let rig = Rig::new();
    let results = rig.buffer(256);
    fill(&rig, &results, 0..256, None);
    rig.expect(BEFORE_WAIT, || read_nine(&rig, &results, 0));
    unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        let closed = libc::mmap(std::ptr::null_mut(), 1, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANON, -1, 0);
        closed.cast::<u8>().read_volatile();
    }
}

#[test]
fn a_later_handler_ends_the_check_and_not_the_program() {
    with_checks("host-reads", |rig| {
        let results = rig.buffer(256);
        wait_for(rig, fill(rig, &results, 0..256, Some(Stages::TRANSFER)));
        handle_faults();
        fill(rig, &results, 0..256, None);
        rig.expect("MOFETTE-host-not-watched", || read_nine(rig, &results, 0));
    });
}
