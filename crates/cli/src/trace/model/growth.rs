//! Objects that pile up while a program runs.

use super::{Group, first_few};
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum GrowthKind {
    /// There are ever more of them from frame to frame.
    Frames,
    /// There are ever more of them from test to test.
    Tests,
    /// A test created them, no later test used them, and they were never let go.
    Kept,
    /// Far more of a short-lived type were alive at exit than any program needs.
    Piled,
}

#[derive(Serialize)]
pub struct Growth {
    pub kind: GrowthKind,
    /// How many objects there are more than before.
    pub count: u64,
    pub bytes: u64,
    /// Over how many frames or tests; 0 for the other kinds.
    pub rounds: u64,
    /// Those that were alive in the end, all of one type. Never empty.
    #[serde(serialize_with = "first_few")]
    pub objects: Vec<Group>,
}
