//! A GPU as far as files have described it.

use super::formats::FormatChoices;
use super::hardware::{self, Alignments, Flaw, Heap, MemoryType};
use super::offer::Offer;
use super::{Profile, limits, properties};
use ash::vk;
use mofette_registry::Properties;

#[derive(Clone)]
pub struct Description {
    pub name: String,
    pub heaps: Vec<Heap>,
    pub memory_types: Vec<MemoryType>,
    pub internal_heap: Option<u32>,
    pub alignments: Alignments,
    pub queue_families: Vec<vk::QueueFamilyProperties>,
    /// Not yet lowered for the features that end up hidden.
    pub properties: Properties,
    pub offer: Offer,
    pub formats: FormatChoices,
}

pub const DEVICE_TYPES: [(&str, vk::PhysicalDeviceType); 5] = [
    ("cpu", vk::PhysicalDeviceType::CPU),
    ("discrete", vk::PhysicalDeviceType::DISCRETE_GPU),
    ("integrated", vk::PhysicalDeviceType::INTEGRATED_GPU),
    ("virtual", vk::PhysicalDeviceType::VIRTUAL_GPU),
    ("other", vk::PhysicalDeviceType::OTHER),
];

impl Description {
    /// All that the driver implements, with no memory and no queue.
    pub fn bare() -> Self {
        Self {
            name: String::new(),
            heaps: Vec::new(),
            memory_types: Vec::new(),
            internal_heap: None,
            alignments: Alignments::default(),
            queue_families: Vec::new(),
            properties: limits::ceiling(),
            offer: Offer::default(),
            formats: FormatChoices::default(),
        }
    }

    pub fn set_subgroup_size(&mut self, size: u32) {
        self.properties.min_subgroup_size = size;
        self.properties.subgroup_size = size;
        self.properties.max_subgroup_size = size;
    }

    pub fn check(&self) -> Result<(), Flaw> {
        hardware::check_memory(&self.heaps, &self.memory_types)?;
        Flaw::unless(
            self.internal_heap.is_none_or(|heap| (heap as usize) < self.heaps.len()),
            "internal_heap",
            || format!("there are {} heap(s), numbered from 0", self.heaps.len()),
        )?;
        hardware::check_queues(&self.queue_families)?;
        let Properties { min_subgroup_size: least, subgroup_size: size, max_subgroup_size: most, .. } = self.properties;
        Flaw::unless((least..=most).contains(&size), "limits", || {
            format!("subgroupSize is {size}, outside minSubgroupSize {least} to maxSubgroupSize {most}")
        })
    }

    /// The profile of the GPU at this place in its machine. The description must have passed its check.
    pub fn finish(self, index: usize) -> Profile {
        let Self { name, heaps, memory_types, internal_heap, alignments, queue_families, mut properties, .. } = self;
        let capabilities = self.offer.capabilities(properties.api_version);
        limits::follow_features(&mut properties, &capabilities);
        let identity = properties::implemented(&name);
        properties.device_name = identity.device_name;
        properties.device_uuid = identity.device_uuid;
        properties.device_uuid[0] ^= index as u8;
        let lacks_clock = |family: &_| hardware::runs_shaders(family) && family.timestamp_valid_bits == 0;
        properties.timestamp_compute_and_graphics = (!queue_families.iter().any(lacks_clock)).into();
        let stated: Vec<_> = heaps.iter().map(Heap::stated).collect();
        let stated_types: Vec<_> = memory_types.iter().map(MemoryType::stated).collect();
        let system_heap = heaps.iter().position(|heap| !heap.device_local).unwrap_or(0);
        Profile {
            memory: vk::PhysicalDeviceMemoryProperties::default().memory_heaps(&stated).memory_types(&stated_types),
            internal_heap: internal_heap.unwrap_or(system_heap as u32),
            hidden_formats: self.formats.hidden(&capabilities),
            name,
            heaps,
            types: memory_types,
            alignments,
            queue_families,
            capabilities,
            properties,
        }
    }
}
