//! `mofette.toml`: the flags of a repository.
//!
//! A key is the long name of a flag, and clap's definitions say which there are and what each takes, so a new flag
//! needs nothing here. What the file sets is put into the command line, where the command line does not say otherwise.

mod file;
mod merge;
mod value;

use crate::text;
use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Command};
use std::ffi::OsString;
use std::path::PathBuf;
use value::Setting;

const FILE_NAME: &str = "mofette.toml";
/// Shorter values turn up in messages by chance.
const SHORTEST_TELLING_VALUE: usize = 3;

#[derive(clap::Args)]
pub struct Choice {
    /// Take default flags from this file [default: mofette.toml, here or in a folder above]
    #[arg(long, global = true, value_name = "FILE", display_order = 101)]
    config: Option<PathBuf>,
    /// Take no flags from a file
    #[arg(long, global = true, conflicts_with = "config", display_order = 102)]
    no_config: bool,
}

/// What the user typed, and what the file adds.
pub struct CommandLine {
    typed: Vec<OsString>,
    /// Where the flags of the subcommand start.
    start: usize,
    added: Vec<Setting>,
}

impl CommandLine {
    /// `root` defines the command line, and has [`Choice`] among its arguments.
    pub fn complete(mut root: Command, typed: Vec<OsString>) -> Result<Self> {
        root.build();
        let mut line = Self { typed, start: 0, added: Vec::new() };
        // The request for help, and every mistake, is left to the real parse.
        let Some(matches) = parse_leniently(&root, &line.typed) else { return Ok(line) };
        let chosen = Chosen::of(&root, &matches);
        let has_own_flags = flags(chosen.command).any(|flag| !flag.is_global_set());
        let Some(path) = has_own_flags.then(|| locate(chosen.matches)).flatten() else { return Ok(line) };
        let layers = file::read(&path, &root, &chosen.names)?;
        let names_all = |count: &usize| {
            let matches = parse_leniently(&root, &line.typed[..*count]);
            matches.is_some_and(|matches| Chosen::of(&root, &matches).names == chosen.names)
        };
        line.start = (1..line.typed.len()).find(names_all).unwrap_or(line.typed.len());
        let wanted = merge::not_overruled(layers, chosen.command, chosen.matches)?;
        line.added = merge::with_needs_met(wanted, &root, |settings| line.words_with(settings))?;
        if !line.added.is_empty() {
            let words = Vec::from_iter(line.added.iter().flat_map(Setting::words));
            let words = Vec::from_iter(words.iter().map(|word| word.to_string_lossy()));
            text::note(&format!("from {}: {}", path.display(), text::shell_words(words.iter().map(AsRef::as_ref))));
        }
        Ok(line)
    }

    pub fn words(&self) -> Vec<OsString> {
        self.words_with(&self.added)
    }

    fn words_with(&self, settings: &[Setting]) -> Vec<OsString> {
        let (before, after) = self.typed.split_at(self.start);
        before.iter().cloned().chain(settings.iter().flat_map(Setting::words)).chain(after.iter().cloned()).collect()
    }

    /// Some values, such as paths and faults, turn out to be bad only when they are used. This adds their line.
    pub fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        let message = format!("{error:#}");
        let is_quoted = |piece: &str| piece.len() >= SHORTEST_TELLING_VALUE && message.contains(piece);
        let is_meant = |value: &OsString| value.to_string_lossy().split(',').map(str::trim).any(is_quoted);
        match self.added.iter().find(|setting| setting.values.iter().any(is_meant)) {
            Some(setting) => error.context(format!("{}: {}", setting.place, setting.long)),
            None => error,
        }
    }
}

/// The innermost subcommand of a command line.
struct Chosen<'a> {
    /// Such as `profile` and `import`.
    names: Vec<&'a str>,
    command: &'a Command,
    matches: &'a ArgMatches,
}

impl<'a> Chosen<'a> {
    fn of(root: &'a Command, matches: &'a ArgMatches) -> Self {
        let mut chosen = Self { names: Vec::new(), command: root, matches };
        while let Some((name, matches)) = chosen.matches.subcommand()
            && let Some(command) = chosen.command.find_subcommand(name)
        {
            chosen.names.push(name);
            chosen.command = command;
            chosen.matches = matches;
        }
        chosen
    }
}

/// A flag may need another that only the file gives, so errors cannot count yet.
fn parse_leniently(root: &Command, words: &[OsString]) -> Option<ArgMatches> {
    fn lenient(command: Command) -> Command {
        command.ignore_errors(true).arg_required_else_help(false).mut_subcommands(lenient)
    }
    lenient(root.clone()).try_get_matches_from(words).ok()
}

fn locate(matches: &ArgMatches) -> Option<PathBuf> {
    if matches.get_one("no_config") == Some(&true) {
        return None;
    }
    if let Some(path) = matches.get_one::<PathBuf>("config") {
        return Some(path.clone());
    }
    // A working folder that has been removed is in no project.
    let here = std::env::current_dir().ok()?;
    // A link that leads nowhere is found too, and then refused.
    let found = here.ancestors().map(|folder| folder.join(FILE_NAME)).find(|path| path.symlink_metadata().is_ok());
    found.map(|path| if path.parent() == Some(&here) { FILE_NAME.into() } else { path })
}

/// The flags of a command that a file can set.
fn flags(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|flag| {
        let is_setting = matches!(flag.get_action(), ArgAction::Set | ArgAction::Append | ArgAction::SetTrue);
        let chooses_file = ["config", "no_config"].contains(&flag.get_id().as_str());
        is_setting && flag.get_long().is_some() && !flag.is_hide_set() && !chooses_file
    })
}
