//! Frame loops, memory and saved frames.

use super::*;
use crate::support::passes;
use crate::support::process::memory_figure;
use crate::support::{Child, DEVICE_LOCAL, child_role, isolated};
use ash::vk::{DeviceMemoryReportEventTypeEXT as Change, Handle};
use std::path::Path;

#[test]
fn both_forms_of_each_question_agree() {
    let screen = Screen::headless();
    let gpu = screen.physical_device;
    let capabilities = screen.capabilities().unwrap();
    assert_eq!([0, 1, 2].map(|family| screen.supports(family).unwrap()), [true, true, false]);
    assert_eq!(capabilities.current_extent.width, u32::MAX);
    assert_eq!(capabilities.min_image_count, 2);
    assert_eq!(capabilities.max_image_extent.width, screen.limits().max_image_dimension2_d);
    let newer = khr::get_surface_capabilities2::Instance::new(&screen.entry, &screen.instance);
    let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(screen.surface);
    let mut protected = vk::SurfaceProtectedCapabilitiesKHR::default().supports_protected(true);
    let mut capabilities2 = vk::SurfaceCapabilities2KHR::default().push_next(&mut protected);
    let mut formats2 = [vk::SurfaceFormat2KHR::default(); 4];
    let mut group = Default::default();
    unsafe {
        newer.get_physical_device_surface_capabilities2(gpu, &info, &mut capabilities2).unwrap();
        assert_eq!(format!("{:?}", capabilities2.surface_capabilities), format!("{capabilities:?}"));
        assert_eq!(protected.supports_protected, vk::FALSE);
        newer.get_physical_device_surface_formats2(gpu, &info, &mut formats2).unwrap();
        let formats = screen.surfaces.get_physical_device_surface_formats(gpu, screen.surface).unwrap();
        assert_eq!(formats, formats2.map(|it| it.surface_format));
        let modes = screen.surfaces.get_physical_device_surface_present_modes(gpu, screen.surface).unwrap();
        assert!(modes.contains(&vk::PresentModeKHR::FIFO));
        screen.swapchains.get_device_group_present_capabilities(&mut group).unwrap();
        assert_eq!(&group.present_mask[..2], &[1, 0][..]);
        assert_eq!(group.modes, vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
        assert_eq!(screen.swapchains.get_device_group_surface_present_modes(screen.surface), Ok(group.modes));
        let of_instance = khr::swapchain::Instance::new(&screen.entry, &screen.instance);
        let rectangles = of_instance.get_physical_device_present_rectangles(gpu, screen.surface).unwrap();
        assert_eq!(rectangles, [capabilities.max_image_extent.into()]);
    }
}

/// It ends by waiting for its fences alone, which says nothing of the last presentations.
#[test]
fn a_loop_with_frames_in_flight_raises_no_alarm() {
    for family in [0, 1] {
        let screen = Screen::headless();
        let chain = screen.chain();
        let presenter = unsafe { screen.get_device_queue(family, 0) };
        let flights = [(); 2].map(|()| (screen.semaphore(), screen.semaphore(), screen.fence()));
        for frame in 0..12 {
            let (acquired, painted, fence) = flights[frame as usize % 2];
            if frame >= 2 {
                unsafe { screen.wait_for_fences(&[fence], true, FOR_EVER).and(screen.reset_fences(&[fence])) }.unwrap();
            }
            let (index, is_suboptimal) = screen.acquire_with(&chain, FOR_EVER, acquired, vk::Fence::null()).unwrap();
            assert_eq!(index, frame % 3);
            assert!(!is_suboptimal);
            let commands = screen.paint(&chain.images[index as usize], frame);
            screen.submit_with(screen.queue, &[(acquired, 0)], &[commands], &[(painted, 0)], fence).unwrap();
            let waits = [painted];
            let info = vk::PresentInfoKHR::default().wait_semaphores(&waits);
            assert_eq!(screen.present_with(presenter, &chain, index, info), Ok(false));
        }
        for (acquired, painted, fence) in flights {
            unsafe {
                screen.wait_for_fences(&[fence], true, FOR_EVER).unwrap();
                [acquired, painted].into_iter().for_each(|semaphore| screen.destroy_semaphore(semaphore, None));
            }
        }
        screen.destroy(&chain);
    }
}

#[test]
fn the_fence_of_an_acquisition_frees_what_drew_the_image_before() {
    let screen = Screen::headless();
    let chain = screen.chain();
    let fence = screen.fence();
    let frames: Vec<_> = chain.images.iter().map(|image| (screen.paint(image, 0), screen.semaphore())).collect();
    for _ in 0..9 {
        let (index, _) = screen.acquire_with(&chain, FOR_EVER, vk::Semaphore::null(), fence).unwrap();
        unsafe { screen.wait_for_fences(&[fence], true, FOR_EVER).and(screen.reset_fences(&[fence])) }.unwrap();
        let (commands, painted) = frames[index as usize];
        screen.submit_with(screen.queue, &[], &[commands], &[(painted, 0)], vk::Fence::null()).unwrap();
        screen.present(&chain, index, &[painted]).unwrap();
    }
    screen.assert_no_errors();
    screen.acquire(&chain).unwrap();
    screen.expect("vkQueueSubmit-pCommandBuffers-00071", || screen.submit(frames[0].0));
}

#[test]
fn an_image_comes_back_only_after_its_presentation_has_run() {
    let screen = Screen::headless();
    let chain = screen.chain();
    let event = screen.event();
    let indices = [0, 1, 2].map(|frame| screen.prepare(&chain, frame).unwrap());
    assert_eq!(screen.acquire(&chain), Err(vk::Result::NOT_READY));
    let host = vk::PipelineStageFlags::HOST;
    let all = vk::PipelineStageFlags::ALL_COMMANDS;
    let wait =
        screen.record(|commands| unsafe { screen.cmd_wait_events(commands, &[event], host, all, &[], &[], &[]) });
    screen.submit(wait).unwrap();
    screen.present(&chain, indices[1], &[]).unwrap();
    assert_eq!(screen.acquire_with(&chain, 1000, screen.semaphore(), vk::Fence::null()), Err(vk::Result::TIMEOUT));
    unsafe { screen.set_event(event) }.unwrap();
    assert_eq!(screen.acquire(&chain), Ok(indices[1]));
}

#[test]
fn images_count_in_the_heap_and_the_report() {
    isolated(&[], || {
        let screen = Screen::headless();
        let before = screen.heap_usage()[0];
        let _ = screen.events();
        let chain = screen.create(&screen.info([512, 256])).unwrap();
        let size = unsafe { screen.get_image_memory_requirements(chain.images[0].handle) }.size;
        assert!(size >= 512 * 256 * 4);
        let reported = |change| {
            let events = screen.events();
            let described = events.iter().map(|it| (it.change, it.size, it.heap, it.object_type, it.handle));
            let expected = (change, size, 0, vk::ObjectType::SWAPCHAIN_KHR, chain.handle.as_raw());
            assert_eq!(described.collect::<Vec<_>>(), [expected; 3]);
        };
        reported(Change::ALLOCATE);
        assert_eq!(screen.heap_usage()[0], before + 3 * size);
        screen.destroy(&chain);
        reported(Change::FREE);
        assert_eq!(screen.heap_usage()[0], before);

        let heaps =
            unsafe { screen.instance.get_physical_device_memory_properties(screen.physical_device) }.memory_heaps;
        let room = 2 * size + 4096;
        assert!((0..8).all(|_| screen.allocate((heaps[0].size - before - room) / 8, DEVICE_LOCAL).is_ok()));
        let crowded = screen.heap_usage()[0];
        assert_eq!(screen.create(&screen.info([512, 256])).err(), Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        assert_eq!(screen.heap_usage()[0], crowded);
        assert_eq!(screen.create(&screen.info([512, 256]).min_image_count(2)).unwrap().images.len(), 2);
    });
}

#[test]
fn a_leaked_swapchain_is_named_once_with_its_size() {
    let mut screen = Screen::headless();
    screen.name(screen.create(&screen.info([64, 64])).unwrap().handle, "main window");
    unsafe { screen.destroy_command_pool(screen.pool, None) };
    let leaks = screen.rig.close_device();
    assert!(
        leaks.len() == 1 && leaks[0].text.contains("main window") && leaks[0].text.contains("49152 bytes"),
        "{leaks:?}"
    );
}

#[test]
fn a_replaced_swapchain_still_presents_what_was_acquired() {
    let screen = Screen::headless();
    let old = screen.chain();
    let index = screen.prepare(&old, 0).unwrap();
    screen.expect("MOFETTE-window-in-use", || {
        assert_eq!(screen.create(&screen.info(SIZE)).err(), Some(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR));
    });
    let new = screen.create(&screen.info([8, 8]).old_swapchain(old.handle)).unwrap();
    let handles = [old.handle, new.handle];
    let indices = [index, screen.prepare(&new, 1).unwrap()];
    let mut results = [vk::Result::ERROR_UNKNOWN; 2];
    let info = vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&indices).results(&mut results);
    assert_eq!(unsafe { screen.swapchains.queue_present(screen.queue, &info) }, Ok(false));
    assert_eq!(results, [vk::Result::SUCCESS; 2]);
}

#[test]
fn an_image_in_a_swapchains_memory_suits_an_imageless_framebuffer() {
    let screen = Screen::headless();
    let chain = screen.create(&screen.info([4, 4])).unwrap();
    let alias = screen.alias(&chain, [4, 4]);
    screen.bind_alias(&alias, &chain, screen.acquire(&chain).unwrap()).unwrap();
    let format = alias.info.format;
    let render_pass = screen.render_pass(&passes::Pass::of(&[(format, 1)]));
    let promise = passes::promise(format).usage(screen.info([4, 4]).image_usage);
    let framebuffer = unsafe { screen.create_framebuffer(&passes::imageless_info(render_pass, &[promise]), None) };
    let info = vk::RenderPassBeginInfo::default().render_pass(render_pass).framebuffer(framebuffer.unwrap());
    let info = passes::with_views(info.render_area(passes::AREA), &[screen.view(&alias)]);
    screen.record(|commands| screen.in_pass(commands, &info, || {}));
    screen.assert_no_errors();
    screen.destroy(&chain);
}

#[test]
fn mutable_images_take_views_and_usages_of_other_formats() {
    let screen = Screen::headless();
    let formats = [vk::Format::R8G8B8A8_SRGB, vk::Format::R8G8B8A8_UNORM];
    let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&formats);
    let info = screen.info(SIZE).image_format(formats[0]).image_usage(Usage::STORAGE).push_next(&mut list);
    let chain = screen.create(&info.flags(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT)).unwrap();
    unsafe { screen.create_image_view(&chain.images[0].view_info().format(formats[1]), None) }.unwrap();
}

