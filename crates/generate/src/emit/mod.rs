//! One module for each generated file.

mod accessors;
mod checks;
mod commands;
mod entry_points;
mod extensions;
mod features;
mod grammar;
mod limits;
mod newer;
mod objects;
mod properties;
mod spirv;
mod structures;
mod sync;
mod values;

use crate::handlers::Handlers;
use crate::inputs::Grammar;
use crate::names;
use crate::registry::{Condition, Member, Need, Registry};
use anyhow::Result;

/// The path and unformatted source of the file that SPIR-V's grammar determines.
pub fn grammar_file(grammar: &Grammar) -> Result<(&'static str, String)> {
    Ok(("crates/spirv/src/grammar/table.rs", grammar::source(grammar)?))
}

/// The same for every file that Vulkan's registry determines.
pub fn files(registry: &Registry, handlers: &Handlers) -> Result<Vec<(&'static str, String)>> {
    Ok(vec![
        ("src/input/accessors.rs", accessors::checked(registry)),
        ("src/api/generated/conditional.rs", accessors::conditional(registry)),
        ("src/api/generated/entry_points.rs", entry_points::source(registry, handlers)?),
        ("src/api/generated/structures.rs", structures::source(registry)),
        ("crates/registry/src/generated/commands.rs", commands::source(registry)),
        ("crates/registry/src/generated/extensions.rs", extensions::source(registry)),
        ("crates/registry/src/generated/features.rs", features::source(registry)),
        ("crates/registry/src/generated/limits.rs", limits::source(registry)?),
        ("crates/registry/src/generated/objects.rs", objects::source(registry)),
        ("crates/registry/src/generated/properties.rs", properties::source(registry)),
        ("crates/registry/src/generated/spirv.rs", spirv::source(registry)),
        ("crates/registry/src/sync/table.rs", sync::source(registry)),
        ("crates/registry/src/values/table.rs", values::source(registry)),
        ("crates/registry/src/generated/vk.rs", newer::source(registry)?),
    ])
}

fn joined(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(separator)
}

fn condition(condition: &Condition) -> String {
    let need = |need: &Need| match need {
        Need::Version(minor) => format!("Need::Version(vk::API_VERSION_1_{minor})"),
        Need::Extension(name) => format!("Need::Extension(Extension::{})", names::extension(name)),
    };
    let alternatives = condition.alternatives().map(|needs| format!("&[{}]", joined(needs.iter().map(need), ",")));
    format!("Condition(&[{}])", joined(alternatives, ","))
}

/// How hand-written code sees what a pointer leads to.
fn viewed_type(registry: &Registry, member: &Member) -> String {
    match names::rust_type(&member.ty) {
        _ if member.ty == "void" => "u8".into(),
        ty if registry.has_pointers(&member.ty) => format!("In<{ty}<'static>>"),
        ty => ty,
    }
}
