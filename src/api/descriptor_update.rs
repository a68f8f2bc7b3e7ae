//! Writing, copying and pushing descriptors, directly and through templates.

use crate::call::Call;
use crate::device::Device;
use crate::execute::Scheduler;
use crate::handle::{Allocator, Typed};
use crate::input::{In, arguments};
use crate::objects::descriptor::{
    Binding, Contents, Descriptor, DescriptorSet, PipelineLayout, Place, Run, UpdateTemplate,
};
use crate::record::Recorder;
use crate::report::{Ensured, Result};
use crate::validate::descriptor_update::{self as rules, Target};
use crate::validate::{binding as binding_rules, descriptor_resource as resource};
use ash::vk::{self, DescriptorType as Type};
use mofette_trace::Uses;
use smallvec::SmallVec;
use std::ffi::c_void;

/// The one form of `VkWriteDescriptorSet` and of a template's entry.
struct Write {
    place: Place,
    kind: Type,
    /// Null, or `place.count` items of the sort that `kind` takes, not necessarily aligned.
    first: *const u8,
    stride: usize,
}

/// What an update stores: descriptors, or else the bytes of inline uniform blocks.
#[derive(Default)]
struct Values {
    descriptors: SmallVec<[Descriptor; 8]>,
    bytes: Vec<u8>,
}

impl Write {
    fn new(call: &Call, write: &In<vk::WriteDescriptorSet>) -> Result<Self> {
        fn array<T>(first: *const T) -> (*const u8, usize) {
            (first.cast(), size_of::<T>())
        }
        let (first, stride) = match write.descriptor_type {
            Type::INLINE_UNIFORM_BLOCK => array(rules::inline_data(call, write)?.as_ptr()),
            Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => array(write.p_texel_buffer_view),
            kind if resource::is_buffer(kind) => array(write.p_buffer_info),
            _ => array(write.p_image_info),
        };
        let place =
            Place { binding: write.dst_binding, element: write.dst_array_element, count: write.descriptor_count };
        Ok(Self { place, kind: write.descriptor_type, first, stride })
    }

    /// # Safety
    /// `data` must hold what the entry describes.
    unsafe fn from_template(entry: &vk::DescriptorUpdateTemplateEntry, data: *const c_void) -> Self {
        let first = data.cast::<u8>().wrapping_add(entry.offset);
        Self { place: Place::from(entry), kind: entry.descriptor_type, first, stride: entry.stride }
    }

    /// `runs` are of the write's type, and cover its place.
    fn read(&self, call: &Call, runs: &[Run], Values { descriptors, bytes }: &mut Values) -> Result<()> {
        if self.kind == Type::INLINE_UNIFORM_BLOCK {
            // SAFETY: the contract of `first`; the items of this type are adjacent bytes.
            bytes.extend(unsafe { arguments::slice(self.first, self.place.count as usize) });
            return Ok(());
        }
        descriptors.reserve(self.place.count as usize);
        for run in runs {
            for element in run.elements.clone() {
                descriptors.push(self.descriptor(call, descriptors.len(), run.binding, element)?);
            }
        }
        // An input attachment is reached only in a render pass, which states that itself.
        if let Some(journal) = call.journal().filter(|_| self.kind != Type::INPUT_ATTACHMENT) {
            let resources = descriptors.iter().filter_map(Descriptor::buffer_or_image);
            resources.for_each(|resource| journal.reachable(resource, Uses::DESCRIBED));
        }
        Ok(())
    }

