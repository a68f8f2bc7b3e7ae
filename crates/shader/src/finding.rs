//! What the executor notices while it runs, as values in a repeatable order.
//!
//! Workers collect on their own and merge in any order. What is kept depends on the order of invocations alone,
//! so it is the same for every thread count.

mod mistake;
mod undefined;

pub use crate::module::SourceLine;
pub(crate) use mistake::Topic;
pub use mistake::{EarlierAccess, Race, RaceKind, RacePlace, ShaderMistake};
pub use undefined::{Decision, Destination, ProgramOrigin, UndefinedEvent, UndefinedFinding, UndefinedFindings};

use crate::{AccessKind, Footprint, limits};
use std::collections::BTreeMap;
use std::fmt;

/// One invocation of a shader. The order is the one in which findings are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Invocation {
    Vertex {
        view: u32,
        instance: u32,
        vertex: u32,
    },
    Fragment {
        layer: u32,
        y: u32,
        x: u32,
        sample: u32,
    },
    /// `order` counts invocations through the dispatch: by workgroup with x fastest, then by local index.
    Compute {
        order: u64,
        workgroup: [u32; 3],
        local: [u32; 3],
        global: [u32; 3],
    },
}

/// Something that one instruction did.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ShaderFinding {
    /// The first invocation that did it.
    pub invocation: Invocation,
    /// The offset of the instruction in the module, in words.
    pub word: u32,
    pub event: ShaderEvent,
    pub source: Option<SourceLine>,
}

/// One array element of a descriptor binding.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ArrayElement {
    pub set: u32,
    pub binding: u32,
    pub element: u32,
    /// The name of the shader's variable; empty if the module has none.
    pub name: String,
}

/// The content of a [`ShaderFinding`]. Faulty reads give zero and faulty writes are dropped.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ShaderEvent {
    /// `bytes` bytes at `offset` do not fit a descriptor's range of `size` bytes.
    BufferOutOfBounds {
        binding: ArrayElement,
        access: AccessKind,
        offset: u32,
        bytes: u32,
        size: u64,
    },
    /// An access outside a workgroup, private, function or push-constant variable.
    VariableOutOfBounds {
        name: String,
        access: AccessKind,
        offset: u32,
        size: u64,
    },
    /// A device address that is misaligned or in no live buffer.
    BadAddress {
        access: AccessKind,
        address: u64,
        bytes: u32,
    },
    /// A fetch, read, write or atomic outside an image or texel buffer.
    TexelOutOfBounds {
        binding: ArrayElement,
        access: AccessKind,
        coordinates: [i32; 3],
    },
    /// The descriptor is [`Missing`](crate::Resource::Missing) or of another kind than the shader declares.
    MissingDescriptor {
        binding: ArrayElement,
    },
    Mistake(ShaderMistake),
    /// The text of a `debugPrintfEXT`.
    Print(String),
    /// A loop used up the step budget, and the work was abandoned.
    StepBudgetExhausted {
        budget: u64,
    },
}

/// The system refused so many bytes for the variables of a program, or for the history of its accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ScratchRefused(pub usize);

/// Collects the findings of one dispatch or one stage of a draw, from any number of workers.
///
/// Each instruction reports a fault once, for its first invocation, whichever worker ran that.
#[derive(Debug, Default)]
pub struct ShaderFindings {
    faults: BTreeMap<u32, ShaderFinding>,
    mistakes: BTreeMap<(u32, Topic), ShaderFinding>,
    /// In the order in which each invocation printed.
    prints: Vec<ShaderFinding>,
    dropped_prints: u64,
    pub(crate) refusal: Option<ScratchRefused>,
    pub undefined: UndefinedFindings,
    /// What was touched, if the resources are watched. It is nothing to report.
    pub footprint: Option<Box<Footprint>>,
}

impl ShaderFindings {
    pub(crate) fn of_refusal(refusal: ScratchRefused) -> Self {
        Self { refusal: Some(refusal), ..Self::default() }
    }

    /// The memory for want of which the work was abandoned.
    pub fn refusal(&self) -> Option<ScratchRefused> {
        self.refusal
    }

    /// Whether there is nothing to report.
    pub fn is_empty(&self) -> bool {
        self.faults.is_empty()
            && self.mistakes.is_empty()
            && self.undefined.is_empty()
            && self.prints.is_empty()
            && self.refusal.is_none()
    }

    /// Whether the work ran out of steps or memory and was abandoned, so that the device has to be lost.
    pub fn exhausted_budget(&self) -> bool {
        self.first_endless().is_some() || self.refusal.is_some()
    }

    /// Adds what another worker found in the same program.
    pub fn merge(&mut self, other: Self) {
        self.dropped_prints += other.dropped_prints;
        self.undefined.merge(other.undefined);
        self.refusal = self.refusal.max(other.refusal);
        match (&mut self.footprint, other.footprint) {
            (Some(ours), Some(theirs)) => ours.merge(*theirs),
            (ours, theirs) => *ours = ours.take().or(theirs),
        }
        let all = other.faults.into_values().chain(other.mistakes.into_values()).chain(other.prints);
        all.for_each(|finding| self.add(finding));
    }

