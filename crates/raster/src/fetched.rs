//! From the elements that a watched draw fetched to bytes of its vertex buffers.

use crate::{Attribute, DrawFootprint, DrawState, VertexBuffer, VertexInput};
use mofette_shader::{PositionSet, Run, capped};
use std::ops::Range;

/// So many runs of one vertex buffer are exact. Where attributes leave gaps, each vertex makes one or more.
const EXACT_RUNS: usize = 256;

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
