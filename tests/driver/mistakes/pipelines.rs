//! Mistakes in shader modules, shader stages, caches and compute pipelines.

use crate::support::{Options, Rig, assemble, binding, compute_info, shader, spirv};
use ash::vk::{self, DescriptorType as Type, PipelineCreateFlags as Flags, ShaderStageFlags as Stages};
use vk::PipelineShaderStageCreateFlags as StageFlags;

/// A shader that does nothing. Its workgroup size and the length of its shared array are the constants 0 to 3.
fn sized(rig: &Rig) -> vk::ComputePipelineCreateInfo<'static> {
    let source = "layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2) in;
        layout(constant_id = 3) const uint words = 1; shared uint tile[words];
        void main() { tile[gl_LocalInvocationIndex] = gl_WorkGroupSize.x; }";
    compute_info(rig.glsl("comp", source), rig.pipeline_layout(&[], 0))
}

#[track_caller]
fn create(rig: &Rig, ids: &str, info: vk::ComputePipelineCreateInfo) {
    rig.expect_each(ids, || rig.compute_pipeline_with(info));
}

fn empty_shader(declarations: &str, mode: &str, globals: &str) -> Vec<u32> {
    assemble(&format!(
        "{declarations} OpMemoryModel Logical GLSL450 OpEntryPoint GLCompute %main \"main\" {mode}
        %void = OpTypeVoid %function = OpTypeFunction %void %uint = OpTypeInt 32 0 %one = OpConstant %uint 1 {globals}
        %main = OpFunction %void None %function %entry = OpLabel OpReturn OpFunctionEnd"
    ))
}

#[test]
fn modules() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let old = &Rig::with(Options {
        api_version: vk::API_VERSION_1_1,
        extensions: |_| false,
        features: |all| *all = Default::default(),
        ..Options::default()
    });
    let words = spirv("comp", "void main() {}");
    let sized = |id, code_size| {
        rig.expect(id, || unsafe {
            rig.create_shader_module(
                &vk::ShaderModuleCreateInfo { code_size, p_code: words.as_ptr(), ..Default::default() },
                None,
            )
        })
    };
    sized("VkShaderModuleCreateInfo-codeSize-01085", 0);
    sized("VkShaderModuleCreateInfo-codeSize-08735", 21);
    assert!(sized("VkShaderModuleCreateInfo-pCode-08736", 24).text.contains("at word 5"));
    old.expect("VkShaderModuleCreateInfo-pCode-08737", || old.shader_module(&words));
    let mode = "OpExecutionMode %main LocalSize 1 1 1";
    let declare =
        |rig: &Rig, id, declarations| rig.expect(id, || rig.shader_module(&empty_shader(declarations, mode, ""))).text;
    declare(rig, "VkShaderModuleCreateInfo-pCode-08738", "OpCapability Matrix");
    declare(rig, "VkShaderModuleCreateInfo-pCode-08739", "OpCapability Shader OpCapability Pipes");
    assert!(
        declare(bare, "VkShaderModuleCreateInfo-pCode-08740", "OpCapability Shader OpCapability Float64")
            .contains("the feature shaderFloat64")
    );
    declare(rig, "VkShaderModuleCreateInfo-pCode-08741", "OpCapability Shader OpExtension \"SPV_none\"");
    assert!(
        declare(
            old,
            "VkShaderModuleCreateInfo-pCode-08742",
            "OpCapability Shader OpExtension \"SPV_KHR_non_semantic_info\""
        )
        .contains("Vulkan 1.3")
    );
    let zeroed = "%null = OpConstantNull %uint %pointer = OpTypePointer Workgroup %uint
        %shared = OpVariable %pointer Workgroup %null";
    bare.expect_each("RuntimeSpirv-LocalSizeId-06434 RuntimeSpirv-shaderZeroInitializeWorkgroupMemory-06372", || {
        bare.shader_module(&empty_shader(
            "OpCapability Shader",
            "OpExecutionModeId %main LocalSizeId %one %one %one",
            zeroed,
        ))
    });
}

