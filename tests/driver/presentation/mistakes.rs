//! Each rule for surfaces and swapchains, broken.

use super::*;
use crate::support::{DEVICE_LOCAL, Options};
use ash::vk::{Format, SwapchainCreateFlagsKHR as Flags};

#[test]
fn surfaces() {
    // A loader would crash on the null surface.
    let gpu = mofette::Gpu::new();
    let screen = Screen::new(Rig::with(Options { entry: gpu.entry(), ..Options::default() }), headless_surface);
    screen.expect("vkGetPhysicalDeviceSurfaceSupportKHR-queueFamilyIndex-01269", || screen.supports(9));
    screen.expect("vkGetPhysicalDeviceSurfaceFormatsKHR-surface-06524", || unsafe {
        screen.surfaces.get_physical_device_surface_formats(screen.physical_device, vk::SurfaceKHR::null())
    });
    let surface = headless_surface(&screen);
    let chain = screen.create(&screen.info(SIZE).surface(surface)).unwrap();
    screen.expect_each("VkSwapchainCreateInfoKHR-oldSwapchain-01933 MOFETTE-window-in-use", || {
        let other = screen.create(&screen.info(SIZE).surface(surface).old_swapchain(screen.chain().handle));
        assert!(other.is_err());
    });
    screen.expect("vkDestroySurfaceKHR-surface-01266", || unsafe { screen.surfaces.destroy_surface(surface, None) });
    assert_eq!(screen.acquire(&chain), Err(SURFACE_LOST));
}

#[test]
fn swapchain_descriptions() {
    let screen = Screen::headless();
    let info = screen.info(SIZE);
    let unorm = Format::B8G8R8A8_UNORM;
    let concurrent = info.image_sharing_mode(vk::SharingMode::CONCURRENT);
    let stranger = [unorm, Format::R8_UNORM];
    let pair = [unorm, Format::B8G8R8A8_SRGB];
    let [mut stranger, mut pair] =
        [&stranger, &pair].map(|formats| vk::ImageFormatListCreateInfo::default().view_formats(formats));
    let cases = [
        ("VkSwapchainCreateInfoKHR-presentMode-02839", info.min_image_count(1)),
        ("VkSwapchainCreateInfoKHR-minImageCount-01272", info.min_image_count(u32::MAX)),
        ("VkSwapchainCreateInfoKHR-imageFormat-01273", info.image_format(Format::R8_UNORM)),
        ("VkSwapchainCreateInfoKHR-imageFormat-01273", info.image_color_space(vk::ColorSpaceKHR::HDR10_HLG_EXT)),
        ("VkSwapchainCreateInfoKHR-imageExtent-01689", screen.info([0, 4])),
        ("VkSwapchainCreateInfoKHR-imageExtent-01274", screen.info([u32::MAX; 2])),
        ("VkSwapchainCreateInfoKHR-imageArrayLayers-01275", info.image_array_layers(0)),
        (
            "VkSwapchainCreateInfoKHR-presentMode-01427",
            info.image_usage(Usage::COLOR_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT),
        ),
        (
            "VkSwapchainCreateInfoKHR-imageFormat-01778",
            info.image_format(Format::B8G8R8A8_SRGB).image_usage(Usage::STORAGE),
        ),
        ("VkSwapchainCreateInfoKHR-preTransform-01279", info.pre_transform(vk::SurfaceTransformFlagsKHR::ROTATE_90)),
        (
            "VkSwapchainCreateInfoKHR-compositeAlpha-01280",
            info.composite_alpha(vk::CompositeAlphaFlagsKHR::POST_MULTIPLIED),
        ),
        ("VkSwapchainCreateInfoKHR-presentMode-01281", info.present_mode(vk::PresentModeKHR::SHARED_DEMAND_REFRESH)),
        (
            "VkSwapchainCreateInfoKHR-imageSharingMode-01277",
            vk::SwapchainCreateInfoKHR { queue_family_index_count: 2, ..concurrent },
        ),
        ("VkSwapchainCreateInfoKHR-imageSharingMode-01278", concurrent.queue_family_indices(&[0])),
        ("VkSwapchainCreateInfoKHR-imageSharingMode-01428", concurrent.queue_family_indices(&[0, 0])),
        ("VkSwapchainCreateInfoKHR-flags-03187", info.flags(Flags::PROTECTED)),
        ("VkSwapchainCreateInfoKHR-physicalDeviceCount-01429", info.flags(Flags::SPLIT_INSTANCE_BIND_REGIONS)),
        ("VkSwapchainCreateInfoKHR-flags-03168", info.flags(Flags::MUTABLE_FORMAT)),
        ("VkSwapchainCreateInfoKHR-pNext-04099", info.flags(Flags::MUTABLE_FORMAT).push_next(&mut stranger)),
        ("VkSwapchainCreateInfoKHR-flags-04100", info.push_next(&mut pair)),
    ];
    for (id, info) in cases {
        screen.expect(id, || screen.create(&info).map(|chain| screen.destroy(&chain)));
    }
    let old = screen.chain();
    let replace = || screen.create(&info.old_swapchain(old.handle)).map(|chain| screen.destroy(&chain));
    replace().unwrap();
    screen.expect("VkSwapchainCreateInfoKHR-oldSwapchain-01933", replace);
    screen.expect("vkAcquireNextImageKHR-swapchain-01285", || assert_eq!(screen.acquire(&old), Err(OUT_OF_DATE)));

    let options = Options { extensions: |name| name != "VK_KHR_swapchain_mutable_format", ..Options::default() };
    let plain = Screen::new(Rig::with(options), headless_surface);
    let mutable = plain.info(SIZE).flags(Flags::MUTABLE_FORMAT).push_next(&mut pair);
    plain.expect("VkSwapchainCreateInfoKHR-flags-parameter", || plain.create(&mutable));
}

