//! The creation of graphics pipelines.

use crate::support::*;
use ash::vk::{self, BlendFactor, DynamicState as Dynamic, Format, LineRasterizationModeKHR as LineMode};
use ash::vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stage, VertexInputRate as Rate};
use std::ptr::null;

/// Has only what the plain pipeline needs.
pub fn plain_rig() -> Rig {
    Rig::with_features(|all| {
        *all = Features::default();
        all.v13.dynamic_rendering = vk::TRUE;
    })
}

#[track_caller]
fn breaks(rig: &Rig, ids: &[&str], change: impl FnOnce(&mut Graphics)) {
    rig.expect_all(ids, || rig.try_graphics(change));
}

/// The structures that the rig lends are its own, and may be changed.
fn edit<'a, T>(structure: *const T) -> &'a mut T {
    unsafe { &mut *structure.cast_mut() }
}

/// A render pass with one colour attachment, and one for depth unless that format is `UNDEFINED`.
pub fn render_pass(rig: &Rig, color: Format, depth: Format, subpasses: usize) -> vk::RenderPass {
    let layout = vk::ImageLayout::GENERAL;
    let plain = vk::AttachmentDescription::default()
        .samples(vk::SampleCountFlags::TYPE_1)
        .initial_layout(layout)
        .final_layout(layout);
    let attachments: Vec<_> =
        [color, depth].into_iter().filter(|it| *it != Format::UNDEFINED).map(|it| plain.format(it)).collect();
    let colors = [vk::AttachmentReference { attachment: 0, layout }];
    let depth =
        vk::AttachmentReference { attachment: if attachments.len() == 2 { 1 } else { vk::ATTACHMENT_UNUSED }, layout };
    let subpasses =
        vec![vk::SubpassDescription::default().color_attachments(&colors).depth_stencil_attachment(&depth); subpasses];
    let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
    unsafe { rig.create_render_pass(&info, None) }.unwrap()
}

#[test]
fn stages_and_null_pointers() {
    let rig = Rig::new();
    let patched = |id, patch: fn(&mut vk::GraphicsPipelineCreateInfo)| breaks(&rig, &[id], |it| it.patch = Some(patch));
    patched("VkGraphicsPipelineCreateInfo-stageCount-06604", |it| it.stage_count = 0);
    patched("VkGraphicsPipelineCreateInfo-pStages-06600", |it| it.p_stages = null());
    patched("VkGraphicsPipelineCreateInfo-pStages-00729", |it| edit(it.p_stages).stage = Stage::TESSELLATION_CONTROL);
    patched("VkGraphicsPipelineCreateInfo-pStages-00730", |it| {
        edit(it.p_stages).stage = Stage::TESSELLATION_EVALUATION
    });
    patched("VkGraphicsPipelineCreateInfo-pStages-06896", |it| edit(it.p_stages).stage = Stage::COMPUTE);
    patched("VkGraphicsPipelineCreateInfo-stage-06897", |it| edit(it.p_stages).stage = Stage::FRAGMENT);
    patched("VkGraphicsPipelineCreateInfo-stage-02096", |it| {
        (it.p_stages, it.stage_count) = (it.p_stages.wrapping_add(1), 1)
    });
    patched("VkGraphicsPipelineCreateInfo-pStages-02097", |it| it.p_vertex_input_state = null());
    patched("VkGraphicsPipelineCreateInfo-pStages-02098", |it| it.p_input_assembly_state = null());
    patched("VkGraphicsPipelineCreateInfo-pRasterizationState-06601", |it| it.p_rasterization_state = null());
    patched("VkGraphicsPipelineCreateInfo-rasterizerDiscardEnable-00750", |it| it.p_viewport_state = null());
    patched("VkGraphicsPipelineCreateInfo-rasterizerDiscardEnable-00751", |it| it.p_multisample_state = null());
    patched("VkGraphicsPipelineCreateInfo-pDynamicStates-04130", |it| edit(it.p_viewport_state).p_viewports = null());
    patched("VkGraphicsPipelineCreateInfo-pDynamicStates-04131", |it| edit(it.p_viewport_state).p_scissors = null());
    patched("VkGraphicsPipelineCreateInfo-renderPass-06054", |it| it.p_color_blend_state = null());
}

