//! `mofette run`

mod checks;
mod each_test;
mod gate;
mod kept_trace;
mod serve;
mod supervise;

pub use checks::unused;

use crate::bench::{self, Bench};
use crate::ci::{Annotation, Case, Junit, MOST_ANNOTATIONS};
use crate::findings::{Depth, Finding};
use crate::gate::Comparison;
use crate::job_summary::JobSummary;
use crate::os::StopRequests;
use crate::process::Launch;
use crate::report::terminal;
use crate::suppress::{self, Suppressions};
use crate::text::{self, BAD, DOUBTFUL, GOOD, HEADING, styled};
use crate::trace::{self, Summary};
use crate::watch::{self, Gap};
use crate::{advice, capture, doctor, files, os};
use anyhow::{Context, Result, anyhow};
use checks::{Check, Evidence};
use clap::ValueHint;
use mofette_trace::Severity;
use serde::Serialize;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::time::Duration;
use supervise::{Ending, supervise};

const EXAMPLES: &str = "\
Examples:
  mofette run -- vulkaninfo --summary
  mofette run --profile mobile --max-memory 512MiB -- ./game --frames 100
  mofette run --faults device-lost:at=2 -- ./app
  mofette run --deny growth --junit gpu.xml -- pytest
  mofette run --baseline memory.json --tolerance 5% -- cargo test
  mofette run --golden tests/frames -- vkcube --c 10
  mofette run --write-suppressions known.toml -- ./app

Exit status: the program's if that is not 0, else 1 if a check failed.";

/// A shell's statuses for a program that it cannot find, and for one that it cannot start.
const NOT_FOUND_STATUS: u8 = 127;
const NOT_STARTED_STATUS: u8 = 126;

/// Run a program and its children on Mofette, and sum up memory, leaks and errors
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    #[command(flatten)]
    bench: bench::Options,
    /// Keep the trace of all processes in this file
    #[arg(long, short, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Keep call stacks and command lines in that trace
    #[arg(long)]
    stacks: bool,
    #[command(flatten)]
    depth: Depth,
    /// Write the checks and the program's tests to this file as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    policy: checks::Policy,
    #[command(flatten)]
    gate: gate::Gate,
    #[command(flatten)]
    capture: capture::CaptureFlags,
    #[command(flatten)]
    suppress: suppress::Options,
    /// List this run's errors and leaks in this file, and let them pass
    #[arg(long, value_name = "FILE")]
    write_suppressions: Option<PathBuf>,
    /// Tell the plugin for pytest the verdict on each test
    #[arg(long, hide = true)]
    serve: bool,
    /// How long descendants may go on using the driver after the program has ended
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = text::seconds)]
    wait: Duration,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    #[arg(value_hint = ValueHint::CommandWithArguments)]
    program: Vec<OsString>,
}

#[derive(Serialize)]
struct Outcome<'a> {
    passed: bool,
    program_status: u8,
    checks: Vec<Case>,
    tests: Vec<Case>,
    diff: Option<&'a Comparison>,
    unused_suppressions: Vec<String>,
    hints: Vec<String>,
    report: &'a Summary,
}

