//! Mofette is a Vulkan driver that runs on the CPU. It allocates from simulated heaps, reports every
//! memory event and tells an application of its mistakes.
//!
//! Programs in any language reach it through the Vulkan loader. This crate lets a Rust test use it
//! with no loader, on a simulated [`Gpu`] of its own.

// The layers, from the bottom up. Each imports only those before it; docs/architecture.md gives their jobs.
mod os;

mod lock;

mod input;

#[macro_use]
mod handle;

#[macro_use]
mod report;

mod call;

mod memory;

mod objects;

mod execute;

mod record;

mod present;

mod validate;

mod device;

mod api;

mod embedded;

#[doc(hidden)]
pub use api::{layer, loader};
pub use ash;
#[doc(hidden)]
pub use embedded::foreign;
pub use embedded::{
    Binding, Frame, Gpu, GpuBuilder, ImageShape, LiveObject, MemoryEvent, Message, Object, Resource, Scope, Stack,
};
pub use mofette_profile::Error;