fn assert_saved(folder: &Path, number: u32, frame: u32) {
    let file = std::fs::read(folder.join(format!("frame-{number:06}.png"))).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut pixels).unwrap();
    assert_eq!([info.width, info.height], SIZE);
    let expected = (0..SIZE[0] * SIZE[1]).flat_map(|at| pattern([at % SIZE[0], at / SIZE[0]], frame));
    assert!(pixels.into_iter().eq(expected), "file {number} does not hold frame {frame}");
}

#[test]
fn frames_are_saved_in_order_and_never_replaced() {
    if child_role().is_none() {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("not made yet");
        (0..2).for_each(|_| drop(Child::new("presenter").env("MOFETTE_FRAMES", &folder).run()));
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 10);
        return (0..10).for_each(|earlier| assert_saved(&folder, earlier + 1, earlier % 5));
    }
    let screen = Screen::headless();
    let formats =
        unsafe { screen.surfaces.get_physical_device_surface_formats(screen.physical_device, screen.surface) };
    let mut old = vk::SwapchainKHR::null();
    for (frame, offered) in (0..).zip(formats.unwrap()) {
        let chain = screen.create(&screen.info(SIZE).image_format(offered.format).old_swapchain(old)).unwrap();
        screen.show(&chain, frame).unwrap();
        old = chain.handle;
    }
    // The last frame is drawn through an image that shares the memory.
    let chain = screen.create(&screen.info(SIZE).old_swapchain(old)).unwrap();
    let alias = screen.alias(&chain, SIZE);
    let index = screen.acquire(&chain).unwrap();
    screen.bind_alias(&alias, &chain, index).unwrap();
    screen.submit(screen.paint(&alias, 4)).unwrap();
    screen.present(&chain, index, &[]).unwrap();
}

