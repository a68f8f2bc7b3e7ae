//! Stage inputs and outputs. They are locals, which the prologue fills and the epilogue reads.
//!
//! Words get their places as in the Vulkan spec, "Location and Component Assignment".

use super::memory::Target;
use super::types::{Kind, Scalar, Type};
use super::{Entry, Scalars, Translator};
use crate::error::{Result, bad, too_large};
use crate::ir::{Alu, Op, Place, Ty, Value};
use crate::module::{EntryPoint, Instruction, WHOLE};
use crate::{Interpolation, Number, Sampling, Slot, Varying, limits};
use spirv::{BuiltIn, Decoration, StorageClass};
use std::ops::Range;

#[derive(Default)]
pub(super) struct Interface {
    /// What each `Op::Input` reads.
    pub inputs: Vec<Varying>,
    /// Sorted by local and offset.
    input_scalars: Vec<Connection>,
    output_scalars: Vec<Connection>,
}

/// One scalar of an interface variable.
#[derive(Clone, Copy)]
struct Connection {
    local: u32,
    offset: u32,
    scalar: Scalar,
    /// Its first word in the declared inputs or outputs.
    declared: u32,
    written: bool,
}

/// The decorations in force while a variable is walked, and the next free place.
#[derive(Clone, Copy, Default)]
struct Cursor {
    location: u32,
    component: u32,
    index: u32,
    built_in: Option<(BuiltIn, u32)>,
    interpolation: Interpolation,
    sampling: Sampling,
}

/// A structure, an array or a matrix that the walk is inside of.
struct Enclosing {
    ty: Type,
    offset: u32,
    /// Its members or elements that have not been visited.
    rest: Range<u32>,
    /// As it was at the start.
    cursor: Cursor,
}

/// The positions of the scalars that lie in some bytes of a local.
fn within(scalars: &[Connection], local: u32, bytes: Range<u32>) -> Range<usize> {
    let position = |offset| scalars.partition_point(|scalar| (scalar.local, scalar.offset) < (local, offset));
    position(bytes.start)..position(bytes.end.max(bytes.start))
}

impl Interface {
    pub fn mark_written(&mut self, local: u32, bytes: Range<u32>) {
        let range = within(&self.output_scalars, local, bytes);
        self.output_scalars[range].iter_mut().for_each(|scalar| scalar.written = true);
    }
}

