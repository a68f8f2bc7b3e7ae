//! Raises the findings of instrumented code.

use super::machine::{for_each_lane, is_empty, without};
use super::{Machine, Step};
use crate::ir::Op;
use smallvec::SmallVec;

/// The step has the condition, which is a mask.
pub unsafe fn raise(machine: &mut Machine, step: &Step) {
    let effective = machine.effective();
    // SAFETY: lowering spreads the condition.
    let lanes = without(effective, without(effective, unsafe { *machine.at(step.args[0]) }));
    if is_empty(lanes) {
        return;
    }
    let call = machine.call(step);
    let Op::Raise(alarm) = call.op else { return };
    for_each_lane(lanes, |lane| {
        machine.report(call.word, lane, |machine| {
            // SAFETY: the locations are the call's, and the details are numbers.
            let read = |&detail| unsafe { machine.read(detail, lane) };
            let details: SmallVec<[u64; 4]> = call.args[1..].iter().map(read).collect();
            machine.code.alarms[alarm as usize].event(machine.module, &details)
        });
    });
}
