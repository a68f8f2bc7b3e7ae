//! The instructions whose result and operands are all scalars or vectors.

use crate::module::{Instruction, Module};
use crate::pattern::Model::{First, Result};
use crate::pattern::{ANY, BOOL, FIRST, FLOAT, INT, NUMERIC, Neighbours, Pattern, RESULT, UINT};
use crate::violation::Check;
use spirv::Op;

/// The result, and then each operand.
#[derive(Clone, Copy)]
pub struct Signature(pub &'static [Pattern]);

macro_rules! signature {
    ($($operand:expr),* => $result:expr) => { Signature(&const { [$result, $($operand),*] }) };
}
pub(super) use signature;

/// An integer of either sign with the shape of the result.
pub const INT_AS_RESULT: Pattern = INT.bits_of(Result).lanes_of(Result);
const BALLOT: Pattern = INT.bits(32).lanes(4);

impl Signature {
    #[inline]
    pub fn check(self, module: &Module, instruction: &Instruction, operands: &[u32]) -> Check {
        let first = module.type_of(operands.first().copied().unwrap_or(0));
        let neighbours = Neighbours { result: module.ty(instruction.ty), first };
        self.0[0].check_beside("the result", neighbours.result, neighbours)?;
        for (pattern, id) in self.0[1..].iter().zip(operands) {
            pattern.check_beside(format_args!("the operand %{id}"), module.type_of(*id), neighbours)?;
        }
        Ok(())
    }
}

#[inline]
pub fn of(op: Op) -> Option<Signature> {
    use Op::*;
    Some(match op {
        FNegate | FAdd | FSub | FMul | FDiv | FRem | FMod | FmaKHR => signature!(RESULT, RESULT, RESULT => FLOAT),
        SNegate | IAdd | ISub | IMul | SDiv | SRem | SMod | Not | BitwiseOr | BitwiseXor | BitwiseAnd => {
            signature!(INT_AS_RESULT, INT_AS_RESULT => INT)
        }
        UDiv | UMod => signature!(RESULT, RESULT => UINT),
        VectorTimesScalar => signature!(RESULT, RESULT.scalar() => FLOAT.vector()),
        Dot => signature!(RESULT.vector(), FIRST => FLOAT.scalar()),
        ShiftLeftLogical | ShiftRightLogical | ShiftRightArithmetic => {
            signature!(INT_AS_RESULT, INT.lanes_of(Result) => INT)
        }
        BitFieldInsert => signature!(RESULT, RESULT, INT.scalar(), INT.scalar() => INT),
        BitFieldSExtract | BitFieldUExtract | BitReverse => signature!(RESULT, INT.scalar(), INT.scalar() => INT),
        BitCount => signature!(INT.lanes_of(Result) => INT),

        ConvertSToF | ConvertUToF => signature!(INT.lanes_of(Result) => FLOAT),
        ConvertFToU => signature!(FLOAT.lanes_of(Result) => UINT),
        ConvertFToS => signature!(FLOAT.lanes_of(Result) => INT),
        UConvert => signature!(INT.lanes_of(Result).bits_unlike(Result) => UINT),
        SConvert => signature!(INT.lanes_of(Result).bits_unlike(Result) => INT),
        FConvert => signature!(FLOAT.lanes_of(Result).bits_unlike(Result) => FLOAT),
        QuantizeToF16 | DPdx | DPdy | Fwidth | DPdxFine | DPdyFine | FwidthFine | DPdxCoarse | DPdyCoarse
        | FwidthCoarse => signature!(RESULT => FLOAT.bits(32)),

        Any | All => signature!(BOOL.vector() => BOOL.scalar()),
        LogicalEqual | LogicalNotEqual | LogicalOr | LogicalAnd | LogicalNot => signature!(RESULT, RESULT => BOOL),
        IEqual | INotEqual | UGreaterThan | SGreaterThan | UGreaterThanEqual | SGreaterThanEqual | ULessThan
        | SLessThan | ULessThanEqual | SLessThanEqual => {
            signature!(INT.lanes_of(Result), INT.lanes_of(Result).bits_of(First) => BOOL)
        }
        IsNan | IsInf => signature!(FLOAT.lanes_of(Result) => BOOL),
        _ if (FOrdEqual..=FUnordGreaterThanEqual).contains(&op) => signature!(FLOAT.lanes_of(Result), FIRST => BOOL),

        VectorExtractDynamic => signature!(RESULT.vector(), INT.scalar() => ANY.scalar()),
        VectorInsertDynamic => signature!(RESULT, RESULT.scalar(), INT.scalar() => ANY.vector()),
        IsHelperInvocationEXT => signature!(=> BOOL.scalar()),
        ExpectKHR => signature!(RESULT, RESULT => ANY),
        SubgroupBallotKHR => signature!(BOOL.scalar() => BALLOT),
        SubgroupAllKHR | SubgroupAnyKHR => signature!(RESULT => BOOL.scalar()),
        SubgroupAllEqualKHR => signature!(ANY => BOOL.scalar()),
        SubgroupFirstInvocationKHR | SubgroupReadInvocationKHR => signature!(RESULT, NUMERIC.scalar() => ANY),
        _ => return None,
    })
}

pub fn bit_field_width(module: &Module, instruction: &Instruction) -> Check {
    let base = module.type_of(instruction.arg(0));
    require!("VUID-RuntimeSpirv-None-10824" => base.bits == 32,
        "the base is {base}, and without the feature maintenance9 has to have 32 bits");
    Ok(())
}
