//! Says which instrumenting passes run, and when. With no check on, none does.
//!
//! They add instructions that observe, and like all passes they change no result.

use super::{Pass, races, run, undefined};
use crate::ShaderChecks;
use crate::ir::Function;

/// When a pass sees the function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// As translated: every variable is a local, and nothing is folded or dead yet.
    Translated,
    /// After `simplify`, and before the layout of workgroups is chosen.
    Simplified,
}

struct Instrumentation {
    name: &'static str,
    moment: Moment,
    is_wanted: fn(ShaderChecks) -> bool,
    pass: Pass,
}

/// In the order in which they run.
const PASSES: &[Instrumentation] = &[
    Instrumentation {
        name: "mark-reads",
        moment: Moment::Translated,
        is_wanted: |checks| checks.undefined_values,
        pass: undefined::mark_reads,
    },
    Instrumentation { name: "races", moment: Moment::Simplified, is_wanted: |checks| checks.races, pass: races::run },
];

pub fn instrument(function: &mut Function, checks: ShaderChecks, moment: Moment) {
    for wanted in PASSES.iter().filter(|it| it.moment == moment && (it.is_wanted)(checks)) {
        run(function, &[(wanted.name, wanted.pass)]);
    }
}
