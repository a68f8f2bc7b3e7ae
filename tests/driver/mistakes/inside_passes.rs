//! Mistakes in the clears, barriers and secondary command buffers inside a render pass.

use crate::support::passes::*;
use crate::support::{Rig, binding, write_to};
use ash::vk::{self, AccessFlags2 as Access, Format as F, Handle, ImageAspectFlags as Aspects, ImageLayout as L};
use ash::vk::{PipelineStageFlags2 as Stages, SubpassContents as Contents};

type Inheritance = vk::CommandBufferInheritanceInfo<'static>;
type Inherited = vk::CommandBufferInheritanceRenderingInfo<'static>;

#[test]
#[rustfmt::skip]
fn clears() {
    let rig = &Rig::new();
    let pass = Pass::of(&[(RGBA, 1), (F::D16_UNORM, 1)]).with(|pass| pass.subpasses[0].depth = Some(general(1)));
    let info = rig.begin_info(&pass, &[rig.target(RGBA, 1), rig.target(F::D16_UNORM, 1)]);
    let (plain, whole) = (vk::ClearAttachment::default().aspect_mask(Aspects::COLOR), vk::ClearRect::default().rect(AREA).layer_count(1));
    let clear = |ids, info, attachment, rect| rig.expect_each(ids, || rig.run(|commands| {
        rig.in_pass(commands, &info, || unsafe { rig.cmd_clear_attachments(commands, &[attachment], &[rect]) });
    }));
    clear("VkClearAttachment-aspectMask-00019", info, plain.aspect_mask(Aspects::COLOR | Aspects::DEPTH), whole);
    clear("VkClearAttachment-aspectMask-00020", info, plain.aspect_mask(Aspects::METADATA), whole);
    clear("vkCmdClearAttachments-aspectMask-07271", info, plain.color_attachment(1), whole);
    clear("vkCmdClearAttachments-pAttachments-07270", info, plain.aspect_mask(Aspects::STENCIL), whole);
    clear("VkClearDepthStencilValue-depth-00022", info, plain.aspect_mask(Aspects::DEPTH).clear_value(depth_stencil(f32::NAN, 0)), whole);
    clear("vkCmdClearAttachments-rect-02682 vkCmdClearAttachments-rect-02683 vkCmdClearAttachments-layerCount-01934", info, plain, vk::ClearRect::default());
    clear("vkCmdClearAttachments-pRects-00016", info, plain, whole.rect(rect([2, -1], [u32::MAX; 2])));
    clear("vkCmdClearAttachments-pRects-06937", info, plain, whole.base_array_layer(u32::MAX).layer_count(u32::MAX));
    let multiview = rig.begin_info(&Pass::plain().with(|pass| pass.subpasses[0].view_mask = 1), &[rig.target(RGBA, 1)]);
    clear("vkCmdClearAttachments-baseArrayLayer-00018", multiview, plain, whole.layer_count(2));

    // A secondary command buffer learns the render area only when it runs.
    let beyond = rig.continuation(&Inheritance::default().render_pass(info.render_pass), |it| rig.clear_rect(it, Aspects::COLOR, color([0.0; 4]), rect([3, 3], [2, 2])));
    rig.expect("vkCmdClearAttachments-pRects-00016", || execute_in_pass(rig, &info, Contents::SECONDARY_COMMAND_BUFFERS, beyond));
    let info = rendering(&[]).flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    rig.expect("MOFETTE-inline-command-among-secondaries", || rig.run(|it| rig.in_rendering(it, &info, || rig.clear_rect(it, Aspects::DEPTH, depth_stencil(0.0, 0), AREA))));
}

