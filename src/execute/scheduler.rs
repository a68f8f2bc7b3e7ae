//! Runs a device's batches one at a time, on whichever thread is best placed.
//!
//! Cheap work runs inside the call that makes it runnable. Other work goes to the device's queue
//! thread, unless a thread that waits for it anyway gets there first.

use super::batch::Progress;
use super::timeline::{Batches, Timeline};
use super::{Batch, Provenance, Reach, listing, usage};
use crate::handle::Object;
use crate::lock::Lock;
use crate::objects::sync::Point;
use crate::os;
use crate::report::{Error, Finding, MessageKind, Reporter, Result, Severity};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, MutexGuard, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Nanoseconds of work that a call takes on itself: about what a hand-over to another thread costs.
const INLINE_COST: u64 = 50_000;
/// A timeout from here on is the application's way of saying "for ever".
pub const ENDLESS: Duration = Duration::from_secs(3600);
/// While the application waits for each submission at once, and so runs it itself, waking the thread is wasted.
const NAP: Duration = Duration::from_micros(250);
/// So long a poll waits for work in a run that is traced.
const POLL_PATIENCE: Duration = Duration::from_secs(2);
const STALL_CHECK: Duration = Duration::from_millis(500);
/// So many checks pass before a wait that another thread could still end gets a warning.
const STALL_CHECKS_TO_WARNING: u32 = 20;

pub struct Scheduler {
    /// For the queue thread.
    itself: Weak<Self>,
    reach: Reach,
    state: Lock<SchedulerState>,
    progressed: Condvar,
    work_arrived: Condvar,
    /// The application has been told that the device is lost.
    is_lost: AtomicBool,
    /// Something was destroyed while in use, so waiting batches may have lost resources.
    distrust: AtomicBool,
}

struct SchedulerState {
    timeline: Timeline,
    is_running: bool,
    /// A batch lost the device. Calls that depend only on earlier work still succeed, whatever the timing.
    has_failed: bool,
    waiters: usize,
    thread: Option<JoinHandle<()>>,
    activity: Activity,
    /// Work was left to the queue thread since that last ran any or lay down.
    has_arrivals: bool,
    /// The batch that is running has outlasted a poll, so later polls do not wait for it.
    is_slow: bool,
    is_closing: bool,
}

/// What the queue thread is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Awake,
    /// It will look for work after a [`NAP`], so a submission need not wake it.
    Napping,
    Asleep,
}

type Guard<'a> = MutexGuard<'a, SchedulerState>;

impl SchedulerState {
    fn startable(&self) -> Option<&Batch> {
        if self.is_running || self.has_failed { None } else { self.timeline.next() }
    }
}

impl Scheduler {
    pub fn new(queues: usize, reach: Reach) -> Arc<Self> {
        let state = SchedulerState {
            timeline: Timeline::new(queues),
            is_running: false,
            has_failed: false,
            waiters: 0,
            thread: None,
            activity: Activity::Awake,
            has_arrivals: false,
            is_slow: false,
            is_closing: false,
        };
        Arc::new_cyclic(|itself| Self {
            itself: itself.clone(),
            reach,
            state: Lock::new(state),
            progressed: Condvar::new(),
            work_arrived: Condvar::new(),
            is_lost: AtomicBool::new(false),
            distrust: AtomicBool::new(false),
        })
    }

    pub fn submit(&self, mut batch: Box<Batch>) -> Point {
        if let Some(journal) = batch.queue.engine.terms.log.journal.clone() {
            usage::record_submission(&mut batch, &journal);
        }
        if batch.queue.engine.lists_commands {
            listing::print_batch(&batch);
        }
        let mut point = Point::default();
        self.update(|timeline| point = timeline.add(batch));
        point
    }

    /// Lets the host signal something that a batch may be waiting for.
    pub fn signal(&self, signal: impl FnOnce()) {
        // A batch that this sets free must not find what was destroyed before.
        if self.inspect(|timeline| timeline.withdrawn.has_unreclaimed()) {
            self.finish_runnable_work();
        }
        self.update(|_| signal());
    }

    /// Reclaims a destroyed object once the work that has been submitted so far has run as far as it can.
    pub fn reclaim_later(&self, object: Arc<dyn Object>, destroyer: Provenance) {
        let mut state = self.state.lock();
        let last_batch = state.timeline.last_sequence();
        state.timeline.withdrawn.add(last_batch, object, destroyer);
        self.reclaim(&mut state);
    }

    /// Makes a change that may let batches run or waits end.
    pub fn update(&self, change: impl FnOnce(&mut Timeline)) {
        let mut state = self.state.lock();
        change(&mut state.timeline);
        self.wake_waiters(&state);
        let mut budget = INLINE_COST;
        while let Some(rest) = state.startable().and_then(|batch| budget.checked_sub(batch.cost())) {
            budget = rest;
            state = self.run_next(state);
        }
        state.has_arrivals |= state.startable().is_some();
        if state.activity != Activity::Napping || state.waiters > 0 {
            self.hand_over(state);
        }
    }

