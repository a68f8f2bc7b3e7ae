//! Rules for the fixed-function state of a graphics pipeline that do not depend on its attachments.

use super::dynamic_state;
use crate::call::Call;
use crate::objects::graphics::{Description, DynamicSet, VertexInput};
use crate::objects::image::format_features;
use crate::report::{Ensured, Result};
use ash::vk::{
    self, BlendFactor, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Parts,
    LineRasterizationModeKHR as LineMode, PrimitiveTopology as Topology,
};
use mofette_format::Format;
use mofette_registry::Feature;

pub const PIPELINE: [&str; 1] = ["VkGraphicsPipelineCreateInfo"];

/// For a pointer that the pipeline uses.
pub fn present<T>(call: &Call, member: &'static str, target: Option<T>) -> Result<T> {
    let lacks = |name| target.is_none() && member == name;
    rules! { call.field(member), PIPELINE, [];
        refuse "pStages-06600" if lacks("pStages") => "it is null";
        refuse "pStages-02097" if lacks("pVertexInputState") => "it is null";
        refuse "pStages-02098" if lacks("pInputAssemblyState") => "it is null";
        refuse "pRasterizationState-06601" if lacks("pRasterizationState") => "it is null";
        refuse "rasterizerDiscardEnable-00750" if lacks("pViewportState") => "it is null, but the pipeline can rasterise";
        refuse "rasterizerDiscardEnable-00751" if lacks("pMultisampleState") => "it is null, but the pipeline can rasterise";
        refuse "pDynamicStates-04130" if lacks("pViewports") => "it is null, but viewports are not dynamic";
        refuse "pDynamicStates-04131" if lacks("pScissors") => "it is null, but scissors are not dynamic";
    }
    target.ensured()
}

pub fn dynamic_states(call: &Call, states: &[Dynamic]) -> Result<DynamicSet> {
    let (call, mut all) = (call.field("pDynamicState"), DynamicSet::default());
    for (index, &state) in states.iter().enumerate() {
        let call = call.element("pDynamicStates", index);
        rules! { call, PIPELINE, [];
            refuse "pDynamicStates-04807" if state == Dynamic::VERTEX_INPUT_EXT => "{state:?} needs the feature vertexInputDynamicState";
            refuse "pDynamicStates-04800" if state == Dynamic::COLOR_WRITE_ENABLE_EXT => "{state:?} needs the feature colorWriteEnable";
            refuse "pDynamicStates-04870" if state == Dynamic::PATCH_CONTROL_POINTS_EXT
                => "{state:?} needs the feature extendedDynamicState2PatchControlPoints";
            refuse "VkPipelineDynamicStateCreateInfo-pDynamicStates-parameter" if DynamicSet::of(state).is_empty()
                => "{state:?} belongs to an extension that is not enabled";
            report "pDynamicStates-04869" if state == Dynamic::LOGIC_OP_EXT && !call.has(Feature::ExtendedDynamicState2LogicOp)
                => "{state:?} needs the feature extendedDynamicState2LogicOp";
            report "VkPipelineDynamicStateCreateInfo-pDynamicStates-01442" if all.contains(state) => "{state:?} is listed twice";
        }
        all.insert(state);
    }
    rules! { call, PIPELINE, [];
        report "pDynamicStates-04132" if all.contains(Dynamic::VIEWPORT) && all.contains(Dynamic::VIEWPORT_WITH_COUNT)
            => "VIEWPORT and VIEWPORT_WITH_COUNT are both listed, but only one may be";
        report "pDynamicStates-04133" if all.contains(Dynamic::SCISSOR) && all.contains(Dynamic::SCISSOR_WITH_COUNT)
            => "SCISSOR and SCISSOR_WITH_COUNT are both listed, but only one may be";
    }
    Ok(all)
}

/// The parts that are missing have defaults that break no rule, but for the line width.
pub fn all(call: &Call, pipeline: &Description) -> Result<()> {
    vertex_input(&call.field("pVertexInputState"), pipeline)?;
    input_assembly(&call.field("pInputAssemblyState"), pipeline)?;
    viewports(&call.field("pViewportState"), pipeline)?;
    if pipeline.has(Parts::PRE_RASTERIZATION_SHADERS) {
        rasterization(&call.field("pRasterizationState"), pipeline)?;
    }
    multisample(&call.field("pMultisampleState"), pipeline)?;
    depth_stencil(&call.field("pDepthStencilState"), pipeline);
    blend(&call.field("pColorBlendState"), pipeline)
}

