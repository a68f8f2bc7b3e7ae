//! Queue families that acquire what no other has released.

use crate::support::Rig;
use crate::support::passes::RGBA;
use ash::vk::{self, ImageLayout as Layout};

/// Runs the barriers on the first queue of a family.
fn run(rig: &Rig, family: u32, info: vk::DependencyInfo, with_older_submit: bool) {
    let commands = [rig.begin_on_family(family)];
    unsafe {
        rig.cmd_pipeline_barrier2(commands[0], &info);
        rig.end_command_buffer(commands[0]).unwrap();
        let queue = rig.get_device_queue(family, 0);
        let fence = vk::Fence::null();
        match with_older_submit {
            true => rig.queue_submit(queue, &[vk::SubmitInfo::default().command_buffers(&commands)], fence).unwrap(),
            false => rig.submit_with(queue, &[], &commands, &[], fence).unwrap(),
        }
    }
    rig.wait_idle();
}

#[test]
fn a_buffer() {
    let rig = &Rig::new();
    let id = "vkQueueSubmit-pSubmits-02207";
    let barrier = vk::BufferMemoryBarrier2::default().buffer(rig.buffer(64).handle).size(64).dst_queue_family_index(1);
    let on = |family, barrier| run(rig, family, vk::DependencyInfo::default().buffer_memory_barriers(&[barrier]), true);
    rig.expect(id, || on(1, barrier));
    on(0, barrier);
    rig.expect(id, || on(1, barrier.size(32)));
    on(1, barrier.size(vk::WHOLE_SIZE));
    // The release is used up.
    rig.expect(id, || on(1, barrier));
    on(1, barrier.src_queue_family_index(vk::QUEUE_FAMILY_EXTERNAL));
}

#[test]
fn an_image() {
    let rig = &Rig::new();
    let image = rig.image(RGBA, [4, 4], Default::default());
    let on = |family, old, new| {
        let barriers = [image.barrier(old, new).dst_queue_family_index(2)];
        run(rig, family, vk::DependencyInfo::default().image_memory_barriers(&barriers), false);
    };
    let for_reading = Layout::TRANSFER_SRC_OPTIMAL;
    on(0, Layout::GENERAL, for_reading);
    rig.expect("vkQueueSubmit2-commandBuffer-03879", || on(2, for_reading, for_reading));
    on(2, Layout::GENERAL, for_reading);
}
