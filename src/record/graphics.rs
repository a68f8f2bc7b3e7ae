//! The graphics state of a command buffer that is being recorded.

use crate::execute::commands::draw_source::{BufferRange, IndexBinding, Vertices};
use crate::objects::graphics::{DynamicSet, GraphicsPipeline, Values};
use crate::objects::pass::Signature;
use ash::vk::DynamicState as Dynamic;
use mofette_raster::DrawState;
use std::sync::Arc;

#[derive(Default)]
pub struct GraphicsState {
    pub values: Values,
    /// The states that commands have set, and no pipeline has overwritten since.
    pub set: DynamicSet,
    /// The states that commands have set since the pipeline was bound.
    pub set_since_binding: DynamicSet,
    pub vertex_bindings: Vec<Option<VertexBinding>>,
    pub indices: Option<IndexBinding>,
    /// These two were checked and put together for an earlier draw, and still hold.
    pub checked_state: Option<(Arc<Signature>, Arc<DrawState>)>,
    pub checked_vertices: Option<Arc<[Vertices]>>,
}

#[derive(Clone)]
pub struct VertexBinding {
    /// Missing for a null handle.
    pub source: Option<BufferRange>,
    pub stride: Option<u32>,
}

impl GraphicsState {
    pub fn bind_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        (self.set, self.set_since_binding) = (self.set.and(pipeline.dynamic), DynamicSet::default());
        (self.checked_state, self.checked_vertices) = (None, None);
    }

    /// The values, for a command that sets one state.
    pub fn change(&mut self, state: Dynamic) -> &mut Values {
        self.set.insert(state);
        self.set_since_binding.insert(state);
        self.checked_state = None;
        &mut self.values
    }

    /// A binding without a stride keeps the one that it had.
    pub fn bind_vertices(&mut self, number: usize, binding: VertexBinding) {
        self.vertex_bindings.resize(self.vertex_bindings.len().max(number + 1), None);
        let known = &mut self.vertex_bindings[number];
        let stride = binding.stride.or(known.as_ref().and_then(|known| known.stride));
        (*known, self.checked_vertices) = (Some(VertexBinding { stride, ..binding }), None);
    }
}
