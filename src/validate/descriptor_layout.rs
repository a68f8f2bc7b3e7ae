//! Rules for descriptor set layouts.

use crate::call::Call;
use crate::objects::descriptor::{DescriptorType as Type, LayoutBinding};
use crate::objects::image::Sampler;
use crate::report::{Ensured, Result};
use ash::vk::{
    self, DescriptorBindingFlags as Flags, DescriptorSetLayoutCreateFlags as LayoutFlags, ShaderStageFlags as Stages,
};
use mofette_registry::Feature;
use std::sync::Arc;

/// Every bit that names a stage, whether the device has that stage or not.
const EVERY_STAGE: Stages = Stages::from_raw(0x8_7fff);

pub fn binding_type(call: &Call, given: vk::DescriptorType) -> Result<Type> {
    let kind = Type::of(given);
    rules! { call.within("VkDescriptorSetLayoutBinding"), ["VkDescriptorSetLayoutBinding"], [];
        refuse "descriptorType-parameter" if kind.is_none()
            => "descriptorType is {given:?}, which needs an extension that the device lacks";
    }
    kind.ensured()
}

pub fn binding_flag_count(call: &Call, flags: usize, bindings: usize) -> Result<()> {
    rules! { call, ["VkDescriptorSetLayoutBindingFlagsCreateInfo"], [];
        refuse "bindingCount-03002" if flags != 0 && flags != bindings
            => "there are {flags} binding flags for {bindings} bindings";
    }
    Ok(())
}

