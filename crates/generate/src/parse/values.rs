//! The values of enums and the bits of flags, and what enables each.

use super::aliases::{Definitions, follow};
use super::providers::Providers;
use super::xml::{self, attribute, children};
use crate::registry::{Condition, Need, Registry, Value};
use anyhow::{Context, Result};
use roxmltree::Node;
use std::collections::{BTreeMap, BTreeSet};

/// How extensions number their values (the style guide's Assigning Extension Token Values).
const FIRST_EXTENSION_VALUE: i128 = 1_000_000_000;
const VALUES_PER_EXTENSION: i128 = 1000;

/// An `enum` element.
struct Mention<'a> {
    node: Node<'a, 'a>,
    ty: Option<&'a str>,
    /// None for a value that is listed with its type.
    provider: Option<&'a Need>,
}

pub fn read<'a>(
    registry: &mut Registry,
    root: Node<'a, 'a>,
    providers: &'a Providers<'a>,
    types: &Definitions,
) -> Result<()> {
    let mentions = mentions(root, providers);
    read_constants(registry, &mentions)?;

    let mut mentions_of_value = BTreeMap::<_, Vec<_>>::new();
    for mention in &mentions {
        let Some(ty) = mention.ty else { continue };
        let number = registry.constant(attribute(mention.node, "name"))?;
        mentions_of_value.entry((types.resolve(ty)?, number)).or_default().push(mention);
    }
    let mut types_brought = BTreeSet::new();
    for provider in providers.all.keys() {
        let nodes = providers.blocks(provider).flat_map(|block| children(block, "type"));
        types_brought.extend(nodes.filter_map(|node| Some((provider, types.resolve(attribute(node, "name")).ok()?))));
    }
    for ((ty, number), mentions) in mentions_of_value {
        let definition = mentions.iter().find(|it| !it.node.has_attribute("alias")).unwrap_or(&mentions[0]);
        let adders: Option<BTreeSet<_>> = mentions.iter().map(|mention| mention.provider).collect();
        let adders = adders.filter(|adders| !adders.iter().any(|adder| types_brought.contains(&(*adder, ty))));
        let value = Value {
            name: xml::name(definition.node)?.to_owned(),
            needs: adders.as_ref().map_or(Ok(Condition::always()), |adders| needs(providers, adders))?,
            extension: adders.as_ref().and_then(most_standard).unwrap_or_default().to_owned(),
        };
        registry.values.entry(ty.to_owned()).or_default().insert(number, value);
    }
    Ok(())
}

/// What enables a value that these versions and extensions add to a type. Where in doubt it needs nothing.
fn needs(providers: &Providers, adders: &BTreeSet<&Need>) -> Result<Condition> {
    // The loader or a layer may give a program an instance extension of which the driver never hears.
    let may_be_unseen = |adder: &&Need| providers.is_instance_extension(adder) && !providers.is_implemented(adder);
    // The Khronos layer lets a value pass that only a version adds, so programs that it approves have them.
    let is_only_in_core = adders.iter().all(|adder| adder.extension().is_none());
    if is_only_in_core || adders.iter().any(may_be_unseen) {
        return Ok(Condition::always());
    }
    adders.iter().try_fold(Condition::NEVER, |any, adder| Ok(any.or(providers.or_promoted(adder)?)))
}

fn most_standard<'a>(adders: &BTreeSet<&'a Need>) -> Option<&'a str> {
    let extensions = adders.iter().filter_map(|adder| adder.extension());
    extensions.min_by_key(|name| (!name.starts_with("VK_KHR"), !name.starts_with("VK_EXT")))
}

fn mentions<'a>(root: Node<'a, 'a>, providers: &'a Providers<'a>) -> Vec<Mention<'a>> {
    let mut mentions = Vec::new();
    for set in children(root, "enums") {
        let ty = set.attribute("name").filter(|_| attribute(set, "type") != "constants");
        mentions.extend(children(set, "enum").map(|node| Mention { node, ty, provider: None }));
    }
    for provider in providers.all.keys() {
        let nodes = providers.blocks(provider).flat_map(|block| children(block, "enum"));
        mentions.extend(nodes.map(|node| Mention { node, ty: node.attribute("extends"), provider: Some(provider) }));
    }
    mentions
}

/// Every constant that is a whole number, under each of its names.
fn read_constants(registry: &mut Registry, mentions: &[Mention]) -> Result<()> {
    let mut targets = BTreeMap::new();
    for Mention { node, ty, .. } in mentions {
        let name = xml::name(*node)?;
        if let Some(target) = node.attribute("alias") {
            targets.insert(name, target);
        } else if let Some(number) = number(*node) {
            registry.constants.insert(name.to_owned(), number);
        } else {
            ty.is_none().then_some(()).with_context(|| format!("the value of {name} is not understood"))?;
        }
    }
    for alias in targets.keys() {
        if let Some(number) = registry.constants.get(follow(&targets, alias)) {
            registry.constants.insert((*alias).to_owned(), *number);
        }
    }
    Ok(())
}

fn number(node: Node) -> Option<i128> {
    let parse = |text: &str| match text.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    };
    if let Some(position) = node.attribute("bitpos") {
        return Some(1 << parse(position)?);
    }
    let Some(offset) = node.attribute("offset") else { return parse(node.attribute("value")?) };
    let own_extension = || node.parent()?.parent()?.attribute("number");
    let extension = parse(node.attribute("extnumber").or_else(own_extension)?)?;
    let value = FIRST_EXTENSION_VALUE + (extension - 1) * VALUES_PER_EXTENSION + parse(offset)?;
    Some(if node.has_attribute("dir") { -value } else { value })
}
