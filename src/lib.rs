//! A Vulkan driver for the CPU.
