//! Rules for query pools, queries and timestamps.

use crate::call::Call;
use crate::objects::query::{QueryPool, ResultLayout};
use crate::record::{ActiveQuery, Recorder};
use crate::report::{Ensured, Result};
use ash::vk;
use mofette_registry::Feature;
use std::ops::Range;

pub fn create_pool(call: &Call, info: &vk::QueryPoolCreateInfo) -> Result<()> {
    use vk::QueryType as Type;
    let is_statistics = info.query_type == Type::PIPELINE_STATISTICS;
    rules! { call, ["VkQueryPoolCreateInfo"], [];
        refuse "queryType-parameter"
            if ![Type::OCCLUSION, Type::PIPELINE_STATISTICS, Type::TIMESTAMP].contains(&info.query_type)
            => "{:?} belongs to an extension that is not enabled", info.query_type;
        refuse "queryCount-02763" if info.query_count == 0 => "queryCount is 0";
        refuse "queryType-00792" if is_statistics && info.pipeline_statistics.as_raw() >> 11 != 0
            => "pipelineStatistics is {:#x}, with bits that mean nothing here", info.pipeline_statistics.as_raw();
        report "queryType-09534" if is_statistics && info.pipeline_statistics.is_empty()
            => "pipelineStatistics is 0, so the queries would count nothing";
        report "queryType-00791" if is_statistics && !call.has(Feature::PipelineStatisticsQuery)
            => "PIPELINE_STATISTICS needs the feature pipelineStatisticsQuery";
    }
    Ok(())
}

pub fn range(call: &Call, pool: &QueryPool, first: u32, count: u32) -> Result<Range<u32>> {
    rules! { call, [], [pool];
        refuse "vkCmdResetQueryPool-firstQuery-09436 | vkResetQueryPool-firstQuery-09436
                | vkGetQueryPoolResults-firstQuery-09436 | vkCmdCopyQueryPoolResults-firstQuery-09436
                | vkCmdWriteTimestamp-query-04904 | vkCmdWriteTimestamp2-query-04903 | vkCmdBeginQuery-query-00802
                | vkCmdEndQuery-query-00810"
            if first >= pool.count => "query {first} does not exist: the pool has {}", pool.count;
        refuse "vkCmdResetQueryPool-firstQuery-09437 | vkResetQueryPool-firstQuery-09437
                | vkGetQueryPoolResults-firstQuery-09437 | vkCmdCopyQueryPoolResults-firstQuery-09437
                | vkCmdWriteTimestamp-query-00831 | vkCmdWriteTimestamp2-query-03865 | vkCmdBeginQuery-query-00808
                | vkCmdEndQuery-query-00812"
            if count > pool.count - first
            => "{count} queries from {first} on are needed, but the pool has {}", pool.count;
    }
    Ok(first..first + count)
}

/// `start` is the address or offset of the first result.
pub fn results(call: &Call, pool: &QueryPool, layout: &ResultLayout, start: u64) {
    let word = layout.word_size();
    let stride = layout.stride;
    // A single result has no use for its stride.
    let is_strided = layout.queries.len() > 1;
    rules! { call, ["vkGetQueryPoolResults", "vkCmdCopyQueryPoolResults"], [pool];
        report "vkGetQueryPoolResults-flags-02828 | vkCmdCopyQueryPoolResults-flags-00822"
            if word == 4 && !start.is_multiple_of(word) => "32-bit results have to start at a multiple of 4";
        report "vkGetQueryPoolResults-flags-00815 | vkCmdCopyQueryPoolResults-flags-00823"
            if word == 8 && !start.is_multiple_of(word) => "64-bit results have to start at a multiple of 8";
        report "vkGetQueryPoolResults-queryCount-12251 | vkCmdCopyQueryPoolResults-queryCount-12254"
            if is_strided && word == 4 && !stride.is_multiple_of(word)
            => "stride is {stride}, but 32-bit results need a multiple of 4";
        report "vkGetQueryPoolResults-queryCount-12252 | vkCmdCopyQueryPoolResults-queryCount-12255"
            if is_strided && word == 8 && !stride.is_multiple_of(word)
            => "stride is {stride}, but 64-bit results need a multiple of 8";
        report "queryCount-09438" if is_strided && stride == 0
            => "stride is 0, so {} results would overwrite each other", layout.queries.len();
        report "queryType-09439"
            if pool.query_type == vk::QueryType::TIMESTAMP && layout.flags.contains(vk::QueryResultFlags::PARTIAL)
            => "timestamps have no PARTIAL results";
    }
}

