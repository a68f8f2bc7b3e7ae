//! A wait without a timeout that no submitted work can end.

use super::{Batch, Timeline};
use crate::os;
use crate::report::{Finding, MessageKind, Reporter, Severity};
use std::time::Duration;

const CHECK_INTERVAL: Duration = Duration::from_millis(500);
/// After so long, a wait that another thread could still end gets a warning.
const PATIENCE: Duration = Duration::from_secs(10);

/// How long the device has been idle during one wait.
#[derive(Default)]
pub struct Stall(Duration);

impl Stall {
    /// The time until the next check. While another thread waits too, only the warning can be due.
    pub fn interval(&self, has_company: bool) -> Duration {
        match PATIENCE.saturating_sub(self.0) {
            _ if !has_company => CHECK_INTERVAL,
            Duration::ZERO => PATIENCE,
            rest => rest,
        }
    }

    /// Adds an interval in which nothing happened. It is true if the wait can never end, which loses the device.
    pub fn extend(&mut self, reporter: &Reporter, timeline: &Timeline, interval: Duration) -> bool {
        let was_patient = self.0 < PATIENCE;
        self.0 += interval;
        let obstacles = describe_obstacles(timeline);
        let is_endless = os::is_only_application_thread();
        if is_endless {
            let text = format_args!(
                "no submitted work and no other thread can end this wait, so the device is lost{obstacles}"
            );
            reporter.report(Finding::error("MOFETTE-endless-wait"), &[], text);
        } else if was_patient && self.0 >= PATIENCE {
            let finding = Finding::new("MOFETTE-stalled-wait", Severity::Warning, MessageKind::Validation);
            let text = format_args!("no submitted work can end this wait; only another thread still could{obstacles}");
            reporter.report(finding, &[], text);
        }
        is_endless
    }
}

/// What the first batch of each queue waits for, as the end of a sentence.
pub fn describe_obstacles(timeline: &Timeline) -> String {
    let describe = |batch: &Batch| Some(format!("; {} waits for {}", batch.queue.base, batch.obstacle()?));
    timeline.first_waiting().filter_map(describe).collect()
}
