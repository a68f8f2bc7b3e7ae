//! Checks a whole SPIR-V module against the rules of SPIR-V and of Vulkan, and against what a device has enabled.
//!
//! Any words give a list of [`Violation`]s, never a panic. Nothing recurses over the input, and the time is bounded
//! by a multiple of its length. What only a pipeline or a run can show is left to those.

#[macro_use]
mod violation;

mod declarations;
mod flow;
mod grammar;
mod image;
mod instructions;
mod interface;
mod models;
mod module;
mod pattern;
mod target;
mod workgroup;

pub use target::Target;
pub use violation::{Violation, ids};
pub use workgroup::validate_workgroup;

use module::Module;
use violation::Report;

/// The rules that a module breaks, the first few times that it breaks each.
pub fn validate(words: &[u32], target: Target) -> Vec<Violation> {
    let mut report = Report::default();
    match Module::read(words, target, &mut report) {
        Ok(module) => {
            declarations::check(&module, &mut report);
            instructions::check(&module, &mut report);
            flow::check(&module, &mut report);
            interface::check(&module, &mut report);
        }
        Err(violation) => report.add(*violation),
    }
    report.finish()
}
