//! Where pointers come from, and arithmetic on them.

use crate::module::{Instruction, Module, Type};
use crate::pattern::{BOOL, INT, NUMERIC, UINT, same};
use crate::violation::Check;
use spirv::{Capability, Decoration, Op, StorageClass};

/// The type of an operand that has to be a pointer.
pub fn pointer<'a>(module: &'a Module, id: u32) -> Check<(&'a Type<'a>, StorageClass)> {
    let ty = module.type_of(id);
    ty.class.map_or_else(|| invalid!("%{id} is {ty}, where a pointer has to be"), |class| Ok((ty, class)))
}

/// Whether a pointer into this class may be chosen at run time.
pub fn can_vary(module: &Module, class: StorageClass) -> bool {
    match class {
        StorageClass::StorageBuffer => module.has(Capability::VariablePointersStorageBuffer),
        StorageClass::Workgroup => module.has(Capability::VariablePointers),
        _ => class == StorageClass::PhysicalStorageBuffer,
    }
}

/// A logical pointer leads back to one variable, unless it is a variable pointer.
#[inline]
pub fn origin(module: &Module, instruction: &Instruction) -> Check {
    use Op::*;
    let ty = module.ty(instruction.ty);
    let Some(class) = ty.class.filter(|_| ty.is_logical_pointer()) else { return Ok(()) };
    match instruction.op {
        Variable | AccessChain | InBoundsAccessChain | FunctionParameter | ImageTexelPointer | CopyObject => {}
        Undef | PtrAccessChain | RawAccessChainNV => {}
        Select | Phi | Function | FunctionCall | Load | ConstantNull => {
            require!(can_vary(module, class), "the module's capabilities allow no variable pointer into {class:?}");
        }
        _ => return invalid!("it cannot give a pointer into {class:?}"),
    }
    Ok(())
}

/// The variable or other source from which a pointer was derived.
pub fn root<'a>(module: &'a Module, id: u32) -> Check<&'a Instruction<'a>> {
    let mut definition = module.definition(id);
    while matches!(definition.op, Op::AccessChain | Op::InBoundsAccessChain | Op::PtrAccessChain | Op::CopyObject) {
        module.spend(1)?;
        definition = module.definition(definition.arg(0));
    }
    Ok(definition)
}

pub fn access_chain(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let (base, class) = pointer(module, instruction.arg(0))?;
    require!(result.class == base.class, "the result is {result}, but the base points into {class:?}");
    let has_element = matches!(instruction.op, Op::PtrAccessChain | Op::InBoundsPtrAccessChain);
    if has_element {
        INT.scalar().check_value(module, "the element", instruction.arg(1))?;
        stepping(module, base, class)?;
    }
    let mut ty = module.element(base);
    for &index in instruction.rest(1 + usize::from(has_element)) {
        INT.scalar().check_value(module, "an index", index)?;
        let value = module.integer(index);
        let part = match ty.op {
            Op::TypeStruct => value.and_then(|value| ty.part(u32::try_from(value).ok()?)),
            _ => ty.part(0),
        };
        require!(part.is_some(), "the index %{index} selects no part of {ty}");
        let is_negative = value.is_some_and(|value| value < 0) && module.type_of(index).is_signed;
        require!(!is_negative || base.is_address(), "the index %{index} is negative");
        ty = module.ty(part.unwrap_or(0));
    }
    same("what the result points to", module.element(result), ty)
}

fn stepping(module: &Module, base: &Type, class: StorageClass) -> Check {
    let id = match class {
        StorageClass::Workgroup => "VUID-StandaloneSpirv-Base-07651",
        StorageClass::StorageBuffer => "VUID-StandaloneSpirv-Base-07652",
        _ => "VUID-StandaloneSpirv-Base-07650",
    };
    require!(id => can_vary(module, class), "the module's capabilities allow no variable pointer into {class:?}");
    let has_layout = class != StorageClass::Workgroup || module.has(Capability::WorkgroupMemoryExplicitLayoutKHR);
    require!(!has_layout || module.is_decorated(base.id, Decoration::ArrayStride), "{base} has no ArrayStride");
    Ok(())
}

pub fn array_length(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    UINT.bits(32 | 64).scalar().check("the result", result)?;
    let block = module.element(pointer(module, instruction.arg(0))?.0);
    let member = instruction.arg(1);
    require!(block.op == Op::TypeStruct, "the operand points to {block}, not to a structure");
    let is_runtime_array = module.ty(block.part(member).unwrap_or(0)).op == Op::TypeRuntimeArray;
    require!(is_runtime_array, "member {member} of {block} is not a runtime array");
    require!("VUID-RuntimeSpirv-OpArrayLength-11807" =>
        result.bits == 32 || module.has(Capability::Shader64BitIndexingEXT),
        "the result has to have 32 bits");
    Ok(())
}

pub fn comparison(module: &Module, instruction: &Instruction) -> Check {
    let result = if instruction.op == Op::PtrDiff { INT } else { BOOL };
    result.scalar().check("the result", module.ty(instruction.ty))?;
    let (first, class) = pointer(module, instruction.arg(0))?;
    require!(first.is_logical_pointer() && can_vary(module, class), "it cannot compare pointers into {class:?}");
    same("the second operand", module.type_of(instruction.arg(1)), first)
}

pub fn conversion(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let operand = module.type_of(instruction.arg(0));
    if instruction.op == Op::Bitcast {
        return bitcast(module, result, operand);
    }
    let [address, integer] = if instruction.op == Op::ConvertUToPtr { [result, operand] } else { [operand, result] };
    require!(address.is_address() && module.has_physical_addresses, "{address} is not a device address");
    if instruction.op == Op::ConvertUToPtr { INT } else { UINT }.scalar().check("the integer", integer)?;
    require!("VUID-StandaloneSpirv-PhysicalStorageBuffer64-04710" => integer.bits == 64,
        "an address has 64 bits, but the integer is {integer}");
    Ok(())
}

fn bitcast(module: &Module, result: &Type, operand: &Type) -> Check {
    let bits = |ty: &Type, other: &Type| -> Check<u64> {
        if ty.class.is_some() {
            require!(ty.is_address() && module.has_physical_addresses, "{ty} is not a device address");
            return Ok(64);
        }
        if other.class.is_some() { INT } else { NUMERIC }.check("each side", ty)?;
        Ok(u64::from(ty.bits) * u64::from(ty.lanes))
    };
    require!(bits(result, operand)? == bits(operand, result)?, "{operand} and {result} differ in size");
    Ok(())
}
