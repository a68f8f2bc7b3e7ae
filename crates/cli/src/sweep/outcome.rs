//! The result of a sweep.

use super::verdict::{Kind, Problem};
use crate::ci::Case;
use crate::text::{self, BAD, GOOD, HEADING, count, number, printable, styled};
use anyhow::Result;
use mofette_trace::Fault;
use serde::Serialize;

#[derive(Serialize)]
pub struct Point {
    /// Printable.
    #[serde(skip)]
    pub title: String,
    /// As `--faults` takes it.
    pub fault: String,
    /// `None` if this run never got as far as the run with no fault.
    pub struck: Option<Fault>,
    /// `None` if the time ran out.
    pub status: Option<u8>,
    pub problems: Vec<Problem>,
    pub last_output: Vec<String>,
    pub reproduce: String,
}

impl Point {
    fn details(&self) -> Vec<String> {
        let problems = self.problems.iter().map(|problem| problem.text.clone());
        let output = self.last_output.iter().map(|line| format!("| {line}"));
        problems.chain(output).chain([format!("$ {}", printable(&self.reproduce))]).collect()
    }
}

#[derive(Serialize)]
pub struct Outcome {
    pub passed: bool,
    /// Over all shards.
    total_points: usize,
    points: Vec<Point>,
}

impl Outcome {
    pub fn new(total_points: usize, planned: usize, points: Vec<Point>) -> Self {
        Self {
            passed: points.len() == planned && points.iter().all(|point| point.problems.is_empty()),
            total_points,
            points,
        }
    }

    pub fn cases(&self) -> Vec<Case> {
        let case = |point: &Point| {
            let failure = point.problems.first().map(|_| format!("the program failed after {}", point.title));
            Case::new(printable(&point.fault), failure, point.details())
        };
        self.points.iter().map(case).collect()
    }

    pub fn print(&self, json: bool) -> Result<()> {
        if let missed @ 1.. = self.points.iter().filter(|point| point.struck.is_none()).count() {
            text::warn(&format!(
                "{} not reached: the program's calls differ from run to run",
                count(missed as u64, "point")
            ));
        }
        if json { text::print_json("sweep", self) } else { text::print(&self.to_text()) }
    }

    fn to_text(&self) -> String {
        let failed: Vec<_> = self.points.iter().filter(|point| !point.problems.is_empty()).collect();
        let mut text = String::new();
        for point in &failed {
            text += &format!("{}\n  {}\n\n", styled(HEADING, &point.title), point.details().join("\n  "));
        }
        let mut tried = count(self.total_points as u64, "point");
        if self.points.len() < self.total_points {
            tried = format!("{} of {tried}", number(self.points.len() as u64));
        }
        let kinds = [
            (Kind::Crashed, "crashed"),
            (Kind::Hung, "hung"),
            (Kind::Leaked, "leaked"),
            (Kind::Misused, "misused the API"),
            (Kind::BadStatus, "ended with another status"),
        ];
        let tallies = kinds.into_iter().filter_map(|(kind, words)| {
            let points =
                failed.iter().filter(|point| point.problems.iter().any(|problem| problem.kind == kind)).count();
            (points > 0).then(|| format!(", {points} {words}"))
        });
        let verdict = if self.passed { styled(GOOD, "passed") } else { styled(BAD, "failed") };
        let handled = number((self.points.len() - failed.len()) as u64);
        format!("{text}{verdict}: tried {tried}: {handled} handled{}\n", tallies.collect::<String>())
    }
}
