//! The largest shaders that compile. Beyond these, the error is [`TooLarge`](crate::ErrorKind::TooLarge).

/// Words in a module (64 MiB).
pub const MODULE_WORDS: usize = 1 << 24;
/// The id bound of a module. SPIR-V itself allows no more.
pub const ID_BOUND: u32 = 4_194_303;
/// Depth of nested types.
pub const TYPE_DEPTH: u32 = 256;
/// Depth of nested calls.
pub const CALL_DEPTH: usize = 128;
/// Depth of nested loops, after inlining.
pub const LOOP_DEPTH: usize = 1024;
/// SPIR-V instructions and scalars that the compiler visits, after inlining.
pub const INLINED_SIZE: usize = 1 << 22;
/// Scalars in one value.
pub const VALUE_SCALARS: u32 = 1 << 17;
/// Bytes of registers and private variables of one invocation.
pub const INVOCATION_BYTES: u32 = 1 << 19;
/// Bytes of workgroup memory.
pub const WORKGROUP_BYTES: u32 = 1 << 24;
/// Invocations in a workgroup.
pub const WORKGROUP_INVOCATIONS: u32 = 4096;
/// Descriptor bindings, workgroup variables and constant tables that one entry point uses.
pub const REGIONS: usize = 4000;
/// Locations of stage inputs, and of stage outputs.
pub const LOCATIONS: u32 = 256;
/// Messages of `debugPrintfEXT` that one [`ShaderFindings`](crate::ShaderFindings) keeps.
pub const PRINTED_MESSAGES: usize = 1 << 16;
/// Exact runs of bytes that a [`Footprint`](crate::Footprint) has for one descriptor and kind of access.
pub const FOOTPRINT_RUNS: usize = 4096;
/// Exact rectangles that it has for one level and slice of a view.
pub const FOOTPRINT_RECTANGLES: usize = 256;
/// SPIR-V instructions of one entry point that are probed for races. Later ones compile, and are not.
pub const PROBED_INSTRUCTIONS: usize = u16::MAX as usize;
/// A step budget that real shaders do not reach; see [`Environment`](crate::Environment).
pub const DEFAULT_STEP_BUDGET: u64 = 1 << 32;
