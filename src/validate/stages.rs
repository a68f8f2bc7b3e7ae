//! Rules for pipeline stage and access masks.

use crate::call::Call;
use crate::objects::stages::GENERAL_QUEUE;
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};
use mofette_registry::{Feature, commands, sync};

const BARRIERS: [&str; 3] = ["VkMemoryBarrier2", "VkBufferMemoryBarrier2", "VkImageMemoryBarrier2"];

/// The 64-bit form of a mask. The bits keep their places.
pub fn widen(stages: vk::PipelineStageFlags) -> Stages {
    Stages::from_raw(stages.as_raw().into())
}

pub fn widen_access(access: vk::AccessFlags) -> Access {
    Access::from_raw(access.as_raw().into())
}

/// The accesses that none of the stages makes on any queue.
pub fn stray_accesses(stages: Stages, access: Access) -> Access {
    sync::stray_accesses(stages, access, GENERAL_QUEUE)
}

/// The stages of a mask that such a queue does not run.
pub(super) fn foreign(stages: Stages, queue: vk::QueueFlags) -> Stages {
    stages & !sync::stages_of_queue(queue)
}

/// Checks the stage mask that `call` is at, for a queue with these flags.
pub fn mask(call: &Call, stages: Stages, queue: vk::QueueFlags) {
    on_any_queue(call, stages);
    on_queue(call, stages, queue);
}

pub fn on_any_queue(call: &Call, stages: Stages) {
    let tessellation = Stages::TESSELLATION_CONTROL_SHADER | Stages::TESSELLATION_EVALUATION_SHADER;
    rules! { call, BARRIERS, [];
        report "srcStageMask-03929 | dstStageMask-03929 | VkSemaphoreSubmitInfo-stageMask-03929
                | VkSubmitInfo-pWaitDstStageMask-04090 | vkCmdPipelineBarrier-srcStageMask-04090
                | vkCmdPipelineBarrier-dstStageMask-04090 | vkCmdResetEvent-stageMask-04090
                | vkCmdResetEvent2-stageMask-03929 | vkCmdSetEvent-stageMask-04090 | vkCmdWaitEvents-srcStageMask-04090
                | vkCmdWaitEvents-dstStageMask-04090 | vkCmdWriteTimestamp-pipelineStage-04075
                | vkCmdWriteTimestamp2-stage-03929"
            if stages.contains(Stages::GEOMETRY_SHADER) && !call.has(Feature::GeometryShader)
            => "the stage GEOMETRY_SHADER needs the feature geometryShader";
        report "srcStageMask-03930 | dstStageMask-03930 | VkSemaphoreSubmitInfo-stageMask-03930
                | VkSubmitInfo-pWaitDstStageMask-04091 | vkCmdPipelineBarrier-srcStageMask-04091
                | vkCmdPipelineBarrier-dstStageMask-04091 | vkCmdResetEvent-stageMask-04091
                | vkCmdResetEvent2-stageMask-03930 | vkCmdSetEvent-stageMask-04091 | vkCmdWaitEvents-srcStageMask-04091
                | vkCmdWaitEvents-dstStageMask-04091 | vkCmdWriteTimestamp-pipelineStage-04076
                | vkCmdWriteTimestamp2-stage-03930"
            if stages.intersects(tessellation) && !call.has(Feature::TessellationShader)
            => "the tessellation stages need the feature tessellationShader";
        report only "VkSubmitInfo-pWaitDstStageMask-03937 | vkCmdPipelineBarrier-srcStageMask-03937
                     | vkCmdPipelineBarrier-dstStageMask-03937 | vkCmdResetEvent-stageMask-03937
                     | vkCmdSetEvent-stageMask-03937 | vkCmdWaitEvents-srcStageMask-03937
                     | vkCmdWaitEvents-dstStageMask-03937 | vkCmdWriteTimestamp-synchronization2-06489"
            if stages.is_empty() && !call.has(Feature::Synchronization2)
            => "an empty stage mask needs the feature synchronization2";
        report only "VkSubmitInfo-pWaitDstStageMask-00078 | vkCmdResetEvent-stageMask-01153
                     | vkCmdResetEvent2-stageMask-03830 | vkCmdSetEvent-stageMask-01149
                     | vkCmdSetEvent2-srcStageMask-09391 | vkCmdSetEvent2-dstStageMask-09392"
            if stages.contains(Stages::HOST) => "the stage HOST has no place here";
    }
}

pub fn on_queue(call: &Call, stages: Stages, queue: vk::QueueFlags) {
    let foreign = foreign(stages, queue);
    // Vulkan leaves the rule out for this one command.
    if call.is(&commands::CMD_RESET_EVENT2) {
        return;
    }
    rules! { call, [], [];
        report "vkCmdPipelineBarrier-srcStageMask-06461 | vkCmdPipelineBarrier-dstStageMask-06462
                | vkCmdPipelineBarrier2-srcStageMask-09673 | vkCmdPipelineBarrier2-dstStageMask-09674
                | vkCmdResetEvent-stageMask-06458 | vkCmdSetEvent-stageMask-06457 | vkCmdSetEvent2-srcStageMask-03827
                | vkCmdSetEvent2-dstStageMask-03828 | vkCmdWaitEvents-srcStageMask-06459
                | vkCmdWaitEvents-dstStageMask-06460 | vkCmdWaitEvents2-srcStageMask-03842
                | vkCmdWaitEvents2-dstStageMask-03843 | vkCmdWriteTimestamp-pipelineStage-04074
                | vkCmdWriteTimestamp2-stage-03860 | vkQueueSubmit-pWaitDstStageMask-00066
                | vkQueueSubmit2-stageMask-03870"
            if !foreign.is_empty() => "a queue with {queue:?} does not run {foreign:?}";
    }
}

