//! `VkPipelineLayout`.

use super::{LayoutBinding, SetLayout};
use crate::handle::{Object, ObjectBase};
use ash::vk;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub struct PipelineLayout {
    pub base: ObjectBase,
    /// The layout of a library may leave some out.
    pub sets: Vec<Option<Arc<SetLayout>>>,
    pub has_independent_sets: bool,
    pub push_ranges: Vec<vk::PushConstantRange>,
    /// Equal for layouts that are compatible for push constants.
    pub push_identity: u64,
    /// Item N is equal for layouts that are compatible for set N ("Pipeline Layout Compatibility").
    pub set_identities: Vec<u64>,
}

object!(PipelineLayout, vk::PipelineLayout);

impl Object for PipelineLayout {}

impl PipelineLayout {
    pub fn new(
        base: ObjectBase,
        sets: Vec<Option<Arc<SetLayout>>>,
        ranges: &[vk::PushConstantRange],
        has_independent_sets: bool,
    ) -> Self {
        let mut push_ranges = ranges.to_vec();
        let mut hasher = DefaultHasher::new();
        push_ranges.sort_by_key(|range| range.stage_flags);
        push_ranges.iter().for_each(|range| (range.stage_flags, range.offset, range.size).hash(&mut hasher));
        let push_identity = hasher.finish();
        let extend = |set: &Option<Arc<SetLayout>>| {
            let mut own = hasher.clone();
            set.as_ref().map(|set| set.identity).hash(&mut own);
            if !has_independent_sets {
                hasher = own.clone();
            }
            own.finish()
        };
        let set_identities = sets.iter().map(extend).collect();
        Self { base, sets, has_independent_sets, push_ranges, push_identity, set_identities }
    }

    pub fn set(&self, number: u32) -> Option<&Arc<SetLayout>> {
        self.sets.get(number as usize)?.as_ref()
    }

    pub fn binding(&self, set: u32, number: u32) -> Option<&LayoutBinding> {
        self.set(set)?.binding(number)
    }
}
