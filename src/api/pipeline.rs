//! Shader modules, pipeline caches, and the creation of pipelines.

use super::outputs;
use crate::api::pipeline_builder::PipelineBuilder;
use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed};
use crate::input::{Enumeration, In};
use crate::objects::pipeline::{BindPoint, Pipeline, PipelineKind};
use crate::objects::shader::{PipelineCache, ShaderModule};
use crate::report::{Finding, Result};
use crate::validate::pipeline::{self as rules, PipelineCommon};
use crate::validate::shader_module;
use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use std::sync::Arc;
use std::time::Instant;

pub fn create_shader_module(
    call: &Call,
    device: &Device,
    info: &In<vk::ShaderModuleCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::ShaderModule,
) -> Result<()> {
    let code = shader_module::parse(&call.field("pCreateInfo"), info)?;
    *handle = device.create(call, allocator, |base| Ok(ShaderModule { base, code }))?.handle();
    Ok(())
}

pub fn create_pipeline_cache(
    call: &Call,
    device: &Device,
    info: &In<vk::PipelineCacheCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::PipelineCache,
) -> Result<()> {
    rules::create_cache(call, info.flags);
    let blob = info.initial_data();
    let known = if blob.is_empty() { Ok(&[][..]) } else { PipelineCache::read(call.limits(), blob) };
    let cache =
        device.create(call, allocator, |base| Ok(PipelineCache::new(base, info.flags, known.unwrap_or_default())))?;
    if let Err(reason) = known {
        let text = format_args!("the initial data is ignored, as {reason}");
        call.report(Finding::info("MOFETTE-pipeline-cache-ignored"), &[&cache.base], text);
    }
    *handle = cache.handle();
    Ok(())
}

pub fn get_pipeline_cache_data(
    call: &Call,
    _: &Device,
    cache: &PipelineCache,
    data: Enumeration<u8>,
) -> Result<vk::Result> {
    let (blob, is_whole) = cache.write(call.limits(), data.capacity().unwrap_or(usize::MAX));
    let _ = data.fill(blob);
    Ok(if is_whole { vk::Result::SUCCESS } else { vk::Result::INCOMPLETE })
}

pub fn merge_pipeline_caches(
    call: &Call,
    _: &Device,
    target: &PipelineCache,
    sources: &[vk::PipelineCache],
) -> Result<()> {
    rules::merge_caches(call, target, sources);
    sources.iter().try_for_each(|source| call.get(*source).map(|source| target.merge(&source)))
}

pub fn create_compute_pipelines(
    call: &Call,
    device: &Device,
    cache: Option<&Arc<PipelineCache>>,
    infos: &[In<vk::ComputePipelineCreateInfo>],
    allocator: Option<Allocator>,
    handles: &mut [vk::Pipeline],
) -> Result<vk::Result> {
    create_pipelines(call, device, cache, infos, allocator, handles, |call, info, builder| {
        rules::compute_stage(call, info.stage().stage)?;
        builder.stage(&call.field("stage"), info.stage()).map(|shader| PipelineKind::Compute(shader.program))
    })
}

/// The structure that describes a kind of pipeline.
pub trait PipelineInfo: vk::TaggedStructure {
    fn common(&self) -> PipelineCommon;
}

impl PipelineInfo for vk::ComputePipelineCreateInfo<'_> {
    fn common(&self) -> PipelineCommon {
        PipelineCommon {
            bind_point: BindPoint::Compute,
            flags: widened(self.flags),
            layout: self.layout,
            base: self.base_pipeline_handle,
            base_index: self.base_pipeline_index,
            stage_count: 1,
        }
    }
}

impl PipelineInfo for vk::GraphicsPipelineCreateInfo<'_> {
    fn common(&self) -> PipelineCommon {
        PipelineCommon {
            bind_point: BindPoint::Graphics,
            flags: widened(self.flags),
            layout: self.layout,
            base: self.base_pipeline_handle,
            base_index: self.base_pipeline_index,
            stage_count: self.stage_count,
        }
    }
}

