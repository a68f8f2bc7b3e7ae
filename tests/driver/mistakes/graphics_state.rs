//! The fixed-function state of graphics pipelines.

use super::graphics_pipelines::{breaks, plain_rig};
use crate::support::*;
use ash::vk::{self, BlendFactor, DynamicState as Dynamic, Format, LineRasterizationModeKHR as LineMode};
use ash::vk::{PrimitiveTopology as Topology, VertexInputRate as Rate};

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
            it.viewports = vec![viewport(); viewports];
            it.scissors = vec![whole_canvas(); scissors];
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
    divisor(&["VkVertexInputBindingDivisorDescription-binding-01869"], Rate::INSTANCE, 32, 1);
    divisor(&["VkVertexInputBindingDivisorDescription-inputRate-01871"], Rate::VERTEX, 0, 1);
    divisor(
        &[
            "VkVertexInputBindingDivisorDescription-vertexAttributeInstanceRateZeroDivisor-02228",
            "VkVertexInputBindingDivisorDescription-vertexAttributeInstanceRateDivisor-02229",
        ],
        Rate::INSTANCE,
        0,
        0,
    );
    divisor(
        &[
            "VkVertexInputBindingDivisorDescription-divisor-01870",
            "VkVertexInputBindingDivisorDescription-vertexAttributeInstanceRateDivisor-02229",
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
        it.colors.clear();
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
            "VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02768",
            "VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02771",
        ],
        LineMode::RECTANGULAR,
        1,
    );
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02769",
            "VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02772",
            "VkGraphicsPipelineCreateInfo-lineRasterizationMode-02766",
        ],
        LineMode::BRESENHAM,
        2,
    );
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02770",
            "VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02773",
        ],
        LineMode::RECTANGULAR_SMOOTH,
        1,
    );
    lines(
        &[
            "VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02774",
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
    state(&["VkPipelineColorBlendStateCreateInfo-pAttachments-07353"], |it| it.blend.attachment_count = 1);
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
        it.colors[0] = Format::R8_UINT;
        it.blends[0].blend_enable = 1;
    });
}

#[test]
fn values_that_are_dynamic_are_ignored() {
    plain_rig().graphics(|it| {
        it.dynamic = vec![Dynamic::DEPTH_BIAS_ENABLE, Dynamic::DEPTH_BOUNDS_TEST_ENABLE, Dynamic::LINE_WIDTH];
        it.rasterization = it.rasterization.depth_bias_enable(true).depth_bias_clamp(0.5).line_width(0.0);
        it.depth_stencil = it.depth_stencil.depth_bounds_test_enable(true).max_depth_bounds(2.0);
        it.rendering.depth_attachment_format = Format::D16_UNORM;
    });
}
