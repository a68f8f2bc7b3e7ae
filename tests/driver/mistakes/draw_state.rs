//! Setting dynamic state, and the state and attachments that a draw finds.

use super::graphics_pipelines::{breaks, plain_rig, render_pass};
use crate::support::*;
use ash::ext::{extended_dynamic_state, extended_dynamic_state2, line_rasterization};
use ash::vk::{self, CommandBuffer, DynamicState as Dynamic, Format, PrimitiveTopology as Topology};

const COLOR: Format = Format::R8G8B8A8_UNORM;
const BOTH: Format = Format::D24_UNORM_S8_UINT;

/// Runs each draw after `set`, and expects these ids of each.
#[track_caller]
fn each_draw(rig: &Rig, ids: &[&str], canvas: &Canvas, pipeline: vk::Pipeline, set: impl Fn(CommandBuffer)) {
    let every = rig.every_command();
    for draw in DRAWS {
        rig.expect_of(draw, ids, || {
            rig.render_on::<u8>(canvas, pipeline, |commands| {
                set(commands);
                every.record(draw, commands);
            })
        });
    }
}

fn with_depth_and_stencil(pipeline: &mut Graphics) {
    pipeline.rendering = pipeline.rendering.depth_attachment_format(BOTH).stencil_attachment_format(BOTH);
}

#[test]
fn setting_state() {
    let rig = plain_rig();
    let commands = rig.begin();
    let viewports = |ids: &[&str], first, all: &[vk::Viewport]| {
        rig.expect_all(ids, || unsafe { rig.cmd_set_viewport(commands, first, all) })
    };
    viewports(&["vkCmdSetViewport-firstViewport-01223"], u32::MAX, &[viewport()]);
    viewports(&["vkCmdSetViewport-firstViewport-01224", "vkCmdSetViewport-viewportCount-01225"], 1, &[viewport(); 2]);
    viewports(&["VkViewport-width-01771", "VkViewport-x-01232"], 0, &[viewport().width(1e6)]);
    viewports(&["VkViewport-height-01773", "VkViewport-y-01777"], 0, &[viewport().height(-1e6)]);
    viewports(&["VkViewport-x-01774"], 0, &[viewport().x(f32::NAN)]);
    viewports(&["VkViewport-y-01775"], 0, &[viewport().y(-32770.0)]);
    viewports(&["VkViewport-y-01776", "VkViewport-y-01233"], 0, &[viewport().y(1e6)]);
    viewports(
        &["VkViewport-minDepth-01234", "VkViewport-maxDepth-01235"],
        0,
        &[viewport().min_depth(-1.0).max_depth(2.0)],
    );
    let far = whole_canvas().offset(vk::Offset2D { x: i32::MAX, y: i32::MAX });
    let lines = line_rasterization::Device::new(&rig.instance, &rig);
    let second = extended_dynamic_state2::Device::new(&rig.instance, &rig);
    unsafe {
        rig.expect_all(&["vkCmdSetScissor-offset-00596", "vkCmdSetScissor-offset-00597"], || {
            rig.cmd_set_scissor(commands, 0, &[far])
        });
        rig.expect("vkCmdSetScissorWithCount-scissorCount-03397", || {
            rig.cmd_set_scissor_with_count(commands, &[far; 17])
        });
        let negative = whole_canvas().offset(vk::Offset2D { x: -1, y: 0 });
        let ids = ["firstScissor-00593", "scissorCount-00594", "x-00595"];
        rig.expect_of("vkCmdSetScissor", &ids, || rig.cmd_set_scissor(commands, 1, &[negative; 2]));
        rig.expect("vkCmdSetScissor-firstScissor-00592", || rig.cmd_set_scissor(commands, 16, &[far]));
        let ids = ["scissorCount-03398", "x-03399", "offset-03400", "offset-03401"];
        rig.expect_of("vkCmdSetScissorWithCount", &ids, || rig.cmd_set_scissor_with_count(commands, &[negative, far]));
        for (id, count) in [("viewportCount-03394", 17), ("viewportCount-03395", 2)] {
            let all = vec![viewport(); count];
            rig.expect_of("vkCmdSetViewportWithCount", &[id], || rig.cmd_set_viewport_with_count(commands, &all));
        }
        rig.expect("vkCmdSetDepthBoundsTestEnable-depthBounds-10010", || {
            rig.cmd_set_depth_bounds_test_enable(commands, true)
        });
        rig.cmd_set_depth_bounds_test_enable(commands, false);
        rig.expect("vkCmdSetLineWidth-lineWidth-00788", || rig.cmd_set_line_width(commands, 2.0));
        rig.expect("vkCmdSetDepthBias-depthBiasClamp-00790", || rig.cmd_set_depth_bias(commands, 0.0, 1.0, 0.0));
        rig.expect("vkCmdSetDepthBounds-minDepthBounds-00600", || rig.cmd_set_depth_bounds(commands, -1.0, 1.0));
        rig.expect("vkCmdSetDepthBounds-maxDepthBounds-00601", || rig.cmd_set_depth_bounds(commands, 0.0, 2.0));
        rig.expect("vkCmdSetLineStipple-lineStippleFactor-02776", || {
            (lines.fp().cmd_set_line_stipple_ext)(commands, 0, 1)
        });
        rig.expect("vkCmdSetLogicOpEXT-None-09422", || second.cmd_set_logic_op(commands, vk::LogicOp::XOR));
        rig.expect("vkCmdSetPatchControlPointsEXT-None-09422", || second.cmd_set_patch_control_points(commands, 3));
    }
}