impl Run {
    pub fn execute(mut self, json: bool) -> Result<u8> {
        if self.serve {
            // The defaults of `pytest --mofette`: a GPU that wgpu accepts, and the only check on what Python keeps.
            self.bench.fall_back_on("desktop");
            self.policy.deny_unless_allowed(Check::Growth);
        }
        let checks = self.policy.checks(self.gate.is_set(), self.bench.strict)?;
        let suppressions = self.suppress.load()?;
        let baseline = self.gate.load()?;
        let bench = Bench::new(&self.bench)?;
        let kept_trace = self.trace.as_deref().map(files::create).transpose()?;
        let junit = Junit::create(self.junit.as_deref())?;
        let capture = self.capture.prepare()?;
        doctor::ensure_layer_loads(&bench)?;
        let traces = bench.shared_traces()?;

        let mut launch = Launch::new(&bench.orders(&self.program))?;
        capture.iter().for_each(|capture| capture.apply(&mut launch.command));
        bench.prepare(&mut launch.command, &traces, None)?;
        if json {
            launch.command.stdout(io::stderr());
        }
        let mut server = serve::Server::open(self.serve, &mut launch.command)?;
        let depth = self.depth.frames;
        let rules =
            serve::Rules { traces: &traces, checks: &checks, suppressions: &suppressions, gate: &self.gate, depth };
        let requests = StopRequests::listen()?;
        let Ending { status, gap } = match launch.start()? {
            Ok(tree) => server.during(&rules, || supervise(tree, requests, &traces, self.wait))?,
            Err(error) => {
                text::complain(&anyhow!("cannot start {:?}: {error}", self.program[0]));
                return Ok(if error.kind() == io::ErrorKind::NotFound { NOT_FOUND_STATUS } else { NOT_STARTED_STATUS });
            }
        };

        let files = traces.files();
        let losses = traces.losses();
        if let Some(kept) = kept_trace {
            let gaps: Vec<_> = losses.iter().chain(gap.iter().map(|gap| &gap.text)).cloned().collect();
            kept_trace::write(&files, &gaps, self.stacks, kept).context("cannot write the trace")?;
        }
        let summary = watch::summarise(&files, &losses, &mut (), &suppressions)?;
        let mut gaps = Gap::of_traces(&losses, &summary, bench.wants_layer());
        gaps.extend(gap);
        let (summary, suppressions) = self.renew_suppressions(&files, &checks, &gaps, summary, suppressions)?;
        summary.trace_warnings.iter().for_each(|warning| text::warn(warning));
        suppressions.warn_of_unused();
        let is_whole = status.success() && gaps.is_empty();
        self.gate.update(is_whole, &summary)?;
        let comparison = self.gate.compare(baseline.as_ref(), &summary)?;

        let evidence =
            Evidence { status, summary: &summary, comparison: comparison.as_ref(), depth: self.depth.frames };
        let mut cases = self.policy.judge(&checks, &evidence);
        cases.extend(capture.map_or(Ok(None), |capture| capture.finish(is_whole, &summary))?);
        cases.extend(gaps.into_iter().map(|gap| Case::new(gap.check.into(), Some(gap.text), Vec::new())));
        let outcome = Outcome {
            passed: cases.iter().all(|case| case.passed),
            program_status: os::shell_status(status),
            checks: cases,
            tests: each_test::cases(&checks, &evidence),
            diff: evidence.comparison,
            unused_suppressions: suppressions.unused(),
            hints: advice::after_run(&summary, bench.gpus()),
            report: &summary,
        };
        junit.write("mofette run", outcome.checks.iter().chain(&outcome.tests))?;
        outcome.annotate(evidence.depth);
        outcome.job_summary(&self.program).publish();
        if json {
            text::print_json("run", &outcome)?;
        } else if !server.has_told_all(&checks, &outcome.checks, &evidence) {
            text::print_aside(&outcome.to_text(evidence.depth));
        }
        Ok(if outcome.program_status != 0 { outcome.program_status } else { u8::from(!outcome.passed) })
    }

    /// Gives the suppressions that were applied in the end.
    fn renew_suppressions(
        &self,
        files: &[PathBuf],
        checks: &[Check],
        gaps: &[Gap],
        summary: Summary,
        known: Suppressions,
    ) -> Result<(Summary, Suppressions)> {
        let Some(path) = &self.write_suppressions else { return Ok((summary, known)) };
        if let Some(reason) = gaps.first().map(|gap| gap.text.as_str()).or(unused(&summary)) {
            text::warn(&format!("{} is not written, as {reason}", path.display()));
            return Ok((summary, known));
        }
        let listed = [Check::Errors, Check::Leaks].iter().chain(checks);
        let renewed = known.renewed(listed.flat_map(|check| check.suspects(&summary)));
        renewed.write(path)?;
        Ok((trace::summarise(files, &mut (), &renewed)?, renewed))
    }
}

impl Outcome<'_> {
    fn annotate(&self, depth: usize) {
        self.checks.iter().for_each(Case::annotate);
        for hint in &self.hints {
            Annotation { source: None, message: hint.clone() }.print("notice", "mofette: hint");
        }
        let warnings = Finding::of_incidents(self.report.incidents_of(Severity::Warning));
        for warning in warnings.iter().take(MOST_ANNOTATIONS) {
            Annotation::of(warning, depth).print("warning", &format!("mofette: {}", warning.title));
        }
    }

    fn job_summary<'a>(&'a self, subject: &'a [OsString]) -> JobSummary<'a> {
        let Self { passed, report, diff, ref checks, .. } = *self;
        JobSummary { command: "run", subject, passed, report: Some(report), comparison: diff, cases: checks }
    }

    fn to_text(&self, depth: usize) -> String {
        let mut text = String::new();
        if self.report.processes > 0 {
            let is_denied = |check: Check| self.checks.iter().any(|case| case.name == check.name());
            let is_gated = self.diff.is_some_and(|diff| diff.knows_old_problems);
            let with_problems = !is_gated || is_denied(Check::Errors) || is_denied(Check::Leaks);
            text += &format!("\nmofette: {}", terminal::brief(self.report, depth, with_problems));
            if let Some(diff) = self.diff.filter(|diff| !diff.passed || !diff.notes.is_empty()) {
                text += &text::section(&styled(HEADING, "Since the baseline"), &diff.to_text(depth));
            }
            text += &capture::to_text(&self.checks);
            text += "\n";
        }
        text.extend(self.hints.iter().map(|hint| format!("mofette: {}: {hint}\n", styled(DOUBTFUL, "hint"))));
        let failures: Vec<_> = self.checks.iter().filter_map(|case| case.failure.as_deref()).collect();
        if self.passed {
            format!("{text}mofette: {}\n", styled(GOOD, "passed"))
        } else {
            format!("{text}mofette: {}: {}\n", styled(BAD, "failed"), failures.join("; "))
        }
    }
}
