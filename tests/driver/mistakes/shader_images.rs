//! Images and samplers that do not suit the shader that reaches them.

use crate::support::{COHERENT, Everywhere, Kernel, Rig, assemble, compute_info, image_info, in_general, shader};
use ash::vk::{self, DescriptorType as Type, Format as F, ImageUsageFlags as Usage};

const COMBINED: Type = Type::COMBINED_IMAGE_SAMPLER;

/// `declaration` starts with the qualifiers that follow the binding, and lacks the name, `image`.
fn uses_image(rig: &Rig, kind: Type, declaration: &str, body: &str) -> Everywhere {
    let extension = "#extension GL_EXT_shader_image_load_formatted : require";
    let declarations = format!("{extension}\nlayout(binding = 1) {declaration} image;");
    rig.everywhere(rig.kernel_with_input(kind, &declarations, body).0, &shader(&declarations, body))
}

#[test]
fn sampling() {
    let rig = Rig::new();
    let every = rig.every_command();
    let sample = |ids: &[&str], shader: Everywhere, info| {
        rig.write_image(shader.kernel.set, 1, COMBINED, info);
        every.expect_running(ids, shader, &[]);
    };
    let plain = |format| image_info(format, [4, 4], Usage::SAMPLED);
    let with = |image, sampler: vk::SamplerCreateInfo| {
        in_general(rig.view(&rig.image_with(&image)), unsafe { rig.create_sampler(&sampler, None) }.unwrap())
    };
    let nearest = vk::SamplerCreateInfo::default();
    let linear = nearest.min_filter(vk::Filter::LINEAR);
    let between_levels = nearest.mipmap_mode(vk::SamplerMipmapMode::LINEAR);
    let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let unnormalised = nearest.unnormalized_coordinates(true).address_mode_u(clamp).address_mode_v(clamp);
    let mut least = vk::SamplerReductionModeCreateInfo::default().reduction_mode(vk::SamplerReductionMode::MIN);

    let integers = uses_image(&rig, COMBINED, "uniform usampler2D", "results[0] = textureLod(image, vec2(0), 0).x;");
    let bytes = plain(F::R8_UINT);
    sample(&[], integers, with(bytes, unnormalised));
    sample(&["imageLayout-00344"], integers, with(bytes, nearest).image_layout(vk::ImageLayout::READ_ONLY_OPTIMAL));
    sample(&["viewType-07752", "None-08609"], integers, with(bytes.array_layers(2), unnormalised));
    sample(&["unnormalizedCoordinates-09635"], integers, with(bytes.mip_levels(2), unnormalised));
    sample(&["format-07753"], integers, with(plain(F::R8_UNORM), nearest));
    sample(&["magFilter-04553"], integers, with(bytes, linear));
    sample(&["mipmapMode-04770"], integers, with(bytes, between_levels));
    let reducing = between_levels.min_filter(vk::Filter::LINEAR).push_next(&mut least);
    sample(&["magFilter-09598", "mipmapMode-09599"], integers, with(bytes, reducing));
    sample(&["RuntimeSpirv-samples-08725"], integers, with(bytes.samples(vk::SampleCountFlags::TYPE_4), nearest));

    let floats = uses_image(&rig, COMBINED, "uniform sampler2D", "results[0] = uint(textureLod(image, vec2(0), 0).x);");
    sample(&[], floats, with(plain(F::R8_UNORM), reducing));
    let samples = uses_image(&rig, COMBINED, "uniform usampler2DMS", "results[0] = texelFetch(image, ivec2(0), 0).x;");
    sample(&["RuntimeSpirv-samples-08726"], samples, with(bytes, linear));
    let compares = "results[0] = uint(textureLodOffset(image, vec3(0), 0, ivec2(1)));";
    let shadow = uses_image(&rig, COMBINED, "uniform sampler2DShadow", compares);
    sample(&["None-06479", "None-08610", "None-08611"], shadow, with(plain(F::R8_UNORM), unnormalised));
}

