//! The functions of `GLSL.std.450`.

use super::signatures::{INT_AS_RESULT, Signature, signature};
use super::stages;
use crate::models::Models;
use crate::module::{Instruction, Module};
use crate::pattern::Model::Result;
use crate::pattern::{FIRST, FLOAT, INT, INT_32, Pattern, RESULT, same};
use crate::violation::Check;
use spirv::GlslStd450Op::{self, *};
use spirv::{Op, StorageClass};

const SINGLE: Pattern = FLOAT.bits(32);

fn signature_of(function: GlslStd450Op) -> Option<Signature> {
    Some(match function {
        Round | RoundEven | Trunc | FAbs | FSign | Floor | Ceil | Fract | Sqrt | InverseSqrt | FMin | FMax | FClamp
        | FMix | Step | SmoothStep | Fma | Normalize | FaceForward | Reflect | NMin | NMax | NClamp => {
            signature!(RESULT, RESULT, RESULT => FLOAT)
        }
        Radians | Degrees | Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh
        | Atan2 | Pow | Exp | Log | Exp2 | Log2 => signature!(RESULT, RESULT => FLOAT.bits(16 | 32)),
        SAbs | SSign | UMin | SMin | UMax | SMax | UClamp | SClamp => {
            signature!(INT_AS_RESULT, INT_AS_RESULT, INT_AS_RESULT => INT)
        }
        FindILsb | FindSMsb | FindUMsb => signature!(INT_AS_RESULT => INT.bits(32)),
        Ldexp => signature!(RESULT, INT.lanes_of(Result) => FLOAT),
        Modf | Frexp => signature!(RESULT => FLOAT),
        PackSnorm4x8 | PackUnorm4x8 => signature!(SINGLE.lanes(4) => INT_32),
        PackSnorm2x16 | PackUnorm2x16 | PackHalf2x16 => signature!(SINGLE.lanes(2) => INT_32),
        PackDouble2x32 => signature!(INT.bits(32).lanes(2) => FLOAT.bits(64).scalar()),
        UnpackSnorm4x8 | UnpackUnorm4x8 => signature!(INT_32 => SINGLE.lanes(4)),
        UnpackSnorm2x16 | UnpackUnorm2x16 | UnpackHalf2x16 => signature!(INT_32 => SINGLE.lanes(2)),
        UnpackDouble2x32 => signature!(FLOAT.bits(64).scalar() => INT.bits(32).lanes(2)),
        Length | Distance => signature!(FLOAT.bits_of(Result), FIRST => FLOAT.scalar()),
        Cross => signature!(RESULT, RESULT => FLOAT.lanes(3)),
        Refract => signature!(RESULT, RESULT, FLOAT.scalar() => FLOAT),
        _ => return None,
    })
}

pub fn check(module: &Module, instruction: &Instruction, function: GlslStd450Op) -> Check {
    if let Some(signature) = signature_of(function) {
        signature.check(module, instruction, instruction.rest(2))?;
    }
    let result = module.ty(instruction.ty);
    let first = module.type_of(instruction.arg(2));
    let second = module.type_of(instruction.arg(3));
    match function {
        IMix => invalid!("the function is reserved"),
        Determinant | MatrixInverse => {
            let column = module.element(first);
            require!(first.op == Op::TypeMatrix && first.length == column.length, "{first} is not a square matrix");
            same("the result", result, if function == Determinant { module.element(column) } else { first })
        }
        Modf | Frexp => {
            require!(second.class.is_some(), "the second operand is {second}, not a pointer");
            let pointee = module.element(second);
            match function {
                Modf => same("the whole part", pointee, result),
                _ => INT.bits(32).lanes(result.lanes).check("the exponent", pointee),
            }
        }
        ModfStruct | FrexpStruct => {
            let (Op::TypeStruct, &[fraction, rest]) = (result.op, result.args) else {
                return invalid!("the result is {result}, not a structure of two members");
            };
            FLOAT.check("the operand", first)?;
            same("the result's first member", module.ty(fraction), first)?;
            match function {
                ModfStruct => same("the result's second member", module.ty(rest), first),
                _ => INT.bits(32).lanes(first.lanes).check("the result's second member", module.ty(rest)),
            }
        }
        InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset => {
            SINGLE.check("the result", result)?;
            require!(first.class == Some(StorageClass::Input), "the operand is {first}, not a pointer to an input");
            same("the input", module.element(first), result)?;
            match function {
                InterpolateAtSample => INT_32.check("the sample", second)?,
                InterpolateAtOffset => SINGLE.lanes(2).check("the offset", second)?,
                _ => {}
            }
            stages::only_in(module, instruction, Models::FRAGMENT)
        }
        _ => Ok(()),
    }
}
