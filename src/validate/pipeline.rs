//! Rules for pipeline caches, and those that all kinds of pipeline share.

use crate::call::Call;
use crate::handle::Typed;
use crate::objects::descriptor::PipelineLayout;
use crate::objects::pipeline::BindPoint;
use crate::objects::shader::PipelineCache;
use crate::report::{Ensured, Result};
use ash::vk::{self, Handle, PipelineCreateFlags2KHR as Flags};
use mofette_registry::Feature;
use mofette_registry::values::PIPELINE_CREATE_FLAGS;
use std::sync::Arc;

pub const PIPELINES: [&str; 2] = ["VkGraphicsPipelineCreateInfo", "VkComputePipelineCreateInfo"];

const CACHE_CONTROLS: Flags =
    Flags::from_raw(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED.as_raw() | Flags::EARLY_RETURN_ON_FAILURE.as_raw());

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
    // A compute pipeline always needs one, so its implicit rules have seen to that.
    if layout.is_none() {
        rules! { call, ["VkGraphicsPipelineCreateInfo"], [];
            refuse "layout-06602" if true => "layout {}", call.flaw(handle);
        }
    }
    layout.ensured()
}

/// For the structure's own flags, which count only if no others are chained.
pub fn own_flags(call: &Call, flags: Flags) {
    // Those that need a feature are reported with that feature.
    let bits = (flags & !(Flags::LIBRARY | CACHE_CONTROLS)).as_raw();
    let unknown = bits & !PIPELINE_CREATE_FLAGS.known();
    let disabled = PIPELINE_CREATE_FLAGS.first_not_enabled(bits, call.api_version(), |extension| call.has(extension));
    let flaw = match disabled {
        Some(bit) => Some(format!("{}, but {} is not enabled", bit.name, bit.extension)),
        None => (unknown != 0).then(|| format!("the bits {unknown:#x}, which mean nothing")),
    };
    rules! { call, PIPELINES, [];
        report "None-09497" if flaw.is_some() => "flags has {}", flaw.unwrap_or_default();
    }
}

pub fn create(call: &Call, common: &PipelineCommon) -> Result<()> {
    let flags = common.flags;
    match common.bind_point {
        BindPoint::Graphics => graphics_flags(call, flags),
        BindPoint::Compute => compute_flags(call, flags)?,
    }
    let controls = flags & CACHE_CONTROLS;
    rules! { call, PIPELINES, [];
        report "pipelineCreationCacheControl-02878"
            if !controls.is_empty() && !call.has(Feature::PipelineCreationCacheControl)
            => "{controls:?} needs the feature pipelineCreationCacheControl";
    }
    Ok(())
}

fn graphics_flags(call: &Call, flags: Flags) {
    rules! { call, ["VkGraphicsPipelineCreateInfo"], [];
        report "graphicsPipelineLibrary-06606"
            if flags.contains(Flags::LIBRARY) && !call.has(Feature::GraphicsPipelineLibrary)
            => "LIBRARY needs the feature graphicsPipelineLibrary";
        report "flags-00764" if flags.contains(Flags::DISPATCH_BASE) => "DISPATCH_BASE is for compute pipelines";
    }
}

fn compute_flags(call: &Call, flags: Flags) -> Result<()> {
    rules! { call, ["VkComputePipelineCreateInfo"], [];
        refuse "shaderEnqueue-09177" if flags.contains(Flags::LIBRARY) => "a compute pipeline cannot be a library";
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
    rules! { call, PIPELINES, [];
        report "flags-07984" if index == -1 && base.is_none()
            => "basePipelineIndex is -1, and basePipelineHandle is no pipeline of the same kind";
        report "flags-07985" if !has_handle && index != -1 && index as usize >= count
            => "basePipelineIndex is {index}, but the call creates {count} pipelines";
        report "flags-07986" if has_handle && index != -1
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
