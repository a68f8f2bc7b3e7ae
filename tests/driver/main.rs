//! Uses the driver as applications do, through the system's Vulkan loader.

#![allow(clippy::undocumented_unsafe_blocks, reason = "every Vulkan call is unsafe, and many break rules on purpose")]

mod support;

mod commands;
mod images;
mod mistakes;
