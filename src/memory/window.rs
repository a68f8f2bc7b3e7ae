//! How much one device needs of a window: the small part of device memory that the host can map.
//!
//! Allocators take large blocks and may leave them all but empty, so a full window alone says little. An allocation
//! counts in full until something is bound to it, and from then on only as far as resources have filled it.

use ash::vk;
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Default)]
pub struct WindowDemand {
    /// By their addresses.
    blocks: BTreeMap<u64, WindowBlock>,
    of_heaps: [u64; vk::MAX_MEMORY_HEAPS],
}

/// The end of a resource is not seen here. Each of the two figures is at least what is bound now.
struct WindowBlock {
    heap: u32,
    size: u64,
    bound_ever: u64,
    /// The highest end of a resource.
    reach: u64,
}

impl WindowBlock {
    fn demand(&self) -> u64 {
        if self.bound_ever == 0 { self.size } else { self.bound_ever.min(self.reach).min(self.size) }
    }
}

impl WindowDemand {
    pub fn of_heap(&self, heap: u32) -> u64 {
        self.of_heaps[heap as usize]
    }

    pub fn allocate(&mut self, heap: u32, address: u64, size: u64) {
        self.blocks.insert(address, WindowBlock { heap, size, bound_ever: 0, reach: 0 });
        self.of_heaps[heap as usize] += size;
    }

    pub fn free(&mut self, address: u64) {
        if let Some(block) = self.blocks.remove(&address) {
            self.of_heaps[block.heap as usize] -= block.demand();
        }
    }

    /// Gives the heap, if the addresses lie in a window.
    pub fn bind(&mut self, addresses: Range<u64>) -> Option<u32> {
        let nearest = self.blocks.range_mut(..=addresses.start).next_back();
        let (start, block) = nearest.filter(|(start, block)| addresses.start - **start < block.size)?;
        let demand = &mut self.of_heaps[block.heap as usize];
        *demand -= block.demand();
        block.bound_ever = block.bound_ever.saturating_add(addresses.end - addresses.start);
        block.reach = block.reach.max(addresses.end - start);
        *demand += block.demand();
        Some(block.heap)
    }
}

/// A bit for each heap that is device memory which the host can map, beside a larger heap of device memory.
pub fn windows_of(memory: &vk::PhysicalDeviceMemoryProperties) -> u32 {
    let both = vk::MemoryPropertyFlags::DEVICE_LOCAL | vk::MemoryPropertyFlags::HOST_VISIBLE;
    let heaps = memory.memory_heaps_as_slice();
    let on_device = heaps.iter().filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let largest = on_device.map(|heap| heap.size).max().unwrap_or_default();
    let mappable = memory.memory_types_as_slice().iter().filter(|it| it.property_flags.contains(both));
    let windows = mappable.map(|it| it.heap_index).filter(|heap| heaps[*heap as usize].size < largest);
    windows.fold(0, |bits, heap| bits | 1 << heap)
}
