//! Graphics pipelines and the state that can be dynamic.

mod description;
mod dynamic;
mod pipeline;

pub use description::{Description, FragmentOutput, PreRasterization, VertexInput};
pub use dynamic::{DynamicSet, Values};
pub use pipeline::{GraphicsPipeline, Target};
