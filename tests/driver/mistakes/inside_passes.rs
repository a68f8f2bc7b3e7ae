//! Mistakes in the clears, barriers and secondary command buffers inside a render pass.

use crate::support::passes::*;
use crate::support::{Rig, binding, older_image_barrier, qualified, write_to};
use ash::vk::{self, AccessFlags2 as Access, Format as F, Handle, ImageAspectFlags as Aspects, ImageLayout as L};
use ash::vk::{PipelineStageFlags2 as Stages, SubpassContents as Contents};

type Inheritance = vk::CommandBufferInheritanceInfo<'static>;
type Inherited = vk::CommandBufferInheritanceRenderingInfo<'static>;

#[test]
fn clears() {
    let rig = &Rig::new();
    let pass = Pass::of(&[(RGBA, 1), (F::D16_UNORM, 1)]).with(|pass| pass.subpasses[0].depth = Some(general(1)));
    let info = rig.begin_info(&pass, &[rig.target(RGBA, 1), rig.target(F::D16_UNORM, 1)]);
    let plain = vk::ClearAttachment::default().aspect_mask(Aspects::COLOR);
    let whole = vk::ClearRect::default().rect(AREA).layer_count(1);
    let clear = |ids, info, attachment, rect| {
        let clear = |commands| unsafe { rig.cmd_clear_attachments(commands, &[attachment], &[rect]) };
        rig.expect_in("vkCmdClearAttachments", ids, || rig.run(|it| rig.in_pass(it, &info, || clear(it))));
    };
    clear("VkClearAttachment-aspectMask-00019", info, plain.aspect_mask(Aspects::COLOR | Aspects::DEPTH), whole);
    clear("VkClearAttachment-aspectMask-00020", info, plain.aspect_mask(Aspects::METADATA), whole);
    clear("aspectMask-07271", info, plain.color_attachment(1), whole);
    clear("aspectMask-07885", info, plain.aspect_mask(Aspects::STENCIL), whole);
    let depth = plain.aspect_mask(Aspects::DEPTH);
    clear("VkClearDepthStencilValue-depth-00022", info, depth.clear_value(depth_stencil(f32::NAN, 0)), whole);
    let only_stencil = pass.clone().with(|pass| pass.attachments[1].format = F::S8_UINT);
    let only_stencil = rig.begin_info(&only_stencil, &[rig.target(RGBA, 1), rig.target(F::S8_UINT, 1)]);
    clear("aspectMask-07884", only_stencil, depth, whole);
    clear("", rig.begin_info(&Pass::plain(), &[rig.target(RGBA, 1)]), depth, whole);
    clear("rect-02682 rect-02683 layerCount-01934", info, plain, vk::ClearRect::default());
    clear("pRects-00016", info, plain, whole.rect(rect([2, -1], [u32::MAX; 2])));
    clear("pRects-06937", info, plain, whole.base_array_layer(u32::MAX).layer_count(u32::MAX));
    let multiview = rig.begin_info(&Pass::plain().with(|pass| pass.subpasses[0].view_mask = 1), &[rig.target(RGBA, 1)]);
    clear("baseArrayLayer-00018", multiview, plain, whole.layer_count(2));

    // A secondary command buffer learns the render area only when it runs.
    let beyond = rig.continuation(&Inheritance::default().render_pass(info.render_pass), |it| {
        rig.clear_rect(it, Aspects::COLOR, color([0.0; 4]), rect([3, 3], [2, 2]))
    });
    rig.expect("vkCmdClearAttachments-pRects-00016", || {
        execute_in_pass(rig, &info, Contents::SECONDARY_COMMAND_BUFFERS, beyond)
    });
    let info = rendering(&[]).flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    rig.expect("MOFETTE-inline-command-among-secondaries", || {
        rig.run(|it| rig.in_rendering(it, &info, || rig.clear_rect(it, Aspects::DEPTH, depth_stencil(0.0, 0), AREA)))
    });
}

