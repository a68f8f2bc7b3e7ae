//! The checks `host-writes` and `host-reads`: what the application does to mapped bytes that submitted work uses.
//!
//! Work uses its bytes until the application has observed its end. While either check is on, work runs as early as it
//! can, inside the call that lets it. So the whole time in which the host must keep away comes after the device's
//! accesses, which are known by then. A host write shows when the bytes are compared with a snapshot, and a host read
//! when it meets a page that was taken away.

mod breach;
mod results;
mod run_log;
mod uses;
mod watched_memory;

pub use run_log::RunLog;

use super::execution::Execution;
use crate::handle::{Key, Object, ObjectTable, downcast_ref};
use crate::lock::Lock;
use crate::memory::DeviceMemory;
use crate::objects::buffer::Buffer;
use crate::objects::image::Image;
use crate::objects::sync::Point;
use crate::report::Reporter;
use breach::Breaches;
use mofette_profile::checks::{Check, Checks};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, MutexGuard};
use watched_memory::WatchedMemory;

/// What these checks know of a device.
pub struct HostWatch {
    checks: Checks,
    objects: Arc<ObjectTable>,
    /// Held while a batch runs, so that its writes are never taken for the host's.
    books: Lock<HostBooks>,
}

#[derive(Default)]
struct HostBooks {
    /// Those that work has touched and the host can map.
    memories: BTreeMap<u64, WatchedMemory>,
    /// The sum over the queues of the sequence number that the application has observed.
    observed_total: u64,
    breaches: Breaches,
}

/// A batch is running.
pub(super) struct RunningBatch<'a> {
    checks: Checks,
    books: MutexGuard<'a, HostBooks>,
}

impl HostWatch {
    pub fn new(checks: Checks, objects: &Arc<ObjectTable>) -> Option<Arc<Self>> {
        let is_wanted = checks.has(Check::HostWrites) || checks.has(Check::HostReads);
        is_wanted.then(|| Arc::new(Self { checks, objects: objects.clone(), books: Lock::default() }))
    }

    /// Whenever a batch starts to run or goes on.
    pub(super) fn begin_run(&self, execution: &mut Execution) -> RunningBatch<'_> {
        let mut books = self.books.lock();
        let HostBooks { memories, breaches, .. } = &mut *books;
        let mut budget = uses::LOOK_AHEAD_BYTES;
        for memory in memories.values_mut() {
            memory.open(breaches);
            memory.look_ahead(&mut budget, breaches);
        }
        execution.host = Some(RunLog::new(execution.point));
        RunningBatch { checks: self.checks, books }
    }

    /// The application has learnt that each queue is done with the batch of this sequence number.
    pub(super) fn observe(&self, reporter: &Reporter, observed: &[u64]) {
        let books = &mut *self.books.lock();
        let total = observed.iter().sum();
        if total <= books.observed_total {
            books.collect_reads();
        } else {
            books.observed_total = total;
            books.end_uses(&|point| point.sequence <= observed[point.line]);
        }
        books.breaches.report(reporter, &self.objects);
    }

    /// The application has seen an event that this batch set. That counts for all that the batch has done so far.
    pub fn observe_part_of(&self, reporter: &Reporter, batch: Point) {
        let books = &mut *self.books.lock();
        books.end_uses(&|point| point.line == batch.line && point.sequence <= batch.sequence);
        books.breaches.report(reporter, &self.objects);
    }

    /// Runs a call that maps, unmaps, flushes or invalidates. The driver's own accesses in it do not count.
    pub fn around<T>(
        &self,
        reporter: &Reporter,
        memory: &DeviceMemory,
        invalidated: Option<Range<u64>>,
        work: impl FnOnce() -> T,
    ) -> T {
        let HostBooks { memories, breaches, .. } = &mut *self.books.lock();
        let Some(watched) = memories.get_mut(&memory.base.key.0) else { return work() };
        watched.open(breaches);
        let outcome = work();
        watched.follow_mapping(invalidated, breaches);
        watched.close(breaches);
        breaches.report(reporter, &self.objects);
        outcome
    }

    /// Before an object is destroyed. The host may use the bytes of a destroyed resource for anything.
    pub fn release(&self, reporter: &Reporter, object: &dyn Object) {
        let Some(memory) = memory_of(object) else { return };
        let HostBooks { memories, breaches, .. } = &mut *self.books.lock();
        let Some(watched) = memories.get_mut(&memory.0) else { return };
        watched.open(breaches);
        if memory == object.base().key {
            memories.remove(&memory.0);
        } else {
            watched.forget_results_in(object.base().key);
            watched.close(breaches);
        }
        breaches.report(reporter, &self.objects);
    }

    /// At the exit of the process, which does not wait for work that another thread is running.
    pub(super) fn report_at_exit(&self, reporter: &Reporter) {
        let Some(mut books) = self.books.try_lock() else { return };
        books.collect_reads();
        books.breaches.report(reporter, &self.objects);
    }
}

impl HostBooks {
    fn collect_reads(&mut self) {
        for memory in self.memories.values_mut().filter(|memory| memory.has_seen_reads()) {
            memory.open(&mut self.breaches);
            memory.close(&mut self.breaches);
        }
    }

    fn end_uses(&mut self, is_observed: &dyn Fn(Point) -> bool) {
        for memory in self.memories.values_mut() {
            memory.open(&mut self.breaches);
            memory.end_uses(is_observed, &mut self.breaches);
            memory.close(&mut self.breaches);
        }
    }
}

impl RunningBatch<'_> {
    pub fn end(mut self, execution: &mut Execution) {
        let HostBooks { memories, breaches, .. } = &mut *self.books;
        let Some(mut log) = execution.host.take() else { return };
        memories.values_mut().for_each(WatchedMemory::follow_device_writes);
        for (memory, uses) in log.take_uses().filter(|(memory, _)| !memory.base.is_destroyed()) {
            let watched = memories.entry(memory.base.key.0).or_insert_with(|| WatchedMemory::new(memory, self.checks));
            watched.add_uses(&uses, breaches);
        }
        for memory in memories.values_mut() {
            if let Some(order) = &execution.watch {
                memory.follow_barriers(&log, order);
            }
            memory.close(breaches);
        }
    }
}

/// The key of a memory object, or of the one behind a resource, if the host can map that.
fn memory_of(object: &dyn Object) -> Option<Key> {
    let of_buffer = || downcast_ref::<Buffer>(object)?.binding.get();
    let of_image = || downcast_ref::<Image>(object)?.binding.get();
    let memory = downcast_ref::<DeviceMemory>(object).or_else(|| Some(&of_buffer().or_else(of_image)?.memory))?;
    run_log::is_watchable(memory).then_some(memory.base.key)
}
