//! What a test runner may ask, and the parts of the answers. A request that fails is answered with `error`.

use mofette_trace::{Record, Scope, ScopeKind};
use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "snake_case")]
pub enum Request {
    /// Before a test's fixtures.
    Begin { test: String, terms: Terms },
    /// The peaks and records of a test so far.
    Look { test: String },
    /// The [`Failure`] that is new since the last request, or null.
    Judge { test: String, after: Phase },
    /// The test was meant to fail, and did.
    Excuse { test: String },
    /// After the last test: the failures that only the whole run shows, and a table of the hungriest tests.
    End { top: usize },
}

/// A test's name as the trace has it, which cuts a long one.
pub fn traced_name(test: &str) -> String {
    let mut record = Record::ScopeBegin(Scope::new(ScopeKind::Test, test));
    record.clip();
    match record {
        Record::ScopeBegin(scope) => scope.name,
        _ => unreachable!("clipping keeps the kind of a record"),
    }
}

/// What a test's markers say.
#[derive(Deserialize)]
pub struct Terms {
    /// Ids that have to come up, and ids that may.
    pub expected: Vec<String>,
    pub allowed: Vec<String>,
    /// Sizes, as users write them.
    pub most_bound: Option<String>,
    pub most_allocated: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// It ran to its end.
    Body,
    /// It raised an exception or was skipped, so it may not have come to what it expects.
    BrokenBody,
    Teardown,
}

/// The texts are printable.
#[derive(Serialize)]
pub struct Failure {
    pub test: String,
    pub headline: String,
    pub details: Vec<String>,
}
