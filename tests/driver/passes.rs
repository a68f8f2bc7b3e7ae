//! What render passes do to pixels and layouts.

use crate::support::passes::*;
use crate::support::{Rig, isolated};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, Format as F, ImageAspectFlags as Aspects};
use ash::vk::{ImageLayout as Layout, RenderingFlags as Flags, ResolveModeFlags as Mode, SubpassContents as Contents};

const RED: [u8; 4] = [255, 0, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const OLD: [u8; 4] = [1, 2, 3, 4];
const POISON: [u8; 4] = [0xcd; 4];
const MIDDLE: vk::Rect2D = rect([1, 1], [2, 2]);

fn value(pixel: [u8; 4]) -> vk::ClearValue {
    color(pixel.map(|byte| f32::from(byte) / 255.0))
}

/// A layer with `inside` in [`MIDDLE`].
fn framed<T: Copy>(inside: T, outside: T) -> Vec<T> {
    (0..16).map(|at| if [5, 6, 9, 10].contains(&at) { inside } else { outside }).collect()
}

fn used_target(rig: &Rig, layers: u32) -> Target {
    let target = rig.target_with(RGBA, |info| info.array_layers = layers);
    rig.upload(&target.image, &vec![OLD; 16 * layers as usize]);
    target
}

fn pixels(rig: &Rig, target: &Target) -> Vec<[u8; 4]> {
    rig.download(&target.image)
}

fn cleared(mut pass: Pass) -> Pass {
    pass.attachments.iter_mut().for_each(|it| {
        it.load_op = Load::CLEAR;
        it.stencil_load_op = Load::CLEAR;
    });
    pass
}

fn draw(rig: &Rig, commands: vk::CommandBuffer, pipeline: vk::Pipeline) {
    rig.bind_graphics(commands, pipeline);
    unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) };
}

fn shading(declarations: &str, body: &str) -> String {
    format!(
        "#extension GL_EXT_multiview : enable
        {declarations}
        layout(location = 0) out vec4 color;
        void main() {{ {body} }}"
    )
}

#[test]
fn clears_keep_to_the_render_area_in_every_form() {
    let rig = &Rig::new();
    let pass = cleared(Pass::plain());
    let values = vec![value(RED)].leak();
    let targets = [(); 4].map(|()| used_target(rig, 1));
    let newer = rig.begin_info(&pass, &targets[..1]).render_area(MIDDLE).clear_values(values);
    let older = newer.render_pass(rig.older_render_pass(&pass, &[], |_| {}).unwrap());
    let imageless =
        unsafe { rig.create_framebuffer(&imageless_info(newer.render_pass, &[promise(RGBA)]), None) }.unwrap();
    rig.run(|commands| {
        rig.in_pass(commands, &newer, || {});
        rig.in_pass(commands, &older.framebuffer(rig.framebuffer(newer.render_pass, &targets[1..2])), || {});
        rig.in_pass(commands, &with_views(newer.framebuffer(imageless), &[targets[2].view]), || {});
        rig.in_rendering(commands, &rendering(&[targets[3].cleared(value(RED))]).render_area(MIDDLE), || {});
    });
    targets.iter().for_each(|target| assert_eq!(pixels(rig, target), framed(RED, OLD)));
    assert_eq!(unsafe { rig.get_render_area_granularity(newer.render_pass) }, vk::Extent2D { width: 1, height: 1 });
}

