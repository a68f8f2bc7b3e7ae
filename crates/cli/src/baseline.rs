//! The figures of a run that are worth committing.

use crate::files;
use crate::text::{self, JSON_VERSION};
use crate::trace::{Holding, Replay, Summary};
use anyhow::{Context, Result, ensure};
use mofette_trace::Severity;
use serde::{Deserialize, Serialize};
use std::io::{self, BufReader, Write};
use std::path::Path;

/// Enough to explain a change, and few enough to review.
const NAMES_KEPT: usize = 50;
const LARGEST_MEBIBYTES: u64 = 64;

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    pub peak_bytes: u64,
    pub leaked_objects: u64,
    pub errors: u64,
    pub heaps: Vec<HeapPeak>,
}

#[derive(Serialize, Deserialize)]
pub struct HeapPeak {
    pub gpu: String,
    pub gpu_index: u32,
    pub index: u32,
    pub peak_bytes: u64,
    /// The largest only, in a file.
    #[serde(default)]
    pub at_peak: Vec<Holding>,
}

impl Baseline {
    pub fn of(summary: &Summary) -> Self {
        Self::keeping(summary, NAMES_KEPT)
    }

    fn keeping(summary: &Summary, names: usize) -> Self {
        let heaps = summary.heaps.iter().map(|heap| HeapPeak {
            gpu: heap.gpu.clone(),
            gpu_index: heap.gpu_index,
            index: heap.index,
            peak_bytes: heap.peak_bytes,
            at_peak: heap.at_peak.iter().take(names).cloned().collect(),
        });
        let (leaked_objects, errors) = (summary.leaked_objects(), summary.count_of(Severity::Error));
        Self { peak_bytes: summary.peak_bytes, leaked_objects, errors, heaps: heaps.collect() }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        text::write_json(out, "baseline", self)
    }

    /// Takes a baseline or a trace.
    pub fn load(path: &Path) -> Result<Self> {
        let name = files::name_of(path);
        let (start, stream) =
            files::peek(files::open_json(path)?, 256).with_context(|| format!("cannot read {name}"))?;
        // A trace opens with its format. A baseline need not, once a formatter has sorted its keys.
        let mut values = serde_json::Deserializer::from_slice(&start).into_iter::<Stamp>();
        if !values.next().is_some_and(|stamp| stamp.is_ok_and(|stamp| stamp.format == mofette_trace::FORMAT)) {
            let parse = || Self::parse(&files::read_limited(stream, LARGEST_MEBIBYTES)?);
            return parse().with_context(|| format!("{name} is neither a trace nor a valid baseline"));
        }
        let mut unobserved = ();
        let mut replay = Replay::new(&mut unobserved, &());
        replay.read(&name, &mut BufReader::new(stream))?;
        let summary = replay.finish();
        summary.trace_warnings.iter().for_each(|warning| text::warn(warning));
        Ok(Self::keeping(&summary, usize::MAX))
    }

    fn parse(json: &[u8]) -> Result<Self> {
        let json = std::str::from_utf8(json).ok().context("the text is not UTF-8; save the file as UTF-8")?;
        let Stamp { format, version } = serde_json::from_str(json)?;
        ensure!(
            format == "mofette-baseline",
            "its format is {format:?}; write one with `mofette report --format baseline`"
        );
        ensure!(version == JSON_VERSION, "it is of version {version}, and this mofette reads version {JSON_VERSION}");
        Ok(serde_json::from_str(json)?)
    }
}

#[derive(Deserialize)]
struct Stamp {
    format: String,
    version: u32,
}
