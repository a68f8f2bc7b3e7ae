//! Component-wise instructions, and what all arithmetic shares.
//!
//! Halves and narrow integers are widened to a word, and the result is narrowed again.

use super::types::Scalar;
use super::{Scalars, Translator};
use crate::Number;
use crate::error::{Result, bad};
use crate::ir::{self, Alu, Ty, Value};
use crate::module::Instruction;
use smallvec::SmallVec;
use spirv::{Decoration, Op};

/// Computes one component of a result from the same component of each operand.
pub(super) type Formula<'f, 'a> = &'f dyn Fn(&mut Translator<'a>, [Value; 4]) -> Value;

impl<'a> Translator<'a> {
    pub(super) fn widen(&mut self, value: Value, scalar: Scalar, signed: bool) -> Value {
        match scalar.bits {
            32.. => value,
            _ if scalar.is_float() => self.b.op(Alu::HalfToF, &[value]),
            bits if signed => {
                let shifted = self.b.with(Alu::Shl, value, (32 - bits).into());
                self.b.with(Alu::SShr, shifted, (32 - bits).into())
            }
            _ => value,
        }
    }

    pub(super) fn narrow(&mut self, value: Value, scalar: Scalar) -> Value {
        match scalar.bits {
            32.. => value,
            _ if scalar.is_float() => self.b.op(Alu::FToHalf, &[value]),
            _ => self.b.with(Alu::And, value, scalar.mask()),
        }
    }

    /// The scalars of an operand, widened. `signed` says how the instruction takes integers.
    pub(super) fn numbers(&mut self, id: u32, signed: bool) -> Result<Scalars> {
        let scalar = self.scalar_type(id)?;
        let mut values = self.raw(id)?;
        if !(1..=16).contains(&values.len()) {
            return Err(bad!("%{id} is not a scalar, vector or matrix"));
        }
        values.iter_mut().for_each(|value| *value = self.widen(*value, scalar, signed));
        Ok(values)
    }

    pub(super) fn numbers_as_declared(&mut self, id: u32) -> Result<Scalars> {
        let signed = self.scalar_type(id)?.number() == Number::Sint;
        self.numbers(id, signed)
    }

    pub(super) fn define_numbers(&mut self, instruction: Instruction, values: &[Value]) -> Result<()> {
        match self.result_type(instruction)?.scalar {
            Scalar { bits: 32.., .. } => self.define(instruction, values),
            scalar => {
                let narrowed: Scalars = values.iter().map(|&value| self.narrow(value, scalar)).collect();
                self.define(instruction, &narrowed)
            }
        }
    }

    /// An operand with one scalar goes with every component of the others.
    pub(super) fn zip(&mut self, operands: &[Scalars], formula: Formula<'_, 'a>) -> Result<Scalars> {
        let len = operands.iter().map(|operand| operand.len()).max().unwrap_or(0);
        if operands.iter().any(|operand| operand.len() != len && operand.len() != 1) {
            return Err(bad!("the operands have different numbers of components"));
        }
        let component = |index: usize| {
            let mut args = [self.b.zero; 4];
            args.iter_mut().zip(operands).for_each(|(arg, operand)| *arg = operand[index.min(operand.len() - 1)]);
            formula(self, args)
        };
        Ok((0..len).map(component).collect())
    }

    /// The first `count` operands of a core or extended instruction, widened.
    pub(super) fn operands(
        &mut self,
        instruction: Instruction,
        count: usize,
        signed: bool,
    ) -> Result<SmallVec<[Scalars; 3]>> {
        self.precise = self.module.has(instruction.get(1)?, Decoration::NoContraction);
        let first = if instruction.opcode == Op::ExtInst as u32 { 4 } else { 2 };
        let mut operands = SmallVec::new();
        for index in first..first + count {
            operands.push(self.numbers(instruction.get(index)?, signed)?);
        }
        self.mark_domain(instruction, &mut operands)?;
        Ok(operands)
    }

    /// Defines a result component by component.
    pub(super) fn each(
        &mut self,
        instruction: Instruction,
        count: usize,
        signed: bool,
        formula: Formula<'_, 'a>,
    ) -> Result<bool> {
        let operands = self.operands(instruction, count, signed)?;
        let results = self.zip(&operands, formula)?;
        self.define_numbers(instruction, &results).map(|()| true)
    }

