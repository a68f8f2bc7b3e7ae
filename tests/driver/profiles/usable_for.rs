//! `usable_for` decides the memory types of each resource.

use super::show;
use crate::support::{Rig, image_info};
use ash::vk::{self, Format, ImageUsageFlags as Usage};

const PROFILE: &str = "
memory_types = [
    { heap = 1, flags = [], usable_for = ['color_images', 'not_transient'] },
    { heap = 0, flags = ['device_local'], usable_for = ['buffers', 'color_images'] },
    { heap = 0, flags = ['device_local'], usable_for = 'depth_stencil_images' },
    { heap = 0, flags = ['device_local'], usable_for = ['VK_FORMAT_D16_UNORM', 'transient_only'] },
    { heap = 1, flags = ['host_visible', 'host_coherent'] },
]";

#[test]
fn each_resource_gets_the_types_that_are_usable_for_it() {
    let rig = Rig::with_profile(PROFILE);
    let buffer = rig.unbound_buffer(16, vk::BufferUsageFlags::TRANSFER_SRC);
    assert_eq!(unsafe { rig.get_buffer_memory_requirements(buffer) }.memory_type_bits, 0b10010);
    let color = |usage| image_info(Format::R8G8B8A8_UNORM, [4, 4], usage).usage(usage);
    let depth = |format, more| color(Usage::DEPTH_STENCIL_ATTACHMENT | more).format(format);
    for (info, bits) in [
        (color(Usage::SAMPLED), 0b00011),
        (color(Usage::COLOR_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT), 0b00010),
        (color(Usage::TRANSFER_DST).tiling(vk::ImageTiling::LINEAR), 0b10000),
        (depth(Format::D16_UNORM, Usage::empty()), 0b00100),
        (depth(Format::D16_UNORM, Usage::TRANSIENT_ATTACHMENT), 0b01100),
        (depth(Format::D32_SFLOAT, Usage::TRANSIENT_ATTACHMENT), 0b00100),
    ] {
        let image = rig.unbound_image(&info);
        assert_eq!(unsafe { rig.get_image_memory_requirements(image.handle) }.memory_type_bits, bits, "{info:?}");
    }
}

#[test]
fn binding_to_another_type_is_an_error() {
    let rig = Rig::with_profile(PROFILE);
    let bind = |memory_type| {
        let image = rig.unbound_image(&image_info(Format::D32_SFLOAT, [4, 4], Usage::DEPTH_STENCIL_ATTACHMENT));
        unsafe { rig.bind_image_memory(image.handle, rig.allocate(1 << 16, memory_type).unwrap(), 0) }
    };
    bind(2).unwrap();
    let _ = rig.expect("vkBindImageMemory-memory-01047", || bind(1));
}

#[test]
fn it_is_shown_and_has_to_leave_each_resource_a_type() {
    let shown = show(PROFILE).unwrap();
    assert!(shown.contains(r#"usable_for = ["D16_UNORM", "transient_only"] }"#), "{shown}");
    assert_eq!(show(&shown), Ok(shown));
    for (from, to, cause) in [
        ("'depth_stencil_images'", "'D16_UNORM'", "device_local type that is usable_for depth_stencil_images of X8"),
        ("'host_coherent'] }", "'host_coherent'], usable_for = [] }", "host_coherent type that is usable_for buffers"),
        ("'buffers', 'color", "'buffers', 'not_transient', 'color", "color_images that are transient"),
        ("'buffers'", "'bufers'", "gpu.toml:4: unknown flag \"bufers\"; did you mean \"buffers\"?"),
    ] {
        let error = show(PROFILE.replace(from, to)).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
