//! Rules for barriers.

use super::stages;
use crate::buffer::Buffer;
use crate::call::Call;
use crate::command::Recorder;
use crate::queue::{Event, Signal};
use crate::registry::{CommandInfo, Feature, commands};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};

/// What every kind of barrier has, in both forms.
#[derive(Clone, Copy)]
pub struct Scopes {
    pub source: (Stages, Access),
    pub target: (Stages, Access),
    /// From and to. They are equal unless ownership moves.
    pub families: (u32, u32),
    /// The stages are the barrier's own, and not the command's.
    pub has_own_stages: bool,
}

pub fn scopes(call: &Call, recorder: &Recorder, scopes: &Scopes) {
    super::pass::barrier::scopes(call, recorder, scopes);
    let Scopes { source, target, families: (from, to), has_own_stages } = *scopes;
    if has_own_stages {
        stages::mask(&call.field("srcStageMask"), source.0, recorder.queue_flags);
        stages::mask(&call.field("dstStageMask"), target.0, recorder.queue_flags);
        stages::accesses(&call.field("srcAccessMask"), source.0, source.1);
        stages::accesses(&call.field("dstAccessMask"), target.0, target.1);
        return;
    }
    // The half of an ownership transfer that the other queue performs is ignored here.
    let stray = |(stages, access), family| {
        if from == to || family == recorder.queue_family {
            stages::stray_accesses(stages, access)
        } else {
            Access::NONE
        }
    };
    let (stray_source, stray_target) = (stray(source, from), stray(target, to));
    rules! { call, ["vkCmdPipelineBarrier", "vkCmdWaitEvents"], [];
        report "srcAccessMask-02815|pBufferMemoryBarriers-02817|pImageMemoryBarriers-02819" if !stray_source.is_empty()
            => "srcAccessMask has {stray_source:?}, which none of the stages {:?} makes", source.0;
        report "dstAccessMask-02816|pBufferMemoryBarriers-02818|pImageMemoryBarriers-02820" if !stray_target.is_empty()
            => "dstAccessMask has {stray_target:?}, which none of the stages {:?} makes", target.0;
        report "vkCmdWaitEvents-srcQueueFamilyIndex-02803" if from != to => "waiting for events cannot move ownership from family {from} to {to}";
    }
}

pub fn is_external_family(family: u32) -> bool {
    [vk::QUEUE_FAMILY_EXTERNAL, vk::QUEUE_FAMILY_FOREIGN_EXT].contains(&family)
}

pub fn buffer(call: &Call, buffer: &Buffer, offset: u64, size: u64, scopes: &Scopes) {
    let (from, to) = scopes.families;
    let exists =
        |family| is_external_family(family) || (family as usize) < call.device().gpu.profile.queue_families.len();
    let is_ignored = |family| family == vk::QUEUE_FAMILY_IGNORED;
    let (moves, external) = (from != to, [from, to].map(is_external_family));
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
        report "VkBufferMemoryBarrier2-srcStageMask-03851" if moves && (scopes.source.0 | scopes.target.0).contains(Stages::HOST)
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

/// For a wait that ends. `setter` gave the event its `signal`.
pub fn waited_event(call: &Call, event: &Event, setter: &CommandInfo, signal: Signal, expected: Signal) {
    let [by_older, by_newer, by_host] =
        [&commands::CMD_SET_EVENT, &commands::CMD_SET_EVENT2, &commands::SET_EVENT].map(|it| std::ptr::eq(setter, it));
    // A mask that takes in more than the event's stages does no harm.
    let is_covered =
        expected.stages.contains(Stages::ALL_COMMANDS) || stages::expand(expected.stages).contains(signal.stages);
    let on_device = expected.stages & !(Stages::HOST | Stages::TOP_OF_PIPE);
    rules! { call, [], [event];
        report "vkCmdWaitEvents-pEvents-03847" if by_newer => "the event was set by vkCmdSetEvent2, which only vkCmdWaitEvents2 may wait for";
        report "vkCmdWaitEvents2-pEvents-03837" if by_older => "the event was set by vkCmdSetEvent, which only vkCmdWaitEvents may wait for";
        report "vkCmdWaitEvents-srcStageMask-01158" if !by_newer && !is_covered
            => "srcStageMask is {:?}, but {} set the event after {:?}", expected.stages, setter.name, signal.stages;
        report "vkCmdWaitEvents2-pEvents-03838" if by_newer && signal != expected
            => "the wait has {:?} memory, buffer and image barriers after {:?}, but the event was set with {:?} after {:?}",
               expected.barriers, expected.stages, signal.barriers, signal.stages;
        report "vkCmdWaitEvents2-pEvents-03839" if by_host && !on_device.is_empty()
            => "the host set the event, so its barriers cannot wait for {on_device:?}";
    }
}
