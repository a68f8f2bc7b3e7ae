//! The commands of a render pass instance, which run on the rasteriser.

mod attachments;
mod clear;
mod instance;
mod running;

pub use clear::{ClearAttachments, check_clear_bounds};
pub use instance::{BeginPass, EndPass, NextSubpass};
pub use running::{PassExecution, flush};
