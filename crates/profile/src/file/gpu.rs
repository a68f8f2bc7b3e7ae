//! The keys that describe one GPU.

use super::node::{Node, Result, Table};
use super::{lists, visibility};
use crate::gpu::description::{DEVICE_TYPES, Description};
use crate::gpu::hardware::Flaw;
use crate::gpu::limits::{self, SUBGROUP_SIZES};
use crate::gpu::{Alignments, c_text, version_text};
use crate::input::same_name;
use ash::vk;
use mofette_registry::{Form, Properties};
use std::ops::RangeInclusive;

#[rustfmt::skip]
pub const KEYS: [&str; 13] = [
    "extends", "name", "api_version", "subgroup_size", "identity", "heaps", "memory_types", "internal_heap",
    "queue_families", "alignments", "limits", "hide", "offer",
];

/// Device addresses are multiples of the upper end.
const RESOURCE_ALIGNMENTS: RangeInclusive<u64> = 16..=64 << 10;

pub fn apply(table: &Table, gpu: &mut Description) -> Result<()> {
    table.read("name", &mut gpu.name, |node| short_text(node).map(str::to_owned))?;
    table.read("api_version", &mut gpu.properties.api_version, api_version)?;
    if let Some(node) = table.get("subgroup_size") {
        gpu.set_subgroup_size(power_of_two(&node, SUBGROUP_SIZES)? as u32);
    }
    lists::apply(table, gpu)?;
    table.get("identity").map_or(Ok(()), |node| identity(&node, &mut gpu.properties))?;
    table.get("alignments").map_or(Ok(()), |node| alignments(&node, &mut gpu.alignments))?;
    table.get("limits").map_or(Ok(()), |node| set_limits(&node, &mut gpu.properties))?;
    visibility::apply(table, gpu)
}

/// Checks the whole, and points at the last of the tables that has a say in what is wrong.
pub fn check(tables: &[&Table], gpu: &Description) -> Result<()> {
    let Err(Flaw { key, item, cause }) = gpu.check() else { return Ok(()) };
    let what = item.map_or(key.to_owned(), |item| format!("{key}[{item}]"));
    let stated = |key| tables.iter().rev().find_map(|table| table.get(key));
    Err(match stated(key) {
        Some(node) => {
            item.and_then(|item| lists::item(&node, item)).unwrap_or(node).error(format_args!("{what}: {cause}"))
        }
        None => stated("heaps").unwrap_or(tables[0].node).error(format_args!("the inherited {what}: {cause}")),
    })
}

fn short_text<'a>(node: &Node<'a>) -> Result<&'a str> {
    let fits =
        |text: &&str| (1..vk::MAX_PHYSICAL_DEVICE_NAME_SIZE).contains(&text.len()) && !text.contains(char::is_control);
    Some(node.text()?).filter(fits).ok_or_else(|| node.expected("1 to 255 bytes of text on one line"))
}

fn power_of_two(node: &Node, range: RangeInclusive<u64>) -> Result<u64> {
    let number = Some(node.size()?).filter(|number| number.is_power_of_two() && range.contains(number));
    number.ok_or_else(|| node.expected(format_args!("a power of two from {} to {}", range.start(), range.end())))
}

fn dotted<T: std::str::FromStr>(node: &Node) -> Vec<T> {
    node.word().split('.').map(|part| part.parse().ok()).collect::<Option<_>>().unwrap_or_default()
}

fn api_version(node: &Node) -> Result<u32> {
    let newest = limits::ceiling().api_version;
    let version = match dotted::<u16>(node)[..] {
        [1, minor @ ..1024] => Some(vk::make_api_version(0, 1, minor.into(), vk::api_version_patch(newest))),
        [1, minor @ ..1024, patch @ ..4096] => Some(vk::make_api_version(0, 1, minor.into(), patch.into())),
        _ => None,
    };
    let version = version.filter(|version| *version <= newest);
    version.ok_or_else(|| node.expected(format_args!("\"1.0\" to \"{}\"", version_text(newest))))
}

