//! Mistakes in framebuffers, and in beginning, advancing and ending a render pass.

use crate::support::Rig;
use crate::support::passes::*;
use ash::vk::{self, Format as F, Handle, ImageLayout as L, ImageUsageFlags as Usage, SubpassContents as Contents};

#[track_caller]
fn create(rig: &Rig, ids: &str, info: vk::FramebufferCreateInfo) {
    rig.expect_each(ids, || unsafe { rig.create_framebuffer(&info, None) });
}

/// Whatever is recorded also runs.
#[track_caller]
fn begin(rig: &Rig, ids: &str, info: vk::RenderPassBeginInfo) {
    rig.expect_each(ids, || rig.run(|commands| rig.in_pass(commands, &info, || {})));
}

#[track_caller]
fn refused(rig: &Rig, id: &str, info: vk::RenderPassBeginInfo) {
    rig.expect(id, || rig.run(|commands| unsafe { rig.cmd_begin_render_pass(commands, &info, Contents::INLINE) }));
}

fn with_view(rig: &Rig, target: Target, change: fn(&mut vk::ImageViewCreateInfo)) -> Target {
    let mut info = target.image.view_info();
    change(&mut info);
    Target { view: unsafe { rig.create_image_view(&info, None) }.unwrap(), ..target }
}

/// Attachment 0 is a colour and an input, 1 is for depth, and 2 is its resolve.
fn every_role(rig: &Rig) -> vk::RenderPass {
    rig.render_pass(&Pass::of(&[(RGBA, 4), (F::D16_UNORM, 4), (F::D16_UNORM, 1)]).with(|pass| {
        let subpass = &mut pass.subpasses[0];
        (subpass.inputs, subpass.depth) = (vec![general(0)], Some(general(1)));
        subpass.depth_resolve = Some((general(2), [vk::ResolveModeFlags::SAMPLE_ZERO; 2]));
    }))
}

fn two_views(rig: &Rig) -> vk::RenderPass {
    rig.render_pass(&Pass::plain().with(|pass| pass.subpasses[0].view_mask = 3))
}

#[test]
#[rustfmt::skip]
fn views_that_do_not_fit() {
    let rig = &Rig::new();
    let (pass, target) = (rig.render_pass(&Pass::plain()), rig.target(RGBA, 1));
    let (info, of) = (framebuffer_info(pass, &[target]), |target| framebuffer_info(pass, &[target]));
    create(rig, "VkFramebufferCreateInfo-flags-02778", of(Target { view: vk::ImageView::from_raw(77), ..target }));
    create(rig, "VkFramebufferCreateInfo-flags-02778", vk::FramebufferCreateInfo { p_attachments: std::ptr::null(), ..info });
    create(rig, "VkFramebufferCreateInfo-attachmentCount-00876", info.attachment_count(0));
    create(rig, "VkFramebufferCreateInfo-width-00885 VkFramebufferCreateInfo-height-00887 VkFramebufferCreateInfo-layers-00889", info.width(0).height(0).layers(0));
    create(rig, "VkFramebufferCreateInfo-width-00886", info.width(u32::MAX));
    create(rig, "VkFramebufferCreateInfo-height-00888", info.height(u32::MAX));
    create(rig, "VkFramebufferCreateInfo-layers-00890", info.layers(u32::MAX));
    create(rig, "VkFramebufferCreateInfo-flags-04533 VkFramebufferCreateInfo-flags-04534 VkFramebufferCreateInfo-flags-04535", info.width(5).height(5).layers(2));
    create(rig, "VkFramebufferCreateInfo-pAttachments-00880 VkFramebufferCreateInfo-pAttachments-00881", of(rig.target(F::R8_UNORM, 4)));
    create(rig, "VkFramebufferCreateInfo-pAttachments-00883", of(rig.target_with(RGBA, |it| it.mip_levels = 2)));
    create(rig, "VkFramebufferCreateInfo-pAttachments-00884", of(with_view(rig, target, |it| it.components.r = vk::ComponentSwizzle::G)));
    create(rig, "VkFramebufferCreateInfo-flags-04113", of(rig.target_with(RGBA, |it| it.image_type = vk::ImageType::TYPE_3D)));
    create(rig, "VkFramebufferCreateInfo-renderPass-04536", info.render_pass(two_views(rig)));
    create(rig, "VkFramebufferCreateInfo-renderPass-02531", of(rig.target_with(RGBA, |it| it.array_layers = 2)).render_pass(two_views(rig)).layers(2));
    let sampled = |format, samples| rig.target_with(format, |it| (it.usage, it.samples) = (Usage::SAMPLED, vk::SampleCountFlags::from_raw(samples)));
    create(rig, "VkFramebufferCreateInfo-pAttachments-00877 VkFramebufferCreateInfo-pAttachments-00879 VkFramebufferCreateInfo-pAttachments-02633 VkFramebufferCreateInfo-pAttachments-02634",
           framebuffer_info(every_role(rig), &[sampled(RGBA, 4), sampled(F::D16_UNORM, 4), sampled(F::D16_UNORM, 1)]));
}

