//! Finds data races by the Vulkan spec's appendix "Memory Model", from the accesses and fences of one run.
//!
//! An *agent* is an invocation, as a number. Each access leaves a [`Stamp`] in a [`History`] of its memory, and is held
//! against those that it finds there. [`Ordering`] says which of them the agent has been ordered after. That one
//! lane ran before another counts for nothing.
//!
//! Wherever state is cut short to bound time or memory, a race can be missed, but none is made up.

mod clock;
mod cohorts;
mod history;
mod judge;
mod ordering;
mod stamp;

pub use history::{History, ROW_CELLS};
pub use judge::{Conflict, Judge};
pub use ordering::Ordering;
pub use stamp::{Numbering, Stamp};
