//! What release 0.1.0 promised about its files, settings and command line, which every later build has to keep.
//!
//! `stored/` holds files that the release wrote or accepted, and `app.c`, the Vulkan program that these tests run.
//! Never edit a stored file, or weaken a test, to make a build pass: add new ones. A later release may add JSON
//! fields, reword sentences, and change the size of the driver's own allocations.
//!
//! The promise about the Rust API is `tests/released_api.rs` of the main package.

mod command;
mod faults;
mod model;
mod outputs;
mod profiles;
mod settings;
mod support;
mod traces;
