//! Transfers, and the barriers and events between them.

use super::*;
use crate::support::image_info;
use crate::support::passes::RGBA;
use ash::vk::ImageLayout as Layout;

/// Fills a buffer, lets `between` record something, and reads the buffer.
fn fill_and_read(rig: &Rig, between: impl FnOnce(CommandBuffer, &Buffer)) {
    let buffer = rig.buffer(256);
    rig.run(|commands| {
        rig.fill_all(commands, &buffer);
        between(commands, &buffer);
        rig.read_all(commands, &buffer);
    });
}

#[test]
fn nothing_is_said_unless_it_is_asked_for() {
    fill_and_read(&Rig::new(), |_, _| {});
}

#[test]
fn each_mask_of_a_barrier_counts() {
    let weak = [
        [NOTHING, TRANSFER_READ],
        [Side(Stage::TRANSFER, Access::NONE), TRANSFER_READ],
        [Side(Stage::COPY, Access::TRANSFER_WRITE), TRANSFER_READ],
        [Side(Stage::BOTTOM_OF_PIPE, Access::MEMORY_WRITE), TRANSFER_READ],
        [TRANSFER_WRITE, SHADER_READ],
        [TRANSFER_WRITE, TRANSFER_WRITE],
        [TRANSFER_WRITE, Side(Stage::TOP_OF_PIPE, Access::MEMORY_READ)],
    ];
    checked(|| {
        for weak in weak {
            twins(READ_AFTER_WRITE, |rig, is_faulty| {
                let [source, target] = if is_faulty { weak } else { [TRANSFER_WRITE, TRANSFER_READ] };
                fill_and_read(rig, |commands, _| rig.barrier(commands, source, target));
            });
        }
    });
}

#[test]
fn a_barrier_on_a_buffer_covers_only_its_range() {
    checked(|| {
        let message = twins(READ_AFTER_WRITE, |rig, is_faulty| {
            fill_and_read(rig, |commands, buffer| {
                let barrier = on_buffer(buffer, TRANSFER_WRITE, TRANSFER_READ);
                rig.barrier_on_buffer(commands, barrier.size(if is_faulty { 192 } else { 256 }));
            });
        });
        assert!(message.text.contains("reads bytes 192..256 of") && message.text.contains("covers only bytes 0..192"));
    });
}

#[test]
fn barriers_chain_through_a_stage_that_they_share() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            fill_and_read(rig, |commands, buffer| {
                rig.barrier_on_buffer(commands, on_buffer(buffer, TRANSFER_WRITE, Side(SHADER_READ.0, Access::NONE)));
                let link = if is_faulty { Stage::VERTEX_SHADER } else { Stage::COMPUTE_SHADER };
                rig.barrier(commands, Side(link, Access::NONE), TRANSFER_READ);
            });
        });
    });
}

#[test]
fn a_write_after_a_read_needs_only_the_order() {
    checked(|| {
        twins(WRITE_AFTER_READ, |rig, is_faulty| {
            let buffer = rig.buffer(64);
            rig.run(|commands| {
                rig.read_all(commands, &buffer);
                let source =
                    if is_faulty { vk::PipelineStageFlags::TOP_OF_PIPE } else { vk::PipelineStageFlags::TRANSFER };
                let target = vk::PipelineStageFlags::TRANSFER;
                unsafe { rig.cmd_pipeline_barrier(commands, source, target, Default::default(), &[], &[], &[]) };
                rig.fill_all(commands, &buffer);
            });
        });
    });
}

#[test]
fn a_write_after_a_write_needs_a_memory_dependency() {
    let cases = [
        (WRITE_AFTER_WRITE, [Side(Stage::TRANSFER, Access::NONE), TRANSFER_WRITE]),
        ("MOFETTE-hazard-write-not-visible", [TRANSFER_WRITE, TRANSFER_READ]),
    ];
    checked(|| {
        for (id, weak) in cases {
            twins(id, |rig, is_faulty| {
                let buffer = rig.buffer(64);
                let [source, target] = if is_faulty { weak } else { [TRANSFER_WRITE; 2] };
                rig.run(|commands| {
                    rig.fill_all(commands, &buffer);
                    rig.barrier(commands, source, target);
                    rig.fill_all(commands, &buffer);
                });
            });
        }
    });
}

#[test]
fn an_event_orders_only_what_came_before_it_was_set() {
    checked(|| {
        for is_newer in [false, true] {
            twins(READ_AFTER_WRITE, |rig, is_faulty| {
                let buffer = rig.buffer(64);
                let events = [rig.event()];
                let barriers = [sided!(vk::MemoryBarrier2::default(), TRANSFER_WRITE, TRANSFER_READ)];
                let infos = [vk::DependencyInfo::default().memory_barriers(&barriers)];
                let stage = vk::PipelineStageFlags::TRANSFER;
                let older = vk::MemoryBarrier::default()
                    .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
                    .dst_access_mask(vk::AccessFlags::TRANSFER_READ);
                rig.run(|commands| unsafe {
                    (!is_faulty).then(|| rig.fill_all(commands, &buffer));
                    match is_newer {
                        true => rig.cmd_set_event2(commands, events[0], &infos[0]),
                        false => rig.cmd_set_event(commands, events[0], stage),
                    }
                    is_faulty.then(|| rig.fill_all(commands, &buffer));
                    match is_newer {
                        true => rig.cmd_wait_events2(commands, &events, &infos),
                        false => rig.cmd_wait_events(commands, &events, stage, stage, &[older], &[], &[]),
                    }
                    rig.read_all(commands, &buffer);
                });
            });
        }
    });
}

