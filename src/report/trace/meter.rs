//! The running figures of a scope that a C program has opened, kept from the records of the whole process.
//!
//! A meter counts only what was made since it started, so its figures do not depend on earlier tests.

use crate::lock::ProcessLock;
use foldhash::{HashMap, HashSet};
use mofette_trace::{Hex, Memory, Record, Severity};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

/// `MofetteFigures` of `mofette.h`. Programs are compiled against it, so new fields go at the end.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Figures {
    pub allocated_bytes: u64,
    pub peak_allocated_bytes: u64,
    pub bound_bytes: u64,
    pub peak_bound_bytes: u64,
    pub live_objects: u64,
    pub errors: u64,
    pub warnings: u64,
    pub faults_injected: u64,
}

/// Counts until it is dropped.
pub struct Meter {
    /// Its key among those that run.
    number: u64,
}

/// An object's device, unless it belongs to an instance, and its handle.
type MeterKey = (Option<u32>, u64);

#[derive(Default)]
struct Counts {
    figures: Figures,
    objects: HashSet<MeterKey>,
    /// The bytes of each block, and of each resource.
    allocated: HashMap<MeterKey, u64>,
    bound: HashMap<MeterKey, u64>,
}

static RUNNING: ProcessLock<BTreeMap<u64, Counts>> = ProcessLock::new(BTreeMap::new());
/// Spares the lock while none runs.
static IS_ANY_RUNNING: AtomicBool = AtomicBool::new(false);

impl Meter {
    pub fn start() -> Self {
        let mut running = RUNNING.lock();
        let number = running.last_key_value().map_or(0, |(last, _)| last + 1);
        running.insert(number, Counts::default());
        IS_ANY_RUNNING.store(true, Ordering::Relaxed);
        Self { number }
    }

    pub fn figures(&self) -> Figures {
        let running = RUNNING.lock();
        let counts = &running[&self.number];
        Figures { live_objects: counts.objects.len() as u64, ..counts.figures }
    }

    /// Shows a record to all that run.
    #[inline]
    pub(super) fn show(record: &Record) {
        if IS_ANY_RUNNING.load(Ordering::Relaxed) {
            RUNNING.lock().values_mut().for_each(|counts| counts.add(record));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        let mut running = RUNNING.lock();
        running.remove(&self.number);
        IS_ANY_RUNNING.store(!running.is_empty(), Ordering::Relaxed);
    }
}

impl Counts {
    fn add(&mut self, record: &Record) {
        let figures = &mut self.figures;
        match record {
            Record::Create(creation) => drop(self.objects.insert((creation.device, creation.object.handle.0))),
            Record::Destroy(end) => self.destroy(end.device, end.handle),
            Record::Allocate(memory) | Record::Import(memory) if is_block(memory) => {
                *self.allocated.entry((Some(memory.device), memory.object.handle.0)).or_default() += memory.size;
                figures.allocated_bytes += memory.size;
                figures.peak_allocated_bytes = figures.peak_allocated_bytes.max(figures.allocated_bytes);
            }
            Record::Free(memory) | Record::Unimport(memory) => {
                let block = (Some(memory.device), memory.object.handle.0);
                figures.allocated_bytes -= self.allocated.remove(&block).unwrap_or(0);
            }
            Record::Bind(binding) if self.objects.contains(&(Some(binding.device), binding.handle.0)) => {
                *self.bound.entry((Some(binding.device), binding.handle.0)).or_default() += binding.size;
                figures.bound_bytes += binding.size;
                figures.peak_bound_bytes = figures.peak_bound_bytes.max(figures.bound_bytes);
            }
            Record::Message(message) => {
                figures.errors += u64::from(message.severity == Severity::Error);
                figures.warnings += u64::from(message.severity == Severity::Warning);
            }
            Record::Fault(fault) => figures.faults_injected += u64::from(!fault.dry_run),
            _ => {}
        }
    }

    fn destroy(&mut self, device: Option<u32>, handle: Hex) {
        self.objects.remove(&(device, handle.0));
        self.figures.bound_bytes -= self.bound.remove(&(device, handle.0)).unwrap_or(0);
    }
}

/// The driver also allocates for pipelines and command buffers, in amounts that may change with a release.
fn is_block(memory: &Memory) -> bool {
    memory.object.kind == "VkDeviceMemory"
}