#[test]
#[rustfmt::skip]
fn promises_that_do_not_fit() {
    let (rig, bare) = (&Rig::new(), &Rig::bare());
    let pass = rig.render_pass(&Pass::plain());
    let info = imageless_info(pass, &[promise(RGBA)]);
    create(bare, "VkFramebufferCreateInfo-flags-03189", info.render_pass(bare.render_pass(&Pass::plain())));
    create(rig, "VkFramebufferCreateInfo-flags-03190", vk::FramebufferCreateInfo { p_next: std::ptr::null(), ..info });
    create(rig, "VkFramebufferCreateInfo-flags-03191", imageless_info(pass, &[promise(RGBA); 2]).attachment_count(1));
    create(rig, "VkFramebufferCreateInfo-flags-03205", imageless_info(pass, &[promise(F::R8_UNORM)]));
    create(rig, "VkFramebufferCreateInfo-flags-04541 VkFramebufferCreateInfo-flags-04542 VkFramebufferCreateInfo-renderPass-04546", info.width(5).height(5).layers(2));
    create(rig, "VkFramebufferCreateInfo-renderPass-03198", info.render_pass(two_views(rig)));
    create(rig, "VkFramebufferCreateInfo-flags-03201 VkFramebufferCreateInfo-flags-03202 VkFramebufferCreateInfo-flags-03203 VkFramebufferCreateInfo-flags-03204",
           imageless_info(every_role(rig), &[RGBA, F::D16_UNORM, F::D16_UNORM].map(|format| promise(format).usage(Usage::SAMPLED))));
}

#[test]
#[rustfmt::skip]
fn promises_that_are_broken() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let ordinary = rig.begin_info(&Pass::plain(), &[target]);
    let info = ordinary.framebuffer(unsafe { rig.create_framebuffer(&imageless_info(ordinary.render_pass, &[promise(RGBA)]), None) }.unwrap());
    let given = |ids, target: Target| begin(rig, ids, with_views(info, &[target.view]));
    begin(rig, "VkRenderPassBeginInfo-framebuffer-03207", with_views(ordinary, &[target.view]));
    refused(rig, "VkRenderPassBeginInfo-framebuffer-03208", info);
    given("VkRenderPassBeginInfo-framebuffer-03209", rig.target_with(RGBA, |it| it.flags = vk::ImageCreateFlags::MUTABLE_FORMAT));
    given("VkRenderPassBeginInfo-framebuffer-04627", rig.target_with(RGBA, |it| it.usage |= Usage::SAMPLED));
    given("VkRenderPassBeginInfo-framebuffer-03211 VkRenderPassBeginInfo-framebuffer-03212 VkRenderPassBeginInfo-framebuffer-03213",
          rig.target_with(RGBA, |it| (it.extent.width, it.extent.height, it.array_layers) = (2, 8, 2)));
    given("VkRenderPassBeginInfo-framebuffer-03216 VkRenderPassBeginInfo-framebuffer-03217", rig.target(F::R8_UNORM, 4));
    given("VkRenderPassAttachmentBeginInfo-pAttachments-03218", rig.target_with(RGBA, |it| it.mip_levels = 2));
    let listing = |formats: &'static [F]| rig.target_with(formats[0], |it| {
        *it = it.flags(vk::ImageCreateFlags::MUTABLE_FORMAT).push_next(kept(vk::ImageFormatListCreateInfo::default().view_formats(formats)));
    });
    given("VkRenderPassBeginInfo-framebuffer-03209 VkRenderPassBeginInfo-framebuffer-03214", listing(&[RGBA, F::R32_UINT]));
    given("VkRenderPassBeginInfo-framebuffer-03209 VkRenderPassBeginInfo-framebuffer-03215 VkRenderPassBeginInfo-framebuffer-03216", listing(&[F::R32_UINT]));
}

