//! The bridge from descriptors and device addresses to running shaders.
//!
//! Workers look descriptors up as they reach them, and leave a mark. The rules that need a [`Call`]
//! run afterwards, on what was marked, so a descriptor that no invocation touched raises nothing.

use super::overrun::Overrun;
use super::watch::Watch;
use super::{BoundSet, ShaderInputs, findings, reached};
use crate::call::Call;
use crate::execute::execution::Execution;
use crate::execute::{Engine, Provenance, undefined, usage};
use crate::handle::Labels;
use crate::lock::Lock;
use crate::memory::{Access, Shadows};
use crate::objects::address_space::AddressSpace;
use crate::objects::buffer::Buffer;
use crate::objects::descriptor::{
    Contents, Descriptor, DescriptorFlaw, DescriptorType, LayoutBinding, Referent, Viewpoint,
};
use crate::objects::directory::Visit;
use crate::objects::shader::BindingUse;
use crate::report::{Context, Error, ExecutionLabels, Result};
use mofette_format::Memory;
use mofette_format::shadow::ShadowMap;
use mofette_shader::{self as shader, DrawRaces, Environment, ShaderFindings, Stage};
use smallvec::SmallVec;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// All that the shaders of one dispatch or draw can reach.
pub struct ShaderResources {
    pub inputs: ShaderInputs,
    /// Beside the sets of `inputs`.
    contents: SmallVec<[Option<Contents>; 2]>,
    /// `None` if the shaders have no descriptors.
    visit: Option<Arc<Visit>>,
    pub shadows: Option<Arc<Shadows>>,
    pub addresses: Option<Arc<AddressSpace>>,
    step_budget: u64,
    pub(super) watch: Watch,
    /// By [`BindingUse::first_bit`].
    marked_bits: AtomicU64,
    other_marks: Lock<Marks>,
    provenance: Provenance,
    labels: Labels,
    overrun: Overrun,
    draw_races: DrawRaces,
    /// Of a dispatch.
    pub workgroups: Option<[u32; 3]>,
}

#[derive(Default)]
struct Marks {
    /// Each is an index into the interface's bindings, and an element.
    descriptors: BTreeSet<(usize, u32)>,
    /// Those that were reached by address, by that of their start and by key. None is ever removed, since
    /// shaders borrow their bytes for as long as they borrow the resources.
    buffers: BTreeMap<(u64, u64), Arc<Buffer>>,
}

/// One array element of a binding that the pipeline uses.
pub struct Reached<'a> {
    pub set: &'a BoundSet,
    pub used: &'a BindingUse,
    pub binding: &'a LayoutBinding,
    pub element: u32,
    descriptor: Descriptor,
    pub referent: std::result::Result<Referent<'a>, DescriptorFlaw<'a>>,
    contents: &'a Contents,
    pub visit: &'a Visit,
}

impl ShaderResources {
    /// For the command that is executing: the descriptors as they are now.
    pub fn new(call: &Call, engine: &Engine, visit: &mut Option<Arc<Visit>>, inputs: ShaderInputs) -> Self {
        let interface = &inputs.pipeline().interface;
        let used_sets = interface.bindings.last().map_or(0, |last| last.set as usize + 1);
        Self {
            contents: inputs.sets.iter().take(used_sets).map(|set| set.as_ref().map(BoundSet::contents)).collect(),
            visit: (used_sets > 0)
                .then(|| visit.get_or_insert_with(|| Arc::new(engine.reach.directory.visit())).clone()),
            addresses: interface.uses_addresses.then(|| engine.reach.addresses.clone()),
            shadows: engine.shadows.clone(),
            step_budget: engine.step_budget,
            watch: Watch::of(engine.terms.checks),
            marked_bits: AtomicU64::new(0),
            other_marks: Lock::default(),
            provenance: Provenance::of(call),
            labels: call.context.execution.as_ref().map(|it| it.of_command_buffer.clone()).unwrap_or_default(),
            overrun: Overrun::default(),
            draw_races: DrawRaces::default(),
            workgroups: None,
            inputs,
        }
    }

