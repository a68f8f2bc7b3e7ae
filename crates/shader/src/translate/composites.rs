//! Instructions that only move scalars about.

use super::types::{Kind, Type};
use super::{Entry, Object, Scalars, Translator, exactly};
use crate::error::{Result, bad};
use crate::ir::Alu;
use crate::module::Instruction;
use spirv::Op;

impl Translator<'_> {
    pub(super) fn composite(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        match op {
            Op::Undef => self.undefined(instruction)?,
            Op::CompositeConstruct => self.construct(instruction)?,
            Op::CopyObject | Op::CopyLogical | Op::ExpectKHR => self.extract(instruction, &[])?,
            Op::CompositeExtract => self.extract(instruction, instruction.rest(3))?,
            Op::CompositeInsert => {
                let part = self.raw(instruction.get(2)?)?;
                let whole = self.object(instruction.get(3)?)?;
                let (first, _) = self.locate(whole, instruction.rest(4))?;
                let mut scalars = Scalars::from_slice(self.scalars_of(whole));
                let place = scalars.get_mut(first as usize..first as usize + part.len());
                place.ok_or_else(|| bad!("the inserted value does not fit"))?.copy_from_slice(&part);
                self.define(instruction, &scalars)?;
            }
            Op::VectorShuffle => {
                let mut both = self.raw(instruction.get(2)?)?;
                both.extend(self.raw(instruction.get(3)?)?);
                let pick = |&index: &u32| both.get(if index == u32::MAX { 0 } else { index as usize }).copied();
                let picked: Option<Scalars> = instruction.rest(4).iter().map(pick).collect();
                self.define(
                    instruction,
                    &picked.ok_or_else(|| bad!("a shuffle picks a component that is not there"))?,
                )?;
            }
            Op::VectorExtractDynamic => {
                let vector = self.raw(instruction.get(2)?)?;
                let index = self.single(instruction.get(3)?)?;
                let [mut result] = exactly(&self.zeros(self.result_type(instruction)?)?)?;
                for (position, component) in (0..4).zip(vector) {
                    let is_meant = self.b.with(Alu::IEq, index, position);
                    result = self.b.select(is_meant, component, result);
                }
                self.define(instruction, &[result])?;
            }
            Op::VectorInsertDynamic => {
                let mut vector = self.raw(instruction.get(2)?)?;
                let part = self.single(instruction.get(3)?)?;
                let index = self.single(instruction.get(4)?)?;
                for (position, component) in (0..4).zip(&mut vector) {
                    let is_meant = self.b.with(Alu::IEq, index, position);
                    *component = self.b.select(is_meant, part, *component);
                }
                self.define(instruction, &vector)?;
            }
            Op::Select => {
                let operands = [2, 3, 4].map(|index| self.raw(instruction.get(index)?));
                let [condition, yes, no] = operands;
                let results = self.zip(&[condition?, yes?, no?], &|t, x| t.b.select(x[0], x[1], x[2]))?;
                self.define(instruction, &results)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn construct(&mut self, instruction: Instruction) -> Result<()> {
        let mut scalars = Scalars::new();
        for &id in instruction.rest(2) {
            scalars.extend(self.raw(id)?);
        }
        self.define(instruction, &scalars)
    }

    /// The first scalar and the type of a part of a value.
    fn locate(&mut self, whole: Object, indices: &[u32]) -> Result<(u32, Type)> {
        let mut first = 0;
        let mut ty = self.type_of(whole);
        for &index in indices {
            if matches!(ty.kind, Kind::Struct { .. }) {
                let member = self.member(ty, index.into())?;
                first += member.first_scalar;
                ty = self.types[member.ty as usize];
            } else {
                let element = ty.elements().filter(|&(_, len)| index < len);
                ty = self.types[element.ok_or_else(|| bad!("the type %{} has no element {index}", ty.id))?.0 as usize];
                first += index * ty.scalars;
            }
        }
        Ok((first, ty))
    }

    /// The part shares its scalars with the whole.
    fn extract(&mut self, instruction: Instruction, indices: &[u32]) -> Result<()> {
        let whole = self.object(instruction.get(2)?)?;
        let result = self.result_type(instruction)?;
        let (first, part) = self.locate(whole, indices)?;
        if part.scalars != result.scalars {
            return Err(bad!("the result type %{} does not match the type %{}", result.id, part.id));
        }
        self.set(instruction.get(1)?, Entry::Value(Object { ty: result.index, start: whole.start + first, ..whole }))
    }
}
