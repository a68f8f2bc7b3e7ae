//! Set layouts, pipeline layouts, descriptor pools and the life of their sets.

use super::implicit::{self, Presence};
use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed};
use crate::input::{In, Out};
use crate::objects::descriptor::{DescriptorPool, DescriptorType as Type, LayoutBinding, PipelineLayout, SetLayout};
use crate::report::Result;
use crate::validate::{descriptor_layout as layout_rules, descriptor_pool as pool_rules};
use ash::vk::{self, Handle};
use smallvec::SmallVec;

pub fn create_descriptor_set_layout(
    call: &Call,
    device: &Device,
    info: &In<vk::DescriptorSetLayoutCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::DescriptorSetLayout,
) -> Result<()> {
    let call = &call.field("pCreateInfo");
    let mut bindings = bindings(call, info)?;
    for (index, (binding, given)) in bindings.iter_mut().zip(info.bindings()).enumerate() {
        let call = &call.element("pBindings", index);
        layout_rules::binding(call, binding, info.flags)?;
        if matches!(binding.kind, Type::Sampler | Type::CombinedImageSampler) {
            let first = given.p_immutable_samplers;
            let count = binding.count as usize;
            // SAFETY: bindings of these types use the pointer.
            let handles =
                unsafe { implicit::conditional_array(call, first, count, Presence::Optional, implicit::anything) }?;
            let find = |handle: &vk::Sampler| layout_rules::immutable_sampler(call, *handle);
            binding.immutable_samplers = handles.iter().map(find).collect::<Result<_>>()?;
        }
    }
    bindings.sort_by_key(|binding| binding.number);
    layout_rules::sorted_bindings(call, &bindings, info.flags)?;
    *handle = device.create(call, allocator, |base| Ok(SetLayout::new(base, info.flags, bindings)))?.handle();
    Ok(())
}

/// In the application's order, and without their samplers.
fn bindings(call: &Call, info: &In<vk::DescriptorSetLayoutCreateInfo>) -> Result<Vec<LayoutBinding>> {
    let flags = info.next::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>().map_or(&[][..], |it| it.binding_flags());
    layout_rules::binding_flag_count(call, flags.len(), info.bindings().len())?;
    let convert = |(index, given): (usize, &In<vk::DescriptorSetLayoutBinding>)| {
        Ok(LayoutBinding {
            number: given.binding,
            kind: layout_rules::binding_type(&call.element("pBindings", index), given.descriptor_type)?,
            count: given.descriptor_count,
            stages: given.stage_flags,
            flags: flags.get(index).copied().unwrap_or_default(),
            immutable_samplers: Vec::new(),
            first_slot: 0,
            first_dynamic: 0,
        })
    };
    info.bindings().iter().enumerate().map(convert).collect()
}

pub fn get_descriptor_set_layout_support(
    call: &Call,
    _: &Device,
    info: &In<vk::DescriptorSetLayoutCreateInfo>,
    support: &mut Out<vk::DescriptorSetLayoutSupport>,
) -> Result<()> {
    support.supported = vk::FALSE;
    if info.bindings().iter().any(|binding| Type::of(binding.descriptor_type).is_none()) {
        return Ok(());
    }
    let bindings = bindings(&call.field("pCreateInfo"), info)?;
    let limits = call.limits();
    let is_for_pushing = info.flags.contains(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR);
    let room = u64::from(if is_for_pushing { limits.max_push_descriptors } else { limits.max_per_set_descriptors });
    let size = |binding: &LayoutBinding| u64::from(binding.descriptors(binding.count));
    let is_possible =
        |binding: &LayoutBinding| !binding.is_inline() || binding.count <= limits.max_inline_uniform_block_size;
    let is_supported = bindings.iter().map(size).sum::<u64>() <= room && bindings.iter().all(is_possible);
    support.supported = is_supported.into();
    if let Some(variable) = support.next::<vk::DescriptorSetVariableDescriptorCountLayoutSupport>() {
        let fixed: u64 = bindings.iter().filter(|binding| !binding.is_variable()).map(size).sum();
        variable.max_variable_descriptor_count = match bindings.iter().find(|binding| binding.is_variable()) {
            Some(binding) if binding.is_inline() => limits.max_inline_uniform_block_size,
            Some(_) => room.saturating_sub(fixed) as u32,
            None => 0,
        };
    }
    Ok(())
}

