//! Hands out a range of indices so that each worker stays in a part of its own for as long as it can.
//!
//! Neighbouring indices tend to be neighbours in memory, which a core's prefetcher would take from another core.

use crossbeam::utils::CachePadded;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The indices below some count that no worker has taken yet.
pub struct Shares {
    count: usize,
    /// The next index of each part.
    cursors: Vec<CachePadded<AtomicUsize>>,
}

impl Shares {
    /// One part for each of `workers`, of about equal size.
    pub fn new(count: usize, workers: usize) -> Self {
        let parts = workers.min(count).max(1);
        Self { count, cursors: (0..parts).map(|part| AtomicUsize::new(part * count / parts).into()).collect() }
    }

    /// What is left of the worker's own part, and then of the others.
    pub fn of(&self, worker: usize) -> impl Iterator<Item = usize> {
        let parts = self.cursors.len();
        (worker..worker + parts).map(move |part| part % parts).flat_map(move |part| {
            let end = (part + 1) * self.count / parts;
            std::iter::repeat_with(move || self.cursors[part].fetch_add(1, Ordering::Relaxed))
                .take_while(move |&index| index < end)
        })
    }
}
