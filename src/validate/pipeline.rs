//! Rules for pipeline caches, and those that all kinds of pipeline share.

use crate::call::Call;
use crate::handle::Typed;
use crate::objects::descriptor::PipelineLayout;
use crate::objects::pipeline::BindPoint;
use crate::objects::shader::PipelineCache;
use crate::report::{Ensured, Result};
use ash::vk::{self, Handle, PipelineCreateFlags2KHR as Flags};
use mofette_registry::Feature;
use std::sync::Arc;

/// The members that the descriptions of all kinds of pipeline have.
pub struct PipelineCommon {
    pub bind_point: BindPoint,
    /// From `VkPipelineCreateFlags2CreateInfo` if that is chained.
    pub flags: Flags,
    pub layout: vk::PipelineLayout,
    pub base: vk::Pipeline,
    pub base_index: i32,
    pub stage_count: u32,
}

pub fn create_cache(call: &Call, flags: vk::PipelineCacheCreateFlags) {
    rules! { call, ["VkPipelineCacheCreateInfo"], [];
        report "pipelineCreationCacheControl-02892"
            if flags.contains(vk::PipelineCacheCreateFlags::EXTERNALLY_SYNCHRONIZED)
                && !call.has(Feature::PipelineCreationCacheControl)
            => "EXTERNALLY_SYNCHRONIZED needs the feature pipelineCreationCacheControl";
    }
}

pub fn merge_caches(call: &Call, target: &PipelineCache, sources: &[vk::PipelineCache]) {
    rules! { call, ["vkMergePipelineCaches"], [target];
        report "dstCache-00770" if sources.contains(&target.handle()) => "dstCache is among the sources";
    }
}

pub fn layout(call: &Call, handle: vk::PipelineLayout) -> Result<Arc<PipelineLayout>> {
    let layout = call.try_get(handle);
    rules! { call, ["VkGraphicsPipelineCreateInfo"], [];
        refuse "layout-06602" if layout.is_none() => "layout {}", call.flaw(handle);
    }
    layout.ensured()
}

pub fn create(call: &Call, common: &PipelineCommon) -> Result<()> {
    let flags = common.flags;
    let is_compute = common.bind_point == BindPoint::Compute;
    let is_graphics = common.bind_point == BindPoint::Graphics;
    let controls = flags & (Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED | Flags::EARLY_RETURN_ON_FAILURE);
    rules! { call, ["VkGraphicsPipelineCreateInfo"], [];
        refuse "VkComputePipelineCreateInfo-flags-03364" if flags.contains(Flags::LIBRARY) && is_compute
            => "a compute pipeline cannot be a library";
        report "graphicsPipelineLibrary-06606"
            if flags.contains(Flags::LIBRARY) && !call.has(Feature::GraphicsPipelineLibrary)
            => "LIBRARY needs the feature graphicsPipelineLibrary";
        report "flags-00764" if flags.contains(Flags::DISPATCH_BASE) && is_graphics
            => "DISPATCH_BASE is for compute pipelines";
        report "VkComputePipelineCreateInfo-pipelineCreationCacheControl-02875 | pipelineCreationCacheControl-02878"
            if !controls.is_empty() && !call.has(Feature::PipelineCreationCacheControl)
            => "{controls:?} needs the feature pipelineCreationCacheControl";
    }
    Ok(())
}

/// `earlier` has the flags of the pipelines before this one, of `count` in the call.
pub fn derivative(call: &Call, common: &PipelineCommon, earlier: &[Flags], count: usize) {
    if !common.flags.contains(Flags::DERIVATIVE) {
        return;
    }
    let index = common.base_index;
    let has_handle = !common.base.is_null();
    let base = call.try_get(common.base).filter(|base| base.kind.bind_point() == common.bind_point);
    let base_flags = base.as_ref().map(|base| base.flags).or(earlier.get(index as usize).copied());
    rules! { call, ["VkGraphicsPipelineCreateInfo"], [];
        report "VkComputePipelineCreateInfo-flags-00697 | flags-00722" if index == -1 && base.is_none()
            => "basePipelineIndex is -1, and basePipelineHandle is no pipeline of the same kind";
        report "VkComputePipelineCreateInfo-flags-00698 | flags-00723"
            if !has_handle && index != -1 && index as usize >= count
            => "basePipelineIndex is {index}, but the call creates {count} pipelines";
        report "VkComputePipelineCreateInfo-flags-00699 | flags-00724" if has_handle && index != -1
            => "both basePipelineHandle and basePipelineIndex name a base";
        report "vkCreateComputePipelines-flags-00695 | vkCreateGraphicsPipelines-flags-00720"
            if (earlier.len()..count).contains(&(index as usize))
            => "basePipelineIndex is {index}, but a base has to come before its derivative";
        report "vkCreateComputePipelines-flags-00696 | vkCreateGraphicsPipelines-flags-00721"
            if base_flags.is_some_and(|flags| !flags.contains(Flags::ALLOW_DERIVATIVES))
            => "the base pipeline was created without ALLOW_DERIVATIVES";
    }
}

pub fn feedback(call: &Call, count: u32, stages: u32) -> Result<()> {
    rules! { call, [], [];
        refuse "VkComputePipelineCreateInfo-pipelineStageCreationFeedbackCount-06566
                | VkGraphicsPipelineCreateInfo-pipelineStageCreationFeedbackCount-06594"
            if count != 0 && count != stages
            => "pipelineStageCreationFeedbackCount is {count}, but the pipeline has {stages} stages";
    }
    Ok(())
}

pub fn compute_stage(call: &Call, stage: vk::ShaderStageFlags) -> Result<()> {
    rules! { call, ["VkComputePipelineCreateInfo"], [];
        refuse "stage-00701" if stage != vk::ShaderStageFlags::COMPUTE => "the stage is {stage:?}, not COMPUTE";
    }
    Ok(())
}
