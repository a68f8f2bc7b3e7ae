//! The driver's own threads, which the application should not notice.

use super::Guest;
use std::fs;
use std::io;
use std::mem::MaybeUninit;
use std::thread::{Builder, JoinHandle};

/// The start of the name of each.
const PREFIX: &str = "mofette-";
const STACK_BYTES: usize = 2 << 20;
/// An instruction raises these on its own thread, and would end the process at once if they were blocked.
const FAULTS: [i32; 6] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];

/// Starts a thread that blocks signals, so that they go to the threads that the application meant them for.
pub fn start_thread(role: &str, work: Box<dyn FnOnce() + Send>) -> io::Result<JoinHandle<()>> {
    // The C library aborts if a thread gets its stack, and then no room for its thread-local variables.
    if !mofette_parallel::has_room(2 * STACK_BYTES) || !super::has_spare_memory() {
        return Err(io::ErrorKind::OutOfMemory.into());
    }
    // A thread inherits the mask, so it has no moment without.
    let _blocked = BlockedSignals::new();
    Builder::new().name(format!("{PREFIX}{role}")).stack_size(STACK_BYTES).spawn(move || {
        let _guest = Guest::arrive();
        work();
    })
}

/// Holds the mask that the calling thread had.
struct BlockedSignals(libc::sigset_t);

impl BlockedSignals {
    fn new() -> Self {
        let mut blocked = MaybeUninit::zeroed();
        let mut before = MaybeUninit::zeroed();
        // SAFETY: zeros are a valid set, and the calls write to these two only.
        unsafe {
            libc::sigfillset(blocked.as_mut_ptr());
            for signal in FAULTS {
                libc::sigdelset(blocked.as_mut_ptr(), signal);
            }
            libc::pthread_sigmask(libc::SIG_SETMASK, blocked.as_ptr(), before.as_mut_ptr());
            Self(before.assume_init())
        }
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the call only reads the set.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, std::ptr::null_mut()) };
    }
}

/// A number that no other running thread has. It is never zero, and stays the same across a fork.
pub fn thread_id() -> usize {
    // SAFETY: the call has no preconditions.
    unsafe { libc::pthread_self() as usize }
}

/// Whether the calling thread is the only one that is not the driver's own.
pub fn is_only_application_thread() -> bool {
    let is_ours = |task: &fs::DirEntry| {
        let name = fs::read_to_string(task.path().join("comm")).unwrap_or_default();
        matches!(name.trim_end().strip_prefix(PREFIX), Some("worker" | "queue"))
    };
    let Ok(tasks) = fs::read_dir("/proc/self/task") else { return false };
    tasks.flatten().filter(|task| !is_ours(task)).take(2).count() == 1
}
