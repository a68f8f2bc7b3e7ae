//! The trace file of this process.

use super::{Severity, print};
use crate::lock::Lock;
use crate::os;
use mofette_trace::{FORMAT, Header, Record, VERSION};
use serde::Serialize;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// Where an instance's records go: the file, the history of its `Gpu`, or both.
pub struct Trace {
    file: Option<TraceFile>,
    history: Option<Arc<dyn RecordSink>>,
}

/// Keeps records in the process, as the history of a `Gpu` does.
pub trait RecordSink: Send + Sync {
    fn add(&self, record: &Record);

    /// Counts the devices, unless a file does.
    fn devices(&self) -> &AtomicU32;
}

/// One instance's way into the file.
struct TraceFile {
    file: File,
    claim: Arc<Claim>,
    failed: AtomicBool,
}

/// The file that a process took for a setting. All its instances append to that one.
struct Claim {
    setting: PathBuf,
    process: u32,
    path: PathBuf,
    devices: AtomicU32,
}

static CLAIMS: Lock<Vec<Arc<Claim>>> = Lock::new(Vec::new());

impl Trace {
    /// `None` if there is nowhere to write to.
    pub fn new(path: Option<&Path>, history: Option<Arc<dyn RecordSink>>) -> io::Result<Option<Arc<Self>>> {
        let file = path.map(TraceFile::open).transpose()?;
        Ok((file.is_some() || history.is_some()).then(|| Arc::new(Self { file, history })))
    }

    pub fn next_device_number(&self) -> u32 {
        let counter =
            self.file.as_ref().map(|file| &file.claim.devices).or(self.history.as_ref().map(|it| it.devices()));
        counter.map_or(0, |counter| counter.fetch_add(1, Ordering::Relaxed) + 1)
    }

    pub fn write(&self, record: &Record) {
        self.file.iter().for_each(|file| file.write(record));
        self.history.iter().for_each(|history| history.add(record));
    }
}

impl TraceFile {
    fn open(setting: &Path) -> io::Result<Self> {
        let mut claims = CLAIMS.lock();
        let process = std::process::id();
        let earlier = claims.iter().rev().find(|claim| claim.setting == setting && claim.process == process);
        if let Some(claim) = earlier
            && let Ok(file) = OpenOptions::new().append(true).open(&claim.path)
            && !file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0)
        {
            return Ok(Self { file, claim: claim.clone(), failed: AtomicBool::new(false) });
        }
        let (file, path) = take_unused_file(&std::path::absolute(setting)?)?;
        // The claim has to outlive this instance.
        os::stay_loaded();
        let claim = Arc::new(Claim { setting: setting.to_owned(), process, path, devices: AtomicU32::new(0) });
        claims.push(claim.clone());
        Ok(Self { file, claim, failed: AtomicBool::new(false) })
    }

    fn write(&self, record: &Record) {
        if let Err(error) = write_line(&self.file, record)
            && !self.failed.swap(true, Ordering::Relaxed)
        {
            print(Severity::Error, &format_args!("the trace {:?} is incomplete: {error}", self.claim.path));
        }
    }
}

/// Takes the first of `NAME.EXT`, `NAME.2.EXT`, ... that is missing or empty, so no trace is ever overwritten.
/// In a folder the names are `1.jsonl`, `2.jsonl`, ...
fn take_unused_file(wanted: &Path) -> io::Result<(File, PathBuf)> {
    let is_folder = wanted.is_dir();
    let mut path = if is_folder { wanted.join("1.jsonl") } else { wanted.to_owned() };
    for number in 2u64.. {
        let file = OpenOptions::new().append(true).create(true).open(&path)?;
        // Without locks, as on some network file systems, two processes that start at once may share a file.
        let _ = file.lock();
        let metadata = file.metadata()?;
        if metadata.len() == 0 || !metadata.is_file() {
            write_line(&file, &Header { format: FORMAT.into(), version: VERSION })?;
            let _ = file.unlock();
            if path != wanted && !is_folder {
                print(Severity::Info, &format_args!("{wanted:?} is taken, so this process traces to {path:?}"));
            }
            return Ok((file, path));
        }
        let mut ending = std::ffi::OsString::from(number.to_string());
        ending.extend(wanted.extension().into_iter().flat_map(|extension| [".".as_ref(), extension]));
        path = if is_folder { wanted.join(format!("{number}.jsonl")) } else { wanted.with_extension(ending) };
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

/// One unbuffered write for each line keeps the file whole when the process is killed.
fn write_line(mut file: &File, value: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    file.write_all(&line)
}
