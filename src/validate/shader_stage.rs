//! Rules for one stage of a pipeline.

use crate::call::Call;
use crate::input::In;
use crate::objects::descriptor::{Binding, PipelineLayout, is_uniform};
use crate::report::{Ensured, Result};
use ash::vk::{self, DescriptorType as Type, PipelineShaderStageCreateFlags as Flags, ShaderStageFlags as Stages};
use mofette_registry::Feature;
use mofette_shader::spirv::{BuiltIn, Capability};
use mofette_shader::{DescriptorKind as Kind, DescriptorUse, Module, Reflection, Slot, Stage, Varying};
use std::collections::BTreeMap;

type StageInfo<'a> = In<vk::PipelineShaderStageCreateInfo<'a>>;

pub fn stage(call: &Call, info: &StageInfo) -> Result<Stage> {
    let stages =
        [(Stages::VERTEX, Stage::Vertex), (Stages::FRAGMENT, Stage::Fragment), (Stages::COMPUTE, Stage::Compute)];
    let (bit, flags) = (info.stage, info.flags);
    let stage = stages.into_iter().find(|(own, _)| *own == bit).map(|(_, stage)| stage);
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        refuse "stage-00704" if bit == Stages::GEOMETRY => "a geometry stage needs the feature geometryShader";
        refuse "stage-00705" if bit == Stages::TESSELLATION_CONTROL || bit == Stages::TESSELLATION_EVALUATION
            => "a tessellation stage needs the feature tessellationShader";
        refuse "stage-parameter" if stage.is_none() => "stage is {bit:?}, which needs an extension that the device lacks";
        report "flags-02784" if flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE) && !call.has(Feature::SubgroupSizeControl)
            => "ALLOW_VARYING_SUBGROUP_SIZE needs the feature subgroupSizeControl";
        report "flags-02785" if flags.contains(Flags::REQUIRE_FULL_SUBGROUPS) && !call.has(Feature::ComputeFullSubgroups)
            => "REQUIRE_FULL_SUBGROUPS needs the feature computeFullSubgroups";
    }
    stage.ensured()
}

pub fn module(call: &Call, handle: vk::ShaderModule, has_code: bool) -> Result<()> {
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        refuse "module-06716" if !has_code => "module {}", call.flaw(handle);
        report "module-06716" if vk::Handle::is_null(handle) && !call.has(Feature::Maintenance5) && !call.has(Feature::GraphicsPipelineLibrary)
            => "code in a chained VkShaderModuleCreateInfo needs the feature maintenance5";
    }
    Ok(())
}

pub fn entry_point<'a>(call: &Call, module: &'a Module, info: &StageInfo, stage: Stage) -> Result<&'a str> {
    let names = module.entry_points().iter().filter(|entry| entry.model == stage.model()).map(|entry| &*entry.name);
    let found = names.clone().find(|name| name.as_bytes() == info.name().to_bytes());
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        refuse "pName-00707" if found.is_none()
            => "pName is {:?}, but the module's entry points for {:?} are {:?}", info.name(), info.stage, names.collect::<Vec<_>>();
    }
    found.ensured()
}

/// Gives the values for the constants that the module has, sorted by id.
pub fn specialization<'a>(
    call: &Call,
    module: &Module,
    info: Option<&'a In<vk::SpecializationInfo>>,
) -> Result<Vec<(u32, &'a [u8])>> {
    let Some(info) = info else { return Ok(Vec::new()) };
    let sizes: BTreeMap<_, _> = module.spec_constants().iter().map(|it| (it.id, it.bytes as usize)).collect();
    let (call, data, mut values) = (&call.field("pSpecializationInfo"), info.data(), BTreeMap::new());
    for (index, &vk::SpecializationMapEntry { constant_id: id, offset, size }) in info.map_entries().iter().enumerate()
    {
        let (offset, total, declared) = (offset as usize, data.len(), sizes.get(&id).copied().unwrap_or(size));
        rules! { call.element("pMapEntries", index), ["VkSpecializationInfo"], [];
            refuse "offset-00773" if offset >= total => "offset is {offset}, but dataSize is {total}";
            refuse "pMapEntries-00774" if size > total - offset => "{size} bytes from offset {offset} exceed dataSize, which is {total}";
            report "constantID-04911" if values.insert(id, &data[offset..][..size]).is_some() => "constant {id} has an earlier entry";
            report "VkSpecializationMapEntry-constantID-00776" if size != declared => "size is {size}, but constant {id} has {declared} bytes";
        }
    }
    Ok(values.into_iter().filter(|(id, _)| sizes.contains_key(id)).collect())
}

