//! The rules on draws that depend on what buffers hold when the command runs.

use super::draw_source::{DrawParameters, IndexBinding, IndirectDraws};
use crate::call::Call;
use crate::objects::buffer::Buffer;
use crate::report::Result;
use mofette_raster::FetchFault;
use mofette_registry::Feature;

/// The most vertices of one command, instances included. More would take minutes or years.
pub const MAX_VERTICES: u64 = 1 << 31;

pub const DRAWS: [&str; 8] = [
    "vkCmdDraw",
    "vkCmdDrawIndexed",
    "vkCmdDrawIndirect",
    "vkCmdDrawIndexedIndirect",
    "vkCmdDrawIndirectCount",
    "vkCmdDrawIndexedIndirectCount",
    "vkCmdDrawMultiEXT",
    "vkCmdDrawMultiIndexedEXT",
];

pub const COUNTED: [&str; 2] = [DRAWS[4], DRAWS[5]];

/// For the count that a buffer holds when the command runs.
pub fn stored_count(call: &Call, indirect: &IndirectDraws, counter: &Buffer, stored: u32, size: u64) -> Result<()> {
    let count = stored.min(indirect.count);
    let buffer = &indirect.buffer;
    let offset = indirect.offset;
    let reach = indirect.reach(count, size);
    let max = call.limits().max_draw_indirect_count;
    rules! { call, COUNTED, [buffer, counter];
        refuse "countBuffer-02717" if stored > max => "countBuffer holds {stored}, but maxDrawIndirectCount is {max}";
        refuse "vkCmdDrawIndirectCount-maxDrawCount-03111 | vkCmdDrawIndexedIndirectCount-maxDrawCount-03143"
            if count > 0 && !buffer.contains(offset, reach)
            => "countBuffer asks for {count} draws, which take {reach} bytes from offset {offset}, \
                but the buffer has {}",
                buffer.size;
    }
    Ok(())
}

pub fn stored_draw(call: &Call, buffer: &Buffer, index: u32, draw: &DrawParameters, is_indexed: bool) {
    let scope = if is_indexed { "VkDrawIndexedIndirectCommand" } else { "VkDrawIndirectCommand" };
    rules! { call.within(scope), ["VkDrawIndirectCommand"], [buffer];
        report "firstInstance-00501 | VkDrawIndexedIndirectCommand-firstInstance-00554"
            if draw.first_instance != 0 && !call.has(Feature::DrawIndirectFirstInstance)
            => "draw {index} has firstInstance {}, which needs the feature drawIndirectFirstInstance",
                draw.first_instance;
    }
}

/// A GPU would time out.
pub fn vertex_budget(call: &Call, vertices: u64) -> Result<()> {
    rules! { call, DRAWS, [];
        refuse "MOFETTE-draw-too-large" if vertices > MAX_VERTICES
            => "the command has at least {vertices} vertices in all its instances, \
                but Mofette draws at most {MAX_VERTICES}";
    }
    Ok(())
}

pub fn index_range(call: &Call, indices: &IndexBinding, draw: &DrawParameters) {
    let buffer = &indices.source.buffer;
    let available = indices.available();
    let fits = draw.count == 0 || u64::from(draw.first) + u64::from(draw.count) <= available;
    // The indirect draws now share one id, so they go by those that they were released with.
    rules! { call, ["vkCmdDrawIndexed", "vkCmdDrawMultiIndexedEXT"], [buffer];
        report "robustBufferAccess2-08798 | vkCmdDrawIndexedIndirect-robustBufferAccess2-07825
                | vkCmdDrawIndexedIndirectCount-robustBufferAccess2-07825"
            if !fits && !call.has(Feature::RobustBufferAccess2)
            => "{} indices are read from index {} on, but only {available} are bound", draw.count, draw.first;
    }
}

pub fn fetch(call: &Call, buffer: &Buffer, fault: &FetchFault) {
    let &FetchFault { location, binding, element, end, available } = fault;
    rules! { call, DRAWS, [buffer];
        report "None-02721" if end > available
            => "the attribute at location {location} of element {element} ends at byte {end}, \
                but only {available} bytes are bound at binding {binding}";
    }
}