#[test]
fn depth_and_stencil_load_and_clear_separately() {
    let rig = &Rig::new();
    let target = rig.target(DEPTH_STENCIL, 1);
    let first = target.cleared(depth_stencil(0.25, 7));
    let second = target.cleared(depth_stencil(0.75, 0x1_09));
    rig.run(|commands| {
        rig.in_rendering(commands, &rendering(&[]).depth_attachment(&first).stencil_attachment(&first), || {
            rig.clear_rect(commands, Aspects::DEPTH, depth_stencil(0.5, 1), MIDDLE);
        });
        rig.in_rendering(commands, &rendering(&[]).stencil_attachment(&second).render_area(MIDDLE), || {
            rig.clear_rect(commands, Aspects::DEPTH, depth_stencil(1.0, 1), MIDDLE);
        });
    });
    assert_eq!(rig.download_level::<f32>(&target.image, Aspects::DEPTH, 0), framed(0.5, 0.25));
    assert_eq!(rig.download_level::<u8>(&target.image, Aspects::STENCIL, 0), framed(9, 7));
}

#[test]
fn clears_reach_the_layers_that_they_name() {
    let rig = &Rig::new();
    let target = used_target(rig, 3);
    let attachment = vk::ClearAttachment::default().aspect_mask(Aspects::COLOR).clear_value(value(BLUE));
    let second = vk::ClearRect { rect: MIDDLE, base_array_layer: 1, layer_count: 1 };
    rig.run(|commands| {
        let info = rendering(&[target.cleared(value(RED))]).layer_count(2);
        rig.in_rendering(commands, &info, || unsafe { rig.cmd_clear_attachments(commands, &[attachment], &[second]) });
    });
    assert_eq!(pixels(rig, &target), [vec![RED; 16], framed(BLUE, RED), vec![OLD; 16]].concat());
}

#[test]
fn each_view_is_loaded_by_the_first_subpass_that_has_it() {
    let rig = &Rig::new();
    let target = used_target(rig, 4);
    let values = [value(RED)];
    let subpasses = [0b0001, 0b1001].map(|view_mask| Subpass { view_mask, ..Subpass::to(&[0]) });
    let info = rig.begin_info(&cleared(Pass::plain()).with(|pass| pass.subpasses = subpasses.to_vec()), &[target]);
    rig.run(|commands| {
        rig.in_pass(commands, &info.clear_values(&values), || {
            rig.clear_rect(commands, Aspects::COLOR, value(BLUE), MIDDLE);
            unsafe { rig.cmd_next_subpass(commands, Contents::INLINE) };
        });
    });
    assert_eq!(pixels(rig, &target), [framed(BLUE, RED), vec![OLD; 32], vec![RED; 16]].concat());
}

#[test]
fn a_draw_reaches_each_view() {
    let rig = &Rig::new();
    let target = used_target(rig, 3);
    let pipeline = rig.graphics(|it| {
        it.rendering.view_mask = 0b101;
        it.fragment = shading("", "color = vec4(gl_ViewIndex) / 255;");
    });
    rig.run(|commands| {
        rig.in_rendering(commands, &rendering(&[target.attachment()]).view_mask(0b101), || {
            draw(rig, commands, pipeline)
        })
    });
    assert_eq!(pixels(rig, &target), [[[0; 4]; 16], [OLD; 16], [[2; 4]; 16]].concat());
}

/// A pipeline that adds 10 to input attachment 0 and writes depth, and a way to bind `source` as that input.
fn adding(rig: &Rig, render_pass: vk::RenderPass, subpass: u32, source: &Target) -> impl Fn(vk::CommandBuffer) {
    let kind = vk::DescriptorType::INPUT_ATTACHMENT;
    let binding = [crate::support::binding(0, kind, 1).stage_flags(vk::ShaderStageFlags::FRAGMENT)];
    let set_layout = unsafe {
        rig.create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&binding), None)
    }
    .unwrap();
    let set = rig.descriptor_set(set_layout);
    let layout = rig.pipeline_layout(&[set_layout], 0);
    rig.write_image(
        set,
        0,
        kind,
        vk::DescriptorImageInfo::default().image_view(source.view).image_layout(Layout::GENERAL),
    );
    let fragment = shading(
        "layout(input_attachment_index = 0, binding = 0) uniform subpassInput source;",
        "color = subpassLoad(source) + 10.0 / 255;",
    );
    let pipeline = rig.graphics(|it| {
        it.render_pass = render_pass;
        it.subpass = subpass;
        it.layout = layout;
        it.fragment = fragment;
        it.depth_stencil =
            it.depth_stencil.depth_test_enable(true).depth_write_enable(true).depth_compare_op(vk::CompareOp::ALWAYS);
    });
    move |commands| {
        unsafe { rig.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]) };
        draw(rig, commands, pipeline);
    }
}

