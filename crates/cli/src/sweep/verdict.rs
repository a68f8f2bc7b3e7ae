//! What a fault did to the program, beyond what it does with none.

use super::attempt::Attempt;
use super::output::LastWords;
use super::symptom::{Kind, Symptom};
use crate::findings::Finding;
use crate::gather::gather;
use crate::os;
use crate::signature::without_numbers;
use crate::text::{count, shortened};
use crate::trace::{Frame, Group, Incident, Summary};
use mofette_trace::Severity;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

/// How a Rust program ends after a panic.
const PANIC_STATUS: i32 = 101;
const MOST_LEAKS_NAMED: usize = 8;
/// Further symptoms of a point keep only their innermost frames.
const MOST_WHOLE_STACKS: usize = 32;

/// The way in which a run ended, all its errors of one id, or all its leaks.
#[derive(Serialize)]
pub struct Problem {
    pub kind: Kind,
    /// Printable.
    pub text: String,
}

#[derive(Default)]
pub struct Verdict {
    pub problems: Vec<Problem>,
    /// The same, told apart by their stacks.
    pub symptoms: Vec<Symptom>,
}

/// The flaws of the run with no fault, which no fault is blamed for.
#[derive(Default)]
pub struct Normal {
    is_strict: bool,
    errors: FxHashSet<ErrorSite>,
    leaks: FxHashMap<LeakSite, u64>,
    leak_looks: FxHashSet<LeakLook>,
    /// Such as those of tests that are meant to panic.
    last_words: FxHashSet<String>,
}

/// Callers are left out: a faulty function stays known when a failure path calls it too.
#[derive(PartialEq, Eq, Hash)]
struct ErrorSite {
    id: String,
    line: Option<Frame>,
}

#[derive(PartialEq, Eq, Hash)]
struct LeakSite {
    kind: String,
    frames: Vec<Frame>,
}

/// What stays the same about an object that a retry creates along another path.
#[derive(PartialEq, Eq, Hash)]
struct LeakLook {
    kind: String,
    /// Without its numbers, which may be a counter.
    name: Option<String>,
    line: Option<Frame>,
}

impl ErrorSite {
    fn of(incident: &Incident) -> Self {
        Self { id: incident.id.clone(), line: incident.place.origin().cloned() }
    }
}

impl LeakSite {
    fn of(group: &Group) -> Self {
        Self { kind: group.label.kind.to_string(), frames: group.place.frames().to_vec() }
    }
}

impl LeakLook {
    fn of(group: &Group) -> Self {
        let name = group.label.name.as_deref().map(without_numbers);
        Self { kind: group.label.kind.to_string(), name, line: group.place.origin().cloned() }
    }
}

fn misuses(summary: &Summary, is_strict: bool) -> impl Iterator<Item = &Incident> {
    summary.incidents_of(Severity::Error).chain(summary.incidents_of(Severity::Warning).filter(move |_| is_strict))
}

impl Normal {
    /// With `is_strict`, a new warning is misuse too.
    pub fn of(attempt: &Attempt, is_strict: bool) -> Self {
        let summary = &attempt.summary;
        let mut leaks = FxHashMap::default();
        for group in &summary.leaked {
            *leaks.entry(LeakSite::of(group)).or_default() += group.count;
        }
        Self {
            is_strict,
            errors: misuses(summary, is_strict).map(ErrorSite::of).collect(),
            leaks,
            leak_looks: summary.leaked.iter().map(LeakLook::of).collect(),
            last_words: attempt.output.last_words.iter().map(LastWords::identity).collect(),
        }
    }

    pub fn has_flaws(&self) -> bool {
        !self.errors.is_empty() || !self.leaks.is_empty()
    }

    /// `failed_call` is the stack of the call that the fault struck.
    pub fn judge(&self, attempt: &Attempt, failed_call: &[Frame], accepted_statuses: &[u8]) -> Verdict {
        let mut verdict = Verdict::default();
        if let Some(ending) = ending(attempt, accepted_statuses) {
            let symptom = self.explain(ending, attempt, failed_call);
            let words = symptom.last_words.as_ref().map(|words| format!(": {words}")).unwrap_or_default();
            verdict.problems.push(Problem { kind: symptom.kind, text: format!("{}{words}", symptom.text) });
            verdict.symptoms.push(symptom);
        }
        // A run that hung has failed anyway, and was killed wherever it was.
        for gap in attempt.gaps.iter().filter(|_| attempt.status.is_some()) {
            verdict.problems.push(Problem { kind: Kind::Unwatched, text: gap.text.clone() });
            verdict.symptoms.push(Symptom::new(Kind::Unwatched, gap.text.clone(), gap.check));
        }
        self.judge_errors(&attempt.summary, failed_call, &mut verdict);
        self.judge_leaks(&attempt.summary, failed_call, &mut verdict);
        verdict.symptoms.iter_mut().skip(MOST_WHOLE_STACKS).for_each(|symptom| {
            symptom.stack.truncate(1);
            symptom.stack.shrink_to_fit();
        });
        verdict
    }