#[test]
fn a_folder_that_cannot_be_made_is_reported() {
    let file = tempfile::NamedTempFile::new().unwrap();
    isolated(&[("MOFETTE_FRAMES", file.path().to_str().unwrap())], || {
        let screen = Screen::headless();
        screen.expect("MOFETTE-frame-not-saved", || (screen.show(&screen.chain(), 0).unwrap(), screen.wait_idle()));
    });
}

#[test]
fn a_trace_has_the_images_of_a_swapchain_and_each_frame() {
    if child_role().is_some() {
        let screen = Screen::headless();
        let chain = screen.chain();
        return (0..3).for_each(|frame| _ = screen.show(&chain, frame).unwrap());
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    Child::new("program").env("MOFETTE_TRACE", file.path()).run();
    let trace = std::fs::read_to_string(file.path()).unwrap();
    let lines = Vec::from_iter(trace.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()));
    let all = |event: &'static str| lines.iter().filter(move |line| line["event"] == event);
    assert_eq!(all("present").count(), 3);
    let images = Vec::from_iter(all("create").filter(|line| line["object"]["type"] == "VkImage"));
    assert!(images.len() >= 2);
    for image in images {
        let binding = all("bind").find(|line| line["handle"] == image["object"]["handle"]).unwrap();
        let allocation = all("allocate").find(|line| line["id"] == binding["id"]).unwrap();
        assert_eq!([&binding["memory"], &allocation["object"]["handle"]], [&image["parent"]; 2]);
        assert_eq!([&binding["size"], &allocation["size"]], [&image["image"]["size"]; 2]);
    }
}

