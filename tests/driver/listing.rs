//! `MOFETTE_LIST_COMMANDS`.

use crate::support::{Child, Rig, child_role};
use ash::vk::{self, AccessFlags as Access, PipelineStageFlags as Stages};

fn submit_a_copy_after_a_fill() {
    let rig = Rig::new();
    let [source, target] = [(); 2].map(|()| rig.buffer(64));
    rig.name(source.handle, "source");
    rig.name(target.handle, "target");
    let written =
        vk::MemoryBarrier::default().src_access_mask(Access::TRANSFER_WRITE).dst_access_mask(Access::TRANSFER_READ);
    let commands = rig.record(|commands| unsafe {
        rig.cmd_fill_buffer(commands, source.handle, 16, vk::WHOLE_SIZE, 1);
        rig.cmd_pipeline_barrier(
            commands,
            Stages::TRANSFER,
            Stages::TRANSFER,
            Default::default(),
            &[written],
            &[],
            &[],
        );
        rig.cmd_copy_buffer(
            commands,
            source.handle,
            target.handle,
            &[vk::BufferCopy { src_offset: 16, dst_offset: 0, size: 8 }],
        );
    });
    let semaphore = rig.timeline(3);
    rig.submit_with(rig.queue, &[(semaphore, 3)], &[commands], &[(semaphore, 4)], vk::Fence::null()).unwrap();
    rig.wait_idle();
}

#[test]
fn a_submission_is_listed_with_its_accesses_scopes_and_stages() {
    if child_role().is_some() {
        return submit_a_copy_after_a_fill();
    }
    let (_, listing) = Child::new("lister").env("MOFETTE_LIST_COMMANDS", "1").run();
    let expected: [&[&str]; 10] = [
        &["vkQueueSubmit", "to VkQueue"],
        &["waits for VkSemaphore", "value 3"],
        &["vkCmdFillBuffer"],
        &["TRANSFER_WRITE in CLEAR", "bytes 16..64", "source"],
        &["vkCmdPipelineBarrier"],
        &["TRANSFER_WRITE in ALL_TRANSFER before TRANSFER_READ in ALL_TRANSFER"],
        &["vkCmdCopyBuffer"],
        &["TRANSFER_READ in COPY", "bytes 16..24", "source"],
        &["TRANSFER_WRITE in COPY", "bytes 0..8", "target"],
        &["signals VkSemaphore", "in ALL_COMMANDS", "value 4"],
    ];
    let mut lines = listing.lines();
    for parts in expected {
        assert!(lines.any(|line| parts.iter().all(|part| line.contains(part))), "{parts:?} is missing:\n{listing}");
    }
    let (_, silence) = Child::new("lister").run();
    assert_eq!(silence, "");
}
