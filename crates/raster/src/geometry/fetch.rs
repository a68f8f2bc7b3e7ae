//! Fills the input rows of a vertex shader.

use super::assemble::Assembly;
use crate::words::{load, store};
use crate::{Attribute, Draw, Fault, Finding, LANES, VertexBuffer, VertexInput};
use mofette_format::{Batch, Memory, VECTOR, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};

pub fn inputs(
    batch: &Batch,
    draw: &Draw,
    view: u32,
    assembly: &Assembly,
    rows: &mut [u32],
    findings: &mut Vec<Finding>,
) {
    let stride = batch.lanes.next_multiple_of(VECTOR);
    let inputs = &draw.state.interface.vertex.inputs;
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
                        let fault = fetch(batch, draw, attribute, assembly, components);
                        findings.extend(fault.map(|fault| Finding { tag: draw.tag, fault }));
                    }
                    None => components.into_iter().for_each(|row| row.fill(0)),
                }
            }
            VertexInput::VertexIndex => row.copy_from_slice(&assembly.vertex_indices[..stride]),
            VertexInput::InstanceIndex => row.copy_from_slice(&assembly.instance_indices[..stride]),
            VertexInput::BaseVertex => {
                row.fill(draw.indices.map_or(draw.first, |indices| indices.vertex_offset as u32))
            }
            VertexInput::BaseInstance => row.fill(draw.first_instance),
            VertexInput::Zero => row.fill(0),
            VertexInput::DrawIndex => row.fill(draw.index),
            VertexInput::ViewIndex => row.fill(view),
        }
    }
}

fn fetch(
    batch: &Batch,
    draw: &Draw,
    attribute: &Attribute,
    assembly: &Assembly,
    rows: [&mut [u32]; 4],
) -> Option<Fault> {
    let unbound = VertexBuffer { memory: Memory::EMPTY, stride: 0 };
    let VertexBuffer { memory, stride } = draw.buffers.get(attribute.binding as usize).copied().unwrap_or(unbound);
    let divided: [u32; LANES];
    let elements = match attribute.divisor {
        None => &assembly.vertex_indices,
        Some(1) => &assembly.instance_indices,
        Some(divisor) => {
            let steps = |instance: u32| instance.wrapping_sub(draw.first_instance).checked_div(divisor).unwrap_or(0);
            divided = assembly.instance_indices.map(|instance| draw.first_instance.wrapping_add(steps(instance)));
            &divided
        }
    };

    // Offsets have 32 bits, and the largest one is kept for lanes that are out of bounds.
    let available = memory.len().min(u32::MAX as usize - 1) as u64;
    let memory = memory.slice(0, available as usize).unwrap_or(Memory::EMPTY);
    let reach = u64::from(attribute.offset) + u64::from(attribute.format.bytes);
    let last = available.checked_sub(reach).map(|room| (room as u32).checked_div(stride).unwrap_or(u32::MAX));
    let mut offsets = [u32::MAX; LANES];
    let mut first_outside = last.is_none().then_some(0);
    if let Some(last) = last {
        dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
            let elements = load(simd, elements, first);
            let inside = elements.simd_le(last);
            let outside = active & !(inside.to_bitmask() as u16);
            first_outside = first_outside.or(lanes::each_lane(outside).next().map(|lane| first + lane));
            store(&mut offsets, first, inside.select(elements * stride + attribute.offset, u32x16::splat(simd, u32::MAX)));
        });
    }
    attribute.format.read_lanes(batch, memory, &offsets, rows);
    first_outside.map(|lane| Fault {
        location: attribute.location,
        binding: attribute.binding,
        element: elements[lane],
        end: u64::from(elements[lane]) * u64::from(stride) + reach,
        available,
    })
}