/// Gives the size to compile for.
pub fn subgroup_size(call: &Call, info: &StageInfo) -> Result<u32> {
    let limits = call.limits();
    let Some(required) = info.next::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo>() else {
        return Ok(limits.subgroup_size);
    };
    let (size, least, most) = (required.required_subgroup_size, limits.min_subgroup_size, limits.max_subgroup_size);
    rules! { call, ["VkPipelineShaderStageRequiredSubgroupSizeCreateInfo"], [];
        refuse "requiredSubgroupSize-02760" if !size.is_power_of_two() => "requiredSubgroupSize is {size}, not a power of two";
        refuse "requiredSubgroupSize-02761" if size < least => "requiredSubgroupSize is {size}, but minSubgroupSize is {least}";
        refuse "requiredSubgroupSize-02762" if size > most => "requiredSubgroupSize is {size}, but maxSubgroupSize is {most}";
        report "VkPipelineShaderStageCreateInfo-pNext-02754" if info.flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE)
            => "a required subgroup size excludes ALLOW_VARYING_SUBGROUP_SIZE";
        report "VkPipelineShaderStageCreateInfo-pNext-02755"
            if !call.has(Feature::SubgroupSizeControl) || !limits.required_subgroup_size_stages.contains(info.stage)
            => "a required subgroup size needs the feature subgroupSizeControl, and one of the stages {:?}", limits.required_subgroup_size_stages;
    }
    Ok(size)
}

/// The compiled entry point against limits and features.
pub fn program(call: &Call, info: &StageInfo, module: &Module, reflection: &Reflection, subgroup_size: u32) {
    if info.stage == Stages::COMPUTE {
        workgroup(call, info, reflection, subgroup_size);
    }
    let length = |built_in: BuiltIn| {
        let count = |words: &[Varying]| {
            words.iter().filter(|it| matches!(it.slot, Slot::BuiltIn(own, _) if own == built_in)).count()
        };
        count(&reflection.declared_inputs).max(count(&reflection.declared_outputs)) as u32
    };
    let [clip, cull, mask] = [BuiltIn::ClipDistance, BuiltIn::CullDistance, BuiltIn::SampleMask].map(length);
    let limits = call.limits();
    // Compilers declare both arrays with one element where neither is used.
    let exceeds = |count: u32, limit: u32| count > limit.max(2);
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        report "maxClipDistances-00708" if exceeds(clip, limits.max_clip_distances)
            => "the shader has {clip} clip distances, but maxClipDistances is {}", limits.max_clip_distances;
        report "maxCullDistances-00709" if exceeds(cull, limits.max_cull_distances)
            => "the shader has {cull} cull distances, but maxCullDistances is {}", limits.max_cull_distances;
        report "maxCombinedClipAndCullDistances-00710" if clip > 1 && cull > 1 && clip + cull > limits.max_combined_clip_and_cull_distances
            => "the shader has {clip} clip and {cull} cull distances, but maxCombinedClipAndCullDistances is {}", limits.max_combined_clip_and_cull_distances;
        report "maxSampleMaskWords-00711" if mask > limits.max_sample_mask_words
            => "the sample mask has {mask} words, but maxSampleMaskWords is {}", limits.max_sample_mask_words;
    }
    let written = reflection.descriptors.iter().find(|variable| variable.written).map(|variable| &*variable.name);
    let is_subgroup =
        |it: &Capability| (Capability::GroupNonUniformVote..=Capability::GroupNonUniformQuad).contains(it);
    let uses_subgroups = module.entry_points().len() == 1 && module.capabilities().iter().any(is_subgroup);
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [];
        report "NonWritable-06340" if info.stage == Stages::FRAGMENT && written.is_some() && !call.has(Feature::FragmentStoresAndAtomics)
            => "writing to {:?} needs the feature fragmentStoresAndAtomics", written.unwrap_or_default();
        report "NonWritable-06341" if info.stage == Stages::VERTEX && written.is_some() && !call.has(Feature::VertexPipelineStoresAndAtomics)
            => "writing to {:?} needs the feature vertexPipelineStoresAndAtomics", written.unwrap_or_default();
        report "None-06343" if uses_subgroups && !limits.subgroup_supported_stages.contains(info.stage)
            => "the shader has subgroup operations, but subgroupSupportedStages is {:?}", limits.subgroup_supported_stages;
    }
}

