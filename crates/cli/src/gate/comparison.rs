//! Two runs side by side. The serialised form is the JSON output of `diff`.

use super::baseline::{Baseline, HeapPeak, Levels};
use super::causes::{self, Cause, Listing};
use super::known::Known;
use super::stock::Stock;
use super::tolerance::{Change, Tolerances};
use crate::findings::Finding;
use anyhow::{Result, ensure};
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Serialize)]
pub struct Comparison {
    pub passed: bool,
    pub peak_bytes: Change,
    pub leaked_objects: Change,
    pub errors: Change,
    /// Over all heaps. Absent if either run has no figures on resources.
    pub bound_bytes: Option<BoundChange>,
    pub heaps: Vec<HeapChange>,
    /// The largest changes among the resources that were alive at exit.
    pub causes_at_exit: Vec<Cause>,
    /// The types whose counts are over their limits.
    pub object_counts: Vec<CountChange>,
    /// The errors and leaks that the earlier run did not have, or not as many of.
    pub new_problems: Vec<Known>,
    /// Whether the earlier run says which errors and leaks it had, and not just how many.
    #[serde(skip)]
    pub knows_old_problems: bool,
    /// What could not be compared.
    pub notes: Vec<&'static str>,
}

#[derive(Serialize)]
pub struct BoundChange {
    pub peak: Change,
    pub at_exit: Change,
}

#[derive(Serialize)]
pub struct HeapChange {
    pub gpu: String,
    pub gpu_index: u32,
    pub index: u32,
    pub peak_bytes: Change,
    /// The largest changes among the allocations at the peak.
    pub causes: Vec<Cause>,
    pub bound_bytes: Option<BoundChange>,
    /// The largest changes among the resources at the peak of bound bytes.
    pub resource_causes: Vec<Cause>,
}

#[derive(Serialize)]
pub struct CountChange {
    #[serde(rename = "type")]
    pub kind: String,
    pub peak: Change,
    pub at_exit: Change,
    /// Where most of them are created in the later run.
    #[serde(skip)]
    pub finding: Option<Finding>,
}

/// The runs, and the rules for comparing them.
struct Sides<'a> {
    old: &'a Baseline,
    new: &'a Baseline,
    tolerances: &'a Tolerances,
}

impl Comparison {
    /// For two runs that each had a device.
    pub fn new(old: &Baseline, new: &Baseline, tolerances: &Tolerances) -> Result<Self> {
        ensure!(
            old.heaps.iter().any(|heap| new.heaps.iter().any(|other| other.gpu == heap.gpu)),
            "the runs used different GPUs, {:?} and {:?}; use one profile for both",
            old.heaps[0].gpu,
            new.heaps[0].gpu
        );
        let sides = Sides { old, new, tolerances };
        let identities: BTreeSet<_> = old.heaps.iter().chain(&new.heaps).map(identity).collect();
        let mut comparison = Self {
            passed: false,
            peak_bytes: tolerances.bytes(old.peak_bytes, new.peak_bytes),
            leaked_objects: Change::of_problems(old.leaked_objects, new.leaked_objects),
            errors: Change::of_problems(old.errors, new.errors),
            bound_bytes: sides.bound(old.bound_bytes, new.bound_bytes),
            heaps: identities.into_iter().map(|heap| sides.heap(heap)).collect(),
            causes_at_exit: sides.causes_at_exit(),
            object_counts: sides.object_counts(),
            new_problems: sides.new_problems(),
            knows_old_problems: old.lists_its_problems(),
            notes: sides.notes(),
        };
        comparison.passed = comparison.failure().is_none();
        Ok(comparison)
    }
}

fn identity(heap: &HeapPeak) -> (u32, &str, u32) {
    (heap.gpu_index, &heap.gpu, heap.index)
}

