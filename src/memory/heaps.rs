//! The heaps of one simulated GPU, which all its devices share.

use super::arena::Arena;
use super::external::HostImports;
use super::placement::Holes;
use crate::lock::Lock;
use mofette_profile::{self as profile, OverBudget, Profile};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct SimulatedGpu {
    pub index: u32,
    pub profile: Arc<Profile>,
    pub heaps: Heaps,
}

pub struct Heaps {
    heaps: Vec<Heap>,
    /// By id and heap. A shareable object takes up its size only once.
    shared: Lock<HashMap<(u64, u32), SharedRoom>>,
    pub(super) host_imports: HostImports,
}

struct SharedRoom {
    references: usize,
    offset: u64,
}

struct Heap {
    capacity: u64,
    budget: AtomicU64,
    over_budget: OverBudget,
    used: AtomicU64,
    /// Only for a heap that can fragment.
    holes: Option<Lock<Holes>>,
    arena: Arc<Arena>,
}

/// What an allocation ran into.
pub(super) enum Shortage {
    Capacity,
    Budget(u64),
    LargestHole(u64),
    AllocationSize(u64),
}

impl Heaps {
    pub fn new(profile: &Profile) -> Self {
        let heaps = profile.heaps.iter().map(Heap::new).collect();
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

    /// Gives the offset in the heap, which counts only if that can fragment.
    pub(super) fn take(&self, heap: u32, size: u64, shared_id: Option<u64>) -> Result<u64, Shortage> {
        let take = || self.heaps[heap as usize].take(size);
        let Some(id) = shared_id else { return take() };
        let mut shared = self.shared.lock();
        let offset = shared.get(&(id, heap)).map_or_else(take, |room| Ok(room.offset))?;
        shared.entry((id, heap)).or_insert(SharedRoom { references: 0, offset }).references += 1;
        Ok(offset)
    }

    pub(super) fn give_back(&self, heap: u32, offset: u64, size: u64, shared_id: Option<u64>) {
        if let Some(id) = shared_id {
            let mut shared = self.shared.lock();
            if let Some(room) = shared.get_mut(&(id, heap)).filter(|room| room.references > 1) {
                room.references -= 1;
                return;
            }
            shared.remove(&(id, heap));
        }
        let Heap { holes, used, .. } = &self.heaps[heap as usize];
        holes.iter().filter(|_| size > 0).for_each(|holes| holes.lock().give_back(offset, size));
        used.fetch_sub(size, Ordering::AcqRel);
    }
}

impl Heap {
    fn new(stated: &profile::Heap) -> Self {
        Self {
            capacity: stated.size,
            budget: AtomicU64::new(stated.budget()),
            over_budget: stated.over_budget,
            used: AtomicU64::new(0),
            holes: stated.fragmentation.then(|| Lock::new(Holes::new(stated.size))),
            arena: Arc::new(Arena::new(stated.size)),
        }
    }

    fn take(&self, size: u64) -> Result<u64, Shortage> {
        if size == 0 {
            return Ok(0);
        }
        let budget = self.budget.load(Ordering::Relaxed);
        let room = if self.over_budget == OverBudget::Fail { budget } else { self.capacity };
        let grow = |used: u64| used.checked_add(size).filter(|used| *used <= room);
        let is_within = |used: u64| used.saturating_add(size) <= self.capacity;
        self.used
            .fetch_update(Ordering::AcqRel, Ordering::Acquire, grow)
            .map_err(|used| if is_within(used) { Shortage::Budget(budget) } else { Shortage::Capacity })?;
        let Some(holes) = &self.holes else { return Ok(0) };
        holes.lock().take(size).map_err(|largest| {
            self.used.fetch_sub(size, Ordering::AcqRel);
            Shortage::LargestHole(largest)
        })
    }
}

/// The end of a sentence on the heap's use.
impl fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Capacity => Ok(()),
            Self::Budget(budget) => write!(formatter, ", and its budget is {budget}"),
            Self::LargestHole(size) => {
                write!(formatter, ", and is fragmented: its largest free range has {size} bytes")
            }
            Self::AllocationSize(size) => write!(formatter, ", but maxMemoryAllocationSize is {size}"),
        }
    }
}
