//! Queues, their batches, recorded commands as data, and the rules that only execution can check.
//!
//! A device runs one batch at a time, in an order that depends on the calls alone (see [`Scheduler`]). What execution
//! finds waits in its batch until the application learns that the work is done.

mod access;
mod batch;
mod command;
pub mod commands;
mod engine;
mod execution;
mod exit;
mod folded;
mod hazards;
mod host;
mod listing;
mod queue;
mod reclaim;
mod recording;
mod scheduler;
pub mod shaders;
mod sleepers;
mod stall;
mod timeline;
mod undefined;
mod usage;
mod watched;

pub use batch::{Batch, StagedSemaphore, Work};
pub use command::Command;
pub use engine::Engine;
pub use hazards::HazardWatch;
pub use host::HostWatch;
pub use queue::Queue;
pub use reclaim::{Reach, check_unused};
pub use recording::{Provenance, Recording, Secondary, Step};
pub use scheduler::{ENDLESS, Scheduler};

pub use timeline::Timeline;
