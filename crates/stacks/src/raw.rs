//! The stack of code that a signal has interrupted, taken without a lock or an allocation.

use crate::unwind;
use crate::{Stack, state};

const RAW_FRAMES: usize = 32;

/// The addresses of instructions, innermost first.
pub struct RawStack {
    addresses: [usize; RAW_FRAMES],
    count: usize,
}

impl RawStack {
    /// The instruction without its callers.
    pub fn only(instruction: usize) -> Self {
        Self { addresses: [instruction; _], count: 1 }
    }

    /// For the handler of a signal that came at this instruction.
    pub fn interrupted_at(instruction: usize) -> Self {
        let mut stack = Self::only(instruction);
        let mut is_past_handler = false;
        unwind::for_each_address(&mut |address| {
            if is_past_handler {
                // The instruction after a call may belong to another line.
                stack.addresses[stack.count] = address - 1;
                stack.count += 1;
            }
            is_past_handler |= address == instruction;
            stack.count < RAW_FRAMES
        });
        stack
    }

    /// For later, outside the handler.
    pub fn keep(&self) -> Stack {
        let state = &mut *state();
        if state.modules.refresh() {
            state.memo.clear();
        }
        let addresses = self.addresses[..self.count].iter();
        let sites = Vec::from_iter(addresses.map(|address| state.modules.site(*address, &mut state.table)));
        state.table.stack(&sites)
    }
}
