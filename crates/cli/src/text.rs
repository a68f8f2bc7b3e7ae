//! Words and numbers for people, and the ways out to stdout and stderr.

use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result};
use serde::Serialize;
use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

pub const PLAIN: Style = Style::new();
pub const HEADING: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

pub fn styled(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// A title and a body after an empty line, or nothing if there is no body.
pub fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("\n{title}\n{body}") }
}

/// Escapes whatever could steer a terminal, reorder the text around it, or break XML.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for symbol in text.chars() {
        let steers = matches!(symbol, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
        if symbol.is_control() || steers { safe.extend(symbol.escape_default()) } else { safe.push(symbol) }
    }
    safe
}

/// [`printable`], with the middle left out if there are more than `limit` characters.
pub fn shortened(text: &str, limit: usize) -> String {
    let head = text.char_indices().nth(limit * 3 / 4);
    let tail = text.char_indices().nth_back(limit / 4);
    match head.zip(tail) {
        Some(((head, _), (tail, _))) if head < tail => printable(&format!("{}…{}", &text[..head], &text[tail..])),
        _ => printable(text),
    }
}

/// Text or an attribute's value in HTML or XML.
pub fn markup(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// In binary units, to three digits or more.
pub fn bytes(size: u64) -> String {
    let power = size.checked_ilog2().unwrap_or(0) / 10;
    let value = size as f64 / (1u64 << (10 * power)) as f64;
    let decimals = if value.fract() == 0.0 { 0 } else { usize::from(value < 100.0) + usize::from(value < 10.0) };
    format!("{value:.decimals$} {}", ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize])
}

pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if share > 0.0 && share < 0.1 => "<0.1%".into(),
        share => format!("{share:.1}%"),
    }
}

/// With commas between the thousands.
pub fn number(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", number(value / 1000), value % 1000) }
}

pub fn count(value: u64, noun: &str) -> String {
    let ending = if noun.ends_with('s') { "es" } else { "s" };
    format!("{} {noun}{}", number(value), if value == 1 { "" } else { ending })
}

/// Reads a flag's value.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.trim().trim_end_matches('s').parse().ok();
    let time = number.and_then(|number| Duration::try_from_secs_f64(number).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a positive number of seconds")
}

/// A command as one would type it.
pub fn shell_words<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let is_plain = |word: &str| word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_./:=+".contains(&byte));
    let quote = |word: &'a str| match shlex::try_quote(word) {
        Ok(quoted) if word.is_empty() || !is_plain(word) => quoted,
        _ => word.into(),
    };
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}

/// A reader that has had enough, such as `head`, is no failure.
pub fn written(result: io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write the output"),
    }
}

/// Styles reach only a terminal.
pub fn print(text: &str) -> Result<()> {
    written(anstream::stdout().write_all(text.as_bytes()))
}

pub fn print_aside(text: &str) {
    // There is nowhere left to say that stderr is closed.
    let _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn note(text: &str) {
    print_aside(&format!("mofette: {}\n", printable(text)));
}

pub fn warn(text: &str) {
    print_aside(&format!("mofette: {}: {}\n", styled(DOUBTFUL, "warning"), printable(text)));
}

pub fn complain(error: &anyhow::Error) {
    let lines: Vec<_> = format!("{error:#}").lines().map(printable).collect();
    print_aside(&format!("mofette: {}: {}\n", styled(BAD, "error"), lines.join("\n")));
}

/// The version of every JSON output and of baselines. New fields do not change it.
pub const JSON_VERSION: u32 = 1;

/// Writes a JSON object that opens with its format, `mofette-KIND`, and its version.
pub fn write_json(mut out: impl Write, kind: &str, body: &impl Serialize) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<T> {
        format: String,
        version: u32,
        #[serde(flatten)]
        body: T,
    }
    let document = Document { format: format!("mofette-{kind}"), version: JSON_VERSION, body };
    serde_json::to_writer_pretty(&mut out, &document)?;
    out.write_all(b"\n")?;
    out.flush()
}

pub fn print_json(kind: &str, body: &impl Serialize) -> Result<()> {
    written(write_json(io::BufWriter::new(io::stdout()), kind, body))
}
