//! Rules for where writes, copies and templates put descriptors.

use crate::call::Call;
use crate::handle::ObjectBase;
use crate::input::In;
use crate::objects::descriptor::{
    DescriptorSet, DescriptorType as Type, LayoutBinding, Payload, Place, Run, Runs, SetLayout, UpdateTemplate,
};
use crate::objects::pipeline::BindPoint;
use crate::report::{Ensured, Result};
use ash::vk;
use std::sync::Arc;

/// A set that is updated, or the layout of one that is pushed.
pub struct UpdateTarget<'a> {
    object: &'a ObjectBase,
    layout: &'a SetLayout,
    variable_count: u32,
}

impl<'a> UpdateTarget<'a> {
    pub fn of_set(set: &'a DescriptorSet) -> Self {
        Self { object: &set.base, layout: &set.layout, variable_count: set.variable_count }
    }

    pub fn of_layout(layout: &'a SetLayout) -> Self {
        Self { object: &layout.base, layout, variable_count: u32::MAX }
    }

    fn runs(&self, place: Place) -> Option<Runs<'a>> {
        self.layout.runs(place, self.variable_count)
    }

    fn overrun(&self, Place { binding, element, count }: Place) -> String {
        let size = self.layout.binding(binding).map_or(0, |binding| binding.count_in_set(self.variable_count));
        format!(
            "{count} elements from element {element} overrun binding {binding}, which has {size}, and those after it"
        )
    }
}

fn any_binding(runs: &[Run], holds: impl Fn(&LayoutBinding) -> bool) -> bool {
    runs.iter().any(|run| holds(run.binding))
}

pub fn written_set(call: &Call, handle: vk::DescriptorSet) -> Result<Arc<DescriptorSet>> {
    let set = call.try_get(handle);
    rules! { call, ["VkWriteDescriptorSet"], [];
        refuse "dstSet-00320" if set.is_none() => "dstSet {}", call.flaw(handle);
    }
    set.ensured()
}

/// Gives the descriptors to be written, and the type that they all have.
pub fn write<'a>(
    call: &Call,
    target: &UpdateTarget<'a>,
    place: Place,
    given: vk::DescriptorType,
) -> Result<(Runs<'a>, Type)> {
    let Place { binding: number, element, count } = place;
    let UpdateTarget { object, layout, .. } = target;
    let first = layout.binding(number).filter(|binding| binding.count > 0);
    rules! { call, ["VkWriteDescriptorSet"], [object];
        refuse "dstBinding-00315" if layout.bindings.last().is_none_or(|last| number > last.number)
            => "dstBinding is {number}, beyond the last binding of the layout";
        refuse "dstBinding-00316" if first.is_none() => "the layout has no descriptors at binding {number}";
    }
    let first = first.ensured()?;
    let kind = first.kind;
    let runs = target.runs(place);
    rules! { call, ["VkWriteDescriptorSet"], [object];
        refuse "descriptorType-00319" if given != kind.to_vulkan()
            => "descriptorType is {given:?}, but binding {number} is of type {kind:?}";
        refuse "dstArrayElement-00321" if runs.is_none() => "{}", target.overrun(place);
    }
    let runs = runs.ensured()?;
    let is_immutable = !first.immutable_samplers.is_empty();
    let is_set = object.kind().object_type == vk::ObjectType::DESCRIPTOR_SET;
    rules! { call, ["VkWriteDescriptorSet"], [object];
        refuse "descriptorCount-00317" if any_binding(&runs, |binding| binding.kind != kind)
            => "the write runs on from binding {number} into a binding of another type";
        report "descriptorCount-10776" if any_binding(&runs, |binding| binding.stages != first.stages)
            => "the write runs on from binding {number} into a binding for other stages";
        report "descriptorCount-10777" if any_binding(&runs, |binding| binding.flags != first.flags)
            => "the write runs on from binding {number} into a binding with other flags";
        report "descriptorCount-00318"
            if any_binding(&runs, |binding| binding.immutable_samplers.is_empty() == is_immutable)
            => "the write covers bindings with and without immutable samplers";
        report "descriptorType-02752" if is_set && kind == Type::Sampler && is_immutable
            => "the samplers of binding {number} are immutable";
        report "descriptorType-02219" if first.is_inline() && !element.is_multiple_of(4)
            => "the write starts at byte {element}, not a multiple of 4";
        report "descriptorType-02220" if first.is_inline() && !count.is_multiple_of(4)
            => "the write has {count} bytes, not a multiple of 4";
    }
    Ok((runs, kind))
}

