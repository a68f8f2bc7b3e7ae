//! The end of the list of stages: from batches in clip space to primitives on the screen.
//!
//! It asks nothing about the stages before it. The batch says what its primitives are, and
//! [`RasterizerInterface`](crate::RasterizerInterface) which rows steer them. The last stage writes its
//! rows straight into the job, where they stay if any primitive of the batch is left.

mod batch;
mod clip;
mod lines;
mod project;
mod triangles;

use crate::Halt;
use crate::plan::Plan;
use crate::primitive::{Primitive, Provenance};
use crate::stages::{PrimitiveBatch, Sink, StageContext};
use crate::words::Words;
use batch::Setup;
use project::Projected;

/// What one thread keeps from batch to batch.
#[derive(Default)]
pub struct SetupState {
    projected: Projected,
    /// How far into its pattern the current line strip is.
    pub stipple_phase: f32,
}

/// Adds the primitives of one draw to a job.
pub struct SetupSink<'a> {
    pub state: &'a mut SetupState,
    pub plan: &'a Plan,
    /// The index of the draw in the queue.
    pub item: u32,
    /// These three belong to the job.
    pub vertices: &'a mut Words,
    pub used_words: &'a mut usize,
    pub primitives: &'a mut Vec<Primitive>,
    /// The size of the rows that were last asked for.
    pub batch_words: usize,
}

impl Sink for SetupSink<'_> {
    fn rows(&mut self, words: usize) -> &mut [u32] {
        self.batch_words = words;
        self.vertices.grow(*self.used_words + words);
        &mut self.vertices[*self.used_words..][..words]
    }

    fn take(&mut self, context: &mut StageContext, batch: &PrimitiveBatch) -> Result<(), Halt> {
        context.counts.clipping_invocations += batch.primitives.len() as u64;
        if self.plan.state.rasterization.discard {
            return Ok(());
        }
        let stride = batch.stride();
        let outputs = &self.vertices[*self.used_words..][..self.batch_words];
        self.state.projected.project(context.simd, self.plan, outputs, stride);
        let earlier = self.primitives.len();
        let mut setup = Setup {
            plan: self.plan,
            outputs,
            projected: &self.state.projected,
            source: Provenance {
                item: self.item,
                stride: stride as u16,
                layer: context.view as u16,
                ..Provenance::default()
            },
            first_word: *self.used_words as u32,
            primitives: self.primitives,
            stipple_phase: &mut self.state.stipple_phase,
            survivors: 0,
        };
        setup.all(batch);
        context.counts.clipping_primitives += setup.survivors;
        if self.primitives.len() > earlier {
            *self.used_words += self.batch_words;
        }
        Ok(())
    }
}
