//! The part of the vertex input that a vertex shader really reads.

use super::VertexInputState;
use crate::objects::shader::locations;
use ash::vk;
use mofette_format::Format;
use mofette_raster::Attribute;
use mofette_shader::Reflection;
use std::sync::Arc;

#[derive(Default)]
pub struct VertexFetch {
    pub attributes: Arc<[Attribute]>,
    /// By number. Those that no attribute comes from are missing.
    pub bindings: Vec<Option<UsedBinding>>,
}

#[derive(Clone, Copy)]
pub struct UsedBinding {
    pub stride: u32,
    /// The bytes of an element up to the end of its last attribute.
    pub reach: u64,
}

impl VertexFetch {
    pub fn new(input: &VertexInputState, shader: &Reflection) -> Self {
        let is_read = |location| locations(&shader.inputs).any(|(read, _)| read == location);
        let read = input.attributes.iter().filter(|described| is_read(described.location));
        let attributes: Arc<[Attribute]> = read.filter_map(|described| attribute(input, described)).collect();
        let mut bindings: Vec<Option<UsedBinding>> = Vec::new();
        for attribute in attributes.iter() {
            let number = attribute.binding as usize;
            bindings.resize(bindings.len().max(number + 1), None);
            let stride = input.binding(attribute.binding).map_or(0, |binding| binding.stride);
            let used = bindings[number].get_or_insert(UsedBinding { stride, reach: 0 });
            used.reach = used.reach.max(u64::from(attribute.offset) + u64::from(attribute.format.bytes));
        }
        Self { attributes, bindings }
    }
}

/// `None` if its binding is not described, which has been reported. The shader then reads zeros.
fn attribute(input: &VertexInputState, described: &vk::VertexInputAttributeDescription) -> Option<Attribute> {
    let &vk::VertexInputAttributeDescription { location, binding, format, offset } = described;
    let is_instanced = input.binding(binding)?.input_rate == vk::VertexInputRate::INSTANCE;
    let divisor = input.divisors.iter().find(|it| it.binding == binding).map_or(1, |it| it.divisor);
    Some(Attribute { location, binding, format: Format::of(format)?, offset, divisor: is_instanced.then_some(divisor) })
}
