//! Shaders in GLSL and SPIR-V assembly, run through the crate's interface.

mod arithmetic;
mod errors;
mod findings;
mod footprints;
mod memory;
mod nesting;
mod source;
mod spans;
mod stages;
mod subgroups;
mod support;
