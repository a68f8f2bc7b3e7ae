//! What a draw takes from the graphics state. Rules are checked only for what has changed since the last draw.

use super::shader_inputs;
use crate::call::Call;
use crate::execute::commands::draw::DrawCommand;
use crate::execute::commands::draw_rules;
use crate::execute::commands::draw_source::{DrawSource, IndexBinding, Vertices};
use crate::handle::ObjectBase;
use crate::objects::graphics::{DynamicState, GraphicsPipeline};
use crate::objects::pass::CurrentPass;
use crate::objects::pipeline::BindPoint;
use crate::record::{BoundGraphics, CheckedState, Recorder};
use crate::report::{Ensured, Result};
use crate::validate;
use mofette_raster::DrawState;
use std::sync::Arc;

pub(super) fn record_draw(call: &Call, recorder: &mut Recorder, is_indexed: bool, source: DrawSource) -> Result<()> {
    let inputs = shader_inputs::capture(call, recorder, BindPoint::Graphics)?;
    let base = &inputs.pipeline().base;
    let pipeline = inputs.pipeline().kind.graphics().ensured()?;
    let bound = &mut recorder.state.graphics;
    let link = bound.link.clone().ensured()?;
    let state = state(call, bound, base, pipeline, recorder.state.pass.as_ref().ensured()?);
    let vertices = vertices(call, bound, base, pipeline);
    let indices = is_indexed.then(|| indices(call, bound, &source)).transpose()?;
    recorder.push(call, DrawCommand { link, inputs, state, vertices, indices, source });
    Ok(())
}

fn indices(call: &Call, bound: &BoundGraphics, source: &DrawSource) -> Result<IndexBinding> {
    validate::draw::index_buffer(call, bound.indices.is_some())?;
    let indices = bound.indices.clone().ensured()?;
    source.direct().iter().for_each(|draw| draw_rules::index_range(call, &indices, draw));
    Ok(indices)
}

/// The state of the next draw. Its rules are checked only if it has changed.
fn state(
    call: &Call,
    bound: &mut BoundGraphics,
    base: &ObjectBase,
    pipeline: &GraphicsPipeline,
    pass: &CurrentPass,
) -> Arc<DrawState> {
    if let Some(checked) = &bound.checked_state
        && Arc::ptr_eq(&checked.signature, &pass.signature)
    {
        return checked.state.clone();
    }
    let overlaid;
    let (values, state) = match &pipeline.ready_state {
        Some(ready) => (&pipeline.state, ready.clone()),
        None => {
            overlaid = pipeline.state.overlaid(&bound.commanded, pipeline.dynamic);
            (&overlaid, pipeline.draw_state(&overlaid))
        }
    };
    validate::draw_state::dynamic(call, base, pipeline, values, bound, &pass.signature);
    validate::draw_target::all(call, base, pipeline, values, pass);
    bound.checked_state = Some(CheckedState { signature: pass.signature.clone(), state: state.clone() });
    state
}

/// The vertex buffers of the next draw, checked likewise.
fn vertices(call: &Call, bound: &mut BoundGraphics, base: &ObjectBase, pipeline: &GraphicsPipeline) -> Arc<[Vertices]> {
    let collect = || {
        validate::vertex_buffers::at_draw(call, base, pipeline, &bound.vertex_bindings);
        let has_dynamic_strides = pipeline.dynamic.contains(DynamicState::VertexStride);
        let vertices = pipeline.fetch.bindings.iter().enumerate().map(|(number, used)| {
            let binding = bound.vertex_bindings.get(number).and_then(Option::as_ref).filter(|_| used.is_some());
            let stride = binding.and_then(|binding| binding.stride).filter(|_| has_dynamic_strides);
            let source = binding.and_then(|binding| binding.source.clone());
            Vertices { source, stride: stride.or(used.map(|used| used.stride)).unwrap_or(0) }
        });
        vertices.collect()
    };
    bound.checked_vertices.get_or_insert_with(collect).clone()
}
