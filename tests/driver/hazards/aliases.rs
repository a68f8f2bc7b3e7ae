//! Resources that share memory, or only a page of it.

use super::*;
use crate::support::passes::RGBA;
use crate::support::{DEVICE_LOCAL, image_info};
use ash::vk::ImageLayout as Layout;
use mofette::Gpu;

const PAGE: u64 = 65536;
const OVERWRITTEN: &str = "MOFETTE-alias-overwritten";

fn buffer_in(rig: &Rig, memory: vk::DeviceMemory, offset: u64) -> Buffer {
    let handle = rig.unbound_buffer(256, vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST);
    unsafe { rig.bind_buffer_memory(handle, memory, offset) }.unwrap();
    Buffer { handle, memory, size: 256, mapped: std::ptr::null_mut() }
}

fn image_in(rig: &Rig, memory: vk::DeviceMemory, flags: vk::ImageCreateFlags) -> Image {
    let image = rig.unbound_image(&image_info(RGBA, [4, 4], Default::default()).flags(flags));
    unsafe { rig.bind_image_memory(image.handle, memory, 0) }.unwrap();
    rig.run(|commands| rig.image_barrier(commands, image.barrier(Layout::UNDEFINED, Layout::GENERAL)));
    image
}

#[test]
fn two_buffers_in_the_same_bytes() {
    checked(|| {
        let message = twins(WRITE_AFTER_READ, |rig, is_faulty| {
            let memory = rig.allocate(4096, DEVICE_LOCAL).unwrap();
            let [first, second] = [0, if is_faulty { 0 } else { 256 }].map(|offset| buffer_in(rig, memory, offset));
            rig.name(first.handle, "first");
            rig.run(|commands| {
                rig.read_all(commands, &first);
                rig.fill_all(commands, &second);
            });
        });
        assert!(message.text.contains("read the same memory as bytes 0..256 of") && message.text.contains("\"first\""));
    });
}

#[test]
fn only_images_that_are_made_to_alias_keep_each_others_contents() {
    checked(|| {
        twins(OVERWRITTEN, |rig, is_faulty| {
            let memory = rig.allocate(PAGE, DEVICE_LOCAL).unwrap();
            let flags = if is_faulty { vk::ImageCreateFlags::empty() } else { vk::ImageCreateFlags::ALIAS };
            let images = [(); 2].map(|()| image_in(rig, memory, flags));
            images.iter().for_each(|image| rig.run(|commands| rig.clear_all(commands, image)));
            rig.run(|commands| rig.read_color(commands, &images[0]));
        });
    });
}

#[test]
fn a_buffer_and_an_optimal_image_in_one_page() {
    let profile = format!("limits.bufferImageGranularity = {PAGE}");
    let gpu = Gpu::builder().profile_toml(profile).checks("hazards").build().unwrap();
    let run = |offset, is_ordered: bool| {
        let rig = Rig::on(&gpu);
        let memory = rig.allocate(2 * PAGE, DEVICE_LOCAL).unwrap();
        let image = image_in(&rig, memory, Default::default());
        let neighbour = buffer_in(&rig, memory, offset);
        rig.run(|commands| {
            rig.clear_all(commands, &image);
            is_ordered.then(|| rig.barrier(commands, TRANSFER_WRITE, TRANSFER_WRITE));
            rig.fill_all(commands, &neighbour);
        });
        rig.run(|commands| rig.read_color(commands, &image));
        rig
    };
    run(PAGE, false).assert_no_errors();
    run(PAGE / 2, true).expect_heard(&[OVERWRITTEN]);
    run(PAGE / 2, false).expect_heard(&[OVERWRITTEN, WRITE_AFTER_WRITE]);
}