#[test]
fn a_module_that_breaks_a_rule_is_reported_with_its_source_and_still_made() {
    let bare = &Rig::bare();
    let source = "layout(binding = 0) uniform sampler2D image;
        layout(binding = 1) buffer Out { vec4 colour; };
        void main() { colour = textureLodOffset(image, vec2(0), 0, ivec2(7)); }";
    let mut words = spirv("comp", source);
    let seven = words.windows(4).position(|it| it[0] == 4 << 16 | 43 && it[3] == 7).expect("an OpConstant of 7");
    words[seven + 3] = 700;
    let mut module = vk::ShaderModule::null();
    let message = bare.expect("RuntimeSpirv-OpImageSample-06436", || module = bare.shader_module(&words).unwrap());
    assert!(message.text.contains("`void main() { colour = textureLodOffset("), "{}", message.text);
    assert_ne!(module, vk::ShaderModule::null());
}

#[test]
fn a_capability_that_the_first_release_did_not_know_keeps_the_id_that_it_had() {
    let rig = &Rig::new();
    let declarations = "OpCapability Shader OpCapability ComputeDerivativeGroupQuadsNV
        OpExtension \"SPV_KHR_compute_shader_derivatives\"";
    let words = empty_shader(declarations, "OpExecutionMode %main LocalSize 1 1 1", "");
    let released = ["VkShaderModuleCreateInfo-pCode-01090", "VkShaderModuleCreateInfo-pCode-04146"];
    let messages = rig.expect_all(&released, || rig.shader_module(&words));
    assert!(messages[0].text.contains("(now VUID-VkShaderModuleCreateInfo-pCode-08740)"), "{}", messages[0].text);
    assert!(messages[1].text.contains("(now VUID-VkShaderModuleCreateInfo-pCode-08742)"), "{}", messages[1].text);
}

#[test]
fn stages() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let info = sized(rig);
    let bare_info = sized(bare);
    let words = spirv("comp", "void main() {}");
    create(rig, "VkComputePipelineCreateInfo-stage-00701", info.stage(info.stage.stage(Stages::VERTEX)));
    create(rig, "VkPipelineShaderStageCreateInfo-stage-06845", info.stage(info.stage.module(Default::default())));
    create(
        bare,
        "VkPipelineShaderStageCreateInfo-stage-08771",
        bare_info.stage(
            bare_info
                .stage
                .module(Default::default())
                .push_next(&mut vk::ShaderModuleCreateInfo::default().code(&words)),
        ),
    );
    create(rig, "VkPipelineShaderStageCreateInfo-pName-00707", info.stage(info.stage.name(c"start")));
    create(
        bare,
        "VkPipelineShaderStageCreateInfo-flags-02784",
        bare_info.stage(bare_info.stage.flags(StageFlags::ALLOW_VARYING_SUBGROUP_SIZE)),
    );
    create(
        bare,
        "VkPipelineShaderStageCreateInfo-flags-02785 VkPipelineShaderStageCreateInfo-flags-02759",
        bare_info.stage(bare_info.stage.flags(StageFlags::REQUIRE_FULL_SUBGROUPS)),
    );
    create(
        rig,
        "VkPipelineShaderStageCreateInfo-flags-02758",
        info.stage(info.stage.flags(StageFlags::REQUIRE_FULL_SUBGROUPS | StageFlags::ALLOW_VARYING_SUBGROUP_SIZE)),
    );
    let require = |rig, id, size, flags| {
        let info = sized(rig);
        let mut required =
            vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default().required_subgroup_size(size);
        create(rig, id, info.stage(info.stage.flags(flags).push_next(&mut required)));
    };
    require(
        rig,
        "VkPipelineShaderStageRequiredSubgroupSizeCreateInfo-requiredSubgroupSize-02760",
        12,
        StageFlags::empty(),
    );
    require(
        rig,
        "VkPipelineShaderStageRequiredSubgroupSizeCreateInfo-requiredSubgroupSize-02761",
        2,
        StageFlags::empty(),
    );
    require(
        rig,
        "VkPipelineShaderStageRequiredSubgroupSizeCreateInfo-requiredSubgroupSize-02762",
        128,
        StageFlags::empty(),
    );
    require(rig, "VkPipelineShaderStageCreateInfo-pNext-02754", 8, StageFlags::ALLOW_VARYING_SUBGROUP_SIZE);
    require(bare, "VkPipelineShaderStageCreateInfo-pNext-02755", 8, StageFlags::empty());
    require(rig, "VkPipelineShaderStageCreateInfo-pNext-02757", 8, StageFlags::REQUIRE_FULL_SUBGROUPS);
}

