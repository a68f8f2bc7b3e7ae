//! What a module declares outside its functions: constants, specialisation and execution modes.

use super::types::Type;
use super::{Scalars, Translator, exactly};
use crate::error::{Result, bad, too_large};
use crate::ir::Ty;
use crate::limits;
use crate::module::{EntryPoint, Instruction, WHOLE};
use spirv::{BuiltIn, Decoration, ExecutionMode, Op, StorageClass};

impl Translator<'_> {
    pub(super) fn global(&mut self, instruction: Instruction) -> Result<()> {
        let op = instruction.op();
        if self.declare_type(op, instruction)? {
            return Ok(());
        }
        match op {
            Op::ConstantTrue | Op::ConstantFalse | Op::SpecConstantTrue | Op::SpecConstantFalse => {
                let default = matches!(op, Op::ConstantTrue | Op::SpecConstantTrue);
                let value = self.specialised(instruction)?.map_or(default, |bits| bits != 0);
                let value = self.b.boolean(value);
                self.define(instruction, &[value])
            }
            Op::Constant | Op::SpecConstant => {
                let scalar = self.result_type(instruction)?.scalar;
                if scalar.ty() == Ty::Bool {
                    return Err(bad!("{} cannot make a Boolean", instruction.name()));
                }
                let high = if scalar.bits == 64 { instruction.get(3)? } else { 0 };
                let default = u64::from(instruction.get(2)?) | u64::from(high) << 32;
                let bits = self.specialised(instruction)?.unwrap_or(default) & scalar.mask();
                let value = self.b.function.constant(scalar.ty(), bits);
                self.define(instruction, &[value])
            }
            Op::ConstantComposite | Op::SpecConstantComposite => {
                self.construct(instruction)?;
                let id = instruction.get(1)?;
                if self.module.decoration(id, WHOLE, Decoration::BuiltIn) == Some(BuiltIn::WorkgroupSize as u32) {
                    let size = exactly(&self.raw(id)?)?;
                    self.reflection.workgroup_size = size.map(|n| self.b.function.as_constant(n).unwrap_or(0) as u32);
                }
                Ok(())
            }
            Op::SpecConstantOp => self.specialised_operation(instruction),
            Op::Variable => {
                if instruction.get(2)? == StorageClass::Workgroup as u32 {
                    let (_, pointee) = self.pointee(self.result_type(instruction)?)?;
                    self.explicit_workgroup |= self.module.has(self.without_arrays(pointee).id, Decoration::Block);
                }
                Ok(())
            }
            // Null constants may be huge, and like variables they are made on first use.
            _ => Ok(()),
        }
    }

    /// The value that the pipeline gives a constant.
    fn specialised(&self, instruction: Instruction) -> Result<Option<u64>> {
        if self.options.specialization.is_empty() {
            return Ok(None);
        }
        let id = self.module.decoration(instruction.get(1)?, WHOLE, Decoration::SpecId);
        let found = self.options.specialization.iter().find(|&&(other, _)| Some(other) == id);
        Ok(found.map(|(_, bytes)| bytes.iter().take(8).rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte))))
    }

    /// The builder evaluates the operation, because its operands are constants.
    fn specialised_operation(&mut self, instruction: Instruction) -> Result<()> {
        let operands = [&[instruction.get(0)?, instruction.get(1)?], instruction.rest(3)].concat();
        let inner = Instruction { opcode: instruction.get(2)?, operands: &operands, ..instruction };
        let op = inner.op();
        let known = self.composite(op, inner)?
            || self.arithmetic(op, inner)?
            || self.integer(op, inner)?
            || self.conversion(op, inner)?;
        if known && self.b.function.blocks.iter().all(|block| block.insts.is_empty()) {
            Ok(())
        } else {
            Err(bad!("{} cannot make a specialisation constant here", inner.name()))
        }
    }

    pub(super) fn zeros(&mut self, ty: Type) -> Result<Scalars> {
        let leaves = self.natural_leaves(ty)?;
        Ok(leaves.iter().map(|leaf| self.b.function.constant(leaf.scalar.ty(), 0)).collect())
    }

    pub(super) fn execution_modes(&mut self, entry_point: &EntryPoint) -> Result<()> {
        let module = self.module;
        let mut size = [0; 3];
        for &word in &module.execution_modes {
            let mode = module.instruction(word)?;
            if mode.get(0)? != entry_point.function {
                continue;
            }
            match ExecutionMode::from_u32(mode.get(1)?) {
                Some(ExecutionMode::LocalSize) => size = [mode.get(2)?, mode.get(3)?, mode.get(4)?],
                Some(ExecutionMode::LocalSizeId) => {
                    for (axis, length) in size.iter_mut().enumerate() {
                        *length = self.constant(mode.get(2 + axis)?).map_err(|error| error.at(word))? as u32;
                    }
                }
                Some(ExecutionMode::EarlyFragmentTests) => self.reflection.early_fragment_tests = true,
                _ => {}
            }
        }
        let declared = &mut self.reflection.workgroup_size;
        if !self.options.stage.has_workgroups() {
            *declared = [0; 3];
            return Ok(());
        }
        if *declared == [0; 3] {
            *declared = size;
        }
        match declared.iter().fold(1u32, |product, &length| product.saturating_mul(length)) {
            0 => Err(bad!("the workgroup size is {declared:?}")),
            1..=limits::WORKGROUP_INVOCATIONS => Ok(()),
            _ => Err(too_large!("a workgroup of {declared:?} exceeds {} invocations", limits::WORKGROUP_INVOCATIONS)),
        }
    }
}
