//! The result of a sweep. Its serialised form is the JSON output.

use super::cluster::Cluster;
use super::plan::Plan;
use super::point::Point;
use super::symptom::Kind;
use crate::ci::{Annotation, Case, MOST_ANNOTATIONS};
use crate::text::{self, BAD, DOUBTFUL, GOOD, HEADING, count, number, styled};
use anyhow::Result;
use serde::Serialize;

/// Further problems get only their titles and first lines.
const MOST_DETAILED: usize = 10;
const MOST_LISTED: usize = 50;

#[derive(Serialize)]
pub struct Outcome {
    pub passed: bool,
    /// Over all shards.
    total_points: u64,
    /// How many of those `--unique` chose.
    unique_points: Option<usize>,
    points: Vec<Point>,
    #[serde(rename = "problems")]
    clusters: Vec<Cluster>,
    /// Of stacks.
    #[serde(skip)]
    depth: usize,
}

impl Outcome {
    /// `planned` is how many points there should be.
    pub fn new(plan: &Plan, planned: usize, points: Vec<Point>, depth: usize) -> Self {
        Self {
            passed: points.len() == planned && !points.iter().any(Point::has_failed),
            total_points: plan.total_points,
            unique_points: plan.is_unique.then_some(plan.targets.len()),
            clusters: Cluster::all_of(&points),
            points,
            depth,
        }
    }

    /// Whether every point was tried.
    pub fn is_whole(&self) -> bool {
        self.points.len() as u64 == self.total_points
    }

    pub fn cases(&self) -> Vec<Case> {
        self.points.iter().map(|point| point.case(self.depth)).collect()
    }

    pub fn annotate(&self) {
        for cluster in self.clusters.iter().take(MOST_ANNOTATIONS) {
            let source = self.points[cluster.example].source(&cluster.symptoms);
            let message = cluster.lines(&self.points, self.depth).join("\n");
            Annotation { source, message }.print("error", &format!("mofette: {}", cluster.title(&self.points)));
        }
        if let Some(message) = self.unchecked() {
            Annotation { source: None, message }.print("warning", "mofette: sweep");
        }
    }

    pub fn print(&self, json: bool) -> Result<()> {
        if let missed @ 1.. = self.count(|point| point.struck.is_none()) {
            text::warn(&format!("{} not reached: the program's calls differ from run to run", count(missed, "point")));
        }
        if json { text::print_json("sweep", self) } else { text::print(&self.to_text()) }
    }

    fn count(&self, applies: impl Fn(&Point) -> bool) -> u64 {
        self.points.iter().filter(|point| applies(point)).count() as u64
    }

    /// A run that crashed or hung has failed anyway.
    fn unchecked(&self) -> Option<String> {
        let points = self.count(|point| !point.leaks_checked && !point.has(Kind::Crashed) && !point.has(Kind::Hung));
        let reason = "the program ended without destroying its device";
        (points > 0).then(|| format!("leaks could not be checked at {}: {reason}", count(points, "point")))
    }

    fn to_text(&self) -> String {
        let mut text = String::new();
        for (position, cluster) in self.clusters.iter().take(MOST_LISTED).enumerate() {
            let mut lines = cluster.lines(&self.points, self.depth);
            if position >= MOST_DETAILED {
                lines.truncate(2);
            }
            text += &format!("{}\n  {}\n\n", styled(HEADING, cluster.title(&self.points)), lines.join("\n  "));
        }
        if let more @ 1.. = self.clusters.len().saturating_sub(MOST_LISTED) {
            text += &format!("and {}, which --json lists\n\n", count(more as u64, "more problem"));
        }
        text.extend(self.unchecked().map(|note| format!("{}: {note}\n", styled(DOUBTFUL, "note"))));
        if !self.clusters.is_empty() {
            let failed = count(self.count(Point::has_failed), "point");
            text += &format!("{failed}, {}\n", count(self.clusters.len() as u64, "problem"));
        }
        text + &self.verdict()
    }

    fn verdict(&self) -> String {
        let mut tried = count(self.total_points, "point");
        if !self.is_whole() {
            tried = format!("{} of {tried}", number(self.points.len() as u64));
        }
        if self.unique_points.is_some() {
            tried += ", one for each call site";
        }
        let mut tallies = vec![format!("{} handled", number(self.count(|point| !point.has_failed())))];
        for kind in Kind::ALL {
            if let points @ 1.. = self.count(|point| point.has(kind)) {
                tallies.push(format!("{} {}", number(points), kind.words()));
            }
        }
        let verdict = if self.passed { styled(GOOD, "passed") } else { styled(BAD, "failed") };
        format!("{verdict}: tried {tried}: {}\n", tallies.join(", "))
    }
}
