//! The accesses that some bytes have had, and whether each is ordered before a new one.

use crate::access::{Rank, Region, Shortfall};
use crate::clock::{Clock, Level, Mark, Track, barrier_lanes};
use crate::order::Context;
use crate::stages::{KindSet, Usage, bits};

/// So many accesses to the same bytes are kept: rectangles of one image, and reads by different subpasses.
const MOST_RECORDS: usize = 64;

/// The last write and the reads since, oldest first. A write to a part of an image leaves what it does not cover.
#[derive(Clone, PartialEq)]
pub(crate) struct History<T>(pub Vec<Record<T>>);

#[derive(Clone, PartialEq)]
pub(crate) struct Record<T> {
    pub mark: Mark,
    pub usage: Option<Usage>,
    pub rank: Rank,
    pub region: Option<Region>,
    pub is_exact: bool,
    /// What buffer and image barriers have done for this write. The clocks know only of global ones.
    pub grants: Vec<Grant>,
    pub tag: T,
}

/// A barrier after which a write is available, and the accesses that it is visible to.
#[derive(Clone, PartialEq)]
pub(crate) struct Grant {
    pub mark: Mark,
    pub kinds: KindSet,
}

/// What holds for one access of the next command.
pub(crate) struct Viewpoint<'a> {
    pub context: &'a Context,
    pub floor: &'a Clock,
    pub usage: Usage,
}

impl<T> Default for History<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> History<T> {
    /// The records that a new access has to come after.
    pub fn conflicts(&self, region: Option<Region>, writes: bool) -> impl Iterator<Item = &Record<T>> {
        let overlapping = self.0.iter().filter(move |record| Region::overlap(record.region, region));
        overlapping.filter(move |record| match record.writes() {
            true => !writes || !self.was_read(record),
            false => writes,
        })
    }

    /// A write that has been read is ordered before whatever comes after that read.
    fn was_read(&self, write: &Record<T>) -> bool {
        let mut later = self.0.iter().rev().take_while(|record| record.mark.tick > write.mark.tick);
        later.any(|record| !record.writes() && Region::overlap(record.region, write.region))
    }

    pub fn add(&mut self, new: Record<T>) {
        self.0.retain(|old| !new.replaces(old));
        if self.0.len() == MOST_RECORDS {
            let oldest_read = self.0.iter().position(|record| !record.writes());
            self.0.remove(oldest_read.unwrap_or(0));
        }
        self.0.push(new);
    }
}

impl<T> Record<T> {
    pub fn writes(&self) -> bool {
        self.usage.map_or(self.rank == Rank::Transition, Usage::writes)
    }

    /// Whether all that is ordered after this access is after the old one too, unless there has been a hazard.
    fn replaces(&self, old: &Self) -> bool {
        let is_repeated = self.usage == old.usage && self.mark.track == old.mark.track && self.rank == old.rank;
        let is_unordered = self.rank == Rank::Atomic && old.rank == Rank::Atomic;
        let overwrites = self.writes() && self.is_exact && old.mark.tick < self.mark.tick && !is_unordered;
        (overwrites || is_repeated && (self.is_exact || !old.is_exact)) && Region::contains(self.region, old.region)
    }

    pub fn is_available_in(&self, clock: &Clock) -> bool {
        clock.has(self.mark, Level::Available) || self.grants.iter().any(|grant| clock.has(grant.mark, Level::Done))
    }

    /// Notes a barrier on these bytes, in whose first scope the write is available.
    pub fn grant(&mut self, mut new: Grant) {
        // Whatever follows the new barrier in a stage follows an earlier one with that stage too.
        for old in self.grants.iter().filter(|old| old.mark.track.includes(new.mark.track)) {
            new.mark.lanes &= !old.mark.lanes;
            new.kinds &= !old.kinds;
        }
        if new.mark.lanes != 0 || new.kinds != 0 {
            self.grants.push(new);
        }
    }

    /// What is missing before the work of a barrier with this first scope.
    pub fn shortfall_before(&self, first: &Clock) -> Option<Shortfall> {
        if self.writes() && self.is_available_in(first) {
            None
        } else if first.has(self.mark, Level::Done) {
            self.writes().then_some(Shortfall::Unavailable)
        } else {
            Some(Shortfall::Unordered)
        }
    }
}

impl Viewpoint<'_> {
    fn before(&self) -> &Clock {
        self.context.tables.before.get(self.usage.stage.into())
    }

    pub fn track(&self) -> Track {
        self.context.track
    }

    /// Whether a semaphore or the host has ordered it.
    pub fn is_settled<T>(&self, record: &Record<T>) -> bool {
        self.floor.has(record.mark, Level::Settled) || self.before().has(record.mark, Level::Settled)
    }

    /// For a record that is not settled.
    pub fn shortfall<T>(&self, record: &Record<T>) -> Option<Shortfall> {
        if !record.writes() {
            return (!self.before().has(record.mark, Level::Done)).then_some(Shortfall::Unordered);
        }
        let mut grants = record.grants.iter().filter(|grant| grant.mark.track.includes(self.track()));
        let own_lane = barrier_lanes(1 << self.usage.stage);
        let is_seen = |kind: usize| record.is_available_in(self.context.tables.seen.get(kind));
        if grants.clone().any(|grant| grant.kinds & self.usage.kinds != 0) || bits(self.usage.kinds).any(is_seen) {
            None
        } else if grants.any(|it| it.mark.lanes & own_lane != 0) || record.is_available_in(self.before()) {
            Some(Shortfall::Invisible)
        } else if self.before().has(record.mark, Level::Done) {
            Some(Shortfall::Unavailable)
        } else {
            Some(Shortfall::Unordered)
        }
    }
}
