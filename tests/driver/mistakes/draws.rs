//! Dynamic state, vertex and index buffers, and draws.

use super::graphics_pipelines::{plain_rig, render_pass};
use crate::support::*;
use ash::ext::{extended_dynamic_state2, line_rasterization, multi_draw};
use ash::vk::{self, BufferUsageFlags as Usage, CommandBuffer, DynamicState as Dynamic, Format, IndexType};

const COLOR: Format = Format::R8G8B8A8_UNORM;

/// Records a pass with a pipeline bound, and runs it.
#[track_caller]
fn drawing(
    rig: &Rig,
    ids: &[&str],
    change: impl FnOnce(&mut Graphics),
    draw: impl FnOnce(CommandBuffer),
) -> Vec<Message> {
    let pipeline = rig.graphics(change);
    rig.expect_all(ids, || rig.render(pipeline, draw))
}

fn triangle(rig: &Rig, commands: CommandBuffer) {
    unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) };
}

fn reads_vertices(pipeline: &mut Graphics) {
    pipeline.vertex = "layout(location = 0) in vec4 position; void main() { gl_Position = position; }".into();
    pipeline.attribute(Format::R32G32B32A32_SFLOAT, 16, vk::VertexInputRate::VERTEX);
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
        rig.expect("vkCmdSetLineWidth-lineWidth-00788", || rig.cmd_set_line_width(commands, 2.0));
        rig.expect("vkCmdSetDepthBias-depthBiasClamp-00790", || rig.cmd_set_depth_bias(commands, 0.0, 1.0, 0.0));
        rig.expect("vkCmdSetDepthBounds-minDepthBounds-00600", || rig.cmd_set_depth_bounds(commands, -1.0, 1.0));
        rig.expect("vkCmdSetDepthBounds-maxDepthBounds-00601", || rig.cmd_set_depth_bounds(commands, 0.0, 2.0));
        rig.expect("vkCmdSetLineStippleEXT-lineStippleFactor-02776", || {
            (lines.fp().cmd_set_line_stipple_ext)(commands, 0, 1)
        });
        rig.expect("vkCmdSetLogicOpEXT-None-04867", || second.cmd_set_logic_op(commands, vk::LogicOp::XOR));
        rig.expect("vkCmdSetPatchControlPointsEXT-None-04873", || second.cmd_set_patch_control_points(commands, 3));
    }
}

#[test]
fn binding_buffers() {
    let rig = plain_rig();
    let commands = rig.begin();
    let good = rig.buffer(16).handle;
    let null = vk::Buffer::null();
    let unbound = rig.unbound_buffer(16, Usage::INDEX_BUFFER);
    let unfit = rig.buffer_with(16, Usage::TRANSFER_DST, COHERENT).handle;
    let indices = |id, buffer, offset, kind| {
        rig.expect(id, || unsafe { rig.cmd_bind_index_buffer(commands, buffer, offset, kind) })
    };
    indices("vkCmdBindIndexBuffer-None-09493", null, 0, IndexType::UINT16);
    indices("vkCmdBindIndexBuffer-indexType-02507", good, 0, IndexType::NONE_KHR);
    indices("vkCmdBindIndexBuffer-buffer-00434", unbound, 0, IndexType::UINT16);
    indices("vkCmdBindIndexBuffer-offset-00431", good, 16, IndexType::UINT16);
    indices("vkCmdBindIndexBuffer-offset-00432", good, 2, IndexType::UINT32);
    indices("vkCmdBindIndexBuffer-buffer-00433", unfit, 0, IndexType::UINT16);
    indices("vkCmdBindIndexBuffer-indexType-02765", good, 0, IndexType::UINT8_KHR);
    let bind = ash::khr::maintenance5::Device::new(&rig.instance, &rig).fp().cmd_bind_index_buffer2_khr;
    rig.expect("vkCmdBindIndexBuffer2KHR-size-08767", || unsafe { bind(commands, good, 0, 3, IndexType::UINT16) });
    rig.expect("vkCmdBindIndexBuffer2KHR-size-08768", || unsafe { bind(commands, good, 8, 10, IndexType::UINT16) });
    let vertices = |ids: &[&str], first, buffer, offset| {
        rig.expect_all(ids, || unsafe { rig.cmd_bind_vertex_buffers(commands, first, &[buffer; 2], &[offset; 2]) })
    };
    vertices(&["vkCmdBindVertexBuffers-firstBinding-00624"], 32, good, 0);
    vertices(&["vkCmdBindVertexBuffers-firstBinding-00625"], 31, good, 0);
    vertices(&["vkCmdBindVertexBuffers-pOffsets-00626"], 0, good, u64::MAX);
    vertices(&["vkCmdBindVertexBuffers-pBuffers-00627"], 0, unfit, 0);
    vertices(&["vkCmdBindVertexBuffers-pBuffers-00628"], 0, unbound, 0);
    vertices(&["vkCmdBindVertexBuffers-pBuffers-04001", "vkCmdBindVertexBuffers-pBuffers-04002"], 0, null, 4);
    rig.expect_all(&["vkCmdBindVertexBuffers2-pSizes-03358", "vkCmdBindVertexBuffers2-pStrides-03362"], || unsafe {
        rig.cmd_bind_vertex_buffers2(commands, 0, &[good], &[4], Some(&[16]), Some(&[1 << 40]));
    });
}

