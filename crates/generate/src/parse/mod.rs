//! Reads `vk.xml`. Whatever bears on the driver and is not understood is an error, never a guess.

mod aliases;
mod declarations;
mod providers;
mod tables;
mod values;
mod xml;

use crate::ash_items::AshItems;
use crate::names;
use crate::registry::{Condition, Extension, Kind, Need, Registry, Spelling};
use aliases::Definitions;
use anyhow::{Context, Result, ensure};
use declarations::Reader;
use providers::Providers;
use roxmltree::Document;
use std::collections::{BTreeMap, BTreeSet};
use xml::{attribute, child_text, children, grandchildren};

/// Reads core Vulkan and the named extensions.
pub fn registry(text: &str, extensions: &[&str], ash: &AshItems) -> Result<Registry> {
    let document = Document::parse(text)?;
    let root = document.root_element();
    let types = Definitions::read(grandchildren(root, "types", "type"), ash)?;
    let commands = Definitions::read(grandchildren(root, "commands", "command"), ash)?;
    let providers = Providers::read(root, extensions)?;
    let reader = Reader { types: &types, extensions };

    let mut registry = Registry::default();
    values::read(&mut registry, root, &providers, &types)?;
    for provider in providers.all.keys().filter(|provider| providers.is_implemented(provider)) {
        read_provider(&mut registry, &providers, provider, &types, &commands)
            .with_context(|| format!("in {provider}"))?;
    }
    let offered: BTreeSet<_> = registry.spellings.values().map(|spelling| spelling.command.clone()).collect();
    for (name, node) in commands.elements.iter().filter(|(name, _)| offered.contains(*name)) {
        let command = reader.command(&registry, name, *node).with_context(|| format!("in {name}"))?;
        registry.commands.insert(command.name.clone(), command);
    }
    read_types(&mut registry, &reader)?;
    // A type's place is part of each handle's value, and so of stored traces. Newer types go last.
    registry.handles.sort_by_key(|handle| !ash.has(&handle.name));
    let used = registry.members().map(|member| &member.ty).chain(registry.structures.keys());
    registry.newer_types = used.filter(|ty| names::primitive(ty).is_none() && !ash.has(ty)).cloned().collect();
    registry.spirv_items = tables::spirv_items(&registry, root, &providers)?;
    registry.stages = tables::stages(&registry, root)?;
    registry.accesses = tables::accesses(&registry, root)?;
    registry.pipelines = tables::pipelines(&registry, root)?;
    Ok(registry)
}

/// Notes the types and commands that a version or extension brings.
fn read_provider(
    registry: &mut Registry,
    providers: &Providers,
    provider: &Need,
    types: &Definitions,
    commands: &Definitions,
) -> Result<()> {
    if let Some(name) = provider.extension() {
        registry.extensions.push(read_extension(registry, providers, provider, name)?);
    }
    for block in providers.blocks(provider) {
        if children(block, "type").chain(children(block, "command")).next().is_none() {
            continue;
        }
        // A promotion gives commands new names, so only the extension itself brings the old ones.
        let needs = providers.exactly(provider)?.and(&providers.dependency(attribute(block, "depends"))?);
        if needs == Condition::NEVER {
            continue;
        }
        for node in children(block, "type") {
            let ty = types.resolve(xml::name(node)?)?;
            registry.provided_types.entry(provider.clone()).or_default().insert(ty.to_owned());
        }
        for node in children(block, "command") {
            let name = xml::name(node)?;
            let earlier = registry.spellings.remove(name).map_or(Condition::NEVER, |spelling| spelling.needs);
            let spelling = Spelling { command: commands.resolve(name)?.to_owned(), needs: earlier.or(needs.clone()) };
            registry.spellings.insert(name.to_owned(), spelling);
        }
    }
    Ok(())
}

fn read_extension(registry: &Registry, providers: &Providers, provider: &Need, name: &str) -> Result<Extension> {
    let constants = providers.blocks(provider).flat_map(|block| children(block, "enum"));
    let revision = constants.map(|node| attribute(node, "name")).find(|name| name.ends_with("_SPEC_VERSION"));
    let depends = attribute(providers.all[provider][0], "depends");
    let needs = providers.dependency(depends)?;
    ensure!(needs != Condition::NEVER, "it needs {depends}");
    Ok(Extension {
        name: name.to_owned(),
        for_instance: providers.is_instance_extension(provider),
        revision: registry.constant(revision.context("it has no revision")?)?,
        needs,
    })
}

/// Reads every handle type, and the other types that an application can hand to the driver.
fn read_types(registry: &mut Registry, reader: &Reader) -> Result<()> {
    let handles = reader.types.elements.iter().filter(|(_, node)| attribute(*node, "category") == "handle");
    registry.handles = handles.map(|(name, node)| declarations::handle(name, *node)).collect();

    let elements: BTreeMap<_, _> = reader.types.elements.iter().copied().collect();
    let mut unread: Vec<_> = registry.provided_types.values().flatten().cloned().collect();
    unread.extend(registry.members().map(|parameter| parameter.ty.clone()));
    while let Some(name) = unread.pop() {
        // These two only describe the start of a chained structure.
        if registry.kinds.contains_key(&name) || ["VkBaseInStructure", "VkBaseOutStructure"].contains(&&*name) {
            continue;
        }
        let node = elements[&*name];
        let kind = reader.kind(&name, node).with_context(|| format!("in {name}"))?;
        if child_text(node, "type") == Some("VkFlags64") {
            registry.wide_flags.insert(names::ash_type(&name));
        }
        if kind == Kind::Structure {
            let structure = reader.structure(&name, node).with_context(|| format!("in {name}"))?;
            unread.extend(structure.members.iter().map(|member| member.ty.clone()));
            registry.structures.insert(name.clone(), structure);
        }
        registry.kinds.insert(name, kind);
    }
    Ok(())
}
