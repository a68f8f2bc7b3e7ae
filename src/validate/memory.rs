//! Rules for allocating, sharing, mapping and binding memory.

use crate::call::Call;
use crate::handle::Object;
use crate::input::In;
use crate::memory::{DeviceMemory, HOST_POINTER_TYPES, SharedMemory, external_properties, host_pointer_memory_types};
use crate::os;
use crate::report::{Ensured, Result};
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleTypes, MemoryAllocateFlags as AllocateFlags};
use mofette_registry::Feature;
use std::ops::Range;

pub fn allocate(call: &Call, info: &In<vk::MemoryAllocateInfo>) -> Result<()> {
    let profile = call.profile();
    let size = info.allocation_size;
    let memory_type = info.memory_type_index as usize;
    let types = profile.memory.memory_types_as_slice();
    let flags = info.next::<vk::MemoryAllocateFlagsInfo>().map_or(AllocateFlags::empty(), |it| it.flags);
    let replayed = info.next::<vk::MemoryOpaqueCaptureAddressAllocateInfo>().map_or(0, |it| it.opaque_capture_address);
    let exported = info.next::<vk::ExportMemoryAllocateInfo>().map_or(HandleTypes::empty(), |it| it.handle_types);
    let exportable = external_properties(profile, exported)
        .external_memory_features
        .contains(vk::ExternalMemoryFeatureFlags::EXPORTABLE);
    let imports_file = info.next::<vk::ImportMemoryFdInfoKHR>().is_some_and(|it| !it.handle_type.is_empty());
    let imports_host = info.next::<vk::ImportMemoryHostPointerInfoEXT>().is_some_and(|it| !it.handle_type.is_empty());
    let heap_size = || profile.memory.memory_heaps[types[memory_type].heap_index as usize].size;
    rules! { call, ["VkMemoryAllocateInfo"], [];
        refuse "vkAllocateMemory-pAllocateInfo-01714" if memory_type >= types.len()
            => "memoryTypeIndex is {memory_type}, but there are {} memory types", types.len();
        refuse "allocationSize-07897" if size == 0 && exported.is_empty() => "allocationSize is 0";
        refuse "allocationSize-07899" if size == 0 => "allocationSize is 0, for memory that is to be exported";
        refuse "None-06657" if imports_file && imports_host
            => "both a file descriptor and a host pointer are to be imported";
        refuse "VkExportMemoryAllocateInfo-handleTypes-09860" if !exported.is_empty() && (!exportable || imports_host)
            => "this memory cannot be exported as {exported:?}";
        report "vkAllocateMemory-pAllocateInfo-01713" if size > heap_size()
            => "allocationSize is {size}, but the whole heap has {} bytes", heap_size();
        report "flags-03331" if flags.contains(AllocateFlags::DEVICE_ADDRESS) && !call.has(Feature::BufferDeviceAddress)
            => "DEVICE_ADDRESS needs the feature bufferDeviceAddress";
        report "flags-03330" if flags.contains(AllocateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY)
            => "DEVICE_ADDRESS_CAPTURE_REPLAY needs the feature bufferDeviceAddressCaptureReplay";
        report "opaqueCaptureAddress-03329"
            if replayed != 0 && !flags.contains(AllocateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY)
            => "opaqueCaptureAddress is set without DEVICE_ADDRESS_CAPTURE_REPLAY";
    }
    if let Some(chained) =
        info.next::<vk::MemoryAllocateFlagsInfo>().filter(|_| flags.contains(AllocateFlags::DEVICE_MASK))
    {
        super::device::device_mask(call, chained.device_mask);
    }
    Ok(())
}

