//! The several names of a type or command, of which the generator goes by the one that `ash` has.

use super::xml;
use crate::ash_items::AshItems;
use anyhow::Result;
use roxmltree::Node;
use std::collections::BTreeMap;

pub struct Definitions<'a> {
    /// From each name to the one in use.
    chosen: BTreeMap<&'a str, &'a str>,
    /// By the name in use, in the registry's order.
    pub elements: Vec<(&'a str, Node<'a, 'a>)>,
}

impl<'a> Definitions<'a> {
    pub fn read(nodes: impl Iterator<Item = Node<'a, 'a>>, ash: &AshItems) -> Result<Self> {
        let mut targets = BTreeMap::new();
        let mut defining = Vec::new();
        for node in nodes {
            match node.attribute("alias") {
                Some(target) => drop(targets.insert(xml::name(node)?, target)),
                None => defining.push(node),
            }
        }
        let mut aliases = BTreeMap::<_, Vec<_>>::new();
        for alias in targets.keys() {
            aliases.entry(follow(&targets, alias)).or_default().push(*alias);
        }
        let mut definitions = Self { chosen: BTreeMap::new(), elements: Vec::new() };
        for node in defining {
            let current = xml::name(node)?;
            let mut names = aliases.remove(current).unwrap_or_default();
            names.sort_by_key(|name| !name.ends_with("KHR"));
            names.insert(0, current);
            let chosen = names.iter().copied().find(|name| ash.has(name)).unwrap_or(current);
            definitions.chosen.extend(names.into_iter().map(|name| (name, chosen)));
            definitions.elements.push((chosen, node));
        }
        Ok(definitions)
    }

    pub fn resolve(&self, name: &str) -> Result<&'a str> {
        self.chosen.get(name).copied().ok_or_else(|| anyhow::anyhow!("the registry does not define {name}"))
    }
}

/// The name at the end of a chain of aliases.
pub fn follow<'a>(targets: &BTreeMap<&'a str, &'a str>, name: &'a str) -> &'a str {
    targets.get(name).map_or(name, |target| follow(targets, target))
}
