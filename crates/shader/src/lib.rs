//! Compiles SPIR-V and runs it over wide batches of invocations.
//!
//! [`Module::parse`] reads a module and [`Program::compile`] compiles one entry point. Any words
//! give a program or an [`Error`], never a panic or a hang. A program runs a whole dispatch, or
//! batches of up to [`LANES`] vertices or fragments through an [`Invoker`].
//!
//! Every access is checked: a faulty read gives zero, a faulty write is dropped, and both come
//! back as [`ShaderFindings`]. Results are the same bits on every SIMD path, and for every
//! thread count unless they depend on the order of accesses from different workgroups or batches.
//! The crate knows no handles and calls nobody but the [`Resources`] and [`Caller`] it is given.

mod access;
mod environment;
mod error;
mod exec;
mod finding;
mod footprint;
mod ir;
mod lanes;
pub mod limits;
mod lower;
mod module;
mod options;
mod passes;
mod program;
mod race;
#[cfg(test)]
mod reference;
mod reflect;
mod stage;
pub mod texture;
mod translate;

pub use access::AccessKind;
pub use environment::{Caller, DrawRaces, Environment, InterpolateAt, Resource, Resources};
pub use error::{Error, ErrorKind};
pub use finding::{
    ArrayElement, EarlierAccess, Invocation, Race, RaceKind, RacePlace, ScratchRefused, ShaderEvent, ShaderFinding,
    ShaderFindings, ShaderMistake, SourceLine,
};
pub use finding::{Decision, Destination, ProgramOrigin, UndefinedEvent, UndefinedFinding, UndefinedFindings};
pub use footprint::{Extent, Footprint, PositionSet, Route, Run, TexelRegion, Touch, capped, for_each_run};
pub use lanes::{LANES, LaneMask, Register, first_lanes};
pub use module::{EntryPoint, Module, SpecConstant};
pub use options::{Options, ShaderChecks};
pub use program::{Invoker, Program, Scratch};
pub use reflect::{
    DescriptorKind, DescriptorUse, ImageOperations, ImageUse, Interpolation, Number, Reflection, Sampling, Slot,
    Varying,
};
pub use spirv;
pub use stage::Stage;