#[test]
fn secondary_command_buffers_are_in_their_places() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let buffer = rig.buffer(64);
            let secondary = |record: &dyn Fn(CommandBuffer)| rig.record_secondary(Default::default(), record);
            let mut parts =
                vec![secondary(&|it| rig.fill_all(it, &buffer)), secondary(&|it| rig.read_all(it, &buffer))];
            parts
                .insert(if is_faulty { 0 } else { 1 }, secondary(&|it| rig.barrier(it, TRANSFER_WRITE, TRANSFER_READ)));
            rig.run(|commands| unsafe { rig.cmd_execute_commands(commands, &parts) });
        });
    });
}

#[test]
fn a_transition_reads_and_writes() {
    let transition = |rig: &Rig, source: Side, target: Side| {
        let image = rig.image(RGBA, [4, 4], Default::default());
        rig.run(|commands| {
            rig.clear_all(commands, &image);
            rig.barrier_on_image(commands, sided!(image.barrier(Layout::UNDEFINED, Layout::GENERAL), source, target));
            rig.read_color(commands, &image);
        });
    };
    checked(|| {
        twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
            transition(rig, if is_faulty { NOTHING } else { TRANSFER_WRITE }, TRANSFER_READ);
        });
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            transition(rig, TRANSFER_WRITE, if is_faulty { SHADER_READ } else { TRANSFER_READ });
        });
    });
}

#[test]
fn levels_and_rectangles_of_an_image_are_apart() {
    checked(|| {
        for [level, x] in [[0, 2], [1, 0]] {
            let message = twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
                let image = rig.image_with(&image_info(RGBA, [4, 4], Default::default()).mip_levels(2));
                let source = rig.buffer(64).handle;
                let patch = |level, x| {
                    let whole = image.buffer_copy(vk::ImageAspectFlags::COLOR, level);
                    let size = vk::Extent3D { width: 2, height: 2, depth: 1 };
                    [whole.image_offset(vk::Offset3D { x, y: 0, z: 0 }).image_extent(size)]
                };
                rig.run(|commands| {
                    for regions in [patch(0, 0), if is_faulty { patch(0, 1) } else { patch(level as u32, x) }] {
                        unsafe {
                            rig.cmd_copy_buffer_to_image(commands, source, image.handle, Layout::GENERAL, &regions)
                        };
                    }
                });
            });
            assert!(message.text.contains("texels [1, 0]..[2, 2] in COLOR, level 0, layers 0..1"), "{}", message.text);
        }
    });
}

#[test]
fn the_bytes_between_the_rows_of_a_copy_are_free() {
    checked(|| {
        twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
            let image = rig.image(RGBA, [4, 4], Default::default());
            let target = rig.buffer(256).handle;
            let wide = image.buffer_copy(vk::ImageAspectFlags::COLOR, 0).buffer_row_length(8);
            rig.run(|commands| {
                for offset in [0, if is_faulty { 12 } else { 16 }] {
                    let regions = [wide.buffer_offset(offset)];
                    unsafe { rig.cmd_copy_image_to_buffer(commands, image.handle, Layout::GENERAL, target, &regions) };
                }
            });
        });
    });
}

#[test]
fn query_results_are_written_by_a_copy() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let pool = rig.occlusion_pool(2);
            let buffer = rig.buffer(16);
            rig.run(|commands| {
                let flags = vk::QueryResultFlags::PARTIAL;
                unsafe { rig.cmd_copy_query_pool_results(commands, pool, 0, 2, buffer.handle, 0, 8, flags) };
                (!is_faulty).then(|| rig.barrier(commands, Side(Stage::COPY, Access::TRANSFER_WRITE), TRANSFER_READ));
                rig.read_all(commands, &buffer);
            });
        });
    });
}

#[test]
fn the_host_may_reset_only_queries_whose_work_it_has_waited_for() {
    checked(|| {
        twins("vkResetQueryPool-firstQuery-02741", |rig, is_faulty| {
            let pool = rig.query_pool(vk::QueryType::TIMESTAMP, 4, Default::default());
            let stamp = |it| unsafe { rig.cmd_write_timestamp2(it, Stage::ALL_COMMANDS, pool, 1) };
            rig.submit(rig.record(stamp)).unwrap();
            unsafe { rig.reset_query_pool(pool, if is_faulty { 1 } else { 2 }, 2) };
            rig.wait_idle();
            unsafe { rig.reset_query_pool(pool, 0, 4) };
        });
    });
}
