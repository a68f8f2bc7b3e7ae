//! Pointers and layouts.
//!
//! A pointer is two words: a local or a handle, and a byte offset. A physical one is its address.
//! So selections, phis and variables need nothing special for them.

use super::probes::IndexStep;
use super::types::{Kind, Scalar, Type};
use super::{Object, Translator, exactly};
use crate::error::{Result, bad, too_large};
use crate::ir::{self, Alu, LAST_ELEMENT, Ty, Value};
use crate::limits;
use crate::module::Instruction;
use smallvec::{SmallVec, smallvec};
use spirv::{Decoration, Op, StorageClass};
use std::ops::Range;

/// What the way to a pointer says about it, beyond its type.
#[derive(Clone, Copy, Default)]
pub(super) struct PointerView {
    matrix_stride: u32,
    row_major: bool,
    /// It points to a column of a row-major matrix.
    is_strided: bool,
    pub is_storage: bool,
    /// It points to the `HelperInvocation` built-in, which can change.
    pub is_helper_flag: bool,
    /// Its item in the reflection.
    pub descriptor: Option<u16>,
    /// If the offset is not constant, the bytes of the variable that it can lie in.
    pub reach: [u32; 2],
    /// Its variable or a member on the way is decorated so. Set only if races are checked.
    pub is_coherent: bool,
    /// Leads to the indices that an access through it has to check; 0 if there are none.
    pub last_index: u32,
}

/// One scalar of a value in memory.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    pub offset: u32,
    pub scalar: Scalar,
    pub bytes: u8,
}

pub(super) type Leaves = SmallVec<[Leaf; 16]>;

/// A type in memory.
#[derive(Clone, Copy)]
pub(super) struct Pointee {
    pub ty: Type,
    pub view: PointerView,
    /// Decorations give the layout.
    pub explicit: bool,
}

/// Equal parts of a value, at equal distances, that a walk through its type has yet to visit.
#[derive(Clone, Copy)]
struct Row {
    place: Pointee,
    offset: u32,
    count: u32,
    stride: u32,
}

/// A part of a type, which the arrays around it repeat.
struct Repeated {
    place: Pointee,
    first_offset: u32,
    last_offset: u32,
}

impl Row {
    fn single(place: Pointee, offset: u32) -> Self {
        Self { place, offset, count: 1, stride: 0 }
    }
}

