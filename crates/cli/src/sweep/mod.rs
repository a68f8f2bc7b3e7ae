//! `mofette sweep`

mod attempt;
mod outcome;
mod verdict;

use crate::bench::{self, Bench};
use crate::ci::{Case, Junit};
use crate::text::{self, count, printable, shell_words};
use crate::{os, run, trace};
use anyhow::{Result, bail, ensure};
use attempt::Attempt;
use indicatif::{ProgressBar, ProgressStyle};
use outcome::{Outcome, Point};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use verdict::Normal;

const EXAMPLES: &str = "\
Examples:
  mofette sweep -- ./app
  mofette sweep --each device-oom,host-oom,device-lost --timeout 30 -- ./app --frames 3
  mofette sweep --each device-oom:object=VkDeviceMemory --shard 2/4 --junit sweep.xml -- ./app

The program may give up when a fault strikes, with any status. It may not crash, hang, leak or misuse the API.";

const FIRST_RUN_LIMIT: Duration = Duration::from_secs(600);
const LEAST_LIMIT: Duration = Duration::from_secs(10);
/// The options of a fault that say when it strikes, which is the sweep's business.
const TIMING_OPTIONS: [&str; 7] = ["at", "from", "every", "rate", "seed", "times", "dry-run"];

/// Fail each allocation of a program in turn, and list where it crashes, hangs, leaks or misuses the API
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Sweep {
    /// The faults to sweep, such as host-oom, map-failed, device-lost or device-oom:heap=0
    #[arg(long, value_name = "FAULT", value_delimiter = ',', default_value = "device-oom")]
    each: Vec<String>,
    /// Fail from each point on, and not just once
    #[arg(long)]
    persistent: bool,
    #[command(flatten)]
    bench: bench::Options,
    /// Runs at once [default: one for each CPU]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The time limit of a run [default: ten times what it takes with no fault, and at least 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Try only the Ith of N equal parts of the points
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = shard)]
    shard: (usize, usize),
    /// Accept only 0 and these exit statuses [default: all but those of a crash or a Rust panic]
    #[arg(long, value_name = "STATUS", value_delimiter = ',')]
    accept_status: Vec<u8>,
    /// Write each point to this file as a JUnit test case
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM", value_hint = clap::ValueHint::CommandWithArguments)]
    program: Vec<OsString>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds =
        text.trim().trim_end_matches('s').parse().ok().and_then(|value| Duration::try_from_secs_f64(value).ok());
    seconds.filter(|time| !time.is_zero()).ok_or("expected a positive number of seconds")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    match text.split_once('/').map(|(part, parts)| (part.trim().parse(), parts.trim().parse())) {
        Some((Ok(part @ 1..), Ok(parts))) if part <= parts => Ok((part, parts)),
        _ => Err("expected I/N, such as 1/4, with I from 1 to N"),
    }
}

/// What the runs with no fault tell.
struct Plan<'a> {
    points: Vec<(&'a str, u64)>,
    normal: Normal,
    limit: Duration,
}

impl Sweep {
    pub fn execute(self, json: bool) -> Result<u8> {
        let bench = Bench::new(&self.bench)?;
        let junit = Junit::create(self.junit.as_deref())?;
        os::forbid_core_dumps();
        let outcome = self.plan(&bench).and_then(|plan| self.try_all(&bench, &plan));
        if let Some(signal) = os::interruption() {
            text::warn("interrupted, so the sweep is incomplete");
            outcome.map_or(Ok(()), |outcome| outcome.print(json))?;
            return Ok(128 + signal as u8);
        }
        let outcome = outcome?;
        let cases = outcome.cases();
        junit.write("mofette sweep", &cases)?;
        cases.iter().for_each(Case::annotate);
        outcome.print(json)?;
        Ok(u8::from(!outcome.passed))
    }