    /// An ending is known by the program's last words, or else by the call that failed.
    fn explain(&self, ending: Problem, attempt: &Attempt, failed_call: &[Frame]) -> Symptom {
        let is_new = |words: &&LastWords| !self.last_words.contains(&words.identity());
        // A panic of one thread can leave the others waiting for ever.
        let Some(words) = attempt.output.last_words.iter().find(is_new) else {
            return Symptom::new(ending.kind, ending.text, (attempt.status.map(os::shell_status), failed_call));
        };
        Symptom {
            last_words: Some(words.text.clone()),
            stack: Vec::from_iter(words.frame.clone()),
            ..Symptom::new(ending.kind, ending.text, words.identity())
        }
    }

    fn judge_errors(&self, summary: &Summary, failed_call: &[Frame], verdict: &mut Verdict) {
        let errors = misuses(summary, self.is_strict).filter(|it| !self.errors.contains(&ErrorSite::of(it)));
        for of_one_id in gather(errors, |incident| &incident.id) {
            let id = &of_one_id[0].id;
            let describe = |sentence: String| format!("misused the API: {sentence} [{}]", shortened(id, 120));
            verdict.problems.push(Problem { kind: Kind::Misused, text: describe(of_one_id[0].sentence()) });
            for finding in Finding::of_incidents(of_one_id) {
                let text = describe(finding.remark.clone().unwrap_or_default());
                verdict.symptoms.push(Symptom::of_finding(Kind::Misused, text, id, &finding, failed_call));
            }
        }
    }

    fn judge_leaks(&self, summary: &Summary, failed_call: &[Frame], verdict: &mut Verdict) {
        let lots = self.new_leaks(&summary.leaked);
        if lots.is_empty() {
            return;
        }
        let findings: Vec<_> = lots.iter().map(|lot| Finding::of_alike(lot)).collect();
        let mut names: Vec<_> = findings.iter().take(MOST_LEAKS_NAMED).map(Finding::headline).collect();
        names.extend(findings.get(MOST_LEAKS_NAMED).map(|_| "…".into()));
        let objects = count(findings.iter().map(|finding| finding.count).sum(), "object");
        verdict.problems.push(Problem { kind: Kind::Leaked, text: format!("leaked {objects}: {}", names.join("; ")) });
        for (lot, finding) in lots.iter().zip(&findings) {
            let text = format!("leaked {}", finding.headline());
            verdict.symptoms.push(Symptom::of_finding(Kind::Leaked, text, &lot[0].label.kind, finding, failed_call));
        }
    }

    /// The leaks of each site that has more than usual, unless they only stand in for those of another site.
    fn new_leaks<'a>(&self, leaked: &'a [Group]) -> Vec<Vec<&'a Group>> {
        let mut surplus = FxHashMap::<&str, i128>::default();
        leaked.iter().for_each(|group| *surplus.entry(&group.label.kind).or_default() += i128::from(group.count));
        self.leaks.iter().for_each(|(site, usual)| *surplus.entry(&site.kind).or_default() -= i128::from(*usual));
        let mut lots = gather(leaked, |group| LeakSite::of(group));
        lots.retain(|lot| {
            let usual = self.leaks.get(&LeakSite::of(lot[0])).copied().unwrap_or(0);
            let is_unfamiliar = lot.iter().any(|group| !self.leak_looks.contains(&LeakLook::of(group)));
            lot.iter().map(|group| group.count).sum::<u64>() > usual
                && (is_unfamiliar || surplus[&*lot[0].label.kind] > 0)
        });
        lots
    }
}

fn ending(attempt: &Attempt, accepted_statuses: &[u8]) -> Option<Problem> {
    let Some(status) = attempt.status else {
        return Some(Problem { kind: Kind::Hung, text: format!("hung: {}", attempt.overrun()) });
    };
    let crashed = |how: String| Some(Problem { kind: Kind::Crashed, text: format!("crashed: it {how}") });
    let how = os::describe(status);
    match status.code() {
        None => crashed(how),
        Some(code) if code == 0 || accepted_statuses.contains(&(code as u8)) => None,
        Some(PANIC_STATUS) => crashed(format!("{how}, as after a Rust panic")),
        Some(code) => match os::crash_name(code - 128) {
            Some(signal) => crashed(format!("{how}, as a shell does after {signal}")),
            None if accepted_statuses.is_empty() => None,
            None => Some(Problem { kind: Kind::BadStatus, text: how }),
        },
    }
}
