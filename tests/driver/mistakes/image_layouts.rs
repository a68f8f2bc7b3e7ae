//! Mistakes in image barriers and clears, and images that are not in the layout that a command states.

use crate::support::{Image, Rig, image_info};
use ash::vk::{self, Format as F, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageUsageFlags as Usage};

const GENERAL: Layout = Layout::GENERAL;
const HOST: vk::PipelineStageFlags2 = vk::PipelineStageFlags2::HOST;

/// Runs both forms, each with a barrier of its own, since the first may change a layout.
#[track_caller]
fn barrier(rig: &Rig, ids: &str, barrier: impl Fn() -> vk::ImageMemoryBarrier2<'static>) {
    older_barrier(rig, ids, barrier());
    newer_barrier(rig, ids, barrier());
}

#[track_caller]
fn older_barrier(rig: &Rig, ids: &str, barrier: vk::ImageMemoryBarrier2) {
    rig.expect_in("VkImageMemoryBarrier", ids, || rig.run(|commands| rig.image_barrier(commands, barrier)));
}

#[track_caller]
fn newer_barrier(rig: &Rig, ids: &str, barrier: vk::ImageMemoryBarrier2) {
    let info = vk::DependencyInfo::default().image_memory_barriers(std::slice::from_ref(&barrier));
    let record = |commands| unsafe { rig.cmd_pipeline_barrier2(commands, &info) };
    rig.expect_in("VkImageMemoryBarrier2", ids, || rig.run(record));
}

fn info(format: F, usage: Usage) -> vk::ImageCreateInfo<'static> {
    image_info(format, [4, 4], usage)
}

#[test]
fn barriers_for_what_does_not_exist() {
    let rig = &Rig::new();
    let image = rig.image(F::R8_UINT, [4, 4], Usage::empty());
    let part = |ids, range| barrier(rig, ids, || image.barrier(Layout::UNDEFINED, GENERAL).subresource_range(range));
    part("subresourceRange-01486", image.whole().base_mip_level(1));
    part("subresourceRange-01724", image.whole().level_count(u32::MAX - 1));
    part("subresourceRange-01488", image.whole().base_array_layer(1));
    part("subresourceRange-01725", image.whole().layer_count(2));
    let unbound = rig.unbound_image(&info(F::R8_UINT, Usage::SAMPLED));
    barrier(rig, "image-01932", || unbound.barrier(Layout::UNDEFINED, GENERAL));
}

#[test]
fn barriers_for_other_aspects_than_the_format_has() {
    let both = Aspects::DEPTH | Aspects::STENCIL;
    let check = |rig: &Rig, ids, format, aspects| {
        let image = rig.fresh_image(&info(format, Usage::empty()));
        let range = image.whole().aspect_mask(aspects);
        barrier(rig, ids, || image.barrier(Layout::UNDEFINED, GENERAL).subresource_range(range));
    };
    let rig = &Rig::new();
    check(rig, "image-09241", F::R8_UINT, Aspects::DEPTH);
    check(rig, "image-10749", F::D32_SFLOAT, both);
    check(rig, "image-10750", F::S8_UINT, both);
    check(rig, "image-03319", F::D24_UNORM_S8_UINT, Aspects::COLOR);
    check(rig, "subresourceRange-09601", F::D24_UNORM_S8_UINT, both | Aspects::COLOR);
    check(rig, "", F::D32_SFLOAT, Aspects::DEPTH);
    check(rig, "", F::S8_UINT, Aspects::STENCIL);
    check(rig, "", F::D24_UNORM_S8_UINT, Aspects::DEPTH);
    let rig = &Rig::with_features(|all| all.v12.separate_depth_stencil_layouts = vk::FALSE);
    check(rig, "image-03320", F::D24_UNORM_S8_UINT, Aspects::DEPTH);
    check(rig, "", F::D24_UNORM_S8_UINT, both);
}