fn identity(node: &Node, target: &mut Properties) -> Result<()> {
    #[rustfmt::skip]
    let table = node.table(&[
        "device_type", "vendor_id", "device_id", "driver_id", "driver_version", "driver_name", "driver_info",
        "conformance_version",
    ])?;
    table.read("device_type", &mut target.device_type, |node| node.choice("device type", &DEVICE_TYPES))?;
    table.read("vendor_id", &mut target.vendor_id, Node::whole)?;
    table.read("device_id", &mut target.device_id, Node::whole)?;
    table.read("driver_id", &mut target.driver_id, |node| Ok(vk::DriverId::from_raw(node.whole()? as i32)))?;
    table.read("driver_version", &mut target.driver_version, |node| match dotted::<u32>(node)[..] {
        [major @ ..1024, minor @ ..1024, patch @ ..4096] => Ok(major << 22 | minor << 12 | patch),
        _ => node.whole().map_err(|_| node.expected("the packed number, or a version such as \"24.1.3\"")),
    })?;
    table.read("driver_name", &mut target.driver_name, |node| short_text(node).map(c_text))?;
    table.read("driver_info", &mut target.driver_info, |node| short_text(node).map(c_text))?;
    table.read("conformance_version", &mut target.conformance_version, |node| match dotted(node)[..] {
        [major, minor, subminor, patch] => Ok(vk::ConformanceVersion { major, minor, subminor, patch }),
        _ => Err(node.expected("four numbers, such as \"1.3.8.0\"")),
    })
}

fn alignments(node: &Node, target: &mut Alignments) -> Result<()> {
    let table = node.table(&["buffer", "linear_image", "optimal_image"])?;
    let alignment = |node: &Node| power_of_two(node, RESOURCE_ALIGNMENTS);
    table.read("buffer", &mut target.buffer, alignment)?;
    table.read("linear_image", &mut target.linear_image, alignment)?;
    table.read("optimal_image", &mut target.optimal_image, alignment)
}

fn set_limits(node: &Node, target: &mut Properties) -> Result<()> {
    let entries = node.entries()?;
    let mut all = limits::each(target);
    let mut stated = Vec::new();
    for entry in &entries {
        // The usual spelling needs no lenient search.
        let index = all.iter().position(|(limit, _)| limit.name == entry.key).map(Ok);
        let names = all.iter().enumerate().map(|(index, (limit, _))| (limit.name, index));
        let index = index.unwrap_or_else(|| entry.key_among("limit", names))?;
        let (limit, allowed) = &mut all[index];
        if stated.contains(&index) {
            return Err(entry.error(format_args!("{} is given twice", limit.name)));
        }
        stated.push(index);
        let wanted = limit_value(entry, allowed.form)?;
        if allowed.nearest(&wanted) != wanted {
            return Err(entry.expected(allowed.describe()));
        }
        limit.value.set(&wanted);
    }
    // These two are the same limit in more detail, so they follow it unless they are stated.
    let states = |name| entries.iter().any(|entry| same_name(entry.key, name));
    for (name, detail) in [
        ("storageTexelBufferOffsetAlignmentBytes", &mut target.storage_texel_buffer_offset_alignment_bytes),
        ("uniformTexelBufferOffsetAlignmentBytes", &mut target.uniform_texel_buffer_offset_alignment_bytes),
    ] {
        if states("minTexelBufferOffsetAlignment") && !states(name) {
            *detail = target.min_texel_buffer_offset_alignment;
        }
    }
    Ok(())
}

fn limit_value(node: &Node, form: Form) -> Result<Vec<f64>> {
    let number = |item: &Node| match (item.number()?, form) {
        (number, Form::Real) => Ok(f64::from(number as f32)),
        (number, _) if number.fract() == 0.0 => Ok(number),
        _ => Err(item.expected("a whole number")),
    };
    match form {
        Form::Flags(name) => Ok(vec![node.flags(&Vec::from_iter(limits::bit_names(name)))?.into()]),
        _ => node.items().iter().map(number).collect(),
    }
}
