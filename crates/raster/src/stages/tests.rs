//! The list, with stages that it has never heard of.

use super::batch::BatchStage;
use super::{PrimitiveBatch, Sink, StageContext, StageList, split};
use crate::{Counts, Draw, DrawState, Halt, LANES, PerStage, ShaderScratch};
use ash::vk;
use mofette_parallel::SimdPath;
use std::sync::Arc;

/// Makes so many batches of each point. Their one row is the number so far, with one more decimal digit.
struct Amplify {
    copies: u32,
    is_first: bool,
}

impl BatchStage for Amplify {
    fn applies_to(&self, _: &Draw) -> bool {
        self.copies > 0
    }

    fn run(
        &mut self,
        context: &mut StageContext,
        batch: &PrimitiveBatch,
        rows: &[u32],
        next: &mut dyn Sink,
    ) -> Result<(), Halt> {
        for primitive in batch.primitives {
            let number = if self.is_first { batch.vertex_indices[usize::from(primitive.lanes[0])] } else { rows[0] };
            let single = PrimitiveBatch { primitives: std::slice::from_ref(primitive), vertices: 1, ..*batch };
            for copy in 0..self.copies {
                next.rows(single.stride())[0] = number * 10 + copy;
                next.take(context, &single)?;
            }
        }
        Ok(())
    }
}

/// Notes the first word of each batch, and halts when it has enough.
struct Recorder {
    rows: Vec<u32>,
    seen: Vec<u32>,
    enough: usize,
}

impl Sink for Recorder {
    fn rows(&mut self, words: usize) -> &mut [u32] {
        self.rows.resize(words, 0);
        &mut self.rows
    }

    fn take(&mut self, _: &mut StageContext, _: &PrimitiveBatch) -> Result<(), Halt> {
        self.seen.push(self.rows[0]);
        if self.seen.len() < self.enough { Ok(()) } else { Err(Halt) }
    }
}

/// What reaches the end of stages that make so many copies each.
fn amplified(points: u32, copies: &[u32], enough: usize) -> Vec<u32> {
    let draw = Draw {
        state: Arc::new(DrawState { topology: vk::PrimitiveTopology::POINT_LIST, ..DrawState::default() }),
        buffers: Arc::new([]),
        shaders: PerStage::default(),
        indices: None,
        first: 0,
        count: points,
        first_instance: 0,
        instances: 1,
        index: 0,
        tag: 0,
    };
    let mut context = StageContext {
        simd: SimdPath::best(),
        draw: &draw,
        view: 0,
        scratch: &mut ShaderScratch::default(),
        counts: &mut Counts::default(),
        findings: &mut Vec::new(),
    };
    let mut pieces = Vec::new();
    split(&draw, &mut pieces);
    let stages =
        copies.iter().enumerate().map(|(index, &copies)| Box::new(Amplify { copies, is_first: index == 0 }) as _);
    let mut end = Recorder { rows: Vec::new(), seen: Vec::new(), enough };
    let outcome = StageList::new(stages.collect()).run(&mut context, pieces[0], 0..1, &mut end);
    assert_eq!(outcome.is_err(), end.seen.len() == enough);
    end.seen
}

#[test]
fn stages_that_multiply_primitives_keep_their_order_and_absent_ones_are_passed() {
    let points = LANES as u32 + 3;
    let expected: Vec<_> = (0..points).flat_map(|point| [0, 1, 2, 10, 11, 12].map(|copy| point * 100 + copy)).collect();
    assert_eq!(amplified(points, &[2, 0, 3, 0], usize::MAX), expected);
}

#[test]
fn a_halt_ends_every_stage_at_once() {
    assert_eq!(amplified(5, &[u32::MAX, 2], 3), [0, 1, 10]);
}
