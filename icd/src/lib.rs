//! The functions that the Vulkan loader looks up in a driver and in a layer, and those that `mofette.h` looks up.

use ash::vk;
use mofette::foreign::{self, OpenScope};
use std::ffi::c_char;

#[global_allocator]
static ALLOCATOR: mofette::loader::ReservingAllocator = mofette::loader::ReservingAllocator;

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

/// Opens a named scope. It gives null where the process writes no trace.
///
/// # Safety
/// `name` must be null or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mofette_icd_begin_scope(name: *const c_char) -> Option<Box<OpenScope>> {
    // SAFETY: the caller's contract is the same.
    unsafe { foreign::begin_scope(name) }
}

/// Writes the figures of a scope so far.
///
/// # Safety
/// `figures` must have room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mofette_icd_read_scope(scope: &OpenScope, figures: *mut u8, size: usize) {
    // SAFETY: the caller's contract is the same.
    unsafe { scope.read(figures, size) }
}

/// Ends a scope, and frees it.
#[unsafe(no_mangle)]
pub extern "C" fn mofette_icd_end_scope(scope: Option<Box<OpenScope>>) {
    drop(scope);
}

/// Adds faults, or writes why it refuses them.
///
/// # Safety
/// `faults` must be null or a C string, and `cause` must have room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mofette_icd_inject(faults: *const c_char, cause: *mut c_char, size: usize) -> bool {
    // SAFETY: the caller's contract is the same.
    unsafe { foreign::inject(faults, cause, size) }
}

/// Removes the faults that were added.
#[unsafe(no_mangle)]
pub extern "C" fn mofette_icd_clear_faults() {
    foreign::clear_faults();
}

/// Agrees on a version of the interface between loader and layer. The layer's manifest names this function.
#[unsafe(no_mangle)]
pub extern "system" fn mofette_negotiate_layer(negotiation: &mut mofette::layer::Negotiation) -> vk::Result {
    mofette::layer::negotiate(negotiation)
}
