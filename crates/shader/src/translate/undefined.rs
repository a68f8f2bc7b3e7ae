//! Marks where values become undefined, for the checks that follow them. With those off, it adds nothing.
//!
//! The operands for which a result is undefined are those of the SPIR-V and GLSL.std.450 specs, and of the Vulkan spec,
//! "Precision and Operation of SPIR-V Instructions". A mark goes on an operand where it can, so that the instruction
//! itself is translated as it always is.

use super::types::{Kind, Scalar, Type};
use super::{Scalars, Translator};
use crate::error::Result;
use crate::ir::{self, Alu, Cause, ShadowOp, Ty, Value};
use crate::module::{Import, Instruction};
use spirv::{GlslStd450Op as Glsl, Op};

/// The ways in which the result of an instruction can be undefined.
fn causes(op: Op, extended: Option<Glsl>) -> &'static [Cause] {
    match (op, extended) {
        (Op::UDiv, _) => &[Cause::DivisionByZero],
        (Op::SDiv, _) => &[Cause::DivisionByZero, Cause::DivisionOverflow],
        (Op::UMod | Op::FRem | Op::FMod, _) => &[Cause::RemainderByZero],
        (Op::SRem | Op::SMod, _) => &[Cause::RemainderByZero, Cause::NegativeRemainder],
        (Op::ShiftLeftLogical | Op::ShiftRightLogical | Op::ShiftRightArithmetic, _) => &[Cause::Shift],
        (Op::BitFieldInsert | Op::BitFieldSExtract | Op::BitFieldUExtract, _) => &[Cause::BitField],
        (Op::ConvertFToU | Op::ConvertFToS, _) => &[Cause::Conversion],
        (_, Some(Glsl::Pow)) => &[Cause::NegativeBase, Cause::PowerOfZero],
        (_, Some(Glsl::Sqrt)) => &[Cause::Sqrt],
        (_, Some(Glsl::InverseSqrt)) => &[Cause::InverseSqrt],
        (_, Some(Glsl::Log | Glsl::Log2)) => &[Cause::Log],
        (_, Some(Glsl::Asin | Glsl::Acos)) => &[Cause::Arc],
        (_, Some(Glsl::Atan2)) => &[Cause::Atan2],
        (_, Some(Glsl::Acosh)) => &[Cause::Acosh],
        (_, Some(Glsl::Atanh)) => &[Cause::Atanh],
        (_, Some(Glsl::FClamp | Glsl::NClamp | Glsl::UClamp | Glsl::SClamp)) => &[Cause::Clamp],
        (_, Some(Glsl::SmoothStep)) => &[Cause::SmoothStep],
        (_, Some(Glsl::Ldexp)) => &[Cause::Ldexp],
        _ => &[],
    }
}

/// Whether an instruction with a float result computes that, rather than passing on what it found.
fn computes(op: Op, extended: Option<Glsl>) -> bool {
    let passes_on = |it| {
        matches!(it, Glsl::UnpackHalf2x16 | Glsl::PackDouble2x32 | Glsl::ModfStruct | Glsl::FrexpStruct)
            || matches!(it, Glsl::InterpolateAtCentroid | Glsl::InterpolateAtSample | Glsl::InterpolateAtOffset)
    };
    let is_among = |first: Op, last: Op| (first as u32..=last as u32).contains(&(op as u32));
    is_among(Op::FAdd, Op::Dot)
        || matches!(op, Op::FConvert | Op::QuantizeToF16 | Op::ConvertSToF | Op::ConvertUToF)
        || extended.is_some_and(|it| !passes_on(it))
}

/// One instruction's result type, and what it does.
#[derive(Clone, Copy)]
struct Computation {
    op: Op,
    extended: Option<Glsl>,
    result: Scalar,
}

