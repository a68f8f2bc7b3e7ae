//! Mistakes in creating images, binding them and asking about them.

use crate::support::passes::AREA;
use crate::support::{COHERENT, DEVICE_LOCAL, Rig, image_info};
use ash::vk::{self, ExternalMemoryHandleTypeFlags as Handles, Format as F, ImageAspectFlags as Aspects};
use ash::vk::{ImageCreateFlags as Flags, ImageTiling as Tiling, ImageType as Type};
use ash::vk::{ImageUsageFlags as Usage, SampleCountFlags as Samples};

fn plain() -> vk::ImageCreateInfo<'static> {
    image_info(F::R8G8B8A8_UNORM, [8, 8], Usage::SAMPLED)
}

fn sized(width: u32, height: u32, depth: u32) -> vk::ImageCreateInfo<'static> {
    plain().extent(vk::Extent3D { width, height, depth })
}

#[track_caller]
fn create(rig: &Rig, ids: &str, info: vk::ImageCreateInfo) {
    rig.expect_in("VkImageCreateInfo", ids, || unsafe { rig.create_image(&info, None) });
}

#[test]
fn impossible_shapes() {
    let rig = &Rig::new();
    create(rig, "pNext-01975", plain().format(F::UNDEFINED));
    create(rig, "extent-00944", sized(0, 1, 1));
    create(rig, "extent-00945", sized(1, 0, 1));
    create(rig, "extent-00946", sized(1, 1, 0));
    create(rig, "mipLevels-00947", plain().mip_levels(0));
    create(rig, "arrayLayers-00948", plain().array_layers(0));
    create(rig, "flags-00949", plain().flags(Flags::CUBE_COMPATIBLE).image_type(Type::TYPE_3D));
    create(rig, "flags-08866", plain().flags(Flags::CUBE_COMPATIBLE).array_layers(5));
    create(rig, "flags-08865", sized(8, 4, 1).flags(Flags::CUBE_COMPATIBLE).array_layers(6));
    create(rig, "imageType-00956", plain().image_type(Type::TYPE_1D));
    create(rig, "imageType-00957", sized(8, 8, 2));
    create(rig, "imageType-00961", plain().image_type(Type::TYPE_3D).array_layers(2));
    create(rig, "mipLevels-00958", plain().mip_levels(5));
    create(rig, "samples-02257", plain().samples(Samples::TYPE_4).mip_levels(2));
}