#[test]
fn ignored_pointers_are_not_followed() {
    Rig::new().graphics(|it| {
        it.rasterization.rasterizer_discard_enable = vk::TRUE;
        it.patch = Some(|it| {
            (it.p_viewport_state, it.p_multisample_state) = (std::ptr::dangling(), std::ptr::dangling());
            (it.p_depth_stencil_state, it.p_color_blend_state) = (std::ptr::dangling(), std::ptr::dangling());
            it.p_tessellation_state = std::ptr::dangling();
        });
    });
}

#[test]
fn dynamic_states_and_viewports() {
    let rig = plain_rig();
    let dynamic = |ids: &[&str], states: &[Dynamic]| breaks(&rig, ids, |it| it.dynamic = states.to_vec());
    dynamic(&["VkGraphicsPipelineCreateInfo-pDynamicStates-04807"], &[Dynamic::VERTEX_INPUT_EXT]);
    dynamic(&["VkGraphicsPipelineCreateInfo-pDynamicStates-04800"], &[Dynamic::COLOR_WRITE_ENABLE_EXT]);
    dynamic(&["VkGraphicsPipelineCreateInfo-pDynamicStates-04870"], &[Dynamic::PATCH_CONTROL_POINTS_EXT]);
    dynamic(&["VkGraphicsPipelineCreateInfo-pDynamicStates-04869"], &[Dynamic::LOGIC_OP_EXT]);
    dynamic(&["VkPipelineDynamicStateCreateInfo-pDynamicStates-parameter"], &[Dynamic::POLYGON_MODE_EXT]);
    dynamic(&["VkPipelineDynamicStateCreateInfo-pDynamicStates-01442"], &[Dynamic::SCISSOR; 2]);
    dynamic(
        &["VkGraphicsPipelineCreateInfo-pDynamicStates-04132", "VkGraphicsPipelineCreateInfo-pDynamicStates-03379"],
        &[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT],
    );
    dynamic(
        &["VkGraphicsPipelineCreateInfo-pDynamicStates-04133", "VkGraphicsPipelineCreateInfo-pDynamicStates-03380"],
        &[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT],
    );
    let counts = |ids: &[&str], viewports, scissors| {
        breaks(&rig, ids, |it| {
            (it.viewports, it.scissors) = (vec![viewport(); viewports], vec![whole_canvas(); scissors])
        });
    };
    counts(&["VkPipelineViewportStateCreateInfo-viewportCount-01218"], 17, 1);
    counts(&["VkPipelineViewportStateCreateInfo-scissorCount-01219"], 1, 17);
    counts(
        &[
            "VkPipelineViewportStateCreateInfo-viewportCount-01216",
            "VkPipelineViewportStateCreateInfo-scissorCount-04134",
        ],
        2,
        1,
    );
    counts(
        &[
            "VkPipelineViewportStateCreateInfo-viewportCount-01216",
            "VkPipelineViewportStateCreateInfo-scissorCount-01217",
        ],
        2,
        2,
    );
    counts(
        &[
            "VkPipelineViewportStateCreateInfo-viewportCount-04135",
            "VkPipelineViewportStateCreateInfo-scissorCount-04136",
        ],
        0,
        0,
    );
    breaks(&rig, &["VkPipelineViewportStateCreateInfo-x-02821"], |it| it.scissors[0].offset.y = -1);
    breaks(&rig, &["VkViewport-width-01770"], |it| it.viewports[0].width = 0.0);
}

