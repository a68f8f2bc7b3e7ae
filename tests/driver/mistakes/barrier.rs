//! Stage masks, access masks and buffer barriers.

use crate::support::Rig;
use ash::vk::{self, AccessFlags2 as Access2, PipelineStageFlags as Stages, PipelineStageFlags2 as Stages2};

fn old(rig: &Rig, source: Stages, memory: &[vk::MemoryBarrier], buffers: &[vk::BufferMemoryBarrier]) {
    unsafe {
        rig.cmd_pipeline_barrier(rig.begin(), source, Stages::TRANSFER, Default::default(), memory, buffers, &[])
    };
}

fn new(rig: &Rig, info: vk::DependencyInfo) {
    unsafe { rig.cmd_pipeline_barrier2(rig.begin(), &info) };
}

#[test]
fn stage_masks() {
    let rig = Rig::bare();
    rig.expect("vkCmdPipelineBarrier-srcStageMask-04090", || old(&rig, Stages::GEOMETRY_SHADER, &[], &[]));
    rig.expect("vkCmdPipelineBarrier-srcStageMask-04091", || old(&rig, Stages::TESSELLATION_CONTROL_SHADER, &[], &[]));
    rig.expect("vkCmdPipelineBarrier-srcStageMask-03937", || old(&rig, Stages::NONE, &[], &[]));
    let on_compute = |target, flags| unsafe {
        rig.cmd_pipeline_barrier(rig.begin_on_family(1), Stages::ALL_COMMANDS, target, flags, &[], &[], &[])
    };
    on_compute(Stages::DRAW_INDIRECT, Default::default());
    rig.expect("vkCmdPipelineBarrier-dstStageMask-06462", || on_compute(Stages::ALL_GRAPHICS, Default::default()));
    rig.expect("vkCmdPipelineBarrier-dependencyFlags-01186", || {
        on_compute(Stages::TRANSFER, vk::DependencyFlags::VIEW_LOCAL)
    });
}

#[test]
fn access_masks() {
    let rig = Rig::new();
    let from = |stages, access| vk::MemoryBarrier2::default().src_stage_mask(stages).src_access_mask(access);
    for (id, access, maker) in [
        ("VkMemoryBarrier2-srcAccessMask-03900", Access2::INDIRECT_COMMAND_READ, Stages2::DRAW_INDIRECT),
        ("VkMemoryBarrier2-srcAccessMask-03901", Access2::INDEX_READ, Stages2::VERTEX_INPUT),
        ("VkMemoryBarrier2-srcAccessMask-03902", Access2::VERTEX_ATTRIBUTE_READ, Stages2::ALL_GRAPHICS),
        ("VkMemoryBarrier2-srcAccessMask-03903", Access2::INPUT_ATTACHMENT_READ, Stages2::FRAGMENT_SHADER),
        ("VkMemoryBarrier2-srcAccessMask-03904", Access2::UNIFORM_READ, Stages2::PRE_RASTERIZATION_SHADERS),
        ("VkMemoryBarrier2-srcAccessMask-03905", Access2::SHADER_SAMPLED_READ, Stages2::COMPUTE_SHADER),
        ("VkMemoryBarrier2-srcAccessMask-03906", Access2::SHADER_STORAGE_READ, Stages2::COMPUTE_SHADER),
        ("VkMemoryBarrier2-srcAccessMask-03907", Access2::SHADER_STORAGE_WRITE, Stages2::COMPUTE_SHADER),
        ("VkMemoryBarrier2-srcAccessMask-03908", Access2::SHADER_READ, Stages2::COMPUTE_SHADER),
        ("VkMemoryBarrier2-srcAccessMask-03909", Access2::SHADER_WRITE, Stages2::COMPUTE_SHADER),
        ("VkMemoryBarrier2-srcAccessMask-03910", Access2::COLOR_ATTACHMENT_READ, Stages2::COLOR_ATTACHMENT_OUTPUT),
        ("VkMemoryBarrier2-srcAccessMask-03911", Access2::COLOR_ATTACHMENT_WRITE, Stages2::COLOR_ATTACHMENT_OUTPUT),
        ("VkMemoryBarrier2-srcAccessMask-03912", Access2::DEPTH_STENCIL_ATTACHMENT_READ, Stages2::EARLY_FRAGMENT_TESTS),
        ("VkMemoryBarrier2-srcAccessMask-03913", Access2::DEPTH_STENCIL_ATTACHMENT_WRITE, Stages2::LATE_FRAGMENT_TESTS),
        ("VkMemoryBarrier2-srcAccessMask-03914", Access2::TRANSFER_READ, Stages2::ALL_COMMANDS),
        ("VkMemoryBarrier2-srcAccessMask-03915", Access2::TRANSFER_WRITE, Stages2::CLEAR),
        ("VkMemoryBarrier2-srcAccessMask-03916", Access2::HOST_READ, Stages2::HOST),
        ("VkMemoryBarrier2-srcAccessMask-03917", Access2::HOST_WRITE, Stages2::HOST),
    ] {
        new(&rig, vk::DependencyInfo::default().memory_barriers(&[from(maker, access)]));
        rig.expect(id, || {
            new(&rig, vk::DependencyInfo::default().memory_barriers(&[from(Stages2::TOP_OF_PIPE, access)]))
        });
    }
    let buffer = rig.buffer(64).handle;
    let barrier = vk::BufferMemoryBarrier2::default().buffer(buffer).size(64).dst_access_mask(Access2::HOST_READ);
    rig.expect("VkBufferMemoryBarrier2-dstAccessMask-03916", || {
        new(&rig, vk::DependencyInfo::default().buffer_memory_barriers(&[barrier]))
    });
    let shader = vk::AccessFlags::SHADER_READ;
    rig.expect("vkCmdPipelineBarrier-srcAccessMask-02815", || {
        old(&rig, Stages::HOST, &[vk::MemoryBarrier::default().src_access_mask(shader)], &[])
    });
    let barrier = vk::BufferMemoryBarrier::default().buffer(buffer).size(64).dst_access_mask(shader);
    rig.expect("vkCmdPipelineBarrier-pBufferMemoryBarriers-02818", || old(&rig, Stages::HOST, &[], &[barrier]));
    old(&rig, Stages::TRANSFER, &[], &[barrier.dst_queue_family_index(1)]);
}

