//! The version, capabilities and extensions that a module declares, and what they let it use.

use super::instruction::short_string;
use crate::grammar::{self, NO_VERSION, OperandKind, Syntax};
use crate::violation::Check;
use rustc_hash::FxHashSet;
use spirv::{Capability, Op};

#[derive(Default)]
pub struct Preamble {
    pub version: u8,
    pub declares_shader: bool,
    /// With those that are implied.
    capabilities: FxHashSet<Capability>,
    extensions: FxHashSet<String>,
}

impl Preamble {
    /// Reads ahead, since the first capability can need the last extension. `words` follow the header.
    pub(super) fn read(version: u8, mut words: &[u32]) -> Self {
        let mut preamble = Self { version, ..Self::default() };
        let mut declared = Vec::new();
        while let Some(([first, args @ ..], rest)) =
            words.first().and_then(|first| words.split_at_checked(*first as usize >> 16))
        {
            match Op::from_u32(first & 0xffff) {
                Some(Op::Capability) => declared.extend(args.first().copied().and_then(Capability::from_u32)),
                Some(Op::Extension) => drop(preamble.extensions.insert(short_string(args))),
                _ => break,
            }
            words = rest;
        }
        while let Some(capability) = declared.pop() {
            if preamble.capabilities.insert(capability) {
                let syntax = grammar::enumerant(OperandKind::Capability, capability as u32);
                declared.extend(syntax.iter().flat_map(|syntax| syntax.capabilities));
            }
        }
        // A module that lacks it is told so once, and not at each instruction.
        preamble.declares_shader = !preamble.capabilities.insert(Capability::Shader);
        preamble.capabilities.insert(Capability::Matrix);
        preamble
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.capabilities.contains(&capability)
    }

    pub fn has_extension(&self, name: &str) -> bool {
        self.extensions.contains(name)
    }

    #[inline]
    pub fn has_capability_for(&self, syntax: &Syntax, what: impl Fn() -> String) -> Check {
        let choices = syntax.capabilities;
        require!(
            choices.is_empty() || choices.iter().any(|it| self.has(*it)),
            "{} needs the capability {}, which the module does not declare",
            what(),
            choices.iter().map(|it| format!("{it:?}")).collect::<Vec<_>>().join(" or ")
        );
        Ok(())
    }

    #[inline]
    pub fn has_version_for(&self, syntax: &Syntax, what: impl Fn() -> String) -> Check {
        let version = self.version;
        require!(version <= syntax.last, "{} ended with SPIR-V 1.{}, and this is 1.{version}", what(), syntax.last);
        // Here the capability stands for its extension.
        let is_left_to_capability = syntax.first == NO_VERSION && syntax.extensions.is_empty();
        if version >= syntax.first || is_left_to_capability || syntax.extensions.iter().any(|it| self.has_extension(it))
        {
            return Ok(());
        }
        let later = (syntax.first != NO_VERSION).then(|| format!("SPIR-V 1.{}", syntax.first));
        let ways: Vec<_> = later.into_iter().chain(syntax.extensions.iter().map(|name| name.to_string())).collect();
        invalid!("{} needs {}, and the module is 1.{version} without such an extension", what(), ways.join(" or "))
    }
}
