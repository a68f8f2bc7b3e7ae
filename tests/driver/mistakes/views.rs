//! Mistakes in creating image views, buffer views and samplers.

use crate::support::{DEVICE_LOCAL, Options, Rig, image_info};
use ash::vk::{
    self, BorderColor, BufferUsageFlags as BufferUsage, Format as F, ImageAspectFlags as Aspects,
    ImageCreateFlags as Flags,
};
use ash::vk::{ImageUsageFlags as Usage, ImageViewType as Kind, SamplerAddressMode as Mode};

const REST: u32 = vk::REMAINING_ARRAY_LAYERS;

fn plain() -> vk::ImageCreateInfo<'static> {
    image_info(F::R8G8B8A8_UNORM, [8, 8], Usage::SAMPLED)
}

#[track_caller]
fn view(rig: &Rig, ids: &str, info: vk::ImageViewCreateInfo) {
    rig.expect_each(ids, || unsafe { rig.create_image_view(&info, None) });
}

#[test]
#[rustfmt::skip]
fn views_of_what_the_image_lacks() {
    let rig = &Rig::bare();
    let volume = plain().image_type(vk::ImageType::TYPE_3D).extent(vk::Extent3D { width: 8, height: 8, depth: 4 }).mip_levels(2);
    let (slices, cubes) = (volume.flags(Flags::TYPE_2D_ARRAY_COMPATIBLE), plain().flags(Flags::CUBE_COMPATIBLE).array_layers(8));
    let part = |ids, image, kind, [base_mip_level, level_count, base_array_layer, layer_count]: [u32; 4]| {
        let range = vk::ImageSubresourceRange { aspect_mask: Aspects::COLOR, base_mip_level, level_count, base_array_layer, layer_count };
        view(rig, ids, rig.fresh_image(&image).view_info().view_type(kind).subresource_range(range));
    };
    part("VkImageSubresourceRange-levelCount-01720", plain(), Kind::TYPE_2D, [0, 0, 0, 1]);
    part("VkImageSubresourceRange-layerCount-01721", plain(), Kind::TYPE_2D, [0, 1, 0, 0]);
    part("VkImageViewCreateInfo-subResourceRange-01021", plain(), Kind::TYPE_3D, [0, 1, 0, 1]);
    part("VkImageViewCreateInfo-image-04972", plain().samples(vk::SampleCountFlags::TYPE_4), Kind::CUBE, [0, 1, 0, 1]);
    part("VkImageViewCreateInfo-image-01003", plain().array_layers(6), Kind::CUBE, [0, 1, 0, 6]);
    part("VkImageViewCreateInfo-image-06723", volume, Kind::TYPE_2D_ARRAY, [0, 1, 0, 1]);
    part("VkImageViewCreateInfo-image-06728", volume, Kind::TYPE_2D, [0, 1, 0, 1]);
    part("VkImageViewCreateInfo-subresourceRange-01478", plain(), Kind::TYPE_2D, [u32::MAX, REST, 0, 1]);
    part("VkImageViewCreateInfo-subresourceRange-01718", volume, Kind::TYPE_3D, [1, REST - 1, 0, 1]);
    part("VkImageViewCreateInfo-image-04970", slices, Kind::TYPE_2D, [0, 2, 0, 1]);
    part("VkImageViewCreateInfo-image-02724", slices, Kind::TYPE_2D, [1, 1, 2, 1]);
    part("VkImageViewCreateInfo-subresourceRange-02725", slices, Kind::TYPE_2D_ARRAY, [1, 1, 1, 2]);
    part("VkImageViewCreateInfo-image-06724", plain(), Kind::TYPE_2D, [0, 1, 1, 1]);
    part("VkImageViewCreateInfo-subresourceRange-06725", cubes, Kind::TYPE_2D_ARRAY, [0, 1, 7, 2]);
    part("VkImageViewCreateInfo-imageViewType-04973", cubes, Kind::TYPE_2D, [0, 1, 0, 2]);
    part("VkImageViewCreateInfo-imageViewType-04974", cubes, Kind::TYPE_2D, [0, 1, 0, REST]);
    part("VkImageViewCreateInfo-viewType-02960", cubes, Kind::CUBE, [0, 1, 0, 5]);
    part("VkImageViewCreateInfo-viewType-02962", cubes, Kind::CUBE, [0, 1, 0, REST]);
    part("VkImageViewCreateInfo-viewType-01004 VkImageViewCreateInfo-viewType-02961", cubes, Kind::CUBE_ARRAY, [0, 1, 0, 7]);
    part("VkImageViewCreateInfo-viewType-01004 VkImageViewCreateInfo-viewType-02963", cubes, Kind::CUBE_ARRAY, [0, 1, 0, REST]);
    let image = rig.fresh_image(&plain());
    view(rig, "MOFETTE-view-aspect", image.view_info().subresource_range(image.whole().aspect_mask(Aspects::DEPTH)));
    view(rig, "VkImageSubresourceRange-aspectMask-01670", image.view_info().subresource_range(image.whole().aspect_mask(Aspects::COLOR | Aspects::PLANE_0)));
    view(rig, "VkImageViewCreateInfo-image-01020", rig.unbound_image(&plain()).view_info());
}

