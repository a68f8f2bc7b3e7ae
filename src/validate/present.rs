//! Rules for acquiring and presenting.

use crate::call::Call;
use crate::execute::Queue;
use crate::input::In;
use crate::objects::sync::{Fence, Semaphore, SemaphoreValue};
use crate::present::{self, Surface, Swapchain};
use crate::report::Result;
use ash::vk;
use std::sync::Arc;

pub fn device_mask(call: &Call, mask: u32) {
    rules! { call, ["VkAcquireNextImageInfoKHR"], [];
        report "deviceMask-01290" if mask > 1 => "deviceMask is {mask:#b}, but there is one physical device";
        report "deviceMask-01291" if mask == 0 => "deviceMask is 0";
    }
}

pub fn acquire(
    call: &Call,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Fence>,
) -> Result<()> {
    if let Some(semaphore) = semaphore {
        rules! { call, ["vkAcquireNextImageKHR"], [semaphore, swapchain];
            refuse "semaphore-03265 | VkAcquireNextImageInfoKHR-semaphore-03266" if semaphore.is_timeline
                => "the semaphore has to be a binary one";
            report "semaphore-01779 | VkAcquireNextImageInfoKHR-semaphore-01781" if semaphore.base.in_use()
                => "the semaphore is used by submitted work that the application has not waited for";
        }
    }
    if let Some(fence) = fence {
        rules! { call, ["vkAcquireNextImageKHR"], [fence, swapchain];
            report "fence-01287 | VkAcquireNextImageInfoKHR-fence-01289" if fence.is_known_signalled()
                => "the fence is signalled; reset it first";
            report "fence-10066 | VkAcquireNextImageInfoKHR-fence-10067" if fence.pending_at().is_some()
                => "the fence was submitted, and the application has not waited for it";
        }
    }
    let left = swapchain.images_left();
    let is_endless = timeout == u64::MAX;
    let is_retired = swapchain.is_retired();
    rules! { call, ["vkAcquireNextImageKHR"], [swapchain];
        report "semaphore-01780 | VkAcquireNextImageInfoKHR-semaphore-01782" if semaphore.is_none() && fence.is_none()
            => "with neither a semaphore nor a fence, nothing tells when the image is ready";
        report "swapchain-01285 | VkAcquireNextImageInfoKHR-swapchain-01675" if is_retired
            => "the swapchain has been replaced";
        refuse "surface-07783 | vkAcquireNextImage2KHR-surface-07784" if is_endless && left == 0
            => "the application has all of the images, so a wait with no timeout would never end";
        report "surface-07783 | vkAcquireNextImage2KHR-surface-07784"
            if is_endless && left < Surface::LEAST_IMAGES as usize
            => "the application has all but {left} of the images, so a wait with no timeout may never end";
    }
    if is_retired { Err(vk::Result::ERROR_OUT_OF_DATE_KHR.into()) } else { Ok(()) }
}

pub fn signalled_semaphore(call: &Call, semaphore: &Semaphore, was_signalled: bool) {
    rules! { call, ["vkAcquireNextImageKHR"], [semaphore];
        report "semaphore-01286 | VkAcquireNextImageInfoKHR-semaphore-01288" if was_signalled
            => "the semaphore is signalled already, and nothing has waited for it";
    }
}

/// Gives what to wait for. A wait that breaks a rule is left out, so that the queue does not hang.
pub fn wait(call: &Call, semaphore: Arc<Semaphore>) -> Option<SemaphoreValue> {
    let value = semaphore.claim_binary_signal();
    rules! { call, ["vkQueuePresentKHR"], [semaphore];
        report "pWaitSemaphores-03267" if semaphore.is_timeline => "presenting can wait only for binary semaphores";
        report "pWaitSemaphores-03268" if !semaphore.is_timeline && value.is_none()
            => "no signal has been submitted for the semaphore since its last wait";
    }
    Some(SemaphoreValue { value: value?, semaphore })
}

pub fn chain(call: &Call, queue: &Queue, info: &In<vk::PresentInfoKHR>) {
    let count = info.swapchain_count;
    let regions = info.next::<vk::PresentRegionsKHR>().map_or(count, |regions| regions.swapchain_count);
    rules! { call, [], [];
        report "vkQueuePresentKHR-pSwapchains-01292" if !present::can_present(queue.flags)
            => "queue family {} cannot present", queue.family;
        report "VkPresentRegionsKHR-swapchainCount-01260" if regions != count
            => "there are {regions} regions for {count} swapchains";
    }
    let Some(group) = info.next::<vk::DeviceGroupPresentInfoKHR>() else { return };
    let masks = group.device_masks();
    let is_local = group.mode == vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    rules! { call, ["VkDeviceGroupPresentInfoKHR"], [];
        report "swapchainCount-01297" if !masks.is_empty() && masks.len() != count as usize
            => "there are {} device masks for {count} swapchains", masks.len();
        report "mode-01303" if !is_local => "the device group's mode is {:?}, but only LOCAL is supported", group.mode;
        report "mode-01298" if is_local && masks.iter().any(|mask| *mask != 1)
            => "the device masks are {masks:?}, but there is one physical device";
    }
}

/// Checks the image at `position` of the call, given the earlier ones, and passes the swapchain on.
pub fn image(
    call: &Call,
    info: &In<vk::PresentInfoKHR>,
    position: usize,
    swapchain: Arc<Swapchain>,
    earlier: &[(Arc<Swapchain>, u32)],
) -> Result<Arc<Swapchain>> {
    let index = info.image_indices()[position];
    let is_repeated = earlier.iter().any(|earlier| Arc::ptr_eq(&earlier.0, &swapchain) && earlier.1 == index);
    rules! { call.element("pImageIndices", position), ["VkPresentInfoKHR"], [swapchain];
        refuse "pImageIndices-01430" if is_repeated || !swapchain.is_acquired(index)
            => "image {index} of the {} has not been acquired since it was last presented", swapchain.images().len();
        report "pSwapchain-09231" if earlier.iter().any(|(other, _)| Arc::ptr_eq(other, &swapchain))
            => "one call cannot present two images of a swapchain";
    }
    let region = info.next::<vk::PresentRegionsKHR>().and_then(|regions| regions.regions().get(position));
    let [width, height, _] = swapchain.info.shape.extent;
    for vk::RectLayerKHR { offset, extent, layer } in region.map_or(&[][..], |region| region.rectangles()) {
        let end = |start: i32, length: u32| i64::from(start) + i64::from(length);
        let right = end(offset.x, extent.width);
        let bottom = end(offset.y, extent.height);
        rules! { call.within("VkRectLayerKHR"), ["VkRectLayerKHR"], [swapchain];
            report "offset-04864" if right > width.into() || bottom > height.into()
                => "a changed rectangle ends at {right}, {bottom}, but the images are {width} by {height}";
            report "layer-01262" if *layer > 0
                => "a changed rectangle is in layer {layer}, but the images have one layer";
        }
    }
    Ok(swapchain)
}
