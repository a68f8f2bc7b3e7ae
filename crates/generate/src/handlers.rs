//! Finds the hand-written function behind each command.

use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use syn::{Item, ItemFn, Visibility};

/// From a function's name to its module.
pub type Handlers = BTreeMap<String, String>;

/// Lists the top-level `pub fn` items of the modules under `api`.
pub fn find(api: &Path) -> Result<Handlers> {
    let mut handlers = Handlers::new();
    scan(api, "crate::api", &mut handlers)?;
    Ok(handlers)
}

fn scan(folder: &Path, parent: &str, handlers: &mut Handlers) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let module = match path.file_stem().and_then(|stem| stem.to_str()) {
            Some("generated") | None => continue,
            Some("mod") => parent.to_owned(),
            Some(stem) => format!("{parent}::{stem}"),
        };
        if path.is_dir() {
            scan(&path, &module, handlers)?;
            continue;
        }
        let file = syn::parse_file(&fs::read_to_string(&path)?).with_context(|| format!("in {}", path.display()))?;
        for item in file.items {
            if let Item::Fn(ItemFn { vis: Visibility::Public(_), sig, .. }) = item {
                handlers.insert(sig.ident.to_string(), module.clone());
            }
        }
    }
    Ok(())
}
