//! The state of Vulkan's objects.
//!
//! Nothing here checks an argument, records or executes: an object is made from values that have passed their rules,
//! and knows neither its device nor the commands that use it.

pub mod address_space;
pub mod buffer;
pub mod descriptor;
pub mod directory;
pub mod graphics;
pub mod image;
pub mod ownership;
pub mod pass;
pub mod physical_device;
pub mod pipeline;
pub mod query;
pub mod shader;
pub mod stages;
pub mod sync;