    fn plan(&self, bench: &Bench) -> Result<Plan<'_>> {
        for fault in &self.each {
            let mut names = fault.split(':').skip(1).filter_map(|option| option.split('=').next());
            if let Some(option) = names.find(|name| TIMING_OPTIONS.contains(name)) {
                bail!("--each {fault}: leave out `{option}`, since the sweep chooses when the fault strikes");
            }
            bench.check_fault(&format!("{fault}:dry-run"))?;
        }
        let mut plan = Plan { points: Vec::new(), normal: Normal::default(), limit: LEAST_LIMIT };
        for fault in &self.each {
            let attempt = self.run_unharmed(bench, fault)?;
            plan.points.extend((1..=attempt.summary.fault_points).map(|number| (fault.as_str(), number)));
            plan.normal = Normal::of(&attempt.summary);
            plan.limit = self.timeout.unwrap_or(plan.limit.max(attempt.time * 10));
        }
        ensure!(!plan.points.is_empty(), "the program has no point at which {} could strike", self.each.join(" or "));
        if !plan.normal.error_ids.is_empty() || !plan.normal.leaks.is_empty() {
            text::warn(
                "the program has errors or leaks with no fault; `mofette run` shows them, and the sweep lists only new ones",
            );
        }
        Ok(plan)
    }

    fn run_unharmed(&self, bench: &Bench, fault: &str) -> Result<Attempt> {
        let attempt =
            Attempt::make(bench, &self.program, &format!("{fault}:dry-run"), self.timeout.unwrap_or(FIRST_RUN_LIMIT))?;
        let flaw = match attempt.status {
            None => Some(format!("the program did not end within {:.1} s (see --timeout)", attempt.time.as_secs_f64())),
            Some(status) if !status.success() => Some(format!("the program {}", os::describe(status))),
            Some(_) => run::unused(&attempt.summary).map(str::to_owned),
        };
        let output: String = attempt.last_output.iter().map(|line| format!("\n  | {line}")).collect();
        flaw.map_or(Ok(attempt), |flaw| bail!("with no fault, {flaw}{output}"))
    }

    fn try_all(&self, bench: &Bench, plan: &Plan) -> Result<Outcome> {
        let share: Vec<_> = plan.points.iter().skip(self.shard.0 - 1).step_by(self.shard.1).collect();
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} points, {eta} left{msg}")?;
        let bar = ProgressBar::new(share.len() as u64).with_style(style);
        bar.tick();
        let (next, failed) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = || {
            let mut points = Vec::new();
            loop {
                let position = next.fetch_add(1, Ordering::Relaxed);
                let Some(&&(fault, number)) = share.get(position) else { return Ok(points) };
                let point = self
                    .try_one(bench, plan, fault, number)
                    .inspect_err(|_| next.store(share.len(), Ordering::Relaxed))?;
                if os::interruption().is_some() {
                    return Ok(points);
                }
                if !point.problems.is_empty() {
                    bar.set_message(format!(
                        ", {}",
                        count(failed.fetch_add(1, Ordering::Relaxed) as u64 + 1, "failure")
                    ));
                }
                bar.inc(1);
                points.push((position, point));
            }
        };
        let jobs = self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
        let parts: Result<Vec<_>> = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..jobs.min(share.len())).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        bar.finish_and_clear();
        let mut points: Vec<_> = parts?.into_iter().flatten().collect();
        points.sort_by_key(|(position, _)| *position);
        Ok(Outcome::new(plan.points.len(), share.len(), points.into_iter().map(|(_, point)| point).collect()))
    }

    fn try_one(&self, bench: &Bench, plan: &Plan, fault: &str, number: u64) -> Result<Point> {
        let kind = fault.split(':').next();
        let fault = format!("{fault}:{}={number}", if self.persistent { "from" } else { "at" });
        let attempt = Attempt::make(bench, &self.program, &fault, plan.limit)?;
        let problems = plan.normal.problems(&attempt, &self.accept_status);
        let is_it = |struck: &&mofette_trace::Fault| struck.number == number && Some(struck.kind.as_str()) == kind;
        let struck = attempt.summary.faults.iter().find(is_it).cloned();

        let flags = self.bench.flags_with(&fault);
        let program: Vec<_> = self.program.iter().map(|word| word.to_string_lossy()).collect();
        let words = ["mofette", "run"].into_iter().chain(flags.iter().map(String::as_str)).chain(["--"]);
        let reproduce = shell_words(words.chain(program.iter().map(AsRef::as_ref)));
        let title = struck.as_ref().map_or_else(|| printable(&fault), trace::describe_fault);
        let last_output = if problems.is_empty() { Vec::new() } else { attempt.last_output };
        Ok(Point {
            title,
            fault,
            struck,
            status: attempt.status.map(os::shell_status),
            problems,
            last_output,
            reproduce,
        })
    }
}
