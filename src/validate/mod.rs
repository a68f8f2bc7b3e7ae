//! Explicit rules, one file for each kind of object or command.

#[macro_use]
mod rule;

pub mod barrier;
pub mod buffer;
pub mod command_buffer;
#[cfg(test)]
mod coverage;
pub mod debug;
pub mod device;
pub mod image;
pub mod lifetime;
pub mod memory;
pub mod performance;
pub mod present;
pub mod query;
pub mod queue;
pub mod stages;
pub mod surface;
pub mod swapchain;
pub mod sync;
pub mod transfer;

pub use rule::{Rule, Verb};
