//! Each mistake is named by its id, and the program survives it.

mod barrier;
mod command_buffer;
mod descriptor_layouts;
mod descriptor_updates;
mod device;
mod dispatch;
mod draws;
mod events;
mod framebuffers;
mod graphics_pipelines;
mod image_layouts;
mod image_transfers;
mod images;
mod implicit;
mod inside_passes;
mod memory;
mod other_gpus;
mod ownership;
mod pipelines;
mod queries;
mod queue;
mod render_passes;
mod rendering;
mod shader_images;
mod timestamps;
mod views;