pub fn dedicated(call: &Call, info: &In<vk::MemoryAllocateInfo>, resources: [Option<&dyn Object>; 2]) -> Result<()> {
    let size = info.allocation_size;
    let [buffer, image] =
        resources.map(|resource| resource.and_then(Object::memory_requirements).map(|needs| needs.size));
    let imports_host = info.next::<vk::ImportMemoryHostPointerInfoEXT>().is_some_and(|it| !it.handle_type.is_empty());
    rules! { call, ["VkMemoryDedicatedAllocateInfo"], [];
        refuse "image-01432" if buffer.is_some() && image.is_some()
            => "the memory is dedicated to both a buffer and an image";
        report "buffer-02965" if buffer.is_some_and(|needed| size < needed)
            => "allocationSize is {size}, but the buffer needs {} bytes", buffer.unwrap_or(0);
        report "image-02964" if image.is_some_and(|needed| size < needed)
            => "allocationSize is {size}, but the image needs {} bytes", image.unwrap_or(0);
        report "VkMemoryAllocateInfo-pNext-02806" if imports_host && buffer.or(image).is_some()
            => "an imported host pointer cannot be a dedicated allocation";
    }
    Ok(())
}

/// Opens the file that is to be imported.
pub fn import_file(
    call: &Call,
    info: &vk::MemoryAllocateInfo,
    import: &vk::ImportMemoryFdInfoKHR,
) -> Result<SharedMemory> {
    let opened = SharedMemory::open(import.fd);
    rules! { call, ["VkImportMemoryFdInfoKHR"], [];
        refuse "handleType-09862" if import.handle_type != HandleTypes::OPAQUE_FD
            => "handleType is {:?}, but only OPAQUE_FD can be imported", import.handle_type;
        refuse "handleType-00670" if opened.is_err()
            => "fd is not exported Vulkan memory: {}",
                opened.as_ref().err().map(ToString::to_string).unwrap_or_default();
    }
    let shared = opened.ok().ensured()?;
    let size = shared.trailer.size;
    let memory_type = shared.trailer.memory_type;
    rules! { call, ["VkImportMemoryFdInfoKHR"], [];
        refuse "fd-00668" if shared.trailer.device_uuid != call.limits().device_uuid
            => "fd was exported from another GPU";
        refuse "VkMemoryAllocateInfo-allocationSize-01742"
            if (size, memory_type) != (info.allocation_size, info.memory_type_index)
            => "fd has {size} bytes of memory type {memory_type}, but {} bytes of type {} are asked for",
                info.allocation_size, info.memory_type_index;
    }
    Ok(shared)
}

pub fn host_pointer(call: &Call, handle_type: HandleTypes, start: *mut u8, size: u64) -> Result<()> {
    let alignment = call.limits().min_imported_host_pointer_alignment;
    rules! { call, [], [];
        refuse "VkImportMemoryHostPointerInfoEXT-handleType-01747
                | vkGetMemoryHostPointerPropertiesEXT-handleType-01752"
            if handle_type != HOST_POINTER_TYPES
            => "handleType is {handle_type:?}, but only {HOST_POINTER_TYPES:?} can be imported";
        refuse "VkImportMemoryHostPointerInfoEXT-pHostPointer-01749
                | vkGetMemoryHostPointerPropertiesEXT-pHostPointer-01753"
            if !(start.addr() as u64).is_multiple_of(alignment) => "pHostPointer is not a multiple of {alignment}";
        refuse "VkImportMemoryHostPointerInfoEXT-handleType-01750
                | vkGetMemoryHostPointerPropertiesEXT-handleType-01754"
            if !os::is_mapped(start, size as usize) => "the process has no {size} byte(s) of memory at pHostPointer";
    }
    Ok(())
}

pub fn import_host(
    call: &Call,
    info: &vk::MemoryAllocateInfo,
    import: &vk::ImportMemoryHostPointerInfoEXT,
) -> Result<()> {
    let size = info.allocation_size;
    let alignment = call.limits().min_imported_host_pointer_alignment;
    let allowed = host_pointer_memory_types(call.profile());
    rules! { call, ["VkMemoryAllocateInfo"], [];
        refuse "memoryTypeIndex-01744" if allowed >> info.memory_type_index & 1 == 0
            => "memoryTypeIndex is {}, but a host pointer needs one of the types {allowed:#b}", info.memory_type_index;
        report "allocationSize-01745" if !size.is_multiple_of(alignment)
            => "allocationSize is {size}, not a multiple of {alignment}";
    }
    host_pointer(call, import.handle_type, import.p_host_pointer.cast(), size)
}

