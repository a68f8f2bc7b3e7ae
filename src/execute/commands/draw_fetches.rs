//! The indices and the vertex attributes that a watched draw command really read.

use super::draw_source::{IndexBinding, Vertices};
use crate::execute::access::{AccessVisitor, ResourceAccess, SyncScope};
use crate::objects::buffer::Buffer;
use ash::vk::{AccessFlags2, PipelineStageFlags2 as Stages};
use mofette_raster::{DrawFootprint, DrawState, VertexBuffer};
use mofette_shader::{PositionSet, Run, capped, limits};
use std::sync::Arc;

pub const INDEX_READ: SyncScope = SyncScope::new(Stages::INDEX_INPUT, AccessFlags2::INDEX_READ);
pub const ATTRIBUTE_READ: SyncScope =
    SyncScope::new(Stages::VERTEX_ATTRIBUTE_INPUT, AccessFlags2::VERTEX_ATTRIBUTE_READ);

pub struct Fetches {
    state: Arc<DrawState>,
    buffers: Arc<[VertexBuffer]>,
    index_buffer: Option<Arc<Buffer>>,
    /// Bytes of the index buffer.
    pub indices: PositionSet,
}

impl Fetches {
    pub fn new(state: Arc<DrawState>, buffers: Arc<[VertexBuffer]>, indices: Option<&IndexBinding>) -> Box<Self> {
        let index_buffer = indices.map(|binding| binding.source.buffer.clone());
        Box::new(Self { state, buffers, index_buffer, indices: PositionSet::default() })
    }

    pub fn visit(self, footprint: &mut DrawFootprint, vertices: &[Vertices], visit: &mut AccessVisitor) {
        if let Some(buffer) = &self.index_buffer {
            for Run { range, exact } in capped(self.indices.into_runs(), limits::FOOTPRINT_RUNS) {
                visit(ResourceAccess { exact, ..INDEX_READ.of_buffer(buffer, range) });
            }
        }
        footprint.visit_fetched(&self.state, &self.buffers, |binding, Run { range, exact }| {
            if let Some(source) = &vertices[binding].source {
                let bytes = source.range.start + range.start..source.range.start + range.end;
                visit(ResourceAccess { exact, ..ATTRIBUTE_READ.of_buffer(&source.buffer, bytes) });
            }
        });
    }
}
