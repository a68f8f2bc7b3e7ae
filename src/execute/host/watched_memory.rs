//! One memory object that the host can map, with what each of the two checks keeps for it.
//!
//! The driver may touch its bytes only between [`WatchedMemory::open`] and [`WatchedMemory::close`].

use super::RunLog;
use super::breach::Breaches;
use super::results::UnreadyResults;
use super::run_log::LoggedUses;
use super::uses::PendingUses;
use crate::execute::hazards::BatchWatch;
use crate::handle::Key;
use crate::memory::DeviceMemory;
use crate::objects::sync::Point;
use mofette_profile::checks::{Check, Checks};
use std::ops::Range;
use std::sync::Arc;

pub(super) struct WatchedMemory {
    checks: Checks,
    uses: PendingUses,
    /// They guard pages of the memory, so they are dropped before it.
    results: UnreadyResults,
    memory: Arc<DeviceMemory>,
}

impl WatchedMemory {
    pub fn new(memory: Arc<DeviceMemory>, checks: Checks) -> Self {
        memory.log_device_writes();
        Self { checks, uses: PendingUses::default(), results: UnreadyResults::default(), memory }
    }

    pub fn open(&mut self, breaches: &mut Breaches) {
        self.results.open(&self.memory, breaches);
    }

    pub fn close(&mut self, breaches: &mut Breaches) {
        if self.checks.has(Check::HostReads) {
            self.results.close(&self.memory, breaches);
        }
    }

    pub fn has_seen_reads(&self) -> bool {
        self.results.has_seen_reads()
    }

    pub fn look_ahead(&self, budget: &mut u64, breaches: &mut Breaches) {
        self.uses.look_ahead(&self.memory, budget, breaches);
    }

    /// At the end of a run, before its uses are added. The memory's own log also has what no command states.
    pub fn follow_device_writes(&mut self) {
        let written = self.memory.take_device_writes();
        for bytes in written.into_runs().filter(|_| !self.memory.has_host_copy()) {
            self.uses.follow(&self.memory, bytes);
        }
    }

    pub fn add_uses(&mut self, uses: &LoggedUses, breaches: &mut Breaches) {
        for (bytes, cause) in uses.within(0..self.memory.size) {
            let Some(cause) = cause else { continue };
            if self.checks.has(Check::HostWrites) {
                self.uses.add(&self.memory, bytes.clone(), cause, breaches);
            }
            if self.checks.has(Check::HostReads) && cause.writes && cause.is_exact {
                self.results.add(&self.memory, bytes, cause);
            }
        }
    }

    pub fn follow_barriers(&mut self, log: &RunLog, order: &BatchWatch) {
        self.results.follow_barriers(&self.memory, log, order);
    }

    /// After a call that may have mapped the memory, or has invalidated some of it.
    pub fn follow_mapping(&mut self, invalidated: Option<Range<u64>>, breaches: &mut Breaches) {
        if let Some(bytes) = invalidated.filter(|_| self.memory.has_host_copy()) {
            self.uses.follow(&self.memory, bytes.clone());
            self.results.invalidate(bytes);
        }
        if self.memory.mapped_range().is_some() {
            self.uses.complete(&self.memory, breaches);
        }
    }

    pub fn end_uses(&mut self, is_observed: &dyn Fn(Point) -> bool, breaches: &mut Breaches) {
        self.uses.end(&self.memory, is_observed, breaches);
        self.results.observe(is_observed);
    }

    pub fn forget_results_in(&mut self, resource: Key) {
        self.results.forget(resource);
    }
}
