//! Query pools, timestamps and reading results.

use crate::support::Rig;
use ash::vk::{self, QueryResultFlags as Flags, QueryType};

fn pool(rig: &Rig, query_type: QueryType, count: u32, statistics: u32) -> ash::prelude::VkResult<vk::QueryPool> {
    let info = vk::QueryPoolCreateInfo::default().query_type(query_type).query_count(count);
    unsafe {
        rig.create_query_pool(&info.pipeline_statistics(vk::QueryPipelineStatisticFlags::from_raw(statistics)), None)
    }
}

#[test]
fn creating_pools() {
    let rig = Rig::bare();
    rig.expect("VkQueryPoolCreateInfo-queryType-parameter", || pool(&rig, QueryType::PERFORMANCE_QUERY_KHR, 1, 0));
    rig.expect("VkQueryPoolCreateInfo-queryCount-02763", || pool(&rig, QueryType::TIMESTAMP, 0, 0));
    rig.expect("VkQueryPoolCreateInfo-queryType-00791", || pool(&rig, QueryType::PIPELINE_STATISTICS, 1, 1));
    rig.expect("VkQueryPoolCreateInfo-queryType-00792", || pool(&rig, QueryType::PIPELINE_STATISTICS, 1, 1 << 20));
    let with_statistics = Rig::new();
    with_statistics.expect("VkQueryPoolCreateInfo-queryType-09534", || {
        pool(&with_statistics, QueryType::PIPELINE_STATISTICS, 1, 0)
    });
    assert_eq!(pool(&rig, QueryType::TIMESTAMP, u32::MAX, 0), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
}

#[test]
fn writing_and_resetting() {
    let rig = Rig::new();
    let stamps = pool(&rig, QueryType::TIMESTAMP, 4, 0).unwrap();
    let stamp = |id, stage, pool, query| {
        rig.expect(id, || unsafe { rig.cmd_write_timestamp2(rig.begin(), stage, pool, query) })
    };
    let copy = vk::PipelineStageFlags2::COPY;
    stamp("vkCmdWriteTimestamp2-query-04903", copy, stamps, 4);
    stamp("vkCmdWriteTimestamp2-stage-03859", copy | vk::PipelineStageFlags2::BLIT, stamps, 0);
    stamp("vkCmdWriteTimestamp2-queryPool-03861", copy, pool(&rig, QueryType::OCCLUSION, 1, 0).unwrap(), 0);
    let older = |id, pool, query| {
        rig.expect(id, || unsafe {
            rig.cmd_write_timestamp(rig.begin(), vk::PipelineStageFlags::TRANSFER, pool, query)
        })
    };
    older("vkCmdWriteTimestamp-query-04904", stamps, 4);
    older("vkCmdWriteTimestamp-queryPool-01416", pool(&rig, QueryType::OCCLUSION, 1, 0).unwrap(), 0);
    for (id, first, count) in [("09436", 4, 0), ("09437", 3, 2)] {
        rig.expect(&format!("vkResetQueryPool-firstQuery-{id}"), || unsafe {
            rig.reset_query_pool(stamps, first, count)
        });
        rig.expect(&format!("vkCmdResetQueryPool-firstQuery-{id}"), || unsafe {
            rig.cmd_reset_query_pool(rig.begin(), stamps, first, count)
        });
    }
}

/// Where and how results are to be written, into 64 bytes.
#[derive(Clone, Copy)]
struct Layout {
    first: u32,
    count: u32,
    start: u64,
    stride: u64,
    flags: Flags,
}

const PAIR: Layout = Layout { first: 0, count: 2, start: 0, stride: 8, flags: Flags::empty() };
const WIDE_PAIR: Layout = Layout { flags: Flags::TYPE_64, ..PAIR };

fn written_pool(rig: &Rig) -> vk::QueryPool {
    let stamps = pool(rig, QueryType::TIMESTAMP, 4, 0).unwrap();
    rig.run(|commands| unsafe {
        rig.cmd_reset_query_pool(commands, stamps, 0, 4);
        (0..4).for_each(|query| rig.cmd_write_timestamp(commands, vk::PipelineStageFlags::TRANSFER, stamps, query));
    });
    stamps
}

fn get(rig: &Rig, Layout { first, count, start, stride, flags }: Layout) {
    let mut words = [0u64; 8];
    let data = words.as_mut_ptr().wrapping_byte_add(start as usize).cast();
    let size = size_of_val(&words) - start as usize;
    let get = rig.fp_v1_0().get_query_pool_results;
    let _ = unsafe { get(rig.handle(), written_pool(rig), first, count, size, data, stride, flags) };
}

fn copy(rig: &Rig, Layout { first, count, start, stride, flags }: Layout) {
    let stamps = written_pool(rig);
    let target = rig.buffer(64).handle;
    rig.run(|it| unsafe { rig.cmd_copy_query_pool_results(it, stamps, first, count, target, start, stride, flags) });
}

#[test]
fn reading_results() {
    let rig = &Rig::new();
    for (on_host, on_device, layout) in [
        ("firstQuery-09436", "firstQuery-09436", Layout { first: 4, ..PAIR }),
        ("firstQuery-09437", "firstQuery-09437", Layout { count: u32::MAX, ..PAIR }),
        ("flags-02828", "flags-00822", Layout { start: 2, ..PAIR }),
        ("flags-00815", "flags-00823", Layout { start: 4, ..WIDE_PAIR }),
        ("queryCount-12251", "queryCount-12254", Layout { stride: 6, ..PAIR }),
        ("queryCount-12252", "queryCount-12255", Layout { stride: 12, ..WIDE_PAIR }),
        ("queryCount-09438", "queryCount-09438", Layout { stride: 0, ..PAIR }),
        ("queryType-09439", "queryType-09439", Layout { flags: Flags::PARTIAL, ..PAIR }),
        ("dataSize-00817", "dstBuffer-00824", Layout { count: 3, stride: 1 << 63, ..PAIR }),
    ] {
        rig.expect(&format!("vkGetQueryPoolResults-{on_host}"), || get(rig, layout));
        rig.expect(&format!("vkCmdCopyQueryPoolResults-{on_device}"), || copy(rig, layout));
    }
    let with_availability = Layout { flags: Flags::WITH_AVAILABILITY, ..PAIR };
    get(rig, with_availability);
    rig.expect("vkGetQueryPoolResults-stride-08993", || get(rig, Layout { stride: 4, ..with_availability }));
}

#[test]
fn a_single_result_may_have_any_stride() {
    let rig = &Rig::new();
    for flags in [Flags::empty(), Flags::TYPE_64, Flags::WITH_AVAILABILITY] {
        for stride in [0, 1, 4, u64::MAX] {
            let layout = Layout { count: 1, stride, flags, ..PAIR };
            get(rig, layout);
            copy(rig, layout);
        }
    }
}