#[test]
fn specialisation_and_workgroup_limits() {
    let rig = &Rig::new();
    let specialise = |ids, entries: &[(u32, u32, usize)], value: u32| {
        let entries: Vec<_> = entries
            .iter()
            .map(|&(constant_id, offset, size)| vk::SpecializationMapEntry { constant_id, offset, size })
            .collect();
        let info = sized(rig);
        let data = u64::from(value).to_le_bytes();
        let specialization = vk::SpecializationInfo::default().map_entries(&entries).data(&data);
        let mut smallest = vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default().required_subgroup_size(4);
        create(rig, ids, info.stage(info.stage.specialization_info(&specialization).push_next(&mut smallest)));
    };
    specialise("VkSpecializationInfo-offset-00773", &[(0, 8, 4)], 1);
    specialise("VkSpecializationInfo-pMapEntries-00774", &[(0, 4, usize::MAX)], 1);
    specialise("VkSpecializationInfo-constantID-04911", &[(0, 0, 4), (0, 0, 4)], 1);
    specialise("VkSpecializationMapEntry-constantID-00776", &[(0, 0, 8)], 1);
    specialise(
        "RuntimeSpirv-y-06430 RuntimeSpirv-x-06432 VkPipelineShaderStageCreateInfo-pNext-02756",
        &[(1, 0, 4)],
        1025,
    );
    specialise(
        "RuntimeSpirv-x-06429 RuntimeSpirv-x-06432 VkPipelineShaderStageCreateInfo-pNext-02756",
        &[(0, 0, 4)],
        1025,
    );
    specialise("RuntimeSpirv-z-06431", &[(2, 0, 4)], 65);
    specialise("RuntimeSpirv-Workgroup-06530", &[(3, 0, 4)], 1 << 16);
    specialise("MOFETTE-unsupported-shader", &[(3, 0, 4)], 1 << 28);
}

#[test]
fn layouts_that_do_not_fit_the_shader() {
    let rig = Rig::new();
    let source =
        shader("layout(binding = 1) buffer Input { uint value; } inputs[2];", "results[0] = inputs[pushed.x].value;");
    let misfit = |id, second: vk::DescriptorSetLayoutBinding, range: vk::PushConstantRange, complaint| {
        let set_layout = rig.plain_set_layout(&[binding(0, Type::STORAGE_BUFFER, 1), second]);
        let layout = rig.pipeline_layout_with(&[set_layout], &[range]).unwrap();
        let compute = rig.expect_of("VkComputePipelineCreateInfo", &[id], || rig.compute_pipeline(&source, layout));
        assert!(compute[0].text.contains(complaint), "{}", compute[0].text);
        rig.expect_of("VkGraphicsPipelineCreateInfo", &[id], || {
            rig.graphics(|it| {
                it.layout = layout;
                it.fragment = source.replace("gl_GlobalInvocationID.x", "0");
            })
        });
    };
    let right = binding(1, Type::STORAGE_BUFFER, 2);
    let range = vk::PushConstantRange::default().stage_flags(Stages::ALL).size(16);
    misfit("layout-07987", right, range.stage_flags(Stages::VERTEX), "has none for COMPUTE");
    misfit("layout-10069", right, range.offset(16), "uses push constants in bytes 0..16");
    misfit(
        "layout-07988",
        right.binding(2),
        range,
        "\"inputs\" at set 0, binding 1, but the layout has no descriptors",
    );
    misfit("layout-07988", right.stage_flags(Stages::VERTEX), range, "without COMPUTE");
    misfit("layout-07990", right.descriptor_type(Type::UNIFORM_BUFFER), range, "of type UNIFORM_BUFFER");
    misfit("layout-07991", right.descriptor_count(1), range, "1 of the 2 elements");
}

