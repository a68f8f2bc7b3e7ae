//! Keeps the driver usable in the child of a `fork`.
//!
//! A child has only the thread that forked, so a lock that another thread held stays locked for ever. A fork
//! therefore closes the driver to other threads, and waits for those inside to leave or to fall asleep.
//!
//! One of them may be in a long shader, or in a callback that waits for the forking thread. So the wait has an end.
//! What the child inherits is then *torn*, and must not be touched. Only the state of the whole process is still
//! sound, since the fork also waits for every [`ForkDelay`].

use super::thread_id;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};

/// So long a fork waits for calls and submitted work.
const PATIENCE: Duration = Duration::from_millis(250);
/// A delay lasts this long only if a signal handler forks in the middle of it.
const PATIENCE_FOR_DELAYS: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_micros(100);
const NOBODY: usize = 0;
/// In `DELAYS`: no more may begin.
const CLOSED: u32 = 1 << 31;

static COUNT_CALLS: OnceLock<fn() -> usize> = OnceLock::new();
/// The thread that is forking.
static FORKER: AtomicUsize = AtomicUsize::new(NOBODY);
/// With the calls in progress, it adds up to the threads that may hold a lock.
static BUSY_LESS_ASLEEP: AtomicIsize = AtomicIsize::new(0);
static DELAYS: AtomicU32 = AtomicU32::new(0);
static WAS_QUIET: AtomicBool = AtomicBool::new(false);
static GENERATION: AtomicU32 = AtomicU32::new(0);
static FIRST_UNTORN: AtomicU32 = AtomicU32::new(0);

/// How many forks lie between the process that made something and the one that loaded the driver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Generation(u32);

/// A thread is at work in the driver, and is not counted as a call.
pub struct Busy(());

/// A thread that is counted as a call or as [`Busy`] waits, and holds no lock.
pub struct Asleep(());

/// No fork happens while one lives. It is for moments: no callback may run, and no call begin.
pub struct ForkDelay(());

/// Prepares for forks. `count_calls` gives the calls in progress. A call has to be counted first, and then to
/// withdraw for as long as [`is_closed`].
pub(super) fn watch(count_calls: fn() -> usize) {
    COUNT_CALLS.get_or_init(|| count_calls);
    // SAFETY: the library stays loaded, and the handlers do not unwind.
    unsafe { libc::pthread_atfork(Some(before), Some(reopen), Some(in_child)) };
}

/// Whether another thread is forking. The forking one may come in, from a handler of the application's.
#[inline]
pub fn is_closed() -> bool {
    let forker = FORKER.load(SeqCst);
    forker != NOBODY && forker != thread_id()
}

#[cold]
pub fn wait_until_open() {
    while is_closed() {
        std::thread::sleep(PAUSE);
    }
}

impl Generation {
    #[inline]
    pub fn current() -> Self {
        Self(GENERATION.load(Relaxed))
    }

    #[inline]
    pub fn is_inherited(self) -> bool {
        self != Self::current()
    }

    /// Whether a thread that is gone may hold the locks of what was made then.
    #[inline]
    pub fn is_torn(self) -> bool {
        self.0 < FIRST_UNTORN.load(Relaxed)
    }
}

impl Busy {
    #[must_use]
    pub fn begin() -> Self {
        come_in();
        Self(())
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        go_out();
    }
}

impl Asleep {
    #[must_use]
    pub fn begin() -> Self {
        go_out();
        Self(())
    }
}

impl Drop for Asleep {
    fn drop(&mut self) {
        come_in();
    }
}

impl ForkDelay {
    #[must_use]
    pub fn begin() -> Self {
        while DELAYS.fetch_add(1, SeqCst) & CLOSED != 0 && is_closed() {
            DELAYS.fetch_sub(1, SeqCst);
            std::thread::sleep(PAUSE);
        }
        Self(())
    }
}

impl Drop for ForkDelay {
    fn drop(&mut self) {
        DELAYS.fetch_sub(1, SeqCst);
    }
}

fn come_in() {
    BUSY_LESS_ASLEEP.fetch_add(1, SeqCst);
    while is_closed() {
        go_out();
        wait_until_open();
        BUSY_LESS_ASLEEP.fetch_add(1, SeqCst);
    }
}

fn go_out() {
    BUSY_LESS_ASLEEP.fetch_sub(1, SeqCst);
}

fn calls() -> isize {
    COUNT_CALLS.get().map_or(0, |count| count() as isize)
}

/// Says whether the condition came true in time.
fn wait_for(patience: Duration, is_met: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !is_met() {
        if start.elapsed() > patience {
            return false;
        }
        std::thread::sleep(PAUSE);
    }
    true
}

extern "C" fn before() {
    while FORKER.compare_exchange(NOBODY, thread_id(), SeqCst, SeqCst).is_err() && is_closed() {
        wait_until_open();
    }
    // Sleepers are counted before calls. None can wake now, so the sum is never too low.
    WAS_QUIET.store(wait_for(PATIENCE, || BUSY_LESS_ASLEEP.load(SeqCst) + calls() == 0), Relaxed);
    // Delays can nest, so they are shut out only when there is none.
    wait_for(PATIENCE_FOR_DELAYS, || DELAYS.compare_exchange(0, CLOSED, SeqCst, SeqCst).is_ok());
}

extern "C" fn reopen() {
    DELAYS.fetch_and(!CLOSED, SeqCst);
    FORKER.store(NOBODY, SeqCst);
}

extern "C" fn in_child() {
    let generation = GENERATION.fetch_add(1, Relaxed) + 1;
    if !WAS_QUIET.load(Relaxed) {
        FIRST_UNTORN.store(generation, Relaxed);
    }
    // The threads that are gone will never take back what they added.
    DELAYS.store(0, SeqCst);
    BUSY_LESS_ASLEEP.store(-calls(), SeqCst);
    reopen();
}
