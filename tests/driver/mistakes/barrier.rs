//! Dependency flags and buffer barriers.

use crate::support::{Options, Rig};
use ash::vk::{self, DependencyFlags as Flags, PipelineStageFlags as Stages};

fn older(rig: &Rig, flags: Flags, buffers: &[vk::BufferMemoryBarrier]) {
    unsafe { rig.cmd_pipeline_barrier(rig.begin(), Stages::TRANSFER, Stages::TRANSFER, flags, &[], buffers, &[]) };
}

fn newer(rig: &Rig, barrier: vk::BufferMemoryBarrier2) {
    unsafe {
        rig.cmd_pipeline_barrier2(rig.begin(), &vk::DependencyInfo::default().buffer_memory_barriers(&[barrier]))
    };
}

fn newer_form(barrier: vk::BufferMemoryBarrier) -> vk::BufferMemoryBarrier2<'static> {
    vk::BufferMemoryBarrier2::default()
        .buffer(barrier.buffer)
        .offset(barrier.offset)
        .size(barrier.size)
        .src_queue_family_index(barrier.src_queue_family_index)
        .dst_queue_family_index(barrier.dst_queue_family_index)
}

fn moving(rig: &Rig, from: u32, to: u32) -> vk::BufferMemoryBarrier<'static> {
    let whole = vk::BufferMemoryBarrier::default().buffer(rig.buffer(64).handle).size(64);
    whole.src_queue_family_index(from).dst_queue_family_index(to)
}

#[test]
fn dependency_flags() {
    let rig = Rig::new();
    let info = |flags| vk::DependencyInfo::default().dependency_flags(flags);
    older(&rig, Flags::BY_REGION, &[]);
    rig.expect("vkCmdPipelineBarrier-dependencyFlags-01186", || older(&rig, Flags::VIEW_LOCAL, &[]));
    unsafe {
        rig.expect("vkCmdPipelineBarrier2-dependencyFlags-01186", || {
            rig.cmd_pipeline_barrier2(rig.begin(), &info(Flags::VIEW_LOCAL))
        });
        rig.expect("vkCmdWaitEvents2-dependencyFlags-10394", || {
            rig.cmd_wait_events2(rig.begin(), &[rig.event()], &[info(Flags::BY_REGION)])
        });
    }
}

#[test]
fn buffer_barriers_of_both_forms() {
    let rig = &Rig::with(Options { extensions: |name| name != "VK_EXT_queue_family_foreign", ..Options::default() });
    let good = moving(rig, 0, 0);
    for (id, barrier) in [
        ("buffer-01931", good.buffer(rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST))),
        ("offset-01187", good.offset(64)),
        ("size-01188", good.size(0)),
        ("size-01189", good.offset(4)),
        ("buffer-09095", moving(rig, 7, 0)),
        ("buffer-09096", moving(rig, 0, 7)),
        ("srcQueueFamilyIndex-09099", moving(rig, vk::QUEUE_FAMILY_FOREIGN_EXT, 0)),
        ("dstQueueFamilyIndex-09100", moving(rig, 0, vk::QUEUE_FAMILY_FOREIGN_EXT)),
    ] {
        rig.expect(&format!("VkBufferMemoryBarrier-{id}"), || older(rig, Flags::empty(), &[barrier]));
        rig.expect(&format!("VkBufferMemoryBarrier2-{id}"), || newer(rig, newer_form(barrier)));
    }
    let with_extension = &Rig::new();
    older(with_extension, Flags::empty(), &[moving(with_extension, 0, vk::QUEUE_FAMILY_FOREIGN_EXT)]);
}

#[test]
fn barriers_that_cannot_move_ownership() {
    let rig = &Rig::new();
    let from_host = newer_form(moving(rig, 0, 1)).src_stage_mask(vk::PipelineStageFlags2::HOST);
    rig.expect("VkBufferMemoryBarrier2-srcStageMask-03851", || newer(rig, from_host));
    rig.expect("vkCmdWaitEvents-srcQueueFamilyIndex-02803", || unsafe {
        let stages = Stages::TRANSFER;
        rig.cmd_wait_events(rig.begin(), &[rig.event()], stages, stages, &[], &[moving(rig, 0, 1)], &[]);
    });
}

#[test]
fn a_concurrent_buffer_ignores_its_families_only_with_synchronization2() {
    let record = |rig: &Rig| unsafe {
        let info = vk::BufferCreateInfo::default().size(64).usage(vk::BufferUsageFlags::TRANSFER_DST);
        let info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&[0, 1]);
        let shared = rig.create_buffer(&info, None).unwrap();
        rig.bind_buffer_memory(shared, rig.allocate(64, 0).unwrap(), 0).unwrap();
        older(rig, Flags::empty(), &[moving(rig, 1, vk::QUEUE_FAMILY_EXTERNAL).buffer(shared)]);
    };
    record(&Rig::new());
    let bare = Rig::bare();
    bare.expect("VkBufferMemoryBarrier-None-09049", || record(&bare));
}