pub fn inline_data<'a>(call: &Call, write: &'a In<vk::WriteDescriptorSet>) -> Result<&'a [u8]> {
    let data = write.next::<vk::WriteDescriptorSetInlineUniformBlock>().map_or(&[][..], |block| block.data());
    let size = data.len();
    let count = write.descriptor_count;
    rules! { call, ["VkWriteDescriptorSet"], [];
        refuse "descriptorType-02221" if size != count as usize
            => "descriptorCount is {count}, but a chained VkWriteDescriptorSetInlineUniformBlock brings {size} bytes";
        report "VkWriteDescriptorSetInlineUniformBlock-dataSize-02222" if !size.is_multiple_of(4)
            => "dataSize is {size}, not a multiple of 4";
    }
    Ok(data)
}

/// Only a write can lack its array: the data of a template has been checked by [`use_template`].
pub fn source(call: &Call, kind: Type, is_null: bool) -> Result<()> {
    if !is_null {
        return Ok(());
    }
    let is_texels = kind.payload() == Payload::Texels;
    rules! { call, ["VkWriteDescriptorSet"], [];
        refuse "descriptorType-00324" if kind.payload() == Payload::Buffer
            => "descriptors of type {kind:?} need pBufferInfo, which is null";
        refuse "descriptorType-02994" if is_texels
            => "descriptors of type {kind:?} need pTexelBufferView, which is null";
        refuse "vkUpdateDescriptorSets-pDescriptorWrites-06493 | vkCmdPushDescriptorSet-pDescriptorWrites-06494" if true
            => "descriptors of type {kind:?} need pImageInfo, which is null";
    }
    Ok(())
}

pub fn pending(call: &Call, set: &DescriptorSet) {
    rules! { call.within("vkUpdateDescriptorSets"), ["vkUpdateDescriptorSets"], [set];
        report "None-03047" if set.base.in_use()
            => "the set is used by submitted work that the application has not waited for, \
                and the binding has neither UPDATE_AFTER_BIND nor UPDATE_UNUSED_WHILE_PENDING";
    }
}

/// Gives the descriptors to be read and those to be written, which are all of one type.
pub fn copy<'a>(
    call: &Call,
    info: &vk::CopyDescriptorSet,
    source: &'a DescriptorSet,
    target: &'a DescriptorSet,
) -> Result<[Runs<'a>; 2]> {
    let count = info.descriptor_count;
    let from = Place { binding: info.src_binding, element: info.src_array_element, count };
    let to = Place { binding: info.dst_binding, element: info.dst_array_element, count };
    let kinds = [source.layout.binding(from.binding), target.layout.binding(to.binding)].map(|it| Some(it?.kind));
    let read = UpdateTarget::of_set(source).runs(from);
    let written = UpdateTarget::of_set(target).runs(to);
    rules! { call, ["VkCopyDescriptorSet"], [source, target];
        refuse "srcBinding-00345" if kinds[0].is_none() => "srcSet has no binding {}", from.binding;
        refuse "dstBinding-00347" if kinds[1].is_none() => "dstSet has no binding {}", to.binding;
        refuse "srcArrayElement-00346" if read.is_none() => "in srcSet, {}", UpdateTarget::of_set(source).overrun(from);
        refuse "dstArrayElement-00348" if written.is_none()
            => "in dstSet, {}", UpdateTarget::of_set(target).overrun(to);
    }
    let read = read.ensured()?;
    let written = written.ensured()?;
    let kind = kinds[0].ensured()?;
    let other_kind = read.iter().chain(&written).map(|run| run.binding.kind).find(|other| *other != kind);
    let meets = |run: &Run, other: &Run| {
        let first = &run.elements;
        let second = &other.elements;
        run.binding.number == other.binding.number && first.start < second.end && second.start < first.end
    };
    let overlaps = std::ptr::eq(source, target) && read.iter().any(|run| written.iter().any(|it| meets(run, it)));
    let is_inline = kind == Type::InlineUniformBlock;
    let late_layouts = [source, target].map(|set| set.layout.is_update_after_bind());
    let late_pools =
        [source, target].map(|set| set.pool.flags.contains(vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND));
    rules! { call, ["VkCopyDescriptorSet"], [source, target];
        refuse "dstBinding-02632" if other_kind.is_some()
            => "the copy mixes the types {kind:?} and {:?}", other_kind.unwrap_or(kind);
        report "srcSet-00349" if overlaps => "the descriptors that are read and those that are written overlap";
        report "dstBinding-02753"
            if kind == Type::Sampler && any_binding(&written, |binding| !binding.immutable_samplers.is_empty())
            => "the samplers of binding {} of dstSet are immutable", to.binding;
        report "srcBinding-02223" if is_inline && !from.element.is_multiple_of(4)
            => "the copy reads from byte {}, not a multiple of 4", from.element;
        report "dstBinding-02224" if is_inline && !to.element.is_multiple_of(4)
            => "the copy writes from byte {}, not a multiple of 4", to.element;
        report "srcBinding-02225" if is_inline && !count.is_multiple_of(4)
            => "the copy has {count} bytes, not a multiple of 4";
        report "srcSet-01918" if late_layouts == [true, false]
            => "the layout of srcSet has UPDATE_AFTER_BIND_POOL, and that of dstSet does not";
        report "srcSet-04885" if late_layouts == [false, true]
            => "the layout of dstSet has UPDATE_AFTER_BIND_POOL, and that of srcSet does not";
        report "srcSet-01920" if late_pools == [true, false]
            => "the pool of srcSet has UPDATE_AFTER_BIND, and that of dstSet does not";
        report "srcSet-04887" if late_pools == [false, true]
            => "the pool of dstSet has UPDATE_AFTER_BIND, and that of srcSet does not";
    }
    Ok([read, written])
}