#[test]
#[rustfmt::skip]
fn views_in_formats_or_for_usages_that_do_not_suit() {
    let (rig, mutable) = (&Rig::new(), Flags::MUTABLE_FORMAT);
    let of = |image: vk::ImageCreateInfo| rig.fresh_image(&image).view_info();
    let (blocks, usage) = (plain().format(F::BC1_RGB_UNORM_BLOCK).flags(mutable | Flags::BLOCK_TEXEL_VIEW_COMPATIBLE), vk::ImageViewUsageCreateInfo::default());
    view(rig, "VkImageViewCreateInfo-image-01762", of(plain()).format(F::D32_SFLOAT));
    view(rig, "VkImageViewCreateInfo-image-01761", of(plain().flags(mutable)).format(F::R32G32_UINT));
    view(rig, "VkImageViewCreateInfo-image-01583", of(blocks).format(F::R32_UINT));
    view(rig, "VkImageViewCreateInfo-image-07072", of(blocks.mip_levels(2)).format(F::R32G32_UINT));
    view(rig, "VkImageViewCreateInfo-None-02273", of(plain().flags(mutable)).format(F::R16G16_SSCALED));
    view(rig, "VkImageViewCreateInfo-pNext-01585", of(plain().flags(mutable).push_next(&mut vk::ImageFormatListCreateInfo::default().view_formats(&[F::R32_UINT]))));
    view(rig, "VkImageViewCreateInfo-image-04441", of(plain().usage(Usage::TRANSFER_DST)));
    view(rig, "VkImageViewCreateInfo-usage-02275", of(plain().flags(mutable).usage(Usage::STORAGE)).format(F::R8G8B8A8_SRGB));
    view(rig, "VkImageViewCreateInfo-usage-02276 VkImageViewCreateInfo-usage-02652",
        of(plain().flags(mutable).usage(Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT)).format(F::E5B9G9R9_UFLOAT_PACK32));
    view(rig, "VkImageViewCreateInfo-pNext-02662 VkImageViewCreateInfo-usage-02277", of(plain()).push_next(&mut usage.usage(Usage::DEPTH_STENCIL_ATTACHMENT)));
    let split = of(plain().format(F::D24_UNORM_S8_UINT).push_next(&mut vk::ImageStencilUsageCreateInfo::default().stencil_usage(Usage::SAMPLED)));
    view(rig, "VkImageViewCreateInfo-pNext-02663 VkImageViewCreateInfo-pNext-02664", split.push_next(&mut usage.usage(Usage::INPUT_ATTACHMENT)));
}

