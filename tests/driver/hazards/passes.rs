//! Attachments, subpass dependencies, and the orders that rendering has by itself.

use super::*;
use crate::support::in_general;
use crate::support::passes::{
    AREA, DEPTH_STENCIL, Pass, RGBA, Subpass, Target, color, dependency, depth_stencil, general, rect, rendering,
};
use ash::vk::{DescriptorType as Type, ImageAspectFlags as Aspects, ImageLayout as Layout, SUBPASS_EXTERNAL};

const FEEDBACK_LOOP: &str = "MOFETTE-hazard-feedback-loop";

fn clear_by_pass(rig: &Rig, commands: CommandBuffer, target: &Target, area: vk::Rect2D) {
    rig.in_rendering(commands, &rendering(&[target.cleared(color([1.0; 4]))]).render_area(area), || {});
}

/// A pipeline whose fragment shader reads an image through binding 0, bound with its set.
fn bind_reader(rig: &Rig, commands: CommandBuffer, kind: Type, source: &Target, subpass: (vk::RenderPass, u32)) {
    let set_layout =
        rig.plain_set_layout(&[crate::support::binding(0, kind, 1).stage_flags(vk::ShaderStageFlags::FRAGMENT)]);
    let layout = rig.pipeline_layout(&[set_layout], 16);
    let set = rig.descriptor_set(set_layout);
    rig.write_image(set, 0, kind, in_general(source.view, rig.sampler(vk::Filter::NEAREST)));
    let [declaration, read] = match kind {
        Type::INPUT_ATTACHMENT => ["input_attachment_index = 0) uniform subpassInput", "subpassLoad(source)"],
        _ => ["set = 0) uniform sampler2D", "texelFetch(source, ivec2(0), 0)"],
    };
    let pipeline = rig.graphics(|all| {
        all.fragment = format!(
            "layout(binding = 0, {declaration} source; layout(location = 0) out vec4 color;
            void main() {{ color = {read}; }}"
        );
        all.layout = layout;
        (all.render_pass, all.subpass) = subpass;
    });
    rig.bind_graphics(commands, pipeline);
    unsafe { rig.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]) };
}

fn draw(rig: &Rig, commands: CommandBuffer) {
    unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) };
}

#[test]
fn draws_of_one_pass_are_in_order_and_two_passes_are_not() {
    checked(|| {
        twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
            let canvas = rig.canvas(RGBA, vk::Format::UNDEFINED);
            let pipeline = rig.graphics(|all| all.blends[0].blend_enable = vk::TRUE);
            rig.run(|commands| {
                rig.bind_graphics(commands, pipeline);
                for _ in 0..2 {
                    rig.paint(commands, &canvas, || {
                        draw(rig, commands);
                        rig.clear_rect(commands, Aspects::COLOR, color([0.0; 4]), AREA);
                        draw(rig, commands);
                    });
                    (!is_faulty).then(|| rig.barrier(commands, COLOR_WRITE, COLOR_WRITE));
                }
            });
        });
    });
}

#[test]
fn render_areas_are_apart() {
    checked(|| {
        twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
            let target = rig.target(RGBA, 1);
            rig.run(|commands| {
                clear_by_pass(rig, commands, &target, rect([0, 0], [2, 4]));
                clear_by_pass(rig, commands, &target, rect([if is_faulty { 1 } else { 2 }, 0], [2, 4]));
            });
        });
    });
}

#[test]
fn a_resumed_instance_goes_on_with_the_suspended_one() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let target = rig.target(RGBA, 1);
            rig.run(|commands| {
                for flags in [vk::RenderingFlags::SUSPENDING, vk::RenderingFlags::RESUMING] {
                    let info =
                        rendering(&[target.attachment()]).flags(if is_faulty { Default::default() } else { flags });
                    rig.in_rendering(commands, &info, || {
                        rig.clear_rect(commands, Aspects::COLOR, color([0.0; 4]), AREA)
                    });
                }
            });
        });
    });
}

#[test]
fn depth_is_stored_late_and_cleared_early() {
    let write = |stage| Side(stage, Access::DEPTH_STENCIL_ATTACHMENT_WRITE);
    let [early, late] = [Stage::EARLY_FRAGMENT_TESTS, Stage::LATE_FRAGMENT_TESTS].map(write);
    checked(|| {
        for weak in [[early, early], [late, late]] {
            twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
                let depth = rig.target(DEPTH_STENCIL, 1).cleared(depth_stencil(1.0, 0));
                let [source, target] = if is_faulty { weak } else { [late, early] };
                rig.run(|commands| {
                    rig.in_rendering(commands, &rendering(&[]).depth_attachment(&depth), || {});
                    rig.barrier(commands, source, target);
                    rig.in_rendering(commands, &rendering(&[]).depth_attachment(&depth), || {});
                });
            });
        }
    });
}

#[test]
fn a_store_writes_unless_its_operation_is_none() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let target = rig.target(RGBA, 1);
            let store = if is_faulty { vk::AttachmentStoreOp::STORE } else { vk::AttachmentStoreOp::NONE };
            rig.run(|commands| {
                rig.in_rendering(commands, &rendering(&[target.attachment().store_op(store)]), || {});
                rig.read_color(commands, &target.image);
            });
        });
    });
}

