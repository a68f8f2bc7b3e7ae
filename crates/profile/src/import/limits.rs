//! The limits of an imported GPU.

use super::tree::Tree;
use super::{Importer, Origin, flags};
use crate::gpu::limits;
use mofette_registry::{Capabilities, Direction, Form, Limit, Properties};

const WORKGROUP_SIZE: &str = "maxComputeWorkGroupSize";

impl Importer<'_> {
    /// A limit that is not stated keeps its value.
    pub(super) fn limits(&mut self) {
        let mut changed = Vec::new();
        let mut kept = Vec::new();
        let mut unstated = Vec::new();
        let mut properties = self.gpu.properties.clone();
        let mut featureless = properties.clone();
        limits::follow_features(&mut featureless, &Capabilities::NONE);
        for ((limit, allowed), bare) in limits::each(&mut properties).into_iter().zip(featureless.limits()) {
            let trees = self.statements(limit.name);
            if trees.is_empty() {
                unstated.extend((!allowed.is_fixed()).then(|| limit.name.to_owned()));
                continue;
            }
            let values = trees.iter().filter_map(|tree| numbers(tree, allowed.form));
            let Some(stated) = values.reduce(|first, second| stronger(&limit, first, &second)) else {
                changed.push(format!("{} is unreadable", limit.name));
                continue;
            };
            // One block may state the value of a GPU without some feature, and another then demand the feature.
            if self.origin == Origin::Requirements && stated == bare.value.get() {
                continue;
            }
            let nearest = allowed.nearest(&stated);
            limit.value.set(&nearest);
            if nearest != stated && allowed.is_fixed() {
                kept.push(limit.name.to_owned());
            } else if nearest != stated {
                changed.push(format!("{} {} -> {}", limit.name, allowed.show(&stated), allowed.show(&nearest)));
            }
        }
        self.settle_subgroup_sizes(&mut properties);
        // Older exports lack it. Vulkan's least would refuse the workgroups of most programs that run on such a GPU.
        if self.origin == Origin::Export && self.get(WORKGROUP_SIZE).is_none() {
            properties.max_compute_work_group_size[..2].fill(properties.max_compute_work_group_invocations);
            unstated.retain(|name| name != WORKGROUP_SIZE);
            self.notes.push(format!("{WORKGROUP_SIZE} is not stated, and follows maxComputeWorkGroupInvocations"));
        }
        self.gpu.properties = properties;
        self.note_list("limits beyond what Mofette can do", changed);
        self.note_list("limits that keep Mofette's value", kept);
        if self.origin != Origin::Vulkaninfo {
            self.note_list("limits that are not stated, and are those of the profile minimum", unstated);
        }
    }

    /// What each block says of a limit.
    fn statements(&self, name: &str) -> Vec<&Tree> {
        let other_name = match name {
            "subgroupSupportedStages" => "supportedStages",
            "subgroupSupportedOperations" => "supportedOperations",
            "minSubgroupSize" | "maxSubgroupSize" => "subgroupSize",
            "storageTexelBufferOffsetAlignmentBytes" | "uniformTexelBufferOffsetAlignmentBytes" => {
                "minTexelBufferOffsetAlignment"
            }
            name => name,
        };
        self.blocks.iter().filter_map(|block| block.get(name).or(block.get(other_name)).copied()).collect()
    }

    fn settle_subgroup_sizes(&self, it: &mut Properties) {
        if self.get("subgroupSize").is_none() {
            it.subgroup_size = it.subgroup_size.max(it.min_subgroup_size).min(it.max_subgroup_size);
        }
        it.min_subgroup_size = it.min_subgroup_size.min(it.subgroup_size);
        it.max_subgroup_size = it.max_subgroup_size.max(it.subgroup_size);
    }
}

fn numbers(tree: &Tree, form: Form) -> Option<Vec<f64>> {
    match form {
        Form::Flags(name) => Some(vec![flags(tree, &Vec::from_iter(limits::bit_names(name))).0.into()]),
        Form::Real => tree.numbers().map(|all| all.iter().map(|number| f64::from(*number as f32)).collect()),
        _ => tree.numbers().map(|all| all.iter().map(|number| number.trunc()).collect()),
    }
}

/// The weakest value that meets both demands.
fn stronger(limit: &Limit, mut first: Vec<f64>, second: &[f64]) -> Vec<f64> {
    for (index, (own, other)) in first.iter_mut().zip(second).enumerate() {
        *own = match limit.direction {
            // Those that can be set and have no direction are alignments and granularities.
            Direction::Least | Direction::Exact => own.min(*other),
            Direction::Range if index == 0 => own.min(*other),
            Direction::Most | Direction::Range => own.max(*other),
            Direction::Subset => (*own as u32 | *other as u32).into(),
        };
    }
    first
}
