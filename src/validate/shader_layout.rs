//! Rules for how a shader fits its pipeline layout.

use super::pipeline::PIPELINES;
use super::pipeline_layout::count;
use crate::call::Call;
use crate::objects::descriptor::{DescriptorType as Type, LayoutBinding, PipelineLayout};
use crate::objects::shader::stage_flag;
use mofette_shader::{DescriptorKind as Kind, DescriptorUse, Reflection, Stage};

/// The layout as a whole against one stage.
pub fn whole(call: &Call, layout: &PipelineLayout, stage: Stage, reflection: &Reflection) {
    let stage = stage_flag(stage);
    let is_resource = |binding: &LayoutBinding| {
        binding.stages.contains(stage) && binding.kind != Type::Sampler && !binding.is_inline()
    };
    let resources = count(&layout.sets, is_resource).plain;
    let limit = call.limits().max_per_stage_resources;
    let block = reflection.push_constants.clone().unwrap_or_default();
    let ranges = layout.push_ranges.iter().filter(|range| range.stage_flags.contains(stage));
    let has_range = ranges.clone().next().is_some();
    // The spec's "Push Constant Interface" lets unused members lie outside the range, so only a clear miss is certain.
    let meets_range = ranges.clone().any(|range| range.offset < block.end && block.start < range.offset + range.size);
    rules! { call, PIPELINES, [layout];
        report "VkComputePipelineCreateInfo-layout-01687 | VkGraphicsPipelineCreateInfo-layout-01688"
            if resources > limit.into()
            => "the layout gives the stage {resources} resources, but maxPerStageResources is {limit}";
        report "layout-07987" if !block.is_empty() && !has_range
            => "the shader uses push constants in bytes {block:?}, but the layout has none for {stage:?}";
        report "layout-10069" if !block.is_empty() && has_range && !meets_range
            => "the shader uses push constants in bytes {block:?}, but the layout has none there for {stage:?}";
    }
}

/// Gives the binding that can serve a variable of the shader.
pub fn variable<'a>(
    call: &Call,
    layout: &'a PipelineLayout,
    stage: Stage,
    variable: &DescriptorUse,
) -> Option<&'a LayoutBinding> {
    let stage = stage_flag(stage);
    let DescriptorUse { set, binding: number, kind, name, .. } = variable;
    let used = format_args!("the shader uses the {kind:?} {name:?} at set {set}, binding {number}");
    let binding = layout.binding(*set, *number).filter(|binding| binding.count > 0);
    rules! { call, PIPELINES, [layout];
        report "layout-07988" if binding.is_none() => "{used}, but the layout has no descriptors there";
    }
    let binding = binding?;
    let fits = serves(binding.kind, variable);
    let available = binding.descriptors(binding.count);
    let needed = variable.count.unwrap_or(1);
    rules! { call, PIPELINES, [layout];
        report "layout-07990" if !fits => "{used}, but the layout has descriptors of type {:?} there", binding.kind;
        report "layout-07988" if !binding.stages.contains(stage)
            => "{used}, but the layout has it for {:?}, without {stage:?}", binding.stages;
        report "layout-07991" if fits && needed > available
            => "{used}, but the layout has {available} of the {needed} elements";
    }
    fits.then_some(binding)
}

fn serves(kind: Type, variable: &DescriptorUse) -> bool {
    match variable.kind {
        Kind::Sampler => matches!(kind, Type::Sampler | Type::CombinedImageSampler),
        Kind::CombinedImageSampler => kind == Type::CombinedImageSampler,
        Kind::SampledImage => matches!(kind, Type::SampledImage | Type::CombinedImageSampler),
        Kind::StorageImage => kind == Type::StorageImage,
        Kind::UniformTexelBuffer => kind == Type::UniformTexelBuffer,
        Kind::StorageTexelBuffer => kind == Type::StorageTexelBuffer,
        Kind::UniformBuffer => kind.is_uniform() && !variable.written,
        Kind::StorageBuffer => matches!(kind, Type::StorageBuffer | Type::StorageBufferDynamic),
        Kind::InputAttachment { .. } => kind == Type::InputAttachment,
    }
}