impl Sides<'_> {
    fn have_resources(&self) -> bool {
        self.old.bound_bytes.is_some() && self.new.bound_bytes.is_some()
    }

    fn have_stacks(&self) -> bool {
        self.old.has_stacks && self.new.has_stacks
    }

    fn bound(&self, old: Option<Levels>, new: Option<Levels>) -> Option<BoundChange> {
        let [old, new] = [old, new].map(Option::unwrap_or_default);
        self.have_resources().then(|| BoundChange {
            peak: self.tolerances.bytes(old.peak, new.peak),
            at_exit: self.tolerances.bytes(old.at_exit, new.at_exit),
        })
    }

    fn heap(&self, wanted: (u32, &str, u32)) -> HeapChange {
        let heaps = [self.old, self.new]
            .map(|side| side.heaps.iter().filter(|heap| identity(heap) == wanted).max_by_key(|heap| heap.peak_bytes));
        let [old_bound, new_bound] = heaps.map(|heap| heap?.bound_bytes);
        let [old_allocations, new_allocations] = heaps.map(|heap| Listing {
            items: heap.iter().flat_map(|heap| &heap.at_peak).collect(),
            total: heap.map_or(0, |heap| heap.peak_bytes),
        });
        let resources = heaps.map(|heap| Listing {
            items: heap.iter().flat_map(|heap| &heap.resources_at_peak).collect(),
            total: heap.and_then(|heap| heap.bound_bytes).unwrap_or_default().peak,
        });
        let (gpu_index, gpu, index) = wanted;
        HeapChange {
            gpu: gpu.into(),
            gpu_index,
            index,
            peak_bytes: self.tolerances.bytes(old_allocations.total, new_allocations.total),
            causes: causes::of_allocations(&old_allocations, &new_allocations),
            bound_bytes: self.bound(old_bound, new_bound),
            resource_causes: self.resource_causes(resources),
        }
    }

    fn causes_at_exit(&self) -> Vec<Cause> {
        self.resource_causes([self.old, self.new].map(|side| Listing {
            items: side.alive_at_exit.iter().filter(|stock| stock.shape.is_some()).collect(),
            total: side.bound_bytes.unwrap_or_default().at_exit,
        }))
    }

    fn resource_causes(&self, [old, new]: [Listing<Stock>; 2]) -> Vec<Cause> {
        if self.have_resources() { causes::of_stocks(&old, &new, self.have_stacks()) } else { Vec::new() }
    }

    fn object_counts(&self) -> Vec<CountChange> {
        let changes = self.new.objects.iter().filter(|_| self.have_resources()).map(|(kind, new)| {
            let old = self.old.objects.get(kind).map(|old| old.levels).unwrap_or_default();
            let at_exit = Change::of_objects(old.at_exit, new.levels.at_exit);
            let left = self.new.alive_at_exit.iter().filter(|stock| stock.kind == *kind && !at_exit.passed);
            let most_left = left.max_by_key(|stock| stock.count).and_then(|stock| stock.finding.clone());
            CountChange {
                kind: kind.clone(),
                peak: Change::of_objects(old.peak, new.levels.peak),
                at_exit,
                finding: most_left.or_else(|| new.busiest.clone()),
            }
        });
        changes.filter(|change| !change.peak.passed || !change.at_exit.passed).collect()
    }

    fn new_problems(&self) -> Vec<Known> {
        if !self.old.lists_its_problems() {
            return Vec::new();
        }
        // Release 0.1.0 did not know the size of a resource.
        let limit = |old| if self.have_resources() { self.tolerances.limit(old) } else { u64::MAX };
        Known::added(&self.old.known, &self.new.known, self.have_stacks(), limit)
    }

    fn notes(&self) -> Vec<&'static str> {
        let has_resources = |side: &Baseline| side.bound_bytes.is_some();
        let notes = [
            (
                has_resources(self.old) != has_resources(self.new),
                "one run is from release 0.1.0, so bound bytes and objects are not compared; write it again",
            ),
            (
                !self.old.lists_its_problems() && !self.new.known.is_empty(),
                "the baseline only counts its errors and leaks, so a new one can hide behind one that is gone",
            ),
            (
                self.have_resources() && !self.have_stacks() && !self.old.known.is_empty(),
                "errors and leaks are told apart by id and name only, as a run lacks stacks (see `run --stacks`)",
            ),
        ];
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect()
    }
}
