//! The way from text to a trace file, in a process that may do anything with its descriptors and limits.
//!
//! Text either reaches the file, or `append` says why not. It never lands in another file, and never brings the
//! process a signal for passing its limit on the size of files.

use crate::os;
use crate::report::{Severity, print};
use mofette_profile::input::format_size;
use std::ffi::OsString;
use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The room on the disk is looked at whenever so many more bytes have been written.
const DISK_INTERVAL: u64 = 4 << 20;
/// The same for the process's limit on the size of files.
const LIMIT_INTERVAL: u64 = 16 << 10;

pub struct Output {
    path: PathBuf,
    identity: FileIdentity,
    /// A pipe or a device has no length to check.
    is_regular: bool,
    /// Opened on demand.
    file: Option<File>,
    length: u64,
    /// From `MOFETTE_TRACE_LIMIT`.
    own_limit: u64,
    /// From `ulimit -f`, at the last look.
    process_limit: u64,
}

#[derive(PartialEq)]
struct FileIdentity {
    device: u64,
    inode: u64,
}

impl FileIdentity {
    fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

impl Output {
    /// Takes the first of `NAME.EXT`, `NAME.2.EXT`, ... that is missing or empty, so no trace is ever overwritten.
    /// In a folder the names are `1.jsonl`, `2.jsonl`, ...
    pub fn take_unused(wanted: &Path, own_limit: u64, opening: &[u8]) -> io::Result<Self> {
        let is_folder = wanted.is_dir();
        for number in 1.. {
            let path = if is_folder { wanted.join(format!("{number}.jsonl")) } else { numbered(wanted, number) };
            let file = open(OpenOptions::new().create(true), &path)?;
            // Without locks, as on some network file systems, two processes that start at once may share a file.
            let _ = file.lock();
            let metadata = file.metadata()?;
            if metadata.is_file() && metadata.len() > 0 {
                // A fork in another thread may have copied the descriptor, so closing it is not enough.
                let _ = file.unlock();
                continue;
            }
            if number > 1 && !is_folder {
                print(Severity::Info, &format_args!("{wanted:?} is taken, so this process traces to {path:?}"));
            }
            let mut output = Self {
                path,
                identity: FileIdentity::of(&metadata),
                is_regular: metadata.is_file(),
                file: Some(file),
                length: 0,
                own_limit,
                process_limit: os::file_size_limit(),
            };
            let begun = output.append_last(opening);
            output.file.iter().for_each(|file| drop(file.unlock()));
            return begun.map(|()| output);
        }
        Err(io::ErrorKind::AlreadyExists.into())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether someone has removed or emptied the file.
    pub fn is_gone(&self) -> bool {
        !self.path.metadata().is_ok_and(|metadata| !metadata.is_file() || metadata.len() > 0)
    }

    /// One unbuffered write of whole lines keeps the file whole when the process is killed.
    ///
    /// A verdict may hang on text that `is_vital`, so no stale limit is trusted for it.
    pub fn append(&mut self, text: &[u8], is_vital: bool) -> io::Result<()> {
        let length = self.length;
        let end = length + text.len() as u64;
        let begins = |interval: u64| end / interval != length / interval;
        if self.is_regular {
            if end > self.own_limit {
                let limit = format_size(self.own_limit);
                return Err(io::Error::other(format!("it has reached MOFETTE_TRACE_LIMIT, {limit}")));
            }
            if begins(DISK_INTERVAL) && os::free_bytes(self.checked_file()?) < end {
                return Err(io::Error::other("it has taken half of the free room on its disk"));
            }
            if is_vital || begins(LIMIT_INTERVAL) {
                self.process_limit = os::file_size_limit();
            }
        }
        self.append_last(text)
    }

    /// Heeds only the limits of the system.
    pub fn append_last(&mut self, mut text: &[u8]) -> io::Result<()> {
        while !text.is_empty() {
            if self.is_regular && self.length + text.len() as u64 > self.process_limit {
                return Err(io::Error::other("it has reached the process's limit on file sizes (ulimit -f)"));
            }
            let written = match self.checked_file()?.write(text) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                outcome => outcome?,
            };
            self.length += written as u64;
            text = &text[written..];
            if !text.is_empty() {
                self.process_limit = os::file_size_limit();
            }
        }
        Ok(())
    }

    /// The next write opens the file again.
    pub fn close(&mut self) {
        self.disown_if_taken();
        self.file = None;
    }

    /// The application may have closed our descriptor, and may have another file under its number by now.
    fn checked_file(&mut self) -> io::Result<&File> {
        // Asking for the position is the cheapest call that tells.
        let is_in_place = |mut file: &File| file.stream_position().is_ok_and(|position| position == self.length);
        if !(self.is_regular && self.file.as_ref().is_some_and(is_in_place)) {
            self.recover()?;
        }
        self.file.as_ref().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    #[cold]
    fn recover(&mut self) -> io::Result<()> {
        self.disown_if_taken();
        let mut file = self.file.take().map_or_else(|| open(&mut OpenOptions::new(), &self.path), Ok)?;
        if self.is_regular {
            let metadata = file.metadata()?;
            if FileIdentity::of(&metadata) != self.identity || metadata.len() < self.length {
                return Err(io::Error::other("something has replaced or shortened it"));
            }
            self.length = file.seek(SeekFrom::End(0))?;
        } else {
            self.identity = FileIdentity::of(&file.metadata()?);
        }
        self.file = Some(file);
        Ok(())
    }

    /// Lets go of a descriptor that is no longer ours, without closing it.
    fn disown_if_taken(&mut self) {
        let is_ours = |file: &File| file.metadata().is_ok_and(|metadata| FileIdentity::of(&metadata) == self.identity);
        let _ = self.file.take_if(|file| !is_ours(file)).map(File::into_raw_fd);
    }
}

fn numbered(path: &Path, number: u64) -> PathBuf {
    if number == 1 {
        return path.to_owned();
    }
    let mut ending = OsString::from(number.to_string());
    ending.extend(path.extension().into_iter().flat_map(|extension| [".".as_ref(), extension]));
    path.with_extension(ending)
}

/// Never under the number of a standard stream that is closed, or whatever is printed would land in the trace.
fn open(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    let file = options.append(true).open(path)?;
    // A clone gets a number from 3 on.
    if file.as_raw_fd() <= libc::STDERR_FILENO { file.try_clone() } else { Ok(file) }
}
