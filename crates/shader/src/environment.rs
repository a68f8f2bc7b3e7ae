//! What a running program asks of its caller.
//!
//! A program reaches nothing else outside itself. It borrows all of this for one dispatch or one batch, and
//! keeps nothing afterwards.

use crate::texture::{SamplerState, Texture};
use crate::{Invocation, LANES, SourceLine, Stage};
use mofette_format::Memory;
use mofette_format::shadow::ShadowMap;
use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Everything outside a program that stays the same for one dispatch or draw.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub resources: &'a dyn Resources,
    /// From offset 0. Reads past the end give zero.
    pub push_constants: &'a [u8],
    /// How many instructions of loop bodies one batch may run before it counts as endless.
    pub step_budget: u64,
}

/// The descriptors and the addressable memory that a program can reach.
///
/// The executor asks only for what an active invocation really uses, and remembers the last answer
/// for each binding. Answers borrow from `self`, which a dispatch or a batch borrows until it ends.
pub trait Resources: Sync {
    /// The descriptor at an array element of a binding, dynamic offset applied.
    fn descriptor(&self, set: u32, binding: u32, element: u32) -> Resource<'_>;

    /// The same, for a descriptor that may never be used.
    fn peek(&self, set: u32, binding: u32, element: u32) -> Resource<'_> {
        self.descriptor(set, binding, element)
    }

    /// A bit for each of the first 64 words of the push constants that was never set.
    fn unset_push_words(&self) -> u64 {
        0
    }

    /// Where a draw keeps its accesses. Without that, vertex and fragment programs find no races.
    fn draw_races(&self) -> Option<&DrawRaces> {
        None
    }

    /// The buffer that contains a device address: the address of its first byte, and its bytes.
    fn memory_at(&self, address: u64) -> Option<(u64, Memory<'_>)>;

    /// The tags of all that memory, if undefined values are followed.
    fn shadows(&self) -> Option<&ShadowMap> {
        None
    }

    /// Every worker calls this now and then while it runs a program. `place` gives the loop that it is in, if known.
    fn note_running(&self, _place: &dyn Fn() -> Option<SourceLine>) {}

    /// Whether the caller wants to know what was touched, as a [`Footprint`](crate::Footprint).
    fn are_watched(&self) -> bool {
        false
    }
}

/// Where the stages of one draw keep their accesses from batch to batch, in a form that only the executor knows.
#[derive(Default)]
pub struct DrawRaces {
    vertex: Mutex<Option<Box<dyn Any + Send>>>,
    fragment: Mutex<Option<Box<dyn Any + Send>>>,
}

impl DrawRaces {
    pub(crate) fn of_stage(&self, stage: Stage) -> MutexGuard<'_, Option<Box<dyn Any + Send>>> {
        let kept = if stage == Stage::Vertex { &self.vertex } else { &self.fragment };
        kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a descriptor gives a shader.
#[derive(Clone, Copy, Default)]
pub enum Resource<'a> {
    /// Nothing usable: unwritten, stale, or past the end of the binding. Using it is a finding.
    #[default]
    Missing,
    /// A null descriptor: reads give zero and writes are dropped, with no finding.
    Null,
    /// The range of a uniform or storage buffer.
    Buffer(Memory<'a>),
    /// An inline uniform block, which shaders can only read.
    Inline(&'a [u8]),
    /// An image view or texel buffer, a sampler, or both.
    Image { texture: Option<&'a Texture>, sampler: Option<&'a SamplerState> },
}

/// The part of the rasteriser that knows what the lanes of the running batch stand for.
pub trait Caller {
    /// Names a lane, for a finding.
    fn invocation(&self, lane: usize) -> Invocation;

    /// Names an invocation of any batch by the position of its lane among all of a dispatch.
    fn in_grid(&self, _position: u64) -> Option<Invocation> {
        None
    }

    /// Whether two lanes are in one subgroup of that size, and in one workgroup or draw.
    fn share_subgroup(&self, [first, second]: [usize; 2], size: usize) -> bool {
        first / size == second / size
    }

    /// Evaluates `Reflection::inputs[input]` at another place, for every lane of the batch.
    /// `out` already holds the input's ordinary value.
    fn interpolate(&self, input: usize, at: InterpolateAt<'_>, out: &mut [u32; LANES]);
}

/// The place of an `InterpolateAt*` instruction. The arrays hold anything in inactive lanes.
#[derive(Clone, Copy, Debug)]
pub enum InterpolateAt<'a> {
    Centroid,
    Sample(&'a [u32; LANES]),
    /// The bits of `f32` offsets from the pixel centre, x and y.
    Offset([&'a [u32; LANES]; 2]),
}
