//! A value for each of some ranges of bytes.

use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::ops::Range;

/// Bytes that were never given a value have the default one, and take no room.
pub struct RangeMap<V> {
    /// By their starts. They do not overlap.
    segments: BTreeMap<u64, Segment<V>>,
}

struct Segment<V> {
    end: u64,
    value: V,
}

impl<V> Default for RangeMap<V> {
    fn default() -> Self {
        Self { segments: BTreeMap::new() }
    }
}

impl<V: Clone + Default + PartialEq> RangeMap<V> {
    /// The parts of `range` that have a value, in rising order.
    pub fn within(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, &V)> {
        let Range { start, end } = range;
        let first = self.segments.range(..=start).next_back().map_or(start, |(first, _)| *first);
        let segments = self.segments.range(first..end.max(first));
        let cut = segments.map(move |(from, segment)| (start.max(*from)..end.min(segment.end), &segment.value));
        cut.filter(|(part, _)| !part.is_empty())
    }

    /// Changes the value of every byte of `range`, in parts that have one value each.
    pub fn update(&mut self, range: Range<u64>, mut change: impl FnMut(Range<u64>, &mut V)) {
        if range.is_empty() {
            return;
        }
        // Most commands touch just what an earlier one did.
        if let Some(segment) = self.segments.get_mut(&range.start).filter(|segment| segment.end == range.end) {
            return change(range, &mut segment.value);
        }
        self.split(range.start);
        self.split(range.end);
        let mut gaps: SmallVec<[Range<u64>; 2]> = SmallVec::new();
        let mut reached = range.start;
        for (&start, segment) in self.segments.range_mut(range.clone()) {
            gaps.extend((reached < start).then_some(reached..start));
            change(start..segment.end, &mut segment.value);
            reached = segment.end;
        }
        gaps.extend((reached < range.end).then_some(reached..range.end));
        for gap in gaps {
            let mut value = V::default();
            change(gap.clone(), &mut value);
            if value != V::default() {
                self.segments.insert(gap.start, Segment { end: gap.end, value });
            }
        }
        self.merge(range);
    }

    /// Changes every value, and drops those that become the default.
    pub fn update_all(&mut self, mut change: impl FnMut(&mut V)) {
        self.segments.retain(|_, segment| {
            change(&mut segment.value);
            segment.value != V::default()
        });
    }

    /// How many ranges it keeps apart.
    pub fn len(&self) -> usize {
        self.segments.len()
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    fn split(&mut self, at: u64) {
        if let Some((_, segment)) = self.segments.range_mut(..at).next_back().filter(|(_, it)| it.end > at) {
            let rest = Segment { end: std::mem::replace(&mut segment.end, at), value: segment.value.clone() };
            self.segments.insert(at, rest);
        }
    }

    /// Joins equal neighbours in and beside the range.
    fn merge(&mut self, range: Range<u64>) {
        let first = self.segments.range(..range.start).next_back().map_or(range.start, |(start, _)| *start);
        let segments = self.segments.range(first..=range.end);
        let pairs = segments.clone().zip(segments.skip(1));
        let equal = pairs.filter(|((_, low), (start, high))| low.end == **start && low.value == high.value);
        let seams: SmallVec<[[u64; 2]; 4]> = equal.map(|((low, _), (high, _))| [*low, *high]).collect();
        for [low, high] in seams.into_iter().rev() {
            if let Some((high, low)) = self.segments.remove(&high).zip(self.segments.get_mut(&low)) {
                low.end = high.end;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::RangeMap;

    #[test]
    fn it_agrees_with_an_array_and_joins_what_is_equal() {
        const SIZE: u64 = 40;
        let mut random = fastrand::Rng::with_seed(1);
        let mut map = RangeMap::<u8>::default();
        let mut plain = [0; SIZE as usize];
        for _ in 0..2000 {
            let [changed, read] = [(); 2].map(|()| random.u64(..SIZE)..random.u64(..=SIZE));
            let step = random.u8(..3);
            map.update(changed.clone(), |_, value| *value = (*value + step) % 3);
            changed.for_each(|byte| plain[byte as usize] = (plain[byte as usize] + step) % 3);
            let mut seen = [0; SIZE as usize];
            map.within(read.clone()).for_each(|(part, value)| part.for_each(|byte| seen[byte as usize] = *value));
            assert!((0..SIZE).all(|at| seen[at as usize] == if read.contains(&at) { plain[at as usize] } else { 0 }));
        }
        map.update(0..SIZE + 1, |_, value| *value = 1);
        assert_eq!(map.len(), 1);
    }
}
