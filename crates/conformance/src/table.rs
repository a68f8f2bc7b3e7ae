//! The verdict on a run, as Markdown.

use crate::cases::group_of;
use crate::expected::Expected;
use crate::results::Results;
use std::collections::BTreeMap;

const COLUMNS: [&str; 7] =
    ["Pass", "Warning", "Expected failure", "Fail", "Crash or time-out", "Flake", "Not supported"];

#[derive(Default)]
struct Row {
    counts: [usize; COLUMNS.len()],
    seconds: f64,
}

impl Row {
    fn line(&self, name: &str) -> String {
        let counts = self.counts.map(|count| count.to_string()).join(" | ");
        format!("| {name} | {} | {counts} | {} |", self.counts.iter().sum::<usize>(), duration(self.seconds))
    }
}

/// The text, and whether all is as expected.
pub fn render(results: &Results, expected: &Expected) -> (String, bool) {
    let mut groups = BTreeMap::<_, Row>::new();
    let mut total = Row::default();
    let (mut failures, mut passes, mut known) = (Vec::new(), Vec::new(), Vec::new());
    for (name, case) in &results.cases {
        let reason = expected.reason(name, results.profile.as_deref());
        let column = match case.status.as_str() {
            "Pass" => 0,
            "Warn" => 1,
            "Fail" if reason.is_some() => 2,
            "Fail" => 3,
            "Flake" => 5,
            "Skip" => 6,
            _ => 4,
        };
        match (column, reason) {
            (0 | 1, Some(reason)) => passes.push(format!("- `{name}`, listed because: {reason}")),
            (2, Some(reason)) => known.push(format!("- `{name}`: {reason}")),
            (3..=5, _) => failures.push(format!("- `{name}`: {}", case.status)),
            _ => {}
        }
        for row in [groups.entry(group_of(name, 1)).or_default(), &mut total] {
            row.counts[column] += 1;
            row.seconds += case.seconds;
        }
    }
    let is_as_expected = failures.is_empty() && passes.is_empty();

    let mut lines = vec![format!("| Group | Cases | {} | Time in cases |", COLUMNS.join(" | "))];
    lines.push(format!("|---|{}", "--:|".repeat(COLUMNS.len() + 2)));
    lines.extend(groups.iter().map(|(name, row)| row.line(name)));
    lines.push(total.line("**Total**"));
    lines.push(format!("\nWall time: {}.", duration(results.wall_seconds)));
    for (title, items) in [
        ("Unexpected failures", failures),
        ("Unexpected passes", passes),
        ("Expected failures", known),
        ("Validation errors", results.validation_errors.iter().map(|(id, cases)| validation_item(id, cases)).collect()),
    ] {
        if !items.is_empty() {
            lines.push(format!("\n## {title} ({})\n", items.len()));
            lines.extend(items);
        }
    }
    (lines.join("\n") + "\n", is_as_expected)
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
