//! XCB and Xlib surfaces, on a real X server.

use super::*;
use crate::support::{XBinding, Xvfb, isolated, manifest};
use std::process::Command;

fn screen_of(server: &Xvfb, binding: XBinding, size: [u32; 2]) -> (Screen, u64) {
    let window = server.window(size);
    (Screen::new(Rig::new(), |rig| server.surface(rig, binding, window)), window)
}

/// For a window with so many bits of red, green and blue.
fn assert_shown(server: &Xvfb, window: u64, [width, height]: [u32; 2], frame: u32, bits: [u32; 3]) {
    for place in [[0, 0], [width - 1, 0], [width / 2, height / 2], [1, height - 1], [width - 1, height - 1]] {
        let append = |pixel: u32, (value, bits): (u8, u32)| {
            pixel << bits | (f64::from(value) / 255.0 * f64::from((1 << bits) - 1)).round() as u32
        };
        assert_eq!(
            server.pixel(window, place),
            pattern(place, frame).into_iter().zip(bits).fold(0, append),
            "at {place:?}"
        );
    }
}

fn visual_support(rig: &Rig, server: &Xvfb, family: u32) -> [bool; 2] {
    let entry = &rig.entry;
    let instance = &rig.instance;
    let gpu = rig.physical_device;
    let visual = server.default_visual();
    let xcb = khr::xcb_surface::Instance::new(entry, instance);
    let xlib = khr::xlib_surface::Instance::new(entry, instance);
    unsafe {
        [
            xcb.get_physical_device_xcb_presentation_support(gpu, family, &mut *server.connection(), visual),
            xlib.get_physical_device_xlib_presentation_support(gpu, family, server.display, visual),
        ]
    }
}

#[test]
fn frames_reach_windows_of_each_depth() {
    for (depth, bits) in [(24, [8, 8, 8]), (16, [5, 6, 5]), (30, [10, 10, 10])] {
        let server = Xvfb::start(depth);
        for (binding, format) in
            [(XBinding::Xcb, vk::Format::B8G8R8A8_SRGB), (XBinding::Xlib, vk::Format::R8G8B8A8_UNORM)]
        {
            let (screen, window) = screen_of(&server, binding, SIZE);
            assert_eq!([0, 2].map(|family| visual_support(&screen, &server, family)), [[true; 2], [false; 2]]);
            let chain = screen.create(&screen.info(SIZE).image_format(format)).unwrap();
            for frame in 0..4 {
                assert_eq!(screen.show(&chain, frame), Ok(false));
                assert_shown(&server, window, SIZE, frame, bits);
            }
        }
    }
}

#[test]
fn a_resized_window_needs_a_new_swapchain() {
    let server = Xvfb::start(24);
    let larger = [1300, 900];
    let (screen, window) = screen_of(&server, XBinding::Xcb, SIZE);
    let old = screen.chain();
    let painted = screen.semaphore();
    let index = screen.prepare(&old, 0).unwrap();
    server.resize(window, larger);
    let signal = || screen.submit_with(screen.queue, &[], &[], &[(painted, 0)], vk::Fence::null()).unwrap();
    signal();
    assert_eq!(screen.present(&old, index, &[painted]), Err(OUT_OF_DATE));
    // The failed presentation has waited for the semaphore all the same.
    signal();
    assert_eq!(screen.acquire(&old), Err(OUT_OF_DATE));
    assert_eq!(screen.capabilities().unwrap().current_extent, vk::Extent2D { width: 1300, height: 900 });
    let new = screen.create(&screen.info(larger).old_swapchain(old.handle)).unwrap();
    assert_eq!(screen.show(&new, 1), Ok(false));
    assert_shown(&server, window, larger, 1, [8; 3]);

    // The application cannot know that the size which it heard is no longer right.
    server.resize(window, SIZE);
    let late = screen.create(&screen.info(larger).old_swapchain(new.handle)).unwrap();
    assert_eq!(screen.acquire(&late), Err(OUT_OF_DATE));
    screen.expect("VkSwapchainCreateInfoKHR-imageExtent-01274", || {
        screen.create(&screen.info([5, 5]).old_swapchain(late.handle))
    });
}

#[test]
fn a_destroyed_window_loses_its_surface() {
    let server = Xvfb::start(24);
    let (screen, window) = screen_of(&server, XBinding::Xlib, SIZE);
    let chain = screen.chain();
    let index = screen.prepare(&chain, 0).unwrap();
    server.destroy(window);
    assert_eq!(screen.present(&chain, index, &[]), Err(SURFACE_LOST));
    assert_eq!(screen.acquire(&chain), Err(SURFACE_LOST));
    assert_eq!(screen.capabilities().err(), Some(SURFACE_LOST));
}

#[test]
fn two_surfaces_of_one_window_share_one_swapchain() {
    let server = Xvfb::start(24);
    let (screen, window) = screen_of(&server, XBinding::Xlib, SIZE);
    let _chain = screen.chain();
    let twin = server.surface(&screen, XBinding::Xcb, window);
    assert_eq!(screen.create(&screen.info(SIZE).surface(twin)).err(), Some(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR));
    screen.expect_heard(&["MOFETTE-window-in-use"]);
    unsafe { screen.surfaces.destroy_surface(twin, None) };
}

#[test]
fn windows_that_cannot_be_presented_to() {
    let server = Xvfb::start(8);
    let (screen, window) = screen_of(&server, XBinding::Xcb, SIZE);
    assert_eq!(screen.supports(0), Ok(false));
    assert_eq!(visual_support(&screen, &server, 0), [false; 2]);
    screen.expect("vkGetPhysicalDeviceSurfaceCapabilitiesKHR-surface-06211", || screen.capabilities());
    screen.expect("VkSwapchainCreateInfoKHR-surface-01270", || screen.create(&screen.info(SIZE)));
    screen.expect("VkXlibSurfaceCreateInfoKHR-window-01314", || unsafe {
        screen.surfaces.destroy_surface(server.surface(&screen, XBinding::Xlib, window + 100), None);
    });
    screen.expect("VkXcbSurfaceCreateInfoKHR-connection-01310", || {
        screen.window_surface(XBinding::Xcb, std::ptr::null_mut(), window)
    });
}

#[test]
fn a_missing_library_leaves_the_surface_unsupported() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("libX11-xcb.so.1"), "not a library").unwrap();
    isolated(&[("LD_LIBRARY_PATH", folder.path().to_str().unwrap())], || {
        let server = Xvfb::start(24);
        let (screen, _) = screen_of(&server, XBinding::Xlib, SIZE);
        assert!(screen.heard.take_messages().iter().any(|message| message.id == "MOFETTE-x-library-missing"));
        assert_eq!(screen.supports(0), Ok(false));
    });
}

#[test]
fn the_driver_links_no_x_library() {
    let output = Command::new("ldd").arg(manifest().with_file_name("libmofette_icd.so")).output().unwrap();
    let list = String::from_utf8(output.stdout).unwrap();
    assert!(list.contains("libc.so") && !list.contains("libX") && !list.contains("libxcb"), "{list}");
}