#[test]
fn presenting_on_a_queue_that_is_never_waited_for_keeps_no_old_swapchain() {
    isolated(&[], || {
        let screen = Screen::headless();
        let presenter = unsafe { screen.get_device_queue(0, 1) };
        let frame = |_| {
            let chain = screen.create(&screen.info([400, 400])).unwrap();
            let index = screen.acquire(&chain).unwrap();
            let image = &chain.images[index as usize];
            let commands = screen.record(|commands| unsafe {
                screen.image_barrier(commands, image.barrier(ImageLayout::UNDEFINED, ImageLayout::GENERAL));
                let white = vk::ClearColorValue { float32: [1.0; 4] };
                screen.cmd_clear_color_image(commands, image.handle, ImageLayout::GENERAL, &white, &[image.whole()]);
                screen.image_barrier(commands, image.barrier(ImageLayout::GENERAL, ImageLayout::PRESENT_SRC_KHR));
            });
            let drawn = screen.semaphore();
            screen.submit_with(screen.queue, &[], &[commands], &[(drawn, 0)], vk::Fence::null()).unwrap();
            screen
                .present_with(presenter, &chain, index, vk::PresentInfoKHR::default().wait_semaphores(&[drawn]))
                .unwrap();
            unsafe { screen.queue_wait_idle(screen.queue) }.unwrap();
            unsafe { screen.free_command_buffers(screen.pool, &[commands]) };
            screen.destroy(&chain);
        };
        (0..10).for_each(frame);
        let before = memory_figure("VmRSS");
        (0..60).for_each(frame);
        let growth = memory_figure("VmRSS").saturating_sub(before);
        assert!(growth < 12 << 20, "{growth} bytes more, where an image has 640,000");
    });
}