#[test]
#[rustfmt::skip]
fn areas_and_clear_values() {
    let rig = &Rig::new();
    let pass = Pass::plain().with(|pass| pass.attachments[0].load_op = vk::AttachmentLoadOp::CLEAR);
    let values = vec![color([1.0; 4])].leak();
    let info = rig.begin_info(&pass, &[rig.target(RGBA, 1)]).clear_values(values);
    begin(rig, "VkRenderPassBeginInfo-clearValueCount-00902", info.clear_values(&[]));
    begin(rig, "VkRenderPassBeginInfo-clearValueCount-04962", vk::RenderPassBeginInfo { p_clear_values: std::ptr::null(), ..info });
    begin(rig, "VkRenderPassBeginInfo-pNext-02850 VkRenderPassBeginInfo-pNext-02851", info.render_area(rect([-1, i32::MIN], [2, 2])));
    begin(rig, "VkRenderPassBeginInfo-pNext-02852 VkRenderPassBeginInfo-pNext-02853", info.render_area(rect([1, i32::MAX], [u32::MAX; 2])));
    let group = |ids, mask, areas: &[vk::Rect2D]| {
        begin(rig, ids, info.push_next(kept(vk::DeviceGroupRenderPassBeginInfo::default().device_mask(mask).device_render_areas(areas.to_vec().leak()))));
    };
    group("VkDeviceGroupRenderPassBeginInfo-deviceMask-00905", 2, &[]);
    group("VkDeviceGroupRenderPassBeginInfo-deviceMask-00906", 0, &[]);
    group("VkDeviceGroupRenderPassBeginInfo-deviceRenderAreaCount-00908", 1, &[AREA; 2]);
    group("VkDeviceGroupRenderPassBeginInfo-offset-06166 VkDeviceGroupRenderPassBeginInfo-offset-06167", 1, &[rect([-1, -1], [2, 2])]);
    group("VkDeviceGroupRenderPassBeginInfo-offset-06168 VkDeviceGroupRenderPassBeginInfo-offset-06169 VkRenderPassBeginInfo-pNext-02856 VkRenderPassBeginInfo-pNext-02857",
          1, &[rect([0, 0], [1 << 20; 2])]);
}

#[test]
fn framebuffers_of_other_passes() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let info = rig.begin_info(&Pass::plain(), &[target]);
    let id = "VkRenderPassBeginInfo-renderPass-00904";
    let reason = |pass: Pass| {
        let other = info.render_pass(rig.render_pass(&pass));
        rig.expect(id, || unsafe { rig.cmd_begin_render_pass(rig.begin(), &other, Contents::INLINE) }).text
    };
    assert!(reason(Pass::of(&[(F::R8_UNORM, 4)])).contains("is R8_UNORM with 4 sample(s) in one and R8G8B8A8_UNORM"));
    assert!(reason(Pass::plain().with(|pass| pass.subpasses.push(Subpass::default()))).contains("2 subpass(es)"));
    assert!(reason(Pass::plain().with(|pass| pass.dependencies.push(dependency(0, 0)))).contains("pDependencies[0]"));
    assert!(reason(Pass::plain().with(|pass| pass.subpasses[0].view_mask = 1)).contains("view masks"));
    refused(rig, id, info.render_pass(rig.render_pass(&Pass::of(&[(RGBA, 1); 2]))));

    unsafe { rig.destroy_image_view(target.view, None) };
    rig.expect("VkRenderPassBeginInfo-framebuffer-parameter", || unsafe {
        rig.cmd_begin_render_pass(rig.begin(), &info, Contents::INLINE)
    });
}

