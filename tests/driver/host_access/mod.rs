//! The checks `host-writes` and `host-reads`, and non-coherent memory beyond what fits into a comparison.

mod footprints;
mod non_coherent;
mod reads;
mod writes;

use crate::support::{Buffer, Rig, isolated};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};

const IN_FLIGHT: &str = "MOFETTE-host-write-in-flight";

fn with_checks(checks: &str, body: impl FnOnce(&Rig)) {
    isolated(&[("MOFETTE_CHECKS", checks)], || body(&Rig::new()));
}

/// Changes one byte, whatever it holds.
fn scribble(buffer: &Buffer, offset: u64) {
    assert!(offset < buffer.size);
    unsafe { *buffer.mapped.add(offset as usize) ^= 0x55 };
}

fn copy(rig: &Rig, commands: vk::CommandBuffer, [from, to]: [&Buffer; 2], offset: u64, size: u64) {
    let region = vk::BufferCopy { src_offset: offset, dst_offset: offset, size };
    unsafe { rig.cmd_copy_buffer(commands, from.handle, to.handle, &[region]) };
}

/// From the writes of some stages to the host's reads.
fn barrier_to_host(rig: &Rig, commands: vk::CommandBuffer, stages: Stages) {
    let barrier = vk::MemoryBarrier2::default()
        .src_stage_mask(stages)
        .src_access_mask(Access::MEMORY_WRITE)
        .dst_stage_mask(Stages::HOST)
        .dst_access_mask(Access::HOST_READ);
    unsafe { rig.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().memory_barriers(&[barrier])) };
}

fn submit_with_fence(rig: &Rig, record: impl FnOnce(vk::CommandBuffer)) -> vk::Fence {
    let fence = rig.fence();
    rig.submit_with(rig.queue, &[], &[rig.record(record)], &[], fence).unwrap();
    fence
}

fn wait_for(rig: &Rig, fence: vk::Fence) {
    unsafe { rig.wait_for_fences(&[fence], true, u64::MAX) }.unwrap();
}

fn whole(buffer: &Buffer) -> [vk::MappedMemoryRange<'static>; 1] {
    [vk::MappedMemoryRange::default().memory(buffer.memory).size(vk::WHOLE_SIZE)]
}