    /// The findings in invocation order, and the number of prints beyond [`limits::PRINTED_MESSAGES`].
    pub fn finish(mut self) -> (Vec<ShaderFinding>, u64) {
        self.trim_prints();
        let last = self.first_endless();
        let mistakes: Vec<_> = self
            .mistakes
            .iter()
            .filter(|(key, _)| !self.is_outranked(key.0, key.1))
            .map(|(_, it)| it.clone())
            .collect();
        let mut all = self.prints;
        all.extend(self.faults.into_values().chain(mistakes));
        // How far other workers had come is a matter of timing.
        all.retain(|finding| last.is_none_or(|last| finding.invocation <= last));
        all.sort_by_key(|finding| (finding.invocation, is_endless(finding)));
        (all, if last.is_some() { 0 } else { self.dropped_prints })
    }

    /// Whether a fault of this instruction and invocation would be kept.
    pub(crate) fn wants(&self, word: u32, invocation: Invocation) -> bool {
        self.faults.get(&word).is_none_or(|known| invocation < known.invocation)
    }

    pub(crate) fn wants_mistake(&self, word: u32, topic: Topic, invocation: Invocation) -> bool {
        self.mistakes.get(&(word, topic)).is_none_or(|known| invocation < known.invocation)
    }

    /// Whether another finding at the same instruction tells the same, or worse.
    fn is_outranked(&self, word: u32, topic: Topic) -> bool {
        use ShaderEvent::{BadAddress, BufferOutOfBounds, VariableOutOfBounds};
        let fault = self.faults.get(&word).map(|fault| &fault.event);
        match topic {
            Topic::Index => {
                matches!(fault, Some(BufferOutOfBounds { .. } | VariableOutOfBounds { .. } | BadAddress { .. }))
            }
            Topic::Race(RaceKind::SameValue) => self.mistakes.contains_key(&(word, Topic::Race(RaceKind::Unordered))),
            _ => false,
        }
    }

    pub(crate) fn add(&mut self, finding: ShaderFinding) {
        if matches!(finding.event, ShaderEvent::Print(_)) {
            self.prints.push(finding);
            if self.prints.len() >= 2 * limits::PRINTED_MESSAGES {
                self.trim_prints();
            }
        } else if let ShaderEvent::Mistake(mistake) = &finding.event {
            if self.wants_mistake(finding.word, mistake.topic(), finding.invocation) {
                self.mistakes.insert((finding.word, mistake.topic()), finding);
            }
        } else if self.wants(finding.word, finding.invocation) {
            self.faults.insert(finding.word, finding);
        }
    }

    fn first_endless(&self) -> Option<Invocation> {
        self.faults.values().filter(|finding| is_endless(finding)).map(|finding| finding.invocation).min()
    }

    fn trim_prints(&mut self) {
        self.prints.sort_by_key(|finding| finding.invocation);
        self.dropped_prints += self.prints.len().saturating_sub(limits::PRINTED_MESSAGES) as u64;
        self.prints.truncate(limits::PRINTED_MESSAGES);
    }
}

fn is_endless(finding: &ShaderFinding) -> bool {
    matches!(finding.event, ShaderEvent::StepBudgetExhausted { .. })
}

impl fmt::Display for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Vertex { view, instance, vertex } => write!(f, "vertex {vertex} of instance {instance}, view {view}"),
            Self::Fragment { layer, y, x, sample } => write!(f, "fragment ({x}, {y}), layer {layer}, sample {sample}"),
            Self::Compute { workgroup: [i, j, k], global: [x, y, z], .. } => {
                write!(f, "global invocation ({x}, {y}, {z}) in workgroup ({i}, {j}, {k})")
            }
        }
    }
}

impl fmt::Display for ArrayElement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "set {}, binding {}, element {}", self.set, self.binding, self.element)?;
        if self.name.is_empty() { Ok(()) } else { write!(f, " ({:?})", self.name) }
    }
}

impl fmt::Display for ShaderEvent {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::BufferOutOfBounds { binding, access, offset, bytes, size } => {
                write!(f, "{access} of {bytes} bytes at offset {offset} is outside the {size} bytes bound at {binding}")
            }
            Self::VariableOutOfBounds { name, access, offset, size } => {
                write!(f, "{access} at offset {offset} is outside the {size} bytes of the variable {name:?}")
            }
            Self::BadAddress { access, address, bytes } => {
                write!(f, "{access} of {bytes} bytes at device address {address:#x} is misaligned or in no live buffer")
            }
            Self::TexelOutOfBounds { binding, access, coordinates: [x, y, z] } => {
                write!(f, "{access} of texel ({x}, {y}, {z}) is outside the view bound at {binding}")
            }
            Self::MissingDescriptor { binding } => {
                write!(f, "no valid descriptor of the declared type is at {binding}")
            }
            Self::Mistake(mistake) => mistake.fmt(f),
            Self::Print(text) => f.write_str(text),
            Self::StepBudgetExhausted { budget } => write!(f, "a loop was still running after {budget} steps"),
        }
    }
}

/// A print is its text alone; a fault also says who did it and where.
impl fmt::Display for ShaderFinding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { invocation, word, event, source } = self;
        match (event, source) {
            (ShaderEvent::Print(text), _) => f.write_str(text),
            (_, Some(source)) => write!(f, "{event}, in {invocation}, at {source}"),
            (_, None) => write!(f, "{event}, in {invocation}, at SPIR-V word {word}"),
        }
    }
}
