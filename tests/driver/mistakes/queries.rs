//! Mistakes with occlusion and pipeline-statistics queries.

use crate::support::Rig;
use crate::support::passes::rendering;
use ash::vk::{self, QueryControlFlags as Control, QueryPipelineStatisticFlags as Statistics, QueryType};

fn around(rig: &Rig, commands: vk::CommandBuffer, pool: vk::QueryPool, flags: Control, record: impl FnOnce()) {
    unsafe { rig.cmd_begin_query(commands, pool, 0, flags) };
    record();
    unsafe { rig.cmd_end_query(commands, pool, 0) };
}

#[test]
fn beginning_and_ending() {
    let rig = &Rig::new();
    let none = Control::empty();
    let pool = rig.occlusion_pool(2);
    let statistics = rig.query_pool(QueryType::PIPELINE_STATISTICS, 1, Statistics::CLIPPING_PRIMITIVES);
    let stamps = rig.query_pool(QueryType::TIMESTAMP, 1, Statistics::empty());
    let buffer = rig.buffer(8);
    let pass = rendering(&[]);
    let record = |ids, record: &dyn Fn(vk::CommandBuffer)| rig.expect_each(ids, || rig.record(record));
    unsafe {
        record("vkCmdBeginQuery-query-00802", &|it| rig.cmd_begin_query(it, pool, 2, none));
        record("vkCmdBeginQuery-query-00808", &|it| {
            rig.in_rendering(it, &pass.view_mask(0b101), || rig.cmd_begin_query(it, pool, 1, none))
        });
        record("vkCmdBeginQuery-queryType-02804", &|it| rig.cmd_begin_query(it, stamps, 0, none));
        record("vkCmdBeginQuery-queryType-00800", &|it| around(rig, it, statistics, Control::PRECISE, || {}));
        record("vkCmdBeginQuery-queryPool-01922", &|it| {
            around(rig, it, pool, none, || rig.cmd_begin_query(it, pool, 1, none))
        });
        record("vkCmdEndQuery-None-01923", &|it| around(rig, it, pool, none, || rig.cmd_end_query(it, pool, 1)));
        record("vkEndCommandBuffer-commandBuffer-00061", &|it| rig.cmd_begin_query(it, pool, 0, none));
        record("vkCmdEndQuery-None-07007", &|it| {
            around(rig, it, pool, none, || rig.cmd_begin_rendering(it, &pass));
            rig.cmd_end_rendering(it)
        });
        record("vkCmdEndRendering-None-06999", &|it| {
            rig.cmd_begin_rendering(it, &pass);
            around(rig, it, pool, none, || rig.cmd_end_rendering(it))
        });
        record("vkCmdResetQueryPool-None-02841", &|it| {
            around(rig, it, pool, none, || rig.cmd_reset_query_pool(it, pool, 0, 2))
        });
        record("vkCmdCopyQueryPoolResults-None-07429", &|it| {
            around(rig, it, pool, none, || {
                rig.cmd_copy_query_pool_results(it, pool, 0, 1, buffer.handle, 0, 4, Default::default())
            })
        });
        rig.expect("vkCmdBeginQuery-queryType-00803", || rig.cmd_begin_query(rig.begin_on_family(1), pool, 0, none));
        rig.expect("vkCmdBeginQuery-queryType-00804", || {
            rig.cmd_begin_query(rig.begin_on_family(1), statistics, 0, none)
        });
    }
    rig.expect("vkCmdBeginQuery-None-00807", || rig.run(|it| (0..2).for_each(|_| around(rig, it, pool, none, || {}))));
}

#[test]
fn secondaries_that_do_not_expect_a_query() {
    let execute = |rig: &Rig, ids, pool, flags, counts: bool, record: &dyn Fn(vk::CommandBuffer)| {
        let inheritance = crate::support::passes::inherited_rendering(|it| it.color_attachment_count = 0)
            .occlusion_query_enable(counts);
        let secondary = rig.continuation(&inheritance, record);
        let pass = rendering(&[]).flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
        rig.expect_each(ids, || {
            rig.record(|it| {
                around(rig, it, pool, flags, || {
                    rig.in_rendering(it, &pass, || unsafe { rig.cmd_execute_commands(it, &[secondary]) })
                })
            })
        });
    };
    let rig = &Rig::new();
    let without = &Rig::with_features(|all| all.core.inherited_queries = vk::FALSE);
    let none = Control::empty();
    let not_inherited = "vkCmdExecuteCommands-commandBuffer-00101 vkCmdExecuteCommands-commandBuffer-00102";
    execute(without, not_inherited, without.occlusion_pool(1), none, false, &|_| {});
    execute(rig, "vkCmdExecuteCommands-commandBuffer-00103", rig.occlusion_pool(1), Control::PRECISE, true, &|_| {});
    execute(
        rig,
        "vkCmdExecuteCommands-commandBuffer-00104",
        rig.query_pool(QueryType::PIPELINE_STATISTICS, 1, Statistics::CLIPPING_PRIMITIVES),
        none,
        false,
        &|_| {},
    );
    execute(rig, "vkCmdExecuteCommands-pCommandBuffers-00105", rig.occlusion_pool(1), none, true, &|it| {
        around(rig, it, rig.occlusion_pool(1), none, || {})
    });
}
