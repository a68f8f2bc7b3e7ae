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
            "item({:?}, {}, &[{}], {})",
            item.name,
            condition(&item.condition),
            joined(features, ","),
            item.subgroup_operation.as_ref().and_then(|name| registry.constants.get(name)).unwrap_or(&0)
        )
    };
    format!(
        "//! What allows each SPIR-V capability and extension.

        use super::{{Condition, Extension, Feature, Need, SpirvItem}};
        use ash::vk;

        pub static SPIRV_ITEMS: &[SpirvItem] = &[{}];

        const fn item(name: &'static str, condition: Condition, features: &'static [Feature], bit: u32) -> SpirvItem {{
            SpirvItem {{ name, condition, features, subgroup_operation: vk::SubgroupFeatureFlags::from_raw(bit) }}
        }}",
        joined(registry.spirv_items.iter().map(row), ",")
    )
}
