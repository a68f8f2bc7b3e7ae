//! Fills the input rows of a vertex shader.
//!
//! An attribute that does not lie wholly inside its buffer reads as zero bytes, and leaves a finding. Vulkan
//! spec, "Vertex Input Address Calculation" and "Vertex Input Extraction".

use super::batch::{BatchStage, PrimitiveBatch, Sink, StageContext};
use crate::footprint::note_elements;
use crate::words::{load, store};
use crate::{Attribute, Draw, FetchFault, FetchFinding, Halt, LANES, VertexInput};
use mofette_format::shadow::Tag;
use mofette_format::{Batch, Memory, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};

/// Where the elements of a batch are further apart, it is quicker to look at the tags of each.
const LONGEST_HULL: usize = 32 << 10;

pub struct AttributeFetch;

impl BatchStage for AttributeFetch {
    fn applies_to(&self, draw: &Draw) -> bool {
        draw.shaders.vertex.is_some()
    }

    fn run(
        &mut self,
        context: &mut StageContext,
        batch: &PrimitiveBatch,
        _: &[u32],
        next: &mut dyn Sink,
    ) -> Result<(), Halt> {
        let inputs = context.draw.state.interface.vertex.inputs.len();
        fill_inputs(context, batch, next.rows(inputs * batch.stride()));
        next.take(context, batch)
    }
}

fn fill_inputs(context: &mut StageContext, batch: &PrimitiveBatch, rows: &mut [u32]) {
    let draw = context.draw;
    let all_lanes = Batch::full(context.simd, batch.vertices);
    let stride = batch.stride();
    let inputs = &draw.state.interface.vertex.inputs;
    let is_watched =
        !draw.state.attributes.is_empty() && draw.shaders.vertex.as_ref().is_some_and(|it| it.is_watched());
    if is_watched {
        let vertices = &mut context.scratch.footprints.of(draw.tag).vertices;
        note_elements(&all_lanes, batch.vertex_indices, vertices);
    }
    let mut rows = inputs.iter().zip(rows.chunks_exact_mut(stride)).peekable();
    while let Some((input, row)) = rows.next() {
        match *input {
            VertexInput::Attribute { location, component } => {
                // The components of one attribute usually follow each other, and are fetched together.
                let mut components: [&mut [u32]; 4] = Default::default();
                components[usize::from(component % 4)] = row;
                while let Some(&(&VertexInput::Attribute { location: next, component }, _)) = rows.peek()
                    && next == location
                    && components[usize::from(component % 4)].is_empty()
                    && let Some((_, row)) = rows.next()
                {
                    components[usize::from(component % 4)] = row;
                }
                match draw.state.attributes.iter().find(|attribute| attribute.location == location) {
                    Some(attribute) => {
                        let mut divided = None;
                        let elements = elements(draw, attribute, batch, &mut divided);
                        if is_watched && attribute.divisor.is_some() {
                            let footprint = context.scratch.footprints.of(draw.tag);
                            note_elements(&all_lanes, elements, footprint.instances(attribute.binding));
                        }
                        let fault = fetch(&all_lanes, draw, attribute, elements, components);
                        context.findings.extend(fault.map(|fault| FetchFinding { tag: draw.tag, fault }));
                    }
                    None => components.into_iter().for_each(|row| row.fill(0)),
                }
            }
            VertexInput::AttributeTag { location, component } => {
                row.fill(Tag::DEFINED.0);
                fetch_tags(draw, location, component, batch, &mut row[..batch.vertices]);
            }
            VertexInput::VertexIndex => row.copy_from_slice(&batch.vertex_indices[..stride]),
            VertexInput::InstanceIndex => row.copy_from_slice(&batch.instance_indices[..stride]),
            VertexInput::BaseVertex => {
                row.fill(draw.indices.as_ref().map_or(draw.first, |indices| indices.vertex_offset as u32))
            }
            VertexInput::BaseInstance => row.fill(draw.first_instance),
            VertexInput::Zero => row.fill(0),
            VertexInput::DrawIndex => row.fill(draw.index),
            VertexInput::ViewIndex => row.fill(context.view),
        }
    }
}

