//! The record of what the rules really do in the test suite, from which `scripts/coverage` works.
//!
//! A debug build adds each distinct [`TallyLine`] to the file that `MOFETTE_TEST_TALLY` names. Without that variable,
//! and in a release build, nothing is kept.

use super::Rule;
use crate::lock::ProcessLock;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::OpenOptions;
use std::io::Write;
use std::sync::LazyLock;

pub const VARIABLE: &str = "MOFETTE_TEST_TALLY";

/// A line of the file.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum TallyLine {
    /// A row was broken, and chose this id.
    Fired { row: String, id: String },
    /// A command reached a row that has no id for it.
    LacksId { row: String, command: String },
    /// A message had this id, whether it came from a row or not.
    Said { id: String },
}

#[inline]
pub fn is_kept() -> bool {
    static IS_SET: LazyLock<bool> = LazyLock::new(|| std::env::var_os(VARIABLE).is_some_and(|path| !path.is_empty()));
    cfg!(debug_assertions) && *IS_SET
}

/// Tells a row from all others.
pub fn row_name(rule: &Rule) -> String {
    let first_id = rule.alternatives().next().map(|id| id.to_string());
    format!("{} [{}]", rule.source, first_id.unwrap_or_default())
}

pub fn fire(rule: &Rule, id: &str) {
    if is_kept() {
        add(TallyLine::Fired { row: row_name(rule), id: id.to_owned() });
    }
}

pub fn say(id: &str) {
    if is_kept() {
        add(TallyLine::Said { id: id.to_owned() });
    }
}

/// Looks at every row, broken or not, so that a valid use of a command is enough to show that it lacks an id.
#[cfg(debug_assertions)]
pub fn reach(table: &'static [Rule], reporter: &super::Reporter) {
    static SEEN: ProcessLock<BTreeSet<(usize, &str, &str)>> = ProcessLock::new(BTreeSet::new());
    let command = reporter.context.command.name;
    if SEEN.lock().insert((table.as_ptr().addr(), command, reporter.scope)) {
        for rule in table.iter().filter(|rule| rule.holds_for_all && rule.fitting(reporter).is_none()) {
            add(TallyLine::LacksId { row: row_name(rule), command: command.to_owned() });
        }
    }
}

fn add(entry: TallyLine) {
    static WRITTEN: ProcessLock<BTreeSet<TallyLine>> = ProcessLock::new(BTreeSet::new());
    let mut written = WRITTEN.lock();
    if written.contains(&entry) {
        return;
    }
    let line = serde_json::to_string(&entry).expect("an entry is plain text") + "\n";
    // One write for each line, since many processes share the file. A test may have used up its file descriptors, so
    // after a failure the entry waits for its next turn.
    let file = OpenOptions::new().append(true).create(true).open(std::env::var_os(VARIABLE).unwrap_or_default());
    if file.and_then(|mut file| file.write_all(line.as_bytes())).is_ok() {
        written.insert(entry);
    }
}
