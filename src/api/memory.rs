//! Device memory.

use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Object, Typed};
use crate::input::{In, Out};
use crate::memory::{Allocation, DeviceMemory, HostImport, MemorySource, host_pointer_memory_types};
use crate::os;
use crate::report::{Ensured, Error, Result};
use crate::validate;
use ash::vk::{self, Handle};
use mofette_registry::Feature;
use std::ffi::c_void;
use std::ops::Range;
use std::sync::Arc;

const BAD_HANDLE: Error = Error::Failed(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);

pub fn allocate_memory(
    call: &Call,
    device: &Device,
    info: &In<vk::MemoryAllocateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::DeviceMemory,
) -> Result<()> {
    validate::memory::allocate(call, info)?;
    let dedicated = dedicated_resource(call, info)?;
    let file = info.next::<vk::ImportMemoryFdInfoKHR>().filter(|import| !import.handle_type.is_empty());
    let host = info.next::<vk::ImportMemoryHostPointerInfoEXT>().filter(|import| !import.handle_type.is_empty());
    let source = match (file, host) {
        (Some(import), _) => {
            MemorySource::File(validate::memory::import_file(call, info, import).map_err(|_| BAD_HANDLE)?.into())
        }
        (_, Some(import)) => {
            validate::memory::import_host(call, info, import).map_err(|_| BAD_HANDLE)?;
            // SAFETY: the pages are mapped, and the application promises to keep them so.
            let import = unsafe {
                HostImport::new(&device.ledger.gpu, import.p_host_pointer.cast(), info.allocation_size as usize)
            };
            MemorySource::Host(import.map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?)
        }
        (None, None) => MemorySource::Heap,
    };
    let flags = info.next::<vk::MemoryAllocateFlagsInfo>().map(|it| it.flags).unwrap_or_default();
    let allocation = Allocation {
        size: info.allocation_size,
        memory_type: info.memory_type_index,
        source,
        export_types: info.next::<vk::ExportMemoryAllocateInfo>().map(|it| it.handle_types).unwrap_or_default(),
        has_device_address: flags.contains(vk::MemoryAllocateFlags::DEVICE_ADDRESS),
        dedicated_to: dedicated.map(|resource| resource.base().key),
    };
    *handle = DeviceMemory::allocate(call, &device.store, allocation, allocator)?.handle();
    if let Some(import) = file {
        // SAFETY: a successful import hands the descriptor over to the driver.
        unsafe { os::close(import.fd) };
    }
    Ok(())
}

fn dedicated_resource(call: &Call, info: &In<vk::MemoryAllocateInfo>) -> Result<Option<Arc<dyn Object>>> {
    let Some(dedicated) = info.next::<vk::MemoryDedicatedAllocateInfo>() else { return Ok(None) };
    let buffer = (!dedicated.buffer.is_null()).then(|| call.find(dedicated.buffer).ok()).flatten();
    let image = (!dedicated.image.is_null()).then(|| call.find(dedicated.image).ok()).flatten();
    validate::memory::dedicated(call, info, [buffer.as_deref(), image.as_deref()])?;
    Ok(buffer.or(image))
}

pub fn free_memory(
    call: &Call,
    device: &Device,
    memory: Option<&Arc<DeviceMemory>>,
    allocator: Option<Allocator>,
) -> Result<()> {
    if let Some(memory) = memory {
        memory.prepare_to_free();
        super::object::destroy_checked(call, device, &**memory, allocator);
    }
    Ok(())
}

pub fn map_memory(
    call: &Call,
    device: &Device,
    memory: &DeviceMemory,
    offset: u64,
    size: u64,
    _: vk::MemoryMapFlags,
    data: &mut *mut c_void,
) -> Result<()> {
    *data = std::ptr::null_mut();
    let range = validate::memory::map(call, memory, offset, size).map_err(|_| vk::Result::ERROR_MEMORY_MAP_FAILED)?;
    *data = on_mapping(call, device, memory, None, || memory.map(call, &device.ledger, range))?.cast();
    Ok(())
}

pub fn unmap_memory(call: &Call, device: &Device, memory: &DeviceMemory) -> Result<()> {
    validate::memory::unmap(call, memory, on_mapping(call, device, memory, None, || memory.unmap(call)));
    Ok(())
}

pub fn flush_mapped_memory_ranges(call: &Call, device: &Device, ranges: &[In<vk::MappedMemoryRange>]) -> Result<()> {
    for_ranges(call, ranges, |call, memory, range| on_mapping(call, device, memory, None, || memory.flush(call, range)))
}

