//! Identities that make one operation cheaper or needless. They hold for all arguments.

use crate::ir::Alu::{self, *};
use crate::ir::{Function, Op, Value};

/// Appends simplified instructions to a block.
pub struct Rewriter<'a> {
    pub function: &'a mut Function,
    pub insts: &'a mut Vec<Value>,
}

impl Rewriter<'_> {
    /// Appends an instruction or what replaces it, and returns the value to use.
    pub fn place(&mut self, value: Value) -> Value {
        if let Op::Alu(alu) = self.function[value].op {
            let mut args = [value; 3];
            let count = self.function[value].args.len();
            if alu.commutes() && self.function.as_constant(self.function[value].args[0]).is_some() {
                self.function[value].args.swap(0, 1);
            }
            args[..count].copy_from_slice(&self.function[value].args);
            if let Some(simpler) = self.function.evaluate(alu, &args[..count]).or_else(|| self.rewrite(alu, args)) {
                return simpler;
            }
        }
        self.insts.push(value);
        value
    }

    pub fn op(&mut self, alu: Alu, args: &[Value]) -> Value {
        let value = self.function.add(Op::Alu(alu), alu.result(), args, 0);
        self.place(value)
    }

    pub fn with(&mut self, alu: Alu, value: Value, bits: u32) -> Value {
        let constant = self.function.word(bits);
        self.op(alu, &[value, constant])
    }

    /// The arguments of a value, if this operation makes it.
    fn made_by(&self, alu: Alu, value: Value) -> Option<&[Value]> {
        let inst = &self.function[value];
        (inst.op == Op::Alu(alu)).then_some(&inst.args[..])
    }

    fn made_with(&self, alu: Alu, value: Value) -> Option<(Value, u32)> {
        let args = self.made_by(alu, value)?;
        Some((args[0], self.function.as_constant(args[1])? as u32))
    }

    fn rewrite(&mut self, alu: Alu, [a, b, c]: [Value; 3]) -> Option<Value> {
        match alu {
            Select | Select64 => match self.function.as_constant(a) {
                Some(condition) => Some(if condition != 0 { b } else { c }),
                None if b == c => Some(b),
                None => self.made_by(Not, a).map(|args| args[0]).map(|opposite| self.op(alu, &[opposite, c, b])),
            },
            Not => self.made_by(Not, a).map(|args| args[0]),
            Low | High => self.made_by(Join, a).map(|halves| halves[usize::from(alu == High)]),
            Join => self.made_by(Low, a).filter(|&whole| Some(whole) == self.made_by(High, b)).map(|args| args[0]),
            _ => match self.function.as_constant(b) {
                Some(bits) => self.with_constant(alu, [a, b, c], bits),
                None if alu == ISub => {
                    // What a remainder by a power of two has become.
                    let (quotient, shift) = self.made_with(Shl, b)?;
                    (self.made_with(UShr, quotient)? == (a, shift))
                        .then(|| self.with(And, a, !u32::MAX.wrapping_shl(shift)))
                }
                None => None,
            },
        }
    }

    fn with_constant(&mut self, alu: Alu, [a, b, c]: [Value; 3], bits: u64) -> Option<Value> {
        const ONE: u64 = 1f32.to_bits() as u64;
        let word = bits as u32;
        Some(match (alu, bits) {
            (IAdd | ISub | Or | Xor | Shl | UShr | SShr | IAdd64 | ISub64 | Or64 | Either | Differ, 0) => a,
            (IMul | UDiv | SDiv | IMul64 | Both, 1) | (And | UMin, 0xffff_ffff) | (And64, u64::MAX) | (FMul, ONE) => a,
            (IMul | And | IMul64 | Both, 0) | (Either, 1) => b,
            (Differ, 1) => self.op(Not, &[a]),
            (Fma, ONE) => self.op(FAdd, &[a, c]),
            (ISub, _) => self.with(IAdd, a, word.wrapping_neg()),
            (IMul, _) if word.is_power_of_two() => self.with(Shl, a, word.ilog2()),
            (IMul64, _) if bits.is_power_of_two() => self.with(Shl64, a, bits.ilog2()),
            (UDiv, 1..) => self.divide(a, word),
            (SDiv, 1..0x8000_0000) => {
                let sign = self.with(SShr, a, 31);
                let magnitude = self.negate_if(a, sign);
                let quotient = self.divide(magnitude, word);
                self.negate_if(quotient, sign)
            }
            (FDiv, _) if word & 0x7f_ffff == 0 && f32::from_bits(word).recip().is_normal() => {
                self.with(FMul, a, f32::from_bits(word).recip().to_bits())
            }
            (IAdd | And | Xor | IMul, _) => {
                let (inner, first) = self.made_with(alu, a)?;
                self.with(alu, inner, alu.evaluate([first.into(), bits, 0]) as u32)
            }
            (INe, _) => {
                let &[condition, yes, no] = self.made_by(Select, a)? else { return None };
                (no == b && self.function.as_constant(yes)? != bits).then_some(condition)?
            }
            _ => return None,
        })
    }

    /// `sign` is all zeros or all ones.
    fn negate_if(&mut self, value: Value, sign: Value) -> Value {
        let flipped = self.op(Xor, &[value, sign]);
        self.op(ISub, &[flipped, sign])
    }

    /// Multiplies by a 33-bit reciprocal, whose top bit is added in afterwards.
    fn divide(&mut self, value: Value, divisor: u32) -> Value {
        let shift = divisor.ilog2();
        if divisor.is_power_of_two() {
            return self.with(UShr, value, shift);
        }
        let reciprocal = (1u128 << (33 + shift)).div_ceil(divisor.into());
        let high = self.with(UMulHigh, value, reciprocal as u32);
        let rest = self.op(ISub, &[value, high]);
        let half = self.with(UShr, rest, 1);
        let sum = self.op(IAdd, &[half, high]);
        self.with(UShr, sum, shift)
    }
}
