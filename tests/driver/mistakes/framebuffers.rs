//! Mistakes in framebuffers, and in beginning, advancing and ending a render pass.

use crate::support::passes::*;
use crate::support::{Rig, qualified};
use ash::vk::{self, Format as F, Handle, ImageLayout as L, ImageUsageFlags as Usage};
use ash::vk::{SampleCountFlags as Samples, SubpassContents as Contents};

#[track_caller]
fn create(rig: &Rig, ids: &str, info: vk::FramebufferCreateInfo) {
    rig.expect_in("VkFramebufferCreateInfo", ids, || unsafe { rig.create_framebuffer(&info, None) });
}

/// Begins the pass with both forms of the command. Whatever is recorded also runs.
#[track_caller]
fn begin(rig: &Rig, ids: &str, info: vk::RenderPassBeginInfo) {
    rig.expect_in("VkRenderPassBeginInfo", ids, || rig.run(|commands| rig.in_pass(commands, &info, || {})));
    rig.expect_in("VkRenderPassBeginInfo", ids, || rig.run(|commands| in_newer_pass(rig, commands, &info, || {})));
}

fn in_newer_pass(rig: &Rig, commands: vk::CommandBuffer, info: &vk::RenderPassBeginInfo, record: impl FnOnce()) {
    unsafe { rig.cmd_begin_render_pass2(commands, info, &Default::default()) };
    record();
    unsafe { rig.cmd_end_render_pass2(commands, &Default::default()) };
}

#[track_caller]
fn refused(rig: &Rig, id: &str, info: vk::RenderPassBeginInfo) {
    let record = |commands| unsafe { rig.cmd_begin_render_pass(commands, &info, Contents::INLINE) };
    rig.expect_in("VkRenderPassBeginInfo", id, || rig.run(record));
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
        subpass.inputs = vec![general(0)];
        subpass.depth = Some(general(1));
        subpass.depth_resolve = Some((general(2), [vk::ResolveModeFlags::SAMPLE_ZERO; 2]));
    }))
}

fn two_views(rig: &Rig) -> vk::RenderPass {
    rig.render_pass(&Pass::plain().with(|pass| pass.subpasses[0].view_mask = 3))
}

#[test]
fn views_that_do_not_fit() {
    let rig = &Rig::new();
    let pass = rig.render_pass(&Pass::plain());
    let target = rig.target(RGBA, 1);
    let info = framebuffer_info(pass, &[target]);
    let of = |target| framebuffer_info(pass, &[target]);
    create(rig, "flags-02778", of(Target { view: vk::ImageView::from_raw(77), ..target }));
    create(rig, "flags-02778", vk::FramebufferCreateInfo { p_attachments: std::ptr::null(), ..info });
    create(rig, "attachmentCount-00876", info.attachment_count(0));
    create(rig, "width-00885 height-00887 layers-00889", info.width(0).height(0).layers(0));
    create(rig, "width-00886", info.width(u32::MAX));
    create(rig, "height-00888", info.height(u32::MAX));
    create(rig, "layers-00890", info.layers(u32::MAX));
    create(rig, "flags-04533 flags-04534 flags-04535", info.width(5).height(5).layers(2));
    create(rig, "pAttachments-00880 pAttachments-00881", of(rig.target(F::R8_UNORM, 4)));
    create(rig, "pAttachments-00883", of(rig.target_with(RGBA, |it| it.mip_levels = 2)));
    create(rig, "pAttachments-00884", of(with_view(rig, target, |it| it.components.r = vk::ComponentSwizzle::G)));
    create(rig, "flags-04113", of(rig.target_with(RGBA, |it| it.image_type = vk::ImageType::TYPE_3D)));
    create(rig, "renderPass-04536", info.render_pass(two_views(rig)));
    let layered = rig.target_with(RGBA, |it| it.array_layers = 2);
    create(rig, "renderPass-02531", framebuffer_info(two_views(rig), &[layered]).layers(2));
    let sampled = |format, samples| rig.target_with(format, |it| *it = it.usage(Usage::SAMPLED).samples(samples));
    let targets = [
        sampled(RGBA, Samples::TYPE_4),
        sampled(F::D16_UNORM, Samples::TYPE_4),
        sampled(F::D16_UNORM, Samples::TYPE_1),
    ];
    let ids = "pAttachments-00877 pAttachments-00879 pAttachments-02633 pAttachments-02634";
    create(rig, ids, framebuffer_info(every_role(rig), &targets));
}

