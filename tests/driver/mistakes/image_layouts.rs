//! Mistakes in image barriers and clears, and images that are not in the layout that a command states.

use crate::support::{Image, Rig, image_info};
use ash::vk::{self, Format as F, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageUsageFlags as Usage};

const GENERAL: Layout = Layout::GENERAL;
const HOST: vk::PipelineStageFlags2 = vk::PipelineStageFlags2::HOST;

#[track_caller]
fn barrier(rig: &Rig, ids: &str, barrier: vk::ImageMemoryBarrier2) {
    rig.expect_each(ids, || rig.run(|commands| rig.image_barrier(commands, barrier)));
}

#[track_caller]
fn barrier2(rig: &Rig, ids: &str, barrier: vk::ImageMemoryBarrier2) {
    let record = |commands| unsafe {
        rig.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().image_memory_barriers(&[barrier]))
    };
    rig.expect_each(ids, || rig.run(record));
}

#[test]
#[rustfmt::skip]
fn barriers_for_what_does_not_exist() {
    let (rig, bare) = (&Rig::new(), &Rig::bare());
    let (image, both) = (rig.image(F::R8_UINT, [4, 4], Usage::empty()), image_info(F::D24_UNORM_S8_UINT, [4, 4], Usage::empty()));
    let part = |rig, ids, image: Image, range| barrier(rig, ids, image.barrier(Layout::UNDEFINED, GENERAL).subresource_range(range));
    part(rig, "VkImageMemoryBarrier-image-01932", rig.unbound_image(&image.info.usage(Usage::SAMPLED)), image.whole());
    part(rig, "VkImageMemoryBarrier-image-01671", image, image.whole().aspect_mask(Aspects::DEPTH));
    part(rig, "VkImageMemoryBarrier-image-03319", rig.fresh_image(&both), image.whole());
    part(bare, "VkImageMemoryBarrier-image-03320", bare.fresh_image(&both), image.whole().aspect_mask(Aspects::DEPTH));
    part(rig, "VkImageMemoryBarrier-subresourceRange-01486", image, image.whole().base_mip_level(1));
    part(rig, "VkImageMemoryBarrier-subresourceRange-01724", image, image.whole().level_count(u32::MAX - 1));
    part(rig, "VkImageMemoryBarrier-subresourceRange-01488", image, image.whole().base_array_layer(1));
    part(rig, "VkImageMemoryBarrier-subresourceRange-01725", image, image.whole().layer_count(2));
    barrier2(rig, "VkImageMemoryBarrier2-newLayout-01198", image.barrier(GENERAL, Layout::UNDEFINED));
    barrier2(rig, "VkImageMemoryBarrier2-srcStageMask-03855 VkImageMemoryBarrier2-oldLayout-01197", image.barrier(Layout::TRANSFER_DST_OPTIMAL, GENERAL).src_stage_mask(HOST));
    let attachment = rig.fresh_image(&both.usage(Usage::DEPTH_STENCIL_ATTACHMENT));
    barrier(rig, "VkImageMemoryBarrier-aspectMask-08702", attachment.barrier(Layout::UNDEFINED, Layout::STENCIL_READ_ONLY_OPTIMAL));
    barrier(rig, "VkImageMemoryBarrier-aspectMask-08703", attachment.barrier(Layout::UNDEFINED, Layout::DEPTH_ATTACHMENT_OPTIMAL));
    let sampled = bare.fresh_image(&both.usage(Usage::SAMPLED));
    barrier(bare, "VkImageMemoryBarrier-synchronization2-07794", sampled.barrier(Layout::UNDEFINED, Layout::READ_ONLY_OPTIMAL));
    barrier(bare, "VkImageMemoryBarrier-synchronization2-07793", sampled.barrier(Layout::READ_ONLY_OPTIMAL, GENERAL));
}

