//! What a draw takes from the graphics state. Rules are checked only for what has changed since the last draw.

use super::shader_inputs;
use crate::call::Call;
use crate::execute::commands::draw::DrawCommand;
use crate::execute::commands::draw_rules;
use crate::execute::commands::draw_source::{Source, Vertices};
use crate::handle::ObjectBase;
use crate::objects::graphics::GraphicsPipeline;
use crate::objects::pass::CurrentPass;
use crate::objects::pipeline::{BindPoint, PipelineKind};
use crate::record::{GraphicsState, Recorder};
use crate::report::{Ensured, Error, Result};
use crate::validate;
use ash::vk::DynamicState as Dynamic;
use mofette_raster::DrawState;
use std::sync::Arc;

pub(super) fn record_draw(call: &Call, recorder: &mut Recorder, is_indexed: bool, source: Source) -> Result<()> {
    let inputs = shader_inputs::capture(call, recorder, BindPoint::Graphics)?;
    let base = &inputs.pipeline().base;
    let PipelineKind::Graphics(pipeline) = &inputs.pipeline().kind else { return Err(Error::unforeseen()) };
    let graphics = &mut recorder.state.graphics;
    let state = state(call, graphics, base, pipeline, recorder.state.pass.as_ref().ensured()?);
    let vertices = vertices(call, graphics, base, pipeline);
    let indices = graphics.indices.as_ref().filter(|_| is_indexed).cloned();
    validate::draw::index_buffer(call, !is_indexed || indices.is_some())?;
    if let Some(indices) = &indices {
        source.direct().iter().for_each(|draw| draw_rules::index_range(call, indices, draw));
    }
    recorder.push(call, DrawCommand { pipeline: pipeline.clone(), inputs, state, vertices, indices, source });
    Ok(())
}

/// The state of the next draw. Its rules are checked only if it has changed.
fn state(
    call: &Call,
    graphics: &mut GraphicsState,
    base: &ObjectBase,
    pipeline: &GraphicsPipeline,
    pass: &CurrentPass,
) -> Arc<DrawState> {
    if let Some((_, state)) = graphics.checked_state.as_ref().filter(|(known, _)| Arc::ptr_eq(known, &pass.signature)) {
        return state.clone();
    }
    let merged = (!pipeline.dynamic.is_empty()).then(|| pipeline.values.merged(&graphics.values, pipeline.dynamic));
    let state =
        merged.as_ref().map_or_else(|| pipeline.state.clone(), |values| Arc::new(values.complete(&pipeline.state)));
    let values = merged.as_ref().unwrap_or(&pipeline.values);
    validate::draw_state::dynamic(call, base, pipeline, values, graphics.set, graphics.set_since_binding);
    validate::draw_state::pass(call, base, pipeline, &state, pass);
    graphics.checked_state = Some((pass.signature.clone(), state.clone()));
    state
}

/// The vertex buffers of the next draw, checked likewise.
fn vertices(
    call: &Call,
    graphics: &mut GraphicsState,
    base: &ObjectBase,
    pipeline: &GraphicsPipeline,
) -> Arc<[Vertices]> {
    let collect = || {
        validate::draw::vertex_buffers(call, base, pipeline, &graphics.vertex_bindings);
        let has_dynamic_strides = pipeline.dynamic.contains(Dynamic::VERTEX_INPUT_BINDING_STRIDE);
        let vertices = pipeline.bindings.iter().enumerate().map(|(number, used)| {
            let bound = graphics.vertex_bindings.get(number).and_then(Option::as_ref).filter(|_| used.is_some());
            let stride = bound.and_then(|bound| bound.stride).filter(|_| has_dynamic_strides);
            let source = bound.and_then(|bound| bound.source.clone());
            Vertices { source, stride: stride.or(used.map(|used| used.stride)).unwrap_or(0) }
        });
        vertices.collect()
    };
    graphics.checked_vertices.get_or_insert_with(collect).clone()
}
