//! The figures of a run that are worth committing.
//!
//! A file holds no line numbers, so an edit that only moves code leaves it as it is. What release 0.1.0 did not
//! write is optional, and gates nothing where it is absent.

use super::known::Known;
use super::stock::Stock;
use crate::files;
use crate::findings::Finding;
use crate::text::{self, JSON_VERSION};
use crate::trace::{Excuses, Holding, Replay, Summary};
use anyhow::{Context, Result, ensure};
use mofette_trace::Severity;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::{self, BufReader};
use std::path::Path;

/// Enough to explain a change, and few enough to review.
const NAMES_KEPT: usize = 50;
const LARGEST_MEBIBYTES: u64 = 64;
/// Enough for the header of a trace.
const PEEKED_BYTES: u64 = 256;

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    pub peak_bytes: u64,
    pub leaked_objects: u64,
    pub errors: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound_bytes: Option<Levels>,
    /// Whether the lists name functions.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_stacks: bool,
    pub heaps: Vec<HeapPeak>,
    /// How many of each type were alive.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub objects: BTreeMap<String, Population>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alive_at_exit: Vec<Stock>,
    /// All errors and leaks. Release 0.1.0 only counted them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub known: Vec<Known>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Levels {
    pub peak: u64,
    pub at_exit: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Population {
    #[serde(flatten)]
    pub levels: Levels,
    /// Where most of them come from, if this is of a run.
    #[serde(skip)]
    pub busiest: Option<Finding>,
}

#[derive(Serialize, Deserialize)]
pub struct HeapPeak {
    pub gpu: String,
    pub gpu_index: u32,
    pub index: u32,
    pub peak_bytes: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound_bytes: Option<Levels>,
    /// The largest first.
    #[serde(default)]
    pub at_peak: Vec<Holding>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub resources_at_peak: Vec<Stock>,
}

impl Baseline {
    /// With all names, and with the places that explain a change.
    pub fn of(summary: &Summary) -> Self {
        let levels = |peak, at_exit| summary.has_resources.then_some(Levels { peak, at_exit });
        let heaps = summary.heaps.iter().map(|heap| HeapPeak {
            gpu: heap.gpu.clone(),
            gpu_index: heap.gpu_index,
            index: heap.index,
            peak_bytes: heap.peak_bytes,
            bound_bytes: levels(heap.blocks_at_bound_peak.bound_bytes, heap.blocks_at_exit.bound_bytes),
            at_peak: heap.at_peak.clone(),
            resources_at_peak: Stock::of(&heap.resources_at_peak),
        });
        let objects = summary.object_counts.iter().map(|(kind, count)| {
            let levels = Levels { peak: count.peak, at_exit: count.at_exit };
            let busiest = count.busiest.as_ref().map(|group| Finding::of_alike(&[group]));
            (kind.to_string(), Population { levels, busiest })
        });
        let bound_at_exit = summary.heaps.iter().map(|heap| heap.blocks_at_exit.bound_bytes);
        Self {
            peak_bytes: summary.peak_bytes,
            leaked_objects: summary.leaked_objects(),
            errors: summary.count_of(Severity::Error),
            bound_bytes: levels(summary.peak_bound_bytes, bound_at_exit.fold(0, u64::saturating_add)),
            has_stacks: summary.has_stacks,
            heaps: heaps.collect(),
            objects: objects.collect(),
            alive_at_exit: Stock::of(&summary.alive_at_exit),
            known: Known::of(summary),
        }
    }

    pub fn lists_its_problems(&self) -> bool {
        !self.known.is_empty() || (self.errors == 0 && self.leaked_objects == 0)
    }

    /// The text of the file, which has the largest names only.
    pub fn into_json(mut self) -> io::Result<String> {
        for heap in &mut self.heaps {
            heap.at_peak.truncate(NAMES_KEPT);
            Stock::keep_largest(&mut heap.resources_at_peak, NAMES_KEPT);
        }
        Stock::keep_largest(&mut self.alive_at_exit, NAMES_KEPT);
        self.known = Known::condensed(self.known);
        let mut json = Vec::new();
        text::write_json(&mut json, "baseline", &self)?;
        Ok(with_an_item_to_a_line(&String::from_utf8_lossy(&json)))
    }

    /// Takes a baseline or a trace. The excuses apply to a trace.
    pub fn load(path: &Path, excuses: &dyn Excuses) -> Result<Self> {
        let name = files::name_of(path);
        let peeked = files::peek(files::open_json(path)?, PEEKED_BYTES);
        let (start, stream) = peeked.with_context(|| format!("cannot read {name}"))?;
        // A trace opens with its format. A baseline need not, once a formatter has sorted its keys.
        let mut values = serde_json::Deserializer::from_slice(&start).into_iter::<Stamp>();
        if !values.next().is_some_and(|stamp| stamp.is_ok_and(|stamp| stamp.format == mofette_trace::FORMAT)) {
            let parse = || Self::parse(&files::read_limited(stream, LARGEST_MEBIBYTES)?);
            return parse().with_context(|| format!("{name} is neither a trace nor a valid baseline"));
        }
        let mut unobserved = ();
        let mut replay = Replay::new(&mut unobserved, excuses);
        replay.read(&name, &mut BufReader::new(stream))?;
        let summary = replay.finish();
        if let Some(cause) = summary.losses.first() {
            anyhow::bail!("{name} is incomplete, so it cannot be compared: {cause}");
        }
        summary.trace_warnings.iter().for_each(|warning| text::warn(warning));
        Ok(Self::of(&summary))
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

/// Joins the lines of each object of indented JSON that holds no other, so that a review shows one change to a line.
fn with_an_item_to_a_line(json: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    let mut innermost_start = None;
    for line in json.lines() {
        if line.ends_with('{') {
            innermost_start = Some(lines.len());
        }
        lines.push(line.into());
        if line.trim_start().starts_with('}')
            && let Some(start) = innermost_start.take()
        {
            for part in lines.split_off(start + 1) {
                let part = part.trim_start();
                let touches = lines[start].ends_with('[') || part.starts_with(']');
                lines[start].extend([if touches { "" } else { " " }, part]);
            }
        }
    }
    lines.join("\n") + "\n"
}