#[test]
fn images_beyond_what_is_supported() {
    let rig = &Rig::new();
    for info in [
        plain().format(F::R8G8B8_UNORM),
        plain().format(F::G8B8G8R8_422_UNORM),
        plain().usage(Usage::DEPTH_STENCIL_ATTACHMENT),
    ] {
        create(rig, "imageCreateMaxMipLevels-02251", info);
    }
    create(rig, "extent-02252 usage-00964", sized(u32::MAX, 1, 1).usage(Usage::COLOR_ATTACHMENT));
    create(rig, "extent-02253 usage-00965", sized(1, 16385, 1).usage(Usage::COLOR_ATTACHMENT));
    create(rig, "extent-02254", sized(1, 1, 2049).image_type(Type::TYPE_3D));
    create(rig, "mipLevels-02255", plain().tiling(Tiling::LINEAR).mip_levels(2));
    create(rig, "arrayLayers-02256", plain().array_layers(2049));
    create(rig, "samples-02258", plain().samples(Samples::TYPE_64));
    rig.expect("MOFETTE-image-too-large", || {
        let result = unsafe { rig.create_image(&sized(16384, 16384, 1).array_layers(5), None) };
        assert_eq!(result, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    });
}

#[test]
fn sparse_images() {
    let rig = &Rig::new();
    let sparse = |flags| plain().flags(Flags::SPARSE_BINDING | flags);
    create(rig, "flags-00969 flags-01924", sparse(Flags::SPARSE_ALIASED));
    create(rig, "flags-00969 None-01925", sparse(Flags::empty()).usage(Usage::TRANSIENT_ATTACHMENT));
    create(rig, "flags-00969 None-01891", sparse(Flags::PROTECTED));
    let resident = plain().flags(Flags::SPARSE_RESIDENCY);
    let row = sized(8, 1, 1).flags(Flags::SPARSE_RESIDENCY).image_type(Type::TYPE_1D);
    create(rig, "flags-00987 imageType-00970 tiling-04121", row.tiling(Tiling::LINEAR));
    create(rig, "flags-00987 imageType-00972", resident.image_type(Type::TYPE_3D));
    create(rig, "flags-00987 imageType-00971 imageType-00973", resident.samples(Samples::TYPE_2));
    create(rig, "flags-00987 imageType-00971 imageType-00974", resident.samples(Samples::TYPE_4));
    create(rig, "flags-00987 imageType-00971 imageType-00975", resident.samples(Samples::TYPE_8));
    create(rig, "flags-00987 imageType-00971 imageType-00976", resident.samples(Samples::TYPE_16));
}

#[test]
fn flags_and_chains_that_do_not_suit_the_image() {
    let rig = &Rig::new();
    let concurrent = plain().sharing_mode(vk::SharingMode::CONCURRENT);
    let external = vk::ExternalMemoryImageCreateInfo::default();
    let listing = vk::ImageFormatListCreateInfo::default().view_formats(&[F::R32_UINT, F::R16_UINT]);
    create(rig, "flags-01890", plain().flags(Flags::PROTECTED));
    let split = plain().flags(Flags::SPLIT_INSTANCE_BIND_REGIONS);
    create(rig, "physicalDeviceCount-01421 flags-02259", split.mip_levels(2));
    create(rig, "flags-00950", plain().flags(Flags::TYPE_2D_ARRAY_COMPATIBLE));
    create(rig, "flags-01572 flags-01573", plain().flags(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE));
    create(rig, "format-01577", plain().flags(Flags::DISJOINT));
    create(rig, "initialLayout-00993", plain().initial_layout(vk::ImageLayout::GENERAL));
    let preinitialized = plain().initial_layout(vk::ImageLayout::PREINITIALIZED);
    create(rig, "pNext-01443", preinitialized.push_next(&mut external.handle_types(Handles::OPAQUE_FD)));
    let incompatible = Handles::OPAQUE_FD | Handles::OPAQUE_WIN32;
    create(rig, "pNext-00990", plain().push_next(&mut external.handle_types(incompatible)));
    create(rig, "pNext-06722 flags-04738", plain().push_next(&mut { listing }));
    create(rig, "sharingMode-00941", vk::ImageCreateInfo { queue_family_index_count: 2, ..concurrent });
    create(rig, "sharingMode-00942", concurrent.queue_family_indices(&[0]));
    create(rig, "sharingMode-01420", concurrent.queue_family_indices(&[0, 0]));
}

#[test]
fn usages_that_do_not_go_together() {
    let rig = &Rig::bare();
    let attachment = Usage::DEPTH_STENCIL_ATTACHMENT;
    let transient = Usage::TRANSIENT_ATTACHMENT;
    let split = |ids, info: vk::ImageCreateInfo, depth, stencil| {
        let mut stencil = vk::ImageStencilUsageCreateInfo::default().stencil_usage(stencil);
        create(rig, ids, info.format(F::D24_UNORM_S8_UINT).usage(depth).push_next(&mut stencil));
    };
    create(rig, "usage-00963 usage-00966", plain().usage(transient | Usage::SAMPLED));
    create(rig, "usage-00968", plain().usage(Usage::STORAGE).samples(Samples::TYPE_4));
    split("format-02795 format-02797", plain(), attachment | transient, Usage::SAMPLED);
    split("format-02796 format-02798", plain(), Usage::SAMPLED, attachment | transient);
    let both = attachment | transient;
    split("VkImageStencilUsageCreateInfo-stencilUsage-02539", plain(), both, both | Usage::SAMPLED);
    split("Format-02536 format-02537 extent-02252", sized(16385, 16385, 1), Usage::SAMPLED, Usage::INPUT_ATTACHMENT);
    let multisampled = plain().samples(Samples::TYPE_4);
    split("format-02538 imageCreateMaxMipLevels-02251", multisampled, Usage::SAMPLED, Usage::STORAGE);
}

#[test]
fn memory_that_does_not_suit_the_image() {
    let rig = &Rig::new();
    let memory = rig.allocate(4096, DEVICE_LOCAL).unwrap();
    let on_host = rig.allocate(4096, COHERENT).unwrap();
    let fresh = || vk::BindImageMemoryInfo::default().image(rig.unbound_image(&plain()).handle).memory(memory);
    let bind = |older, newer, info: &dyn Fn() -> vk::BindImageMemoryInfo<'static>| {
        let vk::BindImageMemoryInfo { image, memory, memory_offset, .. } = info();
        rig.expect_in("vkBindImageMemory", older, || unsafe { rig.bind_image_memory(image, memory, memory_offset) });
        bind2(rig, newer, info());
    };
    bind("image-07460", "image-07460", &|| fresh().image(rig.fresh_image(&plain()).handle));
    bind("memoryOffset-01046", "memoryOffset-01046", &|| fresh().memory_offset(4096));
    bind("size-01049", "pNext-01617", &|| fresh().memory_offset(4000));
    bind("memory-01047", "pNext-01615", &|| fresh().memory(on_host));
    bind("memoryOffset-01048", "pNext-01616", &|| fresh().memory_offset(256));
    bind2(rig, "pNext-01632", fresh().memory(vk::DeviceMemory::null()));
    let disjoint = rig.unbound_image(&plain().flags(Flags::DISJOINT | Flags::ALIAS)).handle;
    rig.expect("vkBindImageMemory-image-01608", || unsafe { rig.bind_image_memory(disjoint, memory, 0) });
}