#[test]
fn before_vulkan_1_3_the_extended_states_need_their_features() {
    let rig = Rig::with(Options {
        api_version: vk::API_VERSION_1_2,
        features: |all| *all = Features::default(),
        extensions: |name| name.starts_with("VK_EXT_extended_dynamic_state"),
        ..Options::default()
    });
    let pass = render_pass(&rig, COLOR, Format::UNDEFINED, 1);
    let listing = |id, states: &[Dynamic]| {
        breaks(&rig, &[id], |it| {
            it.render_pass = pass;
            it.make_dynamic(states);
        });
    };
    let first: Vec<_> = (Dynamic::CULL_MODE.as_raw()..=Dynamic::STENCIL_OP.as_raw()).map(Dynamic::from_raw).collect();
    listing("VkGraphicsPipelineCreateInfo-pDynamicStates-03378", &first);
    let second = [Dynamic::RASTERIZER_DISCARD_ENABLE, Dynamic::DEPTH_BIAS_ENABLE, Dynamic::PRIMITIVE_RESTART_ENABLE];
    listing("VkGraphicsPipelineCreateInfo-pDynamicStates-04868", &second);

    let first = extended_dynamic_state::Device::new(&rig.instance, &rig);
    let second = extended_dynamic_state2::Device::new(&rig.instance, &rig);
    let commands = rig.begin();
    let buffer = rig.buffer(4).handle;
    let keep = vk::StencilOp::KEEP;
    let never = vk::CompareOp::NEVER;
    unsafe {
        rig.expect("vkCmdSetCullMode-None-08971", || first.cmd_set_cull_mode(commands, vk::CullModeFlags::NONE));
        rig.expect("vkCmdSetFrontFace-None-08971", || first.cmd_set_front_face(commands, vk::FrontFace::CLOCKWISE));
        rig.expect("vkCmdSetPrimitiveTopology-None-08971", || {
            first.cmd_set_primitive_topology(commands, Topology::LINE_LIST)
        });
        rig.expect("vkCmdSetViewportWithCount-None-08971", || {
            first.cmd_set_viewport_with_count(commands, &[viewport()])
        });
        rig.expect("vkCmdSetScissorWithCount-None-08971", || {
            first.cmd_set_scissor_with_count(commands, &[whole_canvas()])
        });
        rig.expect("vkCmdBindVertexBuffers2-None-08971", || {
            first.cmd_bind_vertex_buffers2(commands, 0, &[buffer], &[0], None, None)
        });
        rig.expect("vkCmdSetDepthTestEnable-None-08971", || first.cmd_set_depth_test_enable(commands, false));
        rig.expect("vkCmdSetDepthWriteEnable-None-08971", || first.cmd_set_depth_write_enable(commands, false));
        rig.expect("vkCmdSetDepthCompareOp-None-08971", || first.cmd_set_depth_compare_op(commands, never));
        rig.expect("vkCmdSetDepthBoundsTestEnable-None-08971", || {
            first.cmd_set_depth_bounds_test_enable(commands, false)
        });
        rig.expect("vkCmdSetStencilTestEnable-None-08971", || first.cmd_set_stencil_test_enable(commands, false));
        rig.expect("vkCmdSetStencilOp-None-08971", || {
            first.cmd_set_stencil_op(commands, vk::StencilFaceFlags::BACK, keep, keep, keep, never)
        });
        rig.expect("vkCmdSetRasterizerDiscardEnable-None-08970", || {
            second.cmd_set_rasterizer_discard_enable(commands, false)
        });
        rig.expect("vkCmdSetDepthBiasEnable-None-08970", || second.cmd_set_depth_bias_enable(commands, false));
        rig.expect("vkCmdSetPrimitiveRestartEnable-None-08970", || {
            second.cmd_set_primitive_restart_enable(commands, false)
        });
    }
}

