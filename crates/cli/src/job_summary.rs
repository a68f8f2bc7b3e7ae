//! The summary of a GitHub Actions job: the verdict, the figures and the failures.
//!
//! GitHub reads the file as Markdown, but leaves blocks of HTML alone, and finds no mentions or links inside `code` and
//! `pre`. So all that comes from a user is escaped by `maud` and stands in one of those two.

use crate::ci::Case;
use crate::gate::{Change, Comparison, Figure, signed};
use crate::text::{self, bytes, count, shortened};
use crate::trace::Summary;
use maud::{Markup, html};
use std::ffi::OsString;
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;

/// GitHub drops the whole summary of a step that writes more.
const STEP_BYTES: u64 = 1 << 20;
const MOST_FAILURES: usize = 20;
const MOST_LINES: usize = 30;
const MOST_ROWS: usize = 50;
const LONGEST_LINE: usize = 300;

pub struct JobSummary<'a> {
    /// Such as `run`.
    pub command: &'static str,
    /// What it was applied to, such as the program and its arguments.
    pub subject: &'a [OsString],
    pub passed: bool,
    pub report: Option<&'a Summary>,
    pub comparison: Option<&'a Comparison>,
    pub cases: &'a [Case],
}

impl JobSummary<'_> {
    /// Outside GitHub Actions it does nothing. A summary that cannot be written changes no verdict.
    pub fn publish(&self) {
        let Some(path) = std::env::var_os("GITHUB_STEP_SUMMARY").filter(|path| !path.is_empty()) else { return };
        if let Err(error) = self.append(path.as_ref()) {
            text::warn(&format!("cannot add to the job summary {}: {error}", path.display()));
        }
    }

    fn append(&self, path: &Path) -> io::Result<()> {
        let mut file = OpenOptions::new().append(true).create(true).open(path)?;
        let room = STEP_BYTES.saturating_sub(file.metadata()?.len());
        let mut forms = [MOST_FAILURES, 1, 0].into_iter().map(|failures| self.to_markdown(failures));
        let fitting = forms.find(|markdown| markdown.len() as u64 <= room);
        // One write, since the runs of a step may go on side by side.
        file.write_all(fitting.ok_or_else(|| io::Error::other("it is full"))?.as_bytes())
    }

    fn to_markdown(&self, most_failures: usize) -> String {
        let failed = Vec::from_iter(self.cases.iter().filter(|case| !case.passed));
        let verdict = if self.passed { "✅ passed" } else { "❌ failed" };
        let words = Vec::from_iter(self.subject.iter().map(|word| word.to_string_lossy()));
        let subject = text::shell_words(words.iter().map(AsRef::as_ref));
        let mut blocks = vec![html! { p { code { (shortened(&subject, LONGEST_LINE)) } } }];
        blocks.extend(self.report.filter(|report| !report.heaps.is_empty()).map(peaks));
        blocks.extend(self.comparison.map(changes));
        blocks.extend(failed.iter().take(most_failures).map(|case| failure(case)));
        if let more @ 1.. = failed.len().saturating_sub(most_failures) {
            blocks.push(html! { p { "The log has " (count(more as u64, "more failure")) "." } });
        }
        let blocks = String::from_iter(blocks.into_iter().map(|block| block.into_string() + "\n\n"));
        // Whoever wrote before may have left a line open.
        format!("\n\n### mofette {}: {verdict}\n\n{blocks}", self.command)
    }
}

fn peaks(report: &Summary) -> Markup {
    let used = report.heaps.iter().filter(|heap| heap.peak_bytes > 0);
    html! {
        p { "Peak memory: " b { (bytes(report.peak_bytes)) } }
        table {
            tr { th { "GPU" } th { "Heap" } th { "Peak" } th { "Size" } }
            @for heap in used.take(MOST_ROWS) {
                tr {
                    td { code { (shortened(&heap.gpu, LONGEST_LINE)) } }
                    td { (heap.index) }
                    td align="right" { (bytes(heap.peak_bytes)) }
                    td align="right" { (bytes(heap.size)) }
                }
            }
        }
    }
}

fn changes(comparison: &Comparison) -> Markup {
    let Change { old, new, .. } = comparison.peak_bytes;
    let mut figures = comparison.figures();
    figures.retain(|figure| figure.change.old != figure.change.new);
    let row = |Figure { title, change, unit }: &Figure| {
        html! {
            tr {
                td { code { (title) } }
                td align="right" { (unit(change.old)) }
                td align="right" { (unit(change.new)) }
                td align="right" { (signed(change.old, change.new, *unit)) }
                td { @if !change.passed { "over the limit of " (unit(change.limit)) } }
            }
        }
    };
    html! {
        p {
            "Against the baseline's peak of " (bytes(old)) ": "
            b { @if old == new { "no change" } @else { (signed(old, new, bytes)) } }
        }
        @if !figures.is_empty() {
            table {
                tr { th { "Figure" } th { "Baseline" } th { "Now" } th { "Change" } th {} }
                @for figure in figures.iter().take(MOST_ROWS) { (row(figure)) }
            }
        }
    }
}

/// A block that opens with `pre` runs to its closing tag, whatever its lines look like.
fn failure(case: &Case) -> Markup {
    html! {
        pre {
            b { (shortened(&case.name, LONGEST_LINE)) }
            ": " (shortened(case.failure.as_deref().unwrap_or_default(), LONGEST_LINE))
            @for line in case.details.iter().take(MOST_LINES) { "\n  " (shortened(line, LONGEST_LINE)) }
            @if case.details.len() > MOST_LINES { "\n  …" }
        }
    }
}