#[test]
#[rustfmt::skip]
fn bad_buffer_views() {
    let check = |rig: &Rig, id: &str, buffer, format, offset, range| {
        let info = vk::BufferViewCreateInfo::default().buffer(buffer).format(format).offset(offset).range(range);
        rig.expect(id, || unsafe { rig.create_buffer_view(&info, None) });
    };
    let (rig, whole) = (&Rig::new(), vk::WHOLE_SIZE);
    let buffer = |size, usage| rig.buffer_with(size, usage, DEVICE_LOCAL).handle;
    let (uniform, storage) = (buffer(1 << 28, BufferUsage::UNIFORM_TEXEL_BUFFER), buffer(64, BufferUsage::STORAGE_TEXEL_BUFFER));
    check(rig, "VkBufferViewCreateInfo-buffer-00935", rig.unbound_buffer(64, BufferUsage::STORAGE_TEXEL_BUFFER), F::R8_UINT, 0, whole);
    check(rig, "VkBufferViewCreateInfo-buffer-00932", buffer(64, BufferUsage::STORAGE_BUFFER), F::R8_UINT, 0, whole);
    check(rig, "VkBufferViewCreateInfo-buffer-00933", uniform, F::UNDEFINED, 0, 4);
    check(rig, "VkBufferViewCreateInfo-buffer-00934", storage, F::R32G32B32_UINT, 0, whole);
    check(rig, "VkBufferViewCreateInfo-offset-00925", storage, F::R8_UINT, 64, whole);
    check(rig, "VkBufferViewCreateInfo-range-00928", storage, F::R8_UINT, 0, 0);
    check(rig, "VkBufferViewCreateInfo-offset-00931", storage, F::R8_UINT, 16, whole - 1);
    check(rig, "VkBufferViewCreateInfo-range-00929", storage, F::R32_UINT, 0, 6);
    check(rig, "VkBufferViewCreateInfo-range-00930", uniform, F::R8_UINT, 0, 1 << 28);
    check(rig, "VkBufferViewCreateInfo-range-04059", uniform, F::R8_UINT, 0, whole);
    check(rig, "VkBufferViewCreateInfo-buffer-02750", storage, F::R32_UINT, 2, 4);
    check(rig, "VkBufferViewCreateInfo-buffer-02751", uniform, F::R32_UINT, 2, 4);
    let mut own = vk::BufferUsageFlags2CreateInfoKHR::default().usage(vk::BufferUsageFlags2KHR::UNIFORM_TEXEL_BUFFER | vk::BufferUsageFlags2KHR::INDEX_BUFFER);
    let info = vk::BufferViewCreateInfo::default().buffer(storage).format(F::R8_UINT).range(whole).push_next(&mut own);
    rig.expect_each("VkBufferViewCreateInfo-pNext-08780 VkBufferViewCreateInfo-pNext-08781", || unsafe { rig.create_buffer_view(&info, None) });
    let older = &Rig::with(Options { api_version: vk::API_VERSION_1_2, features: |all| *all = Default::default(), extensions: |_| false, ..Options::default() });
    check(older, "VkBufferViewCreateInfo-offset-02749", older.buffer_with(64, BufferUsage::UNIFORM_TEXEL_BUFFER, DEVICE_LOCAL).handle, F::R32_UINT, 4, 4);
}

#[track_caller]
fn sampler(rig: &Rig, ids: &str, info: vk::SamplerCreateInfo) {
    rig.expect_each(ids, || unsafe { rig.create_sampler(&info, None) });
}

