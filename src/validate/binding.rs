//! Rules for binding pipelines, descriptor sets and push constants.

use crate::call::Call;
use crate::execute::Recording;
use crate::handle::Object;
use crate::objects::buffer::Buffer;
use crate::objects::descriptor::{Descriptor, DescriptorSet, PipelineLayout, SetLayout};
use crate::objects::directory::Directory;
use crate::objects::pipeline::{BindPoint, Pipeline, PipelineKind};
use crate::record::Recorder;
use crate::report::{Ensured, Result};
use ash::vk::{self, Handle, ShaderStageFlags as Stages};
use mofette_registry::Feature;
use smallvec::SmallVec;
use std::sync::Arc;

pub fn bind_point(call: &Call, recorder: &Recorder, given: vk::PipelineBindPoint) -> Result<BindPoint> {
    let bind_point = BindPoint::from_vulkan(given);
    // That of a template was checked when it was created, so it never gets here.
    if bind_point.is_none() {
        rules! { call, ["vkCmdBindPipeline", "vkCmdBindDescriptorSets", "vkCmdPushDescriptorSet"], [];
            refuse "pipelineBindPoint-parameter" if true
                => "pipelineBindPoint is {given:?}, which needs an extension that the device lacks";
        }
    }
    let bind_point = bind_point.ensured()?;
    let flags = recorder.queue_flags;
    let unsupported = (!flags.contains(bind_point.queue_flag())).then_some(bind_point);
    rules! { call, ["vkCmdBindPipeline"], [];
        report "pipelineBindPoint-00777 | vkCmdBindDescriptorSets-pipelineBindPoint-00361
                | vkCmdPushDescriptorSet-pipelineBindPoint-00363
                | vkCmdPushDescriptorSetWithTemplate-commandBuffer-00366"
            if unsupported == Some(BindPoint::Compute) => "the pool's queue family has {flags:?}, without COMPUTE";
        report "pipelineBindPoint-00778 | vkCmdBindDescriptorSets-pipelineBindPoint-00361
                | vkCmdPushDescriptorSet-pipelineBindPoint-00363
                | vkCmdPushDescriptorSetWithTemplate-commandBuffer-00366"
            if unsupported == Some(BindPoint::Graphics) => "the pool's queue family has {flags:?}, without GRAPHICS";
    }
    Ok(bind_point)
}

pub fn pipeline(call: &Call, pipeline: &Pipeline, bind_point: BindPoint) -> Result<()> {
    let own = pipeline.kind.bind_point();
    let misfit = (own != bind_point).then_some(bind_point);
    rules! { call, ["vkCmdBindPipeline"], [pipeline];
        refuse "pipeline-03382" if matches!(pipeline.kind, PipelineKind::Library(_))
            => "the pipeline is a library, and has to be linked first";
        refuse "pipelineBindPoint-00779" if misfit == Some(BindPoint::Compute)
            => "a pipeline for {own} cannot be bound for COMPUTE";
        refuse "pipelineBindPoint-00780" if misfit == Some(BindPoint::Graphics)
            => "a pipeline for {own} cannot be bound for GRAPHICS";
    }
    Ok(())
}

/// Gives the sets, which have exactly that many dynamic offsets and fit the layout's set numbers.
pub fn sets(
    call: &Call,
    layout: &PipelineLayout,
    first: u32,
    handles: &[vk::DescriptorSet],
    offsets: usize,
) -> Result<SmallVec<[Option<Arc<DescriptorSet>>; 4]>> {
    let count = handles.len();
    let missing = handles.iter().position(|handle| handle.is_null());
    rules! { call, ["vkCmdBindDescriptorSets"], [layout];
        refuse "firstSet-00360" if first as usize + count > layout.sets.len()
            => "{count} sets from number {first} do not fit the layout, which has {}", layout.sets.len();
        refuse "pDescriptorSets-06563" if missing.is_some() && !call.has(Feature::GraphicsPipelineLibrary)
            => "pDescriptorSets[{}] is null, which needs the feature graphicsPipelineLibrary",
                missing.unwrap_or_default();
    }
    let sets: SmallVec<[_; 4]> = handles.iter().map(|handle| call.get_optional(*handle)).collect::<Result<_>>()?;
    let needed: usize = sets.iter().flatten().map(|set| set.layout.dynamic_count).sum();
    rules! { call, ["vkCmdBindDescriptorSets"], [layout];
        refuse "dynamicOffsetCount-00359" if offsets != needed
            => "dynamicOffsetCount is {offsets}, but the sets have {needed} dynamic descriptors";
    }
    Ok(sets)
}

