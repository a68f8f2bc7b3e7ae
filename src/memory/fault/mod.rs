//! Injected faults. Each counts the occasions that pass its filter and takes those of its schedule,
//! so the same calls meet the same faults on every run.

mod hooks;

use crate::lock::Lock;
use crate::report::{Finding, Reporter};
use mofette_profile::fault::{Fault, Filter, Kind};
use mofette_registry::ObjectKind;
use mofette_trace::Record;
use std::sync::atomic::{AtomicBool, Ordering};

/// The faults of one machine, which count across its instances and devices.
#[derive(Default)]
pub struct Faults {
    /// Spares the lock when there are none.
    any: AtomicBool,
    armed: Lock<Vec<Armed>>,
}

struct Armed {
    fault: Fault,
    chances: u64,
    taken: u64,
}

/// What a call is about to do, as far as a filter can ask.
#[derive(Clone, Copy, Default)]
struct Occasion {
    object: Option<&'static ObjectKind>,
    heap: Option<u32>,
    size: Option<u64>,
}

/// A fault that takes its chance.
struct Hit {
    fault: Fault,
    number: u64,
}

impl Faults {
    /// They start counting now.
    pub fn add(&self, faults: Vec<Fault>) {
        let mut armed = self.armed.lock();
        armed.extend(faults.into_iter().map(|fault| Armed { fault, chances: 0, taken: 0 }));
        self.any.store(!armed.is_empty(), Ordering::Relaxed);
    }

    pub fn clear(&self) {
        self.keep_first(0);
    }

    /// Removes those that were added later.
    pub fn keep_first(&self, count: usize) {
        let mut armed = self.armed.lock();
        armed.truncate(count);
        self.any.store(!armed.is_empty(), Ordering::Relaxed);
    }

    pub fn count(&self) -> usize {
        self.armed.lock().len()
    }

    pub fn is_empty(&self) -> bool {
        !self.any.load(Ordering::Relaxed)
    }

    /// The fault that is to be injected now. Of several, the first in the list wins.
    #[inline]
    fn strike(&self, reporter: &Reporter, kinds: &[Kind], occasion: Occasion) -> Option<Hit> {
        if self.is_empty() { None } else { self.strike_armed(reporter, kinds, occasion) }
    }

    #[cold]
    fn strike_armed(&self, reporter: &Reporter, kinds: &[Kind], occasion: Occasion) -> Option<Hit> {
        let hits = self.offer(reporter, kinds, occasion);
        hits.iter().filter(|hit| hit.fault.dry_run).for_each(|hit| hit.record(reporter, occasion));
        hits.into_iter().find(|hit| !hit.fault.dry_run).inspect(|hit| hit.record(reporter, occasion))
    }

    /// Counts the occasion for every fault of these kinds, and gives those that take it.
    fn offer(&self, reporter: &Reporter, kinds: &[Kind], occasion: Occasion) -> Vec<Hit> {
        let mut armed = self.armed.lock();
        let concerned =
            |it: &&mut Armed| kinds.contains(&it.fault.kind) && passes(&it.fault.filter, reporter, occasion);
        let count = |it: &mut Armed| {
            it.chances += 1;
            let takes = it.fault.schedule.takes(it.chances, it.taken);
            it.taken += u64::from(takes);
            takes.then(|| Hit { fault: it.fault.clone(), number: it.chances })
        };
        armed.iter_mut().filter(concerned).filter_map(count).collect()
    }
}

fn passes(filter: &Filter, reporter: &Reporter, occasion: Occasion) -> bool {
    filter.gpu.is_none_or(|gpu| reporter.device_log.is_some_and(|log| log.gpu_index == gpu))
        && filter.call.is_none_or(|command| reporter.is(command))
        && filter.object.is_none_or(|kind| occasion.object.is_some_and(|it| it.object_type == kind.object_type))
        && filter.heap.is_none_or(|heap| occasion.heap == Some(heap))
        && occasion.size.is_none_or(|size| filter.sizes.contains(&size))
}

impl Hit {
    fn record(&self, reporter: &Reporter, occasion: Occasion) {
        if let Some(trace) = reporter.trace() {
            let fault = mofette_trace::Fault {
                device: reporter.device_log.map(|log| log.number),
                kind: self.fault.kind.name().into(),
                number: self.number,
                call: reporter.context.command.name.into(),
                dry_run: self.fault.dry_run,
                object_type: occasion.object.map(|kind| kind.name.into()),
                heap: occasion.heap,
                size: occasion.size,
                stack: None,
            };
            trace.write_with(Record::Fault(fault), trace.stack());
        }
        if !self.fault.dry_run {
            reporter.report(Finding::info("MOFETTE-fault-injected"), &[], format_args!("{}", self.describe()));
        }
    }

    fn describe(&self) -> String {
        format!("the fault {} was injected at its occasion {}", self.fault.text, self.number)
    }
}
