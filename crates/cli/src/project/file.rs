//! The tables of the file: one for each command, and the top for all.
//!
//! All of it is checked whichever command runs, so that a mistake is found by whoever made it.

use super::flags;
use super::value::Setting;
use crate::toml_file;
use anyhow::{Result, bail};
use clap::Command;
use mofette_profile::Node;
use mofette_profile::input::{find, same_name, unknown};
use std::collections::BTreeSet;
use std::path::Path;

const LARGEST_MEBIBYTES: u64 = 1;

/// What the file sets for the command that `names` leads to. The settings of its own table come first.
pub fn read(path: &Path, root: &Command, names: &[&str]) -> Result<Vec<Setting>> {
    let source = toml_file::read(path, LARGEST_MEBIBYTES)?;
    let value = source.parse()?;
    let top = Node::root(&source, &value);
    toml_file::check_version(&top)?;
    let mut entries = top.entries()?;
    entries.retain(|entry| !same_name(entry.key, "version"));
    let mut walk = TableWalk { root, folder: &source.folder, wanted: names, settings: Vec::new() };
    walk.table(&entries, root, &[])?;
    walk.settings.sort_by_key(|setting| setting.distance);
    Ok(walk.settings)
}

struct TableWalk<'a> {
    root: &'a Command,
    folder: &'a Path,
    wanted: &'a [&'a str],
    settings: Vec<Setting>,
}

/// A command that has no subcommands, and the names that lead to it.
struct Leaf<'a> {
    names: Vec<&'a str>,
    command: &'a Command,
}

impl<'a> TableWalk<'a> {
    fn table(&mut self, entries: &[Node], command: &'a Command, names: &[&'a str]) -> Result<()> {
        for (index, entry) in entries.iter().enumerate() {
            let is_twin = |other: &Node| same_name(other.key, entry.key) && other.is_table() == entry.is_table();
            if entries[..index].iter().any(is_twin) {
                bail!(entry.error(format_args!("{} is given twice", entry.key)));
            }
            // `profile` is both a flag and a command.
            match find(entry.key, subcommands(command).map(|inner| (inner.get_name(), inner))) {
                Some(inner) if entry.is_table() => {
                    self.table(&entry.entries()?, inner, &[names, &[inner.get_name()]].concat())?;
                }
                _ => self.key(entry, command, names)?,
            }
        }
        Ok(())
    }

    /// A key counts for every command under its table that has such a flag.
    fn key(&mut self, entry: &Node, command: &'a Command, names: &[&'a str]) -> Result<()> {
        let mut is_known = false;
        for leaf in leaves(command, names) {
            let Some(flag) = find(entry.key, longs(leaf.command).zip(flags(leaf.command))) else { continue };
            is_known = true;
            let setting = Setting::read(entry, flag, self.folder, leaf.names.len() - names.len())?;
            self.settings.extend((leaf.names == self.wanted).then_some(setting));
        }
        if !is_known {
            bail!(entry.error(self.complaint(entry, command, names)));
        }
        Ok(())
    }

    fn complaint(&self, entry: &Node, command: &'a Command, names: &[&'a str]) -> String {
        let key = entry.key;
        let commands = subcommands(command).map(Command::get_name);
        if entry.is_table() && command.has_subcommands() {
            return unknown("command", key, commands);
        }
        if let Some(name) = commands.into_iter().find(|name| same_name(name, key)) {
            return format!("{key} is a command; put its flags under the heading [{name}]");
        }
        let mut owners = leaves(self.root, &[]);
        owners.retain(|leaf| longs(leaf.command).any(|long| same_name(long, key)));
        if !owners.is_empty() {
            let headings = Vec::from_iter(owners.iter().map(|leaf| format!("[{}]", leaf.names.join("."))));
            return format!("{} has no flag {key}; it belongs under {}", names.join(" "), headings.join(" or "));
        }
        let known = BTreeSet::from_iter(leaves(command, names).into_iter().flat_map(|leaf| longs(leaf.command)));
        unknown("key", key, known)
    }
}

fn subcommands(command: &Command) -> impl Iterator<Item = &Command> {
    command.get_subcommands().filter(|inner| !inner.is_hide_set() && inner.get_name() != "help")
}

fn longs(command: &Command) -> impl Iterator<Item = &str> {
    flags(command).filter_map(|flag| flag.get_long())
}

fn leaves<'a>(command: &'a Command, names: &[&'a str]) -> Vec<Leaf<'a>> {
    if !command.has_subcommands() {
        return vec![Leaf { names: names.to_vec(), command }];
    }
    subcommands(command).flat_map(|inner| leaves(inner, &[names, &[inner.get_name()]].concat())).collect()
}