#[test]
#[rustfmt::skip]
fn transfers_between_the_wrong_families() {
    let (rig, bare, info) = (&Rig::new(), &Rig::bare(), image_info(F::R8_UINT, [4, 4], Usage::empty()));
    let concurrent = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&[0, 1]);
    let moved = |rig: &Rig, info, from, to| rig.image_with(&info).barrier(GENERAL, GENERAL).src_queue_family_index(from).dst_queue_family_index(to);
    barrier(rig, "VkImageMemoryBarrier-srcQueueFamilyIndex-04070", moved(rig, info, vk::QUEUE_FAMILY_EXTERNAL, vk::QUEUE_FAMILY_FOREIGN_EXT));
    // With synchronization2, a concurrent image may name its own family opposite an external one.
    rig.image_barrier(rig.begin(), moved(rig, concurrent, 0, vk::QUEUE_FAMILY_EXTERNAL));
    barrier(rig, "VkImageMemoryBarrier-image-04072", moved(rig, info, 0, 99));
    barrier2(rig, "VkImageMemoryBarrier2-srcStageMask-03854", moved(rig, info, 0, 1).dst_stage_mask(HOST));
    let shared = bare.fresh_image(&concurrent).barrier(Layout::UNDEFINED, GENERAL);
    barrier(bare, "VkImageMemoryBarrier-synchronization2-03857", shared.src_queue_family_index(0).dst_queue_family_index(1));
}

