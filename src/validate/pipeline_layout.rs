//! Rules for pipeline layouts.

use crate::call::Call;
use crate::objects::descriptor::{DescriptorType as Type, LayoutBinding, SetLayout};
use crate::objects::shader::{stage_flag, stages};
use crate::report::Result;
use ash::vk::{self, ShaderStageFlags as Stages};
use mofette_registry::Feature;
use std::sync::Arc;

const SAMPLERS: &[Type] = &[Type::Sampler, Type::CombinedImageSampler];
const UNIFORM: &[Type] = &[Type::UniformBuffer];
const DYNAMIC_UNIFORM: &[Type] = &[Type::UniformBufferDynamic];
const ANY_UNIFORM: &[Type] = &[Type::UniformBuffer, Type::UniformBufferDynamic];
const STORAGE: &[Type] = &[Type::StorageBuffer];
const DYNAMIC_STORAGE: &[Type] = &[Type::StorageBufferDynamic];
const ANY_STORAGE: &[Type] = &[Type::StorageBuffer, Type::StorageBufferDynamic];
const SAMPLED: &[Type] = &[Type::CombinedImageSampler, Type::SampledImage, Type::UniformTexelBuffer];
const IMAGES: &[Type] = &[Type::StorageImage, Type::StorageTexelBuffer];
const INPUTS: &[Type] = &[Type::InputAttachment];
const INLINE: &[Type] = &[Type::InlineUniformBlock];

/// Gives the set layouts.
pub fn create(
    call: &Call,
    handles: &[vk::DescriptorSetLayout],
    ranges: &[vk::PushConstantRange],
) -> Result<Vec<Option<Arc<SetLayout>>>> {
    let count = handles.len();
    let limit = call.limits().max_bound_descriptor_sets;
    let missing = handles.iter().position(|handle| vk::Handle::is_null(*handle));
    rules! { call, ["VkPipelineLayoutCreateInfo"], [];
        refuse "graphicsPipelineLibrary-06753" if missing.is_some() && !call.has(Feature::GraphicsPipelineLibrary)
            => "pSetLayouts[{}] is null, which needs the feature graphicsPipelineLibrary", missing.unwrap_or_default();
        report "setLayoutCount-00286" if count > limit as usize
            => "setLayoutCount is {count}, but maxBoundDescriptorSets is {limit}";
    }
    let mut earlier = Stages::empty();
    for (index, range) in ranges.iter().enumerate() {
        push_range(&call.element("pPushConstantRanges", index), range, earlier)?;
        earlier |= range.stage_flags;
    }
    let sets: Vec<_> = handles.iter().map(|handle| call.get_optional(*handle)).collect::<Result<_>>()?;
    let pushed = sets.iter().flatten().filter(|set| set.is_for_pushing()).count();
    rules! { call, ["VkPipelineLayoutCreateInfo"], [];
        report "pSetLayouts-00293" if pushed > 1
            => "{pushed} set layouts are for push descriptors, but only one may be";
    }
    descriptor_limits(call, &sets);
    Ok(sets)
}

fn push_range(call: &Call, range: &vk::PushConstantRange, earlier: Stages) -> Result<()> {
    let vk::PushConstantRange { stage_flags, offset, size } = *range;
    let limit = call.limits().max_push_constants_size;
    rules! { call, ["VkPushConstantRange"], [];
        refuse "offset-00294" if offset >= limit => "offset is {offset}, but maxPushConstantsSize is {limit}";
        refuse "size-00298" if size > limit - offset
            => "{size} bytes from offset {offset} exceed maxPushConstantsSize, which is {limit}";
        report "size-00296" if size == 0 => "size is 0";
        report "offset-00295" if !offset.is_multiple_of(4) => "offset is {offset}, not a multiple of 4";
        report "size-00297" if !size.is_multiple_of(4) => "size is {size}, not a multiple of 4";
        report "VkPipelineLayoutCreateInfo-pPushConstantRanges-00292" if earlier.intersects(stage_flags)
            => "an earlier range is for {:?} too", earlier & stage_flags;
    }
    Ok(())
}

#[derive(Clone, Copy, Default)]
pub struct DescriptorCounts {
    /// Without the layouts that are for update-after-bind pools.
    pub plain: u64,
    pub all: u64,
}

/// The descriptors of the bindings that count.
pub fn count(sets: &[Option<Arc<SetLayout>>], counts: impl Fn(&LayoutBinding) -> bool) -> DescriptorCounts {
    let mut total = DescriptorCounts::default();
    for set in sets.iter().flatten() {
        let counted = set.bindings.iter().filter(|binding| counts(binding));
        let more: u64 = counted.map(|binding| u64::from(binding.descriptors(binding.count))).sum();
        total.plain += if set.is_update_after_bind() { 0 } else { more };
        total.all += more;
    }
    total
}

/// An update-after-bind limit means something only on a GPU that offers the feature for its types.
fn has_late_limit(call: &Call, kinds: &[Type]) -> bool {
    let feature = match kinds[0] {
        Type::Sampler | Type::CombinedImageSampler => Feature::DescriptorBindingSampledImageUpdateAfterBind,
        Type::UniformBuffer | Type::UniformBufferDynamic => Feature::DescriptorBindingUniformBufferUpdateAfterBind,
        Type::StorageBuffer | Type::StorageBufferDynamic => Feature::DescriptorBindingStorageBufferUpdateAfterBind,
        Type::StorageImage => Feature::DescriptorBindingStorageImageUpdateAfterBind,
        Type::InlineUniformBlock => Feature::DescriptorBindingInlineUniformBlockUpdateAfterBind,
        _ => return true,
    };
    call.profile().capabilities.has(feature)
}

