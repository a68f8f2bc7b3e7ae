//! What passes between stages, and what a stage has to provide.

use crate::{Counts, Draw, FetchFinding, Halt, LANES, ShaderScratch};
use mofette_format::VECTOR;
use mofette_parallel::SimdPath;

/// What all primitives of a batch are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrimitiveKind {
    Point,
    Line,
    Triangle,
}

/// A primitive between the vertices of a batch.
#[derive(Clone, Copy)]
pub struct Assembled {
    /// A point or line repeats its first vertex.
    pub lanes: [u8; 3],
    pub provoking: u8,
    /// Whether it goes on from the line before.
    pub continues: bool,
    pub id: u32,
}

/// At most [`LANES`] vertices, and the primitives between them in order.
///
/// The values of the vertices travel beside it, in rows of [`PrimitiveBatch::stride`] words.
#[derive(Clone, Copy)]
pub struct PrimitiveBatch<'a> {
    pub kind: PrimitiveKind,
    pub primitives: &'a [Assembled],
    pub vertices: usize,
    /// For each lane, the vertex and the instance of the draw that it comes from.
    pub vertex_indices: &'a [u32; LANES],
    pub instance_indices: &'a [u32; LANES],
}

/// What the stages share while they work on one view of one draw.
pub struct StageContext<'a> {
    pub simd: SimdPath,
    pub draw: &'a Draw,
    pub view: u32,
    pub scratch: &'a mut ShaderScratch,
    pub counts: &'a mut Counts,
    pub findings: &'a mut Vec<FetchFinding>,
}

/// Turns each batch into any number of batches. Each thread has a value of its own, which it keeps.
pub trait BatchStage: Send {
    /// Whether a draw has this stage. If not, its batches go past at no cost.
    fn applies_to(&self, draw: &Draw) -> bool;

    /// Hands `next` all that comes of one batch, in order. `rows` are those that the stage before has filled.
    fn run(
        &mut self,
        context: &mut StageContext,
        batch: &PrimitiveBatch,
        rows: &[u32],
        next: &mut dyn Sink,
    ) -> Result<(), Halt>;
}

/// Everything after a stage. It owns the rows that the stage writes, so none are copied.
pub trait Sink {
    /// Room for the rows of the next batch. It holds anything.
    fn rows(&mut self, words: usize) -> &mut [u32];

    /// Finishes a batch whose rows have been filled.
    fn take(&mut self, context: &mut StageContext, batch: &PrimitiveBatch) -> Result<(), Halt>;
}

impl PrimitiveKind {
    pub fn corners(self) -> u32 {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Triangle => 3,
        }
    }
}

impl PrimitiveBatch<'_> {
    /// The words from one row to the next.
    #[inline]
    pub fn stride(&self) -> usize {
        self.vertices.next_multiple_of(VECTOR)
    }
}
