//! What a run printed: its last lines, the words with which it died, and the folder that keeps it all.

use crate::files;
use crate::signature::without_numbers;
use crate::text::shortened;
use crate::trace::Frame;
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

/// So much of the end is searched. A backtrace or a test summary may follow a panic.
const SEARCHED_BYTES: u64 = 4 << 20;
const LAST_LINES: usize = 3;
const MOST_LETTERS: usize = 300;
/// File systems allow 255 bytes.
const MOST_NAME_BYTES: usize = 200;

const RUST_PANIC: &str = "panicked at ";
const UNCAUGHT_EXCEPTION: &str = "terminate called ";
/// In lower case: Rust, libstdc++, libc++, Python, glog and Abseil, and the sanitizers. Assertions are found apart.
const SIGNS_OF_DEATH: [&str; 6] = [
    RUST_PANIC,
    UNCAUGHT_EXCEPTION,
    "terminating due to uncaught",
    "fatal python error",
    "check failed:",
    "summary: addresssanitizer",
];

pub struct Output {
    /// Printable.
    pub last_lines: Vec<String>,
    /// In the order in which they were printed.
    pub last_words: Vec<LastWords>,
}

/// A panic, a failed assertion or an uncaught exception.
pub struct LastWords {
    /// Printable.
    pub text: String,
    /// The line that they name.
    pub frame: Option<Frame>,
}

impl Output {
    pub fn read(file: &File) -> Result<Self> {
        let length = file.metadata()?.len();
        let mut bytes = vec![0; length.min(SEARCHED_BYTES) as usize];
        file.read_exact_at(&mut bytes, length.saturating_sub(SEARCHED_BYTES))?;
        let text = String::from_utf8_lossy(&bytes);
        let plain = text.lines().map(|line| anstream::adapter::strip_str(line).to_string());
        let lines: Vec<_> = plain.filter(|line| !line.trim().is_empty()).collect();
        let last_lines = &lines[lines.len().saturating_sub(LAST_LINES)..];
        Ok(Self {
            last_lines: last_lines.iter().map(|line| shortened(line, MOST_LETTERS)).collect(),
            last_words: (0..lines.len()).filter_map(|at| LastWords::of(&lines[at], lines.get(at + 1))).collect(),
        })
    }
}

impl LastWords {
    fn of(line: &str, next: Option<&String>) -> Option<Self> {
        let lower = line.to_ascii_lowercase();
        let is_assertion = lower.contains("assertion") && lower.contains("failed");
        if !is_assertion && !SIGNS_OF_DEATH.iter().any(|sign| lower.contains(sign)) {
            return None;
        }
        // What comes before names the thread, with an id that differs in each run.
        let line = line.find(RUST_PANIC).map_or(line, |start| &line[start..]).trim();
        let goes_on = |next: &&str| (line.starts_with(RUST_PANIC) && line.ends_with(':')) || next.starts_with("what()");
        let text = match next.map(|next| next.trim()).filter(goes_on) {
            Some(message) => format!("{line} {message}"),
            None => line.into(),
        };
        Some(Self { text: shortened(&text, MOST_LETTERS), frame: line.split_whitespace().find_map(source_line) })
    }

    /// What is the same each time that the program dies in this way.
    pub fn identity(&self) -> String {
        self.frame.as_ref().and_then(Frame::source).unwrap_or_else(|| without_numbers(&self.text))
    }
}

/// Reads a word such as `src/main.rs:10:5:` or `upload.c:88]`.
fn source_line(word: &str) -> Option<Frame> {
    let (file, rest) = word.trim_start_matches(['(', '[']).split_once(':')?;
    let (_, extension) = file.rsplit_once('.')?;
    let line = rest.split(|symbol: char| !symbol.is_ascii_digit()).next()?.parse().ok()?;
    let frame = Frame { function: None, file: Some(file.into()), line: Some(line), module: None, offset: None };
    extension.starts_with(|symbol: char| symbol.is_ascii_alphabetic()).then_some(frame)
}

pub struct Logs(PathBuf);

impl Logs {
    pub fn create(folder: PathBuf) -> Result<Self> {
        fs::create_dir_all(&folder).with_context(|| format!("cannot create the folder {}", folder.display()))?;
        Ok(Self(folder))
    }

    /// The output of `device-oom:at=3` becomes `device-oom-at-3.log`, since CI services refuse colons in names.
    pub fn keep(&self, fault: &str, mut output: &File) -> Result<PathBuf> {
        let name = fault.replace(|symbol: char| !symbol.is_ascii_alphanumeric() && symbol != '.', "-");
        let path = self.0.join(format!("{}.log", &name[name.len().saturating_sub(MOST_NAME_BYTES)..]));
        let mut log = files::create(&path)?;
        let copied = output.rewind().and_then(|()| io::copy(&mut output, &mut log));
        copied.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }
}
