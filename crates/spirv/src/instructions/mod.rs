//! The types and the other rules of single instructions, in every function whether it is called or not.
//!
//! Most are a row in [`signatures`]. An instruction that is named nowhere has had its grammar checked and no more.

mod atomics;
mod composites;
mod debug;
mod functions;
mod glsl;
mod image_operands;
mod images;
mod matrices;
mod memory;
mod pointers;
mod scopes;
mod signatures;
mod stages;
mod subgroups;

use crate::module::{Holds, Import, Instruction, Module};
use crate::violation::{Check, Report};
use spirv::{GlslStd450Op, Op};

pub fn check(module: &Module, report: &mut Report) {
    let has_foreign_types = module.types.iter().any(|ty| ty.holds(Holds::FOREIGN));
    for instruction in &module.instructions {
        if !has_foreign_types || !is_foreign(module, instruction) {
            instruction.report(report, types(module, instruction));
            instruction.report(report, pointers::origin(module, instruction));
        }
        instruction.report(report, stages::check(module, instruction));
    }
}

fn is_foreign(module: &Module, instruction: &Instruction) -> bool {
    let mut types = module.uses(instruction).iter().map(|id| module.type_of(*id)).chain([module.ty(instruction.ty)]);
    types.any(|ty| ty.holds(Holds::FOREIGN) || module.element(ty).holds(Holds::FOREIGN))
}

fn types(module: &Module, instruction: &Instruction) -> Check {
    use Op::*;
    let op = instruction.op;
    if let Some(signature) = signatures::of(op) {
        signature.check(module, instruction, instruction.args)?;
    }
    let check = match op {
        Load | Store | CopyMemory => memory::check,
        AccessChain | InBoundsAccessChain | PtrAccessChain | InBoundsPtrAccessChain => pointers::access_chain,
        ArrayLength => pointers::array_length,
        PtrEqual | PtrNotEqual | PtrDiff => pointers::comparison,
        ConvertPtrToU | ConvertUToPtr | Bitcast => pointers::conversion,
        CompositeConstruct => composites::construct,
        CompositeExtract | CompositeInsert => composites::part,
        VectorShuffle => composites::shuffle,
        CopyObject | CopyLogical | Select | Undef => composites::copy,
        IAddCarry | ISubBorrow | UMulExtended | SMulExtended => composites::pair,
        SDot | UDot | SUDot | SDotAccSat | UDotAccSat | SUDotAccSat => matrices::integer_dot,
        MatrixTimesScalar | VectorTimesMatrix | MatrixTimesVector | MatrixTimesMatrix => matrices::product,
        OuterProduct | Transpose => matrices::product,
        BitFieldInsert | BitFieldSExtract | BitFieldUExtract | BitReverse | BitCount => signatures::bit_field_width,
        Function | FunctionCall | Return | ReturnValue => functions::check,
        BranchConditional | Switch | SelectionMerge | LoopMerge => functions::branch,
        ControlBarrier | MemoryBarrier => scopes::barrier,
        ExtInst => extended,
        SpecConstantOp => specialised,
        SampledImage | Image | ImageTexelPointer => images::handle,
        _ if (ImageQuerySizeLod..=ImageQuerySamples).contains(&op) => images::query,
        _ if (ImageSampleImplicitLod..=ImageWrite).contains(&op) => images::access,
        _ if (AtomicLoad..=AtomicXor).contains(&op) => atomics::check,
        AtomicFAddEXT | AtomicFMinEXT | AtomicFMaxEXT => atomics::check,
        _ if (GroupNonUniformElect..=GroupNonUniformQuadSwap).contains(&op) => subgroups::check,
        GroupNonUniformRotateKHR => subgroups::check,
        _ => return Ok(()),
    };
    check(module, instruction)
}

/// The reader has made sure that the operation is not this one again.
fn specialised(module: &Module, instruction: &Instruction) -> Check {
    let mut inner = *instruction;
    inner.op = Op::from_u32(instruction.arg(0)).unwrap_or(Op::Nop);
    inner.args = instruction.rest(1);
    types(module, &inner)
}

fn extended(module: &Module, instruction: &Instruction) -> Check {
    match (module.import(instruction.arg(0)), GlslStd450Op::from_u32(instruction.arg(1))) {
        (Some(Import::Glsl), Some(function)) => glsl::check(module, instruction, function).map_err(|mut violation| {
            violation.text = format!("{function:?}: {}", violation.text);
            violation
        }),
        (Some(Import::DebugInfo), _) => debug::check(module, instruction),
        _ => Ok(()),
    }
}