#[test]
fn barriers() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let plain = rig.begin_info(&Pass::plain(), &[target]);
    let own = rig.begin_info(&Pass::plain().with(|pass| pass.dependencies.push(dependency(0, 0))), &[target]);
    let check = |id, info, given: vk::DependencyInfo| {
        for (scope, record) in BARRIER_FORMS {
            let commands = rig.begin();
            rig.expect_in(scope, id, || rig.in_pass(commands, &info, || record(rig, commands, &given)));
        }
    };
    let by_region = vk::DependencyInfo::default().dependency_flags(vk::DependencyFlags::BY_REGION);
    let memory = vk::MemoryBarrier2::default();
    check("", own, by_region);
    check("None-07889", plain, by_region);
    check("None-07889", own, vk::DependencyInfo::default());
    check("None-07889", own, by_region.memory_barriers(&[memory.dst_stage_mask(Stages::VERTEX_SHADER)]));
    let after_writes = memory.src_stage_mask(Stages::FRAGMENT_SHADER).src_access_mask(Access::SHADER_WRITE);
    check("None-07889", own, by_region.memory_barriers(&[after_writes]));
    let buffer = vk::BufferMemoryBarrier2::default().buffer(rig.buffer(4).handle).size(4);
    check("bufferMemoryBarrierCount-01178", own, by_region.buffer_memory_barriers(&[buffer]));
    let image = target.image.barrier(L::GENERAL, L::GENERAL);
    check("oldLayout-01181", own, by_region.image_memory_barriers(&[image.new_layout(L::COLOR_ATTACHMENT_OPTIMAL)]));
    check("srcQueueFamilyIndex-01182", own, by_region.image_memory_barriers(&[image.dst_queue_family_index(1)]));
    check("image-04073", own, by_region.image_memory_barriers(&[image.image(rig.target(RGBA, 1).image.handle)]));
}

type RecordBarrier = fn(&Rig, vk::CommandBuffer, &vk::DependencyInfo);

const BARRIER_FORMS: [(&str, RecordBarrier); 2] = [
    ("vkCmdPipelineBarrier", older_barrier),
    ("vkCmdPipelineBarrier2", |rig, commands, info| unsafe { rig.cmd_pipeline_barrier2(commands, info) }),
];

/// Records up to one barrier of each kind in the older form. The stages are those of the memory barrier.
fn older_barrier(rig: &Rig, commands: vk::CommandBuffer, info: &vk::DependencyInfo) {
    let has_barrier = info.memory_barrier_count > 0;
    let memory = if has_barrier { unsafe { *info.p_memory_barriers } } else { Default::default() };
    let buffer = (info.buffer_memory_barrier_count > 0).then(|| unsafe { *info.p_buffer_memory_barriers });
    let image = (info.image_memory_barrier_count > 0).then(|| unsafe { *info.p_image_memory_barriers });
    let stages = [memory.src_stage_mask, memory.dst_stage_mask];
    let [from, to] = stages.map(|stages| vk::PipelineStageFlags::from_raw(stages.as_raw() as u32));
    let access = vk::AccessFlags::from_raw(memory.src_access_mask.as_raw() as u32);
    let memory = [vk::MemoryBarrier::default().src_access_mask(access)];
    let buffer = buffer.map(|it| vk::BufferMemoryBarrier::default().buffer(it.buffer).size(it.size));
    let image = image.map(older_image_barrier);
    let flags = info.dependency_flags;
    unsafe { rig.cmd_pipeline_barrier(commands, from, to, flags, &memory, buffer.as_slice(), image.as_slice()) };
}

#[test]
fn barriers_and_waits_in_dynamic_rendering() {
    let rig = &Rig::new();
    let check = |scope, id, record: &dyn Fn(vk::CommandBuffer)| {
        rig.expect_in(scope, id, || rig.record(|it| rig.in_rendering(it, &rendering(&[]), || record(it))));
    };
    for (scope, record) in BARRIER_FORMS {
        check(scope, "None-09553", &|it| record(rig, it, &Default::default()));
    }
    let from_host = [vk::MemoryBarrier2::default().src_stage_mask(Stages::HOST)];
    let info = vk::DependencyInfo::default().memory_barriers(&from_host);
    check("vkCmdWaitEvents2", "dependencyFlags-03844", &|it| unsafe {
        rig.cmd_wait_events2(it, &[rig.event()], &[info])
    });
}

fn execute_in_pass(rig: &Rig, info: &vk::RenderPassBeginInfo, contents: Contents, secondary: vk::CommandBuffer) {
    rig.run(|commands| unsafe {
        rig.cmd_begin_render_pass(commands, info, contents);
        rig.cmd_execute_commands(commands, &[secondary]);
        rig.cmd_end_render_pass(commands);
    });
}