impl Translator<'_> {
    pub(super) fn pointee(&self, pointer: Type) -> Result<(StorageClass, Type)> {
        match pointer.kind {
            Kind::Pointer { class, pointee, .. } => Ok((class, self.ty(pointee)?)),
            _ => Err(bad!("%{} is not a pointer type", pointer.id)),
        }
    }

    pub(super) fn place(&self, pointer: Object) -> Result<(StorageClass, Pointee)> {
        let (class, ty) = self.pointee(self.type_of(pointer))?;
        let explicit = match class {
            StorageClass::Uniform | StorageClass::StorageBuffer => true,
            StorageClass::PushConstant | StorageClass::PhysicalStorageBuffer => true,
            _ => class == StorageClass::Workgroup && self.explicit_workgroup,
        };
        Ok((class, Pointee { ty, view: pointer.view, explicit }))
    }

    /// The distance between the elements of a vector, matrix or array, and one of them.
    fn element(&self, Pointee { ty, mut view, explicit }: Pointee) -> Result<(u32, Pointee)> {
        let (element, _) = ty.elements().ok_or_else(|| bad!("the type %{} has no elements", ty.id))?;
        let element = self.types[element as usize];
        let component = u32::from(ty.scalar.bits / 8);
        let stride = match ty.kind {
            _ if !explicit => element.bytes,
            Kind::Array { stride, .. } => stride,
            Kind::Matrix { .. } if view.row_major => component,
            Kind::Matrix { .. } => view.matrix_stride,
            _ if view.is_strided => view.matrix_stride,
            _ => component,
        };
        view.is_strided = view.row_major && matches!(ty.kind, Kind::Matrix { .. });
        Ok((stride, Pointee { ty: element, view, explicit }))
    }

    /// The offset of a member, and the member.
    fn field(&self, Pointee { ty, view, explicit }: Pointee, index: u64) -> Result<(u32, Pointee)> {
        let member = self.member(ty, index)?;
        let view = PointerView { matrix_stride: member.matrix_stride, row_major: member.row_major, ..view };
        let offset = if explicit { member.explicit_offset } else { member.offset };
        Ok((offset, Pointee { ty: self.types[member.ty as usize], view, explicit }))
    }

    pub(super) fn natural_leaves(&mut self, ty: Type) -> Result<Leaves> {
        self.leaves(Pointee { ty, view: PointerView::default(), explicit: false })
    }

    pub(super) fn leaves(&mut self, place: Pointee) -> Result<Leaves> {
        if place.ty.scalars > limits::VALUE_SCALARS {
            return Err(too_large!("a value has more than {} scalars", limits::VALUE_SCALARS));
        }
        let mut leaves = Leaves::new();
        let mut unvisited: SmallVec<[Row; 4]> = smallvec![Row::single(place, 0)];
        while let Some(row) = unvisited.pop() {
            let Row { place, offset, count, stride } = row;
            if count > 1 {
                unvisited.push(Row { offset: offset.wrapping_add(stride), count: count - 1, ..row });
            }
            self.spend(1)?;
            match place.ty.kind {
                Kind::Struct { len, .. } => {
                    self.spend(len as usize)?;
                    for index in (0..len).rev() {
                        let (start, field) = self.field(place, index.into())?;
                        unvisited.push(Row::single(field, offset.wrapping_add(start)));
                    }
                }
                Kind::Array { len: 0, .. } => {}
                Kind::Matrix { len, .. } | Kind::Array { len, .. } => {
                    let (stride, element) = self.element(place)?;
                    unvisited.push(Row { place: element, offset, count: len, stride });
                }
                _ => self.add_leaves(place, offset, &mut leaves)?,
            }
        }
        Ok(leaves)
    }

    /// For a type that holds no other, or a vector.
    fn add_leaves(&self, place: Pointee, offset: u32, leaves: &mut Leaves) -> Result<()> {
        let Type { kind, scalar, scalars, .. } = place.ty;
        let bytes = if place.explicit { scalar.bits / 8 } else { (scalar.bits / 8).max(4) };
        let stride = match kind {
            Kind::Vector { .. } if place.view.is_strided => self.element(place)?.0,
            _ => bytes.into(),
        };
        let leaf = |index: u32| Leaf { offset: offset.wrapping_add(index.wrapping_mul(stride)), scalar, bytes };
        leaves.extend((0..scalars).map(leaf));
        Ok(())
    }

    /// From the first to the last byte of a type with an explicit layout.
    pub(super) fn explicit_extent(&mut self, ty: Type, view: PointerView) -> Result<Range<u32>> {
        let place = Pointee { ty, view, explicit: true };
        let mut unvisited = vec![Repeated { place, first_offset: 0, last_offset: 0 }];
        let mut start = u32::MAX;
        let mut end = 0;
        while let Some(Repeated { place, first_offset, last_offset }) = unvisited.pop() {
            self.spend(1)?;
            if let Some((_, len)) = place.ty.elements() {
                let (stride, place) = self.element(place)?;
                let last_offset = last_offset.saturating_add(stride.saturating_mul(len.saturating_sub(1)));
                unvisited.push(Repeated { place, first_offset, last_offset });
            } else if let Kind::Struct { len: len @ 1.., .. } = place.ty.kind {
                self.spend(len as usize)?;
                for index in 0..len {
                    let (offset, place) = self.field(place, index.into())?;
                    let first_offset = first_offset.saturating_add(offset);
                    unvisited.push(Repeated { place, first_offset, last_offset: last_offset.saturating_add(offset) });
                }
            } else {
                start = start.min(first_offset);
                end = end.max(last_offset.saturating_add(place.ty.packed_bytes));
            }
        }
        Ok(start..end)
    }

    pub(super) fn pointer(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        match op {
            Op::AccessChain | Op::InBoundsAccessChain => self.access_chain(instruction, None, instruction.rest(3))?,
            Op::PtrAccessChain | Op::InBoundsPtrAccessChain => {
                self.access_chain(instruction, Some(instruction.get(3)?), instruction.rest(4))?;
            }
            Op::PtrEqual | Op::PtrNotEqual => {
                let left = self.raw(instruction.get(2)?)?;
                let right = self.raw(instruction.get(3)?)?;
                let mut equal = self.b.boolean(true);
                for (&left, &right) in left.iter().zip(&right) {
                    let same = self.b.op(Alu::IEq, &[left, right]);
                    equal = self.b.op(Alu::Both, &[equal, same]);
                }
                let result = if op == Op::PtrEqual { equal } else { self.b.op(Alu::Not, &[equal]) };
                self.define(instruction, &[result])?;
            }
            Op::PtrDiff => {
                let left = self.object(instruction.get(2)?)?;
                let right = self.object(instruction.get(3)?)?;
                let distance = self.b.op(Alu::ISub, &[self.offset_of(left)?, self.offset_of(right)?]);
                let count = self.b.with(Alu::SDiv, distance, self.pointer_stride(left)?.into());
                let count = self.resize(count, true, self.result_type(instruction)?.scalar.ty());
                self.define_numbers(instruction, &[count])?;
            }
            Op::ArrayLength => self.runtime_length(instruction)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The offset, or the address of a physical pointer.
    fn offset_of(&self, pointer: Object) -> Result<Value> {
        self.scalars_of(pointer).last().copied().ok_or_else(|| bad!("an operand is not a pointer"))
    }

    fn pointer_stride(&self, pointer: Object) -> Result<u32> {
        let (_, place) = self.place(pointer)?;
        Ok(match self.type_of(pointer).kind {
            Kind::Pointer { stride: stride @ 1.., .. } if place.explicit => stride,
            _ => place.ty.bytes,
        })
    }

    /// `offset + index * stride`.
    fn advance(&mut self, offset: Value, index: u32, stride: u32) -> Result<Value> {
        let [index] = exactly(&self.numbers(index, true)?)?;
        let index = self.resize(index, true, self.b.ty(offset));
        let distance = self.b.with(Alu::IMul, index, stride.into());
        Ok(self.add_offset(offset, distance))
    }

    fn add_offset(&mut self, offset: Value, distance: Value) -> Value {
        match (offset == self.b.zero, distance == self.b.zero) {
            (_, true) => offset,
            (true, _) => distance,
            _ => self.b.op(Alu::IAdd, &[offset, distance]),
        }
    }

    /// Whether it is an array of descriptors. The offset of a pointer to one counts elements.
    fn holds_descriptors(&self, class: StorageClass, array: Type) -> bool {
        let mut inner = array;
        while let Kind::Array { element, .. } = inner.kind {
            inner = self.types[element as usize];
        }
        let is_block = || [Decoration::Block, Decoration::BufferBlock].iter().any(|&it| self.module.has(inner.id, it));
        matches!(array.kind, Kind::Array { .. })
            && match class {
                StorageClass::Uniform | StorageClass::StorageBuffer => is_block(),
                _ => class == StorageClass::UniformConstant,
            }
    }

    fn access_chain(&mut self, instruction: Instruction, element: Option<u32>, indices: &[u32]) -> Result<()> {
        let base = self.object(instruction.get(2)?)?;
        let (class, mut place) = self.place(base)?;
        let mut root = self.scalars_of(base)[0];
        let mut offset = self.offset_of(base)?;
        self.spend(indices.len())?;
        if let Some(element) = element {
            if class == StorageClass::StorageBuffer && self.module.has(place.ty.id, Decoration::Block) {
                root = self.advance(root, element, 1)?;
            } else {
                offset = self.advance(offset, element, self.pointer_stride(base)?)?;
            }
        }
        for &index in indices {
            if let Some(start) = self.b.function.as_constant(offset) {
                place.view.reach = [start as u32, (start as u32).saturating_add(place.ty.bytes)];
            }
            if matches!(place.ty.kind, Kind::Struct { .. }) {
                let (member, start);
                member = self.constant(index)?;
                place.view.is_coherent |= self.is_coherent(place.ty.id, member as u32);
                (start, place) = self.field(place, member)?;
                let start = self.b.int_like(offset, start.into());
                offset = self.add_offset(offset, start);
            } else if self.holds_descriptors(class, place.ty) {
                let len = place.ty.elements().map_or(0, |(_, len)| len);
                (_, place) = self.element(place)?;
                offset = self.b.with(Alu::IMul, offset, len.into());
                offset = self.advance(offset, index, 1)?;
                if !matches!(place.ty.kind, Kind::Array { .. }) {
                    let element = self.b.with(Alu::UMin, offset, LAST_ELEMENT.into());
                    root = self.b.op(Alu::Or, &[root, element]);
                    self.remember_handle(root, indices);
                    offset = self.b.zero;
                }
            } else {
                let array = place.ty;
                let stride;
                (stride, place) = self.element(place)?;
                self.remember_index(&mut place.view, IndexStep { class, root, offset, array, stride, index })?;
                offset = self.advance(offset, index, stride)?;
            }
        }
        let pointer = [root, offset];
        self.define_with(instruction, &pointer[usize::from(class == StorageClass::PhysicalStorageBuffer)..], place.view)
    }

    fn runtime_length(&mut self, instruction: Instruction) -> Result<()> {
        let pointer = self.object(instruction.get(2)?)?;
        let [handle, offset] = exactly(self.scalars_of(pointer))?;
        let (start, array) = self.field(self.place(pointer)?.1, instruction.get(3)?.into())?;
        let (stride, _) = self.element(array)?;
        let size = self.b.push(ir::Op::BufferSize, Ty::W32, &[handle]);
        let start = self.b.with(Alu::IAdd, offset, start.into());
        let end = self.b.op(Alu::UMax, &[size, start]);
        let bytes = self.b.op(Alu::ISub, &[end, start]);
        let length = self.b.with(Alu::UDiv, bytes, stride.into());
        self.define(instruction, &[length])
    }
}
