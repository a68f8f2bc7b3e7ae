//! Which scopes to mark below a chart: a lane for each kind, with stretches that are wide enough to see.

use crate::text::{count, shortened};
use crate::trace::{ScopeKind, Summary, Time};
use std::cmp::Reverse;
use std::ops::Range;

/// A stretch shorter than this part of the run shares a box with its neighbours.
const FINEST_PART: u64 = 120;

pub struct Lane {
    pub title: String,
    /// In order of time. They do not overlap.
    pub stretches: Vec<Stretch>,
}

pub struct Stretch {
    pub times: Range<Time>,
    /// Printable.
    pub name: String,
}

/// A scope, or a run of frames, while it was open.
struct Opening<'a> {
    times: Range<Time>,
    name: &'a str,
    count: u64,
}

pub fn of(summary: &Summary) -> Vec<Lane> {
    let kinds = [ScopeKind::Process, ScopeKind::Test, ScopeKind::Named, ScopeKind::Frame, ScopeKind::Label];
    let kinds = kinds.into_iter().filter(|kind| *kind != ScopeKind::Process || summary.processes > 1);
    let lanes = kinds.map(|kind| Lane { title: kind.plural(), stretches: stretches(summary, kind) });
    lanes.filter(|lane| !lane.stretches.is_empty()).collect()
}

fn stretches(summary: &Summary, kind: ScopeKind) -> Vec<Stretch> {
    let scopes = || summary.scopes.iter().filter(|scope| scope.kind == kind);
    // The scopes cover the whole run, but cannot tell when one that opened several times was closed.
    let openings: Vec<_> = if kind == ScopeKind::Frame || scopes().all(|scope| scope.times == 1) {
        scopes().map(|it| Opening { times: it.times_open.clone(), name: &it.name, count: it.times }).collect()
    } else {
        let spans = summary.spans.iter().filter(|span| span.kind == kind);
        spans.map(|span| Opening { times: span.times.clone(), name: &span.name, count: 1 }).collect()
    };
    let known: u64 = openings.iter().map(|opening| opening.count).sum();
    let unknown = scopes().map(|scope| scope.times).sum::<u64>().saturating_sub(known);
    let mut stretches = joined(&outermost(openings), summary.duration / FINEST_PART, kind.noun());
    if unknown > 0 {
        let start = stretches.last().map_or(0, |last| last.times.end);
        let end = scopes().map(|scope| scope.times_open.end).fold(start, Time::max);
        stretches.push(Stretch { times: start..end, name: count(unknown, &format!("more {}", kind.noun())) });
    }
    stretches
}

/// Leaves out those within others, and cuts those that overlap.
fn outermost(mut openings: Vec<Opening>) -> Vec<Opening> {
    openings.sort_by_key(|opening| (opening.times.start, Reverse(opening.times.end)));
    let mut covered_to = 0;
    openings.retain_mut(|opening| {
        opening.times.start = opening.times.start.max(covered_to);
        covered_to = covered_to.max(opening.times.end);
        !opening.times.is_empty()
    });
    openings
}

fn joined(mut openings: &[Opening], least_length: Time, noun: &str) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    while let [first, later @ ..] = openings {
        let is_near = |opening: &&Opening| opening.times.end - first.times.start <= 2 * least_length;
        let (run, rest) = openings.split_at(1 + later.iter().take_while(is_near).count());
        let last = &run[run.len() - 1];
        let mut name = shortened(first.name, 160);
        if run.len() > 1 {
            let total = count(run.iter().map(|opening| opening.count).sum(), noun);
            name = format!("{total}, from {name} to {}", shortened(last.name, 160));
        }
        stretches.push(Stretch { times: first.times.start..last.times.end, name });
        openings = rest;
    }
    stretches
}
