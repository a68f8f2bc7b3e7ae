//! Mistakes in creating image views, buffer views and samplers.

use crate::support::{DEVICE_LOCAL, Options, Rig, image_info};
use ash::vk::{self, BorderColor, BufferUsageFlags as BufferUsage, Format as F, ImageAspectFlags as Aspects};
use ash::vk::{ImageCreateFlags as Flags, ImageUsageFlags as Usage, ImageViewType as Kind, SamplerAddressMode as Mode};

const REST: u32 = vk::REMAINING_ARRAY_LAYERS;

fn plain() -> vk::ImageCreateInfo<'static> {
    image_info(F::R8G8B8A8_UNORM, [8, 8], Usage::SAMPLED)
}

#[track_caller]
fn view(rig: &Rig, ids: &str, info: vk::ImageViewCreateInfo) {
    rig.expect_in("VkImageViewCreateInfo", ids, || unsafe { rig.create_image_view(&info, None) });
}

#[test]
fn views_of_what_the_image_lacks() {
    let rig = &Rig::bare();
    let volume =
        plain().image_type(vk::ImageType::TYPE_3D).extent(vk::Extent3D { width: 8, height: 8, depth: 4 }).mip_levels(2);
    let slices = volume.flags(Flags::TYPE_2D_ARRAY_COMPATIBLE);
    let cubes = plain().flags(Flags::CUBE_COMPATIBLE).array_layers(8);
    let part = |ids, image, kind, [base_mip_level, level_count, base_array_layer, layer_count]: [u32; 4]| {
        let range = vk::ImageSubresourceRange {
            aspect_mask: Aspects::COLOR,
            base_mip_level,
            level_count,
            base_array_layer,
            layer_count,
        };
        view(rig, ids, rig.fresh_image(&image).view_info().view_type(kind).subresource_range(range));
    };
    part("VkImageSubresourceRange-levelCount-01720", plain(), Kind::TYPE_2D, [0, 0, 0, 1]);
    part("VkImageSubresourceRange-layerCount-01721", plain(), Kind::TYPE_2D, [0, 1, 0, 0]);
    part("subResourceRange-01021", plain(), Kind::TYPE_3D, [0, 1, 0, 1]);
    part("image-04972", plain().samples(vk::SampleCountFlags::TYPE_4), Kind::CUBE, [0, 1, 0, 1]);
    part("image-01003", plain().array_layers(6), Kind::CUBE, [0, 1, 0, 6]);
    part("image-06723", volume, Kind::TYPE_2D_ARRAY, [0, 1, 0, 1]);
    part("image-06728", volume, Kind::TYPE_2D, [0, 1, 0, 1]);
    part("subresourceRange-01478", plain(), Kind::TYPE_2D, [u32::MAX, REST, 0, 1]);
    part("subresourceRange-01718", volume, Kind::TYPE_3D, [1, REST - 1, 0, 1]);
    part("image-04970", slices, Kind::TYPE_2D, [0, 2, 0, 1]);
    part("image-02724", slices, Kind::TYPE_2D, [1, 1, 2, 1]);
    part("subresourceRange-02725", slices, Kind::TYPE_2D_ARRAY, [1, 1, 1, 2]);
    part("image-06724", plain(), Kind::TYPE_2D, [0, 1, 1, 1]);
    part("subresourceRange-06725", cubes, Kind::TYPE_2D_ARRAY, [0, 1, 7, 2]);
    part("imageViewType-04973", cubes, Kind::TYPE_2D, [0, 1, 0, 2]);
    part("imageViewType-04974", cubes, Kind::TYPE_2D, [0, 1, 0, REST]);
    part("viewType-02960", cubes, Kind::CUBE, [0, 1, 0, 5]);
    part("viewType-02962", cubes, Kind::CUBE, [0, 1, 0, REST]);
    part("viewType-01004 viewType-02961", cubes, Kind::CUBE_ARRAY, [0, 1, 0, 7]);
    part("viewType-01004 viewType-02963", cubes, Kind::CUBE_ARRAY, [0, 1, 0, REST]);
    let image = rig.fresh_image(&plain());
    let showing = |aspects| image.view_info().subresource_range(image.whole().aspect_mask(aspects));
    view(rig, "subresourceRange-09594", showing(Aspects::DEPTH));
    view(rig, "VkImageSubresourceRange-aspectMask-01670", showing(Aspects::COLOR | Aspects::PLANE_0));
    view(rig, "image-01020", rig.unbound_image(&plain()).view_info());
}

