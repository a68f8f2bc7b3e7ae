//! A named part of a test.

use super::history::{self, History, Mark};
use super::{LiveObject, MemoryEvent, Message, Resource};
use crate::report::Trace;
use mofette_profile::settings::Settings;
use mofette_trace::{self as trace, Record, ScopeKind};
use std::fmt;
use std::sync::Arc;

/// What a [`Gpu`](super::Gpu) has recorded since [`scope`](super::Gpu::scope) was called. Dropping it ends the scope.
#[must_use = "the scope ends when this is dropped"]
pub struct Scope {
    name: String,
    history: Arc<History>,
    start: Mark,
    /// The process's trace file, if it has one.
    trace: Option<Arc<Trace>>,
}

impl Scope {
    pub(super) fn begin(name: &str, history: Arc<History>) -> Self {
        // A bad setting is reported by `vkCreateInstance`.
        let settings = Settings::from_environment().ok();
        let trace = settings.and_then(|settings| Trace::new(&settings, Some(history.clone())).ok()?);
        let scope = Self { name: name.to_owned(), start: history.mark(), history, trace };
        scope.tell_trace(Record::ScopeBegin);
        scope
    }

    fn tell_trace(&self, change: fn(trace::Scope) -> Record) {
        if let Some(trace) = &self.trace {
            trace.change_scope(change(trace::Scope::new(ScopeKind::Named, &self.name)));
        }
    }

    /// The memory events of the scope, in order.
    pub fn events(&self) -> Vec<MemoryEvent> {
        self.history.events(self.start)
    }

    /// As [`Gpu::peak_usage`](super::Gpu::peak_usage), for the allocations and imports that were made in the scope.
    pub fn peak_usage(&self, counts: impl FnMut(&MemoryEvent) -> bool) -> u64 {
        history::peak_usage(&self.events(), counts)
    }

    /// The messages of the scope, in order.
    pub fn messages(&self) -> Vec<Message> {
        self.history.messages(self.start)
    }

    /// The buffers and images that were made in the scope, oldest first.
    pub fn resources(&self) -> Vec<Resource> {
        self.history.resources(self.start)
    }

    /// The objects that were made in the scope and are still alive, oldest first.
    pub fn live_objects(&self) -> Vec<LiveObject> {
        self.history.live_objects(self.start)
    }

    /// Asserts that the scope had no error and leaves no object alive. The device can stay.
    ///
    /// # Panics
    /// With a list of the errors and of the objects, each with its stack.
    #[track_caller]
    pub fn assert_clean(&self) {
        let errors = self.messages().into_iter().filter(Message::is_error);
        let errors = errors.map(|error| super::finding(&error, error.stack()));
        let live = self.live_objects().into_iter();
        let live = live.map(|live| super::finding(&format_args!("not destroyed: {}", live.object), live.stack()));
        let findings = String::from_iter(errors.chain(live));
        assert!(findings.is_empty(), "Mofette found in {:?}:{findings}", self.name);
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        self.tell_trace(Record::ScopeEnd);
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Scope").field(&self.name).finish()
    }
}
