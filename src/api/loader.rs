//! The interface between the Vulkan loader and a driver. Only the shared library uses it.

use crate::api::lookup;
use ash::vk;
use mofette_registry::Level;
use std::ffi::c_char;

pub use crate::api::lookup::get_instance_proc_addr;
pub use crate::os::ReservingAllocator;

/// From version 5 on, the loader checks the application's API version and leaves surfaces to the driver.
const OLDEST_INTERFACE: u32 = 5;
const NEWEST_INTERFACE: u32 = 7;

/// # Safety
/// `version` must be null or point to a `u32`.
pub unsafe extern "system" fn negotiate_version(version: *mut u32) -> vk::Result {
    // SAFETY: the caller's contract.
    match unsafe { version.as_mut() } {
        Some(version) if *version >= OLDEST_INTERFACE => {
            *version = NEWEST_INTERFACE.min(*version);
            vk::Result::SUCCESS
        }
        _ => vk::Result::ERROR_INCOMPATIBLE_DRIVER,
    }
}

/// # Safety
/// `name` must be null or a C string.
pub unsafe extern "system" fn get_physical_device_proc_addr(
    _instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's contract.
    let entry = lookup::find(unsafe { lookup::name(name) }?)?;
    entry.function.erased().filter(|_| entry.command.level == Level::PhysicalDevice)
}