#[test]
fn vertex_input() {
    let rig = plain_rig();
    let input = |ids: &[&str], change: fn(&mut Graphics)| {
        breaks(&rig, ids, |it| {
            it.attribute(Format::R32_SFLOAT, 4, Rate::INSTANCE);
            change(it);
        });
    };
    input(&["VkPipelineVertexInputStateCreateInfo-vertexBindingDescriptionCount-00613"], |it| {
        it.bindings = it.bindings.repeat(33)
    });
    input(&["VkPipelineVertexInputStateCreateInfo-vertexAttributeDescriptionCount-00614"], |it| {
        it.attributes = it.attributes.repeat(33)
    });
    input(&["VkPipelineVertexInputStateCreateInfo-pVertexBindingDescriptions-00616"], |it| {
        it.bindings = it.bindings.repeat(2)
    });
    input(&["VkPipelineVertexInputStateCreateInfo-pVertexAttributeDescriptions-00617"], |it| {
        it.attributes = it.attributes.repeat(2)
    });
    input(&["VkPipelineVertexInputStateCreateInfo-binding-00615"], |it| it.bindings.clear());
    input(&["VkVertexInputBindingDescription-binding-00618"], |it| it.bindings[0].binding = 32);
    input(&["VkVertexInputBindingDescription-stride-00619"], |it| it.bindings[0].stride = 4096);
    input(&["VkVertexInputAttributeDescription-location-00620"], |it| it.attributes[0].location = 32);
    input(&["VkVertexInputAttributeDescription-binding-00621"], |it| it.attributes[0].binding = 32);
    input(&["VkVertexInputAttributeDescription-offset-00622"], |it| it.attributes[0].offset = 4096);
    input(&["VkVertexInputAttributeDescription-format-00623"], |it| it.attributes[0].format = Format::D16_UNORM);
    let divisor = |ids: &[&str], rate, binding, divisor| {
        breaks(&rig, ids, |it| {
            it.attribute(Format::R32_SFLOAT, 4, rate);
            it.divisors.push(vk::VertexInputBindingDivisorDescriptionKHR { binding, divisor });
        });
    };
    divisor(&["VkVertexInputBindingDivisorDescriptionEXT-binding-01869"], Rate::INSTANCE, 32, 1);
    divisor(&["VkVertexInputBindingDivisorDescriptionEXT-inputRate-01871"], Rate::VERTEX, 0, 1);
    divisor(
        &[
            "VkVertexInputBindingDivisorDescriptionEXT-vertexAttributeInstanceRateZeroDivisor-02228",
            "VkVertexInputBindingDivisorDescriptionEXT-vertexAttributeInstanceRateDivisor-02229",
        ],
        Rate::INSTANCE,
        0,
        0,
    );
    divisor(
        &[
            "VkVertexInputBindingDivisorDescriptionEXT-divisor-01870",
            "VkVertexInputBindingDivisorDescriptionEXT-vertexAttributeInstanceRateDivisor-02229",
        ],
        Rate::INSTANCE,
        0,
        u32::MAX,
    );
    let assembly = |id, topology| {
        breaks(&rig, &[id], |it| it.assembly = it.assembly.topology(topology).primitive_restart_enable(true))
    };
    assembly("VkPipelineInputAssemblyStateCreateInfo-topology-00430", Topology::PATCH_LIST);
    assembly("VkPipelineInputAssemblyStateCreateInfo-topology-00429", Topology::LINE_STRIP_WITH_ADJACENCY);
    assembly("VkPipelineInputAssemblyStateCreateInfo-topology-06252", Topology::LINE_LIST);
}

