//! The open scopes of one process, and what happens within them.

use crate::text::number;
use crate::trace::model::{Group, Process, Scope, ScopeKind, Situation, Span, Time};
use mofette_trace::{self as traced, Severity};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;

/// Every event is counted for each open scope, so a program that never ends its labels must not open ever more.
pub const MOST_OPEN: usize = 256;
/// So many frames have a scope each. Then ten share one, from the thousandth a hundred, and so on.
const SINGLE_FRAMES: u64 = 100;

/// One opening of a scope.
struct Opening {
    /// The position in [`Scopes::all`].
    scope: usize,
    since: Time,
    /// What ends it. Frames and the process have none.
    record: Option<traced::Scope>,
    has_ended: Cell<bool>,
}

impl Opening {
    fn is_inherited(&self) -> bool {
        self.record.as_ref().is_some_and(|record| record.inherited)
    }
}

/// What was open when an object was created.
pub struct Context {
    pub situation: Rc<Situation>,
    /// How many tests of this process had ended, if one was running. What its fixtures create is not the test's.
    pub test_number: Option<u64>,
    openings: Vec<Rc<Opening>>,
}

/// What a process holds, over all heaps.
#[derive(Clone, Copy, Default)]
pub struct Level {
    pub allocated: u64,
    pub bound: u64,
}

/// A stretch that has ended.
pub struct Ended {
    pub span: Span,
    /// It was a test of this process's own.
    pub is_test: bool,
}

pub struct Scopes {
    process: Rc<Process>,
    all: Vec<Scope>,
    positions: FxHashMap<(ScopeKind, Rc<str>), usize>,
    open: Vec<Rc<Opening>>,
    /// Made again after each change.
    context: Option<Rc<Context>>,
    level: Level,
    frames: u64,
    tests: u64,
    is_in_fixture: bool,
    /// Only pytest has phases.
    pub has_phases: bool,
    /// How many were not opened, because of [`MOST_OPEN`].
    pub skipped: u64,
}

impl Scopes {
    pub fn new(process: Process, now: Time) -> Self {
        let name = process.command.clone().unwrap_or_else(|| process.to_string());
        let mut scopes = Self {
            process: Rc::new(process),
            all: Vec::new(),
            positions: FxHashMap::default(),
            open: Vec::new(),
            context: None,
            level: Level::default(),
            frames: 0,
            tests: 0,
            is_in_fixture: false,
            has_phases: false,
            skipped: 0,
        };
        scopes.open(ScopeKind::Process, &name, None, now);
        scopes.open_frame(now);
        scopes
    }

    pub fn begin(&mut self, record: traced::Scope, now: Time) {
        let kind = match record.kind {
            traced::ScopeKind::Phase => return self.enter_phase(record.name != "call"),
            traced::ScopeKind::Label => ScopeKind::Label,
            traced::ScopeKind::Test | traced::ScopeKind::Named if self.own_test().is_none() => ScopeKind::Test,
            _ => ScopeKind::Named,
        };
        if self.open.len() < MOST_OPEN {
            self.open(kind, &record.name.clone(), Some(record), now);
        } else {
            self.skipped += 1;
        }
    }

    pub fn end(&mut self, record: &traced::Scope, now: Time) -> Option<Ended> {
        if record.kind == traced::ScopeKind::Phase {
            self.enter_phase(false);
        }
        let position = self.open.iter().rposition(|opening| opening.record.as_ref() == Some(record))?;
        Some(self.close(position, now))
    }

    /// Ends a frame, and begins the next.
    pub fn present(&mut self, now: Time) -> Span {
        let position = self.open.iter().position(|opening| self.all[opening.scope].kind == ScopeKind::Frame);
        let span = self.close(position.expect("a frame is always open"), now).span;
        self.frames += 1;
        self.open_frame(now);
        Span { name: format!("frame {}", number(self.frames)).into(), ..span }
    }

    /// Ends the innermost scope, at the end of the process. What follows the last present is no frame.
    pub fn end_any(&mut self, now: Time) -> Option<Ended> {
        self.open.retain(|opening| self.all[opening.scope].kind != ScopeKind::Frame);
        Some(self.close(self.open.len().checked_sub(1)?, now))
    }

    pub fn finish(self) -> impl Iterator<Item = Scope> {
        self.all.into_iter().filter(|scope| scope.times > 0).map(|mut scope| {
            scope.left_alive.settle();
            scope
        })
    }

