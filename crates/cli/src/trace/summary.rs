//! What a trace comes to. The serialised form is the JSON output of `report` and `run`.

use super::Timeline;
use crate::text::shortened;
use mofette_trace::{Fault, Message, Severity};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::rc::Rc;

#[derive(Default, Serialize)]
pub struct Summary {
    pub processes: u64,
    pub devices: u64,
    /// Those that were never destroyed.
    pub open_devices: u64,
    pub events: u64,
    /// The most that one process held at once, over all heaps.
    pub peak_bytes: u64,
    pub heaps: Vec<Heap>,
    /// Objects that outlived their device or instance.
    pub leaks: Vec<Holding>,
    /// The memory of the open devices.
    pub held_at_exit: Vec<Holding>,
    /// All but leaks, worst first.
    pub messages: Vec<MessageGroup>,
    pub fault_count: u64,
    /// The first few.
    pub faults: Vec<Fault>,
    /// The most points at which a dry run of a fault found that it could strike one process.
    #[serde(skip)]
    pub fault_points: u64,
    /// Flaws of the file itself.
    pub trace_warnings: Vec<String>,
    /// The first few of each kind.
    #[serde(skip)]
    pub marks: Vec<Mark>,
}

impl Summary {
    pub fn leaked_objects(&self) -> u64 {
        self.leaks.iter().map(|leak| leak.count).sum()
    }

    pub fn messages_of(&self, severity: Severity) -> impl Iterator<Item = &MessageGroup> {
        self.messages.iter().filter(move |group| group.severity == severity)
    }

    pub fn count_of(&self, severity: Severity) -> u64 {
        self.messages_of(severity).map(|group| group.count).sum()
    }

    pub fn has_several_gpus(&self) -> bool {
        self.heaps.windows(2).any(|pair| (&pair[0].gpu, pair[0].gpu_index) != (&pair[1].gpu, pair[1].gpu_index))
    }
}

#[derive(Default, Serialize)]
pub struct Heap {
    pub gpu: String,
    pub gpu_index: u32,
    pub index: u32,
    pub size: u64,
    pub device_local: bool,
    pub peak_bytes: u64,
    pub peak_event: u64,
    pub allocations: u64,
    pub failed_allocations: u64,
    pub at_peak: Vec<Holding>,
    #[serde(skip)]
    pub timeline: Timeline,
}

impl Heap {
    pub fn title(&self, with_gpu: bool) -> String {
        let place = if self.device_local { "device" } else { "host" };
        let gpu =
            if with_gpu { format!(" of GPU {}, {}", self.gpu_index, shortened(&self.gpu, 60)) } else { String::new() };
        format!("heap {} ({place}){gpu}", self.index)
    }

    pub fn is_touched(&self) -> bool {
        self.allocations + self.failed_allocations > 0
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Label {
    #[serde(rename = "type")]
    pub kind: Rc<str>,
    pub name: Option<Rc<str>>,
}

/// Safe for a terminal.
impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&shortened(&self.kind, 40))?;
        self.name.as_ref().map_or(Ok(()), |name| write!(formatter, " \"{}\"", shortened(name, 80)))
    }
}

/// Allocations or objects of one type and name.
#[derive(Clone, Serialize, Deserialize)]
pub struct Holding {
    #[serde(flatten)]
    pub label: Label,
    pub count: u64,
    pub bytes: u64,
}

impl Holding {
    /// Joins those of one label, and puts the largest first.
    pub fn group(holdings: &mut Vec<Self>) {
        holdings.sort_unstable_by(|a, b| a.label.cmp(&b.label));
        holdings.dedup_by(|next, kept| {
            let is_same = next.label == kept.label;
            if is_same {
                kept.count += next.count;
                kept.bytes = kept.bytes.saturating_add(next.bytes);
            }
            is_same
        });
        holdings.sort_by_key(|holding| std::cmp::Reverse(holding.bytes));
    }

    pub fn total(holdings: &[Self]) -> u64 {
        holdings.iter().fold(0, |sum, holding| sum.saturating_add(holding.bytes))
    }

    /// Rows of text, count and bytes. Those past the limit share one.
    pub fn rows(holdings: &[Self], limit: usize) -> impl Iterator<Item = (String, u64, u64)> {
        let (shown, rest) = holdings.split_at(if holdings.len() > limit + 1 { limit } else { holdings.len() });
        let others = format!("{} other names", crate::text::number(rest.len() as u64));
        let others = (others, rest.iter().map(|holding| holding.count).sum(), Self::total(rest));
        let row = |holding: &Self| (holding.label.to_string(), holding.count, holding.bytes);
        shown.iter().map(row).chain((!rest.is_empty()).then_some(others))
    }
}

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

    /// The first example, safe for a terminal.
    pub fn sentence(&self) -> String {
        shortened(&format!("{}: {}", self.examples[0].call, self.examples[0].text), 400)
    }
}

/// A moment worth showing on a chart.
pub struct Mark {
    pub event: u64,
    pub kind: MarkKind,
    /// Its position in [`Summary::heaps`], if the mark concerns just one.
    pub heap: Option<usize>,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum MarkKind {
    Process,
    Error,
    FailedAllocation,
    Fault,
}
