//! The threads that wait for a device. Each has a bell of its own, so a signal wakes only those that it concerns.

use crate::handle::Key;
use crate::lock::Lock;
use crate::objects::sync::{Semaphore, SemaphoreValue};
use foldhash::HashMap;
use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, PoisonError};
use std::time::Duration;

/// Wakes one thread. A ring that comes before the wait is kept for it.
#[derive(Default)]
pub struct Bell {
    is_rung: Lock<bool>,
    sound: Condvar,
}

#[derive(Default)]
pub struct Sleepers {
    tickets: u64,
    count: usize,
    /// Those that any progress of the device may concern, by ticket.
    for_progress: BTreeMap<u64, Arc<Bell>>,
    for_values: HashMap<Key, SemaphoreSleepers>,
}

struct SemaphoreSleepers {
    semaphore: Arc<Semaphore>,
    /// By value, and then by ticket.
    bells: BTreeMap<(u64, u64), Arc<Bell>>,
}

/// One sleep of one thread.
pub struct Sleeper<'a> {
    pub bell: Arc<Bell>,
    ticket: u64,
    values: &'a [SemaphoreValue],
}

impl Bell {
    pub fn ring(&self) {
        *self.is_rung.lock() = true;
        self.sound.notify_one();
    }

    pub fn wait(&self, longest: Duration) {
        let waited = self.sound.wait_timeout_while(self.is_rung.lock(), longest, |is_rung| !*is_rung);
        let (mut is_rung, _) = waited.unwrap_or_else(PoisonError::into_inner);
        *is_rung = false;
    }
}

impl Sleepers {
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The sleeper is woken when a semaphore reaches one of these values, or with no values by any progress.
    pub fn add<'a>(&mut self, values: &'a [SemaphoreValue]) -> Sleeper<'a> {
        self.tickets += 1;
        self.count += 1;
        let sleeper = Sleeper { bell: Arc::default(), ticket: self.tickets, values };
        if values.is_empty() {
            self.for_progress.insert(sleeper.ticket, sleeper.bell.clone());
        }
        for SemaphoreValue { semaphore, value } in values.iter().filter(|value| !value.is_reached()) {
            let none_yet = || SemaphoreSleepers { semaphore: semaphore.clone(), bells: BTreeMap::new() };
            let sleepers = self.for_values.entry(semaphore.base.key).or_insert_with(none_yet);
            sleepers.bells.insert((*value, sleeper.ticket), sleeper.bell.clone());
        }
        sleeper
    }

    pub fn remove(&mut self, sleeper: Sleeper) {
        self.count -= 1;
        self.for_progress.remove(&sleeper.ticket);
        for SemaphoreValue { semaphore, value } in sleeper.values {
            let Some(sleepers) = self.for_values.get_mut(&semaphore.base.key) else { continue };
            sleepers.bells.remove(&(*value, sleeper.ticket));
            if sleepers.bells.is_empty() {
                self.for_values.remove(&semaphore.base.key);
            }
        }
    }

    /// After a change that the host made to semaphores alone.
    pub fn wake_for_values(&mut self) {
        for SemaphoreSleepers { semaphore, bells } in self.for_values.values_mut() {
            let reached = semaphore.value();
            while let Some(first) = bells.first_entry().filter(|first| first.key().0 <= reached) {
                first.remove().ring();
            }
        }
    }

    pub fn wake_for_progress(&mut self) {
        if !self.is_empty() {
            std::mem::take(&mut self.for_progress).values().for_each(|bell| bell.ring());
            self.wake_for_values();
        }
    }

    pub fn wake_all(&mut self) {
        self.wake_for_progress();
        self.for_values.values().flat_map(|sleepers| sleepers.bells.values()).for_each(|bell| bell.ring());
    }
}
