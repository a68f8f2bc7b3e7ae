//! Performance warnings about a device's use of memory. Each is given once.

use super::SimulatedGpu;
use crate::handle::ObjectBase;
use crate::report::Reporter;
use ash::vk;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

const TINY_SIZE: u64 = 64 << 10;
const MANY_ALLOCATIONS: u32 = 1024;

#[derive(Default)]
pub struct MemoryHabits {
    told_of_tiny_allocations: AtomicBool,
    /// A bit for each heap.
    told_of_budget: AtomicU32,
    told_of_window: AtomicU32,
}

impl MemoryHabits {
    pub fn note_count(&self, reporter: &Reporter, live: u32, size: u64) {
        let is_wasteful = live >= MANY_ALLOCATIONS && size < TINY_SIZE;
        rules! { reporter, [], [];
            advise "MOFETTE-many-small-allocations"
                if is_wasteful && !self.told_of_tiny_allocations.swap(true, Ordering::Relaxed)
                => "{live} allocations are alive, and this one has only {size} bytes; let small resources share \
                    larger blocks";
        }
    }

    pub fn note_usage(&self, reporter: &Reporter, gpu: &SimulatedGpu, owner: &ObjectBase, heap: u32) {
        let (used, capacity, budget) = (gpu.heaps.used(heap), gpu.heaps.capacity(heap), gpu.heaps.budget(heap));
        let is_news = |told: &AtomicU32| told.fetch_or(1 << heap, Ordering::Relaxed) & 1 << heap == 0;
        rules! { reporter, [], [owner];
            advise "MOFETTE-over-budget" if used > budget && is_news(&self.told_of_budget)
                => "heap {heap} has {used} bytes in use, which is more than its budget of {budget}";
            advise "MOFETTE-window-nearly-full"
                if used > capacity / 10 * 9 && is_window(&gpu.profile.memory, heap) && is_news(&self.told_of_window)
                => "heap {heap}, the small part of device memory that the host can map, \
                    has {used} of {capacity} bytes in use";
        }
    }
}

/// Whether the heap is device memory that the host can map, beside a larger heap of device memory.
fn is_window(memory: &vk::PhysicalDeviceMemoryProperties, heap: u32) -> bool {
    let both = vk::MemoryPropertyFlags::DEVICE_LOCAL | vk::MemoryPropertyFlags::HOST_VISIBLE;
    let is_larger = |other: &vk::MemoryHeap| {
        other.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL) && other.size > memory.memory_heaps[heap as usize].size
    };
    memory.memory_types_as_slice().iter().any(|it| it.heap_index == heap && it.property_flags.contains(both))
        && memory.memory_heaps_as_slice().iter().any(is_larger)
}
