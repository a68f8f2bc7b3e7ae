//! The trace file of this process.

use super::scopes::{EnvironmentScopes, Epoch};
use crate::lock::{Lock, ProcessLock};
use crate::os;
use crate::report::{Severity, print};
use mofette_stacks::{Numbering, PythonWatch, Stack};
use mofette_trace::{FORMAT, Header, Process, Record, VERSION};
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// One instance's way into the file.
pub struct TraceFile {
    file: File,
    claim: Arc<ClaimedFile>,
    has_stacks: bool,
    failed: AtomicBool,
}

/// The file that a process took for a setting. All its instances append to that one.
struct ClaimedFile {
    setting: PathBuf,
    process: u32,
    path: PathBuf,
    devices: AtomicU32,
    writer: Lock<Writer>,
}

/// What decides the lines that have to come before a record.
struct Writer {
    scopes: EnvironmentScopes,
    numbering: Numbering,
    /// The records of one write, and their text. Both are kept for their room.
    records: Vec<Record>,
    text: Vec<u8>,
}

static CLAIMS: ProcessLock<Vec<Arc<ClaimedFile>>> = ProcessLock::new(Vec::new());

impl TraceFile {
    pub fn open(setting: &Path, has_stacks: bool) -> io::Result<Self> {
        let python = PythonWatch::start();
        let mut claims = CLAIMS.lock();
        let process = std::process::id();
        let earlier = claims.iter().rev().find(|claim| claim.setting == setting && claim.process == process);
        if let Some(claim) = earlier
            && let Ok(file) = OpenOptions::new().append(true).open(&claim.path)
            && !file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0)
        {
            return Ok(Self { file, claim: claim.clone(), has_stacks, failed: AtomicBool::new(false) });
        }
        let (file, path) = take_unused_file(&std::path::absolute(setting)?, &opening(has_stacks)?)?;
        // The claim has to outlive this instance.
        os::stay_loaded();
        let writer = Lock::new(Writer {
            scopes: EnvironmentScopes::new(has_stacks, python),
            numbering: Numbering::default(),
            records: Vec::new(),
            text: Vec::new(),
        });
        let claim =
            Arc::new(ClaimedFile { setting: setting.to_owned(), process, path, devices: AtomicU32::new(0), writer });
        claims.push(claim.clone());
        Ok(Self { file, claim, has_stacks, failed: AtomicBool::new(false) })
    }

    pub fn devices(&self) -> &AtomicU32 {
        &self.claim.devices
    }

    pub fn write(&self, mut record: Record, stack: Option<Stack>) {
        let writer = &mut *self.claim.writer.lock();
        writer.scopes.look(&mut writer.records);
        if let Some((field, stack)) = record.stack_mut().zip(stack).filter(|_| self.has_stacks) {
            let _delay = os::fork::ForkDelay::begin();
            *field = Some(writer.numbering.id(stack, &mut writer.records));
        }
        writer.records.push(record);
        self.flush(writer);
    }

    pub fn epoch(&self) -> Epoch {
        let writer = &mut *self.claim.writer.lock();
        writer.scopes.look(&mut writer.records);
        self.flush(writer);
        writer.scopes.epoch()
    }

    pub fn next_epoch(&self) {
        self.claim.writer.lock().scopes.next_epoch();
    }

    /// One unbuffered write of whole lines keeps the file whole when the process is killed.
    fn flush(&self, writer: &mut Writer) {
        writer.text.clear();
        writer.records.drain(..).for_each(|record| record.write_line(&mut writer.text));
        if let Err(error) = (&self.file).write_all(&writer.text)
            && !self.failed.swap(true, Ordering::Relaxed)
        {
            print(Severity::Error, &format_args!("the trace {:?} is incomplete: {error}", self.claim.path));
        }
    }
}

/// The lines with which a process starts.
fn opening(has_stacks: bool) -> io::Result<Vec<u8>> {
    let mut text = serde_json::to_vec(&Header { format: FORMAT.into(), version: VERSION })?;
    text.push(b'\n');
    if has_stacks {
        Record::Process(Process { command: os::command_line() }).write_line(&mut text);
    }
    Ok(text)
}

/// Takes the first of `NAME.EXT`, `NAME.2.EXT`, ... that is missing or empty, so no trace is ever overwritten.
/// In a folder the names are `1.jsonl`, `2.jsonl`, ...
fn take_unused_file(wanted: &Path, opening: &[u8]) -> io::Result<(File, PathBuf)> {
    let is_folder = wanted.is_dir();
    let mut path = if is_folder { wanted.join("1.jsonl") } else { wanted.to_owned() };
    for number in 2u64.. {
        let file = OpenOptions::new().append(true).create(true).open(&path)?;
        // Without locks, as on some network file systems, two processes that start at once may share a file.
        let _ = file.lock();
        let metadata = file.metadata()?;
        if metadata.len() == 0 || !metadata.is_file() {
            (&file).write_all(opening)?;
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
