//! Integer arithmetic, bit fields and dot products.

use super::{Scalars, Translator};
use crate::error::{Result, bad};
use crate::ir::{Alu, Ty, Value};
use crate::module::Instruction;
use spirv::Op;

impl Translator<'_> {
    pub(super) fn integer(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        match op {
            Op::IAdd => self.each_op(instruction, Alu::IAdd, false),
            Op::ISub => self.each_op(instruction, Alu::ISub, false),
            Op::IMul => self.each_op(instruction, Alu::IMul, false),
            Op::UDiv => self.each_op(instruction, Alu::UDiv, false),
            Op::SDiv => self.each_op(instruction, Alu::SDiv, true),
            Op::BitwiseAnd => self.each_op(instruction, Alu::And, false),
            Op::BitwiseOr => self.each_op(instruction, Alu::Or, false),
            Op::BitwiseXor => self.each_op(instruction, Alu::Xor, false),
            Op::Not => self.each(instruction, 1, false, &|t, x| t.b.with(Alu::Xor, x[0], !0)),
            Op::SNegate => self.each(instruction, 1, false, &|t, x| t.negate_integer(x[0])),
            Op::UMod => self.each(instruction, 2, false, &|t, x| t.remainder(Alu::UDiv, x[0], x[1])),
            Op::SRem => self.each(instruction, 2, true, &|t, x| t.remainder(Alu::SDiv, x[0], x[1])),
            Op::SMod => self.each(instruction, 2, true, &|t, [a, b, ..]| {
                let rest = t.remainder(Alu::SDiv, a, b);
                let signs = t.b.op(Alu::Xor, &[rest, b]);
                let conditions = [t.b.with(Alu::SLt, signs, 0), t.b.with(Alu::INe, rest, 0)];
                let is_opposite = t.b.op(Alu::Both, &conditions);
                let wrapped = t.b.op(Alu::IAdd, &[rest, b]);
                t.b.select(is_opposite, wrapped, rest)
            }),
            Op::ShiftLeftLogical => self.shift(instruction, Alu::Shl),
            Op::ShiftRightLogical => self.shift(instruction, Alu::UShr),
            Op::ShiftRightArithmetic => self.shift(instruction, Alu::SShr),
            Op::BitCount => {
                let ty = self.result_type(instruction)?.scalar.ty();
                self.each(instruction, 1, false, &|t, x| {
                    let count = t.b.op(Alu::BitCount, &x[..1]);
                    t.resize(count, false, ty)
                })
            }
            Op::BitReverse => {
                let bits = self.result_type(instruction)?.scalar.bits;
                self.each(instruction, 1, false, &|t, x| t.reverse_bits(x[0], bits))
            }
            Op::BitFieldInsert => self.each(instruction, 4, false, &|t, [base, insert, offset, count]| {
                let offset = t.resize(offset, false, Ty::W32);
                let ones = t.low_bits(base, count);
                let [field, insert] = [ones, insert].map(|value| t.b.op(Alu::Shl, &[value, offset]));
                let outside = t.b.with(Alu::Xor, field, !0);
                let parts = [t.b.op(Alu::And, &[base, outside]), t.b.op(Alu::And, &[insert, field])];
                t.b.op(Alu::Or, &parts)
            }),
            Op::BitFieldUExtract | Op::BitFieldSExtract => {
                self.each(instruction, 3, false, &|t, [base, offset, count, _]| {
                    let offset = t.resize(offset, false, Ty::W32);
                    let ones = t.low_bits(base, count);
                    let shifted = t.b.op(Alu::UShr, &[base, offset]);
                    let field = t.b.op(Alu::And, &[shifted, ones]);
                    if op == Op::BitFieldUExtract {
                        return field;
                    }
                    let below_sign = t.b.with(Alu::UShr, ones, 1);
                    let sign = t.b.op(Alu::Xor, &[ones, below_sign]);
                    let flipped = t.b.op(Alu::Xor, &[field, sign]);
                    t.b.op(Alu::ISub, &[flipped, sign])
                })
            }
            Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended => {
                self.extended_result(op, instruction)
            }
            Op::SDot | Op::SDotAccSat => self.integer_dot(instruction, [true, true], op == Op::SDotAccSat),
            Op::UDot | Op::UDotAccSat => self.integer_dot(instruction, [false, false], op == Op::UDotAccSat),
            Op::SUDot | Op::SUDotAccSat => self.integer_dot(instruction, [true, false], op == Op::SUDotAccSat),
            _ => Ok(false),
        }
    }

    pub(super) fn negate_integer(&mut self, value: Value) -> Value {
        let zero = self.b.int_like(value, 0);
        self.b.op(Alu::ISub, &[zero, value])
    }

    /// The index of the lowest bit that is set, or -1.
    pub(super) fn lowest_bit(&mut self, value: Value) -> Value {
        let negated = self.negate_integer(value);
        let isolated = self.b.op(Alu::And, &[value, negated]);
        self.b.op(Alu::HighestBit, &[isolated])
    }

    fn remainder(&mut self, division: Alu, a: Value, b: Value) -> Value {
        let quotient = self.b.op(division, &[a, b]);
        let multiple = self.b.op(Alu::IMul, &[quotient, b]);
        self.b.op(Alu::ISub, &[a, multiple])
    }

    fn shift(&mut self, instruction: Instruction, alu: Alu) -> Result<bool> {
        self.each(instruction, 2, alu == Alu::SShr, &|t, [value, count, ..]| {
            let count = t.resize(count, false, Ty::W32);
            t.b.op(alu, &[value, count])
        })
    }

    fn reverse_bits(&mut self, value: Value, bits: u8) -> Value {
        if bits == 64 {
            let halves = [Alu::High, Alu::Low].map(|half| self.b.op(half, &[value]));
            let halves = halves.map(|half| self.b.op(Alu::BitReverse, &[half]));
            return self.b.op(Alu::Join, &halves);
        }
        let reversed = self.b.op(Alu::BitReverse, &[value]);
        self.b.with(Alu::UShr, reversed, (32 - bits).into())
    }

    /// A mask of `count` bits, which may be none or all.
    fn low_bits(&mut self, like: Value, count: Value) -> Value {
        let count = self.resize(count, false, Ty::W32);
        let all = self.b.int_like(like, !0);
        let none = self.b.int_like(like, 0);
        let rest = self.negate_integer(count);
        let is_empty = self.b.with(Alu::IEq, count, 0);
        let some = self.b.op(Alu::UShr, &[all, rest]);
        self.b.select(is_empty, none, some)
    }

    /// The instructions whose result is a struct of a low and a high part.
    fn extended_result(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        let scalar = self.scalar_type(instruction.get(2)?)?;
        let operands = self.operands(instruction, 2, op == Op::SMulExtended)?;
        let low = move |t: &mut Self, x: [Value; 4]| {
            let alu = match op {
                Op::IAddCarry => Alu::IAdd,
                Op::ISubBorrow => Alu::ISub,
                _ => Alu::IMul,
            };
            let result = t.b.op(alu, &x[..2]);
            t.narrow(result, scalar)
        };
        let mut results = self.zip(&operands, &low)?;
        results.extend(self.zip(&operands, &|t, x @ [a, b, ..]| match op {
            Op::IAddCarry | Op::ISubBorrow => {
                let compared = if op == Op::IAddCarry { [low(t, x), a] } else { [a, b] };
                let wrapped = t.b.op(Alu::ULt, &compared);
                let [one, zero] = [1, 0].map(|bit| t.b.int_like(a, bit));
                t.b.select(wrapped, one, zero)
            }
            _ if scalar.bits < 32 => {
                let product = t.b.op(Alu::IMul, &[a, b]);
                let high = t.b.with(Alu::UShr, product, scalar.bits.into());
                t.narrow(high, scalar)
            }
            Op::UMulExtended => t.b.op(Alu::UMulHigh, &[a, b]),
            _ => t.b.op(Alu::SMulHigh, &[a, b]),
        })?);
        self.define(instruction, &results).map(|()| true)
    }

    /// The fields of a word, lowest first.
    pub(super) fn fields(&mut self, word: Value, bits: u64, signed: bool) -> Scalars {
        let field = |index| {
            let at_top = self.b.with(Alu::Shl, word, 32 - bits * (index + 1));
            self.b.with(if signed { Alu::SShr } else { Alu::UShr }, at_top, 32 - bits)
        };
        (0..32 / bits).map(field).collect()
    }

    fn integer_dot(&mut self, instruction: Instruction, signed: [bool; 2], saturates: bool) -> Result<bool> {
        let scalar = self.result_type(instruction)?.scalar;
        let mut vectors = [Scalars::new(), Scalars::new()];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = self.numbers(instruction.get(2 + index)?, signed[index])?;
            if let [packed] = vector[..] {
                *vector = self.fields(packed, 8, signed[index]);
            }
            vector.iter_mut().for_each(|value| *value = self.resize(*value, signed[index], scalar.ty()));
        }
        let products = self.zip(&vectors, &|t, x| t.b.op(Alu::IMul, &x[..2]))?;
        let mut sum = products[1..].iter().fold(products[0], |sum, &product| self.b.op(Alu::IAdd, &[sum, product]));
        if saturates {
            let [start] = self.numbers(instruction.get(4)?, signed[0])?[..] else {
                return Err(bad!("the accumulator is not a scalar"));
            };
            sum = self.saturating_add(sum, start, signed[0], scalar.mask());
        }
        self.define_numbers(instruction, &[sum]).map(|()| true)
    }

    /// `ones` has the bits of the result type.
    fn saturating_add(&mut self, a: Value, b: Value, signed: bool, ones: u64) -> Value {
        let sum = self.b.op(Alu::IAdd, &[a, b]);
        let (overflows, limit) = match (signed, ones < u32::MAX.into()) {
            (false, true) => return self.b.with(Alu::UMin, sum, ones),
            (true, true) => {
                let capped = self.b.with(Alu::SMin, sum, ones >> 1);
                return self.b.with(Alu::SMax, capped, !(ones >> 1));
            }
            (false, false) => (self.b.op(Alu::ULt, &[sum, a]), self.b.int_like(a, ones)),
            (true, false) => {
                let changes = [a, b].map(|term| self.b.op(Alu::Xor, &[term, sum]));
                let both_changed = self.b.op(Alu::And, &changes);
                let sign = self.b.with(Alu::SShr, a, ones.ilog2().into());
                (self.b.with(Alu::SLt, both_changed, 0), self.b.with(Alu::Xor, sign, ones >> 1))
            }
        };
        self.b.select(overflows, limit, sum)
    }
}
