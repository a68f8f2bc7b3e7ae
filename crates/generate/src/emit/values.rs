//! The valid values of each enum and type of flags that applications pass.

use super::{condition, joined};
use crate::names;
use crate::registry::{Condition, Kind, Registry, Value};
use std::collections::BTreeSet;

pub fn source(registry: &Registry) -> String {
    let passed: BTreeSet<_> = registry.members().map(|member| &*member.ty).collect();
    let tables = passed.into_iter().filter_map(|ty| match registry.kind(ty) {
        // Each structure has one valid type, and results only leave the driver.
        _ if ["VkStructureType", "VkResult"].contains(&ty) => None,
        Kind::Enum => Some(enum_table(registry, ty)),
        Kind::FlagBit => Some(flag_table(registry, ty, Some(ty))),
        Kind::Flags { bits } => Some(flag_table(registry, ty, bits.as_deref())),
        _ => None,
    });
    format!(
        "//! The valid values of each enum and type of flags that applications pass, named as `ash` names the type.

        use crate::{{AddedValue, Condition, EnumType, Extension, FlagType, Need}};
        use ash::vk;

        {}

        const fn added(value: u64, name: &'static str, extension: &'static str, needs: Condition) -> AddedValue {{
            AddedValue {{ value, name, extension, needs }}
        }}",
        // A type of flags and the type of its bits are one in `ash`.
        joined(tables.collect::<BTreeSet<_>>(), "\n\n")
    )
}

fn enum_table(registry: &Registry, ty: &str) -> String {
    let basic: Vec<_> = basic_values(registry, Some(ty)).collect();
    let range = |run: &[i128]| format!("{}..={}", run[0], run[run.len() - 1]);
    format!(
        "pub static {}: EnumType = EnumType {{ name: {ty:?}, basic: &[{}], added: &[{}] }};",
        names::value_table(ty),
        joined(basic.chunk_by(|low, high| low + 1 == *high).map(range), ","),
        added_rows(registry, Some(ty), |number| number.to_string()),
    )
}

fn flag_table(registry: &Registry, ty: &str, bits: Option<&str>) -> String {
    format!(
        "pub static {}: FlagType = FlagType {{ basic: {:#x}, names_zero: {}, added: &[{}] }};",
        names::value_table(ty),
        // Unions such as "all stages" cover bits that have no meaning yet, and are valid as they are.
        basic_values(registry, bits).fold(0, |mask, value| mask | value),
        values(registry, bits).any(|(number, _)| *number == 0),
        added_rows(registry, bits, |number| format!("{number:#x}")),
    )
}

fn values<'a>(registry: &'a Registry, ty: Option<&str>) -> impl Iterator<Item = (&'a i128, &'a Value)> + use<'a> {
    ty.and_then(|ty| registry.values.get(ty)).into_iter().flatten()
}

fn basic_values<'a>(registry: &'a Registry, ty: Option<&str>) -> impl Iterator<Item = i128> + use<'a> {
    values(registry, ty).filter(|(_, value)| value.needs == Condition::always()).map(|(number, _)| *number)
}

fn added_rows(registry: &Registry, ty: Option<&str>, literal: fn(i128) -> String) -> String {
    let row = |(number, value): (&i128, &Value)| {
        let extension = &value.extension;
        format!("added({}, {:?}, {extension:?}, {})", literal(*number), value.name, condition(&value.needs))
    };
    let added = values(registry, ty).filter(|(number, value)| **number != 0 && value.needs != Condition::always());
    joined(added.map(row), ",")
}
