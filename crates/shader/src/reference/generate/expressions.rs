//! Random numbers and conditions. Unless one is asked to vary, it is the same in all invocations.

use super::{BOOL, FLOAT, GLSL, Generator, INPUT_WORDS, UINT, ULONG};
use spirv::{GlslStd450Op as Glsl, Op};

impl Generator {
    pub(super) fn expression(&mut self, varying: bool, depth: u32) -> u32 {
        let kind = usize::from(varying && self.random.u8(..4) > 0);
        let operand = |this: &mut Self| this.expression(varying, depth - 1);
        match self.random.u8(if depth == 0 { 0..4 } else { 2..14 }) {
            0 => {
                let bits = [0, 1, 2, 4, 6, 31, 256, !0, self.random.u32(..)];
                let bits = self.pick(&bits);
                self.constant(bits)
            }
            1 | 2 => self.pick(&self.values[kind].clone()),
            3 => {
                let variable = self.pick(&self.variables[kind].clone());
                self.op(Op::Load, UINT, &[variable])
            }
            _ if self.is_light => {
                let op = self.pick(&[Op::IAdd, Op::ISub, Op::IMul, Op::BitwiseXor]);
                let operands = [operand(self), operand(self)];
                self.op(op, UINT, &operands)
            }
            4 => {
                let stride = self.pick(&[0, 1, 1, 2, 3, 4]);
                let start = self.expression(kind == 0 && varying, depth - 1);
                let parts =
                    [self.with(Op::IMul, self.values[kind][0], stride), self.with(Op::UMod, start, INPUT_WORDS)];
                let sum = self.pick(&[Op::IAdd, Op::IAdd, Op::ISub]);
                let index = self.op(sum, UINT, &parts);
                let word = self.buffer_word(0, index);
                self.op(Op::Load, UINT, &[word])
            }
            5 if varying => {
                let word = self.array_word();
                self.op(Op::Load, UINT, &[word])
            }
            6 => {
                let operands = [self.condition(varying, depth - 1), operand(self), operand(self)];
                self.op(Op::Select, UINT, &operands)
            }
            7 => {
                let operands = [operand(self), operand(self)].map(|value| self.op(Op::UConvert, ULONG, &[value]));
                let op = self.pick(&[Op::IMul, Op::ISub, Op::ShiftLeftLogical]);
                let wide = self.op(op, ULONG, &operands);
                let count = self.constant(17);
                let shifted = self.op(Op::ShiftRightArithmetic, ULONG, &[wide, count]);
                self.op(Op::UConvert, UINT, &[shifted])
            }
            8 => {
                let [a, b] = [operand(self), operand(self)].map(|value| self.op(Op::ConvertSToF, FLOAT, &[value]));
                let function = self.pick(&[
                    Glsl::Sin,
                    Glsl::Cos,
                    Glsl::InverseSqrt,
                    Glsl::Log2,
                    Glsl::Exp2,
                    Glsl::Atan,
                    Glsl::Tanh,
                ]);
                let curve = self.op(Op::ExtInst, FLOAT, &[GLSL, function as u32, a]);
                let sum = self.pick(&[Op::FAdd, Op::FSub, Op::FDiv]);
                let product = self.op(Op::FMul, FLOAT, &[curve, b]);
                let float = self.op(sum, FLOAT, &[product, a]);
                // The bits of a NaN are not promised.
                let choices = [
                    self.op(Op::IsNan, BOOL, &[float]),
                    self.op(Op::ConvertFToS, UINT, &[float]),
                    self.op(Op::Bitcast, UINT, &[float]),
                ];
                self.op(Op::Select, UINT, &choices)
            }
            _ => {
                let arithmetic = [Op::IAdd, Op::IAdd, Op::ISub, Op::IMul, Op::UDiv, Op::SDiv, Op::UMod, Op::SMod];
                let bitwise =
                    [Op::BitwiseXor, Op::BitwiseAnd, Op::BitwiseOr, Op::ShiftLeftLogical, Op::ShiftRightLogical];
                let op = self.pick(&[&arithmetic[..], &bitwise].concat());
                let operands = [operand(self), operand(self)];
                self.op(op, UINT, &operands)
            }
        }
    }

    pub(super) fn condition(&mut self, varying: bool, depth: u32) -> u32 {
        if depth > 0 && self.random.u8(..4) == 0 {
            let op = self.pick(&[Op::LogicalAnd, Op::LogicalOr, Op::LogicalEqual]);
            let operands = [self.condition(varying, depth - 1), self.condition(false, depth - 1)];
            return self.op(op, BOOL, &operands);
        }
        let op = self.pick(&[Op::ULessThan, Op::SGreaterThanEqual, Op::IEqual, Op::INotEqual]);
        let operands =
            [self.expression(varying, depth), self.expression(varying, 0)].map(|value| self.reduced(value, 5));
        self.op(op, BOOL, &operands)
    }

    pub(super) fn any_condition(&mut self) -> u32 {
        let varying = self.random.bool();
        self.condition(varying, 1)
    }
}
