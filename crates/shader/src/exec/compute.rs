//! Shares the batches of a dispatch among threads.
//!
//! Workers take batches in rising order, so a workgroup that waits for an earlier one finds it running
//! or finished. When a batch runs out of budget, the earlier ones still finish and later ones may not,
//! which makes the first endless invocation the same for every thread count.

use super::workgroups::{Grid, WorkgroupRunner, Workspace};
use crate::{Environment, ScratchRefused, ShaderFindings};
use mofette_parallel::Pool;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// The most batches that a worker takes at once.
const LONGEST_TURN: u64 = 64;
/// With about so many turns each, workers finish at about the same time.
const TURNS_FOR_A_WORKER: u64 = 32;

/// The batches that no worker has taken yet.
struct Supply {
    next: AtomicU64,
    /// The batch before which work stops. It falls when one runs out of budget.
    end: AtomicU64,
    /// How many a worker takes at once.
    turn: u64,
}

pub fn dispatch(grid: &Grid, pool: &Pool, environment: Environment) -> ShaderFindings {
    let batches = grid.batches();
    // Which of two racing workgroups comes first has to be the same on every run.
    let threads = if grid.code.races.reaches_outside() { 1 } else { pool.threads() as u64 };
    let turn = match grid.code.layout.may_wait {
        true => 1,
        false => (batches / (TURNS_FOR_A_WORKER * threads)).clamp(1, LONGEST_TURN),
    };
    let supply = Supply { next: 0.into(), end: batches.into(), turn };
    let all = Mutex::new(ShaderFindings::default());
    let work = || -> Result<(), ScratchRefused> {
        let workspace = Workspace::new(grid)?;
        let mut findings = ShaderFindings::default();
        findings.footprint = environment.resources.are_watched().then(Box::default);
        supply.feed(&mut WorkgroupRunner::new(&workspace, environment, &mut findings)?);
        all.lock().unwrap_or_else(PoisonError::into_inner).merge(findings);
        Ok(())
    };
    if batches > 0 {
        // A worker that finds no memory leaves its share to the others.
        pool.broadcast(batches.min(threads) as usize, &|_| _ = work());
        // If none found any, they may have been in each other's way.
        if supply.next.load(Relaxed) == 0
            && let Err(refusal) = work()
        {
            return ShaderFindings::of_refusal(refusal);
        }
    }
    all.into_inner().unwrap_or_else(PoisonError::into_inner)
}

impl Supply {
    fn feed(&self, runner: &mut WorkgroupRunner) {
        loop {
            let first = self.next.fetch_add(self.turn, Relaxed);
            if first >= self.end.load(Relaxed) {
                return;
            }
            for batch in (first..first + self.turn).take_while(|&batch| batch < self.end.load(Relaxed)) {
                if runner.run(batch).is_err() {
                    self.end.fetch_min(batch, Relaxed);
                }
            }
        }
    }
}
