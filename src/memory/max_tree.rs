//! A sorted map that finds entries by weight in logarithmic time.
//!
//! It is a treap in which each node knows the greatest weight below it.

use std::cmp::Ordering;

pub struct MaxTree<K, V> {
    root: Link<K, V>,
    /// The state of the generator of priorities. They shape the tree, and change no answer.
    random: u64,
}

pub struct Weighted<K, V> {
    pub key: K,
    pub weight: u64,
    pub value: V,
}

type Link<K, V> = Option<Box<Node<K, V>>>;

struct Node<K, V> {
    entry: Weighted<K, V>,
    priority: u64,
    heaviest: u64,
    left: Link<K, V>,
    right: Link<K, V>,
}

impl<K, V> Default for MaxTree<K, V> {
    fn default() -> Self {
        Self { root: None, random: 0 }
    }
}

impl<K: Ord + Copy, V> MaxTree<K, V> {
    /// The key must be new.
    pub fn insert(&mut self, key: K, weight: u64, value: V) {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let entry = Weighted { key, weight, value };
        let node = Box::new(Node { entry, priority: self.random, heaviest: weight, left: None, right: None });
        let (before, after) = split(self.root.take(), key);
        self.root = join(join(before, Some(node)), after);
    }

    pub fn remove(&mut self, key: K) -> Option<Weighted<K, V>> {
        remove(&mut self.root, key)
    }

    /// Zero if there are no entries.
    pub fn greatest_weight(&self) -> u64 {
        heaviest(&self.root)
    }

    /// The greatest weight among the keys up to this one, or zero.
    pub fn greatest_weight_up_to(&self, key: K) -> u64 {
        self.path_up_to(key).map(|node| node.entry.weight.max(heaviest(&node.left))).max().unwrap_or(0)
    }

    /// The entry with the greatest key up to this one.
    pub fn last_up_to(&self, key: K) -> Option<&Weighted<K, V>> {
        self.path_up_to(key).last().map(|node| &node.entry)
    }

    /// The entry with the least key among those that weigh at least so much.
    pub fn first_weighing(&self, weight: u64) -> Option<&Weighted<K, V>> {
        let mut node = self.root.as_deref()?;
        loop {
            node = match node.left.as_deref() {
                Some(left) if left.heaviest >= weight => left,
                _ if node.entry.weight >= weight => return Some(&node.entry),
                _ => node.right.as_deref()?,
            };
        }
    }

    /// These nodes and what is left of them are all the keys up to this one.
    fn path_up_to(&self, key: K) -> impl Iterator<Item = &Node<K, V>> {
        let is_within = move |node: &&Node<K, V>| node.entry.key <= key;
        std::iter::successors(self.root.as_deref(), move |node| {
            if is_within(node) { node.right.as_deref() } else { node.left.as_deref() }
        })
        .filter(is_within)
    }
}

impl<K, V> Node<K, V> {
    fn weigh(&mut self) {
        self.heaviest = self.entry.weight.max(heaviest(&self.left)).max(heaviest(&self.right));
    }
}

fn heaviest<K, V>(tree: &Link<K, V>) -> u64 {
    tree.as_ref().map_or(0, |node| node.heaviest)
}

/// Into the keys below `key`, and the others.
fn split<K: Ord, V>(tree: Link<K, V>, key: K) -> (Link<K, V>, Link<K, V>) {
    let Some(mut node) = tree else { return (None, None) };
    let is_below = node.entry.key < key;
    let rest;
    if is_below {
        (node.right, rest) = split(node.right.take(), key);
    } else {
        (rest, node.left) = split(node.left.take(), key);
    }
    node.weigh();
    if is_below { (Some(node), rest) } else { (rest, Some(node)) }
}

/// All keys of the first tree are below those of the second.
fn join<K, V>(first: Link<K, V>, second: Link<K, V>) -> Link<K, V> {
    let mut top = match (first, second) {
        (Some(mut first), Some(second)) if first.priority > second.priority => {
            first.right = join(first.right.take(), Some(second));
            first
        }
        (first @ Some(_), Some(mut second)) => {
            second.left = join(first, second.left.take());
            second
        }
        (first, second) => return first.or(second),
    };
    top.weigh();
    Some(top)
}

fn remove<K: Ord, V>(tree: &mut Link<K, V>, key: K) -> Option<Weighted<K, V>> {
    let node = tree.as_mut()?;
    let removed = match key.cmp(&node.entry.key) {
        Ordering::Less => remove(&mut node.left, key),
        Ordering::Greater => remove(&mut node.right, key),
        Ordering::Equal => {
            let Node { entry, left, right, .. } = *tree.take()?;
            *tree = join(left, right);
            return Some(entry);
        }
    };
    node.weigh();
    removed
}

#[cfg(test)]
mod tests {
    use super::{Link, MaxTree};
    use std::collections::BTreeMap;

    #[test]
    fn answers_agree_with_a_search_through_all_entries() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut tree = MaxTree::default();
        let mut plain = BTreeMap::new();
        for _ in 0..5000 {
            let key = random.u32(..200);
            let weight = random.u64(1..100);
            assert_eq!(tree.remove(key).map(|entry| entry.weight), plain.remove(&key));
            if random.bool() {
                tree.insert(key, weight, ());
                plain.insert(key, weight);
            }
            let key = random.u32(..200);
            let weight = random.u64(1..110);
            let first = plain.iter().find(|(_, it)| **it >= weight).map(|(key, _)| key);
            assert_eq!(tree.first_weighing(weight).map(|entry| &entry.key), first);
            assert_eq!(tree.last_up_to(key).map(|entry| &entry.key), plain.range(..=key).last().map(|(key, _)| key));
            assert_eq!(tree.greatest_weight_up_to(key), plain.range(..=key).map(|(_, it)| *it).max().unwrap_or(0));
            assert_eq!(tree.greatest_weight(), plain.values().copied().max().unwrap_or(0));
        }
    }

    #[test]
    fn rising_keys_make_a_shallow_tree() {
        fn depth(tree: &Link<u32, ()>) -> usize {
            tree.as_ref().map_or(0, |node| 1 + depth(&node.left).max(depth(&node.right)))
        }
        let mut tree = MaxTree::default();
        (0..20_000).for_each(|key| tree.insert(key, 1, ()));
        assert!(depth(&tree.root) < 50, "{}", depth(&tree.root));
    }
}
