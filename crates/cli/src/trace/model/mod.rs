//! What a trace comes to. These are plain values, and their serialised form is the JSON output of `report` and `run`.
//!
//! A trace holds no clock, so [`Time`] counts its records.

mod group;
mod growth;
mod heap;
mod message;
mod observer;
mod place;
mod scope;
mod stack;
mod summary;
mod timeline;

pub use group::{Group, Holding, Label, Shape, Tally};
pub use growth::{Growth, GrowthKind};
pub use heap::{BlockMap, Heap, Piece, Usage};
pub use message::{EXCESS_BARRIER_ID, Incident, Mark, MarkKind, MessageGroup, describe_fault};
pub use observer::{Excuses, GROWTH_ID, LEAK_ID, Observer, Suspect};
pub use place::{Place, Process, Situation};
pub use scope::{Scope, ScopeKind, Span};
pub use stack::{Frame, Site, Stack, with_resolver};
pub use summary::{ObjectCount, Summary};
pub use timeline::Timeline;

use serde::{Serialize, Serializer};

/// The number of a record, from 1. Those that only define a stack or name a process are not counted.
pub type Time = u64;

/// Each item of a list of groups brings its stack, so JSON has only so many of the largest.
const MOST_LISTED: usize = 1000;

fn first_few<T: Serialize, S: Serializer>(items: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(items.iter().take(MOST_LISTED))
}