    /// Defines a result as one operation on each component.
    pub(super) fn each_op(&mut self, instruction: Instruction, alu: Alu, signed: bool) -> Result<bool> {
        let count = alu.arguments().iter().filter(|&&ty| ty != Ty::Void).count();
        self.each(instruction, count, signed, &|t, x| t.b.op(alu, &x[..count]))
    }

    pub(super) fn mul(&mut self, a: Value, b: Value) -> Value {
        let product = self.b.op(Alu::FMul, &[a, b]);
        if self.precise {
            self.precise_products.insert(product);
        }
        product
    }

    /// Fusing depends only on the shape of an expression, so the same one always gives the same bits.
    pub(super) fn factors(&self, value: Value) -> Option<[Value; 2]> {
        let value = self.unmarked(value);
        let inst = &self.b.function[value];
        let may_fuse = inst.op == ir::Op::Alu(Alu::FMul) && !self.precise && !self.precise_products.contains(&value);
        may_fuse.then(|| [inst.args[0], inst.args[1]])
    }

    pub(super) fn add(&mut self, a: Value, b: Value) -> Value {
        match (self.factors(a), self.factors(b)) {
            (_, Some([x, y])) => self.b.op(Alu::Fma, &[x, y, a]),
            (Some([x, y]), _) => self.b.op(Alu::Fma, &[x, y, b]),
            _ => self.b.op(Alu::FAdd, &[a, b]),
        }
    }

    /// A difference of two products is not fused, so that it is zero when they are equal.
    pub(super) fn sub(&mut self, a: Value, b: Value) -> Value {
        match (self.factors(a), self.factors(b)) {
            (None, Some([x, y])) => self.b.op(Alu::Fnma, &[x, y, a]),
            (Some([x, y]), None) => self.b.op(Alu::Fms, &[x, y, b]),
            _ => self.b.op(Alu::FSub, &[a, b]),
        }
    }

