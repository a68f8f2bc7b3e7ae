//! The stages before the rasteriser, as a list.
//!
//! Assembly cuts a piece of a draw into batches. Each goes through the stages that apply to the draw,
//! and then into a [`Sink`]. A stage hands a batch on before it makes the next, so primitives keep their
//! order, and the list holds one batch for each stage however many a stage makes.
//!
//! A stage knows no other. To add one, implement [`BatchStage`] and give it a place in
//! [`StageList::default`]. A job keeps what reaches its end until the tiles have run, so a stage that
//! multiplies primitives also has to make [`split`] cut smaller pieces.

mod assemble;
mod batch;
mod fetch;
#[cfg(test)]
mod tests;
mod vertex;

pub use assemble::{Piece, split};
pub use batch::{PrimitiveBatch, PrimitiveKind, Sink, StageContext};

use crate::words::Words;
use crate::{Draw, Halt};
use assemble::Assembly;
use batch::BatchStage;
use std::ops::Range;

/// The stages of one thread.
pub struct StageList {
    assembly: Assembly,
    entries: Vec<Entry>,
}

struct Entry {
    stage: Box<dyn BatchStage>,
    /// Filled by the stage before.
    rows: Words,
}

/// The list from some stage on.
struct Rest<'a> {
    /// The first one applies to the draw.
    entries: &'a mut [Entry],
    end: &'a mut dyn Sink,
}

impl Default for StageList {
    fn default() -> Self {
        Self::new(vec![Box::new(fetch::AttributeFetch), Box::new(vertex::VertexShading)])
    }
}

impl StageList {
    fn new(stages: Vec<Box<dyn BatchStage>>) -> Self {
        let entries = stages.into_iter().map(|stage| Entry { stage, rows: Words::default() }).collect();
        Self { assembly: Assembly::default(), entries }
    }

    /// Takes a piece of some instances, counted from the draw's first, through the stages and into `end`.
    pub fn run(
        &mut self,
        context: &mut StageContext,
        piece: Piece,
        instances: Range<u32>,
        end: &mut dyn Sink,
    ) -> Result<(), Halt> {
        let draw = context.draw;
        let mut all = Rest::new(&mut self.entries, end, draw);
        let vertices = self.assembly.assemble(draw, piece, instances, &mut |batch| {
            context.counts.input_primitives += batch.primitives.len() as u64;
            all.take(context, batch)
        })?;
        context.counts.input_vertices += vertices;
        Ok(())
    }
}

impl<'a> Rest<'a> {
    fn new(entries: &'a mut [Entry], end: &'a mut dyn Sink, draw: &Draw) -> Self {
        let absent = entries.iter().take_while(|entry| !entry.stage.applies_to(draw)).count();
        Self { entries: &mut entries[absent..], end }
    }
}

impl Sink for Rest<'_> {
    fn rows(&mut self, words: usize) -> &mut [u32] {
        let Some(entry) = self.entries.first_mut() else { return self.end.rows(words) };
        entry.rows.grow(words);
        &mut entry.rows[..words]
    }

    fn take(&mut self, context: &mut StageContext, batch: &PrimitiveBatch) -> Result<(), Halt> {
        let Some((entry, later)) = self.entries.split_first_mut() else { return self.end.take(context, batch) };
        let mut next = Rest::new(later, self.end, context.draw);
        entry.stage.run(context, batch, &entry.rows, &mut next)
    }
}
