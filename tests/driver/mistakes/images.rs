//! Mistakes in creating images, binding them and asking about them.

use crate::support::{COHERENT, DEVICE_LOCAL, Rig, image_info};
use ash::vk::{
    self, ExternalMemoryHandleTypeFlags as Handles, Format as F, ImageAspectFlags as Aspects, ImageCreateFlags as Flags,
};
use ash::vk::{ImageTiling as Tiling, ImageType as Type, ImageUsageFlags as Usage, SampleCountFlags as Samples};

fn plain() -> vk::ImageCreateInfo<'static> {
    image_info(F::R8G8B8A8_UNORM, [8, 8], Usage::SAMPLED)
}

fn sized(width: u32, height: u32, depth: u32) -> vk::ImageCreateInfo<'static> {
    plain().extent(vk::Extent3D { width, height, depth })
}

#[track_caller]
fn create(rig: &Rig, ids: &str, info: vk::ImageCreateInfo) {
    rig.expect_each(ids, || unsafe { rig.create_image(&info, None) });
}

#[test]
#[rustfmt::skip]
fn impossible_shapes() {
    let rig = &Rig::new();
    create(rig, "VkImageCreateInfo-format-00943", plain().format(F::UNDEFINED));
    create(rig, "VkImageCreateInfo-extent-00944", sized(0, 1, 1));
    create(rig, "VkImageCreateInfo-extent-00945", sized(1, 0, 1));
    create(rig, "VkImageCreateInfo-extent-00946", sized(1, 1, 0));
    create(rig, "VkImageCreateInfo-mipLevels-00947", plain().mip_levels(0));
    create(rig, "VkImageCreateInfo-arrayLayers-00948", plain().array_layers(0));
    create(rig, "VkImageCreateInfo-flags-00949", plain().flags(Flags::CUBE_COMPATIBLE).image_type(Type::TYPE_3D));
    create(rig, "VkImageCreateInfo-imageType-00954", plain().flags(Flags::CUBE_COMPATIBLE).array_layers(5));
    create(rig, "VkImageCreateInfo-imageType-00956", plain().image_type(Type::TYPE_1D));
    create(rig, "VkImageCreateInfo-imageType-00957", sized(8, 8, 2));
    create(rig, "VkImageCreateInfo-imageType-00961", plain().image_type(Type::TYPE_3D).array_layers(2));
    create(rig, "VkImageCreateInfo-mipLevels-00958", plain().mip_levels(5));
    create(rig, "VkImageCreateInfo-samples-02257", plain().samples(Samples::TYPE_4).mip_levels(2));
}

