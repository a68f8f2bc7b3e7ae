//! The layout of blocks against the enabled features (Vulkan, "Offset and Stride Assignment").

use crate::module::{Holds, Instruction, Module, Type};
use crate::violation::{Check, ENVIRONMENT, Report, Violation};
use mofette_registry::{Extension, Feature};
use rustc_hash::FxHashSet;
use spirv::{Capability, Decoration, Op, StorageClass};

const EXPLICIT: &str = "VUID-StandaloneSpirv-None-10684";
/// The bytes of a row, which a vector may not straddle and to which the extended alignment rounds.
const ROW: u64 = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Packing {
    Scalar,
    Base,
    Extended,
}

/// Of a type. A matrix has them only as a member, whose decorations say how it lies.
#[derive(Clone, Copy, Default)]
struct Measures {
    size: u64,
    /// For each [`Packing`].
    alignments: [u64; 3],
    /// For an array, from its first innermost element to its last. `None` if a length is not known.
    span: Option<u64>,
    /// The type has decorations of a layout, or holds a type that has.
    is_laid_out: bool,
    /// A structure in it does not end with its last member. `spirv-val` takes it to be smaller then.
    is_shuffled: bool,
}

/// A structure that is still to be checked.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Placement {
    structure: u32,
    packing: Packing,
    /// Where in a row it starts.
    phase: u64,
}

struct Layouts<'a> {
    module: &'a Module<'a>,
    /// For each of the module's types.
    measures: Vec<Measures>,
    seen: FxHashSet<Placement>,
    pending: Vec<Placement>,
}

/// A member of a structure, or with structure 0 what an address points to. It displays as its name in messages.
#[derive(Clone, Copy)]
struct Member<'a> {
    module: &'a Module<'a>,
    structure: u32,
    index: u32,
    ty: &'a Type<'a>,
}

pub fn check(module: &Module, report: &mut Report) {
    let mut layouts = Layouts { module, measures: Vec::new(), seen: FxHashSet::default(), pending: Vec::new() };
    for ty in &module.types {
        layouts.measures.push(layouts.measure(ty));
    }
    for instruction in &module.instructions {
        let outcome = match instruction.op {
            Op::Variable => layouts.memory(module.ty(instruction.ty)),
            Op::TypePointer if module.ty(instruction.id).is_address() => layouts.memory(module.ty(instruction.id)),
            Op::TypeArray | Op::TypeRuntimeArray => array_of_blocks(module, instruction),
            _ => continue,
        };
        instruction.report(report, outcome);
    }
}

fn array_of_blocks(module: &Module, array: &Instruction) -> Check {
    require!(EXPLICIT => !module.is_block(array.arg(0)) || !module.is_decorated(array.id, Decoration::ArrayStride),
        "an array of blocks cannot have an ArrayStride");
    Ok(())
}

/// Only a warning: such decorations have no effect, and compilers in wide use leave them there.
fn superfluous(module: &Module, ty: &Type, class: StorageClass) -> Check {
    let name = module.name(ty.id);
    let text = format_args!("the type {name} has offsets, strides or Block, which are not allowed in {class:?}");
    Err(Violation::warning(EXPLICIT, text))
}

fn members<'a>(module: &'a Module, structure: &'a Type) -> impl Iterator<Item = Member<'a>> {
    let member = |(index, ty): (u32, &u32)| Member { module, structure: structure.id, index, ty: module.ty(*ty) };
    (0..).zip(structure.args).map(member)
}

impl Member<'_> {
    fn decoration(&self, kind: Decoration) -> Option<u64> {
        self.module.decoration(self.structure, self.index, kind).map(u64::from)
    }
}

impl std::fmt::Display for Member<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.structure == 0 {
            return write!(f, "what it points to");
        }
        write!(f, "{} of {}", self.module.member_name(self.structure, self.index), self.module.name(self.structure))
    }
}

impl Measures {
    fn vector(scalar: u64, lanes: u32) -> Self {
        let base = scalar * u64::from(lanes.min(4).next_power_of_two());
        Self { size: scalar * u64::from(lanes), alignments: [scalar, base, base], ..Self::default() }
    }

    /// The alignments of an array, a matrix or a structure that holds this.
    fn aggregate(self) -> Self {
        let [scalar, base, extended] = self.alignments;
        Self { alignments: [scalar, base, extended.max(ROW)], ..self }
    }

    fn alignment(&self, packing: Packing) -> u64 {
        self.alignments[packing as usize].max(1)
    }
}

impl<'a> Layouts<'a> {
    fn of(&self, ty: &Type) -> Measures {
        // Only a pointer can be used before its declaration.
        self.measures.get(self.module.type_index(ty.id)).copied().unwrap_or(Measures::vector(8, 1))
    }

    fn stride(&self, array: &Type) -> Option<u64> {
        self.module.decoration(array.id, crate::module::WHOLE, Decoration::ArrayStride).map(u64::from)
    }