#[test]
fn rasterization_and_tests() {
    let rig = plain_rig();
    let state = |id, change: fn(&mut Graphics)| breaks(&rig, &[id], change);
    state("VkPipelineRasterizationStateCreateInfo-polygonMode-01414", |it| {
        it.rasterization.polygon_mode = vk::PolygonMode::FILL_RECTANGLE_NV
    });
    state("VkPipelineRasterizationStateCreateInfo-polygonMode-01507", |it| {
        it.rasterization.polygon_mode = vk::PolygonMode::LINE
    });
    state("VkPipelineRasterizationStateCreateInfo-depthClampEnable-00782", |it| {
        it.rasterization.depth_clamp_enable = 1
    });
    state("VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-04883", |it| {
        it.provoking = Some(vk::ProvokingVertexModeEXT::LAST_VERTEX)
    });
    state("VkGraphicsPipelineCreateInfo-pDynamicStates-00749", |it| it.rasterization.line_width = 0.0);
    state("VkGraphicsPipelineCreateInfo-pDynamicStates-00754", |it| {
        it.rasterization = it.rasterization.depth_bias_enable(true).depth_bias_clamp(0.5)
    });
    state("VkPipelineMultisampleStateCreateInfo-sampleShadingEnable-00784", |it| {
        it.multisample.sample_shading_enable = 1
    });
    state("VkPipelineMultisampleStateCreateInfo-alphaToOneEnable-00785", |it| it.multisample.alpha_to_one_enable = 1);
    state("VkPipelineMultisampleStateCreateInfo-minSampleShading-00786", |it| it.multisample.min_sample_shading = 2.0);
    state("VkGraphicsPipelineCreateInfo-subpass-00758", |it| {
        it.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_2
    });
    breaks(
        &rig,
        &[
            "VkPipelineDepthStencilStateCreateInfo-depthBoundsTestEnable-00598",
            "VkGraphicsPipelineCreateInfo-pDynamicStates-02510",
        ],
        |it| {
            it.rendering.depth_attachment_format = Format::D16_UNORM;
            it.depth_stencil = it.depth_stencil.depth_bounds_test_enable(true).max_depth_bounds(2.0);
        },
    );
    let lines = |ids: &[&str], mode, factor| {
        let lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
            .stippled_line_enable(true)
            .line_stipple_factor(factor);
        breaks(&rig, ids, |it| {
            it.lines = Some(lines.line_rasterization_mode(mode));
            it.multisample.alpha_to_coverage_enable = (factor == 2).into();
        });
    };
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfoEXT-lineRasterizationMode-02768",
            "VkPipelineRasterizationLineStateCreateInfoEXT-stippledLineEnable-02771",
        ],
        LineMode::RECTANGULAR,
        1,
    );
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfoEXT-lineRasterizationMode-02769",
            "VkPipelineRasterizationLineStateCreateInfoEXT-stippledLineEnable-02772",
            "VkGraphicsPipelineCreateInfo-lineRasterizationMode-02766",
        ],
        LineMode::BRESENHAM,
        2,
    );
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfoEXT-lineRasterizationMode-02770",
            "VkPipelineRasterizationLineStateCreateInfoEXT-stippledLineEnable-02773",
        ],
        LineMode::RECTANGULAR_SMOOTH,
        1,
    );
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfoEXT-stippledLineEnable-02774",
            "VkGraphicsPipelineCreateInfo-stippledLineEnable-02767",
        ],
        LineMode::DEFAULT,
        0,
    );
}

#[test]
fn blending() {
    let rig = plain_rig();
    let state = |ids: &[&str], change: fn(&mut Graphics)| breaks(&rig, ids, change);
    state(&["VkPipelineColorBlendStateCreateInfo-pAttachments-07354"], |it| it.blend.attachment_count = 1);
    state(
        &["VkPipelineColorBlendStateCreateInfo-pAttachments-00605", "VkGraphicsPipelineCreateInfo-renderPass-06055"],
        |it| it.blends.push(Default::default()),
    );
    state(
        &[
            "VkPipelineColorBlendStateCreateInfo-logicOpEnable-00606",
            "VkPipelineColorBlendStateCreateInfo-logicOpEnable-00607",
        ],
        |it| it.blend = it.blend.logic_op_enable(true).logic_op(vk::LogicOp::from_raw(16)),
    );
    state(&["VkPipelineColorBlendAttachmentState-colorBlendOp-parameter"], |it| {
        it.blends[0] = it.blends[0].blend_enable(true).color_blend_op(vk::BlendOp::SCREEN_EXT)
    });
    state(&["VkPipelineColorBlendAttachmentState-srcColorBlendFactor-00608"], |it| {
        it.blends[0].src_color_blend_factor = BlendFactor::SRC1_COLOR
    });
    state(&["VkPipelineColorBlendAttachmentState-dstColorBlendFactor-00609"], |it| {
        it.blends[0].dst_color_blend_factor = BlendFactor::SRC1_ALPHA
    });
    state(&["VkPipelineColorBlendAttachmentState-srcAlphaBlendFactor-00610"], |it| {
        it.blends[0].src_alpha_blend_factor = BlendFactor::SRC1_COLOR
    });
    state(&["VkPipelineColorBlendAttachmentState-dstAlphaBlendFactor-00611"], |it| {
        it.blends[0].dst_alpha_blend_factor = BlendFactor::ONE_MINUS_SRC1_ALPHA
    });
    state(&["VkGraphicsPipelineCreateInfo-renderPass-06062", "MOFETTE-output-type"], |it| {
        (it.colors[0], it.blends[0].blend_enable) = (Format::R8_UINT, 1)
    });
}