#[test]
#[rustfmt::skip]
fn images_beyond_what_is_supported() {
    let rig = &Rig::new();
    for info in [plain().format(F::R8G8B8_UNORM), plain().format(F::G8B8G8R8_422_UNORM), plain().usage(Usage::DEPTH_STENCIL_ATTACHMENT)] {
        create(rig, "VkImageCreateInfo-imageCreateMaxMipLevels-02251", info);
    }
    create(rig, "VkImageCreateInfo-extent-02252 VkImageCreateInfo-usage-00964", sized(u32::MAX, 1, 1).usage(Usage::COLOR_ATTACHMENT));
    create(rig, "VkImageCreateInfo-extent-02253 VkImageCreateInfo-usage-00965", sized(1, 16385, 1).usage(Usage::COLOR_ATTACHMENT));
    create(rig, "VkImageCreateInfo-extent-02254", sized(1, 1, 2049).image_type(Type::TYPE_3D));
    create(rig, "VkImageCreateInfo-mipLevels-02255", plain().tiling(Tiling::LINEAR).mip_levels(2));
    create(rig, "VkImageCreateInfo-arrayLayers-02256", plain().array_layers(2049));
    create(rig, "VkImageCreateInfo-samples-02258", plain().samples(Samples::TYPE_64));
    rig.expect("MOFETTE-image-too-large", || {
        let result = unsafe { rig.create_image(&sized(16384, 16384, 1).array_layers(5), None) };
        assert_eq!(result, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    });
}

#[test]
#[rustfmt::skip]
fn sparse_images() {
    let rig = &Rig::new();
    let resident = |ids: &str, info: vk::ImageCreateInfo| create(rig, &format!("VkImageCreateInfo-flags-00987 {ids}"), info.flags(Flags::SPARSE_RESIDENCY));
    create(rig, "VkImageCreateInfo-flags-00969 VkImageCreateInfo-flags-01924", plain().flags(Flags::SPARSE_BINDING | Flags::SPARSE_ALIASED));
    create(rig, "VkImageCreateInfo-flags-00969 VkImageCreateInfo-None-01925", plain().flags(Flags::SPARSE_BINDING).usage(Usage::TRANSIENT_ATTACHMENT));
    create(rig, "VkImageCreateInfo-flags-00969 VkImageCreateInfo-None-01891", plain().flags(Flags::SPARSE_BINDING | Flags::PROTECTED));
    resident("VkImageCreateInfo-imageType-00970 VkImageCreateInfo-tiling-04121", sized(8, 1, 1).image_type(Type::TYPE_1D).tiling(Tiling::LINEAR));
    resident("VkImageCreateInfo-imageType-00972", plain().image_type(Type::TYPE_3D));
    resident("VkImageCreateInfo-imageType-00971 VkImageCreateInfo-imageType-00973", plain().samples(Samples::TYPE_2));
    resident("VkImageCreateInfo-imageType-00971 VkImageCreateInfo-imageType-00974", plain().samples(Samples::TYPE_4));
    resident("VkImageCreateInfo-imageType-00971 VkImageCreateInfo-imageType-00975", plain().samples(Samples::TYPE_8));
    resident("VkImageCreateInfo-imageType-00971 VkImageCreateInfo-imageType-00976", plain().samples(Samples::TYPE_16));
}

#[test]
#[rustfmt::skip]
fn flags_and_chains_that_do_not_suit_the_image() {
    let rig = &Rig::new();
    let (concurrent, external) = (plain().sharing_mode(vk::SharingMode::CONCURRENT), vk::ExternalMemoryImageCreateInfo::default());
    let listing = vk::ImageFormatListCreateInfo::default().view_formats(&[F::R32_UINT, F::R16_UINT]);
    create(rig, "VkImageCreateInfo-flags-01890", plain().flags(Flags::PROTECTED));
    create(rig, "VkImageCreateInfo-physicalDeviceCount-01421 VkImageCreateInfo-flags-02259", plain().flags(Flags::SPLIT_INSTANCE_BIND_REGIONS).mip_levels(2));
    create(rig, "VkImageCreateInfo-flags-00950", plain().flags(Flags::TYPE_2D_ARRAY_COMPATIBLE));
    create(rig, "VkImageCreateInfo-flags-01572 VkImageCreateInfo-flags-01573", plain().flags(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE));
    create(rig, "VkImageCreateInfo-format-01577", plain().flags(Flags::DISJOINT));
    create(rig, "VkImageCreateInfo-initialLayout-00993", plain().initial_layout(vk::ImageLayout::GENERAL));
    create(rig, "VkImageCreateInfo-pNext-01443", plain().initial_layout(vk::ImageLayout::PREINITIALIZED).push_next(&mut external.handle_types(Handles::OPAQUE_FD)));
    create(rig, "VkImageCreateInfo-pNext-00990", plain().push_next(&mut external.handle_types(Handles::OPAQUE_FD | Handles::OPAQUE_WIN32)));
    create(rig, "VkImageCreateInfo-pNext-06722 VkImageCreateInfo-flags-04738", plain().push_next(&mut { listing }));
    create(rig, "VkImageCreateInfo-sharingMode-00941", vk::ImageCreateInfo { queue_family_index_count: 2, ..concurrent });
    create(rig, "VkImageCreateInfo-sharingMode-00942", concurrent.queue_family_indices(&[0]));
    create(rig, "VkImageCreateInfo-sharingMode-01420", concurrent.queue_family_indices(&[0, 0]));
}

#[test]
#[rustfmt::skip]
fn usages_that_do_not_go_together() {
    let (rig, attachment, transient) = (&Rig::bare(), Usage::DEPTH_STENCIL_ATTACHMENT, Usage::TRANSIENT_ATTACHMENT);
    let split = |ids, info: vk::ImageCreateInfo, depth, stencil| {
        create(rig, ids, info.format(F::D24_UNORM_S8_UINT).usage(depth).push_next(&mut vk::ImageStencilUsageCreateInfo::default().stencil_usage(stencil)));
    };
    create(rig, "VkImageCreateInfo-usage-00963 VkImageCreateInfo-usage-00966", plain().usage(transient | Usage::SAMPLED));
    create(rig, "VkImageCreateInfo-usage-00968", plain().usage(Usage::STORAGE).samples(Samples::TYPE_4));
    split("VkImageCreateInfo-format-02795 VkImageCreateInfo-format-02797", plain(), attachment | transient, Usage::SAMPLED);
    split("VkImageCreateInfo-format-02796 VkImageCreateInfo-format-02798", plain(), Usage::SAMPLED, attachment | transient);
    split("VkImageStencilUsageCreateInfo-stencilUsage-02539", plain(), attachment | transient, attachment | transient | Usage::SAMPLED);
    split("VkImageCreateInfo-Format-02536 VkImageCreateInfo-format-02537 VkImageCreateInfo-extent-02252", sized(16385, 16385, 1), Usage::SAMPLED, Usage::INPUT_ATTACHMENT);
    split("VkImageCreateInfo-format-02538 VkImageCreateInfo-imageCreateMaxMipLevels-02251", plain().samples(Samples::TYPE_4), Usage::SAMPLED, Usage::STORAGE);
}

#[test]
#[rustfmt::skip]
fn bad_bindings() {
    let rig = &Rig::new();
    let (memory, on_host) = (rig.allocate(4096, DEVICE_LOCAL).unwrap(), rig.allocate(4096, COHERENT).unwrap());
    let fresh = || vk::BindImageMemoryInfo::default().image(rig.unbound_image(&plain()).handle).memory(memory);
    let bind = |id, it: vk::BindImageMemoryInfo| rig.expect(id, || unsafe { rig.bind_image_memory(it.image, it.memory, it.memory_offset) });
    let bind2 = |ids, it: vk::BindImageMemoryInfo| rig.expect_each(ids, || unsafe { rig.bind_image_memory2(&[it]) });
    bind("vkBindImageMemory-image-07460", fresh().image(rig.fresh_image(&plain()).handle));
    bind("vkBindImageMemory-memoryOffset-01046", fresh().memory_offset(4096));
    bind("vkBindImageMemory-size-01049", fresh().memory_offset(4000));
    bind("vkBindImageMemory-memory-01047", fresh().memory(on_host));
    bind("vkBindImageMemory-memoryOffset-01048", fresh().memory_offset(256));
    bind("vkBindImageMemory-image-01608", fresh().image(rig.unbound_image(&plain().flags(Flags::DISJOINT | Flags::ALIAS)).handle));
    bind2("VkBindImageMemoryInfo-pNext-01615 VkBindImageMemoryInfo-pNext-01616", fresh().memory(on_host).memory_offset(256));
    bind2("VkBindImageMemoryInfo-pNext-01632", fresh().memory(vk::DeviceMemory::null()));
    bind2("VkBindImageMemoryInfo-pNext-01618", fresh().push_next(&mut vk::BindImagePlaneMemoryInfo::default().plane_aspect(Aspects::PLANE_0)));
    let (image, buffer) = (fresh().image, rig.unbound_buffer(4, vk::BufferUsageFlags::INDEX_BUFFER));
    let dedicate = |id, mut owner: vk::MemoryDedicatedAllocateInfo| {
        rig.expect(id, || unsafe { rig.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(16).push_next(&mut owner), None) });
    };
    dedicate("VkMemoryDedicatedAllocateInfo-image-01432", vk::MemoryDedicatedAllocateInfo::default().image(image).buffer(buffer));
    dedicate("VkMemoryDedicatedAllocateInfo-image-01433", vk::MemoryDedicatedAllocateInfo::default().image(image));
    let (group, regions) = (vk::BindImageMemoryDeviceGroupInfo::default(), [vk::Rect2D::default(); 2]);
    bind2("VkBindImageMemoryDeviceGroupInfo-deviceIndexCount-01634 VkBindImageMemoryDeviceGroupInfo-pDeviceIndices-01635", fresh().push_next(&mut group.device_indices(&[0, 1])));
    bind2(
        "VkBindImageMemoryDeviceGroupInfo-deviceIndexCount-01633 VkBindImageMemoryDeviceGroupInfo-splitInstanceBindRegionCount-01636 VkBindImageMemoryInfo-pNext-01627",
        fresh().push_next(&mut group.device_indices(&[0]).split_instance_bind_regions(&regions)),
    );
    let mut plane = vk::ImagePlaneMemoryRequirementsInfo::default().plane_aspect(Aspects::PLANE_0);
    let info = vk::ImageMemoryRequirementsInfo2::default().image(fresh().image).push_next(&mut plane);
    rig.expect("VkImageMemoryRequirementsInfo2-image-01591", || unsafe { rig.get_image_memory_requirements2(&info, &mut Default::default()) });
}

