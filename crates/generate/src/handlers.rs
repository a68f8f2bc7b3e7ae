//! Finds the hand-written function behind each command.

use anyhow::Result;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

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
        for line in fs::read_to_string(&path)?.lines() {
            let signature = line.strip_prefix("pub fn ").or_else(|| line.strip_prefix("pub unsafe fn "));
            if let Some((name, _)) = signature.and_then(|signature| signature.split_once(['(', '<'])) {
                handlers.insert(name.to_owned(), module.clone());
            }
        }
    }
    Ok(())
}
