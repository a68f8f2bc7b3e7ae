//! The queries that submitted work refers to, which the host may not reset.

use super::HazardWatch;
use crate::call::Call;
use crate::execute::recording::Cursor;
use crate::execute::{Batch, Command, Provenance};
use crate::handle::Key;
use crate::objects::query::QueryPool;
use foldhash::HashMap;
use mofette_hazard::RangeMap;
use std::ops::Range;

const LEAST_SWEPT: usize = 64;

#[derive(Default)]
pub(super) struct PendingQueries {
    /// The last use of each query, by pool and queue.
    uses: HashMap<(Key, usize), RangeMap<Option<QueryUse>>>,
    sweep_at: usize,
}

#[derive(Clone)]
struct QueryUse {
    batch: u64,
    provenance: Provenance,
}

impl PartialEq for QueryUse {
    fn eq(&self, other: &Self) -> bool {
        self.batch == other.batch && self.provenance == other.provenance
    }
}

fn queries_of(command: &Command) -> Option<(&QueryPool, &Range<u32>)> {
    match command {
        Command::BeginQuery(begin) => Some((&begin.0, &begin.1)),
        Command::ResetQueries(reset) => Some((&reset.0, &reset.1)),
        Command::WriteTimestamp(write) => Some((&write.pool, &write.queries)),
        Command::CopyQueryResults(copy) => Some((&copy.pool, &copy.layout.queries)),
        _ => None,
    }
}

fn widened(queries: &Range<u32>) -> Range<u64> {
    queries.start.into()..queries.end.into()
}

impl PendingQueries {
    pub fn submit(&mut self, batch: &Batch, number: u64, observed: &[u64]) {
        for work in &batch.work {
            let mut cursor = Cursor::default();
            while let Some(reached) = work.recording.next_step(&mut cursor) {
                let Some((pool, queries)) = queries_of(&reached.step.command) else { continue };
                let used = QueryUse { batch: number, provenance: reached.step.provenance };
                let uses = self.uses.entry((pool.base.key, batch.queue.line)).or_default();
                uses.update(widened(queries), |_, last| *last = Some(used.clone()));
            }
        }
        if self.uses.len() > self.sweep_at {
            self.uses.retain(|(_, line), uses| {
                uses.update_all(|last| _ = last.take_if(|used| used.batch <= observed[*line]));
                !uses.is_empty()
            });
            self.sweep_at = (2 * self.uses.len()).max(LEAST_SWEPT);
        }
    }
}

impl HazardWatch {
    pub fn host_resets_queries(&self, call: &Call, pool: &QueryPool, queries: &Range<u32>) {
        let books = &mut *self.books.lock();
        let pending = books.observed.iter().enumerate().find_map(|(line, observed)| {
            let uses = books.queries.uses.get(&(pool.base.key, line))?.within(widened(queries));
            uses.filter_map(|(part, used)| Some((part, used.clone()?))).find(|(_, used)| used.batch > *observed)
        });
        let Some((part, QueryUse { provenance, .. })) = pending else { return };
        if !books.said.is_new("firstQuery-02741", provenance, Provenance::of(call)) {
            return;
        }
        rules! { call, ["vkResetQueryPool"], [pool];
            report "firstQuery-02741" if true
                => "the queries {part:?} are used by a submitted {}, and the host has not waited for that work",
                   provenance.call.name;
        }
        call.context.relate_last_message(provenance.stack);
    }
}
