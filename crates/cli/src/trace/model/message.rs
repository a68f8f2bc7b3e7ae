//! Messages and faults.

use super::{Label, Place, Stack, Time};
use crate::text::{bytes, shortened};
use mofette_trace::{Fault, Message, Severity};
use serde::Serialize;
use std::rc::Rc;

pub const EXCESS_BARRIER_ID: &str = "MOFETTE-excess-barrier";
/// Enough for a hazard, which ends with its mend.
const LONGEST_SENTENCE: usize = 1500;

/// The messages of one id.
#[derive(Serialize)]
pub struct MessageGroup {
    pub id: String,
    pub severity: Severity,
    pub count: u64,
    /// The first few that differ. Never empty.
    pub examples: Vec<Message>,
}

impl MessageGroup {
    pub fn severity_name(&self) -> String {
        format!("{:?}", self.severity).to_lowercase()
    }
}

/// The errors or warnings of one id, about objects of the same names, from one stack in one test of one process.
#[derive(Clone, Serialize)]
pub struct Incident {
    pub id: String,
    /// The same rule's other id, where Khronos has renumbered it.
    pub other_id: Option<String>,
    pub severity: Severity,
    pub call: String,
    /// Of the first.
    pub text: String,
    pub objects: Vec<Label>,
    pub count: u64,
    #[serde(flatten)]
    pub place: Place,
    /// Of the earlier call, in a message about two.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earlier_stack: Option<Rc<Stack>>,
}

impl Incident {
    /// Safe for a terminal.
    pub fn sentence(&self) -> String {
        shortened(&format!("{}: {}", self.call, self.text), LONGEST_SENTENCE)
    }

    /// The object that the message is most about: the first with a name, or else the first.
    pub fn subject(&self) -> Option<&Label> {
        self.objects.iter().find(|object| object.name.is_some()).or(self.objects.first())
    }
}

/// A moment worth showing on a chart.
pub struct Mark {
    pub time: Time,
    pub kind: MarkKind,
    /// Its position among the summary's heaps, if the mark concerns just one.
    pub heap: Option<usize>,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum MarkKind {
    Process,
    Error,
    FailedAllocation,
    Fault,
}

/// Safe for a terminal.
pub fn describe_fault(fault: &Fault) -> String {
    let details = [fault.object_type.clone(), fault.size.map(bytes), fault.heap.map(|heap| format!("heap {heap}"))];
    let details = details.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let details = if details.is_empty() { details } else { format!(" ({details})") };
    shortened(&format!("{} {} in {}{details}", fault.kind, fault.number, fault.call), 200)
}