impl Translator<'_> {
    pub(super) fn declare_interface(&mut self, entry_point: &EntryPoint) -> Result<()> {
        for &id in &entry_point.interface {
            let variable = self.module.definition(id)?;
            let classes = [StorageClass::Input as u32, StorageClass::Output as u32];
            let is_new = matches!(self.entries[id as usize], Entry::Undefined);
            if is_new && variable.op() == spirv::Op::Variable && classes.contains(&variable.get(2)?) {
                self.global_variable(variable)?;
            }
        }
        Ok(())
    }

    /// Returns whether the variable is `HelperInvocation`.
    pub(super) fn interface_variable(&mut self, id: u32, class: StorageClass, ty: Type, local: u32) -> Result<bool> {
        let mut cursor = Cursor::default();
        self.apply_decorations(id, WHOLE, &mut cursor)?;
        let first = self.interface.input_scalars.len();
        self.connect(class, ty, local, &mut cursor)?;
        for index in first..self.interface.input_scalars.len() {
            let scalar = self.interface.input_scalars[index];
            let value = self.read_input(scalar, None);
            self.b.push(Op::StoreLocal { local, offset: scalar.offset }, Ty::Void, &[self.b.zero, value]);
        }
        Ok(matches!(cursor.built_in, Some((BuiltIn::HelperInvocation, _))))
    }

    fn apply_decorations(&self, id: u32, member: u32, cursor: &mut Cursor) -> Result<()> {
        let get = |decoration| self.module.decoration(id, member, decoration);
        if let Some(number) = get(Decoration::BuiltIn) {
            cursor.built_in = Some((BuiltIn::from_u32(number).ok_or_else(|| bad!("unknown built-in {number}"))?, 0));
        }
        cursor.location = get(Decoration::Location).unwrap_or(cursor.location);
        cursor.component = get(Decoration::Component).unwrap_or(0);
        cursor.index = get(Decoration::Index).unwrap_or(cursor.index);
        if get(Decoration::Flat).is_some() {
            cursor.interpolation = Interpolation::Flat;
        } else if get(Decoration::NoPerspective).is_some() {
            cursor.interpolation = Interpolation::NoPerspective;
        }
        if get(Decoration::Sample).is_some() {
            cursor.sampling = Sampling::Sample;
        } else if get(Decoration::Centroid).is_some() {
            cursor.sampling = Sampling::Centroid;
        }
        if cursor.component > 3 || cursor.index > 1 {
            return Err(bad!("%{id} has component {} and index {}", cursor.component, cursor.index));
        }
        Ok(())
    }

    fn connect(&mut self, class: StorageClass, ty: Type, local: u32, cursor: &mut Cursor) -> Result<()> {
        let mut path = Vec::new();
        let mut part = Some((ty, 0));
        while let Some((ty, offset)) = part {
            self.spend(1)?;
            match ty.kind {
                Kind::Struct { len, .. } | Kind::Matrix { len, .. } | Kind::Array { len, .. } => {
                    path.push(Enclosing { ty, offset, rest: 0..len, cursor: *cursor });
                }
                Kind::Scalar | Kind::Vector { .. } | Kind::Pointer { .. } => {
                    self.connect_vector(class, ty, [local, offset], cursor)?
                }
                _ => return Err(bad!("the type %{} cannot be an input or output", ty.id)),
            }
            part = self.next_part(&mut path, cursor)?;
        }
        Ok(())
    }

    /// The type and the offset of the next member or element, for which it sets the cursor.
    fn next_part(&mut self, path: &mut Vec<Enclosing>, cursor: &mut Cursor) -> Result<Option<(Type, u32)>> {
        while let Some(enclosing) = path.last_mut() {
            let elements = enclosing.ty.elements();
            if elements.is_none() {
                // The decorations of a member end with it.
                *cursor = Cursor { location: cursor.location, ..enclosing.cursor };
            }
            let Some(index) = enclosing.rest.next() else {
                path.pop();
                continue;
            };
            if let Some((element, _)) = elements {
                let element = self.types[element as usize];
                return Ok(Some((element, enclosing.offset + index * element.bytes)));
            }
            let member = self.member(enclosing.ty, index.into())?;
            self.apply_decorations(enclosing.ty.id, index, cursor)?;
            return Ok(Some((self.types[member.ty as usize], enclosing.offset + member.offset)));
        }
        Ok(None)
    }

    fn connect_vector(
        &mut self,
        class: StorageClass,
        ty: Type,
        [local, offset]: [u32; 2],
        cursor: &mut Cursor,
    ) -> Result<()> {
        let scalar = ty.scalar;
        let words = ty.bytes / 4;
        let is_input = class == StorageClass::Input;
        let (declared, scalars) = match is_input {
            true => (&mut self.reflection.declared_inputs, &mut self.interface.input_scalars),
            false => (&mut self.reflection.declared_outputs, &mut self.interface.output_scalars),
        };
        if cursor.location >= limits::LOCATIONS || declared.len() as u32 >= 8 * limits::LOCATIONS {
            return Err(too_large!("an input or output lies beyond location {}", limits::LOCATIONS - 1));
        }
        for word in 0..words {
            if scalar.bits < 64 || word % 2 == 0 {
                let declared = declared.len() as u32;
                scalars.push(Connection { local, offset: offset + 4 * word, scalar, declared, written: false });
            }
            let component = cursor.component + word;
            let slot = match cursor.built_in {
                Some((built_in, first)) => Slot::BuiltIn(built_in, first + word),
                None => Slot::Location {
                    location: cursor.location + component / 4,
                    component: component % 4,
                    index: cursor.index,
                },
            };
            let interpolation =
                if scalar.is_float() && scalar.bits < 64 { cursor.interpolation } else { Interpolation::Flat };
            declared.push(Varying {
                slot,
                number: scalar.number(),
                bits: scalar.bits,
                components: (if scalar.bits == 64 { words / 2 } else { words }) as u8,
                interpolation,
                sampling: cursor.sampling,
            });
        }
        self.reflection.per_sample |= is_input
            && self.options.stage.has_interpolated_inputs()
            && (cursor.sampling == Sampling::Sample
                || matches!(cursor.built_in, Some((BuiltIn::SampleId | BuiltIn::SamplePosition, _))));
        match &mut cursor.built_in {
            Some((_, next)) => *next += words,
            None => cursor.location += (cursor.component + words).div_ceil(4),
        }
        Ok(())
    }

    fn input(&mut self, varying: Varying) -> Value {
        let inputs = &mut self.interface.inputs;
        let index = inputs.iter().position(|&known| known == varying).unwrap_or_else(|| {
            inputs.push(varying);
            inputs.len() - 1
        });
        self.b.push(Op::Input(index as u32), Ty::W32, &[])
    }

    /// A built-in that the shader need not have declared.
    pub(super) fn built_in_input(&mut self, built_in: BuiltIn, component: u32) -> Value {
        let (number, interpolation) = match built_in {
            BuiltIn::FragCoord => (Number::Float, Interpolation::Perspective),
            _ => (Number::Uint, Interpolation::Flat),
        };
        let slot = Slot::BuiltIn(built_in, component);
        self.input(Varying { slot, number, bits: 32, components: 1, interpolation, sampling: Sampling::Center })
    }

    fn read_input(&mut self, connection: Connection, at: Option<(Place, &[Value])>) -> Value {
        let mut word = |index: u32| {
            let varying = self.reflection.declared_inputs[(connection.declared + index) as usize];
            match (varying.slot, at.filter(|_| varying.interpolation != Interpolation::Flat)) {
                (Slot::BuiltIn(built_in, component), None) => self.system_value(built_in, component),
                (_, Some((Place::Centroid, _))) if !self.reflection.per_sample => {
                    Some(self.input(Varying { sampling: Sampling::Centroid, ..varying }))
                }
                (_, Some((place, operands))) => {
                    let args = [&[self.input(varying)], operands].concat();
                    Some(self.b.push(Op::Interpolate(place), Ty::W32, &args))
                }
                _ => None,
            }
            .unwrap_or_else(|| self.input(varying))
        };
        let low = word(0);
        match connection.scalar.ty() {
            Ty::W64 => {
                let high = word(1);
                self.b.op(Alu::Join, &[low, high])
            }
            Ty::Bool => self.b.with(Alu::INe, low, 0),
            _ => self.narrow(low, connection.scalar),
        }
    }

    /// A built-in that follows from others or from the executor's state.
    fn system_value(&mut self, built_in: BuiltIn, component: u32) -> Option<Value> {
        let size = self.reflection.workgroup_size;
        let axis = component.min(2);
        let length = size[axis as usize];
        let subgroup = self.options.subgroup_size;
        Some(match built_in {
            BuiltIn::DeviceIndex | BuiltIn::HelperInvocation => self.b.zero,
            BuiltIn::SubgroupSize => self.b.word(subgroup),
            BuiltIn::SubgroupLocalInvocationId => self.subgroup_lane(),
            BuiltIn::SubgroupEqMask
            | BuiltIn::SubgroupGeMask
            | BuiltIn::SubgroupGtMask
            | BuiltIn::SubgroupLeMask
            | BuiltIn::SubgroupLtMask => {
                let mask = self.subgroup_mask(built_in);
                self.ballot_vector(mask)[component.min(3) as usize]
            }
            _ if !self.options.stage.has_workgroups() => return None,
            BuiltIn::WorkgroupSize => self.b.word(length),
            BuiltIn::NumWorkgroups => self.b.push(Op::Parameter(3 + axis), Ty::W32, &[]),
            BuiltIn::NumSubgroups => self.b.word(size.iter().product::<u32>().div_ceil(subgroup)),
            BuiltIn::LocalInvocationId if length == 1 => self.b.zero,
            BuiltIn::LocalInvocationId | BuiltIn::WorkgroupId => self.built_in_input(built_in, axis),
            BuiltIn::LocalInvocationIndex => self.built_in_input(built_in, 0),
            BuiltIn::GlobalInvocationId => {
                let group = self.built_in_input(BuiltIn::WorkgroupId, axis);
                let parts = [
                    self.b.with(Alu::IMul, group, length.into()),
                    self.system_value(BuiltIn::LocalInvocationId, axis)?,
                ];
                self.b.op(Alu::IAdd, &parts)
            }
            BuiltIn::SubgroupId => {
                let index = self.built_in_input(BuiltIn::LocalInvocationIndex, 0);
                self.b.with(Alu::UShr, index, subgroup.ilog2().into())
            }
            _ => self.b.zero,
        })
    }

    /// With a variable index, every input in reach is interpolated and the right one selected.
    pub(super) fn interpolate(&mut self, instruction: Instruction, place: Place) -> Result<()> {
        let pointer = self.object(instruction.get(4)?)?;
        let (class, ty) = self.pointee(self.type_of(pointer))?;
        let operands =
            if place == Place::Centroid { Scalars::new() } else { self.numbers(instruction.get(5)?, false)? };
        let (StorageClass::Input, Target::Local(local, offset)) = (class, self.target(pointer)?) else {
            return Err(bad!("only an input can be interpolated"));
        };
        let mut results = self.load(pointer)?;
        let start = self.b.function.as_constant(offset).map(|start| start as u32);
        for (result, leaf) in results.iter_mut().zip(self.natural_leaves(ty)?) {
            let exact = start.map(|start| [0, 4].map(|end| start.saturating_add(leaf.offset + end)));
            let [first, end] = exact.unwrap_or(pointer.view.reach);
            for index in within(&self.interface.input_scalars, local, first..end) {
                self.spend(1)?;
                let candidate = self.interface.input_scalars[index];
                let value = self.read_input(candidate, Some((place, &operands)));
                let is_meant = self.b.with(Alu::IEq, offset, candidate.offset.wrapping_sub(leaf.offset).into());
                *result = self.b.select(is_meant, value, *result);
            }
        }
        self.define(instruction, &results)
    }

    pub(super) fn write_outputs(&mut self) {
        if !self.b.is_open {
            return;
        }
        for output in std::mem::take(&mut self.interface.output_scalars).into_iter().filter(|output| output.written) {
            let Connection { local, offset, scalar, declared, .. } = output;
            let value = self.b.push(Op::LoadLocal { local, offset }, scalar.ty(), &[self.b.zero]);
            let words = match scalar.ty() {
                Ty::W64 => [Some(self.b.op(Alu::Low, &[value])), Some(self.b.op(Alu::High, &[value]))],
                Ty::Bool => [Some(self.b.bool_to_word(value)), None],
                _ => [Some(self.widen(value, scalar, scalar.number() == Number::Sint)), None],
            };
            for (index, word) in (declared..).zip(words.into_iter().flatten()) {
                self.b.push(Op::Output(index), Ty::Void, &[word]);
            }
        }
    }
}