pub fn create_template(call: &Call, info: &In<vk::DescriptorUpdateTemplateCreateInfo>) -> Result<()> {
    let layout = template_layout(call, info)?;
    let target = UpdateTarget::of_layout(&layout);
    for (index, entry) in info.descriptor_update_entries().iter().enumerate() {
        let place @ Place { binding, element, count } = Place::from(entry);
        let is_inline = entry.descriptor_type == vk::DescriptorType::INLINE_UNIFORM_BLOCK;
        rules! { call.element("pDescriptorUpdateEntries", index), ["VkDescriptorUpdateTemplateEntry"], [layout];
            refuse "dstBinding-00354" if layout.binding(binding).is_none() => "the layout has no binding {binding}";
            refuse "dstArrayElement-00355" if target.runs(place).is_none() => "{}", target.overrun(place);
            report "descriptor-02226" if is_inline && !element.is_multiple_of(4)
                => "the entry starts at byte {element}, not a multiple of 4";
            report "descriptor-02227" if is_inline && !count.is_multiple_of(4)
                => "the entry has {count} bytes, not a multiple of 4";
        }
    }
    Ok(())
}

fn template_layout(call: &Call, info: &vk::DescriptorUpdateTemplateCreateInfo) -> Result<Arc<SetLayout>> {
    if info.template_type == vk::DescriptorUpdateTemplateType::DESCRIPTOR_SET {
        rules! { call, ["VkDescriptorUpdateTemplateCreateInfo"], [];
            refuse "templateType-00350" if !call.is_live(info.descriptor_set_layout)
                => "descriptorSetLayout {}", call.flaw(info.descriptor_set_layout);
        }
        return call.get(info.descriptor_set_layout);
    }
    let layout = call.try_get(info.pipeline_layout);
    let bind_point = info.pipeline_bind_point;
    let set = info.set;
    let pushed = layout.as_ref().and_then(|layout| layout.set(set)).filter(|it| it.is_for_pushing());
    rules! { call, ["VkDescriptorUpdateTemplateCreateInfo"], [];
        refuse "templateType-00351" if BindPoint::from_vulkan(bind_point).is_none()
            => "pipelineBindPoint is {bind_point:?}, not GRAPHICS or COMPUTE";
        refuse "templateType-00352" if layout.is_none() => "pipelineLayout {}", call.flaw(info.pipeline_layout);
        refuse "templateType-00353" if pushed.is_none()
            => "set {set} of the pipeline layout is not for push descriptors";
    }
    pushed.cloned().ensured()
}

pub fn use_template(call: &Call, template: &UpdateTemplate, pushes: bool, is_null: bool) -> Result<()> {
    rules! { call, [], [template];
        refuse "vkUpdateDescriptorSetWithTemplate-pData-01685 | vkCmdPushDescriptorSetWithTemplate-pData-01686"
            if is_null && template.entries.iter().any(|entry| entry.descriptor_count > 0) => "pData is null";
    }
    if !pushes {
        return Ok(());
    }
    rules! { call, [], [template];
        refuse "vkCmdPushDescriptorSetWithTemplate-descriptorUpdateTemplate-07994" if template.bind_point.is_none()
            => "the template's type is DESCRIPTOR_SET, not PUSH_DESCRIPTORS";
    }
    Ok(())
}
