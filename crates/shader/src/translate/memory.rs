//! Loads and stores, one for each scalar.

use super::pointers::{Leaf, PointerView};
use super::types::{Kind, Type};
use super::{Object, Scalars, Translator, exactly};
use crate::error::{Result, bad, unsupported};
use crate::ir::{Alu, MemoryAccess, Op, Space, Ty, Value};
use crate::module::Instruction;
use spirv::StorageClass;

/// What a pointer points into, with the arguments of an access.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Local(u32, Value),
    Memory(Space, [Value; 2]),
    Descriptor(Value),
}

impl Translator<'_> {
    pub(super) fn access(&mut self, op: spirv::Op, instruction: Instruction) -> Result<()> {
        if op == spirv::Op::Load {
            let pointer = self.object(instruction.get(2)?)?;
            let values = self.load(pointer)?;
            let mut view = PointerView::default();
            if matches!(self.target(pointer)?, Target::Descriptor(_)) {
                view.descriptor = pointer.view.descriptor;
                view.is_coherent = pointer.view.is_coherent;
            }
            return self.define_with(instruction, &values, view);
        }
        let pointer = self.object(instruction.get(0)?)?;
        let source = instruction.get(1)?;
        let values = match op {
            spirv::Op::Store => self.raw(source)?,
            _ => self.object(source).and_then(|source| self.load(source))?,
        };
        self.store(pointer, &values)
    }

    pub(super) fn target(&self, pointer: Object) -> Result<Target> {
        let (class, _) = self.pointee(self.type_of(pointer))?;
        let scalars = self.scalars_of(pointer);
        let space = match class {
            StorageClass::Function | StorageClass::Private | StorageClass::Input | StorageClass::Output => {
                let [local, offset] = exactly(scalars)?;
                return match self.b.function.as_constant(local) {
                    Some(local) if local < self.b.function.locals.len() as u64 => {
                        Ok(Target::Local(local as u32, offset))
                    }
                    _ => Err(bad!("a pointer of the storage class {class:?} cannot be variable")),
                };
            }
            StorageClass::UniformConstant => return Ok(Target::Descriptor(scalars[0])),
            StorageClass::PhysicalStorageBuffer => {
                return Ok(Target::Memory(Space::Physical, [scalars[0], self.b.zero]));
            }
            StorageClass::StorageBuffer => Space::Storage,
            StorageClass::Uniform if pointer.view.is_storage => Space::Storage,
            StorageClass::Uniform | StorageClass::PushConstant => Space::ReadOnly,
            StorageClass::Workgroup => Space::Workgroup,
            _ => return Err(unsupported!("an access to the storage class {class:?}")),
        };
        Ok(Target::Memory(space, exactly(scalars)?))
    }

    pub(super) fn load(&mut self, pointer: Object) -> Result<Scalars> {
        let target = self.target(pointer)?;
        let (_, place) = self.place(pointer)?;
        if pointer.view.is_helper_flag {
            return Ok(Scalars::from_slice(&[self.b.push(Op::IsHelper, Ty::Bool, &[])]));
        }
        if let Target::Memory(space, _) = target
            && (space == Space::Storage || pointer.view.descriptor.is_some())
        {
            self.mark_read(pointer.view);
        }
        let leaves = self.leaves(place)?;
        // A sampled image is the same handle twice.
        let is_combined = matches!(self.without_arrays(place.ty).kind, Kind::SampledImage(_));
        let load = |(index, &Leaf { offset, scalar, bytes }): (u64, &Leaf)| match target {
            Target::Local(local, dynamic) => self.b.push(Op::LoadLocal { local, offset }, scalar.ty(), &[dynamic]),
            Target::Memory(space, args) => {
                let ty = if bytes == 8 { Ty::W64 } else { Ty::W32 };
                let value = self.b.push(Op::Load(MemoryAccess { space, bytes, offset }), ty, &args);
                if scalar.ty() == Ty::Bool { self.b.with(Alu::INe, value, 0) } else { value }
            }
            Target::Descriptor(handle) => match index >> u32::from(is_combined) {
                0 => handle,
                element => self.b.with(Alu::IAdd, handle, element),
            },
        };
        Ok((0..).zip(&leaves).map(load).collect())
    }

    pub(super) fn store(&mut self, pointer: Object, values: &[Value]) -> Result<()> {
        let target = self.target(pointer)?;
        let (class, place) = self.place(pointer)?;
        if let (StorageClass::Output, Target::Local(local, offset)) = (class, target) {
            let start = self.b.function.as_constant(offset).map(|start| start as u32);
            let [start, end] = start.map_or(pointer.view.reach, |start| [start, start.saturating_add(place.ty.bytes)]);
            self.interface.mark_written(local, start..end);
        }
        self.mark_written(pointer.view);
        let leaves = self.leaves(place)?;
        self.store_leaves(target, &leaves, values)
    }

    fn store_leaves(&mut self, target: Target, leaves: &[Leaf], values: &[Value]) -> Result<()> {
        let fits = |(leaf, &value): (&Leaf, &Value)| leaf.scalar.ty() == self.b.ty(value);
        if leaves.len() != values.len() || !leaves.iter().zip(values).all(fits) {
            return Err(bad!("a stored value does not have the type of its place"));
        }
        for (&Leaf { offset, scalar, bytes }, &value) in leaves.iter().zip(values) {
            match target {
                Target::Local(local, dynamic) => {
                    self.b.push(Op::StoreLocal { local, offset }, Ty::Void, &[dynamic, value])
                }
                Target::Memory(Space::ReadOnly, _) | Target::Descriptor(_) => {
                    return Err(bad!("a store to read-only memory"));
                }
                Target::Memory(space, [base, dynamic]) => {
                    let value = if scalar.ty() == Ty::Bool { self.b.bool_to_word(value) } else { value };
                    self.b.push(Op::Store(MemoryAccess { space, bytes, offset }), Ty::Void, &[base, dynamic, value])
                }
            };
        }
        Ok(())
    }

    pub(super) fn load_whole_local(&mut self, local: u32, ty: Type) -> Result<Object> {
        let leaves = self.natural_leaves(ty)?;
        let zero = self.b.zero;
        let load = |leaf: &Leaf| self.b.push(Op::LoadLocal { local, offset: leaf.offset }, leaf.scalar.ty(), &[zero]);
        let values: Scalars = leaves.iter().map(load).collect();
        self.make(ty, &values, PointerView::default())
    }

    pub(super) fn store_whole_local(&mut self, local: u32, ty: Type, values: &[Value]) -> Result<()> {
        let leaves = self.natural_leaves(ty)?;
        self.store_leaves(Target::Local(local, self.b.zero), &leaves, values)
    }
}