pub fn export_file(call: &Call, memory: &DeviceMemory, handle_type: HandleTypes) -> Result<()> {
    rules! { call, ["VkMemoryGetFdInfoKHR"], [memory];
        refuse "handleType-00672" if !(HandleTypes::OPAQUE_FD | HandleTypes::DMA_BUF_EXT).contains(handle_type)
            => "{handle_type:?} is not a type of file descriptor";
        refuse "handleType-00671" if !memory.export_types.contains(handle_type)
            => "the memory was not allocated for export as {handle_type:?}";
    }
    Ok(())
}

pub fn file_properties(call: &Call, handle_type: HandleTypes) {
    rules! { call, ["vkGetMemoryFdPropertiesKHR"], [];
        report "handleType-00674" if handle_type == HandleTypes::OPAQUE_FD
            => "an OPAQUE_FD has no properties to ask for; import it with the exporter's size and memory type";
    }
}

/// Gives the range to map.
pub fn map(call: &Call, memory: &DeviceMemory, offset: u64, size: u64) -> Result<Range<u64>> {
    let is_whole = size == vk::WHOLE_SIZE;
    rules! { call, ["vkMapMemory"], [memory];
        refuse "memory-00682" if !memory.flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE)
            => "memory type {} is not HOST_VISIBLE", memory.memory_type;
        refuse "offset-00679" if offset >= memory.size
            => "offset is {offset}, but the memory has {} bytes", memory.size;
        refuse "size-00680" if size == 0 => "size is 0";
        refuse "size-00681" if !is_whole && size > memory.size - offset
            => "size is {size}, but only {} bytes follow offset {offset}", memory.size - offset;
        report "memory-00678" if memory.mapped_range().is_some() => "the memory is mapped already";
    }
    Ok(offset..if is_whole { memory.size } else { offset + size })
}

pub fn unmap(call: &Call, memory: &DeviceMemory, was_mapped: bool) {
    rules! { call, ["vkUnmapMemory"], [memory];
        report "memory-00689" if !was_mapped => "the memory is not mapped";
    }
}

/// Gives the range to flush or invalidate.
pub fn mapped_range(call: &Call, memory: &DeviceMemory, offset: u64, size: u64) -> Result<Range<u64>> {
    let mapped = memory.mapped_range().unwrap_or_default();
    let atom = call.limits().non_coherent_atom_size;
    let is_whole = size == vk::WHOLE_SIZE;
    let end = if is_whole { mapped.end } else { offset.saturating_add(size) };
    rules! { call, ["VkMappedMemoryRange"], [memory];
        refuse "memory-00684" if mapped.is_empty() => "the memory is not mapped";
        refuse "size-00686" if is_whole && !mapped.contains(&offset)
            => "offset {offset} is outside the mapped bytes {mapped:?}";
        report "size-00685" if offset < mapped.start || end > mapped.end
            => "bytes {offset}..{end} are not inside the mapped bytes {mapped:?}";
        report "offset-00687" if !offset.is_multiple_of(atom)
            => "offset is {offset}, not a multiple of nonCoherentAtomSize, {atom}";
        report "size-01389" if is_whole && !end.is_multiple_of(atom) && end != memory.size
            => "the mapping ends at {end}, which is neither a multiple of nonCoherentAtomSize, {atom}, \
                nor the end of the memory";
        report "size-01390" if !is_whole && !size.is_multiple_of(atom) && end != memory.size
            => "size is {size}, which is no multiple of nonCoherentAtomSize, {atom}, \
                and does not reach the end of the memory";
    }
    Ok(offset.min(memory.size)..end.min(memory.size))
}

pub fn commitment(call: &Call, memory: &DeviceMemory) {
    rules! { call, ["vkGetDeviceMemoryCommitment"], [memory];
        report "memory-00690" if !memory.flags.contains(vk::MemoryPropertyFlags::LAZILY_ALLOCATED)
            => "memory type {} is not LAZILY_ALLOCATED", memory.memory_type;
    }
}

