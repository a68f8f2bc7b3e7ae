//! The bytes of one memory object that unobserved work uses, and a snapshot that shows whether the host changed them.

use super::breach::{Breach, Breaches, Cause};
use crate::memory::DeviceMemory;
use crate::objects::sync::Point;
use crate::os::AddressRange;
use mofette_format::Memory;
use mofette_hazard::RangeMap;
use smallvec::SmallVec;
use std::ops::Range;

/// Comparing more than this would cost several times as much as the copy or the dispatch that used it.
const MOST_COMPARED_WHOLE: u64 = 4 << 20;
/// Of a longer run, so much at each end is compared whole, and the rest in samples.
const WHOLE_END: u64 = 256 << 10;
const SAMPLE_DISTANCE: u64 = 4096;
const SAMPLE_SIZE: u64 = 128;
/// Before each run, so many bytes of all memory are compared, which takes a few microseconds.
pub(super) const LOOK_AHEAD_BYTES: u64 = 128 << 10;
/// Finding a run of bytes costs as much as comparing so many.
const LEAST_COST: u64 = 1024;
/// A difference is looked for in pieces of this size.
const PIECE: usize = 1024;

#[derive(Default)]
pub(super) struct PendingUses {
    claims: RangeMap<PendingRun>,
    /// At the offsets of the memory. It takes RAM only where it has been written.
    snapshot: Option<AddressRange>,
}

#[derive(Clone, Default, PartialEq)]
struct PendingRun {
    /// The latest of each queue, which the application observes last.
    causes: SmallVec<[Cause; 1]>,
    wanted: SnapshotShare,
    /// Nothing is taken until the memory is mapped.
    taken: SnapshotShare,
}

/// Which bytes of a run are in the snapshot.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum SnapshotShare {
    #[default]
    Nothing,
    Samples,
    Whole,
}

/// The host's bytes beside their snapshot.
#[derive(Clone, Copy)]
struct BytesAndSnapshot<'a> {
    memory: &'a DeviceMemory,
    snapshot: Memory<'a>,
}

impl PendingUses {
    /// A command has used these bytes. Whatever the device has written must have been [followed](Self::follow).
    pub fn add(&mut self, memory: &DeviceMemory, bytes: Range<u64>, cause: &Cause, breaches: &mut Breaches) {
        let is_mapped = memory.mapped_range().is_some();
        let pair = BytesAndSnapshot::new(&mut self.snapshot, memory, is_mapped, breaches);
        for (bytes, wanted) in SnapshotShare::of(bytes) {
            self.claims.update(bytes, |bytes, claim| {
                claim.wanted = claim.wanted.max(wanted);
                if let Some(pair) = pair {
                    pair.compare(bytes.clone(), claim, breaches);
                    pair.complete(bytes, claim, is_mapped);
                }
                claim.causes.retain(|earlier| earlier.point.line != cause.point.line);
                claim.causes.push(cause.clone());
            });
        }
    }

    /// The driver has changed these bytes of the host's view.
    pub fn follow(&mut self, memory: &DeviceMemory, bytes: Range<u64>) {
        if let Some(snapshot) = &self.snapshot {
            let pair = BytesAndSnapshot::of(snapshot, memory);
            self.claims.within(bytes).for_each(|(bytes, claim)| pair.take(bytes, claim.taken));
        }
    }

    /// Before the host gets a mapping.
    pub fn complete(&mut self, memory: &DeviceMemory, breaches: &mut Breaches) {
        let lacking = self.parts(memory, |claim| claim.taken < claim.wanted);
        if let Some(pair) = BytesAndSnapshot::new(&mut self.snapshot, memory, !lacking.is_empty(), breaches) {
            for bytes in lacking {
                self.claims.update(bytes, |bytes, claim| pair.complete(bytes, claim, true));
            }
        }
    }

    /// Before more work runs, which may overwrite what the host has changed. It compares as much as the budget allows.
    pub fn look_ahead(&self, memory: &DeviceMemory, budget: &mut u64, breaches: &mut Breaches) {
        let Some(snapshot) = &self.snapshot else { return };
        for (bytes, claim) in self.claims.within(0..memory.size) {
            let Some(rest) = budget.checked_sub(LEAST_COST) else { return };
            *budget = rest;
            if let Some(rest) = rest.checked_sub(bytes.end - bytes.start) {
                *budget = rest;
                BytesAndSnapshot::of(snapshot, memory).compare(bytes, claim, breaches);
            }
        }
    }

