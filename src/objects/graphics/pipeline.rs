//! A complete graphics pipeline, in the form that binding and drawing need.

use super::fetch::VertexFetch;
use super::{DynamicSet, GraphicsState, PipelineDescription, PipelineTarget};
use mofette_raster::{DrawState, GraphicsStage, Link, PerStage};
use std::sync::Arc;

pub struct GraphicsPipeline {
    /// A program for each stage. This is what a command buffer binds, and a draw runs.
    pub link: Arc<Link>,
    pub target: PipelineTarget,
    pub fetch: VertexFetch,
    pub state: GraphicsState,
    /// The states whose values come from commands.
    pub dynamic: DynamicSet,
    /// The states that binding it overwrites. One in a group that it ignores is neither fixed nor dynamic.
    pub fixed: DynamicSet,
    /// What `state` comes to, if nothing is dynamic.
    pub ready_state: Option<Arc<DrawState>>,
}

impl GraphicsPipeline {
    pub fn new(description: PipelineDescription, target: PipelineTarget) -> Self {
        let programs = PerStage::from_fn(|stage| description.shaders[stage].as_ref().map(|it| it.program.clone()));
        let fetch = match (&description.state.vertex_input, description.reflection(GraphicsStage::Vertex)) {
            (Some(input), Some(shader)) => VertexFetch::new(input, shader),
            _ => VertexFetch::default(),
        };
        let mut pipeline = Self {
            link: Arc::new(Link::new(&programs)),
            target,
            fetch,
            dynamic: description.dynamic,
            fixed: DynamicSet::in_groups(|group| description.specifies(group)) - description.dynamic,
            state: description.state,
            ready_state: None,
        };
        if pipeline.dynamic.is_empty() {
            pipeline.ready_state = Some(pipeline.draw_state(&pipeline.state));
        }
        pipeline
    }

    /// For the rasteriser, where `state` is the pipeline's own with the dynamic values put in.
    pub fn draw_state(&self, state: &GraphicsState) -> Arc<DrawState> {
        Arc::new(state.for_rasterizer(self.link.interface.clone(), self.fetch.attributes.clone()))
    }
}
