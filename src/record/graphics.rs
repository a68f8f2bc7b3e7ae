//! What is bound for drawing while a command buffer is recorded.
//!
//! Values that commands set are kept apart from the pipeline's, and meet them at a draw. What a draw made of them is
//! kept for the next one, and every change here forgets what it outdates.

use crate::execute::commands::draw_source::{BoundBytes, IndexBinding, Vertices};
use crate::objects::graphics::{DynamicSet, DynamicState, GraphicsPipeline, GraphicsState};
use crate::objects::pass::Signature;
use mofette_raster::{DrawState, Link};
use std::sync::Arc;

#[derive(Default)]
pub struct BoundGraphics {
    /// A program for each stage.
    pub link: Option<Arc<Link>>,
    /// The values that commands have given. Only those in `set` count.
    pub commanded: GraphicsState,
    /// The states that commands have set, and no pipeline has overwritten since.
    pub set: DynamicSet,
    /// The states that commands have set since the pipeline was bound.
    pub set_since_binding: DynamicSet,
    pub vertex_bindings: Vec<Option<VertexBinding>>,
    pub indices: Option<IndexBinding>,
    /// These two were checked and put together for an earlier draw, and still hold.
    pub checked_state: Option<CheckedState>,
    pub checked_vertices: Option<Arc<[Vertices]>>,
}

pub struct CheckedState {
    /// Of the subpass that it was checked in.
    pub signature: Arc<Signature>,
    pub state: Arc<DrawState>,
}

#[derive(Clone)]
pub struct VertexBinding {
    /// Missing for a null handle.
    pub source: Option<BoundBytes>,
    pub stride: Option<u32>,
}

impl BoundGraphics {
    /// As the spec's section "Dynamic State" says, state that the pipeline ignores is not disturbed.
    pub fn bind_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        self.link = Some(pipeline.link.clone());
        self.set = self.set - pipeline.fixed;
        self.set_since_binding = DynamicSet::default();
        self.checked_state = None;
        self.checked_vertices = None;
    }

    /// The values, for a command that sets one state.
    #[inline]
    pub fn change(&mut self, state: DynamicState) -> &mut GraphicsState {
        self.set.insert(state);
        self.set_since_binding.insert(state);
        self.checked_state = None;
        &mut self.commanded
    }

    /// A binding without a stride keeps the one that it had.
    pub fn bind_vertices(&mut self, number: usize, binding: VertexBinding) {
        self.vertex_bindings.resize(self.vertex_bindings.len().max(number + 1), None);
        let known = &mut self.vertex_bindings[number];
        let stride = binding.stride.or(known.as_ref().and_then(|known| known.stride));
        *known = Some(VertexBinding { stride, ..binding });
        self.checked_vertices = None;
    }
}