#[test]
fn views_in_formats_or_for_usages_that_do_not_suit() {
    let rig = &Rig::new();
    let mutable = Flags::MUTABLE_FORMAT;
    let of = |image: vk::ImageCreateInfo| rig.fresh_image(&image).view_info();
    let blocks = plain().format(F::BC1_RGB_UNORM_BLOCK).flags(mutable | Flags::BLOCK_TEXEL_VIEW_COMPATIBLE);
    let usage = vk::ImageViewUsageCreateInfo::default();
    view(rig, "image-01762", of(plain()).format(F::D32_SFLOAT));
    view(rig, "image-01761", of(plain().flags(mutable)).format(F::R32G32_UINT));
    view(rig, "image-01583", of(blocks).format(F::R32_UINT));
    view(rig, "image-07072", of(blocks.mip_levels(2)).format(F::R32G32_UINT));
    view(rig, "image-09487", of(blocks.array_layers(2)).format(F::R32G32_UINT));
    view(rig, "", of(blocks).format(F::R32G32_UINT));
    view(rig, "None-02273", of(plain().flags(mutable)).format(F::R16G16_SSCALED));
    let mut listing = vk::ImageFormatListCreateInfo::default().view_formats(&[F::R32_UINT]);
    view(rig, "pNext-01585", of(plain().flags(mutable).push_next(&mut listing)));
    view(rig, "image-04441", of(plain().usage(Usage::TRANSFER_DST)));
    view(rig, "usage-02275", of(plain().flags(mutable).usage(Usage::STORAGE)).format(F::R8G8B8A8_SRGB));
    let attachment = plain().flags(mutable).usage(Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT);
    view(rig, "usage-08931 usage-08932", of(attachment).format(F::E5B9G9R9_UFLOAT_PACK32));
    view(rig, "pNext-02662 usage-02277", of(plain()).push_next(&mut usage.usage(Usage::DEPTH_STENCIL_ATTACHMENT)));
    let mut stencil = vk::ImageStencilUsageCreateInfo::default().stencil_usage(Usage::SAMPLED);
    let split = of(plain().format(F::D24_UNORM_S8_UINT).push_next(&mut stencil));
    view(rig, "pNext-02663 pNext-02664", split.push_next(&mut usage.usage(Usage::INPUT_ATTACHMENT)));
}

#[test]
fn bad_buffer_views() {
    let check = |rig: &Rig, id: &str, buffer, format, offset, range| {
        let info = vk::BufferViewCreateInfo::default().buffer(buffer).format(format).offset(offset).range(range);
        rig.expect_in("VkBufferViewCreateInfo", id, || unsafe { rig.create_buffer_view(&info, None) });
    };
    let rig = &Rig::new();
    let whole = vk::WHOLE_SIZE;
    let buffer = |size, usage| rig.buffer_with(size, usage, DEVICE_LOCAL).handle;
    let uniform = buffer(1 << 28, BufferUsage::UNIFORM_TEXEL_BUFFER);
    let storage = buffer(64, BufferUsage::STORAGE_TEXEL_BUFFER);
    check(rig, "buffer-00935", rig.unbound_buffer(64, BufferUsage::STORAGE_TEXEL_BUFFER), F::R8_UINT, 0, whole);
    check(rig, "buffer-00932", buffer(64, BufferUsage::STORAGE_BUFFER), F::R8_UINT, 0, whole);
    check(rig, "format-08778", uniform, F::UNDEFINED, 0, 4);
    check(rig, "format-08779", storage, F::R32G32B32_UINT, 0, whole);
    check(rig, "offset-00925", storage, F::R8_UINT, 64, whole);
    check(rig, "range-00928", storage, F::R8_UINT, 0, 0);
    check(rig, "offset-00931", storage, F::R8_UINT, 16, whole - 1);
    check(rig, "range-00929", storage, F::R32_UINT, 0, 6);
    check(rig, "range-00930", uniform, F::R8_UINT, 0, 1 << 28);
    check(rig, "range-04059", uniform, F::R8_UINT, 0, whole);
    check(rig, "buffer-02750", storage, F::R32_UINT, 2, 4);
    check(rig, "buffer-02751", uniform, F::R32_UINT, 2, 4);
    let mut own = vk::BufferUsageFlags2CreateInfoKHR::default()
        .usage(vk::BufferUsageFlags2KHR::UNIFORM_TEXEL_BUFFER | vk::BufferUsageFlags2KHR::INDEX_BUFFER);
    let info = vk::BufferViewCreateInfo::default().buffer(storage).format(F::R8_UINT).range(whole).push_next(&mut own);
    rig.expect_in("VkBufferViewCreateInfo", "pNext-08780 pNext-08781", || unsafe {
        rig.create_buffer_view(&info, None)
    });
    let older = &Rig::with(Options {
        api_version: vk::API_VERSION_1_2,
        features: |all| *all = Default::default(),
        extensions: |_| false,
        ..Options::default()
    });
    let uniform = older.buffer_with(64, BufferUsage::UNIFORM_TEXEL_BUFFER, DEVICE_LOCAL).handle;
    check(older, "offset-02749", uniform, F::R32_UINT, 4, 4);
}

#[track_caller]
fn sampler(rig: &Rig, ids: &str, info: vk::SamplerCreateInfo) {
    rig.expect_in("VkSamplerCreateInfo", ids, || unsafe { rig.create_sampler(&info, None) });
}

