//! The first phase: one job, from indices to primitives that are sorted into rows of tiles.
//!
//! A clear or a resolve becomes a primitive too, with only bounds, so that tiles meet it in its turn.

use crate::job::Job;
use crate::primitive::{Primitive, Provenance};
use crate::queue::{QueueItem, QueueView};
use crate::setup::{SetupSink, SetupState};
use crate::stages::{Piece, StageContext, StageList};
use crate::{Counts, ShaderScratch};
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

/// The memory that one thread needs.
#[derive(Default)]
pub struct FrontWorker {
    stages: StageList,
    pub setup: SetupState,
}

impl FrontWorker {
    pub fn run(&mut self, shared: &QueueView<'_>, segments: &[Segment], job: &mut Job, scratch: &mut ShaderScratch) {
        let Job { vertices, used_words, primitives, bins, counts, findings } = job;
        primitives.clear();
        *used_words = 0;
        *counts = Counts::default();
        for &Segment { item, view, ref instances, piece } in segments {
            match &shared.items[item as usize] {
                QueueItem::Draw(..) if shared.halted.load(Ordering::Relaxed) => {}
                QueueItem::Draw(draw, plan) => {
                    let mut context = StageContext { simd: shared.simd, draw, view, scratch, counts, findings };
                    let state = &mut self.setup;
                    let mut setup = SetupSink { state, plan, item, vertices, used_words, primitives, batch_words: 0 };
                    if self.stages.run(&mut context, piece, instances.clone(), &mut setup).is_err() {
                        shared.halted.store(true, Ordering::Relaxed);
                    }
                }
                QueueItem::Clear { rect, .. } | QueueItem::Resolve { rect, .. } if rect.is_empty() => {}
                QueueItem::Clear { rect, .. } | QueueItem::Resolve { rect, .. } => {
                    let source = Provenance { item, ..Provenance::default() };
                    primitives.push(Primitive { source, bounds: (*rect).into(), ..Primitive::default() });
                }
            }
        }
        bins.sort(primitives);
    }
}
