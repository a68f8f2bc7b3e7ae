//! Injected faults. Each counts the occasions that pass its filter and takes those of its schedule,
//! so the same calls meet the same faults on every run.

mod hooks;

pub use hooks::{allocation, map, new_object, note_message, presentation, submit, times_out};
pub use spec::{Fault, parse};

use crate::call::Call;
use crate::lock::Lock;
use crate::registry::ObjectKind;
use crate::report::Finding;
use mofette_profile::fault as spec;
use mofette_trace::Record;
use spec::{Filter, Kind};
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
        let mut armed = self.armed.lock();
        armed.clear();
        self.any.store(false, Ordering::Relaxed);
    }

    pub fn is_empty(&self) -> bool {
        !self.any.load(Ordering::Relaxed)
    }

    /// Counts the occasion for every fault of these kinds, and gives those that take it.
    fn offer(&self, call: &Call, kinds: &[Kind], occasion: Occasion) -> Vec<Hit> {
        let mut armed = self.armed.lock();
        let concerned = |it: &&mut Armed| kinds.contains(&it.fault.kind) && passes(&it.fault.filter, call, occasion);
        let count = |it: &mut Armed| {
            it.chances += 1;
            let takes = it.fault.schedule.takes(it.chances, it.taken);
            it.taken += u64::from(takes);
            takes.then(|| Hit { fault: it.fault.clone(), number: it.chances })
        };
        armed.iter_mut().filter(concerned).filter_map(count).collect()
    }
}

fn passes(filter: &Filter, call: &Call, occasion: Occasion) -> bool {
    filter.gpu.is_none_or(|gpu| call.optional_device().is_some_and(|device| device.gpu.index == gpu))
        && filter.call.is_none_or(|command| call.is(command))
        && filter.object.is_none_or(|kind| occasion.object.is_some_and(|it| it.object_type == kind.object_type))
        && filter.heap.is_none_or(|heap| occasion.heap == Some(heap))
        && occasion.size.is_none_or(|size| filter.sizes.contains(&size))
}

/// The fault that is to be injected now. Of several, the first in the list wins.
#[inline]
fn strike(call: &Call, kinds: &[Kind], occasion: Occasion) -> Option<Hit> {
    if call.instance().machine.faults.is_empty() { None } else { strike_armed(call, kinds, occasion) }
}

#[cold]
fn strike_armed(call: &Call, kinds: &[Kind], occasion: Occasion) -> Option<Hit> {
    let hits = call.instance().machine.faults.offer(call, kinds, occasion);
    hits.iter().filter(|hit| hit.fault.dry_run).for_each(|hit| hit.record(call, occasion));
    hits.into_iter().find(|hit| !hit.fault.dry_run).inspect(|hit| hit.record(call, occasion))
}

impl Hit {
    fn record(&self, call: &Call, occasion: Occasion) {
        if let Some(trace) = &call.instance().reporter.trace {
            trace.write(&Record::Fault(mofette_trace::Fault {
                device: call.optional_device().map(|device| device.trace_number),
                kind: self.fault.kind.name().into(),
                number: self.number,
                call: call.context.command.name.into(),
                dry_run: self.fault.dry_run,
                object_type: occasion.object.map(|kind| kind.name.into()),
                heap: occasion.heap,
                size: occasion.size,
                stack: None,
            }));
        }
        if !self.fault.dry_run {
            call.report(Finding::info("MOFETTE-fault-injected"), &[], format_args!("{}", self.describe()));
        }
    }

    fn describe(&self) -> String {
        format!("the fault {} was injected at its occasion {}", self.fault.text, self.number)
    }
}
