//! Semaphores. A binary one is a timeline too: its nth signal sets the value n.

use super::Point;
use crate::handle::{Object, ObjectBase};
use crate::lock::Lock;
use crate::report::Reporter;
use ash::vk;
use smallvec::SmallVec;
use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::sync::Arc;

/// So many signals are told apart until they are observed. An older one counts as the next, if that is from its queue.
const MOST_UNOBSERVED: usize = 1024;

pub struct Semaphore {
    pub base: ObjectBase,
    pub is_timeline: bool,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    value: u64,
    /// The highest value that the application knows to have been reached.
    observed: u64,
    /// Submitted signals that have not run.
    expected: BTreeSet<u64>,
    /// Signals that have run and are not observed, by rising value. The host's have no point.
    executed: VecDeque<(u64, Option<Point>)>,
    binary_signals: u64,
    binary_signal_is_unclaimed: bool,
}

/// A value to wait for or to signal.
pub struct SemaphoreValue {
    pub semaphore: Arc<Semaphore>,
    pub value: u64,
}

object!(Semaphore, vk::Semaphore);

impl Object for Semaphore {}

impl Semaphore {
    /// A timeline semaphore has an initial value.
    pub fn new(base: ObjectBase, initial: Option<u64>) -> Self {
        let value = initial.unwrap_or(0);
        Self {
            base,
            is_timeline: initial.is_some(),
            state: Lock::new(State { value, observed: value, ..State::default() }),
        }
    }

    pub fn value(&self) -> u64 {
        self.state.lock().value
    }

    pub fn observed_value(&self) -> u64 {
        self.state.lock().observed
    }

    /// A submission checks its signal against what the application knows, and its execution against the truth.
    pub fn check_rising(&self, reporter: &Reporter, value: u64, current: u64) {
        rules! { reporter, [], [self];
            report "VkSubmitInfo-pSignalSemaphores-03242 | VkSubmitInfo2-semaphore-03882" if value <= current
                => "the value to signal is {value}, but the semaphore has reached {current} already";
        }
    }

    pub fn lowest_expected_signal(&self) -> Option<u64> {
        self.state.lock().expected.first().copied()
    }

    /// The value for the next signal of a binary semaphore, and whether the last still lacks its wait.
    pub fn add_binary_signal(&self) -> (u64, bool) {
        let mut state = self.state.lock();
        state.binary_signals += 1;
        (state.binary_signals, std::mem::replace(&mut state.binary_signal_is_unclaimed, true))
    }

    /// The value for a wait on a binary semaphore, if a signal has been submitted for it.
    pub fn claim_binary_signal(&self) -> Option<u64> {
        let mut state = self.state.lock();
        std::mem::take(&mut state.binary_signal_is_unclaimed).then_some(state.binary_signals)
    }

    pub fn expect_signal(&self, value: u64) {
        self.state.lock().expected.insert(value);
    }

    /// To be called under the scheduler's lock. The value never falls.
    pub fn signal(&self, value: u64, source: Option<Point>) {
        let mut state = self.state.lock();
        if source.is_some() {
            state.expected.remove(&value);
        }
        if value > state.value {
            state.value = value;
            match source {
                None if state.executed.is_empty() => state.observed = value,
                _ => state.executed.push_back((value, source)),
            }
            if let Some(old) = state.executed.len().checked_sub(MOST_UNOBSERVED + 1) {
                let line = |index: usize| state.executed[index].1.map(|point| point.line);
                if line(old) == line(old + 1) {
                    state.executed.remove(old);
                }
            }
        }
    }

    /// The batches that must have finished for the value to be reached, and were not known to have.
    pub fn observe(&self, value: u64) -> SmallVec<[Point; 2]> {
        let mut state = self.state.lock();
        let mut points = SmallVec::new();
        while state.observed < value
            && let Some((reached, source)) = state.executed.pop_front()
        {
            state.observed = reached;
            points.extend(source);
        }
        points
    }
}

impl SemaphoreValue {
    pub fn is_reached(&self) -> bool {
        self.semaphore.value() >= self.value
    }
}

impl fmt::Display for SemaphoreValue {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.semaphore.is_timeline {
            true => {
                write!(formatter, "{} to go from {} to {}", self.semaphore.base, self.semaphore.value(), self.value)
            }
            false => write!(formatter, "{}", self.semaphore.base),
        }
    }
}
