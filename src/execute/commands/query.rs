//! The commands on queries. A counting query is the difference between two readings of running totals.

use super::pass;
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::commands::SyncScope;
use crate::execute::execution::{Execute, Execution};
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::objects::query::{QueryPool, ResultLayout, Values};
use crate::os;
use crate::report::Result;
use ash::vk::{self, QueryResultFlags as ResultFlags};
use mofette_raster::Counts;
use std::ops::Range;
use std::sync::Arc;

/// The readings at which the running occlusion query and the running statistics query began.
#[derive(Default)]
pub struct Starts([Values; 2]);

impl Starts {
    fn of(&mut self, pool: &QueryPool) -> &mut Values {
        &mut self.0[usize::from(pool.query_type != vk::QueryType::OCCLUSION)]
    }
}

/// The totals that a pool counts, after all work so far.
fn reading(call: &Call, execution: &mut Execution, pool: &QueryPool) -> Result<Values> {
    pass::flush(call, execution)?;
    let counts: Counts = execution.pass.counts;
    if pool.query_type == vk::QueryType::OCCLUSION {
        return Ok(Values::from_elem(counts.samples_passed, 1));
    }
    // By their bits. The zeros are those of the geometry and tessellation stages.
    let statistics = [
        counts.input_vertices,
        counts.input_primitives,
        counts.vertex_invocations,
        0,
        0,
        counts.clipping_invocations,
        counts.clipping_primitives,
        counts.fragment_invocations,
        0,
        0,
        execution.pass.compute_invocations,
    ];
    Ok((0..statistics.len())
        .filter(|bit| pool.statistics.as_raw() >> bit & 1 == 1)
        .map(|bit| statistics[bit])
        .collect())
}

pub struct BeginQuery(pub Arc<QueryPool>, pub Range<u32>);

impl Execute for BeginQuery {
    fn execute(&self, call: &Call, _: &Engine, execution: &mut Execution) -> Result<()> {
        let pool = &self.0;
        for index in self.1.clone() {
            let was_reset = pool.take(index);
            rules! { call, ["vkCmdBeginQuery"], [pool];
                report "None-00807" if !was_reset
                    => "query {index} has not been reset since the pool was created or the query last used";
            }
        }
        *execution.queries.of(pool) = reading(call, execution, pool)?;
        Ok(())
    }

    fn cost(&self) -> u64 {
        200
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

/// With multiview, the first of the queries gets the sum over all views, and the others get zero, which
/// "Query Operation" allows.
pub struct EndQuery(pub Arc<QueryPool>, pub Range<u32>);

impl Execute for EndQuery {
    fn execute(&self, call: &Call, _: &Engine, execution: &mut Execution) -> Result<()> {
        let mut values = reading(call, execution, &self.0)?;
        values.iter_mut().zip(execution.queries.of(&self.0)).for_each(|(end, start)| *end = end.wrapping_sub(*start));
        self.1.clone().for_each(|index| self.0.make_available(index, std::mem::take(&mut values), execution.point));
        Ok(())
    }

    fn cost(&self) -> u64 {
        200
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

pub struct ResetQueries(pub Arc<QueryPool>, pub Range<u32>);

impl Execute for ResetQueries {
    fn execute(&self, _: &Call, _: &Engine, _: &mut Execution) -> Result<()> {
        self.0.reset(self.1.clone());
        Ok(())
    }

    fn cost(&self) -> u64 {
        20 * self.1.len() as u64
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

pub struct WriteTimestamp {
    pub pool: Arc<QueryPool>,
    /// One for each view of a multiview pass.
    pub queries: Range<u32>,
    pub stage: vk::PipelineStageFlags2,
    pub queue_family: u32,
}

impl Execute for WriteTimestamp {
    fn execute(&self, call: &Call, _: &Engine, execution: &mut Execution) -> Result<()> {
        pass::flush(call, execution)?;
        let pool = &self.pool;
        let now = call.profile().timestamp(self.queue_family, os::clock());
        for index in self.queries.clone() {
            let was_reset = pool.take(index);
            rules! { call, [], [pool];
                report "vkCmdWriteTimestamp-None-00830 | vkCmdWriteTimestamp2-None-03864" if !was_reset
                    => "query {index} has not been reset since the pool was created or the query last used";
            }
            pool.make_available(index, Values::from_elem(now, 1), execution.point);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        200
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

pub struct CopyQueryResults {
    pub pool: Arc<QueryPool>,
    pub layout: ResultLayout,
    pub target: Arc<Buffer>,
    pub offset: u64,
}

impl CopyQueryResults {
    fn bytes(&self) -> Range<u64> {
        self.offset..self.offset + self.pool.results_size(&self.layout)
    }
}

impl Execute for CopyQueryResults {
    fn execute(&self, call: &Call, _: &Engine, _: &mut Execution) -> Result<()> {
        let target = self.target.access(call, self.bytes(), Access::Write)?;
        self.pool.write_results(&self.layout, |offset, bytes| target.write(offset, bytes));
        Ok(())
    }

    fn cost(&self) -> u64 {
        100 * self.layout.queries.len() as u64
    }

    fn obstacle(&self) -> Option<String> {
        let waits = self.layout.flags.contains(ResultFlags::WAIT);
        let index = waits.then(|| self.pool.first_unavailable(self.layout.queries.clone()))??;
        Some(format!("query {index} of {}", self.pool.base))
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        visit(SyncScope::transfer_write(vk::PipelineStageFlags2::COPY).of_buffer(&self.target, self.bytes()));
    }

    /// Other commands may use the bytes between the results.
    fn touches(&self, visit: &mut AccessVisitor) {
        let size = self.pool.results_size(&ResultLayout { queries: 0..1, ..self.layout });
        if size == self.layout.stride {
            return self.accesses(visit);
        }
        for start in (0..self.layout.queries.len() as u64).map(|index| self.offset + index * self.layout.stride) {
            visit(
                SyncScope::transfer_write(vk::PipelineStageFlags2::COPY).of_buffer(&self.target, start..start + size),
            );
        }
    }
}