    pub fn environment(&self) -> Environment<'_> {
        Environment { resources: self, push_constants: &self.inputs.push_constants, step_budget: self.step_budget }
    }

    /// `None` unless a set is bound whose layout has that element, with the type that the pipeline expects.
    pub fn element<'a>(&'a self, used: &'a BindingUse, element: u32) -> Option<Reached<'a>> {
        let set = self.inputs.set(used.set)?;
        let contents = self.contents.get(used.set as usize)?.as_ref()?;
        let binding = set.layout().binding(used.number).filter(|binding| binding.kind == used.kind)?;
        let exists = element < binding.descriptors(binding.count_in_set(set.variable_count()));
        let visit = self.visit.as_deref().filter(|_| exists)?;
        let descriptor = contents.get(binding.slot(element));
        let referent = descriptor.follow(visit, binding, element, Viewpoint::Execution);
        Some(Reached { set, used, binding, element, descriptor, referent, contents, visit })
    }

    /// Ends the dispatch or draw, once its shaders have run: checks what they reached and reports what
    /// they found, in the name of the command that was executing when this was made.
    pub fn finish(
        &self,
        call: &Call,
        execution: &mut Execution,
        findings: impl IntoIterator<Item = (Stage, ShaderFindings)>,
    ) -> Result<()> {
        let mut is_endless = false;
        self.as_own_command(call, |call| {
            self.check_marked(call, execution);
            for (stage, mut findings) in findings {
                is_endless |= findings.exhausted_budget();
                // How far abandoned work had come is a matter of timing.
                if let Some(footprint) = findings.footprint.take().filter(|_| !is_endless) {
                    self.visit_footprint(stage, *footprint, &mut |access| self.touched(call, execution, access));
                }
                if !findings.undefined.is_empty() {
                    undefined::report_shader(call, execution, self, stage, findings.undefined.take());
                }
                if !findings.is_empty() {
                    findings::report(call, self, stage, findings);
                }
            }
        });
        if is_endless { Err(Error::DEVICE_LOST) } else { Ok(()) }
    }

    /// Runs rules with the name and labels of the command that was executing when this was made.
    pub fn as_own_command(&self, call: &Call, rules: impl FnOnce(&Call)) {
        let labels = call.context.execution;
        let labels = labels.map(|it| ExecutionLabels {
            of_command_buffer: self.labels.clone(),
            stack: self.provenance.stack,
            ..*it
        });
        let context = Context::new(self.provenance.call, call.context.audience(), call.context.subject)
            .executing(labels.as_ref());
        rules(&Call::new(&context, None, Some(call.terms())));
        context.into_notices().into_iter().for_each(|notice| call.context.notify(notice));
    }

    fn check_marked(&self, call: &Call, execution: &mut Execution) {
        let interface = &self.inputs.pipeline().interface;
        let bits = self.marked_bits.load(Ordering::Relaxed);
        let in_bits = interface.bindings.iter().enumerate().flat_map(|(index, used)| {
            let elements = used.first_bit.into_iter().flat_map(move |first| (0..used.count).zip(first..));
            elements.filter(move |(_, bit)| bits >> bit & 1 != 0).map(move |(element, _)| (index, element))
        });
        let mut marks = self.other_marks.lock();
        let descriptors = std::mem::take(&mut marks.descriptors);
        let buffers: Vec<_> = marks.buffers.values().cloned().collect();
        drop(marks);
        for (index, element) in in_bits.chain(descriptors) {
            self.element(&interface.bindings[index], element).inspect(|reached| reached.check(call, self, execution));
        }
        for buffer in buffers {
            let _ = self.offer(call, &buffer, 0..buffer.size, access(interface.has_side_effects));
            if let Some(reached) = &mut execution.reached {
                reached.add(&buffer.base, usage::by_address(interface.has_side_effects));
            }
            execution.use_late(buffer);
        }
    }

    /// Where the next buffer starts, among those that shaders reached by address.
    pub(super) fn first_reached_address_after(&self, address: u64) -> Option<u64> {
        let marks = self.other_marks.lock();
        marks.buffers.range((address.checked_add(1)?, 0)..).next().map(|((start, _), _)| *start)
    }

    /// `note` hears of a usable descriptor's binding, and its index in the interface.
    #[inline]
    fn find(
        &self,
        [set, binding, element]: [u32; 3],
        note: impl FnOnce(usize, &BindingUse),
    ) -> Option<shader::Resource<'_>> {
        let interface = &self.inputs.pipeline().interface;
        let index = interface.find(set, binding).ok()?;
        let reached = self.element(&interface.bindings[index], element)?;
        let referent = reached.referent.ok()?;
        note(index, reached.used);
        Some(reached.for_shader(referent))
    }

    fn mark_descriptor(&self, index: usize, used: &BindingUse, element: u32) {
        match used.first_bit.filter(|_| element < used.count).map(|first| 1 << (first + element)) {
            // Workers share the word, so they write it only once.
            Some(bit) if self.marked_bits.load(Ordering::Relaxed) & bit != 0 => {}
            Some(bit) => drop(self.marked_bits.fetch_or(bit, Ordering::Relaxed)),
            None => drop(self.other_marks.lock().descriptors.insert((index, element))),
        }
    }
}

