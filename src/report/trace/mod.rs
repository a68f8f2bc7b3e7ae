//! Where an instance's records go: to the file of this process, to the history of its `Gpu`, or to both.
//!
//! Records are written on the application's threads, in the order of its calls. What execution finds waits for that.

mod file;
mod journal;
mod meter;
mod scopes;

pub use journal::{Journal, UsedResources};
pub use meter::{Figures, Meter};
pub use scopes::Epoch;

use file::TraceFile;
use mofette_profile::settings::Settings;
use mofette_stacks::Stack;
use mofette_trace::Record;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

pub struct Trace {
    file: Option<TraceFile>,
    history: Option<Arc<dyn RecordSink>>,
    has_stacks: bool,
}

/// Keeps records in the process, as the history of a `Gpu` does.
pub trait RecordSink: Send + Sync {
    /// The record's own `stack` is empty.
    fn add(&self, record: &Record, stack: Option<Stack>);

    /// Counts the devices, unless a file does.
    fn devices(&self) -> &AtomicU32;

    fn wants_stacks(&self) -> bool;
}

impl Trace {
    /// `None` if there is nowhere to write to.
    pub fn new(settings: &Settings, history: Option<Arc<dyn RecordSink>>) -> io::Result<Option<Arc<Self>>> {
        let file = settings.trace.as_deref().map(|path| TraceFile::open(path, settings.stacks)).transpose()?;
        let has_stacks = file.is_some() && settings.stacks || history.as_ref().is_some_and(|it| it.wants_stacks());
        if has_stacks {
            // Only a driver that is linked into the program has a history.
            mofette_stacks::prepare(history.is_none());
        }
        Ok((file.is_some() || history.is_some()).then(|| Arc::new(Self { file, history, has_stacks })))
    }

    pub fn next_device_number(&self) -> u32 {
        let counter = self.file.as_ref().map(TraceFile::devices).or(self.history.as_ref().map(|it| it.devices()));
        counter.map_or(0, |counter| counter.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// The stack of the calling thread, if anyone wants it.
    #[inline]
    pub fn stack(&self) -> Option<Stack> {
        self.has_stacks.then(|| {
            // Stacks are kept under one lock for the whole process.
            let _delay = crate::os::fork::ForkDelay::begin();
            mofette_stacks::capture()
        })
    }

    pub fn write(&self, record: Record) {
        self.write_with(record, None);
    }

    pub fn write_with(&self, record: Record, stack: Option<Stack>) {
        if let Some(history) = &self.history {
            history.add(&record, stack.filter(|_| history.wants_stacks()));
        }
        if let Some(file) = &self.file {
            Meter::show(&record);
            file.write(record, stack);
        }
    }

    /// Begins or ends a test or a named scope, which starts a new epoch.
    pub fn change_scope(&self, change: Record) {
        self.write(change);
        if let Some(file) = &self.file {
            file.next_epoch();
        }
    }

    /// Looks at the environment first. A history tells no epochs apart.
    pub fn epoch(&self) -> Epoch {
        self.file.as_ref().map(TraceFile::epoch).unwrap_or_default()
    }
}
