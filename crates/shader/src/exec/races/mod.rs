//! Feeds the accesses and fences of running lanes to [`race`](crate::race), and words what that finds.
//!
//! Findings repeat because the order of batches does: work that can race outside a workgroup runs on one thread.

mod kernels;
mod state;
mod targets;

pub(super) use kernels::{memory, synchronise, texel};
pub use state::Races;