#[test]
fn vertices_and_indices_at_a_draw() {
    let rig = plain_rig();
    let buffer = rig.buffer(40).handle;
    rig.name(buffer, "mesh");
    let bound = |commands, buffer, strides: Option<&[u64]>| {
        unsafe { rig.cmd_bind_vertex_buffers2(commands, 0, &[buffer], &[0], None, strides) };
        triangle(&rig, commands);
    };
    drawing(&rig, &["vkCmdDraw-None-04007"], reads_vertices, |it| triangle(&rig, it));
    drawing(&rig, &["vkCmdDraw-None-04008", "vkCmdBindVertexBuffers2-pBuffers-04111"], reads_vertices, |it| {
        bound(it, vk::Buffer::null(), None)
    });
    let messages = drawing(&rig, &["vkCmdDraw-None-02721"], reads_vertices, |it| bound(it, buffer, None));
    assert!(
        messages[0].text.contains("element 2 ends at byte 48") && messages[0].objects[0].2.as_deref() == Some("mesh")
    );
    let with_strides = |it: &mut Graphics| {
        reads_vertices(it);
        it.dynamic = vec![Dynamic::VERTEX_INPUT_BINDING_STRIDE];
        it.bindings[0].stride = 0;
    };
    drawing(&rig, &["vkCmdDraw-pStrides-04913"], with_strides, |it| bound(it, buffer, None));
    drawing(&rig, &["vkCmdBindVertexBuffers2-pStrides-06209"], with_strides, |it| bound(it, buffer, Some(&[8])));
    drawing(&rig, &["vkCmdDrawIndexed-None-07312"], |_| {}, |it| unsafe { rig.cmd_draw_indexed(it, 3, 1, 0, 0, 0) });
    let stored = rig.buffer_of(&[3u32, 1, u32::MAX, 0, 0]).handle;
    let ids = ["vkCmdDrawIndexed-robustBufferAccess2-07825", "vkCmdDrawIndexedIndirect-robustBufferAccess2-07825"];
    drawing(
        &rig,
        &ids,
        |_| {},
        |commands| unsafe {
            rig.cmd_bind_index_buffer(commands, buffer, 0, IndexType::UINT32);
            rig.cmd_draw_indexed(commands, 3, 1, 8, 0, 0);
            rig.cmd_draw_indexed_indirect(commands, stored, 0, 1, 0);
        },
    );
}