    pub fn inspect<T>(&self, read: impl FnOnce(&Timeline) -> T) -> T {
        read(&self.state.lock().timeline)
    }

    /// Waits for up to `timeout` nanoseconds, and says whether the condition came true.
    pub fn wait(&self, reporter: &Reporter, timeout: u64, is_met: impl Fn(&Timeline) -> bool) -> Result<bool> {
        let timeout = Duration::from_nanos(timeout);
        let mut start = None;
        let mut stalls = 0;
        let mut state = self.state.lock();
        let outcome = loop {
            let is_lost = self.is_lost.load(Ordering::Acquire);
            if !is_lost && is_met(&state.timeline) {
                break true;
            }
            if is_lost || state.has_failed {
                drop(state);
                return Err(self.admit_loss(reporter));
            }
            if timeout >= ENDLESS && state.startable().is_some() {
                state = self.run_next(state);
                continue;
            }
            let remaining = timeout.saturating_sub(start.get_or_insert_with(Instant::now).elapsed());
            if remaining.is_zero() {
                break false;
            }
            if state.activity == Activity::Napping && state.startable().is_some() {
                self.work_arrived.notify_one();
            }
            let timed_out;
            (state, timed_out) = self.sleep(state, remaining.min(STALL_CHECK));
            if timed_out
                && timeout >= ENDLESS
                && !state.is_running
                && state.startable().is_none()
                && !is_met(&state.timeline)
            {
                stalls += 1;
                self.report_stall(reporter, &mut state, stalls);
                drop(state);
                reporter.context.deliver();
                state = self.state.lock();
            }
        };
        self.hand_over(state);
        Ok(outcome)
    }

    /// Waits for these points, and observes them.
    pub fn wait_for_points(&self, reporter: &Reporter, points: &[Point]) -> Result<()> {
        self.wait(reporter, u64::MAX, |timeline| points.iter().all(|point| timeline.has_reached(*point)))?;
        self.observe(reporter, points.iter().copied());
        Ok(())
    }

    /// Notes that the application has learned of these points. Their objects are free again, and
    /// what their execution found is delivered by this call.
    pub fn observe(&self, reporter: &Reporter, points: impl IntoIterator<Item = Point>) {
        let observed = self.state.lock().timeline.observe(points);
        pass_on_notices(reporter, observed);
    }

    /// Returns when the batch at `point` has finished, or cannot go on by itself.
    pub fn settle(&self, point: Point) {
        self.hand_over(self.run_until(|timeline| timeline.has_reached(point)));
    }

    /// Gives the work that can run the time to end, so that the answer to a poll does not depend on timing.
    pub fn catch_up(&self) {
        let start = Instant::now();
        let mut state = self.state.lock();
        while !state.is_slow && (state.is_running || state.startable().is_some()) {
            let remaining = POLL_PATIENCE.saturating_sub(start.elapsed());
            if remaining.is_zero() {
                state.is_slow = true;
                return;
            }
            if state.activity != Activity::Awake {
                self.work_arrived.notify_one();
            }
            state = self.sleep(state, remaining).0;
        }
    }

    pub fn finish_runnable_work(&self) {
        drop(self.run_until(|_| false));
    }

    /// Finishing first makes the outcome independent of how far the work happened to be.
    pub fn before_destroying_used(&self) {
        self.finish_runnable_work();
        self.distrust.store(true, Ordering::Release);
    }

    /// Fails once the application has been told that the device is lost.
    pub fn check_alive(&self, reporter: &Reporter) -> Result<()> {
        if self.is_lost.load(Ordering::Acquire) { Err(self.admit_loss(reporter)) } else { Ok(()) }
    }

    /// For a call that the application may repeat until work is done: it also fails once a batch has.
    pub fn poll_loss(&self, reporter: &Reporter) -> Result<()> {
        self.wait(reporter, 0, |_| false).map(drop)
    }

    /// Loses the device at once, and wakes every waiter.
    pub fn lose(&self) {
        let mut state = self.state.lock();
        state.has_failed = true;
        self.is_lost.store(true, Ordering::Release);
        self.wake_waiters(&state);
    }

    /// Ends all work and the queue thread.
    pub fn shut_down(&self, reporter: &Reporter) {
        let mut state = self.run_until(|_| false);
        self.reclaim(&mut state);
        let stuck = describe_obstacles(&state);
        let batches = state.timeline.clear();
        state.is_closing = true;
        let thread = state.thread.take();
        drop(state);
        pass_on_notices(reporter, batches);
        rules! { reporter, [], [];
            report "MOFETTE-work-never-finishes" if !stuck.is_empty()
                => "submitted work can never finish and is dropped{stuck}";
        }
        if let Some(thread) = thread {
            self.work_arrived.notify_one();
            // Commands run under `catch_panic`, so there is no panic to pass on.
            let _ = thread.join();
        }
    }

