//! What a fault did to the program, beyond what it does with none.

use super::attempt::Attempt;
use crate::os;
use crate::text::{count, shortened};
use crate::trace::{Holding, Summary};
use mofette_trace::Severity;
use serde::Serialize;
use std::collections::{HashMap, HashSet};

/// How a Rust program ends after a panic.
const PANIC_STATUS: i32 = 101;
const MOST_LEAKS_NAMED: usize = 8;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Crashed,
    Hung,
    Leaked,
    Misused,
    BadStatus,
}

#[derive(Serialize)]
pub struct Problem {
    pub kind: Kind,
    /// Printable.
    pub text: String,
}

/// The flaws of the run with no fault, which no fault is blamed for.
#[derive(Default)]
pub struct Normal {
    pub error_ids: HashSet<String>,
    /// By type, since names may carry a counter.
    pub leaks: HashMap<String, u64>,
}

impl Normal {
    pub fn of(summary: &Summary) -> Self {
        let mut leaks = HashMap::new();
        summary.leaks.iter().for_each(|leak| *leaks.entry(leak.label.kind.to_string()).or_default() += leak.count);
        Self { error_ids: summary.messages_of(Severity::Error).map(|group| group.id.clone()).collect(), leaks }
    }

    pub fn problems(&self, attempt: &Attempt, accepted_statuses: &[u8]) -> Vec<Problem> {
        let mut problems: Vec<_> = ending(attempt, accepted_statuses).into_iter().collect();
        for group in attempt.summary.messages_of(Severity::Error).filter(|group| !self.error_ids.contains(&group.id)) {
            let text = format!("misused the API: {} [{}]", group.sentence(), shortened(&group.id, 120));
            problems.push(Problem { kind: Kind::Misused, text });
        }
        let now = Self::of(&attempt.summary).leaks;
        let has_grown = |leak: &&Holding| now.get(&*leak.label.kind) > self.leaks.get(&*leak.label.kind);
        let leaks: Vec<_> = attempt.summary.leaks.iter().filter(has_grown).cloned().collect();
        if !leaks.is_empty() {
            let mut names = Holding::lines(&leaks[..leaks.len().min(MOST_LEAKS_NAMED)], MOST_LEAKS_NAMED);
            names.extend(leaks.get(MOST_LEAKS_NAMED).map(|_| "…".into()));
            let objects = count(leaks.iter().map(|leak| leak.count).sum(), "object");
            problems.push(Problem { kind: Kind::Leaked, text: format!("leaked {objects}: {}", names.join("; ")) });
        }
        problems
    }
}

fn ending(attempt: &Attempt, accepted_statuses: &[u8]) -> Option<Problem> {
    let Some(status) = attempt.status else {
        let text = format!("hung: still running after {:.1} s", attempt.time.as_secs_f64());
        return Some(Problem { kind: Kind::Hung, text });
    };
    let (kind, text) = match status.code() {
        None => (Kind::Crashed, format!("crashed: it {}", os::describe(status))),
        Some(code) if code == 0 || accepted_statuses.contains(&(code as u8)) => return None,
        Some(PANIC_STATUS) => {
            (Kind::Crashed, format!("crashed: it exited with status {PANIC_STATUS}, as after a Rust panic"))
        }
        Some(code) => match os::crash_name(code - 128) {
            Some(signal) => {
                (Kind::Crashed, format!("crashed: it exited with status {code}, as a shell does after {signal}"))
            }
            None if accepted_statuses.is_empty() => return None,
            None => (Kind::BadStatus, format!("exited with status {code}")),
        },
    };
    Some(Problem { kind, text })
}
