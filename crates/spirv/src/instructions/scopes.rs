//! Scopes, memory semantics and barriers.

use crate::models::Models;
use crate::module::{Instruction, Module};
use crate::pattern::INT_32;
use crate::violation::Check;
use mofette_registry::Feature;
use spirv::{Capability, MemorySemantics as Bits, Op, Scope};

pub const ACQUIRES: Bits = Bits::ACQUIRE.union(Bits::ACQUIRE_RELEASE);
pub const RELEASES: Bits = Bits::RELEASE.union(Bits::ACQUIRE_RELEASE);
pub const ORDERS: Bits = ACQUIRES.union(RELEASES);
pub const CLASSES: Bits =
    Bits::UNIFORM_MEMORY.union(Bits::WORKGROUP_MEMORY).union(Bits::IMAGE_MEMORY).union(Bits::OUTPUT_MEMORY);
const WITH_WORKGROUP_SCOPE: Models = Models::WORKGROUPS.or(Models::CONTROL);

/// `None` for a specialisation constant, where that is allowed.
fn constant(module: &Module, what: &str, id: u32) -> Check<Option<u32>> {
    INT_32.check_value(module, what, id)?;
    let value = module.integer(id).map(|value| value as u32);
    let may_specialise = module.has(Capability::CooperativeMatrixKHR) || module.has(Capability::CooperativeMatrixNV);
    require!(value.is_some() || may_specialise && module.is_constant(id), "{what} %{id} is not an OpConstant");
    Ok(value)
}

fn scope(module: &Module, id: u32) -> Check<Option<Scope>> {
    let Some(value) = constant(module, "the scope", id)? else { return Ok(None) };
    Scope::from_u32(value).map_or_else(|| invalid!("{value} is no scope"), |scope| Ok(Some(scope)))
}

pub fn execution(module: &Module, instruction: &Instruction, id: u32) -> Check {
    let Some(scope) = scope(module, id)?.filter(|scope| *scope != Scope::Subgroup) else { return Ok(()) };
    require!("VUID-StandaloneSpirv-None-04642" => instruction.op == Op::ControlBarrier,
        "the scope is {scope:?}, and has to be Subgroup");
    require!("VUID-StandaloneSpirv-None-04636" => scope == Scope::Workgroup,
        "the execution scope is {scope:?}, not Workgroup or Subgroup");
    let others = module.models(instruction).without(WITH_WORKGROUP_SCOPE);
    require!("VUID-StandaloneSpirv-OpControlBarrier-04682" => others == Models::NONE,
        "in a {} shader, the execution scope has to be Subgroup", others.name());
    Ok(())
}

pub fn memory(module: &Module, instruction: &Instruction, id: u32) -> Check<Option<Scope>> {
    let scope = scope(module, id)?;
    let models = module.models(instruction);
    let target = module.target;
    require!("VUID-StandaloneSpirv-None-04638" => scope != Some(Scope::CrossDevice),
        "Vulkan does not have the memory scope CrossDevice");
    match scope {
        Some(Scope::Device) => {
            require!(
                !module.has_vulkan_memory_model || module.has(Capability::VulkanMemoryModelDeviceScope),
                "the memory scope Device needs the capability VulkanMemoryModelDeviceScope"
            );
            require!("VUID-RuntimeSpirv-vulkanMemoryModel-06265" =>
                !target.has(Feature::VulkanMemoryModel) || target.has(Feature::VulkanMemoryModelDeviceScope),
                "with vulkanMemoryModel enabled, the memory scope Device needs vulkanMemoryModelDeviceScope");
        }
        Some(Scope::QueueFamily) => {
            require!("VUID-RuntimeSpirv-vulkanMemoryModel-06266" => target.has(Feature::VulkanMemoryModel),
                "the memory scope QueueFamily needs the feature vulkanMemoryModel");
            require!(module.has_vulkan_memory_model, "the memory scope QueueFamily needs the Vulkan memory model");
        }
        Some(Scope::Workgroup) => {
            require!("VUID-StandaloneSpirv-None-07321" => models.is_within(WITH_WORKGROUP_SCOPE),
                "a {} shader cannot use the memory scope Workgroup", models.without(WITH_WORKGROUP_SCOPE).name());
        }
        Some(Scope::Subgroup) => {
            let allowing = [Capability::GroupNonUniform, Capability::SubgroupVoteKHR, Capability::SubgroupBallotKHR];
            require!("VUID-StandaloneSpirv-SubgroupVoteKHR-07951" =>
                target.minor_version() > 0 || allowing.iter().any(|it| module.has(*it)),
                "the memory scope Subgroup needs a capability for subgroups");
        }
        Some(Scope::ShaderCallKHR) => {
            require!("VUID-StandaloneSpirv-None-04640" => models.is_within(Models::RAYS),
                "a {} shader cannot use the memory scope ShaderCallKHR", models.without(Models::RAYS).name());
        }
        _ => {}
    }
    Ok(scope)
}