#[test]
fn a_subpass_reads_what_an_earlier_one_wrote() {
    let rig = &Rig::new();
    let targets = [used_target(rig, 1), used_target(rig, 1)];
    let pass = Pass::of(&[(RGBA, 1); 2]).with(|pass| {
        pass.subpasses.push(Subpass { inputs: vec![general(0)], ..Subpass::to(&[1]) });
        pass.dependencies.push(dependency(0, 1));
    });
    let info = rig.begin_info(&pass, &targets);
    let add = adding(rig, info.render_pass, 1, &targets[0]);
    rig.run(|commands| {
        rig.in_pass(commands, &info, || {
            rig.clear_rect(commands, Aspects::COLOR, value([100; 4]), MIDDLE);
            unsafe { rig.cmd_next_subpass(commands, Contents::INLINE) };
            add(commands);
        });
    });
    assert_eq!(pixels(rig, &targets[1]), framed([110; 4], [11, 12, 13, 14]));
}

#[test]
fn a_shader_reads_depth_from_before_its_own_fragment() {
    let rig = &Rig::new();
    let targets = [used_target(rig, 1), rig.target(F::D32_SFLOAT, 1)];
    let depth = general(1).aspect_mask(Aspects::DEPTH);
    rig.upload(&targets[1].image, &[0.2f32; 16]);
    let pass = Pass::of(&[(RGBA, 1), (F::D32_SFLOAT, 1)]).with(|pass| {
        pass.subpasses[0].inputs = vec![depth];
        pass.subpasses[0].depth = Some(depth);
    });
    let info = rig.begin_info(&pass, &targets);
    let add = adding(rig, info.render_pass, 0, &targets[1]);
    rig.run(|commands| rig.in_pass(commands, &info, || add(commands)));
    assert!(pixels(rig, &targets[0]).iter().all(|pixel| pixel[0] == 51 + 10));
    assert_eq!(rig.download::<f32>(&targets[1].image), [0.5; 16]);
}

#[test]
fn reading_stencil_needs_only_the_usage_of_stencil() {
    let rig = &Rig::new();
    let tested = vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT;
    let both = tested | vk::ImageUsageFlags::INPUT_ATTACHMENT;
    let target = rig.target_with(DEPTH_STENCIL, |info| {
        *info = info.usage(tested).push_next(kept(vk::ImageStencilUsageCreateInfo::default().stencil_usage(both)));
    });
    let reading = Subpass { inputs: vec![general(0).aspect_mask(Aspects::STENCIL)], ..Subpass::default() };
    let pass = Pass::of(&[(DEPTH_STENCIL, 1)]).with(|pass| pass.subpasses = vec![reading]);
    rig.framebuffer(rig.render_pass(&pass), &[target]);
    rig.assert_no_errors();
}

#[test]
fn a_barrier_orders_the_draws_of_one_subpass() {
    let rig = &Rig::new();
    let target = used_target(rig, 1);
    let own = dependency(0, 0);
    let pass = Pass::plain().with(|pass| {
        pass.subpasses[0].inputs = vec![general(0)];
        pass.dependencies = vec![own];
    });
    let info = rig.begin_info(&pass, &[target]);
    let add = adding(rig, info.render_pass, 0, &target);
    let memory =
        [vk::MemoryBarrier::default().src_access_mask(own.src_access_mask).dst_access_mask(own.dst_access_mask)];
    rig.run(|commands| {
        rig.in_pass(commands, &info, || {
            for _ in 0..3 {
                add(commands);
                unsafe {
                    rig.cmd_pipeline_barrier(
                        commands,
                        own.src_stage_mask,
                        own.dst_stage_mask,
                        own.dependency_flags,
                        &memory,
                        &[],
                        &[],
                    )
                };
            }
        });
    });
    assert_eq!(pixels(rig, &target), [[31, 32, 33, 34]; 16]);
}

