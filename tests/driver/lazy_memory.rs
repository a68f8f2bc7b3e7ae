//! Lazily allocated memory takes room only when a render pass needs it to.

use crate::support::passes::{Pass, RGBA, Target, color, rendering};
use crate::support::{Image, Rig, image_info};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, Handle, ImageUsageFlags as Usage};
use vk::DeviceMemoryReportEventTypeEXT as Change;

const SIZE: u64 = 64 << 20;

fn mobile() -> Rig {
    Rig::on(&mofette::Gpu::builder().profile("mobile").build().unwrap())
}

fn transient(rig: &Rig) -> Target {
    let info = image_info(RGBA, [4, 4], Usage::empty()).usage(Usage::COLOR_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT);
    let memory = rig.allocate(SIZE, rig.first_memory_type(vk::MemoryPropertyFlags::LAZILY_ALLOCATED)).unwrap();
    let image = Image { memory, ..rig.unbound_image(&info) };
    unsafe { rig.bind_image_memory(image.handle, memory, 0) }.unwrap();
    Target { image, view: rig.view(&image) }
}

fn commitment(rig: &Rig, target: &Target) -> u64 {
    unsafe { rig.get_device_memory_commitment(target.image.memory) }
}

#[test]
fn loading_or_storing_takes_the_room_once() {
    let rig = &mobile();
    for (load, store) in [(Load::LOAD, Store::DONT_CARE), (Load::CLEAR, Store::STORE)] {
        let target = transient(rig);
        let record = |load, store| {
            let attachment = target.cleared(color([0.0; 4])).load_op(load).store_op(store);
            rig.record(|commands| rig.in_rendering(commands, &rendering(&[attachment]), || {}));
        };
        let events = || {
            let own = rig.events().into_iter().filter(|event| event.handle == target.image.memory.as_raw());
            Vec::from_iter(own.map(|event| (event.change, event.size)))
        };
        record(Load::CLEAR, Store::DONT_CARE);
        assert_eq!(commitment(rig, &target), 0);
        assert_eq!(events(), vec![(Change::ALLOCATE, 0)]);
        record(load, store);
        record(load, store);
        assert_eq!(commitment(rig, &target), SIZE);
        assert_eq!(events(), vec![(Change::ALLOCATE, SIZE)]);
        assert_eq!(rig.heap_usage()[0] / SIZE, 1);
        unsafe { rig.free_memory(target.image.memory, None) };
        assert_eq!(rig.heap_usage()[0] / SIZE, 0);
        assert_eq!(events(), vec![(Change::FREE, 0), (Change::FREE, SIZE)]);
    }
}

#[test]
fn a_full_heap_fails_the_recording_until_there_is_room() {
    let rig = &mobile();
    let target = transient(rig);
    let ballast = rig.allocate((1 << 30) - SIZE / 2, 0).unwrap();
    let info = rig.begin_info(&Pass::plain(), &[target]);
    let record = || {
        let commands = rig.begin();
        rig.in_pass(commands, &info, || {});
        (unsafe { rig.end_command_buffer(commands) }, commitment(rig, &target))
    };
    assert_eq!(record(), (Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY), 0));
    unsafe { rig.free_memory(ballast, None) };
    assert_eq!(record(), (Ok(()), SIZE));
}
