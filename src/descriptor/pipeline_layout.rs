//! `VkPipelineLayout`.

use super::{Binding, SetLayout};
use crate::object::{Object, ObjectBase};
use ash::vk;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub struct PipelineLayout {
    pub base: ObjectBase,
    pub sets: Vec<Arc<SetLayout>>,
    pub push_ranges: Vec<vk::PushConstantRange>,
    /// Equal for layouts that are compatible for push constants.
    pub push_identity: u64,
    /// Item N is equal for layouts that are compatible for set N.
    pub set_identities: Vec<u64>,
}

object!(PipelineLayout, vk::PipelineLayout);

impl Object for PipelineLayout {}

impl PipelineLayout {
    pub fn new(base: ObjectBase, sets: Vec<Arc<SetLayout>>, ranges: &[vk::PushConstantRange]) -> Self {
        let (mut push_ranges, mut hasher) = (ranges.to_vec(), DefaultHasher::new());
        push_ranges.sort_by_key(|range| range.stage_flags);
        push_ranges.iter().for_each(|range| (range.stage_flags, range.offset, range.size).hash(&mut hasher));
        let push_identity = hasher.finish();
        let extend = |set: &Arc<SetLayout>| {
            set.identity.hash(&mut hasher);
            hasher.finish()
        };
        let set_identities = sets.iter().map(extend).collect();
        Self { base, sets, push_ranges, push_identity, set_identities }
    }

    pub fn binding(&self, set: u32, number: u32) -> Option<&Binding> {
        self.sets.get(set as usize)?.binding(number)
    }
}
