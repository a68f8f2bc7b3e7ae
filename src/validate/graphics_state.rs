//! Rules for the fixed-function state of a graphics pipeline that do not depend on its attachments.
//!
//! A value that is dynamic is ignored, so no rule may look at it: ask [`PipelineDescription::fixes`] first.

use super::{dynamic_state, vertex_input};
use crate::call::Call;
use crate::objects::graphics::{DynamicState, MultisampleState, PipelineDescription, StateGroup, blend_factors};
use crate::report::{Ensured, Result};
use ash::vk::{self, BlendFactor, LineRasterizationModeKHR as LineMode};
use mofette_registry::Feature;

pub const PIPELINE: [&str; 1] = ["VkGraphicsPipelineCreateInfo"];

/// For a pointer that the pipeline uses.
pub fn present<T>(call: &Call, member: &'static str, target: Option<T>) -> Result<T> {
    let lacks = |name| target.is_none() && member == name;
    rules! { call.field(member), PIPELINE, [];
        refuse "pStages-06600" if lacks("pStages") => "it is null";
        refuse "pStages-02097" if lacks("pVertexInputState") => "it is null";
        refuse "dynamicPrimitiveTopologyUnrestricted-09031" if lacks("pInputAssemblyState") => "it is null";
        refuse "pRasterizationState-06601" if lacks("pRasterizationState") => "it is null";
        refuse "rasterizerDiscardEnable-09024" if lacks("pViewportState")
            => "it is null, but the pipeline can rasterise";
        refuse "pMultisampleState-09026" if lacks("pMultisampleState") => "it is null, but the pipeline can rasterise";
        refuse "pDynamicStates-04130" if lacks("pViewports") => "it is null, but viewports are not dynamic";
        refuse "pDynamicStates-04131" if lacks("pScissors") => "it is null, but scissors are not dynamic";
    }
    target.ensured()
}

pub fn all(call: &Call, pipeline: &PipelineDescription) -> Result<()> {
    for group in &pipeline.groups {
        match group {
            StateGroup::VertexInput => vertex_input::descriptions(&call.field("pVertexInputState"), pipeline)?,
            StateGroup::Assembly => vertex_input::assembly(&call.field("pInputAssemblyState"), pipeline)?,
            StateGroup::Viewport => viewports(&call.field("pViewportState"), pipeline),
            StateGroup::Rasterization => rasterization(&call.field("pRasterizationState"), pipeline)?,
            StateGroup::Multisample => multisample(&call.field("pMultisampleState"), pipeline),
            StateGroup::Tests => tests(&call.field("pDepthStencilState"), pipeline),
            StateGroup::Blend => blend(&call.field("pColorBlendState"), pipeline)?,
        }
    }
    Ok(())
}

/// Comes before the arrays are read.
pub fn viewport_counts(call: &Call, state: &vk::PipelineViewportStateCreateInfo) -> Result<()> {
    let viewports = state.viewport_count;
    let scissors = state.scissor_count;
    let max = call.limits().max_viewports;
    rules! { call, ["VkPipelineViewportStateCreateInfo"], [];
        refuse "viewportCount-01218" if viewports > max => "viewportCount is {viewports}, but maxViewports is {max}";
        refuse "scissorCount-01219" if scissors > max => "scissorCount is {scissors}, but maxViewports is {max}";
    }
    Ok(())
}

fn viewports(call: &Call, pipeline: &PipelineDescription) {
    let state = &pipeline.state.viewport;
    let viewports = state.viewport_count;
    let scissors = state.scissor_count;
    let counts_viewports = pipeline.fixes(DynamicState::ViewportWithCount);
    let counts_scissors = pipeline.fixes(DynamicState::ScissorWithCount);
    rules! { call, ["VkPipelineViewportStateCreateInfo"], [];
        report "viewportCount-01216" if viewports > 1 && !call.has(Feature::MultiViewport)
            => "{viewports} viewports need the feature multiViewport";
        report "scissorCount-01217" if scissors > 1 && !call.has(Feature::MultiViewport)
            => "{scissors} scissors need the feature multiViewport";
        report "scissorCount-04134" if counts_viewports && counts_scissors && viewports != scissors
            => "viewportCount is {viewports} and scissorCount is {scissors}, but they have to be equal";
        report "viewportCount-04135" if counts_viewports && viewports == 0 => "viewportCount is 0, and is not dynamic";
        report "scissorCount-04136" if counts_scissors && scissors == 0 => "scissorCount is 0, and is not dynamic";
    }
    rules! { call, PIPELINE, [];
        report "pDynamicStates-03379" if !counts_viewports && viewports != 0
            => "viewportCount is {viewports}, but has to be 0 when it is dynamic";
        report "pDynamicStates-03380" if !counts_scissors && scissors != 0
            => "scissorCount is {scissors}, but has to be 0 when it is dynamic";
    }
    dynamic_state::viewports(call, state.viewports.iter().flatten());
    dynamic_state::scissors(call, state.scissors.iter().flatten());
}

