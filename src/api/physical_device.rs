//! What a physical device says of itself.

use crate::call::Call;
use crate::input::{Enumeration, In, Out};
use crate::memory::external_properties;
use crate::objects::physical_device::PhysicalDevice;
use crate::report::Result;
use ash::vk;
use mofette_profile::c_text;
use mofette_registry::{CORE_FEATURE_OFFSETS, Capabilities, Feature, feature_offsets};
use std::ffi::CStr;

/// # Safety
/// The offsets must be those of the structure's type.
unsafe fn write_features(capabilities: &Capabilities, structure: *mut u8, offsets: &[(Feature, usize)]) {
    for (feature, offset) in offsets {
        // SAFETY: the caller's contract.
        unsafe { structure.add(*offset).cast::<vk::Bool32>().write(capabilities.has(*feature).into()) };
    }
}

pub fn get_physical_device_features(
    _: &Call,
    device: &PhysicalDevice,
    features: &mut vk::PhysicalDeviceFeatures,
) -> Result<()> {
    // SAFETY: the offsets are this type's.
    unsafe {
        write_features(&device.gpu.profile.capabilities, std::ptr::from_mut(features).cast(), CORE_FEATURE_OFFSETS)
    };
    Ok(())
}

pub fn get_physical_device_features2(
    call: &Call,
    device: &PhysicalDevice,
    features: &mut Out<vk::PhysicalDeviceFeatures2>,
) -> Result<()> {
    for (structure_type, structure) in features.chain() {
        // SAFETY: the offsets are those of the type that the structure names.
        unsafe { write_features(&device.gpu.profile.capabilities, structure, feature_offsets(structure_type)) };
    }
    get_physical_device_features(call, device, &mut features.features)
}

pub fn get_physical_device_properties(
    _: &Call,
    device: &PhysicalDevice,
    properties: &mut vk::PhysicalDeviceProperties,
) -> Result<()> {
    device.gpu.profile.properties.write_core(properties);
    Ok(())
}

pub fn get_physical_device_properties2(
    call: &Call,
    device: &PhysicalDevice,
    properties: &mut Out<vk::PhysicalDeviceProperties2>,
) -> Result<()> {
    // SAFETY: each structure is of the type that it names.
    properties
        .chain()
        .for_each(|(_, structure)| unsafe { device.gpu.profile.properties.write_chained(structure.cast()) });
    get_physical_device_properties(call, device, &mut properties.properties)
}

pub fn get_physical_device_memory_properties(
    _: &Call,
    device: &PhysicalDevice,
    properties: &mut vk::PhysicalDeviceMemoryProperties,
) -> Result<()> {
    *properties = device.gpu.profile.memory;
    Ok(())
}

pub fn get_physical_device_memory_properties2(
    _: &Call,
    device: &PhysicalDevice,
    properties: &mut Out<vk::PhysicalDeviceMemoryProperties2>,
) -> Result<()> {
    let gpu = &device.gpu;
    properties.memory_properties = gpu.profile.memory;
    if let Some(budget) = properties.next::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>() {
        let of_heap = |heap: usize| Some(heap as u32).filter(|heap| *heap < gpu.profile.memory.memory_heap_count);
        budget.heap_budget = std::array::from_fn(|heap| of_heap(heap).map_or(0, |heap| gpu.heaps.budget(heap)));
        budget.heap_usage = std::array::from_fn(|heap| of_heap(heap).map_or(0, |heap| gpu.heaps.used(heap)));
    }
    Ok(())
}

pub fn get_physical_device_queue_family_properties(
    _: &Call,
    device: &PhysicalDevice,
    families: Enumeration<vk::QueueFamilyProperties>,
) -> Result<()> {
    let _ = families.fill(device.gpu.profile.queue_families.iter().copied());
    Ok(())
}

pub fn get_physical_device_queue_family_properties2(
    _: &Call,
    device: &PhysicalDevice,
    families: Enumeration<Out<vk::QueueFamilyProperties2>>,
) -> Result<()> {
    let _ =
        families.fill_with(&device.gpu.profile.queue_families, |item, family| item.queue_family_properties = *family);
    Ok(())
}

pub fn enumerate_device_extension_properties(
    _: &Call,
    device: &PhysicalDevice,
    layer: Option<&CStr>,
    properties: Enumeration<vk::ExtensionProperties>,
) -> Result<vk::Result> {
    super::instance::list_extensions(layer, properties, |info| device.offers(info))
}

pub fn enumerate_device_layer_properties(
    _: &Call,
    _: &PhysicalDevice,
    layers: Enumeration<vk::LayerProperties>,
) -> Result<vk::Result> {
    Ok(layers.fill([]))
}

pub fn get_physical_device_tool_properties(
    _: &Call,
    _: &PhysicalDevice,
    tools: Enumeration<Out<vk::PhysicalDeviceToolProperties>>,
) -> Result<vk::Result> {
    use vk::ToolPurposeFlags as Purposes;
    Ok(tools.fill_with([()], |tool, ()| {
        tool.name = c_text("Mofette");
        tool.version = c_text(env!("CARGO_PKG_VERSION"));
        tool.purposes =
            Purposes::VALIDATION | Purposes::TRACING | Purposes::DEBUG_REPORTING_EXT | Purposes::DEBUG_MARKERS_EXT;
        tool.description = c_text("Validation and memory tracing that are part of the driver");
        tool.layer = c_text("");
    }))
}

pub fn get_physical_device_external_buffer_properties(
    _: &Call,
    device: &PhysicalDevice,
    info: &In<vk::PhysicalDeviceExternalBufferInfo>,
    properties: &mut Out<vk::ExternalBufferProperties>,
) -> Result<()> {
    let possible = external_properties(&device.gpu.profile, info.handle_type);
    let impossible = vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
    properties.external_memory_properties = if info.flags.is_empty() { possible } else { impossible };
    Ok(())
}

pub fn get_physical_device_external_fence_properties(
    _: &Call,
    _: &PhysicalDevice,
    _: &In<vk::PhysicalDeviceExternalFenceInfo>,
    properties: &mut Out<vk::ExternalFenceProperties>,
) -> Result<()> {
    **properties = vk::ExternalFenceProperties { p_next: properties.p_next, ..Default::default() };
    Ok(())
}

pub fn get_physical_device_external_semaphore_properties(
    _: &Call,
    _: &PhysicalDevice,
    _: &In<vk::PhysicalDeviceExternalSemaphoreInfo>,
    properties: &mut Out<vk::ExternalSemaphoreProperties>,
) -> Result<()> {
    **properties = vk::ExternalSemaphoreProperties { p_next: properties.p_next, ..Default::default() };
    Ok(())
}