    /// Compares the bytes of observed work for the last time.
    pub fn end(&mut self, memory: &DeviceMemory, is_observed: &dyn Fn(Point) -> bool, breaches: &mut Breaches) {
        let has_ended = |claim: &PendingRun| claim.causes.iter().any(|cause| is_observed(cause.point));
        if let Some(snapshot) = &self.snapshot {
            let pair = BytesAndSnapshot::of(snapshot, memory);
            let ended = self.claims.within(0..memory.size).filter(|(_, claim)| has_ended(claim));
            ended.for_each(|(bytes, claim)| pair.compare(bytes, claim, breaches));
        }
        self.claims.update_all(|claim| {
            claim.causes.retain(|cause| !is_observed(cause.point));
            if claim.causes.is_empty() {
                *claim = PendingRun::default();
            }
        });
    }

    fn parts(&self, memory: &DeviceMemory, is_wanted: impl Fn(&PendingRun) -> bool) -> Vec<Range<u64>> {
        self.claims.within(0..memory.size).filter(|(_, claim)| is_wanted(claim)).map(|(bytes, _)| bytes).collect()
    }
}

impl SnapshotShare {
    fn of(Range { start, end }: Range<u64>) -> [(Range<u64>, Self); 3] {
        let is_long = end - start > MOST_COMPARED_WHOLE;
        let middle = if is_long { start + WHOLE_END..end - WHOLE_END } else { end..end };
        [(start..middle.start, Self::Whole), (middle.clone(), Self::Samples), (middle.end..end, Self::Whole)]
    }

    /// Samples lie at fixed offsets of the memory, so a run can be split anywhere.
    fn parts(self, Range { start, end }: Range<u64>) -> impl Iterator<Item = Range<usize>> {
        let samples = if self == Self::Samples { start / SAMPLE_DISTANCE..end.div_ceil(SAMPLE_DISTANCE) } else { 0..0 };
        let samples =
            samples.map(|number| number * SAMPLE_DISTANCE).map(move |at| start.max(at)..end.min(at + SAMPLE_SIZE));
        let parts = (self == Self::Whole).then_some(start..end).into_iter().chain(samples);
        parts.filter(|part| !part.is_empty()).map(|part| part.start as usize..part.end as usize)
    }
}

impl<'a> BytesAndSnapshot<'a> {
    /// `None` if there is no snapshot, and none is needed or the system has no room for one.
    fn new(
        snapshot: &'a mut Option<AddressRange>,
        memory: &'a DeviceMemory,
        is_needed: bool,
        breaches: &mut Breaches,
    ) -> Option<Self> {
        if snapshot.is_none() && is_needed {
            let refuse = |_: &_| breaches.give_up("the system refused the memory for a snapshot");
            *snapshot = AddressRange::allocate(memory.size as usize).inspect_err(refuse).ok();
        }
        Some(Self::of(snapshot.as_ref()?, memory))
    }

    fn of(snapshot: &'a AddressRange, memory: &'a DeviceMemory) -> Self {
        let start = std::ptr::with_exposed_provenance_mut(snapshot.start());
        // SAFETY: `new` allocated so many bytes, and the result borrows them.
        Self { memory, snapshot: unsafe { Memory::new(start, memory.size as usize) } }
    }

    fn take(self, bytes: Range<u64>, coverage: SnapshotShare) {
        let host = self.memory.host_bytes();
        coverage.parts(bytes).for_each(|part| self.snapshot.part(part.clone()).copy_from(host.part(part)));
    }

    fn complete(self, bytes: Range<u64>, claim: &mut PendingRun, is_mapped: bool) {
        if is_mapped && claim.taken < claim.wanted {
            self.take(bytes, claim.wanted);
            claim.taken = claim.wanted;
        }
    }

    /// Notes a difference, and takes the new bytes so that it is noted once.
    fn compare(self, bytes: Range<u64>, claim: &PendingRun, breaches: &mut Breaches) {
        let mut changes = claim.taken.parts(bytes.clone()).filter_map(|part| self.changed(part));
        let Some(first) = changes.next() else { return };
        let changed = first.start as u64..changes.last().map_or(first.end, |last| last.end) as u64;
        if let Some(cause) = claim.causes.iter().max_by_key(|cause| cause.is_exact) {
            breaches.add(Breach::Write { changed }, cause, self.memory);
        }
        self.take(bytes, claim.taken);
    }

    /// From the first byte that differs to the last.
    fn changed(self, part: Range<usize>) -> Option<Range<usize>> {
        let host = self.memory.host_bytes();
        let differs = |part: &Range<usize>| !host.part(part.clone()).equals(self.snapshot.part(part.clone()));
        if !differs(&part) {
            return None;
        }
        let pieces = part.clone().step_by(PIECE).map(|start| start..part.end.min(start + PIECE)).filter(differs);
        let mut bytes = pieces.flatten().filter(|&byte| differs(&(byte..byte + 1)));
        let first = bytes.next()?;
        Some(first..bytes.next_back().unwrap_or(first) + 1)
    }
}
