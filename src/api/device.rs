//! Devices.

use super::{In, instance::enable_extensions};
use crate::call::{Call, REFUSED, Result};
use crate::device::Device;
use crate::instance::PhysicalDevice;
use crate::memory::Ledger;
use crate::object::{Allocator, ObjectTable, Typed};
use crate::profile::{Heap, IMPLIED_FEATURES};
use crate::queue::{Queue, QueueSlot, Scheduler};
use crate::registry::{CORE_FEATURE_OFFSETS, Capabilities, FEATURES, feature_offsets};
use crate::report::{Finding, MemoryListener, MemoryReport, MessageKind, Severity};
use crate::validate;
use ash::vk;
use mofette_parallel::Pool;
use mofette_trace::Record;
use std::sync::{Arc, OnceLock};

pub fn create_device(
    call: &Call,
    physical_device: &PhysicalDevice,
    info: &In<vk::DeviceCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Device,
) -> Result<()> {
    let (instance, gpu) = (&physical_device.instance, &physical_device.gpu);
    let api_version = instance.api_version.min(gpu.profile.properties.api_version);
    let enabled = enabled_capabilities(call, physical_device, info)?;
    validate::device::extension_needs(call, &enabled, api_version, false);
    validate::device::queues(call, physical_device, info.queue_create_infos())?;
    if let Some(group) = info.next::<vk::DeviceGroupDeviceCreateInfo>() {
        validate::device::device_group(call, physical_device, group.physical_devices())?;
    }
    let slots_of = |info: &In<vk::DeviceQueueCreateInfo>| {
        let family = info.queue_family_index;
        (0..info.queue_count).map(move |index| QueueSlot { family, index, handle: OnceLock::new() })
    };
    let queues: Vec<_> = info.queue_create_infos().iter().flat_map(slots_of).collect();
    let chained = info.all_next::<vk::DeviceDeviceMemoryReportCreateInfoEXT>();
    // SAFETY: the application promises that its callbacks keep their contract.
    let listeners = chained.map(|info| unsafe { MemoryListener::new(info) }).collect();

    let device = call.create(allocator, |base| {
        let trace = instance.reporter.trace.clone();
        let trace_number = trace.as_ref().map_or(0, |trace| trace.next_device_number());
        Ok(Device {
            base,
            instance: instance.clone(),
            gpu: gpu.clone(),
            objects: ObjectTable::new(instance.machine.next_device_tag()),
            allocator,
            api_version,
            enabled,
            trace_number,
            ledger: Ledger::new(gpu.clone(), MemoryReport::new(listeners, trace, trace_number)),
            samplers: Default::default(),
            addresses: Default::default(),
            scheduler: Scheduler::new(queues.len()),
            queues,
            pool: Arc::new(Pool::new(instance.settings.threads)),
            renderers: Default::default(),
            holders: Default::default(),
            cause_of_loss: OnceLock::new(),
        })
    })?;
    trace_creation(&device);
    let call = &call.on(&device);
    create_queues(call, &device).inspect_err(|_| call.destroy(&*device, None))?;
    *handle = device.handle();
    Ok(())
}

fn enabled_capabilities(
    call: &Call,
    physical_device: &PhysicalDevice,
    info: &In<vk::DeviceCreateInfo>,
) -> Result<Capabilities> {
    let offered = &physical_device.gpu.profile.capabilities;
    let mut enabled = physical_device.instance.enabled.clone();
    enable_extensions(call, info.enabled_extension_names(), |info| physical_device.offers(info), &mut enabled)?;
    let core =
        info.enabled_features().into_iter().chain(info.next::<vk::PhysicalDeviceFeatures2>().map(|it| &it.features));
    let core = core.map(|features| (std::ptr::from_ref(features).cast::<u8>(), CORE_FEATURE_OFFSETS));
    for (structure, offsets) in
        core.chain(info.chain().map(|(structure_type, it)| (it, feature_offsets(structure_type))))
    {
        // SAFETY: the offsets are those of the structure's type.
        let wanted = offsets
            .iter()
            .filter(|(_, offset)| unsafe { structure.add(*offset).cast::<vk::Bool32>().read() } != vk::FALSE);
        wanted.for_each(|(feature, _)| enabled.set(*feature, true));
    }
    if let Some((_, name)) = FEATURES.iter().find(|(feature, _)| enabled.has(*feature) && !offered.has(*feature)) {
        let finding = Finding::new("MOFETTE-feature-not-present", Severity::Warning, MessageKind::General);
        call.report(finding, &[], format_args!("the feature {name} is not on offer"));
        return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
    }
    validate::device::features(call, info, &enabled);
    for (extension, feature) in IMPLIED_FEATURES {
        if info.enabled_extension_names().any(|name| name.to_bytes() == extension.as_bytes()) {
            enabled.set(feature, true);
        }
    }
    Ok(enabled)
}

fn trace_creation(device: &Device) {
    let Some(trace) = &device.instance.reporter.trace else { return };
    let profile = &device.gpu.profile;
    let heaps = profile.heaps.iter().map(Heap::traced).collect();
    let (gpu, gpu_index) = (profile.name.clone(), device.gpu.index);
    trace.write(&Record::DeviceCreated { device: device.trace_number, gpu, gpu_index, heaps });
}

fn create_queues(call: &Call, device: &Arc<Device>) -> Result<()> {
    for (line, slot) in device.queues.iter().enumerate() {
        let flags = device.gpu.profile.queue_families[slot.family as usize].queue_flags;
        let queue =
            call.create(None, |base| Ok(Queue { base, device: device.clone(), family: slot.family, flags, line }))?;
        slot.handle.get_or_init(|| queue.handle());
    }
    Ok(())
}

pub fn destroy_device(call: &Call, device: &Device, allocator: Option<Allocator>) -> Result<()> {
    super::object::destroy_checked(call, device, allocator);
    Ok(())
}

pub fn get_device_queue(call: &Call, device: &Device, family: u32, index: u32, queue: &mut vk::Queue) -> Result<()> {
    *queue = find_queue(call, device, &vk::DeviceQueueInfo2::default().queue_family_index(family).queue_index(index))?;
    Ok(())
}

pub fn get_device_queue2(
    call: &Call,
    device: &Device,
    info: &In<vk::DeviceQueueInfo2>,
    queue: &mut vk::Queue,
) -> Result<()> {
    *queue = find_queue(call, device, info)?;
    Ok(())
}

fn find_queue(call: &Call, device: &Device, info: &vk::DeviceQueueInfo2) -> Result<vk::Queue> {
    validate::device::get_queue(call, info.queue_family_index, info.queue_index, info.flags)?;
    let slot =
        device.queues.iter().find(|slot| (slot.family, slot.index) == (info.queue_family_index, info.queue_index));
    slot.and_then(|slot| slot.handle.get().copied()).ok_or(REFUSED)
}