    fn measure(&self, ty: &Type) -> Measures {
        let module = self.module;
        if ty.is_array() {
            let element = module.element(ty);
            let inner = self.of(element);
            let own = ty.length.map(|length| u64::from(length.saturating_sub(1)) * self.stride(ty).unwrap_or(0));
            let span = own.zip(if element.is_array() { inner.span } else { Some(0) });
            let span = span.map(|(own, inner)| own.saturating_add(inner));
            return Measures { span, is_laid_out: inner.is_laid_out || self.stride(ty).is_some(), ..inner };
        }
        if ty.op != Op::TypeStruct {
            return Measures::vector(ty.largest_scalar.into(), ty.lanes.max(1));
        }
        let mut whole = Measures { is_laid_out: module.is_block(ty.id), ..Measures::default() };
        for member in members(module, ty) {
            let own = self.as_member(member, member.ty);
            let offset = member.decoration(Decoration::Offset);
            let end = own.size.saturating_add(offset.unwrap_or(0));
            whole.is_shuffled |= own.is_shuffled || end < whole.size;
            whole.size = whole.size.max(end);
            whole.alignments = std::array::from_fn(|index| whole.alignments[index].max(own.alignments[index]));
            whole.is_laid_out |= self.of(member.ty).is_laid_out;
            whole.is_laid_out |= offset.or(member.decoration(Decoration::MatrixStride)).is_some();
        }
        whole.aggregate()
    }

    /// `ty` is the member's type, or an element of it.
    fn as_member(&self, member: Member, ty: &Type) -> Measures {
        let innermost = self.module.ty(ty.innermost);
        let single = if innermost.op == Op::TypeMatrix { self.matrix(member, innermost) } else { self.of(innermost) };
        if !ty.is_array() {
            return single;
        }
        Measures { size: self.of(ty).span.map_or(0, |span| span.saturating_add(single.size)), ..single.aggregate() }
    }

    fn matrix(&self, member: Member, matrix: &Type) -> Measures {
        let rows = self.module.element(matrix).lanes;
        let columns = matrix.length.unwrap_or(0);
        let is_row_major = member.decoration(Decoration::RowMajor).is_some();
        let [count, lanes] = if is_row_major { [rows, columns] } else { [columns, rows] };
        let line = Measures::vector(matrix.largest_scalar.into(), lanes);
        let span = member.decoration(Decoration::MatrixStride).unwrap_or(0) * u64::from(count.saturating_sub(1));
        Measures { size: span.saturating_add(line.size), ..line.aggregate() }
    }

    fn memory(&mut self, pointer: &Type) -> Check {
        use StorageClass::*;
        let module = self.module;
        let target = module.target;
        let ty = module.element(pointer);
        let Some(class) = pointer.class.filter(|_| !ty.holds(Holds::FOREIGN)) else { return Ok(()) };
        let is_block = || module.is_decorated(ty.innermost, Decoration::Block);
        let has_shared_blocks = module.has(Capability::WorkgroupMemoryExplicitLayoutKHR);
        let scalar_feature = match class {
            Uniform | StorageBuffer | PushConstant | PhysicalStorageBuffer => Feature::ScalarBlockLayout,
            Workgroup if has_shared_blocks && is_block() => Feature::WorkgroupMemoryExplicitLayoutScalarBlockLayout,
            _ => {
                let is_forbidden = match class {
                    Function | Private => module.version() > 4,
                    Workgroup => !has_shared_blocks,
                    _ => class == UniformConstant,
                };
                return if is_forbidden && self.of(ty).is_laid_out { superfluous(module, ty, class) } else { Ok(()) };
            }
        };
        let packing = match class {
            _ if target.has(scalar_feature) => Packing::Scalar,
            Uniform if is_block() && !target.has(Feature::UniformBufferStandardLayout) => Packing::Extended,
            _ => Packing::Base,
        };
        self.pending.clear();
        self.contents(pointer, packing).map_err(|mut violation| {
            if violation.id == ENVIRONMENT && packing != Packing::Scalar {
                let standard = if packing == Packing::Extended { "uniformBufferStandardLayout or " } else { "" };
                violation.text += &format!("; that holds in {class:?} without {standard}{scalar_feature}");
            }
            violation
        })
    }

    fn contents(&mut self, pointer: &Type, packing: Packing) -> Check {
        let module = self.module;
        let ty = module.element(pointer);
        let start = Placement { structure: ty.innermost, packing, phase: 0 };
        // A matrix has its layout from a member, and an array of blocks has none.
        if pointer.is_address() && module.ty(ty.innermost).op != Op::TypeMatrix && !module.is_block(ty.innermost) {
            self.strides(start, Member { module, structure: 0, index: 0, ty })?;
        }
        self.place(start);
        while let Some(placement) = self.pending.pop() {
            self.structure(placement)?;
        }
        Ok(())
    }

