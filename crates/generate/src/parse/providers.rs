//! The versions and extensions of Vulkan, and conditions on them.

use super::xml::{self, attribute, children, grandchildren};
use crate::registry::{Condition, Need};
use anyhow::{Context, Result, bail, ensure};
use roxmltree::Node;
use std::collections::BTreeMap;

/// The driver implements Vulkan 1.0 to 1.3.
const NEWEST_MINOR_VERSION: u32 = 3;

pub struct Providers<'a> {
    /// The elements of every version and extension. The registry describes a version in several parts.
    pub all: BTreeMap<Need, Vec<Node<'a, 'a>>>,
    implemented_extensions: &'a [&'a str],
}

impl<'a> Providers<'a> {
    pub fn read(root: Node<'a, 'a>, implemented_extensions: &'a [&'a str]) -> Result<Self> {
        let mut all = BTreeMap::<_, Vec<_>>::new();
        for node in children(root, "feature").chain(grandchildren(root, "extensions", "extension")) {
            all.entry(need(xml::name(node)?)).or_default().push(node);
        }
        for name in implemented_extensions {
            ensure!(all.contains_key(&need(name)), "the registry has no extension {name}");
        }
        Ok(Self { all, implemented_extensions })
    }

    pub fn is_implemented(&self, provider: &Need) -> bool {
        match provider {
            Need::Version(minor) => *minor <= NEWEST_MINOR_VERSION,
            Need::Extension(name) => self.implemented_extensions.contains(&name.as_str()),
        }
    }

    /// The `require` elements, which list what it brings.
    pub fn blocks(&self, provider: &Need) -> impl Iterator<Item = Node<'a, 'a>> {
        self.all[provider].iter().flat_map(|node| children(*node, "require"))
    }

    pub fn is_instance_extension(&self, provider: &Need) -> bool {
        attribute(self.all[provider][0], "type") == "instance"
    }

    /// The condition that this very version or extension is enabled.
    pub fn exactly(&self, provider: &Need) -> Result<Condition> {
        ensure!(self.all.contains_key(provider), "{provider} is no version or extension");
        Ok(if self.is_implemented(provider) { Condition::on(provider.clone()) } else { Condition::NEVER })
    }

    /// The condition that it is enabled, or else what it was promoted to (spec: Extending Vulkan, Promotion).
    pub fn or_promoted(&self, provider: &Need) -> Result<Condition> {
        let itself = self.exactly(provider)?;
        Ok(match self.all[provider][0].attribute("promotedto") {
            Some(successor) => itself.or(self.or_promoted(&need(successor))?),
            None => itself,
        })
    }

    /// Reads a `depends` expression, in which `+` and `,` are "and" and "or" of equal precedence.
    pub fn dependency(&self, expression: &str) -> Result<Condition> {
        let mut depth = 0;
        let last_operator = expression.char_indices().rev().find(|(_, symbol)| {
            depth += i32::from(*symbol == ')') - i32::from(*symbol == '(');
            depth == 0 && matches!(symbol, '+' | ',')
        });
        if let Some((position, operator)) = last_operator {
            let left = self.dependency(&expression[..position])?;
            let right = self.dependency(&expression[position + 1..])?;
            return Ok(if operator == ',' { left.or(right) } else { left.and(&right) });
        }
        match expression.strip_prefix('(') {
            Some(rest) => self.dependency(rest.strip_suffix(')').context("a bracket is not closed")?),
            None if expression.is_empty() => Ok(Condition::always()),
            None if expression.contains("::") => bail!("the dependency on the feature {expression} is not understood"),
            None => self.or_promoted(&need(expression)),
        }
    }
}

/// `VK_VERSION_1_1`, `VK_API_VERSION_1_1` and a part such as `VK_BASE_VERSION_1_1` are all one version.
pub fn need(name: &str) -> Need {
    let minor = name.split_once("_VERSION_1_").and_then(|(_, minor)| minor.parse().ok());
    minor.map_or_else(|| Need::Extension(name.to_owned()), Need::Version)
}