#[test]
fn a_resolve_of_depth_writes_as_colour_does() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let single = rig.target(DEPTH_STENCIL, 1);
            let depth = rig.target(DEPTH_STENCIL, 4).resolved(vk::ResolveModeFlags::SAMPLE_ZERO, &single);
            rig.run(|commands| {
                rig.in_rendering(commands, &rendering(&[]).depth_attachment(&depth), || {});
                let of_depth = Side(Stage::LATE_FRAGMENT_TESTS, Access::DEPTH_STENCIL_ATTACHMENT_WRITE);
                rig.barrier(commands, if is_faulty { of_depth } else { COLOR_WRITE }, TRANSFER_READ);
                rig.read_level(commands, &single.image, Aspects::DEPTH, 0);
            });
        });
    });
}

#[test]
fn a_dependency_on_one_subpass_says_nothing_of_another() {
    checked(|| {
        let message = twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let targets = [(); 3].map(|()| rig.target(RGBA, 1));
            let pass = Pass::of(&[(RGBA, 1); 3]).with(|pass| {
                let reader = Subpass { inputs: vec![general(0)], ..Subpass::to(&[2]) };
                pass.subpasses = vec![Subpass::to(&[0]), Subpass { preserved: vec![0], ..Subpass::to(&[1]) }, reader];
                pass.dependencies = vec![dependency(is_faulty.into(), 2)];
            });
            let info = rig.begin_info(&pass, &targets);
            rig.run(|commands| {
                rig.in_pass(commands, &info, || {
                    rig.clear_rect(commands, Aspects::COLOR, color([1.0; 4]), AREA);
                    (0..2).for_each(|_| unsafe { rig.cmd_next_subpass(commands, vk::SubpassContents::INLINE) });
                    bind_reader(rig, commands, Type::INPUT_ATTACHMENT, &targets[0], (info.render_pass, 2));
                    draw(rig, commands);
                });
            });
        });
        assert!(message.text.contains("Put a subpass dependency between them"), "{}", message.text);
    });
}

#[test]
fn the_implicit_dependencies_wait_for_nothing_and_hold_back_nothing() {
    let transfer = vk::PipelineStageFlags::TRANSFER;
    let before = dependency(SUBPASS_EXTERNAL, 0)
        .src_stage_mask(transfer)
        .src_access_mask(vk::AccessFlags::NONE)
        .dst_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .dst_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE);
    let after =
        dependency(0, SUBPASS_EXTERNAL).dst_stage_mask(transfer).dst_access_mask(vk::AccessFlags::TRANSFER_READ);
    checked(|| {
        for (id, kept) in [(WRITE_AFTER_READ, after), (READ_AFTER_WRITE, before)] {
            twins(id, |rig, is_faulty| {
                let target = rig.target(RGBA, 1);
                let pass = Pass::plain().with(|pass| {
                    pass.attachments[0].load_op = vk::AttachmentLoadOp::DONT_CARE;
                    pass.subpasses[0].colors[0].layout = Layout::COLOR_ATTACHMENT_OPTIMAL;
                    pass.dependencies = if is_faulty { vec![kept] } else { vec![before, after] };
                });
                let info = rig.begin_info(&pass, &[target]);
                rig.run(|commands| {
                    rig.read_color(commands, &target.image);
                    rig.in_pass(commands, &info, || {});
                    rig.read_color(commands, &target.image);
                });
            });
        }
    });
}

#[test]
fn sampling_the_attachment_that_is_drawn_to() {
    checked(|| {
        twins(FEEDBACK_LOOP, |rig, is_faulty| {
            let targets = [(); 2].map(|()| rig.target_with(RGBA, |info| info.usage |= vk::ImageUsageFlags::SAMPLED));
            rig.run(|commands| {
                let source = &targets[usize::from(!is_faulty)];
                bind_reader(rig, commands, Type::COMBINED_IMAGE_SAMPLER, source, Default::default());
                rig.in_rendering(commands, &rendering(&[targets[0].attachment()]), || draw(rig, commands));
            });
        });
    });
}

#[test]
fn an_input_attachment_that_the_subpass_has_written_needs_a_barrier() {
    checked(|| {
        twins(FEEDBACK_LOOP, |rig, is_faulty| {
            let target = rig.target(RGBA, 1);
            let pass = Pass::plain().with(|pass| {
                pass.subpasses[0].inputs = vec![general(0)];
                pass.dependencies = vec![dependency(0, 0)];
            });
            let info = rig.begin_info(&pass, &[target]);
            let input = Side(Stage::FRAGMENT_SHADER, Access::INPUT_ATTACHMENT_READ);
            let barriers = [sided!(vk::MemoryBarrier2::default(), COLOR_WRITE, input)];
            let by_region = vk::DependencyInfo::default().dependency_flags(vk::DependencyFlags::BY_REGION);
            rig.run(|commands| {
                bind_reader(rig, commands, Type::INPUT_ATTACHMENT, &target, (info.render_pass, 0));
                rig.in_pass(commands, &info, || {
                    draw(rig, commands);
                    if !is_faulty {
                        unsafe { rig.cmd_pipeline_barrier2(commands, &by_region.memory_barriers(&barriers)) };
                    }
                    draw(rig, commands);
                });
            });
        });
    });
}
