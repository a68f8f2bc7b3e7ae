//! Making, taking apart and copying values of any type.

use crate::module::{Holds, Instruction, Module, Type};
use crate::pattern::{ANY, BOOL, INT, UINT, same};
use crate::violation::Check;
use spirv::Op;

/// In a shuffle, it leaves a component undefined.
const NO_COMPONENT: u32 = u32::MAX;

pub fn construct(module: &Module, instruction: &Instruction) -> Check {
    let ty = module.ty(instruction.ty);
    let parts = instruction.args.iter().map(|id| module.type_of(*id));
    let mut count = instruction.args.len() as u32;
    if ty.op == Op::TypeVector {
        require!(count >= 2, "a vector takes at least two constituents");
        count = 0;
        for part in parts {
            let scalar = if part.op == Op::TypeVector { module.element(part) } else { part };
            same("a constituent's component", scalar, module.element(ty))?;
            count = count.saturating_add(part.lanes);
        }
    } else {
        require!(ty.length.is_some() || ty.op == Op::TypeArray, "{ty} is not a composite of a fixed size");
        for (part, wanted) in parts.zip((0..).map_while(|index| ty.part(index))) {
            same("a constituent", part, module.ty(wanted))?;
        }
    }
    require!(ty.length.is_none_or(|length| length == count), "{count} parts do not make up {ty}");
    Ok(())
}

pub fn part(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let at = usize::from(instruction.op == Op::CompositeInsert);
    let whole = module.type_of(instruction.arg(at));
    require!(!instruction.rest(at + 1).is_empty(), "it has no index");
    let mut ty = whole;
    for &index in instruction.rest(at + 1) {
        let part = ty.part(index).filter(|_| ty.length.is_none_or(|length| index < length));
        require!(part.is_some(), "{ty} has no part {index}");
        ty = module.ty(part.unwrap_or(0));
    }
    if instruction.op == Op::CompositeExtract {
        return same("the result", result, ty);
    }
    same("the result", result, whole)?;
    same("the inserted part", module.type_of(instruction.arg(0)), ty)
}

pub fn shuffle(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let components = instruction.rest(2);
    ANY.vector().lanes(components.len().max(2) as u32).check("the result", result)?;
    require!(result.lanes as usize == components.len(), "{} components do not make up {result}", components.len());
    let mut available = 0u32;
    for vector in [0, 1].map(|index| module.type_of(instruction.arg(index))) {
        ANY.vector().check("an operand", vector)?;
        same("an operand's component", module.element(vector), module.element(result))?;
        available = available.saturating_add(vector.lanes);
    }
    for &component in components {
        require!(
            component < available || component == NO_COMPONENT,
            "there is no component {component} of {available}"
        );
    }
    Ok(())
}

pub fn copy(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let first = module.type_of(instruction.arg(0));
    require!(result.op != Op::TypeVoid, "the result cannot be void");
    match instruction.op {
        Op::CopyObject => same("the operand", first, result),
        Op::CopyLogical => {
            require!(first != result, "the operand has the result's type already");
            require!(are_alike(module, first, result)?, "{first} and {result} differ in more than decorations");
            Ok(())
        }
        Op::Select => {
            let is_composite = matches!(result.op, Op::TypeStruct | Op::TypeArray | Op::TypeMatrix);
            let is_allowed = result.lanes > 0 || result.class.is_some() || is_composite && module.version() >= 4;
            require!(is_allowed && !result.holds(Holds::OPAQUE), "it cannot select {result}");
            let is_one_for_all = first.lanes == 1 && module.version() >= 4;
            BOOL.lanes(if is_one_for_all { 1 } else { result.lanes.max(1) }).check("the condition", first)?;
            instruction.rest(1).iter().try_for_each(|id| same("a choice", module.type_of(*id), result))
        }
        _ => Ok(()),
    }
}

fn are_alike(module: &Module, first: &Type, second: &Type) -> Check<bool> {
    let mut pending = vec![[first.id, second.id]];
    while let Some(ids) = pending.pop() {
        let [first, second] = ids.map(|id| module.ty(id));
        module.spend(1 + first.args.len())?;
        match (first.op, second.op) {
            _ if first == second => {}
            (Op::TypeArray, Op::TypeArray) if first.length == second.length => {
                pending.push([first.element, second.element]);
            }
            (Op::TypeStruct, Op::TypeStruct) if first.length == second.length => {
                pending.extend(first.args.iter().zip(second.args).map(|(first, second)| [*first, *second]));
            }
            _ => return Ok(false),
        }
    }
    Ok(true)
}

/// Arithmetic whose result has a low and a high part.
pub fn pair(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let (Op::TypeStruct, &[low, high]) = (result.op, result.args) else {
        return invalid!("the result is {result}, not a structure of two members");
    };
    let low = module.ty(low);
    if instruction.op == Op::SMulExtended { INT } else { UINT }.check("the result's first member", low)?;
    same("the result's second member", module.ty(high), low)?;
    instruction.args.iter().try_for_each(|id| same("an operand", module.type_of(*id), low))
}
