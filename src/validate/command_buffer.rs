//! Rules for command pools and the life of a command buffer.

use crate::call::Call;
use crate::execute::Recording;
use crate::record::{CommandBuffer, CommandPool, Recorder, Stage};
use crate::report::{Ensured, Finding, Result};
use ash::vk::{self, CommandBufferUsageFlags as Usage};
use mofette_registry::{Feature, Placement};
use std::fmt::Arguments;
use std::sync::Arc;

/// The implicit rules that the registry states for each `vkCmd*`.
pub fn may_record(call: &Call, recorder: &Recorder) -> Result<()> {
    let command = call.context.command;
    let refuse = |rule: &str, text: Arguments| {
        Err(call.refuse(Finding::error(format!("VUID-{}-{rule}", command.name)), &[], text))
    };
    let needed = command.queues;
    let flags = recorder.queue_flags;
    match (command.placement, &recorder.state.pass) {
        _ if !matches!(recorder.stage, Stage::Recording) => refuse(
            "commandBuffer-recording",
            format_args!("the command buffer is not being recorded; vkBeginCommandBuffer comes first"),
        ),
        _ if !needed.intersects(flags) => refuse(
            "commandBuffer-cmdpool",
            format_args!("the command needs a queue with one of {needed:?}, but the pool's has {flags:?}"),
        ),
        _ if command.primary_only && recorder.is_secondary => {
            refuse("bufferlevel", format_args!("the command needs a primary command buffer"))
        }
        (Placement::Inside, None) => refuse("renderpass", format_args!("the command belongs inside a render pass")),
        (Placement::Outside, Some(_)) => {
            refuse("renderpass", format_args!("the command belongs outside a render pass"))
        }
        (Placement::Inside, Some(pass)) => {
            super::pass::secondary::inline_command(call, pass);
            Ok(())
        }
        _ => Ok(()),
    }
}

pub fn create_pool(call: &Call, info: &vk::CommandPoolCreateInfo) -> Result<()> {
    let family = info.queue_family_index;
    let families = call.profile().queue_families.len();
    rules! { call, ["vkCreateCommandPool"], [];
        refuse "queueFamilyIndex-01937" if family as usize >= families
            => "queueFamilyIndex is {family}, but there are {families} families";
        report "queueFamilyIndex-01937" if call.terms().queue_count(family) == 0
            => "the device was created with no queue of family {family}";
        refuse "VkCommandPoolCreateInfo-flags-02860" if info.flags.contains(vk::CommandPoolCreateFlags::PROTECTED)
            => "PROTECTED needs the feature protectedMemory";
    }
    Ok(())
}