#[test]
#[rustfmt::skip]
fn barriers() {
    let rig = &Rig::new();
    let (target, other, buffer) = (rig.target(RGBA, 1), rig.target(RGBA, 1), rig.buffer(4));
    let (plain, own) = (rig.begin_info(&Pass::plain(), &[target]), rig.begin_info(&Pass::plain().with(|pass| pass.dependencies.push(dependency(0, 0))), &[target]));
    let barrier = |id, info, given: vk::DependencyInfo| rig.expect(id, || {
        let commands = rig.begin();
        rig.in_pass(commands, &info, || unsafe { rig.cmd_pipeline_barrier2(commands, &given) });
    });
    let by_region = vk::DependencyInfo::default().dependency_flags(vk::DependencyFlags::BY_REGION);
    let (memory, image) = (vk::MemoryBarrier2::default(), target.image.barrier(L::GENERAL, L::GENERAL));
    barrier("vkCmdPipelineBarrier2-pDependencies-02285", plain, by_region);
    barrier("vkCmdPipelineBarrier2-pDependencies-02285", own, vk::DependencyInfo::default());
    barrier("vkCmdPipelineBarrier2-pDependencies-02285", own, by_region.memory_barriers(&[memory.dst_stage_mask(Stages::VERTEX_SHADER)]));
    barrier("vkCmdPipelineBarrier2-pDependencies-02285", own, by_region.memory_barriers(&[memory.src_stage_mask(Stages::FRAGMENT_SHADER).src_access_mask(Access::SHADER_WRITE)]));
    barrier("vkCmdPipelineBarrier2-bufferMemoryBarrierCount-01178", own, by_region.buffer_memory_barriers(&[vk::BufferMemoryBarrier2::default().buffer(buffer.handle).size(4)]));
    barrier("vkCmdPipelineBarrier2-oldLayout-01181", own, by_region.image_memory_barriers(&[image.new_layout(L::COLOR_ATTACHMENT_OPTIMAL)]));
    barrier("vkCmdPipelineBarrier2-srcQueueFamilyIndex-01182", own, by_region.image_memory_barriers(&[image.dst_queue_family_index(1)]));
    barrier("vkCmdPipelineBarrier2-image-04073", own, by_region.image_memory_barriers(&[image.image(other.image.handle)]));
    let dynamic = |id, record: &dyn Fn(vk::CommandBuffer)| rig.expect(id, || rig.record(|it| rig.in_rendering(it, &rendering(&[]), || record(it))));
    dynamic("vkCmdPipelineBarrier2-None-06191", &|it| unsafe { rig.cmd_pipeline_barrier2(it, &by_region) });
    let from_host = [memory.src_stage_mask(Stages::HOST)];
    dynamic("vkCmdWaitEvents2-dependencyFlags-03844", &|it| unsafe { rig.cmd_wait_events2(it, &[rig.event()], &[vk::DependencyInfo::default().memory_barriers(&from_host)]) });
}

fn execute_in_pass(rig: &Rig, info: &vk::RenderPassBeginInfo, contents: Contents, secondary: vk::CommandBuffer) {
    rig.run(|commands| unsafe {
        rig.cmd_begin_render_pass(commands, info, contents);
        rig.cmd_execute_commands(commands, &[secondary]);
        rig.cmd_end_render_pass(commands);
    });
}