#[test]
fn swapchain_images() {
    let screen = Screen::headless();
    let chain = screen.chain();
    screen.expect("vkDestroyImage-image-04882", || unsafe { screen.destroy_image(chain.images[0].handle, None) });
    screen.expect("MOFETTE-image-not-acquired", || {
        (screen.submit(screen.paint(&chain.images[0], 0)), screen.wait_idle())
    });
    screen.expect("VkImageSwapchainCreateInfoKHR-swapchain-00995", || screen.alias(&chain, [4, 4]));
    let alias = screen.alias(&chain, SIZE);
    let memory = screen.allocate(1 << 16, DEVICE_LOCAL).unwrap();
    screen.expect("VkBindImageMemorySwapchainInfoKHR-imageIndex-01644", || screen.bind_alias(&alias, &chain, 3));
    screen.expect("VkBindImageMemoryInfo-pNext-01631", || screen.bind_alias(&Image { memory, ..alias }, &chain, 2));
    let to_own_memory = vk::BindImageMemoryInfo::default().image(screen.alias(&chain, SIZE).handle).memory(memory);
    screen.expect("VkBindImageMemoryInfo-image-01630", || unsafe { screen.bind_image_memory2(&[to_own_memory]) });
    screen.show(&chain, 0).unwrap();
    screen.expect("vkDestroySwapchainKHR-swapchain-01282", || screen.destroy(&chain));
}

#[test]
fn acquiring() {
    let screen = Screen::headless();
    let chain = screen.create(&screen.info(SIZE).min_image_count(8)).unwrap();
    let no_semaphore = vk::Semaphore::null();
    let no_fence = vk::Fence::null();
    let acquire = |semaphore, fence| screen.acquire_with(&chain, FOR_EVER, semaphore, fence);
    let semaphore = screen.semaphore();
    let fence = screen.fence();
    acquire(semaphore, fence).unwrap();
    screen.expect("vkAcquireNextImageKHR-semaphore-01780", || acquire(no_semaphore, no_fence));
    screen.expect("vkAcquireNextImageKHR-semaphore-03265", || acquire(screen.timeline(0), no_fence));
    screen.expect("vkAcquireNextImageKHR-semaphore-01286", || acquire(semaphore, no_fence));
    screen.expect("vkAcquireNextImageKHR-fence-01287", || acquire(no_semaphore, fence));
    screen.submit_with(screen.queue, &[(semaphore, 0)], &[], &[], no_fence).unwrap();
    screen.expect("vkAcquireNextImageKHR-semaphore-01779", || acquire(semaphore, no_fence));
    for (id, mask) in
        [("VkAcquireNextImageInfoKHR-deviceMask-01290", 2), ("VkAcquireNextImageInfoKHR-deviceMask-01291", 0)]
    {
        let info =
            vk::AcquireNextImageInfoKHR::default().swapchain(chain.handle).fence(screen.fence()).device_mask(mask);
        screen.expect(id, || unsafe { screen.swapchains.acquire_next_image2(&info) });
    }
    screen.expect("vkAcquireNextImageKHR-surface-07783", || acquire(no_semaphore, screen.fence()).unwrap());
    screen.expect("vkAcquireNextImageKHR-surface-07783", || acquire(no_semaphore, screen.fence()).unwrap_err());
}

