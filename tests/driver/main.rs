//! Uses the driver as applications do, through the system's Vulkan loader.

#![allow(clippy::undocumented_unsafe_blocks, reason = "every Vulkan call is unsafe, and many break rules on purpose")]

mod support;

mod commands;
mod compute;
mod debug_report;
mod debug_utils;
mod descriptors;
mod drawing;
mod dynamic_state;
mod external_memory;
mod faults;
mod guest;
mod hazards;
mod host_access;
mod ids;
mod images;
mod lazy_memory;
mod listing;
mod loader;
mod memory;
mod memory_report;
mod mistakes;
mod passes;
mod pipeline_libraries;
mod pipelines;
mod places;
mod presentation;
mod profiles;
mod queries;
mod queues;
mod random_calls;
mod reclaiming;
mod resources;
mod rust_api;
mod sanitizer;
mod settings;
mod shader_findings;
mod textures;
mod trace;
mod undefined;
