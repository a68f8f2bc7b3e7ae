//! Flushes and invalidates that are missing.

use super::{copy, scribble, whole, with_checks};
use crate::support::{Child, NON_COHERENT, Rig, child_role, shader};
use ash::vk::{self, BufferUsageFlags as Usage};

#[test]
fn zeros_need_a_flush_too() {
    with_checks("host-writes", |rig| {
        let zeroed = rig.buffer_with(256, Usage::TRANSFER_SRC, NON_COHERENT);
        let target = rig.buffer_of(&[9u32; 64]);
        let read = || rig.run(|commands| copy(rig, commands, [&zeroed, &target], 0, 256));
        rig.expect("MOFETTE-missing-flush", read);
        unsafe { rig.flush_mapped_memory_ranges(&whole(&zeroed)) }.unwrap();
        read();
        assert_eq!(target.read::<u32>(), [0; 64]);
    });
}

#[test]
fn of_a_large_buffer_only_what_a_small_dispatch_touches_has_to_be_flushed() {
    let rig = Rig::new();
    let large = rig.buffer_with(1 << 20, Usage::STORAGE_BUFFER, NON_COHERENT);
    let kernel = rig.kernel_on(&shader("", "results[0] = results[pushed.x] + 1;"), &[&large]);
    scribble(&large, 4000);
    rig.run_kernel(kernel, 1, &[999, 0, 0, 0]);
    rig.expect("MOFETTE-missing-flush", || rig.run_kernel(kernel, 1, &[1000, 0, 0, 0]));
    rig.expect("MOFETTE-missing-invalidate", || unsafe { rig.unmap_memory(large.memory) });
}

#[test]
fn a_missing_invalidate_is_noticed_when_the_process_exits() {
    let Some(role) = child_role() else {
        let stderr = |role| String::from_utf8(Child::new(role).output().stderr).unwrap();
        let said = stderr("forgets");
        assert!(said.contains("MOFETTE-missing-invalidate") && said.contains("still mapped at exit"), "{said}");
        return assert_eq!(stderr("invalidates"), "");
    };
    let rig = Rig::new();
    let results = rig.buffer_with(256, Usage::TRANSFER_DST, NON_COHERENT);
    rig.run(|commands| unsafe { rig.cmd_fill_buffer(commands, results.handle, 0, vk::WHOLE_SIZE, 9) });
    if role == "invalidates" {
        unsafe { rig.invalidate_mapped_memory_ranges(&whole(&results)) }.unwrap();
    }
    std::process::exit(0);
}