pub fn create_pipeline_layout(
    call: &Call,
    device: &Device,
    info: &In<vk::PipelineLayoutCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::PipelineLayout,
) -> Result<()> {
    let ranges = info.push_constant_ranges();
    let sets = crate::validate::pipeline_layout::create(&call.field("pCreateInfo"), info.set_layouts(), ranges)?;
    let are_independent = info.flags.contains(vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT);
    *handle =
        device.create(call, allocator, |base| Ok(PipelineLayout::new(base, sets, ranges, are_independent)))?.handle();
    Ok(())
}

pub fn create_descriptor_pool(
    call: &Call,
    device: &Device,
    info: &In<vk::DescriptorPoolCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::DescriptorPool,
) -> Result<()> {
    pool_rules::create(&call.field("pCreateInfo"), info)?;
    let inline = info.next::<vk::DescriptorPoolInlineUniformBlockCreateInfo>();
    let inline_bindings = inline.map_or(0, |it| it.max_inline_uniform_block_bindings);
    let build = |base| Ok(DescriptorPool::new(base, info, info.pool_sizes(), inline_bindings, allocator));
    *handle = device.create(call, allocator, build)?.handle();
    Ok(())
}

pub fn reset_descriptor_pool(
    call: &Call,
    device: &Device,
    pool: &DescriptorPool,
    _: vk::DescriptorPoolResetFlags,
) -> Result<()> {
    let mut is_reported = false;
    for set in pool.sets() {
        if !is_reported {
            is_reported = pool_rules::reset(call, pool, &set);
        }
        device.destroy(call, &*set, None);
    }
    Ok(())
}

pub fn allocate_descriptor_sets(
    call: &Call,
    device: &Device,
    info: &In<vk::DescriptorSetAllocateInfo>,
    handles: &mut [vk::DescriptorSet],
) -> Result<()> {
    let call = &call.field("pAllocateInfo");
    let pool = call.get(info.descriptor_pool)?;
    let _claim = call.claim(&pool.base);
    let variable = info.next::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>();
    let counts = variable.map_or(&[][..], |it| it.descriptor_counts());
    pool_rules::variable_counts(call, counts.len(), handles.len())?;
    let mut sets = SmallVec::<[_; 4]>::with_capacity(handles.len());
    let allocate = |(index, layout): (usize, &vk::DescriptorSetLayout)| {
        let call = &call.element("pSetLayouts", index);
        let layout = call.get(*layout)?;
        let variable_count = counts.get(index).copied().unwrap_or(0);
        pool_rules::allocate(call, &pool, &layout, variable_count)?;
        pool.allocate(call, &device.store, layout, variable_count).map(|set| sets.push(set))
    };
    let outcome = info.set_layouts().iter().enumerate().try_for_each(allocate);
    outcome.inspect_err(|_| sets.iter().for_each(|set| device.destroy(call, &**set, None)))?;
    handles.iter_mut().zip(sets).for_each(|(handle, set)| *handle = set.handle());
    Ok(())
}

/// # Safety
/// `first` must be null or lead to `count` handles.
pub unsafe fn free_descriptor_sets(
    call: &Call,
    device: &Device,
    pool: &DescriptorPool,
    count: u32,
    first: *const vk::DescriptorSet,
) -> Result<()> {
    let call = &call.field("pDescriptorSets");
    // SAFETY: the caller's contract.
    let handles =
        unsafe { implicit::conditional_array(call, first, count as usize, Presence::Required, implicit::anything) }?;
    for (index, handle) in handles.iter().enumerate().filter(|(_, handle)| !handle.is_null()) {
        if let Ok(set) = pool_rules::free(&call.index(index), pool, *handle) {
            device.destroy(call, &*set, None);
        }
    }
    Ok(())
}
