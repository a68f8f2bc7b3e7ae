//! Runs the vertex shader, once for each lane. The primitives stay as they are.

use super::batch::{BatchStage, PrimitiveBatch, Sink, StageContext};
use crate::{Draw, Halt, Invocations, ShaderCall};
use mofette_format::Batch;

pub struct VertexShading;

impl BatchStage for VertexShading {
    fn applies_to(&self, draw: &Draw) -> bool {
        draw.shaders.vertex.is_some()
    }

    fn run(
        &mut self,
        context: &mut StageContext,
        batch: &PrimitiveBatch,
        rows: &[u32],
        next: &mut dyn Sink,
    ) -> Result<(), Halt> {
        let draw = context.draw;
        let shader = draw.shaders.vertex.as_deref().expect("the stage applies");
        let stride = batch.stride();
        shader.run(&mut ShaderCall {
            batch: Batch::full(context.simd, batch.vertices),
            stride,
            inputs: rows,
            outputs: next.rows(draw.state.interface.vertex.outputs() * stride),
            scratch: context.scratch,
            tag: draw.tag,
            invocations: Invocations::Vertices {
                view: context.view,
                vertices: batch.vertex_indices,
                instances: batch.instance_indices,
            },
        })?;
        context.counts.vertex_invocations += batch.vertices as u64;
        next.take(context, batch)
    }
}