pub fn binding(call: &Call, binding: &LayoutBinding, layout_flags: LayoutFlags) -> Result<()> {
    let LayoutBinding { kind, count, stages, flags, .. } = *binding;
    let is_inline = binding.is_inline();
    let inline_limit = call.limits().max_inline_uniform_block_size;
    rules! { call, ["VkDescriptorSetLayoutBinding"], [];
        refuse "descriptorType-08004" if is_inline && count > inline_limit
            => "the inline uniform block has {count} bytes, but maxInlineUniformBlockSize is {inline_limit}";
        report "descriptorType-02209" if is_inline && !count.is_multiple_of(4)
            => "the inline uniform block has {count} bytes, not a multiple of 4";
        report "descriptorType-04604" if is_inline && !call.has(Feature::InlineUniformBlock)
            => "INLINE_UNIFORM_BLOCK needs the feature inlineUniformBlock";
        report "descriptorCount-09465" if count > 0 && stages != Stages::ALL && !EVERY_STAGE.contains(stages)
            => "stageFlags is {:#x}, which has a bit that is no stage", stages.as_raw();
        report "descriptorType-01510"
            if kind == Type::InputAttachment && count > 0 && !Stages::FRAGMENT.contains(stages)
            => "stageFlags is {stages:?}, but only fragment shaders have input attachments";
    }
    let is_pushed = layout_flags.contains(LayoutFlags::PUSH_DESCRIPTOR_KHR);
    let is_late = flags.contains(Flags::UPDATE_AFTER_BIND);
    rules! { call, ["VkDescriptorSetLayoutCreateInfo"], [];
        refuse "flags-00280" if is_pushed && kind.is_dynamic() => "descriptors of type {kind:?} cannot be pushed";
        refuse "flags-02208" if is_pushed && is_inline => "inline uniform blocks cannot be pushed";
        report "flags-03000" if is_late && !layout_flags.contains(LayoutFlags::UPDATE_AFTER_BIND_POOL)
            => "the binding has UPDATE_AFTER_BIND, but the layout's flags lack UPDATE_AFTER_BIND_POOL";
    }
    let late_without = |kinds: &[Type], feature| is_late && kinds.contains(&kind) && !call.has(feature);
    let without = |flag, feature| flags.contains(flag) && !call.has(feature);
    let sampled = [Type::Sampler, Type::CombinedImageSampler, Type::SampledImage];
    rules! { call, ["VkDescriptorSetLayoutBindingFlagsCreateInfo"], [];
        refuse "pBindingFlags-03015" if binding.is_variable() && kind.is_dynamic()
            => "a binding of type {kind:?} cannot have a variable count";
        refuse "flags-03003" if is_pushed && !Flags::PARTIALLY_BOUND.contains(flags)
            => "the binding flags are {flags:?}, but push descriptors allow only PARTIALLY_BOUND";
        report "None-03011" if is_late && (kind.is_dynamic() || kind == Type::InputAttachment)
            => "a binding of type {kind:?} cannot have UPDATE_AFTER_BIND";
        report "descriptorBindingUniformBufferUpdateAfterBind-03005"
            if late_without(&[Type::UniformBuffer], Feature::DescriptorBindingUniformBufferUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingUniformBufferUpdateAfterBind";
        report "descriptorBindingSampledImageUpdateAfterBind-03006"
            if late_without(&sampled, Feature::DescriptorBindingSampledImageUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingSampledImageUpdateAfterBind";
        report "descriptorBindingStorageImageUpdateAfterBind-03007"
            if late_without(&[Type::StorageImage], Feature::DescriptorBindingStorageImageUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingStorageImageUpdateAfterBind";
        report "descriptorBindingStorageBufferUpdateAfterBind-03008"
            if late_without(&[Type::StorageBuffer], Feature::DescriptorBindingStorageBufferUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingStorageBufferUpdateAfterBind";
        report "descriptorBindingUniformTexelBufferUpdateAfterBind-03009"
            if late_without(&[Type::UniformTexelBuffer], Feature::DescriptorBindingUniformTexelBufferUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingUniformTexelBufferUpdateAfterBind";
        report "descriptorBindingStorageTexelBufferUpdateAfterBind-03010"
            if late_without(&[Type::StorageTexelBuffer], Feature::DescriptorBindingStorageTexelBufferUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingStorageTexelBufferUpdateAfterBind";
        report "descriptorBindingInlineUniformBlockUpdateAfterBind-02211"
            if late_without(&[Type::InlineUniformBlock], Feature::DescriptorBindingInlineUniformBlockUpdateAfterBind)
            => "UPDATE_AFTER_BIND needs the feature descriptorBindingInlineUniformBlockUpdateAfterBind";
        report "descriptorBindingUpdateUnusedWhilePending-03012"
            if without(Flags::UPDATE_UNUSED_WHILE_PENDING, Feature::DescriptorBindingUpdateUnusedWhilePending)
            => "UPDATE_UNUSED_WHILE_PENDING needs the feature descriptorBindingUpdateUnusedWhilePending";
        report "descriptorBindingPartiallyBound-03013"
            if without(Flags::PARTIALLY_BOUND, Feature::DescriptorBindingPartiallyBound)
            => "PARTIALLY_BOUND needs the feature descriptorBindingPartiallyBound";
        report "descriptorBindingVariableDescriptorCount-03014"
            if without(Flags::VARIABLE_DESCRIPTOR_COUNT, Feature::DescriptorBindingVariableDescriptorCount)
            => "VARIABLE_DESCRIPTOR_COUNT needs the feature descriptorBindingVariableDescriptorCount";
    }
    Ok(())
}

pub fn immutable_sampler(call: &Call, handle: vk::Sampler) -> Result<Arc<Sampler>> {
    rules! { call, ["VkDescriptorSetLayoutBinding"], [];
        refuse "descriptorType-00282" if !call.is_live(handle) => "an immutable sampler {}", call.flaw(handle);
    }
    let sampler = call.get(handle)?;
    rules! { call, ["VkDescriptorSetLayoutBinding"], [sampler];
        report "pImmutableSamplers-04009" if sampler.has_custom_border
            => "an immutable sampler cannot have a custom border colour";
    }
    Ok(sampler)
}

pub fn sorted_bindings(call: &Call, bindings: &[LayoutBinding], flags: LayoutFlags) -> Result<()> {
    let repeated = bindings.windows(2).find(|pair| pair[0].number == pair[1].number).map(|pair| pair[0].number);
    let early_variable = bindings.iter().rev().skip(1).find(|binding| binding.is_variable()).map(|it| it.number);
    let total: u64 = bindings.iter().map(|binding| u64::from(binding.count)).sum();
    let push_limit = call.limits().max_push_descriptors;
    let is_late = bindings.iter().any(|binding| binding.flags.contains(Flags::UPDATE_AFTER_BIND));
    rules! { call, ["VkDescriptorSetLayoutCreateInfo"], [];
        refuse "binding-00279" if repeated.is_some() => "binding {} is given twice", repeated.unwrap_or_default();
        refuse "VkDescriptorSetLayoutBindingFlagsCreateInfo-pBindingFlags-03004" if early_variable.is_some()
            => "binding {} has a variable count, but not the highest number", early_variable.unwrap_or_default();
        refuse "flags-00281" if flags.contains(LayoutFlags::PUSH_DESCRIPTOR_KHR) && total > push_limit.into()
            => "the layout has {total} descriptors, but maxPushDescriptors is {push_limit}";
        report "descriptorType-03001" if is_late && bindings.iter().any(|binding| binding.kind.is_dynamic())
            => "a layout cannot have both dynamic buffers and a binding with UPDATE_AFTER_BIND";
    }
    Ok(())
}
