//! `VkDescriptorSetLayout`.

use super::DescriptorType as Type;
use crate::handle::{Object, ObjectBase};
use crate::objects::image::Sampler;
use ash::vk::{self, DescriptorBindingFlags as Flags};
use smallvec::SmallVec;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

pub struct SetLayout {
    pub base: ObjectBase,
    pub flags: vk::DescriptorSetLayoutCreateFlags,
    /// Sorted by number.
    pub bindings: Vec<LayoutBinding>,
    pub dynamic_count: usize,
    /// Equal for layouts that are defined alike.
    pub identity: u64,
}

pub struct LayoutBinding {
    pub number: u32,
    pub kind: Type,
    /// Array elements, or the bytes of an inline uniform block.
    pub count: u32,
    pub stages: vk::ShaderStageFlags,
    pub flags: Flags,
    /// None, or one for each element.
    pub immutable_samplers: Vec<Arc<Sampler>>,
    /// Where its descriptors start in the contents of a set.
    pub first_slot: usize,
    /// Where its offsets start among the dynamic offsets of a set.
    pub first_dynamic: usize,
}

/// The descriptors that an update names. They may run on into the bindings that follow
/// ("Consecutive Binding Updates").
#[derive(Clone, Copy)]
pub struct Place {
    pub binding: u32,
    pub element: u32,
    pub count: u32,
}

/// The part of a [`Place`] that lies in one binding.
pub struct Run<'a> {
    pub binding: &'a LayoutBinding,
    pub elements: Range<u32>,
}

pub type Runs<'a> = SmallVec<[Run<'a>; 2]>;

object!(SetLayout, vk::DescriptorSetLayout);

impl Object for SetLayout {}

impl SetLayout {
    pub fn new(base: ObjectBase, flags: vk::DescriptorSetLayoutCreateFlags, mut bindings: Vec<LayoutBinding>) -> Self {
        let mut slots = 0;
        let mut dynamic_count = 0;
        let mut hasher = DefaultHasher::new();
        flags.hash(&mut hasher);
        for binding in bindings.iter_mut().filter(|binding| binding.count > 0) {
            binding.first_slot = slots;
            binding.first_dynamic = dynamic_count;
            slots += binding.descriptors(binding.count) as usize;
            dynamic_count += if binding.kind.is_dynamic() { binding.count as usize } else { 0 };
            let LayoutBinding { number, kind, count, stages, flags, .. } = *binding;
            (number, kind, count, stages, flags, binding.immutable_samplers.len()).hash(&mut hasher);
        }
        Self { base, flags, bindings, dynamic_count, identity: hasher.finish() }
    }

    pub fn is_for_pushing(&self) -> bool {
        self.flags.contains(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR)
    }

    pub fn is_update_after_bind(&self) -> bool {
        self.flags.contains(vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL)
    }

    pub fn index_of(&self, number: u32) -> Option<usize> {
        match self.bindings.get(number as usize) {
            Some(binding) if binding.number == number => Some(number as usize),
            _ => self.bindings.binary_search_by_key(&number, |binding| binding.number).ok(),
        }
    }

    pub fn binding(&self, number: u32) -> Option<&LayoutBinding> {
        self.index_of(number).map(|index| &self.bindings[index])
    }

    /// The most elements that a set can give the binding of variable size, if there is one.
    pub fn variable_limit(&self) -> Option<u32> {
        self.bindings.last().filter(|binding| binding.is_variable()).map(|binding| binding.count)
    }

    /// How many descriptors a set has room for, given the size of the variable binding.
    pub fn slots(&self, variable_count: u32) -> usize {
        let last = self.bindings.iter().rfind(|binding| binding.count > 0);
        last.map_or(0, |last| last.slot(last.descriptors(last.count_in_set(variable_count))))
    }

    /// `None` if the place does not fit a set with that size of the variable binding.
    pub fn runs(&self, place: Place, variable_count: u32) -> Option<Runs<'_>> {
        let mut start = place.element;
        let mut left = place.count;
        let mut runs = Runs::new();
        let mut bindings = self.bindings[self.index_of(place.binding)?..].iter();
        while left > 0 {
            let binding = bindings.next()?;
            let count = binding.count_in_set(variable_count);
            let taken = count.saturating_sub(start).min(left);
            if taken > 0 {
                runs.push(Run { binding, elements: start..start + taken });
            }
            start = start.saturating_sub(count);
            left -= taken;
        }
        Some(runs)
    }
}

impl LayoutBinding {
    pub fn is_inline(&self) -> bool {
        self.kind == Type::InlineUniformBlock
    }

    pub fn is_variable(&self) -> bool {
        self.flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT)
    }

    /// Whether only execution can tell which descriptors a command uses.
    pub fn is_bindless(&self) -> bool {
        self.flags.intersects(Flags::UPDATE_AFTER_BIND | Flags::PARTIALLY_BOUND)
    }

    /// Whether it may be written while command buffers have the set bound.
    pub fn may_change_while_bound(&self) -> bool {
        self.flags.intersects(Flags::UPDATE_AFTER_BIND | Flags::UPDATE_UNUSED_WHILE_PENDING)
    }

    pub fn count_in_set(&self, variable_count: u32) -> u32 {
        if self.is_variable() { variable_count.min(self.count) } else { self.count }
    }

    /// How many descriptors `count` stands for: all the bytes of an inline uniform block are one.
    pub fn descriptors(&self, count: u32) -> u32 {
        if self.is_inline() { count.min(1) } else { count }
    }

    pub fn slot(&self, element: u32) -> usize {
        self.first_slot + element as usize
    }
}
