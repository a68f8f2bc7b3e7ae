//! Rules for descriptor pools and the life of their sets.

use crate::call::Call;
use crate::input::In;
use crate::objects::descriptor::{DescriptorPool, DescriptorSet, DescriptorType, SetLayout};
use crate::report::Result;
use ash::vk::{self, DescriptorPoolCreateFlags as Flags};
use std::sync::Arc;

pub fn create(call: &Call, info: &In<vk::DescriptorPoolCreateInfo>) -> Result<()> {
    let has_inline_bytes = info.pool_sizes().iter().any(|size| size.ty == vk::DescriptorType::INLINE_UNIFORM_BLOCK);
    let inline = info.next::<vk::DescriptorPoolInlineUniformBlockCreateInfo>();
    let inline_blocks = inline.map_or(0, |inline| inline.max_inline_uniform_block_bindings);
    rules! { call, ["VkDescriptorPoolCreateInfo"], [];
        report "descriptorPoolOverallocation-09227" if info.max_sets == 0 => "maxSets is 0";
        report "pPoolSizes-09424" if has_inline_bytes && inline_blocks == 0
            => "the pool has bytes for inline uniform blocks, but no chained maxInlineUniformBlockBindings above 0";
    }
    for (index, &vk::DescriptorPoolSize { ty, descriptor_count: count }) in info.pool_sizes().iter().enumerate() {
        rules! { call.element("pPoolSizes", index), ["VkDescriptorPoolSize"], [];
            refuse "type-parameter" if DescriptorType::of(ty).is_none()
                => "type is {ty:?}, which needs an extension that the device lacks";
            report "descriptorCount-00302" if count == 0 => "descriptorCount is 0";
            report "type-02218" if ty == vk::DescriptorType::INLINE_UNIFORM_BLOCK && !count.is_multiple_of(4)
                => "descriptorCount is {count}, but the bytes of inline uniform blocks come in multiples of 4";
        }
    }
    Ok(())
}

/// Says whether the set broke the rule.
pub fn reset(call: &Call, pool: &DescriptorPool, set: &DescriptorSet) -> bool {
    let is_in_use = set.base.in_use();
    rules! { call, ["vkResetDescriptorPool"], [pool];
        report "descriptorPool-00313" if is_in_use
            => "{} is used by submitted work that the application has not waited for", set.base;
    }
    is_in_use
}

pub fn variable_counts(call: &Call, counts: usize, sets: usize) -> Result<()> {
    rules! { call, ["VkDescriptorSetVariableDescriptorCountAllocateInfo"], [];
        refuse "descriptorSetCount-03045" if counts != 0 && counts != sets
            => "there are {counts} variable counts for {sets} sets";
    }
    Ok(())
}

pub fn allocate(call: &Call, pool: &DescriptorPool, layout: &SetLayout, variable_count: u32) -> Result<()> {
    let limit = layout.variable_limit().unwrap_or(u32::MAX);
    rules! { call, ["VkDescriptorSetAllocateInfo"], [layout, pool];
        refuse "pSetLayouts-00308" if layout.is_for_pushing() => "the layout is for push descriptors";
        refuse "pSetLayouts-09380" if variable_count > limit
            => "the variable count is {variable_count}, but the layout allows {limit}";
        report "pSetLayouts-03044" if layout.is_update_after_bind() && !pool.flags.contains(Flags::UPDATE_AFTER_BIND)
            => "the layout has UPDATE_AFTER_BIND_POOL, but the pool was created without UPDATE_AFTER_BIND";
    }
    Ok(())
}

/// Finds a set that is to be freed.
pub fn free(call: &Call, pool: &DescriptorPool, handle: vk::DescriptorSet) -> Result<Arc<DescriptorSet>> {
    rules! { call, ["vkFreeDescriptorSets"], [pool];
        refuse "pDescriptorSets-00310" if !call.is_live(handle) => "the VkDescriptorSet {}", call.flaw(handle);
    }
    let set = call.get(handle)?;
    rules! { call, ["vkFreeDescriptorSets"], [set, pool];
        report "pDescriptorSets-parent" if !std::ptr::eq(&*set.pool, pool) => "the set is from {}", set.pool.base;
        report "descriptorPool-00312" if !pool.flags.contains(Flags::FREE_DESCRIPTOR_SET)
            => "the pool was created without FREE_DESCRIPTOR_SET";
        report "pDescriptorSets-00309" if set.base.in_use()
            => "the set is used by submitted work that the application has not waited for";
    }
    Ok(set)
}
