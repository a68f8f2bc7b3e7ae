//! Loads, stores and copies, and their memory operands.

use super::pointers::{pointer, root};
use super::scopes;
use crate::module::{Holds, Instruction, Module, Type};
use crate::pattern::same;
use crate::violation::Check;
use spirv::StorageClass::{self, *};
use spirv::{Decoration, MemoryAccess, Op};

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let (first, class) = pointer(module, instruction.arg(0))?;
    let pointee = module.element(first);
    if instruction.op == Op::Load {
        same("the result", module.ty(instruction.ty), pointee)?;
        require!(!pointee.holds(Holds::RUNTIME_ARRAY), "a runtime array cannot be loaded");
        return operands(module, instruction, first, instruction.rest(1)).map(drop);
    }
    is_writable(module, instruction.arg(0), class)?;
    if instruction.op == Op::Store {
        same("the value", module.type_of(instruction.arg(1)), pointee)?;
        require!("VUID-StandaloneSpirv-OpTypeImage-06924" => !pointee.holds(Holds::OPAQUE),
            "an image or a sampler cannot be stored");
        return operands(module, instruction, first, instruction.rest(2)).map(drop);
    }
    let (source, _) = pointer(module, instruction.arg(1))?;
    same("what the source points to", module.element(source), pointee)?;
    let rest = operands(module, instruction, first, instruction.rest(2))?;
    require!(rest.is_empty() || module.version() >= 4, "a second set of memory operands needs SPIR-V 1.4");
    operands(module, instruction, source, if rest.is_empty() { instruction.rest(2) } else { rest }).map(drop)
}

pub fn is_writable(module: &Module, pointer: u32, class: StorageClass) -> Check {
    require!(!matches!(class, UniformConstant | Input | PushConstant), "memory in {class:?} cannot be written");
    if class == Uniform {
        let variable = root(module, pointer)?;
        let block = module.element(module.ty(variable.ty)).innermost;
        require!("VUID-StandaloneSpirv-Uniform-06925" => !module.is_decorated(block, Decoration::Block),
            "it writes to the uniform buffer {}", module.name(variable.id));
    }
    Ok(())
}

/// Checks one set of memory operands, and gives the words after it.
fn operands<'a>(module: &Module, instruction: &Instruction, pointer: &Type, mut words: &'a [u32]) -> Check<&'a [u32]> {
    let mut next = || words.split_off_first().copied().unwrap_or(0);
    let mask = MemoryAccess::from_bits_retain(next());
    let alignment = mask.contains(MemoryAccess::ALIGNED).then(&mut next);
    // glslang 12 writes 0 where it has lost track of the alignment, which promises nothing.
    let promised = alignment.filter(|bytes| *bytes != 0);
    require!(promised.is_none_or(u32::is_power_of_two), "the alignment is not a power of two");
    if pointer.is_address() {
        let scalar = module.element(pointer).largest_scalar;
        require!("VUID-StandaloneSpirv-PhysicalStorageBuffer64-04708" => alignment.is_some(),
            "an access through a device address needs the operand Aligned");
        require!("VUID-StandaloneSpirv-PhysicalStorageBuffer64-06314" => promised.is_none_or(|it| it >= scalar),
            "the alignment is {}, but there are scalars of {scalar} bytes", alignment.unwrap_or(0));
    }
    let is_shared = mask.contains(MemoryAccess::NON_PRIVATE_POINTER);
    for (bit, wrong) in
        [(MemoryAccess::MAKE_POINTER_AVAILABLE, Op::Load), (MemoryAccess::MAKE_POINTER_VISIBLE, Op::Store)]
    {
        if mask.contains(bit) {
            require!(instruction.op != wrong, "only a write is made available, and only a read visible");
            require!(is_shared, "to be made available or visible, an access needs NonPrivatePointer");
            scopes::memory(module, instruction, next())?;
        }
    }
    let can_be_shared =
        matches!(pointer.class, Some(Uniform | Workgroup | Image | StorageBuffer | PhysicalStorageBuffer));
    require!(!is_shared || can_be_shared, "NonPrivatePointer does not go with {pointer}");
    Ok(words)
}