fn descriptor_limits(call: &Call, sets: &[Option<Arc<SetLayout>>]) {
    let in_total = |kinds: &[Type]| count(sets, |binding| kinds.contains(&binding.kind));
    let in_one_stage = |kinds: &[Type]| {
        let seen_by = |stage| count(sets, |binding| kinds.contains(&binding.kind) && binding.stages.contains(stage));
        stages().map(stage_flag).map(seen_by).fold(DescriptorCounts::default(), |most, seen| DescriptorCounts {
            plain: most.plain.max(seen.plain),
            all: most.all.max(seen.all),
        })
    };
    // Each row has a limit on ordinary layouts, and one that takes in the update-after-bind layouts too.
    macro_rules! limits {
        ($($count:ident($kinds:ident): $id:literal $limit:ident, $late_id:literal $late_limit:ident;)*) => {$(
            let DescriptorCounts { plain, all } = $count($kinds);
            let limit = call.limits().$limit;
            let late_limit = call.limits().$late_limit;
            let scope = stringify!($count);
            rules! { call, ["VkPipelineLayoutCreateInfo"], [];
                report $id if plain > limit.into()
                    => "there are {} descriptors of {:?} {}, but the limit is {}",
                        plain, $kinds, scope.replace('_', " "), limit;
                report $late_id if all > plain && all > late_limit.into() && has_late_limit(call, $kinds)
                    => "with update-after-bind layouts there are {} descriptors of {:?} {}, but the limit is {}",
                        all, $kinds, scope.replace('_', " "), late_limit;
            }
        )*};
    }
    limits! {
        in_one_stage(SAMPLERS): "descriptorType-03016" max_per_stage_descriptor_samplers,
            "descriptorType-03022" max_per_stage_descriptor_update_after_bind_samplers;
        in_one_stage(ANY_UNIFORM): "descriptorType-03017" max_per_stage_descriptor_uniform_buffers,
            "descriptorType-03023" max_per_stage_descriptor_update_after_bind_uniform_buffers;
        in_one_stage(ANY_STORAGE): "descriptorType-03018" max_per_stage_descriptor_storage_buffers,
            "descriptorType-03024" max_per_stage_descriptor_update_after_bind_storage_buffers;
        in_one_stage(SAMPLED): "descriptorType-06939" max_per_stage_descriptor_sampled_images,
            "descriptorType-03025" max_per_stage_descriptor_update_after_bind_sampled_images;
        in_one_stage(IMAGES): "descriptorType-03020" max_per_stage_descriptor_storage_images,
            "descriptorType-03026" max_per_stage_descriptor_update_after_bind_storage_images;
        in_one_stage(INPUTS): "descriptorType-03021" max_per_stage_descriptor_input_attachments,
            "descriptorType-03027" max_per_stage_descriptor_update_after_bind_input_attachments;
        in_one_stage(INLINE): "descriptorType-02214" max_per_stage_descriptor_inline_uniform_blocks,
            "descriptorType-02215" max_per_stage_descriptor_update_after_bind_inline_uniform_blocks;
        in_total(SAMPLERS): "descriptorType-03028" max_descriptor_set_samplers,
            "pSetLayouts-03036" max_descriptor_set_update_after_bind_samplers;
        in_total(UNIFORM): "descriptorType-03029" max_descriptor_set_uniform_buffers,
            "pSetLayouts-03037" max_descriptor_set_update_after_bind_uniform_buffers;
        in_total(DYNAMIC_UNIFORM): "descriptorType-03030" max_descriptor_set_uniform_buffers_dynamic,
            "pSetLayouts-03038" max_descriptor_set_update_after_bind_uniform_buffers_dynamic;
        in_total(STORAGE): "descriptorType-03031" max_descriptor_set_storage_buffers,
            "pSetLayouts-03039" max_descriptor_set_update_after_bind_storage_buffers;
        in_total(DYNAMIC_STORAGE): "descriptorType-03032" max_descriptor_set_storage_buffers_dynamic,
            "pSetLayouts-03040" max_descriptor_set_update_after_bind_storage_buffers_dynamic;
        in_total(SAMPLED): "descriptorType-03033" max_descriptor_set_sampled_images,
            "pSetLayouts-03041" max_descriptor_set_update_after_bind_sampled_images;
        in_total(IMAGES): "descriptorType-03034" max_descriptor_set_storage_images,
            "pSetLayouts-03042" max_descriptor_set_update_after_bind_storage_images;
        in_total(INPUTS): "descriptorType-03035" max_descriptor_set_input_attachments,
            "pSetLayouts-03043" max_descriptor_set_update_after_bind_input_attachments;
        in_total(INLINE): "descriptorType-02216" max_descriptor_set_inline_uniform_blocks,
            "descriptorType-02217" max_descriptor_set_update_after_bind_inline_uniform_blocks;
    }
}