#[test]
fn dynamic_values_that_do_not_fit() {
    let rig = &Rig::with_features(|all| all.list_restart.primitive_topology_list_restart = vk::FALSE);
    let canvas = rig.canvas(COLOR, Format::UNDEFINED);
    let after = |ids: &[&str], states: &[Dynamic], set: &dyn Fn(CommandBuffer)| {
        each_draw(rig, ids, &canvas, rig.graphics(|it| it.make_dynamic(states)), set);
    };
    unsafe {
        after(&["None-07831"], &[Dynamic::VIEWPORT], &|it| rig.cmd_set_viewport(it, 1, &[viewport()]));
        after(&["None-07832"], &[Dynamic::SCISSOR], &|it| rig.cmd_set_scissor(it, 1, &[whole_canvas()]));
        after(&["None-08608"], &[], &|it| rig.cmd_set_viewport(it, 0, &[viewport()]));
        after(&["viewportCount-03419"], &[Dynamic::VIEWPORT_WITH_COUNT, Dynamic::SCISSOR_WITH_COUNT], &|it| {
            rig.cmd_set_viewport_with_count(it, &[viewport()]);
            rig.cmd_set_scissor_with_count(it, &[whole_canvas(); 2]);
        });
        after(&["dynamicPrimitiveTopologyUnrestricted-07500"], &[Dynamic::PRIMITIVE_TOPOLOGY], &|it| {
            rig.cmd_set_primitive_topology(it, Topology::LINE_STRIP)
        });
        after(&["None-09637"], &[Dynamic::PRIMITIVE_RESTART_ENABLE], &|it| {
            rig.cmd_set_primitive_restart_enable(it, true)
        });
        // Counts have to agree only if both are dynamic.
        after(&[], &[Dynamic::VIEWPORT_WITH_COUNT], &|it| rig.cmd_set_viewport_with_count(it, &[viewport(); 2]));
        after(&[], &[Dynamic::SCISSOR_WITH_COUNT], &|it| rig.cmd_set_scissor_with_count(it, &[whole_canvas(); 2]));
    }
}