#[test]
fn promises_that_do_not_fit() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let pass = rig.render_pass(&Pass::plain());
    let info = imageless_info(pass, &[promise(RGBA)]);
    create(bare, "flags-03189", info.render_pass(bare.render_pass(&Pass::plain())));
    create(rig, "flags-03190", vk::FramebufferCreateInfo { p_next: std::ptr::null(), ..info });
    create(rig, "flags-03191", imageless_info(pass, &[promise(RGBA); 2]).attachment_count(1));
    create(rig, "flags-03205", imageless_info(pass, &[promise(F::R8_UNORM)]));
    create(rig, "flags-04541 flags-04542 renderPass-04546", info.width(5).height(5).layers(2));
    create(rig, "renderPass-03198", info.render_pass(two_views(rig)));
    let sampled = [RGBA, F::D16_UNORM, F::D16_UNORM].map(|format| promise(format).usage(Usage::SAMPLED));
    create(rig, "flags-03201 flags-03202 flags-03203 flags-03204", imageless_info(every_role(rig), &sampled));
}

#[test]
fn promises_that_are_broken() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let ordinary = rig.begin_info(&Pass::plain(), &[target]);
    let imageless = imageless_info(ordinary.render_pass, &[promise(RGBA)]);
    let info = ordinary.framebuffer(unsafe { rig.create_framebuffer(&imageless, None) }.unwrap());
    let given = |ids, target: Target| begin(rig, ids, with_views(info, &[target.view]));
    begin(rig, "framebuffer-03207", with_views(ordinary, &[target.view]));
    refused(rig, "framebuffer-03208", info);
    given("framebuffer-03209", rig.target_with(RGBA, |it| it.flags = vk::ImageCreateFlags::MUTABLE_FORMAT));
    given("framebuffer-04627", rig.target_with(RGBA, |it| it.usage |= Usage::SAMPLED));
    let reshaped = rig.target_with(RGBA, |it| *it = it.extent(it.extent.width(2).height(8)).array_layers(2));
    given("framebuffer-03211 framebuffer-03212 framebuffer-03213", reshaped);
    given("framebuffer-03216 framebuffer-09047", rig.target(F::R8_UNORM, 4));
    given("VkRenderPassAttachmentBeginInfo-pAttachments-03218", rig.target_with(RGBA, |it| it.mip_levels = 2));
    let swizzled = with_view(rig, target, |it| it.components.r = vk::ComponentSwizzle::G);
    given("VkRenderPassAttachmentBeginInfo-pAttachments-03219", swizzled);
    let volume = rig.target_with(RGBA, |it| it.image_type = vk::ImageType::TYPE_3D);
    given("VkRenderPassAttachmentBeginInfo-pAttachments-04114", volume);
    let listing = |formats: &'static [F]| {
        let list = kept(vk::ImageFormatListCreateInfo::default().view_formats(formats));
        rig.target_with(formats[0], |it| *it = it.flags(vk::ImageCreateFlags::MUTABLE_FORMAT).push_next(list))
    };
    given("framebuffer-03209 framebuffer-03214", listing(&[RGBA, F::R32_UINT]));
    given("framebuffer-03209 framebuffer-03215 framebuffer-03216", listing(&[F::R32_UINT]));
}

