//! Finds accesses to device memory that nothing orders ("Execution and Memory Dependencies").
//!
//! The caller tells of each access and each dependency as its queues execute them. That they ran in this order counts
//! for nothing: only barriers, subpass dependencies, events, semaphores and the host's waits order accesses.
//!
//! An [`Order`] knows what comes before what, as vector clocks, so that a global barrier costs the same however much
//! memory is in use. A [`Model`] adds the accesses that each range of memory has had, and reports a [`Hazard`] where a
//! new one meets an old one that is not ordered before it. What the host has waited for is forgotten.
//!
//! Where a limit is reached, the model takes more for ordered than is. So it may miss a hazard, and never invents one.

mod access;
mod clock;
mod history;
mod model;
mod order;
mod ranges;
mod stages;

pub use access::{Access, Extent, Hazard, Past, Rank, Region, Shortfall};
pub use clock::Tick;
pub use model::{Dependency, Effect, Model};
pub use order::{Completion, FirstScope, Moment, Order, Signal, Source, Ticket};
pub use ranges::RangeMap;
pub use stages::{Scope, Usage};
