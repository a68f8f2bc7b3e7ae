//! Mistakes in dynamic rendering.

use crate::support::Rig;
use crate::support::passes::*;
use ash::vk::{
    self, Format as F, ImageLayout as L, ImageUsageFlags as Usage, RenderingFlags as Flags, ResolveModeFlags as Mode,
};

type Attachment = vk::RenderingAttachmentInfo<'static>;

/// Attaches it as colour, as depth or as stencil.
type Role = fn(Attachment) -> vk::RenderingInfo<'static>;
const COLOR: Role = |it| rendering(&[it]);
const DEPTH: Role = |it| rendering(&[]).depth_attachment(kept(it));
const STENCIL: Role = |it| rendering(&[]).stencil_attachment(kept(it));

#[track_caller]
fn recorded(rig: &Rig, ids: &str, info: vk::RenderingInfo) {
    rig.expect_each(ids, || unsafe { rig.cmd_begin_rendering(rig.begin(), &info) });
}

#[track_caller]
fn run(rig: &Rig, ids: &str, info: vk::RenderingInfo) {
    rig.expect_each(ids, || rig.run(|commands| rig.in_rendering(commands, &info, || {})));
}

#[test]
#[rustfmt::skip]
fn sizes_and_counts() {
    let rig = &Rig::new();
    let info = COLOR(rig.target(RGBA, 1).cleared(color([1.0; 4])));
    run(&Rig::bare(), "vkCmdBeginRendering-dynamicRendering-06446 VkRenderingInfo-multiview-06127", rendering(&[]).view_mask(1));
    run(rig, "VkRenderingInfo-viewMask-06069", info.layer_count(0));
    run(rig, "VkRenderingInfo-layerCount-07817 MOFETTE-attachment-lacks-layers", info.layer_count(u32::MAX));
    run(rig, "VkRenderingInfo-viewMask-06128 MOFETTE-attachment-lacks-layers", info.view_mask(u32::MAX));
    run(rig, "MOFETTE-attachment-lacks-layers", info.layer_count(2));
    recorded(rig, "VkRenderingInfo-colorAttachmentCount-06106", rendering(&[Attachment::default(); 9]));
    run(rig, "VkRenderingInfo-pNext-06077 VkRenderingInfo-pNext-06078", info.render_area(rect([-1, -1], [2, 2])));
    run(rig, "VkRenderingInfo-pNext-06079 VkRenderingInfo-pNext-06080", info.render_area(rect([1, 1], [4, 4])));
    run(rig, "VkRenderingInfo-pNext-07815 VkRenderingInfo-pNext-07816", rendering(&[]).render_area(rect([0, 0], [u32::MAX; 2])));
    let group = vk::DeviceGroupRenderPassBeginInfo::default().device_mask(1).device_render_areas(const { &[rect([1, 1], [4, 4])] });
    run(rig, "VkRenderingInfo-pNext-06083 VkRenderingInfo-pNext-06084", info.push_next(kept(group)));
    let nested = info.flags(Flags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    rig.expect("vkCmdBeginRendering-commandBuffer-06068", || rig.record_secondary(Default::default(), |it| rig.in_rendering(it, &nested, || {})));
}

#[test]
#[rustfmt::skip]
fn views_and_resolves() {
    let rig = &Rig::new();
    let [flat, deep, both, both_deep] = [(RGBA, 1), (RGBA, 4), (DEPTH_STENCIL, 1), (DEPTH_STENCIL, 4)].map(|(format, samples)| rig.target(format, samples));
    let sampled = |format| rig.target_with(format, |it| it.usage = Usage::SAMPLED).attachment();
    run(rig, "VkRenderingInfo-colorAttachmentCount-06087", COLOR(both.cleared(color([1.0; 4]))));
    run(rig, "VkRenderingInfo-pDepthAttachment-06088 VkRenderingInfo-pDepthAttachment-06547", DEPTH(sampled(F::S8_UINT)));
    run(rig, "VkRenderingInfo-pStencilAttachment-06089 VkRenderingInfo-pStencilAttachment-06548", STENCIL(sampled(F::D16_UNORM)));
    run(rig, "VkRenderingInfo-multisampledRenderToSingleSampled-06857", rendering(&[flat.attachment(), deep.attachment()]));
    run(rig, "VkClearDepthStencilValue-depth-00022", DEPTH(both.cleared(depth_stencil(1.5, 0))));
    run(rig, "VkRenderingAttachmentInfo-imageView-06129", COLOR(deep.resolved(Mode::SAMPLE_ZERO, &flat)));
    run(rig, "VkRenderingAttachmentInfo-imageView-06130 VkRenderingAttachmentInfo-imageView-06865", COLOR(rig.target(F::R8_UINT, 4).resolved(Mode::AVERAGE, &flat)));
    run(rig, "VkRenderingAttachmentInfo-imageView-06132 VkRenderingAttachmentInfo-imageView-06864", COLOR(flat.resolved(Mode::AVERAGE, &deep)));
    run(rig, "VkRenderingAttachmentInfo-imageView-06860", COLOR(deep.resolved(Mode::AVERAGE, &flat).resolve_image_view(vk::ImageView::null())));
    run(rig, "VkRenderingInfo-pStencilAttachment-06103", STENCIL(both_deep.resolved(Mode::AVERAGE, &both)));
    let other = rig.target(DEPTH_STENCIL, 1);
    run(rig, "VkRenderingInfo-pDepthAttachment-06085", DEPTH(both.attachment()).stencil_attachment(&other.attachment()));
    run(rig, "VkRenderingInfo-pDepthAttachment-06086", DEPTH(both_deep.resolved(Mode::MIN, &both)).stencil_attachment(&both_deep.resolved(Mode::MIN, &other)));
}

#[test]
#[rustfmt::skip]
fn layouts() {
    let rig = &Rig::new();
    let [colors, both] = [(RGBA, Mode::AVERAGE), (DEPTH_STENCIL, Mode::MIN)].map(|(format, mode)| rig.target(format, 4).resolved(mode, &rig.target(format, 1)));
    for (own, of_resolve, role, given, layout) in [
        ("VkRenderingInfo-colorAttachmentCount-06090", "VkRenderingInfo-colorAttachmentCount-06091", COLOR, colors, L::DEPTH_STENCIL_ATTACHMENT_OPTIMAL),
        ("VkRenderingInfo-colorAttachmentCount-06096", "VkRenderingInfo-colorAttachmentCount-06097", COLOR, colors, L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("VkRenderingInfo-colorAttachmentCount-06100", "VkRenderingInfo-colorAttachmentCount-06101", COLOR, colors, L::DEPTH_ATTACHMENT_OPTIMAL),
        ("VkRenderingInfo-pDepthAttachment-06092", "VkRenderingInfo-pDepthAttachment-06093", DEPTH, both, L::COLOR_ATTACHMENT_OPTIMAL),
        ("VkRenderingInfo-pDepthAttachment-07732", "VkRenderingInfo-pDepthAttachment-07733", DEPTH, both, L::STENCIL_ATTACHMENT_OPTIMAL),
        ("VkRenderingInfo-pStencilAttachment-06094", "VkRenderingInfo-pStencilAttachment-06095", STENCIL, both, L::COLOR_ATTACHMENT_OPTIMAL),
        ("VkRenderingInfo-pStencilAttachment-07734", "VkRenderingInfo-pStencilAttachment-07735", STENCIL, both, L::DEPTH_ATTACHMENT_OPTIMAL),
        ("VkRenderingAttachmentInfo-imageView-06135", "VkRenderingAttachmentInfo-imageView-06136", COLOR, colors, L::UNDEFINED),
        ("VkRenderingAttachmentInfo-imageView-06145", "VkRenderingAttachmentInfo-imageView-06146", COLOR, colors, L::PRESENT_SRC_KHR),
    ] {
        recorded(rig, own, role(given.image_layout(layout)));
        recorded(rig, of_resolve, role(given.resolve_image_layout(layout)));
    }
    recorded(rig, "VkRenderingInfo-pDepthAttachment-06098", DEPTH(both.resolve_image_layout(L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL)));
    recorded(rig, "VkRenderingInfo-pStencilAttachment-06099", STENCIL(both.resolve_image_layout(L::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL)));
    recorded(rig, "VkRenderingAttachmentInfo-imageView-06137", DEPTH(both.resolve_image_layout(L::DEPTH_READ_ONLY_OPTIMAL)));
    recorded(rig, "VkRenderingAttachmentInfo-imageView-06142", DEPTH(both.resolve_image_layout(L::READ_ONLY_OPTIMAL)));

    // The images are really in GENERAL.
    let stated = |given: Attachment| given.image_layout(L::ATTACHMENT_OPTIMAL).resolve_image_layout(L::ATTACHMENT_OPTIMAL);
    run(rig, "vkCmdBeginRendering-pRenderingInfo-09588 vkCmdBeginRendering-pRenderingInfo-09589", DEPTH(stated(both)));
    run(rig, "vkCmdBeginRendering-pRenderingInfo-09590 vkCmdBeginRendering-pRenderingInfo-09591", STENCIL(stated(both)));
    run(rig, "vkCmdBeginRendering-pRenderingInfo-09592 vkCmdBeginRendering-pRenderingInfo-09593", COLOR(stated(colors)));
}

#[test]
fn suspending_and_resuming() {
    let rig = &Rig::new();
    let pass = |flags| rig.record(|commands| rig.in_rendering(commands, &rendering(&[]).flags(flags), || {}));
    let buffer = rig.buffer(4);
    let fill = rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, 4, 0) });
    let batch = |id, commands: &[vk::CommandBuffer]| {
        let info = vk::SubmitInfo::default().command_buffers(commands);
        rig.expect(id, || unsafe { rig.queue_submit(rig.queue, &[info], vk::Fence::null()) });
        rig.wait_idle();
    };
    let [suspend, resume, whole] = [Flags::SUSPENDING, Flags::RESUMING, Flags::empty()].map(pass);
    batch("VkSubmitInfo-pCommandBuffers-06193", &[resume]);
    batch("VkSubmitInfo-pCommandBuffers-06014", &[suspend]);
    batch("VkSubmitInfo-pCommandBuffers-06015", &[suspend, fill, resume]);
    batch("VkSubmitInfo-pCommandBuffers-06016", &[suspend, whole, resume]);
    rig.expect("VkSubmitInfo2KHR-commandBuffer-06010", || {
        rig.submit_with(rig.queue, &[], &[suspend], &[], vk::Fence::null())
    });
    rig.wait_idle();
}
