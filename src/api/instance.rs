//! Instances.

use super::generated::structures;
use super::{enter, implicit, layer, outputs};
use crate::call::Call;
use crate::device::{Instance, InstanceRequest, Machine};
use crate::handle::{Allocator, Typed};
use crate::input::{Enumeration, In, Out, arguments};
use crate::report::{self, Audience, Error, Finding, Listener, MessageKind, Result, Severity, Trace};
use crate::validate;
use ash::vk;
use mofette_profile::c_text;
use mofette_profile::settings::Settings;
use mofette_registry::{Capabilities, EXTENSIONS, ExtensionInfo, commands};
use std::ffi::CStr;
use std::sync::Arc;

pub fn enumerate_instance_version(_: &Call, version: &mut u32) -> Result<()> {
    *version = vk::HEADER_VERSION_COMPLETE;
    Ok(())
}

pub fn enumerate_instance_layer_properties(_: &Call, layers: Enumeration<vk::LayerProperties>) -> Result<vk::Result> {
    Ok(layers.fill([]))
}

pub fn enumerate_instance_extension_properties(
    _: &Call,
    layer: Option<&CStr>,
    properties: Enumeration<vk::ExtensionProperties>,
) -> Result<vk::Result> {
    list_extensions(layer, properties, |info| info.for_instance)
}

pub(super) fn list_extensions(
    layer: Option<&CStr>,
    properties: Enumeration<vk::ExtensionProperties>,
    is_offered: impl Fn(&ExtensionInfo) -> bool,
) -> Result<vk::Result> {
    if layer.is_some_and(|layer| !layer.is_empty()) {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT.into());
    }
    let describe = |info: &ExtensionInfo| vk::ExtensionProperties {
        extension_name: c_text(&info.name.to_string_lossy()),
        spec_version: info.revision,
    };
    Ok(properties.fill(EXTENSIONS.iter().filter(|info| is_offered(info)).map(describe)))
}

pub(super) fn enable_extensions<'a>(
    call: &Call,
    names: impl Iterator<Item = &'a CStr>,
    is_offered: impl Fn(&ExtensionInfo) -> bool,
    enabled: &mut Capabilities,
) -> Result<()> {
    for name in names {
        let Some(info) = EXTENSIONS.iter().find(|info| info.name == name && is_offered(info)) else {
            let finding = Finding::new("MOFETTE-extension-not-present", Severity::Warning, MessageKind::General);
            call.report(finding, &[], format_args!("the extension {name:?} is not on offer"));
            return Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT.into());
        };
        enabled.set(info.extension, true);
    }
    Ok(())
}

pub fn create_instance(
    call: &Call,
    info: &In<vk::InstanceCreateInfo>,
    allocator: Option<Allocator>,
    instance: &mut vk::Instance,
) -> Result<()> {
    *instance = create(call, info, allocator, None)?;
    Ok(())
}

