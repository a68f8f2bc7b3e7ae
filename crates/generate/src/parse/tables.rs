//! The registry's tables on SPIR-V and on synchronisation.

use super::providers::{Providers, need};
use super::xml::{self, attribute, children, expect_attributes, grandchildren, list};
use crate::registry::{Condition, Registry, SpirvItem, SyncFlag};
use anyhow::{Context, Result, bail};
use roxmltree::Node;

pub fn spirv_items(registry: &Registry, root: Node, providers: &Providers) -> Result<Vec<SpirvItem>> {
    let capabilities = grandchildren(root, "spirvcapabilities", "spirvcapability");
    let extensions = grandchildren(root, "spirvextensions", "spirvextension");
    let read = |node| spirv_item(registry, node, providers).with_context(|| format!("in {}", attribute(node, "name")));
    capabilities.chain(extensions).map(read).collect()
}

fn spirv_item(registry: &Registry, node: Node, providers: &Providers) -> Result<SpirvItem> {
    let mut item = SpirvItem { name: xml::name(node)?.to_owned(), ..SpirvItem::default() };
    for way in children(node, "enable") {
        expect_attributes(
            way,
            &["alias", "extension", "feature", "member", "property", "requires", "struct", "value", "version"],
        )?;
        let is_reported = providers.dependency(attribute(way, "requires"))?;
        if let Some(provider) = way.attribute("version").or(way.attribute("extension")) {
            // Where a promotion made the item optional, the table lists a feature in place of the version.
            item.condition = item.condition.or(providers.exactly(&need(provider))?);
        } else if let Some(feature) = way.attribute("feature") {
            item.features.extend((is_reported != Condition::NEVER).then(|| feature.to_owned()));
        } else if attribute(way, "value") == "VK_TRUE" {
            // Such a property concerns single instructions, so it is enough here that the device reports it.
            item.condition = item.condition.or(is_reported);
        } else if attribute(way, "member") == "subgroupSupportedOperations" {
            item.subgroup_operations |= registry.constant(attribute(way, "value"))?;
        } else {
            bail!("the property {} is not understood", attribute(way, "member"));
        }
    }
    Ok(item)
}

pub fn stages(registry: &Registry, root: Node) -> Result<Vec<SyncFlag>> {
    grandchildren(root, "sync", "syncstage").map(|node| sync_flag(registry, node, "queues", "stage")).collect()
}

pub fn accesses(registry: &Registry, root: Node) -> Result<Vec<SyncFlag>> {
    grandchildren(root, "sync", "syncaccess").map(|node| sync_flag(registry, node, "stage", "access")).collect()
}

pub fn pipelines(registry: &Registry, root: Node) -> Result<Vec<Vec<i128>>> {
    let stages = |pipeline| {
        let ordered = children(pipeline, "syncpipelinestage").filter(|stage| !stage.has_attribute("order"));
        ordered.map(|stage| registry.constant(stage.text().unwrap_or_default())).collect()
    };
    grandchildren(root, "sync", "syncpipeline").map(stages).collect()
}

/// `support` and `parts` name the attributes that list them.
fn sync_flag(registry: &Registry, node: Node, support: &str, parts: &str) -> Result<SyncFlag> {
    let mask = |tag, name: &str| {
        children(node, tag).try_for_each(|child| expect_attributes(child, &[name]))?;
        registry.mask(children(node, tag).flat_map(|child| list(child, name)))
    };
    let name = xml::name(node)?;
    Ok(SyncFlag {
        name: name.to_owned(),
        bit: registry.constant(name)?,
        support: mask("syncsupport", support)?,
        parts: mask("syncequivalent", parts)?,
    })
}
