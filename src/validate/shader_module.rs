//! Rules for SPIR-V modules.

use crate::call::Call;
use crate::input::In;
use crate::objects::shader::Code;
use crate::report::{self, Finding, Result};
use ash::vk;
use mofette_registry::{Feature, SPIRV_ITEMS, SpirvItem};
use mofette_shader::spirv::{Capability, ExecutionMode, Op, StorageClass};
use mofette_shader::{Error, ErrorKind, Module, limits};

const HEADER_WORDS: usize = 5;

pub fn parse(call: &Call, info: &In<vk::ShaderModuleCreateInfo>) -> Result<Code> {
    let call = &call.within("VkShaderModuleCreateInfo");
    let size = info.code_size;
    rules! { call, ["VkShaderModuleCreateInfo"], [];
        refuse "codeSize-01085" if size == 0 => "codeSize is 0";
        refuse "codeSize-08735" if !size.is_multiple_of(4) => "codeSize is {size}, not a multiple of 4";
    }
    // One word too many is enough for the reader to say that a module is too large.
    let words = info.code().as_chunks().0.iter().take(limits::MODULE_WORDS + 1);
    let words: Vec<u32> = words.map(|bytes| u32::from_ne_bytes(*bytes)).collect();
    let module = Module::parse(&words).map_err(|error| reject(call, &error))?;
    declarations(call, &module);
    globals(call, &module);
    Ok(Code::new(module))
}

/// Reports why a module cannot be read or compiled, and gives the call's result.
pub fn reject(call: &Call, error: &Error) -> report::Error {
    if let Err(refusal) = well_formed(call, error) {
        return refusal;
    }
    if error.kind() == ErrorKind::OutOfMemory {
        call.report(Finding::failure("MOFETTE-system-refused"), &[], format_args!("{error}"));
        return vk::Result::ERROR_OUT_OF_HOST_MEMORY.into();
    }
    call.report(Finding::failure("MOFETTE-unsupported-shader"), &[], format_args!("{error}"));
    vk::Result::ERROR_UNKNOWN.into()
}

fn well_formed(call: &Call, error: &Error) -> Result<()> {
    rules! { call.within("VkShaderModuleCreateInfo"), ["VkShaderModuleCreateInfo"], [];
        refuse "pCode-08736" if error.kind() == ErrorKind::Bad => "{error}";
    }
    Ok(())
}

fn declarations(call: &Call, module: &Module) {
    let (major, minor) = module.version();
    let api_version = call.api_version();
    let has_extension = |name: &str| {
        mofette_registry::EXTENSIONS.iter().any(|it| it.name.to_bytes() == name.as_bytes() && call.has(it.extension))
    };
    let newest = match vk::api_version_minor(api_version) {
        0 => 0,
        1 if has_extension("VK_KHR_spirv_1_4") => 4,
        1 => 3,
        2 => 5,
        _ => 6,
    };
    rules! { call, ["VkShaderModuleCreateInfo"], [];
        report "pCode-08737" if minor > newest
            => "the module is SPIR-V {major}.{minor}, but with Vulkan 1.{} the newest is 1.{newest}",
                vk::api_version_minor(api_version);
        report "pCode-08738"
            if module.capabilities().iter().all(|it| matches!(it, Capability::Matrix | Capability::Kernel))
            => "the module does not declare the capability Shader";
    }
    for capability in module.capabilities().iter().filter(|capability| **capability != Capability::Shader) {
        // The registry may know a capability by the name that it had in an extension.
        let name = format!("{capability:?}");
        let is_named =
            |item: &&SpirvItem| item.name.strip_prefix(&name).is_some_and(|rest| ["", "KHR", "EXT"].contains(&rest));
        let item = SPIRV_ITEMS.iter().find(is_named);
        let is_missing = !item.is_some_and(|item| is_allowed(call, item));
        rules! { call, ["VkShaderModuleCreateInfo"], [];
            report "pCode-08739" if is_missing && is_unlisted(item)
                => "the module declares the capability {name}, which {}", unlisted_cause(item);
            report "pCode-08740" if is_missing && !is_unlisted(item) => "the capability {name} needs {}", needs(item);
        }
    }
    for name in module.extensions() {
        let item = SPIRV_ITEMS.iter().find(|item| item.name == name);
        let is_missing = !item.is_some_and(|item| is_allowed(call, item));
        rules! { call, ["VkShaderModuleCreateInfo"], [];
            report "pCode-08741" if is_missing && is_unlisted(item)
                => "the module declares the extension {name:?}, which {}", unlisted_cause(item);
            report "pCode-08742" if is_missing && !is_unlisted(item) => "the extension {name} needs {}", needs(item);
        }
    }
}

/// The features that no capability stands for.
fn globals(call: &Call, module: &Module) {
    let mut rest = module.words().get(HEADER_WORDS..).unwrap_or_default();
    let mut sizes_by_id = false;
    let mut initialises = false;
    while let Some((words, later)) =
        rest.first().and_then(|first| rest.split_at_checked((*first as usize >> 16).max(1)))
    {
        match (Op::from_u32(words[0] & 0xffff), words) {
            (Some(Op::Function), _) => break,
            (Some(Op::ExecutionModeId), [_, _, mode, ..]) => sizes_by_id |= *mode == ExecutionMode::LocalSizeId as u32,
            (Some(Op::Variable), [_, _, _, class, _]) => initialises |= *class == StorageClass::Workgroup as u32,
            _ => {}
        }
        rest = later;
    }
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [];
        report "LocalSizeId-06434" if sizes_by_id && !call.has(Feature::Maintenance4)
            => "LocalSizeId needs the feature maintenance4";
        report "shaderZeroInitializeWorkgroupMemory-06372"
            if initialises && !call.has(Feature::ShaderZeroInitializeWorkgroupMemory)
            => "a workgroup variable with an initialiser needs the feature shaderZeroInitializeWorkgroupMemory";
    }
}

fn is_allowed(call: &Call, item: &SpirvItem) -> bool {
    item.condition.holds(call.api_version(), |extension| call.has(extension))
        || item.features.iter().any(|feature| call.has(*feature))
        || call.limits().subgroup_supported_operations.intersects(item.subgroup_operation)
}

/// What Vulkan has listed since the first release keeps the id that it had then, since users silence it by that id.
fn is_unlisted(item: Option<&SpirvItem>) -> bool {
    item.is_none_or(|item| !item.known_to_first_release)
}

fn unlisted_cause(item: Option<&SpirvItem>) -> String {
    if item.is_some() { format!("needs {}", needs(item)) } else { "Vulkan does not have".into() }
}

fn needs(item: Option<&SpirvItem>) -> String {
    let features = item.iter().flat_map(|item| item.features).map(|feature| format!("the feature {feature}"));
    let condition = item.map(|item| item.condition.to_string()).filter(|text| !text.is_empty());
    let ways: Vec<_> = features.chain(condition).collect();
    if ways.is_empty() { "something that the device lacks".into() } else { ways.join(", or ") }
}
