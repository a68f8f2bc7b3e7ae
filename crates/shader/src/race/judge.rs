//! Holds one access against the earlier ones of its cell, and decides which of them the cell keeps.
//!
//! A cell keeps its last plain write, and two each of the reads and the atomic writes since: the two whose agents are
//! farthest apart. A barrier that orders an access after both orders it after all between them.

use super::history::{Cell, READS, UPDATES, WRITE};
use super::ordering::Knowledge;
use super::{Numbering, Stamp};
use crate::RaceKind;
use crate::ir::{MemoryScope, Site};

/// For the accesses of one instruction, by agents that know the same.
#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub numbering: Numbering,
    pub sites: &'a [Site],
    pub site: &'a Site,
    pub known: &'a Knowledge,
}

#[derive(Clone, Copy)]
pub struct Conflict {
    pub earlier: Stamp,
    /// Whether the values are the same is for the caller to find out.
    pub kind: RaceKind,
}

impl Judge<'_> {
    /// Whether its verdicts hold for all lanes of a vector when they hold for the first.
    #[inline(always)]
    pub fn is_even(&self) -> bool {
        self.known.others.is_empty()
    }

    #[inline(always)]
    pub fn conflict(&self, cell: &Cell, later: Stamp) -> Option<Conflict> {
        let rivals = if self.site.writes { &cell[..] } else { &cell[..READS] };
        let mut incoherent = None;
        // Reads come first, since two writes may turn out to be harmless.
        for &earlier in rivals.iter().rev().filter(|&&stamp| stamp != Stamp::NONE) {
            let distance = self.numbering.distance(earlier, later);
            if distance == MemoryScope::Invocation || self.is_behind_barrier(earlier, distance) {
                continue;
            }
            let site = &self.sites[self.numbering.site(earlier)];
            let scopes = site.note.atomic.zip(self.site.note.atomic);
            if scopes.is_some_and(|(first, second)| distance <= first.scope.min(second.scope)) {
                continue;
            }
            if !self.is_in_clock(earlier) {
                return Some(Conflict { earlier, kind: RaceKind::Unordered });
            }
            let are_coherent = site.note.is_coherent && self.site.note.is_coherent;
            if distance == MemoryScope::Device && site.writes && !are_coherent {
                incoherent = Some(Conflict { earlier, kind: RaceKind::Incoherent });
            }
        }
        incoherent
    }

    #[inline(always)]
    pub fn record(&self, cell: &mut Cell, later: Stamp) {
        let pair = match self.site {
            Site { writes: false, .. } => READS,
            Site { note, .. } if note.atomic.is_some() => UPDATES,
            _ => {
                *cell = Cell::default();
                cell[WRITE] = later;
                return;
            }
        };
        let [first, second] = [cell[pair], cell[pair + 1]];
        let is_spent = |earlier: Stamp| {
            let distance = self.numbering.distance(earlier, later);
            earlier == Stamp::NONE
                || distance == MemoryScope::Invocation
                || self.is_behind_barrier(earlier, distance)
                || self.is_in_clock(earlier)
        };
        if is_spent(first) {
            cell[pair] = later;
        } else if is_spent(second) || self.numbering.distance(first, later) > self.numbering.distance(first, second) {
            cell[pair + 1] = later;
        }
    }

    #[inline(always)]
    fn is_behind_barrier(&self, earlier: Stamp, distance: MemoryScope) -> bool {
        distance <= MemoryScope::Workgroup && self.numbering.time(earlier) < self.known.workgroup
    }

    #[inline(always)]
    fn is_in_clock(&self, earlier: Stamp) -> bool {
        !self.is_even() && self.numbering.time(earlier) < self.known.others.time_of(self.numbering.agent(earlier))
    }
}
