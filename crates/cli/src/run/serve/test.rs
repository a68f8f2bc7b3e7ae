//! One test while it runs: what it has declared, and the verdict on what it has done so far.

use super::protocol::{Failure, Phase, Terms, traced_name};
use crate::findings::Finding;
use crate::run::checks::Check;
use crate::signature::Pattern;
use crate::text::{bytes, count, shortened};
use crate::trace::{Account, Follower, Frame, GROWTH_ID, Holdings, LEAK_ID, Place};
use crate::{ids, profile};
use anyhow::{Result, anyhow, bail, ensure};
use rustc_hash::FxHashSet;

/// Of a peak that is over its limit.
const MOST_RESOURCES: usize = 5;
const MOST_FINDINGS: usize = 20;

pub struct RunningTest {
    pub full_name: String,
    /// In the trace.
    name: String,
    expected: Vec<Pattern>,
    limits: Vec<(Measure, u64)>,
    /// The title and stack of each finding that it has been told of.
    told: FxHashSet<(String, Vec<Frame>)>,
}

#[derive(Clone, Copy)]
pub enum Measure {
    Bound,
    Allocated,
}

/// One reason to fail.
struct Cause {
    headline: String,
    findings: Vec<Finding>,
}

impl Measure {
    /// The holdings of the test's hungriest process.
    fn fullest<'a, 'b>(self, test: &str, followers: &'a [Follower<'b>]) -> Option<(&'a Follower<'b>, &'a Holdings)> {
        let holdings = |follower: &'a Follower<'b>| Some((follower, self.of(follower.account(test)?)));
        followers.iter().filter_map(holdings).max_by_key(|(_, holdings)| holdings.peak_bytes)
    }

    pub fn peak(self, test: &str, followers: &[Follower]) -> u64 {
        self.fullest(test, followers).map_or(0, |(_, holdings)| holdings.peak_bytes)
    }

    fn of(self, account: &Account) -> &Holdings {
        match self {
            Self::Bound => &account.bound,
            Self::Allocated => &account.allocated,
        }
    }

    fn subject(self) -> &'static str {
        match self {
            Self::Bound => "the test's buffers and images",
            Self::Allocated => "the blocks that the test allocated",
        }
    }
}

/// An id that Mofette does not have would excuse nothing, or never come up.
pub fn patterns(given: &[String]) -> Result<Vec<Pattern>> {
    let patterns = Vec::from_iter(given.iter().map(|id| Pattern::new(id.trim())));
    match patterns.iter().find_map(ids::check_suppressed) {
        Some(complaint) => bail!(complaint),
        None => Ok(patterns),
    }
}

impl RunningTest {
    pub fn new(full_name: &str, terms: &Terms) -> Result<Self> {
        let expected = patterns(&terms.expected)?;
        let is_no_message = |id: &Pattern| [LEAK_ID, GROWTH_ID].contains(&id.text());
        ensure!(!expected.iter().any(is_no_message), "a leak or growth can be allowed, but not expected");
        let mut limits = Vec::new();
        for (measure, size) in [(Measure::Bound, &terms.most_bound), (Measure::Allocated, &terms.most_allocated)] {
            let size = size.as_deref().map(profile::size).transpose().map_err(|cause| anyhow!(cause))?;
            limits.extend(size.map(|size| (measure, size)));
        }
        let name = traced_name(full_name);
        Ok(Self { full_name: full_name.into(), name, expected, limits, told: FxHashSet::default() })
    }

    pub fn judge(&mut self, after: Phase, checks: &[Check], followers: &[Follower], depth: usize) -> Option<Failure> {
        // pytest would count a pass and an error for a leak that a fixture's end shows.
        // The last request fails the test.
        let due = checks.iter().filter(|check| after != Phase::Teardown || **check != Check::Leaks);
        let mut causes = Vec::from_iter(due.filter_map(|check| self.new_findings(*check, followers)));
        if after != Phase::Teardown {
            causes.extend(self.limits.iter().filter_map(|(measure, limit)| self.excess(*measure, *limit, followers)));
        }
        if after == Phase::Body {
            causes.extend(self.expected.iter().filter_map(|id| self.absence(id, followers)));
        }
        let findings = Vec::from_iter(causes.iter().flat_map(|cause| &cause.findings));
        let mut details = Vec::from_iter(findings.iter().take(MOST_FINDINGS).flat_map(|finding| finding.lines(depth)));
        if let more @ 1.. = findings.len().saturating_sub(MOST_FINDINGS) {
            details.push(format!("and {}", count(more as u64, "more finding")));
        }
        let headline = causes.into_iter().map(|cause| cause.headline).reduce(|all, next| all + "; " + &next)?;
        Some(Failure { test: self.full_name.clone(), headline, details })
    }

    fn new_findings(&mut self, check: Check, followers: &[Follower]) -> Option<Cause> {
        let is_within = |place: &Place| place.situation.test.as_deref() == Some(&self.name);
        let mut findings = Vec::from_iter(followers.iter().flat_map(|it| check.findings(it.summary(), &is_within)));
        findings.retain(|finding| self.told.insert((finding.title.clone(), finding.place.frames().to_vec())));
        Some(Cause { headline: format!("{}: {}", check.name(), findings.first()?.headline()), findings })
    }

    fn excess(&self, measure: Measure, limit: u64, followers: &[Follower]) -> Option<Cause> {
        let (follower, holdings) = measure.fullest(&self.name, followers)?;
        let excess = holdings.peak_bytes.checked_sub(limit).filter(|excess| *excess > 0)?;
        let mut findings = Finding::of_resources(&follower.at_peak(holdings));
        findings.truncate(MOST_RESOURCES);
        let over = format!("{} over the limit of {}", bytes(excess), bytes(limit));
        Some(Cause { headline: format!("{} took {}, {over}", measure.subject(), bytes(holdings.peak_bytes)), findings })
    }

    fn absence(&self, expected: &Pattern, followers: &[Follower]) -> Option<Cause> {
        let mut heard = followers.iter().filter_map(|follower| follower.account(&self.name)).flat_map(|it| &it.heard);
        let headline = format!("the expected message {} did not come up", shortened(expected.text(), 120));
        (!heard.any(|id| ids::matches(expected, id))).then_some(Cause { headline, findings: Vec::new() })
    }
}