#[test]
fn transitions_that_no_image_can_make() {
    let rig = &Rig::new();
    let image = || rig.image_with(&info(F::D24_UNORM_S8_UINT, Usage::DEPTH_STENCIL_ATTACHMENT));
    barrier(rig, "newLayout-01198", || image().barrier(GENERAL, Layout::UNDEFINED));
    barrier(rig, "oldLayout-01197", || image().barrier(Layout::TRANSFER_DST_OPTIMAL, GENERAL));
    barrier(rig, "aspectMask-08702", || image().barrier(GENERAL, Layout::STENCIL_READ_ONLY_OPTIMAL));
    barrier(rig, "aspectMask-08703", || image().barrier(GENERAL, Layout::DEPTH_ATTACHMENT_OPTIMAL));
    let from_host = image().barrier(Layout::TRANSFER_DST_OPTIMAL, GENERAL).src_stage_mask(HOST);
    newer_barrier(rig, "srcStageMask-03855 oldLayout-01197", from_host);
}

#[test]
fn layouts_that_need_synchronization2() {
    let rig = &Rig::bare();
    let image = rig.fresh_image(&info(F::R8_UINT, Usage::SAMPLED));
    let there = image.barrier(Layout::UNDEFINED, Layout::READ_ONLY_OPTIMAL);
    let back = image.barrier(Layout::READ_ONLY_OPTIMAL, GENERAL);
    older_barrier(rig, "synchronization2-07794", there);
    older_barrier(rig, "synchronization2-07793", back);
    newer_barrier(rig, "synchronization2-07794 vkCmdPipelineBarrier2-synchronization2-03848", there);
    newer_barrier(rig, "synchronization2-07793 vkCmdPipelineBarrier2-synchronization2-03848", back);
}

#[test]
fn transfers_between_the_wrong_families() {
    let exclusive = info(F::R8_UINT, Usage::empty());
    let concurrent = exclusive.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&[0, 1]);
    let moved = |rig: &Rig, info, from, to| {
        rig.image_with(&info).barrier(GENERAL, GENERAL).src_queue_family_index(from).dst_queue_family_index(to)
    };
    let rig = &Rig::new();
    barrier(rig, "image-09118", || moved(rig, exclusive, 0, 99));
    barrier(rig, "image-09117", || moved(rig, exclusive, 99, 0));
    let outside = || moved(rig, exclusive, vk::QUEUE_FAMILY_EXTERNAL, vk::QUEUE_FAMILY_FOREIGN_EXT);
    older_barrier(rig, "vkCmdPipelineBarrier-srcQueueFamilyIndex-10388", outside());
    newer_barrier(rig, "vkCmdPipelineBarrier2-srcQueueFamilyIndex-10387", outside());
    // With synchronization2, a concurrent image may name its own family opposite an external one.
    barrier(rig, "", || moved(rig, concurrent, 0, vk::QUEUE_FAMILY_EXTERNAL));
    newer_barrier(rig, "srcStageMask-03854", moved(rig, exclusive, 0, 1).dst_stage_mask(HOST));
    let rig = &Rig::bare();
    let shared = rig.fresh_image(&concurrent).barrier(Layout::UNDEFINED, GENERAL);
    older_barrier(rig, "None-09052", shared.src_queue_family_index(0).dst_queue_family_index(1));
}

