//! What a draw really read and wrote, besides its attachments and its indices.
//!
//! Only draws whose shaders are watched leave one. Each worker keeps its own for each tag, and the union is the same
//! for every thread count.

use crate::{Attribute, DrawState, GraphicsStage, LANES, PerStage, VertexBuffer, VertexInput};
use mofette_format::Batch;
use mofette_format::lanes::lanes_below;
use mofette_parallel::dispatch;
use mofette_shader::{Environment, Footprint, Invoker, PositionSet, Run, ShaderFindings, capped, for_each_run};
use std::ops::Range;

/// So many runs of one vertex buffer are exact. Where attributes leave gaps, each vertex makes one or more.
const EXACT_RUNS: usize = 256;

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
    /// Shows the binding and the bytes of each run that was fetched from the draw's vertex buffers.
    pub fn visit_fetched(&mut self, state: &DrawState, buffers: &[VertexBuffer], mut visit: impl FnMut(usize, Run)) {
        let vertices: Vec<_> = std::mem::take(&mut self.vertices).into_runs().collect();
        for (binding, buffer) in (0..).zip(buffers) {
            let used = state.attributes.iter().filter(|it| it.binding == binding && is_used(state, it));
            let Some(first) = used.clone().next() else { continue };
            let instances: Vec<_>;
            let mut elements = &vertices;
            if first.divisor.is_some() {
                instances = std::mem::take(self.instances(binding)).into_runs().collect();
                elements = &instances;
            }
            visit_bytes(buffer, &Element::new(used), elements, |run| visit(binding as usize, run));
        }
    }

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

fn is_used(state: &DrawState, attribute: &Attribute) -> bool {
    let mut inputs = state.interface.vertex.inputs.iter();
    inputs.any(|input| matches!(*input, VertexInput::Attribute { location, .. } if location == attribute.location))
}

/// The bytes that the attributes of one buffer take from each element, as sorted runs. There is at least one.
struct Element(Vec<Range<u64>>);

impl Element {
    fn new<'a>(attributes: impl Iterator<Item = &'a Attribute>) -> Self {
        let mut bytes = PositionSet::default();
        attributes.for_each(|it| bytes.add(it.offset.into()..u64::from(it.offset) + u64::from(it.format.bytes)));
        Self(bytes.into_runs().collect())
    }

    fn hull(&self) -> Range<u64> {
        self.0[0].start..self.0[self.0.len() - 1].end
    }
}

fn visit_bytes(buffer: &VertexBuffer, element: &Element, elements: &[Range<u64>], mut visit: impl FnMut(Run)) {
    let stride = u64::from(buffer.stride);
    let size = buffer.memory.get().len() as u64;
    let hull = element.hull();
    // With a stride of zero, all elements are the same one.
    let available = size.checked_div(stride).map_or(u64::MAX, |whole| whole + 1);
    let elements = elements.iter().map(|run| run.start..run.end.min(available)).filter(|run| !run.is_empty());
    let inside = |bytes: Range<u64>| Some(bytes.start..bytes.end.min(size)).filter(|bytes| !bytes.is_empty());
    let is_gapless = element.0.len() == 1 && hull.end - hull.start >= stride;
    let count: u64 = elements.clone().map(|run| run.end - run.start).sum();
    if !is_gapless && count * element.0.len() as u64 <= EXACT_RUNS as u64 {
        let mut bytes = PositionSet::default();
        for start in elements.flatten().map(|index| index * stride) {
            element.0.iter().filter_map(|it| inside(start + it.start..start + it.end)).for_each(|it| bytes.add(it));
        }
        return bytes.into_runs().for_each(|range| visit(Run { range, exact: true }));
    }
    let spans = elements.filter_map(|run| inside(run.start * stride + hull.start..(run.end - 1) * stride + hull.end));
    capped(spans, EXACT_RUNS).for_each(|run| visit(Run { exact: run.exact && is_gapless, ..run }));
}