#[test]
fn state_that_cannot_affect_a_draw_may_stay_unset() {
    let rig = &Rig::with_features(|all| all.core.depth_bounds = vk::FALSE);
    let canvas = rig.canvas(COLOR, BOTH);
    let accepts = |states: &[Dynamic], change: fn(&mut Graphics)| {
        let pipeline = rig.graphics(|it| {
            with_depth_and_stencil(it);
            it.make_dynamic(states);
            change(it);
        });
        each_draw(rig, &[], &canvas, pipeline, |_| {});
    };
    accepts(&[Dynamic::LINE_WIDTH, Dynamic::DEPTH_BIAS, Dynamic::BLEND_CONSTANTS, Dynamic::STENCIL_REFERENCE], |_| {});
    accepts(&[Dynamic::VIEWPORT, Dynamic::CULL_MODE], |it| it.rasterization.rasterizer_discard_enable = vk::TRUE);
    accepts(&[Dynamic::DEPTH_BOUNDS_TEST_ENABLE], |it| it.depth_stencil.depth_bounds_test_enable = vk::TRUE);
    accepts(&[Dynamic::LINE_WIDTH], |it| {
        it.assembly.topology = Topology::POINT_LIST;
        it.rasterization.polygon_mode = vk::PolygonMode::LINE;
    });
}

#[test]
fn a_pipeline_neither_overwrites_nor_forbids_state_that_it_ignores() {
    let rig = Rig::new();
    let discarding = rig.graphics(|it| it.rasterization.rasterizer_discard_enable = vk::TRUE);
    let clipping = rig.graphics(|it| it.make_dynamic(&[Dynamic::SCISSOR]));
    let pixels = rig.render(clipping, |commands| unsafe {
        rig.cmd_set_scissor(commands, 0, &[vk::Extent2D { width: SIDE, height: 1 }.into()]);
        rig.bind_graphics(commands, discarding);
        rig.cmd_set_viewport(commands, 0, &[viewport()]);
        rig.cmd_draw(commands, 3, 1, 0, 0);
        rig.bind_graphics(commands, clipping);
        rig.cmd_set_depth_test_enable(commands, true);
        rig.cmd_draw(commands, 3, 1, 0, 0);
    });
    assert_eq!(pixels, [&[[255; 4]; 4][..], &[[0; 4]; 12]].concat());
}

#[test]
fn nothing_outlasts_a_secondary_command_buffer() {
    let rig = Rig::new();
    let pipeline = rig.graphics(|it| it.make_dynamic(&[Dynamic::SCISSOR]));
    let canvas = rig.canvas(COLOR, Format::UNDEFINED);
    let commands = rig.begin();
    let set_up = || unsafe {
        rig.cmd_set_scissor(commands, 0, &[whole_canvas()]);
        rig.cmd_bind_index_buffer(commands, rig.buffer(12).handle, 0, vk::IndexType::UINT32);
    };
    let draw = || rig.paint(commands, &canvas, || unsafe { rig.cmd_draw_indexed(commands, 3, 1, 0, 0, 0) });
    set_up();
    unsafe { rig.cmd_execute_commands(commands, &[rig.record_secondary(Default::default(), |_| {})]) };
    rig.bind_graphics(commands, pipeline);
    rig.expect_of("vkCmdDrawIndexed", &["None-07832", "None-07312"], draw);
    set_up();
    draw();
}

