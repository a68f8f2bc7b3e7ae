//! Rules for buffers.

use crate::call::Call;
use crate::input::In;
use crate::memory::{DeviceMemory, external_properties};
use crate::objects::buffer::Buffer;
use crate::report::Result;
use ash::vk::{self, BufferCreateFlags as Flags, BufferUsageFlags as Usage};
use mofette_registry::Feature;
use mofette_registry::values::BUFFER_USAGE_FLAGS;

/// `families` is what a concurrent buffer lists, unless its pointer is null.
pub fn create(call: &Call, info: &In<vk::BufferCreateInfo>, families: Option<&[u32]>) -> Result<()> {
    let size = info.size;
    let flags = info.flags;
    let limit = call.limits().max_buffer_size;
    let is_concurrent = info.sharing_mode == vk::SharingMode::CONCURRENT;
    let external = info.next::<vk::ExternalMemoryBufferCreateInfo>().map(|it| it.handle_types).unwrap_or_default();
    let can_be_external = !external_properties(call.profile(), external).external_memory_features.is_empty();
    let replayed = info.next::<vk::BufferOpaqueCaptureAddressCreateInfo>().map_or(0, |it| it.opaque_capture_address);
    rules! { call, ["VkBufferCreateInfo"], [];
        refuse "size-00912" if size == 0 => "size is 0";
        refuse "flags-00915" if flags.contains(Flags::SPARSE_BINDING)
            => "SPARSE_BINDING needs the feature sparseBinding";
        refuse "flags-00916" if flags.contains(Flags::SPARSE_RESIDENCY)
            => "SPARSE_RESIDENCY needs the feature sparseResidencyBuffer";
        refuse "flags-00917" if flags.contains(Flags::SPARSE_ALIASED)
            => "SPARSE_ALIASED needs the feature sparseResidencyAliased";
        refuse "flags-01887" if flags.contains(Flags::PROTECTED) => "PROTECTED needs the feature protectedMemory";
        report "size-06409" if size > limit => "size is {size}, but maxBufferSize is {limit}";
        report "flags-03338" if flags.contains(Flags::DEVICE_ADDRESS_CAPTURE_REPLAY)
            => "DEVICE_ADDRESS_CAPTURE_REPLAY needs the feature bufferDeviceAddressCaptureReplay";
        report "opaqueCaptureAddress-03337" if replayed != 0 && !flags.contains(Flags::DEVICE_ADDRESS_CAPTURE_REPLAY)
            => "opaqueCaptureAddress is set without DEVICE_ADDRESS_CAPTURE_REPLAY";
        report "pNext-00920" if !external.is_empty() && !can_be_external
            => "no memory has the external handle types {external:?}";
        report "sharingMode-00913" if is_concurrent && families.is_none()
            => "sharing is CONCURRENT, but pQueueFamilyIndices is null";
        report "sharingMode-00914" if is_concurrent && info.queue_family_index_count < 2
            => "sharing is CONCURRENT, but fewer than two queue families are listed";
        report "sharingMode-01419" if families.is_some_and(|families| !are_distinct_families(call, families))
            => "pQueueFamilyIndices is {:?}, which repeats a family or names one that does not exist",
                families.unwrap_or_default();
    }
    // A chained usage takes the place of this one, and has implicit rules of its own.
    if info.next::<vk::BufferUsageFlags2CreateInfoKHR>().is_none() {
        usage(call, info.usage);
    }
    Ok(())
}

fn usage(call: &Call, usage: Usage) {
    let bits = u64::from(usage.as_raw());
    let unknown = bits & !BUFFER_USAGE_FLAGS.known();
    let not_enabled = BUFFER_USAGE_FLAGS.first_not_enabled(bits, call.api_version(), |extension| call.has(extension));
    rules! { call.field("usage"), ["VkBufferCreateInfo"], [];
        report "None-09500" if usage.is_empty() => "it is 0, but needs at least one bit";
        report "None-09499" if not_enabled.is_some() => "{}", not_enabled.unwrap();
        report "None-09499" if unknown != 0 => "the bits {unknown:#x} have no meaning";
    }
}

pub fn are_distinct_families(call: &Call, families: &[u32]) -> bool {
    let count = call.profile().queue_families.len();
    families.iter().enumerate().all(|(index, family)| (*family as usize) < count && !families[..index].contains(family))
}

pub fn bind(call: &Call, buffer: &Buffer, memory: &DeviceMemory, offset: u64, device_indices: &[u32]) -> Result<()> {
    let is_bound = buffer.binding.get().is_some();
    let resource = super::memory::Bindable { object: buffer, is_bound, external_types: buffer.external_types };
    super::memory::bind(call, &resource, memory, offset)?;
    let wants_address = buffer.usage.contains(Usage::SHADER_DEVICE_ADDRESS) && call.has(Feature::BufferDeviceAddress);
    rules! { call, ["vkBindBufferMemory", "VkBindBufferMemoryInfo"], [buffer, memory];
        report "bufferDeviceAddress-03339" if wants_address && !memory.has_device_address
            => "the buffer has SHADER_DEVICE_ADDRESS usage, but the memory was allocated without DEVICE_ADDRESS";
        report only "VkBindBufferMemoryDeviceGroupInfo-deviceIndexCount-01606" if device_indices.len() > 1
            => "deviceIndexCount is {}, but there is one physical device", device_indices.len();
        report only "VkBindBufferMemoryDeviceGroupInfo-pDeviceIndices-01607"
            if device_indices.iter().any(|index| *index > 0)
            => "pDeviceIndices is {device_indices:?}, but there is one physical device";
    }
    Ok(())
}

pub fn address(call: &Call, buffer: &Buffer) -> Result<()> {
    super::device::command_feature(call, Feature::BufferDeviceAddress);
    rules! { call, ["VkBufferDeviceAddressInfo"], [buffer];
        refuse "buffer-02600" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
    }
    address_usage(call, buffer);
    Ok(())
}

/// Unlike a device address, this one may be asked for before the buffer has memory.
pub fn opaque_address(call: &Call, buffer: &Buffer) {
    super::device::command_feature(call, Feature::BufferDeviceAddress);
    address_usage(call, buffer);
}

fn address_usage(call: &Call, buffer: &Buffer) {
    rules! { call, ["VkBufferDeviceAddressInfo"], [buffer];
        report "buffer-02601" if !buffer.usage.contains(Usage::SHADER_DEVICE_ADDRESS)
            => "the buffer's usage is {:?}, without SHADER_DEVICE_ADDRESS", buffer.usage;
    }
}
