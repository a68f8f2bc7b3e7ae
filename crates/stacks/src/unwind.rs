//! The platform's unwinder, which follows `.eh_frame` and so needs no frame pointers.

use crate::MOST_FRAMES;
use std::ffi::{c_int, c_void};

const GO_ON: c_int = 0;
const END_OF_STACK: c_int = 5;

// Rust's own panics link these.
unsafe extern "C" {
    fn _Unwind_Backtrace(visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int, argument: *mut c_void) -> c_int;
    fn _Unwind_GetIP(context: *mut c_void) -> usize;
    fn _Unwind_GetCFA(context: *mut c_void) -> usize;
    fn _Unwind_GetRegionStart(context: *mut c_void) -> usize;
}

pub struct NativeFrame {
    pub return_address: usize,
    /// The stack pointer with which the frame made its call.
    pub stack_pointer: usize,
}

struct Walk {
    frames: Vec<NativeFrame>,
    origin: usize,
    last_function: Option<usize>,
}

/// The callers of the function that has a local at `origin`, innermost first, up to a frame of `last_function`.
pub fn walk(origin: usize, last_function: Option<usize>) -> Vec<NativeFrame> {
    let mut walk = Walk { frames: Vec::new(), origin, last_function };
    // SAFETY: `visit` takes the argument for a `Walk`, and is called only before this returns.
    unsafe { _Unwind_Backtrace(visit, (&raw mut walk).cast()) };
    walk.frames
}

extern "C" fn visit(context: *mut c_void, walk: *mut c_void) -> c_int {
    // SAFETY: `walk` passed a `Walk` that nothing else uses meanwhile.
    let walk = unsafe { &mut *walk.cast::<Walk>() };
    // SAFETY: the unwinder's context is valid during the visit.
    let frame =
        unsafe { NativeFrame { return_address: _Unwind_GetIP(context), stack_pointer: _Unwind_GetCFA(context) } };
    if frame.return_address == 0 {
        return END_OF_STACK;
    }
    if walk.frames.is_empty() && frame.stack_pointer <= walk.origin {
        return GO_ON;
    }
    walk.frames.push(frame);
    // SAFETY: as above.
    let is_last = walk.last_function == Some(unsafe { _Unwind_GetRegionStart(context) });
    if is_last || walk.frames.len() == MOST_FRAMES { END_OF_STACK } else { GO_ON }
}

/// Shows the address of each frame, innermost first, for as long as `visit` says to go on.
pub fn for_each_address(mut visit: &mut dyn FnMut(usize) -> bool) {
    extern "C" fn each(context: *mut c_void, visit: *mut c_void) -> c_int {
        // SAFETY: the argument is the reference below, and the unwinder's context is valid during the visit.
        let goes_on = unsafe {
            let address = _Unwind_GetIP(context);
            address != 0 && (*visit.cast::<&mut dyn FnMut(usize) -> bool>())(address)
        };
        if goes_on { GO_ON } else { END_OF_STACK }
    }
    // SAFETY: `each` is called only before this returns.
    unsafe { _Unwind_Backtrace(each, (&raw mut visit).cast()) };
}
