//! Holds every declared rule against the registry and the tests, and keeps the coverage page current.

use super::Rule;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From Debian's `libvulkan-dev`.
const VALID_USAGE: &str = "/usr/share/vulkan/registry/validusage.json";

fn declared_ids() -> BTreeSet<String> {
    inventory::iter::<Rule>().flat_map(Rule::alternatives).map(|(_, id)| id).collect()
}

/// From each VUID to its command or structure.
fn registry_ids() -> BTreeMap<String, String> {
    let text = fs::read_to_string(VALID_USAGE).expect("libvulkan-dev is installed");
    let document: serde_json::Value = serde_json::from_str(&text).unwrap();
    let mut ids = BTreeMap::new();
    for (scope, groups) in document["validation"].as_object().unwrap() {
        let rules = groups.as_object().unwrap().values().flat_map(|rules| rules.as_array().unwrap());
        ids.extend(rules.map(|rule| (rule["vuid"].as_str().unwrap().to_owned(), scope.clone())));
    }
    ids
}

fn sources(folder: &Path) -> String {
    let read = |path: &Path| if path.is_dir() { sources(path) } else { fs::read_to_string(path).unwrap_or_default() };
    fs::read_dir(folder).unwrap().map(|entry| read(&entry.unwrap().path())).collect()
}

#[test]
fn every_vuid_is_in_the_registry() {
    let (registry, newer) = (registry_ids(), include_str!("newer_vuids.txt"));
    let is_unknown =
        |id: &String| id.starts_with("VUID-") && !registry.contains_key(id) && !newer.lines().any(|line| line == id);
    let unknown: Vec<_> = declared_ids().into_iter().filter(is_unknown).collect();
    assert!(unknown.is_empty(), "not in {VALID_USAGE}: {unknown:#?}");
}

#[test]
fn every_rule_is_provoked_by_a_test() {
    let tests = sources(Path::new("tests"));
    let is_tested =
        |rule: &&Rule| rule.alternatives().iter().any(|(_, id)| tests.contains(id.trim_start_matches("VUID-")));
    let untested: Vec<_> = inventory::iter::<Rule>()
        .filter(|rule| !is_tested(rule))
        .map(|rule| rule.alternatives()[0].1.clone())
        .collect();
    assert!(untested.is_empty(), "no test names these: {untested:#?}");
}
