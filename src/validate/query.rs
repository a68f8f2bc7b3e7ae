//! Rules for query pools and timestamps.

use crate::call::{Call, Result};
use crate::command::Recorder;
use crate::query::{QueryPool, ResultLayout};
use crate::registry::Feature;
use ash::vk;
use std::ops::Range;

pub fn create_pool(call: &Call, info: &vk::QueryPoolCreateInfo) -> Result<()> {
    use vk::QueryType as Type;
    let is_statistics = info.query_type == Type::PIPELINE_STATISTICS;
    rules! { call, ["VkQueryPoolCreateInfo"], [];
        refuse "queryType-parameter" if ![Type::OCCLUSION, Type::PIPELINE_STATISTICS, Type::TIMESTAMP].contains(&info.query_type)
            => "{:?} belongs to an extension that is not enabled", info.query_type;
        refuse "queryCount-02763" if info.query_count == 0 => "queryCount is 0";
        refuse "queryType-00792" if is_statistics && info.pipeline_statistics.as_raw() >> 11 != 0
            => "pipelineStatistics is {:#x}, with bits that mean nothing here", info.pipeline_statistics.as_raw();
        report "queryType-00791" if is_statistics && !call.has(Feature::PipelineStatisticsQuery)
            => "PIPELINE_STATISTICS needs the feature pipelineStatisticsQuery";
    }
    Ok(())
}

pub fn range(call: &Call, pool: &QueryPool, first: u32, count: u32) -> Result<Range<u32>> {
    rules! { call, [], [pool];
        refuse "vkCmdResetQueryPool-firstQuery-00796 | vkResetQueryPool-firstQuery-02666 | vkGetQueryPoolResults-firstQuery-00813
              | vkCmdCopyQueryPoolResults-firstQuery-00820 | vkCmdWriteTimestamp-query-04904 | vkCmdWriteTimestamp2-query-04903"
            if first >= pool.count => "query {first} does not exist: the pool has {}", pool.count;
        refuse "vkCmdResetQueryPool-firstQuery-00797 | vkResetQueryPool-firstQuery-02667 | vkGetQueryPoolResults-firstQuery-00816
              | vkCmdCopyQueryPoolResults-firstQuery-00821 | vkCmdWriteTimestamp-query-00831 | vkCmdWriteTimestamp2-query-03865"
            if count > pool.count - first => "{count} queries from {first} on are needed, but the pool has {}", pool.count;
    }
    Ok(first..first + count)
}

/// `start` is the address or offset of the first result.
pub fn results(call: &Call, pool: &QueryPool, layout: &ResultLayout, start: u64) {
    let (word, stride) = (layout.word_size(), layout.stride);
    let is_misaligned = !start.is_multiple_of(word) || !stride.is_multiple_of(word);
    rules! { call, [], [pool];
        report "vkGetQueryPoolResults-flags-02827|vkCmdCopyQueryPoolResults-flags-00822" if is_misaligned && word == 4
            => "32-bit results need a start and a stride that are multiples of 4; stride is {stride}";
        report "vkGetQueryPoolResults-flags-00815|vkCmdCopyQueryPoolResults-flags-00823" if is_misaligned && word == 8
            => "64-bit results need a start and a stride that are multiples of 8; stride is {stride}";
        report "vkGetQueryPoolResults-queryType-00818|vkCmdCopyQueryPoolResults-queryType-00827"
            if pool.query_type == vk::QueryType::TIMESTAMP && layout.flags.contains(vk::QueryResultFlags::PARTIAL)
            => "timestamps have no PARTIAL results";
    }
}

pub fn host_results(call: &Call, pool: &QueryPool, layout: &ResultLayout, data: &[u8]) -> Result<()> {
    results(call, pool, layout, data.as_ptr().addr() as u64);
    let needed = pool.results_size(layout);
    rules! { call, ["vkGetQueryPoolResults"], [pool];
        refuse "dataSize-00817" if needed > data.len() as u64 => "dataSize is {}, but the results take {needed} bytes", data.len();
    }
    Ok(())
}

pub fn timestamp(call: &Call, recorder: &Recorder, pool: &QueryPool, stage: vk::PipelineStageFlags2) -> Result<()> {
    super::stages::mask(call, stage, recorder.queue_flags);
    let has_clock = call.device().gpu.profile.queue_families[recorder.queue_family as usize].timestamp_valid_bits > 0;
    rules! { call, [], [pool];
        refuse "vkCmdWriteTimestamp-queryPool-01416|vkCmdWriteTimestamp2-queryPool-03861" if pool.query_type != vk::QueryType::TIMESTAMP
            => "the pool holds {:?} queries", pool.query_type;
        report "vkCmdWriteTimestamp-timestampValidBits-00829|vkCmdWriteTimestamp2-timestampValidBits-03863" if !has_clock
            => "queue family {} has no timestamps", recorder.queue_family;
        report "vkCmdWriteTimestamp2-stage-03859" if stage.as_raw().count_ones() > 1 => "{stage:?} is more than one stage";
    }
    Ok(())
}