pub fn invalidate_mapped_memory_ranges(
    call: &Call,
    device: &Device,
    ranges: &[In<vk::MappedMemoryRange>],
) -> Result<()> {
    for_ranges(call, ranges, |call, memory, range| {
        on_mapping(call, device, memory, Some(range.clone()), || memory.invalidate(range));
    })
}

/// Does work that touches the host's view of a memory object, which a check on the host may be watching.
#[inline]
fn on_mapping<T>(
    call: &Call,
    device: &Device,
    memory: &DeviceMemory,
    invalidated: Option<Range<u64>>,
    work: impl FnOnce() -> T,
) -> T {
    match &device.engine.host {
        Some(host) => host.around(call, memory, invalidated, work),
        None => work(),
    }
}

fn for_ranges(
    call: &Call,
    ranges: &[In<vk::MappedMemoryRange>],
    work: impl Fn(&Call, &DeviceMemory, Range<u64>),
) -> Result<()> {
    for (index, range) in ranges.iter().enumerate() {
        let memory = call.get(range.memory)?;
        let call = &call.element("pMemoryRanges", index);
        work(call, &memory, validate::memory::mapped_range(call, &memory, range.offset, range.size)?);
    }
    Ok(())
}

pub fn get_device_memory_commitment(call: &Call, _: &Device, memory: &DeviceMemory, committed: &mut u64) -> Result<()> {
    validate::memory::commitment(call, memory);
    *committed = memory.base.charged_size();
    Ok(())
}

/// Only memory for capture and replay has such an address.
pub fn get_device_memory_opaque_capture_address(
    call: &Call,
    _: &Device,
    info: &In<vk::DeviceMemoryOpaqueCaptureAddressInfo>,
) -> Result<u64> {
    validate::device::command_feature(call, Feature::BufferDeviceAddress);
    validate::memory::opaque_address(call, &*call.get(info.memory)?);
    Ok(0)
}

pub fn get_device_group_peer_memory_features(
    call: &Call,
    _: &Device,
    heap: u32,
    local: u32,
    remote: u32,
    features: &mut vk::PeerMemoryFeatureFlags,
) -> Result<()> {
    validate::memory::peer_features(call, heap, local, remote);
    *features = vk::PeerMemoryFeatureFlags::COPY_DST;
    Ok(())
}

pub fn get_memory_fd_khr(
    call: &Call,
    _: &Device,
    info: &In<vk::MemoryGetFdInfoKHR>,
    descriptor: &mut i32,
) -> Result<()> {
    *descriptor = -1;
    let memory = call.get(info.memory)?;
    validate::memory::export_file(call, &memory, info.handle_type)?;
    *descriptor = memory.shared().ensured()?.export().map_err(|_| vk::Result::ERROR_TOO_MANY_OBJECTS)?;
    Ok(())
}

/// The question is for descriptors from outside Vulkan, none of which can be imported.
pub fn get_memory_fd_properties_khr(
    call: &Call,
    _: &Device,
    handle_type: vk::ExternalMemoryHandleTypeFlags,
    _: i32,
    properties: &mut Out<vk::MemoryFdPropertiesKHR>,
) -> Result<()> {
    validate::memory::file_properties(call, handle_type);
    properties.memory_type_bits = 0;
    Err(BAD_HANDLE)
}

pub fn get_memory_host_pointer_properties_ext(
    call: &Call,
    device: &Device,
    handle_type: vk::ExternalMemoryHandleTypeFlags,
    pointer: *const c_void,
    properties: &mut Out<vk::MemoryHostPointerPropertiesEXT>,
) -> Result<()> {
    properties.memory_type_bits = 0;
    validate::memory::host_pointer(call, handle_type, pointer.cast_mut().cast(), 1).map_err(|_| BAD_HANDLE)?;
    properties.memory_type_bits = host_pointer_memory_types(&device.terms().profile);
    Ok(())
}

/// No resource prefers memory of its own.
pub fn write_requirements(requirements: vk::MemoryRequirements, target: &mut Out<vk::MemoryRequirements2>) {
    target.memory_requirements = requirements;
    if let Some(dedicated) = target.next::<vk::MemoryDedicatedRequirements>() {
        (dedicated.prefers_dedicated_allocation, dedicated.requires_dedicated_allocation) = (vk::FALSE, vk::FALSE);
    }
}
