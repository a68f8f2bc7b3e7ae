//! Stands between `deqp-runner` and `deqp-vk`, to learn in which case each validation error came up.
//!
//! The runner reads stderr only after the process has ended, too late for that and for a full pipe.

use crate::cases::PACKAGE;
use anyhow::{Context, Result};
use std::collections::HashSet;
use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::OpenOptions;
use std::io::{self, BufRead, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

/// Becomes `deqp-vk`, so that the runner sees its exit status and can kill it. Both its outputs go to a [`relay`].
pub fn wrap(folder: &Path, command: &[OsString]) -> Result<Infallible> {
    let (reader, writer) = io::pipe()?;
    Command::new(std::env::current_exe()?).arg("relay").arg(folder).stdin(reader).stderr(Stdio::null()).spawn()?;

    let deqp = Path::new(&command[0]);
    let mut suite = Command::new(deqp);
    suite.args(&command[1..]);
    // The suite finds its data by the working directory.
    suite.current_dir(deqp.parent().unwrap_or(folder));
    suite.stdout(writer.try_clone()?).stderr(writer);
    Err(suite.exec()).with_context(|| format!("cannot start {deqp:?}"))
}

/// Copies its input, and notes the first error of each id in each case.
pub fn relay(folder: &Path) -> Result<()> {
    let file = folder.join(format!("{}.tsv", std::process::id()));
    let mut notes = OpenOptions::new().append(true).create(true).open(file)?;
    let mut case = String::from("(start-up)");
    let mut seen = HashSet::new();
    for line in io::stdin().lock().split(b'\n') {
        let line = String::from_utf8_lossy(&line?).into_owned();
        if let Some(name) = line.strip_prefix("Test case '").and_then(|rest| rest.strip_suffix("'..")) {
            case = name.trim_start_matches(PACKAGE).to_owned();
            seen.clear();
        } else if let Some(ValidationError { id, text }) = ValidationError::parse(&line) {
            if !seen.insert(id.to_owned()) {
                continue;
            }
            notes.write_all(format!("{id}\t{case}\t{text}\n").as_bytes())?;
        }
        writeln!(io::stdout(), "{line}")?;
    }
    Ok(())
}

struct ValidationError<'a> {
    id: &'a str,
    text: &'a str,
}

impl<'a> ValidationError<'a> {
    /// Reads the driver's `mofette: error: TEXT [ID] ...`, or the same for a warning.
    fn parse(line: &'a str) -> Option<Self> {
        let (_, message) = line.split_once("mofette: error: ").or_else(|| line.split_once("mofette: warning: "))?;
        let end_of_text = message.find(" [VUID-").or_else(|| message.find(" [MOFETTE-"))?;
        let (text, rest) = message.split_at(end_of_text);
        let (id, _) = rest.strip_prefix(" [")?.split_once(']')?;
        Some(Self { id, text })
    }
}
