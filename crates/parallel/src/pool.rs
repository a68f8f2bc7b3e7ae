//! Worker threads that help a caller with one job at a time. A job may borrow from its caller, runs in the
//! standard float mode, and must be able to finish on the calling thread alone. The one lock is never held
//! while a job runs.

use crate::{Shares, StandardFloatMode};
use crossbeam::utils::CachePadded;
use std::any::Any;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// How long a thread polls before it sleeps. Waking a sleeper costs about as much.
const SPIN: Duration = Duration::from_micros(50);

/// Starts a thread that does this work.
pub type StartThread = fn(Box<dyn FnOnce() + Send>) -> io::Result<JoinHandle<()>>;

/// Worker threads that help the calling thread. They start on first use and are joined on drop.
pub struct Pool {
    threads: usize,
    start_thread: StartThread,
    shared: Arc<PoolCore>,
    helpers: OnceLock<Vec<JoinHandle<()>>>,
}

#[derive(Default)]
struct PoolCore {
    state: Mutex<PoolState>,
    /// Counts jobs, so that a helper can poll for the next one without the lock.
    posted: CachePadded<AtomicU64>,
    /// Helpers inside the current job. It changes only under the lock.
    working: CachePadded<AtomicUsize>,
    job_posted: Condvar,
    helpers_left: Condvar,
}

#[derive(Default)]
struct PoolState {
    /// A job is running, whether or not helpers may still join it.
    busy: bool,
    job: Option<&'static Job<'static>>,
    joined: usize,
    wanted: usize,
    sleepers: usize,
    caller_sleeps: bool,
    panic: Option<Box<dyn Any + Send>>,
    closing: bool,
}

type Job<'a> = dyn Fn(usize) + Sync + 'a;

impl Pool {
    /// A pool in which `threads` threads work, the caller included.
    pub fn new(threads: usize) -> Self {
        Self::with_starter(threads, |work| thread::Builder::new().spawn(work))
    }

    /// As [`Pool::new`], with the caller's own way to start a helper.
    pub fn with_starter(threads: usize, start_thread: StartThread) -> Self {
        Self { threads: threads.max(1), start_thread, shared: Arc::default(), helpers: OnceLock::new() }
    }

    /// The number of threads, which is also the bound on worker indices.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Calls `task(worker, index)` for every index below `count`, in no particular order.
    pub fn for_each(&self, count: usize, task: impl Fn(usize, usize) + Sync) {
        let shares = Shares::new(count, self.threads);
        self.broadcast(count, &|worker| shares.of(worker).for_each(|index| task(worker, index)));
    }

    /// Calls `job(0)` on this thread and `job(1)`, `job(2)`... on helpers, on at most `workers`
    /// threads in all, and returns when all calls have. A panic in any of them resumes here.
    ///
    /// A helper that comes after `job(0)` has returned stays out, and a pool that is already busy
    /// lends none. So each call has to draw on a shared supply of work until that is empty.
    pub fn broadcast(&self, workers: usize, job: &Job<'_>) {
        let _mode = StandardFloatMode::enter();
        if workers.min(self.threads) <= 1 {
            return job(0);
        }
        self.helpers.get_or_init(|| self.start_helpers());
        let shared = &*self.shared;
        let mut state = shared.lock();
        if state.busy {
            drop(state);
            return job(0);
        }
        // SAFETY: `close_job` below withdraws the reference and waits for every helper that took
        // it, also when the job panics, so no use outlives the borrow.
        state.job = Some(unsafe { std::mem::transmute::<&Job<'_>, &'static Job<'static>>(job) });
        state.busy = true;
        state.joined = 0;
        state.wanted = workers - 1;
        shared.posted.fetch_add(1, Ordering::Release);
        let anyone_sleeps = state.sleepers > 0;
        drop(state);
        if anyone_sleeps {
            shared.job_posted.notify_all();
        }
        let own_panic = panic::catch_unwind(AssertUnwindSafe(|| job(0))).err();
        let helper_panic = shared.close_job();
        if let Some(payload) = own_panic.or(helper_panic) {
            panic::resume_unwind(payload);
        }
    }

    /// Threads that the system refuses are done without: the caller always works too.
    fn start_helpers(&self) -> Vec<JoinHandle<()>> {
        let start = |_| {
            let shared = Arc::clone(&self.shared);
            (self.start_thread)(Box::new(move || shared.help())).ok()
        };
        (1..self.threads).map_while(start).collect()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let Some(helpers) = self.helpers.take() else { return };
        self.shared.lock().closing = true;
        self.shared.posted.fetch_add(1, Ordering::Release);
        self.shared.job_posted.notify_all();
        for helper in helpers {
            // A helper catches the panics of its jobs, so there is no error to pass on.
            let _ = helper.join();
        }
    }
}

impl PoolCore {
    fn lock(&self) -> MutexGuard<'_, PoolState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn close_job(&self) -> Option<Box<dyn Any + Send>> {
        self.lock().job = None;
        let finished = || self.working.load(Ordering::Acquire) == 0;
        spin_until(finished);
        let mut state = self.lock();
        while !finished() {
            state.caller_sleeps = true;
            state = self.helpers_left.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state.busy = false;
        state.caller_sleeps = false;
        state.panic.take()
    }

    fn help(&self) {
        let _mode = StandardFloatMode::enter();
        let mut seen = 0;
        loop {
            let has_news = || self.posted.load(Ordering::Acquire) != seen;
            spin_until(has_news);
            let mut state = self.lock();
            while !has_news() && !state.closing {
                state.sleepers += 1;
                state = self.job_posted.wait(state).unwrap_or_else(PoisonError::into_inner);
                state.sleepers -= 1;
            }
            if state.closing {
                return;
            }
            seen = self.posted.load(Ordering::Acquire);
            let Some(job) = state.job.filter(|_| state.joined < state.wanted) else { continue };
            state.joined += 1;
            let worker = state.joined;
            self.working.fetch_add(1, Ordering::Relaxed);
            drop(state);
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| job(worker)));
            let mut state = self.lock();
            state.panic = state.panic.take().or(outcome.err());
            self.working.fetch_sub(1, Ordering::Release);
            if state.caller_sleeps {
                self.helpers_left.notify_one();
            }
        }
    }
}

fn spin_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() && start.elapsed() < SPIN {
        std::hint::spin_loop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[test]
    fn every_index_runs_once_also_when_jobs_nest() {
        for threads in [1, 2, 5] {
            let pool = Pool::new(threads);
            let hits: Vec<_> = (0..900).map(|_| AtomicUsize::new(0)).collect();
            pool.for_each(30, |worker, outer| {
                assert!(worker < threads);
                pool.for_each(30, |_, inner| _ = hits[outer * 30 + inner].fetch_add(1, Ordering::Relaxed));
            });
            assert!(hits.iter().all(|hit| hit.load(Ordering::Relaxed) == 1));
        }
    }

    #[test]
    fn a_panic_on_a_helper_reaches_the_caller_and_the_pool_lives_on() {
        let pool = Pool::new(2);
        let both = Barrier::new(2);
        let job = |worker| {
            both.wait();
            assert_eq!(worker, 0, "planted");
        };
        assert!(panic::catch_unwind(AssertUnwindSafe(|| pool.broadcast(2, &job))).is_err());
        pool.broadcast(2, &|_| _ = both.wait());
    }
}
