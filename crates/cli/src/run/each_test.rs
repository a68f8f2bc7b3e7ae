//! A verdict on each test of a run.

use super::checks::{Check, Evidence};
use crate::ci::Case;
use crate::findings::Finding;
use crate::gate::Comparison;
use crate::text::printable;
use crate::trace::{Place, Scope, ScopeKind, Situation};
use rustc_hash::FxHashSet;

/// A test of one process, or what a process does outside its tests.
type Part<'a> = (u64, Option<&'a str>);

fn part(situation: &Situation) -> Part<'_> {
    (situation.process.number, situation.test.as_deref())
}

/// One case for each test. Of several processes, as CTest starts them, each that has no tests counts as one.
pub fn cases(checks: &[Check], evidence: &Evidence) -> Vec<Case> {
    let Evidence { summary, depth, .. } = *evidence;
    let since_baseline = evidence.comparison.map(Comparison::findings).unwrap_or_default();
    let all: Vec<_> = checks.iter().flat_map(|check| check.findings(summary, &|_| true)).collect();
    let situations = all.iter().chain(&since_baseline).flat_map(|finding| &finding.situations);
    let failed: FxHashSet<_> = situations.map(|situation| part(situation)).collect();

    let of_kind = |kind| summary.scopes.iter().filter(move |scope| scope.kind == kind);
    let with_tests: FxHashSet<_> = of_kind(ScopeKind::Test).map(|test| test.process.number).collect();
    let is_a_test = |process: &&Scope| summary.processes > 1 && !with_tests.contains(&process.process.number);
    let judge = |scope: &Scope| {
        let wanted = (scope.process.number, (scope.kind == ScopeKind::Test).then_some(&*scope.name));
        let mut causes: Vec<(String, Vec<Finding>)> = Vec::new();
        if failed.contains(&wanted) {
            let is_within = |place: &Place| part(&place.situation) == wanted;
            let has_part = |finding: &&Finding| finding.situations.iter().any(|situation| part(situation) == wanted);
            causes.extend(checks.iter().map(|check| (check.name(), check.findings(summary, &is_within))));
            causes.push(("baseline".into(), since_baseline.iter().filter(has_part).cloned().collect()));
            causes.retain(|(_, findings)| !findings.is_empty());
        }
        let firsts: Vec<_> = causes.iter().map(|(check, found)| format!("{check}: {}", found[0].headline())).collect();
        let failure = (!firsts.is_empty()).then(|| firsts.join("; "));
        let findings = causes.into_iter().flat_map(|(_, findings)| findings).collect();
        let mut case = Case::with_findings(printable(&scope.name), failure, findings, depth);
        // pytest's ids start with the file.
        let file = scope.name.split_once("::").filter(|_| scope.kind == ScopeKind::Test);
        case.class = file.map(|(file, _)| printable(file));
        case
    };
    of_kind(ScopeKind::Test).chain(of_kind(ScopeKind::Process).filter(is_a_test)).map(judge).collect()
}
