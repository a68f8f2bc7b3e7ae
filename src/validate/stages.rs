//! Rules for pipeline stage and access masks.

use crate::call::Call;
use crate::objects::stages::{COPIES, FRAGMENT_TESTS, GRAPHICS_ONLY, SHADERS, TESSELLATION, TRANSFERS, expand};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};
use mofette_registry::Feature;

const BARRIERS: [&str; 3] = ["VkMemoryBarrier2", "VkBufferMemoryBarrier2", "VkImageMemoryBarrier2"];

/// The stages that make each kind of access.
const ACCESSES: [(Access, Stages); 18] = [
    (Access::INDIRECT_COMMAND_READ, Stages::DRAW_INDIRECT),
    (Access::INDEX_READ, Stages::INDEX_INPUT),
    (Access::VERTEX_ATTRIBUTE_READ, Stages::VERTEX_ATTRIBUTE_INPUT),
    (Access::INPUT_ATTACHMENT_READ, Stages::FRAGMENT_SHADER),
    (Access::UNIFORM_READ, SHADERS),
    (Access::SHADER_SAMPLED_READ, SHADERS),
    (Access::SHADER_STORAGE_READ, SHADERS),
    (Access::SHADER_STORAGE_WRITE, SHADERS),
    (Access::SHADER_READ, SHADERS),
    (Access::SHADER_WRITE, SHADERS),
    (Access::COLOR_ATTACHMENT_READ, Stages::COLOR_ATTACHMENT_OUTPUT),
    (Access::COLOR_ATTACHMENT_WRITE, Stages::COLOR_ATTACHMENT_OUTPUT),
    (Access::DEPTH_STENCIL_ATTACHMENT_READ, FRAGMENT_TESTS),
    (Access::DEPTH_STENCIL_ATTACHMENT_WRITE, FRAGMENT_TESTS),
    (Access::TRANSFER_READ, COPIES),
    (Access::TRANSFER_WRITE, TRANSFERS),
    (Access::HOST_READ, Stages::HOST),
    (Access::HOST_WRITE, Stages::HOST),
];

/// The 64-bit form of a mask. The bits keep their places.
pub fn widen(stages: vk::PipelineStageFlags) -> Stages {
    Stages::from_raw(stages.as_raw().into())
}

pub fn widen_access(access: vk::AccessFlags) -> Access {
    Access::from_raw(access.as_raw().into())
}

/// The accesses that none of the stages makes.
pub fn stray_accesses(stages: Stages, access: Access) -> Access {
    let stages = expand(stages);
    let stray = ACCESSES.iter().filter(|(kind, makers)| access.contains(*kind) && !stages.intersects(*makers));
    stray.fold(Access::NONE, |all, (kind, _)| all | *kind)
}

/// Checks the stage mask that `call` is at, for a queue with these flags.
pub fn mask(call: &Call, stages: Stages, queue: vk::QueueFlags) {
    let named = expand(stages & !Stages::ALL_COMMANDS);
    let lacks = |flags, its_stages| !queue.intersects(flags) && named.intersects(its_stages);
    let is_foreign = lacks(vk::QueueFlags::GRAPHICS, GRAPHICS_ONLY)
        || lacks(vk::QueueFlags::COMPUTE, Stages::COMPUTE_SHADER)
        || lacks(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE, Stages::DRAW_INDIRECT);
    rules! { call, BARRIERS, [];
        report "srcStageMask-03929 | dstStageMask-03929 | VkSemaphoreSubmitInfo-stageMask-03929 | VkSubmitInfo-pWaitDstStageMask-04090
              | vkCmdPipelineBarrier-srcStageMask-04090 | vkCmdPipelineBarrier-dstStageMask-04090 | vkCmdResetEvent-stageMask-04090
              | vkCmdResetEvent2-stageMask-03929 | vkCmdSetEvent-stageMask-04090 | vkCmdWaitEvents-srcStageMask-04090
              | vkCmdWaitEvents-dstStageMask-04090 | vkCmdWriteTimestamp-pipelineStage-04075 | vkCmdWriteTimestamp2-stage-03929"
            if stages.contains(Stages::GEOMETRY_SHADER) && !call.has(Feature::GeometryShader)
            => "the stage GEOMETRY_SHADER needs the feature geometryShader";
        report "srcStageMask-03930 | dstStageMask-03930 | VkSemaphoreSubmitInfo-stageMask-03930 | VkSubmitInfo-pWaitDstStageMask-04091
              | vkCmdPipelineBarrier-srcStageMask-04091 | vkCmdPipelineBarrier-dstStageMask-04091 | vkCmdResetEvent-stageMask-04091
              | vkCmdResetEvent2-stageMask-03930 | vkCmdSetEvent-stageMask-04091 | vkCmdWaitEvents-srcStageMask-04091
              | vkCmdWaitEvents-dstStageMask-04091 | vkCmdWriteTimestamp-pipelineStage-04076 | vkCmdWriteTimestamp2-stage-03930"
            if stages.intersects(TESSELLATION) && !call.has(Feature::TessellationShader)
            => "the tessellation stages need the feature tessellationShader";
        report "VkSubmitInfo-pWaitDstStageMask-03937 | vkCmdPipelineBarrier-srcStageMask-03937 | vkCmdPipelineBarrier-dstStageMask-03937
              | vkCmdResetEvent-stageMask-03937 | vkCmdSetEvent-stageMask-03937 | vkCmdWaitEvents-srcStageMask-03937
              | vkCmdWaitEvents-dstStageMask-03937 | vkCmdWriteTimestamp-synchronization2-06489"
            if stages.is_empty() && !call.has(Feature::Synchronization2) => "an empty stage mask needs the feature synchronization2";
        report "vkCmdPipelineBarrier-srcStageMask-06461 | vkCmdPipelineBarrier-dstStageMask-06462 | vkCmdPipelineBarrier2-srcStageMask-03849
              | vkCmdPipelineBarrier2-dstStageMask-03850 | vkCmdResetEvent-stageMask-06458 | vkCmdSetEvent-stageMask-06457
              | vkCmdSetEvent2-srcStageMask-03827 | vkCmdSetEvent2-dstStageMask-03828 | vkCmdWaitEvents-srcStageMask-06459
              | vkCmdWaitEvents-dstStageMask-06460 | vkCmdWaitEvents2-srcStageMask-03842 | vkCmdWaitEvents2-dstStageMask-03843
              | vkCmdWriteTimestamp-pipelineStage-04074 | vkCmdWriteTimestamp2-stage-03860 | vkQueueSubmit-pWaitDstStageMask-00066
              | vkQueueSubmit2-stageMask-03870"
            if is_foreign => "{stages:?} has a stage that a queue with {queue:?} does not run";
        report "VkSubmitInfo-pWaitDstStageMask-00078 | vkCmdResetEvent-stageMask-01153 | vkCmdResetEvent2-stageMask-03830
              | vkCmdSetEvent-stageMask-01149"
            if stages.contains(Stages::HOST) => "the stage HOST has no place here";
    }
}

