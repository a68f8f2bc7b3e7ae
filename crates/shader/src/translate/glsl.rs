//! The component-wise functions of GLSL.std.450.

use super::{Scalars, Translator};
use crate::error::{Result, unsupported};
use crate::ir::{Alu, Place, Ty, Value, math};
use crate::module::Instruction;
use spirv::GlslStd450Op as Glsl;
use std::f64::consts::{LN_2, LOG2_E, PI};

impl Translator<'_> {
    pub(super) fn glsl(&mut self, instruction: Instruction) -> Result<()> {
        let number = instruction.get(3)?;
        let known = match Glsl::from_u32(number) {
            Some(Glsl::InterpolateAtCentroid) => return self.interpolate(instruction, Place::Centroid),
            Some(Glsl::InterpolateAtSample) => return self.interpolate(instruction, Place::Sample),
            Some(Glsl::InterpolateAtOffset) => return self.interpolate(instruction, Place::Offset),
            Some(op @ (Glsl::Modf | Glsl::ModfStruct | Glsl::Frexp | Glsl::FrexpStruct)) => {
                return self.split(op, instruction);
            }
            Some(op) => {
                self.common(op, instruction)?
                    || self.transcendental(op, instruction)?
                    || self.geometric(op, instruction)?
                    || self.packing(op, instruction)?
            }
            None => false,
        };
        if known { Ok(()) } else { Err(unsupported!("instruction {number} of GLSL.std.450")) }
    }

    /// The float operations give their second argument if either is NaN, so that is the constant if
    /// there is one: clamping NaN gives a number, as on hardware.
    fn extreme(&mut self, alu: Alu, a: Value, b: Value, avoids_nan: bool) -> Value {
        let (a, b) = if self.b.function.as_constant(a).is_some() { (b, a) } else { (a, b) };
        let result = self.b.op(alu, &[a, b]);
        if !avoids_nan {
            return result;
        }
        let is_nan = self.is_nan(b);
        self.b.select(is_nan, a, result)
    }

    fn clamp(&mut self, [max, min]: [Alu; 2], [value, low, high]: [Value; 3], avoids_nan: bool) -> Value {
        let raised = self.extreme(max, value, low, avoids_nan);
        self.extreme(min, raised, high, avoids_nan)
    }

    fn common(&mut self, op: Glsl, instruction: Instruction) -> Result<bool> {
        let signed = matches!(op, Glsl::SMin | Glsl::SMax | Glsl::SClamp);
        let avoids_nan = matches!(op, Glsl::NMin | Glsl::NMax | Glsl::NClamp);
        let extremes @ [max, min] = match op {
            _ if signed => [Alu::SMax, Alu::SMin],
            Glsl::UMin | Glsl::UMax | Glsl::UClamp => [Alu::UMax, Alu::UMin],
            _ => [Alu::FMax, Alu::FMin],
        };
        match op {
            Glsl::Round | Glsl::RoundEven => self.each_op(instruction, Alu::RoundEven, false),
            Glsl::Trunc => self.each_op(instruction, Alu::Trunc, false),
            Glsl::Floor => self.each_op(instruction, Alu::Floor, false),
            Glsl::Ceil => self.each_op(instruction, Alu::Ceil, false),
            Glsl::Sqrt => self.each_op(instruction, Alu::Sqrt, false),
            Glsl::InverseSqrt => self.each_op(instruction, Alu::InverseSqrt, false),
            Glsl::Fma => self.each_op(instruction, Alu::Fma, false),
            Glsl::FAbs => self.each(instruction, 1, false, &|t, x| t.abs(x[0])),
            Glsl::SAbs => self.each(instruction, 1, true, &|t, x| {
                let negated = t.negate_integer(x[0]);
                t.b.op(Alu::SMax, &[x[0], negated])
            }),
            Glsl::FSign => self.each(instruction, 1, false, &|t, [value, ..]| {
                let [zero, one] = [0.0, 1.0].map(|number| t.b.float_like(value, number));
                let is_zero = t.b.op(Alu::FEq, &[value, zero]);
                let unit = t.with_sign_of(one, value);
                t.b.select(is_zero, value, unit)
            }),
            Glsl::SSign => self.each(instruction, 1, true, &|t, x| {
                let capped = t.b.with(Alu::SMin, x[0], 1);
                t.b.with(Alu::SMax, capped, !0)
            }),
            Glsl::Fract => self.each(instruction, 1, false, &|t, x| {
                let whole = t.b.op(Alu::Floor, &x[..1]);
                t.b.op(Alu::FSub, &[x[0], whole])
            }),
            Glsl::FMin | Glsl::NMin | Glsl::UMin | Glsl::SMin => {
                self.each(instruction, 2, signed, &|t, x| t.extreme(min, x[0], x[1], avoids_nan))
            }
            Glsl::FMax | Glsl::NMax | Glsl::UMax | Glsl::SMax => {
                self.each(instruction, 2, signed, &|t, x| t.extreme(max, x[0], x[1], avoids_nan))
            }
            Glsl::FClamp | Glsl::NClamp | Glsl::UClamp | Glsl::SClamp => {
                self.each(instruction, 3, signed, &|t, [value, low, high, _]| {
                    t.clamp(extremes, [value, low, high], avoids_nan)
                })
            }
            Glsl::FMix => self.each(instruction, 3, false, &|t, [from, to, amount, _]| {
                let one = t.b.float_like(amount, 1.0);
                let rest = t.b.op(Alu::FSub, &[one, amount]);
                let kept = t.mul(from, rest);
                t.mul_add(to, amount, kept)
            }),
            Glsl::Step => self.each(instruction, 2, false, &|t, [edge, value, ..]| {
                let is_below = t.b.op(Alu::FLt, &[value, edge]);
                let [zero, one] = [0.0, 1.0].map(|n| t.b.float_like(value, n));
                t.b.select(is_below, zero, one)
            }),
            Glsl::SmoothStep => self.each(instruction, 3, false, &|t, [start, end, value, _]| {
                let [zero, one, minus_two, three] = [0.0, 1.0, -2.0, 3.0].map(|number| t.b.float_like(value, number));
                let distances = [value, end].map(|point| t.b.op(Alu::FSub, &[point, start]));
                let ratio = t.b.op(Alu::FDiv, &distances);
                let ratio = t.clamp(extremes, [ratio, zero, one], false);
                let square = t.mul(ratio, ratio);
                let slope = t.mul_add(ratio, minus_two, three);
                t.mul(square, slope)
            }),
            Glsl::Ldexp => self.each(instruction, 2, true, &|t, [value, exponent, ..]| {
                let [low, high] = [-4096i64, 4096].map(|limit| t.b.int_like(exponent, limit as u64));
                let exponent = t.clamp([Alu::SMax, Alu::SMin], [exponent, low, high], false);
                let exponent = t.resize(exponent, true, Ty::W32);
                t.b.op(Alu::Ldexp, &[value, exponent])
            }),
            Glsl::FindILsb | Glsl::FindUMsb | Glsl::FindSMsb => {
                let ty = self.result_type(instruction)?.scalar.ty();
                self.each(instruction, 1, op == Glsl::FindSMsb, &|t, x| {
                    let index = t.find_bit(op, x[0]);
                    t.resize(index, true, ty)
                })
            }
            _ => Ok(false),
        }
    }

    fn find_bit(&mut self, op: Glsl, mut value: Value) -> Value {
        if op == Glsl::FindILsb {
            return self.lowest_bit(value);
        }
        if op == Glsl::FindSMsb {
            let sign = self.b.with(Alu::SShr, value, self.sign_bit(value).ilog2().into());
            value = self.b.op(Alu::Xor, &[value, sign]);
        }
        self.b.op(Alu::HighestBit, &[value])
    }

    /// The magnitude must be positive.
    fn with_sign_of(&mut self, magnitude: Value, value: Value) -> Value {
        let sign = self.b.with(Alu::And, value, self.sign_bit(value));
        self.b.op(Alu::Or, &[magnitude, sign])
    }

    fn exp(&mut self, value: Value) -> Value {
        let scaled = self.b.with_float(Alu::FMul, value, LOG2_E);
        self.b.op(Alu::Exp2, &[scaled])
    }

    fn log(&mut self, value: Value) -> Value {
        let binary = self.b.op(Alu::Log2, &[value]);
        self.b.with_float(Alu::FMul, binary, LN_2)
    }

    /// `sqrt(value * factor + constant)`.
    fn root(&mut self, value: Value, factor: Value, constant: f64) -> Value {
        let constant = self.b.float_like(value, constant);
        let radicand = self.b.op(Alu::Fma, &[value, factor, constant]);
        self.b.op(Alu::Sqrt, &[radicand])
    }

    /// Twice the hyperbolic sine or cosine.
    fn hyperbolic(&mut self, combine: Alu, value: Value) -> Value {
        let negated = self.negate(value);
        let powers = [self.exp(value), self.exp(negated)];
        self.b.op(combine, &powers)
    }

    fn transcendental(&mut self, op: Glsl, instruction: Instruction) -> Result<bool> {
        match op {
            Glsl::Sin => self.each_op(instruction, Alu::Sin, false),
            Glsl::Cos => self.each_op(instruction, Alu::Cos, false),
            Glsl::Atan2 => self.each_op(instruction, Alu::Atan2, false),
            Glsl::Exp2 => self.each_op(instruction, Alu::Exp2, false),
            Glsl::Log2 => self.each_op(instruction, Alu::Log2, false),
            Glsl::Radians | Glsl::Degrees => {
                // Vulkan wants the factor rounded to the precision of the operand.
                let exact = if op == Glsl::Radians { PI / 180.0 } else { 180.0 / PI };
                let is_half = self.result_type(instruction)?.scalar.bits == 16;
                let factor = if is_half { math::from_half(math::to_half(exact as f32)).into() } else { exact };
                self.each(instruction, 1, false, &|t, x| t.b.with_float(Alu::FMul, x[0], factor))
            }
            Glsl::Exp => self.each(instruction, 1, false, &|t, x| t.exp(x[0])),
            Glsl::Log => self.each(instruction, 1, false, &|t, x| t.log(x[0])),
            Glsl::Atan => self.each(instruction, 1, false, &|t, x| t.b.with_float(Alu::Atan2, x[0], 1.0)),
            Glsl::Pow => self.each(instruction, 2, false, &|t, x| t.power(x[0], x[1])),
            Glsl::Tan => self.each(instruction, 1, false, &|t, x| {
                let sides = [Alu::Sin, Alu::Cos].map(|alu| t.b.op(alu, &x[..1]));
                t.b.op(Alu::FDiv, &sides)
            }),
            Glsl::Asin | Glsl::Acos => self.each(instruction, 1, false, &|t, [value, ..]| {
                let negated = t.negate(value);
                let other = t.root(value, negated, 1.0);
                t.b.op(Alu::Atan2, &if op == Glsl::Asin { [value, other] } else { [other, value] })
            }),
            Glsl::Sinh | Glsl::Cosh => self.each(instruction, 1, false, &|t, x| {
                let twice = t.hyperbolic(if op == Glsl::Sinh { Alu::FSub } else { Alu::FAdd }, x[0]);
                t.b.with_float(Alu::FMul, twice, 0.5)
            }),
            Glsl::Tanh => self.each(instruction, 1, false, &|t, [value, ..]| {
                // Beyond these limits the result rounds to one, and the powers would overflow.
                let [low, high] = [-16.0, 16.0].map(|limit| t.b.float_like(value, limit));
                let raised = t.b.op(Alu::FMax, &[low, value]);
                let limited = t.b.op(Alu::FMin, &[high, raised]);
                let sides = [Alu::FSub, Alu::FAdd].map(|combine| t.hyperbolic(combine, limited));
                t.b.op(Alu::FDiv, &sides)
            }),
            Glsl::Asinh | Glsl::Acosh => self.each(instruction, 1, false, &|t, [value, ..]| {
                let magnitude = if op == Glsl::Asinh { t.abs(value) } else { value };
                let root = t.root(value, value, if op == Glsl::Asinh { 1.0 } else { -1.0 });
                let sum = t.b.op(Alu::FAdd, &[magnitude, root]);
                let result = t.log(sum);
                t.with_sign_of(result, value)
            }),
            Glsl::Atanh => self.each(instruction, 1, false, &|t, [value, ..]| {
                let one = t.b.float_like(value, 1.0);
                let sides = [Alu::FAdd, Alu::FSub].map(|alu| t.b.op(alu, &[one, value]));
                let ratio = t.b.op(Alu::FDiv, &sides);
                let twice = t.log(ratio);
                t.b.with_float(Alu::FMul, twice, 0.5)
            }),
            _ => Ok(false),
        }
    }

    /// Small whole exponents multiply, which is quicker and more exact.
    fn power(&mut self, base: Value, exponent: Value) -> Value {
        let constant = self.b.function.as_constant(exponent).map(|bits| f32::from_bits(bits as u32));
        if let Some(whole) = constant.filter(|n| (1.0..=64.0).contains(n) && n.trunc() == *n).map(|n| n as u32) {
            return (0..whole.ilog2()).rev().fold(base, |so_far, bit| {
                let square = self.mul(so_far, so_far);
                if whole >> bit & 1 == 1 { self.mul(square, base) } else { square }
            });
        }
        let logarithm = self.b.op(Alu::Log2, &[base]);
        let scaled = self.b.op(Alu::FMul, &[exponent, logarithm]);
        self.b.op(Alu::Exp2, &[scaled])
    }

    /// The exponent that leaves a significand of at least a half and below one; 0 for zero.
    fn exponent(&mut self, value: Value) -> Value {
        let (mantissa_bits, bias) = if self.b.ty(value) == Ty::W64 { (52, 1022u64) } else { (23, 126) };
        let magnitude = self.abs(value);
        let field = self.b.with(Alu::UShr, magnitude, mantissa_bits);
        let field = self.resize(field, false, Ty::W32);
        let highest = self.b.op(Alu::HighestBit, &[magnitude]);
        let is_subnormal = self.b.with(Alu::IEq, field, 0);
        let subnormal = self.b.with(Alu::ISub, highest, mantissa_bits - 1);
        let biased = self.b.select(is_subnormal, subnormal, field);
        let is_zero = self.b.with(Alu::IEq, magnitude, 0);
        let exponent = self.b.with(Alu::ISub, biased, bias);
        self.b.select(is_zero, self.b.zero, exponent)
    }

    /// The functions with a second result, in a struct or through a pointer.
    fn split(&mut self, op: Glsl, instruction: Instruction) -> Result<()> {
        let scalar = self.scalar_type(instruction.get(4)?)?;
        let pointer = matches!(op, Glsl::Modf | Glsl::Frexp).then(|| self.object(instruction.get(5)?)).transpose()?;
        let second_type = match pointer {
            Some(pointer) => self.pointee(self.type_of(pointer))?.1,
            None => self.types[self.member(self.result_type(instruction)?, 1)?.ty as usize],
        };
        let mut firsts = Scalars::new();
        let mut seconds = Scalars::new();
        for value in self.numbers(instruction.get(4)?, false)? {
            let (first, second) = if matches!(op, Glsl::Modf | Glsl::ModfStruct) {
                let whole = self.b.op(Alu::Trunc, &[value]);
                let is_whole = self.b.op(Alu::FEq, &[value, whole]);
                let zero = self.b.float_like(value, 0.0);
                let signed_zero = self.with_sign_of(zero, value);
                let rest = self.b.op(Alu::FSub, &[value, whole]);
                (self.b.select(is_whole, signed_zero, rest), whole)
            } else {
                let exponent = self.exponent(value);
                let negated = self.negate_integer(exponent);
                (self.b.op(Alu::Ldexp, &[value, negated]), self.resize(exponent, true, second_type.scalar.ty()))
            };
            firsts.push(self.narrow(first, scalar));
            seconds.push(self.narrow(second, second_type.scalar));
        }
        match pointer {
            Some(pointer) => self.store(pointer, &seconds)?,
            None => firsts.extend(seconds),
        }
        self.define(instruction, &firsts)
    }
}
