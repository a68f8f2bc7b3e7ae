//! `mofette diff`

use crate::baseline::{Baseline, HeapPeak};
use crate::table::table;
use crate::text::{self, BAD, GOOD, HEADING, bytes, number, shortened, styled};
use crate::trace::{Holding, Label};
use crate::{ci, files, profile};
use anyhow::{Result, ensure};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  mofette diff before.jsonl after.jsonl
  mofette report app.jsonl --format baseline --output memory-baseline.json
  mofette diff memory-baseline.json app.jsonl --tolerance 5% --tolerance 1MiB";

const MOST_CAUSES: usize = 10;

/// Compare two runs, and fail if memory, leaks or errors grew
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Diff {
    /// The earlier trace, or a baseline
    old: PathBuf,
    /// The later trace, or a baseline
    new: PathBuf,
    /// The growth that each peak is allowed, such as 5% or 16MiB; of several, the largest counts [default: 0]
    #[arg(long, short, value_name = "PERCENT%|SIZE", value_parser = tolerance)]
    tolerance: Vec<Tolerance>,
}

#[derive(Clone, Copy)]
enum Tolerance {
    Percent(f64),
    Bytes(u64),
}

fn tolerance(text: &str) -> Result<Tolerance, String> {
    let Some(digits) = text.trim().strip_suffix('%') else {
        let is_bare = text.trim().parse::<f64>().is_ok_and(|number| number != 0.0);
        return if is_bare {
            Err(format!("write {text}% or {text}B"))
        } else {
            profile::size(text).map(Tolerance::Bytes)
        };
    };
    let percent = digits.trim().parse().ok().filter(|percent: &f64| percent.is_finite() && *percent >= 0.0);
    percent.map(Tolerance::Percent).ok_or_else(|| "expected a percentage such as 2.5%".into())
}

#[derive(Serialize)]
struct Change {
    old: u64,
    new: u64,
    /// The highest value that passes.
    limit: u64,
    passed: bool,
}

#[derive(Serialize)]
struct HeapChange {
    gpu: String,
    gpu_index: u32,
    index: u32,
    peak_bytes: Change,
    /// The largest changes among what was alive at the peak.
    causes: Vec<Cause>,
}

#[derive(Serialize)]
struct Cause {
    #[serde(flatten)]
    label: Label,
    old: u64,
    new: u64,
}

#[derive(Serialize)]
struct Comparison {
    passed: bool,
    peak_bytes: Change,
    leaked_objects: Change,
    errors: Change,
    heaps: Vec<HeapChange>,
}

impl Diff {
    pub fn execute(self, json: bool) -> Result<u8> {
        let (old, new) = (Baseline::load(&self.old)?, Baseline::load(&self.new)?);
        for (side, path) in [(&old, &self.old), (&new, &self.new)] {
            ensure!(!side.heaps.is_empty(), "{} has no device, so there is nothing to compare", files::name_of(path));
        }
        ensure!(
            old.heaps.iter().any(|heap| new.heaps.iter().any(|other| other.gpu == heap.gpu)),
            "the runs used different GPUs, {:?} and {:?}; use one profile for both",
            old.heaps[0].gpu,
            new.heaps[0].gpu
        );
        let comparison = self.compare(&old, &new);
        if json {
            text::print_json("diff", &comparison)?
        } else {
            text::print(&comparison.to_text())?
        }
        Ok(u8::from(!comparison.passed))
    }

    fn compare(&self, old: &Baseline, new: &Baseline) -> Comparison {
        let change = |old: u64, new, allowance| Change {
            old,
            new,
            limit: old.saturating_add(allowance),
            passed: new <= old.saturating_add(allowance),
        };
        let peak = |old: u64, new| {
            let allowance = |tolerance: &Tolerance| match *tolerance {
                Tolerance::Percent(percent) => (old as f64 * percent / 100.0) as u64,
                Tolerance::Bytes(bytes) => bytes,
            };
            change(old, new, self.tolerance.iter().map(allowance).max().unwrap_or(0))
        };
        let identity = |heap: &HeapPeak| (heap.gpu_index, heap.gpu.clone(), heap.index);
        let heap = |wanted: (u32, String, u32)| {
            let sides = [old, new].map(|side| {
                side.heaps.iter().filter(|heap| identity(heap) == wanted).max_by_key(|heap| heap.peak_bytes)
            });
            let [old, new] = sides.map(|heap| heap.map_or(0, |heap| heap.peak_bytes));
            let (gpu_index, gpu, index) = wanted;
            HeapChange { gpu, gpu_index, index, peak_bytes: peak(old, new), causes: causes(sides) }
        };
        let identities: BTreeSet<_> = old.heaps.iter().chain(&new.heaps).map(identity).collect();
        let mut comparison = Comparison {
            passed: false,
            peak_bytes: peak(old.peak_bytes, new.peak_bytes),
            leaked_objects: change(old.leaked_objects, new.leaked_objects, 0),
            errors: change(old.errors, new.errors, 0),
            heaps: identities.into_iter().map(heap).collect(),
        };
        comparison.passed = comparison.figures().iter().all(|(_, change, _)| change.passed);
        comparison
    }
}

