//! Rules for how the shaders of a graphics pipeline fit each other and the fixed functions.

use super::graphics_state::{PIPELINE, factors, is_second_source};
use crate::call::Call;
use crate::objects::graphics::Description;
use crate::objects::shader::locations;
use crate::report::Result;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts, ShaderStageFlags as Stage};
use mofette_format::{Format, Numeric};
use mofette_registry::Feature;
use mofette_shader::spirv::BuiltIn;
use mofette_shader::{Number, Reflection, Slot, Varying};

const SPIRV: [&str; 1] = ["RuntimeSpirv"];

pub fn stages(call: &Call, stages: &[Stage], parts: Parts) -> Result<()> {
    let (has, needs_vertex) = (|stage| stages.contains(&stage), parts.contains(Parts::PRE_RASTERIZATION_SHADERS));
    rules! { call, PIPELINE, [];
        refuse "stageCount-06604" if stages.is_empty() && needs_vertex => "stageCount is 0";
        refuse "pStages-00729" if has(Stage::TESSELLATION_CONTROL) && !has(Stage::TESSELLATION_EVALUATION)
            => "there is a tessellation control stage, but no evaluation stage";
        refuse "pStages-00730" if has(Stage::TESSELLATION_EVALUATION) && !has(Stage::TESSELLATION_CONTROL)
            => "there is a tessellation evaluation stage, but no control stage";
        refuse "pStages-06896" if has(Stage::COMPUTE) => "a compute stage has no place in a graphics pipeline";
        refuse "stage-06897" if (1..stages.len()).any(|index| stages[..index].contains(&stages[index])) => "the stages are {stages:?}, but each may be there only once";
        refuse "stage-02096" if !has(Stage::VERTEX) && needs_vertex => "there is no vertex stage";
        refuse "pStages-06894" if has(Stage::FRAGMENT) && !parts.contains(Parts::FRAGMENT_SHADER)
            => "there is a fragment stage, but the structure defines only {parts:?}";
        refuse "pStages-06895" if has(Stage::VERTEX) && !needs_vertex => "there is a vertex stage, but the structure defines only {parts:?}";
    }
    Ok(())
}

/// The kind of number that shaders see in a format.
pub fn number_of(format: &Format) -> Number {
    match format.numeric {
        Numeric::Uint => Number::Uint,
        Numeric::Sint => Number::Sint,
        _ => Number::Float,
    }
}

pub fn has_built_in(varyings: &[Varying], built_in: BuiltIn) -> bool {
    varyings.iter().any(|varying| varying.slot == Slot::BuiltIn(built_in, 0))
}

pub fn vertex(call: &Call, pipeline: &Description, shader: &Reflection) {
    let limits = call.limits();
    within_limit(call, &shader.declared_inputs, "vertex shader's input", limits.max_vertex_input_attributes);
    within_limit(call, &shader.declared_outputs, "vertex shader's output", limits.max_vertex_output_components / 4);
    for (location, input) in locations(&shader.inputs) {
        let attribute = pipeline.input.attributes.iter().find(|it| it.location == location);
        let format = attribute.and_then(|attribute| Format::of(attribute.format));
        let is_float = |number| number == Number::Float;
        rules! { call, PIPELINE, [];
            report "Input-07904" if attribute.is_none() => "the vertex shader reads location {location}, which no attribute has";
            report "pVertexInputState-08930" if attribute.is_some() && input.bits == 64
                => "the vertex shader reads 64-bit values at location {location}, but the attribute's format has narrower ones";
            report "Input-08733" if format.is_some_and(|format| is_float(number_of(format)) != is_float(input.number))
                => "the vertex shader reads location {location} as {:?}, but its format is {:?}", input.number, format.map(|it| it.vk).unwrap_or_default();
        }
    }
    let draws_points =
        pipeline.input.assembly.topology == vk::PrimitiveTopology::POINT_LIST && pipeline.geometry.viewport.is_some();
    rules! { call, PIPELINE, [];
        report "Vertex-07722" if draws_points && !has_built_in(&shader.outputs, BuiltIn::PointSize) && !call.has(Feature::Maintenance5)
            => "the topology is POINT_LIST, but the vertex shader does not write PointSize";
    }
}

pub fn fragment(call: &Call, pipeline: &Description, vertex: &Reflection, shader: &Reflection) {
    let limits = call.limits();
    within_limit(call, &shader.declared_inputs, "fragment shader's input", limits.max_fragment_input_components / 4);
    within_limit(call, &shader.declared_outputs, "fragment shader's output", limits.max_fragment_output_attachments);
    let output_at = |slot| vertex.declared_outputs.iter().find(|output| output.slot == slot);
    for (location, input) in locations(&shader.inputs) {
        let output = output_at(input.slot);
        rules! { call.within(SPIRV[0]), SPIRV, [];
            report "OpEntryPoint-08743" if output.is_none() => "the fragment shader reads location {location}, which the vertex shader does not declare";
            report "OpEntryPoint-07754" if output.is_some_and(|output| (output.number, output.bits) != (input.number, input.bits))
                => "the fragment shader reads location {location} as {}-bit {:?}, but the vertex shader declares another type", input.bits, input.number;
        }
    }
    let blends = pipeline.output.blend_attachments.iter().filter(|blend| blend.blend_enable != 0);
    let is_dual = blends.flat_map(factors).any(is_second_source);
    let written = locations(&shader.outputs).map(|(location, _)| location + 1).max().unwrap_or(0);
    rules! { call.within(SPIRV[0]), SPIRV, [];
        report "Fragment-06427" if is_dual && written > limits.max_fragment_dual_src_attachments
            => "blending uses a second source and the shader writes {written} attachments, but maxFragmentDualSrcAttachments is {}", limits.max_fragment_dual_src_attachments;
    }
}

fn within_limit(call: &Call, varyings: &[Varying], what: &str, limit: u32) {
    let last = locations(varyings).map(|(location, _)| location).max();
    rules! { call.within(SPIRV[0]), SPIRV, [];
        report "Location-06272" if last >= Some(limit) => "a {what} takes location {}, but there are only {limit}", last.unwrap_or(0);
    }
}
