//! The types that the driver needs and `ash` lacks, in the shape that `ash` would give them.

use super::joined;
use crate::names;
use crate::registry::{Kind, Member, Registry, Structure};
use anyhow::{Result, bail};
use std::collections::BTreeSet;

pub fn source(registry: &Registry) -> Result<String> {
    // A type of flags and the type of its bits give the same text.
    let items: BTreeSet<_> = registry.newer_types.iter().map(|ty| item(registry, ty)).collect::<Result<_>>()?;
    Ok(format!(
        "//! Vulkan's types: all that `ash` has, and beside them any newer ones that the driver needs.

        pub use ash::vk::*;

        {}",
        joined(items, "\n\n")
    ))
}

fn item(registry: &Registry, ty: &str) -> Result<String> {
    let mask = if registry.wide_flags.contains(&names::ash_type(ty)) { "u64" } else { "u32" };
    Ok(match registry.kind(ty) {
        Kind::Enum => number(registry, ty, Some(ty), "i32"),
        Kind::FlagBit => number(registry, ty, Some(ty), mask),
        Kind::Flags { bits } => number(registry, ty, bits.as_deref(), mask),
        Kind::Structure if !registry.structures[ty].is_union => structure(registry, &registry.structures[ty])?,
        _ => bail!("ash lacks {ty}, and only structures, enums and flags can be generated"),
    })
}

/// An enum or a type of flags. Its constants keep their whole names, without `VK_`.
fn number(registry: &Registry, ty: &str, values: Option<&str>, raw: &str) -> String {
    let name = names::ash_type(ty);
    let values = values.and_then(|values| registry.values.get(values)).into_iter().flatten();
    let constants = values.map(|(number, value)| format!("pub const {}: Self = Self({number});", &value.name[3..]));
    format!(
        "#[repr(transparent)] #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct {name}({raw});

        impl {name} {{
            {}

            pub const fn from_raw(raw: {raw}) -> Self {{ Self(raw) }}

            pub const fn as_raw(self) -> {raw} {{ self.0 }}
        }}",
        joined(constants, "\n")
    )
}

fn structure(registry: &Registry, structure: &Structure) -> Result<String> {
    let name = names::ash_type(&structure.name);
    let mut fields = structure.members.iter().map(|member| field(registry, member)).collect::<Result<Vec<_>>>()?;
    let mut lifetime = "";
    if registry.has_pointers(&structure.name) {
        lifetime = "<'a>";
        fields.push("pub _marker: std::marker::PhantomData<&'a ()>".into());
    }
    let tag = registry.structure_type(&structure.name).map(|structure_type| {
        format!(
            "// SAFETY: it starts with `sType` and `pNext`.
            unsafe impl TaggedStructure for {name}<'_> {{
                const STRUCTURE_TYPE: StructureType = StructureType::from_raw({structure_type});
            }}"
        )
    });
    let fields = fields.join(",");
    Ok(format!(
        "#[repr(C)] #[derive(Clone, Copy)] pub struct {name}{lifetime} {{ {fields} }}\n\n{}",
        tag.unwrap_or_default()
    ))
}

fn field(registry: &Registry, member: &Member) -> Result<String> {
    let mut ty = match names::primitive(&member.ty) {
        Some(primitive) if primitive.starts_with("c_") => format!("std::ffi::{primitive}"),
        Some(primitive) => primitive.to_owned(),
        None if registry.has_pointers(&member.ty) => names::ash_type(&member.ty) + "<'a>",
        None => names::ash_type(&member.ty),
    };
    ty.insert_str(0, &(if member.is_const { "*const " } else { "*mut " }).repeat(member.pointers));
    if let Some(len) = &member.fixed_len {
        ty = format!("[{ty}; {}]", len.parse().or_else(|_| registry.constant(len))?);
    }
    Ok(format!("pub {}: {ty}", names::field(&member.name)))
}
