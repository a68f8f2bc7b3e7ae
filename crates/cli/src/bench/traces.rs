//! The folder in which each process of one run writes its trace, from the command's side.

use crate::driver;
use anyhow::{Context, Result};
use mofette_trace::RunFolder;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;
use std::{env, io};
use tempfile::TempDir;

pub struct Traces {
    pub folder: RunFolder,
    /// Removes the folder, unless that is up to an outer run.
    _cleaner: TempDir,
}

impl Traces {
    pub(super) fn within(scratch: &Path, library: &Path) -> Result<Self> {
        Self::new(TempDir::new_in(scratch), library)
    }

    /// The outer run finds the traces there, even if we are killed.
    pub(super) fn within_run(outer: &RunFolder, library: &Path) -> Result<Self> {
        // It reads inner runs in the order of their names.
        let moment = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
        let prefix = format!("{}{moment}-", RunFolder::INNER_PREFIX);
        Self::new(tempfile::Builder::new().prefix(&prefix).disable_cleanup(true).tempdir_in(outer.path()), library)
    }

    fn new(empty: io::Result<TempDir>, library: &Path) -> Result<Self> {
        let prepare = |empty: TempDir| Ok(Self { folder: RunFolder::create(empty.path().into())?, _cleaner: empty });
        let traces = empty.and_then(prepare).context("cannot make a temporary folder; check TMPDIR")?;
        driver::write_manifest_of(&traces.folder.manifest(), library)?;
        Ok(traces)
    }

    /// For a process that is started without them.
    pub(super) fn keep_settings(&self, command: &Command) -> io::Result<()> {
        for (name, value) in env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"MOFETTE_")) {
            self.folder.keep_setting(&name, &value)?;
        }
        let mut own = command.get_envs().filter_map(|(name, value)| Some((name, value?)));
        own.try_for_each(|(name, value)| self.folder.keep_setting(name, value))
    }

    /// In the order in which the processes reached the driver. Those of inner runs follow.
    pub fn files(&self) -> Vec<PathBuf> {
        let files_of = |run: RunFolder| run.trace_numbers().into_iter().map(move |number| run.trace(number));
        // A process that was killed at once may have left an empty one.
        let has_content = |file: &PathBuf| fs::metadata(file).is_ok_and(|metadata| metadata.len() > 0);
        self.folder.with_inner_runs().into_iter().flat_map(files_of).filter(has_content).collect()
    }

    /// Why the files do not tell all that happened.
    pub fn losses(&self) -> Vec<String> {
        let mut losses = Vec::new();
        for run in self.folder.with_inner_runs() {
            losses.extend(run.losses());
            let missing = (1..).zip(run.trace_numbers()).find(|(expected, number)| expected != number);
            losses.extend(missing.map(|(number, _)| format!("the trace of process {number} was removed")));
        }
        losses
    }

    /// Whether any process has an instance.
    pub fn is_in_use(&self) -> bool {
        let is_locked = |file: File| matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        self.folder.with_inner_runs().iter().any(|run| File::open(run.in_use_file()).is_ok_and(is_locked))
    }
}