#[track_caller]
fn bind2(rig: &Rig, ids: &str, info: vk::BindImageMemoryInfo) {
    rig.expect_in("VkBindImageMemoryInfo", ids, || unsafe { rig.bind_image_memory2(&[info]) });
}

#[test]
fn planes_and_devices_that_do_not_exist() {
    let rig = &Rig::new();
    let memory = rig.allocate(4096, DEVICE_LOCAL).unwrap();
    let fresh = || vk::BindImageMemoryInfo::default().image(rig.unbound_image(&plain()).handle).memory(memory);
    let mut plane = vk::BindImagePlaneMemoryInfo::default().plane_aspect(Aspects::PLANE_0);
    bind2(rig, "pNext-01618", fresh().push_next(&mut plane));
    let in_group = |ids, devices, regions| {
        let group = vk::BindImageMemoryDeviceGroupInfo::default();
        let mut group = group.device_indices(devices).split_instance_bind_regions(regions);
        let info = fresh().push_next(&mut group);
        rig.expect_in("VkBindImageMemoryDeviceGroupInfo", ids, || unsafe { rig.bind_image_memory2(&[info]) });
    };
    in_group("deviceIndexCount-01634 pDeviceIndices-01635", &[0, 1], &[]);
    let ids = "deviceIndexCount-01633 splitInstanceBindRegionCount-01636 VkBindImageMemoryInfo-pNext-01627";
    in_group(ids, &[0], &[AREA; 2]);
    let mut plane = vk::ImagePlaneMemoryRequirementsInfo::default().plane_aspect(Aspects::PLANE_0);
    let info = vk::ImageMemoryRequirementsInfo2::default().image(fresh().image).push_next(&mut plane);
    rig.expect("VkImageMemoryRequirementsInfo2-image-01590", || unsafe {
        rig.get_image_memory_requirements2(&info, &mut Default::default())
    });
}

#[test]
fn memory_dedicated_to_an_image() {
    let rig = &Rig::new();
    let to_image = vk::MemoryDedicatedAllocateInfo::default().image(rig.unbound_image(&plain()).handle);
    let to_both = to_image.buffer(rig.unbound_buffer(4, vk::BufferUsageFlags::INDEX_BUFFER));
    for (id, mut owner) in [("image-01432", to_both), ("image-01433", to_image)] {
        let info = vk::MemoryAllocateInfo::default().allocation_size(16).push_next(&mut owner);
        rig.expect_in("VkMemoryDedicatedAllocateInfo", id, || unsafe { rig.allocate_memory(&info, None) });
    }
}

#[test]
fn layouts_of_subresources_that_do_not_exist() {
    let rig = &Rig::new();
    let maintenance5 = ash::khr::maintenance5::Device::new(&rig.instance, rig);
    let ask = |oldest_ids, ids, info, subresource| {
        let image = rig.unbound_image(&info).handle;
        let wrapped = vk::ImageSubresource2KHR::default().image_subresource(subresource);
        let without_image = vk::DeviceImageSubresourceInfoKHR::default().create_info(&info).subresource(&wrapped);
        rig.expect_in("vkGetImageSubresourceLayout", oldest_ids, || unsafe {
            rig.get_image_subresource_layout(image, subresource)
        });
        rig.expect_in("vkGetImageSubresourceLayout2", ids, || unsafe {
            maintenance5.get_image_subresource_layout2(image, &wrapped, &mut Default::default())
        });
        rig.expect_in("VkDeviceImageSubresourceInfo", ids, || unsafe {
            maintenance5.get_device_image_subresource_layout(&without_image, &mut Default::default())
        });
    };
    let ask_all = |ids, info, subresource| ask(ids, ids, info, subresource);
    let linear = plain().tiling(Tiling::LINEAR);
    let of = |aspects| vk::ImageSubresource::default().aspect_mask(aspects);
    ask_all("aspectMask-00997", linear, of(Aspects::COLOR | Aspects::DEPTH));
    ask_all("mipLevel-01716", linear, of(Aspects::COLOR).mip_level(1));
    ask_all("arrayLayer-01717", linear, of(Aspects::COLOR).array_layer(1));
    ask_all("format-08886 format-04464", linear, of(Aspects::DEPTH));
    ask("image-07790 format-04462", "format-04462", plain().format(F::D16_UNORM), of(Aspects::COLOR));
    ask("image-07790 format-04463", "format-04463", plain().format(F::S8_UINT), of(Aspects::DEPTH));
    // Only the oldest form insists on linear tiling.
    ask("image-07790", "", plain(), of(Aspects::COLOR));
}
