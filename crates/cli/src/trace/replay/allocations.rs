//! The allocations of one process, as the driver's ledger has them.

use super::key::ObjectKey;
use crate::trace::model::{Label, Time};
use anyhow::{Context, Result};
use mofette_trace::{Memory, SHARED_ID_BIT};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The owner comes first, so that an object's allocations lie together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct AllocationKey {
    pub owner: ObjectKey,
    pub id: u64,
}

impl AllocationKey {
    pub fn of(memory: &Memory) -> Self {
        Self { owner: ObjectKey::new(Some(memory.device), memory.object.handle), id: memory.id.0 }
    }
}

pub struct Allocation {
    pub label: Label,
    pub size: u64,
    pub since: Time,
    /// A position among the summary's heaps.
    pub heap: usize,
}

/// Shareable memory takes its room once, from the first reference to the last.
struct Sharing {
    references: u64,
    since: Time,
}

#[derive(Default)]
pub struct Allocations {
    live: BTreeMap<AllocationKey, Allocation>,
    shared: FxHashMap<(usize, u64), Sharing>,
    used_by_heap: BTreeMap<usize, u64>,
    total: u64,
}

impl Allocations {
    pub fn get(&self, key: AllocationKey) -> Option<&Allocation> {
        self.live.get(&key)
    }

    pub fn first(&self) -> Option<AllocationKey> {
        self.live.first_key_value().map(|(key, _)| *key)
    }

    pub fn owned_by(&self, owner: ObjectKey) -> impl Iterator<Item = (&AllocationKey, &Allocation)> {
        self.live.range(AllocationKey { owner, id: 0 }..=AllocationKey { owner, id: u64::MAX })
    }

    pub fn bytes_of(&self, owner: ObjectKey) -> u64 {
        self.owned_by(owner).fold(0, |sum, (_, allocation)| sum.saturating_add(allocation.size))
    }

    pub fn rename(&mut self, owner: ObjectKey, name: &Option<Rc<str>>) {
        let owned = self.live.range_mut(AllocationKey { owner, id: 0 }..=AllocationKey { owner, id: u64::MAX });
        owned.for_each(|(_, allocation)| allocation.label.name.clone_from(name));
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn used(&self, heap: usize) -> u64 {
        self.used_by_heap.get(&heap).copied().unwrap_or(0)
    }

    /// The positions of the heaps that have had an allocation.
    pub fn heaps(&self) -> Vec<usize> {
        self.used_by_heap.keys().copied().collect()
    }

    /// For a key that is not in use. Says whether the allocation takes room that was free.
    pub fn add(&mut self, key: AllocationKey, allocation: Allocation) -> Result<bool> {
        let Allocation { heap, size, since, .. } = allocation;
        self.live.insert(key, allocation);
        if key.id & SHARED_ID_BIT != 0 {
            let sharing = self.shared.entry((heap, key.id)).or_insert(Sharing { references: 0, since });
            sharing.references += 1;
            if sharing.references > 1 {
                return Ok(false);
            }
        }
        self.total = self.total.checked_add(size).context("the sizes add up to more than 64 bits")?;
        let used = self.used_by_heap.entry(heap).or_default();
        *used = used.saturating_add(size);
        Ok(true)
    }

    /// Gives the allocation if its room is free now, since the time of the first reference to it.
    pub fn remove(&mut self, key: AllocationKey) -> Option<Allocation> {
        let mut allocation = self.live.remove(&key)?;
        if let Some(sharing) = self.shared.get_mut(&(allocation.heap, key.id)) {
            sharing.references -= 1;
            if sharing.references > 0 {
                return None;
            }
            allocation.since = sharing.since;
            self.shared.remove(&(allocation.heap, key.id));
        }
        self.total = self.total.saturating_sub(allocation.size);
        let used = self.used_by_heap.entry(allocation.heap).or_default();
        *used = used.saturating_sub(allocation.size);
        Some(allocation)
    }
}
