//! One run of the program under a time limit.

use super::output::{Logs, Output};
use crate::bench::{Bench, Traces};
use crate::os;
use crate::process::keeper::Orders;
use crate::process::{Launch, Tree};
use crate::suppress::Suppressions;
use crate::text::bytes;
use crate::trace::{Observer, Summary};
use crate::watch::{self, Gap, Patience, Stragglers, TICK};
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;
use std::process::{ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// What all runs of a sweep share.
pub struct Runner<'a> {
    pub bench: &'a Bench<'a>,
    pub program: &'a [OsString],
    pub suppressions: &'a Suppressions,
    pub logs: Option<Logs>,
}

/// A run that passes one of these counts as hung.
#[derive(Clone, Copy)]
pub struct Limits {
    /// For the program and its descendants together.
    pub time: Duration,
    /// A retry loop that prints would fill the disk.
    pub output_bytes: u64,
    /// As in [`Patience`].
    pub expects_latecomers: bool,
}

pub struct Attempt {
    /// `None` if it passed a limit.
    pub status: Option<ExitStatus>,
    pub time: Duration,
    pub output_bytes: u64,
    pub is_flooding: bool,
    pub stragglers: Stragglers,
    pub gaps: Vec<Gap>,
    pub summary: Summary,
    pub output: Output,
    /// Where all of the output was kept.
    pub log: Option<PathBuf>,
}

impl Runner<'_> {
    pub fn run(&self, fault: &str, traces: Traces, limits: Limits, observer: &mut dyn Observer) -> Result<Attempt> {
        let output = tempfile::tempfile_in(traces.folder.path())?;
        let start = Instant::now();
        let mut tree = self.start(fault, &traces, &output)?;
        let output_bytes = || output.metadata().map_or(0, |metadata| metadata.len());
        let goes_on = || output_bytes() <= limits.output_bytes && os::interruption().is_none();
        while tree.status().is_none() && start.elapsed() < limits.time && goes_on() {
            tree.pause(TICK)?;
        }
        let status = tree.status();
        let mut time = start.elapsed();
        let mut stragglers = Stragglers::default();
        if status.is_some() {
            let limit = limits.time.saturating_sub(time);
            let patience = Patience { limit, expects_latecomers: limits.expects_latecomers };
            stragglers = watch::await_descendants(&mut tree, &traces, patience, |_| goes_on())?;
        }
        if stragglers.saw_use {
            time = start.elapsed();
        }
        drop(tree);

        let losses = traces.losses();
        let summary = watch::summarise(&traces.files(), &losses, observer, self.suppressions)?;
        Ok(Attempt {
            status: status.filter(|_| stragglers.users.is_empty()),
            time,
            output_bytes: output_bytes(),
            is_flooding: output_bytes() > limits.output_bytes,
            stragglers,
            gaps: Gap::of_traces(&losses, &summary, self.bench.wants_layer()),
            summary,
            log: self.logs.as_ref().map(|logs| logs.keep(fault, &output)).transpose()?,
            output: Output::read(&output)?,
        })
    }

    fn start(&self, fault: &str, traces: &Traces, output: &File) -> Result<Tree> {
        // The terminal's Ctrl-C must not look like a crash.
        let orders = Orders { own_group: true, ..self.bench.orders(self.program) };
        let mut launch = Launch::new(&orders)?;
        self.bench.prepare(&mut launch.command, traces, Some(fault))?;
        // The trace has the messages, so the output stays the program's own.
        launch.command.env("MOFETTE_LOG", "off");
        launch.command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output.try_clone()?);
        launch.start()?.with_context(|| format!("cannot start {:?}", self.program[0]))
    }
}

impl Attempt {
    /// How it passed a limit. Printable.
    pub fn overrun(&self) -> String {
        let seconds = self.time.as_secs_f64();
        match &self.stragglers.users[..] {
            _ if self.is_flooding => format!("still printing, with {} after {seconds:.1} s", bytes(self.output_bytes)),
            [] => format!("still running after {seconds:.1} s"),
            users => format!("{} still used the driver after {seconds:.1} s", watch::listed(users)),
        }
    }
}
