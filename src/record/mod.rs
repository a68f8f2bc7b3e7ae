//! A command buffer while it is recorded: bound state in, commands out.
//!
//! What arrives here has passed its rules. The result is an immutable `Recording`, which holds all that it uses.

mod bound;
mod buffer;
mod graphics;
mod pool;
mod queries;
mod recorder;

pub use buffer::CommandBuffer;
pub use graphics::{BoundGraphics, CheckedState, VertexBinding};
pub use pool::CommandPool;
pub use queries::{ActiveQueries, ActiveQuery};
pub use recorder::{Recorder, RecordingState, Stage};