fn workgroup(call: &Call, info: &StageInfo, reflection: &Reflection, subgroup_size: u32) {
    let (limits, [x, y, z], shared) = (call.limits(), reflection.workgroup_size, reflection.workgroup_bytes);
    let (limit, invocations) = (limits.max_compute_work_group_size, x * y * z);
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [];
        report "x-06429" if x > limit[0] => "the workgroup's size in x is {x}, but maxComputeWorkGroupSize is {limit:?}";
        report "y-06430" if y > limit[1] => "the workgroup's size in y is {y}, but maxComputeWorkGroupSize is {limit:?}";
        report "z-06431" if z > limit[2] => "the workgroup's size in z is {z}, but maxComputeWorkGroupSize is {limit:?}";
        report "x-06432" if invocations > limits.max_compute_work_group_invocations
            => "a workgroup has {invocations} invocations, but maxComputeWorkGroupInvocations is {}", limits.max_compute_work_group_invocations;
        report "Workgroup-06530" if shared > limits.max_compute_shared_memory_size
            => "the shader has {shared} bytes of workgroup memory, but maxComputeSharedMemorySize is {}", limits.max_compute_shared_memory_size;
    }
    let is_required = info.next::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo>().is_some();
    let (is_full, may_vary) =
        (info.flags.contains(Flags::REQUIRE_FULL_SUBGROUPS), info.flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE));
    let is_ragged = is_full && !x.is_multiple_of(subgroup_size);
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        report "pNext-02756" if is_required && invocations.div_ceil(subgroup_size) > limits.max_compute_workgroup_subgroups
            => "{invocations} invocations in subgroups of {subgroup_size} exceed maxComputeWorkgroupSubgroups, which is {}", limits.max_compute_workgroup_subgroups;
        report "pNext-02757" if is_ragged && is_required => "full subgroups of the required {subgroup_size} do not divide the workgroup's {x} in x";
        report "flags-02758" if is_full && may_vary && !x.is_multiple_of(limits.max_subgroup_size)
            => "full subgroups of up to {} do not divide the workgroup's {x} in x", limits.max_subgroup_size;
        report "flags-02759" if is_ragged && !is_required && !may_vary => "full subgroups of {subgroup_size} do not divide the workgroup's {x} in x";
    }
}

/// The layout as a whole against one stage.
pub fn layout(call: &Call, layout: &PipelineLayout, stage: Stages, reflection: &Reflection) {
    let is_resource =
        |binding: &Binding| binding.stages.contains(stage) && binding.kind != Type::SAMPLER && !binding.is_inline();
    let ([resources, _], limit) =
        (super::pipeline_layout::count(&layout.sets, is_resource), call.limits().max_per_stage_resources);
    // Members that the shader leaves alone may lie outside the range, so only a clear miss is certain.
    let block = reflection.push_constants.clone().unwrap_or_default();
    let meets = |it: &vk::PushConstantRange| {
        it.stage_flags.contains(stage) && it.offset < block.end && block.start < it.offset + it.size
    };
    rules! { call, [], [layout];
        report "VkComputePipelineCreateInfo-layout-01687|VkGraphicsPipelineCreateInfo-layout-01688" if resources > limit.into()
            => "the layout gives the stage {resources} resources, but maxPerStageResources is {limit}";
        report "VkComputePipelineCreateInfo-layout-00703|VkGraphicsPipelineCreateInfo-layout-00756"
            if !block.is_empty() && !layout.push_ranges.iter().any(meets)
            => "the shader uses push constants in bytes {block:?}, but the layout has none there for {stage:?}";
    }
}

/// Gives the binding that can serve a variable of the shader.
pub fn variable<'a>(
    call: &Call,
    layout: &'a PipelineLayout,
    stage: Stages,
    variable: &DescriptorUse,
) -> Option<&'a Binding> {
    let DescriptorUse { set, binding: number, count, kind, name, .. } = variable;
    let binding = layout.binding(*set, *number).filter(|binding| binding.count > 0);
    let flaw = match binding {
        None => Some("has no descriptors there".to_owned()),
        Some(binding) if !serves(binding.kind, variable) => {
            Some(format!("has descriptors of type {:?} there", binding.kind))
        }
        Some(binding) if !binding.stages.contains(stage) => {
            Some(format!("has it for {:?}, without {stage:?}", binding.stages))
        }
        Some(binding) => (count.unwrap_or(1) > binding.descriptors(binding.count))
            .then(|| format!("has {} of the {} elements", binding.descriptors(binding.count), count.unwrap_or(1))),
    };
    rules! { call, [], [layout];
        report "VkComputePipelineCreateInfo-layout-00703|VkGraphicsPipelineCreateInfo-layout-00756" if flaw.is_some()
            => "the shader uses the {kind:?} {name:?} at set {set}, binding {number}, but the layout {}", flaw.unwrap_or_default();
    }
    binding.filter(|binding| serves(binding.kind, variable))
}

fn serves(kind: Type, variable: &DescriptorUse) -> bool {
    match variable.kind {
        Kind::Sampler => matches!(kind, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER),
        Kind::CombinedImageSampler => kind == Type::COMBINED_IMAGE_SAMPLER,
        Kind::SampledImage => matches!(kind, Type::SAMPLED_IMAGE | Type::COMBINED_IMAGE_SAMPLER),
        Kind::StorageImage => kind == Type::STORAGE_IMAGE,
        Kind::UniformTexelBuffer => kind == Type::UNIFORM_TEXEL_BUFFER,
        Kind::StorageTexelBuffer => kind == Type::STORAGE_TEXEL_BUFFER,
        Kind::UniformBuffer => is_uniform(kind) && !variable.written,
        Kind::StorageBuffer => matches!(kind, Type::STORAGE_BUFFER | Type::STORAGE_BUFFER_DYNAMIC),
        Kind::InputAttachment { .. } => kind == Type::INPUT_ATTACHMENT,
    }
}
