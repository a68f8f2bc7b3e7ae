//! What became of one point.

use super::symptom::{Kind, Symptom, stack_lines};
use super::verdict::Problem;
use crate::ci::{Case, SourceLine};
use crate::text::{count, printable, shortened};
use crate::trace::Frame;
use mofette_trace::Fault;
use serde::Serialize;

const MOST_SYMPTOMS: usize = 4;

#[derive(Serialize)]
pub struct Point {
    /// Printable.
    #[serde(skip)]
    pub title: String,
    /// The fault of `--each` that it is a point of.
    #[serde(skip)]
    pub series: String,
    #[serde(skip)]
    pub number: u64,
    /// As `--faults` takes it.
    pub fault: String,
    /// `None` if this run never got as far as the run with no fault.
    pub struck: Option<Fault>,
    /// Of the call that failed.
    pub stack: Vec<Frame>,
    pub test: Option<String>,
    /// `None` if the time ran out.
    pub status: Option<u8>,
    /// False if a device was never destroyed.
    pub leaks_checked: bool,
    pub problems: Vec<Problem>,
    #[serde(skip)]
    pub symptoms: Vec<Symptom>,
    pub last_output: Vec<String>,
    pub log: Option<String>,
    pub reproduce: String,
}

impl Point {
    pub fn has_failed(&self) -> bool {
        !self.problems.is_empty()
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.problems.iter().any(|problem| problem.kind == kind)
    }

    /// Printable lines on some of its symptoms, the call that failed, and the ways to see more.
    pub fn lines(&self, symptoms: &[Symptom], depth: usize) -> Vec<String> {
        let mut lines: Vec<_> = symptoms.iter().take(MOST_SYMPTOMS).flat_map(|it| it.lines(depth)).collect();
        if let more @ 1.. = symptoms.len().saturating_sub(MOST_SYMPTOMS) {
            lines.push(format!("and at {}", count(more as u64, "more place")));
        }
        let test = self.test.as_ref().map(|test| format!(", in {}", shortened(test, 160)));
        lines.push(format!("after {}{}", self.title, test.unwrap_or_default()));
        lines.extend(stack_lines(&self.stack, depth));
        // What follows the last words is a backtrace, or they themselves.
        if symptoms.iter().all(|symptom| symptom.last_words.is_none()) {
            lines.extend(self.last_output.iter().map(|line| format!("| {line}")));
        }
        lines.extend(self.log.iter().map(|log| format!("log: {}", printable(log))));
        lines.push(format!("$ {}", printable(&self.reproduce)));
        lines
    }

    /// Where to look for the cause of some of its symptoms: at the first, or else at the call that failed.
    pub fn source(&self, symptoms: &[Symptom]) -> Option<SourceLine> {
        let own = symptoms.first().map_or(&[][..], |symptom| &symptom.stack);
        SourceLine::among(&[own, &self.stack].concat())
    }

    pub fn case(&self, depth: usize) -> Case {
        let failure = self.has_failed().then(|| format!("the program failed after {}", self.title));
        let mut case = Case::new(printable(&self.fault), failure, self.lines(&self.symptoms, depth));
        case.source = self.source(&self.symptoms);
        case
    }
}