#[test]
fn indirect_and_multiple_draws() {
    let rig = plain_rig();
    let good = rig.buffer_of(&[0u32, 0, 0, 0, 2, 0, 0, 1]).handle;
    let unbound = rig.unbound_buffer(32, Usage::INDIRECT_BUFFER);
    let unfit = rig.buffer_with(32, Usage::TRANSFER_DST, COHERENT).handle;
    let indirect = |id, buffer, offset, count, stride| {
        drawing(&rig, &[id], |_| {}, |it| unsafe { rig.cmd_draw_indirect(it, buffer, offset, count, stride) })
    };
    indirect("vkCmdDrawIndirect-buffer-02708", unbound, 0, 1, 0);
    indirect("vkCmdDrawIndirect-buffer-02709", unfit, 0, 1, 0);
    indirect("vkCmdDrawIndirect-offset-02710", good, 2, 0, 0);
    indirect("vkCmdDrawIndirect-drawCount-00487", good, 20, 1, 0);
    indirect("vkCmdDrawIndirect-drawCount-00488", good, 0, 3, 16);
    indirect("vkCmdDrawIndirect-drawCount-00476", good, 0, 2, 12);
    indirect("VkDrawIndirectCommand-firstInstance-00501", good, 16, 1, 0);
    indirect("vkCmdDrawIndirect-drawCount-02718", rig.buffer(32).handle, 0, 2, 16);
    let counted = |ids: &[&str], offset, counter, counter_offset, count, stride| {
        drawing(
            &rig,
            ids,
            |_| {},
            |it| unsafe { rig.cmd_draw_indirect_count(it, good, offset, counter, counter_offset, count, stride) },
        )
    };
    counted(&["vkCmdDrawIndirectCount-countBuffer-02714"], 0, unbound, 0, 1, 16);
    counted(&["vkCmdDrawIndirectCount-countBuffer-02715"], 0, unfit, 0, 1, 16);
    counted(&["vkCmdDrawIndirectCount-countBufferOffset-02716"], 0, good, 2, 1, 16);
    counted(&["vkCmdDrawIndirectCount-countBufferOffset-04129"], 0, good, 32, 1, 16);
    counted(&["vkCmdDrawIndirectCount-stride-03110"], 0, good, 0, 1, 0);
    counted(
        &["vkCmdDrawIndirectCount-maxDrawCount-03111", "vkCmdDrawIndirectCount-countBuffer-03121"],
        20,
        good,
        28,
        9,
        16,
    );
    counted(
        &["vkCmdDrawIndirectCount-maxDrawCount-03111", "vkCmdDrawIndirectCount-countBuffer-03122"],
        4,
        good,
        16,
        9,
        16,
    );
    counted(&["vkCmdDrawIndirectCount-countBuffer-02717"], 0, rig.buffer_of(&[u32::MAX]).handle, 0, 1, 16);
    indirect("vkCmdDrawIndirect-drawCount-02719", good, 0, u32::MAX, 16);

    let draw = multi_draw::Device::new(&rig.instance, &rig).fp().cmd_draw_multi_ext;
    let infos = [vk::MultiDrawInfoEXT::default(); 2];
    let many = |ids: &[&str], count, infos, stride| {
        drawing(&rig, ids, |_| {}, |it| unsafe { draw(it, count, infos, 1, 0, stride) })
    };
    many(&["vkCmdDrawMultiEXT-drawCount-04934"], u32::MAX, infos.as_ptr(), 8);
    many(&["vkCmdDrawMultiEXT-drawCount-04935"], 1, std::ptr::null(), 8);
    many(&["vkCmdDrawMultiEXT-None-04933", "vkCmdDrawMultiEXT-stride-04936"], 2, infos.as_ptr(), 6);

    let rig = Rig::with(Options {
        features: |all| all.v12.draw_indirect_count = 0,
        extensions: |name| !name.ends_with("_count"),
        ..Options::default()
    });
    let zeros = rig.buffer(16).handle;
    drawing(
        &rig,
        &["vkCmdDrawIndirectCount-None-04445"],
        |_| {},
        |it| unsafe { rig.cmd_draw_indirect_count(it, zeros, 0, zeros, 0, 1, 16) },
    );
}

#[test]
fn dynamic_state_at_a_draw() {
    let rig = Rig::new();
    let after = |ids: &[&str], states: &[Dynamic], set: &dyn Fn(CommandBuffer)| {
        let change = |it: &mut Graphics| {
            it.dynamic = states.to_vec();
            it.blend.logic_op_enable = 1;
            it.viewports.retain(|_| !states.contains(&Dynamic::VIEWPORT_WITH_COUNT));
            it.scissors.retain(|_| !states.contains(&Dynamic::SCISSOR_WITH_COUNT));
        };
        drawing(&rig, ids, change, |commands| {
            set(commands);
            triangle(&rig, commands);
        })
    };
    after(&["vkCmdDraw-commandBuffer-02701"], &[Dynamic::VIEWPORT], &|_| {});
    after(&["vkCmdDraw-None-04876"], &[Dynamic::RASTERIZER_DISCARD_ENABLE], &|_| {});
    after(&["vkCmdDraw-None-04877"], &[Dynamic::DEPTH_BIAS_ENABLE], &|_| {});
    after(&["vkCmdDraw-None-04879"], &[Dynamic::PRIMITIVE_RESTART_ENABLE], &|_| {});
    after(&["vkCmdDraw-logicOp-04878"], &[Dynamic::LOGIC_OP_EXT], &|_| {});
    // None of these has a bearing on a plain triangle.
    after(
        &[],
        &[Dynamic::LINE_WIDTH, Dynamic::DEPTH_BIAS, Dynamic::BLEND_CONSTANTS, Dynamic::STENCIL_REFERENCE],
        &|_| {},
    );
    let viewports = Dynamic::VIEWPORT_WITH_COUNT;
    let scissors = Dynamic::SCISSOR_WITH_COUNT;
    unsafe {
        after(&["vkCmdDraw-commandBuffer-02701"], &[Dynamic::VIEWPORT], &|it| {
            rig.cmd_set_viewport(it, 1, &[viewport()])
        });
        after(&["vkCmdDraw-None-02859"], &[], &|it| rig.cmd_set_viewport(it, 0, &[viewport()]));
        after(&["vkCmdDraw-viewportCount-03417"], &[viewports], &|it| {
            rig.cmd_set_viewport_with_count(it, &[viewport(); 2])
        });
        after(&["vkCmdDraw-scissorCount-03418"], &[scissors], &|it| {
            rig.cmd_set_scissor_with_count(it, &[whole_canvas(); 2])
        });
        after(&["vkCmdDraw-viewportCount-03419"], &[viewports, scissors], &|it| {
            rig.cmd_set_viewport_with_count(it, &[viewport()]);
            rig.cmd_set_scissor_with_count(it, &[whole_canvas(); 2]);
        });
        let lines = vk::PrimitiveTopology::LINE_STRIP;
        after(&["vkCmdDraw-primitiveTopology-03420"], &[Dynamic::PRIMITIVE_TOPOLOGY], &|it| {
            rig.cmd_set_primitive_topology(it, lines)
        });
    }
}

