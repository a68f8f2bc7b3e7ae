//! What makes a run fail.

use crate::ci::Case;
use crate::findings::Finding;
use crate::gate::Comparison;
use crate::text::{bytes, count};
use crate::trace::{GROWTH_ID, Group, Holding, LEAK_ID, Place, Summary, Suspect};
use crate::{os, profile};
use anyhow::{Result, bail};
use clap::ValueEnum;
use mofette_trace::Severity;
use std::process::ExitStatus;

const MOST_DETAILS: usize = 100;
/// Of a peak that is over its limit.
const MOST_RESOURCES: usize = 5;

#[derive(clap::Args)]
pub struct Policy {
    /// Fail if a process holds more than this at once, in all heaps or in one: 512MiB, 2=64MiB
    #[arg(long, value_name = "[HEAP=]SIZE", value_parser = limit)]
    max_memory: Vec<Limit>,
    /// Do not fail on these
    #[arg(long, value_name = "CHECK", value_delimiter = ',')]
    allow: Vec<Check>,
    /// Fail on these too; the checks are those of --allow
    #[arg(long, value_name = "CHECK", value_delimiter = ',', hide_possible_values = true)]
    deny: Vec<Check>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Check {
    /// No process created a device on Mofette, probes of OpenGL aside
    Unused,
    /// Validation errors
    Errors,
    /// Objects that outlived their device or instance
    Leaks,
    /// Warnings (allowed by default, but not with --strict)
    Warnings,
    /// Devices that were never destroyed (allowed by default)
    OpenDevices,
    /// Objects that pile up from frame to frame or from test to test (allowed by default)
    Growth,
}

#[derive(Clone, Copy)]
struct Limit {
    heap: Option<u32>,
    bytes: u64,
}

fn limit(text: &str) -> Result<Limit, String> {
    let (heap, size) = text.split_once('=').map_or((None, text), |(heap, size)| (Some(heap), size));
    let heap = heap.map(|heap| heap.trim().parse().map_err(|_| format!("{heap:?} is not the number of a heap")));
    Ok(Limit { heap: heap.transpose()?, bytes: profile::size(size)? })
}

/// All that a run is judged by.
pub struct Evidence<'a> {
    pub status: ExitStatus,
    pub summary: &'a Summary,
    pub comparison: Option<&'a Comparison>,
    /// How many frames to show of a stack.
    pub depth: usize,
}

impl Policy {
    pub fn deny_unless_allowed(&mut self, check: Check) {
        if !self.allow.contains(&check) {
            self.deny.push(check);
        }
    }

    /// The checks that apply. A baseline says which errors and leaks may pass, unless all are denied by name.
    pub fn checks(&self, has_baseline: bool, is_strict: bool) -> Result<Vec<Check>> {
        if let Some(check) = self.allow.iter().find(|check| self.deny.contains(check)) {
            bail!("{} is both allowed and denied", check.name());
        }
        let applies = |check: &Check| match check {
            Check::Warnings if is_strict => !self.allow.contains(check),
            Check::Warnings | Check::OpenDevices | Check::Growth => self.deny.contains(check),
            Check::Errors | Check::Leaks if has_baseline => self.deny.contains(check),
            _ => !self.allow.contains(check),
        };
        Ok(Check::value_variants().iter().copied().filter(applies).collect())
    }

    pub fn judge(&self, checks: &[Check], evidence: &Evidence) -> Vec<Case> {
        let Evidence { status, depth, .. } = *evidence;
        let failure = (!status.success()).then(|| format!("the program {}", os::describe(status)));
        let mut cases = vec![Case::new("exit-status".into(), failure, Vec::new())];
        cases.extend(checks.iter().map(|check| check.judge(evidence)));
        cases.extend(self.max_memory.iter().map(|limit| limit.judge(evidence)));
        let gate = |it: &Comparison| Case::with_findings("baseline".into(), it.failure(), it.findings(), depth);
        cases.extend(evidence.comparison.map(gate));
        cases
    }
}

