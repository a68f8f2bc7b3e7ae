//! The verdict on a run, as Markdown.
//!
//! A run is as expected if exactly the listed cases fail. Validation errors are listed, and decide nothing: the suite
//! itself breaks rules.

use crate::cases::group_of;
use crate::expected::Expected;
use crate::results::Results;
use std::collections::BTreeMap;

pub struct Verdict {
    pub markdown: String,
    pub is_as_expected: bool,
}

/// In the order of [`HEADINGS`].
#[derive(Clone, Copy)]
enum Column {
    Pass,
    Warning,
    ExpectedFailure,
    Fail,
    Crash,
    Flake,
    NotSupported,
}

const HEADINGS: [&str; 7] =
    ["Pass", "Warning", "Expected failure", "Fail", "Crash or time-out", "Flake", "Not supported"];

impl Column {
    fn of(status: &str, is_listed: bool) -> Self {
        match status {
            "Pass" => Self::Pass,
            "Warn" => Self::Warning,
            "Fail" if is_listed => Self::ExpectedFailure,
            "Fail" => Self::Fail,
            "Flake" => Self::Flake,
            "Skip" => Self::NotSupported,
            _ => Self::Crash,
        }
    }
}

#[derive(Default)]
struct Row {
    counts: [usize; HEADINGS.len()],
    seconds: f64,
}

impl Row {
    fn line(&self, name: &str) -> String {
        let cases: usize = self.counts.iter().sum();
        let counts = self.counts.map(|count| count.to_string()).join(" | ");
        format!("| {name} | {cases} | {counts} | {} |\n", duration(self.seconds))
    }
}

pub fn judge(results: &Results, expected: &Expected) -> Verdict {
    let mut groups = BTreeMap::<_, Row>::new();
    let mut total = Row::default();
    let mut unexpected_failures = Vec::new();
    let mut unexpected_passes = Vec::new();
    let mut expected_failures = Vec::new();
    for (name, case) in &results.cases {
        let reason = expected.reason(name, results.profile.as_deref());
        let column = Column::of(&case.status, reason.is_some());
        match (column, reason) {
            (Column::Pass | Column::Warning, Some(reason)) => {
                unexpected_passes.push(format!("- `{name}`, listed because: {reason}"));
            }
            (Column::ExpectedFailure, Some(reason)) => expected_failures.push(format!("- `{name}`: {reason}")),
            (Column::Fail | Column::Crash | Column::Flake, _) => {
                unexpected_failures.push(format!("- `{name}`: {}", case.status));
            }
            _ => {}
        }
        for row in [groups.entry(group_of(name, 1)).or_default(), &mut total] {
            row.counts[column as usize] += 1;
            row.seconds += case.seconds;
        }
    }
    let errors = Vec::from_iter(results.validation_errors.iter().map(|(id, cases)| validation_item(id, cases)));

    let parts = [
        counts(&groups, &total),
        format!("\nWall time: {}.\n", duration(results.wall_seconds)),
        section("Unexpected failures", &unexpected_failures),
        section("Unexpected passes", &unexpected_passes),
        section("Expected failures", &expected_failures),
        section("Validation errors", &errors),
    ];
    Verdict { markdown: parts.concat(), is_as_expected: unexpected_failures.is_empty() && unexpected_passes.is_empty() }
}

fn counts(groups: &BTreeMap<&str, Row>, total: &Row) -> String {
    let mut table = format!("| Group | Cases | {} | Time in cases |\n", HEADINGS.join(" | "));
    table += &format!("|---|--:|{}--:|\n", "--:|".repeat(HEADINGS.len()));
    table.extend(groups.iter().map(|(name, row)| row.line(name)));
    table + &total.line("**Total**")
}

/// Nothing, if there are no items.
fn section(title: &str, items: &[String]) -> String {
    if items.is_empty() {
        return String::new();
    }
    format!("\n## {title} ({})\n\n{}\n", items.len(), items.join("\n"))
}

fn validation_item(id: &str, cases: &BTreeMap<String, String>) -> String {
    let example = cases.values().next().map_or("", String::as_str);
    let names: String = cases.keys().map(|name| format!("\n  - `{name}`")).collect();
    format!("- `{id}` ({}): {example}{names}", cases.len())
}

fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..60 => format!("{seconds:.1} s"),
        whole => format!("{} min {} s", whole / 60, whole % 60),
    }
}
