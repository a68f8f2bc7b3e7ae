//! What makes a run fail.

use crate::ci::Case;
use crate::text::{bytes, count, shortened};
use crate::trace::{Holding, Summary};
use crate::{os, profile};
use anyhow::{Result, bail};
use clap::ValueEnum;
use mofette_trace::Severity;
use std::process::ExitStatus;

const MOST_DETAILS: usize = 100;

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
enum Check {
    /// No process created a device on Mofette
    Unused,
    /// Validation errors
    Errors,
    /// Objects that outlived their device or instance
    Leaks,
    /// Warnings (allowed by default)
    Warnings,
    /// Devices that were never destroyed (allowed by default)
    OpenDevices,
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

impl Policy {
    pub fn check(&self) -> Result<()> {
        if let Some(check) = self.allow.iter().find(|check| self.deny.contains(check)) {
            bail!("{} is both allowed and denied", check.name());
        }
        Ok(())
    }

    pub fn judge(&self, status: ExitStatus, summary: &Summary) -> Vec<Case> {
        let failure = (!status.success()).then(|| format!("the program {}", os::describe(status)));
        let mut cases = vec![Case::new("exit-status".into(), failure, Vec::new())];
        let applies = |check: &&Check| match check {
            Check::Warnings | Check::OpenDevices => self.deny.contains(check),
            _ => !self.allow.contains(check),
        };
        cases.extend(Check::value_variants().iter().filter(applies).map(|check| check.judge(summary)));
        cases.extend(self.max_memory.iter().map(|limit| limit.judge(summary)));
        cases
    }
}

impl Check {
    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    fn judge(self, summary: &Summary) -> Case {
        let any = |number: u64, noun: &str| (number > 0).then(|| count(number, noun));
        let messages = |severity, noun| {
            let groups = summary.messages_of(severity).take(MOST_DETAILS);
            let lines = groups.map(|group| {
                format!("{}, {}: {}", shortened(&group.id, 120), count(group.count, "time"), group.sentence())
            });
            (any(summary.count_of(severity), noun), lines.collect())
        };
        let (failure, details) = match self {
            Self::Unused => (unused(summary).map(str::to_owned), Vec::new()),
            Self::Errors => messages(Severity::Error, "error"),
            Self::Warnings => messages(Severity::Warning, "warning"),
            Self::Leaks => (any(summary.leaked_objects(), "leaked object"), lines(&summary.leaks)),
            Self::OpenDevices => (any(summary.open_devices, "undestroyed device"), lines(&summary.held_at_exit)),
        };
        Case::new(self.name(), failure, details)
    }
}

pub fn unused(summary: &Summary) -> Option<&'static str> {
    match (summary.processes, summary.devices) {
        (0, _) => Some("the program never used Mofette (`mofette doctor` checks the loader)"),
        (_, 0) => Some("the program loaded Mofette but created no device on it"),
        _ => None,
    }
}

impl Limit {
    fn judge(self, summary: &Summary) -> Case {
        let heaps = summary.heaps.iter().filter(|heap| self.heap.is_none_or(|wanted| heap.index == wanted));
        let fullest = heaps.max_by_key(|heap| heap.peak_bytes);
        let (name, place, peak) = match self.heap {
            Some(index) => {
                (format!("max-memory:{index}"), format!("heap {index}"), fullest.map_or(0, |heap| heap.peak_bytes))
            }
            None => ("max-memory".into(), "all heaps".into(), summary.peak_bytes),
        };
        if fullest.is_none() && summary.devices > 0 {
            return Case::new(name, Some(format!("--max-memory names {place}, which the GPU lacks")), Vec::new());
        }
        let failure = peak.checked_sub(self.bytes).filter(|excess| *excess > 0).map(|excess| {
            format!("the peak of {place} is {}, {} over the limit of {}", bytes(peak), bytes(excess), bytes(self.bytes))
        });
        Case::new(name, failure, fullest.map(|heap| lines(&heap.at_peak)).unwrap_or_default())
    }
}

fn lines(holdings: &[Holding]) -> Vec<String> {
    Holding::lines(holdings, MOST_DETAILS)
}
