//! Mistakes in dynamic rendering.

use crate::support::passes::*;
use crate::support::{Rig, qualified};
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
    rig.expect_in("VkRenderingInfo", ids, || unsafe { rig.cmd_begin_rendering(rig.begin(), &info) });
}

#[track_caller]
fn run(rig: &Rig, ids: &str, info: vk::RenderingInfo) {
    rig.expect_in("VkRenderingInfo", ids, || rig.run(|commands| rig.in_rendering(commands, &info, || {})));
}

#[test]
fn sizes_and_counts() {
    let rig = &Rig::new();
    let info = COLOR(rig.target(RGBA, 1).cleared(color([1.0; 4])));
    run(&Rig::bare(), "vkCmdBeginRendering-dynamicRendering-06446 multiview-06127", rendering(&[]).view_mask(1));
    run(rig, "viewMask-06069", info.layer_count(0));
    run(rig, "layerCount-07817 viewMask-10859 MOFETTE-attachment-lacks-layers", info.layer_count(u32::MAX));
    run(rig, "viewMask-06128 MOFETTE-attachment-lacks-layers", info.view_mask(u32::MAX));
    run(rig, "MOFETTE-attachment-lacks-layers", info.view_mask(0b11));
    run(rig, "None-08994 None-08995", info.render_area(rect([0, 0], [0, 0])));
    recorded(rig, "colorAttachmentCount-06106", rendering(&[Attachment::default(); 9]));
    run(rig, "pNext-06077 pNext-06078", info.render_area(rect([-1, -1], [2, 2])));
    run(rig, "pNext-06079 pNext-06080", info.render_area(rect([1, 1], [4, 4])));
    run(rig, "pNext-07815 pNext-07816", rendering(&[]).render_area(rect([0, 0], [u32::MAX; 2])));
    let group = vk::DeviceGroupRenderPassBeginInfo::default()
        .device_mask(1)
        .device_render_areas(const { &[rect([1, 1], [4, 4])] });
    run(rig, "pNext-06083 pNext-06084", info.push_next(kept(group)));
    let nested = info.flags(Flags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
    rig.expect("vkCmdBeginRendering-commandBuffer-06068", || {
        rig.record_secondary(Default::default(), |it| rig.in_rendering(it, &nested, || {}))
    });
}

#[test]
fn views_and_resolves() {
    let rig = &Rig::new();
    let [flat, deep, both, both_deep] = [(RGBA, 1), (RGBA, 4), (DEPTH_STENCIL, 1), (DEPTH_STENCIL, 4)]
        .map(|(format, samples)| rig.target(format, samples));
    let sampled = |format| rig.target_with(format, |it| it.usage = Usage::SAMPLED).attachment();
    run(rig, "colorAttachmentCount-06087", COLOR(both.cleared(color([1.0; 4]))));
    run(rig, "pDepthAttachment-06088 pDepthAttachment-06547", DEPTH(sampled(F::S8_UINT)));
    run(rig, "pStencilAttachment-06089 pStencilAttachment-06548", STENCIL(sampled(F::D16_UNORM)));
    run(rig, "multisampledRenderToSingleSampled-06857", rendering(&[flat.attachment(), deep.attachment()]));
    run(rig, "VkClearDepthStencilValue-depth-00022", DEPTH(both.cleared(depth_stencil(1.5, 0))));
    let resolve = |ids, given| run(rig, &qualified("VkRenderingAttachmentInfo", ids).join(" "), COLOR(given));
    resolve("imageView-06129", deep.resolved(Mode::SAMPLE_ZERO, &flat));
    resolve("imageView-06130 imageView-06865", rig.target(F::R8_UINT, 4).resolved(Mode::AVERAGE, &flat));
    resolve("imageView-06861 imageView-06864", flat.resolved(Mode::AVERAGE, &deep));
    resolve("imageView-06862", deep.resolved(Mode::AVERAGE, &flat).resolve_image_view(vk::ImageView::null()));

    run(rig, "pStencilAttachment-06103", STENCIL(both_deep.resolved(Mode::AVERAGE, &both)));
    let other = rig.target(DEPTH_STENCIL, 1);
    run(rig, "pDepthAttachment-06085", DEPTH(both.attachment()).stencil_attachment(&other.attachment()));
    let to_other = both_deep.resolved(Mode::MIN, &other);
    run(rig, "pDepthAttachment-06086", DEPTH(both_deep.resolved(Mode::MIN, &both)).stencil_attachment(&to_other));
}

#[test]
fn views_that_cannot_be_attachments_or_targets_of_resolves() {
    let rig = &Rig::new();
    let check = |role: Role, format, mode, [swizzle, target_swizzle, target_usage, layers]: [&str; 4]| {
        let deep = rig.target(format, 4);
        let flat = rig.target(format, 1);
        let swizzled = |target: Target| {
            let info = target.image.view_info().components(vk::ComponentMapping::default().g(vk::ComponentSwizzle::R));
            Target { view: unsafe { rig.create_image_view(&info, None) }.unwrap(), ..target }
        };
        run(rig, "", role(deep.resolved(mode, &flat)));
        run(rig, swizzle, role(swizzled(deep).resolved(mode, &flat)));
        run(rig, target_swizzle, role(deep.resolved(mode, &swizzled(flat))));
        run(rig, target_usage, role(deep.resolved(mode, &rig.target_with(format, |it| it.usage = Usage::SAMPLED))));

        let layered = |samples| rig.target_with(format, |it| *it = it.array_layers(2).samples(samples));
        let [deep_layers, flat_layers] = [vk::SampleCountFlags::TYPE_4, vk::SampleCountFlags::TYPE_1].map(layered);
        run(rig, "", role(deep_layers.resolved(mode, &flat_layers)).layer_count(2));
        run(rig, layers, role(deep_layers.resolved(mode, &flat)).layer_count(2));
        run(rig, &format!("{layers} MOFETTE-attachment-lacks-layers"), role(flat.attachment()).layer_count(2));
    };
    let ids =
        ["colorAttachmentCount-09479", "colorAttachmentCount-09480", "colorAttachmentCount-09476", "viewMask-10859"];
    check(COLOR, RGBA, Mode::AVERAGE, ids);
    let ids = ["pDepthAttachment-09481", "pDepthAttachment-09482", "pDepthAttachment-09477", "viewMask-10860"];
    check(DEPTH, DEPTH_STENCIL, Mode::MIN, ids);
    let ids = ["pStencilAttachment-09483", "pStencilAttachment-09484", "pStencilAttachment-09478", "viewMask-10861"];
    check(STENCIL, DEPTH_STENCIL, Mode::MIN, ids);
}

#[test]
fn a_resolve_mode_that_the_gpu_lacks() {
    let rig = &Rig::with_profile("limits.supportedDepthResolveModes = ['sample_zero']");
    let [deep, flat] = [4, 1].map(|samples| rig.target(F::D16_UNORM, samples));
    run(rig, "pDepthAttachment-06102", DEPTH(deep.resolved(Mode::MIN, &flat)));
    run(rig, "", DEPTH(deep.resolved(Mode::SAMPLE_ZERO, &flat)));
}

#[test]
fn layouts() {
    let rig = &Rig::new();
    let [colors, both] = [(RGBA, Mode::AVERAGE), (DEPTH_STENCIL, Mode::MIN)]
        .map(|(format, mode)| rig.target(format, 4).resolved(mode, &rig.target(format, 1)));
    let check = |[own, of_resolve]: [&str; 2], role: Role, given: Attachment, layout| {
        recorded(rig, own, role(given.image_layout(layout)));
        recorded(rig, of_resolve, role(given.resolve_image_layout(layout)));
    };
    let color = |ids, layout| check(ids, COLOR, colors, layout);
    let mixed = L::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL;
    color(["colorAttachmentCount-06090", "colorAttachmentCount-06091"], L::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
    color(["colorAttachmentCount-06096", "colorAttachmentCount-06097"], mixed);
    color(["colorAttachmentCount-06100", "colorAttachmentCount-06101"], L::DEPTH_ATTACHMENT_OPTIMAL);
    color(["VkRenderingAttachmentInfo-imageView-06135", "VkRenderingAttachmentInfo-imageView-06136"], L::UNDEFINED);
    color(
        ["VkRenderingAttachmentInfo-imageView-06145", "VkRenderingAttachmentInfo-imageView-06146"],
        L::PRESENT_SRC_KHR,
    );
    check(["pDepthAttachment-06092", "pDepthAttachment-06093"], DEPTH, both, L::COLOR_ATTACHMENT_OPTIMAL);
    check(["pDepthAttachment-07732", "pDepthAttachment-07733"], DEPTH, both, L::STENCIL_ATTACHMENT_OPTIMAL);
    check(["pStencilAttachment-06094", "pStencilAttachment-06095"], STENCIL, both, L::COLOR_ATTACHMENT_OPTIMAL);
    check(["pStencilAttachment-07734", "pStencilAttachment-07735"], STENCIL, both, L::DEPTH_ATTACHMENT_OPTIMAL);
    recorded(rig, "pDepthAttachment-06098", DEPTH(both.resolve_image_layout(mixed)));
    recorded(
        rig,
        "pStencilAttachment-06099",
        STENCIL(both.resolve_image_layout(L::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL)),
    );
    recorded(
        rig,
        "VkRenderingAttachmentInfo-imageView-06137",
        DEPTH(both.resolve_image_layout(L::DEPTH_READ_ONLY_OPTIMAL)),
    );
    recorded(rig, "VkRenderingAttachmentInfo-imageView-06142", DEPTH(both.resolve_image_layout(L::READ_ONLY_OPTIMAL)));

    // The images are really in GENERAL.
    let stated =
        |given: Attachment| given.image_layout(L::ATTACHMENT_OPTIMAL).resolve_image_layout(L::ATTACHMENT_OPTIMAL);
    run(rig, "vkCmdBeginRendering-pRenderingInfo-09588 vkCmdBeginRendering-pRenderingInfo-09589", DEPTH(stated(both)));
    run(
        rig,
        "vkCmdBeginRendering-pRenderingInfo-09590 vkCmdBeginRendering-pRenderingInfo-09591",
        STENCIL(stated(both)),
    );
    run(
        rig,
        "vkCmdBeginRendering-pRenderingInfo-09592 vkCmdBeginRendering-pRenderingInfo-09593",
        COLOR(stated(colors)),
    );
}

#[test]
fn suspending_and_resuming() {
    let rig = &Rig::new();
    let pass = |flags| rig.record(|commands| rig.in_rendering(commands, &rendering(&[]).flags(flags), || {}));
    let buffer = rig.buffer(4);
    let fill = rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, 4, 0) });
    let batch = |older, newer, commands: &[vk::CommandBuffer]| {
        let info = vk::SubmitInfo::default().command_buffers(commands);
        let fence = vk::Fence::null();
        rig.expect_in("VkSubmitInfo", older, || unsafe { rig.queue_submit(rig.queue, &[info], fence) });
        rig.wait_idle();
        rig.expect_in("VkSubmitInfo2", newer, || rig.submit_with(rig.queue, &[], commands, &[], fence));
        rig.wait_idle();
    };
    let [suspend, resume, whole] = [Flags::SUSPENDING, Flags::RESUMING, Flags::empty()].map(pass);
    batch("pCommandBuffers-06193", "commandBuffer-06192", &[resume]);
    batch("pCommandBuffers-06014", "commandBuffer-06010", &[suspend]);
    batch("pCommandBuffers-06015", "commandBuffer-06011", &[suspend, fill, resume]);
    batch("pCommandBuffers-06016", "commandBuffer-06012", &[suspend, whole, resume]);
    batch("", "", &[fill, suspend, resume, whole]);
}
