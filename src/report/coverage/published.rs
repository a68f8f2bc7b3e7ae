//! The ids in Khronos's `validusage.json`.

use mofette_registry::commands::SPELLINGS;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

pub struct PublishedId {
    /// The file name of its chapter, without the ending.
    pub chapter: String,
    /// The driver has its command or structure.
    pub is_ours: bool,
}

static DOCUMENT: LazyLock<Value> = LazyLock::new(|| {
    let output = Command::new("scripts/registry").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let folder = String::from_utf8(output.stdout).unwrap();
    serde_json::from_slice(&std::fs::read(Path::new(folder.trim()).join("validusage.json")).unwrap()).unwrap()
});

pub static PUBLISHED: LazyLock<BTreeMap<String, PublishedId>> = LazyLock::new(|| {
    let commands = SPELLINGS.iter().map(|(_, command)| command);
    let ours: BTreeSet<_> = commands.flat_map(|command| command.structures.iter().chain([&command.name])).collect();
    let mut ids = BTreeMap::new();
    for (scope, listed) in DOCUMENT["validation"].as_object().unwrap() {
        for rule in listed["core"].as_array().unwrap() {
            let chapter = Path::new(rule["page"].as_str().unwrap()).file_stem().unwrap().to_string_lossy().into_owned();
            let is_ours = ours.contains(&scope.as_str());
            ids.insert(rule["vuid"].as_str().unwrap().to_owned(), PublishedId { chapter, is_ours });
        }
    }
    ids
});

pub fn version() -> &'static str {
    DOCUMENT["version info"]["api version"].as_str().unwrap()
}

/// Explicit rules have numbers, and implicit ones have words.
pub fn is_explicit(id: &str) -> bool {
    id.starts_with("VUID-") && id.ends_with(|last: char| last.is_ascii_digit())
}
