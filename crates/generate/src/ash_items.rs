//! What `ash` defines. It was made from an older registry, so it knows some things by an earlier name.

use anyhow::{Result, anyhow};
use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// The files under `src/vk` that define types. A command shows as the type of its pointer.
const FILES: [&str; 7] = ["aliases", "bitflags", "definitions", "enums", "extensions", "features", "platform_types"];

pub struct AshItems(BTreeSet<String>);

impl AshItems {
    pub fn read(package: &Path) -> Result<Self> {
        let mut names = BTreeSet::new();
        for file in FILES {
            let path = package.join(format!("src/vk/{file}.rs"));
            // Tokens are enough, and a syntax tree of these megabytes takes many times as long.
            let tokens: TokenStream =
                fs::read_to_string(&path)?.parse().map_err(|error| anyhow!("{}: {error}", path.display()))?;
            names.extend(Vec::from_iter(tokens).windows(2).filter_map(defined_name));
        }
        Ok(Self(names))
    }

    /// Takes the registry's name of a type or command.
    pub fn has(&self, name: &str) -> bool {
        let in_ash = if name.starts_with("vk") { format!("PFN_{name}") } else { crate::names::ash_type(name) };
        self.0.contains(&in_ash)
    }
}

fn defined_name(pair: &[TokenTree]) -> Option<String> {
    match pair {
        [TokenTree::Ident(keyword), name] if ["struct", "type", "union"].iter().any(|it| keyword == it) => {
            Some(name.to_string())
        }
        // A macro defines each handle, and takes its name first.
        [TokenTree::Punct(mark), TokenTree::Group(arguments)] if mark.as_char() == '!' => {
            Some(arguments.stream().into_iter().next()?.to_string())
        }
        _ => None,
    }
}
