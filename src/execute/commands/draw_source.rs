//! Where a draw command takes its parameters, indices and vertices from.

use super::draw_rules as rules;
use crate::call::Call;
use crate::execute::access::{AccessVisitor, SyncScope};
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::report::Result;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct DrawParameters {
    /// Of vertices or indices.
    pub count: u32,
    pub instances: u32,
    pub first: u32,
    pub vertex_offset: i32,
    pub first_instance: u32,
}

pub enum DrawSource {
    One(DrawParameters),
    Many(Box<[DrawParameters]>),
    Indirect(Box<IndirectDraws>),
}

pub struct IndirectDraws {
    pub buffer: Arc<Buffer>,
    pub offset: u64,
    pub stride: u32,
    /// With a counter, this is the most.
    pub count: u32,
    /// The buffer that holds the count, and the offset in it.
    pub counter: Option<(Arc<Buffer>, u64)>,
}

impl DrawParameters {
    /// The bytes of one draw in a buffer.
    pub fn size(is_indexed: bool) -> u64 {
        if is_indexed { 20 } else { 16 }
    }
}

impl DrawSource {
    /// The draws that are known at recording.
    pub fn direct(&self) -> &[DrawParameters] {
        match self {
            Self::One(draw) => std::slice::from_ref(draw),
            Self::Many(draws) => draws,
            Self::Indirect(_) => &[],
        }
    }

    /// Visits each draw with its number, at execution.
    pub fn for_each(
        &self,
        call: &Call,
        is_indexed: bool,
        mut visit: impl FnMut(u32, &DrawParameters) -> Result<()>,
    ) -> Result<()> {
        let Self::Indirect(indirect) = self else {
            return (0..).zip(self.direct()).try_for_each(|(index, draw)| visit(index, draw));
        };
        let size = DrawParameters::size(is_indexed);
        let mut count = indirect.count;
        if let Some((counter, offset)) = &indirect.counter {
            let [stored, ..] = read_words(call, counter, *offset, 4)?;
            rules::stored_count(call, indirect, counter, stored, size)?;
            count = count.min(stored);
        }
        (0..count).try_for_each(|index| {
            let offset = indirect.offset + u64::from(index) * u64::from(indirect.stride);
            let [count, instances, first, fourth, fifth] = read_words(call, &indirect.buffer, offset, size)?;
            let (vertex_offset, first_instance) = if is_indexed { (fourth as i32, fifth) } else { (0, fourth) };
            let draw = DrawParameters { count, instances, first, vertex_offset, first_instance };
            rules::stored_draw(call, &indirect.buffer, index, &draw, is_indexed);
            visit(index, &draw)
        })
    }
}

impl IndirectDraws {
    /// The bytes from the first of `count` draws to the end of the last.
    pub fn reach(&self, count: u32, size: u64) -> u64 {
        u64::from(count.saturating_sub(1)) * u64::from(self.stride) + size
    }

    /// The bytes that the command reads if it runs now.
    pub fn touches(&self, size: u64, visit: &mut AccessVisitor) {
        let mut count = self.count;
        if let Some((counter, offset)) = &self.counter {
            let mut stored = [0; size_of::<u32>()];
            counter.bytes().inspect(|bytes| bytes.read(*offset as usize, &mut stored));
            count = count.min(u32::from_le_bytes(stored));
            visit(SyncScope::INDIRECT_READ.of_buffer(counter, *offset..offset + stored.len() as u64));
        }
        let is_tight = count > 0 && u64::from(self.stride) == size;
        let length = if is_tight { self.reach(count, size) } else { size };
        let runs = if is_tight || self.stride == 0 { count.min(1) } else { count };
        let starts = (0..u64::from(runs)).map(|index| self.offset + index * u64::from(self.stride));
        for start in starts.take_while(|start| self.buffer.contains(*start, length)) {
            visit(SyncScope::INDIRECT_READ.of_buffer(&self.buffer, start..start + length));
        }
    }
}

fn read_words(call: &Call, buffer: &Buffer, offset: u64, size: u64) -> Result<[u32; 5]> {
    let mut bytes = [[0; 4]; 5];
    buffer.access(call, offset..offset + size, Access::Read)?.read(0, &mut bytes.as_flattened_mut()[..size as usize]);
    Ok(bytes.map(u32::from_le_bytes))
}

/// Bytes that lie inside a buffer.
#[derive(Clone)]
pub struct BoundBytes {
    pub buffer: Arc<Buffer>,
    pub range: Range<u64>,
}

#[derive(Clone)]
pub struct IndexBinding {
    pub source: BoundBytes,
    /// Of one index.
    pub bytes: u32,
}

/// A binding as a draw reads it.
pub struct Vertices {
    pub source: Option<BoundBytes>,
    pub stride: u32,
}

impl BoundBytes {
    /// What reaches past the end of the buffer is cut off.
    pub fn new(buffer: Arc<Buffer>, offset: u64, size: u64) -> Self {
        Self { range: offset.min(buffer.size)..offset.saturating_add(size).min(buffer.size), buffer }
    }
}

impl IndexBinding {
    /// The bytes of the buffer that hold a draw's indices, as far as those are bound.
    pub fn bytes_of(&self, draw: &DrawParameters) -> Range<u64> {
        let offset = |index: u64| self.source.range.start + index.min(self.available()) * u64::from(self.bytes);
        offset(draw.first.into())..offset(u64::from(draw.first) + u64::from(draw.count))
    }

    pub fn available(&self) -> u64 {
        (self.source.range.end - self.source.range.start) / u64::from(self.bytes)
    }
}
