//! Puts probes before the instructions that use an index or a descriptor.
//!
//! An access chain only leaves a reminder with its pointer: a wrong index is no mistake until an invocation goes
//! through it (Vulkan spec, "Shader Out-of-Bounds Memory Access").

use super::pointers::PointerView;
use super::types::Type;
use super::{Object, Translator, exactly};
use crate::error::Result;
use crate::ir::{self, Alu, ELEMENT_BITS, IndexLimit, ProbeOp, Ty, Value};
use crate::module::Instruction;
use rustc_hash::FxHashSet;
use spirv::{Decoration, Op, StorageClass};

#[derive(Default)]
pub(super) struct Reminders {
    /// Lists that [`PointerView::last_index`] leads into.
    indices: Vec<UncheckedIndex>,
    /// The handles from computed indices that nothing has declared `NonUniform` so far.
    handles: FxHashSet<Value>,
}

#[derive(Clone, Copy)]
struct UncheckedIndex {
    index: Value,
    limit: IndexLimit,
    /// The position of the index before it on the way to the pointer, plus one; or 0.
    previous: u32,
}

/// One step of an access chain into an array, a matrix or a vector.
pub(super) struct IndexStep {
    pub class: StorageClass,
    pub root: Value,
    /// That of the array.
    pub offset: Value,
    pub array: Type,
    pub stride: u32,
    /// The id of the index.
    pub index: u32,
}

/// The operands of an instruction that are the pointers or images through which it accesses memory.
pub(super) fn accessed_operands(op: Op) -> &'static [usize] {
    let is_between = |first: Op, last: Op| (first as u32..=last as u32).contains(&(op as u32));
    match op {
        Op::Store | Op::AtomicStore | Op::ImageWrite => &[0],
        Op::CopyMemory => &[0, 1],
        Op::Load | Op::AtomicFAddEXT => &[2],
        _ if is_between(Op::AtomicLoad, Op::AtomicXor) || is_between(Op::ImageSampleImplicitLod, Op::ImageRead) => &[2],
        _ => &[],
    }
}

impl Translator<'_> {
    /// Comes before the translation of every instruction.
    #[inline]
    pub(super) fn probe(&mut self, op: Op, instruction: Instruction) -> Result<()> {
        if self.options.checks.races {
            self.note_ordering(op, instruction)?;
        }
        if self.reminders.indices.is_empty() && self.reminders.handles.is_empty() {
            return Ok(());
        }
        for &operand in accessed_operands(op) {
            let object = self.object(instruction.get(operand)?)?;
            self.probe_indices(object.view)?;
            let is_descriptor_load = op == Op::Load && self.place(object)?.0 == StorageClass::UniformConstant;
            if !is_descriptor_load {
                self.probe_handles(object);
            }
        }
        Ok(())
    }

    fn probe_indices(&mut self, view: PointerView) -> Result<()> {
        let mut link = view.last_index;
        while let Some(position) = link.checked_sub(1) {
            let UncheckedIndex { index, limit, previous } = self.reminders.indices[position as usize];
            self.spend(1)?;
            self.b.push(ir::Op::Probe(ProbeOp::Index(limit)), Ty::Void, &[index]);
            link = previous;
        }
        Ok(())
    }

    /// The first scalar of a pointer or an image is a handle, and a sampled image has two.
    fn probe_handles(&mut self, object: Object) {
        for position in 0..self.scalars_of(object).len().min(2) {
            let handle = self.scalars_of(object)[position];
            if self.reminders.handles.contains(&handle) {
                self.b.push(ir::Op::Probe(ProbeOp::SameDescriptor), Ty::Void, &[handle]);
            }
        }
    }

    pub(super) fn remember_index(&mut self, view: &mut PointerView, step: IndexStep) -> Result<()> {
        let Some(limit) = self.index_limit(&step) else { return Ok(()) };
        let [mut index] = exactly(&self.numbers(step.index, true)?)?;
        if self.b.ty(index) == Ty::W64 {
            let high = self.b.op(Alu::High, &[index]);
            let fits = self.b.with(Alu::IEq, high, 0);
            let low = self.b.op(Alu::Low, &[index]);
            let beyond = self.b.word(u32::MAX);
            index = self.b.select(fits, low, beyond);
        }
        if self.b.function.as_constant(index).is_none_or(|index| index >= limit.into()) {
            let is_open = step.array.elements().is_some_and(|(_, len)| len == 0);
            let limit = IndexLimit { limit, addend: 0, variable: self.variable_at(step.class, step.root), is_open };
            self.reminders.indices.push(UncheckedIndex { index, limit, previous: view.last_index });
            view.last_index = self.reminders.indices.len() as u32;
        }
        Ok(())
    }

    fn index_limit(&self, step: &IndexStep) -> Option<u32> {
        let is_bound = matches!(step.class, StorageClass::Uniform | StorageClass::StorageBuffer);
        match step.array.elements()? {
            // Programs that enable robustness count on it for any index.
            _ if is_bound && self.options.robust_buffers => None,
            (_, 0) if is_bound => {
                // Vulkan spec, "Buffer Indexing Calculations". An index is signed.
                let start = self.b.function.as_constant(step.offset).unwrap_or(0);
                let elements = (1u64 << 32).saturating_sub(start) / u64::from(step.stride.max(1));
                Some(elements.min(1 << 31) as u32)
            }
            (_, 0) => None,
            (_, len) => Some(len),
        }
    }

    fn variable_at(&self, class: StorageClass, root: Value) -> u32 {
        let function = &self.b.function;
        let id = function.as_constant(root).and_then(|root| match class {
            StorageClass::PhysicalStorageBuffer => None,
            StorageClass::Function | StorageClass::Private | StorageClass::Input | StorageClass::Output => {
                function.locals.get(root as usize).map(|local| local.id)
            }
            _ => function.regions.get((root >> ELEMENT_BITS) as usize).map(|region| region.id),
        });
        id.unwrap_or(0)
    }

    /// `indices` are the ids from which the handle was computed.
    pub(super) fn remember_handle(&mut self, handle: Value, indices: &[u32]) {
        let is_declared = indices.iter().any(|&index| self.module.has(index, Decoration::NonUniform));
        if !is_declared && self.b.function.as_constant(handle).is_none() {
            self.reminders.handles.insert(handle);
        }
    }

    /// The rule asks for the decoration on the last id before the access. Compilers differ, so any on the way counts.
    #[inline]
    pub(super) fn forget_declared_handles(&mut self, id: u32, object: Object) {
        if !self.reminders.handles.is_empty() && self.module.has(id, Decoration::NonUniform) {
            for position in 0..self.scalars_of(object).len().min(2) {
                let handle = self.scalars_of(object)[position];
                self.reminders.handles.remove(&handle);
            }
        }
    }
}
