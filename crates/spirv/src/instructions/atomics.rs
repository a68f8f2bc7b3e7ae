//! Atomic operations: their types, capabilities, features and orders.

use super::pointers::pointer;
use super::scopes::{self, ACQUIRES, CLASSES, RELEASES};
use crate::module::{Instruction, Module, Number, Type};
use crate::pattern::{FLOAT, INT, NUMERIC, same};
use crate::violation::Check;
use mofette_registry::Feature::{self, *};
use spirv::{Capability, MemorySemantics as Bits, Op, StorageClass};

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let op = instruction.op;
    let (pointer, class) = pointer(module, instruction.arg(0))?;
    let ty = module.element(pointer);
    let pattern = match op {
        Op::AtomicLoad | Op::AtomicStore | Op::AtomicExchange => NUMERIC.scalar(),
        Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT => FLOAT,
        _ => INT.scalar(),
    };
    pattern.check("what the pointer points to", ty)?;
    if op != Op::AtomicStore {
        same("the result", module.ty(instruction.ty), ty)?;
    }
    let values = instruction.rest(if op == Op::AtomicCompareExchange { 4 } else { 3 });
    values.iter().try_for_each(|id| same("the value", module.type_of(*id), ty))?;
    let is_allowed_class = {
        use StorageClass::*;
        matches!(class, Uniform | Workgroup | Image | StorageBuffer | PhysicalStorageBuffer | TaskPayloadWorkgroupEXT)
    };
    require!("VUID-StandaloneSpirv-None-04686" => is_allowed_class, "memory in {class:?} has no atomics");
    capability(module, op, ty)?;
    orders(module, instruction)?;
    features(module, ty, class)
}

fn capability(module: &Module, op: Op, ty: &Type) -> Check {
    use Capability::*;
    let needed = match (op, ty.bits) {
        _ if ty.lanes > 1 => AtomicFloat16VectorNV,
        (Op::AtomicFAddEXT, 16) => AtomicFloat16AddEXT,
        (Op::AtomicFAddEXT, 32) => AtomicFloat32AddEXT,
        (Op::AtomicFAddEXT, _) => AtomicFloat64AddEXT,
        (Op::AtomicFMinEXT | Op::AtomicFMaxEXT, 16) => AtomicFloat16MinMaxEXT,
        (Op::AtomicFMinEXT | Op::AtomicFMaxEXT, 32) => AtomicFloat32MinMaxEXT,
        (Op::AtomicFMinEXT | Op::AtomicFMaxEXT, _) => AtomicFloat64MinMaxEXT,
        _ if ty.number == Some(Number::Float) => return Ok(()),
        (_, 32) => return Ok(()),
        (_, 64) => Int64Atomics,
        _ => return invalid!("atomic integers have 32 or 64 bits, and this is {ty}"),
    };
    require!(
        module.has(needed),
        "an atomic on {ty} needs the capability {needed:?}, which the module does not declare"
    );
    Ok(())
}

fn features(module: &Module, ty: &Type, class: StorageClass) -> Check {
    use {Number::*, StorageClass::*};
    let (id, allowing): (_, &[Feature]) = match (ty.number, ty.bits, class) {
        (Some(Int), 64, Workgroup) => ("VUID-RuntimeSpirv-None-06279", &[ShaderSharedInt64Atomics]),
        (Some(Int), 64, Uniform | StorageBuffer | PhysicalStorageBuffer) => {
            ("VUID-RuntimeSpirv-None-06278", &[ShaderBufferInt64Atomics])
        }
        (Some(Float), 32, Image) => ("VUID-RuntimeSpirv-None-06286", &IMAGE_32),
        (Some(Float), _, Workgroup) => ("VUID-RuntimeSpirv-None-06285", &[SHARED_32, SHARED_64].concat()),
        (Some(Float), ..) => ("VUID-RuntimeSpirv-None-06284", &[BUFFER_32, BUFFER_64].concat()),
        _ => return Ok(()),
    };
    let has_any = |features: &[Feature]| features.iter().any(|feature| module.target.has(*feature));
    require!(id => has_any(allowing), "an atomic on {ty} in {class:?} needs a feature such as {}", allowing[0]);
    let (id, allowing) = match (ty.number, ty.bits) {
        (Some(Float), 16) => ("VUID-RuntimeSpirv-None-06337", Vec::new()),
        (Some(Float), 32) => ("VUID-RuntimeSpirv-None-06338", [BUFFER_32, SHARED_32, IMAGE_32].concat()),
        (Some(Float), _) => ("VUID-RuntimeSpirv-None-06339", [BUFFER_64, SHARED_64].concat()),
        _ => return Ok(()),
    };
    require!(id => has_any(&allowing), "no feature for atomics on {ty} is enabled");
    Ok(())
}

const BUFFER_32: [Feature; 2] = [ShaderBufferFloat32Atomics, ShaderBufferFloat32AtomicAdd];
const BUFFER_64: [Feature; 2] = [ShaderBufferFloat64Atomics, ShaderBufferFloat64AtomicAdd];
const SHARED_32: [Feature; 2] = [ShaderSharedFloat32Atomics, ShaderSharedFloat32AtomicAdd];
const SHARED_64: [Feature; 2] = [ShaderSharedFloat64Atomics, ShaderSharedFloat64AtomicAdd];
const IMAGE_32: [Feature; 2] = [ShaderImageFloat32Atomics, ShaderImageFloat32AtomicAdd];

fn orders(module: &Module, instruction: &Instruction) -> Check {
    let op = instruction.op;
    let scope = scopes::memory(module, instruction, instruction.arg(1))?;
    let Some(bits) = scopes::semantics(module, scope, instruction.arg(2))? else { return Ok(()) };
    require!("VUID-StandaloneSpirv-MemorySemantics-10867" => op != Op::AtomicStore || !bits.intersects(ACQUIRES),
        "a store cannot acquire");
    require!("VUID-StandaloneSpirv-MemorySemantics-10868" => op != Op::AtomicLoad || !bits.intersects(RELEASES),
        "a load cannot release");
    if op != Op::AtomicCompareExchange {
        return Ok(());
    }
    let Some(unequal) = scopes::semantics(module, scope, instruction.arg(3))? else { return Ok(()) };
    require!("VUID-StandaloneSpirv-UnequalMemorySemantics-10875" => !unequal.intersects(RELEASES),
        "a comparison that fails cannot release");
    require!("VUID-StandaloneSpirv-UnequalMemorySemantics-10876" =>
        !unequal.intersects(ACQUIRES) || bits.intersects(ACQUIRES), "it acquires only if the comparison fails");
    require!("VUID-StandaloneSpirv-UnequalMemorySemantics-10877" => bits.contains(unequal & CLASSES),
        "it orders a storage class only if the comparison fails");
    require!("VUID-StandaloneSpirv-UnequalMemorySemantics-10878" => bits.contains(unequal & Bits::MAKE_VISIBLE),
        "it has MakeVisible only if the comparison fails");
    require!("VUID-StandaloneSpirv-UnequalMemorySemantics-10879" => !(bits ^ unequal).contains(Bits::VOLATILE),
        "only one of its two semantics is Volatile");
    Ok(())
}