    /// `a * b + c`.
    pub(super) fn mul_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        if self.precise || self.b.ty(a) == Ty::W64 {
            let product = self.mul(a, b);
            return self.b.op(Alu::FAdd, &[product, c]);
        }
        self.b.op(Alu::Fma, &[a, b, c])
    }

    pub(super) fn sign_bit(&self, value: Value) -> u64 {
        if self.b.ty(value) == Ty::W64 { 1 << 63 } else { 1 << 31 }
    }

    pub(super) fn negate(&mut self, value: Value) -> Value {
        self.b.with(Alu::Xor, value, self.sign_bit(value))
    }

    pub(super) fn abs(&mut self, value: Value) -> Value {
        self.b.with(Alu::And, value, self.sign_bit(value) - 1)
    }

    pub(super) fn is_nan(&mut self, value: Value) -> Value {
        let is_number = self.b.op(Alu::FEq, &[value, value]);
        self.b.op(Alu::Not, &[is_number])
    }

    pub(super) fn arithmetic(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        if let Some((alu, swapped, negated)) = comparison(op) {
            return self.each(instruction, 2, matches!(alu, Alu::SLt | Alu::SLe), &|t, [a, b, ..]| {
                let result = t.b.op(alu, &if swapped { [b, a] } else { [a, b] });
                if negated { t.b.op(Alu::Not, &[result]) } else { result }
            });
        }
        match op {
            Op::FAdd => self.each(instruction, 2, false, &|t, x| t.add(x[0], x[1])),
            Op::FSub => self.each(instruction, 2, false, &|t, x| t.sub(x[0], x[1])),
            Op::FMul | Op::VectorTimesScalar | Op::MatrixTimesScalar => {
                self.each(instruction, 2, false, &|t, x| t.mul(x[0], x[1]))
            }
            Op::FDiv => self.each_op(instruction, Alu::FDiv, false),
            Op::FNegate => self.each(instruction, 1, false, &|t, x| t.negate(x[0])),
            Op::FRem | Op::FMod => self.each(instruction, 2, false, &|t, [a, b, ..]| {
                let quotient = t.b.op(Alu::FDiv, &[a, b]);
                let whole = t.b.op(if op == Op::FRem { Alu::Trunc } else { Alu::Floor }, &[quotient]);
                let multiple = t.b.op(Alu::FMul, &[b, whole]);
                t.b.op(Alu::FSub, &[a, multiple])
            }),
            Op::FOrdNotEqual | Op::FUnordEqual => self.each(instruction, 2, false, &|t, [a, b, ..]| {
                let sides = [t.b.op(Alu::FLt, &[a, b]), t.b.op(Alu::FLt, &[b, a])];
                let differ = t.b.op(Alu::Either, &sides);
                if op == Op::FOrdNotEqual { differ } else { t.b.op(Alu::Not, &[differ]) }
            }),
            Op::IsNan => self.each(instruction, 1, false, &|t, x| t.is_nan(x[0])),
            Op::IsInf => self.each(instruction, 1, false, &|t, x| {
                let magnitude = t.abs(x[0]);
                t.b.with_float(Alu::FEq, magnitude, f64::INFINITY)
            }),
            Op::LogicalAnd => self.each_op(instruction, Alu::Both, false),
            Op::LogicalOr => self.each_op(instruction, Alu::Either, false),
            Op::LogicalNot => self.each_op(instruction, Alu::Not, false),
            Op::Any | Op::All => {
                let alu = if op == Op::Any { Alu::Either } else { Alu::Both };
                let vector = self.numbers(instruction.get(2)?, false)?;
                let result = vector[1..].iter().fold(vector[0], |so_far, &next| self.b.op(alu, &[so_far, next]));
                self.define(instruction, &[result]).map(|()| true)
            }
            _ => self.derivative(op, instruction),
        }
    }

    /// Derivatives that do not say which they want are fine.
    fn derivative(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        let fine = !matches!(op, Op::DPdxCoarse | Op::DPdyCoarse | Op::FwidthCoarse);
        let along =
            move |t: &mut Self, vertical, value| t.b.push(ir::Op::Derivative { vertical, fine }, Ty::W32, &[value]);
        match op {
            Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => self.each(instruction, 1, false, &|t, x| along(t, false, x[0])),
            Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => self.each(instruction, 1, false, &|t, x| along(t, true, x[0])),
            Op::Fwidth | Op::FwidthFine | Op::FwidthCoarse => self.each(instruction, 1, false, &|t, x| {
                let slopes = [false, true].map(|vertical| along(t, vertical, x[0])).map(|slope| t.abs(slope));
                t.b.op(Alu::FAdd, &slopes)
            }),
            _ => Ok(false),
        }
    }
}

/// The operation, whether its operands are swapped, and whether its result is negated.
fn comparison(op: Op) -> Option<(Alu, bool, bool)> {
    Some(match op {
        Op::IEqual => (Alu::IEq, false, false),
        Op::INotEqual => (Alu::INe, false, false),
        Op::ULessThan => (Alu::ULt, false, false),
        Op::ULessThanEqual => (Alu::ULe, false, false),
        Op::UGreaterThan => (Alu::ULt, true, false),
        Op::UGreaterThanEqual => (Alu::ULe, true, false),
        Op::SLessThan => (Alu::SLt, false, false),
        Op::SLessThanEqual => (Alu::SLe, false, false),
        Op::SGreaterThan => (Alu::SLt, true, false),
        Op::SGreaterThanEqual => (Alu::SLe, true, false),
        Op::FOrdEqual => (Alu::FEq, false, false),
        Op::FOrdLessThan => (Alu::FLt, false, false),
        Op::FOrdLessThanEqual => (Alu::FLe, false, false),
        Op::FOrdGreaterThan => (Alu::FLt, true, false),
        Op::FOrdGreaterThanEqual => (Alu::FLe, true, false),
        Op::FUnordNotEqual => (Alu::FEq, false, true),
        Op::FUnordLessThan => (Alu::FLe, true, true),
        Op::FUnordLessThanEqual => (Alu::FLt, true, true),
        Op::FUnordGreaterThan => (Alu::FLe, false, true),
        Op::FUnordGreaterThanEqual => (Alu::FLt, false, true),
        Op::LogicalEqual => (Alu::Differ, false, true),
        Op::LogicalNotEqual => (Alu::Differ, false, false),
        _ => return None,
    })
}
