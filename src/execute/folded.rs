//! What is kept of old batches that the application has never waited for.
//!
//! A program may submit for hours and not wait once. So a queue folds each such batch into the next, which then
//! holds every object once, however many of them used it. Observing any batch of the fold observes all. That can hide
//! a destruction that comes too early, and never makes one up. A fence ends its fold, and so stays exact.

use super::Batch;
use crate::handle::{Key, Object};
use crate::objects::sync::SemaphoreValue;
use foldhash::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

/// The earlier batches that one stands for.
#[derive(Default)]
pub struct Folded {
    first_sequence: u64,
    /// Each has one use on its count.
    objects: HashMap<Key, Arc<dyn Object>>,
    /// The highest value that was waited for or signalled.
    semaphores: HashMap<Key, SemaphoreValue>,
    pub long_batches: usize,
}

impl Batch {
    /// The sequence number of the first batch that this one stands for.
    pub(super) fn first_sequence(&self) -> u64 {
        self.folded.as_ref().map_or(self.point().sequence, |folded| folded.first_sequence)
    }

    /// Takes over all that observing the batch before it would do. Both have finished, and that one has no fence.
    pub(super) fn absorb(&mut self, mut older: Box<Self>) {
        let first_sequence = older.first_sequence();
        let mut folded = older.folded.take().unwrap_or_default();
        folded.first_sequence = first_sequence;
        folded.long_batches += usize::from(older.is_long());
        folded.take_over_uses(&older);
        self.folded = Some(folded);

        older.notices.append(&mut self.notices);
        self.notices = older.notices;
        if let Some(reached) = older.execution.reached {
            self.execution.reached.get_or_insert_default().absorb(*reached);
        }
        // The older map is the larger one.
        for (key, object) in std::mem::replace(&mut self.execution.late_uses, older.execution.late_uses) {
            self.execution.late_uses.insert(key, object).inspect(|twice| twice.base().end_late_use());
        }
    }
}

impl Folded {
    pub fn objects(&self) -> impl Iterator<Item = &Arc<dyn Object>> {
        self.objects.values()
    }

    pub fn semaphores(&self) -> impl Iterator<Item = &SemaphoreValue> {
        self.semaphores.values()
    }

    fn take_over_uses(&mut self, batch: &Batch) {
        for work in &batch.work {
            work.command_buffer.iter().chain(&work.recording.resources).for_each(|object| self.hold(object));
        }
        let counted = batch.waits.iter().filter(|_| !batch.is_presentation).chain(&batch.signals);
        counted.for_each(|staged| self.hold(&(staged.target.semaphore.clone() as _)));
        batch.waits.iter().chain(&batch.signals).for_each(|staged| self.note(&staged.target));
        batch.used_objects().for_each(|object| object.end_use());
    }

    fn hold(&mut self, object: &Arc<dyn Object>) {
        if self.objects.len() == self.objects.capacity() {
            self.objects.retain(|_, object| !object.base().is_destroyed());
            self.objects.reserve(self.objects.len());
        }
        if let Entry::Vacant(place) = self.objects.entry(object.base().key) {
            place.insert(object.clone()).base().begin_use();
        }
    }

    fn note(&mut self, SemaphoreValue { semaphore, value }: &SemaphoreValue) {
        if self.semaphores.len() == self.semaphores.capacity() {
            // One that is destroyed had nothing left to observe.
            self.semaphores.retain(|_, passed| !passed.semaphore.base.is_destroyed());
            self.semaphores.reserve(self.semaphores.len());
        }
        let first = || SemaphoreValue { semaphore: semaphore.clone(), value: 0 };
        let passed = self.semaphores.entry(semaphore.base.key).or_insert_with(first);
        passed.value = passed.value.max(*value);
    }
}
