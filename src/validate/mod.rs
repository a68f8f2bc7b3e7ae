//! Explicit rules on a call's arguments and on recorded state, one file for each kind of object or command.
//!
//! Only `api` calls them, before it does the work. The rules that only execution can check are in `execute`.

pub mod barrier;
pub mod binding;
pub mod buffer;
pub mod command_buffer;
pub mod debug;
pub mod descriptor_layout;
pub mod descriptor_pool;
pub mod descriptor_resource;
pub mod descriptor_update;
pub mod device;
pub mod dispatch;
pub mod draw;
pub mod draw_state;
pub mod draw_target;
pub mod dynamic_state;
pub mod graphics_state;
pub mod graphics_target;
pub mod image;
pub mod lifetime;
pub mod memory;
pub mod pass;
pub mod pipeline;
pub mod pipeline_layout;
pub mod pipeline_library;
pub mod present;
pub mod query;
pub mod queue;
pub mod shader_interface;
pub mod shader_layout;
pub mod shader_module;
pub mod shader_stage;
pub mod shader_use;
pub mod stages;
pub mod surface;
pub mod swapchain;
pub mod sync;
pub mod transfer;
pub mod vertex_buffers;
pub mod vertex_input;
