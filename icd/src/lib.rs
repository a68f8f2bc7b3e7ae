//! The functions that the Vulkan loader looks up.