#[test]
fn samples_are_resolved_by_each_mode() {
    let rig = &Rig::new();
    let samples = [rig.target(RGBA, 4), rig.target(DEPTH_STENCIL, 4)];
    // Sample n gets the colour 40 * n, the depth in the table, and the stencil 9 unless it is sample 0.
    let body = "color = vec4(40 * gl_SampleID) / 255;
        gl_FragDepth = float[](0.5, 0.125, 0.875, 0.25)[gl_SampleID];
        if (gl_SampleID == 0) discard;";
    let pipeline = rig.graphics(|it| {
        let replace = vk::StencilOpState::default()
            .compare_op(vk::CompareOp::ALWAYS)
            .pass_op(vk::StencilOp::REPLACE)
            .write_mask(0xff)
            .reference(9);
        it.depth_stencil =
            it.depth_stencil.depth_test_enable(true).depth_write_enable(true).depth_compare_op(vk::CompareOp::ALWAYS);
        it.depth_stencil = it.depth_stencil.stencil_test_enable(true).front(replace).back(replace);
        it.rendering = it.rendering.depth_attachment_format(DEPTH_STENCIL).stencil_attachment_format(DEPTH_STENCIL);
        it.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_4;
        it.fragment = shading("", body);
    });
    let both = samples[1].cleared(depth_stencil(0.5, 3));
    let info = rendering(&[samples[0].cleared(value([0; 4]))]).depth_attachment(&both).stencil_attachment(&both);
    rig.run(|commands| rig.in_rendering(commands, &info, || draw(rig, commands, pipeline)));

    let cases = [
        ([Mode::SAMPLE_ZERO, Mode::MAX], 0.5, 9),
        ([Mode::MIN; 2], 0.125, 3),
        ([Mode::MAX, Mode::SAMPLE_ZERO], 0.875, 3),
        ([Mode::AVERAGE, Mode::NONE], 0.4375, 0),
    ];
    for (modes, depth, stencil) in cases {
        let flat = [used_target(rig, 1), rig.target(DEPTH_STENCIL, 1)];
        let pass = Pass::of(&[(RGBA, 4), (DEPTH_STENCIL, 4), (RGBA, 1), (DEPTH_STENCIL, 1)]).with(|pass| {
            let subpass = &mut pass.subpasses[0];
            subpass.resolves = vec![general(2)];
            subpass.depth = Some(general(1));
            subpass.depth_resolve = Some((general(3), modes));
        });
        let info = rig.begin_info(&pass, &[samples, flat].concat()).render_area(MIDDLE);
        let zero = flat[1].cleared(depth_stencil(0.0, 0));
        rig.run(|commands| {
            rig.in_rendering(commands, &rendering(&[]).depth_attachment(&zero).stencil_attachment(&zero), || {});
            rig.in_pass(commands, &info, || {});
        });
        assert_eq!(pixels(rig, &flat[0]), framed([60; 4], OLD));
        assert_eq!(rig.download_level::<f32>(&flat[1].image, Aspects::DEPTH, 0), framed(depth, 0.0));
        assert_eq!(rig.download_level::<u8>(&flat[1].image, Aspects::STENCIL, 0), framed(stencil, 0));
    }
}

