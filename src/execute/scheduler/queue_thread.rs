//! The thread that runs the batches which no call takes on itself. It starts when there is first such a batch.

use super::{ENDLESS, Guard, Scheduler, sleep_across_forks};
use crate::os::{self, fork};
use std::time::Duration;

/// While the application waits for each submission at once, and so runs it itself, waking the thread is wasted.
const NAP: Duration = Duration::from_micros(250);

/// What the queue thread is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Awake,
    /// It will look for work after a [`NAP`], so a submission need not wake it.
    Napping,
    Asleep,
}

impl Scheduler {
    /// Leaves what can still run to the queue thread, or runs it here if there can be no such thread.
    pub(super) fn hand_over(&self, mut state: Guard) {
        if state.startable().is_none() {
            return;
        }
        if state.thread.is_none()
            && !state.is_closing
            && let Some(scheduler) = self.itself.upgrade()
        {
            state.thread = os::start_thread("queue", Box::new(move || scheduler.serve())).ok();
        }
        let has_thread = state.thread.is_some();
        let activity = state.activity;
        drop(state);
        if !has_thread {
            self.finish_runnable_work();
        } else if activity != Activity::Awake {
            self.work_arrived.ring();
        }
    }

    fn serve(&self) {
        let _busy = fork::Busy::begin();
        let mut state = self.state.lock();
        while !state.is_closing {
            if state.startable().is_some() {
                state = self.run_next(state);
                state.has_arrivals = false;
                if fork::is_closed() {
                    state = self.lie_down(state, Activity::Napping, Duration::ZERO);
                }
            } else if std::mem::take(&mut state.has_arrivals) {
                state = self.lie_down(state, Activity::Napping, NAP);
            } else {
                state = self.lie_down(state, Activity::Asleep, ENDLESS);
            }
        }
    }

    fn lie_down<'a>(&'a self, mut state: Guard<'a>, activity: Activity, longest: Duration) -> Guard<'a> {
        state.activity = activity;
        drop(state);
        sleep_across_forks(&self.work_arrived, longest);
        let mut state = self.state.lock();
        state.activity = Activity::Awake;
        state
    }
}