#[test]
fn buffer_barriers() {
    let rig = Rig::bare();
    let good = vk::BufferMemoryBarrier::default().buffer(rig.buffer(64).handle).size(64);
    let moving = |from, to| good.src_queue_family_index(from).dst_queue_family_index(to);
    let with = |ids, barrier| rig.expect_all(ids, || old(&rig, Stages::TRANSFER, &[], &[barrier]));
    with(
        &["VkBufferMemoryBarrier-buffer-01931"],
        good.buffer(rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST)),
    );
    with(&["VkBufferMemoryBarrier-offset-01187"], good.offset(64));
    with(&["VkBufferMemoryBarrier-size-01188"], good.size(0));
    with(&["VkBufferMemoryBarrier-size-01189"], good.offset(4));
    with(
        &["VkBufferMemoryBarrier-srcQueueFamilyIndex-04087"],
        moving(vk::QUEUE_FAMILY_EXTERNAL, vk::QUEUE_FAMILY_FOREIGN_EXT),
    );
    with(&["VkBufferMemoryBarrier-buffer-04089"], moving(0, 7));
    unsafe {
        let info = vk::BufferCreateInfo::default().size(64).usage(vk::BufferUsageFlags::TRANSFER_DST);
        let shared = rig
            .create_buffer(&info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&[0, 1]), None)
            .unwrap();
        rig.bind_buffer_memory(shared, rig.allocate(64, 0).unwrap(), 0).unwrap();
        with(&["VkBufferMemoryBarrier-synchronization2-03853"], moving(0, vk::QUEUE_FAMILY_EXTERNAL).buffer(shared));
        rig.expect("vkCmdWaitEvents-srcQueueFamilyIndex-02803", || {
            rig.cmd_wait_events(
                rig.begin(),
                &[rig.event()],
                Stages::TRANSFER,
                Stages::TRANSFER,
                &[],
                &[moving(0, 1)],
                &[],
            );
        });
    }
    let rig = Rig::new();
    let barrier = vk::BufferMemoryBarrier2::default()
        .buffer(rig.buffer(64).handle)
        .size(64)
        .dst_queue_family_index(1)
        .src_stage_mask(Stages2::HOST);
    rig.expect("VkBufferMemoryBarrier2-srcStageMask-03851", || {
        new(&rig, vk::DependencyInfo::default().buffer_memory_barriers(&[barrier]))
    });
}
