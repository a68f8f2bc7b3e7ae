//! What the shaders of a pipeline use of its layout.

use crate::objects::descriptor::{DescriptorType, LayoutBinding, PipelineLayout};
use mofette_format::{Format, Numeric};
use mofette_shader::spirv::Capability;
use mofette_shader::{DescriptorUse, Module, Number, Program, Slot, Varying};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

#[derive(Default)]
pub struct Interface {
    /// Only a library can be without one.
    pub layout: Option<Arc<PipelineLayout>>,
    /// Sorted by set and number.
    pub bindings: Vec<BindingUse>,
    /// The end of the push constants that any stage can read.
    pub push_size: usize,
    pub uses_addresses: bool,
    pub has_side_effects: bool,
    pub code_size: u64,
    /// The largest range of non-coherent memory that a command with this pipeline was given.
    pub most_compared_bytes: AtomicU64,
}

/// A binding that is statically used.
pub struct BindingUse {
    pub set: u32,
    pub number: u32,
    pub kind: DescriptorType,
    /// The elements that the variables span.
    pub count: u32,
    pub is_written: bool,
    /// Each stage has its own, and several may alias one binding.
    pub variables: Vec<DescriptorUse>,
    /// Where its elements start in a word of flags. Large arrays find no room there.
    pub first_bit: Option<u32>,
}

impl Interface {
    pub fn find(&self, set: u32, number: u32) -> Result<usize, usize> {
        self.bindings.binary_search_by_key(&(set, number), |binding| (binding.set, binding.number))
    }

    pub fn add_program(&mut self, module: &Module, program: &Program, push_limit: u32) {
        let reflection = program.reflection();
        let push_end = reflection.push_constants.as_ref().map_or(0, |range| range.end.min(push_limit));
        self.push_size = self.push_size.max(push_end as usize);
        self.uses_addresses |= module.capabilities().contains(&Capability::PhysicalStorageBufferAddresses);
        self.has_side_effects |= reflection.has_side_effects;
        self.code_size += program.ledger_bytes();
    }

    pub fn add_variable(&mut self, variable: &DescriptorUse, binding: &LayoutBinding) {
        let set = variable.set;
        let number = variable.binding;
        let kind = binding.kind;
        let index = self.find(set, number).unwrap_or_else(|index| {
            let is_written = false;
            let variables = Vec::new();
            self.bindings
                .insert(index, BindingUse { set, number, kind, count: 0, is_written, variables, first_bit: None });
            index
        });
        let used = &mut self.bindings[index];
        used.count = used.count.max(variable.count.unwrap_or(binding.descriptors(binding.count)));
        used.is_written |= variable.written;
        used.variables.push(variable.clone());
    }

    pub fn finish(mut self) -> Self {
        let mut taken = 0;
        for binding in &mut self.bindings {
            if binding.count <= u64::BITS - taken {
                binding.first_bit = Some(taken);
                taken += binding.count;
            }
        }
        self
    }
}

/// The first word at each location. The words that carry tags are none of the shader's.
pub fn locations(varyings: &[Varying]) -> impl Iterator<Item = (u32, &Varying)> {
    let mut last = None;
    varyings.iter().filter(|varying| varying.slot.tagged().is_none()).filter_map(move |varying| match varying.slot {
        Slot::Location { location, .. } if last.replace(location) != Some(location) => Some((location, varying)),
        _ => None,
    })
}

/// The kind of number that shaders see in a format.
pub fn number_of(format: &Format) -> Number {
    match format.numeric {
        Numeric::Uint => Number::Uint,
        Numeric::Sint => Number::Sint,
        _ => Number::Float,
    }
}
