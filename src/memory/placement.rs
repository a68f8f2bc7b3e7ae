//! Where allocations lie in a heap that can fragment.

use super::max_tree::{MaxTree, Weighted};

/// The free ranges of a heap: each is an offset that weighs its size.
pub struct Holes(MaxTree<u64, ()>);

impl Holes {
    pub fn new(capacity: u64) -> Self {
        let mut holes = Self(MaxTree::default());
        holes.give_back(0, capacity);
        holes
    }

    /// Takes the start of the first hole that fits, or else gives the size of the largest.
    pub fn take(&mut self, size: u64) -> Result<u64, u64> {
        let &Weighted { key: offset, weight: hole, .. } =
            self.0.first_weighing(size).ok_or(self.0.greatest_weight())?;
        self.0.remove(offset);
        if hole > size {
            self.0.insert(offset + size, hole - size, ());
        }
        Ok(offset)
    }

    pub fn give_back(&mut self, offset: u64, size: u64) {
        let end = offset + size + self.0.remove(offset + size).map_or(0, |after| after.weight);
        let before = self.0.last_up_to(offset).filter(|before| before.key + before.weight == offset);
        let start = before.map_or(offset, |before| before.key);
        self.0.remove(start);
        self.0.insert(start, end - start, ());
    }
}

#[cfg(test)]
mod tests {
    use super::Holes;

    #[test]
    fn ranges_never_overlap_and_all_join_up_again() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut holes = Holes::new(1000);
        let mut live = Vec::<(u64, u64)>::new();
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
