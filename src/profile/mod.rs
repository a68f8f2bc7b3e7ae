//! What a simulated GPU is: heaps, queues, limits and features.

mod features;
mod file;
mod properties;

pub use properties::c_text;

use crate::registry::{Capabilities, Properties};
use ash::vk;

pub struct Profile {
    pub name: String,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    /// Where the driver keeps pipelines, pools and command buffers.
    pub internal_heap: u32,
    pub queue_families: Vec<vk::QueueFamilyProperties>,
    pub capabilities: Capabilities,
    pub properties: Properties,
}

impl Profile {
    pub fn discrete() -> Self {
        file::parse(include_str!("discrete.toml")).expect("the built-in profile is valid")
    }

    /// The memory types whose flags pass the test, as bits.
    pub fn memory_types(&self, wanted: impl Fn(vk::MemoryPropertyFlags) -> bool) -> u32 {
        let types = self.memory.memory_types_as_slice().iter().enumerate();
        types.filter(|(_, memory_type)| wanted(memory_type.property_flags)).map(|(index, _)| 1 << index).sum()
    }
}