/// Checks the access mask that `call` is at, in a barrier that has its own stages.
pub fn accesses(call: &Call, stages: Stages, access: Access) {
    let stray = stray_accesses(stages, access);
    let cause = format_args!("is an access that none of the stages {stages:?} makes");
    rules! { call, BARRIERS, [];
        report "srcAccessMask-03900|dstAccessMask-03900" if stray.contains(Access::INDIRECT_COMMAND_READ) => "INDIRECT_COMMAND_READ {cause}";
        report "srcAccessMask-03901|dstAccessMask-03901" if stray.contains(Access::INDEX_READ) => "INDEX_READ {cause}";
        report "srcAccessMask-03902|dstAccessMask-03902" if stray.contains(Access::VERTEX_ATTRIBUTE_READ) => "VERTEX_ATTRIBUTE_READ {cause}";
        report "srcAccessMask-03903|dstAccessMask-03903" if stray.contains(Access::INPUT_ATTACHMENT_READ) => "INPUT_ATTACHMENT_READ {cause}";
        report "srcAccessMask-03904|dstAccessMask-03904" if stray.contains(Access::UNIFORM_READ) => "UNIFORM_READ {cause}";
        report "srcAccessMask-03905|dstAccessMask-03905" if stray.contains(Access::SHADER_SAMPLED_READ) => "SHADER_SAMPLED_READ {cause}";
        report "srcAccessMask-03906|dstAccessMask-03906" if stray.contains(Access::SHADER_STORAGE_READ) => "SHADER_STORAGE_READ {cause}";
        report "srcAccessMask-03907|dstAccessMask-03907" if stray.contains(Access::SHADER_STORAGE_WRITE) => "SHADER_STORAGE_WRITE {cause}";
        report "srcAccessMask-03908|dstAccessMask-03908" if stray.contains(Access::SHADER_READ) => "SHADER_READ {cause}";
        report "srcAccessMask-03909|dstAccessMask-03909" if stray.contains(Access::SHADER_WRITE) => "SHADER_WRITE {cause}";
        report "srcAccessMask-03910|dstAccessMask-03910" if stray.contains(Access::COLOR_ATTACHMENT_READ) => "COLOR_ATTACHMENT_READ {cause}";
        report "srcAccessMask-03911|dstAccessMask-03911" if stray.contains(Access::COLOR_ATTACHMENT_WRITE) => "COLOR_ATTACHMENT_WRITE {cause}";
        report "srcAccessMask-03912|dstAccessMask-03912" if stray.contains(Access::DEPTH_STENCIL_ATTACHMENT_READ) => "DEPTH_STENCIL_ATTACHMENT_READ {cause}";
        report "srcAccessMask-03913|dstAccessMask-03913" if stray.contains(Access::DEPTH_STENCIL_ATTACHMENT_WRITE) => "DEPTH_STENCIL_ATTACHMENT_WRITE {cause}";
        report "srcAccessMask-03914|dstAccessMask-03914" if stray.contains(Access::TRANSFER_READ) => "TRANSFER_READ {cause}";
        report "srcAccessMask-03915|dstAccessMask-03915" if stray.contains(Access::TRANSFER_WRITE) => "TRANSFER_WRITE {cause}";
        report "srcAccessMask-03916|dstAccessMask-03916" if stray.contains(Access::HOST_READ) => "HOST_READ {cause}";
        report "srcAccessMask-03917|dstAccessMask-03917" if stray.contains(Access::HOST_WRITE) => "HOST_WRITE {cause}";
    }
}
