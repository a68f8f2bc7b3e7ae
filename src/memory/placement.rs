//! Where allocations lie in a heap that can fragment.

use std::collections::BTreeMap;

/// The free ranges of a heap, from offset to size.
pub struct Holes(BTreeMap<u64, u64>);

impl Holes {
    pub fn new(capacity: u64) -> Self {
        Self([(0, capacity)].into())
    }

    /// Takes the start of the first hole that fits, or else gives the size of the largest.
    pub fn take(&mut self, size: u64) -> Result<u64, u64> {
        let fitting = self.0.iter().find(|(_, hole)| **hole >= size).map(|(offset, hole)| (*offset, *hole));
        let (offset, hole) = fitting.ok_or_else(|| self.0.values().copied().max().unwrap_or(0))?;
        self.0.remove(&offset);
        if hole > size {
            self.0.insert(offset + size, hole - size);
        }
        Ok(offset)
    }

    pub fn give_back(&mut self, offset: u64, size: u64) {
        let size = size + self.0.remove(&(offset + size)).unwrap_or(0);
        match self.0.range_mut(..offset).next_back() {
            Some((start, before)) if start + *before == offset => *before += size,
            _ => drop(self.0.insert(offset, size)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Holes;

    #[test]
    fn ranges_never_overlap_and_all_join_up_again() {
        let (mut random, mut holes, mut live) =
            (fastrand::Rng::with_seed(1), Holes::new(1000), Vec::<(u64, u64)>::new());
        for _ in 0..2000 {
            let size = random.u64(1..100);
            match holes.take(size) {
                Ok(offset) => {
                    assert!(live.iter().all(|(start, length)| offset + size <= *start || start + length <= offset));
                    live.push((offset, size));
                }
                Err(largest) => {
                    assert!(largest < size);
                    let (offset, size) = live.swap_remove(random.usize(..live.len()));
                    holes.give_back(offset, size);
                }
            }
        }
        live.into_iter().for_each(|(offset, size)| holes.give_back(offset, size));
        assert_eq!(holes.take(1000), Ok(0));
    }
}
