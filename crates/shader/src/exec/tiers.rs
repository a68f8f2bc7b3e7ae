//! Decides when code has run long enough to be worth fusing. The choice never changes a result.

use super::{Code, Version};
use std::sync::atomic::Ordering::Relaxed;

/// Fusing costs about as much as running this many steps, and this many for each step of the code.
const FIXED_COST: u64 = 8192;
const COST_OF_A_STEP: u64 = 16;

impl Code {
    /// The fastest version so far, given that some more steps have run.
    #[inline]
    pub(super) fn version(&self, steps_run: u64) -> &Version {
        let cost = || FIXED_COST + COST_OF_A_STEP * self.plain.steps.len() as u64;
        match self.tiers.fused.get() {
            Some(Some((version, _))) => version,
            None if self.tiers.steps_run.fetch_add(steps_run, Relaxed) > cost() => self.optimise(),
            _ => &self.plain,
        }
    }

    #[cold]
    pub fn optimise(&self) -> &Version {
        #[cfg(target_arch = "x86_64")]
        let fuse = || super::fuse::fuse(self);
        #[cfg(not(target_arch = "x86_64"))]
        let fuse = || None;
        self.tiers.fused.get_or_init(fuse).as_ref().map_or(&self.plain, |(version, _)| version)
    }
}