    fn place(&mut self, placement: Placement) {
        if self.module.ty(placement.structure).op == Op::TypeStruct && self.seen.insert(placement) {
            self.pending.push(placement);
        }
    }

    fn structure(&mut self, placement: Placement) -> Check {
        let module = self.module;
        let packing = placement.packing;
        let mut sorted = Vec::new();
        for member in members(module, module.ty(placement.structure)) {
            let offset = member.decoration(Decoration::Offset);
            require!(EXPLICIT => offset.is_some(), "{member} has no Offset");
            sorted.push((offset.unwrap_or(0), member));
        }
        sorted.sort_by_key(|(offset, _)| *offset);
        let mut end = 0;
        let mut padded_end = 0;
        let mut is_shuffled = false;
        for (offset, member) in sorted {
            let measures = self.as_member(member, member.ty);
            self.alignment(placement, member, offset, measures)?;
            require!(@warn offset >= end.max(padded_end) || !is_shuffled, "{member} overlaps the member before it");
            require!(offset >= end, "{member} at offset {offset} overlaps the member before it");
            require!(ENVIRONMENT => offset >= padded_end,
                "{member} at offset {offset} is in the padding of the member before it, which ends at {padded_end}");
            self.strides(Placement { phase: (placement.phase + offset) % ROW, ..placement }, member)?;
            end = if member.ty.op == Op::TypeRuntimeArray { u64::MAX } else { offset.saturating_add(measures.size) };
            is_shuffled = measures.is_shuffled;
            let is_padded = packing != Packing::Scalar && member.ty.lanes == 0;
            padded_end = end.checked_next_multiple_of(measures.alignment(packing)).filter(|_| is_padded).unwrap_or(0);
        }
        Ok(())
    }

    fn alignment(&self, placement: Placement, member: Member, offset: u64, measures: Measures) -> Check {
        let target = self.module.target;
        let is_relaxed = target.minor_version() >= 1 || target.has(Extension::KhrRelaxedBlockLayout);
        let is_loose_vector = is_relaxed && member.ty.op == Op::TypeVector;
        let alignment = measures.alignment(if is_loose_vector { Packing::Scalar } else { placement.packing });
        require!(ENVIRONMENT => offset.is_multiple_of(alignment),
            "{member} has the offset {offset}, not a multiple of {alignment}");
        let start = (placement.phase + offset) % ROW;
        let straddles = start != 0 && measures.size > ROW - start;
        require!(ENVIRONMENT => !(is_loose_vector && straddles && placement.packing != Packing::Scalar),
            "{member}, a vector of {} bytes at offset {offset}, crosses a multiple of {ROW}", measures.size);
        Ok(())
    }

    /// Goes through the levels of a member's arrays to what they hold. `start` has the phase of the member.
    fn strides(&mut self, start: Placement, member: Member) -> Check {
        let module = self.module;
        let mut ty = member.ty;
        // A bit for each place in a row at which an element starts.
        let mut phases = 1u16 << start.phase;
        while ty.is_array() {
            module.spend(ROW as usize)?;
            let stride = self.stride(ty);
            require!(EXPLICIT => stride.is_some(), "the array in {member} has no ArrayStride");
            let stride = stride.unwrap_or(0);
            let alignment = self.as_member(member, ty).alignment(start.packing);
            let size = self.as_member(member, module.element(ty)).size.max(1);
            require!(@warn stride >= size || !self.of(ty).is_shuffled, "the elements of the array in {member} overlap");
            require!(stride >= size, "the array in {member} has the stride {stride}, but elements of {size} bytes");
            require!(ENVIRONMENT => stride.is_multiple_of(alignment),
                "the array in {member} has the stride {stride}, not a multiple of {alignment}");
            for _ in 1..ty.length.unwrap_or(1).min(ROW as u32) {
                phases |= phases.rotate_left((stride % ROW) as u32);
            }
            ty = module.element(ty);
        }
        if ty.op == Op::TypeMatrix {
            let stride = member.decoration(Decoration::MatrixStride);
            let order = member.decoration(Decoration::RowMajor).or(member.decoration(Decoration::ColMajor));
            require!(EXPLICIT => stride.is_some(), "the matrix in {member} has no MatrixStride");
            require!(EXPLICIT => order.is_some(), "the matrix in {member} is neither RowMajor nor ColMajor");
            let stride = stride.unwrap_or(0);
            let alignment = self.matrix(member, ty).alignment(start.packing);
            require!(ENVIRONMENT => stride.is_multiple_of(alignment),
                "the matrix in {member} has the stride {stride}, not a multiple of {alignment}");
        }
        for phase in (0..ROW).filter(|phase| ty.op == Op::TypeStruct && phases >> phase & 1 != 0) {
            self.place(Placement { structure: ty.id, phase, ..start });
        }
        Ok(())
    }
}
