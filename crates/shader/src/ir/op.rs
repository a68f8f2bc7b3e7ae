//! What instructions do, with their arguments.

use super::{Alu, ProbeOp, ShadowOp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Const(u64),
    Alu(Alu),
    /// One argument for each predecessor.
    Phi,
    /// `(value)`: the value from the last round of a loop in which this lane was still active.
    Keep,
    /// `(value)`: the same value in a register of its own.
    Copy,
    /// A word of the declared inputs.
    Input(u32),
    /// `(value)` becomes a word of the declared outputs.
    Output(u32),
    /// A word that a dispatch sets for a whole batch: the workgroup id, then the number of workgroups.
    Parameter(u32),
    /// The position of the invocation in its batch.
    Lane,
    /// `(offset)`, in bytes, to which `offset` is added.
    LoadLocal {
        local: u32,
        offset: u32,
    },
    /// `(offset, value)`.
    StoreLocal {
        local: u32,
        offset: u32,
    },
    /// `(handle, offset)`, or `(address, 0)` in [`Space::Physical`].
    /// The `addresses` pass appends a uniform offset and, for a varying offset, its [`Op::Pattern`].
    Load(MemoryAccess),
    /// `(handle, offset, value)`, extended like a load.
    Store(MemoryAccess),
    /// `(handle, offset, value, comparator)`.
    Atomic(MemoryAccess, Atomic),
    /// `(offset)`: which vectors of lanes have evenly spaced offsets.
    Pattern,
    /// `(value)`: the largest of the active lanes, as an unsigned number.
    Largest,
    /// `(handle)`: the bytes in a buffer.
    BufferSize,
    /// Waits for the rest of the workgroup.
    Barrier,
    /// Orders memory accesses against those of other threads.
    Fence,
    /// `(condition)`: a bit for each lane of the subgroup that is active and meets it.
    Ballot,
    /// `(condition)`: whether that ballot has a bit.
    Any,
    /// The number within its subgroup of the first active lane.
    FirstActive,
    /// `(value, lane)`: the value of another lane of the subgroup, or zero if that is not active.
    Shuffle,
    /// `(value, identity)`: combines the active lanes within each run of `cluster` lanes.
    Scan {
        alu: Alu,
        scan: Scan,
        cluster: u8,
    },
    /// `(value)`: the difference across a quad.
    Derivative {
        vertical: bool,
        fine: bool,
    },
    /// Has an argument for each [`Operand`] whose bit is in `operands`. [`Op::Result`]s follow at once.
    Image {
        kind: ImageKind,
        operands: u32,
    },
    /// `(image instruction)`: one component of its result.
    Result(u8),
    /// `(input, place...)`: the [`Op::Input`] at another place in the pixel.
    Interpolate(Place),
    /// Turns the lanes into helpers.
    Demote,
    IsHelper,
    /// The scalars of all arguments, for one of the function's formats.
    Print(u32),
    /// A part of the checks on undefined values.
    Shadow(ShadowOp),
    /// `(condition, details...)`: each lane that meets the condition and is no helper raises one of the function's
    /// alarms. The details are numbers.
    #[allow(dead_code, reason = "no pass raises an alarm yet")]
    Raise(u32),
    Probe(ProbeOp),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MemoryAccess {
    pub space: Space,
    /// 1, 2, 4 or 8.
    pub bytes: u8,
    /// Added to the offset.
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    /// Uniform buffers, push constants and tables.
    ReadOnly,
    Storage,
    Workgroup,
    Physical,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Load,
    Exchange,
    CompareExchange,
    /// Memory becomes the result of the operation on itself and the value.
    Update(Alu),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scan {
    Reduce,
    Inclusive,
    Exclusive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Centroid,
    /// With the index of the sample.
    Sample,
    /// With x and y.
    Offset,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageKind {
    SampleImplicit,
    SampleLod,
    SampleGradient,
    Gather(u8),
    QueryLod,
    Fetch,
    Write,
    Atomic(Atomic),
    Size,
    Levels,
    Samples,
}

/// The arguments of an image instruction, in order. A vector takes the numbers up to the next one.
#[derive(Clone, Copy)]
pub enum Operand {
    Texture = 0,
    Sampler = 1,
    Coordinates = 2,
    /// Also the bias.
    Lod = 6,
    GradientX = 7,
    GradientY = 10,
    MinLod = 13,
    Offset = 14,
    Reference = 17,
    Sample = 18,
    /// A texel, or the value and comparator of an atomic.
    Data = 19,
}

impl Operand {
    pub const COUNT: usize = 23;
}

impl Op {
    /// The result depends only on the lane's own arguments, and computing it can do no harm.
    pub fn is_pure(self) -> bool {
        matches!(self, Self::Alu(_) | Self::Input(_) | Self::Parameter(_) | Self::Lane | Self::Pattern | Self::Largest)
    }

    /// It changes what other stages or the application see.
    pub fn writes_outside(self) -> bool {
        match self {
            Self::Store(memory) | Self::Atomic(memory, _) => memory.space != Space::Workgroup,
            Self::Image { kind, .. } => matches!(kind, ImageKind::Write | ImageKind::Atomic(_)),
            _ => matches!(self, Self::Print(_)),
        }
    }

    /// It has to run even if its result is not used.
    pub fn has_effect(self) -> bool {
        matches!(self, Self::Output(_) | Self::StoreLocal { .. } | Self::Store(_) | Self::Atomic(..))
            || matches!(self, Self::Barrier | Self::Fence | Self::Demote | Self::Raise(_) | Self::Probe(_))
            || matches!(self, Self::Shadow(op) if op.has_effect())
            || self.writes_outside()
    }

    /// The result depends on other lanes of the quad or subgroup.
    pub fn crosses_lanes(self) -> bool {
        matches!(
            self,
            Self::Ballot | Self::Any | Self::FirstActive | Self::Shuffle | Self::Scan { .. } | Self::Derivative { .. }
        ) || matches!(self, Self::Image { kind: ImageKind::SampleImplicit | ImageKind::QueryLod, .. })
    }
}