pub fn host_results(call: &Call, pool: &QueryPool, layout: &ResultLayout, data: &[u8]) -> Result<()> {
    results(call, pool, layout, data.as_ptr().addr() as u64);
    let needed = pool.results_size(layout);
    let each = pool.results_size(&ResultLayout { queries: 0..1, ..*layout });
    let loses_availability =
        layout.flags.contains(vk::QueryResultFlags::WITH_AVAILABILITY) && (1..each).contains(&layout.stride);
    rules! { call, ["vkGetQueryPoolResults"], [pool];
        refuse "dataSize-00817" if needed > data.len() as u64
            => "dataSize is {}, but the results take {needed} bytes", data.len();
        report "stride-08993" if layout.queries.len() > 1 && loses_availability
            => "stride is {}, but a result and its availability take {each} bytes", layout.stride;
    }
    Ok(())
}

pub fn timestamp(call: &Call, recorder: &Recorder, pool: &QueryPool, stage: vk::PipelineStageFlags2) -> Result<()> {
    super::stages::mask(call, stage, recorder.queue_flags);
    let has_clock = call.profile().queue_families[recorder.queue_family as usize].timestamp_valid_bits > 0;
    rules! { call, [], [pool];
        refuse "vkCmdWriteTimestamp-queryPool-01416 | vkCmdWriteTimestamp2-queryPool-03861"
            if pool.query_type != vk::QueryType::TIMESTAMP => "the pool holds {:?} queries", pool.query_type;
        report "vkCmdWriteTimestamp-timestampValidBits-00829 | vkCmdWriteTimestamp2-timestampValidBits-03863"
            if !has_clock => "queue family {} has no timestamps", recorder.queue_family;
        report only "vkCmdWriteTimestamp2-stage-03859" if stage.as_raw().count_ones() > 1
            => "{stage:?} is more than one stage";
    }
    Ok(())
}

pub fn begin(call: &Call, recorder: &Recorder, pool: &QueryPool, flags: vk::QueryControlFlags) -> Result<()> {
    let kind = pool.query_type;
    let queue = recorder.queue_flags;
    let is_occlusion = kind == vk::QueryType::OCCLUSION;
    let draws = queue.contains(vk::QueueFlags::GRAPHICS);
    let of_compute = vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS;
    let statistics = if is_occlusion { Default::default() } else { pool.statistics };
    let active = recorder.state.queries.iter().find(|query| query.pool.query_type == kind);
    rules! { call, ["vkCmdBeginQuery"], [pool];
        refuse "queryType-02804" if kind == vk::QueryType::TIMESTAMP => "timestamps are written, not begun";
        refuse "queryPool-01922" if active.is_some()
            => "{} is of the same type, {kind:?}, and still active", active.unwrap();
        report "queryType-00800"
            if flags.contains(vk::QueryControlFlags::PRECISE)
                && !(is_occlusion && call.has(Feature::OcclusionQueryPrecise))
            => "PRECISE needs an occlusion query and the feature occlusionQueryPrecise";
        report "queryType-00803" if is_occlusion && !draws
            => "an occlusion query needs a queue with GRAPHICS, but the pool's has {queue:?}";
        report "queryType-00804" if !of_compute.contains(statistics) && !draws
            => "{statistics:?} needs a queue with GRAPHICS, but the pool's has {queue:?}";
        report "queryType-00805" if statistics.contains(of_compute) && !queue.contains(vk::QueueFlags::COMPUTE)
            => "{of_compute:?} needs a queue with COMPUTE, but the pool's has {queue:?}";
    }
    Ok(())
}

/// Gives the places that the query took when it was begun.
pub fn end(
    call: &Call,
    recorder: &Recorder,
    pool: &QueryPool,
    query: u32,
    active: Option<ActiveQuery>,
) -> Result<Range<u32>> {
    let subpass = recorder.state.pass.as_ref().map(|pass| pass.subpass);
    let has_moved = active.as_ref().is_some_and(|active| active.subpass != subpass);
    rules! { call, ["vkCmdEndQuery"], [pool];
        refuse "None-01923" if active.is_none() => "query {query} has not been begun in this command buffer";
        report "None-07007" if has_moved && subpass.is_some() => "query {query} was not begun in this subpass";
    }
    active.map(|active| active.queries).ensured()
}

pub fn inactive(call: &Call, recorder: &Recorder, pool: &QueryPool, queries: &Range<u32>) {
    let is_among =
        |it: &&ActiveQuery| std::ptr::eq(&*it.pool, pool) && it.queries.clone().any(|index| queries.contains(&index));
    let active = recorder.state.queries.iter().find(is_among);
    rules! { call, [], [pool];
        report "vkCmdResetQueryPool-None-02841 | vkCmdCopyQueryPoolResults-None-07429" if active.is_some()
            => "{} is still active", active.unwrap();
    }
}
