//! The way from bound descriptors to running shaders, and from what they did to messages.

mod findings;
mod inputs;
mod overrun;
mod reached;
mod resources;

pub use inputs::{BoundSet, SetSource, Sets, ShaderInputs};
pub use reached::{At, COMMANDS, owner};
pub(super) use resources::ShaderResources;
