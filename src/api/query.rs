//! Query pools, queries and timestamps.

use crate::call::Call;
use crate::device::Device;
use crate::execute::commands::query::{BeginQuery, CopyQueryResults, EndQuery, ResetQueries, WriteTimestamp};
use crate::handle::{Allocator, Typed};
use crate::input::In;
use crate::objects::buffer::Buffer;
use crate::objects::query::{QueryPool, ResultLayout};
use crate::record::{ActiveQuery, Recorder};
use crate::report::Result;
use crate::validate;
use ash::vk;
use mofette_registry::Feature;
use std::sync::Arc;

pub fn create_query_pool(
    call: &Call,
    device: &Device,
    info: &In<vk::QueryPoolCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::QueryPool,
) -> Result<()> {
    validate::query::create_pool(call, info)?;
    call.need_room(info.query_count.div_ceil(u8::BITS) as usize)?;
    *handle = device.create(call, allocator, |base| Ok(QueryPool::new(base, info)))?.handle();
    Ok(())
}

pub fn reset_query_pool(call: &Call, device: &Device, pool: &QueryPool, first: u32, count: u32) -> Result<()> {
    validate::device::command_feature(call, Feature::HostQueryReset);
    let queries = validate::query::range(call, pool, first, count)?;
    device.hazards().inspect(|hazards| hazards.host_resets_queries(call, pool, &queries));
    pool.reset(queries);
    Ok(())
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn get_query_pool_results(
    call: &Call,
    device: &Device,
    pool: &QueryPool,
    first: u32,
    count: u32,
    data: &mut [u8],
    stride: u64,
    flags: vk::QueryResultFlags,
) -> Result<vk::Result> {
    let layout = ResultLayout { queries: validate::query::range(call, pool, first, count)?, stride, flags };
    validate::query::host_results(call, pool, &layout, data)?;
    let timeout = if flags.contains(vk::QueryResultFlags::WAIT) { u64::MAX } else { 0 };
    if timeout != 0 && pool.base.in_use() {
        // Otherwise timing would decide whether a submitted reset has removed the last results yet.
        device.scheduler.finish_runnable_work();
    } else if timeout == 0 {
        device.before_poll();
    }
    device.scheduler.wait(call, timeout, |_| pool.first_unavailable(layout.queries.clone()).is_none())?;
    let writers = pool.writers(layout.queries.clone());
    if !pool.write_results(&layout, |offset, bytes| data[offset..][..bytes.len()].copy_from_slice(bytes)) {
        return Ok(vk::Result::NOT_READY);
    }
    // Complete results allow the application to destroy the pool, so their batches count as observed.
    writers.iter().for_each(|point| device.scheduler.settle(*point));
    device.scheduler.observe(call, writers);
    Ok(vk::Result::SUCCESS)
}

pub fn cmd_reset_query_pool(
    call: &Call,
    recorder: &mut Recorder,
    pool: &Arc<QueryPool>,
    first: u32,
    count: u32,
) -> Result<()> {
    let queries = validate::query::range(call, pool, first, count)?;
    validate::query::inactive(call, recorder, pool, &queries);
    recorder.hold(pool);
    recorder.push(call, ResetQueries(pool.clone(), queries));
    Ok(())
}

/// With multiview, a query takes one place in its pool for each view.
fn views(recorder: &Recorder) -> u32 {
    recorder.state.pass.as_ref().map_or(1, |pass| pass.signature.view_mask.count_ones().max(1))
}

pub fn cmd_begin_query(
    call: &Call,
    recorder: &mut Recorder,
    pool: &Arc<QueryPool>,
    query: u32,
    flags: vk::QueryControlFlags,
) -> Result<()> {
    let queries = validate::query::range(call, pool, query, views(recorder))?;
    validate::query::begin(call, recorder, pool, flags)?;
    let subpass = recorder.state.pass.as_ref().map(|pass| pass.subpass);
    recorder.state.queries.begin(ActiveQuery { pool: pool.clone(), queries: queries.clone(), flags, subpass });
    let types = &mut recorder.recording.outline.query_types;
    if !types.contains(&pool.query_type) {
        types.push(pool.query_type);
    }
    recorder.hold(pool);
    recorder.push(call, BeginQuery(pool.clone(), queries));
    Ok(())
}

pub fn cmd_end_query(call: &Call, recorder: &mut Recorder, pool: &Arc<QueryPool>, query: u32) -> Result<()> {
    validate::query::range(call, pool, query, views(recorder))?;
    let active = recorder.state.queries.end(pool, query);
    let queries = validate::query::end(call, recorder, pool, query, active)?;
    recorder.push(call, EndQuery(pool.clone(), queries));
    Ok(())
}

pub fn cmd_write_timestamp(
    call: &Call,
    recorder: &mut Recorder,
    stage: vk::PipelineStageFlags,
    pool: &Arc<QueryPool>,
    query: u32,
) -> Result<()> {
    write_timestamp(call, recorder, validate::stages::widen(stage), pool, query)
}

pub fn cmd_write_timestamp2(
    call: &Call,
    recorder: &mut Recorder,
    stage: vk::PipelineStageFlags2,
    pool: &Arc<QueryPool>,
    query: u32,
) -> Result<()> {
    validate::device::command_feature(call, Feature::Synchronization2);
    write_timestamp(call, recorder, stage, pool, query)
}

fn write_timestamp(
    call: &Call,
    recorder: &mut Recorder,
    stage: vk::PipelineStageFlags2,
    pool: &Arc<QueryPool>,
    query: u32,
) -> Result<()> {
    validate::query::timestamp(call, recorder, pool, stage)?;
    let queries = validate::query::range(call, pool, query, views(recorder))?;
    recorder.hold(pool);
    recorder.push(call, WriteTimestamp { pool: pool.clone(), queries, stage, queue_family: recorder.queue_family });
    Ok(())
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_copy_query_pool_results(
    call: &Call,
    recorder: &mut Recorder,
    pool: &Arc<QueryPool>,
    first: u32,
    count: u32,
    target: &Arc<Buffer>,
    offset: u64,
    stride: u64,
    flags: vk::QueryResultFlags,
) -> Result<()> {
    let layout = ResultLayout { queries: validate::query::range(call, pool, first, count)?, stride, flags };
    validate::query::results(call, pool, &layout, offset);
    validate::query::inactive(call, recorder, pool, &layout.queries);
    validate::transfer::written_buffer(call, target)?;
    validate::transfer::written_range(call, target, offset, pool.results_size(&layout))?;
    recorder.hold(pool);
    recorder.hold(target);
    recorder.push(call, CopyQueryResults { pool: pool.clone(), layout, target: target.clone(), offset });
    Ok(())
}
