//! A set of bytes, texels or vertices that is quick to add to in any order, and comes out as sorted runs.
//!
//! Most additions only lengthen the latest run. Long runs go to a list and short ones to a bitmap, so the set never
//! takes much more memory than a bit for each position in the pages that it touches.

use super::bitmap::Bitmap;
use crate::LaneMask;
use mofette_format::{VECTOR, lanes};
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use std::ops::Range;

/// From this length on, a run costs less in the list than in the bitmap.
const LONG_RUN: u64 = 512;
/// So many runs of any length are listed before there is a bitmap, which small draws then do without.
const FEW_RUNS: usize = 16;
/// Past the cap, a hull ends at a gap of this size.
const HULL_GAP: u64 = 1 << 16;

#[derive(Debug, Default)]
pub struct PositionSet {
    latest: Range<u64>,
    listed: Vec<Range<u64>>,
    bitmap: Option<Box<Bitmap>>,
}

/// Adjacent positions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub range: Range<u64>,
    /// All of them are in the set. Otherwise the first and the last are.
    pub exact: bool,
}

impl PositionSet {
    #[inline(always)]
    pub fn add(&mut self, run: Range<u64>) {
        if run.is_empty() {
            return;
        }
        if run.start <= self.latest.end && self.latest.start <= run.end {
            self.latest = self.latest.start.min(run.start)..self.latest.end.max(run.end);
        } else {
            let earlier = std::mem::replace(&mut self.latest, run);
            self.store(earlier);
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.add(other.latest);
        other.listed.into_iter().for_each(|run| self.list(run));
        match (&mut self.bitmap, other.bitmap) {
            (Some(ours), Some(theirs)) => ours.merge(&theirs),
            (ours @ None, theirs) => *ours = theirs,
            (Some(_), None) => {}
        }
    }

    /// In rising order, with a gap after each.
    pub fn into_runs(mut self) -> impl Iterator<Item = Range<u64>> {
        let mut only = Some(self.latest).filter(|latest| !latest.is_empty());
        if !self.listed.is_empty() {
            self.listed.extend(only.take());
            self.listed.sort_unstable_by_key(|run| run.start);
        }
        let mut listed = only.into_iter().chain(self.listed).peekable();
        // Boxed, since a page of the bitmap would make every iterator large.
        let mut mapped = self.bitmap.map(|bitmap| Box::new(bitmap.into_runs())).into_iter().flatten().peekable();
        joined(std::iter::from_fn(move || match (listed.peek(), mapped.peek()) {
            (Some(first), Some(second)) if second.start < first.start => mapped.next(),
            _ => listed.next().or_else(|| mapped.next()),
        }))
    }

    #[inline]
    fn store(&mut self, run: Range<u64>) {
        match &mut self.bitmap {
            _ if run.is_empty() => {}
            Some(bitmap) if run.end - run.start < LONG_RUN => bitmap.set(run),
            _ => self.list(run),
        }
    }

    #[inline(never)]
    fn list(&mut self, run: Range<u64>) {
        if self.listed.len() == self.listed.capacity() && self.listed.len() >= FEW_RUNS {
            self.listed.sort_unstable_by_key(|run| run.start);
            self.listed = joined(self.listed.drain(..)).collect();
            // Tidying again has to wait until the list has doubled.
            self.listed.reserve(self.listed.len().max(FEW_RUNS));
            self.bitmap.get_or_insert_default();
        }
        self.listed.push(run);
    }
}

/// Joins the runs that overlap or touch. They have to come in the order of their starts.
fn joined(runs: impl Iterator<Item = Range<u64>>) -> impl Iterator<Item = Range<u64>> {
    let mut runs = runs.peekable();
    std::iter::from_fn(move || {
        let mut run = runs.next()?;
        while let Some(next) = runs.next_if(|next| next.start <= run.end) {
            run.end = run.end.max(next.end);
        }
        Some(run)
    })
}

/// Joins runs that come in the order of their starts, passes on the first `most`, and puts hulls around the rest.
pub fn capped(runs: impl Iterator<Item = Range<u64>>, most: usize) -> impl Iterator<Item = Run> {
    let mut runs = joined(runs).enumerate().peekable();
    std::iter::from_fn(move || {
        let (number, range) = runs.next()?;
        let mut run = Run { range, exact: true };
        while let Some((_, next)) = runs.next_if(|(_, next)| number >= most && next.start - run.range.end < HULL_GAP) {
            run = Run { range: run.range.start..next.end, exact: false };
        }
        Some(run)
    })
}

/// Each of `lanes` covers `width` positions from its own start. Shows the start and the length of each stretch that
/// neighbouring lanes cover together. A stretch may wrap around at 2^32.
#[inline(always)]
pub fn for_each_run<S: Simd>(
    simd: S,
    starts: &[u32; crate::LANES],
    lanes: LaneMask,
    width: u32,
    mut visit: impl FnMut(u32, u32),
) {
    const WORD_LANES: usize = u64::BITS as usize;
    let one_back = lanes::numbers(simd).max(1) - 1;
    for (starts, active) in starts.as_chunks::<WORD_LANES>().0.iter().zip(lanes).filter(|(_, active)| *active != 0) {
        let mut is_near = 0;
        for first in (0..WORD_LANES).step_by(VECTOR) {
            let here = u32x16::from_slice(simd, &starts[first..first + VECTOR]);
            let before = match first {
                0 => lanes::permute(here, one_back),
                _ => u32x16::from_slice(simd, &starts[first - 1..first + VECTOR - 1]),
            };
            is_near |= (here - before).simd_le(width).to_bitmask() << first;
        }
        let goes_on = is_near & active & active << 1;
        let mut firsts = active & !goes_on;
        let mut lasts = active & !(goes_on >> 1);
        while firsts != 0 {
            let start = starts[firsts.trailing_zeros() as usize % WORD_LANES];
            let last = starts[lasts.trailing_zeros() as usize % WORD_LANES];
            visit(start, last.wrapping_sub(start) + width);
            firsts &= firsts - 1;
            lasts &= lasts - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_sets_hold_what_a_plain_one_holds() {
        const SIZE: u64 = 40_000;
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut plain = vec![false; SIZE as usize];
            let mut sets: [PositionSet; 3] = Default::default();
            let longest = [3, 70, 900][seed as usize % 3];
            for _ in 0..random.usize(0..400) {
                let start = random.u64(0..SIZE);
                let end = (start + random.u64(0..longest)).min(SIZE);
                plain[start as usize..end as usize].fill(true);
                sets[random.usize(0..3)].add(start..end);
            }
            let mut all = PositionSet::default();
            sets.into_iter().for_each(|set| all.merge(set));
            let expected: Vec<_> = joined((0..SIZE).filter(|&at| plain[at as usize]).map(|at| at..at + 1)).collect();
            assert_eq!(all.into_runs().collect::<Vec<_>>(), expected, "seed {seed}");
        }
    }

    #[test]
    fn runs_past_the_cap_become_hulls() {
        let far = 2 * HULL_GAP;
        let runs: Vec<_> = capped([0..1, 1..2, 4..5, 8..9, 12..13, far..far + 1].into_iter(), 2).collect();
        let expected = [(0..2, true), (4..5, true), (8..13, false), (far..far + 1, true)];
        assert_eq!(runs, expected.map(|(range, exact)| Run { range, exact }));
    }
}
