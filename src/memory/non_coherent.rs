//! The host's own copy of non-coherent memory, as if all of it stayed in a CPU cache.

use super::arena::{Arena, ArenaBlock, FreshBytes};
use super::{Access, GUARD_SIZE};
use crate::handle::ObjectBase;
use crate::lock::Lock;
use crate::report::Reporter;
use mofette_format::Memory;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Most of a range is usually unchanged, and long comparisons find that fastest.
const SCAN_STEP: usize = 4096;

/// What fresh memory holds instead of zeros. All its copies start the same.
#[derive(Clone, Copy)]
pub struct FreshFill {
    pub byte: u8,
    pub size: usize,
}

impl FreshFill {
    /// Lets a write of zeros show, as any other does. It takes RAM in three copies, so it has an end.
    pub fn against_zeros(size: usize) -> Self {
        const MOST_BYTES: usize = 32 << 20;
        Self { byte: 0xcd, size: size.min(MOST_BYTES) }
    }

    pub fn apply(self, copy: Memory) {
        copy.part(0..self.size).fill_bytes(self.byte);
    }
}

pub struct HostCopy {
    host: ArenaBlock,
    /// Each atom as of its last flush or invalidate. Where a copy differs from it, that side has written.
    agreed: ArenaBlock,
    atom: usize,
    was_flushed: AtomicBool,
    /// Spans all that the device may have written since the last invalidate.
    device_writes: Lock<Option<Range<usize>>>,
}

impl HostCopy {
    pub fn new(arena: &Arc<Arena>, size: usize, atom: usize, fill: Option<FreshFill>) -> Option<Self> {
        let host = arena.allocate(size + GUARD_SIZE, FreshBytes::Zero)?;
        let agreed = arena.allocate(size, FreshBytes::Zero)?;
        if let Some(fill) = fill {
            [&host, &agreed].iter().for_each(|block| fill.apply(block.bytes()));
        }
        Some(Self { host, agreed, atom, was_flushed: AtomicBool::new(false), device_writes: Lock::default() })
    }

    pub fn bytes(&self) -> Memory<'_> {
        self.host.bytes()
    }

    /// Changes both copies alike, before the host has seen them.
    pub fn seed(&self, change: impl Fn(Memory)) {
        [&self.host, &self.agreed].iter().for_each(|block| change(block.bytes()));
    }

    pub fn discard(&self) {
        self.host.discard();
        self.agreed.discard();
    }

    /// Moves the atoms that the host wrote. Atoms that only the device wrote must survive, but a host
    /// write of the value that was there before leaves no trace. So a stretch that the device changed
    /// counts as rewritten if the host changed half of it, or changed nothing at all in the range.
    pub fn flush(&self, reporter: &Reporter, memory: &ObjectBase, device: Memory, range: Range<usize>) {
        self.was_flushed.store(true, Ordering::Relaxed);
        let by_host = self.changes(self.host.bytes(), range.clone());
        let mut rewritten = Vec::new();
        for stretch in self.changes(device, range) {
            let near = &by_host[by_host.partition_point(|change| change.end <= stretch.start)..];
            let overlapping = near.iter().take_while(|change| change.start < stretch.end);
            let shared: usize = overlapping.map(|change| overlap(change, &stretch).len()).sum();
            if shared < stretch.len() && (by_host.is_empty() || 2 * shared >= stretch.len()) {
                rewritten.push(stretch);
            }
        }
        rules! { reporter, [], [memory];
            warn "MOFETTE-flush-over-device-write" if !rewritten.is_empty()
                => "the flush overwrites bytes {:?}, which the device wrote and the host has not invalidated; \
                    invalidate them first, or flush only what the host wrote",
                    rewritten[0];
        }
        for change in by_host.into_iter().chain(rewritten) {
            self.agreed.bytes().part(change.clone()).copy_from(self.host.bytes().part(change.clone()));
            device.part(change.clone()).copy_from(self.agreed.bytes().part(change));
        }
    }

    /// Moves the atoms that the device wrote, over any host writes to them that were not flushed.
    pub fn invalidate(&self, device: Memory, range: Range<usize>) {
        for change in self.changes(device, range) {
            self.agreed.bytes().part(change.clone()).copy_from(device.part(change.clone()));
            self.host.bytes().part(change.clone()).copy_from(self.agreed.bytes().part(change));
        }
        *self.device_writes.lock() = None;
    }

    pub fn note_access(
        &self,
        reporter: &Reporter,
        [user, memory]: [&ObjectBase; 2],
        range: Range<usize>,
        access: Access,
    ) {
        let unflushed = (access != Access::Write).then(|| self.changes(self.host.bytes(), range.clone()));
        if let Some(unflushed) = unflushed.as_ref().and_then(|changes| changes.first()) {
            // A shader need not read all that is bound, so the host may be busy with a part that it leaves alone.
            let is_certain = access == Access::Read || !self.was_flushed.load(Ordering::Relaxed);
            rules! { reporter, [], [user, memory];
                report "MOFETTE-missing-flush" if is_certain
                    => "the device is given bytes {unflushed:?} of non-coherent memory, \
                        which the host wrote and did not flush";
                warn "MOFETTE-possible-missing-flush" if !is_certain
                    => "the device can read bytes {unflushed:?} of non-coherent memory, \
                        which the host wrote and did not flush";
            }
        }
        if matches!(access, Access::Write | Access::MayReadAndWrite) {
            let mut writes = self.device_writes.lock();
            *writes =
                Some(writes.take().map_or(range.clone(), |old| old.start.min(range.start)..old.end.max(range.end)));
        }
    }

    /// Warns, as a mapping ends, of results that no invalidate followed.
    pub fn check_invalidated(
        &self,
        reporter: &Reporter,
        memory: &ObjectBase,
        device: Memory,
        mapped: Range<usize>,
        ending: &str,
    ) {
        let Some(writes) = self.device_writes.lock().clone() else { return };
        let unseen = self.changes(device, overlap(&writes, &mapped));
        rules! { reporter, [], [memory];
            warn "MOFETTE-missing-invalidate" if !unseen.is_empty()
                => "the device wrote bytes {:?} of non-coherent memory, and the mapping never received them: reading \
                    them needs vkInvalidateMappedMemoryRanges (noticed as the memory {ending})",
                    unseen[0];
        }
    }

    /// The stretches of `range` in which `copy` differs from the agreed bytes, to the atom.
    fn changes(&self, copy: Memory, range: Range<usize>) -> Vec<Range<usize>> {
        let differs = |piece: &Range<usize>| !copy.part(piece.clone()).equals(self.agreed.bytes().part(piece.clone()));
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for atom in pieces(range, SCAN_STEP).filter(differs).flat_map(|piece| pieces(piece, self.atom)).filter(differs)
        {
            match stretches.last_mut() {
                Some(last) if last.end == atom.start => last.end = atom.end,
                _ => stretches.push(atom),
            }
        }
        stretches
    }
}

/// Cuts a range at the multiples of `step`.
fn pieces(range: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    (range.start / step..range.end.div_ceil(step))
        .map(move |index| overlap(&(index * step..(index + 1) * step), &range))
}

fn overlap(first: &Range<usize>, second: &Range<usize>) -> Range<usize> {
    let start = first.start.max(second.start);
    start..first.end.min(second.end).max(start)
}