fn rasterization(call: &Call, pipeline: &PipelineDescription) -> Result<()> {
    let state = &pipeline.state.rasterization;
    rules! { call, ["VkPipelineRasterizationStateCreateInfo"], [];
        refuse "polygonMode-01414" if state.polygon_mode == vk::PolygonMode::FILL_RECTANGLE_NV
            => "FILL_RECTANGLE_NV needs VK_NV_fill_rectangle";
        report "polygonMode-01507"
            if state.polygon_mode != vk::PolygonMode::FILL && !call.has(Feature::FillModeNonSolid)
            => "polygonMode {:?} needs the feature fillModeNonSolid", state.polygon_mode;
        report "depthClampEnable-00782" if state.clamps_depth && !call.has(Feature::DepthClamp)
            => "depthClampEnable needs the feature depthClamp";
        report "VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-04883"
            if state.provokes_last && !call.has(Feature::ProvokingVertexLast)
            => "LAST_VERTEX needs the feature provokingVertexLast";
    }
    if pipeline.fixes(DynamicState::DepthBias) && pipeline.fixes(DynamicState::DepthBiasEnable) && state.has_depth_bias
    {
        dynamic_state::depth_bias_clamp(call, state.depth_bias.clamp);
    }
    lines(call, pipeline);
    Ok(())
}

fn lines(call: &Call, pipeline: &PipelineDescription) {
    const LINES: [&str; 1] = ["VkPipelineRasterizationLineStateCreateInfo"];
    let state = &pipeline.state.rasterization;
    let mode = state.line_mode;
    let stippled = state.has_stipple;
    if pipeline.fixes(DynamicState::LineWidth) {
        dynamic_state::line_width(call, state.line_width);
    }
    if pipeline.fixes(DynamicState::LineStipple) && stippled {
        dynamic_state::stipple_factor(call, state.stipple.factor);
    }
    let lacks = |wanted, feature| mode == wanted && !call.has(feature);
    rules! { call.within(LINES[0]), LINES, [];
        report "lineRasterizationMode-02768" if lacks(LineMode::RECTANGULAR, Feature::RectangularLines)
            => "{mode:?} needs the feature rectangularLines";
        report "lineRasterizationMode-02769" if lacks(LineMode::BRESENHAM, Feature::BresenhamLines)
            => "{mode:?} needs the feature bresenhamLines";
        report "lineRasterizationMode-02770" if lacks(LineMode::RECTANGULAR_SMOOTH, Feature::SmoothLines)
            => "{mode:?} needs the feature smoothLines";
        report "stippledLineEnable-02771" if stippled && lacks(LineMode::RECTANGULAR, Feature::StippledRectangularLines)
            => "stippled {mode:?} lines need the feature stippledRectangularLines";
        report "stippledLineEnable-02772" if stippled && lacks(LineMode::BRESENHAM, Feature::StippledBresenhamLines)
            => "stippled {mode:?} lines need the feature stippledBresenhamLines";
        report "stippledLineEnable-02773"
            if stippled && lacks(LineMode::RECTANGULAR_SMOOTH, Feature::StippledSmoothLines)
            => "stippled {mode:?} lines need the feature stippledSmoothLines";
        report "stippledLineEnable-02774" if stippled && lacks(LineMode::DEFAULT, Feature::StippledRectangularLines)
            => "stippled {mode:?} lines need the feature stippledRectangularLines";
    }
}