#[test]
fn loading_and_storing_images() {
    let rig = Rig::new();
    let every = rig.every_command();
    let kind = Type::STORAGE_IMAGE;
    let write = |shader: Everywhere, format, usage| {
        let view = rig.view(&rig.image(format, [4, 4], usage));
        rig.write_image(shader.kernel.set, 1, kind, in_general(view, Default::default()));
    };
    let atomic = uses_image(&rig, kind, "layout(r32ui) uniform uimage2D", "imageAtomicAdd(image, ivec2(0), 1);");
    write(atomic, F::R8G8B8A8_UINT, Usage::STORAGE);
    every.expect_running(&["None-02691"], atomic, &[]);
    let copies = "imageStore(image, ivec2(0), imageLoad(image, ivec2(1)));";
    let formatless = uses_image(&rig, kind, "uniform image2D", copies);
    rig.expect("VkWriteDescriptorSet-descriptorType-00339", || write(formatless, F::D16_UNORM, Usage::SAMPLED));
    every.expect_running(&["OpTypeImage-07027", "OpTypeImage-07028"], formatless, &[]);
}

#[test]
fn loading_and_storing_texel_buffers() {
    let rig = Rig::new();
    let every = rig.every_command();
    let kind = Type::STORAGE_TEXEL_BUFFER;
    let formatless = uses_image(&rig, kind, "uniform imageBuffer", "imageStore(image, 0, imageLoad(image, 1));");
    let for_reading = rig.buffer_with(48, vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER, COHERENT);
    let view = rig.texels_of(&for_reading, F::R32G32B32_SFLOAT);
    rig.expect("VkWriteDescriptorSet-descriptorType-08766", || rig.write_texels(formatless.kernel.set, 1, kind, view));
    every.expect_running(&["OpTypeImage-07029", "OpTypeImage-07030"], formatless, &[]);

    let run = |ids: &[&str], shader: Everywhere, format| {
        rig.write_texels(shader.kernel.set, 1, kind, rig.texels_of(&rig.buffer(16), format));
        every.expect_running(ids, shader, &[]);
    };
    run(&[], formatless, F::R32_SFLOAT);
    run(&["format-07753"], formatless, F::R32_UINT);
    let atomic = uses_image(&rig, kind, "layout(r32ui) uniform uimageBuffer", "imageAtomicAdd(image, 0, 1);");
    run(&[], atomic, F::R32_UINT);
    run(&["None-07888"], atomic, F::R8G8B8A8_UINT);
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
    rig.expect_each("vkCmdDispatch-OpImageWrite-08795 vkCmdDispatch-OpImageWrite-04469", || {
        rig.run_kernel(Kernel { pipeline, layout, set }, 1, &[])
    });

    let floats = assembly.replace("%uint 2D", "%float 2D").replace("%1 %zeros %zeros", "%1 %zeros %half");
    let floats = floats.replace("%image = ", "%float = OpTypeFloat 32 %half = OpConstant %float 0.5 %image = ");
    let module = rig.shader_module(&assemble(&floats)).unwrap();
    let pipeline = rig.compute_pipeline_with(compute_info(module, layout)).unwrap();
    rig.write_texels(set, 1, Type::STORAGE_TEXEL_BUFFER, rig.texels_of(&rig.buffer(16), F::R8G8_UINT));
    let run_on = |format| {
        let view = rig.view(&rig.image(format, [4, 4], Usage::STORAGE));
        rig.write_image(set, 0, Type::STORAGE_IMAGE, in_general(view, Default::default()));
        rig.run_kernel(Kernel { pipeline, layout, set }, 1, &[]);
    };
    run_on(F::R8_UNORM);
    rig.expect("vkCmdDispatch-OpImageWrite-08796", || run_on(F::A8_UNORM_KHR));
}