#[test]
#[rustfmt::skip]
fn layouts_of_subresources_that_do_not_exist() {
    let (rig, linear) = (&Rig::new(), plain().tiling(Tiling::LINEAR));
    let ask = |ids, info, aspect_mask, mip_level, array_layer| {
        let image = rig.unbound_image(&info).handle;
        rig.expect_each(ids, || unsafe { rig.get_image_subresource_layout(image, vk::ImageSubresource { aspect_mask, mip_level, array_layer }) });
    };
    ask("vkGetImageSubresourceLayout-aspectMask-00997", linear, Aspects::COLOR | Aspects::DEPTH, 0, 0);
    ask("vkGetImageSubresourceLayout-mipLevel-01716", linear, Aspects::COLOR, 1, 0);
    ask("vkGetImageSubresourceLayout-arrayLayer-01717", linear, Aspects::COLOR, 0, 1);
    ask("vkGetImageSubresourceLayout-format-04461 vkGetImageSubresourceLayout-format-04464", linear, Aspects::DEPTH, 0, 0);
    ask("vkGetImageSubresourceLayout-image-07789 vkGetImageSubresourceLayout-format-04462", plain().format(F::D16_UNORM), Aspects::COLOR, 0, 0);
    ask("vkGetImageSubresourceLayout-image-07789 vkGetImageSubresourceLayout-format-04463", plain().format(F::S8_UINT), Aspects::DEPTH, 0, 0);
}