/// The element of its buffer that each lane takes an attribute from.
#[inline]
fn elements<'a>(
    draw: &Draw,
    attribute: &Attribute,
    batch: &PrimitiveBatch<'a>,
    divided: &'a mut Option<[u32; LANES]>,
) -> &'a [u32; LANES] {
    match attribute.divisor {
        None => batch.vertex_indices,
        Some(1) => batch.instance_indices,
        Some(divisor) => {
            let steps = |instance: u32| instance.wrapping_sub(draw.first_instance).checked_div(divisor).unwrap_or(0);
            divided.insert(batch.instance_indices.map(|instance| draw.first_instance.wrapping_add(steps(instance))))
        }
    }
}

/// Leaves the row as it is if all is defined.
fn fetch_tags(draw: &Draw, location: u32, component: u8, batch: &PrimitiveBatch, row: &mut [u32]) -> Option<()> {
    let attribute = draw.state.attributes.iter().find(|attribute| attribute.location == location)?;
    let buffer = draw.buffers.get(attribute.binding as usize)?;
    let shadow = draw.shaders.vertex.as_ref()?.shadows()?.of(buffer.memory.get())?;
    let mut divided = None;
    let elements = &elements(draw, attribute, batch, &mut divided)[..row.len()];
    let offset = |element: &u32| *element as usize * buffer.stride as usize + attribute.offset as usize;
    let hull = offset(elements.iter().min()?)..offset(elements.iter().max()?) + attribute.format.bytes as usize;
    if hull.len() > LONGEST_HULL || !shadow.are_words_defined(hull) {
        for (tag, element) in row.iter_mut().zip(elements) {
            *tag = shadow.texel(attribute.format, offset(element))[usize::from(component % 4)].0;
        }
    }
    Some(())
}

fn fetch(
    all_lanes: &Batch,
    draw: &Draw,
    attribute: &Attribute,
    elements: &[u32; LANES],
    rows: [&mut [u32]; 4],
) -> Option<FetchFault> {
    let buffer = draw.buffers.get(attribute.binding as usize);
    let memory = buffer.map_or(Memory::EMPTY, |buffer| buffer.memory.get());
    let stride = buffer.map_or(0, |buffer| buffer.stride);

    // Offsets have 32 bits, and the largest one is kept for lanes that are out of bounds.
    let available = memory.len().min(u32::MAX as usize - 1) as u64;
    let memory = memory.slice(0, available as usize).unwrap_or(Memory::EMPTY);
    let reach = u64::from(attribute.offset) + u64::from(attribute.format.bytes);
    let last = available.checked_sub(reach).map(|room| (room as u32).checked_div(stride).unwrap_or(u32::MAX));
    let mut offsets = [u32::MAX; LANES];
    let mut first_outside = last.is_none().then_some(0);
    if let Some(last) = last {
        dispatch!(all_lanes.simd, simd => for (first, active) in all_lanes.vectors() {
            let elements = load(simd, elements, first);
            let inside = elements.simd_le(last);
            let outside = active & !(inside.to_bitmask() as u16);
            first_outside = first_outside.or(lanes::each_lane(outside).next().map(|lane| first + lane));
            let wanted = elements * stride + attribute.offset;
            store(&mut offsets, first, inside.select(wanted, u32x16::splat(simd, u32::MAX)));
        });
    }
    attribute.format.read_lanes(all_lanes, memory, &offsets, rows);
    first_outside.map(|lane| FetchFault {
        location: attribute.location,
        binding: attribute.binding,
        element: elements[lane],
        end: u64::from(elements[lane]) * u64::from(stride) + reach,
        available,
    })
}
