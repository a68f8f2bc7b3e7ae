//! Which bytes of a block are bound, and how often.

use std::collections::BTreeMap;
use std::ops::Range;

/// The lengths of the unused stretches of several blocks.
#[derive(Default)]
pub struct Holes {
    counts_by_length: BTreeMap<u64, u64>,
    total: u64,
}

impl Holes {
    pub fn largest(&self) -> u64 {
        self.counts_by_length.last_key_value().map_or(0, |(length, _)| *length)
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    fn add(&mut self, length: u64) {
        *self.counts_by_length.entry(length).or_default() += 1;
        self.total += length;
    }

    fn remove(&mut self, length: u64) {
        let count = self.counts_by_length.get_mut(&length).expect("a hole is added before it is removed");
        *count -= 1;
        if *count == 0 {
            self.counts_by_length.remove(&length);
        }
        self.total -= length;
    }
}

/// A block as a row of stretches, each covered by another number of resources than its neighbours.
pub struct Coverage {
    size: u64,
    /// From the start of each stretch but the first.
    depths: BTreeMap<u64, u32>,
    first_depth: u32,
}

impl Coverage {
    pub fn new(size: u64, holes: &mut Holes) -> Self {
        holes.add(size);
        Self { size, depths: BTreeMap::new(), first_depth: 0 }
    }

    /// For a block to which nothing is bound any more.
    pub fn close(self, holes: &mut Holes) {
        holes.remove(self.size);
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Covers a range, which is not empty and lies within the block. Says whether some of it was covered before.
    pub fn cover(&mut self, range: Range<u64>, holes: &mut Holes) -> bool {
        let holes_before = holes.total();
        let length = range.end - range.start;
        self.shift(range, 1, holes);
        holes_before - holes.total() < length
    }

    pub fn uncover(&mut self, range: Range<u64>, holes: &mut Holes) {
        self.shift(range, -1, holes);
    }

    fn shift(&mut self, range: Range<u64>, change: i32, holes: &mut Holes) {
        // The stretches on either side may merge with those of the range, and no others can.
        let start = self.depths.range(..range.start).next_back().map_or(0, |(start, _)| *start);
        let end = self.depths.range(range.end.saturating_add(1)..).next().map_or(self.size, |(start, _)| *start);
        self.each_hole(start..end, |length| holes.remove(length));
        for edge in self.inner_edges(&range) {
            self.depths.insert(edge, self.depth_at(edge));
        }
        let first = (range.start == 0).then_some(&mut self.first_depth);
        for depth in first.into_iter().chain(self.depths.range_mut(range.clone()).map(|(_, depth)| depth)) {
            *depth = depth.wrapping_add_signed(change);
        }
        for edge in self.inner_edges(&range) {
            if self.depth_at(edge) == self.depth_at(edge - 1) {
                self.depths.remove(&edge);
            }
        }
        self.each_hole(start..end, |length| holes.add(length));
    }

    fn inner_edges(&self, range: &Range<u64>) -> impl Iterator<Item = u64> + use<> {
        let inside = 1..self.size;
        [range.start, range.end].into_iter().filter(move |edge| inside.contains(edge))
    }

    fn depth_at(&self, offset: u64) -> u32 {
        self.depths.range(..=offset).next_back().map_or(self.first_depth, |(_, depth)| *depth)
    }

    /// The window starts and ends where stretches do.
    fn each_hole(&self, window: Range<u64>, mut visit: impl FnMut(u64)) {
        let mut start = window.start;
        let mut depth = self.depth_at(start);
        for (&next_start, &next_depth) in self.depths.range(start + 1..window.end).chain([(&window.end, &0)]) {
            if depth == 0 {
                visit(next_start - start);
            }
            start = next_start;
            depth = next_depth;
        }
    }
}
