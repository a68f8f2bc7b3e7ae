//! The module's version, capabilities, extensions and memory model against the device.

use crate::module::{Import, Instruction, Module, short_string};
use crate::violation::{Check, ENVIRONMENT, Report, Violation};
use mofette_registry::{SPIRV_ITEMS, SpirvItem};
use spirv::{AddressingModel, Capability, MemoryModel};

/// The ids for the capabilities, or for the extensions.
struct ItemIds {
    unlisted: &'static str,
    not_enabled: &'static str,
    /// Release 0.1.0 took all that was newer than itself for unlisted, and users silence it by that id.
    released_unlisted: &'static str,
}

const CAPABILITY: ItemIds = ItemIds {
    unlisted: "VUID-VkShaderModuleCreateInfo-pCode-08739",
    not_enabled: "VUID-VkShaderModuleCreateInfo-pCode-08740",
    released_unlisted: "VUID-VkShaderModuleCreateInfo-pCode-01090",
};

const EXTENSION: ItemIds = ItemIds {
    unlisted: "VUID-VkShaderModuleCreateInfo-pCode-08741",
    not_enabled: "VUID-VkShaderModuleCreateInfo-pCode-08742",
    released_unlisted: "VUID-VkShaderModuleCreateInfo-pCode-04146",
};

/// Extensions that are written against a later version than 1.0, with its minor number.
const LATE_EXTENSIONS: [(&str, u8); 3] =
    [("SPV_KHR_workgroup_memory_explicit_layout", 4), ("SPV_EXT_mesh_shader", 4), ("SPV_KHR_ray_tracing", 4)];

pub fn header(module: &Module, report: &mut Report) {
    report.note(version(module));
    report.note(is_shader(module));
}

fn version(module: &Module) -> Check {
    let newest = module.target.newest_spirv();
    require!(ENVIRONMENT => module.version() <= newest,
        "the module is SPIR-V 1.{}, but with Vulkan 1.{} the newest is 1.{newest}",
        module.version(), module.target.minor_version());
    Ok(())
}

fn is_shader(module: &Module) -> Check {
    require!("VUID-VkShaderModuleCreateInfo-pCode-08738" => module.preamble.declares_shader,
        "the module does not declare the capability Shader");
    Ok(())
}

pub fn capability(module: &Module, instruction: &Instruction) -> Check {
    let Some(capability) = Capability::from_u32(instruction.arg(0)) else { return Ok(()) };
    let name = format!("{capability:?}");
    // The registry may know it by another of its names.
    let by_alias = || SPIRV_ITEMS.iter().find(|item| item.name.parse() == Ok(capability));
    let item = SPIRV_ITEMS.iter().find(|item| item.name == name).or_else(by_alias);
    is_allowed(module, &CAPABILITY, item, format_args!("the capability {name}"))
}

pub fn extension(module: &Module, instruction: &Instruction) -> Check {
    let name = short_string(instruction.args);
    let item = SPIRV_ITEMS.iter().find(|item| item.name == name && name.starts_with("SPV_"));
    is_allowed(module, &EXTENSION, item, format_args!("the extension {name:?}"))?;
    let least = LATE_EXTENSIONS.iter().find(|(late, _)| *late == name).map_or(0, |(_, version)| *version);
    require!(module.version() >= least, "{name} needs SPIR-V 1.{least}, and the module is 1.{}", module.version());
    Ok(())
}

fn is_allowed(module: &Module, ids: &ItemIds, item: Option<&SpirvItem>, what: std::fmt::Arguments) -> Check {
    require!(ids.unlisted => item.is_some(), "the module declares {what}, which Vulkan does not have");
    let Some(item) = item.filter(|item| !module.target.allows(item)) else { return Ok(()) };
    let features = item.features.iter().map(|feature| format!("the feature {feature}"));
    let condition = Some(item.condition.to_string()).filter(|text| !text.is_empty());
    let ways: Vec<_> = features.chain(condition).collect();
    let needs = if ways.is_empty() { "a part of Vulkan that this device lacks".into() } else { ways.join(", or ") };
    let mut violation = Violation::new(ids.not_enabled, format_args!("{what} needs {needs}"));
    violation.released_id = (!item.known_to_first_release).then_some(ids.released_unlisted);
    Err(violation)
}

pub fn import(module: &Module, instruction: &Instruction) -> Check {
    let is_non_semantic = matches!(module.import(instruction.id), Some(Import::DebugInfo | Import::NonSemantic));
    require!(
        !is_non_semantic || module.version() >= 6 || module.preamble.has_extension("SPV_KHR_non_semantic_info"),
        "a non-semantic set needs SPIR-V 1.6 or SPV_KHR_non_semantic_info"
    );
    Ok(())
}

pub fn memory_model(module: &Module, instruction: &Instruction) -> Check {
    require!("VUID-StandaloneSpirv-None-04635" =>
        module.has_physical_addresses || instruction.arg(0) == AddressingModel::Logical as u32,
        "the addressing model is neither Logical nor PhysicalStorageBuffer64");
    require!(
        instruction.arg(1) == MemoryModel::Vulkan as u32 || !module.has(Capability::VulkanMemoryModel),
        "with the capability VulkanMemoryModel, the memory model has to be Vulkan"
    );
    Ok(())
}