#[test]
#[rustfmt::skip]
fn bad_samplers() {
    let (rig, plain) = (&Rig::new(), vk::SamplerCreateInfo::default());
    let in_texels = plain.unnormalized_coordinates(true).address_mode_u(Mode::CLAMP_TO_EDGE).address_mode_v(Mode::CLAMP_TO_EDGE);
    let (minimum, custom) = (vk::SamplerReductionModeCreateInfo::default().reduction_mode(vk::SamplerReductionMode::MIN), plain.border_color(BorderColor::INT_CUSTOM_EXT));
    let color = vk::SamplerCustomBorderColorCreateInfoEXT::default().custom_border_color(vk::ClearColorValue { uint32: [256; 4] });
    sampler(rig, "VkSamplerCreateInfo-mipLodBias-01069", plain.mip_lod_bias(-17.0));
    sampler(rig, "VkSamplerCreateInfo-maxLod-01973", plain.min_lod(1.0));
    sampler(rig, "VkSamplerCreateInfo-anisotropyEnable-01071", plain.anisotropy_enable(true));
    sampler(rig, "VkSamplerCreateInfo-unnormalizedCoordinates-01072", in_texels.mag_filter(vk::Filter::LINEAR));
    sampler(rig, "VkSamplerCreateInfo-unnormalizedCoordinates-01073", in_texels.mipmap_mode(vk::SamplerMipmapMode::LINEAR));
    sampler(rig, "VkSamplerCreateInfo-unnormalizedCoordinates-01074", in_texels.max_lod(1.0));
    sampler(rig, "VkSamplerCreateInfo-unnormalizedCoordinates-01075", in_texels.address_mode_v(Mode::REPEAT));
    sampler(rig, "VkSamplerCreateInfo-unnormalizedCoordinates-01076", in_texels.anisotropy_enable(true).max_anisotropy(2.0));
    sampler(rig, "VkSamplerCreateInfo-unnormalizedCoordinates-01077", in_texels.compare_enable(true));
    sampler(rig, "VkSamplerCreateInfo-addressModeU-01078", plain.address_mode_w(Mode::CLAMP_TO_BORDER).border_color(BorderColor::from_raw(6)));
    sampler(rig, "VkSamplerCreateInfo-compareEnable-01080", plain.compare_enable(true).compare_op(vk::CompareOp::from_raw(8)));
    sampler(rig, "VkSamplerCreateInfo-compareEnable-01423", plain.compare_enable(true).push_next(&mut { minimum }));
    sampler(rig, "VkSamplerCreateInfo-borderColor-04011", custom);
    sampler(rig, "VkSamplerCreateInfo-borderColor-04442", custom.push_next(&mut color.format(F::R8_UINT)));
    sampler(rig, "VkSamplerCustomBorderColorCreateInfoEXT-format-07605", custom.push_next(&mut color.format(F::R8_UNORM)));
    let conversion = vk::SamplerYcbcrConversionCreateInfo::default().format(F::R8_UNORM);
    rig.expect("vkCreateSamplerYcbcrConversion-None-01648", || unsafe { rig.create_sampler_ycbcr_conversion(&conversion, None) });

    let rig = &Rig::with(Options { features: |all| *all = Default::default(), extensions: |name| name.contains("border"), ..Options::default() });
    sampler(rig, "VkSamplerCreateInfo-anisotropyEnable-01070", plain.anisotropy_enable(true).max_anisotropy(2.0));
    sampler(rig, "VkSamplerCreateInfo-addressModeU-01079", plain.address_mode_u(Mode::MIRROR_CLAMP_TO_EDGE));
    sampler(rig, "VkSamplerCreateInfo-pNext-06726", plain.push_next(&mut { minimum }));
    sampler(rig, "VkSamplerCreateInfo-customBorderColors-04085 VkSamplerCustomBorderColorCreateInfoEXT-format-04014", custom.push_next(&mut { color }));
    sampler(rig, "VkSamplerBorderColorComponentMappingCreateInfoEXT-borderColorSwizzle-06437",
        plain.push_next(&mut vk::SamplerBorderColorComponentMappingCreateInfoEXT::default()));
}

#[test]
fn too_many_samplers() {
    let (rig, mut color) = (&Rig::new(), vk::SamplerCustomBorderColorCreateInfoEXT::default());
    let info = vk::SamplerCreateInfo::default().border_color(BorderColor::INT_CUSTOM_EXT).push_next(&mut color);
    let create = || unsafe { rig.create_sampler(&info, None) }.unwrap();
    let last = (0..rig.limits().max_sampler_allocation_count).map(|_| create()).max().unwrap();
    unsafe { rig.destroy_sampler(last, None) };
    create();
    sampler(rig, "vkCreateSampler-maxSamplerAllocationCount-04110 VkSamplerCreateInfo-None-04012", info);
}