#[test]
#[rustfmt::skip]
fn inheriting() {
    let (rig, bare) = (&Rig::new(), &Rig::bare());
    let begin = |rig: &Rig, ids, info: Inheritance| rig.expect_each(ids, || rig.continuation(&info, |_| {}));
    let pass = Inheritance::default().render_pass(rig.render_pass(&Pass::plain()));
    let other = rig.begin_info(&Pass::of(&[(F::R8_UNORM, 1)]), &[rig.target(F::R8_UNORM, 1)]);
    begin(rig, "VkCommandBufferBeginInfo-flags-06000", pass.render_pass(vk::RenderPass::from_raw(77)));
    begin(rig, "VkCommandBufferBeginInfo-flags-06001", pass.subpass(1));
    begin(rig, "VkCommandBufferBeginInfo-flags-06002", Inheritance::default());
    begin(rig, "VkCommandBufferBeginInfo-flags-00055", pass.framebuffer(other.framebuffer));
    begin(rig, "VkCommandBufferBeginInfo-flags-00055", pass.framebuffer(vk::Framebuffer::from_raw(77)));
    let dynamic = |rig, ids, change: fn(Inherited) -> Inherited| begin(rig, ids, inherited_rendering(|it| *it = change(*it)));
    dynamic(rig, "MOFETTE-too-many-color-attachments", |it| it.color_attachment_formats(&[RGBA; 9]));
    dynamic(rig, "VkCommandBufferInheritanceRenderingInfo-rasterizationSamples-parameter", |it| it.rasterization_samples(vk::SampleCountFlags::from_raw(3)));
    dynamic(rig, "VkCommandBufferInheritanceRenderingInfo-colorAttachmentCount-06004", |it| it.rasterization_samples(vk::SampleCountFlags::empty()));
    dynamic(bare, "VkCommandBufferInheritanceRenderingInfo-variableMultisampleRate-06005", |_| Inherited::default());
    dynamic(rig, "VkCommandBufferInheritanceRenderingInfo-pColorAttachmentFormats-06006", |it| it.color_attachment_formats(&[F::D16_UNORM]));
    dynamic(rig, "VkCommandBufferInheritanceRenderingInfo-depthAttachmentFormat-06540 VkCommandBufferInheritanceRenderingInfo-depthAttachmentFormat-06007", |it| it.depth_attachment_format(RGBA));
    dynamic(rig, "VkCommandBufferInheritanceRenderingInfo-stencilAttachmentFormat-06541 VkCommandBufferInheritanceRenderingInfo-stencilAttachmentFormat-06199", |it| it.stencil_attachment_format(RGBA));
    dynamic(rig, "VkCommandBufferInheritanceRenderingInfo-depthAttachmentFormat-06200", |it| it.depth_attachment_format(F::D16_UNORM).stencil_attachment_format(F::S8_UINT));
}

#[test]
#[rustfmt::skip]
fn secondaries_in_another_render_pass() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let info = rig.begin_info(&Pass::plain(), &[target]);
    let execute = |ids, contents, secondary| rig.expect_each(ids, || execute_in_pass(rig, &info, contents, secondary));
    let made_for = |ids, inheritance| execute(ids, Contents::SECONDARY_COMMAND_BUFFERS, rig.continuation(&inheritance, |_| {}));
    let right = Inheritance::default().render_pass(info.render_pass);
    execute("vkCmdExecuteCommands-pCommandBuffers-00096", Contents::SECONDARY_COMMAND_BUFFERS, rig.record_secondary(Default::default(), |_| {}));
    execute("vkCmdExecuteCommands-contents-06018", Contents::INLINE, rig.continuation(&right, |_| {}));
    made_for("vkCmdExecuteCommands-pCommandBuffers-00099", right.framebuffer(rig.framebuffer(info.render_pass, &[target])));
    made_for("vkCmdExecuteCommands-pBeginInfo-06020", inherited_rendering(|_| {}));
    let longer = rig.render_pass(&Pass::plain().with(|pass| pass.subpasses.push(Subpass::default())));
    made_for("vkCmdExecuteCommands-pBeginInfo-06020 vkCmdExecuteCommands-pCommandBuffers-06019", right.render_pass(longer).subpass(1));
    let outside = rig.continuation(&right, |_| {});
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00100", || rig.run(|it| unsafe { rig.cmd_execute_commands(it, &[outside]) }));
}

