//! Rules for barriers.

use super::stages;
use crate::call::Call;
use crate::execute::commands::SyncScope;
use crate::execute::commands::barrier::Scopes;
use crate::handle::ObjectBase;
use crate::objects::buffer::Buffer;
use crate::objects::ownership::Families;
use crate::record::Recorder;
use ash::vk::{self, AccessFlags2 as Access, DependencyFlags as Flags, PipelineStageFlags2 as Stages};
use mofette_registry::{Extension, Feature, commands, sync};

pub fn scopes(call: &Call, recorder: &Recorder, scopes: &Scopes) {
    super::pass::barrier::scopes(call, recorder, scopes);
    if scopes.has_own_stages { newer_scopes(call, recorder, scopes) } else { older_scopes(call, recorder, scopes) }
}

/// An acquire ignores its source and a release its target, so that both queues can record the same barrier
/// ("Queue Family Ownership Transfer").
fn newer_scopes(call: &Call, recorder: &Recorder, scopes: &Scopes) {
    let Scopes { source, target, families, .. } = *scopes;
    let acquires = families.moves() && (families.to == recorder.queue_family || Families::is_external(families.from));
    let releases = families.moves() && (families.from == recorder.queue_family || Families::is_external(families.to));
    let queue = recorder.queue_flags;
    let check = |scope: SyncScope, is_ignored: bool, stage_member, access_member| {
        let at_stages = &call.field(stage_member);
        stages::on_any_queue(at_stages, scope.stages);
        if !is_ignored {
            own_stages(at_stages, scope.stages, queue);
            stages::accesses(&call.field(access_member), scope.stages, scope.accesses, queue);
        }
    };
    check(source, acquires, "srcStageMask", "srcAccessMask");
    check(target, releases, "dstStageMask", "dstAccessMask");
}

/// One command has other ids for the stages of buffer and image barriers.
fn own_stages(call: &Call, stages: Stages, queue: vk::QueueFlags) {
    if !call.is(&commands::CMD_PIPELINE_BARRIER2) || call.scope == "VkMemoryBarrier2" {
        return stages::on_queue(call, stages, queue);
    }
    let foreign = stages::foreign(stages, queue);
    rules! { call, ["vkCmdPipelineBarrier2"], [];
        report "srcStageMask-09675 | dstStageMask-09676" if !foreign.is_empty()
            => "a queue with {queue:?} does not run {foreign:?}";
    }
}

/// The stages are the command's, and have been checked with it.
fn older_scopes(call: &Call, recorder: &Recorder, scopes: &Scopes) {
    let Scopes { source, target, families: Families { from, to }, .. } = *scopes;
    let queue = recorder.queue_flags;
    // The half of an ownership transfer that the other queue performs is ignored here.
    let stray = |scope: SyncScope, family| {
        let is_ours = from == to || family == recorder.queue_family;
        if is_ours { sync::stray_accesses(scope.stages, scope.accesses, queue) } else { Access::NONE }
    };
    let stray_source = stray(source, from);
    let stray_target = stray(target, to);
    rules! { call, ["vkCmdPipelineBarrier", "vkCmdWaitEvents"], [];
        report "srcAccessMask-02815 | pBufferMemoryBarriers-02817 | pImageMemoryBarriers-02819"
            if !stray_source.is_empty()
            => "srcAccessMask has {stray_source:?}, which none of the stages {} makes",
                stages::describe(source.stages, queue);
        report "dstAccessMask-02816 | pBufferMemoryBarriers-02818 | pImageMemoryBarriers-02820"
            if !stray_target.is_empty()
            => "dstAccessMask has {stray_target:?}, which none of the stages {} makes",
                stages::describe(target.stages, queue);
        report only "vkCmdWaitEvents-srcQueueFamilyIndex-02803" if from != to
            => "waiting for events cannot move ownership from family {from} to {to}";
    }
}

fn exists(call: &Call, family: u32) -> bool {
    Families::is_external(family) || (family as usize) < call.profile().queue_families.len()
}

fn names_the_host(scopes: &Scopes) -> bool {
    (scopes.source.stages | scopes.target.stages).contains(Stages::HOST)
}

