//! The scopes that a program opens through variables of its own environment.

use crate::os;
use mofette_stacks::PythonWatch;
use mofette_trace::{Record, Scope, ScopeKind};
use std::ffi::CStr;

const PYTEST_PHASES: [&str; 3] = ["setup", "call", "teardown"];
/// Python has begun to shut down.
const EXIT_PHASE: &str = "exit";

/// Counts the beginnings and ends of tests and named scopes.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Epoch(u64);

pub struct EnvironmentScopes {
    variables: [Variable; 2],
    /// Whether the values with which the process was started count.
    keeps_inherited: bool,
    epoch: Epoch,
    /// Until it has begun to shut down.
    python: Option<PythonWatch>,
}

struct Variable {
    name: &'static CStr,
    /// The scopes that a value stands for, outermost first.
    parse: fn(&str) -> Vec<Scope>,
    /// At the last look.
    value: Vec<u8>,
    /// The value at the start of the process, until another has been seen.
    inherited: Option<Vec<u8>>,
    open: Vec<Scope>,
}

impl EnvironmentScopes {
    pub fn new(keeps_inherited: bool, python: Option<PythonWatch>) -> Self {
        let variable = |name, parse| Variable {
            name,
            parse,
            value: Vec::new(),
            inherited: os::initial_variable(name),
            open: Vec::new(),
        };
        let variables = [variable(c"PYTEST_CURRENT_TEST", test_and_phase as _), variable(c"MOFETTE_SCOPE", named as _)];
        Self { variables, keeps_inherited, epoch: Epoch::default(), python }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    pub fn next_epoch(&mut self) {
        self.epoch.0 += 1;
    }

    /// Adds the records of the scopes that have ended and begun since the last look.
    pub fn look(&mut self, records: &mut Vec<Record>) {
        for variable in &mut self.variables {
            let Some(value) = os::changed_variable(variable.name, &variable.value) else { continue };
            variable.inherited.take_if(|inherited| *inherited != value);
            let is_inherited = variable.inherited.is_some();
            let mut scopes = match &*String::from_utf8_lossy(&value) {
                "" => Vec::new(),
                _ if is_inherited && !self.keeps_inherited => Vec::new(),
                text => (variable.parse)(text),
            };
            scopes.iter_mut().for_each(|scope| scope.inherited = is_inherited);
            // With and without inherited scopes, the epochs have to be the same.
            let own_outermost = |scopes: &[Scope]| scopes.first().filter(|scope| !scope.inherited).cloned();
            self.epoch.0 += u64::from(own_outermost(&scopes) != own_outermost(&variable.open));
            let kept = scopes.iter().zip(&variable.open).take_while(|(new, old)| new == old).count();
            records.extend(variable.open.drain(kept..).rev().map(Record::ScopeEnd));
            records.extend(scopes[kept..].iter().cloned().map(Record::ScopeBegin));
            variable.open = scopes;
            variable.value = value;
        }
        if self.python.take_if(|python| python.has_ended()).is_some() {
            records.push(Record::ScopeBegin(Scope::new(ScopeKind::Phase, EXIT_PHASE)));
        }
    }
}

/// pytest writes `tests/test_a.py::test_b (call)`.
fn test_and_phase(value: &str) -> Vec<Scope> {
    match value.strip_suffix(')').and_then(|rest| rest.rsplit_once(" (")) {
        Some((test, phase)) if PYTEST_PHASES.contains(&phase) => {
            vec![Scope::new(ScopeKind::Test, test), Scope::new(ScopeKind::Phase, phase)]
        }
        _ => vec![Scope::new(ScopeKind::Test, value)],
    }
}

fn named(value: &str) -> Vec<Scope> {
    vec![Scope::new(ScopeKind::Named, value)]
}
