//! Records to lines and back.

use crate::Record;
use serde::de::DeserializeOwned;

const LINE_START: &[u8] = br#"{"event":""#;
/// Ends a detail record, so that a script which leaves out `info` sees the same records as with release 0.1.0.
const DETAIL_END: &[u8] = br#","severity":"info"}"#;

impl Record {
    /// Appends the record and a line feed.
    pub fn write_line(&self, text: &mut Vec<u8>) {
        serde_json::to_writer(&mut *text, self).expect("a record has only strings as keys, and a Vec takes any bytes");
        if self.is_detail() {
            text.pop();
            text.extend_from_slice(DETAIL_END);
        }
        text.push(b'\n');
    }

    /// Whether a line that stops short may have been a message.
    pub fn may_start_message(part: &[u8]) -> bool {
        part.iter().zip(LINE_START.iter().chain(b"message\"")).all(|(byte, expected)| byte == expected)
    }

    /// Reads a line that starts as the driver's do. For `None`, serde can say what is wrong, or read it after all.
    ///
    /// Knowing the kind first spares serde a copy of the line.
    pub fn from_line(line: &[u8]) -> Option<Self> {
        let rest = line.strip_prefix(LINE_START)?;
        let kind = rest.split(|byte| *byte == b'"').next()?;
        match kind {
            b"allocate" => parse(line).map(Self::Allocate),
            b"free" => parse(line).map(Self::Free),
            b"message" => parse(line).map(Self::Message),
            b"fault" => parse(line).map(Self::Fault),
            b"create" => parse(line).map(Self::Create),
            b"destroy" => parse(line).map(Self::Destroy),
            b"bind" => parse(line).map(Self::Bind),
            b"use" => parse(line).map(Self::Use),
            b"present" => parse(line).map(Self::Present),
            b"site" => parse(line).map(Self::Site),
            b"stack" => parse(line).map(Self::Stack),
            _ => parse(line),
        }
    }
}

fn parse<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    serde_json::from_str(std::str::from_utf8(line).ok()?).ok()
}
