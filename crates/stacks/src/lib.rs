//! Records call stacks, and reads no debug information.
//!
//! [`capture`] gives a small number for the calling thread's stack, and equal stacks get the same one. A stack is
//! kept as modules and offsets from the start, so it stays right when a library is unloaded. A [`Numbering`] turns
//! stacks into the records of one trace.
//!
//! One lock guards all state. Under it, only the dynamic loader's list of modules and the allocator are locked.

mod memo;
mod modules;
mod numbering;
mod python;
mod raw;
mod table;
mod unwind;

pub use numbering::Numbering;
pub use python::PythonWatch;
pub use raw::RawStack;
pub use table::Stack;

use memo::Memo;
use modules::Modules;
use python::Interpreter;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use table::Table;

/// A stack keeps this many of its innermost native frames, and as many of Python.
pub const MOST_FRAMES: usize = 128;

#[derive(Default)]
struct State {
    table: Table,
    modules: Modules,
    memo: Memo,
    interpreter: Option<Interpreter>,
    /// The driver is a library of its own, whose frames say nothing.
    hides_own_module: bool,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Looks for a Python interpreter in the process. Call it before [`capture`], with no lock held.
pub fn prepare(hides_own_module: bool) {
    // This waits for libraries that are being loaded, whose constructors may be capturing.
    let interpreter = Interpreter::find();
    let mut state = state();
    state.interpreter = state.interpreter.take().or(interpreter);
    state.hides_own_module = hides_own_module;
}

/// The stack of the caller.
#[inline(never)]
pub fn capture() -> Stack {
    let marker = 0u8;
    let origin = std::ptr::from_ref(std::hint::black_box(&marker)).addr();
    let state = &mut *state();
    if state.modules.refresh() {
        state.memo.clear();
    }
    // SAFETY: `origin` lies in this function's frame, as it did whenever the memo learnt a stack.
    let native = unsafe { state.memo.recall(origin) }.unwrap_or_else(|| state.unwind(origin));
    match &mut state.interpreter {
        Some(interpreter) => {
            let sites = interpreter.sites(&mut state.table);
            state.table.extend(native, &sites)
        }
        None => native,
    }
}

impl State {
    /// The frames of machine code, up to the innermost one that runs Python.
    #[cold]
    #[inline(never)]
    fn unwind(&mut self, origin: usize) -> Stack {
        let frames = unwind::walk(origin, self.interpreter.as_ref().map(Interpreter::evaluator));
        let is_hidden = |address: &usize| self.hides_own_module && self.modules.is_own(*address);
        // The instruction after a call may belong to another line, or to another function.
        let calls = frames.iter().map(|frame| frame.return_address - 1).skip_while(is_hidden);
        let sites = Vec::from_iter(calls.map(|address| self.modules.site(address, &mut self.table)));
        let stack = self.table.stack(&sites);
        self.memo.learn(origin, &frames, stack);
        stack
    }
}
