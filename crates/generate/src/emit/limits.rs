//! Limits by name, and where each feature comes from: what a profile needs in order to lower and hide them.

use super::{features::flags, joined, properties::leaves};
use crate::names;
use crate::registry::{Member, Registry};
use std::collections::BTreeMap;

const NUMBERS: [&str; 6] = ["uint32_t", "int32_t", "uint64_t", "VkDeviceSize", "size_t", "float"];
const FLAGS: [&str; 4] = ["VkSampleCountFlags", "VkShaderStageFlags", "VkSubgroupFeatureFlags", "VkResolveModeFlags"];
const IDENTITY: [&str; 5] = ["apiVersion", "driverVersion", "vendorID", "deviceID", "deviceNodeMask"];

pub fn source(registry: &Registry) -> String {
    let core = &registry.structures["VkPhysicalDeviceProperties"];
    let structures = registry.extensions_of("VkPhysicalDeviceProperties2").chain([core]);
    let is_limit =
        |it: &Member| (NUMBERS.contains(&&*it.ty) || FLAGS.contains(&&*it.ty)) && !IDENTITY.contains(&&*it.name);
    // Of two spellings, the one that the flat field has is the one of Vulkan 1.1's combined structure.
    let limits: BTreeMap<_, _> = structures
        .flat_map(|structure| leaves(registry, structure, ""))
        .filter(|(_, field, member)| is_limit(member) && *field == names::field(&member.name))
        .map(|(_, field, member)| (field, member))
        .collect();
    let limit = |(field, member): (&String, &&Member)| {
        format!("Limit::new({:?}, {}, &mut self.{field})", member.name, direction(member))
    };
    let versions = registry.provided_types.keys().filter_map(|name| Some((name, name.strip_prefix("VK_VERSION_")?)));
    let of_version =
        |(name, number): (&String, &str)| format!("(vk::API_VERSION_{number}, &[{}])", features(registry, name));
    let of_extensions =
        registry.extensions.iter().map(|extension| (&extension.name, features(registry, &extension.name)));
    let of_extension =
        |(name, features): (&String, String)| format!("(Extension::{}, &[{features}])", names::extension(name));
    format!(
        "//! Limits by name, and where each feature comes from.

        use super::{{Direction::*, Extension, Feature, Limit, Properties}};
        use ash::vk;

        impl Properties {{
            pub fn limits(&mut self) -> Vec<Limit<'_>> {{ vec![{}] }}
        }}

        /// The features in the structures of each version of Vulkan.
        pub static VERSION_FEATURES: &[(u32, &[Feature])] = &[{}];

        /// The features in the structures of each extension, in the order of their members.
        pub static EXTENSION_FEATURES: &[(Extension, &[Feature])] = &[{}];",
        joined(limits.iter().map(limit), ","),
        joined(versions.map(of_version), ","),
        joined(of_extensions.filter(|(_, features)| !features.is_empty()).map(of_extension), ","),
    )
}

fn direction(member: &Member) -> &'static str {
    match member.limit_type.split(',').next() {
        _ if FLAGS.contains(&&*member.ty) => "Subset",
        Some("max") => "Most",
        Some("min") if member.limit_type == "min" => "Least",
        Some("range") => "Range",
        _ => "Exact",
    }
}

fn features(registry: &Registry, provider: &str) -> String {
    let chained = registry.extensions_of("VkPhysicalDeviceFeatures2");
    let structures = chained.chain([&registry.structures["VkPhysicalDeviceFeatures"]]);
    let provided = |name: &String| registry.provided_types.get(provider).is_some_and(|types| types.contains(name));
    let mut found = Vec::new();
    for member in structures.filter(|structure| provided(&structure.name)).flat_map(flags) {
        let feature = format!("Feature::{}", names::feature(&member.name));
        if !found.contains(&feature) {
            found.push(feature);
        }
    }
    found.join(",")
}