pub fn set(
    call: &Call,
    directory: &Arc<Directory>,
    set: &DescriptorSet,
    expected: Option<&SetLayout>,
    offsets: &[u32],
) {
    rules! { call, ["vkCmdBindDescriptorSets"], [set];
        report "pDescriptorSets-00358" if expected.is_none_or(|expected| set.layout.identity != expected.identity)
            => "the set has {}, which is not defined like the pipeline layout's {}",
                set.layout.base, expected.map_or("null".into(), |expected| expected.base.to_string());
    }
    if offsets.iter().all(|offset| *offset == 0) {
        return;
    }
    let contents = set.contents();
    let limits = call.limits();
    let uniform_step = limits.min_uniform_buffer_offset_alignment;
    let storage_step = limits.min_storage_buffer_offset_alignment;
    let dynamic = set.layout.bindings.iter().filter(|binding| binding.kind.is_dynamic());
    let elements = dynamic.flat_map(|binding| (0..binding.count).map(move |element| (binding, element)));
    for ((binding, element), offset) in elements.zip(offsets).filter(|(_, offset)| **offset != 0) {
        let number = binding.number;
        let offset = u64::from(*offset);
        let is_uniform = binding.kind.is_uniform();
        rules! { call, ["vkCmdBindDescriptorSets"], [set];
            report "pDynamicOffsets-01971" if is_uniform && !offset.is_multiple_of(uniform_step)
                => "the dynamic offset of binding {number} is {offset}, but minUniformBufferOffsetAlignment is \
                    {uniform_step}";
            report "pDynamicOffsets-01972" if !is_uniform && !offset.is_multiple_of(storage_step)
                => "the dynamic offset of binding {number} is {offset}, but minStorageBufferOffsetAlignment is \
                    {storage_step}";
        }
        let Descriptor::Buffer { buffer, offset: own_offset, range, slack } = contents.get(binding.slot(element))
        else {
            continue;
        };
        let is_whole = range == vk::WHOLE_SIZE;
        if !is_whole && offset <= slack.into() {
            continue;
        }
        let visit = directory.visit();
        let Some(buffer) = visit.get::<Buffer>(buffer) else { continue };
        let start = own_offset.saturating_add(offset);
        rules! { call, ["vkCmdBindDescriptorSets"], [set, buffer];
            report "pDescriptorSets-06715" if is_whole
                => "the dynamic offset of binding {number} is {offset}, but its range is WHOLE_SIZE";
            report "pDescriptorSets-01979" if !is_whole && !buffer.contains(start, range)
                => "with its dynamic offset, binding {number} has {} bytes from offset {start}, but the buffer has {}",
                    range, buffer.size;
        }
    }
}

/// Gives the layout of the set that descriptors are pushed to.
pub fn pushed_set<'a>(call: &Call, layout: &'a PipelineLayout, number: u32) -> Result<&'a SetLayout> {
    let set = layout.set(number).map(|set| &**set);
    rules! { call, [], [layout];
        refuse "vkCmdPushDescriptorSet-set-00364 | vkCmdPushDescriptorSetWithTemplate-set-07304"
            if number as usize >= layout.sets.len() => "set is {number}, but the layout has {} sets", layout.sets.len();
        refuse "vkCmdPushDescriptorSet-set-00365 | vkCmdPushDescriptorSetWithTemplate-set-07305"
            if !set.is_some_and(SetLayout::is_for_pushing) => "set {number} of the layout is not for push descriptors";
    }
    set.ensured()
}

pub fn push_constants(call: &Call, layout: &PipelineLayout, stages: Stages, offset: u32, size: u32) -> Result<()> {
    let limit = call.limits().max_push_constants_size;
    rules! { call, ["vkCmdPushConstants"], [];
        refuse "offset-00370" if offset >= limit => "offset is {offset}, but maxPushConstantsSize is {limit}";
        refuse "size-00371" if size > limit - offset
            => "{size} bytes from offset {offset} exceed maxPushConstantsSize, which is {limit}";
        report "offset-00368" if !offset.is_multiple_of(4) => "offset is {offset}, not a multiple of 4";
        report "size-00369" if !size.is_multiple_of(4) => "size is {size}, not a multiple of 4";
    }
    let end = offset + size;
    let mut covering = Stages::empty();
    let mut overlapping = Stages::empty();
    for range in layout.push_ranges.iter().filter(|range| range.offset < end && offset < range.offset + range.size) {
        overlapping |= range.stage_flags;
        if range.offset <= offset && end <= range.offset + range.size {
            covering |= range.stage_flags;
        }
    }
    rules! { call, ["vkCmdPushConstants"], [layout];
        report "offset-01795" if size > 0 && !covering.contains(stages)
            => "the layout has no range with bytes {offset}..{end} for {:?}", stages & !covering;
        report "offset-01796" if !stages.contains(overlapping)
            => "stageFlags is {stages:?}, but the layout has bytes of {offset}..{end} for {:?} too",
                overlapping & !stages;
    }
    Ok(())
}

/// For a recording that is submitted. It can still run, with the new descriptors.
pub fn sets_unchanged(call: &Call, buffer: &dyn Object, recording: &Recording) {
    for (set, revision) in &recording.descriptor_sets {
        rules! { call, [], [buffer, set];
            report "vkQueueSubmit-pCommandBuffers-00070 | vkQueueSubmit2-commandBuffer-03874"
                if set.revision() != *revision
                => "the command buffer is invalid: {} was updated after it was bound, \
                    in a binding without UPDATE_AFTER_BIND",
                    set.base;
        }
    }
    recording.secondaries().iter().for_each(|it| sets_unchanged(call, &*it.command_buffer, &it.recording));
}