impl Translator<'_> {
    fn glsl_operation(&self, instruction: Instruction) -> Option<Glsl> {
        let is_glsl =
            instruction.op() == Op::ExtInst && self.module.import(instruction.get(2).ok()?) == Some(Import::Glsl);
        Glsl::from_u32(instruction.get(3).ok().filter(|_| is_glsl)?)
    }

    fn taint(&mut self, value: Value, condition: Value, cause: Cause) -> Value {
        if self.b.function.as_constant(condition) == Some(0) {
            return value;
        }
        self.b.push(ir::Op::Shadow(ShadowOp::Taint(cause)), self.b.ty(value), &[value, condition])
    }

    /// The value that a mark stands for.
    pub(super) fn unmarked(&self, value: Value) -> Value {
        let inst = &self.b.function[value];
        if matches!(inst.op, ir::Op::Shadow(ShadowOp::Taint(_))) { inst.args[0] } else { value }
    }

    /// Marks the zeros that stand for an `OpUndef`. They may be used anywhere, so the marks go into the prologue.
    pub(super) fn mark_undef(&mut self, ty: Type, zeros: &mut [Value]) {
        if !self.options.checks.undefined_values || self.calls.is_empty() || matches!(ty.kind, Kind::Pointer { .. }) {
            return;
        }
        let block = std::mem::replace(&mut self.b.block, 0);
        let always = self.b.boolean(true);
        zeros.iter_mut().for_each(|zero| *zero = self.taint(*zero, always, Cause::Undef));
        self.b.block = block;
    }

    /// A function that is called in a loop finds its variables unset each time. Arrays are left out, for speed.
    pub(super) fn unset_variable(&mut self, local: u32, ty: Type) -> Result<()> {
        let is_small = matches!(ty.kind, Kind::Scalar | Kind::Vector { .. } | Kind::Matrix { .. });
        if !self.options.checks.undefined_values || self.calls.len() < 2 || self.b.block == 0 || !is_small {
            return Ok(());
        }
        let unset = self.b.push(ir::Op::Shadow(ShadowOp::Unset), ty.scalar.ty(), &[]);
        self.store_whole_local(local, ty, &vec![unset; ty.scalars as usize])
    }

    /// Marks the widened operands of an instruction where they are outside its domain.
    pub(super) fn mark_domain(&mut self, instruction: Instruction, operands: &mut [Scalars]) -> Result<()> {
        if !self.options.checks.undefined_results || self.calls.is_empty() {
            return Ok(());
        }
        let computation = Computation {
            op: instruction.op(),
            extended: self.glsl_operation(instruction),
            result: self.result_type(instruction)?.scalar,
        };
        let count = operands.len();
        for &cause in causes(computation.op, computation.extended) {
            // A value that is shifted or masked could lose its undefined bits.
            let marked = match cause {
                Cause::Shift => 1,
                Cause::BitField => count - 2,
                _ => 0,
            };
            operands[marked] = self.zip(operands, &|t, x| {
                let condition = t.is_outside(cause, computation, &x[..count]);
                t.taint(x[marked], condition, cause)
            })?;
        }
        Ok(())
    }

    fn is_outside(&mut self, cause: Cause, computation: Computation, x: &[Value]) -> Value {
        let bits = u64::from(computation.result.bits);
        let b = &mut self.b;
        match cause {
            Cause::RemainderByZero if computation.result.is_float() => b.with_float(Alu::FEq, x[1], 0.0),
            Cause::DivisionByZero | Cause::RemainderByZero => b.with(Alu::IEq, x[1], 0),
            Cause::DivisionOverflow => {
                let both = [b.with(Alu::IEq, x[0], !0 << bits.saturating_sub(1)), b.with(Alu::IEq, x[1], !0)];
                b.op(Alu::Both, &both)
            }
            Cause::NegativeRemainder => {
                let signs = b.op(Alu::Or, &x[..2]);
                b.with(Alu::SLt, signs, 0)
            }
            Cause::Shift => self.exceeds(x[1], bits.saturating_sub(1)),
            Cause::BitField => {
                let field = [x[x.len() - 2], x[x.len() - 1]].map(|it| self.resize(it, false, Ty::W32));
                let ends = [self.b.op(Alu::IAdd, &field), self.b.op(Alu::UMax, &field)];
                let end = self.b.op(Alu::UMax, &ends);
                self.exceeds(end, bits)
            }
            Cause::Conversion => self.does_not_fit(x[0], computation),
            Cause::NegativeBase | Cause::Sqrt => b.with_float(Alu::FLt, x[0], 0.0),
            Cause::InverseSqrt | Cause::Log => b.with_float(Alu::FLe, x[0], 0.0),
            Cause::Acosh => b.with_float(Alu::FLt, x[0], 1.0),
            Cause::PowerOfZero | Cause::Atan2 => {
                let second = if cause == Cause::Atan2 { Alu::FEq } else { Alu::FLe };
                let both = [b.with_float(Alu::FEq, x[0], 0.0), b.with_float(second, x[1], 0.0)];
                b.op(Alu::Both, &both)
            }
            Cause::Arc | Cause::Atanh => {
                let sides = [self.b.float_like(x[0], 1.0), self.abs(x[0])];
                self.b.op(if cause == Cause::Arc { Alu::FLt } else { Alu::FLe }, &sides)
            }
            Cause::Clamp => match computation.extended {
                Some(Glsl::UClamp) => b.op(Alu::ULt, &[x[2], x[1]]),
                Some(Glsl::SClamp) => b.op(Alu::SLt, &[x[2], x[1]]),
                _ => b.op(Alu::FLt, &[x[2], x[1]]),
            },
            Cause::SmoothStep => b.op(Alu::FLe, &[x[1], x[0]]),
            Cause::Ldexp => {
                let largest = b.int_like(x[1], if bits == 64 { 1024 } else { 128 });
                b.op(Alu::SLt, &[largest, x[1]])
            }
            Cause::Undef | Cause::NonFinite | Cause::Shuffle | Cause::Derivative | Cause::ImplicitLod => {
                b.boolean(false)
            }
        }
    }

    fn exceeds(&mut self, value: Value, limit: u64) -> Value {
        let limit = self.b.int_like(value, limit);
        self.b.op(Alu::ULt, &[limit, value])
    }

    fn does_not_fit(&mut self, float: Value, Computation { op, result, .. }: Computation) -> Value {
        let is_signed = op == Op::ConvertFToS;
        let end = 2f64.powi(i32::from(result.bits) - i32::from(is_signed));
        let whole = self.b.op(Alu::Trunc, &[float]);
        let lowest = self.b.float_like(float, if is_signed { -end } else { 0.0 });
        let limits = [self.b.op(Alu::FLe, &[lowest, whole]), self.b.with_float(Alu::FLt, whole, end)];
        let fits = self.b.op(Alu::Both, &limits);
        self.b.op(Alu::Not, &[fits])
    }

    /// Marks the result of an instruction that has just been translated, where it is a NaN or an infinity that was not
    /// among the operands.
    pub(super) fn mark_non_finite(&mut self, instruction: Instruction) -> Result<()> {
        if !self.options.checks.nan {
            return Ok(());
        }
        let extended = self.glsl_operation(instruction);
        if !computes(instruction.op(), extended) || !self.result_type(instruction)?.scalar.is_float() {
            return Ok(());
        }
        let mut given = self.b.zero;
        for &id in instruction.rest(if extended.is_some() { 4 } else { 2 }) {
            let scalar = self.scalar_type(id)?;
            for value in self.raw(id)?.into_iter().filter(|_| scalar.is_float()) {
                // A sum that is fused with a product does not get the product's mark, so it has to stand in.
                for part in self.factors(value).unwrap_or([value; 2]) {
                    let rank = self.rank(part, scalar);
                    given = self.b.op(Alu::UMax, &[given, rank]);
                }
            }
        }
        let scalar = self.result_type(instruction)?.scalar;
        let mut results = self.raw(instruction.get(1)?)?;
        for result in &mut results {
            // Dividing constants is how GLSL spells an infinity.
            if self.b.function.as_constant(*result).is_none() {
                let rank = self.rank(*result, scalar);
                let is_new = self.b.op(Alu::ULt, &[given, rank]);
                *result = self.taint(*result, is_new, Cause::NonFinite);
            }
        }
        self.define(instruction, &results)
    }

    /// 0 for a finite number, 1 for an infinity and 2 for a NaN.
    fn rank(&mut self, value: Value, scalar: Scalar) -> Value {
        let value = self.widen(value, scalar, false);
        let magnitude = self.abs(value);
        let is_infinite = self.b.with_float(Alu::FEq, magnitude, f64::INFINITY);
        let is_nan = self.is_nan(value);
        let ranks = [self.b.word(2), self.b.bool_to_word(is_infinite)];
        self.b.select(is_nan, ranks[0], ranks[1])
    }
}
