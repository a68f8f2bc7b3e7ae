//! One stream of findings and memory events, and its sinks.
//!
//! Code that finds something tells a [`Reporter`], which knows the call and no device. Findings wait in the call's
//! [`Context`] until no lock is held, and the instance's [`Audience`] then delivers them. Memory events go out at once,
//! through a device's [`MemoryReport`].

#[macro_use]
mod rule;

mod audience;
mod context;
#[cfg(test)]
mod coverage;
mod error;
mod listener;
mod memory_report;
mod message;
mod reporter;
mod room;
pub mod tally;
mod trace;

pub use audience::{Audience, print};
pub use context::{Context, DeviceLog, ExecutionLabels};
pub use error::{Ensured, Error, Reported, Result};
pub use listener::{DebugMessenger, DebugReportCallback, Listener, Report, deliver_report, deliver_utils};
pub use memory_report::{MemoryListener, MemoryReport, ReportedEvent};
pub use message::{AddressBinding, Finding, Notice, RaisedMessage};
pub use mofette_trace::{MessageKind, Severity};
pub use reporter::Reporter;
pub use rule::{Rule, Verb};
pub use trace::{Figures, Journal, Meter, RecordSink, RecordStacks, Trace, UsedResources};