#[test]
#[rustfmt::skip]
fn secondaries_in_other_rendering() {
    let rig = &Rig::new();
    let (colors, depth) = ([rig.target(RGBA, 1).attachment()], &*kept(rig.target(DEPTH_STENCIL, 1).attachment()));
    let takes = |colors| rendering(colors).flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    let (plain, all) = (takes(&colors), takes(&colors).depth_attachment(depth).stencil_attachment(depth));
    let execute = |ids, info, inheritance| {
        let secondary = rig.continuation(&inheritance, |_| {});
        rig.expect_each(ids, || rig.run(|it| rig.in_rendering(it, &info, || unsafe { rig.cmd_execute_commands(it, &[secondary]) })));
    };
    let told = |change: fn(Inherited) -> Inherited| inherited_rendering(|it| *it = change(*it));
    fn with_depth(it: Inherited) -> Inherited { it.depth_attachment_format(DEPTH_STENCIL).stencil_attachment_format(DEPTH_STENCIL) }
    execute("vkCmdExecuteCommands-flags-06024", rendering(&colors), told(|it| it));
    execute("vkCmdExecuteCommands-pBeginInfo-06025", plain, Inheritance::default().render_pass(rig.render_pass(&Pass::plain())));
    execute("vkCmdExecuteCommands-flags-06026", plain, told(|it| it.flags(vk::RenderingFlags::RESUMING)));
    execute("vkCmdExecuteCommands-colorAttachmentCount-06027", takes(&[]), told(|it| it));
    execute("vkCmdExecuteCommands-viewMask-06031", plain, told(|it| it.view_mask(1)));
    execute("vkCmdExecuteCommands-imageView-06028 vkCmdExecuteCommands-pDepthAttachment-06029 vkCmdExecuteCommands-pStencilAttachment-06030", all, told(|it| it.color_attachment_formats(&[F::R8_UNORM])));
    execute("vkCmdExecuteCommands-imageView-07606 vkCmdExecuteCommands-pDepthAttachment-06774 vkCmdExecuteCommands-pStencilAttachment-06775", takes(vec![Default::default()].leak()), told(with_depth));
    execute("vkCmdExecuteCommands-pNext-06035 vkCmdExecuteCommands-pNext-06036 vkCmdExecuteCommands-pNext-06037", all, told(|it| with_depth(it).rasterization_samples(vk::SampleCountFlags::TYPE_4)));
}

#[test]
#[rustfmt::skip]
fn input_attachments_that_the_subpass_does_not_have() {
    let (rig, kind) = (&Rig::new(), vk::DescriptorType::INPUT_ATTACHMENT);
    let [target, input, other] = [(); 3].map(|()| rig.target(RGBA, 1));
    let info = rig.begin_info(&Pass::of(&[(RGBA, 1); 2]).with(|pass| pass.subpasses[0].inputs.push(general(1))), &[target, input]);
    let set_layout = rig.set_layout_with(Default::default(), &[binding(0, kind, 2).stage_flags(vk::ShaderStageFlags::FRAGMENT)], &[]).unwrap();
    let layout = rig.pipeline_layout(&[set_layout], 4);
    let fragment = "layout(input_attachment_index = 0, binding = 0) uniform subpassInput inputs[2];
        layout(push_constant) uniform Pushed { uint element; };
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(inputs[element]); }";
    let pipeline = rig.graphics(|it| (it.render_pass, it.layout, it.fragment) = (info.render_pass, layout, fragment.into()));
    let read = |view, element| {
        let (set, images) = (rig.descriptor_set(set_layout), [vk::DescriptorImageInfo::default().image_view(view).image_layout(L::GENERAL); 2]);
        rig.write_descriptors(write_to(set, 0, kind).image_info(&images));
        rig.run(|it| rig.in_pass(it, &info, || unsafe {
            rig.bind_graphics(it, pipeline);
            rig.cmd_bind_descriptor_sets(it, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]);
            rig.push_words(it, layout, 0, &[element]);
            rig.cmd_draw(it, 3, 1, 0, 0);
        }));
    };
    read(rig.view(&input.image), 0);
    rig.expect("vkCmdDraw-None-07469", || read(other.view, 0));
    rig.expect("vkCmdDraw-OpTypeImage-07468", || read(input.view, 1));
}
