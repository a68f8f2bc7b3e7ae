//! What a simulated GPU is: heaps, queues, limits and features.
//!
//! `features.rs`, `properties.rs` and the registry crate's `extensions.txt` say what the driver implements.
//! Files edit a [`description::Description`], which can only lower and hide that, and which yields the [`Profile`].

pub mod contents;
pub mod description;
pub mod features;
pub mod formats;
pub mod hardware;
pub mod limits;
pub mod offer;
pub mod properties;

pub use hardware::{Alignments, Heap, OverBudget};
pub use properties::c_text;

use ash::vk;
use contents::Resource;
use description::DEVICE_TYPES;
use formats::HiddenFormats;
use hardware::MemoryType;
use mofette_registry::{Capabilities, Properties};

pub struct Profile {
    pub name: String,
    pub heaps: Vec<Heap>,
    pub(crate) types: Vec<MemoryType>,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    /// Where the driver keeps pipelines, pools and command buffers.
    pub internal_heap: u32,
    pub alignments: Alignments,
    pub queue_families: Vec<vk::QueueFamilyProperties>,
    pub capabilities: Capabilities,
    pub properties: Properties,
    pub hidden_formats: HiddenFormats,
}

impl Profile {
    /// The memory types whose flags pass the test, as bits.
    pub fn memory_types(&self, wanted: impl Fn(vk::MemoryPropertyFlags) -> bool) -> u32 {
        let types = self.memory.memory_types_as_slice().iter().enumerate();
        types.filter(|(_, memory_type)| wanted(memory_type.property_flags)).map(|(index, _)| 1 << index).sum()
    }

    /// The `memoryTypeBits` of a resource.
    pub fn memory_types_for(&self, resource: Resource) -> u32 {
        let types = self.types.iter().enumerate();
        types.filter(|(_, memory_type)| memory_type.can_hold(resource)).map(|(index, _)| 1 << index).sum()
    }

    /// The type that the driver itself takes among some: a device-local one if it can.
    pub fn best_memory_type(&self, bits: u32) -> u32 {
        let local = bits & self.memory_types(|flags| flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL));
        if local == 0 { bits } else { local }.trailing_zeros()
    }

    /// The heaps as a trace describes them.
    pub fn traced_heaps(&self) -> Vec<mofette_trace::Heap> {
        let types = self.memory.memory_types_as_slice().iter();
        let visible = types.filter(|it| it.property_flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE));
        let describe = |(index, heap): (u32, &Heap)| mofette_trace::Heap {
            size: heap.size,
            device_local: heap.device_local,
            host_visible: Some(visible.clone().any(|it| it.heap_index == index)),
        };
        (0..).zip(&self.heaps).map(describe).collect()
    }

    /// What a queue of this family writes as the timestamp for a moment.
    pub fn timestamp(&self, family: u32, nanoseconds: u64) -> u64 {
        // In fixed point, since a float would lose the low bits of a large moment.
        const FRACTION_BITS: u32 = 32;
        let period = f64::from(self.properties.timestamp_period) * (1u64 << FRACTION_BITS) as f64;
        let ticks = (u128::from(nanoseconds) << FRACTION_BITS) / period as u128;
        let valid_bits = self.queue_families[family as usize].timestamp_valid_bits;
        ticks as u64 & u64::MAX.unbounded_shr(u64::BITS - valid_bits)
    }
}

pub fn version_text(version: u32) -> String {
    let [major, minor, patch] =
        [vk::api_version_major, vk::api_version_minor, vk::api_version_patch].map(|part| part(version));
    format!("{major}.{minor}.{patch}")
}

pub fn device_type_name(device_type: vk::PhysicalDeviceType) -> &'static str {
    DEVICE_TYPES.iter().find(|(_, known)| *known == device_type).map_or("other", |(name, _)| name)
}
