//! The folder through which the `mofette` command watches the processes of one run.
//!
//! | Entry | Meaning |
//! |---|---|
//! | `1.jsonl`, `2.jsonl`, … | The trace of each process |
//! | `in-use` | A process holds a shared lock on it for as long as it has an instance |
//! | `whole` | Nothing has been lost. Removing a file needs no room and no descriptor, so a loss can always be told |
//! | `lost CAUSE` | Why `whole` is gone, if there was room to say |
//! | `settings/NAME` | The variables that the command gave the program |
//! | `mofette_run.json` | The driver's manifest, whose path leads here when `MOFETTE_TRACE` does not |
//! | `inner-*/` | The folder of a run inside this one |

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// The loader takes its drivers from the first of these that is set.
pub const MANIFEST_VARIABLES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
const TRACE_VARIABLE: &str = "MOFETTE_TRACE";

const IN_USE: &str = "in-use";
const WHOLE: &str = "whole";
const LOSS_PREFIX: &str = "lost ";
const SETTINGS: &str = "settings";
const MANIFEST: &str = "mofette_run.json";
/// File systems allow 255 bytes in a name.
const LONGEST_CAUSE: usize = 240;

#[derive(Clone)]
pub struct RunFolder(PathBuf);

impl RunFolder {
    /// Starts the name of an inner run's folder.
    pub const INNER_PREFIX: &str = "inner-";

    /// Prepares an empty folder.
    pub fn create(path: PathBuf) -> io::Result<Self> {
        fs::create_dir(path.join(SETTINGS))?;
        File::create(path.join(WHOLE))?;
        File::create(path.join(IN_USE))?;
        Ok(Self(path))
    }

    /// That of the innermost run which started this process.
    pub fn of_this_process() -> Option<Self> {
        env::var_os(TRACE_VARIABLE).and_then(|path| Self::at(path.as_ref())).or_else(Self::of_manifest)
    }

    fn of_manifest() -> Option<Self> {
        let of_run = |manifest: PathBuf| Self::at(manifest.parent().filter(|_| manifest.ends_with(MANIFEST))?);
        let mut lists = MANIFEST_VARIABLES.into_iter().filter_map(env::var_os);
        lists.find_map(|list| env::split_paths(&list).find_map(of_run))
    }

    fn at(path: &Path) -> Option<Self> {
        (path.is_absolute() && path.join(IN_USE).exists()).then(|| Self(path.to_owned()))
    }

    /// The run's value of a variable, for a process that a tool such as tox has started without `MOFETTE_*`.
    pub fn withheld_setting(name: &str) -> Option<OsString> {
        if env::var_os(TRACE_VARIABLE).is_some() { None } else { Self::of_manifest()?.setting(name.as_ref()) }
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn manifest(&self) -> PathBuf {
        self.0.join(MANIFEST)
    }

    pub fn trace(&self, number: u64) -> PathBuf {
        self.0.join(format!("{number}.jsonl"))
    }

    pub fn in_use_file(&self) -> PathBuf {
        self.0.join(IN_USE)
    }

    pub fn setting(&self, name: &OsStr) -> Option<OsString> {
        fs::read(self.0.join(SETTINGS).join(name)).ok().map(OsString::from_vec)
    }

    pub fn keep_setting(&self, name: &OsStr, value: &OsStr) -> io::Result<()> {
        fs::write(self.0.join(SETTINGS).join(name), value.as_encoded_bytes())
    }

    /// Makes sure that the run does not pass.
    pub fn note_loss(&self, cause: &str) {
        // Another process may have done so.
        let _ = fs::remove_file(self.0.join(WHOLE));
        let fitting = cause.char_indices().take_while(|(at, _)| *at < LONGEST_CAUSE);
        let cause: String = fitting.map(|(_, symbol)| if symbol == '/' { '|' } else { symbol }).collect();
        // A short link takes no block of a full disk. If even that fails, only the cause is missing.
        let _ = std::os::unix::fs::symlink(".", self.0.join(format!("{LOSS_PREFIX}{cause}")));
    }

    /// Why the traces do not tell all that happened. It is empty if they do.
    pub fn losses(&self) -> Vec<String> {
        if self.0.join(WHOLE).exists() {
            return Vec::new();
        }
        let mut causes: Vec<_> = self.names().filter_map(|it| Some(it.strip_prefix(LOSS_PREFIX)?.to_owned())).collect();
        causes.sort();
        match causes.is_empty() {
            false => causes,
            true if self.in_use_file().exists() => vec!["a process could not write its trace".into()],
            true => vec![format!("the files in {} were removed while the program ran", self.0.display())],
        }
    }

    /// The numbers of the traces, in order.
    pub fn trace_numbers(&self) -> Vec<u64> {
        let mut numbers: Vec<_> = self.names().filter_map(|name| name.strip_suffix(".jsonl")?.parse().ok()).collect();
        numbers.sort_unstable();
        numbers
    }

    /// This folder, and those of the runs inside it at any depth.
    pub fn with_inner_runs(&self) -> Vec<Self> {
        let mut inner: Vec<_> = self.names().filter(|name| name.starts_with(Self::INNER_PREFIX)).collect();
        inner.sort();
        let inner = inner.into_iter().flat_map(|name| Self(self.0.join(name)).with_inner_runs());
        [self.clone()].into_iter().chain(inner).collect()
    }

    fn names(&self) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned())
    }
}