/// For the stages after which a submission signals a semaphore.
pub fn signal_mask(call: &Call, stages: Stages, queue: vk::QueueFlags) {
    on_any_queue(call, stages);
    let foreign = foreign(stages, queue);
    rules! { call, ["vkQueueSubmit2"], [];
        report "stageMask-03869" if !foreign.is_empty() => "a queue with {queue:?} does not run {foreign:?}";
    }
}

/// Names stages in a message, and the queue where their meaning depends on it.
pub(super) fn describe(stages: Stages, queue: vk::QueueFlags) -> String {
    if stages.contains(Stages::ALL_COMMANDS) {
        format!("{stages:?} on a queue with {queue:?}")
    } else {
        format!("{stages:?}")
    }
}

/// Checks the access mask that `call` is at, in a barrier that has its own stages.
pub fn accesses(call: &Call, stages: Stages, access: Access, queue: vk::QueueFlags) {
    // The registry lets a fragment shader read attachments as tile images, which 03910 and 03912 do not.
    let attachment_reads = access & (Access::COLOR_ATTACHMENT_READ | Access::DEPTH_STENCIL_ATTACHMENT_READ);
    let stray = sync::stray_accesses(stages, access, queue)
        | sync::stray_accesses(stages & !Stages::FRAGMENT_SHADER, attachment_reads, queue);
    if stray.is_empty() {
        return;
    }
    let cause = format!("is an access that none of the stages {} makes", describe(stages, queue));
    rules! { call, BARRIERS, [];
        report "srcAccessMask-03900 | dstAccessMask-03900" if stray.contains(Access::INDIRECT_COMMAND_READ)
            => "INDIRECT_COMMAND_READ {cause}";
        report "srcAccessMask-03901 | dstAccessMask-03901" if stray.contains(Access::INDEX_READ)
            => "INDEX_READ {cause}";
        report "srcAccessMask-03902 | dstAccessMask-03902" if stray.contains(Access::VERTEX_ATTRIBUTE_READ)
            => "VERTEX_ATTRIBUTE_READ {cause}";
        report "srcAccessMask-03903 | dstAccessMask-03903" if stray.contains(Access::INPUT_ATTACHMENT_READ)
            => "INPUT_ATTACHMENT_READ {cause}";
        report "srcAccessMask-03904 | dstAccessMask-03904" if stray.contains(Access::UNIFORM_READ)
            => "UNIFORM_READ {cause}";
        report "srcAccessMask-03905 | dstAccessMask-03905" if stray.contains(Access::SHADER_SAMPLED_READ)
            => "SHADER_SAMPLED_READ {cause}";
        report "srcAccessMask-03906 | dstAccessMask-03906" if stray.contains(Access::SHADER_STORAGE_READ)
            => "SHADER_STORAGE_READ {cause}";
        report "srcAccessMask-03907 | dstAccessMask-03907" if stray.contains(Access::SHADER_STORAGE_WRITE)
            => "SHADER_STORAGE_WRITE {cause}";
        report "srcAccessMask-07454 | dstAccessMask-07454" if stray.contains(Access::SHADER_READ)
            => "SHADER_READ {cause}";
        report "srcAccessMask-03909 | dstAccessMask-03909" if stray.contains(Access::SHADER_WRITE)
            => "SHADER_WRITE {cause}";
        report "srcAccessMask-03910 | dstAccessMask-03910" if stray.contains(Access::COLOR_ATTACHMENT_READ)
            => "COLOR_ATTACHMENT_READ {cause}";
        report "srcAccessMask-03911 | dstAccessMask-03911" if stray.contains(Access::COLOR_ATTACHMENT_WRITE)
            => "COLOR_ATTACHMENT_WRITE {cause}";
        report "srcAccessMask-03912 | dstAccessMask-03912" if stray.contains(Access::DEPTH_STENCIL_ATTACHMENT_READ)
            => "DEPTH_STENCIL_ATTACHMENT_READ {cause}";
        report "srcAccessMask-03913 | dstAccessMask-03913" if stray.contains(Access::DEPTH_STENCIL_ATTACHMENT_WRITE)
            => "DEPTH_STENCIL_ATTACHMENT_WRITE {cause}";
        report "srcAccessMask-03914 | dstAccessMask-03914" if stray.contains(Access::TRANSFER_READ)
            => "TRANSFER_READ {cause}";
        report "srcAccessMask-03915 | dstAccessMask-03915" if stray.contains(Access::TRANSFER_WRITE)
            => "TRANSFER_WRITE {cause}";
        report "srcAccessMask-03916 | dstAccessMask-03916" if stray.contains(Access::HOST_READ) => "HOST_READ {cause}";
        report "srcAccessMask-03917 | dstAccessMask-03917" if stray.contains(Access::HOST_WRITE)
            => "HOST_WRITE {cause}";
    }
}
