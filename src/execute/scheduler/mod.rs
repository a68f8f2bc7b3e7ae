//! Runs a device's batches one at a time, on whichever thread is best placed.
//!
//! Cheap work runs inside the call that makes it runnable. Other work goes to the device's queue
//! thread, unless a thread that waits for it anyway gets there first.

mod queue_thread;

use super::batch::Progress;
use super::sleepers::{Bell, Sleepers};
use super::stall::{Stall, describe_obstacles};
use super::timeline::{Batches, Timeline};
use super::{Batch, HostWatch, Provenance, Reach, listing, usage};
use crate::handle::Object;
use crate::lock::Lock;
use crate::objects::sync::{Point, SemaphoreValue};
use crate::os::{fork, tsan};
use crate::report::{Error, Reporter, Result};
use queue_thread::Activity;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, MutexGuard, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Nanoseconds of work that a call takes on itself: about what a hand-over to another thread costs.
const INLINE_COST: u64 = 50_000;
/// A timeout from here on is the application's way of saying "for ever".
pub const ENDLESS: Duration = Duration::from_secs(3600);
/// So long a poll waits for work in a run that is traced.
const POLL_PATIENCE: Duration = Duration::from_secs(2);
/// With more batches waiting on its queue, a submission returns only when half of them have run, if they can.
const MOST_WAITING: usize = 1024;

pub struct Scheduler {
    /// For the queue thread.
    itself: Weak<Self>,
    reach: Reach,
    /// With one, no call leaves work that can run to the queue thread.
    host: Option<Arc<HostWatch>>,
    state: Lock<SchedulerState>,
    /// For the queue thread.
    work_arrived: Bell,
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
    sleepers: Sleepers,
    /// Counts submissions, signals and batches that have run, so that a sleeper can tell that nothing happened.
    changes: u64,
    thread: Option<JoinHandle<()>>,
    activity: Activity,
    /// Work was left to the queue thread since that last ran any or lay down.
    has_arrivals: bool,
    /// The batch that is running has outlasted a poll, so later polls do not wait for it.
    is_slow: bool,
    is_closing: bool,
    is_disowned: bool,
}

type Guard<'a> = MutexGuard<'a, SchedulerState>;

impl SchedulerState {
    fn startable(&self) -> Option<&Batch> {
        if self.is_running || self.has_failed { None } else { self.timeline.next() }
    }
}

