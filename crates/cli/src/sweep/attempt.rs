//! One run of the program under a time limit.

use super::output::{Logs, Output};
use crate::bench::Bench;
use crate::os;
use crate::suppress::Suppressions;
use crate::trace::{self, Observer, Summary};
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// What all runs of a sweep share.
pub struct Runner<'a> {
    pub bench: &'a Bench<'a>,
    pub program: &'a [OsString],
    pub suppressions: &'a Suppressions,
    pub logs: Option<Logs>,
}

pub struct Attempt {
    /// `None` if the time ran out.
    pub status: Option<ExitStatus>,
    pub time: Duration,
    pub summary: Summary,
    pub output: Output,
    /// Where all of the output was kept.
    pub log: Option<PathBuf>,
}

impl Runner<'_> {
    pub fn run(&self, fault: &str, limit: Duration, observer: &mut dyn Observer) -> Result<Attempt> {
        let traces = self.bench.traces()?;
        let output = tempfile::tempfile_in(traces.folder())?;
        let mut command = self.bench.command(self.program, &traces, Some(fault));
        // The trace has the messages, so the output stays the program's own.
        command.env("MOFETTE_LOG", "off");
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output.try_clone()?).process_group(0);
        let start = Instant::now();
        let mut child = command.spawn().with_context(|| format!("cannot start {:?}", self.program[0]))?;
        let status = wait(&mut child, limit)?;
        let time = start.elapsed();
        os::kill_group(&child);
        child.wait()?;
        Ok(Attempt {
            status,
            time,
            log: self.logs.as_ref().map(|logs| logs.keep(fault, &output)).transpose()?,
            output: Output::read(&output)?,
            summary: trace::summarise(&traces.files(), observer, self.suppressions)?,
        })
    }
}

/// Gives `None` if the time runs out or the user interrupts.
fn wait(child: &mut Child, limit: Duration) -> Result<Option<ExitStatus>> {
    let start = Instant::now();
    loop {
        let status = child.try_wait()?;
        if status.is_some() || start.elapsed() >= limit || os::interruption().is_some() {
            return Ok(status);
        }
        std::thread::sleep((start.elapsed() / 20).clamp(Duration::from_millis(1), Duration::from_millis(50)));
    }
}
