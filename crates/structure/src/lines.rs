//! The width of hand-written lines. rustfmt wraps neither macros, strings nor comments, so it cannot guard that.

use anyhow::{Context, Result};
use std::fs;
use std::path::Path;
use walkdir::{DirEntry, WalkDir};

pub const MAX_COLUMNS: usize = 120;

/// Each line above [`MAX_COLUMNS`] in the Rust files under `folder`, as `file:line`.
///
/// Generated files, hidden folders and build folders are left out.
pub fn long_lines(folder: &Path) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in WalkDir::new(folder).min_depth(1).sort_by_file_name().into_iter().filter_entry(is_ours) {
        let path = entry?.into_path();
        if path.extension().is_none_or(|extension| extension != "rs") {
            continue;
        }
        let text = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
        if text.lines().next().is_some_and(|first| first.contains("@generated")) {
            continue;
        }
        let name = path.strip_prefix(folder)?.display();
        let long = (1..).zip(text.lines()).filter(|(_, line)| line.chars().count() > MAX_COLUMNS);
        found.extend(long.map(|(number, _)| format!("{name}:{number}")));
    }
    Ok(found)
}

/// Cargo marks a build folder with `CACHEDIR.TAG`, but only if it made the folder itself.
fn is_ours(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    !name.starts_with('.') && name != "target" && !entry.path().join("CACHEDIR.TAG").exists()
}
