//! The whole of one or more traces.

use super::{
    Group, Growth, Heap, Holding, Incident, Mark, MessageGroup, Place, Process, Scope, Span, Tally, Time, first_few,
};
use mofette_trace::{Fault, Severity};
use serde::Serialize;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Default, Serialize)]
pub struct Summary {
    pub processes: u64,
    pub devices: u64,
    /// Those that Zink created for OpenGL, and that did no work.
    pub probe_devices: u64,
    /// Those that were never destroyed, probes aside.
    pub open_devices: u64,
    /// Memory events, names, messages and faults: the records that release 0.1.0 knew.
    pub events: u64,
    /// The time of the last record.
    #[serde(rename = "records")]
    pub duration: Time,
    /// Whether the traces tell of objects and bindings. Without that, all figures on them are zero.
    pub has_resources: bool,
    pub has_stacks: bool,
    /// The most that one process held at once, over all heaps.
    pub peak_bytes: u64,
    /// The most that one process had bound at once, over all heaps.
    pub peak_bound_bytes: u64,
    pub heaps: Vec<Heap>,
    pub object_counts: BTreeMap<Rc<str>, ObjectCount>,
    /// Objects that outlived their device or instance, by name.
    pub leaks: Vec<Holding>,
    /// The same objects, by where they were created.
    #[serde(serialize_with = "first_few")]
    pub leaked: Vec<Group>,
    /// The memory of all of those. A resource counts unless its block does.
    pub leaked_bytes: u64,
    /// The memory of the open devices.
    pub held_at_exit: Vec<Holding>,
    /// What was alive when the process ended, or when Python began to shut down.
    #[serde(serialize_with = "first_few")]
    pub alive_at_exit: Vec<Group>,
    pub growth: Vec<Growth>,
    pub never_used: Tally,
    /// Written by the device, and never read.
    pub never_read: Tally,
    pub could_be_transient: Tally,
    /// All but leaks, worst first.
    pub messages: Vec<MessageGroup>,
    /// The errors, warnings and excess barriers, by where they arose. The worst come first, in order of time.
    #[serde(serialize_with = "first_few")]
    pub incidents: Vec<Incident>,
    /// How many messages, leaked objects and objects that pile up were left out.
    pub suppressed: u64,
    /// In the order in which they first opened.
    pub scopes: Vec<Scope>,
    /// The first few stretches of each kind of scope.
    #[serde(skip)]
    pub spans: Vec<Span>,
    pub fault_count: u64,
    /// The first few.
    pub faults: Vec<Fault>,
    /// Where each of `faults` struck.
    #[serde(skip)]
    pub fault_places: Vec<Place>,
    /// The most points at which a dry run of a fault found that it could strike one process.
    #[serde(skip)]
    pub fault_points: u64,
    /// Flaws of the file itself.
    pub trace_warnings: Vec<String>,
    /// Why traces say of themselves that they are incomplete.
    #[serde(skip)]
    pub losses: Vec<String>,
    /// A trace is cut off in what may have been a message.
    #[serde(skip)]
    pub may_lack_a_message: bool,
    /// Whether the Khronos layer was heard in any process.
    pub has_layer: bool,
    /// The processes that created a device without it.
    #[serde(skip)]
    pub without_layer: Vec<Rc<Process>>,
    /// The first few of each kind.
    #[serde(skip)]
    pub marks: Vec<Mark>,
}

/// How many objects of one type were alive.
#[derive(Default, Serialize)]
pub struct ObjectCount {
    /// The most in one process at once.
    pub peak: u64,
    /// Never destroyed, in all processes together.
    pub at_exit: u64,
    /// The stack that had the most of them alive at once, and how many.
    #[serde(skip)]
    pub busiest: Option<Group>,
}

impl Summary {
    pub fn used_devices(&self) -> u64 {
        self.devices - self.probe_devices
    }

    pub fn leaked_objects(&self) -> u64 {
        self.leaks.iter().map(|leak| leak.count).sum()
    }

    pub fn messages_of(&self, severity: Severity) -> impl Iterator<Item = &MessageGroup> {
        self.messages.iter().filter(move |group| group.severity == severity)
    }

    pub fn incidents_of(&self, severity: Severity) -> impl Iterator<Item = &Incident> {
        self.incidents.iter().filter(move |incident| incident.severity == severity)
    }

    pub fn count_of(&self, severity: Severity) -> u64 {
        self.messages_of(severity).map(|group| group.count).sum()
    }

    pub fn has_several_gpus(&self) -> bool {
        self.heaps.windows(2).any(|pair| (&pair[0].gpu, pair[0].gpu_index) != (&pair[1].gpu, pair[1].gpu_index))
    }
}
