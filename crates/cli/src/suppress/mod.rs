//! Suppressions: the errors and leaks that a project knows of, and lets pass.
//!
//! They apply while a trace is replayed, so every output and check sees the same run without them.

mod entry;
mod excused;
mod file;

use crate::signature::{self, Signature};
use crate::text::{self, count};
use crate::trace::{Excuses, Suspect};
use crate::{files, ids};
use anyhow::{Context, Result};
use entry::Entry;
use excused::ExcusedByTest;
use std::path::{Path, PathBuf};

/// Of unused entries.
const MOST_WARNINGS: usize = 20;

#[derive(clap::Args)]
#[group(id = "suppress")]
pub struct Options {
    /// Let the errors and leaks that this TOML file lists pass
    #[arg(long, value_name = "FILE")]
    suppressions: Vec<PathBuf>,
}

impl Options {
    pub fn load(&self) -> Result<Suppressions> {
        let mut entries = Vec::new();
        for path in &self.suppressions {
            entries.extend(file::read(path)?);
        }
        for entry in &entries {
            if let Some(complaint) = ids::check_suppressed(&entry.id) {
                text::warn(&format!("{}: {complaint}", entry.origin));
            }
        }
        Ok(Suppressions { entries, by_test: ExcusedByTest::default() })
    }

    /// The flags that repeat these options.
    pub fn flags(&self) -> Vec<String> {
        self.suppressions.iter().flat_map(|path| ["--suppressions".into(), path.to_string_lossy().into()]).collect()
    }
}

/// Remembers which entries have matched. Threads may share it.
pub struct Suppressions {
    entries: Vec<Entry>,
    pub by_test: ExcusedByTest,
}

impl Excuses for Suppressions {
    fn excuse(&self, suspect: &Suspect) -> bool {
        // All are tried, so that one which another covers does not pass for mended.
        self.entries.iter().filter(|entry| entry.try_on(suspect)).count() > 0 || self.by_test.covers(suspect)
    }
}

impl Suppressions {
    /// The place and a summary of each entry that has matched nothing.
    pub fn unused(&self) -> Vec<String> {
        let unused = self.entries.iter().filter(|entry| !entry.is_used());
        unused.map(|entry| format!("{}: unused suppression of {entry}", entry.origin)).collect()
    }

    pub fn warn_of_unused(&self) {
        let unused = self.unused();
        unused.iter().take(MOST_WARNINGS).for_each(|line| text::warn(line));
        if let more @ 1.. = unused.len().saturating_sub(MOST_WARNINGS) {
            text::warn(&format!("and {}", count(more as u64, "more unused suppression")));
        }
    }

    /// The entries that have matched, and new ones for these suspects.
    pub fn renewed<'a>(self, suspects: impl Iterator<Item = Suspect<'a>>) -> Self {
        let mut signatures: Vec<_> = suspects.map(|suspect| Signature::of(&suspect)).collect();
        signature::generalise(&mut signatures);
        signatures.sort();
        signatures.dedup();
        let kept = self.entries.into_iter().filter(Entry::is_used);
        Self { entries: kept.chain(signatures.iter().map(Entry::of)).collect(), by_test: self.by_test }
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        files::write(path, file::to_toml(&self.entries).as_bytes()).context("cannot write the suppressions")?;
        let entries = count(self.entries.len() as u64, "suppression");
        text::note(&format!("wrote {entries} to {}", path.display()));
        Ok(())
    }
}
