//! The first phase: from indices to primitives that are sorted into rows of tiles.
//!
//! Further stages, and the capture of their outputs, belong between shading a batch of vertices and
//! setting up its primitives.

mod assemble;
mod bins;
mod clip;
mod fetch;
mod lines;
mod project;
mod setup;

pub use assemble::{Piece, split};
pub use bins::touched_tiles;

use crate::plan::Plan;
use crate::primitive::{Primitive, Source};
use crate::renderer::{Item, Shared};
use crate::words::Words;
use crate::{Call, Counts, Draw, Finding, Halt, Invocations, Scratch};
use assemble::Assembly;
use bins::Bins;
use mofette_format::{Batch, VECTOR};
use project::Projected;
use setup::Setup;
use std::ops::Range;
use std::sync::atomic::Ordering;

/// A part of an item that one job does.
#[derive(Clone, Default)]
pub struct Segment {
    pub item: u32,
    pub view: u32,
    /// Counted from the draw's first instance.
    pub instances: Range<u32>,
    pub piece: Piece,
}

/// What a job leaves for the tiles.
#[derive(Default)]
pub struct Job {
    /// The outputs of the vertex shader, batch after batch.
    pub vertices: Words,
    used_words: usize,
    pub primitives: Vec<Primitive>,
    pub bins: Bins,
    pub counts: Counts,
    pub findings: Vec<Finding>,
}

/// The memory that one thread needs.
#[derive(Default)]
pub struct Worker {
    assembly: Assembly,
    inputs: Words,
    projected: Projected,
    /// How far into its pattern the current line strip is.
    pub stipple_phase: f32,
}

impl Worker {
    pub fn run(&mut self, shared: &Shared<'_>, segments: &[Segment], job: &mut Job, scratch: &mut Scratch) {
        job.primitives.clear();
        (job.used_words, job.counts) = (0, Counts::default());
        for segment in segments {
            match &shared.items[segment.item as usize] {
                Item::Draw(..) if shared.halted.load(Ordering::Relaxed) => {}
                Item::Draw(draw, plan) => {
                    let mut stage = Stage {
                        shared,
                        draw,
                        plan,
                        segment,
                        job,
                        inputs: &mut self.inputs,
                        projected: &mut self.projected,
                        stipple_phase: &mut self.stipple_phase,
                        scratch,
                    };
                    match self.assembly.assemble(draw, segment, &mut |assembly| stage.process(assembly)) {
                        Ok(vertices) => job.counts.input_vertices += vertices,
                        Err(Halt) => shared.halted.store(true, Ordering::Relaxed),
                    }
                }
                Item::Clear { rect, .. } | Item::Resolve { rect, .. } if rect.is_empty() => {}
                Item::Clear { rect, .. } | Item::Resolve { rect, .. } => {
                    let source = Source { item: segment.item, ..Source::default() };
                    job.primitives.push(Primitive { source, bounds: (*rect).into(), ..Primitive::default() });
                }
            }
        }
        job.bins.sort(&job.primitives);
    }
}

/// The work on one segment of a draw.
struct Stage<'a> {
    shared: &'a Shared<'a>,
    draw: &'a Draw,
    plan: &'a Plan,
    segment: &'a Segment,
    job: &'a mut Job,
    inputs: &'a mut Words,
    projected: &'a mut Projected,
    stipple_phase: &'a mut f32,
    scratch: &'a mut Scratch,
}

impl Stage<'_> {
    fn process(&mut self, assembly: &Assembly) -> Result<(), Halt> {
        let job = &mut *self.job;
        let interface = &self.plan.state.interface.vertex;
        let batch = Batch::full(self.shared.simd, assembly.len);
        let stride = assembly.len.next_multiple_of(VECTOR);
        self.inputs.grow(interface.inputs.len() * stride);
        fetch::inputs(&batch, self.draw, self.segment.view, assembly, self.inputs, &mut job.findings);

        let words = job.used_words..job.used_words + interface.outputs() * stride;
        job.vertices.grow(words.end);
        let outputs = &mut job.vertices[words.clone()];
        self.draw.vertex.run(&mut Call {
            batch,
            stride,
            inputs: self.inputs,
            outputs,
            scratch: self.scratch,
            tag: self.draw.tag,
            invocations: Invocations::Vertices {
                view: self.segment.view,
                vertices: &assembly.vertex_indices,
                instances: &assembly.instance_indices,
            },
        })?;
        job.counts.vertex_invocations += assembly.len as u64;
        job.counts.input_primitives += assembly.primitives.len() as u64;
        job.counts.clipping_invocations += assembly.primitives.len() as u64;
        if self.plan.state.rasterization.discard {
            return Ok(());
        }

        self.projected.project(self.shared.simd, self.plan, outputs, stride);
        let earlier = job.primitives.len();
        let mut setup = Setup {
            plan: self.plan,
            outputs,
            projected: self.projected,
            source: Source {
                item: self.segment.item,
                stride: stride as u16,
                layer: self.segment.view as u16,
                ..Source::default()
            },
            first_word: words.start as u32,
            primitives: &mut job.primitives,
            stipple_phase: self.stipple_phase,
            survivors: 0,
        };
        setup.all(&assembly.primitives);
        job.counts.clipping_primitives += setup.survivors;
        if job.primitives.len() > earlier {
            job.used_words = words.end;
        }
        Ok(())
    }
}
