//! Runs libraries that real programs are built on, through the system's Vulkan loader.

#![allow(clippy::undocumented_unsafe_blocks, reason = "every Vulkan call is unsafe")]

#[allow(dead_code, reason = "the driver's own tests use the rest")]
#[path = "../../driver/support"]
mod support {
    mod child;
    mod features;
    mod heard;
    mod loader;
    mod resources;
    mod rig;

    pub use child::{Child, child_role, isolated};
    pub use features::Features;
    pub use heard::{Event, Heard, Message};
    pub use loader::entry;
    pub use rig::Rig;
}

mod allocators;
mod scene;
mod webgpu;