/// Each flag has the same bit in both types.
fn widened(flags: vk::PipelineCreateFlags) -> Flags {
    Flags::from_raw(flags.as_raw().into())
}

/// Does all that the kinds of pipeline share. `build` compiles the stages, in their order.
pub fn create_pipelines<T: PipelineInfo>(
    call: &Call,
    device: &Device,
    cache: Option<&Arc<PipelineCache>>,
    infos: &[In<T>],
    allocator: Option<Allocator>,
    handles: &mut [vk::Pipeline],
    build: impl Fn(&Call, &In<T>, &mut PipelineBuilder) -> Result<PipelineKind>,
) -> Result<vk::Result> {
    let _claim = cache.filter(|cache| cache.is_externally_synchronised).map(|cache| call.claim(&cache.base));
    let mut result = vk::Result::SUCCESS;
    let mut earlier = Vec::with_capacity(infos.len());
    for (index, (info, handle)) in infos.iter().zip(handles).enumerate() {
        let call = &call.element("pCreateInfos", index);
        let start = Instant::now();
        let mut common = info.common();
        // The spec's VkPipelineCreateFlags2CreateInfo: its flags replace the others, even if they are 0.
        match info.next::<vk::PipelineCreateFlags2CreateInfoKHR>() {
            Some(wide) => common.flags = wide.flags,
            None => rules::own_flags(call, common.flags),
        }
        let mut create = || {
            let feedback = feedback_targets(call, info.next(), &common)?;
            rules::derivative(call, &common, &earlier, infos.len());
            rules::create(call, &common)?;
            let mut builder = PipelineBuilder::new(
                common.layout,
                cache.map(|cache| &**cache),
                common.flags,
                device.instance.settings.simd,
            );
            let kind = build(call, info, &mut builder)?;
            if let Some(targets) = feedback {
                *targets.whole = builder.whole_feedback(start);
                targets.stages.iter_mut().zip(builder.stage_feedback()).for_each(|(target, stage)| *target = *stage);
            }
            let interface = builder.finish();
            *handle = device
                .create(call, allocator, |base| Ok(Pipeline { base, flags: common.flags, kind, interface }))?
                .handle();
            Ok(())
        };
        let outcome: Result<()> = create();
        earlier.push(common.flags);
        if let Err(failure) = outcome {
            // The first error counts, and outranks the news that a pipeline would have to be compiled.
            let failure = call.settle(failure);
            result = if result.as_raw() < 0 { result } else { failure };
            if common.flags.contains(Flags::EARLY_RETURN_ON_FAILURE) {
                break;
            }
        }
    }
    Ok(result)
}

struct FeedbackTargets<'a> {
    whole: &'a mut vk::PipelineCreationFeedback,
    stages: &'a mut [vk::PipelineCreationFeedback],
}

/// They start out as not valid, which is what a failure leaves in them.
fn feedback_targets<'a>(
    call: &Call,
    info: Option<&'a In<vk::PipelineCreationFeedbackCreateInfo>>,
    common: &PipelineCommon,
) -> Result<Option<FeedbackTargets<'a>>> {
    let Some(info) = info else { return Ok(None) };
    let count = info.pipeline_stage_creation_feedback_count;
    rules::feedback(call, count, common.stage_count)?;
    let call = &call.within("VkPipelineCreationFeedbackCreateInfo");
    let first = info.p_pipeline_stage_creation_feedbacks;
    // SAFETY: the application lends it for writing.
    let whole = unsafe { outputs::value(&call.field("pPipelineCreationFeedback"), info.p_pipeline_creation_feedback) }?;
    // SAFETY: likewise.
    let stages = unsafe { outputs::values(&call.field("pPipelineStageCreationFeedbacks"), first, count as usize) }?;
    *whole = Default::default();
    stages.fill(Default::default());
    Ok(Some(FeedbackTargets { whole, stages }))
}
