//! `mofette run`

mod checks;
mod each_test;
mod gate;
mod kept_trace;
mod serve;

pub use checks::unused;

use crate::bench::{self, Bench};
use crate::ci::{Annotation, Case, Junit, MOST_ANNOTATIONS};
use crate::findings::{Depth, Finding};
use crate::gate::Comparison;
use crate::job_summary::JobSummary;
use crate::report::terminal;
use crate::suppress::{self, Suppressions};
use crate::text::{self, BAD, GOOD, HEADING, styled};
use crate::trace::{self, Summary};
use crate::{capture, files, os};
use anyhow::{Context, Result, anyhow};
use checks::{Check, Evidence};
use clap::ValueHint;
use mofette_trace::Severity;
use serde::Serialize;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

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
    capture: capture::Options,
    #[command(flatten)]
    suppress: suppress::Options,
    /// List this run's errors and leaks in this file, and let them pass
    #[arg(long, value_name = "FILE")]
    write_suppressions: Option<PathBuf>,
    /// Tell the plugin for pytest the verdict on each test
    #[arg(long, hide = true)]
    serve: bool,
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
        let traces = bench.traces()?;
        let capture = self.capture.prepare()?;

        let mut command = bench.command(&self.program, &traces, None);
        capture.iter().for_each(|capture| capture.apply(&mut command));
        if json {
            command.stdout(io::stderr());
        }
        let mut server = serve::Server::open(self.serve, &mut command)?;
        let depth = self.depth.frames;
        let rules =
            serve::Rules { traces: &traces, checks: &checks, suppressions: &suppressions, gate: &self.gate, depth };
        let status = match command.spawn() {
            Ok(mut child) => server.during(&rules, || os::wait_and_forward(&mut child))?,
            Err(error) => {
                text::complain(&anyhow!("cannot start {:?}: {error}", self.program[0]));
                return Ok(if error.kind() == io::ErrorKind::NotFound { NOT_FOUND_STATUS } else { NOT_STARTED_STATUS });
            }
        };

        let files = traces.files();
        if let Some(kept) = kept_trace {
            kept_trace::write(&files, self.stacks, kept).context("cannot write the trace")?;
        }
        let (summary, suppressions) = self.summarise(&files, &checks, suppressions)?;
        summary.trace_warnings.iter().for_each(|warning| text::warn(warning));
        suppressions.warn_of_unused();
        self.gate.update(status, &summary)?;
        let comparison = self.gate.compare(baseline.as_ref(), &summary)?;

        let evidence =
            Evidence { status, summary: &summary, comparison: comparison.as_ref(), depth: self.depth.frames };
        let mut cases = self.policy.judge(&checks, &evidence);
        cases.extend(capture.map_or(Ok(None), |capture| capture.finish(status.success(), &summary))?);
        let outcome = Outcome {
            passed: cases.iter().all(|case| case.passed),
            program_status: os::shell_status(status),
            checks: cases,
            tests: each_test::cases(&checks, &evidence),
            diff: evidence.comparison,
            unused_suppressions: suppressions.unused(),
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
    fn summarise(&self, files: &[PathBuf], checks: &[Check], known: Suppressions) -> Result<(Summary, Suppressions)> {
        let summary = trace::summarise(files, &mut (), &known)?;
        let Some(path) = &self.write_suppressions else { return Ok((summary, known)) };
        if let Some(reason) = unused(&summary) {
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
        let failures: Vec<_> = self.checks.iter().filter_map(|case| case.failure.as_deref()).collect();
        if self.passed {
            format!("{text}mofette: {}\n", styled(GOOD, "passed"))
        } else {
            format!("{text}mofette: {}: {}\n", styled(BAD, "failed"), failures.join("; "))
        }
    }
}
