//! What is still to be said of a device when the process exits without having destroyed it.
//!
//! The application's callbacks may be gone by then, so only the trace and stderr hear it.

use super::Engine;
use crate::handle::downcast_ref;
use crate::lock::ProcessLock;
use crate::memory::DeviceMemory;
use crate::os::fork::Generation;
use crate::report::{Context, Reporter};
use mofette_registry::commands;
use std::sync::{Arc, Weak};

/// Each with the process that made it, since a forked child has nothing to say of its parent's.
static ENGINES: ProcessLock<Vec<(Generation, Weak<Engine>)>> = ProcessLock::new(Vec::new());

/// It runs after the application's `atexit` handlers and static destructors, which may yet end their devices.
#[used]
#[unsafe(link_section = ".fini_array")]
static AT_EXIT: extern "C" fn() = at_exit;

impl Engine {
    pub fn remember_for_exit(self: &Arc<Self>) {
        let mut engines = ENGINES.lock();
        engines.retain(|(_, engine)| engine.strong_count() > 0);
        engines.push((Generation::current(), Arc::downgrade(self)));
    }

    fn report_at_exit(&self) {
        let context = Context::new(&commands::MAP_MEMORY, Some(&self.audience), None);
        let reporter = &Reporter::new(&context, Some(&self.terms.log));
        let _ = reporter.catch_panic(|| {
            self.host.iter().for_each(|host| host.report_at_exit(reporter));
            for object in self.terms.objects.all() {
                downcast_ref::<DeviceMemory>(&*object).inspect(|memory| memory.check_at_exit(reporter));
            }
        });
        self.audience.deliver_without_callbacks(context.into_notices());
    }
}

extern "C" fn at_exit() {
    let engines = std::mem::take(&mut *ENGINES.lock());
    let own = engines.iter().filter(|(process, _)| !process.is_inherited());
    own.filter_map(|(_, engine)| engine.upgrade()).for_each(|engine| engine.report_at_exit());
}
