//! `mofette run`

mod checks;

pub use checks::unused;

use crate::bench::{self, Bench};
use crate::ci::{self, Case, Junit};
use crate::report::terminal;
use crate::text::{self, BAD, GOOD, styled};
use crate::trace::{self, Summary};
use crate::{files, os};
use anyhow::{Context, Result, anyhow};
use mofette_trace::{FORMAT, Header, VERSION};
use serde::Serialize;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  mofette run -- vulkaninfo --summary
  mofette run --profile mobile --max-memory 512MiB -- ./game --frames 100
  mofette run --faults device-lost:at=2 -- ./app
  mofette run --trace tests.jsonl --junit gpu.xml -- cargo test

Exit status: the program's if that is not 0, else 1 if a check failed.";

/// Run a program and its children on Mofette, and sum up memory, leaks and errors
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    #[command(flatten)]
    bench: bench::Options,
    /// Keep the trace of all processes in this file
    #[arg(long, short, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Write the checks to this file as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    policy: checks::Policy,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM", value_hint = clap::ValueHint::CommandWithArguments)]
    program: Vec<OsString>,
}

#[derive(Serialize)]
struct Outcome<'a> {
    passed: bool,
    program_status: u8,
    checks: &'a [Case],
    report: &'a Summary,
}

impl Run {
    pub fn execute(self, json: bool) -> Result<u8> {
        self.policy.check()?;
        let bench = Bench::new(&self.bench)?;
        let kept_trace = self.trace.as_deref().map(files::create).transpose()?;
        let junit = Junit::create(self.junit.as_deref())?;
        let traces = bench.traces()?;
        let mut command = bench.command(&self.program, &traces, None);
        if json {
            command.stdout(io::stderr());
        }
        let status = match command.spawn() {
            Ok(mut child) => os::wait_and_forward(&mut child)?,
            Err(error) => {
                text::complain(&anyhow!("cannot start {:?}: {error}", self.program[0]));
                return Ok(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 });
            }
        };
        let files = traces.files();
        if let Some(kept) = kept_trace {
            join(&files, kept).context("cannot write the trace")?;
        }
        let summary = trace::summarise(&files, &mut (), &())?;
        summary.trace_warnings.iter().for_each(|warning| text::warn(warning));

        let cases = self.policy.judge(status, &summary);
        let failures: Vec<_> = cases.iter().filter_map(|case| case.failure.as_deref()).collect();
        let (passed, program_status) = (failures.is_empty(), os::shell_status(status));
        junit.write("mofette run", &cases)?;
        ci::annotate_run(&cases, &summary);
        if json {
            text::print_json("run", &Outcome { passed, program_status, checks: &cases, report: &summary })?;
        } else {
            let brief = if summary.processes == 0 {
                String::new()
            } else {
                format!("\nmofette: {}\n", terminal::brief(&summary))
            };
            let verdict = if passed {
                styled(GOOD, "passed")
            } else {
                format!("{}: {}", styled(BAD, "failed"), failures.join("; "))
            };
            text::print_aside(&format!("{brief}mofette: {verdict}\n"));
        }
        Ok(if program_status != 0 { program_status } else { u8::from(!passed) })
    }
}

/// Traces end to end are a trace.
fn join(parts: &[PathBuf], mut whole: File) -> io::Result<()> {
    if parts.is_empty() {
        serde_json::to_writer(&whole, &Header { format: FORMAT.into(), version: VERSION })?;
        whole.write_all(b"\n")?;
    }
    for path in parts {
        let (mut part, mut last) = (File::open(path)?, [0]);
        let length = io::copy(&mut part, &mut whole)?;
        part.read_at(&mut last, length.saturating_sub(1))?;
        if last != *b"\n" {
            whole.write_all(b"\n")?;
        }
    }
    Ok(())
}