fn vertex_input(call: &Call, pipeline: &Description) -> Result<()> {
    const INPUT: [&str; 1] = ["VkPipelineVertexInputStateCreateInfo"];
    let (VertexInput { bindings, attributes, .. }, limits) = (&pipeline.input, call.limits());
    let (max_bindings, max_attributes) = (limits.max_vertex_input_bindings, limits.max_vertex_input_attributes);
    rules! { call, INPUT, [];
        refuse "vertexBindingDescriptionCount-00613" if bindings.len() > max_bindings as usize
            => "there are {} bindings, but maxVertexInputBindings is {max_bindings}", bindings.len();
        refuse "vertexAttributeDescriptionCount-00614" if attributes.len() > max_attributes as usize
            => "there are {} attributes, but maxVertexInputAttributes is {max_attributes}", attributes.len();
    }
    for (index, &vk::VertexInputBindingDescription { binding, stride, .. }) in bindings.iter().enumerate() {
        let call = call.element("pVertexBindingDescriptions", index);
        let has_stride = !pipeline.dynamic.contains(Dynamic::VERTEX_INPUT_BINDING_STRIDE);
        rules! { call, ["VkVertexInputBindingDescription"], [];
            refuse "binding-00618" if binding >= max_bindings => "binding is {binding}, but maxVertexInputBindings is {max_bindings}";
            report "stride-00619" if has_stride && stride > limits.max_vertex_input_binding_stride
                => "stride is {stride}, but maxVertexInputBindingStride is {}", limits.max_vertex_input_binding_stride;
            report "VkPipelineVertexInputStateCreateInfo-pVertexBindingDescriptions-00616"
                if bindings[..index].iter().any(|it| it.binding == binding) => "binding {binding} is described twice";
        }
    }
    for (index, &vk::VertexInputAttributeDescription { location, binding, format, offset }) in
        attributes.iter().enumerate()
    {
        let call = call.element("pVertexAttributeDescriptions", index);
        let features =
            Format::of(format).map(|format| format_features(call.profile(), format, None)).unwrap_or_default();
        rules! { call, ["VkVertexInputAttributeDescription"], [];
            refuse "location-00620" if location >= max_attributes => "location is {location}, but maxVertexInputAttributes is {max_attributes}";
            refuse "binding-00621" if binding >= max_bindings => "binding is {binding}, but maxVertexInputBindings is {max_bindings}";
            refuse "format-00623" if !features.contains(vk::FormatFeatureFlags2::VERTEX_BUFFER) => "{format:?} is no format for vertex buffers";
            report "offset-00622" if offset > limits.max_vertex_input_attribute_offset
                => "offset is {offset}, but maxVertexInputAttributeOffset is {}", limits.max_vertex_input_attribute_offset;
        }
        rules! { call, INPUT, [];
            report "binding-00615" if pipeline.binding(binding).is_none() => "binding is {binding}, which is not described";
            report "pVertexAttributeDescriptions-00617" if attributes[..index].iter().any(|it| it.location == location)
                => "location {location} is described twice";
        }
    }
    const DIVISOR: [&str; 1] = ["VkVertexInputBindingDivisorDescriptionEXT"];
    for (index, &vk::VertexInputBindingDivisorDescriptionKHR { binding, divisor }) in
        pipeline.input.divisors.iter().enumerate()
    {
        rules! { call.element("pVertexBindingDivisors", index).within(DIVISOR[0]), DIVISOR, [];
            refuse "binding-01869" if binding >= max_bindings => "binding is {binding}, but maxVertexInputBindings is {max_bindings}";
            report "vertexAttributeInstanceRateZeroDivisor-02228" if divisor == 0 && !call.has(Feature::VertexAttributeInstanceRateZeroDivisor)
                => "a divisor of 0 needs the feature vertexAttributeInstanceRateZeroDivisor";
            report "vertexAttributeInstanceRateDivisor-02229" if divisor != 1 && !call.has(Feature::VertexAttributeInstanceRateDivisor)
                => "a divisor of {divisor} needs the feature vertexAttributeInstanceRateDivisor";
            report "divisor-01870" if divisor > limits.max_vertex_attrib_divisor
                => "divisor is {divisor}, but maxVertexAttribDivisor is {}", limits.max_vertex_attrib_divisor;
            report "inputRate-01871" if pipeline.binding(binding).is_some_and(|it| it.input_rate != vk::VertexInputRate::INSTANCE)
                => "binding {binding} has a divisor, but its inputRate is not INSTANCE";
        }
    }
    Ok(())
}