#[test]
fn bad_samplers() {
    let rig = &Rig::new();
    let plain = vk::SamplerCreateInfo::default();
    let in_texels =
        plain.unnormalized_coordinates(true).address_mode_u(Mode::CLAMP_TO_EDGE).address_mode_v(Mode::CLAMP_TO_EDGE);
    let minimum = vk::SamplerReductionModeCreateInfo::default().reduction_mode(vk::SamplerReductionMode::MIN);
    let custom = plain.border_color(BorderColor::INT_CUSTOM_EXT);
    let color = vk::SamplerCustomBorderColorCreateInfoEXT::default()
        .custom_border_color(vk::ClearColorValue { uint32: [256; 4] });
    sampler(rig, "mipLodBias-01069", plain.mip_lod_bias(-17.0));
    sampler(rig, "maxLod-01973", plain.min_lod(1.0));
    sampler(rig, "anisotropyEnable-01071", plain.anisotropy_enable(true));
    sampler(rig, "unnormalizedCoordinates-01072", in_texels.mag_filter(vk::Filter::LINEAR));
    sampler(rig, "unnormalizedCoordinates-01073", in_texels.mipmap_mode(vk::SamplerMipmapMode::LINEAR));
    sampler(rig, "unnormalizedCoordinates-01074", in_texels.max_lod(1.0));
    sampler(rig, "unnormalizedCoordinates-01075", in_texels.address_mode_v(Mode::REPEAT));
    sampler(rig, "unnormalizedCoordinates-01076", in_texels.anisotropy_enable(true).max_anisotropy(2.0));
    sampler(rig, "unnormalizedCoordinates-01077", in_texels.compare_enable(true));
    let bordered = plain.address_mode_w(Mode::CLAMP_TO_BORDER);
    sampler(rig, "addressModeU-01078", bordered.border_color(BorderColor::from_raw(6)));
    sampler(rig, "compareEnable-01080", plain.compare_enable(true).compare_op(vk::CompareOp::from_raw(8)));
    sampler(rig, "compareEnable-01423", plain.compare_enable(true).push_next(&mut { minimum }));
    sampler(rig, "borderColor-04011", custom);
    sampler(rig, "borderColor-04442", custom.push_next(&mut color.format(F::R8_UINT)));
    sampler(
        rig,
        "VkSamplerCustomBorderColorCreateInfoEXT-format-07605",
        custom.push_next(&mut color.format(F::R8_UNORM)),
    );
    let conversion = vk::SamplerYcbcrConversionCreateInfo::default().format(F::R8_UNORM);
    rig.expect("vkCreateSamplerYcbcrConversion-None-01648", || unsafe {
        rig.create_sampler_ycbcr_conversion(&conversion, None)
    });

    let rig = &Rig::with(Options {
        features: |all| *all = Default::default(),
        extensions: |name| name.contains("border"),
        ..Options::default()
    });
    sampler(rig, "anisotropyEnable-01070", plain.anisotropy_enable(true).max_anisotropy(2.0));
    sampler(rig, "addressModeU-01079", plain.address_mode_u(Mode::MIRROR_CLAMP_TO_EDGE));
    sampler(rig, "pNext-06726", plain.push_next(&mut { minimum }));
    let ids = "customBorderColors-04085 VkSamplerCustomBorderColorCreateInfoEXT-format-04014";
    sampler(rig, ids, custom.push_next(&mut { color }));
    let id = "VkSamplerBorderColorComponentMappingCreateInfoEXT-borderColorSwizzle-06437";
    sampler(rig, id, plain.push_next(&mut vk::SamplerBorderColorComponentMappingCreateInfoEXT::default()));
}

#[test]
fn a_border_for_both_depth_and_stencil_may_be_of_either_type() {
    let rig = &Rig::new();
    for border in [BorderColor::INT_CUSTOM_EXT, BorderColor::FLOAT_CUSTOM_EXT] {
        let mut color = vk::SamplerCustomBorderColorCreateInfoEXT::default().format(F::D24_UNORM_S8_UINT);
        sampler(rig, "", vk::SamplerCreateInfo::default().border_color(border).push_next(&mut color));
    }
}

#[test]
fn too_many_samplers() {
    let rig = &Rig::new();
    let mut color = vk::SamplerCustomBorderColorCreateInfoEXT::default();
    let info = vk::SamplerCreateInfo::default().border_color(BorderColor::INT_CUSTOM_EXT).push_next(&mut color);
    let create = || unsafe { rig.create_sampler(&info, None) }.unwrap();
    let last = (0..rig.limits().max_sampler_allocation_count).map(|_| create()).max().unwrap();
    unsafe { rig.destroy_sampler(last, None) };
    create();
    sampler(rig, "vkCreateSampler-maxSamplerAllocationCount-04110 None-04012", info);
}
