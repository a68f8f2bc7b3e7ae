//! The graphics state of a command buffer that is being recorded.

use super::{DynamicSet, GraphicsPipeline, Values};
use crate::buffer::Buffer;
use crate::call::Call;
use crate::object::ObjectBase;
use crate::pass::{CurrentPass, Signature};
use crate::validate;
use ash::vk::DynamicState as Dynamic;
use mofette_raster::State;
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct GraphicsState {
    values: Values,
    /// The states that commands have set, and no pipeline has overwritten since.
    set: DynamicSet,
    /// The states that commands have set since the pipeline was bound.
    set_since_binding: DynamicSet,
    vertex_bindings: Vec<Option<VertexBinding>>,
    pub indices: Option<IndexBinding>,
    /// These two were checked and put together for an earlier draw, and still hold.
    checked_state: Option<(Arc<Signature>, Arc<State>)>,
    checked_vertices: Option<Arc<[Vertices]>>,
}

/// Bytes that lie inside a buffer.
#[derive(Clone)]
pub struct BufferRange {
    pub buffer: Arc<Buffer>,
    pub range: Range<u64>,
}

#[derive(Clone)]
pub struct IndexBinding {
    pub source: BufferRange,
    /// Of one index.
    pub bytes: u32,
}

#[derive(Clone)]
pub struct VertexBinding {
    /// Missing for a null handle.
    pub source: Option<BufferRange>,
    pub stride: Option<u32>,
}

/// A binding as a draw reads it.
pub struct Vertices {
    pub source: Option<BufferRange>,
    pub stride: u32,
}

impl BufferRange {
    /// What reaches past the end of the buffer is cut off.
    pub fn new(buffer: Arc<Buffer>, offset: u64, size: u64) -> Self {
        Self { range: offset.min(buffer.size)..offset.saturating_add(size).min(buffer.size), buffer }
    }
}

impl IndexBinding {
    pub fn available(&self) -> u64 {
        (self.source.range.end - self.source.range.start) / u64::from(self.bytes)
    }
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

    /// The state of the next draw. Its rules are checked only if it has changed.
    pub(super) fn state(
        &mut self,
        call: &Call,
        base: &ObjectBase,
        pipeline: &GraphicsPipeline,
        pass: &CurrentPass,
    ) -> Arc<State> {
        if let Some((_, state)) = self.checked_state.as_ref().filter(|(known, _)| Arc::ptr_eq(known, &pass.signature)) {
            return state.clone();
        }
        let merged = (!pipeline.dynamic.is_empty()).then(|| pipeline.values.merged(&self.values, pipeline.dynamic));
        let state =
            merged.as_ref().map_or_else(|| pipeline.state.clone(), |values| Arc::new(values.complete(&pipeline.state)));
        let values = merged.as_ref().unwrap_or(&pipeline.values);
        validate::draw_state::dynamic(call, base, pipeline, values, self.set, self.set_since_binding);
        validate::draw_state::pass(call, base, pipeline, &state, pass);
        self.checked_state = Some((pass.signature.clone(), state.clone()));
        state
    }

    /// The vertex buffers of the next draw, checked likewise.
    pub(super) fn vertices(&mut self, call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline) -> Arc<[Vertices]> {
        let collect = || {
            validate::draw::vertex_buffers(call, base, pipeline, &self.vertex_bindings);
            let has_dynamic_strides = pipeline.dynamic.contains(Dynamic::VERTEX_INPUT_BINDING_STRIDE);
            let vertices = pipeline.bindings.iter().enumerate().map(|(number, used)| {
                let bound = self.vertex_bindings.get(number).and_then(Option::as_ref).filter(|_| used.is_some());
                let stride = bound.and_then(|bound| bound.stride).filter(|_| has_dynamic_strides);
                let source = bound.and_then(|bound| bound.source.clone());
                Vertices { source, stride: stride.or(used.map(|used| used.stride)).unwrap_or(0) }
            });
            vertices.collect()
        };
        self.checked_vertices.get_or_insert_with(collect).clone()
    }
}
