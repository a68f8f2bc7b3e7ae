//! The value of a key, as the words of a command line.

use anyhow::{Result, bail};
use clap::{Arg, ArgAction, Command, ValueHint};
use mofette_profile::input::{choose, find};
use mofette_profile::{BUILT_IN, Node};
use std::error::Error;
use std::ffi::OsString;
use std::path::Path;

#[derive(Clone)]
pub struct Setting {
    /// The flag's name.
    pub long: String,
    pub values: Vec<OsString>,
    /// Whether the flag is given without a value.
    is_bare: bool,
    /// The file and the line.
    pub place: String,
    /// How many tables lie between the key and its command: 0 in the command's own.
    pub distance: usize,
}

impl Setting {
    /// Paths start at `folder`.
    pub fn read(node: &Node, flag: &Arg, folder: &Path, distance: usize) -> Result<Self> {
        let long = flag.get_long().unwrap_or_default().to_owned();
        let mut setting = Self { long, values: Vec::new(), is_bare: false, place: node.place(), distance };
        let counts = flag.get_num_args().unwrap_or_default();
        if !counts.takes_values() || (counts.min_values() == 0 && node.boolean().is_ok()) {
            setting.is_bare = node.boolean()?;
            return Ok(setting);
        }
        for item in node.items() {
            setting.values.extend(values(&item, flag, folder)?);
        }
        if setting.values.len() > 1 && !matches!(flag.get_action(), ArgAction::Append) {
            if flag.get_value_delimiter().is_none() && !has_value_name(flag, "LIST") {
                bail!(node.expected("one value"));
            }
            setting.values = vec![setting.values.join(",".as_ref())];
        }
        Ok(setting)
    }

    /// A setting of `false` or `[]` has none. It only overrules one from further out.
    pub fn words(&self) -> Vec<OsString> {
        let flag = OsString::from(format!("--{}", self.long));
        let with_values = self.values.iter().map(|value| [&*flag, value].join("=".as_ref()));
        with_values.chain(self.is_bare.then(|| flag.clone())).collect()
    }
}

fn values(item: &Node, flag: &Arg, folder: &Path) -> Result<Vec<OsString>> {
    if item.text().is_err() && item.number().is_err() {
        bail!(item.expected("text in quotes, a number, or a list of those"));
    }
    if let Some(path) = path(item, flag, folder)? {
        return Ok(vec![path]);
    }
    let word = item.word();
    // A flag would take it for unset, and a template whose variable was missing would pass for the default.
    if word.is_empty() {
        bail!(item.expected("a value"));
    }
    let pieces = word.split(|symbol| Some(symbol) == flag.get_value_delimiter());
    pieces.map(|piece| checked(item, flag, piece.trim()).map(OsString::from)).collect()
}

/// `None` if the item is no path.
fn path(item: &Node, flag: &Arg, folder: &Path) -> Result<Option<OsString>> {
    let is_path = if has_value_name(flag, "NAME|FILE") {
        let word = item.word();
        let is_built_in = |name| find(name, BUILT_IN.iter().map(|profile| (profile.name, ()))).is_some();
        !word.split(',').all(is_built_in) && (word.contains(['/', '.']) || folder.join(&word).is_file())
    } else {
        matches!(flag.get_value_hint(), ValueHint::AnyPath | ValueHint::FilePath | ValueHint::DirPath)
    };
    if !is_path {
        return Ok(None);
    }
    match item.text()? {
        "" => bail!(item.expected("a path")),
        "-" => Ok(Some("-".into())),
        path => Ok(Some(folder.join(path).into())),
    }
}

fn has_value_name(flag: &Arg, name: &str) -> bool {
    flag.get_value_names().unwrap_or_default().iter().any(|own| own == name)
}

/// The value as the flag spells it, once the flag's own parser has taken it.
fn checked(item: &Node, flag: &Arg, value: &str) -> Result<String> {
    let alone = Arg::new("value").long("value").value_parser(flag.get_value_parser().clone());
    let parsed = Command::new("").arg(alone).try_get_matches_from(["", &format!("--value={value}")]);
    let Err(error) = parsed else { return Ok(value.into()) };
    let choices = flag.get_possible_values();
    if !choices.is_empty() {
        let names = choices.iter().map(|choice| (choice.get_name(), choice.get_name()));
        return Ok(item.check(choose(&format!("value of {}", item.key), value, names))?.into());
    }
    let cause = error.source().map_or_else(|| error.kind().to_string(), ToString::to_string);
    bail!(item.error(format_args!("{} is {item}: {cause}", item.key)))
}
