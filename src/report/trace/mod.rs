//! Where an instance's records go: to the file of this process, to the history of its `Gpu`, or to both.
//!
//! Records are written on the application's threads, in the order of its calls. What execution finds waits for that.

mod claims;
mod file;
mod journal;
mod meter;
mod output;
mod presence;
mod repeats;
mod scopes;
mod writer;

pub use journal::{Journal, UsedResources};
pub use meter::{Figures, Meter};
pub use scopes::Epoch;
pub use writer::RecordStacks;

use file::TraceFile;
use mofette_profile::settings::Settings;
use mofette_stacks::Stack;
use mofette_trace::{Record, RunFolder};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use writer::Destination;

pub struct Trace {
    /// The run's comes first. There is a second if the program has set `MOFETTE_TRACE` for itself.
    files: Vec<TraceFile>,
    history: Option<Arc<dyn RecordSink>>,
    has_stacks: bool,
}

/// Keeps records in the process, as the history of a `Gpu` does.
pub trait RecordSink: Send + Sync {
    /// The record's own stacks are empty.
    fn add(&self, record: &Record, stacks: RecordStacks);

    /// Counts the devices, unless a file does.
    fn devices(&self) -> &AtomicU32;

    fn wants_stacks(&self) -> bool;
}

#[inline]
pub(super) fn capture_stack() -> Stack {
    // Stacks are kept under one lock for the whole process.
    let _delay = crate::os::fork::ForkDelay::begin();
    mofette_stacks::capture()
}

impl Trace {
    /// `None` if there is nowhere to write to.
    pub fn new(settings: &Settings, history: Option<Arc<dyn RecordSink>>) -> io::Result<Option<Arc<Self>>> {
        let files: Vec<_> = destinations(settings).map(TraceFile::open).collect::<io::Result<_>>()?;
        let has_stacks = !files.is_empty() && settings.stacks || history.as_ref().is_some_and(|it| it.wants_stacks());
        if has_stacks {
            // Only a driver that is linked into the program has a history.
            mofette_stacks::prepare(history.is_none());
        }
        Ok((!files.is_empty() || history.is_some()).then(|| Arc::new(Self { files, history, has_stacks })))
    }

    pub fn next_device_number(&self) -> u32 {
        let in_history = || Some(self.history.as_ref()?.devices().fetch_add(1, Ordering::Relaxed) + 1);
        self.files.first().and_then(TraceFile::next_device_number).or_else(in_history).unwrap_or_default()
    }

    /// The stack of the calling thread, if anyone wants it.
    #[inline]
    pub fn stack(&self) -> Option<Stack> {
        self.has_stacks.then(capture_stack)
    }

    pub fn write(&self, record: Record) {
        self.write_with(record, None);
    }

    pub fn write_with(&self, record: Record, stacks: impl Into<RecordStacks>) {
        let stacks = stacks.into();
        self.remember(&record, stacks);
        if let Some((last, others)) = self.files.split_last() {
            Meter::show(&record);
            others.iter().for_each(|file| file.write(record.clone(), stacks));
            last.write(record, stacks);
        }
    }

    /// Begins or ends a test or a named scope, which starts a new epoch.
    pub fn change_scope(&self, change: Record) {
        self.remember(&change, RecordStacks::default());
        self.files.iter().for_each(|file| file.change_scope(change.clone()));
    }

    /// Looks at the environment first. A history tells no epochs apart.
    pub fn epoch(&self) -> Epoch {
        self.files.first().map(TraceFile::epoch).unwrap_or_default()
    }

    fn remember(&self, record: &Record, stacks: RecordStacks) {
        if let Some(history) = &self.history {
            history.add(record, stacks.kept_if(history.wants_stacks()));
        }
    }
}

/// A run sees each of its processes, wherever that sends its own trace.
fn destinations(settings: &Settings) -> impl Iterator<Item = Destination> {
    let to = |setting, run| Destination { setting, run, has_stacks: settings.stacks, limit: settings.trace_limit };
    let of_run = RunFolder::of_this_process().map(|run| to(run.path().to_owned(), Some(run)));
    let own = settings.trace.clone().filter(|path| of_run.as_ref().is_none_or(|of_run| of_run.setting != *path));
    of_run.into_iter().chain(own.map(|path| to(path, None)))
}
