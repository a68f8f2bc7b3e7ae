//! What the sanitizer finds that is no fault of a single access, and its wording.

use super::{AccessKind, ArrayElement, Invocation, SourceLine};
use std::fmt;

/// The instruction goes ahead as if nothing were wrong.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ShaderMistake {
    /// An index beyond an array, a matrix or a vector that is part of something larger.
    IndexOutOfBounds {
        variable: String,
        index: i32,
        length: u32,
    },
    /// An index into a runtime array whose offset does not fit 32 bits.
    OffsetWraps {
        variable: String,
        index: i32,
    },
    /// One of the workgroup does not reach the barrier that the finding's invocation is at.
    DivergentBarrier {
        absent: Invocation,
    },
    /// Another of the subgroup uses another element of the array, and nothing is decorated `NonUniform`.
    NonUniformDescriptor {
        binding: ArrayElement,
        other: Invocation,
        other_element: u32,
    },
    /// The read gives zero.
    UnsetPushConstant {
        offset: u32,
        bytes: u32,
    },
    Race(Box<Race>),
}

/// Two accesses to the same memory. The finding's own instruction and invocation made the later one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Race {
    pub kind: RaceKind,
    pub place: RacePlace,
    pub access: AccessKind,
    pub earlier: EarlierAccess,
}

/// What is wrong between two accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RaceKind {
    /// Nothing orders them.
    Unordered,
    /// Nothing orders them, but both write the same bytes.
    SameValue,
    /// They are ordered from one workgroup to another, but one of them is private.
    Incoherent,
}

/// Where two accesses meet. Offsets are in bytes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RacePlace {
    Workgroup { variable: String, offset: u32 },
    Buffer { binding: ArrayElement, offset: u32 },
    Address(u64),
    Texel { binding: ArrayElement, coordinates: [u32; 3] },
}

/// The access of a race that happened to run first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct EarlierAccess {
    pub access: AccessKind,
    pub invocation: Invocation,
    /// The offset of the instruction in the module, in words.
    pub word: u32,
    pub source: Option<SourceLine>,
}

/// An instruction keeps one finding of each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Topic {
    Index,
    Barrier,
    Descriptor,
    PushConstant,
    Race(RaceKind),
}

impl ShaderMistake {
    pub(crate) fn topic(&self) -> Topic {
        match self {
            Self::IndexOutOfBounds { .. } | Self::OffsetWraps { .. } => Topic::Index,
            Self::DivergentBarrier { .. } => Topic::Barrier,
            Self::NonUniformDescriptor { .. } => Topic::Descriptor,
            Self::UnsetPushConstant { .. } => Topic::PushConstant,
            Self::Race(race) => Topic::Race(race.kind),
        }
    }
}

impl Race {
    /// What is missing between the earlier access and that of `later`.
    pub fn advice(&self, later: Invocation) -> &'static str {
        let is_one_workgroup = match (self.earlier.invocation, later) {
            (Invocation::Compute { workgroup, .. }, Invocation::Compute { workgroup: other, .. }) => workgroup == other,
            _ => return "the invocations of a draw run in any order, also those of one pixel",
        };
        let are_atomic = self.access == AccessKind::Atomic && self.earlier.access == AccessKind::Atomic;
        match self.place {
            _ if self.kind == RaceKind::Incoherent => "memory that workgroups hand on has to be declared coherent",
            _ if are_atomic => "the scope of the atomics does not hold both invocations",
            _ if !is_one_workgroup => "only atomics that release and acquire at device scope order two workgroups",
            RacePlace::Workgroup { .. } => "no barrier that covers workgroup memory lies between them",
            RacePlace::Texel { .. } => "no barrier that covers images, or follows a fence for them, lies between them",
            _ => "no barrier that covers buffers, or follows a fence for them, lies between them",
        }
    }
}

impl fmt::Display for ShaderMistake {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let within = |variable: &str| if variable.is_empty() { String::new() } else { format!(" in {variable:?}") };
        match self {
            Self::IndexOutOfBounds { variable, index, length } => {
                write!(f, "index {index} is outside an array of {length} elements{}", within(variable))
            }
            Self::OffsetWraps { variable, index } => {
                write!(f, "the offset of element {index} of the array{} wraps round at 32 bits", within(variable))
            }
            Self::DivergentBarrier { absent } => {
                write!(f, "a barrier is reached by only part of a workgroup: not by {absent}, or not as often")
            }
            Self::NonUniformDescriptor { binding, other, other_element } => write!(
                f,
                "the descriptor at {binding} is used without NonUniform while {other} uses element {other_element}"
            ),
            Self::UnsetPushConstant { offset, bytes } => {
                write!(f, "read of {bytes} bytes at offset {offset} of the push constants, which were never set")
            }
            Self::Race(race) => race.fmt(f),
        }
    }
}

/// It ends with the later access, whose invocation and line the finding adds.
impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { kind, place, access, earlier } = self;
        let title = match kind {
            RaceKind::Unordered => "data race",
            RaceKind::SameValue => "race between writes of the same value",
            RaceKind::Incoherent => "incoherent access",
        };
        write!(f, "{title} on {place}: first the {}, in {}, at ", earlier.access, earlier.invocation)?;
        match &earlier.source {
            Some(source) => write!(f, "{source}")?,
            None => write!(f, "SPIR-V word {}", earlier.word)?,
        }
        write!(f, "; then the {access}")
    }
}

impl fmt::Display for RacePlace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Workgroup { variable, offset } => write!(f, "offset {offset} of the workgroup variable {variable:?}"),
            Self::Buffer { binding, offset } => write!(f, "offset {offset} of the bytes bound at {binding}"),
            Self::Address(address) => write!(f, "device address {address:#x}"),
            Self::Texel { binding, coordinates: [x, y, z] } => {
                write!(f, "texel ({x}, {y}, {z}) of the view bound at {binding}")
            }
        }
    }
}
