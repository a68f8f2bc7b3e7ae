//! `mofette report`

mod frames;
pub mod html;
mod perfetto;
pub mod terminal;

use crate::findings::Depth;
use crate::gate::Baseline;
use crate::trace::{self, Observer, Summary};
use crate::{files, suppress, text};
use anyhow::Result;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  mofette report app.jsonl
  mofette report app.jsonl --output app.html
  mofette report app.jsonl --format perfetto --output app.perfetto.json
  mofette report app.jsonl --format baseline --output memory-baseline.json
  zcat app.jsonl.gz | mofette report - --json";

/// Summarise a trace as a table, a web page, a Perfetto trace or a baseline
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Report {
    /// Trace files, or `-` for standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// What to write [default: html for an output named *.html, json for *.json, else table]
    #[arg(long, short, conflicts_with = "json")]
    format: Option<Format>,
    /// Write to this file instead of stdout
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The most names in one list [default: 10 in a table, 200 on a page]
    #[arg(long, value_name = "N")]
    top: Option<u32>,
    #[command(flatten)]
    depth: Depth,
    #[command(flatten)]
    suppress: suppress::Options,
    #[command(flatten)]
    frames: frames::ReviewFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Text for a terminal
    Table,
    /// One page that needs no other file
    Html,
    /// Everything, for scripts
    Json,
    /// Every allocation on a timeline, for the Perfetto UI
    Perfetto,
    /// A small file to commit, for `mofette diff`
    Baseline,
}

type Output = BufWriter<Box<dyn Write>>;

impl Report {
    pub fn execute(self, json: bool) -> Result<()> {
        if let Some(output) = &self.output {
            self.traces.iter().try_for_each(|trace| files::refuse_to_overwrite(trace, output))?;
        }
        let format = if json { Format::Json } else { self.format.unwrap_or_else(|| self.format_by_name()) };
        let top = |default| self.top.map_or(default, |top| top as usize);
        let extent = terminal::Extent { top: top(10), depth: self.depth.frames };
        match format {
            Format::Perfetto => {
                let mut writer = perfetto::Writer::new(self.open_output()?);
                self.summarise(&mut writer)?;
                text::written(writer.finish())
            }
            Format::Table if self.output.is_none() => text::print(&terminal::full(&self.summarise(&mut ())?, extent)),
            Format::Table => self.write(|summary, out| {
                write!(out, "{}", anstream::adapter::strip_str(&terminal::full(summary, extent)))
            }),
            Format::Html => {
                let names: Vec<_> =
                    self.traces.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
                let frames = self.frames.review()?;
                let page = |summary: &Summary| html::page(&names.join(", "), summary, frames.as_ref(), top(200));
                self.write(|summary, out| out.write_all(page(summary).as_bytes()))
            }
            Format::Json => self.write(|summary, out| text::write_json(out, "report", summary)),
            Format::Baseline => self.write(|summary, out| out.write_all(Baseline::of(summary).into_json()?.as_bytes())),
        }
    }

    fn format_by_name(&self) -> Format {
        let extension = self.output.as_ref().and_then(|path| path.extension()).unwrap_or_default();
        match extension.to_ascii_lowercase().to_str() {
            Some("html" | "htm") => Format::Html,
            Some("json") => Format::Json,
            _ => Format::Table,
        }
    }

    fn summarise(&self, observer: &mut dyn Observer) -> Result<Summary> {
        let suppressions = self.suppress.load()?;
        let summary = trace::summarise(&self.traces, observer, &suppressions)?;
        suppressions.warn_of_unused();
        summary.trace_warnings.iter().for_each(|warning| text::warn(warning));
        Ok(summary)
    }

    /// The output is opened last, so that a bad trace leaves an existing file as it was.
    fn write(&self, render: impl FnOnce(&Summary, &mut Output) -> io::Result<()>) -> Result<()> {
        let summary = self.summarise(&mut ())?;
        let mut out = self.open_output()?;
        text::written(render(&summary, &mut out).and_then(|()| out.flush()))
    }

    fn open_output(&self) -> Result<Output> {
        let out: Box<dyn Write> = match &self.output {
            Some(path) if path.as_os_str() != "-" => Box::new(files::create(path)?),
            _ => Box::new(io::stdout()),
        };
        Ok(BufWriter::with_capacity(1 << 16, out))
    }
}

/// The GPUs and the size of the run, in one printable line.
fn overview(summary: &Summary) -> String {
    let mut parts: Vec<_> = summary.heaps.iter().map(|heap| text::shortened(&heap.gpu, 60)).collect();
    parts.dedup();
    let counts = [(summary.processes, "process"), (summary.devices, "device"), (summary.events, "event")];
    parts.extend(counts.map(|(count, noun)| text::count(count, noun)));
    parts.join(", ")
}
