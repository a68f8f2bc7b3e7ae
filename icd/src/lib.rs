//! The three functions that the Vulkan loader looks up in a driver.

use ash::vk;
use std::ffi::c_char;

/// Agrees on a version of the interface between loader and driver.
///
/// # Safety
/// `version` must be null or point to a `u32`.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result {
    // SAFETY: the caller's contract is the same.
    unsafe { mofette::loader::negotiate_version(version) }
}

/// Finds any function by name.
///
/// # Safety
/// `name` must be null or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's contract is the same.
    unsafe { mofette::loader::get_instance_proc_addr(instance, name) }
}

/// Finds a function whose first parameter is a physical device.
///
/// # Safety
/// `name` must be null or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's contract is the same.
    unsafe { mofette::loader::get_physical_device_proc_addr(instance, name) }
}
