//! The parts into which a run is divided.

use crate::Hex;
use serde::{Deserialize, Serialize};

/// Follows the header of a trace with stacks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Process {
    /// The program and its arguments.
    pub command: Vec<String>,
}

/// A stretch of a process's records. An end closes the latest open scope that equals it.
///
/// Scopes may overlap without nesting, and the end of the process closes those that are left.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Scope {
    pub kind: ScopeKind,
    pub name: String,
    /// For a label.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<u32>,
    /// For a label.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub queue: Option<Hex>,
    /// The process was started with this in its environment. A plain trace leaves such a scope out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub inherited: bool,
}

impl Scope {
    /// One that belongs to no queue.
    pub fn new(kind: ScopeKind, name: &str) -> Self {
        Self { kind, name: name.to_owned(), device: None, queue: None, inherited: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScopeKind {
    /// From `PYTEST_CURRENT_TEST`, without the phase.
    Test,
    /// Within a test: `setup`, `call` or `teardown`.
    Phase,
    /// A region of debug labels on a queue.
    Label,
    /// The program opened it by name.
    Named,
    /// A kind that a later release wrote.
    #[serde(other)]
    Other,
}

/// A call of `vkQueuePresentKHR`, which ends a frame and begins the next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Present {
    pub device: u32,
}
