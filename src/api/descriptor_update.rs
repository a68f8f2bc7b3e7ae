//! Writing, copying and pushing descriptors, directly and through templates.

use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed, expose};
use crate::input::{In, arguments};
use crate::objects::descriptor::{
    Contents, Descriptor, DescriptorSet, DescriptorType as Type, LayoutBinding, Payload, PipelineLayout, Place, Run,
    Runs, UpdateTemplate,
};
use crate::objects::directory::Directory;
use crate::record::Recorder;
use crate::report::{Ensured, Error, Result};
use crate::validate::descriptor_update::{self as rules, UpdateTarget};
use crate::validate::{binding as binding_rules, descriptor_resource as resource};
use ash::vk;
use mofette_trace::Uses;
use smallvec::SmallVec;
use std::ffi::c_void;
use std::sync::Arc;

/// The one form of `VkWriteDescriptorSet` and of a template's entry.
struct Write {
    place: Place,
    given_type: vk::DescriptorType,
    /// Null, or `place.count` items of the sort that the type takes, not necessarily aligned.
    first: *const u8,
    stride: usize,
}

/// What an update stores: descriptors, or else the bytes of inline uniform blocks.
#[derive(Default)]
struct Incoming {
    descriptors: SmallVec<[Descriptor; 8]>,
    bytes: Vec<u8>,
}

impl Write {
    fn new(call: &Call, write: &In<vk::WriteDescriptorSet>) -> Result<Self> {
        fn array<T>(first: *const T) -> (*const u8, usize) {
            (first.cast(), size_of::<T>())
        }
        let (first, stride) = match Type::of(write.descriptor_type).map(Type::payload) {
            Some(Payload::Bytes) => array(rules::inline_data(call, write)?.as_ptr()),
            Some(Payload::Texels) => array(write.p_texel_buffer_view),
            Some(Payload::Buffer) => array(write.p_buffer_info),
            Some(Payload::Sampler | Payload::Image) => array(write.p_image_info),
            // No binding has such a type, so the write will be refused.
            None => (std::ptr::null(), 0),
        };
        let place =
            Place { binding: write.dst_binding, element: write.dst_array_element, count: write.descriptor_count };
        Ok(Self { place, given_type: write.descriptor_type, first, stride })
    }

    /// # Safety
    /// `data` must hold what the entry describes.
    unsafe fn from_template(entry: &vk::DescriptorUpdateTemplateEntry, data: *const c_void) -> Self {
        let first = data.cast::<u8>().wrapping_add(entry.offset);
        Self { place: Place::from(entry), given_type: entry.descriptor_type, first, stride: entry.stride }
    }

    /// Checks the write, puts what it brings into `values`, and gives the places for that.
    fn read<'a>(
        &self,
        call: &Call,
        directory: &Arc<Directory>,
        target: &UpdateTarget<'a>,
        values: &mut Incoming,
    ) -> Result<Runs<'a>> {
        let call = &call.within("VkWriteDescriptorSet");
        let (runs, kind) = rules::write(call, target, self.place, self.given_type)?;
        if kind.payload() == Payload::Bytes {
            // SAFETY: the contract of `first`; the items of this type are adjacent bytes.
            values.bytes.extend(unsafe { arguments::slice(self.first, self.place.count as usize) });
            return Ok(runs);
        }
        need_room_for(call, &runs)?;
        values.descriptors.reserve(self.place.count as usize);
        for run in &runs {
            for element in run.elements.clone() {
                let index = values.descriptors.len();
                values.descriptors.push(self.descriptor(call, directory, index, run.binding, element)?);
            }
        }
        // An input attachment is reached only in a render pass, which states that itself.
        if let Some(journal) = call.journal().filter(|_| kind != Type::InputAttachment) {
            let visit = directory.visit();
            let resources = values.descriptors.iter().filter_map(|descriptor| descriptor.buffer_or_image(&visit));
            resources.for_each(|resource| journal.reachable(resource, Uses::DESCRIBED));
        }
        Ok(runs)
    }

    fn descriptor(
        &self,
        call: &Call,
        directory: &Directory,
        index: usize,
        binding: &LayoutBinding,
        element: u32,
    ) -> Result<Descriptor> {
        let kind = binding.kind;
        let immutable = binding.immutable_samplers.get(element as usize);
        if let (Type::Sampler, Some(sampler)) = (kind, immutable) {
            return Ok(Descriptor::Sampler(directory.refer(sampler)));
        }
        rules::source(call, kind, self.first.is_null())?;
        let item = self.first.wrapping_add(index.wrapping_mul(self.stride));
        // SAFETY: the contract of `first`. A sampler's info is read only as far as it is used.
        unsafe {
            match kind.payload() {
                Payload::Sampler => {
                    let handle = item.cast::<vk::Sampler>().read_unaligned();
                    let sampler = resource::sampler(&call.element("pImageInfo", index), handle)?;
                    Ok(Descriptor::Sampler(directory.refer(&sampler)))
                }
                Payload::Texels => {
                    let handle = item.cast::<vk::BufferView>().read_unaligned();
                    resource::texels(&call.element("pTexelBufferView", index), directory, kind, handle)
                }
                Payload::Buffer => {
                    let info = item.cast::<vk::DescriptorBufferInfo>().read_unaligned();
                    resource::buffer(&call.element("pBufferInfo", index), directory, kind, info)
                }
                Payload::Image => {
                    let info = item.cast::<vk::DescriptorImageInfo>().read_unaligned();
                    resource::image(&call.element("pImageInfo", index), directory, kind, info, immutable)
                }
                Payload::Bytes => Err(Error::unforeseen()),
            }
        }
    }

    fn apply(&self, call: &Call, device: &Device, set: &DescriptorSet) -> Result<()> {
        let values = &mut Incoming::default();
        let runs = self.read(call, &device.engine.reach.directory, &UpdateTarget::of_set(set), values)?;
        store(call, device, set, &runs, values);
        Ok(())
    }

    fn push(&self, call: &Call, pushed: &mut PushedSet) -> Result<()> {
        let values = &mut Incoming::default();
        let runs = self.read(call, pushed.directory, &pushed.target, values)?;

        values.store(&runs, pushed.contents);
        Ok(())
    }
}