impl Scheduler {
    pub fn new(queues: usize, reach: Reach, host: Option<Arc<HostWatch>>) -> Arc<Self> {
        let state = SchedulerState {
            timeline: Timeline::new(queues),
            is_running: false,
            has_failed: false,
            sleepers: Sleepers::default(),
            changes: 0,
            thread: None,
            activity: Activity::Awake,
            has_arrivals: false,
            is_slow: false,
            is_closing: false,
            is_disowned: false,
        };
        Arc::new_cyclic(|itself| Self {
            itself: itself.clone(),
            reach,
            host,
            state: Lock::new(state),
            work_arrived: Bell::default(),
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
        let mut backlog = 0;
        self.update(|timeline| {
            point = timeline.add(batch);
            backlog = timeline.backlog(point.line);
        });
        if backlog > MOST_WAITING {
            self.hand_over(self.run_until(|timeline| timeline.backlog(point.line) <= MOST_WAITING / 2));
        }
        point
    }

    /// Lets the host signal something that a batch may be waiting for.
    pub fn signal(&self, signal: impl FnOnce()) {
        // A batch that this sets free must not find what was destroyed before.
        if self.inspect(|timeline| timeline.withdrawn.has_unreclaimed()) {
            self.finish_runnable_work();
        }
        let mut state = self.state.lock();
        signal();
        state.sleepers.wake_for_values();
        self.go_on(state);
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
        state.sleepers.wake_for_progress();
        self.go_on(state);
    }

    /// Starts what a change has let run.
    fn go_on<'a>(&'a self, mut state: Guard<'a>) {
        // What the application did before a submission or a signal comes before the end of a wait for it.
        tsan::release(self);
        state.changes += 1;
        if self.host.is_some() {
            drop(state);
            return self.finish_runnable_work();
        }
        let mut budget = INLINE_COST;
        while let Some(rest) = state.startable().and_then(|batch| budget.checked_sub(batch.cost())) {
            budget = rest;
            state = self.run_next(state);
        }
        state.has_arrivals |= state.startable().is_some();
        if state.activity != Activity::Napping || !state.sleepers.is_empty() {
            self.hand_over(state);
        }
    }

    pub fn inspect<T>(&self, read: impl FnOnce(&Timeline) -> T) -> T {
        read(&self.state.lock().timeline)
    }

    /// Waits for up to `timeout` nanoseconds, and says whether the condition came true.
    ///
    /// It must not depend on what [`Self::signal`] changes, and the caller must hold no lock.
    pub fn wait(&self, reporter: &Reporter, timeout: u64, is_met: impl Fn(&Timeline) -> bool) -> Result<bool> {
        self.wait_for_values(reporter, timeout, &[], is_met)
    }

    /// As [`Self::wait`], for a condition that can only come true as one of these values is reached.
    pub fn wait_for_values(
        &self,
        reporter: &Reporter,
        timeout: u64,
        values: &[SemaphoreValue],
        is_met: impl Fn(&Timeline) -> bool,
    ) -> Result<bool> {
        let timeout = Duration::from_nanos(timeout);
        let mut start = None;
        let mut stall = Stall::default();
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
                self.work_arrived.ring();
            }
            let interval = remaining.min(stall.interval(!state.sleepers.is_empty()));
            let changes = state.changes;
            state = self.sleep(state, values, |bell| sleep_across_forks(bell, interval));
            let is_idle = !state.is_running && !state.has_failed && state.startable().is_none();
            if timeout >= ENDLESS && state.changes == changes && is_idle && !is_met(&state.timeline) {
                state.has_failed = stall.extend(reporter, &state.timeline, interval);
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
        tsan::acquire(self);
        pass_on_notices(reporter, observed);
        // Also if another thread has taken those batches, and may not have come this far.
        if let Some(host) = &self.host {
            host.observe(reporter, &self.inspect(Timeline::observed));
        }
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
                self.work_arrived.ring();
            }
            state = self.await_progress(state, remaining);
        }
    }

    /// At the exit of the process: what was found in work that the application never waited for.
    pub(super) fn pass_on_unobserved(&self, reporter: &Reporter) {
        self.catch_up();
        let notices = self.state.lock().timeline.take_notices();
        notices.into_iter().for_each(|notice| reporter.context.notify(notice));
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
        state.sleepers.wake_all();
    }

    /// Loses the device in a forked child, and says whether this is the first time.
    ///
    /// The threads are gone, and what the work has found is for the parent to hear.
    pub fn disown(&self) -> bool {
        let mut state = self.state.lock();
        if std::mem::replace(&mut state.is_disowned, true) {
            return false;
        }
        std::mem::forget(state.thread.take());
        state.sleepers = Sleepers::default();
        let _batches = state.timeline.clear();
        drop(state);
        self.lose();
        true
    }

    /// Ends all work and the queue thread.
    pub fn shut_down(&self, reporter: &Reporter) {
        let mut state = self.run_until(|_| false);
        self.reclaim(&mut state);
        let stuck = if state.has_failed { String::new() } else { describe_obstacles(&state.timeline) };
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
            self.work_arrived.ring();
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
            state = if state.is_running { self.await_progress(state, ENDLESS) } else { self.run_next(state) };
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
        state.changes += 1;
        if state.has_failed {
            state.sleepers.wake_all()
        } else {
            state.sleepers.wake_for_progress()
        }
        state
    }

    fn reclaim(&self, state: &mut SchedulerState) {
        if state.timeline.withdrawn.has_unreclaimed() && !state.is_running {
            let next = state.startable().map_or(u64::MAX, |batch| batch.point().sequence);
            state.timeline.withdrawn.reclaim_before(next, &self.reach);
        }
    }

    /// For a caller that may hold other locks, so a fork has to wait for it.
    fn await_progress<'a>(&'a self, state: Guard<'a>, longest: Duration) -> Guard<'a> {
        self.sleep(state, &[], |bell| bell.wait(longest))
    }

    fn sleep<'a>(&'a self, mut state: Guard<'a>, values: &[SemaphoreValue], wait: impl FnOnce(&Bell)) -> Guard<'a> {
        let sleeper = state.sleepers.add(values);
        drop(state);
        wait(&sleeper.bell);
        let mut state = self.state.lock();
        state.sleepers.remove(sleeper);
        state
    }
}

fn sleep_across_forks(bell: &Bell, longest: Duration) {
    let _asleep = fork::Asleep::begin();
    bell.wait(longest);
}

fn pass_on_notices(reporter: &Reporter, batches: Batches) {
    batches.into_iter().flat_map(|batch| batch.into_notices()).for_each(|notice| reporter.context.notify(notice));
}
