//! Rules for barriers.

use super::stages;
use crate::call::Call;
use crate::execute::commands::Scope;
use crate::execute::commands::barrier::Scopes;
use crate::objects::buffer::Buffer;
use crate::objects::ownership::Families;
use crate::record::Recorder;
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};
use mofette_registry::Feature;

pub fn scopes(call: &Call, recorder: &Recorder, scopes: &Scopes) {
    super::pass::barrier::scopes(call, recorder, scopes);
    let Scopes { source, target, families: Families { from, to }, has_own_stages } = *scopes;
    if has_own_stages {
        stages::mask(&call.field("srcStageMask"), source.stages, recorder.queue_flags);
        stages::mask(&call.field("dstStageMask"), target.stages, recorder.queue_flags);
        stages::accesses(&call.field("srcAccessMask"), source.stages, source.accesses);
        stages::accesses(&call.field("dstAccessMask"), target.stages, target.accesses);
        return;
    }
    // The half of an ownership transfer that the other queue performs is ignored here.
    let stray = |Scope { stages, accesses: access }, family| {
        if from == to || family == recorder.queue_family {
            stages::stray_accesses(stages, access)
        } else {
            Access::NONE
        }
    };
    let (stray_source, stray_target) = (stray(source, from), stray(target, to));
    rules! { call, ["vkCmdPipelineBarrier", "vkCmdWaitEvents"], [];
        report "srcAccessMask-02815|pBufferMemoryBarriers-02817|pImageMemoryBarriers-02819" if !stray_source.is_empty()
            => "srcAccessMask has {stray_source:?}, which none of the stages {:?} makes", source.stages;
        report "dstAccessMask-02816|pBufferMemoryBarriers-02818|pImageMemoryBarriers-02820" if !stray_target.is_empty()
            => "dstAccessMask has {stray_target:?}, which none of the stages {:?} makes", target.stages;
        report "vkCmdWaitEvents-srcQueueFamilyIndex-02803" if from != to => "waiting for events cannot move ownership from family {from} to {to}";
    }
}

pub fn buffer(call: &Call, buffer: &Buffer, offset: u64, size: u64, scopes: &Scopes) {
    let Families { from, to } = scopes.families;
    let exists = |family| Families::is_external(family) || (family as usize) < call.profile().queue_families.len();
    let is_ignored = |family| family == vk::QUEUE_FAMILY_IGNORED;
    let (moves, external) = (from != to, [from, to].map(Families::is_external));
    rules! { call, ["VkBufferMemoryBarrier", "VkBufferMemoryBarrier2"], [buffer];
        report "buffer-01931" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        report "offset-01187" if offset >= buffer.size => "offset is {offset}, but the buffer has {} bytes", buffer.size;
        report "size-01188" if size == 0 => "size is 0";
        report "size-01189" if offset < buffer.size && size != vk::WHOLE_SIZE && !buffer.contains(offset, size)
            => "size is {size}, but only {} bytes follow offset {offset}", buffer.size - offset;
        report "srcQueueFamilyIndex-04087" if moves && external == [true; 2] => "ownership cannot move between two external families";
        report "buffer-04089" if moves && !buffer.is_concurrent && !(exists(from) && exists(to))
            => "ownership is to move from family {from} to {to}, and one of them does not exist";
        report "VkBufferMemoryBarrier-synchronization2-03853"
            if buffer.is_concurrent && !is_ignored(from) && !is_ignored(to) && !call.has(Feature::Synchronization2)
            => "for a CONCURRENT buffer, one of the families has to be QUEUE_FAMILY_IGNORED";
        report "VkBufferMemoryBarrier2-srcStageMask-03851" if moves && (scopes.source.stages | scopes.target.stages).contains(Stages::HOST)
            => "a barrier with the stage HOST cannot move ownership";
    }
}

pub fn dependency_flags(call: &Call, recorder: &Recorder, flags: vk::DependencyFlags) {
    super::pass::barrier::command(call, recorder, flags);
    rules! { call, ["vkCmdPipelineBarrier", "vkCmdPipelineBarrier2"], [];
        report "dependencyFlags-01186" if flags.contains(vk::DependencyFlags::VIEW_LOCAL) && recorder.state.pass.is_none()
            => "VIEW_LOCAL belongs inside a render pass";
        report "vkCmdSetEvent2-dependencyFlags-03825" if !flags.is_empty() => "dependencyFlags is {flags:?}, but has to be 0";
    }
}
