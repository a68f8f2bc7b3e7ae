//! What allows each SPIR-V capability and extension.

use super::{condition, joined};
use crate::names;
use crate::registry::{Registry, SpirvItem};

pub fn source(registry: &Registry) -> String {
    let is_known = |feature: &&String| {
        let mut structures = registry.structures.values().filter(|structure| structure.name.contains("Features"));
        structures.any(|structure| structure.members.iter().any(|member| member.name == **feature))
    };
    let row = |item: &SpirvItem| {
        let features = item.features.iter().filter(is_known).map(|name| format!("Feature::{}", names::feature(name)));
        format!(
            "item({:?}, {}, &[{}], {}, {})",
            item.name,
            condition(&item.condition),
            joined(features, ","),
            item.subgroup_operations,
            item.known_to_first_release,
        )
    };
    format!(
        "//! What allows each SPIR-V capability and extension.

        use crate::{{Condition, Extension, Feature, Need, SpirvItem}};
        use ash::vk;

        pub static SPIRV_ITEMS: &[SpirvItem] = &[{}];

        const fn item(
            name: &'static str, condition: Condition, features: &'static [Feature], operation: u32, known: bool,
        ) -> SpirvItem {{
            let subgroup_operation = vk::SubgroupFeatureFlags::from_raw(operation);
            SpirvItem {{ name, condition, features, subgroup_operation, known_to_first_release: known }}
        }}",
        joined(registry.spirv_items.iter().map(row), ",")
    )
}
