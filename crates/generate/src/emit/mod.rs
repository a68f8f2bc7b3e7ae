//! One module for each generated file.

mod accessors;
mod checks;
mod commands;
mod entry_points;
mod extensions;
mod features;
mod limits;
mod objects;
mod properties;
mod spirv;
mod structures;

use crate::handlers::Handlers;
use crate::names;
use crate::registry::{Condition, Member, Registry};
use anyhow::Result;

/// The path and unformatted source of every generated file.
pub fn files(registry: &Registry, handlers: &Handlers) -> Result<Vec<(&'static str, String)>> {
    Ok(vec![
        ("src/input/accessors.rs", accessors::checked(registry)),
        ("src/api/generated/conditional.rs", accessors::conditional(registry)),
        ("src/api/generated/entry_points.rs", entry_points::source(registry, handlers)?),
        ("src/api/generated/structures.rs", structures::source(registry)),
        ("crates/registry/src/commands.rs", commands::source(registry)),
        ("crates/registry/src/extensions.rs", extensions::source(registry)),
        ("crates/registry/src/features.rs", features::source(registry)),
        ("crates/registry/src/limits.rs", limits::source(registry)),
        ("crates/registry/src/objects.rs", objects::source(registry)),
        ("crates/registry/src/properties.rs", properties::source(registry)),
        ("crates/registry/src/spirv.rs", spirv::source(registry)),
    ])
}

fn joined(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(separator)
}

fn condition(alternatives: &Condition) -> String {
    let need = |name: &String| match name.strip_prefix("VK_VERSION_") {
        Some(version) => format!("Need::Version(vk::API_VERSION_{version})"),
        None => format!("Need::Extension(Extension::{})", names::extension(name)),
    };
    let alternative = |needs: &Vec<String>| format!("&[{}]", joined(needs.iter().map(need), ","));
    format!("Condition(&[{}])", joined(alternatives.iter().map(alternative), ","))
}

/// How hand-written code sees what a pointer leads to.
fn viewed_type(registry: &Registry, member: &Member) -> String {
    match names::rust_type(&member.ty) {
        _ if member.ty == "void" => "u8".into(),
        ty if registry.has_pointers(&member.ty) => format!("In<{ty}<'static>>"),
        ty => ty,
    }
}
