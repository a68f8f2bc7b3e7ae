//! Each mistake is named by its id, and the program survives it.

mod barrier;
mod command_buffer;
mod device;
mod draws;
mod graphics_pipelines;
mod image_layouts;
mod image_transfers;
mod images;
mod implicit;
mod memory;
mod other_gpus;
mod queue;
mod timestamps;
mod views;