    fn descriptor(&self, call: &Call, index: usize, binding: &Binding, element: u32) -> Result<Descriptor> {
        let (kind, immutable) = (self.kind, binding.immutable_samplers.get(element as usize));
        if let (Type::SAMPLER, Some(sampler)) = (kind, immutable) {
            return Ok(Descriptor::Sampler(sampler.clone()));
        }
        rules::source(call, kind, self.first.is_null())?;
        let item = self.first.wrapping_add(index.wrapping_mul(self.stride));
        // SAFETY: the contract of `first`. A sampler's info is read only as far as it is used.
        unsafe {
            match kind {
                Type::SAMPLER => {
                    let handle = item.cast::<vk::Sampler>().read_unaligned();
                    resource::sampler(&call.element("pImageInfo", index), handle).map(Descriptor::Sampler)
                }
                Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
                    let handle = item.cast::<vk::BufferView>().read_unaligned();
                    resource::texels(&call.element("pTexelBufferView", index), kind, handle)
                }
                _ if resource::is_buffer(kind) => {
                    let info = item.cast::<vk::DescriptorBufferInfo>().read_unaligned();
                    resource::buffer(&call.element("pBufferInfo", index), kind, info)
                }
                _ => {
                    let info = item.cast::<vk::DescriptorImageInfo>().read_unaligned();
                    resource::image(&call.element("pImageInfo", index), kind, info, immutable)
                }
            }
        }
    }

    fn apply(&self, call: &Call, scheduler: &Scheduler, set: &DescriptorSet) -> Result<()> {
        let call = &call.within("VkWriteDescriptorSet");
        let runs = rules::write(call, &Target::of_set(set), self.place, self.kind)?;
        let values = &mut Values::default();
        self.read(call, &runs, values).map(|()| store(call, scheduler, set, &runs, values))
    }

    fn push(&self, call: &Call, target: &Target, contents: &mut Contents) -> Result<()> {
        let call = &call.within("VkWriteDescriptorSet");
        let runs = rules::write(call, target, self.place, self.kind)?;
        let values = &mut Values::default();
        self.read(call, &runs, values).map(|()| values.store(&runs, contents))
    }
}

impl Values {
    fn store(&mut self, runs: &[Run], contents: &mut Contents) {
        match self.bytes.is_empty() {
            true => contents.swap(runs, &mut self.descriptors),
            false => contents.store_bytes(runs, &self.bytes),
        }
    }
}

fn store(call: &Call, scheduler: &Scheduler, set: &DescriptorSet, runs: &[Run], values: &mut Values) {
    let is_exclusive = runs.iter().any(|run| !run.binding.may_change_while_bound());
    let _claim = is_exclusive.then(|| call.claim(&set.base));
    if is_exclusive && set.base.in_use() {
        rules::pending(call, set);
        // Submitted work sees the old descriptors, however far it has come.
        scheduler.finish_runnable_work();
    }
    if runs.iter().any(|run| run.binding.is_bindless()) {
        values.descriptors.iter().for_each(Descriptor::expose);
    }
    set.update(runs, |contents| values.store(runs, contents));
}

/// A faulty write or copy is left out, and the others take effect.
pub fn update_descriptor_sets(
    call: &Call,
    device: &Device,
    writes: &[In<vk::WriteDescriptorSet>],
    copies: &[In<vk::CopyDescriptorSet>],
) -> Result<()> {
    for (index, write) in writes.iter().enumerate() {
        let call = &call.element("pDescriptorWrites", index);
        call.carry_on(
            rules::written_set(call, write.dst_set)
                .and_then(|set| Write::new(call, write)?.apply(call, &device.scheduler, &set)),
        );
    }
    for (index, info) in copies.iter().enumerate() {
        call.carry_on(copy(&call.element("pDescriptorCopies", index), &device.scheduler, info));
    }
    Ok(())
}

