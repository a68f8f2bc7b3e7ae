//! Objects that are destroyed while shaders run that could reach them.

use crate::support::{Buffer, COHERENT, Kernel, Rig, shader};
use ash::vk::{self, BufferUsageFlags as Usage, DescriptorBindingFlags as Flags};

/// A dispatch that cannot end before the test lets it, so a call that waited for it would lose the device.
struct Blocker {
    flag: Buffer,
}

impl Blocker {
    fn submit(rig: &Rig) -> Self {
        let flag = rig.buffer_of(&[0u32; 2]);
        let kernel = rig.kernel_on(&shader("", "while (atomicAdd(results[1], 0) == 0) {}"), &[&flag]);
        rig.submit(rig.record_kernel(kernel, 1, &[])).unwrap();
        Self { flag }
    }

    fn release(self) {
        self.flag.write(&[0u32, 1]);
    }
}

fn addressable(rig: &Rig, value: u32) -> Buffer {
    let buffer = rig.buffer_with(4, Usage::SHADER_DEVICE_ADDRESS, COHERENT);
    buffer.write(&[value]);
    buffer
}

fn follow(rig: &Rig, kernel: Kernel, pointer: [u32; 2]) {
    rig.submit(rig.record_kernel(kernel, 1, &pointer)).unwrap();
}

fn destroy(rig: &Rig, buffer: &Buffer) {
    unsafe {
        rig.destroy_buffer(buffer.handle, None);
        rig.free_memory(buffer.memory, None);
    }
}

#[test]
fn destroying_an_addressable_buffer_does_not_wait_for_work_that_leaves_it_alone() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let kernel = rig.pointer_kernel(&results);
    let used = addressable(&rig, 7);
    let spare = addressable(&rig, 8);
    let blocker = Blocker::submit(&rig);
    follow(&rig, kernel, rig.pointer_to(&used, 0));
    rig.events();
    destroy(&rig, &spare);
    assert_eq!(rig.events().len(), 1, "the memory is reported as freed at once");
    blocker.release();
    rig.wait_idle();
    rig.assert_no_errors();
    assert_eq!(results.read::<u32>(), [7]);
}

#[test]
fn earlier_work_finds_a_destroyed_buffer_whole_and_later_work_finds_it_gone() {
    let rig = Rig::new();
    let [early, late] = [(); 2].map(|()| rig.buffer(4));
    let [early_kernel, late_kernel] = [&early, &late].map(|results| rig.pointer_kernel(results));
    let buffer = addressable(&rig, 7);
    let pointer = rig.pointer_to(&buffer, 0);
    let blocker = Blocker::submit(&rig);
    follow(&rig, early_kernel, pointer);
    destroy(&rig, &buffer);
    follow(&rig, late_kernel, pointer);
    rig.assert_no_errors();
    blocker.release();
    let ids = ["vkFreeMemory-memory-00677", "vkDestroyBuffer-buffer-00922", "MOFETTE-bad-device-address"];
    let messages = rig.expect_all(&ids, || rig.wait_idle());
    assert!(messages.iter().any(|it| it.text.starts_with("vkDestroyBuffer: ")), "{messages:#?}");
    assert_eq!([early.read::<u32>(), late.read::<u32>()], [[7], [0]]);
}

#[test]
fn a_new_buffer_in_the_same_place_does_not_hide_the_mistake() {
    let rig = Rig::new();
    let kernel = rig.pointer_kernel(&rig.buffer(4));
    let old = addressable(&rig, 7);
    let blocker = Blocker::submit(&rig);
    follow(&rig, kernel, rig.pointer_to(&old, 0));
    let new = rig.unbound_buffer(8, Usage::SHADER_DEVICE_ADDRESS);
    unsafe {
        rig.destroy_buffer(old.handle, None);
        rig.bind_buffer_memory(new, old.memory, 0).unwrap();
    }
    blocker.release();
    rig.expect("vkDestroyBuffer-buffer-00922", || rig.wait_idle());
}

#[test]
fn work_that_the_host_sets_free_later_uses_the_new_buffer() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let kernel = rig.pointer_kernel(&results);
    let old = addressable(&rig, 7);
    let go = rig.timeline(0);
    let blocker = Blocker::submit(&rig);
    let commands = rig.record_kernel(kernel, 1, &rig.pointer_to(&old, 0));
    rig.submit_with(rig.queue, &[(go, 1)], &[commands], &[], vk::Fence::null()).unwrap();
    let new = rig.unbound_buffer(4, Usage::SHADER_DEVICE_ADDRESS);
    unsafe {
        rig.destroy_buffer(old.handle, None);
        rig.bind_buffer_memory(new, old.memory, 0).unwrap();
    }
    blocker.release();
    rig.signal(go, 1).unwrap();
    rig.wait_idle();
    rig.assert_no_errors();
    assert_eq!(results.read::<u32>(), [7]);
}

#[test]
fn a_descriptor_in_a_table_leads_to_its_buffer_until_that_is_reclaimed() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let kernel = rig.array_kernel(&results, Flags::PARTIALLY_BOUND | Flags::UPDATE_AFTER_BIND);
    let input = rig.buffer_of(&[7u32]);
    rig.name(input.handle, "weights");
    rig.write_input(kernel, 1, input.whole());
    let blocker = Blocker::submit(&rig);
    rig.submit(rig.record_kernel(kernel, 1, &[1, 0])).unwrap();
    unsafe { rig.destroy_buffer(input.handle, None) };
    blocker.release();
    rig.expect("vkDestroyBuffer-buffer-00922", || rig.wait_idle());
    assert_eq!(results.read::<u32>(), [7]);

    // The next buffer takes the place that the first had in the driver's books.
    rig.write_input(kernel, 2, rig.buffer_of(&[8u32]).whole());
    let message = rig.expect("vkCmdDispatch-None-02699", || rig.run_kernel(kernel, 1, &[1, 0]));
    assert!(message.text.contains("\"weights\", which has been destroyed"), "{}", message.text);
    assert_eq!(results.read::<u32>(), [0]);
}
