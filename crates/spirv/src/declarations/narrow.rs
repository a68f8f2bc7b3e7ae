//! Numbers of 8 and 16 bits: where they may be stored, and what is left of them without arithmetic on them.

use crate::module::{Holds, Instruction, Module, Type};
use crate::violation::{Check, Report};
use mofette_registry::Feature;
use spirv::{Capability, Decoration, Op, StorageClass};

/// What allows numbers of one width in one kind of memory.
struct Permit {
    capability: Capability,
    /// With the id of the rule that asks for it.
    feature: Option<(Feature, &'static str)>,
}

const NUMBERS: [(Holds, Capability); 3] =
    [(Holds::INT_8, Capability::Int8), (Holds::INT_16, Capability::Int16), (Holds::FLOAT_16, Capability::Float16)];

fn permit(class: StorageClass, is_8_bits: bool) -> Option<Permit> {
    use {Capability as C, Feature as F, StorageClass::*};
    let with = |capability, feature, id| Some(Permit { capability, feature: Some((feature, id)) });
    match (class, is_8_bits) {
        (StorageBuffer | PhysicalStorageBuffer, true) => with(
            C::StorageBuffer8BitAccess,
            F::StorageBuffer8BitAccess,
            "VUID-RuntimeSpirv-storageBuffer8BitAccess-06328",
        ),
        (StorageBuffer | PhysicalStorageBuffer, false) => with(
            C::StorageBuffer16BitAccess,
            F::StorageBuffer16BitAccess,
            "VUID-RuntimeSpirv-storageBuffer16BitAccess-11161",
        ),
        (Uniform, true) => with(
            C::UniformAndStorageBuffer8BitAccess,
            F::UniformAndStorageBuffer8BitAccess,
            "VUID-RuntimeSpirv-uniformAndStorageBuffer8BitAccess-06329",
        ),
        (Uniform, false) => with(
            C::UniformAndStorageBuffer16BitAccess,
            F::UniformAndStorageBuffer16BitAccess,
            "VUID-RuntimeSpirv-uniformAndStorageBuffer16BitAccess-06332",
        ),
        (PushConstant, true) => {
            with(C::StoragePushConstant8, F::StoragePushConstant8, "VUID-RuntimeSpirv-storagePushConstant8-06330")
        }
        (PushConstant, false) => {
            with(C::StoragePushConstant16, F::StoragePushConstant16, "VUID-RuntimeSpirv-storagePushConstant16-06333")
        }
        (Input | Output, false) => {
            with(C::StorageInputOutput16, F::StorageInputOutput16, "VUID-RuntimeSpirv-storageInputOutput16-11162")
        }
        (Workgroup, true) => Some(Permit { capability: C::WorkgroupMemoryExplicitLayout8BitAccessKHR, feature: None }),
        (Workgroup, false) => {
            Some(Permit { capability: C::WorkgroupMemoryExplicitLayout16BitAccessKHR, feature: None })
        }
        _ => None,
    }
}

/// For a variable that holds `ty`.
pub fn storage(module: &Module, class: StorageClass, ty: &Type) -> Check {
    for (number, arithmetic) in NUMBERS.into_iter().filter(|(number, _)| ty.holds(*number)) {
        let is_old_buffer = module.is_decorated(ty.innermost, Decoration::BufferBlock);
        let permit = permit(if is_old_buffer { StorageClass::StorageBuffer } else { class }, number == Holds::INT_8);
        let bits = if number == Holds::INT_8 { 8 } else { 16 };
        require!(
            module.has(arithmetic) || permit.as_ref().is_some_and(|it| module.has(it.capability)),
            "{bits}-bit numbers in {class:?} need the capability {:?}",
            permit.map_or(arithmetic, |it| it.capability)
        );
        // A capability that is declared has been held against its feature.
        let undeclared = permit.filter(|it| !module.has(it.capability) && !is_old_buffer);
        if let Some((feature, id)) = undeclared.and_then(|it| it.feature) {
            require!(id => module.target.has(feature), "{bits}-bit numbers in {class:?} need the feature {feature}");
        }
    }
    Ok(())
}

/// Without its capability for arithmetic, a number can only be moved and converted.
pub fn uses(module: &Module, report: &mut Report) {
    let lacking = NUMBERS.into_iter().filter(|(_, arithmetic)| !module.has(*arithmetic));
    for (number, arithmetic) in lacking.filter(|(number, _)| module.types.iter().any(|ty| ty.holds(*number))) {
        for instruction in &module.instructions {
            instruction.report(report, only_moves(module, instruction, number, arithmetic));
        }
    }
}

fn only_moves(module: &Module, instruction: &Instruction, number: Holds, arithmetic: Capability) -> Check {
    let op = instruction.op;
    let result = module.ty(instruction.ty);
    let converts = matches!(op, Op::CopyObject | Op::FConvert | Op::SConvert | Op::UConvert);
    let is_whole = |ty: &Type| ty.is_array() || ty.op == Op::TypeStruct;
    if result.holds(number) {
        let is_allowed = converts || op == Op::Load && !is_whole(result);
        require!(is_allowed, "a result of {result} needs the capability {arithmetic:?}");
    }
    if !op.is_annotation() && !op.is_debug() && !module.is_non_semantic(instruction) {
        for ty in module.uses(instruction).iter().map(|id| module.type_of(*id)).filter(|ty| ty.holds(number)) {
            let is_allowed = converts || op == Op::Store && !is_whole(ty);
            require!(is_allowed, "an operand of {ty} needs the capability {arithmetic:?}");
        }
    }
    Ok(())
}
