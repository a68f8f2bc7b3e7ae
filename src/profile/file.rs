//! The TOML form of a profile.

use super::{Profile, features, properties};
use ash::vk;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    name: String,
    internal_heap: u32,
    heaps: Vec<Heap>,
    memory_types: Vec<MemoryType>,
    queue_families: Vec<QueueFamily>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Heap {
    size: u64,
    #[serde(default)]
    device_local: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MemoryType {
    heap: u32,
    flags: Vec<MemoryFlag>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum MemoryFlag {
    DeviceLocal = 1,
    HostVisible = 2,
    HostCoherent = 4,
    HostCached = 8,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct QueueFamily {
    flags: Vec<QueueFlag>,
    count: u32,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum QueueFlag {
    Graphics = 1,
    Compute = 2,
    Transfer = 4,
}

pub fn parse(text: &str) -> Result<Profile, toml::de::Error> {
    let file: File = toml::from_str(text)?;
    let heap = |heap: &Heap| vk::MemoryHeap {
        size: heap.size,
        flags: vk::MemoryHeapFlags::from_raw(heap.device_local.into()),
    };
    let memory_type = |memory_type: &MemoryType| vk::MemoryType {
        heap_index: memory_type.heap,
        property_flags: vk::MemoryPropertyFlags::from_raw(
            memory_type.flags.iter().fold(0, |all, flag| all | *flag as u32),
        ),
    };
    let queue_family = |family: &QueueFamily| vk::QueueFamilyProperties {
        queue_flags: vk::QueueFlags::from_raw(family.flags.iter().fold(0, |all, flag| all | *flag as u32)),
        queue_count: family.count,
        timestamp_valid_bits: 64,
        min_image_transfer_granularity: vk::Extent3D { width: 1, height: 1, depth: 1 },
    };
    Ok(Profile {
        memory: vk::PhysicalDeviceMemoryProperties::default()
            .memory_heaps(&file.heaps.iter().map(heap).collect::<Vec<_>>())
            .memory_types(&file.memory_types.iter().map(memory_type).collect::<Vec<_>>()),
        internal_heap: file.internal_heap,
        queue_families: file.queue_families.iter().map(queue_family).collect(),
        capabilities: features::implemented(),
        properties: properties::implemented(&file.name),
        name: file.name,
    })
}
