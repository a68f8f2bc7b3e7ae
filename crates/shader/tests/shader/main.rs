//! Shaders in GLSL and SPIR-V assembly, run through the crate's interface.

mod arithmetic;
mod errors;
mod findings;
mod footprints;
mod memory;
mod mistakes;
mod nesting;
mod races;
mod random_races;
mod source;
mod spans;
mod stages;
mod subgroups;
mod support;
