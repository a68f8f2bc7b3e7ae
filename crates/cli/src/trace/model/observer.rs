//! The ways to take part in a replay.

use super::{Group, Heap, Incident, Label, Place, Span, Stack, Time, Usage};
use mofette_ids::RENUMBERED;
use mofette_trace::Fault;
use std::ops::Range;

/// Stands for either id of a leak in suppressions and baselines.
pub const LEAK_ID: &str = "leak";
/// Stands for growth there, which no message reports.
pub const GROWTH_ID: &str = "growth";

/// Hears what a summary is too small to hold.
pub trait Observer {
    /// All allocations of the heap now take `used` bytes.
    fn usage(&mut self, _time: Time, _heap: &Heap, _used: u64) {}
    /// The blocks of the heap changed, or what is bound to them.
    fn blocks(&mut self, _heap: &Heap, _usage: Usage) {}
    /// An allocation ended.
    fn lifetime(&mut self, _times: Range<Time>, _heap: &Heap, _label: &Label, _size: u64) {}
    /// A resource is no longer bound.
    fn binding(&mut self, _times: Range<Time>, _heap: &Heap, _resource: &Group) {}
    /// A scope ended.
    fn span(&mut self, _span: &Span) {}
    fn moment(&mut self, _time: Time, _title: &str, _detail: &str) {}
    /// A dry run found that the fault could strike here.
    fn fault_point(&mut self, _fault: &Fault, _place: &Place) {}
}

impl Observer for () {}

/// Chooses what the summary leaves out, and only counts as suppressed.
pub trait Excuses {
    fn excuse(&self, suspect: &Suspect) -> bool;
}

impl Excuses for () {
    fn excuse(&self, _: &Suspect) -> bool {
        false
    }
}

/// An error, a warning, a leak or growth, as far as it is the same from run to run.
pub struct Suspect<'a> {
    /// All that it goes by. The first is the one to write down.
    pub ids: Vec<&'a str>,
    /// Of an error or a warning.
    pub call: Option<&'a str>,
    /// The first is the one to write down.
    pub objects: Vec<&'a Label>,
    pub stack: Option<&'a Stack>,
    pub test: Option<&'a str>,
}

impl<'a> Suspect<'a> {
    pub fn of_incident(incident: &'a Incident) -> Self {
        let other_id = incident.other_id.as_deref();
        Self {
            ids: [RENUMBERED.released(&incident.id, other_id), &incident.id].into_iter().chain(other_id).collect(),
            call: Some(&incident.call),
            objects: incident.subject().into_iter().chain(&incident.objects).collect(),
            stack: incident.place.stack.as_deref(),
            test: incident.place.situation.test.as_deref(),
        }
    }

    /// `id` is [`LEAK_ID`] or [`GROWTH_ID`].
    pub fn of_group(id: &'a str, group: &'a Group) -> Self {
        Self {
            ids: vec![id],
            call: None,
            objects: vec![&group.label],
            stack: group.place.stack.as_deref(),
            test: group.place.situation.test.as_deref(),
        }
    }
}
