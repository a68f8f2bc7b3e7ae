//! Rules for one stage of a pipeline.

use crate::call::Call;
use crate::input::In;
use crate::objects::shader::stage_from_vulkan;
use crate::report::{Ensured, Finding, Result};
use ash::vk::{self, PipelineShaderStageCreateFlags as Flags, ShaderStageFlags as Stages};
use mofette_registry::Feature;
use mofette_shader::spirv::{BuiltIn, Capability};
use mofette_shader::{Module, Options, Reflection, Slot, Stage, Varying};
use std::collections::BTreeMap;

type StageInfo<'a> = In<vk::PipelineShaderStageCreateInfo<'a>>;

pub fn stage(call: &Call, info: &StageInfo) -> Result<Stage> {
    let bit = info.stage;
    let flags = info.flags;
    let stage = stage_from_vulkan(bit);
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        refuse "stage-00704" if bit == Stages::GEOMETRY => "a geometry stage needs the feature geometryShader";
        refuse "stage-00705" if bit == Stages::TESSELLATION_CONTROL || bit == Stages::TESSELLATION_EVALUATION
            => "a tessellation stage needs the feature tessellationShader";
        refuse "stage-parameter" if stage.is_none()
            => "stage is {bit:?}, which needs an extension that the device lacks";
        report "flags-02784"
            if flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE) && !call.has(Feature::SubgroupSizeControl)
            => "ALLOW_VARYING_SUBGROUP_SIZE needs the feature subgroupSizeControl";
        report "flags-02785"
            if flags.contains(Flags::REQUIRE_FULL_SUBGROUPS) && !call.has(Feature::ComputeFullSubgroups)
            => "REQUIRE_FULL_SUBGROUPS needs the feature computeFullSubgroups";
    }
    stage.ensured()
}

pub fn module(call: &Call, handle: vk::ShaderModule, has_code: bool) -> Result<()> {
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        refuse "stage-06845" if !has_code => "module {}", call.flaw(handle);
        report "stage-08771"
            if vk::Handle::is_null(handle) && !call.has(Feature::Maintenance5)
                && !call.has(Feature::GraphicsPipelineLibrary)
            => "code in a chained VkShaderModuleCreateInfo needs the feature maintenance5";
    }
    Ok(())
}

pub fn entry_point<'a>(call: &Call, module: &'a Module, info: &StageInfo, stage: Stage) -> Result<&'a str> {
    let names = module.entry_points().iter().filter(|entry| entry.model == stage.model()).map(|entry| &*entry.name);
    let found = names.clone().find(|name| name.as_bytes() == info.name().to_bytes());
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        refuse "pName-00707" if found.is_none()
            => "pName is {:?}, but the module's entry points for {:?} are {:?}",
                info.name(), info.stage, names.collect::<Vec<_>>();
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
    let call = &call.field("pSpecializationInfo");
    let data = info.data();
    let mut values = BTreeMap::new();
    for (index, &vk::SpecializationMapEntry { constant_id: id, offset, size }) in info.map_entries().iter().enumerate()
    {
        let offset = offset as usize;
        let total = data.len();
        let declared = sizes.get(&id).copied().unwrap_or(size);
        rules! { call.element("pMapEntries", index), ["VkSpecializationInfo"], [];
            refuse "offset-00773" if offset >= total => "offset is {offset}, but dataSize is {total}";
            refuse "pMapEntries-00774" if size > total - offset
                => "{size} bytes from offset {offset} exceed dataSize, which is {total}";
            report "constantID-04911" if values.insert(id, &data[offset..][..size]).is_some()
                => "constant {id} has an earlier entry";
            report "VkSpecializationMapEntry-constantID-00776" if size != declared
                => "size is {size}, but constant {id} has {declared} bytes";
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
    let size = required.required_subgroup_size;
    let least = limits.min_subgroup_size;
    let most = limits.max_subgroup_size;
    const REQUIRED: &str = "VkPipelineShaderStageRequiredSubgroupSizeCreateInfo";
    rules! { call.within(REQUIRED), [REQUIRED], [];
        refuse "requiredSubgroupSize-02760" if !size.is_power_of_two()
            => "requiredSubgroupSize is {size}, not a power of two";
        refuse "requiredSubgroupSize-02761" if size < least
            => "requiredSubgroupSize is {size}, but minSubgroupSize is {least}";
        refuse "requiredSubgroupSize-02762" if size > most
            => "requiredSubgroupSize is {size}, but maxSubgroupSize is {most}";
        report "VkPipelineShaderStageCreateInfo-pNext-02754" if info.flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE)
            => "a required subgroup size excludes ALLOW_VARYING_SUBGROUP_SIZE";
        report "VkPipelineShaderStageCreateInfo-pNext-02755"
            if !call.has(Feature::SubgroupSizeControl) || !limits.required_subgroup_size_stages.contains(info.stage)
            => "a required subgroup size needs the feature subgroupSizeControl, and one of the stages {:?}",
                limits.required_subgroup_size_stages;
    }
    Ok(size)
}