#[test]
fn formats_of_dynamic_rendering() {
    breaks(&Rig::bare(), &["VkGraphicsPipelineCreateInfo-dynamicRendering-06576"], |_| {});
    let (rig, unknown) = (plain_rig(), Format::from_raw(999));
    let formats = |id, depth, stencil| {
        breaks(&rig, &[id], |it| {
            it.rendering = it.rendering.depth_attachment_format(depth).stencil_attachment_format(stencil)
        })
    };
    formats("VkGraphicsPipelineCreateInfo-renderPass-06583", unknown, Format::UNDEFINED);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06584", Format::UNDEFINED, unknown);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06585", Format::R8_UNORM, Format::UNDEFINED);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06586", Format::UNDEFINED, Format::R8_UINT);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06587", Format::S8_UINT, Format::UNDEFINED);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06588", Format::UNDEFINED, Format::D16_UNORM);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06589", Format::D16_UNORM, Format::S8_UINT);
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06580"], |it| it.colors[0] = unknown);
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06581"], |it| it.colors[0] = Format::BC1_RGB_UNORM_BLOCK);
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06579"], |it| {
        (it.colors, it.rendering.color_attachment_count) = (vec![], 1)
    });
    breaks(&rig, &["VkPipelineRenderingCreateInfo-colorAttachmentCount-09533"], |it| it.colors = it.colors.repeat(9));
    breaks(
        &rig,
        &["VkGraphicsPipelineCreateInfo-multiview-06577", "VkGraphicsPipelineCreateInfo-renderPass-06578"],
        |it| it.rendering.view_mask = 1 << 31,
    );
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06053"], |it| {
        it.rendering.depth_attachment_format = Format::D16_UNORM;
        it.patch = Some(|it| it.p_depth_stencil_state = null());
    });
}

#[test]
fn subpasses() {
    let rig = Rig::new();
    let pass = render_pass(&rig, Format::R8_UINT, Format::D16_UNORM, 1);
    let in_pass = |id, change: fn(&mut Graphics)| {
        breaks(&rig, &[id], |it| {
            it.render_pass = pass;
            change(it);
        });
    };
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06603", |it| it.render_pass = vk::Handle::from_raw(77));
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06046", |it| it.subpass = 1);
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06043", |it| {
        it.patch = Some(|it| it.p_depth_stencil_state = null())
    });
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06044", |it| {
        it.patch = Some(|it| it.p_color_blend_state = null())
    });
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06042", |it| it.blends.clear());
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06041", |it| it.blends[0].blend_enable = 1);
    in_pass("VkGraphicsPipelineCreateInfo-multisampledRenderToSingleSampled-06853", |it| {
        it.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_4
    });

    let layout = rig.pipeline_layout(&[rig.set_layout(&[vk::DescriptorType::INPUT_ATTACHMENT])], 0);
    let reads = "layout(input_attachment_index = 0, binding = 0) uniform subpassInput earlier;
        void main() { gl_FragDepth = subpassLoad(earlier).x; }";
    for (id, pass) in [
        ("VkGraphicsPipelineCreateInfo-renderPass-06038", pass),
        ("VkGraphicsPipelineCreateInfo-renderPass-06061", vk::RenderPass::null()),
    ] {
        breaks(&rig, &[id], |it| (it.render_pass, it.layout, it.fragment) = (pass, layout, reads.into()));
    }

    let (subpasses, mut views) =
        ([vk::SubpassDescription::default()], vk::RenderPassMultiviewCreateInfo::default().view_masks(&[3]));
    let info = vk::RenderPassCreateInfo::default().subpasses(&subpasses).push_next(&mut views);
    let picks = "#extension GL_ARB_shader_viewport_layer_array : require\nvoid main() { gl_Layer = 1; }";
    for (id, pass) in [
        ("VkGraphicsPipelineCreateInfo-renderPass-06050", unsafe { rig.create_render_pass(&info, None) }.unwrap()),
        ("VkGraphicsPipelineCreateInfo-renderPass-06059", vk::RenderPass::null()),
    ] {
        breaks(&rig, &[id], |it| (it.render_pass, it.rendering.view_mask, it.vertex) = (pass, 3, picks.into()));
    }
}

