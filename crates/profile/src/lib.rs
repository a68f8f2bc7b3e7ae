//! What a user can ask of Mofette: simulated GPUs, faults to inject, and settings.
//!
//! The driver and the command both read them here, so they accept and refuse the same things. Whatever this crate
//! returns has been checked, and a refusal names the place and the cause.

pub mod checks;
pub mod fault;
mod file;
mod gpu;
mod import;
pub mod input;
pub mod settings;
mod write;

pub use file::node::{Node, Source};
pub use file::{BUILT_IN, BuiltIn, Loaded, load, load_text};
pub use gpu::contents::Resource;
pub use gpu::hardware::{Alignments, Heap, OverBudget};
pub use gpu::offer::IMPLIED_FEATURES;
pub use gpu::properties::{c_text, page_size};
pub use gpu::{Profile, device_type_name, version_text};
pub use import::{Imported, import};
pub use input::Error;
