//! The places in the frame that an arithmetic step reads and writes.

use crate::exec::{Arithmetic, Location, Step};
use crate::ir::Ty;

pub fn operands(step: &Step, Arithmetic { alu, uniform, .. }: Arithmetic) -> impl Iterator<Item = (usize, Location)> {
    let types = alu.arguments().into_iter().enumerate().filter(|&(_, ty)| ty != Ty::Void);
    types.map(move |(index, ty)| (index, Location { offset: step.args[index], ty, varying: uniform >> index & 1 == 0 }))
}

/// The same step for later lanes, whose places are so many bytes further on for each type.
pub fn moved(step: &Step, bytes: impl Fn(Ty) -> i32) -> Step {
    let mut moved = *step;
    if let Some(arithmetic) = step.arithmetic {
        moved.to += bytes(arithmetic.alu.result());
        for (index, location) in operands(step, arithmetic).filter(|(_, location)| location.varying) {
            moved.args[index] += bytes(location.ty);
        }
    }
    moved
}
