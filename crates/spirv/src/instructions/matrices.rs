//! Products of matrices and vectors.

use crate::module::{Instruction, Module, Type};
use crate::pattern::{FLOAT, INT, UINT, same};
use crate::violation::Check;
use spirv::{Capability, Op};

#[derive(Clone, Copy, PartialEq, Eq)]
struct Dimensions {
    rows: u32,
    columns: u32,
    bits: u32,
}

impl Dimensions {
    fn matrix(module: &Module, ty: &Type) -> Check<Self> {
        require!(ty.op == Op::TypeMatrix, "{ty} is where a matrix has to be");
        Ok(Self { columns: ty.length.unwrap_or(0), ..Self::column(module.element(ty))? })
    }

    fn column(ty: &Type) -> Check<Self> {
        FLOAT.vector().check("a vector", ty)?;
        Ok(Self { rows: ty.lanes, columns: 1, bits: ty.bits })
    }

    fn row(ty: &Type) -> Check<Self> {
        Self::column(ty).map(Self::transposed)
    }

    fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, ..self }
    }

    fn times(self, right: Self) -> Option<Self> {
        (self.columns == right.rows && self.bits == right.bits).then_some(Self { columns: right.columns, ..self })
    }
}

pub fn product(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let [left, right] = [0, 1].map(|index| module.type_of(instruction.arg(index)));
    let matrix = |ty| Dimensions::matrix(module, ty);
    let fits = match instruction.op {
        Op::MatrixTimesScalar => matrix(left)? == matrix(result)? && right == module.element(module.element(left)),
        Op::Transpose => matrix(left)?.transposed() == matrix(result)?,
        Op::VectorTimesMatrix => Dimensions::row(left)?.times(matrix(right)?) == Some(Dimensions::row(result)?),
        Op::MatrixTimesVector => matrix(left)?.times(Dimensions::column(right)?) == Some(Dimensions::column(result)?),
        Op::OuterProduct => Dimensions::column(left)?.times(Dimensions::row(right)?) == Some(matrix(result)?),
        _ => matrix(left)?.times(matrix(right)?) == Some(matrix(result)?),
    };
    require!(fits, "the sizes or widths of the operands do not give {result}");
    Ok(())
}

pub fn integer_dot(module: &Module, instruction: &Instruction) -> Check {
    let op = instruction.op;
    let result = module.ty(instruction.ty);
    let [left, right] = [0, 1].map(|index| module.type_of(instruction.arg(index)));
    let accumulates = matches!(op, Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat);
    let is_unsigned = matches!(op, Op::UDot | Op::UDotAccSat);
    if is_unsigned { UINT } else { INT }.scalar().check("the result", result)?;
    INT.check("the first operand", left)?;
    INT.bits(left.bits).lanes(left.lanes).check("the second operand", right)?;
    if accumulates {
        same("the accumulator", module.type_of(instruction.arg(2)), result)?;
    }
    let has_format = instruction.args.len() > 2 + usize::from(accumulates);
    let needed = match (left.lanes, left.bits) {
        (1, 32) if has_format => Capability::DotProductInput4x8BitPacked,
        (1, _) => return invalid!("scalar operands need 32 bits and a packed format"),
        (4, 8) if module.has(Capability::DotProductInput4x8Bit) => Capability::DotProductInput4x8Bit,
        _ => Capability::DotProductInputAll,
    };
    // Only since 2026 does `spirv-val` hold that the capability for four bytes does not cover two or three.
    let is_shorter = left.bits == 8 && module.has(Capability::DotProductInput4x8Bit);
    require!(@warn module.has(needed) || !is_shorter, "operands of {left} need the capability {needed:?}");
    require!(module.has(needed), "operands of {left} need the capability {needed:?}");
    require!(left.lanes == 1 || result.bits >= left.bits, "the result is narrower than a component");
    Ok(())
}
