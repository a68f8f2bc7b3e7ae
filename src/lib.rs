//! Mofette is a Vulkan driver that runs on the CPU. It allocates from simulated heaps, reports every
//! memory event and tells an application of its mistakes.
//!
//! Programs in any language reach it through the Vulkan loader. This crate lets a Rust test use it
//! with no loader, on a simulated [`Gpu`] of its own.

#[macro_use]
mod validate;
#[macro_use]
mod object;

mod api;
mod buffer;
mod call;
mod command;
mod descriptor;
mod device;
mod embedded;
mod fault;
mod graphics;
mod image;
mod instance;
#[doc(hidden)]
pub mod loader;
mod lock;
mod machine;
mod memory;
mod os;
mod pass;
mod pipeline;
mod query;
mod queue;
mod report;
mod wsi;

use mofette_profile::{self as profile, input, settings};
use mofette_registry as registry;

pub use ash;
pub use embedded::{Gpu, GpuBuilder, MemoryEvent, Message, Object};
pub use mofette_profile::Error;