    pub fn tests_ended(&self) -> u64 {
        self.tests
    }

    pub fn context(&mut self) -> Rc<Context> {
        if let Some(context) = &self.context {
            return context.clone();
        }
        let scopes = || self.open.iter().map(|opening| &self.all[opening.scope]);
        let test = scopes().find(|scope| scope.kind == ScopeKind::Test);
        let is_inner = |scope: &&Scope| match scope.kind {
            ScopeKind::Process | ScopeKind::Frame => false,
            _ => test.is_none_or(|test| !std::ptr::eq(test, *scope)),
        };
        let situation = Situation {
            process: self.process.clone(),
            test: test.map(|test| test.name.clone()),
            scope: scopes().rfind(is_inner).map(|scope| scope.name.clone()),
            frame: (self.frames > 0).then_some(self.frames + 1),
        };
        let test_number = (self.own_test().is_some() && !self.is_in_fixture).then_some(self.tests);
        let context = Context { situation: Rc::new(situation), test_number, openings: self.open.clone() };
        self.context.insert(Rc::new(context)).clone()
    }

    pub fn note_level(&mut self, level: Level) {
        self.level = level;
        for opening in &self.open {
            raise_peaks(&mut self.all[opening.scope], level);
        }
    }

    pub fn hear(&mut self, id: &str, severity: Severity, times: u64) {
        for position in distinct(self.open.iter()) {
            let scope = &mut self.all[position];
            *(if severity == Severity::Error { &mut scope.errors } else { &mut scope.warnings }) += times;
            *scope.messages.entry(id.into()).or_default() += times;
        }
    }

    /// An object ends. Those of its scopes that have ended left it alive, and all of them did if it leaked.
    pub fn retire(&mut self, birth: &Context, has_leaked: bool, object: impl Fn() -> Group) {
        for position in distinct(birth.openings.iter().filter(|opening| has_leaked || opening.has_ended.get())) {
            self.all[position].left_alive.add(object());
        }
    }

    fn own_test(&self) -> Option<&Rc<Opening>> {
        self.open.iter().find(|opening| self.all[opening.scope].kind == ScopeKind::Test && !opening.is_inherited())
    }

    fn enter_phase(&mut self, is_fixture: bool) {
        self.is_in_fixture = is_fixture;
        self.has_phases = true;
        self.context = None;
    }

    fn open_frame(&mut self, now: Time) {
        let name = if self.frames < SINGLE_FRAMES {
            format!("frame {}", self.frames + 1)
        } else {
            let run = 10u64.pow(self.frames.ilog10() - 1);
            let before = self.frames / run * run;
            format!("frames {} to {}", number(before + 1), number(before + run))
        };
        self.open(ScopeKind::Frame, &name, None, now);
    }

    fn open(&mut self, kind: ScopeKind, name: &str, record: Option<traced::Scope>, now: Time) {
        let name = Rc::<str>::from(name);
        let scope = *self.positions.entry((kind, name.clone())).or_insert_with(|| {
            self.all.push(Scope {
                kind,
                name,
                process: self.process.clone(),
                times: 0,
                peak_bytes: 0,
                peak_bound_bytes: 0,
                errors: 0,
                warnings: 0,
                messages: Default::default(),
                left_alive: Default::default(),
                times_open: now..now,
            });
            self.all.len() - 1
        });
        raise_peaks(&mut self.all[scope], self.level);
        self.open.push(Rc::new(Opening { scope, since: now, record, has_ended: Cell::new(false) }));
        self.context = None;
    }

    fn close(&mut self, position: usize, now: Time) -> Ended {
        let opening = self.open.remove(position);
        opening.has_ended.set(true);
        self.context = None;
        let scope = &mut self.all[opening.scope];
        scope.times += 1;
        scope.times_open.end = now;
        let is_test = scope.kind == ScopeKind::Test && !opening.is_inherited();
        self.tests += u64::from(is_test);
        Ended { span: Span { kind: scope.kind, name: scope.name.clone(), times: opening.since..now }, is_test }
    }
}

fn raise_peaks(scope: &mut Scope, level: Level) {
    scope.peak_bytes = scope.peak_bytes.max(level.allocated);
    scope.peak_bound_bytes = scope.peak_bound_bytes.max(level.bound);
}

/// A scope may be open within itself.
fn distinct<'a>(openings: impl Iterator<Item = &'a Rc<Opening>>) -> Vec<usize> {
    let mut positions: Vec<_> = openings.map(|opening| opening.scope).collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}
