//! The TOML files that users keep, read by the same rules as profiles.

use crate::files;
use anyhow::{Context, Result, anyhow, bail, ensure};
use mofette_profile::input::{decode, same_name};
use mofette_profile::{Node, Source};
use std::path::Path;

/// Within a version, no key of any such file is removed or given a new meaning.
pub const VERSION: u32 = 1;

pub fn read(path: &Path, largest_mebibytes: u64) -> Result<Source> {
    let name = files::name_of(path);
    let bytes = files::read_limited(files::open(path)?, largest_mebibytes);
    let text = decode(&bytes.with_context(|| format!("cannot read {name}"))?);
    let text = text.map_err(|cause| anyhow!("{name}: {cause}"))?;
    // What a failed export leaves.
    ensure!(!text.trim().is_empty(), "{name} is empty; one with no entries has `version = {VERSION}`");
    Ok(Source { text, name, folder: path.parent().unwrap_or(path).to_owned() })
}

/// Comes first, since a later version may have keys that this one would take for mistakes.
pub fn check_version(root: &Node) -> Result<()> {
    if let Some(version) = root.entries()?.iter().find(|entry| same_name(entry.key, "version"))
        && version.whole()? != VERSION
    {
        bail!(version.expected(format_args!("{VERSION}; a later version needs a later Mofette")));
    }
    Ok(())
}
