//! From a name to a function.

use super::generated::entry_points::ENTRY_POINTS;
use super::loader;
use crate::device::{Device, Instance};
use crate::handle::dispatchable;
use crate::input::arguments;
use ash::vk::{self, Handle};
use mofette_registry::{CommandInfo, Condition, Extension, Feature, Level};
use std::ffi::c_char;

pub struct EntryPoint {
    pub name: &'static str,
    pub command: &'static CommandInfo,
    pub function: Function,
    /// What makes this spelling of the command available.
    pub needs: Condition,
}

/// The address of an `extern "system"` function.
pub struct Function(pub *const ());

// SAFETY: code is never written to.
unsafe impl Sync for Function {}

impl Function {
    pub fn erased(&self) -> vk::PFN_vkVoidFunction {
        // SAFETY: it is a function's address, and Vulkan's callers cast it back to its real type.
        unsafe { std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(self.0) }
    }
}

/// # Safety
/// The pointer must be null or a C string.
pub unsafe fn name<'a>(first: *const c_char) -> Option<&'a str> {
    // SAFETY: the caller's contract.
    unsafe { arguments::text(first) }?.to_str().ok()
}

pub fn find(name: &str) -> Option<&'static EntryPoint> {
    ENTRY_POINTS.binary_search_by_key(&name, |entry| entry.name).ok().map(|index| &ENTRY_POINTS[index])
}

/// # Safety
/// `wanted` must be null or a C string.
pub unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    wanted: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's contract.
    let entry = match unsafe { name(wanted) }? {
        // From interface version 7 on, a loader may ask for these in place of looking up the exports.
        "vk_icdNegotiateLoaderICDInterfaceVersion" => return Function(loader::negotiate_version as _).erased(),
        "vk_icdGetPhysicalDeviceProcAddr" => return Function(loader::get_physical_device_proc_addr as _).erased(),
        name => find(name)?,
    };
    if entry.command.level == Level::Global || entry.name == "vkGetInstanceProcAddr" {
        return entry.function.erased();
    }
    let instance = dispatchable::find::<Instance>(instance.as_raw()).ok()?;
    let is_on_offer = |extension: Extension| !extension.info().for_instance || instance.terms.enabled.has(extension);
    entry.function.erased().filter(|_| entry.needs.holds(u32::MAX, is_on_offer))
}

/// # Safety
/// `wanted` must be null or a C string.
pub unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    wanted: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's contract.
    let entry = find(unsafe { name(wanted) }?).filter(|entry| entry.command.level == Level::Device)?;
    let device = dispatchable::find::<Device>(device.as_raw()).ok()?;
    // A program that calls a core function newer than it asked for gets a message, where null would crash it.
    // Only maintenance5 demands null.
    let version = if device.terms().enabled.has(Feature::Maintenance5) { device.terms().api_version } else { u32::MAX };
    entry.function.erased().filter(|_| entry.needs.holds(version, |extension| device.terms().enabled.has(extension)))
}
