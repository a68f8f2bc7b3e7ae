//! Tells the user of a dispatch or a draw that takes very long.
//!
//! The line goes to stderr alone, and at once. A message would wait for the end of the work, and would make the trace
//! depend on the speed of the machine.

use crate::report::{Severity, print};
use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Overrun {
    /// From the first look on, so that short work never reads the clock.
    start: OnceLock<Instant>,
    has_warned: AtomicBool,
}

impl Overrun {
    /// True for one caller, once the work has run for too long.
    pub fn is_due(&self) -> bool {
        !self.has_warned.load(Ordering::Relaxed)
            && self.start.get_or_init(Instant::now).elapsed() >= PATIENCE
            && !self.has_warned.swap(true, Ordering::Relaxed)
    }

    pub fn warn(work: &dyn fmt::Display) {
        let seconds = PATIENCE.as_secs();
        let advice = "it goes on, and MOFETTE_STEP_BUDGET decides when a loop counts as endless";
        print(Severity::Warning, &format_args!("{work} has run for {seconds} seconds; {advice} [MOFETTE-long-shader]"));
    }
}