impl Check {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    /// What fails this check, at the places that `keep` accepts. Only the checks that a test can fail have any.
    pub fn findings(self, summary: &Summary, keep: &dyn Fn(&Place) -> bool) -> Vec<Finding> {
        let messages = |severity| Finding::of_incidents(summary.incidents_of(severity).filter(|it| keep(&it.place)));
        match self {
            Self::Errors => messages(Severity::Error),
            Self::Warnings => messages(Severity::Warning),
            Self::Leaks => Finding::of_groups(summary.leaked.iter().filter(|group| keep(&group.place))),
            Self::Growth => Finding::of_growth(&summary.growth, keep),
            Self::Unused | Self::OpenDevices => Vec::new(),
        }
    }

    /// What a suppression would have to match, for this check to pass.
    pub fn suspects(self, summary: &Summary) -> Vec<Suspect<'_>> {
        let growing = summary.growth.iter().flat_map(|growth| &growth.objects);
        match self {
            Self::Errors => summary.incidents_of(Severity::Error).map(Suspect::of_incident).collect(),
            Self::Warnings => summary.incidents_of(Severity::Warning).map(Suspect::of_incident).collect(),
            Self::Leaks => summary.leaked.iter().map(|group| Suspect::of_group(LEAK_ID, group)).collect(),
            Self::Growth => growing.map(|group| Suspect::of_group(GROWTH_ID, group)).collect(),
            Self::Unused | Self::OpenDevices => Vec::new(),
        }
    }

    fn judge(self, &Evidence { summary, depth, .. }: &Evidence) -> Case {
        let any = |number: u64, noun: &str| (number > 0).then(|| count(number, noun));
        let findings = self.findings(summary, &|_| true);
        let failure = match self {
            Self::Unused => unused(summary).map(str::to_owned),
            Self::Errors => any(summary.count_of(Severity::Error), "error"),
            Self::Warnings => any(summary.count_of(Severity::Warning), "warning"),
            Self::Leaks => any(summary.leaked_objects(), "leaked object"),
            Self::Growth => any(findings.len() as u64, "place").map(|places| format!("growth in {places}")),
            Self::OpenDevices => {
                let failure = any(summary.open_devices, "undestroyed device");
                return Case::new(self.name(), failure, Holding::lines(&summary.held_at_exit, MOST_DETAILS));
            }
        };
        Case::with_findings(self.name(), failure, findings, depth)
    }
}

pub fn unused(summary: &Summary) -> Option<&'static str> {
    match (summary.processes, summary.used_devices()) {
        (0, _) => Some("the program never used Mofette (`mofette doctor` checks the loader)"),
        (_, 0) if summary.probe_devices > 0 => {
            Some("the program created no device on Mofette, but for one of OpenGL (Zink) that did no work")
        }
        (_, 0) => Some("the program loaded Mofette but created no device on it"),
        _ => None,
    }
}

impl Limit {
    fn judge(self, &Evidence { summary, depth, .. }: &Evidence) -> Case {
        let name = self.heap.map_or("max-memory".into(), |index| format!("max-memory:{index}"));
        let place = self.heap.map_or("all heaps".into(), |index| format!("heap {index}"));
        let heaps = summary.heaps.iter().filter(|heap| self.heap.is_none_or(|wanted| heap.index == wanted));
        let Some(fullest) = heaps.max_by_key(|heap| heap.peak_bytes) else {
            let failure = (summary.devices > 0).then(|| format!("--max-memory names {place}, which the GPU lacks"));
            return Case::new(name, failure, Vec::new());
        };
        let peak = if self.heap.is_some() { fullest.peak_bytes } else { summary.peak_bytes };
        let Some(excess @ 1..) = peak.checked_sub(self.bytes) else { return Case::new(name, None, Vec::new()) };
        let over = format!("{} over the limit of {}", bytes(excess), bytes(self.bytes));
        let failure = format!("the peak of {place} is {}, {over}", bytes(peak));
        let largest: Vec<&Group> = fullest.resources_at_peak.iter().take(MOST_RESOURCES).collect();
        let mut case = Case::with_findings(name, Some(failure), Finding::of_resources(largest), depth);
        case.details.splice(..0, Holding::lines(&fullest.at_peak, MOST_DETAILS));
        case
    }
}
