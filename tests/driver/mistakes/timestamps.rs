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
    assert_eq!(pool(&rig, QueryType::TIMESTAMP, u32::MAX, 0), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
}

#[test]
fn writing_and_reading() {
    let rig = Rig::new();
    let (stamps, target) = (pool(&rig, QueryType::TIMESTAMP, 4, 0).unwrap(), rig.buffer(16).handle);
    let stamp = |id, stage, pool, query| {
        rig.expect(id, || unsafe { rig.cmd_write_timestamp2(rig.begin(), stage, pool, query) })
    };
    let copy = vk::PipelineStageFlags2::COPY;
    stamp("vkCmdWriteTimestamp2-query-04903", copy, stamps, 4);
    stamp("vkCmdWriteTimestamp2-stage-03859", copy | vk::PipelineStageFlags2::BLIT, stamps, 0);
    stamp("vkCmdWriteTimestamp2-queryPool-03861", copy, pool(&rig, QueryType::OCCLUSION, 1, 0).unwrap(), 0);
    let results = |id, count, stride, flags| {
        rig.expect(id, || {
            rig.run(|commands| unsafe {
                rig.cmd_copy_query_pool_results(commands, stamps, 1, count, target, 0, stride, flags)
            })
        })
    };
    results("vkCmdCopyQueryPoolResults-firstQuery-00821", u32::MAX, 4, Flags::empty());
    results("vkCmdCopyQueryPoolResults-flags-00822", 2, 6, Flags::empty());
    results("vkCmdCopyQueryPoolResults-flags-00823", 2, 4, Flags::TYPE_64);
    results("vkCmdCopyQueryPoolResults-dstBuffer-00824", 3, 1 << 63, Flags::empty());
    results("vkCmdCopyQueryPoolResults-queryType-00827", 1, 4, Flags::PARTIAL);
    rig.expect("vkGetQueryPoolResults-dataSize-00817", || unsafe {
        rig.get_query_pool_results(stamps, 0, &mut [0u32], Flags::WITH_AVAILABILITY)
    });
}
