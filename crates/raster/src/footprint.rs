//! What a draw really read and wrote, besides its attachments and its indices.
//!
//! Only draws whose shaders are watched leave one. Each worker keeps its own for each tag, and the union is the same
//! for every thread count.

use crate::{GraphicsStage, LANES, PerStage};
use mofette_format::Batch;
use mofette_format::lanes::lanes_below;
use mofette_parallel::dispatch;
use mofette_shader::{Environment, Footprint, Invoker, PositionSet, ShaderFindings, for_each_run};

/// What the draws of one tag touched.
#[derive(Default)]
pub struct DrawFootprint {
    /// What each shader reached.
    pub stages: PerStage<Option<Box<Footprint>>>,
    /// The elements that were fetched from the buffers that advance with the vertex.
    pub(crate) vertices: PositionSet,
    /// Those of each buffer that advances with the instance, with its binding.
    instances: Vec<(u32, PositionSet)>,
}

/// The footprints of one worker, by tag. Watched draws have small tags.
#[derive(Default)]
pub(crate) struct Footprints(Vec<Option<DrawFootprint>>);

impl DrawFootprint {
    pub(crate) fn instances(&mut self, binding: u32) -> &mut PositionSet {
        let place = self.instances.iter().position(|(known, _)| *known == binding).unwrap_or(self.instances.len());
        if place == self.instances.len() {
            self.instances.push((binding, PositionSet::default()));
        }
        &mut self.instances[place].1
    }

    pub(crate) fn merge(&mut self, mut other: Self) {
        for stage in GraphicsStage::ALL {
            match (&mut self.stages[stage], other.stages[stage].take()) {
                (Some(ours), Some(theirs)) => ours.merge(*theirs),
                (ours, theirs) => *ours = ours.take().or(theirs),
            }
        }
        self.vertices.merge(other.vertices);
        other.instances.into_iter().for_each(|(binding, elements)| self.instances(binding).merge(elements));
    }
}

impl Footprints {
    pub fn of(&mut self, tag: u64) -> &mut DrawFootprint {
        let tag = tag as usize;
        if self.0.len() <= tag {
            self.0.resize_with(tag + 1, || None);
        }
        self.0[tag].get_or_insert_default()
    }

    pub fn take(&mut self, tag: u64) -> Option<DrawFootprint> {
        self.0.get_mut(tag as usize)?.take()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Lets a batch add to the footprint of its draw, if that is watched.
    #[inline]
    pub fn lend(&mut self, invoker: &mut Invoker, environment: Environment, tag: u64, stage: GraphicsStage) {
        if invoker.reaches_resources() && environment.resources.are_watched() {
            invoker.gather(self.of(tag).stages[stage].take().unwrap_or_default());
        }
    }

    /// Ends a batch, and gives what else it found.
    #[inline]
    pub fn take_back(&mut self, invoker: Invoker, tag: u64, stage: GraphicsStage) -> ShaderFindings {
        let mut findings = invoker.finish();
        if let Some(footprint) = findings.footprint.take() {
            self.of(tag).stages[stage] = Some(footprint);
        }
        findings
    }
}

pub(crate) fn note_elements(batch: &Batch, elements: &[u32; LANES], set: &mut PositionSet) {
    const INDICES: u64 = 1 << u32::BITS;
    dispatch!(batch.simd, simd => for_each_run(simd, elements, lanes_below(batch.lanes), 1, |first, count| {
        let end = u64::from(first) + u64::from(count);
        set.add(first.into()..end.min(INDICES));
        set.add(0..end.saturating_sub(INDICES));
    }));
}
