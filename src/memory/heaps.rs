//! The heaps of one simulated GPU, which all its devices share.

use super::arena::Arena;
use super::external::HostImports;
use crate::lock::Lock;
use crate::profile::Profile;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct Heaps {
    heaps: Vec<Heap>,
    /// How many allocations refer to each shareable object in each heap. It takes up its size only once.
    shared: Lock<HashMap<(u64, u32), usize>>,
    pub(super) host_imports: HostImports,
}

struct Heap {
    capacity: u64,
    budget: AtomicU64,
    used: AtomicU64,
    arena: Arc<Arena>,
}

impl Heaps {
    pub fn new(profile: &Profile) -> Self {
        let heap = |capacity| Heap {
            capacity,
            budget: AtomicU64::new(capacity),
            used: AtomicU64::new(0),
            arena: Arc::new(Arena::new(capacity)),
        };
        let heaps = profile.memory.memory_heaps_as_slice().iter().map(|stated| heap(stated.size)).collect();
        Self { heaps, shared: Lock::default(), host_imports: HostImports::default() }
    }

    pub fn used(&self, heap: u32) -> u64 {
        self.heaps[heap as usize].used.load(Ordering::Acquire)
    }

    pub fn capacity(&self, heap: u32) -> u64 {
        self.heaps[heap as usize].capacity
    }

    /// What `VK_EXT_memory_budget` reports.
    pub fn budget(&self, heap: u32) -> u64 {
        self.heaps[heap as usize].budget.load(Ordering::Relaxed)
    }

    /// Vulkan allows no budget of zero, and none above the heap's size.
    pub fn set_budget(&self, heap: u32, budget: u64) {
        self.heaps[heap as usize].budget.store(budget.clamp(1, self.capacity(heap)), Ordering::Relaxed);
    }

    pub(super) fn arena(&self, heap: u32) -> &Arc<Arena> {
        &self.heaps[heap as usize].arena
    }

    /// False if the heap has no room.
    pub(super) fn take(&self, heap: u32, size: u64, shared_id: Option<u64>) -> bool {
        let Heap { capacity, used, .. } = &self.heaps[heap as usize];
        let grow = |used: u64| used.checked_add(size).filter(|used| used <= capacity);
        let take = || used.fetch_update(Ordering::AcqRel, Ordering::Acquire, grow).is_ok();
        let Some(id) = shared_id else { return take() };
        let mut shared = self.shared.lock();
        let has_room = shared.contains_key(&(id, heap)) || take();
        if has_room {
            *shared.entry((id, heap)).or_default() += 1;
        }
        has_room
    }

    pub(super) fn give_back(&self, heap: u32, size: u64, shared_id: Option<u64>) {
        if let Some(id) = shared_id {
            let mut shared = self.shared.lock();
            if let Some(references) = shared.get_mut(&(id, heap)).filter(|references| **references > 1) {
                *references -= 1;
                return;
            }
            shared.remove(&(id, heap));
        }
        self.heaps[heap as usize].used.fetch_sub(size, Ordering::AcqRel);
    }
}