fn is_list(topology: Topology) -> bool {
    matches!(topology, Topology::POINT_LIST | Topology::LINE_LIST | Topology::TRIANGLE_LIST)
}

fn input_assembly(call: &Call, pipeline: &Description) -> Result<()> {
    let topology = pipeline.input.assembly.topology;
    let is_fixed = !pipeline.dynamic.contains(Dynamic::PRIMITIVE_TOPOLOGY)
        && !pipeline.dynamic.contains(Dynamic::PRIMITIVE_RESTART_ENABLE);
    let restarts = is_fixed && pipeline.input.assembly.primitive_restart_enable != 0;
    rules! { call, ["VkPipelineInputAssemblyStateCreateInfo"], [];
        refuse "topology-00430" if topology == Topology::PATCH_LIST => "{topology:?} needs the feature tessellationShader";
        refuse "topology-00429" if topology.as_raw() > Topology::TRIANGLE_FAN.as_raw() => "{topology:?} needs the feature geometryShader";
        report "topology-06252" if restarts && is_list(topology) && !call.has(Feature::PrimitiveTopologyListRestart)
            => "primitiveRestartEnable is set for {topology:?}, which needs the feature primitiveTopologyListRestart";
    }
    Ok(())
}

/// Comes before the arrays are read.
pub fn viewport_counts(call: &Call, state: &vk::PipelineViewportStateCreateInfo) -> Result<()> {
    let (viewports, scissors, max) = (state.viewport_count, state.scissor_count, call.limits().max_viewports);
    rules! { call, ["VkPipelineViewportStateCreateInfo"], [];
        refuse "viewportCount-01218" if viewports > max => "viewportCount is {viewports}, but maxViewports is {max}";
        refuse "scissorCount-01219" if scissors > max => "scissorCount is {scissors}, but maxViewports is {max}";
    }
    Ok(())
}

fn viewports(call: &Call, pipeline: &Description) -> Result<()> {
    let Some(state) = pipeline.geometry.viewport else { return Ok(()) };
    let (viewports, scissors) = (state.viewport_count, state.scissor_count);
    let [counts_viewports, counts_scissors] =
        [Dynamic::VIEWPORT_WITH_COUNT, Dynamic::SCISSOR_WITH_COUNT].map(|state| !pipeline.dynamic.contains(state));
    rules! { call, ["VkPipelineViewportStateCreateInfo"], [];
        report "viewportCount-01216" if viewports > 1 && !call.has(Feature::MultiViewport) => "{viewports} viewports need the feature multiViewport";
        report "scissorCount-01217" if scissors > 1 && !call.has(Feature::MultiViewport) => "{scissors} scissors need the feature multiViewport";
        report "scissorCount-04134" if counts_viewports && counts_scissors && viewports != scissors
            => "viewportCount is {viewports} and scissorCount is {scissors}, but they have to be equal";
        report "viewportCount-04135" if counts_viewports && viewports == 0 => "viewportCount is 0, and is not dynamic";
        report "scissorCount-04136" if counts_scissors && scissors == 0 => "scissorCount is 0, and is not dynamic";
    }
    rules! { call, PIPELINE, [];
        report "pDynamicStates-03379" if !counts_viewports && viewports != 0 => "viewportCount is {viewports}, but has to be 0 when it is dynamic";
        report "pDynamicStates-03380" if !counts_scissors && scissors != 0 => "scissorCount is {scissors}, but has to be 0 when it is dynamic";
    }
    dynamic_state::viewports(call, &pipeline.geometry.viewports);
    dynamic_state::scissors(call, &pipeline.geometry.scissors);
    Ok(())
}

