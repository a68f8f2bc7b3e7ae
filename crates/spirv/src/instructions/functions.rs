//! Functions, calls, and the operands of branches.

use super::pointers::can_vary;
use crate::module::{Instruction, Module};
use crate::pattern::{BOOL, INT, same};
use crate::violation::Check;
use spirv::{Capability, LoopControl, Op, SelectionControl, StorageClass};

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let Some(function) = module.functions.get(instruction.function as usize) else { return Ok(()) };
    let all = &module.instructions[function.instructions.clone()];
    let returned = module.ty(all[0].ty);
    match instruction.op {
        Op::Function => definition(module, all),
        Op::FunctionCall => call(module, instruction),
        Op::ReturnValue => {
            require!(returned.op != Op::TypeVoid, "the function returns nothing");
            same("the value", module.type_of(instruction.arg(0)), returned)
        }
        _ => {
            require!(returned.op == Op::TypeVoid, "the function has to return {returned}");
            Ok(())
        }
    }
}

fn definition(module: &Module, all: &[Instruction]) -> Check {
    let ty = module.ty(all[0].arg(1));
    let (Op::TypeFunction, [returned, declared @ ..]) = (ty.op, ty.args) else {
        return invalid!("%{} is not the type of a function", all[0].arg(1));
    };
    same("the result", module.ty(all[0].ty), module.ty(*returned))?;
    let parameters = all.iter().take_while(|it| it.op != Op::Label).filter(|it| it.op == Op::FunctionParameter);
    let count = parameters.clone().count();
    require!(count == declared.len(), "it has {count} parameters, but its type has {}", declared.len());
    parameters.zip(declared).try_for_each(|(it, ty)| it.blame(same("its type", module.ty(it.ty), module.ty(*ty))))
}

fn call(module: &Module, instruction: &Instruction) -> Check {
    use StorageClass::*;
    let callee = module.definition(instruction.arg(0));
    require!(callee.op == Op::Function, "%{} is not a function", instruction.arg(0));
    require!(!module.is_entry_point(callee), "{} is an entry point, and cannot be called", module.name(callee.id));
    same("the result", module.ty(instruction.ty), module.ty(callee.ty))?;
    let declared = module.ty(callee.arg(1)).args.get(1..).unwrap_or_default();
    let arguments = instruction.rest(1);
    require!(arguments.len() == declared.len(), "it passes {} of {} arguments", arguments.len(), declared.len());
    for (&argument, &ty) in arguments.iter().zip(declared) {
        let ty = module.ty(ty);
        same("an argument", module.type_of(argument), ty)?;
        let Some(class) = ty.class.filter(|_| ty.is_logical_pointer()) else { continue };
        let can_be_passed = match class {
            StorageBuffer => module.has(Capability::VariablePointersStorageBuffer),
            _ => matches!(class, UniformConstant | Function | Private | Workgroup),
        };
        require!(can_be_passed, "a pointer into {class:?} cannot be an argument");
        let is_whole = matches!(module.definition(argument).op, Op::Variable | Op::FunctionParameter);
        require!(
            is_whole || class == UniformConstant || can_vary(module, class),
            "the argument %{argument} has to be a whole variable or a parameter"
        );
    }
    Ok(())
}

pub fn branch(module: &Module, instruction: &Instruction) -> Check {
    match instruction.op {
        Op::BranchConditional => {
            BOOL.scalar().check_value(module, "the condition", instruction.arg(0))?;
            require!(matches!(instruction.rest(3), [] | [_, _]), "there have to be two weights or none");
            require!(
                instruction.arg(1) != instruction.arg(2) || module.version() < 6,
                "from SPIR-V 1.6, the two targets have to differ"
            );
        }
        Op::Switch => {
            let selector = module.type_of(instruction.arg(0));
            INT.scalar().check("the selector", selector)?;
            let words = if selector.bits > 32 { 2 } else { 1 };
            let mut values: Vec<_> = instruction.rest(2).chunks_exact(words + 1).map(|case| &case[..words]).collect();
            values.sort_unstable();
            require!(@warn values.windows(2).all(|pair| pair[0] != pair[1]), "two cases have one value");
        }
        Op::SelectionMerge => {
            let control = SelectionControl::from_bits_retain(instruction.arg(1));
            require!(@warn !control.contains(SelectionControl::FLATTEN | SelectionControl::DONT_FLATTEN),
                "its hints clash");
        }
        _ => {
            let control = LoopControl::from_bits_retain(instruction.arg(2));
            let unrolls =
                control.intersects(LoopControl::UNROLL | LoopControl::PEEL_COUNT | LoopControl::PARTIAL_COUNT);
            require!(!unrolls || !control.contains(LoopControl::DONT_UNROLL), "its hints clash");
        }
    }
    Ok(())
}
