//! The checks `hazards`, `ownership` and `excess-barriers`: what commands touch, held against what orders them.
//!
//! `mofette_hazard` has the model. This module tells it of commands, batches and the host, and words what it finds. It
//! only watches: no command runs differently for it.

mod aliases;
mod barriers;
mod batch;
mod extents;
mod log;
mod message;
mod owners;
mod passes;
mod presentation;
mod queries;
mod signals;
mod table;

pub use batch::BatchWatch;

use crate::lock::Lock;
use crate::report::Reporter;
use mofette_hazard::Model;
use mofette_profile::checks::{Check, Checks};
use std::sync::Arc;

/// The checks that need to know what orders what.
const WATCHING: Checks = Checks::of(&[Check::Hazards, Check::Ownership, Check::HostReads, Check::ExcessBarriers]);

/// What these checks know of a device. Its lock is taken after the scheduler's, and before that of a table of objects.
pub struct HazardWatch {
    checks: Checks,
    /// Ownership cannot be wrong on a device with queues of only one family.
    checks_owners: bool,
    books: Lock<WatchBooks>,
}

struct WatchBooks {
    model: Model<message::Tag>,
    log: log::DependencyLog,
    signals: signals::SignalBooks,
    presentations: presentation::Presentations,
    queries: queries::PendingQueries,
    owners: owners::Owners,
    tenants: aliases::Tenants,
    said: message::Said,
    /// Counts the batches.
    submitted: u64,
    /// For each queue, the number of the last batch that the host knows to be done.
    observed: Vec<u64>,
}

impl HazardWatch {
    pub fn is_wanted(checks: Checks) -> bool {
        checks.has_any(WATCHING)
    }

    /// `queue_counts` is by family.
    pub fn new(checks: Checks, queue_counts: &[u32]) -> Arc<Self> {
        let queues = queue_counts.iter().sum::<u32>() as usize;
        let lists_excess = checks.has(Check::ExcessBarriers);
        let books = WatchBooks {
            model: Model::new(queues, lists_excess),
            log: log::DependencyLog::new(queues, lists_excess),
            signals: Default::default(),
            presentations: presentation::Presentations::new(queues),
            queries: Default::default(),
            owners: Default::default(),
            tenants: Default::default(),
            said: Default::default(),
            submitted: 0,
            observed: vec![0; queues],
        };
        let families = queue_counts.iter().filter(|count| **count > 0).count();
        Arc::new(Self { checks, checks_owners: checks.has(Check::Ownership) && families > 1, books: Lock::new(books) })
    }

    fn checks_hazards(&self) -> bool {
        self.checks.has(Check::Hazards)
    }

    /// At the end of the device or of the process.
    pub fn list_excess_barriers(&self, reporter: &Reporter) {
        self.books.lock().log.list_excess(reporter);
    }
}
