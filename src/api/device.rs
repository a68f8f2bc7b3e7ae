//! Devices.

use super::instance::enable_extensions;
use crate::call::Call;
use crate::device::{Device, DeviceRequest, Instance};
use crate::handle::{Allocator, Typed};
use crate::input::In;
use crate::objects::physical_device::PhysicalDevice;
use crate::report::{Ensured, Finding, MemoryListener, MessageKind, Result, Severity};
use crate::validate;
use ash::vk;
use mofette_profile::IMPLIED_FEATURES;
use mofette_registry::{CORE_FEATURE_OFFSETS, Capabilities, FEATURES, feature_offsets};

pub fn create_device(
    call: &Call,
    physical_device: &PhysicalDevice,
    info: &In<vk::DeviceCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Device,
) -> Result<()> {
    let instance = physical_device.parent.typed::<Instance>().ensured()?;
    let gpu = physical_device.gpu.clone();
    let api_version = instance.terms.api_version.min(gpu.profile.properties.api_version);
    let enabled = enabled_capabilities(call, physical_device, info)?;
    validate::device::extension_needs(call, &enabled, api_version, false);
    validate::device::queues(call, physical_device, info.queue_create_infos())?;
    if let Some(group) = info.next::<vk::DeviceGroupDeviceCreateInfo>() {
        validate::device::device_group(call, physical_device, group.physical_devices())?;
    }
    let queues = info.queue_create_infos().iter().map(|info| (info.queue_family_index, info.queue_count)).collect();
    let chained = info.all_next::<vk::DeviceDeviceMemoryReportCreateInfoEXT>();
    // SAFETY: the application promises that its callbacks keep their contract.
    let listeners = chained.map(|info| unsafe { MemoryListener::new(info) }).collect();
    let request = DeviceRequest { gpu, api_version, enabled, queues, listeners, allocator };
    *handle = Device::new(call, &instance, request)?.handle();
    Ok(())
}

fn enabled_capabilities(
    call: &Call,
    physical_device: &PhysicalDevice,
    info: &In<vk::DeviceCreateInfo>,
) -> Result<Capabilities> {
    let offered = &physical_device.gpu.profile.capabilities;
    let mut enabled = call.instance_terms().enabled.clone();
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
        return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT.into());
    }
    validate::device::features(call, info, &enabled);
    for (extension, feature) in IMPLIED_FEATURES {
        if info.enabled_extension_names().any(|name| name.to_bytes() == extension.as_bytes()) {
            enabled.set(feature, true);
        }
    }
    Ok(enabled)
}

pub fn destroy_device(call: &Call, device: &Device, allocator: Option<Allocator>) -> Result<()> {
    super::object::destroy_checked(call, device, device, allocator);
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
    device.queue(info.queue_family_index, info.queue_index).ensured()
}
