//! Rules for how the shaders of a graphics pipeline fit each other and the fixed functions.

use super::graphics_state::PIPELINE;
use crate::call::Call;
use crate::objects::graphics::PipelineDescription;
use crate::objects::shader::{locations, number_of};
use crate::report::Result;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts, ShaderStageFlags as Stages};
use mofette_format::Format;
use mofette_raster::GraphicsStage;
use mofette_registry::Feature;
use mofette_shader::spirv::BuiltIn;
use mofette_shader::{Number, Reflection, Slot, Varying};

const SPIRV: [&str; 1] = ["RuntimeSpirv"];

pub fn stages(call: &Call, stages: &[Stages], parts: Parts) -> Result<()> {
    let has = |stage| stages.contains(&stage);
    let needs_vertex = parts.contains(Parts::PRE_RASTERIZATION_SHADERS);
    rules! { call, PIPELINE, [];
        refuse "stageCount-09530" if stages.is_empty() && needs_vertex => "stageCount is 0";
        refuse "pStages-00729" if has(Stages::TESSELLATION_CONTROL) && !has(Stages::TESSELLATION_EVALUATION)
            => "there is a tessellation control stage, but no evaluation stage";
        refuse "pStages-00730" if has(Stages::TESSELLATION_EVALUATION) && !has(Stages::TESSELLATION_CONTROL)
            => "there is a tessellation evaluation stage, but no control stage";
        refuse "pStages-06896" if has(Stages::COMPUTE) => "a compute stage has no place in a graphics pipeline";
        refuse "stage-06897" if (1..stages.len()).any(|index| stages[..index].contains(&stages[index]))
            => "the stages are {stages:?}, but each may be there only once";
        refuse "stage-02096" if !has(Stages::VERTEX) && needs_vertex => "there is no vertex stage";
        refuse "pStages-06894" if has(Stages::FRAGMENT) && !parts.contains(Parts::FRAGMENT_SHADER)
            => "there is a fragment stage, but the structure defines only {parts:?}";
        refuse "pStages-06895" if has(Stages::VERTEX) && !needs_vertex
            => "there is a vertex stage, but the structure defines only {parts:?}";
    }
    Ok(())
}

pub fn has_built_in(varyings: &[Varying], built_in: BuiltIn) -> bool {
    varyings.iter().any(|varying| varying.slot == Slot::BuiltIn(built_in, 0))
}

/// For a complete pipeline.
pub fn all(call: &Call, pipeline: &PipelineDescription) {
    let mut earlier_outputs: &[Varying] = &[];
    for stage in GraphicsStage::ALL {
        let Some(shader) = pipeline.reflection(stage) else { continue };
        match stage {
            GraphicsStage::Vertex => vertex(call, pipeline, shader),
            GraphicsStage::Fragment => fragment(call, earlier_outputs, shader),
        }
        earlier_outputs = &shader.declared_outputs;
    }
}

fn vertex(call: &Call, pipeline: &PipelineDescription, shader: &Reflection) {
    let limits = call.limits();
    within_limit(call, &shader.declared_inputs, "vertex shader's input", limits.max_vertex_input_attributes);
    within_limit(call, &shader.declared_outputs, "vertex shader's output", limits.max_vertex_output_components / 4);
    let attributes = pipeline.state.vertex_input.as_ref().map_or(&[][..], |input| &input.attributes);
    for (location, input) in locations(&shader.inputs) {
        let attribute = attributes.iter().find(|it| it.location == location);
        let format = attribute.and_then(|attribute| Format::of(attribute.format));
        let is_float = |number| number == Number::Float;
        rules! { call, PIPELINE, [];
            report "Input-07904" if attribute.is_none()
                => "the vertex shader reads location {location}, which no attribute has";
            report "pVertexInputState-08930" if attribute.is_some() && input.bits == 64
                => "the vertex shader reads 64-bit values at location {location}, \
                    but the attribute's format has narrower ones";
            report "Input-08733" if format.is_some_and(|format| is_float(number_of(format)) != is_float(input.number))
                => "the vertex shader reads location {location} as {:?}, but its format is {:?}",
                    input.number, format.map(|it| it.vk).unwrap_or_default();
        }
    }
    let draws_points =
        pipeline.state.assembly.topology == vk::PrimitiveTopology::POINT_LIST && pipeline.may_rasterize();
    rules! { call, PIPELINE, [];
        report "topology-08773"
            if draws_points && !has_built_in(&shader.outputs, BuiltIn::PointSize) && !call.has(Feature::Maintenance5)
            => "the topology is POINT_LIST, but the vertex shader does not write PointSize";
    }
}

fn fragment(call: &Call, earlier_outputs: &[Varying], shader: &Reflection) {
    let limits = call.limits();
    within_limit(call, &shader.declared_inputs, "fragment shader's input", limits.max_fragment_input_components / 4);
    within_limit(call, &shader.declared_outputs, "fragment shader's output", limits.max_fragment_output_attachments);
    let output_at = |slot| earlier_outputs.iter().find(|output| output.slot == slot);
    for (location, input) in locations(&shader.inputs) {
        let output = output_at(input.slot);
        let written = output.map_or(0, |output| output.components);
        rules! { call.within(SPIRV[0]), SPIRV, [];
            report "OpEntryPoint-08743" if output.is_none()
                => "the fragment shader reads location {location}, which the vertex shader does not declare";
            report "OpEntryPoint-07754"
                if output.is_some_and(|output| (output.number, output.bits) != (input.number, input.bits))
                => "the fragment shader reads location {location} as {}-bit {:?}, \
                    but the vertex shader declares another type",
                    input.bits, input.number;
            report "maintenance4-06817"
                if (2..written).contains(&input.components) && !call.has(Feature::Maintenance4)
                => "the fragment shader reads {} of the {written} components at location {location}, \
                    which needs the feature maintenance4",
                    input.components;
        }
    }
}

fn within_limit(call: &Call, varyings: &[Varying], what: &str, limit: u32) {
    let last = locations(varyings).map(|(location, _)| location).max();
    rules! { call.within(SPIRV[0]), SPIRV, [];
        report "Location-06272" if last >= Some(limit)
            => "a {what} takes location {}, but there are only {limit}", last.unwrap_or(0);
    }
}