/// The compiled entry point against limits and features.
pub fn program(call: &Call, info: &StageInfo, module: &Module, reflection: &Reflection, options: &Options) {
    match options.stage {
        Stage::Vertex => vertex_stores(call, reflection),
        Stage::Fragment => fragment_stores(call, reflection),
        Stage::Compute => workgroup(call, info, reflection, options.subgroup_size),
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
        report "maxCombinedClipAndCullDistances-00710"
            if clip > 1 && cull > 1 && clip + cull > limits.max_combined_clip_and_cull_distances
            => "the shader has {clip} clip and {cull} cull distances, but maxCombinedClipAndCullDistances is {}",
                limits.max_combined_clip_and_cull_distances;
        report "maxSampleMaskWords-00711" if mask > limits.max_sample_mask_words
            => "the sample mask has {mask} words, but maxSampleMaskWords is {}", limits.max_sample_mask_words;
    }

    let is_subgroup =
        |it: &Capability| (Capability::GroupNonUniformVote..=Capability::GroupNonUniformQuad).contains(it);
    let uses_subgroups = module.entry_points().len() == 1 && module.capabilities().iter().any(is_subgroup);
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [];
        report "None-06343" if uses_subgroups && !limits.subgroup_supported_stages.contains(info.stage)
            => "the shader has subgroup operations, but subgroupSupportedStages is {:?}",
                limits.subgroup_supported_stages;
    }
}

/// The name of a descriptor that the shader writes through.
fn first_written(reflection: &Reflection) -> Option<&str> {
    reflection.descriptors.iter().find(|variable| variable.written).map(|variable| &*variable.name)
}

fn vertex_stores(call: &Call, reflection: &Reflection) {
    let Some(name) = first_written(reflection) else { return };
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [];
        report "NonWritable-06341" if !call.has(Feature::VertexPipelineStoresAndAtomics)
            => "writing to {name:?} needs the feature vertexPipelineStoresAndAtomics";
    }
}

fn fragment_stores(call: &Call, reflection: &Reflection) {
    let Some(name) = first_written(reflection) else { return };
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [];
        report "NonWritable-06340" if !call.has(Feature::FragmentStoresAndAtomics)
            => "writing to {name:?} needs the feature fragmentStoresAndAtomics";
    }
}

fn workgroup(call: &Call, info: &StageInfo, reflection: &Reflection, subgroup_size: u32) {
    let limits = call.limits();
    let [x, y, z] = reflection.workgroup_size;
    let invocations = x * y * z;
    for violation in mofette_spirv::validate_workgroup([x, y, z], reflection.workgroup_bytes, limits) {
        call.report(Finding::error(violation.id), &[], format_args!("{}", violation.text));
    }
    let is_required = info.next::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo>().is_some();
    let is_full = info.flags.contains(Flags::REQUIRE_FULL_SUBGROUPS);
    let may_vary = info.flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE);
    let is_ragged = is_full && !x.is_multiple_of(subgroup_size);
    rules! { call, ["VkPipelineShaderStageCreateInfo"], [];
        report "pNext-02756"
            if is_required && invocations.div_ceil(subgroup_size) > limits.max_compute_workgroup_subgroups
            => "{invocations} invocations in subgroups of {subgroup_size} exceed maxComputeWorkgroupSubgroups, \
                which is {}",
                limits.max_compute_workgroup_subgroups;
        report "pNext-02757" if is_ragged && is_required
            => "full subgroups of the required {subgroup_size} do not divide the workgroup's {x} in x";
        report "flags-02758" if is_full && may_vary && !x.is_multiple_of(limits.max_subgroup_size)
            => "full subgroups of up to {} do not divide the workgroup's {x} in x", limits.max_subgroup_size;
        report "flags-02759" if is_ragged && !is_required && !may_vary
            => "full subgroups of {subgroup_size} do not divide the workgroup's {x} in x";
    }
}
