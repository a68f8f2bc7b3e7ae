//! What each signal of a semaphore and each set event passes on to those who wait for it.

use super::table::SideTable;
use super::{HazardWatch, WatchBooks};
use crate::call::Call;
use crate::objects::sync::{Event, Semaphore, SemaphoreValue};
use mofette_hazard::{Moment, Signal};
use std::collections::VecDeque;

/// A wait for a value that is older than so many signals is taken to wait for a later one.
const MOST_SIGNALS: usize = 256;

#[derive(Default)]
pub(super) struct SignalBooks {
    semaphores: SideTable<SemaphoreSignals>,
    pub events: SideTable<EventSetter>,
}

#[derive(Default)]
struct SemaphoreSignals {
    /// By rising value.
    kept: VecDeque<Rise>,
    last_dropped: Option<Signal>,
}

/// A signal that took a semaphore from one value to another.
struct Rise {
    from: u64,
    to: u64,
    signal: Signal,
}

#[derive(Clone)]
pub(super) enum EventSetter {
    Queue { line: usize, moment: Moment },
    Host(Signal),
}

impl SignalBooks {
    /// To be called before the semaphore changes.
    pub fn add(&mut self, call: &Call, semaphore: &Semaphore, to: u64, signal: Signal) {
        let signals = self.semaphores.entry(call, semaphore.base.key);
        if signals.kept.len() == MOST_SIGNALS {
            signals.last_dropped = signals.kept.pop_front().map(|rise| rise.signal);
        }
        signals.kept.push_back(Rise { from: semaphore.value(), to, signal });
    }

    /// The signal that ends a wait. `None` if the initial value does.
    pub fn take(&mut self, wait: &SemaphoreValue) -> Option<Signal> {
        let signals = self.semaphores.get_mut(wait.semaphore.base.key)?;
        let place = signals.kept.partition_point(|rise| rise.to < wait.value);
        if !wait.semaphore.is_timeline {
            return signals.kept.remove(place).map(|rise| rise.signal);
        }
        let rise = signals.kept.get(place).filter(|rise| rise.from < wait.value);
        rise.map(|rise| &rise.signal).or(signals.last_dropped.as_ref()).cloned()
    }
}

impl HazardWatch {
    pub fn host_signals(&self, call: &Call, semaphore: &Semaphore, value: u64) {
        let WatchBooks { model, signals, .. } = &mut *self.books.lock();
        signals.add(call, semaphore, value, model.order.host_signal());
    }

    pub fn host_sets(&self, call: &Call, event: &Event) {
        let WatchBooks { model, signals, .. } = &mut *self.books.lock();
        if signals.events.get(event.base.key).is_none() {
            signals.events.insert(call, event.base.key, EventSetter::Host(model.order.host_signal()));
        }
    }

    pub fn host_resets(&self, event: &Event) {
        self.books.lock().signals.events.remove(event.base.key);
    }

    pub fn host_sees_set(&self, event: &Event) {
        let WatchBooks { model, signals, .. } = &mut *self.books.lock();
        if let Some(EventSetter::Queue { moment, .. }) = signals.events.get(event.base.key) {
            model.order.observe_event(moment);
        }
    }
}