#[test]
#[rustfmt::skip]
fn layouts_that_the_images_cannot_have() {
    let rig = &Rig::new();
    let spare = |id, format, usage, layouts: [L; 2]| {
        let mut pass = Pass::of(&[(format, 1)]).with(|pass| pass.subpasses[0].colors.clear());
        let stencil = vk::AttachmentDescriptionStencilLayout::default().stencil_initial_layout(L::GENERAL).stencil_final_layout(layouts[1]);
        pass.attachments[0] = pass.attachments[0].final_layout(layouts[0]).push_next(kept(stencil));
        begin(rig, id, rig.begin_info(&pass, &[rig.target_with(format, |it| it.usage = usage)]));
    };
    spare("vkCmdBeginRenderPass-initialLayout-00895", RGBA, Usage::SAMPLED, [L::COLOR_ATTACHMENT_OPTIMAL, L::GENERAL]);
    spare("vkCmdBeginRenderPass-initialLayout-00897", RGBA, Usage::COLOR_ATTACHMENT, [L::SHADER_READ_ONLY_OPTIMAL, L::GENERAL]);
    spare("vkCmdBeginRenderPass-initialLayout-00898", RGBA, Usage::SAMPLED, [L::TRANSFER_SRC_OPTIMAL, L::GENERAL]);
    spare("vkCmdBeginRenderPass-initialLayout-00899", RGBA, Usage::SAMPLED, [L::TRANSFER_DST_OPTIMAL, L::GENERAL]);
    spare("vkCmdBeginRenderPass-initialLayout-01758", DEPTH_STENCIL, Usage::SAMPLED, [L::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, L::GENERAL]);
    spare("vkCmdBeginRenderPass-initialLayout-02842", DEPTH_STENCIL, Usage::SAMPLED, [L::DEPTH_ATTACHMENT_OPTIMAL, L::GENERAL]);
    spare("vkCmdBeginRenderPass-stencilInitialLayout-02843", DEPTH_STENCIL, Usage::SAMPLED, [L::GENERAL, L::STENCIL_ATTACHMENT_OPTIMAL]);

    let target = rig.target(RGBA, 1);
    let pass = Pass::plain().with(|pass| pass.attachments[0].initial_layout = L::TRANSFER_DST_OPTIMAL);
    begin(rig, "vkCmdBeginRenderPass-initialLayout-00900", rig.begin_info(&pass, &[target]));
    let twice = Pass::of(&[(RGBA, 1); 2]).with(|pass| pass.subpasses[0] = Subpass::to(&[0, 1]));
    begin(rig, "vkCmdBeginRenderPass-framebuffer-02532", rig.begin_info(&twice, &[target; 2]));
}

#[test]
#[rustfmt::skip]
fn passes_out_of_step() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let (one, dynamic) = (rig.begin_info(&Pass::plain(), &[target]), rendering(&[target.attachment()]));
    let two = rig.begin_info(&Pass::plain().with(|pass| pass.subpasses.push(Subpass::to(&[0]))), &[target]);
    let run = |id, record: &dyn Fn(vk::CommandBuffer)| rig.expect(id, || rig.run(record));
    unsafe {
        run("vkCmdNextSubpass-None-00909", &|it| rig.in_pass(it, &one, || rig.cmd_next_subpass(it, Contents::INLINE)));
        run("vkCmdNextSubpass-None-00909", &|it| rig.in_rendering(it, &dynamic, || rig.cmd_next_subpass(it, Contents::INLINE)));
        run("vkCmdEndRenderPass-None-00910", &|it| rig.in_pass(it, &two, || {}));
        run("vkCmdEndRenderPass-renderpass", &|it| rig.cmd_end_render_pass(it));
        run("vkCmdBeginRendering-renderpass", &|it| rig.in_pass(it, &one, || rig.cmd_begin_rendering(it, &dynamic)));
        run("vkCmdEndRendering-None-06161", &|it| { rig.cmd_begin_render_pass(it, &one, Contents::INLINE); rig.cmd_end_rendering(it) });
        run("vkCmdEndRenderPass-None-06170", &|it| { rig.cmd_begin_rendering(it, &dynamic); rig.cmd_end_render_pass(it) });
        run("vkEndCommandBuffer-commandBuffer-00060", &|it| rig.cmd_begin_rendering(it, &dynamic));
        rig.expect("vkCmdEndRendering-commandBuffer-06162", || rig.continuation(&inherited_rendering(|_| {}), |it| rig.cmd_end_rendering(it)));
    }
}