/// `vkCreateInstance` with no loader, on the machine of a `Gpu` that may have been dropped.
///
/// # Safety
/// The pointers must be as Vulkan demands, or null.
pub unsafe fn create_embedded_instance(
    machine: Option<Arc<Machine>>,
    info: *const vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> vk::Result {
    enter::global(&commands::CREATE_INSTANCE, &mut |call| {
        // SAFETY: the caller's contract, and `info` is cast after its checks.
        let (instance, info, allocator) = unsafe {
            let instance = &mut outputs::handles(&call.field("pInstance"), instance, 1)?[0];
            let info = implicit::required(&call.field("pCreateInfo"), info, |call, info| {
                structures::instance_create_info(call, info)
            })?;
            (instance, arguments::cast(info), implicit::allocator(&call.field("pAllocator"), allocator)?)
        };
        let machine = machine.clone().ok_or_else(|| {
            let text = format_args!("the mofette::Gpu of this entry has been dropped");
            call.report(Finding::error("MOFETTE-gpu-dropped"), &[], text);
            vk::Result::ERROR_INITIALIZATION_FAILED
        })?;
        *instance = create(call, info, allocator, Some(machine))?;
        Ok(())
    })
}

fn create(
    call: &Call,
    info: &In<vk::InstanceCreateInfo>,
    allocator: Option<Allocator>,
    embedded: Option<Arc<Machine>>,
) -> Result<vk::Instance> {
    let (settings, audience) = start_reporting(call, info, embedded.as_deref())?;
    if info.enabled_layer_count > 0 && embedded.is_some() {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT.into());
    }
    let api_version = info.application_info().map_or(0, |application| application.api_version).max(vk::API_VERSION_1_0);
    let mut enabled = Capabilities::NONE;
    enable_extensions(call, info.enabled_extension_names(), |info| info.for_instance, &mut enabled)?;
    validate::device::instance(call, info, &enabled);
    validate::device::extension_needs(call, &enabled, api_version, true);

    let machine =
        embedded.map_or_else(|| Machine::shared(&settings), Ok).map_err(|cause| cannot_start(call, &cause))?;
    let request = InstanceRequest { api_version, enabled, settings, audience, allocator };
    Ok(Instance::new(call, machine, request)?.handle())
}

fn start_reporting(
    call: &Call,
    info: &In<vk::InstanceCreateInfo>,
    embedded: Option<&Machine>,
) -> Result<(Settings, Arc<Audience>)> {
    // SAFETY: the application promises that its callbacks keep their contract.
    let listeners = unsafe {
        let reports = info.all_next::<vk::DebugReportCallbackCreateInfoEXT>().map(|it| Listener::report(it));
        let messengers = info.all_next::<vk::DebugUtilsMessengerCreateInfoEXT>().filter(|it| !layer::is_relay(it));
        reports.chain(messengers.map(|it| Listener::utils(it))).collect()
    };
    let started = Settings::from_environment().and_then(|settings| {
        let path = settings.trace.as_deref();
        let history = embedded.and_then(|machine| machine.history.clone());
        let unwritable =
            |error| format!("MOFETTE_TRACE is {:?}, which cannot be written: {error}", path.unwrap_or("".as_ref()));
        Ok((Trace::new(&settings, history).map_err(unwritable)?, settings))
    });
    let (trace, messages) = match &started {
        Ok((trace, settings)) => (trace.clone(), settings.messages.clone()),
        Err(_) => (None, mofette_profile::settings::MessageSettings { log: None, ..Default::default() }),
    };
    let audience = call.context.begin_instance(Audience::new(messages, trace, listeners, embedded.is_none()));
    started.map(|(_, settings)| (settings, audience.clone())).map_err(|cause| cannot_start(call, &cause))
}

/// A loader just drops a driver that fails here, so the cause also goes to stderr.
fn cannot_start(call: &Call, cause: &str) -> Error {
    report::print(Severity::Error, &cause);
    call.report(Finding::failure("MOFETTE-bad-setting"), &[], format_args!("{cause}"));
    vk::Result::ERROR_INITIALIZATION_FAILED.into()
}

pub fn destroy_instance(call: &Call, instance: &Arc<Instance>, allocator: Option<Allocator>) -> Result<()> {
    validate::lifetime::destroy(call, &**instance, allocator.is_some());
    instance.shut_down(call, allocator);
    Ok(())
}

pub fn enumerate_physical_devices(
    _: &Call,
    instance: &Instance,
    devices: Enumeration<vk::PhysicalDevice>,
) -> Result<vk::Result> {
    Ok(devices.fill(instance.physical_devices().map(|device| device.handle())))
}

pub fn enumerate_physical_device_groups(
    _: &Call,
    instance: &Instance,
    groups: Enumeration<Out<vk::PhysicalDeviceGroupProperties>>,
) -> Result<vk::Result> {
    Ok(groups.fill_with(instance.physical_devices(), |group, device| {
        group.physical_device_count = 1;
        group.subset_allocation = vk::FALSE;
        group.physical_devices = Default::default();
        group.physical_devices[0] = device.handle();
    }))
}