#[test]
fn layouts_for_usages_that_the_image_lacks() {
    let rig = &Rig::new();
    let image = rig.fresh_image(&image_info(F::R8_UINT, [4, 4], Usage::empty()).usage(Usage::STORAGE));
    for (id, layout) in [
        ("oldLayout-01208", Layout::COLOR_ATTACHMENT_OPTIMAL),
        ("oldLayout-01209", Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL),
        ("oldLayout-01210", Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL),
        ("oldLayout-01211", Layout::SHADER_READ_ONLY_OPTIMAL),
        ("oldLayout-01212", Layout::TRANSFER_SRC_OPTIMAL),
        ("oldLayout-01213", Layout::TRANSFER_DST_OPTIMAL),
        ("oldLayout-01658", Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL),
        ("oldLayout-01659", Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL),
        ("srcQueueFamilyIndex-04065", Layout::DEPTH_READ_ONLY_OPTIMAL),
        ("srcQueueFamilyIndex-04066", Layout::DEPTH_ATTACHMENT_OPTIMAL),
        ("srcQueueFamilyIndex-04067", Layout::STENCIL_READ_ONLY_OPTIMAL),
        ("srcQueueFamilyIndex-04068", Layout::STENCIL_ATTACHMENT_OPTIMAL),
        ("srcQueueFamilyIndex-03938", Layout::ATTACHMENT_OPTIMAL),
        ("srcQueueFamilyIndex-03939", Layout::READ_ONLY_OPTIMAL),
    ] {
        barrier(rig, id, || image.barrier(Layout::UNDEFINED, layout));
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
fn bad_colour_clears() {
    let rig = &Rig::new();
    let info = image_info(F::R8_UINT, [4, 4], Usage::empty());
    let clear = |id, image: Image, layout, range| {
        let color = vk::ClearColorValue::default();
        let record = |commands| unsafe { rig.cmd_clear_color_image(commands, image.handle, layout, &color, &[range]) };
        rig.expect_in("vkCmdClearColorImage", id, || rig.run(record));
    };
    let image = rig.image_with(&info);
    let whole = image.whole();
    clear("image-00003", rig.unbound_image(&info), GENERAL, whole);
    clear("image-00007", rig.image_with(&info.format(F::BC7_SRGB_BLOCK)), GENERAL, whole);
    clear("image-00002", rig.image_with(&info.usage(Usage::SAMPLED)), GENERAL, whole);
    clear("imageLayout-01394 imageLayout-00004", image, Layout::TRANSFER_SRC_OPTIMAL, whole);
    clear("aspectMask-02498", image, GENERAL, whole.aspect_mask(Aspects::DEPTH));
    clear("baseMipLevel-01470", image, GENERAL, whole.base_mip_level(1));
    clear("pRanges-01692", image, GENERAL, whole.level_count(2));
    clear("baseArrayLayer-01472", image, GENERAL, whole.base_array_layer(1));
    clear("pRanges-01693", image, GENERAL, whole.layer_count(2));
    rig.expect("vkCmdClearColorImage-pColor-04961", || unsafe {
        (rig.fp_v1_0().cmd_clear_color_image)(rig.begin(), image.handle, GENERAL, std::ptr::null(), 1, &whole)
    });
}

#[test]
fn bad_depth_and_stencil_clears() {
    let rig = &Rig::new();
    let info = info(F::D24_UNORM_S8_UINT, Usage::empty());
    let clear_to = |ids, image: Image, layout, depth, range| {
        let value = vk::ClearDepthStencilValue { depth, stencil: 0 };
        let record =
            |commands| unsafe { rig.cmd_clear_depth_stencil_image(commands, image.handle, layout, &value, &[range]) };
        rig.expect_in("vkCmdClearDepthStencilImage", ids, || rig.run(record));
    };
    let clear = |ids, image, range| clear_to(ids, image, GENERAL, 0.0, range);
    let image = rig.image_with(&info);
    let whole = image.whole();
    let depth = whole.aspect_mask(Aspects::DEPTH);
    let stencil = whole.aspect_mask(Aspects::STENCIL);
    let mut stencil_usage = vk::ImageStencilUsageCreateInfo::default().stencil_usage(Usage::SAMPLED);
    clear("image-00010", rig.unbound_image(&info), depth);
    clear("image-00014", rig.image_with(&info.format(F::R8_UINT)), depth);
    clear("pRanges-02658", rig.image_with(&info.push_next(&mut stencil_usage)), stencil);
    clear("pRanges-02659 pRanges-02660", rig.image_with(&info.usage(Usage::SAMPLED)), whole);
    clear("aspectMask-02824", image, whole.aspect_mask(Aspects::COLOR));
    clear("image-02825", rig.image_with(&info.format(F::D16_UNORM)), stencil);
    clear("image-02826", rig.image_with(&info.format(F::S8_UINT)), depth);
    clear("baseMipLevel-01474", image, whole.base_mip_level(1));
    clear("pRanges-01694", image, whole.level_count(2));
    clear("baseArrayLayer-01476", image, whole.base_array_layer(1));
    clear("pRanges-01695", image, whole.layer_count(2));
    clear_to("imageLayout-00012 imageLayout-00011", image, Layout::TRANSFER_SRC_OPTIMAL, 0.0, depth);
    clear_to("VkClearDepthStencilValue-depth-00022", image, GENERAL, 1.5, depth);
}