impl shader::Resources for ShaderResources {
    fn descriptor(&self, set: u32, binding: u32, element: u32) -> shader::Resource<'_> {
        self.find([set, binding, element], |index, used| self.mark_descriptor(index, used, element)).unwrap_or_default()
    }

    fn peek(&self, set: u32, binding: u32, element: u32) -> shader::Resource<'_> {
        self.find([set, binding, element], |_, _| {}).unwrap_or_default()
    }

    fn unset_push_words(&self) -> u64 {
        self.inputs.unset_push_words
    }

    fn draw_races(&self) -> Option<&DrawRaces> {
        Some(&self.draw_races)
    }

    fn memory_at(&self, address: u64) -> Option<(u64, Memory<'_>)> {
        let (range, buffer) = self.addresses.as_ref()?.nearest(address)?;
        if !range.contains(&address) || !buffer.has_bytes() {
            return None;
        }
        let key = (range.start, buffer.base.key.0);
        let marked = Arc::as_ptr(self.other_marks.lock().buffers.entry(key).or_insert(buffer));
        // SAFETY: the mark keeps the buffer alive, and stays for as long as `self`.
        let buffer = unsafe { &*marked };
        Some((range.start, buffer.bytes()?))
    }

    fn shadows(&self) -> Option<&ShadowMap> {
        self.shadows.as_ref().map(|shadows| &*shadows.map)
    }

    fn note_running(&self, place: &dyn Fn() -> Option<shader::SourceLine>) {
        if self.overrun.is_due() {
            let call = self.provenance.call.name;
            let size = self.workgroups.map(|[x, y, z]| format!(" of {x} x {y} x {z} workgroups")).unwrap_or_default();
            let pipeline = &self.inputs.pipeline().base;
            let label = self.labels.innermost_region().map(|it| format!(" in {:?}", it.name)).unwrap_or_default();
            let place = place().map(|line| format!(", now in the loop at {line},")).unwrap_or_default();
            Overrun::warn(&format_args!("{call}{size} with {pipeline}{label}{place}"));
        }
    }

    fn are_watched(&self) -> bool {
        self.watch != Watch::Off
    }
}

impl<'a> Reached<'a> {
    pub fn dynamic_offset(&self) -> u32 {
        let index = self.binding.first_dynamic + self.element as usize;
        self.set.dynamic_offsets.get(index).copied().filter(|_| self.binding.kind.is_dynamic()).unwrap_or(0)
    }

    fn for_shader(&self, referent: Referent<'a>) -> shader::Resource<'a> {
        match referent {
            Referent::Buffer(window) => {
                let visible = window.visible(self.dynamic_offset());
                let part = |all: Memory<'a>| all.slice(visible.start as usize, (visible.end - visible.start) as usize);
                shader::Resource::Buffer(window.buffer.bytes().and_then(part).unwrap_or(Memory::EMPTY))
            }
            Referent::Inline => {
                self.contents.inline_block(self.binding).map_or(shader::Resource::Null, shader::Resource::Inline)
            }
            Referent::Image(image) => shader::Resource::Image {
                texture: image.view.prepared_texture(),
                sampler: image.sampler.map(|sampler| &sampler.state),
            },
            Referent::Texels(view) => shader::Resource::Image { texture: view.prepared_texture(), sampler: None },
            Referent::Sampler(sampler) => shader::Resource::Image { texture: None, sampler: Some(&sampler.state) },
            Referent::Null => shader::Resource::Null,
        }
    }

    fn check(&self, call: &Call, resources: &ShaderResources, execution: &mut Execution) {
        if let Some(reached) = &mut execution.reached
            && let Some(resource) = self.descriptor.buffer_or_image(self.visit)
        {
            reached.add(resource, usage::of_binding(self.used));
        }
        // The accesses keep the books of non-coherent memory.
        let access = access(self.used.is_written);
        let Ok(referent) = self.referent else { return };
        match referent {
            Referent::Buffer(range) => {
                let _ = resources.offer(call, range.buffer, range.visible(self.dynamic_offset()), access);
            }
            Referent::Texels(view) => {
                let _ = resources.offer(call, &view.buffer, view.range.clone(), access);
                reached::texels(call, self, view);
                undefined::check_declared_format(call, self.used, self.element, &view.base, view.format.vk);
            }
            Referent::Image(image) => {
                let _ = image.view.texture(call, access);
                reached::image(call, self, &image);
                undefined::check_declared_format(call, self.used, self.element, &image.view.base, image.view.format.vk);
                if self.used.kind == DescriptorType::InputAttachment {
                    reached::input_attachment(call, self, image.view, &execution.pass);
                }
            }
            Referent::Null | Referent::Sampler(_) | Referent::Inline => {}
        }
        if self.binding.is_bindless() {
            self.descriptor.entries(self.visit).for_each(|entry| execution.use_late(entry.object().clone()));
            if let Some(sampler) = self.binding.immutable_samplers.get(self.element as usize) {
                execution.use_late(sampler.clone());
            }
        }
    }
}

fn access(may_write: bool) -> Access {
    if may_write { Access::MayReadAndWrite } else { Access::MayRead }
}
