//! What the checks on undefined values find. A finding names its origin by a tag alone, since the value may have come
//! from another program or from the driver.

use super::{ArrayElement, Invocation, SourceLine};
use mofette_format::shadow::Tag;
use spirv::BuiltIn;
use std::collections::BTreeMap;
use std::fmt;

/// The first invocation in which an instruction did something with an undefined value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UndefinedFinding {
    pub invocation: Invocation,
    /// The offset of the instruction in the module, or 0 for a fixed function.
    pub word: u32,
    pub event: UndefinedEvent,
    pub source: Option<SourceLine>,
}

/// They are kept apart from faults, so that a warning never takes the place of an error.
#[derive(Debug, Default)]
pub struct UndefinedFindings(BTreeMap<FindingPlace, UndefinedFinding>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum FindingPlace {
    Decision(u32),
    Exposure(u32),
}

/// What an instruction did with an undefined value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum UndefinedEvent {
    /// The value has decided something.
    Decides { decision: Decision, origin: Tag },
    /// It was stored where the host may read it. That is no mistake unless it is still there when the work ends.
    Exposed(Destination),
}

/// The uses of a value that are more than a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Decision {
    Branch,
    /// An index, an offset, a pointer or the coordinates of a single texel.
    Address,
    /// An output that the fixed functions act on.
    BuiltIn(BuiltIn),
    /// A store to a buffer, an image or an output. It counts only for a NaN or an infinity.
    Store,
    DepthTest,
    StencilTest,
}

/// What a store went to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Destination {
    Descriptor(ArrayElement),
    Address(u64),
}

/// A place in a program at which values can become undefined.
#[derive(Clone, Debug)]
pub struct ProgramOrigin {
    pub tag: Tag,
    /// It fits after "it comes from".
    pub text: String,
}

impl UndefinedFindings {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, finding: UndefinedFinding) {
        let place = match finding.event {
            UndefinedEvent::Decides { .. } => FindingPlace::Decision(finding.word),
            UndefinedEvent::Exposed(_) => FindingPlace::Exposure(finding.word),
        };
        if self.wants(place, finding.invocation) {
            self.0.insert(place, finding);
        }
    }

    pub fn merge(&mut self, other: Self) {
        other.0.into_values().for_each(|finding| self.add(finding));
    }

    /// Takes them out, in the order of invocations and then of instructions.
    pub fn take(&mut self) -> Vec<UndefinedFinding> {
        let mut all: Vec<_> = std::mem::take(&mut self.0).into_values().collect();
        all.sort();
        all
    }

    pub(crate) fn wants_decision(&self, word: u32, invocation: Invocation) -> bool {
        self.wants(FindingPlace::Decision(word), invocation)
    }

    pub(crate) fn wants_exposure(&self, word: u32, invocation: Invocation) -> bool {
        self.wants(FindingPlace::Exposure(word), invocation)
    }

    fn wants(&self, place: FindingPlace, invocation: Invocation) -> bool {
        self.0.get(&place).is_none_or(|known| invocation < known.invocation)
    }
}

impl fmt::Display for UndefinedFinding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, in {}", self.event, self.invocation)?;
        match &self.source {
            Some(line) => write!(f, ", at {line}"),
            None if self.word == 0 => Ok(()),
            None => write!(f, ", at SPIR-V word {}", self.word),
        }
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Branch => f.write_str("a branch"),
            Self::Address => f.write_str("an index or address"),
            Self::BuiltIn(built_in) => write!(f, "the output {built_in:?}"),
            Self::Store => f.write_str("a stored result"),
            Self::DepthTest => f.write_str("the depth test"),
            Self::StencilTest => f.write_str("the stencil test"),
        }
    }
}

impl fmt::Display for UndefinedEvent {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Decides { decision, origin } if *origin < Tag::ABOVE_NAN => {
                write!(f, "{decision} depends on a NaN or an infinity")
            }
            Self::Decides { decision, .. } => write!(f, "{decision} depends on an undefined value"),
            Self::Exposed(Destination::Descriptor(binding)) => write!(f, "a write to {binding}"),
            Self::Exposed(Destination::Address(_)) => f.write_str("a write through a device address"),
        }
    }
}
