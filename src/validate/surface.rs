//! Rules for surfaces and the questions about them.

use crate::call::Call;
use crate::objects::physical_device::PhysicalDevice;
use crate::present::{NativeDisplay, Surface};
use crate::report::{Ensured, Result};
use ash::vk;

pub fn display(call: &Call, display: NativeDisplay) -> Result<()> {
    rules! { call, [], [];
        refuse "VkXcbSurfaceCreateInfoKHR-connection-01310 | VkXlibSurfaceCreateInfoKHR-dpy-01313
                | vkGetPhysicalDeviceXcbPresentationSupportKHR-connection-parameter
                | vkGetPhysicalDeviceXlibPresentationSupportKHR-dpy-parameter"
            if display.is_null() => "the connection to the X server is null";
    }
    Ok(())
}

pub fn window(call: &Call, id: u32, exists: bool) {
    rules! { call, [], [];
        report "VkXcbSurfaceCreateInfoKHR-window-01311 | VkXlibSurfaceCreateInfoKHR-window-01314" if !exists
            => "the X server knows no window {id:#x}, or the connection is broken";
    }
}

pub fn destroy(call: &Call, surface: &Surface) {
    for swapchain in surface.swapchains() {
        rules! { call, ["vkDestroySurfaceKHR"], [swapchain, surface];
            report "surface-01266" if true => "{} has to be destroyed before its surface", swapchain.base;
        }
    }
}

/// Gives what the family can do.
pub fn family(call: &Call, physical_device: &PhysicalDevice, family: u32) -> Result<vk::QueueFlags> {
    let families = &physical_device.gpu.profile.queue_families;
    rules! { call, [], [];
        refuse "vkGetPhysicalDeviceSurfaceSupportKHR-queueFamilyIndex-01269
                | vkGetPhysicalDeviceXcbPresentationSupportKHR-queueFamilyIndex-01312
                | vkGetPhysicalDeviceXlibPresentationSupportKHR-queueFamilyIndex-01315"
            if family as usize >= families.len()
            => "queueFamilyIndex is {family}, but there are {} families", families.len();
    }
    Ok(families[family as usize].queue_flags)
}

pub fn exists<'a>(call: &Call, surface: Option<&'a Surface>) -> Result<&'a Surface> {
    rules! { call, [], [];
        refuse "vkGetPhysicalDeviceSurfaceFormatsKHR-surface-06524
                | vkGetPhysicalDeviceSurfacePresentModesKHR-surface-06524
                | vkGetPhysicalDeviceSurfaceFormats2KHR-pSurfaceInfo-06521
                | vkGetPhysicalDeviceSurfaceCapabilities2KHR-pSurfaceInfo-06521"
            if surface.is_none() => "surface is not a live VkSurfaceKHR of this instance";
    }
    surface.ensured()
}

pub fn supported(call: &Call, surface: &Surface) {
    rules! { call, [], [surface];
        report "vkGetPhysicalDeviceSurfaceCapabilitiesKHR-surface-06211
                | vkGetPhysicalDeviceSurfaceCapabilities2KHR-pSurfaceInfo-06522
                | vkGetPhysicalDeviceSurfaceFormatsKHR-surface-06525
                | vkGetPhysicalDeviceSurfaceFormats2KHR-pSurfaceInfo-06522
                | vkGetPhysicalDeviceSurfacePresentModesKHR-surface-06525
                | vkGetPhysicalDevicePresentRectanglesKHR-surface-06211
                | vkGetDeviceGroupSurfacePresentModesKHR-surface-06212"
            if !surface.is_supported()
            => "no queue family can present to this surface; ask vkGetPhysicalDeviceSurfaceSupportKHR first";
    }
}
