//! The parts into which a run is divided.

use super::{Process, Tally, Time};
use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ScopeKind {
    Process,
    /// A test of pytest, or a scope that the program opened by name outside any other test.
    Test,
    /// A scope that the program opened by name within a test.
    Named,
    /// A region of debug labels on a queue.
    Label,
    /// A presented frame. After the first hundred, ever longer runs of them share a scope.
    Frame,
}

impl ScopeKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Process => "process",
            Self::Test => "test",
            Self::Named => "scope",
            Self::Label => "label",
            Self::Frame => "frame",
        }
    }

    pub fn plural(self) -> String {
        format!("{}{}", self.noun(), if self == Self::Process { "es" } else { "s" })
    }
}

/// All stretches of one process that have one kind and name.
#[derive(Serialize)]
pub struct Scope {
    pub kind: ScopeKind,
    pub name: Rc<str>,
    pub process: Rc<Process>,
    /// How often it was open.
    pub times: u64,
    /// The most that the process held while it was open, over all heaps.
    pub peak_bytes: u64,
    pub peak_bound_bytes: u64,
    pub errors: u64,
    pub warnings: u64,
    /// How often each id of those was heard.
    pub messages: BTreeMap<String, u64>,
    /// What was created within it, and was still alive when it ended or leaked.
    pub left_alive: Tally,
    /// From its first opening to its last end.
    #[serde(skip)]
    pub times_open: Range<Time>,
}

/// One stretch for which a scope was open.
pub struct Span {
    pub kind: ScopeKind,
    pub name: Rc<str>,
    pub times: Range<Time>,
}
