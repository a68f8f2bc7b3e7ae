//! Constants and specialisation constants.

use crate::module::{Holds, Instruction, Module};
use crate::pattern::{BOOL, same};
use crate::violation::Check;
use spirv::Op;

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let ty = module.ty(instruction.ty);
    match instruction.op {
        _ if ty.holds(Holds::FOREIGN) => Ok(()),
        Op::ConstantTrue | Op::ConstantFalse | Op::SpecConstantTrue | Op::SpecConstantFalse => {
            BOOL.scalar().check("the result", ty)
        }
        Op::ConstantComposite | Op::SpecConstantComposite => composite(module, instruction),
        Op::ConstantNull => {
            let has_no_null = ty.holds(Holds::OPAQUE.or(Holds::RUNTIME_ARRAY).or(Holds::ADDRESS));
            require!(ty.is_data() && !has_no_null, "{ty} has no null value");
            Ok(())
        }
        Op::SpecConstantOp => {
            require!(
                instruction.arg(0) != Op::UConvert as u32 || module.version() >= 4,
                "OpUConvert can make a constant only from SPIR-V 1.4"
            );
            module.uses(instruction).iter().try_for_each(|id| is_constant(module, *id))
        }
        _ => Ok(()),
    }
}

fn is_constant(module: &Module, id: u32) -> Check {
    require!(module.is_constant(id) || module.definition(id).op == Op::Undef, "%{id} is not a constant");
    Ok(())
}

fn composite(module: &Module, instruction: &Instruction) -> Check {
    let ty = module.ty(instruction.ty);
    let count = instruction.args.len() as u32;
    require!(@warn ty.op != Op::TypeRuntimeArray, "a runtime array cannot be a constant");
    require!(ty.length.is_some() || ty.op == Op::TypeArray, "{ty} is not a composite of a fixed size");
    require!(ty.length.is_none_or(|length| length == count), "{count} constituents do not make up {ty}");
    for (index, &id) in (0..).zip(instruction.args) {
        is_constant(module, id)?;
        same("a constituent", module.type_of(id), module.ty(ty.part(index).unwrap_or(0)))?;
    }
    Ok(())
}