fn multisample(call: &Call, pipeline: &PipelineDescription) {
    let MultisampleState { shades_samples, min_sample_shading, alpha_to_coverage, alpha_to_one, .. } =
        pipeline.state.multisample;
    let mode = pipeline.state.rasterization.line_mode;
    rules! { call, ["VkPipelineMultisampleStateCreateInfo"], [];
        report "sampleShadingEnable-00784" if shades_samples && !call.has(Feature::SampleRateShading)
            => "sampleShadingEnable needs the feature sampleRateShading";
        report "alphaToOneEnable-00785" if alpha_to_one && !call.has(Feature::AlphaToOne)
            => "alphaToOneEnable needs the feature alphaToOne";
        report "minSampleShading-00786" if !(0.0..=1.0).contains(&min_sample_shading)
            => "minSampleShading is {min_sample_shading}, not between 0 and 1";
        report "VkGraphicsPipelineCreateInfo-lineRasterizationMode-02766"
            if matches!(mode, LineMode::BRESENHAM | LineMode::RECTANGULAR_SMOOTH)
                && (shades_samples || alpha_to_one || alpha_to_coverage)
            => "{mode:?} lines allow neither sample shading, alpha to coverage nor alpha to one";
    }
}

fn tests(call: &Call, pipeline: &PipelineDescription) {
    let state = &pipeline.state.tests;
    let tests_bounds = pipeline.fixes(DynamicState::DepthBoundsTestEnable) && state.tests_depth_bounds;
    dynamic_state::depth_bounds_test(call, tests_bounds);
    if tests_bounds && pipeline.fixes(DynamicState::DepthBounds) {
        dynamic_state::depth_bounds(call, state.depth_bounds);
    }
}

pub fn is_second_source(factor: BlendFactor) -> bool {
    factor.as_raw() >= BlendFactor::SRC1_COLOR.as_raw()
}

/// `found` is the number of attachments that could be read.
pub fn blend_count(call: &Call, count: u32, found: usize) -> Result<()> {
    rules! { call, ["VkPipelineColorBlendStateCreateInfo"], [];
        refuse "pAttachments-07353" if found != count as usize
            => "pAttachments is null, but attachmentCount is {count}";
    }
    Ok(())
}

fn blend(call: &Call, pipeline: &PipelineDescription) -> Result<()> {
    let state = &pipeline.state.blend;
    let attachments = &state.attachments;
    let is_logic_op = (vk::LogicOp::CLEAR..=vk::LogicOp::SET).contains(&state.logic_op);
    let members = |it: &vk::PipelineColorBlendAttachmentState| {
        (it.blend_enable, blend_factors(it), it.color_blend_op, it.alpha_blend_op, it.color_write_mask)
    };
    rules! { call, ["VkPipelineColorBlendStateCreateInfo"], [];
        report "pAttachments-00605"
            if !call.has(Feature::IndependentBlend)
                && attachments.windows(2).any(|pair| members(&pair[0]) != members(&pair[1]))
            => "the elements of pAttachments differ, which needs the feature independentBlend";
        report "logicOpEnable-00606" if state.has_logic_op && !call.has(Feature::LogicOp)
            => "logicOpEnable needs the feature logicOp";
        report "logicOpEnable-00607" if state.has_logic_op && pipeline.fixes(DynamicState::LogicOp) && !is_logic_op
            => "logicOp is {}, which is no VkLogicOp", state.logic_op.as_raw();
    }
    for (index, attachment) in attachments.iter().enumerate() {
        let lacks =
            blend_factors(attachment).map(|factor| is_second_source(factor) && !call.has(Feature::DualSrcBlend));
        let is_advanced = |op: vk::BlendOp| attachment.blend_enable != 0 && op.as_raw() > vk::BlendOp::MAX.as_raw();
        rules! { call.element("pAttachments", index), ["VkPipelineColorBlendAttachmentState"], [];
            refuse "colorBlendOp-parameter"
                if is_advanced(attachment.color_blend_op) || is_advanced(attachment.alpha_blend_op)
                => "the blend operations are {:?} and {:?}, but advanced ones need VK_EXT_blend_operation_advanced",
                    attachment.color_blend_op, attachment.alpha_blend_op;
            report "srcColorBlendFactor-00608" if lacks[0]
                => "srcColorBlendFactor {:?} needs the feature dualSrcBlend", attachment.src_color_blend_factor;
            report "dstColorBlendFactor-00609" if lacks[1]
                => "dstColorBlendFactor {:?} needs the feature dualSrcBlend", attachment.dst_color_blend_factor;
            report "srcAlphaBlendFactor-00610" if lacks[2]
                => "srcAlphaBlendFactor {:?} needs the feature dualSrcBlend", attachment.src_alpha_blend_factor;
            report "dstAlphaBlendFactor-00611" if lacks[3]
                => "dstAlphaBlendFactor {:?} needs the feature dualSrcBlend", attachment.dst_alpha_blend_factor;
        }
    }
    Ok(())
}