#[test]
fn presenting() {
    let screen = Screen::headless();
    let chain = screen.chain();
    for index in [0, 3] {
        screen.expect("VkPresentInfoKHR-pImageIndices-01430", || screen.present(&chain, index, &[]).unwrap_err());
    }
    let index = screen.acquire(&chain).unwrap();
    let message = screen
        .expect("VkPresentInfoKHR-pImageIndices-01430", || (screen.present(&chain, index, &[]), screen.wait_idle()));
    assert!(message.text.contains("is in UNDEFINED"), "{}", message.text);

    let present = |id: &str, queue, info: vk::PresentInfoKHR| {
        let index = screen.prepare(&chain, 0).unwrap();
        screen.expect(id, || screen.present_with(queue, &chain, index, info).unwrap());
    };
    let plain = vk::PresentInfoKHR::default;
    present("vkQueuePresentKHR-pSwapchains-01292", unsafe { screen.get_device_queue(2, 0) }, plain());
    present("vkQueuePresentKHR-pWaitSemaphores-03267", screen.queue, plain().wait_semaphores(&[screen.timeline(0)]));
    present("vkQueuePresentKHR-pWaitSemaphores-03268", screen.queue, plain().wait_semaphores(&[screen.semaphore()]));
    let local = vk::DeviceGroupPresentInfoKHR::default().mode(vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
    for (id, mut group) in [
        ("VkDeviceGroupPresentInfoKHR-swapchainCount-01297", local.device_masks(&[1, 1])),
        ("VkDeviceGroupPresentInfoKHR-mode-01298", local.device_masks(&[2])),
        ("VkDeviceGroupPresentInfoKHR-mode-01303", local.mode(vk::DeviceGroupPresentModeFlagsKHR::SUM)),
    ] {
        present(id, screen.queue, plain().push_next(&mut group));
    }
    let whole = vk::RectLayerKHR::default().extent(vk::Extent2D { width: SIZE[0], height: SIZE[1] });
    for (id, rectangle, count) in [
        ("VkPresentRegionsKHR-swapchainCount-01260", whole, 2),
        ("VkRectLayerKHR-offset-04864", whole.offset(vk::Offset2D { x: 0, y: 1 }), 1),
        ("VkRectLayerKHR-layer-01262", whole.layer(1), 1),
    ] {
        let regions = vec![vk::PresentRegionKHR::default().rectangles(std::slice::from_ref(&rectangle)); count];
        present(id, screen.queue, plain().push_next(&mut vk::PresentRegionsKHR::default().regions(&regions)));
    }
}

#[test]
fn two_images_of_one_swapchain_in_one_call() {
    let screen = Screen::headless();
    let chain = screen.create(&screen.info(SIZE).min_image_count(4)).unwrap();
    let indices = [0, 1].map(|frame| screen.prepare(&chain, frame).unwrap());
    let handles = [chain.handle; 2];
    let info = vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&indices);
    screen.expect("VkPresentInfoKHR-pSwapchain-09231", || unsafe {
        screen.swapchains.queue_present(screen.queue, &info)
    });
    screen.wait_idle();
    screen.destroy(&chain);
}

#[test]
fn acquiring_with_a_fence_that_is_submitted() {
    let screen = Screen::headless();
    let chain = screen.chain();
    let fence = screen.fence();
    screen.submit_with(screen.queue, &[], &[], &[], fence).unwrap();
    screen.expect("vkAcquireNextImageKHR-fence-10066", || {
        screen.acquire_with(&chain, FOR_EVER, vk::Semaphore::null(), fence)
    });
}
