//! The tables `hide` and `offer`.

use super::node::{Node, Result, Table};
use crate::gpu::description::Description;
use crate::gpu::{features, formats, version_text};
use crate::input::{choose, same_name};
use ash::vk::FormatFeatureFlags2 as Features;
use mofette_format::Format;
use mofette_registry::{EXTENSIONS, Extension, FEATURES, Feature};

const KEYS: [&str; 4] = ["features", "extensions", "formats", "format_features"];

pub fn apply(table: &Table, gpu: &mut Description) -> Result<()> {
    if let Some(node) = table.get("hide") {
        let hide = node.table(&KEYS)?;
        if hide.items("features").iter().any(is_optional) {
            gpu.offer.hide_optional_features();
        }
        if hide.items("extensions").iter().any(is_optional) {
            gpu.offer.hide_optional_extensions();
        }
        if hide.items("formats").iter().any(is_optional) {
            gpu.formats.hide_optional();
        }
        set(&hide, gpu, false)?;
    }
    let Some(node) = table.get("offer") else { return Ok(()) };
    let offer = node.table(&KEYS)?;
    set(&offer, gpu, true)?;
    check_offer(&offer, gpu)
}

fn is_optional(node: &Node) -> bool {
    same_name(&node.word(), "optional")
}

fn set(table: &Table, gpu: &mut Description, is_offered: bool) -> Result<()> {
    let named = |key| table.items(key).into_iter().filter(|node| is_offered || !is_optional(node));
    for node in named("features") {
        gpu.offer.set(feature(&node)?, is_offered);
    }
    for node in named("extensions") {
        gpu.offer.set(extension(&node)?, is_offered);
    }
    let parts = table.get("format_features").map(|node| node.entries()).transpose()?.unwrap_or_default();
    if named("formats").next().is_none() && parts.is_empty() {
        return Ok(());
    }
    let format_names = formats::format_names();
    let feature_names = formats::feature_names();
    for node in named("formats") {
        gpu.formats.set(node.choice("format", &format_names)?.vk, formats::ALL, is_offered);
    }
    for entry in parts {
        let format = entry.key_among("format", format_names.iter().map(|(name, format)| (name, *format)))?;
        for node in entry.items() {
            let features = node.choice("format feature", &feature_names)?;
            check_format_feature(&node, format, features, is_offered)?;
            gpu.formats.set(format.vk, features, is_offered);
        }
    }
    Ok(())
}

fn check_format_feature(node: &Node, format: &Format, features: Features, is_offered: bool) -> Result<()> {
    match is_offered && !formats::implemented(format).contains(features) {
        true => Err(node.error(format_args!("Mofette does not implement {node} for {:?}", format.vk))),
        false => Ok(()),
    }
}

fn feature(node: &Node) -> Result<Feature> {
    node.check(choose("feature", node.text()?, FEATURES.iter().map(|(feature, name)| (name, *feature))))
}

fn extension(node: &Node) -> Result<Extension> {
    let names = EXTENSIONS.iter().map(|info| (info.name.to_string_lossy(), info));
    let found = choose("extension", node.text()?, names);
    let info =
        found.map_err(|cause| node.error(format_args!("{cause} (a profile names only what Mofette implements)")))?;
    match info.for_instance {
        true => Err(node.error(format_args!("{} belongs to the instance, not to a GPU", info.extension))),
        false => Ok(info.extension),
    }
}

fn check_offer(offer: &Table, gpu: &Description) -> Result<()> {
    let version = gpu.properties.api_version;
    let implemented = features::implemented();
    let offered = gpu.offer.capabilities(version);
    for node in offer.items("extensions") {
        let info = extension(&node)?.info();
        if !offered.has(info.extension) {
            let needs_are_met = info.needs.holds(version, |other| offered.has(other));
            let lack = if needs_are_met { "a feature that is hidden".into() } else { info.needs.to_string() };
            return Err(node.error(format_args!("{} also needs {lack}", info.extension)));
        }
    }
    for node in offer.items("features") {
        let feature = feature(&node)?;
        if !implemented.has(feature) {
            return Err(node.error(format_args!("Mofette does not implement the feature {feature}")));
        }
        if !offered.has(feature) {
            let version = version_text(version);
            return Err(node.error(format_args!("{feature} needs something hidden, or a Vulkan later than {version}")));
        }
    }
    Ok(())
}
