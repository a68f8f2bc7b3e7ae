//! Graphics state, and the pipelines and libraries that hold it.
//!
//! There is one [`GraphicsState`], whoever fills it in, and a [`DynamicSet`] says which of it comes from commands.
//! [`table`] is the only list of those states.

mod description;
mod dynamic;
mod fetch;
mod pipeline;
mod state;
pub mod table;

pub use description::{PipelineDescription, PipelineTarget, SHADER_PARTS};
pub use dynamic::{DynamicSet, DynamicState, StateGroup};
pub use pipeline::GraphicsPipeline;
pub use state::{
    AssemblyState, BlendState, GraphicsState, MultisampleState, PerFace, PerViewport, RasterizationState, StencilOps,
    TestState, VertexInputState, ViewportState, blend_factors,
};
