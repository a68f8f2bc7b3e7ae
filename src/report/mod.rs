//! One stream of findings and memory events, and its sinks.

mod address_binding;
mod labels;
mod listener;
mod memory_report;
mod message;
mod reporter;
mod trace;

pub use address_binding::AddressBinding;
pub use labels::{Label, Labels};
pub use listener::{DebugMessenger, DebugReportCallback, Listener, Report, deliver_report, deliver_utils};
pub use memory_report::{MemoryEvent, MemoryListener, MemoryReport};
pub use message::{Finding, Message, Notice, ObjectDescription};
pub use mofette_trace::{MessageKind, Severity};
pub use reporter::{Reporter, print};
pub use trace::Trace;
