//! The border between the application's code and the driver's, on one thread.
//!
//! Inside, floats round to nearest, keep denormals and never trap, and ThreadSanitizer looks away. Outside, in
//! callbacks too, the thread is as the application left it.

use super::{fork, stay_loaded, tsan};
use mofette_parallel::FloatState;
use std::cell::Cell;
use std::sync::Once;

thread_local! {
    /// The application's float state while the driver runs, unless its mode is the standard one.
    static SET_ASIDE: Cell<Option<FloatState>> = const { Cell::new(None) };
}

/// Lasts for as long as the thread is in the driver.
pub struct Guest {
    float_state: FloatState,
    was_heeded: bool,
}

/// Comes before the first instance. `count_calls` is as for [`fork::watch`].
pub fn settle_in(count_calls: fn() -> usize) {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // Handlers of forks and destructors of threads can run at any time from now on.
        stay_loaded();
        tsan::look_for_runtime();
        fork::watch(count_calls);
    });
}

impl Guest {
    #[inline(always)]
    #[must_use]
    pub fn arrive() -> Self {
        let float_state = FloatState::current();
        if !float_state.has_standard_mode() {
            set_aside(float_state);
        }
        Self { float_state, was_heeded: tsan::set_ignored(true) }
    }
}

impl Drop for Guest {
    /// The flags of exceptions go back too, since the application may test them.
    #[inline(always)]
    fn drop(&mut self) {
        if FloatState::current() != self.float_state {
            restore(self.float_state);
        }
        if self.was_heeded {
            tsan::set_ignored(false);
        }
    }
}

/// Runs a callback of the application.
pub fn as_application<T>(callback: impl FnOnce() -> T) -> T {
    let float_state = SET_ASIDE.take();
    float_state.inspect(|state| state.install());
    let was_ignored = tsan::set_ignored(false);
    let outcome = callback();
    tsan::set_ignored(was_ignored);
    if !FloatState::current().has_standard_mode() {
        FloatState::STANDARD.install();
    }
    SET_ASIDE.set(float_state);
    outcome
}

#[cold]
fn set_aside(float_state: FloatState) {
    FloatState::STANDARD.install();
    SET_ASIDE.set(Some(float_state));
}

#[inline(never)]
fn restore(float_state: FloatState) {
    if !float_state.has_standard_mode() {
        SET_ASIDE.set(None);
    }
    float_state.install();
}
