//! Views, samplers and texel buffers as shaders see them.

use crate::support::{Rig, image_info, shader, write_to};
use ash::vk::{self, DescriptorType as Type, Format as F, ImageCreateFlags as Flags, ImageUsageFlags as Usage};

/// Runs one invocation of `body` with `it` declared at binding 1, and gives four results.
fn run<T: Copy>(
    rig: &Rig,
    kind: Type,
    declaration: &str,
    body: &str,
    write: impl FnOnce(vk::WriteDescriptorSet),
) -> Vec<T> {
    let source = shader(&format!("layout(binding = 1) {declaration} it;"), body);
    let kernel = rig.kernel(&source, &[Type::STORAGE_BUFFER, kind]);
    let results = rig.buffer(16);
    rig.write_buffer(kernel.set, 0, Type::STORAGE_BUFFER, results.whole());
    write(write_to(kernel.set, 1, kind));
    rig.run_kernel(kernel, 1, &[]);
    results.read()
}

fn with_view<T: Copy>(
    rig: &Rig,
    view: vk::ImageViewCreateInfo,
    sampler: Option<vk::SamplerCreateInfo>,
    declaration: &str,
    body: &str,
) -> Vec<T> {
    let kind = if sampler.is_some() { Type::COMBINED_IMAGE_SAMPLER } else { Type::STORAGE_IMAGE };
    let info = vk::DescriptorImageInfo {
        sampler: unsafe { rig.create_sampler(&sampler.unwrap_or_default(), None) }.unwrap(),
        image_view: unsafe { rig.create_image_view(&view, None) }.unwrap(),
        image_layout: vk::ImageLayout::GENERAL,
    };
    run(rig, kind, declaration, body, |write| rig.write_descriptors(write.image_info(&[info])))
}

fn floats_of(value: &str) -> String {
    format!("vec4 value = {value}; for (int i = 0; i < 4; i++) results[i] = floatBitsToUint(value[i]);")
}

#[test]
fn a_custom_border_is_blended_and_swizzled_like_a_texel() {
    let rig = Rig::new();
    let image = rig.image(F::R32G32_SFLOAT, [1, 1], Usage::SAMPLED);
    rig.upload(&image, &[1f32, 2.0]);
    let mut border = vk::SamplerCustomBorderColorCreateInfoEXT::default()
        .custom_border_color(vk::ClearColorValue { float32: [5.0, 8.0, 9.0, 9.0] });
    let sampler = vk::SamplerCreateInfo::default()
        .mag_filter(vk::Filter::LINEAR)
        .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_CUSTOM_EXT);
    let view = image
        .view_info()
        .components(vk::ComponentMapping::default().r(vk::ComponentSwizzle::G).g(vk::ComponentSwizzle::R));
    let body = floats_of("textureLod(it, vec2(0, 0.5), 0)");
    assert_eq!(
        with_view::<f32>(&rig, view, Some(sampler.push_next(&mut border)), "uniform sampler2D", &body),
        [5.0, 3.0, 0.0, 1.0]
    );
}

#[test]
fn blocks_written_through_an_uncompressed_view_are_sampled_as_texels() {
    let rig = Rig::new();
    let flags = Flags::MUTABLE_FORMAT | Flags::BLOCK_TEXEL_VIEW_COMPATIBLE | Flags::EXTENDED_USAGE;
    let image = rig.image_with(
        &image_info(F::BC1_RGB_UNORM_BLOCK, [12, 4], Usage::SAMPLED | Usage::STORAGE).flags(flags).mip_levels(2),
    );
    let second_level =
        image.view_info().format(F::R32G32_UINT).subresource_range(image.whole().base_mip_level(1).level_count(1));
    let green_block = "imageStore(it, ivec2(1, 0), uvec4(0x07e0, 0, 0, 0)); results[0] = imageSize(it).x;";
    assert_eq!(with_view::<u32>(&rig, second_level, None, "writeonly uniform uimage2D", green_block)[0], 2);
    let mut sampled = vk::ImageViewUsageCreateInfo::default().usage(Usage::SAMPLED);
    let view = image.view_info().push_next(&mut sampled);
    let body = floats_of("texelFetch(it, ivec2(5, 1), 1)");
    assert_eq!(
        with_view::<f32>(&rig, view, Some(Default::default()), "uniform sampler2D", &body),
        [0.0, 1.0, 0.0, 1.0]
    );
}

#[test]
fn a_view_of_stencil_starts_at_its_own_layer() {
    let rig = Rig::new();
    let image = rig.image_with(&image_info(F::D32_SFLOAT_S8_UINT, [1, 1], Usage::SAMPLED).array_layers(3));
    let stencil = vk::ImageAspectFlags::STENCIL;
    let buffer = rig.buffer_of(&[3u8, 5, 7]);
    rig.run(|commands| unsafe {
        rig.cmd_copy_buffer_to_image(
            commands,
            buffer.handle,
            image.handle,
            vk::ImageLayout::GENERAL,
            &[image.buffer_copy(stencil, 0)],
        );
    });
    let view = image.view_info().subresource_range(
        image.whole().aspect_mask(stencil).base_array_layer(1).layer_count(vk::REMAINING_ARRAY_LAYERS),
    );
    let body = "for (int i = 0; i < 4; i++) results[i] = textureLod(it, vec3(0, 0, i - 1), 0).r;";
    assert_eq!(with_view::<u32>(&rig, view, Some(Default::default()), "uniform usampler2DArray", body), [5, 5, 7, 7]);
}

#[test]
fn a_texel_buffer_converts_the_texels_of_its_range() {
    let rig = Rig::new();
    let buffer = rig.buffer_of(&(0..40u8).collect::<Vec<_>>());
    let info = vk::BufferViewCreateInfo::default().buffer(buffer.handle).format(F::R8G8_UINT).offset(16).range(6);
    let views = [unsafe { rig.create_buffer_view(&info, None) }.unwrap()];
    let body = "results[0] = textureSize(it); for (int i = 1; i < 4; i++) results[i] = texelFetch(it, i - 1).g;";
    let write = |write: vk::WriteDescriptorSet| rig.write_descriptors(write.texel_buffer_view(&views));
    assert_eq!(run::<u32>(&rig, Type::UNIFORM_TEXEL_BUFFER, "uniform usamplerBuffer", body, write), [3, 17, 19, 21]);
}