fn rasterization(call: &Call, pipeline: &Description) -> Result<()> {
    const LINES: [&str; 1] = ["VkPipelineRasterizationLineStateCreateInfoEXT"];
    let (state, lines) = (pipeline.geometry.rasterization, pipeline.geometry.lines);
    rules! { call, ["VkPipelineRasterizationStateCreateInfo"], [];
        refuse "polygonMode-01414" if state.polygon_mode == vk::PolygonMode::FILL_RECTANGLE_NV => "FILL_RECTANGLE_NV needs VK_NV_fill_rectangle";
        report "polygonMode-01507" if state.polygon_mode != vk::PolygonMode::FILL && !call.has(Feature::FillModeNonSolid)
            => "polygonMode {:?} needs the feature fillModeNonSolid", state.polygon_mode;
        report "depthClampEnable-00782" if state.depth_clamp_enable != 0 && !call.has(Feature::DepthClamp) => "depthClampEnable needs the feature depthClamp";
        report "VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-04883"
            if pipeline.geometry.provokes_last && !call.has(Feature::ProvokingVertexLast) => "LAST_VERTEX needs the feature provokingVertexLast";
    }
    if !pipeline.dynamic.contains(Dynamic::LINE_WIDTH) {
        dynamic_state::line_width(call, state.line_width);
    }
    if !pipeline.dynamic.contains(Dynamic::DEPTH_BIAS) && state.depth_bias_enable != 0 {
        dynamic_state::depth_bias_clamp(call, state.depth_bias_clamp);
    }
    let (mode, stippled) = (lines.line_rasterization_mode, lines.stippled_line_enable != 0);
    if !pipeline.dynamic.contains(Dynamic::LINE_STIPPLE_KHR) && stippled {
        dynamic_state::stipple_factor(call, lines.line_stipple_factor);
    }
    let lacks = |wanted, feature| mode == wanted && !call.has(feature);
    rules! { call.within(LINES[0]), LINES, [];
        report "lineRasterizationMode-02768" if lacks(LineMode::RECTANGULAR, Feature::RectangularLines) => "{mode:?} needs the feature rectangularLines";
        report "lineRasterizationMode-02769" if lacks(LineMode::BRESENHAM, Feature::BresenhamLines) => "{mode:?} needs the feature bresenhamLines";
        report "lineRasterizationMode-02770" if lacks(LineMode::RECTANGULAR_SMOOTH, Feature::SmoothLines) => "{mode:?} needs the feature smoothLines";
        report "stippledLineEnable-02771" if stippled && lacks(LineMode::RECTANGULAR, Feature::StippledRectangularLines)
            => "stippled {mode:?} lines need the feature stippledRectangularLines";
        report "stippledLineEnable-02772" if stippled && lacks(LineMode::BRESENHAM, Feature::StippledBresenhamLines)
            => "stippled {mode:?} lines need the feature stippledBresenhamLines";
        report "stippledLineEnable-02773" if stippled && lacks(LineMode::RECTANGULAR_SMOOTH, Feature::StippledSmoothLines)
            => "stippled {mode:?} lines need the feature stippledSmoothLines";
        report "stippledLineEnable-02774" if stippled && lacks(LineMode::DEFAULT, Feature::StippledRectangularLines)
            => "stippled {mode:?} lines need the feature stippledRectangularLines";
    }
    Ok(())
}

fn multisample(call: &Call, pipeline: &Description) -> Result<()> {
    let Some(state) = pipeline.output.multisample else { return Ok(()) };
    let (mode, fraction) = (pipeline.geometry.lines.line_rasterization_mode, state.min_sample_shading);
    let (shades_samples, sets_alpha) = (state.sample_shading_enable != 0, state.alpha_to_one_enable != 0);
    rules! { call, ["VkPipelineMultisampleStateCreateInfo"], [];
        report "sampleShadingEnable-00784" if shades_samples && !call.has(Feature::SampleRateShading) => "sampleShadingEnable needs the feature sampleRateShading";
        report "alphaToOneEnable-00785" if sets_alpha && !call.has(Feature::AlphaToOne) => "alphaToOneEnable needs the feature alphaToOne";
        report "minSampleShading-00786" if !(0.0..=1.0).contains(&fraction) => "minSampleShading is {fraction}, not between 0 and 1";
        report "VkGraphicsPipelineCreateInfo-lineRasterizationMode-02766"
            if matches!(mode, LineMode::BRESENHAM | LineMode::RECTANGULAR_SMOOTH) && (shades_samples || sets_alpha || state.alpha_to_coverage_enable != 0)
            => "{mode:?} lines allow neither sample shading, alpha to coverage nor alpha to one";
    }
    Ok(())
}

