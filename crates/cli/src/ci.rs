//! Results in the forms that CI services read.

use crate::files;
use crate::text::{self, markup, shortened};
use crate::trace::Summary;
use anyhow::{Context, Result};
use mofette_trace::Severity;
use serde::Serialize;
use std::fs::File;
use std::io::Write;
use std::path::Path;

/// One check and its verdict. The texts are printable.
#[derive(Serialize)]
pub struct Case {
    pub name: String,
    pub passed: bool,
    pub failure: Option<String>,
    pub details: Vec<String>,
}

impl Case {
    pub fn new(name: String, failure: Option<String>, details: Vec<String>) -> Self {
        Self { name, passed: failure.is_none(), details: if failure.is_some() { details } else { Vec::new() }, failure }
    }

    pub fn annotate(&self) {
        if let Some(failure) = &self.failure {
            let lines: Vec<_> = [failure].into_iter().chain(&self.details).map(String::as_str).collect();
            annotate("error", &format!("mofette: {}", self.name), &lines.join("\n"));
        }
    }
}

/// Created before the run, so that a bad path wastes none and no stale result survives.
pub struct Junit(Option<File>);

impl Junit {
    pub fn create(path: Option<&Path>) -> Result<Self> {
        path.map(files::create).transpose().map(Self)
    }

    pub fn write(self, suite: &str, cases: &[Case]) -> Result<()> {
        let Some(mut file) = self.0 else { return Ok(()) };
        let failures = cases.iter().filter(|case| !case.passed).count();
        let head = format!(r#"name="{suite}" tests="{}" failures="{failures}" errors="0""#, cases.len());
        let mut xml =
            format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {head}>\n  <testsuite {head}>\n");
        for case in cases {
            let details: Vec<_> = case.details.iter().map(|line| markup(line)).collect();
            let failure = |text| format!(r#"<failure message="{}">{}</failure>"#, markup(text), details.join("\n"));
            let failure = case.failure.as_deref().map(failure).unwrap_or_default();
            xml +=
                &format!("    <testcase classname=\"{suite}\" name=\"{}\">{failure}</testcase>\n", markup(&case.name));
        }
        file.write_all((xml + "  </testsuite>\n</testsuites>\n").as_bytes()).context("cannot write the JUnit file")
    }
}

/// Shows on the page of a GitHub Actions run. Elsewhere it does nothing.
pub fn annotate(level: &str, title: &str, message: &str) {
    if std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true") {
        let escape = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
        let title = escape(title).replace(':', "%3A").replace(',', "%2C");
        // The program may have left its last line open.
        text::print_aside(&format!("\n::{level} title={title}::{}\n", escape(message)));
    }
}

pub fn annotate_run(cases: &[Case], summary: &Summary) {
    cases.iter().for_each(Case::annotate);
    // GitHub shows ten of each level.
    for group in summary.messages_of(Severity::Warning).take(10) {
        annotate("warning", &format!("mofette: {}", shortened(&group.id, 120)), &group.sentence());
    }
}
