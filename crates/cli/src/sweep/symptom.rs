//! One thing that went wrong at a point, and how it is recognised at other points.

use crate::findings::Finding;
use crate::text::count;
use crate::trace::Frame;
use serde::Serialize;
use std::hash::{DefaultHasher, Hash, Hasher};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Crashed,
    Hung,
    Misused,
    Leaked,
    BadStatus,
    Unwatched,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Crashed, Self::Hung, Self::Leaked, Self::Misused, Self::BadStatus, Self::Unwatched];

    /// What follows "3 points".
    pub fn words(self) -> &'static str {
        match self {
            Self::Crashed => "crashed",
            Self::Hung => "hung",
            Self::Misused => "misused the API",
            Self::Leaked => "leaked",
            Self::BadStatus => "ended with another status",
            Self::Unwatched => "could not be watched",
        }
    }
}

/// The way in which a run ended, the errors of one id and stack, or the leaks of one type and stack.
#[derive(Clone, Serialize)]
pub struct Symptom {
    pub kind: Kind,
    /// Printable.
    pub text: String,
    /// The panic, assertion or exception with which the program ended. Printable.
    pub last_words: Option<String>,
    /// Of the error, of the creation of what leaked, or just the line of a panic or an assertion.
    pub stack: Vec<Frame>,
    /// Equal for the same symptom at another point. It is a hash, since each of many points may have many symptoms.
    #[serde(skip)]
    pub identity: u64,
    /// Equal too where only the callers of the faulty function differ. `None` if any of them may be at fault.
    #[serde(skip)]
    pub local_identity: Option<u64>,
}

impl Symptom {
    pub fn new(kind: Kind, text: String, identity: impl Hash) -> Self {
        Self { kind, text, last_words: None, stack: Vec::new(), identity: hash((kind, identity)), local_identity: None }
    }

    /// `what` is the id of an error or the type of a leak, and `failed_call` the stack that the fault struck.
    ///
    /// The function in which the two stacks part is the one that mishandled the failure.
    pub fn of_finding(kind: Kind, text: String, what: &str, finding: &Finding, failed_call: &[Frame]) -> Self {
        let stack = finding.place.frames();
        let callers = stack.iter().rev().zip(failed_call.iter().rev()).take_while(|(a, b)| a == b).count();
        let own = &stack[..stack.len() - callers];
        // Earlier turns of a loop have the same callers as the turn that failed, and any of those may have the loop.
        let is_of_a_loop = own.is_empty() || (own.len() == 1 && kind == Kind::Leaked && finding.count > 1);
        let local_identity = (!is_of_a_loop).then(|| hash((kind, (what, own))));
        Self { stack: stack.to_vec(), local_identity, ..Self::new(kind, text, (what, stack)) }
    }

    /// Its text, and its stack or last words below.
    pub fn lines(&self, depth: usize) -> Vec<String> {
        match &self.last_words {
            Some(words) => vec![self.text.clone(), format!("    {words}")],
            None => [self.text.clone()].into_iter().chain(stack_lines(&self.stack, depth)).collect(),
        }
    }
}

pub fn stack_lines(frames: &[Frame], depth: usize) -> Vec<String> {
    let mut lines: Vec<_> = frames.iter().take(depth).map(|frame| format!("    {frame}")).collect();
    if depth > 0 && frames.len() > depth {
        lines.push(format!("    and {}", count((frames.len() - depth) as u64, "more frame")));
    }
    lines
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
