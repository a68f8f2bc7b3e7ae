//! Compiles SPIR-V and runs it over wide batches of invocations.

pub mod texture;