#[test]
fn attachments_at_a_draw() {
    let rig = Rig::new();
    let both = Format::D24_UNORM_S8_UINT;
    let on = |ids: &[&str], canvas: &Canvas, change: &dyn Fn(&mut Graphics)| {
        let pipeline = rig.graphics(change);
        rig.expect_all(ids, || rig.render_on::<u8>(canvas, pipeline, |it| triangle(&rig, it)));
    };
    let plain = rig.canvas(COLOR, Format::UNDEFINED);
    let mut deep = rig.canvas(COLOR, both);
    let has_both =
        |it: &mut Graphics| it.rendering = it.rendering.depth_attachment_format(both).stencil_attachment_format(both);
    on(&["vkCmdDraw-viewMask-06178"], &plain, &|it| it.rendering.view_mask = 1);
    on(&["vkCmdDraw-colorAttachmentCount-06179"], &plain, &|it| it.colors.clear());
    on(&["vkCmdDraw-colorAttachmentCount-06180"], &plain, &|it| it.colors[0] = Format::R8_UNORM);
    on(&["vkCmdDraw-colorAttachmentCount-07616"], &Canvas { color_view: vk::ImageView::null(), ..plain }, &|_| {});
    on(&["vkCmdDraw-pDepthAttachment-06181", "vkCmdDraw-pStencilAttachment-06182"], &deep, &|_| {});
    on(&["vkCmdDraw-pDepthAttachment-07617", "vkCmdDraw-pStencilAttachment-07618"], &plain, &has_both);
    on(&["vkCmdDraw-multisampledRenderToSingleSampled-07284"], &plain, &|it| {
        it.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_4
    });
    on(
        &["vkCmdDraw-blendEnable-04727", "vkCmdDraw-colorAttachmentCount-06180"],
        &rig.canvas(Format::R8_UINT, Format::UNDEFINED),
        &|it| it.blends[0].blend_enable = 1,
    );
    let pass = render_pass(&rig, COLOR, Format::UNDEFINED, 2);
    on(&["vkCmdDraw-renderPass-06198"], &plain, &|it| it.render_pass = pass);

    deep.depth = deep.depth.map(|(view, format, _)| (view, format, vk::ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL));
    let writes = rig.graphics(|it| {
        has_both(it);
        let face = vk::StencilOpState::default().pass_op(vk::StencilOp::INVERT).write_mask(1);
        it.depth_stencil =
            it.depth_stencil.depth_test_enable(true).depth_write_enable(true).stencil_test_enable(true).back(face);
    });
    let commands = rig.begin();
    rig.bind_graphics(commands, writes);
    rig.expect_all(&["vkCmdDraw-None-06886", "vkCmdDraw-None-06887"], || {
        rig.paint(commands, &deep, || triangle(&rig, commands))
    });

    let views = [plain.color_view];
    let info =
        vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views).width(SIDE).height(SIDE).layers(1);
    let begin = vk::RenderPassBeginInfo::default().render_pass(pass).render_area(whole_canvas());
    unsafe {
        rig.cmd_begin_render_pass(
            commands,
            &begin.framebuffer(rig.create_framebuffer(&info, None).unwrap()),
            vk::SubpassContents::INLINE,
        )
    };
    let other = render_pass(&rig, Format::R8_UNORM, Format::UNDEFINED, 2);
    for (id, pass, subpass) in [
        ("vkCmdDraw-renderPass-02684", other, 0),
        ("vkCmdDraw-renderPass-02684", vk::RenderPass::null(), 0),
        ("vkCmdDraw-subpass-02685", pass, 1),
    ] {
        rig.bind_graphics(
            commands,
            rig.graphics(|it| {
                it.render_pass = pass;
                it.subpass = subpass;
            }),
        );
        rig.expect(id, || triangle(&rig, commands));
    }
}
