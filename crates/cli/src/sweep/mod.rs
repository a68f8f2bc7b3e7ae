//! `mofette sweep`
//!
//! Runs with no fault give the `plan`. Each `attempt` at a point gets a `verdict`, and the `outcome` gathers the
//! failing points into clusters, so that one bug is told once.

mod attempt;
mod cluster;
mod outcome;
mod output;
mod plan;
mod point;
mod symptom;
mod verdict;
mod workers;

use crate::bench::{self, Bench};
use crate::ci::Junit;
use crate::findings::Depth;
use crate::job_summary::JobSummary;
use crate::text::{self, printable, shell_words};
use crate::{doctor, os, suppress, trace};
use anyhow::Result;
use attempt::Runner;
use outcome::Outcome;
use output::Logs;
use plan::{Plan, Target};
use point::Point;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  mofette sweep -- ./app
  mofette sweep --each device-oom,resource-oom --unique --logs sweep-logs -- ./app
  mofette sweep --each device-oom,host-oom,device-lost --timeout 30 -- ./app --frames 3
  mofette sweep --each device-oom:object=VkDeviceMemory --shard 2/4 --junit sweep.xml -- ./app

The program may give up when a fault strikes, with any status. It may not crash, hang, leak or misuse the API.
With a block allocator such as VMA few calls allocate: resource-oom fails each buffer and image instead.";

/// Fail each allocation of a program in turn, and list where it crashes, hangs, leaks or misuses the API
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Sweep {
    /// The faults to sweep, such as resource-oom, host-oom, map-failed, device-lost or device-oom:heap=0
    #[arg(long, value_name = "FAULT", value_delimiter = ',', default_value = "device-oom")]
    each: Vec<String>,
    /// Fail from each point on, and not just once
    #[arg(long)]
    persistent: bool,
    /// Try only the first point of each call stack
    #[arg(long)]
    unique: bool,
    #[command(flatten)]
    bench: bench::Options,
    #[command(flatten)]
    suppress: suppress::Options,
    /// Runs at once [default: one for each CPU]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The time limit of a run [default: ten times what it takes with no fault, and at least 10]
    #[arg(long, value_name = "SECONDS", value_parser = text::seconds)]
    timeout: Option<Duration>,
    /// Try only the Ith of N equal parts of the points
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = shard)]
    shard: Shard,
    /// Accept only 0 and these exit statuses [default: all but those of a crash or a Rust panic]
    #[arg(long, value_name = "STATUS", value_delimiter = ',')]
    accept_status: Vec<u8>,
    /// Write each point to this file as a JUnit test case
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Keep the output of each run in this folder
    #[arg(long, value_name = "DIR")]
    logs: Option<PathBuf>,
    #[command(flatten)]
    depth: Depth,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    #[arg(value_hint = clap::ValueHint::CommandWithArguments)]
    program: Vec<OsString>,
}

#[derive(Clone, Copy)]
struct Shard {
    /// From 1.
    part: usize,
    parts: usize,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    match text.split_once('/').map(|(part, parts)| (part.trim().parse(), parts.trim().parse())) {
        Some((Ok(part @ 1..), Ok(parts))) if part <= parts => Ok(Shard { part, parts }),
        _ => Err("expected I/N, such as 1/4, with I from 1 to N"),
    }
}

impl Sweep {
    pub fn execute(self, json: bool) -> Result<u8> {
        let bench = Bench::new(&self.bench)?;
        let suppressions = self.suppress.load()?;
        let junit = Junit::create(self.junit.as_deref())?;
        let logs = self.logs.clone().map(Logs::create).transpose()?;
        doctor::ensure_layer_loads(&bench)?;
        let runner = Runner { bench: &bench, program: &self.program, suppressions: &suppressions, logs };
        os::forbid_core_dumps();
        let plan = Plan::make(&runner, &self.each, self.timeout, self.unique);
        let outcome = plan.and_then(|plan| self.try_all(&runner, &plan));
        if let Some(signal) = os::interruption() {
            text::warn("interrupted, so the sweep is incomplete");
            outcome.map_or(Ok(()), |outcome| outcome.print(json))?;
            return Ok(128 + signal as u8);
        }
        let outcome = outcome?;
        // An entry may be there for a point that was left out.
        if outcome.is_whole() {
            suppressions.warn_of_unused();
        }
        let cases = &outcome.cases();
        junit.write("mofette sweep", cases)?;
        let passed = outcome.passed;
        JobSummary { command: "sweep", subject: &self.program, passed, report: None, comparison: None, cases }
            .publish();
        outcome.annotate();
        outcome.print(json)?;
        Ok(u8::from(!outcome.passed))
    }

    fn try_all(&self, runner: &Runner, plan: &Plan) -> Result<Outcome> {
        let share: Vec<_> = plan.targets.iter().skip(self.shard.part - 1).step_by(self.shard.parts).collect();
        let jobs = self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
        let points = workers::try_each(&share, jobs, |target| self.try_one(runner, plan, target))?;
        Ok(Outcome::new(plan, share.len(), points, self.depth.frames))
    }

    fn try_one(&self, runner: &Runner, plan: &Plan, target: &Target) -> Result<Point> {
        let fault = format!("{}:{}={}", target.fault, if self.persistent { "from" } else { "at" }, target.number);
        let attempt = runner.run(&fault, runner.bench.private_traces()?, plan.limits, &mut ())?;
        let summary = &attempt.summary;
        let mut strikes = summary.faults.iter().zip(&summary.fault_places);
        let strike = strikes.find(|(struck, _)| struck.number == target.number && plan::is_of(struck, target.fault));
        let struck = strike.map(|(struck, _)| struck.clone());
        let stack = strike.map(|(_, place)| place.frames().to_vec()).unwrap_or_default();
        let verdict = plan.normal.judge(&attempt, &stack, &self.accept_status);
        Ok(Point {
            title: struck.as_ref().map_or_else(|| printable(&fault), trace::describe_fault),
            series: target.fault.into(),
            number: target.number,
            struck,
            stack,
            test: strike.and_then(|(_, place)| place.situation.test.as_deref().map(String::from)),
            status: attempt.status.map(os::shell_status),
            leaks_checked: summary.open_devices == 0,
            last_output: if verdict.problems.is_empty() { Vec::new() } else { attempt.output.last_lines },
            problems: verdict.problems,
            symptoms: verdict.symptoms,
            log: attempt.log.map(|path| path.to_string_lossy().into()),
            reproduce: self.command_for(&fault),
            fault,
        })
    }

    fn command_for(&self, fault: &str) -> String {
        let flags = [self.suppress.flags(), self.bench.flags_with(fault)].concat();
        let program: Vec<_> = self.program.iter().map(|word| word.to_string_lossy()).collect();
        let words = ["mofette", "run"].into_iter().chain(flags.iter().map(String::as_str)).chain(["--"]);
        shell_words(words.chain(program.iter().map(AsRef::as_ref)))
    }
}
