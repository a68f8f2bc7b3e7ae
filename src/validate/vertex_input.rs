//! Rules for the vertex input and the input assembly of a graphics pipeline.

use crate::call::Call;
use crate::objects::graphics::{DynamicState, PipelineDescription, VertexInputState};
use crate::objects::image::format_features;
use crate::report::{Ensured, Result};
use ash::vk::{self, PrimitiveTopology as Topology};
use mofette_format::Format;
use mofette_registry::Feature;

const INPUT: [&str; 1] = ["VkPipelineVertexInputStateCreateInfo"];

pub fn descriptions(call: &Call, pipeline: &PipelineDescription) -> Result<()> {
    let input = pipeline.state.vertex_input.as_deref().ensured()?;
    let VertexInputState { bindings, attributes, .. } = input;
    let max_bindings = call.limits().max_vertex_input_bindings;
    let max_attributes = call.limits().max_vertex_input_attributes;
    rules! { call, INPUT, [];
        refuse "vertexBindingDescriptionCount-00613" if bindings.len() > max_bindings as usize
            => "there are {} bindings, but maxVertexInputBindings is {max_bindings}", bindings.len();
        refuse "vertexAttributeDescriptionCount-00614" if attributes.len() > max_attributes as usize
            => "there are {} attributes, but maxVertexInputAttributes is {max_attributes}", attributes.len();
    }
    each_binding(call, bindings, pipeline.fixes(DynamicState::VertexStride))?;
    each_attribute(call, input)?;
    each_divisor(call, input)
}

fn each_binding(call: &Call, bindings: &[vk::VertexInputBindingDescription], has_stride: bool) -> Result<()> {
    let limits = call.limits();
    let max_bindings = limits.max_vertex_input_bindings;
    for (index, &vk::VertexInputBindingDescription { binding, stride, .. }) in bindings.iter().enumerate() {
        let call = call.element("pVertexBindingDescriptions", index);
        rules! { call, ["VkVertexInputBindingDescription"], [];
            refuse "binding-00618" if binding >= max_bindings
                => "binding is {binding}, but maxVertexInputBindings is {max_bindings}";
            report "stride-00619" if has_stride && stride > limits.max_vertex_input_binding_stride
                => "stride is {stride}, but maxVertexInputBindingStride is {}", limits.max_vertex_input_binding_stride;
            report "VkPipelineVertexInputStateCreateInfo-pVertexBindingDescriptions-00616"
                if bindings[..index].iter().any(|it| it.binding == binding) => "binding {binding} is described twice";
        }
    }
    Ok(())
}

fn each_attribute(call: &Call, input: &VertexInputState) -> Result<()> {
    let attributes = &input.attributes;
    let limits = call.limits();
    let max_bindings = limits.max_vertex_input_bindings;
    let max_attributes = limits.max_vertex_input_attributes;
    for (index, attribute) in attributes.iter().enumerate() {
        let &vk::VertexInputAttributeDescription { location, binding, format, offset } = attribute;
        let call = call.element("pVertexAttributeDescriptions", index);
        let features =
            Format::of(format).map(|format| format_features(call.profile(), format, None)).unwrap_or_default();
        rules! { call, ["VkVertexInputAttributeDescription"], [];
            refuse "location-00620" if location >= max_attributes
                => "location is {location}, but maxVertexInputAttributes is {max_attributes}";
            refuse "binding-00621" if binding >= max_bindings
                => "binding is {binding}, but maxVertexInputBindings is {max_bindings}";
            refuse "format-00623" if !features.contains(vk::FormatFeatureFlags2::VERTEX_BUFFER)
                => "{format:?} is no format for vertex buffers";
            report "offset-00622" if offset > limits.max_vertex_input_attribute_offset
                => "offset is {offset}, but maxVertexInputAttributeOffset is {}",
                    limits.max_vertex_input_attribute_offset;
        }
        rules! { call, INPUT, [];
            report "binding-00615" if input.binding(binding).is_none()
                => "binding is {binding}, which is not described";
            report "pVertexAttributeDescriptions-00617" if attributes[..index].iter().any(|it| it.location == location)
                => "location {location} is described twice";
        }
    }
    Ok(())
}

fn each_divisor(call: &Call, input: &VertexInputState) -> Result<()> {
    const DIVISOR: [&str; 1] = ["VkVertexInputBindingDivisorDescription"];
    let limits = call.limits();
    let max_bindings = limits.max_vertex_input_bindings;
    for (index, &vk::VertexInputBindingDivisorDescriptionKHR { binding, divisor }) in input.divisors.iter().enumerate()
    {
        rules! { call.element("pVertexBindingDivisors", index).within(DIVISOR[0]), DIVISOR, [];
            refuse "binding-01869" if binding >= max_bindings
                => "binding is {binding}, but maxVertexInputBindings is {max_bindings}";
            report "vertexAttributeInstanceRateZeroDivisor-02228"
                if divisor == 0 && !call.has(Feature::VertexAttributeInstanceRateZeroDivisor)
                => "a divisor of 0 needs the feature vertexAttributeInstanceRateZeroDivisor";
            report "vertexAttributeInstanceRateDivisor-02229"
                if divisor != 1 && !call.has(Feature::VertexAttributeInstanceRateDivisor)
                => "a divisor of {divisor} needs the feature vertexAttributeInstanceRateDivisor";
            report "divisor-01870" if divisor > limits.max_vertex_attrib_divisor
                => "divisor is {divisor}, but maxVertexAttribDivisor is {}", limits.max_vertex_attrib_divisor;
            report "inputRate-01871"
                if input.binding(binding).is_some_and(|it| it.input_rate != vk::VertexInputRate::INSTANCE)
                => "binding {binding} has a divisor, but its inputRate is not INSTANCE";
        }
    }
    Ok(())
}

pub fn is_list(topology: Topology) -> bool {
    matches!(topology, Topology::POINT_LIST | Topology::LINE_LIST | Topology::TRIANGLE_LIST)
}

pub fn assembly(call: &Call, pipeline: &PipelineDescription) -> Result<()> {
    let topology = pipeline.state.assembly.topology;
    let is_fixed = pipeline.fixes(DynamicState::Topology) && pipeline.fixes(DynamicState::RestartEnable);
    let restarts = is_fixed && pipeline.state.assembly.restarts;
    rules! { call, ["VkPipelineInputAssemblyStateCreateInfo"], [];
        refuse "topology-00430" if topology == Topology::PATCH_LIST
            => "{topology:?} needs the feature tessellationShader";
        refuse "topology-00429" if topology.as_raw() > Topology::TRIANGLE_FAN.as_raw()
            => "{topology:?} needs the feature geometryShader";
        report "topology-06252" if restarts && is_list(topology) && !call.has(Feature::PrimitiveTopologyListRestart)
            => "primitiveRestartEnable is set for {topology:?}, which needs the feature primitiveTopologyListRestart";
    }
    Ok(())
}
