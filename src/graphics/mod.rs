//! Graphics pipelines, their dynamic state, and draws.

mod description;
mod draw;
mod dynamic;
mod pipeline;
mod recording;
mod source;

pub use description::{Description, FragmentOutput, PreRasterization, VertexInput};
pub use draw::{PendingDraws, finish, record_draw};
pub use dynamic::{DynamicSet, Values};
pub use pipeline::{GraphicsPipeline, Target};
pub use recording::{BufferRange, GraphicsState, IndexBinding, VertexBinding};
pub use source::{Indirect, Parameters, Source};