pub fn reset(call: &Call, buffer: &CommandBuffer) {
    let may_reset_alone = buffer.pool.flags.contains(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
    rules! { call, [], [buffer];
        report "vkResetCommandPool-commandPool-00040 | vkResetCommandBuffer-commandBuffer-00045" if buffer.base.in_use()
            => "{} was submitted, and the application has not waited for it", buffer.base;
        report only "vkResetCommandBuffer-commandBuffer-00046" if !may_reset_alone
            => "its pool was created without RESET_COMMAND_BUFFER";
    }
}

/// Finds a command buffer that is to be freed.
pub fn free(call: &Call, pool: &CommandPool, handle: vk::CommandBuffer) -> Result<Arc<CommandBuffer>> {
    let flaw = call.find(handle).err();
    rules! { call, ["vkFreeCommandBuffers"], [pool];
        refuse "pCommandBuffers-00048" if flaw.is_some()
            => "the VkCommandBuffer {}", flaw.map(|it| it.to_string()).unwrap_or_default();
    }
    let buffer = call.get(handle)?;
    rules! { call, ["vkFreeCommandBuffers"], [buffer, pool];
        report "pCommandBuffers-parent" if !std::ptr::eq(&*buffer.pool, pool)
            => "the command buffer is from {}", buffer.pool.base;
    }
    Ok(buffer)
}

pub fn begin(
    call: &Call,
    buffer: &CommandBuffer,
    stage: &Stage,
    usage: Usage,
    inheritance: Option<&vk::CommandBufferInheritanceInfo>,
) -> Result<()> {
    let may_reset_alone = buffer.pool.flags.contains(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
    rules! { call, ["vkBeginCommandBuffer"], [];
        refuse "commandBuffer-00051" if buffer.is_secondary && inheritance.is_none()
            => "a secondary command buffer needs pInheritanceInfo";
        report "commandBuffer-00049" if matches!(stage, Stage::Recording)
            => "the command buffer is being recorded already";
        report "commandBuffer-00049" if buffer.base.in_use()
            => "the command buffer was submitted, and the application has not waited for it";
        report "commandBuffer-00050" if !may_reset_alone && matches!(stage, Stage::Executable(_) | Stage::Failed)
            => "the command buffer was recorded before, and its pool was created without RESET_COMMAND_BUFFER";
        report "commandBuffer-02840"
            if !buffer.is_secondary && usage.contains(Usage::ONE_TIME_SUBMIT | Usage::SIMULTANEOUS_USE)
            => "ONE_TIME_SUBMIT and SIMULTANEOUS_USE exclude each other";
    }
    let Some(info) = inheritance else { return Ok(()) };
    let counts_samples = info.occlusion_query_enable != vk::FALSE;
    let inherits = call.has(Feature::InheritedQueries);
    rules! { call, ["VkCommandBufferInheritanceInfo"], [];
        report "occlusionQueryEnable-00056" if counts_samples && !inherits
            => "occlusionQueryEnable needs the feature inheritedQueries";
        report "queryFlags-02788" if !info.query_flags.is_empty() && !inherits
            => "queryFlags need the feature inheritedQueries";
        report "pipelineStatistics-00058"
            if !info.pipeline_statistics.is_empty() && !call.has(Feature::PipelineStatisticsQuery)
            => "pipelineStatistics need the feature pipelineStatisticsQuery";
        report "vkBeginCommandBuffer-commandBuffer-00052"
            if info.query_flags.contains(vk::QueryControlFlags::PRECISE)
                && !(counts_samples && call.has(Feature::OcclusionQueryPrecise))
            => "PRECISE needs occlusionQueryEnable and the feature occlusionQueryPrecise";
    }
    Ok(())
}

pub fn end(call: &Call, buffer: &CommandBuffer, recorder: &Recorder) -> Result<()> {
    rules! { call, ["vkEndCommandBuffer"], [];
        refuse "commandBuffer-00059" if !matches!(recorder.stage, Stage::Recording)
            => "the command buffer is not being recorded";
        report "commandBuffer-01815" if buffer.is_secondary && buffer.base.labels().has_open_region()
            => "a secondary command buffer has to end the label regions that it begins";
    }
    Ok(())
}

/// Gives the recording of a command buffer that `vkCmdExecuteCommands` names.
pub fn secondary(call: &Call, recorder: &Recorder, buffer: &CommandBuffer) -> Result<Arc<Recording>> {
    rules! { call, ["vkCmdExecuteCommands"], [buffer];
        refuse "commandBuffer-09375" if recorder.is_secondary => "only a primary command buffer can execute others";
        refuse "pCommandBuffers-00088" if !buffer.is_secondary => "the command buffer is a primary one";
        refuse "pCommandBuffers-00094" if buffer.pool.queue_family != recorder.queue_family
            => "it is for queue family {}, and the primary for family {}",
                buffer.pool.queue_family, recorder.queue_family;
    }
    let recording = executable(call, buffer)?;
    let is_single = !recording.allows_simultaneous_use();
    rules! { call, ["vkCmdExecuteCommands"], [buffer];
        refuse "pCommandBuffers-00100"
            if recording.usage.contains(Usage::RENDER_PASS_CONTINUE) && recorder.state.pass.is_none()
            => "it was recorded with RENDER_PASS_CONTINUE, but no render pass is running";
        report "pCommandBuffers-00091" if is_single && buffer.base.in_use()
            => "it is pending, and was recorded without SIMULTANEOUS_USE";
        report "pCommandBuffers-00092" if is_single && recorder.has_held(&buffer.base)
            => "the primary executes it already, and it was recorded without SIMULTANEOUS_USE";
    }
    Ok(recording)
}

pub fn executable(call: &Call, buffer: &CommandBuffer) -> Result<Arc<Recording>> {
    let recording = buffer.executable();
    rules! { call, [], [buffer];
        refuse "vkCmdExecuteCommands-pCommandBuffers-00089 | vkQueueSubmit-pCommandBuffers-00070
                | vkQueueSubmit2-commandBuffer-03874"
            if recording.is_err()
            => "the command buffer cannot run: {}", recording.as_ref().err().map_or("", String::as_str);
    }
    recording.ok().ensured()
}
