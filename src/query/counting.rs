//! Occlusion and pipeline-statistics queries: the difference between two readings of running totals.

use super::{QueryPool, Values};
use crate::call::{Call, Result};
use crate::command::{Command, Execution};
use crate::pass;
use ash::vk;
use mofette_raster::Counts;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The queries that a recording has begun and not ended, at most one of each type.
#[derive(Default)]
pub struct ActiveQueries(Vec<ActiveQuery>);

pub struct ActiveQuery {
    pub pool: Arc<QueryPool>,
    pub queries: Range<u32>,
    pub flags: vk::QueryControlFlags,
    /// Where it was begun; `None` outside a render pass.
    pub subpass: Option<u32>,
}

impl ActiveQueries {
    pub fn iter(&self) -> impl Iterator<Item = &ActiveQuery> {
        self.0.iter()
    }

    pub fn begin(&mut self, query: ActiveQuery) {
        self.0.push(query);
    }

    pub fn end(&mut self, pool: &Arc<QueryPool>, query: u32) -> Option<ActiveQuery> {
        let position = self.iter().position(|it| Arc::ptr_eq(&it.pool, pool) && it.queries.start == query)?;
        Some(self.0.remove(position))
    }
}

impl fmt::Display for ActiveQuery {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "query {} of {}", self.queries.start, self.pool.base)
    }
}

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

impl Command for BeginQuery {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        let pool = &self.0;
        for index in self.1.clone() {
            let was_reset = pool.take(index);
            rules! { call, ["vkCmdBeginQuery"], [pool];
                report "None-00807" if !was_reset => "query {index} has not been reset since the pool was created or the query last used";
            }
        }
        *execution.queries.of(pool) = reading(call, execution, pool)?;
        Ok(())
    }

    fn cost(&self) -> u64 {
        200
    }
}

/// With multiview, the first of the queries gets the sum over all views, and the others get zero.
pub struct EndQuery(pub Arc<QueryPool>, pub Range<u32>);

impl Command for EndQuery {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        let mut values = reading(call, execution, &self.0)?;
        values.iter_mut().zip(execution.queries.of(&self.0)).for_each(|(end, start)| *end = end.wrapping_sub(*start));
        self.1.clone().for_each(|index| self.0.make_available(index, std::mem::take(&mut values), execution.point));
        Ok(())
    }

    fn cost(&self) -> u64 {
        200
    }
}
