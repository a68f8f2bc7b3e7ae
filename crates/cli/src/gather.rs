//! Grouping that keeps the order, so that output does not depend on hashes.

use rustc_hash::FxHashMap;
use std::hash::Hash;

/// The items of each key, in the order in which the keys first occur.
pub fn gather<T, K: Hash + Eq>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let mut positions = FxHashMap::default();
    let mut lots: Vec<Vec<T>> = Vec::new();
    for item in items {
        let position = *positions.entry(key(&item)).or_insert(lots.len());
        match lots.get_mut(position) {
            Some(lot) => lot.push(item),
            None => lots.push(vec![item]),
        }
    }
    lots
}
