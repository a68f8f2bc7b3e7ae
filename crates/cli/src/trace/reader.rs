//! Lines to records.

use crate::text::{count, shortened};
use anyhow::{Context, Result, anyhow, bail, ensure};
use mofette_trace::limits::LONGEST_LINE;
use mofette_trace::{FORMAT, Record, VERSION};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::BufRead;

const MOST_WARNINGS: usize = 20;
/// Inside a JSON string the quotes would be escaped, so this is always a header.
const HEADER_START: &[u8] = br#"{"format":"mofette-trace""#;

#[allow(clippy::large_enum_variant, reason = "one is read at a time, and a box for each would slow that")]
pub enum Entry {
    /// A header. Traces can be joined end to end, so there may be several.
    Process,
    Record(Record),
}

pub struct Reader<'a> {
    name: &'a str,
    input: &'a mut dyn BufRead,
    line: Vec<u8>,
    line_number: u64,
    ended_in_return: bool,
    has_header: bool,
    /// A line that stops short. That is fine only at the end of a process.
    cut_line: Option<u64>,
    cuts: Vec<u64>,
    /// Whether a line that stops short may have been a message.
    pub has_cut_a_message: bool,
    unknown_kinds: BTreeMap<String, u64>,
}

/// What any line may be told by.
#[derive(Deserialize)]
struct Opening {
    event: Option<String>,
    format: Option<Value>,
    version: Option<Value>,
}

impl<'a> Reader<'a> {
    pub fn new(name: &'a str, input: &'a mut dyn BufRead) -> Self {
        Self {
            name,
            input,
            line: Vec::new(),
            line_number: 0,
            ended_in_return: false,
            has_header: false,
            cut_line: None,
            cuts: Vec::new(),
            has_cut_a_message: false,
            unknown_kinds: BTreeMap::new(),
        }
    }

    pub fn place(&self) -> String {
        format!("{}, line {}", self.name, self.line_number)
    }

    pub fn next(&mut self) -> Result<Option<Entry>> {
        while self.read_line().with_context(|| format!("cannot read {}", self.name))? {
            if let Some(entry) = self.interpret().with_context(|| self.place())? {
                return Ok(Some(entry));
            }
        }
        ensure!(self.has_header, "{} is empty, or ends within its first line", self.name);
        self.accept_cut();
        Ok(None)
    }

    pub fn warnings(self) -> impl Iterator<Item = String> {
        let name = self.name;
        let cut = move |line| format!("{name} is cut off in line {line}, and was read up to there");
        let unknown = move |(kind, times)| {
            format!("{name}: skipped {} of the kind \"{kind}\", which needs a newer mofette", count(times, "record"))
        };
        self.cuts.into_iter().map(cut).chain(self.unknown_kinds.into_iter().map(unknown))
    }

    /// Lines end in LF, CRLF or CR.
    fn read_line(&mut self) -> Result<bool> {
        self.line.clear();
        self.line_number += 1;
        if self.ended_in_return && self.input.fill_buf()?.starts_with(b"\n") {
            self.input.consume(1);
        }
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                return Ok(!self.line.is_empty());
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..length]);
            ensure!(self.line.len() <= LONGEST_LINE, "line {} is longer than 16 MiB", self.line_number);
            self.ended_in_return = buffer.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    fn interpret(&mut self) -> Result<Option<Entry>> {
        if self.has_header
            && self.cut_line.is_none()
            && let Some(record) = Record::from_line(&self.line)
        {
            return Ok(Some(Entry::Record(record)));
        }
        let whole = std::mem::take(&mut self.line);
        // A file system that lost power pads a file with zeroes.
        let end = whole.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
        let mut line = whole[..end].strip_prefix("\u{feff}".as_bytes()).unwrap_or(&whole[..end]).trim_ascii();
        if line.is_empty() {
            return Ok(None);
        }
        if self.has_header
            && let Some(start @ 1..) = memchr::memmem::rfind(line, HEADER_START)
        {
            self.cut_line = Some(self.line_number);
            line = &line[start..];
        }
        let opening = match serde_json::from_slice::<Opening>(line) {
            Ok(Opening { event: None, format: Some(Value::String(format)), version }) => {
                return self.header(&format, version).map(Some);
            }
            _ if !self.has_header => {
                bail!("this is not a Mofette trace, whose first line is {{\"format\":\"{FORMAT}\",…}}")
            }
            opening => opening,
        };
        if let Some(earlier) = self.cut_line {
            bail!("line {earlier} stops short, and yet the trace goes on; each record needs a line of its own");
        }
        let kind = match opening {
            Err(error) if error.is_eof() || is_cut_in_a_character(line) => {
                self.has_cut_a_message |= Record::may_start_message(line);
                self.cut_line = Some(self.line_number);
                return Ok(None);
            }
            opening => opening.map_err(|error| explain(&error, line))?.event.context("the record has no \"event\"")?,
        };
        if !Record::KINDS.contains(&kind.as_str()) {
            let kind = if self.unknown_kinds.len() < MOST_WARNINGS { shortened(&kind, 40) } else { "…".into() };
            *self.unknown_kinds.entry(kind).or_default() += 1;
            return Ok(None);
        }
        serde_json::from_slice(line).map(|record| Some(Entry::Record(record))).map_err(|error| explain(&error, line))
    }

    fn header(&mut self, format: &str, version: Option<Value>) -> Result<Entry> {
        ensure!(format == FORMAT, "this is not a Mofette trace: its format is \"{}\"", shortened(format, 40));
        let version =
            version.and_then(|version| version.as_u64()).context("the header lacks a whole number as its version")?;
        ensure!(
            version == u64::from(VERSION),
            "the trace is of version {version}, and this mofette reads version {VERSION}"
        );
        self.has_header = true;
        self.accept_cut();
        Ok(Entry::Process)
    }

    fn accept_cut(&mut self) {
        self.cuts.extend(self.cut_line.take());
        self.cuts.truncate(MOST_WARNINGS);
    }
}

fn is_cut_in_a_character(line: &[u8]) -> bool {
    std::str::from_utf8(line).is_err_and(|error| error.error_len().is_none()) || line.ends_with("\u{fffd}".as_bytes())
}

fn explain(error: &serde_json::Error, line: &[u8]) -> anyhow::Error {
    if std::str::from_utf8(line).is_err() {
        return anyhow!("the text is not UTF-8; save the file as UTF-8");
    }
    anyhow!("{}", shortened(&error.to_string().replace(" at line 1 column", " at column"), 300))
}
