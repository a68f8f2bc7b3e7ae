//! Buffers.

use super::memory::write_requirements;
use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed, expose};
use crate::input::{In, Out};
use crate::memory::{DeviceMemory, MemoryBinding};
use crate::objects::buffer::Buffer;
use crate::report::{Ensured, Result};
use crate::validate;
use ash::vk::{self, BufferUsageFlags as Usage};
use mofette_trace::Uses;
use std::sync::{Arc, OnceLock};

pub fn create_buffer(
    call: &Call,
    device: &Device,
    info: &In<vk::BufferCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Buffer,
) -> Result<()> {
    let is_concurrent = info.sharing_mode == vk::SharingMode::CONCURRENT;
    // SAFETY: the list is used when sharing is concurrent.
    let families = if is_concurrent { unsafe { info.queue_family_indices(call) }? } else { None };
    let usage = usage(info);
    validate::buffer::create(call, info, families)?;
    if info.size > call.limits().max_buffer_size {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY.into());
    }
    let external_types =
        info.next::<vk::ExternalMemoryBufferCreateInfo>().map(|it| it.handle_types).unwrap_or_default();
    let requirements = requirements(call, info.size, usage);
    device.store.faults.new_resource(call, Buffer::KIND, requirements.size)?;
    let build = |base| {
        Ok(Buffer {
            base,
            size: info.size,
            usage,
            is_concurrent,
            external_types,
            requirements,
            binding: OnceLock::new(),
            releases: Default::default(),
        })
    };
    *handle = device.create(call, allocator, build)?.handle();
    Ok(())
}

fn usage(info: &In<vk::BufferCreateInfo>) -> Usage {
    info.next::<vk::BufferUsageFlags2CreateInfoKHR>()
        .map_or(info.usage, |wide| Usage::from_raw(wide.usage.as_raw() as u32))
}

fn requirements(call: &Call, size: u64, usage: Usage) -> vk::MemoryRequirements {
    let limits = call.limits();
    let alignments = [
        (Usage::UNIFORM_BUFFER, limits.min_uniform_buffer_offset_alignment),
        (Usage::STORAGE_BUFFER, limits.min_storage_buffer_offset_alignment),
        (Usage::UNIFORM_TEXEL_BUFFER | Usage::STORAGE_TEXEL_BUFFER, limits.min_texel_buffer_offset_alignment),
    ];
    let needed = alignments.into_iter().filter(|(uses, _)| usage.intersects(*uses));
    let alignment = needed.fold(call.profile().alignments.buffer, |largest, (_, alignment)| largest.max(alignment));
    vk::MemoryRequirements {
        size: size.checked_next_multiple_of(alignment).unwrap_or(u64::MAX),
        alignment,
        memory_type_bits: call.profile().memory_types_for(mofette_profile::Resource::Buffer),
    }
}

pub fn get_buffer_memory_requirements(
    _: &Call,
    _: &Device,
    buffer: &Buffer,
    target: &mut vk::MemoryRequirements,
) -> Result<()> {
    *target = buffer.requirements;
    Ok(())
}

pub fn get_buffer_memory_requirements2(
    call: &Call,
    _: &Device,
    info: &In<vk::BufferMemoryRequirementsInfo2>,
    target: &mut Out<vk::MemoryRequirements2>,
) -> Result<()> {
    write_requirements(call.get(info.buffer)?.requirements, target);
    Ok(())
}

pub fn get_device_buffer_memory_requirements(
    call: &Call,
    _: &Device,
    info: &In<vk::DeviceBufferMemoryRequirements>,
    target: &mut Out<vk::MemoryRequirements2>,
) -> Result<()> {
    write_requirements(requirements(call, info.create_info().size, usage(info.create_info())), target);
    Ok(())
}

pub fn bind_buffer_memory(
    call: &Call,
    device: &Device,
    buffer: &Arc<Buffer>,
    memory: &Arc<DeviceMemory>,
    offset: u64,
) -> Result<()> {
    bind(call, device, buffer, MemoryBinding { memory: memory.clone(), offset }, &[])
}

pub fn bind_buffer_memory2(call: &Call, device: &Device, infos: &[In<vk::BindBufferMemoryInfo>]) -> Result<()> {
    infos.iter().enumerate().try_for_each(|(index, info)| {
        let device_indices =
            info.next::<vk::BindBufferMemoryDeviceGroupInfo>().map_or(&[][..], |group| group.device_indices());
        let binding = MemoryBinding { memory: call.get(info.memory)?, offset: info.memory_offset };
        bind(&call.element("pBindInfos", index), device, &call.get(info.buffer)?, binding, device_indices)
    })
}

fn bind(
    call: &Call,
    device: &Device,
    buffer: &Arc<Buffer>,
    binding: MemoryBinding,
    device_indices: &[u32],
) -> Result<()> {
    validate::buffer::bind(call, buffer, &binding.memory, binding.offset, device_indices)?;
    device.store.faults.binding(call, &buffer.base, &binding.memory, buffer.requirements.size)?;
    let address = binding.address();
    buffer.binding.set(binding).ok().ensured()?;
    buffer.binding.get().ensured()?.record(call, &buffer.base, buffer.requirements.size);
    device.ledger.bind_addresses(call, &buffer.base, address..address + buffer.size);
    if buffer.is_addressable() {
        expose(&**buffer);
        device.engine.reach.addresses.insert(buffer.clone(), address);
    }
    Ok(())
}

pub fn get_buffer_device_address(call: &Call, _: &Device, info: &In<vk::BufferDeviceAddressInfo>) -> Result<u64> {
    let buffer = call.get(info.buffer)?;
    validate::buffer::address(call, &buffer)?;
    if let Some(journal) = call.journal() {
        journal.reachable(&buffer.base, Uses::ADDRESSED);
    }
    buffer.binding.get().map(MemoryBinding::address).ensured()
}

/// Only buffers for capture and replay have such an address.
pub fn get_buffer_opaque_capture_address(
    call: &Call,
    _: &Device,
    info: &In<vk::BufferDeviceAddressInfo>,
) -> Result<u64> {
    validate::buffer::opaque_address(call, &*call.get(info.buffer)?);
    Ok(0)
}