#[test]
fn inheriting() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let begin = |rig: &Rig, ids: &str, info: Inheritance| {
        rig.expect_in("VkCommandBufferBeginInfo", ids, || rig.continuation(&info, |_| {}))
    };
    let pass = Inheritance::default().render_pass(rig.render_pass(&Pass::plain()));
    let other = rig.begin_info(&Pass::of(&[(F::R8_UNORM, 1)]), &[rig.target(F::R8_UNORM, 1)]);
    begin(rig, "flags-06000", pass.render_pass(vk::RenderPass::from_raw(77)));
    begin(rig, "flags-06001", pass.subpass(1));
    begin(rig, "flags-06002", Inheritance::default());
    begin(rig, "flags-00055", pass.framebuffer(other.framebuffer));
    begin(rig, "flags-00055", pass.framebuffer(vk::Framebuffer::from_raw(77)));
    let dynamic = |rig, ids, change: fn(Inherited) -> Inherited| {
        let ids = qualified("VkCommandBufferInheritanceRenderingInfo", ids).join(" ");
        begin(rig, &ids, inherited_rendering(|it| *it = change(*it)));
    };
    dynamic(bare, "multiview-06008", |it| it.view_mask(1));
    dynamic(rig, "viewMask-06009", |it| it.view_mask(1 << 31));
    dynamic(rig, "MOFETTE-too-many-color-attachments", |it| it.color_attachment_formats(&[RGBA; 9]));
    dynamic(rig, "rasterizationSamples-parameter", |it| it.rasterization_samples(vk::SampleCountFlags::from_raw(3)));
    dynamic(rig, "colorAttachmentCount-06004", |it| it.rasterization_samples(vk::SampleCountFlags::empty()));
    dynamic(bare, "variableMultisampleRate-06005", |_| Inherited::default());
    dynamic(rig, "pColorAttachmentFormats-06492", |it| it.color_attachment_formats(&[F::D16_UNORM]));
    dynamic(rig, "depthAttachmentFormat-06540 depthAttachmentFormat-06007", |it| it.depth_attachment_format(RGBA));
    dynamic(rig, "stencilAttachmentFormat-06541 stencilAttachmentFormat-06199", |it| {
        it.stencil_attachment_format(RGBA)
    });
    dynamic(rig, "depthAttachmentFormat-06200", |it| {
        it.depth_attachment_format(F::D16_UNORM).stencil_attachment_format(F::S8_UINT)
    });
}

#[test]
fn secondaries_in_another_render_pass() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let info = rig.begin_info(&Pass::plain(), &[target]);
    let execute = |ids, contents, secondary| {
        rig.expect_in("vkCmdExecuteCommands", ids, || execute_in_pass(rig, &info, contents, secondary))
    };
    let made_for =
        |ids, inheritance| execute(ids, Contents::SECONDARY_COMMAND_BUFFERS, rig.continuation(&inheritance, |_| {}));
    let right = Inheritance::default().render_pass(info.render_pass);
    execute(
        "pCommandBuffers-00096",
        Contents::SECONDARY_COMMAND_BUFFERS,
        rig.record_secondary(Default::default(), |_| {}),
    );
    execute("contents-09680", Contents::INLINE, rig.continuation(&right, |_| {}));
    made_for("pCommandBuffers-00099", right.framebuffer(rig.framebuffer(info.render_pass, &[target])));
    made_for("pBeginInfo-06020", inherited_rendering(|_| {}));
    let two_subpasses = rig.begin_info(&Pass::plain().with(|pass| pass.subpasses.push(Subpass::default())), &[target]);
    made_for("pBeginInfo-06020 pCommandBuffers-06019", right.render_pass(two_subpasses.render_pass).subpass(1));
    let in_second = rig.continuation(&right.render_pass(two_subpasses.render_pass).subpass(1), |_| {});
    let record = |commands| unsafe {
        rig.cmd_begin_render_pass(commands, &two_subpasses, Contents::SECONDARY_COMMAND_BUFFERS);
        rig.cmd_next_subpass(commands, Contents::INLINE);
        rig.cmd_execute_commands(commands, &[in_second]);
        rig.cmd_end_render_pass(commands);
    };
    rig.expect("vkCmdExecuteCommands-None-09681", || rig.run(record));
    let outside = rig.continuation(&right, |_| {});
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00100", || {
        rig.run(|it| unsafe { rig.cmd_execute_commands(it, &[outside]) })
    });
}

