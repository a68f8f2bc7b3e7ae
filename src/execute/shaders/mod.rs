//! The way from bound descriptors to running shaders, and from what they did to messages.

mod findings;
mod footprint;
mod inputs;
mod mistakes;
mod overrun;
mod reached;
mod resources;
mod watch;

pub use inputs::{BoundSet, SetSource, Sets, ShaderInputs};
pub use reached::{At, COMMANDS, owner};
pub(super) use resources::ShaderResources;
