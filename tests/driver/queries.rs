//! What occlusion and pipeline-statistics queries count.

use crate::support::passes::*;
use crate::support::{Rig, shader};
use ash::vk::{self, QueryControlFlags as Control, QueryPipelineStatisticFlags as Statistics};

fn results<T: Copy + Default, const COUNT: usize>(rig: &Rig, pool: vk::QueryPool) -> [T; COUNT] {
    let mut results = [T::default(); COUNT];
    unsafe { rig.get_query_pool_results(pool, 0, &mut results, vk::QueryResultFlags::TYPE_64) }.unwrap();
    results
}

fn cover(rig: &Rig, commands: vk::CommandBuffer, pipeline: vk::Pipeline, times: u32) {
    rig.bind_graphics(commands, pipeline);
    unsafe { rig.cmd_draw(commands, 3, times, 0, 0) };
}

fn counting(rig: &Rig, commands: vk::CommandBuffer, pool: vk::QueryPool, query: u32, record: impl FnOnce()) {
    unsafe { rig.cmd_begin_query(commands, pool, query, Control::empty()) };
    record();
    unsafe { rig.cmd_end_query(commands, pool, query) };
}

#[test]
fn occlusion_counts_only_the_draws_between_begin_and_end() {
    let rig = &Rig::new();
    let pool = rig.occlusion_pool(3);
    let pipeline = rig.graphics(|_| {});
    let target = rig.target(RGBA, 1);
    let info = rendering(&[target.cleared(color([0.0; 4]))]);
    rig.run(|it| {
        rig.in_rendering(it, &info, || {
            cover(rig, it, pipeline, 1);
            counting(rig, it, pool, 0, || cover(rig, it, pipeline, 2));
            cover(rig, it, pipeline, 1);
            counting(rig, it, pool, 1, || rig.clear_rect(it, vk::ImageAspectFlags::COLOR, color([0.0; 4]), AREA));
        });
        counting(rig, it, pool, 2, || {
            rig.in_rendering(it, &info, || cover(rig, it, pipeline, 1));
            rig.in_rendering(it, &info.render_area(rect([1, 1], [3, 1])), || cover(rig, it, pipeline, 1));
        });
    });
    assert_eq!(results::<u64, 3>(rig, pool), [32, 0, 19]);
}

#[test]
fn with_multiview_a_query_takes_a_place_for_each_view() {
    let rig = &Rig::new();
    let pool = rig.occlusion_pool(2);
    let stamps = rig.query_pool(vk::QueryType::TIMESTAMP, 2, Statistics::empty());
    let pipeline = rig.graphics(|it| it.rendering.view_mask = 0b101);
    let target = rig.target_with(RGBA, |it| it.array_layers = 3);
    rig.run(|it| {
        rig.in_rendering(it, &rendering(&[target.attachment()]).view_mask(0b101), || {
            counting(rig, it, pool, 0, || cover(rig, it, pipeline, 1));
            unsafe { rig.cmd_write_timestamp(it, vk::PipelineStageFlags::BOTTOM_OF_PIPE, stamps, 0) };
        });
    });
    assert_eq!(results::<u64, 2>(rig, pool), [32, 0]);
    assert!(results::<u64, 2>(rig, stamps).iter().all(|stamp| *stamp > 0));
}

#[test]
fn a_query_counts_the_draws_of_secondaries() {
    let rig = &Rig::new();
    let pool = rig.occlusion_pool(1);
    let pipeline = rig.graphics(|_| {});
    let secondary =
        rig.continuation(&inherited_rendering(|_| {}).occlusion_query_enable(true), |it| cover(rig, it, pipeline, 1));
    let info =
        rendering(&[rig.target(RGBA, 1).attachment()]).flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    rig.run(|it| {
        counting(rig, it, pool, 0, || {
            rig.in_rendering(it, &info, || unsafe { rig.cmd_execute_commands(it, &[secondary; 3]) })
        })
    });
    assert_eq!(results::<u64, 1>(rig, pool), [48]);
}

#[test]
fn statistics_come_in_the_order_of_their_bits() {
    let rig = &Rig::new();
    let wanted = Statistics::INPUT_ASSEMBLY_VERTICES
        | Statistics::INPUT_ASSEMBLY_PRIMITIVES
        | Statistics::VERTEX_SHADER_INVOCATIONS
        | Statistics::CLIPPING_INVOCATIONS
        | Statistics::FRAGMENT_SHADER_INVOCATIONS
        | Statistics::COMPUTE_SHADER_INVOCATIONS;
    let pool = rig.query_pool(vk::QueryType::PIPELINE_STATISTICS, 1, wanted);
    let pipeline = rig.graphics(|_| {});
    let kernel = rig.kernel_on(&shader("layout(local_size_x = 5) in;", "results[id] = id;"), &[&rig.buffer(256)]);
    let info = rendering(&[rig.target(RGBA, 1).attachment()]);
    rig.run(|it| {
        rig.bind_kernel(it, kernel, &[]);
        unsafe { rig.cmd_dispatch(it, 1, 1, 1) };
        counting(rig, it, pool, 0, || {
            rig.in_rendering(it, &info, || cover(rig, it, pipeline, 2));
            unsafe { rig.cmd_dispatch(it, 7, 1, 1) };
        });
    });
    assert_eq!(results::<[u64; 6], 1>(rig, pool), [[6, 2, 6, 2, 32, 35]]);
}

#[test]
fn waiting_gives_the_results_of_the_latest_submission() {
    let rig = &Rig::new();
    let pool = rig.occlusion_pool(1);
    let pipeline = rig.graphics(|_| {});
    let info = rendering(&[rig.target(RGBA, 1).attachment()]);
    let ballast = rig.buffer(16 << 20);
    for times in 1..4 {
        let commands = rig.record(|it| unsafe {
            rig.cmd_fill_buffer(it, ballast.handle, 0, vk::WHOLE_SIZE, times);
            rig.cmd_reset_query_pool(it, pool, 0, 1);
            rig.in_rendering(it, &info, || counting(rig, it, pool, 0, || cover(rig, it, pipeline, times)));
        });
        rig.submit(commands).unwrap();
        let mut samples = [0u32];
        unsafe { rig.get_query_pool_results(pool, 0, &mut samples, vk::QueryResultFlags::WAIT) }.unwrap();
        assert_eq!(samples, [16 * times]);
    }
}
