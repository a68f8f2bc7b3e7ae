//! What a graphics pipeline holds.

use super::{Description, DynamicSet, Values};
use crate::objects::pass::{self, Signature};
use crate::objects::shader::locations;
use mofette_raster::{DrawState, Link, LinkedProgram, PerStage};
use mofette_shader::Program;
use std::sync::Arc;

pub struct GraphicsPipeline {
    pub programs: PerStage<Option<LinkedProgram>>,
    pub target: Target,
    /// By number; those that the vertex shader does not read are missing.
    pub bindings: Vec<Option<UsedBinding>>,
    pub dynamic: DynamicSet,
    /// Of the states that are not dynamic.
    pub values: Values,
    /// With those values.
    pub state: Arc<DrawState>,
}

/// What a pipeline draws to.
#[derive(Clone)]
pub struct Target {
    pub signature: Arc<Signature>,
    /// Missing for dynamic rendering.
    pub render_pass: Option<Arc<pass::Description>>,
    pub subpass: u32,
}

#[derive(Clone, Copy)]
pub struct UsedBinding {
    pub stride: u32,
    /// The bytes of an element up to the end of its last attribute.
    pub reach: u64,
}

impl GraphicsPipeline {
    pub fn new(
        description: &Description,
        target: Target,
        vertex: Arc<Program>,
        fragment: Option<Arc<Program>>,
    ) -> Self {
        let link = Link::new(&PerStage { vertex: Some(vertex.clone()), fragment });
        let is_used = |location| locations(&vertex.reflection().inputs).any(|(used, _)| used == location);
        let fixed = DrawState { interface: link.interface, ..description.fixed_state(is_used) };
        let mut bindings: Vec<Option<UsedBinding>> = Vec::new();
        for attribute in fixed.attributes.iter() {
            let number = attribute.binding as usize;
            bindings.resize(bindings.len().max(number + 1), None);
            let stride = description.binding(attribute.binding).map_or(0, |binding| binding.stride);
            let used = bindings[number].get_or_insert(UsedBinding { stride, reach: 0 });
            used.reach = used.reach.max(u64::from(attribute.offset) + u64::from(attribute.format.bytes));
        }
        let values = description.values();
        Self {
            programs: link.programs,
            target,
            bindings,
            dynamic: description.dynamic,
            state: Arc::new(values.complete(&fixed)),
            values,
        }
    }
}
