//! Images and samplers that do not suit the shader that reaches them.

use crate::support::{COHERENT, Kernel, Rig, assemble, compute_info, image_info, in_general};
use ash::vk::{self, DescriptorType as Type, Format as F, ImageUsageFlags as Usage};

const COMBINED: Type = Type::COMBINED_IMAGE_SAMPLER;

fn kernel(rig: &Rig, kind: Type, declaration: &str, body: &str) -> Kernel {
    let extension = "#extension GL_EXT_shader_image_load_formatted : require";
    rig.kernel_with_input(kind, &format!("{extension}\nlayout(binding = 1) {declaration} image;"), body).0
}

#[test]
fn sampling() {
    let rig = Rig::new();
    let sample = |ids, kernel: Kernel, info| {
        rig.expect_each(ids, || {
            rig.write_image(kernel.set, 1, COMBINED, info);
            rig.run_kernel(kernel, 1, &[]);
        })
    };
    let plain = |format| image_info(format, [4, 4], Usage::SAMPLED);
    let with = |image, sampler| {
        in_general(rig.view(&rig.image_with(&image)), unsafe { rig.create_sampler(&sampler, None) }.unwrap())
    };
    let nearest = vk::SamplerCreateInfo::default();
    let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let unnormalised = nearest.unnormalized_coordinates(true).address_mode_u(clamp).address_mode_v(clamp);
    let integers = kernel(&rig, COMBINED, "uniform usampler2D", "results[0] = textureLod(image, vec2(0), 0).x;");
    sample(
        "VkDescriptorImageInfo-imageLayout-00344",
        integers,
        with(plain(F::R8_UINT), nearest).image_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL),
    );
    sample(
        "vkCmdDispatch-viewType-07752 vkCmdDispatch-None-02702",
        integers,
        with(plain(F::R8_UINT).array_layers(2), unnormalised),
    );
    sample("vkCmdDispatch-format-07753", integers, with(plain(F::R8_UNORM), nearest));
    sample("vkCmdDispatch-magFilter-04553", integers, with(plain(F::R8_UINT), nearest.min_filter(vk::Filter::LINEAR)));
    sample(
        "vkCmdDispatch-mipmapMode-04770",
        integers,
        with(plain(F::R8_UINT), nearest.mipmap_mode(vk::SamplerMipmapMode::LINEAR)),
    );
    sample(
        "RuntimeSpirv-samples-08726",
        integers,
        with(plain(F::R8_UINT).samples(vk::SampleCountFlags::TYPE_4), nearest),
    );
    let samples = kernel(&rig, COMBINED, "uniform usampler2DMS", "results[0] = texelFetch(image, ivec2(0), 0).x;");
    sample("RuntimeSpirv-samples-08725", samples, with(plain(F::R8_UINT), nearest.min_filter(vk::Filter::LINEAR)));
    let shadow = kernel(
        &rig,
        COMBINED,
        "uniform sampler2DShadow",
        "results[0] = uint(textureLodOffset(image, vec3(0), 0, ivec2(1)));",
    );
    sample(
        "vkCmdDispatch-None-06479 vkCmdDispatch-None-02703 vkCmdDispatch-None-02704",
        shadow,
        with(plain(F::R8_UNORM), unnormalised),
    );
}

#[test]
fn loading_and_storing() {
    let rig = Rig::new();
    let use_image = |ids, kernel: Kernel, format, usage| {
        rig.expect_each(ids, || {
            rig.write_image(
                kernel.set,
                1,
                Type::STORAGE_IMAGE,
                in_general(rig.view(&rig.image(format, [4, 4], usage)), Default::default()),
            );
            rig.run_kernel(kernel, 1, &[]);
        })
    };
    let atomic = rig
        .kernel_with_input(
            Type::STORAGE_IMAGE,
            "layout(binding = 1, r32ui) uniform uimage2D image;",
            "imageAtomicAdd(image, ivec2(0), 1);",
        )
        .0;
    use_image("vkCmdDispatch-None-02691", atomic, F::R8G8B8A8_UINT, Usage::STORAGE);
    let formatless = kernel(
        &rig,
        Type::STORAGE_IMAGE,
        "uniform image2D",
        "imageStore(image, ivec2(0), imageLoad(image, ivec2(1)));",
    );
    use_image(
        "VkWriteDescriptorSet-descriptorType-00339 vkCmdDispatch-OpTypeImage-07027 vkCmdDispatch-OpTypeImage-07028",
        formatless,
        F::D16_UNORM,
        Usage::SAMPLED,
    );
    let texels =
        kernel(&rig, Type::STORAGE_TEXEL_BUFFER, "uniform imageBuffer", "imageStore(image, 0, imageLoad(image, 1));");
    let view =
        rig.texels_of(&rig.buffer_with(48, vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER, COHERENT), F::R32G32B32_SFLOAT);
    rig.expect_each(
        "VkWriteDescriptorSet-descriptorType-00335 vkCmdDispatch-OpTypeImage-07029 vkCmdDispatch-OpTypeImage-07030",
        || {
            rig.write_texels(texels.set, 1, Type::STORAGE_TEXEL_BUFFER, view);
            rig.run_kernel(texels, 1, &[]);
        },
    );
}

#[test]
fn writing_too_few_components() {
    let rig = Rig::new();
    let assembly = "OpCapability Shader OpCapability ImageBuffer OpCapability StorageImageWriteWithoutFormat
        OpMemoryModel Logical GLSL450 OpEntryPoint GLCompute %main \"main\" OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %a DescriptorSet 0 OpDecorate %a Binding 0 OpDecorate %b DescriptorSet 0 OpDecorate %b Binding 1
        %void = OpTypeVoid %function = OpTypeFunction %void %uint = OpTypeInt 32 0 %pair = OpTypeVector %uint 2
        %image = OpTypeImage %uint 2D 0 0 0 2 Unknown %texels = OpTypeImage %uint Buffer 0 0 0 2 Unknown
        %to_image = OpTypePointer UniformConstant %image %to_texels = OpTypePointer UniformConstant %texels
        %a = OpVariable %to_image UniformConstant %b = OpVariable %to_texels UniformConstant
        %zero = OpConstant %uint 0 %zeros = OpConstantComposite %pair %zero %zero
        %main = OpFunction %void None %function %entry = OpLabel
        %1 = OpLoad %image %a OpImageWrite %1 %zeros %zeros %2 = OpLoad %texels %b OpImageWrite %2 %zero %zeros
        OpReturn OpFunctionEnd";
    let set_layout = rig.set_layout(&[Type::STORAGE_IMAGE, Type::STORAGE_TEXEL_BUFFER]);
    let layout = rig.pipeline_layout(&[set_layout], 0);
    let set = rig.descriptor_set(set_layout);
    let module = rig.shader_module(&assemble(assembly)).unwrap();
    let pipeline = rig.compute_pipeline_with(compute_info(module, layout)).unwrap();
    let view = rig.view(&rig.image(F::R8G8B8A8_UINT, [4, 4], Usage::STORAGE));
    rig.write_image(set, 0, Type::STORAGE_IMAGE, in_general(view, Default::default()));
    rig.write_texels(set, 1, Type::STORAGE_TEXEL_BUFFER, rig.texels_of(&rig.buffer(16), F::R8G8B8A8_UINT));
    rig.expect_each("vkCmdDispatch-None-04115 vkCmdDispatch-OpImageWrite-04469", || {
        rig.run_kernel(Kernel { pipeline, layout, set }, 1, &[])
    });
}
