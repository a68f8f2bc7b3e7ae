//! One run of the program under a time limit.

use crate::bench::Bench;
use crate::os;
use crate::text::shortened;
use crate::trace::{self, Summary};
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{ExitStatus, Stdio};
use std::time::{Duration, Instant};

const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 3;

pub struct Attempt {
    /// `None` if the time ran out.
    pub status: Option<ExitStatus>,
    pub time: Duration,
    pub summary: Summary,
    /// Printable.
    pub last_output: Vec<String>,
}

impl Attempt {
    pub fn make(bench: &Bench, program: &[OsString], fault: &str, limit: Duration) -> Result<Self> {
        let traces = bench.traces()?;
        let output = tempfile::tempfile_in(traces.folder())?;
        let mut command = bench.command(program, &traces, Some(fault));
        // The trace has the messages, so the output stays the program's own.
        command.env("MOFETTE_LOG", "off");
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output.try_clone()?).process_group(0);
        let start = Instant::now();
        let mut child = command.spawn().with_context(|| format!("cannot start {:?}", program[0]))?;
        let status = loop {
            let status = child.try_wait()?;
            if status.is_some() || start.elapsed() >= limit || os::interruption().is_some() {
                break status;
            }
            std::thread::sleep((start.elapsed() / 20).clamp(Duration::from_millis(1), Duration::from_millis(50)));
        };
        let time = start.elapsed();
        os::kill_group(&child);
        child.wait()?;
        Ok(Self {
            status,
            time,
            summary: trace::summarise(&traces.files(), &mut (), &())?,
            last_output: tail(&output)?,
        })
    }
}

fn tail(file: &File) -> Result<Vec<String>> {
    let length = file.metadata()?.len();
    let mut bytes = vec![0; length.min(TAIL_BYTES) as usize];
    file.read_exact_at(&mut bytes, length.saturating_sub(TAIL_BYTES))?;
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    Ok(lines[lines.len().saturating_sub(TAIL_LINES)..].iter().map(|line| shortened(line, 240)).collect())
}