#[test]
fn attachments_of_dynamic_rendering() {
    let rig = &Rig::new();
    let on = |ids: &[&str], canvas: &Canvas, change: &dyn Fn(&mut Graphics)| {
        each_draw(rig, ids, canvas, rig.graphics(change), |_| {});
    };
    let plain = rig.canvas(COLOR, Format::UNDEFINED);
    on(&["viewMask-06178"], &plain, &|it| it.rendering.view_mask = 1);
    on(&["colorAttachmentCount-06179"], &plain, &|it| it.colors.clear());
    on(&["dynamicRenderingUnusedAttachments-08910"], &plain, &|it| it.colors[0] = Format::R8_UNORM);
    on(&["dynamicRenderingUnusedAttachments-08910"], &rig.canvas(Format::R8_UINT, Format::UNDEFINED), &|it| {
        it.blends[0].blend_enable = 1
    });
    on(&["dynamicRenderingUnusedAttachments-08912"], &Canvas { color_view: vk::ImageView::null(), ..plain }, &|_| {});
    on(
        &["dynamicRenderingUnusedAttachments-08914", "dynamicRenderingUnusedAttachments-08917"],
        &rig.canvas(COLOR, BOTH),
        &|_| {},
    );
    on(
        &["dynamicRenderingUnusedAttachments-08913", "dynamicRenderingUnusedAttachments-08916"],
        &plain,
        &with_depth_and_stencil,
    );
    for samples in [vk::SampleCountFlags::TYPE_2, vk::SampleCountFlags::TYPE_4] {
        on(&["None-08644"], &plain, &|it| it.multisample.rasterization_samples = samples);
    }
    on(&["renderPass-06198"], &plain, &|it| it.render_pass = render_pass(rig, COLOR, Format::UNDEFINED, 1));
    let blends_twice = |it: &mut Graphics, location| {
        it.fragment = format!("layout(location = {location}) out vec4 color; void main() {{ color = vec4(1); }}");
        it.blends[0] = it.blends[0].blend_enable(true).src_color_blend_factor(vk::BlendFactor::SRC1_COLOR);
    };
    on(&["maxFragmentDualSrcAttachments-09239"], &plain, &|it| blends_twice(it, 1));
    on(&[], &plain, &|it| blends_twice(it, 0));
}

#[test]
fn writing_to_read_only_attachments() {
    let rig = Rig::new();
    let every = rig.every_command();
    let mut canvas = rig.canvas(COLOR, BOTH);
    canvas.depth = canvas.depth.map(|(view, ..)| (view, BOTH, vk::ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL));
    let writes = rig.graphics(|it| {
        with_depth_and_stencil(it);
        let face = vk::StencilOpState::default().pass_op(vk::StencilOp::INVERT).write_mask(1);
        it.depth_stencil = it.depth_stencil.depth_test_enable(true).depth_write_enable(true);
        it.depth_stencil = it.depth_stencil.stencil_test_enable(true).back(face);
    });
    let commands = rig.begin();
    rig.bind_graphics(commands, writes);
    for draw in DRAWS {
        rig.expect_of(draw, &["None-06886", "None-06887"], || {
            rig.paint(commands, &canvas, || every.record(draw, commands))
        });
    }
}

#[test]
fn pipelines_for_another_subpass() {
    let rig = Rig::new();
    let every = rig.every_command();
    let pass = render_pass(&rig, COLOR, Format::UNDEFINED, 2);
    let other = render_pass(&rig, Format::R8_UNORM, Format::UNDEFINED, 2);
    let views = [rig.canvas(COLOR, Format::UNDEFINED).color_view];
    let info = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views);
    let framebuffer = unsafe { rig.create_framebuffer(&info.width(SIDE).height(SIDE).layers(1), None) }.unwrap();
    let begin = vk::RenderPassBeginInfo::default().render_pass(pass).framebuffer(framebuffer);
    let commands = rig.begin();
    unsafe { rig.cmd_begin_render_pass(commands, &begin.render_area(whole_canvas()), vk::SubpassContents::INLINE) };
    let made_for = |id, pass, subpass| {
        let pipeline = rig.graphics(|it| {
            it.render_pass = pass;
            it.subpass = subpass;
        });
        for draw in DRAWS {
            rig.bind_graphics(commands, pipeline);
            rig.expect_of(draw, &[id], || every.record(draw, commands));
        }
    };
    made_for("renderPass-02684", other, 0);
    made_for("renderPass-02684", vk::RenderPass::null(), 0);
    made_for("subpass-02685", pass, 1);
}