/// For a barrier on an EXCLUSIVE buffer or image.
pub fn ownership(call: &Call, recorder: &Recorder, resource: &ObjectBase, scopes: &Scopes) {
    let Families { from, to } = scopes.families;
    if from == to || !exists(call, from) || !exists(call, to) {
        return;
    }
    let own = recorder.queue_family;
    let is_image = resource.kind().object_type == vk::ObjectType::IMAGE;
    rules! { call, ["vkCmdPipelineBarrier"], [resource];
        report only "srcQueueFamilyIndex-10388 | vkCmdPipelineBarrier2-srcQueueFamilyIndex-10387"
            if from != own && to != own
            => "ownership is to move from family {from} to {to}, but the command buffer is for family {own}";
        report only "srcStageMask-09633" if is_image && names_the_host(scopes)
            => "a barrier with the stage HOST cannot move the ownership of an image";
        report only "srcStageMask-09634" if !is_image && names_the_host(scopes)
            => "a barrier with the stage HOST cannot move the ownership of a buffer";
    }
}

pub fn buffer(call: &Call, buffer: &Buffer, offset: u64, size: u64, scopes: &Scopes) {
    let Families { from, to } = scopes.families;
    let is_ignored = |family| family == vk::QUEUE_FAMILY_IGNORED;
    let is_unknown = |family| from != to && !buffer.is_concurrent && !exists(call, family);
    let lacks_extension =
        |family| family == vk::QUEUE_FAMILY_FOREIGN_EXT && !call.has(Extension::ExtQueueFamilyForeign);
    rules! { call, ["VkBufferMemoryBarrier", "VkBufferMemoryBarrier2"], [buffer];
        report "buffer-01931" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        report "offset-01187" if offset >= buffer.size
            => "offset is {offset}, but the buffer has {} bytes", buffer.size;
        report "size-01188" if size == 0 => "size is 0";
        report "size-01189" if offset < buffer.size && size != vk::WHOLE_SIZE && !buffer.contains(offset, size)
            => "size is {size}, but only {} bytes follow offset {offset}", buffer.size - offset;
        report "buffer-09095" if is_unknown(from) => "ownership is to move from family {from}, which does not exist";
        report "buffer-09096" if is_unknown(to) => "ownership is to move to family {to}, which does not exist";
        report "srcQueueFamilyIndex-09099" if lacks_extension(from)
            => "srcQueueFamilyIndex is QUEUE_FAMILY_FOREIGN, which needs VK_EXT_queue_family_foreign";
        report "dstQueueFamilyIndex-09100" if lacks_extension(to)
            => "dstQueueFamilyIndex is QUEUE_FAMILY_FOREIGN, which needs VK_EXT_queue_family_foreign";
        report only "VkBufferMemoryBarrier-None-09049"
            if buffer.is_concurrent && !is_ignored(from) && !is_ignored(to) && !call.has(Feature::Synchronization2)
            => "for a CONCURRENT buffer, one of the families has to be QUEUE_FAMILY_IGNORED";
        report only "VkBufferMemoryBarrier2-srcStageMask-03851" if from != to && names_the_host(scopes)
            => "a barrier with the stage HOST cannot move ownership";
    }
}

pub fn dependency_flags(call: &Call, recorder: &Recorder, flags: Flags) {
    super::pass::barrier::command(call, recorder, flags);
    rules! { call, ["vkCmdPipelineBarrier", "vkCmdPipelineBarrier2"], [];
        report only "dependencyFlags-01186" if flags.contains(Flags::VIEW_LOCAL) && recorder.state.pass.is_none()
            => "VIEW_LOCAL belongs inside a render pass";
        report only "vkCmdSetEvent2-dependencyFlags-03825" if !flags.is_empty()
            => "dependencyFlags is {flags:?}, but has to be 0";
        report only "vkCmdWaitEvents2-dependencyFlags-10394"
            if flags.intersects(Flags::BY_REGION | Flags::DEVICE_GROUP | Flags::VIEW_LOCAL)
            => "dependencyFlags is {flags:?}, which a wait for events cannot have";
    }
}