fn depth_stencil(call: &Call, pipeline: &Description) {
    let Some(state) = pipeline.shading.depth_stencil.filter(|state| state.depth_bounds_test_enable != 0) else {
        return;
    };
    rules! { call, ["VkPipelineDepthStencilStateCreateInfo"], [];
        report "depthBoundsTestEnable-00598" if !call.has(Feature::DepthBounds) => "depthBoundsTestEnable needs the feature depthBounds";
    }
    if !pipeline.dynamic.contains(Dynamic::DEPTH_BOUNDS) {
        dynamic_state::depth_bounds(call, state.min_depth_bounds, state.max_depth_bounds);
    }
}

pub fn factors(blend: &vk::PipelineColorBlendAttachmentState) -> [BlendFactor; 4] {
    [
        blend.src_color_blend_factor,
        blend.dst_color_blend_factor,
        blend.src_alpha_blend_factor,
        blend.dst_alpha_blend_factor,
    ]
}

pub fn is_second_source(factor: BlendFactor) -> bool {
    factor.as_raw() >= BlendFactor::SRC1_COLOR.as_raw()
}

fn blend(call: &Call, pipeline: &Description) -> Result<()> {
    let Some(state) = pipeline.output.blend else { return Ok(()) };
    let (attachments, has_logic) = (&pipeline.output.blend_attachments, state.logic_op_enable != 0);
    let members = |it: &vk::PipelineColorBlendAttachmentState| {
        (it.blend_enable, factors(it), it.color_blend_op, it.alpha_blend_op, it.color_write_mask)
    };
    rules! { call, ["VkPipelineColorBlendStateCreateInfo"], [];
        refuse "pAttachments-07354" if attachments.len() != state.attachment_count as usize
            => "pAttachments is null, but attachmentCount is {}", state.attachment_count;
        report "pAttachments-00605" if !call.has(Feature::IndependentBlend) && attachments.windows(2).any(|pair| members(&pair[0]) != members(&pair[1]))
            => "the elements of pAttachments differ, which needs the feature independentBlend";
        report "logicOpEnable-00606" if has_logic && !call.has(Feature::LogicOp) => "logicOpEnable needs the feature logicOp";
        report "logicOpEnable-00607" if has_logic && !pipeline.dynamic.contains(Dynamic::LOGIC_OP_EXT) && !(0..16).contains(&state.logic_op.as_raw())
            => "logicOp is {}, which is no VkLogicOp", state.logic_op.as_raw();
    }
    for (index, attachment) in attachments.iter().enumerate() {
        let lacks = factors(attachment).map(|factor| is_second_source(factor) && !call.has(Feature::DualSrcBlend));
        let is_advanced = |op: vk::BlendOp| attachment.blend_enable != 0 && op.as_raw() > vk::BlendOp::MAX.as_raw();
        rules! { call.element("pAttachments", index), ["VkPipelineColorBlendAttachmentState"], [];
            refuse "colorBlendOp-parameter" if is_advanced(attachment.color_blend_op) || is_advanced(attachment.alpha_blend_op)
                => "the blend operations are {:?} and {:?}, but advanced ones need VK_EXT_blend_operation_advanced", attachment.color_blend_op, attachment.alpha_blend_op;
            report "srcColorBlendFactor-00608" if lacks[0] => "srcColorBlendFactor {:?} needs the feature dualSrcBlend", attachment.src_color_blend_factor;
            report "dstColorBlendFactor-00609" if lacks[1] => "dstColorBlendFactor {:?} needs the feature dualSrcBlend", attachment.dst_color_blend_factor;
            report "srcAlphaBlendFactor-00610" if lacks[2] => "srcAlphaBlendFactor {:?} needs the feature dualSrcBlend", attachment.src_alpha_blend_factor;
            report "dstAlphaBlendFactor-00611" if lacks[3] => "dstAlphaBlendFactor {:?} needs the feature dualSrcBlend", attachment.dst_alpha_blend_factor;
        }
    }
    Ok(())
}
