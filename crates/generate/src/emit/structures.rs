//! The implicit valid usage of structures.

use super::{checks, joined};
use crate::names;
use crate::registry::{Registry, Structure};

pub fn source(registry: &Registry) -> String {
    let checked = registry.structures.values().filter(|structure| checks::is_checked(registry, structure));
    let functions = joined(checked.map(|structure| functions(registry, structure)), "\n");
    let arm = |structure: &Structure| {
        let structure_type = registry.structure_type(&structure.name)?;
        Some(format!("{structure_type} => &{},", names::constant(&structure.name)))
    };
    let arms = joined(registry.structures.values().filter_map(arm), "\n");
    format!(
        "//! The implicit valid usage of structures. Each function trusts the pointers that are not null.

        use super::structures;
        use crate::api::implicit::{{self, Presence::*, Tagged}};
        use crate::call::Call;
        use crate::report::Result;
        use mofette_registry::{{values, vk}};

        pub fn tagged(structure_type: vk::StructureType) -> Option<&'static Tagged> {{
            Some(match structure_type.as_raw() {{ {arms} _ => return None }})
        }}

        {functions}"
    )
}

fn functions(registry: &Registry, structure: &Structure) -> String {
    let name = &structure.name;
    let function = names::function(name);
    let constant = names::constant(name);
    let ty = names::rust_type(name);
    let scope = &structure.current_name;
    let members = checks::members(registry, structure);
    let signature = format!("(call: &Call, value: &{ty}) -> Result<()>");
    let body = format!("{{ let call = &call.within({scope:?}); {} Ok(()) }}", members.concat());
    let Some(structure_type) = registry.structure_type(name) else {
        return format!("pub unsafe fn {function}{signature} {body}\n");
    };
    let extensions = registry.extensions_of(name).filter_map(|extension| registry.structure_type(&extension.name));
    let extensions = joined(extensions.map(|value| value.to_string()), ",");
    let (check_members, members_function) = match members[..] {
        [] => ("|_, _| Ok(())".into(), String::new()),
        _ => (
            format!("|call, value| unsafe {{ {function}_members(call, &*value.cast()) }}"),
            format!("unsafe fn {function}_members{signature} {body}\n"),
        ),
    };
    format!(
        "pub static {constant}: Tagged = Tagged {{
            name: {scope:?}, structure_type: {structure_type}, extensions: &[{extensions}], repeatable: {},
            has_chain_rules: {}, check_members: {check_members},
        }};

        pub unsafe fn {function}{signature} {{
            implicit::structure(call, std::ptr::from_ref(value).cast(), &{constant})
        }}

        {members_function}",
        structure.repeatable,
        structure.has_chain_rules(),
    )
}
