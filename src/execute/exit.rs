//! What is still to be said of a device when the process exits without having destroyed it.
//!
//! The application's callbacks may be gone by then, so only the trace and stderr hear it.

use super::{Engine, Scheduler};
use crate::handle::downcast_ref;
use crate::lock::ProcessLock;
use crate::memory::DeviceMemory;
use crate::os::fork::Generation;
use crate::report::{Context, Reporter};
use mofette_registry::commands;
use std::sync::{Arc, Weak};

static DEVICES: ProcessLock<Vec<LivingDevice>> = ProcessLock::new(Vec::new());

struct LivingDevice {
    /// A forked child has nothing to say of its parent's.
    process: Generation,
    engine: Weak<Engine>,
    scheduler: Weak<Scheduler>,
}

/// It runs after the application's `atexit` handlers and static destructors, which may yet end their devices.
#[used]
#[unsafe(link_section = ".fini_array")]
static AT_EXIT: extern "C" fn() = at_exit;

impl Engine {
    pub fn remember_for_exit(self: &Arc<Self>, scheduler: &Arc<Scheduler>) {
        let mut devices = DEVICES.lock();
        devices.retain(|device| device.engine.strong_count() > 0);
        let engine = Arc::downgrade(self);
        devices.push(LivingDevice { process: Generation::current(), engine, scheduler: Arc::downgrade(scheduler) });
    }

    fn report_at_exit(&self, scheduler: &Scheduler) {
        let context = Context::new(&commands::MAP_MEMORY, Some(&self.audience), None);
        let reporter = &Reporter::new(&context, Some(&self.terms.log));
        let _ = reporter.catch_panic(|| {
            // Only a run that is to be judged is worth the wait.
            if self.audience.trace.is_some() || !self.terms.checks.is_empty() {
                scheduler.pass_on_unobserved(reporter);
            }
            self.hazards.iter().for_each(|hazards| hazards.list_excess_barriers(reporter));
            self.host.iter().for_each(|host| host.report_at_exit(reporter));
            for object in self.terms.objects.all() {
                downcast_ref::<DeviceMemory>(&*object).inspect(|memory| memory.check_at_exit(reporter));
            }
        });
        self.audience.deliver_without_callbacks(context.into_notices());
    }
}

extern "C" fn at_exit() {
    let devices = std::mem::take(&mut *DEVICES.lock());
    for device in devices.iter().filter(|device| !device.process.is_inherited()) {
        if let Some((engine, scheduler)) = device.engine.upgrade().zip(device.scheduler.upgrade()) {
            engine.report_at_exit(&scheduler);
        }
    }
}
