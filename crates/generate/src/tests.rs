//! Holds the ids that the generated checks can report against the published list of valid usage.

use crate::{emit, handlers, load_registry, project_root};
use std::collections::BTreeSet;

/// From Debian's `libvulkan-dev`. It is older than the registry, so newer commands and structures are left out.
const VALID_USAGE: &str = "/usr/share/vulkan/registry/validusage.json";

/// The ids that a piece of generated code reports under, read from the calls that it makes.
fn reportable_ids(source: &str) -> BTreeSet<String> {
    let quoted = |text: &str| text.split('"').nth(1).unwrap_or_default().to_owned();
    let (mut ids, mut scope) = (BTreeSet::new(), String::new());
    for (position, _) in source.match_indices('&') {
        let (before, rest) = source.split_at(position);
        if rest.starts_with("&call.within(") {
            scope = quoted(rest);
        } else if let Some(constant) = rest.strip_prefix("&commands::") {
            scope = constant.split([',', ' ']).next().unwrap_or_default().to_owned();
        } else if rest.starts_with("&call.field(") {
            let arguments = rest.split(';').next().unwrap_or_default();
            let rules: &[&str] = match before.trim_end_matches('(').rsplit("::").next().unwrap_or_default() {
                "allocator" | "fixed_array" => &[],
                "array_length" => &["arraylength"],
                "flags" if arguments.contains(", 0x0,") => &["zerobitmask"],
                "flags" if arguments.contains("Required") => &["parameter", "requiredbitmask"],
                _ => &["parameter"],
            };
            ids.extend(rules.iter().map(|rule| format!("{scope}-{}-{rule}", quoted(rest))));
        }
    }
    ids
}

#[test]
fn every_implicit_id_is_in_the_registry() {
    let root = project_root();
    let registry = load_registry(&root).unwrap();
    let files = emit::files(&registry, &handlers::find(&root.join("src/api")).unwrap()).unwrap();
    let published = std::fs::read_to_string(VALID_USAGE).expect("libvulkan-dev is installed");
    let published: BTreeSet<_> = published.split('"').filter_map(|text| text.strip_prefix("VUID-")).collect();
    let scopes: BTreeSet<_> = published.iter().filter_map(|id| id.split('-').next()).collect();
    let newer = std::fs::read_to_string(root.join("src/validate/newer_vuids.txt")).unwrap();

    let checks = files.iter().filter(|(path, _)| path.ends_with("entry_points.rs") || path.ends_with("structures.rs"));
    let with_real_scope = |id: String| {
        let (scope, rest) = id.split_once('-')?;
        let command = registry.commands.keys().find(|name| crate::names::constant(name) == scope);
        let scope = command.map_or(scope, String::as_str);
        scopes.contains(scope).then(|| format!("{scope}-{rest}"))
    };
    let ids: Vec<_> = checks.flat_map(|(_, source)| reportable_ids(source)).filter_map(with_real_scope).collect();
    let unknown: Vec<_> =
        ids.iter().filter(|id| !published.contains(&***id) && !newer.contains(&format!("VUID-{id}\n"))).collect();
    assert!(ids.len() > 700 && unknown.is_empty(), "of {} ids, these are unknown: {unknown:#?}", ids.len());
}

#[test]
fn a_command_with_no_handler_is_an_error() {
    let root = project_root();
    let mut handlers = handlers::find(&root.join("src/api")).unwrap();
    handlers.remove("cmd_draw");
    let error = emit::files(&load_registry(&root).unwrap(), &handlers).unwrap_err();
    assert!(error.to_string().starts_with("vkCmdDraw has no handler"), "{error}");
}