    fn admit_loss(&self, reporter: &Reporter) -> Error {
        self.lose();
        let batches = self.run_until(|_| false).timeline.clear();
        pass_on_notices(reporter, batches);
        Error::DEVICE_LOST
    }

    /// Runs batches until the condition holds or nothing can run.
    fn run_until(&self, is_met: impl Fn(&Timeline) -> bool) -> Guard<'_> {
        let mut state = self.state.lock();
        while !is_met(&state.timeline) && (state.is_running || state.startable().is_some()) {
            state = if state.is_running { self.sleep(state, ENDLESS).0 } else { self.run_next(state) };
        }
        state
    }

    fn run_next<'a>(&'a self, mut state: Guard<'a>) -> Guard<'a> {
        let Some(mut batch) = state.timeline.take_next() else { return state };
        state.is_running = true;
        drop(state);
        let progress = batch.run(self.distrust.load(Ordering::Acquire));
        let mut state = self.state.lock();
        state.is_running = false;
        state.is_slow = false;
        state.has_failed |= progress == Progress::DeviceLost;
        match progress {
            Progress::Finished => state.timeline.complete(batch),
            Progress::Paused | Progress::DeviceLost => state.timeline.put_back(batch),
        }
        self.reclaim(&mut state);
        self.wake_waiters(&state);
        state
    }

    fn reclaim(&self, state: &mut SchedulerState) {
        if state.timeline.withdrawn.has_unreclaimed() && !state.is_running {
            let next = state.startable().map_or(u64::MAX, |batch| batch.point().sequence);
            state.timeline.withdrawn.reclaim_before(next, &self.reach);
        }
    }

    /// Leaves what can still run to the queue thread, or runs it here if there can be no such thread.
    fn hand_over(&self, mut state: Guard) {
        if state.startable().is_none() {
            return;
        }
        if state.thread.is_none()
            && !state.is_closing
            && let Some(scheduler) = self.itself.upgrade()
        {
            // Starting a thread leaves thread-local destructors in this library, which must not dangle.
            os::stay_loaded();

            state.thread = thread::Builder::new().name("mofette-queue".into()).spawn(move || scheduler.serve()).ok();
        }
        let has_thread = state.thread.is_some();
        let activity = state.activity;
        drop(state);
        if !has_thread {
            self.finish_runnable_work();
        } else if activity != Activity::Awake {
            self.work_arrived.notify_one();
        }
    }

    fn serve(&self) {
        let mut state = self.state.lock();
        while !state.is_closing {
            if state.startable().is_some() {
                state = self.run_next(state);
                state.has_arrivals = false;
            } else if std::mem::take(&mut state.has_arrivals) {
                state.activity = Activity::Napping;
                state = self.work_arrived.wait_timeout(state, NAP).unwrap_or_else(PoisonError::into_inner).0;
            } else {
                state.activity = Activity::Asleep;
                state = self.work_arrived.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
            state.activity = Activity::Awake;
        }
    }

    fn sleep<'a>(&self, mut state: Guard<'a>, longest: Duration) -> (Guard<'a>, bool) {
        state.waiters += 1;
        let (mut state, outcome) = self.progressed.wait_timeout(state, longest).unwrap_or_else(PoisonError::into_inner);
        state.waiters -= 1;
        (state, outcome.timed_out())
    }

    fn wake_waiters(&self, state: &SchedulerState) {
        if state.waiters > 0 {
            self.progressed.notify_all();
        }
    }

    /// The device is idle and the wait goes on. With no other thread to end it, it never would.
    fn report_stall(&self, reporter: &Reporter, state: &mut SchedulerState, stalls: u32) {
        let obstacles = describe_obstacles(state);
        if os::is_only_application_thread() {
            let text = format_args!(
                "no submitted work and no other thread can end this wait, so the device is lost{obstacles}"
            );
            reporter.report(Finding::error("MOFETTE-endless-wait"), &[], text);
            state.has_failed = true;
        } else if stalls == STALL_CHECKS_TO_WARNING {
            let text = format_args!("no submitted work can end this wait; only another thread still could{obstacles}");
            reporter.report(
                Finding::new("MOFETTE-stalled-wait", Severity::Warning, MessageKind::Validation),
                &[],
                text,
            );
        }
    }
}

fn describe_obstacles(state: &SchedulerState) -> String {
    let describe = |batch: &Batch| Some(format!("; {} waits for {}", batch.queue.base, batch.obstacle()?));
    state.timeline.first_waiting().filter(|_| !state.has_failed).filter_map(describe).collect()
}

fn pass_on_notices(reporter: &Reporter, batches: Batches) {
    batches.into_iter().flat_map(|batch| batch.into_notices()).for_each(|notice| reporter.context.notify(notice));
}
