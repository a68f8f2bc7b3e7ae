//! Instructions that only look on, and what the check for races needs to know of a function.

use super::MemoryAccess;
use crate::AccessKind;
use rustc_hash::FxHashMap;

/// Probes have no result, and change nothing but the findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ProbeOp {
    /// `(index)`. The `indices` pass makes that `(varying term, uniform term, bound on the varying term)`.
    Index(IndexLimit),
    /// `(handle)`, which has to be the same throughout a subgroup.
    SameDescriptor,
    /// Before a barrier that some of a workgroup may miss.
    Arrival,
    Fence(Semantics),
    /// A fence, after which the invocations within a scope meet.
    Barrier(MemoryScope, Semantics),
    /// `(handle, offset, stored values...)`, before so many accesses to adjacent scalars.
    Memory {
        site: u16,
        first: MemoryAccess,
        scalars: u8,
    },
    /// Before an image instruction, with its arguments.
    Texel {
        site: u16,
        operands: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IndexLimit {
    /// The lowest index that is wrong.
    pub limit: u32,
    /// The constant term of the index.
    pub addend: u32,
    /// The SPIR-V variable, for its name; 0 if that is not known.
    pub variable: u32,
    /// The array has no length, and the limit is where its offsets leave 32 bits.
    pub is_open: bool,
}

/// A set of invocations around one. Each holds those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum MemoryScope {
    Invocation,
    Subgroup,
    Workgroup,
    Device,
}

/// The kinds of memory that fences order separately.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MemoryClass {
    Buffer,
    Workgroup,
    Image,
}

/// What a fence or an atomic orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Semantics {
    pub scope: MemoryScope,
    /// Each [`MemoryClass::bit`].
    pub classes: u8,
    pub acquires: bool,
    pub releases: bool,
}

/// What SPIR-V says about an access, beyond what it takes to carry it out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AccessNote {
    /// Other workgroups can be made to see it, and it can see them.
    pub is_coherent: bool,
    pub atomic: Option<Semantics>,
    /// An atomic store, which unlike an exchange reads nothing.
    pub only_stores: bool,
}

/// A SPIR-V instruction that reads, or one that writes.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub word: u32,
    pub class: MemoryClass,
    pub writes: bool,
    pub note: AccessNote,
}

/// Empty unless races are checked.
#[derive(Clone, Debug, Default)]
pub struct RacePlan {
    /// From translation, by the offset of the instruction.
    pub notes: FxHashMap<u32, AccessNote>,
    /// The rest is from the `races` pass.
    pub sites: Vec<Site>,
    /// The [`MemoryClass::bit`] of each class that has a site.
    pub classes: u8,
    /// The handles through which buffers and images are written, unless some are computed or addresses are used.
    pub written: Option<Vec<u32>>,
    /// The narrowest scalar in buffers, and that in workgroup memory.
    pub buffer_grain: u8,
    pub workgroup_grain: u8,
    /// Whether any fence, barrier or atomic has the scope of a subgroup.
    pub uses_subgroups: bool,
}

impl MemoryClass {
    pub const ALL: [Self; 3] = [Self::Buffer, Self::Workgroup, Self::Image];

    pub const fn bit(self) -> u8 {
        1 << self as u8
    }
}

impl Semantics {
    pub fn covers(self, class: MemoryClass) -> bool {
        self.classes & class.bit() != 0
    }
}

impl Site {
    pub fn access(&self) -> AccessKind {
        match self.note.atomic {
            Some(_) => AccessKind::Atomic,
            None if self.writes => AccessKind::Write,
            None => AccessKind::Read,
        }
    }
}

impl RacePlan {
    /// Whether workgroups can race with each other.
    pub fn reaches_outside(&self) -> bool {
        self.classes & !MemoryClass::Workgroup.bit() != 0
    }
}
