//! Which settings of the file apply. The command line comes first, then the environment, then the nearest table.

use super::flags;
use super::value::Setting;
use anyhow::{Result, bail};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};
use std::ffi::OsString;

/// Flags that may stand together, but not with the same value, which clap cannot express.
const OPPOSITES: [[&str; 2]; 2] = [["allow", "deny"], ["deny", "allow"]];

/// `settings` has the nearest first.
pub fn not_overruled(settings: Vec<Setting>, command: &Command, matches: &ArgMatches) -> Result<Vec<Setting>> {
    let given = Vec::from_iter(flags(command).filter(|flag| is_given(flag, matches)));
    let mut kept: Vec<Setting> = Vec::new();
    for mut setting in settings {
        let clashes =
            |other: &str| conflicts(command, &setting.long, other) || conflicts(command, other, &setting.long);
        if given.iter().filter_map(|flag| flag.get_long()).any(|long| long == setting.long || clashes(long))
            || kept.iter().any(|nearer| nearer.long == setting.long)
        {
            continue;
        }
        let is_set = |setting: &Setting| !setting.words().is_empty();
        match kept.iter().find(|other| is_set(other) && is_set(&setting) && clashes(&other.long)) {
            Some(other) if other.distance < setting.distance => continue,
            Some(other) => bail!("{}: {} cannot be used with {}", setting.place, setting.long, other.long),
            None => {}
        }
        for [_, opposite] in OPPOSITES.into_iter().filter(|[long, _]| *long == setting.long) {
            let typed = given.iter().filter(|flag| flag.get_long() == Some(opposite));
            let typed = typed.flat_map(|flag| matches.get_raw(flag.get_id().as_str()).unwrap_or_default());
            let nearer = kept.iter().filter(|other| other.long == opposite && other.distance < setting.distance);
            let opposed = Vec::from_iter(typed.chain(nearer.flat_map(|it| &it.values).map(OsString::as_os_str)));
            setting.values.retain(|value| !opposed.contains(&value.as_os_str()));
        }
        kept.push(setting);
    }
    kept.retain(|setting| !setting.words().is_empty());
    Ok(kept)
}

fn is_given(flag: &Arg, matches: &ArgMatches) -> bool {
    // An empty variable counts as unset.
    let is_in_environment = flag.get_env().and_then(std::env::var_os).is_some_and(|value| !value.is_empty());
    is_in_environment || matches.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine)
}

/// Whether the definition of the first flag rules out the second.
fn conflicts(command: &Command, first: &str, second: &str) -> bool {
    let first = flags(command).filter(|flag| flag.get_long() == Some(first) && !flag.is_global_set());
    first.flat_map(|flag| command.get_arg_conflicts_with(flag)).any(|flag| flag.get_long() == Some(second))
}

/// Leaves out a setting for several commands if it needs a flag that this one was not given, and refuses one that is
/// for this command alone. `words` makes the command line with some settings.
pub fn with_needs_met(
    settings: Vec<Setting>,
    root: &Command,
    words: impl Fn(&[Setting]) -> Vec<OsString>,
) -> Result<Vec<Setting>> {
    // Clap tells what a flag needs only by way of an error.
    let missing = |settings: &[Setting]| missing_arguments(root, words(settings));
    let mut unmet = missing(&settings);
    let missing_anyway = missing(&[]);
    unmet.retain(|need| !missing_anyway.contains(need));
    if unmet.is_empty() {
        return Ok(settings);
    }
    let mut kept = Vec::new();
    for setting in settings {
        match missing(std::slice::from_ref(&setting)).into_iter().find(|need| unmet.contains(need)) {
            Some(need) if setting.distance == 0 => bail!("{}: {} needs {need}", setting.place, setting.long),
            Some(_) => {}
            None => kept.push(setting),
        }
    }
    Ok(kept)
}

fn missing_arguments(root: &Command, words: Vec<OsString>) -> Vec<String> {
    let error = root.clone().try_get_matches_from(words).err();
    let error = error.filter(|error| error.kind() == ErrorKind::MissingRequiredArgument);
    match error.as_ref().and_then(|error| error.get(ContextKind::InvalidArg)) {
        Some(ContextValue::Strings(names)) => names.clone(),
        _ => Vec::new(),
    }
}
