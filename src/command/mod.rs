//! Command pools, command buffers, and what is recorded into them.

mod buffer;
mod execution;
mod labels;
mod pool;
mod recorder;
mod recording;
mod transfer;

pub use buffer::CommandBuffer;
pub use execution::{Command, Execution};
pub use labels::LabelCommand;
pub use pool::CommandPool;
pub use recorder::{Recorder, RecordingState, Stage};
pub use recording::{Recording, Step};
pub use transfer::{CopyBuffer, FillBuffer, UpdateBuffer};
