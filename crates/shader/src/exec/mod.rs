//! The executor: runs steps over a batch of lanes under a mask.
//!
//! A frame holds the values of one batch. Registers lie above its base, and uniform values and
//! masks below. Kernels skip the vectors of 16 lanes that have no active lane, and may overwrite
//! the inactive lanes of the others.
//!
//! # Safety
//! A [`Kernel`] may assume that lowering made its step from verified IR, and that the machine's
//! frame was prepared for that code. So each operand is a place in the frame of the right size.
//! It trusts no value: every offset, handle and address is checked.

mod alarms;
mod alu;
mod atomics;
mod code;
mod compute;
mod frame;
#[cfg(target_arch = "x86_64")]
mod fuse;
mod images;
mod lanes;
mod locals;
mod locator;
mod machine;
mod memory;
mod pattern;
mod print;
mod probes;
mod races;
mod regions;
mod resolved;
mod shadow;
mod spans;
mod subgroups;
mod tiers;
mod watching;
mod wide;
mod workgroups;

pub use alarms::raise;
pub use alu::{copy_mask_kernel, scalar_kernel, vector_kernel};
pub use atomics::atomic;
pub use code::{
    Arithmetic, Code, FIXED_BYTES, Kernel, Location, Operation, REGISTER_BYTES, Rows, Step, StepExit, Version,
    WorkgroupLayout,
};
pub use compute::dispatch;
pub use frame::Frame;
pub use images::image;
pub use lanes::lane_kernel;
pub use locals::clear_locals;
pub use machine::{Machine, Stop, without};
pub use memory::{access_each_lane, buffer_size, load_kernel, load_uniform, store_kernel};
pub use print::print;
pub use probes::probe_kernel;
pub use races::Races;
pub use shadow::shadow;
pub use spans::span_kernel;
pub use workgroups::Grid;