#[test]
fn a_suspended_pass_goes_on_in_the_next_command_buffer() {
    let rig = &Rig::new();
    let samples = rig.target(RGBA, 4);
    let flat = used_target(rig, 1);
    let info = rendering(&[samples.resolved(Mode::AVERAGE, &flat).load_op(Load::CLEAR).clear_value(value(RED))]);
    let inherited = inherited_rendering(|it| {
        it.flags = Flags::SUSPENDING;
        it.rasterization_samples = vk::SampleCountFlags::TYPE_4;
    });
    let secondary =
        rig.continuation(&inherited, |commands| rig.clear_rect(commands, Aspects::COLOR, value(BLUE), MIDDLE));
    let first = rig.record(|commands| {
        let info = info.flags(Flags::SUSPENDING | Flags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
        rig.in_rendering(commands, &info, || unsafe { rig.cmd_execute_commands(commands, &[secondary]) });
    });
    let resumes = rig.record_secondary(Default::default(), |commands| {
        rig.in_rendering(commands, &info.flags(Flags::RESUMING), || {})
    });
    let second = rig.record(|commands| unsafe { rig.cmd_execute_commands(commands, &[resumes]) });
    rig.submit_with(rig.queue, &[], &[first, second], &[], vk::Fence::null()).unwrap();
    rig.wait_idle();
    assert_eq!(pixels(rig, &flat), framed(BLUE, RED));
}

#[test]
fn attachments_end_in_their_final_layouts_even_if_unused() {
    let rig = &Rig::new();
    let targets = [rig.target(RGBA, 1), rig.target(F::R8_UNORM, 1)];
    let mut pass = Pass::of(&[(RGBA, 1), (F::R8_UNORM, 1)]);
    pass.attachments.iter_mut().for_each(|it| it.final_layout = Layout::TRANSFER_SRC_OPTIMAL);
    let info = rig.begin_info(&pass, &targets);
    rig.run(|commands| rig.in_pass(commands, &info, || {}));
    for target in targets {
        let barrier = target.image.barrier(Layout::GENERAL, Layout::TRANSFER_DST_OPTIMAL);
        let message = rig.expect("VkImageMemoryBarrier-oldLayout-01197", || {
            rig.run(|commands| rig.image_barrier(commands, barrier))
        });
        assert!(message.text.contains("is in TRANSFER_SRC_OPTIMAL"), "{}", message.text);
    }
}

#[test]
fn poison_fills_what_a_pass_does_not_care_for() {
    isolated(&[("MOFETTE_POISON", "1")], || {
        let rig = &Rig::new();
        for (load, store, start, expected) in [
            (Load::DONT_CARE, Store::STORE, Layout::GENERAL, framed(POISON, OLD)),
            (Load::CLEAR, Store::DONT_CARE, Layout::GENERAL, framed(POISON, OLD)),
            (Load::CLEAR, Store::STORE, Layout::UNDEFINED, framed(RED, POISON)),
            (Load::LOAD, Store::NONE, Layout::GENERAL, framed(OLD, OLD)),
        ] {
            let target = used_target(rig, 1);
            let values = [value(RED)];
            let pass = Pass::plain().with(|pass| {
                pass.attachments[0] = pass.attachments[0].load_op(load).store_op(store).initial_layout(start)
            });
            let info = rig.begin_info(&pass, &[target]).render_area(MIDDLE).clear_values(&values);
            rig.run(|commands| rig.in_pass(commands, &info, || {}));
            assert_eq!(pixels(rig, &target), expected, "{load:?} and {store:?} from {start:?}");
        }
    });
}

#[test]
fn a_pass_goes_on_after_waiting_for_an_event() {
    let rig = &Rig::new();
    let target = used_target(rig, 1);
    let event = rig.event();
    let stage = vk::PipelineStageFlags::ALL_GRAPHICS;
    rig.run(|commands| unsafe {
        rig.cmd_set_event(commands, event, stage);
        rig.in_rendering(commands, &rendering(&[target.cleared(value(RED))]), || {
            rig.cmd_wait_events(commands, &[event], stage, stage, &[], &[], &[]);
            rig.clear_rect(commands, Aspects::COLOR, value(BLUE), MIDDLE);
        });
    });
    assert_eq!(pixels(rig, &target), framed(BLUE, RED));
}
