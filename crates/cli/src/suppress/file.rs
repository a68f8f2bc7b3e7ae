//! Suppressions as TOML, read by the same rules as profiles.
//!
//! Users keep these files, so within a [`VERSION`] no key is removed or given a new meaning.

use super::entry::Entry;
use crate::signature::Pattern;
use crate::toml_file::{self, VERSION};
use anyhow::{Result, bail};
use mofette_profile::Node;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use toml_writer::{ToTomlValue, TomlStringBuilder};

const LARGEST_MEBIBYTES: u64 = 4;
const HEADING: &str = "suppress";
const KEYS: [&str; 6] = ["id", "call", "type", "name", "stack", "reason"];
const WIDEST_LINE: usize = 100;
const PREAMBLE: &str = "\
# Errors and leaks that `mofette run --suppressions FILE` lets pass. Delete an entry once it is mended.
# `*` stands for any text. A stack starts at the innermost function, and \"...\" stands for any functions.
";

pub fn read(path: &Path) -> Result<Vec<Entry>> {
    let source = toml_file::read(path, LARGEST_MEBIBYTES)?;
    let value = source.parse()?;
    let root = Node::root(&source, &value);
    toml_file::check_version(&root)?;
    root.table(&["version", HEADING])?.items(HEADING).iter().map(read_entry).collect()
}

fn read_entry(node: &Node) -> Result<Entry> {
    let table = node.table(&KEYS)?;
    let Some(id) = table.get("id") else {
        bail!(node.error("this suppression has no id; write a message's id, \"leak\", \"growth\", or \"*\" for any"));
    };
    // An object's name is taken as it is, since it may really end in a space.
    let word = |node: Node| node.text().map(|text| Pattern::new(text.trim()));
    let name = |node: Node| node.text().map(Pattern::new);
    Ok(Entry {
        // A message's number may be written without quotes.
        id: if id.text().is_err() && id.number().is_ok() { Pattern::new(&id.word()) } else { word(id)? },
        call: table.get("call").map(word).transpose()?,
        kind: table.get("type").map(word).transpose()?,
        name: table.get("name").map(name).transpose()?,
        stack: table.items("stack").into_iter().map(word).collect::<Result<_, _>>()?,
        reason: table.get("reason").map(|node| node.text().map(String::from)).transpose()?,
        origin: id.place(),
        has_matched: AtomicBool::new(false),
    })
}

pub fn to_toml(entries: &[Entry]) -> String {
    let mut toml = format!("{PREAMBLE}version = {VERSION}\n");
    for entry in entries {
        toml += &format!("\n[[{HEADING}]]\n");
        let fields = [
            ("id", Some(&entry.id)),
            ("call", entry.call.as_ref()),
            ("type", entry.kind.as_ref()),
            ("name", entry.name.as_ref()),
        ];
        for (key, pattern) in fields {
            toml.extend(pattern.map(|pattern| format!("{key} = {}\n", quoted(pattern.text()))));
        }
        if !entry.stack.is_empty() {
            toml += &stack_line(&entry.stack);
        }
        toml.extend(entry.reason.as_ref().map(|reason| format!("reason = {}\n", quoted(reason))));
    }
    toml
}

fn stack_line(stack: &[Pattern]) -> String {
    let functions: Vec<_> = stack.iter().map(|function| quoted(function.text())).collect();
    let line = format!("stack = [{}]\n", functions.join(", "));
    if line.len() <= WIDEST_LINE { line } else { format!("stack = [\n    {},\n]\n", functions.join(",\n    ")) }
}

/// On one line, so that a change of line endings cannot change it.
fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}