pub fn semantics(module: &Module, scope: Option<Scope>, id: u32) -> Check<Option<Bits>> {
    let Some(value) = constant(module, "the semantics", id)? else { return Ok(None) };
    let bits = Bits::from_bits_retain(value);
    let is_ordered = bits.intersects(ORDERS);
    require!(
        module.has_vulkan_memory_model
            || !bits.intersects(Bits::OUTPUT_MEMORY | Bits::MAKE_AVAILABLE | Bits::MAKE_VISIBLE | Bits::VOLATILE),
        "the semantics {value:#x} need the Vulkan memory model"
    );
    require!("VUID-StandaloneSpirv-MemorySemantics-10866" => !bits.contains(Bits::SEQUENTIALLY_CONSISTENT),
        "Vulkan does not have the order SequentiallyConsistent");
    require!("VUID-StandaloneSpirv-MemorySemantics-10865" => (bits & ORDERS).bits().count_ones() <= 1,
        "the semantics {value:#x} have more than one order");
    require!("VUID-StandaloneSpirv-MemorySemantics-10870" => !is_ordered || bits.intersects(CLASSES),
        "the semantics {value:#x} have an order, but no storage class of Vulkan's");
    require!("VUID-StandaloneSpirv-MemorySemantics-10871" => is_ordered || !bits.intersects(CLASSES),
        "the semantics {value:#x} have a storage class, but no order");
    require!("VUID-StandaloneSpirv-MemorySemantics-10872" =>
        !bits.contains(Bits::MAKE_AVAILABLE) || bits.intersects(RELEASES), "MakeAvailable needs a release");
    require!("VUID-StandaloneSpirv-MemorySemantics-10873" =>
        !bits.contains(Bits::MAKE_VISIBLE) || bits.intersects(ACQUIRES), "MakeVisible needs an acquire");
    require!("VUID-StandaloneSpirv-None-04641" => !is_ordered || scope != Some(Scope::Invocation),
        "with the memory scope Invocation, the order has to be relaxed");
    Ok(Some(bits))
}

pub fn barrier(module: &Module, instruction: &Instruction) -> Check {
    let at = usize::from(instruction.op == Op::ControlBarrier);
    if at == 1 {
        execution(module, instruction, instruction.arg(0))?;
    }
    let scope = memory(module, instruction, instruction.arg(at))?;
    let Some(bits) = semantics(module, scope, instruction.arg(at + 1))? else { return Ok(()) };
    require!("VUID-StandaloneSpirv-MemorySemantics-10869" => at == 1 || bits.intersects(ORDERS),
        "a memory barrier needs an order");
    require!("VUID-StandaloneSpirv-MemorySemantics-10874" => !bits.contains(Bits::VOLATILE),
        "a barrier cannot be Volatile");
    Ok(())
}