#[test]
fn shader_interfaces() {
    breaks(&plain_rig(), &["VkGraphicsPipelineCreateInfo-Vertex-07722"], |it| {
        it.assembly.topology = Topology::POINT_LIST
    });
    let rig = Rig::new();
    let reads = |id, kind: &str, format| {
        breaks(&rig, &[id], |it| {
            it.vertex = format!("layout(location = 0) in {kind} x; void main() {{ gl_Position = vec4(x); }}");
            Some(format)
                .into_iter()
                .filter(|it| *it != Format::UNDEFINED)
                .for_each(|format| it.attribute(format, 8, Rate::VERTEX));
        });
    };
    reads("VkGraphicsPipelineCreateInfo-Input-07904", "float", Format::UNDEFINED);
    reads("VkGraphicsPipelineCreateInfo-Input-08733", "float", Format::R32_UINT);
    reads("VkGraphicsPipelineCreateInfo-pVertexInputState-08930", "double", Format::R32G32_SFLOAT);
    let passes = |id, output: &str| {
        breaks(&rig, &[id], |it| {
            it.vertex = format!("{output} void main() {{ x = 1; }}");
            it.fragment = "layout(location = 0) in float x; void main() { gl_FragDepth = x; }".into();
        });
    };
    passes("RuntimeSpirv-OpEntryPoint-08743", "layout(location = 1) out float x;");
    passes("RuntimeSpirv-OpEntryPoint-07754", "layout(location = 0) out int x;");
    passes("RuntimeSpirv-Location-06272", "layout(location = 0) out float x; layout(location = 32) out float y;");
    breaks(&rig, &["RuntimeSpirv-Fragment-06427"], |it| {
        it.fragment = "layout(location = 1) out vec4 color; void main() { color = vec4(1); }".into();
        it.blends[0] = it.blends[0].blend_enable(true).src_color_blend_factor(BlendFactor::SRC1_COLOR);
    });
}

#[test]
fn stages_that_the_device_lacks() {
    fn add(info: &mut vk::GraphicsPipelineCreateInfo, stages: &[Stage]) {
        let vertex = unsafe { *info.p_stages };
        let all = Vec::from_iter([Stage::VERTEX].iter().chain(stages).map(|stage| vertex.stage(*stage)));
        *info = info.stages(all.leak());
    }
    let rig = Rig::new();
    breaks(&rig, &["VkPipelineShaderStageCreateInfo-stage-00704"], |it| {
        it.patch = Some(|info| add(info, &[Stage::GEOMETRY]))
    });
    breaks(&rig, &["VkPipelineShaderStageCreateInfo-stage-00705"], |it| {
        it.patch = Some(|info| add(info, &[Stage::TESSELLATION_CONTROL, Stage::TESSELLATION_EVALUATION]))
    });
    breaks(&rig, &["VkPipelineShaderStageCreateInfo-stage-parameter"], |it| {
        it.patch = Some(|info| add(info, &[Stage::MESH_EXT]))
    });
}

#[test]
fn layouts_flags_stores_and_bind_points() {
    let rig = plain_rig();
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-layout-06602"], |it| it.layout = vk::PipelineLayout::null());
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-flags-00764"], |it| {
        it.patch = Some(|info| info.flags = vk::PipelineCreateFlags::DISPATCH_BASE)
    });
    let layout = rig.pipeline_layout(&[rig.set_layout(&[vk::DescriptorType::STORAGE_BUFFER])], 0);
    let stores = "layout(binding = 0) buffer Result { uint result; }; void main() { result = 1; }";
    breaks(&rig, &["RuntimeSpirv-NonWritable-06340"], |it| (it.layout, it.fragment) = (layout, stores.into()));
    breaks(&rig, &["RuntimeSpirv-NonWritable-06341"], |it| (it.layout, it.vertex) = (layout, stores.into()));
    let pipeline = rig.graphics(|_| {});
    rig.expect("vkCmdBindPipeline-pipelineBindPoint-00779", || unsafe {
        rig.cmd_bind_pipeline(rig.begin(), COMPUTE, pipeline)
    });
}