#[test]
fn layouts_for_usages_that_the_image_lacks() {
    let rig = &Rig::new();
    let image = rig.fresh_image(&image_info(F::R8_UINT, [4, 4], Usage::empty()).usage(Usage::STORAGE));
    for (id, layout) in [
        ("VkImageMemoryBarrier-oldLayout-01208", Layout::COLOR_ATTACHMENT_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01209", Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01210", Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01211", Layout::SHADER_READ_ONLY_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01212", Layout::TRANSFER_SRC_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01213", Layout::TRANSFER_DST_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01658", Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("VkImageMemoryBarrier-oldLayout-01659", Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL),
        ("VkImageMemoryBarrier-srcQueueFamilyIndex-04065", Layout::DEPTH_READ_ONLY_OPTIMAL),
        ("VkImageMemoryBarrier-srcQueueFamilyIndex-04066", Layout::DEPTH_ATTACHMENT_OPTIMAL),
        ("VkImageMemoryBarrier-srcQueueFamilyIndex-04067", Layout::STENCIL_READ_ONLY_OPTIMAL),
        ("VkImageMemoryBarrier-srcQueueFamilyIndex-04068", Layout::STENCIL_ATTACHMENT_OPTIMAL),
        ("VkImageMemoryBarrier-srcQueueFamilyIndex-03938", Layout::ATTACHMENT_OPTIMAL),
        ("VkImageMemoryBarrier-srcQueueFamilyIndex-03939", Layout::READ_ONLY_OPTIMAL),
    ] {
        barrier(rig, id, image.barrier(Layout::UNDEFINED, layout));
    }
}

#[test]
fn each_subresource_has_a_real_layout_of_its_own() {
    let rig = &Rig::new();
    let image = rig.image_with(
        &image_info(F::D24_UNORM_S8_UINT, [4, 4], Usage::DEPTH_STENCIL_ATTACHMENT).mip_levels(3).array_layers(2),
    );
    let one = vk::ImageSubresourceRange {
        aspect_mask: Aspects::STENCIL,
        base_mip_level: 1,
        level_count: 1,
        base_array_layer: 1,
        layer_count: 1,
    };
    let change = |range, old, new| {
        rig.run(|commands| rig.image_barrier(commands, image.barrier(old, new).subresource_range(range)))
    };
    change(one, GENERAL, Layout::STENCIL_ATTACHMENT_OPTIMAL);
    // For stencil these three layouts are the same.
    change(one, Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
    change(one, Layout::ATTACHMENT_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL);
    let message = rig.expect("VkImageMemoryBarrier-oldLayout-01197", || {
        change(image.whole(), GENERAL, Layout::TRANSFER_SRC_OPTIMAL)
    });
    assert!(
        message.text.contains("level 1, layer 1 of the STENCIL aspect")
            && message.text.contains("is in TRANSFER_DST_OPTIMAL"),
        "{}",
        message.text
    );
    change(image.whole(), Layout::TRANSFER_SRC_OPTIMAL, GENERAL);
}

#[test]
fn layouts_follow_the_order_of_execution_and_not_of_recording() {
    let rig = &Rig::new();
    let image = rig.image(F::R8_UINT, [4, 4], Usage::empty());
    let back = rig.record(|commands| rig.image_barrier(commands, image.barrier(Layout::TRANSFER_DST_OPTIMAL, GENERAL)));
    rig.run(|commands| rig.image_barrier(commands, image.barrier(GENERAL, Layout::TRANSFER_DST_OPTIMAL)));
    let run = || rig.submit(back).map(|()| rig.wait_idle()).unwrap();
    run();
    rig.expect("VkImageMemoryBarrier-oldLayout-01197", run);
}

#[test]
#[rustfmt::skip]
fn bad_colour_clears() {
    let (rig, info) = (&Rig::new(), image_info(F::R8_UINT, [4, 4], Usage::empty()));
    let clear = |id, image: Image, layout, range| {
        rig.expect_each(id, || rig.run(|commands| unsafe { rig.cmd_clear_color_image(commands, image.handle, layout, &Default::default(), &[range]) }));
    };
    let (image, whole) = (rig.image_with(&info), rig.image_with(&info).whole());
    clear("vkCmdClearColorImage-image-00003", rig.unbound_image(&info), GENERAL, whole);
    clear("vkCmdClearColorImage-image-00007", rig.image_with(&info.format(F::BC7_SRGB_BLOCK)), GENERAL, whole);
    clear("vkCmdClearColorImage-image-00002", rig.image_with(&info.usage(Usage::SAMPLED)), GENERAL, whole);
    clear("vkCmdClearColorImage-imageLayout-01394 vkCmdClearColorImage-imageLayout-00004", image, Layout::TRANSFER_SRC_OPTIMAL, whole);
    clear("vkCmdClearColorImage-aspectMask-02498", image, GENERAL, whole.aspect_mask(Aspects::DEPTH));
    clear("vkCmdClearColorImage-baseMipLevel-01470", image, GENERAL, whole.base_mip_level(1));
    clear("vkCmdClearColorImage-pRanges-01692", image, GENERAL, whole.level_count(2));
    clear("vkCmdClearColorImage-baseArrayLayer-01472", image, GENERAL, whole.base_array_layer(1));
    clear("vkCmdClearColorImage-pRanges-01693", image, GENERAL, whole.layer_count(2));
    rig.expect("vkCmdClearColorImage-pColor-04961", || unsafe { (rig.fp_v1_0().cmd_clear_color_image)(rig.begin(), image.handle, GENERAL, std::ptr::null(), 1, &whole) });
}

#[test]
#[rustfmt::skip]
fn bad_depth_and_stencil_clears() {
    let (rig, info) = (&Rig::new(), image_info(F::D24_UNORM_S8_UINT, [4, 4], Usage::empty()));
    let clear = |ids, image: Image, layout, depth, aspects| {
        let (value, range) = (vk::ClearDepthStencilValue { depth, stencil: 0 }, image.whole().aspect_mask(aspects));
        rig.expect_each(ids, || rig.run(|commands| unsafe { rig.cmd_clear_depth_stencil_image(commands, image.handle, layout, &value, &[range]) }));
    };
    let (image, depth, stencil) = (|info: vk::ImageCreateInfo| rig.image_with(&info), Aspects::DEPTH, Aspects::STENCIL);
    clear("vkCmdClearDepthStencilImage-image-00010", rig.unbound_image(&info), GENERAL, 0.0, depth);
    clear("vkCmdClearDepthStencilImage-image-00014", image(info.format(F::R8_UINT)), GENERAL, 0.0, depth);
    clear("vkCmdClearDepthStencilImage-pRanges-02658", image(info.push_next(&mut vk::ImageStencilUsageCreateInfo::default().stencil_usage(Usage::SAMPLED))), GENERAL, 0.0, stencil);
    clear("vkCmdClearDepthStencilImage-pRanges-02659 vkCmdClearDepthStencilImage-pRanges-02660", image(info.usage(Usage::SAMPLED)), GENERAL, 0.0, depth | stencil);
    clear("vkCmdClearDepthStencilImage-imageLayout-00012 vkCmdClearDepthStencilImage-imageLayout-00011", image(info), Layout::TRANSFER_SRC_OPTIMAL, 0.0, depth);
    clear("VkClearDepthStencilValue-depth-02506", image(info), GENERAL, 1.5, depth);
    clear("vkCmdClearDepthStencilImage-aspectMask-02824", image(info), GENERAL, 0.0, Aspects::COLOR);
    clear("vkCmdClearDepthStencilImage-image-02825", image(info.format(F::D16_UNORM)), GENERAL, 0.0, stencil);
    clear("vkCmdClearDepthStencilImage-image-02826", image(info.format(F::S8_UINT)), GENERAL, 0.0, depth);
}