fn causes(sides: [Option<&HeapPeak>; 2]) -> Vec<Cause> {
    let mut sizes = BTreeMap::<_, [Option<u64>; 2]>::new();
    for (side, heap) in sides.iter().enumerate() {
        for holding in heap.iter().flat_map(|heap| &heap.at_peak) {
            sizes.entry(&holding.label).or_default()[side] = Some(holding.bytes);
        }
    }
    // A baseline lists only the largest names, so one that it lacks may have been there, up to this size.
    let unlisted = sides.map(|heap| {
        let heap = heap.filter(|heap| Holding::total(&heap.at_peak) < heap.peak_bytes);
        heap.map_or(0, |heap| heap.at_peak.last().map_or(u64::MAX, |smallest| smallest.bytes))
    });
    let cause = |(label, sizes): (&Label, [Option<u64>; 2])| {
        let [old, new] = sizes.map(|size| size.unwrap_or(0));
        let is_certain = (0..2).all(|side| sizes[side].is_some() || old.max(new) > unlisted[side]);
        (is_certain && old != new).then(|| Cause { label: label.clone(), old, new })
    };
    let mut causes: Vec<_> = sizes.into_iter().filter_map(cause).collect();
    causes.sort_by_key(|cause| std::cmp::Reverse(cause.old.abs_diff(cause.new)));
    causes.truncate(MOST_CAUSES);
    causes
}

type Unit = fn(u64) -> String;

fn signed(old: u64, new: u64, unit: Unit) -> String {
    if old == new { String::new() } else { format!("{}{}", if new > old { '+' } else { '-' }, unit(old.abs_diff(new))) }
}

impl Comparison {
    fn title(&self, heap: &HeapChange) -> String {
        if self.heaps.iter().all(|other| (&other.gpu, other.gpu_index) == (&heap.gpu, heap.gpu_index)) {
            return format!("peak of heap {}", heap.index);
        }
        format!("peak of heap {} of GPU {}, {}", heap.index, heap.gpu_index, shortened(&heap.gpu, 60))
    }

    fn figures(&self) -> Vec<(String, &Change, Unit)> {
        let heaps = self.heaps.iter().map(|heap| (self.title(heap), &heap.peak_bytes, bytes as Unit));
        let others: [(&str, _, Unit); 3] = [
            ("peak of all heaps", &self.peak_bytes, bytes),
            ("leaked objects", &self.leaked_objects, number),
            ("errors", &self.errors, number),
        ];
        heaps.chain(others.map(|(title, change, unit)| (title.into(), change, unit))).collect()
    }

    fn to_text(&self) -> String {
        let row = |(title, &Change { old, new, limit, passed }, unit): (String, &Change, Unit)| {
            let verdict = if passed { String::new() } else { format!("over the limit of {}", unit(limit)) };
            [title, unit(old), unit(new), signed(old, new, unit), verdict]
        };
        let mut text = table(["", ">old", ">new", ">change", ""], self.figures().into_iter().map(row));
        for heap in self.heaps.iter().filter(|heap| !heap.causes.is_empty()) {
            let row =
                |&Cause { ref label, old, new }| [signed(old, new, bytes), bytes(old), bytes(new), label.to_string()];
            let causes = table([">change", ">old", ">new", "object"], heap.causes.iter().map(row));
            text += &format!("\n{}\n{causes}", styled(HEADING, format!("Changes at the {}", self.title(heap))));
        }
        if self.passed {
            return format!("{text}\n{}\n", styled(GOOD, "passed"));
        }
        let grown: Vec<_> =
            self.figures().into_iter().filter(|figure| !figure.1.passed).map(|figure| figure.0).collect();
        let verdict = format!("grown past the limit: {}", grown.join(", "));
        ci::annotate("error", "mofette diff", &verdict);
        format!("{text}\n{}: {verdict}\n", styled(BAD, "failed"))
    }
}
