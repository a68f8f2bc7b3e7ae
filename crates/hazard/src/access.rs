//! What the model is told of an access, and what it tells of a hazard.

use crate::clock::Tick;
use crate::stages::Usage;
use std::ops::Range;

/// Bytes of one allocation.
#[derive(Clone, PartialEq, Eq)]
pub struct Extent {
    /// Tells allocations apart.
    pub memory: u64,
    pub bytes: Range<u64>,
    /// Narrows the bytes of some slices of an image to a rectangle in each.
    pub region: Option<Region>,
}

/// The texels from `min` up to but not including `max`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Region {
    /// Equal for images that keep their texels in the same places. Regions on different grids always overlap.
    pub grid: u64,
    pub min: [u32; 2],
    pub max: [u32; 2],
}

/// The orders that accesses have with no barrier ("Rasterization Order", "Render Pass Load Operations").
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rank {
    Plain,
    /// Atomics do not race with each other, even in different commands.
    Atomic,
    /// A load, a test, a blend, a clear or a resolve. Those of one subpass are in order.
    Attachment,
    /// The read of an input attachment. Later writes of the attachment in its subpass come after it.
    Input,
    /// It comes after all that its render pass instance did with the attachment.
    Store,
    /// A barrier's or a render pass's change of layout. Those of one queue are in order.
    Transition,
    /// The presentation engine's read.
    Display,
}

pub struct Access<'a, T> {
    pub extent: Extent,
    pub usage: Usage,
    pub rank: Rank,
    /// All of the extent was touched.
    pub is_exact: bool,
    /// The tick of the attachment's load operation, which has answered for all writes up to then. Otherwise 0.
    pub loaded_at: Tick,
    /// The caller's own, to tell which access it was.
    pub tag: &'a T,
}

/// An earlier access that a new one conflicts with.
pub struct Past<'a, T> {
    pub tag: &'a T,
    pub tick: Tick,
    /// `None` for the presentation engine.
    pub queue: Option<usize>,
    /// `None` for what runs in no stage: a transition, or the presentation engine's read.
    pub usage: Option<Usage>,
    pub rank: Rank,
    pub is_exact: bool,
    pub is_in_same_subpass: bool,
    pub is_in_same_pass: bool,
}

/// The first thing that a dependency between two accesses lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortfall {
    Unordered,
    /// They are in order, but the earlier one's write has not been made available.
    Unavailable,
    /// The write is available, but has not been made visible to the later access.
    Invisible,
}

/// Two accesses to the same bytes, of which at least one writes.
pub struct Hazard<'a, T> {
    pub earlier: Past<'a, T>,
    pub later: &'a T,
    /// What both touch, or a part of that.
    pub extent: Extent,
    /// `None` if barriers or events order them well. Such pairs are told only to those who ask.
    pub shortfall: Option<Shortfall>,
}

impl Region {
    pub(crate) fn overlap(first: Option<Self>, second: Option<Self>) -> bool {
        let both = first.zip(second).filter(|(first, second)| first.grid == second.grid);
        both.is_none_or(|(a, b)| (0..2).all(|axis| a.min[axis] < b.max[axis] && b.min[axis] < a.max[axis]))
    }

    pub(crate) fn contains(outer: Option<Self>, inner: Option<Self>) -> bool {
        let holds = |outer: Self, inner: Self| {
            let spans = |axis: usize| outer.min[axis] <= inner.min[axis] && inner.max[axis] <= outer.max[axis];
            outer.grid == inner.grid && spans(0) && spans(1)
        };
        outer.is_none_or(|outer| inner.is_some_and(|inner| holds(outer, inner)))
    }

    /// On the grid of `own`.
    pub(crate) fn shared(own: Option<Self>, other: Option<Self>) -> Option<Self> {
        let Some((own, other)) = own.zip(other).filter(|(own, other)| own.grid == other.grid) else {
            return own.or(other);
        };
        let min = [0, 1].map(|axis| own.min[axis].max(other.min[axis]));
        let max = [0, 1].map(|axis| own.max[axis].min(other.max[axis]));
        Some(Self { min, max, ..own })
    }
}

impl<T> Past<'_, T> {
    pub fn writes(&self) -> bool {
        self.usage.map_or(self.rank == Rank::Transition, Usage::writes)
    }
}