#[test]
fn flags_derivatives_and_caches() {
    let rig = &Rig::new();
    let bare = &Rig::bare();
    let info = sized(rig);
    let derived = sized(rig).flags(Flags::DERIVATIVE);
    let [closed, open] =
        [Flags::empty(), Flags::ALLOW_DERIVATIVES].map(|flags| rig.compute_pipeline_with(info.flags(flags)).unwrap());
    rig.compute_pipeline_with(derived.base_pipeline_handle(open)).unwrap();
    create(rig, "VkComputePipelineCreateInfo-shaderEnqueue-09177", info.flags(Flags::LIBRARY_KHR));
    create(
        bare,
        "VkComputePipelineCreateInfo-pipelineCreationCacheControl-02878",
        sized(bare).flags(Flags::EARLY_RETURN_ON_FAILURE),
    );
    create(rig, "VkComputePipelineCreateInfo-flags-07984", derived);
    create(rig, "VkComputePipelineCreateInfo-flags-07985", derived.base_pipeline_index(1));
    create(
        rig,
        "VkComputePipelineCreateInfo-flags-07986 vkCreateComputePipelines-flags-00695",
        derived.base_pipeline_handle(open).base_pipeline_index(0),
    );
    create(rig, "vkCreateComputePipelines-flags-00696", derived.base_pipeline_handle(closed));
    let mut whole = Default::default();
    let mut stages = [Default::default(); 2];
    let mut feedback = vk::PipelineCreationFeedbackCreateInfo::default()
        .pipeline_creation_feedback(&mut whole)
        .pipeline_stage_creation_feedbacks(&mut stages);
    create(rig, "VkComputePipelineCreateInfo-pipelineStageCreationFeedbackCount-06566", info.push_next(&mut feedback));
    let unsynchronised =
        vk::PipelineCacheCreateInfo::default().flags(vk::PipelineCacheCreateFlags::EXTERNALLY_SYNCHRONIZED);
    bare.expect("VkPipelineCacheCreateInfo-pipelineCreationCacheControl-02892", || unsafe {
        bare.create_pipeline_cache(&unsynchronised, None)
    });
    let cache = unsafe { rig.create_pipeline_cache(&unsynchronised, None) }.unwrap();
    rig.expect("vkMergePipelineCaches-dstCache-00770", || unsafe { rig.merge_pipeline_caches(cache, &[cache]) });
}

#[test]
fn chained_flags_replace_the_others_even_if_there_are_none() {
    let rig = &Rig::new();
    let with = |own, chained| {
        let mut chained = vk::PipelineCreateFlags2CreateInfoKHR::default().flags(chained);
        rig.compute_pipeline_with(sized(rig).flags(own).push_next(&mut chained))
    };
    with(Flags::from_raw(!0), vk::PipelineCreateFlags2KHR::empty()).unwrap();
    for own in [Flags::from_raw(1 << 31), Flags::CAPTURE_STATISTICS_KHR] {
        create(rig, "VkComputePipelineCreateInfo-None-09497", sized(rig).flags(own));
        rig.expect("VkGraphicsPipelineCreateInfo-None-09497", || rig.graphics(|it| it.flags = own));
    }
    let outcome = with(Flags::empty(), vk::PipelineCreateFlags2KHR::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
    assert_eq!(outcome, Err(vk::Result::PIPELINE_COMPILE_REQUIRED));
    rig.expect("VkComputePipelineCreateInfo-flags-07984", || {
        with(Flags::empty(), vk::PipelineCreateFlags2KHR::DERIVATIVE)
    });
}
