//! Results in the forms that CI services read.

use crate::files;
use crate::findings::Finding;
use crate::text::{self, count, markup};
use crate::trace::Frame;
use anyhow::{Context, Result};
use serde::Serialize;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

/// GitHub shows no more than these of each level for a step.
pub const MOST_ANNOTATIONS: usize = 10;
/// Of one case.
const MOST_FINDINGS: usize = 100;

/// One check or test, and its verdict. The texts are printable.
#[derive(Serialize)]
pub struct Case {
    pub name: String,
    pub passed: bool,
    pub failure: Option<String>,
    pub details: Vec<String>,
    /// JUnit's `classname`, if that is not the suite's name.
    #[serde(skip)]
    pub class: Option<String>,
    /// JUnit's `file` and `line`.
    #[serde(skip)]
    pub source: Option<SourceLine>,
    #[serde(skip)]
    annotations: Vec<Annotation>,
}

impl Case {
    pub fn new(name: String, failure: Option<String>, details: Vec<String>) -> Self {
        let details = if failure.is_some() { details } else { Vec::new() };
        Self { name, passed: failure.is_none(), failure, details, class: None, source: None, annotations: Vec::new() }
    }

    /// The findings become its details, and an annotation each on their lines.
    pub fn with_findings(name: String, failure: Option<String>, findings: Vec<Finding>, depth: usize) -> Self {
        let mut case = Self::new(name, failure, Vec::new());
        if !case.passed {
            case.details = findings.iter().take(MOST_FINDINGS).flat_map(|finding| finding.lines(depth)).collect();
            if let more @ 1.. = findings.len().saturating_sub(MOST_FINDINGS) {
                case.details.push(format!("and {}", count(more as u64, "more finding")));
            }
            let annotations = findings.iter().take(MOST_ANNOTATIONS).map(|finding| Annotation::of(finding, depth));
            case.annotations = annotations.collect();
            case.source = findings.first().and_then(|finding| SourceLine::among(finding.place.frames()));
        }
        case
    }

    pub fn annotate(&self) {
        let Some(failure) = &self.failure else { return };
        let title = format!("mofette: {}", self.name);
        if self.annotations.iter().any(|annotation| annotation.source.is_some()) {
            return self.annotations.iter().for_each(|annotation| annotation.print("error", &title));
        }
        let lines: Vec<_> = [failure].into_iter().chain(&self.details).map(String::as_str).collect();
        Annotation { source: None, message: lines.join("\n") }.print("error", &title);
    }

    fn to_xml(&self, suite: &str) -> String {
        let details: Vec<_> = self.details.iter().map(|line| markup(line)).collect();
        let failure = |text| format!(r#"<failure message="{}">{}</failure>"#, markup(text), details.join("\n"));
        let failure = self.failure.as_deref().map(failure).unwrap_or_default();
        let class = markup(self.class.as_deref().unwrap_or(suite));
        let source = self.source.as_ref().map(|it| format!(r#" file="{}" line="{}""#, markup(&it.file), it.line));
        let attributes = format!(r#"classname="{class}" name="{}"{}"#, markup(&self.name), source.unwrap_or_default());
        format!("    <testcase {attributes}>{failure}</testcase>\n")
    }
}

/// Created before the run, so that a bad path wastes none and no stale result survives.
pub struct Junit(Option<File>);

impl Junit {
    pub fn create(path: Option<&Path>) -> Result<Self> {
        path.map(files::create).transpose().map(Self)
    }

    pub fn write<'a>(self, suite: &str, cases: impl IntoIterator<Item = &'a Case>) -> Result<()> {
        let Some(mut file) = self.0 else { return Ok(()) };
        let cases: Vec<_> = cases.into_iter().collect();
        let failures = cases.iter().filter(|case| !case.passed).count();
        let head = format!(r#"name="{suite}" tests="{}" failures="{failures}" errors="0""#, cases.len());
        let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        xml += &format!("<testsuites {head}>\n  <testsuite {head}>\n");
        xml.extend(cases.iter().map(|case| case.to_xml(suite)));
        xml += "  </testsuite>\n</testsuites>\n";
        file.write_all(xml.as_bytes()).context("cannot write the JUnit file")
    }
}

/// A remark on the page of a GitHub Actions run, and on a line of the pull request if it has one.
pub struct Annotation {
    pub source: Option<SourceLine>,
    pub message: String,
}

pub struct SourceLine {
    file: String,
    line: u32,
}

impl Annotation {
    pub fn of(finding: &Finding, depth: usize) -> Self {
        Self { source: SourceLine::among(finding.place.frames()), message: finding.lines(depth).join("\n") }
    }

    /// Outside GitHub Actions it does nothing.
    pub fn print(&self, level: &str, title: &str) {
        if std::env::var_os("GITHUB_ACTIONS").is_none_or(|value| value != "true") {
            return;
        }
        let escape = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
        let property = |text: &str| escape(&text::printable(text)).replace(':', "%3A").replace(',', "%2C");
        let source = self.source.as_ref().map(|it| format!("file={},line={},", property(&it.file), it.line));
        let properties = format!("{}title={}", source.unwrap_or_default(), property(title));
        // The program may have left its last line open.
        text::print_aside(&format!("\n::{level} {properties}::{}\n", escape(&self.message)));
    }
}

impl SourceLine {
    /// The first line in the user's repository, or else the first.
    pub fn among(frames: &[Frame]) -> Option<Self> {
        let workspace = std::env::var_os("GITHUB_WORKSPACE").map(PathBuf::from).or(std::env::current_dir().ok());
        let sources = || frames.iter().filter_map(Self::of);
        sources().find_map(|source| source.within(workspace.as_deref()?)).or(sources().next())
    }

    fn of(frame: &Frame) -> Option<Self> {
        Some(Self { file: frame.file.clone()?, line: frame.line? })
    }

    /// GitHub knows files by their paths in the repository.
    fn within(self, workspace: &Path) -> Option<Self> {
        let path = Path::new(&self.file);
        let file = if path.is_relative() { path } else { path.strip_prefix(workspace).ok()? };
        Some(Self { file: file.to_string_lossy().into(), line: self.line })
    }
}
