//! Answers the requests of one test runner, from the traces of all its processes.

use super::protocol::{Failure, Phase, Request, Terms, traced_name};
use super::test::{Measure, RunningTest, patterns};
use crate::bench::Traces;
use crate::run::checks::{Check, Evidence};
use crate::run::each_test;
use crate::run::gate::Gate;
use crate::signature::Pattern;
use crate::suppress::Suppressions;
use crate::table::table;
use crate::text::{bytes, printable, shortened};
use crate::trace::{self, Follower};
use anyhow::{Context, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::path::PathBuf;
use std::process::ExitStatus;

/// What the run is judged by.
pub struct Rules<'a> {
    pub traces: &'a Traces,
    pub checks: &'a [Check],
    pub suppressions: &'a Suppressions,
    pub gate: &'a Gate,
    pub depth: usize,
}

pub struct Session<'a> {
    rules: &'a Rules<'a>,
    followers: Vec<Follower<'a>>,
    followed: FxHashSet<PathBuf>,
    /// All that have begun. Here and below, names are those of the trace.
    tests: FxHashMap<String, RunningTest>,
    /// How many workers are in each test. With xdist's `--dist each` they are several, and share its accounts.
    workers: FxHashMap<String, usize>,
    appetites: Vec<Appetite>,
    pub told: FxHashSet<String>,
}

/// The peaks of a test that has ended.
struct Appetite {
    test: String,
    bound: u64,
    allocated: u64,
}

impl<'a> Session<'a> {
    pub fn new(rules: &'a Rules<'a>) -> Self {
        Self {
            rules,
            followers: Vec::new(),
            followed: FxHashSet::default(),
            tests: FxHashMap::default(),
            workers: FxHashMap::default(),
            appetites: Vec::new(),
            told: FxHashSet::default(),
        }
    }

    pub fn answer(&mut self, request: Request) -> Result<Value> {
        match request {
            Request::Begin { test, terms } => self.begin(&test, &terms).map(|()| json!({})),
            Request::Look { test } => self.look(&traced_name(&test)),
            Request::Judge { test, after } => Ok(json!({ "failure": self.judge(traced_name(&test), after)? })),
            Request::Excuse { test } => {
                self.rules.suppressions.by_test.add(&traced_name(&test), [Pattern::new("*")]);
                Ok(json!({}))
            }
            Request::End { top } => Ok(json!({ "failures": self.late_failures()?, "hungriest": self.hungriest(top) })),
        }
    }

    fn catch_up(&mut self) -> Result<()> {
        for file in self.rules.traces.files() {
            if self.followed.insert(file.clone()) {
                self.followers.push(Follower::new(file, self.rules.suppressions));
            }
        }
        self.followers.iter_mut().try_for_each(Follower::catch_up)
    }

    fn begin(&mut self, full_name: &str, terms: &Terms) -> Result<()> {
        let test = traced_name(full_name);
        let running = RunningTest::new(full_name, terms)?;
        let excused = patterns(&terms.expected)?.into_iter().chain(patterns(&terms.allowed)?);
        self.rules.suppressions.by_test.add(&test, excused);
        *self.workers.entry(test.clone()).or_default() += 1;
        self.tests.insert(test, running);
        Ok(())
    }

    fn look(&mut self, test: &str) -> Result<Value> {
        self.catch_up()?;
        let accounts = || self.followers.iter().filter_map(|follower| follower.account(test));
        Ok(json!({
            "peak_bound_bytes": Measure::Bound.peak(test, &self.followers),
            "peak_allocated_bytes": Measure::Allocated.peak(test, &self.followers),
            "records": Vec::from_iter(accounts().flat_map(|account| &account.records)),
            "records_left_out": accounts().map(|account| account.records_left_out).sum::<u64>(),
        }))
    }

    fn judge(&mut self, test: String, after: Phase) -> Result<Option<Failure>> {
        self.catch_up()?;
        let running = self.tests.get_mut(&test).with_context(|| format!("the test {test:?} has not begun"))?;
        let failure = running.judge(after, self.rules.checks, &self.followers, self.rules.depth);
        self.told.extend(failure.is_some().then(|| test.clone()));
        let workers = self.workers.entry(test.clone()).or_default();
        *workers = workers.saturating_sub(usize::from(after == Phase::Teardown));
        if *workers == 0 {
            let bound = Measure::Bound.peak(&test, &self.followers);
            let allocated = Measure::Allocated.peak(&test, &self.followers);
            self.followers.iter_mut().for_each(|follower| follower.close_account(&test));
            self.appetites.push(Appetite { test, bound, allocated });
        }
        Ok(failure)
    }

    /// Growth, the leaks of a device that many tests shared, and what is new since a baseline.
    fn late_failures(&mut self) -> Result<Vec<Failure>> {
        let Rules { traces, checks, suppressions, gate, depth } = *self.rules;
        self.followers.clear();
        self.followed.clear();
        let summary = trace::summarise(&traces.files(), &mut (), suppressions)?;
        let comparison = gate.compare(gate.load()?.as_ref(), &summary)?;
        let evidence =
            Evidence { status: ExitStatus::default(), summary: &summary, comparison: comparison.as_ref(), depth };
        let names = FxHashMap::from_iter(self.tests.keys().map(|test| (printable(test), test)));
        let mut failures = Vec::new();
        for case in each_test::cases(checks, &evidence) {
            if let Some(headline) = case.failure
                && let Some(&test) = names.get(&case.name)
                && self.told.insert(test.clone())
            {
                failures.push(Failure { test: self.tests[test].full_name.clone(), headline, details: case.details });
            }
        }
        Ok(failures)
    }

    fn hungriest(&mut self, top: usize) -> String {
        self.appetites.retain(|it| it.bound > 0 || it.allocated > 0);
        self.appetites.sort_by_cached_key(|it| (Reverse((it.bound, it.allocated)), it.test.clone()));
        let row = |it: &Appetite| [bytes(it.bound), bytes(it.allocated), shortened(&it.test, 160)];
        let rows = table([">bound", ">allocated", "test"], self.appetites.iter().take(top).map(row));
        anstream::adapter::strip_str(&rows).to_string()
    }
}