fn copy(call: &Call, scheduler: &Scheduler, info: &vk::CopyDescriptorSet) -> Result<()> {
    let (source, target) = (call.get(info.src_set)?, call.get(info.dst_set)?);
    let [from, to] = rules::copy(call, info, &source, &target)?;
    let (contents, values) = (source.contents(), &mut Values::default());
    if from.first().is_some_and(|run| run.binding.is_inline()) {
        let bytes = |run: &Run| contents.inline_block(run.binding).into_iter().take(run.elements.end as usize);
        values.bytes.extend(from.iter().flat_map(|run| bytes(run).skip(run.elements.start as usize)));
    } else {
        let descriptor = |binding: &Binding, element: u32| match binding.immutable_samplers.get(element as usize) {
            Some(sampler) if binding.kind == Type::SAMPLER => Descriptor::Sampler(sampler.clone()),
            _ => contents.get(binding.slot(element)).clone(),
        };
        let elements = from.iter().flat_map(|run| run.elements.clone().map(|element| (run.binding, element)));
        values.descriptors.extend(elements.map(|(binding, element)| descriptor(binding, element)));
    }
    // A copy within one set should not have to duplicate the set's pages.
    drop(contents);
    store(call, scheduler, &target, &to, values);
    Ok(())
}

pub fn create_descriptor_update_template(
    call: &Call,
    device: &Device,
    info: &In<vk::DescriptorUpdateTemplateCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::DescriptorUpdateTemplate,
) -> Result<()> {
    rules::create_template(&call.field("pCreateInfo"), info)?;
    let pushes = info.template_type == vk::DescriptorUpdateTemplateType::PUSH_DESCRIPTORS_KHR;
    let (entries, bind_point) = (info.descriptor_update_entries().to_vec(), pushes.then_some(info.pipeline_bind_point));
    *handle = device.create(call, allocator, |base| Ok(UpdateTemplate { base, entries, bind_point }))?.handle();
    Ok(())
}

/// # Safety
/// `data` must be null or hold what the template describes.
pub unsafe fn update_descriptor_set_with_template(
    call: &Call,
    device: &Device,
    set: &DescriptorSet,
    template: &UpdateTemplate,
    data: *const c_void,
) -> Result<()> {
    rules::use_template(call, template, false, data.is_null())?;
    for (index, entry) in template.entries.iter().enumerate() {
        // SAFETY: the caller's contract.
        let write = unsafe { Write::from_template(entry, data) };
        call.carry_on(write.apply(&call.element("pDescriptorUpdateEntries", index), &device.scheduler, set));
    }
    Ok(())
}

pub fn cmd_push_descriptor_set_khr(
    call: &Call,
    recorder: &mut Recorder,
    bind_point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    set: u32,
    writes: &[In<vk::WriteDescriptorSet>],
) -> Result<()> {
    let (target, contents) = push_target(call, recorder, bind_point, layout, set)?;
    for (index, write) in writes.iter().enumerate() {
        let call = &call.element("pDescriptorWrites", index);
        call.carry_on(Write::new(call, write).and_then(|write| write.push(call, &target, contents)));
    }
    Ok(())
}

/// # Safety
/// `data` must be null or hold what the template describes.
pub unsafe fn cmd_push_descriptor_set_with_template_khr(
    call: &Call,
    recorder: &mut Recorder,
    template: &UpdateTemplate,
    layout: &PipelineLayout,
    set: u32,
    data: *const c_void,
) -> Result<()> {
    rules::use_template(call, template, true, data.is_null())?;
    let (target, contents) = push_target(call, recorder, template.bind_point.ensured()?, layout, set)?;
    for (index, entry) in template.entries.iter().enumerate() {
        // SAFETY: the caller's contract.
        let write = unsafe { Write::from_template(entry, data) };
        call.carry_on(write.push(&call.element("pDescriptorUpdateEntries", index), &target, contents));
    }
    Ok(())
}

fn push_target<'a>(
    call: &Call,
    recorder: &'a mut Recorder,
    bind_point: vk::PipelineBindPoint,
    layout: &'a PipelineLayout,
    set: u32,
) -> Result<(Target<'a>, &'a mut Contents)> {
    let bind_point = binding_rules::bind_point(call, recorder, bind_point)?;
    let set_layout = binding_rules::pushed_set(call, layout, set)?;
    Ok((Target::of_layout(set_layout), recorder.state.bound.at(bind_point).pushed_contents(layout, set as usize)))
}
