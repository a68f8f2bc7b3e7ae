//! The entry points: pointers and `pNext` chains in, typed values out. Only this layer sees all of a device.
//!
//! The generator connects each command to the `pub fn` of the same name in snake case under this
//! folder. Such a function gets checked arguments, runs the explicit rules and does the work.

pub mod enter;
mod implicit;
mod inherited;
pub mod layer;
pub mod loader;
pub mod lookup;
mod outputs;

#[allow(dead_code, unused_imports, unused_parens, unused_unsafe, unsafe_op_in_unsafe_fn, clippy::all)]
#[allow(clippy::undocumented_unsafe_blocks)]
mod generated {
    pub mod conditional;
    pub mod entry_points;
    pub mod structures;
}

mod barrier;
mod buffer;
mod command_buffer;
mod debug;
mod descriptor;
mod descriptor_update;
mod device;
mod device_fault;
mod dispatch;
mod draw;
mod draw_state;
mod dynamic_state;
mod format;
mod graphics_parts;
mod graphics_pipeline;
mod image;
mod image_commands;
pub mod instance;
mod memory;
mod object;
mod pass;
mod physical_device;
mod pipeline;
mod pipeline_builder;
mod query;
mod queue;
mod shader_inputs;
mod surface;
mod swapchain;
mod sync;
mod transfer;