#[test]
fn secondaries_in_other_rendering() {
    let rig = &Rig::new();
    let colors = [rig.target(RGBA, 1).attachment()];
    let depth = &*kept(rig.target(DEPTH_STENCIL, 1).attachment());
    let takes = |colors| rendering(colors).flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    let plain = takes(&colors);
    let all = takes(&colors).depth_attachment(depth).stencil_attachment(depth);
    let execute = |ids, info, inheritance| {
        let secondary = rig.continuation(&inheritance, |_| {});
        let execute = |commands| unsafe { rig.cmd_execute_commands(commands, &[secondary]) };
        rig.expect_in("vkCmdExecuteCommands", ids, || rig.run(|it| rig.in_rendering(it, &info, || execute(it))));
    };
    let told = |change: fn(Inherited) -> Inherited| inherited_rendering(|it| *it = change(*it));
    fn with_depth(it: Inherited) -> Inherited {
        it.depth_attachment_format(DEPTH_STENCIL).stencil_attachment_format(DEPTH_STENCIL)
    }
    execute("flags-06024", rendering(&colors), told(|it| it));
    execute("pBeginInfo-06025", plain, Inheritance::default().render_pass(rig.render_pass(&Pass::plain())));
    execute("flags-06026", plain, told(|it| it.flags(vk::RenderingFlags::RESUMING)));
    execute("colorAttachmentCount-06027", takes(&[]), told(|it| it));
    execute("viewMask-06031", plain, told(|it| it.view_mask(1)));
    execute(
        "imageView-06028 pDepthAttachment-06029 pStencilAttachment-06030",
        all,
        told(|it| it.color_attachment_formats(&[F::R8_UNORM])),
    );
    execute(
        "imageView-07606 pDepthAttachment-06774 pStencilAttachment-06775",
        takes(vec![Default::default()].leak()),
        told(with_depth),
    );
    execute(
        "pNext-06035 pNext-06036 pNext-06037",
        all,
        told(|it| with_depth(it).rasterization_samples(vk::SampleCountFlags::TYPE_4)),
    );
}

#[test]
fn input_attachments_that_the_subpass_does_not_have() {
    let rig = &Rig::new();
    let kind = vk::DescriptorType::INPUT_ATTACHMENT;
    let [target, input, other] = [(); 3].map(|()| rig.target(RGBA, 1));
    let info = rig.begin_info(
        &Pass::of(&[(RGBA, 1); 2]).with(|pass| pass.subpasses[0].inputs.push(general(1))),
        &[target, input],
    );
    let set_layout = rig
        .set_layout_with(Default::default(), &[binding(0, kind, 2).stage_flags(vk::ShaderStageFlags::FRAGMENT)], &[])
        .unwrap();
    let layout = rig.pipeline_layout(&[set_layout], 4);
    let fragment = "layout(input_attachment_index = 0, binding = 0) uniform subpassInput inputs[2];
        layout(push_constant) uniform Pushed { uint element; };
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(inputs[element]); }";
    let pipeline = rig.graphics(|it| {
        it.render_pass = info.render_pass;
        it.layout = layout;
        it.fragment = fragment.into();
    });
    let read = |view, element| {
        let set = rig.descriptor_set(set_layout);
        let images = [vk::DescriptorImageInfo::default().image_view(view).image_layout(L::GENERAL); 2];
        rig.write_descriptors(write_to(set, 0, kind).image_info(&images));
        rig.run(|it| {
            rig.in_pass(it, &info, || unsafe {
                rig.bind_graphics(it, pipeline);
                rig.cmd_bind_descriptor_sets(it, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]);
                rig.push_words(it, layout, 0, &[element]);
                rig.cmd_draw(it, 3, 1, 0, 0);
            })
        });
    };
    read(rig.view(&input.image), 0);
    rig.expect("vkCmdDraw-None-07469", || read(other.view, 0));
    rig.expect("vkCmdDraw-OpTypeImage-07468", || read(input.view, 1));
}