pub fn opaque_address(call: &Call, memory: &DeviceMemory) {
    rules! { call, ["VkDeviceMemoryOpaqueCaptureAddressInfo"], [memory];
        report "memory-03336" if !memory.has_device_address => "the memory was allocated without DEVICE_ADDRESS";
    }
}

pub fn peer_features(call: &Call, heap: u32, local: u32, remote: u32) {
    let heaps = call.profile().memory.memory_heap_count;
    rules! { call, ["vkGetDeviceGroupPeerMemoryFeatures"], [];
        report "heapIndex-00691" if heap >= heaps => "heapIndex is {heap}, but there are {heaps} heaps";
        report "localDeviceIndex-00692" if local > 0 => "localDeviceIndex is {local}, but there is one physical device";
        report "remoteDeviceIndex-00693" if remote > 0
            => "remoteDeviceIndex is {remote}, but there is one physical device";
        report "localDeviceIndex-00694" if local == remote => "a device is not its own peer";
    }
}

/// A buffer or an image that is about to get memory.
pub struct Bindable<'a> {
    pub object: &'a dyn Object,
    pub is_bound: bool,
    pub external_types: HandleTypes,
}

pub fn bind(call: &Call, resource: &Bindable, memory: &DeviceMemory, offset: u64) -> Result<()> {
    let Bindable { object, is_bound, external_types } = *resource;
    let vk::MemoryRequirements { size, alignment, memory_type_bits } = object.memory_requirements().unwrap_or_default();
    let is_for_other_kind = memory.dedicated_to.is_some_and(|owner| owner.kind_bits() != object.base().key.kind_bits());
    rules! { call, ["vkBindBufferMemory", "VkBindBufferMemoryInfo"], [object, memory];
        refuse "buffer-07459 | vkBindImageMemory-image-07460 | VkBindImageMemoryInfo-image-07460" if is_bound
            => "{} has been bound to memory before", object.base();
        refuse "memoryOffset-01031 | vkBindImageMemory-memoryOffset-01046 | VkBindImageMemoryInfo-memoryOffset-01046"
            if offset >= memory.size => "memoryOffset is {offset}, but the memory has {} bytes", memory.size;
        refuse "None-10741 | vkBindImageMemory-None-10737 | VkBindImageMemoryInfo-pNext-01617"
            if size > memory.size - offset
            => "{size} bytes are needed, but only {} follow memoryOffset {offset}", memory.size - offset;
        report "memory-01035 | vkBindImageMemory-memory-01047 | VkBindImageMemoryInfo-pNext-01615"
            if memory_type_bits >> memory.memory_type & 1 == 0
            => "the memory has type {}, which is not among memoryTypeBits {memory_type_bits:#b}", memory.memory_type;
        report "None-10739 | vkBindImageMemory-None-10735 | VkBindImageMemoryInfo-pNext-01616"
            if !offset.is_multiple_of(alignment)
            => "memoryOffset is {offset}, not a multiple of the required alignment, {alignment}";
        report "memory-01508 | vkBindImageMemory-memory-02628 | VkBindImageMemoryInfo-memory-02628"
            if !is_for_other_kind && memory.dedicated_to.is_some_and(|owner| owner != object.base().key || offset != 0)
            => "dedicated memory can only be bound to its own resource, at offset 0";
        report "memory-10925 | vkBindImageMemory-memory-10926 | VkBindImageMemoryInfo-memory-10926" if is_for_other_kind
            => "the memory is dedicated to a {}", memory.dedicated_to.unwrap().kind().name;
        report "memory-02726 | vkBindImageMemory-memory-02728 | VkBindImageMemoryInfo-memory-02728"
            if !memory.export_types.is_empty() && !memory.export_types.intersects(external_types)
            => "the memory is exported as {:?}, but the resource was not created for that", memory.export_types;
        report "memory-02985 | vkBindImageMemory-memory-02989 | VkBindImageMemoryInfo-memory-02989"
            if !external_types.contains(memory.import_type)
            => "the memory is imported as {:?}, but the resource was not created for that", memory.import_type;
    }
    Ok(())
}