#[test]
fn areas_and_clear_values() {
    let rig = &Rig::new();
    let pass = Pass::plain().with(|pass| pass.attachments[0].load_op = vk::AttachmentLoadOp::CLEAR);
    let values = vec![color([1.0; 4])].leak();
    let info = rig.begin_info(&pass, &[rig.target(RGBA, 1)]).clear_values(values);
    begin(rig, "clearValueCount-00902", info.clear_values(&[]));
    begin(rig, "clearValueCount-04962", vk::RenderPassBeginInfo { p_clear_values: std::ptr::null(), ..info });
    begin(rig, "pNext-02850 pNext-02851", info.render_area(rect([-1, i32::MIN], [2, 2])));
    begin(rig, "pNext-02852 pNext-02853", info.render_area(rect([1, i32::MAX], [u32::MAX; 2])));
    begin(rig, "None-08996", info.render_area(rect([0, 0], [0, 1])));
    begin(rig, "None-08997", info.render_area(rect([0, 0], [1, 0])));
    begin(rig, "", info.render_area(rect([3, 3], [1, 1])));
    let group = |ids, mask, areas: &[vk::Rect2D]| {
        let mut group = vk::DeviceGroupRenderPassBeginInfo::default().device_mask(mask).device_render_areas(areas);
        begin(rig, &qualified("VkDeviceGroupRenderPassBeginInfo", ids).join(" "), info.push_next(&mut group));
    };
    group("deviceMask-00905", 2, &[]);
    group("deviceMask-00906", 0, &[]);
    group("deviceRenderAreaCount-00908", 1, &[AREA; 2]);
    group("offset-06166 offset-06167", 1, &[rect([-1, -1], [2, 2])]);
    group("extent-08998 extent-08999", 1, &[rect([0, 0], [0, 0])]);
    let ids = "offset-06168 offset-06169 VkRenderPassBeginInfo-pNext-02856 VkRenderPassBeginInfo-pNext-02857";
    group(ids, 1, &[rect([0, 0], [1 << 20; 2])]);
    // The area of the device takes the place of the common one.
    let mut own = vk::DeviceGroupRenderPassBeginInfo::default().device_mask(1).device_render_areas(&[AREA]);
    begin(rig, "", info.render_area(Default::default()).push_next(&mut own));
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
fn layouts_that_the_images_cannot_have() {
    let rig = &Rig::new();
    // Each form gets images of its own, since a pass changes their layouts.
    let both = |[older, newer]: [&str; 2], pass: &Pass, target: &dyn Fn() -> Target| {
        let info = || rig.begin_info(pass, &vec![target(); pass.attachments.len()]);
        let [first, second] = [info(), info()];
        rig.expect_in("vkCmdBeginRenderPass", older, || rig.run(|it| rig.in_pass(it, &first, || {})));
        rig.expect_in("vkCmdBeginRenderPass2", newer, || rig.run(|it| in_newer_pass(rig, it, &second, || {})));
    };
    let unused = |ids, format, usage, [last, stencil_last]: [L; 2]| {
        let mut pass = Pass::of(&[(format, 1)]).with(|pass| pass.subpasses[0].colors.clear());
        let stencil = vk::AttachmentDescriptionStencilLayout::default().stencil_initial_layout(L::GENERAL);
        let stencil = kept(stencil.stencil_final_layout(stencil_last));
        pass.attachments[0] = pass.attachments[0].final_layout(last).push_next(stencil);
        both(ids, &pass, &|| rig.target_with(format, |it| it.usage = usage));
    };
    let color = |ids, usage, layout| unused(ids, RGBA, usage, [layout, L::GENERAL]);
    color(["initialLayout-00895", "initialLayout-03094"], Usage::SAMPLED, L::COLOR_ATTACHMENT_OPTIMAL);
    color(["initialLayout-00897", "initialLayout-03097"], Usage::COLOR_ATTACHMENT, L::SHADER_READ_ONLY_OPTIMAL);
    color(["initialLayout-00898", "initialLayout-03098"], Usage::SAMPLED, L::TRANSFER_SRC_OPTIMAL);
    color(["initialLayout-00899", "initialLayout-03099"], Usage::SAMPLED, L::TRANSFER_DST_OPTIMAL);
    let depth = |ids, layouts| unused(ids, DEPTH_STENCIL, Usage::SAMPLED, layouts);
    depth(["initialLayout-01758", "initialLayout-03096"], [L::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, L::GENERAL]);
    depth(["initialLayout-02842", "initialLayout-02844"], [L::DEPTH_ATTACHMENT_OPTIMAL, L::GENERAL]);
    depth(["stencilInitialLayout-02843", "stencilInitialLayout-02845"], [L::GENERAL, L::STENCIL_ATTACHMENT_OPTIMAL]);

    let elsewhere = Pass::plain().with(|pass| pass.attachments[0].initial_layout = L::TRANSFER_DST_OPTIMAL);
    both(["initialLayout-00900", "initialLayout-03100"], &elsewhere, &|| rig.target(RGBA, 1));
    let twice = Pass::of(&[(RGBA, 1); 2]).with(|pass| pass.subpasses[0] = Subpass::to(&[0, 1]));
    both(["framebuffer-02532", "framebuffer-02533"], &twice, &|| rig.target(RGBA, 1));
}

#[test]
fn passes_out_of_step() {
    let rig = &Rig::new();
    let target = rig.target(RGBA, 1);
    let one = rig.begin_info(&Pass::plain(), &[target]);
    let dynamic = rendering(&[target.attachment()]);
    let two = rig.begin_info(&Pass::plain().with(|pass| pass.subpasses.push(Subpass::to(&[0]))), &[target]);
    let run = |id, record: &dyn Fn(vk::CommandBuffer)| rig.expect(id, || rig.run(record));
    unsafe {
        run("vkCmdNextSubpass-None-00909", &|it| rig.in_pass(it, &one, || rig.cmd_next_subpass(it, Contents::INLINE)));
        run("vkCmdNextSubpass-None-00909", &|it| {
            rig.in_rendering(it, &dynamic, || rig.cmd_next_subpass(it, Contents::INLINE))
        });
        run("vkCmdEndRenderPass-None-00910", &|it| rig.in_pass(it, &two, || {}));
        let next2 = |it| rig.cmd_next_subpass2(it, &Default::default(), &Default::default());
        run("vkCmdNextSubpass2-None-03102", &|it| in_newer_pass(rig, it, &one, || next2(it)));
        run("vkCmdEndRenderPass2-None-03103", &|it| in_newer_pass(rig, it, &two, || {}));
        run("vkCmdEndRenderPass2-None-06171", &|it| {
            rig.cmd_begin_rendering(it, &dynamic);
            rig.cmd_end_render_pass2(it, &Default::default())
        });
        run("vkCmdEndRenderPass-renderpass", &|it| rig.cmd_end_render_pass(it));
        run("vkCmdBeginRendering-renderpass", &|it| rig.in_pass(it, &one, || rig.cmd_begin_rendering(it, &dynamic)));
        run("vkCmdEndRendering-None-06161", &|it| {
            rig.cmd_begin_render_pass(it, &one, Contents::INLINE);
            rig.cmd_end_rendering(it)
        });
        run("vkCmdEndRenderPass-None-06170", &|it| {
            rig.cmd_begin_rendering(it, &dynamic);
            rig.cmd_end_render_pass(it)
        });
        run("vkEndCommandBuffer-commandBuffer-00060", &|it| rig.cmd_begin_rendering(it, &dynamic));
        rig.expect("vkCmdEndRendering-commandBuffer-06162", || {
            rig.continuation(&inherited_rendering(|_| {}), |it| rig.cmd_end_rendering(it))
        });
    }
}

#[test]
fn a_pass_ends_while_its_query_is_active() {
    let rig = &Rig::new();
    let info = rig.begin_info(&Pass::plain(), &[rig.target(RGBA, 1)]);
    let begin_query = |commands, pool| unsafe { rig.cmd_begin_query(commands, pool, 0, Default::default()) };
    let [older, newer] = [rig.begin(), rig.begin()];
    let pool = rig.occlusion_pool(1);
    rig.expect("vkCmdEndRenderPass-None-07004", || rig.in_pass(older, &info, || begin_query(older, pool)));
    rig.expect("vkCmdEndRenderPass2-None-07005", || in_newer_pass(rig, newer, &info, || begin_query(newer, pool)));
}
