//! What the runs with no fault tell: the points, the time limit, and the flaws that no fault is to blame for.

use super::attempt::{Attempt, Limits, Runner};
use super::verdict::Normal;
use crate::text::{self, count, printable};
use crate::trace::{Frame, Observer, Place, Summary};
use crate::{advice, os, run};
use anyhow::{Result, bail, ensure};
use mofette_trace::Fault;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::time::Duration;

const FIRST_RUN_LIMIT: Duration = Duration::from_secs(600);
const LEAST_LIMIT: Duration = Duration::from_secs(10);
const LEAST_OUTPUT_LIMIT: u64 = 64 << 20;
/// A run with a fault may take so many times as long as one without, and print so many times as much.
const LIMIT_FACTOR: u32 = 10;
/// The options of a fault that say when it strikes, which is the sweep's business.
const TIMING_OPTIONS: [&str; 7] = ["at", "from", "every", "rate", "seed", "times", "dry-run"];

pub struct Plan<'a> {
    /// The points to try, over all shards.
    pub targets: Vec<Target<'a>>,
    /// With those that `--unique` leaves out.
    pub total_points: u64,
    pub is_unique: bool,
    pub normal: Normal,
    pub limits: Limits,
}

pub struct Target<'a> {
    /// As `--each` has it.
    pub fault: &'a str,
    pub number: u64,
}

impl<'a> Plan<'a> {
    pub fn make(runner: &Runner, faults: &'a [String], timeout: Option<Duration>, is_unique: bool) -> Result<Self> {
        faults.iter().try_for_each(|fault| check(runner, fault))?;
        let normal = Normal::default();
        let time = timeout.unwrap_or(LEAST_LIMIT);
        let limits = Limits { time, output_bytes: LEAST_OUTPUT_LIMIT, expects_latecomers: true };
        let first_limits = Limits { time: timeout.unwrap_or(FIRST_RUN_LIMIT), output_bytes: u64::MAX, ..limits };
        let mut plan = Self { targets: Vec::new(), total_points: 0, is_unique, normal, limits };
        for fault in faults {
            let mut census =
                Census { fault, is_unique, points: 0, sites: FxHashSet::default(), chosen: BTreeSet::new() };
            // An outer run judges the program as it is with no fault, and once.
            let traces = if *fault == faults[0] { runner.bench.shared_traces() } else { runner.bench.private_traces() };
            let attempt = runner.run(&format!("{fault}:dry-run"), traces?, first_limits, &mut census)?;
            ensure_unharmed(runner, &attempt)?;
            plan.total_points += census.points;
            plan.targets.extend(census.chosen.into_iter().map(|number| Target { fault, number }));
            plan.normal = Normal::of(&attempt, runner.bench.is_strict());
            plan.limits = Limits {
                time: timeout.unwrap_or(plan.limits.time.max(attempt.time * LIMIT_FACTOR)),
                output_bytes: plan.limits.output_bytes.max(attempt.output_bytes * u64::from(LIMIT_FACTOR)),
                // A daemon that never touches the driver is not waited for at each point.
                expects_latecomers: attempt.stragglers.saw_use || attempt.stragglers.bystanders.is_empty(),
            };
            if faults == ["device-oom"] {
                suggest_resources(&attempt.summary);
            }
        }
        ensure!(!plan.targets.is_empty(), "the program has no point at which {} could strike", faults.join(" or "));
        if plan.normal.has_flaws() {
            let advice = "`mofette run` shows them, and the sweep lists only new ones";
            text::warn(&format!("the program has errors or leaks with no fault; {advice}"));
        }
        Ok(plan)
    }
}

/// Whether a record is of the kind that this fault names.
pub fn is_of(record: &Fault, fault: &str) -> bool {
    // A fault's kind may be written in any case, and with other marks between its words.
    let letters = |name: &str| name.to_ascii_lowercase().replace(|symbol: char| !symbol.is_ascii_alphabetic(), "");
    letters(&record.kind) == letters(fault.split(':').next().unwrap_or(fault))
}

fn check(runner: &Runner, fault: &str) -> Result<()> {
    let mut names = fault.split(':').skip(1).filter_map(|option| option.split('=').next());
    if let Some(option) = names.find(|name| TIMING_OPTIONS.contains(name)) {
        bail!("--each {fault}: leave out `{option}`, since the sweep chooses when the fault strikes");
    }
    runner.bench.check_fault(&format!("{fault}:dry-run"))
}

fn ensure_unharmed(runner: &Runner, attempt: &Attempt) -> Result<()> {
    let flaw = match attempt.status {
        None if !attempt.stragglers.users.is_empty() => Some(format!("{} (see --timeout)", attempt.overrun())),
        None => Some(format!("the program did not end within {:.1} s (see --timeout)", attempt.time.as_secs_f64())),
        Some(status) if !status.success() => Some(format!("the program {}", os::describe(status))),
        Some(_) => attempt.gaps.first().map(|gap| &*gap.text).or(run::unused(&attempt.summary)).map(str::to_owned),
    };
    let Some(flaw) = flaw else { return Ok(()) };
    let mut lines: Vec<_> = attempt.output.last_lines.iter().map(|line| format!("\n  | {line}")).collect();
    lines.extend(attempt.log.iter().map(|log| format!("\n  log: {}", printable(&log.to_string_lossy()))));
    let hints = advice::after_run(&attempt.summary, runner.bench.gpus());
    lines.extend(hints.iter().map(|hint| format!("\n  hint: {hint}")));
    bail!("with no fault, {flaw}{}", lines.concat())
}

/// The default sweep passes over most of a program whose allocator puts many resources into few blocks.
fn suggest_resources(summary: &Summary) {
    let blocks = summary.heaps.iter().flat_map(|heap| &heap.block_maps);
    if let shared @ 1.. = blocks.map(|block| block.pieces.len() as u64).filter(|pieces| *pieces > 1).sum() {
        let advice = "`--each device-oom,resource-oom` fails each of them too";
        text::note(&format!("{} share their blocks, so few calls allocate; {advice}", count(shared, "resource")));
    }
}

/// Counts the points of a dry run, and chooses those to try.
struct Census<'a> {
    fault: &'a str,
    is_unique: bool,
    /// The most in one process.
    points: u64,
    sites: FxHashSet<CallSite>,
    chosen: BTreeSet<u64>,
}

/// One line can make several calls, as when an allocator creates a buffer, allocates, and binds.
#[derive(PartialEq, Eq, Hash)]
struct CallSite {
    call: String,
    object_type: Option<String>,
    frames: Vec<Frame>,
}

impl Census<'_> {
    fn is_new_site(&mut self, fault: &Fault, place: &Place) -> bool {
        let frames = place.frames().to_vec();
        // Without a stack, nothing says that it was tried.
        frames.is_empty()
            || self.sites.insert(CallSite { call: fault.call.clone(), object_type: fault.object_type.clone(), frames })
    }
}

impl Observer for Census<'_> {
    fn fault_point(&mut self, fault: &Fault, place: &Place) {
        if is_of(fault, self.fault) {
            self.points = self.points.max(fault.number);
            if !self.is_unique || self.is_new_site(fault, place) {
                self.chosen.insert(fault.number);
            }
        }
    }
}
