//! Conversions between types, and packing.

use super::types::Scalar;
use super::{Scalars, Translator};
use crate::error::{Result, bad};
use crate::ir::{Alu, Ty, Value};
use crate::module::{Instruction, WHOLE};
use spirv::{Decoration, FPRoundingMode, GlslStd450Op as Glsl, Op};

impl Translator<'_> {
    /// Makes an integer one word or two.
    pub(super) fn resize(&mut self, value: Value, signed: bool, to: Ty) -> Value {
        match (self.b.ty(value), to) {
            (Ty::W64, Ty::W32) => self.b.op(Alu::Low, &[value]),
            (Ty::W32, Ty::W64) => {
                let high = if signed { self.b.with(Alu::SShr, value, 31) } else { self.b.zero };
                self.b.op(Alu::Join, &[value, high])
            }
            _ => value,
        }
    }

    pub(super) fn conversion(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        if !(Op::ConvertFToU as u32..=Op::Bitcast as u32).contains(&(op as u32)) {
            return Ok(false);
        }
        let to = self.result_type(instruction)?.scalar;
        let signed = matches!(op, Op::SConvert | Op::ConvertFToS | Op::ConvertSToF);
        match op {
            Op::UConvert | Op::SConvert | Op::ConvertPtrToU | Op::ConvertUToPtr => {
                self.each(instruction, 1, signed, &|t, x| t.resize(x[0], signed, to.ty()))
            }
            Op::ConvertFToU | Op::ConvertFToS => self.each(instruction, 1, false, &|t, [float, ..]| {
                if t.b.ty(float) == Ty::W32 && to.bits <= 32 {
                    return t.b.op(if signed { Alu::FToS } else { Alu::FToU }, &[float]);
                }
                let double = t.convert_float(float, 64);
                let integer = t.b.op(if signed { Alu::DToS } else { Alu::DToU }, &[double]);
                t.resize(integer, signed, to.ty())
            }),
            Op::ConvertUToF | Op::ConvertSToF => self.each(instruction, 1, signed, &|t, [integer, ..]| {
                if to.bits <= 32 {
                    return t.b.op(if signed { Alu::SToF } else { Alu::UToF }, &[integer]);
                }
                let wide = t.resize(integer, signed, Ty::W64);
                t.b.op(if signed { Alu::SToD } else { Alu::UToD }, &[wide])
            }),
            Op::FConvert => {
                let mode = self.module.decoration(instruction.get(1)?, WHOLE, Decoration::FPRoundingMode);
                let mode = mode.and_then(FPRoundingMode::from_u32).unwrap_or(FPRoundingMode::RTE);
                let operands = self.operands(instruction, 1, false)?;
                let results = self.zip(&operands, &|t, x| {
                    let float = t.convert_float(x[0], to.bits);
                    if to.bits == 16 { t.round_to_half(float, mode) } else { float }
                })?;
                self.define(instruction, &results).map(|()| true)
            }
            Op::QuantizeToF16 => self.each(instruction, 1, false, &|t, x| {
                let half = t.b.op(Alu::FToHalf, &x[..1]);
                let exponent = t.b.with(Alu::And, half, 0x7c00);
                let sign = t.b.with(Alu::And, half, 0x8000);
                let is_subnormal = t.b.with(Alu::IEq, exponent, 0);
                let flushed = t.b.select(is_subnormal, sign, half);
                t.b.op(Alu::HalfToF, &[flushed])
            }),
            Op::Bitcast => self.bitcast(instruction, instruction.get(2)?).map(|()| true),
            _ => Ok(false),
        }
    }

    /// For 16 bits the result is a float that rounds to the right half.
    fn convert_float(&mut self, value: Value, bits: u8) -> Value {
        match (self.b.ty(value), bits) {
            (Ty::W32, 64) => self.b.op(Alu::FToD, &[value]),
            (Ty::W64, 32) => self.b.op(Alu::DToF, &[value]),
            (Ty::W64, 16) => self.b.op(Alu::DToFOdd, &[value]),
            _ => value,
        }
    }

    /// Steps from the nearest half to its neighbour if it lies on the wrong side.
    fn round_to_half(&mut self, float: Value, mode: FPRoundingMode) -> Value {
        let nearest = self.b.op(Alu::FToHalf, &[float]);
        let rounded = self.b.op(Alu::HalfToF, &[nearest]);
        let sign = self.b.with(Alu::SShr, float, 31);
        let upward = self.b.with(Alu::Or, sign, 1);
        let (ordered, step) = match mode {
            FPRoundingMode::RTE => return nearest,
            FPRoundingMode::RTZ => ([self.abs(float), self.abs(rounded)], self.b.word(!0)),
            FPRoundingMode::RTP => ([rounded, float], upward),
            FPRoundingMode::RTN => ([float, rounded], self.negate_integer(upward)),
        };
        let is_wrong = self.b.op(Alu::FLt, &ordered);
        let neighbour = self.b.op(Alu::IAdd, &[nearest, step]);
        self.b.select(is_wrong, neighbour, nearest)
    }

    pub(super) fn bitcast(&mut self, instruction: Instruction, operand: u32) -> Result<()> {
        let to = self.result_type(instruction)?;
        let from = self.scalar_type(operand)?;
        let mut values = self.raw(operand)?;
        let mut bits = from.bits;
        if values.len() as u64 * u64::from(bits) != u64::from(to.scalars) * u64::from(to.scalar.bits) || to.scalars > 4
        {
            return Err(bad!("a bit cast changes the number of bits"));
        }
        while bits > to.scalar.bits {
            bits /= 2;
            let halves = |&value: &Value| match bits {
                32 => [self.b.op(Alu::Low, &[value]), self.b.op(Alu::High, &[value])],
                _ => [self.narrow(value, Scalar::uint(bits)), self.b.with(Alu::UShr, value, bits.into())],
            };
            values = values.iter().flat_map(halves).collect();
        }
        while bits < to.scalar.bits {
            let join =
                |pair: &[Value]| if bits == 32 { self.b.op(Alu::Join, pair) } else { self.join_fields(pair, bits) };
            values = values.chunks_exact(2).map(join).collect();
            bits *= 2;
        }
        self.define(instruction, &values)
    }

    /// The fields must be zero-extended.
    fn join_fields(&mut self, fields: &[Value], bits: u8) -> Value {
        (1..).zip(&fields[1..]).fold(fields[0], |word, (index, &field)| {
            let shifted = self.b.with(Alu::Shl, field, index * u64::from(bits));
            self.b.op(Alu::Or, &[word, shifted])
        })
    }

    pub(super) fn packing(&mut self, op: Glsl, instruction: Instruction) -> Result<bool> {
        let (bits, signed) = match op {
            Glsl::PackDouble2x32 | Glsl::UnpackDouble2x32 => {
                return self.bitcast(instruction, instruction.get(4)?).map(|()| true);
            }
            Glsl::PackSnorm4x8 | Glsl::UnpackSnorm4x8 => (8, true),
            Glsl::PackUnorm4x8 | Glsl::UnpackUnorm4x8 => (8, false),
            Glsl::PackSnorm2x16 | Glsl::UnpackSnorm2x16 => (16, true),
            Glsl::PackUnorm2x16 | Glsl::UnpackUnorm2x16 | Glsl::PackHalf2x16 | Glsl::UnpackHalf2x16 => (16, false),
            _ => return Ok(false),
        };
        let field = Scalar::uint(bits);
        let operand = self.numbers(instruction.get(4)?, false)?;
        let lowest = if signed { -1.0 } else { 0.0 };
        let scale = (field.mask() >> u8::from(signed)) as f64;
        let results: Scalars = if op as u32 <= Glsl::PackHalf2x16 as u32 {
            let fields = self.zip(&[operand], &|t, [float, ..]| {
                if op == Glsl::PackHalf2x16 {
                    return t.b.op(Alu::FToHalf, &[float]);
                }
                let steps = [(Alu::FMax, lowest), (Alu::FMin, 1.0), (Alu::FMul, scale)];
                let scaled = steps.into_iter().fold(float, |value, (alu, number)| t.b.with_float(alu, value, number));
                let integer = [Alu::RoundEven, Alu::FToS].into_iter().fold(scaled, |value, alu| t.b.op(alu, &[value]));
                t.narrow(integer, field)
            })?;
            Scalars::from_slice(&[self.join_fields(&fields, bits)])
        } else {
            let fields = self.fields(operand[0], bits.into(), signed);
            self.zip(&[fields], &|t, x| {
                if op == Glsl::UnpackHalf2x16 {
                    return t.b.op(Alu::HalfToF, &x[..1]);
                }
                let float = t.b.op(Alu::SToF, &x[..1]);
                let unit = t.b.with_float(Alu::FDiv, float, scale);
                if signed { t.b.with_float(Alu::FMax, unit, -1.0) } else { unit }
            })?
        };
        self.define(instruction, &results).map(|()| true)
    }
}