impl Incoming {
    fn store(&self, runs: &[Run], contents: &mut Contents) {
        match self.bytes.is_empty() {
            true => contents.store(runs, &self.descriptors),
            false => contents.store_bytes(runs, &self.bytes),
        }
    }

    /// Shaders can reach what is put into such a binding without any recording knowing of it.
    fn expose_if_bindless(&self, runs: &[Run], directory: &Arc<Directory>) {
        if runs.iter().any(|run| run.binding.is_bindless()) {
            let visit = directory.visit();
            let entries = self.descriptors.iter().flat_map(|descriptor| descriptor.entries(&visit));
            entries.for_each(|entry| expose(&**entry.object()));
        }
    }
}

/// Where pushed descriptors go.
struct PushedSet<'a> {
    target: UpdateTarget<'a>,
    contents: &'a mut Contents,
    directory: &'a Arc<Directory>,
}

/// Descriptors are gathered in a list that grows, and then stored.
fn need_room_for(call: &Call, runs: &[Run]) -> Result<()> {
    call.need_room(runs.iter().map(|run| run.elements.len()).sum::<usize>() * 3 * size_of::<Descriptor>())
}

fn store(call: &Call, device: &Device, set: &DescriptorSet, runs: &[Run], values: &Incoming) {
    let is_exclusive = runs.iter().any(|run| !run.binding.may_change_while_bound());
    let _claim = is_exclusive.then(|| call.claim(&set.base));
    if is_exclusive && set.base.in_use() {
        rules::pending(call, set);
        // Submitted work sees the old descriptors, however far it has come.

        device.scheduler.finish_runnable_work();
    }
    values.expose_if_bindless(runs, &device.engine.reach.directory);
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
            rules::written_set(call, write.dst_set).and_then(|set| Write::new(call, write)?.apply(call, device, &set)),
        );
    }
    for (index, info) in copies.iter().enumerate() {
        call.carry_on(copy(&call.element("pDescriptorCopies", index), device, info));
    }
    Ok(())
}

fn copy(call: &Call, device: &Device, info: &vk::CopyDescriptorSet) -> Result<()> {
    let source = call.get(info.src_set)?;
    let target = call.get(info.dst_set)?;
    let [from, to] = rules::copy(call, info, &source, &target)?;
    need_room_for(call, &to)?;
    let contents = source.contents();
    let values = &mut Incoming::default();
    if from.first().is_some_and(|run| run.binding.is_inline()) {
        for Run { binding, elements } in &from {
            let block = contents.inline_block(binding);
            values.bytes.extend(elements.clone().map(|at| block.map_or(0, |block| block[at as usize])));
        }
    } else {
        let descriptor = |binding: &LayoutBinding, element: u32| match binding.immutable_samplers.get(element as usize)
        {
            Some(sampler) if binding.kind == Type::Sampler => {
                Descriptor::Sampler(device.engine.reach.directory.refer(sampler))
            }
            _ => contents.get(binding.slot(element)),
        };
        let elements = from.iter().flat_map(|run| run.elements.clone().map(|element| (run.binding, element)));
        values.descriptors.extend(elements.map(|(binding, element)| descriptor(binding, element)));
    }
    // A copy within one set should not have to duplicate the set's pages.
    drop(contents);
    store(call, device, &target, &to, values);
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
    let entries = info.descriptor_update_entries().to_vec();
    let bind_point = pushes.then_some(info.pipeline_bind_point);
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
        call.carry_on(write.apply(&call.element("pDescriptorUpdateEntries", index), device, set));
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
    let pushed = &mut push_target(call, recorder, bind_point, layout, set)?;
    for (index, write) in writes.iter().enumerate() {
        let call = &call.element("pDescriptorWrites", index);
        call.carry_on(Write::new(call, write).and_then(|write| write.push(call, pushed)));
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
    let pushed = &mut push_target(call, recorder, template.bind_point.ensured()?, layout, set)?;
    for (index, entry) in template.entries.iter().enumerate() {
        // SAFETY: the caller's contract.
        let write = unsafe { Write::from_template(entry, data) };
        call.carry_on(write.push(&call.element("pDescriptorUpdateEntries", index), pushed));
    }
    Ok(())
}

fn push_target<'a>(
    call: &Call,
    recorder: &'a mut Recorder,
    bind_point: vk::PipelineBindPoint,
    layout: &'a PipelineLayout,
    set: u32,
) -> Result<PushedSet<'a>> {
    let bind_point = binding_rules::bind_point(call, recorder, bind_point)?;
    let set_layout = binding_rules::pushed_set(call, layout, set)?;
    let contents = recorder.state.bound.at(bind_point).pushed_contents(layout, set as usize);
    Ok(PushedSet { target: UpdateTarget::of_layout(set_layout), contents, directory: &recorder.directory })
}
