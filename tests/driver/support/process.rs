//! What a host does to its own process: it forks, changes the float mode and limits memory.
//!
//! Forks and limits need a test that runs [`isolated`](super::isolated).

use std::process::ExitStatus;

/// A child that hangs is ended after so many seconds.
const CHILD_SECONDS: u32 = 120;

/// In the parent, it waits for the child and gives its status. In the child it gives `None`.
///
/// The child has to end through [`end_child`]. A panic there ends it with a failure.
pub fn fork_and_wait() -> Option<ExitStatus> {
    let child = unsafe { libc::fork() };
    assert!(child >= 0);
    if child == 0 {
        unsafe { libc::alarm(CHILD_SECONDS) };
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("in the forked child: {panic}");
            end_child(101)
        }));
        return None;
    }
    let mut status = 0;
    assert_eq!(unsafe { libc::waitpid(child, &raw mut status, 0) }, child);
    Some(std::os::unix::process::ExitStatusExt::from_raw(status))
}

pub fn end_child(code: i32) -> ! {
    unsafe { libc::_exit(code) }
}

/// Asserts that `body` passes in a forked child.
#[track_caller]
pub fn in_forked_child(body: impl FnOnce()) {
    let Some(status) = fork_and_wait() else {
        body();
        end_child(0)
    };
    assert!(status.success(), "the forked child ended with {status}");
}

/// A figure of `/proc/self/status` in bytes, such as `VmRSS`.
pub fn memory_figure(name: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10
}

#[derive(Clone, Copy, Debug)]
pub enum MemoryLimit {
    /// As `ulimit -v`.
    AddressSpace,
    /// As `ulimit -d`. It counts what a system that does not overcommit would count.
    Data,
}

impl MemoryLimit {
    /// Runs `body` with so many bytes left to take.
    pub fn with_room<T>(self, bytes: u64, body: impl FnOnce() -> T) -> T {
        let (resource, figure) = match self {
            Self::AddressSpace => (libc::RLIMIT_AS, "VmSize"),
            Self::Data => (libc::RLIMIT_DATA, "VmData"),
        };
        let mut before = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        assert_eq!(unsafe { libc::getrlimit(resource, &raw mut before) }, 0);
        let set = |limit: libc::rlimit| assert_eq!(unsafe { libc::setrlimit(resource, &raw const limit) }, 0);
        set(libc::rlimit { rlim_cur: memory_figure(figure) + bytes, ..before });
        let outcome = body();
        set(before);
        outcome
    }
}

/// Runs `body` with denormals flushed, rounding downwards and every exception trapped, where the CPU can trap.
pub fn in_hostile_float_mode<T>(body: impl FnOnce() -> T) -> T {
    let before = float_state();
    set_float_state(HOSTILE_FLOATS);
    let hostile = float_state();
    let outcome = body();
    let after = float_state();
    set_float_state(before);
    assert_eq!(after, hostile, "the float mode or its flags have changed");
    outcome
}

#[cfg(target_arch = "x86_64")]
const HOSTILE_FLOATS: u64 = 0xa040;
#[cfg(target_arch = "aarch64")]
const HOSTILE_FLOATS: u64 = 0x0380_9f00;

/// MXCSR, or FPCR with FPSR above it.
pub fn float_state() -> u64 {
    let mut state = 0u64;
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut state)
    };
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("mrs {0}, fpcr", "mrs {1}, fpsr", "orr {0}, {0}, {1}, lsl 32", inout(reg) state, out(reg) _)
    };
    state
}

fn set_float_state(state: u64) {
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const state)
    };
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) state & 0xffff_ffff, in(reg) state >> 32)
    };
}
