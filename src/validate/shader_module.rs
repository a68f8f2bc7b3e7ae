//! Rules for SPIR-V modules. Most are in `mofette_spirv`, and this reports what that finds.

use crate::call::Call;
use crate::input::In;
use crate::objects::shader::Code;
use crate::report::{self, Finding, MessageKind, Result, Severity};
use ash::vk;
use mofette_shader::{Error, ErrorKind, Module, limits};
use mofette_spirv::Target;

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
    validate(call, &module);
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

/// The compiler does not rely on these rules, so the call goes on.
fn validate(call: &Call, module: &Module) {
    let target = Target { api_version: call.api_version(), enabled: &call.terms().enabled, limits: call.limits() };
    for violation in mofette_spirv::validate(module.words(), target) {
        let severity = if violation.is_warning { Severity::Warning } else { Severity::Error };
        let finding = Finding::new(violation.id, severity, MessageKind::Validation).released_as(violation.released_id);
        let source = violation.word.and_then(|word| module.source_line(word));
        call.report(finding, &[], format_args!("{}", violation.describe(source)));
    }
}
