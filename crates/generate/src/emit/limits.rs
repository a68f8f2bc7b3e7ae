//! Limits by name, and where each feature comes from: what a profile needs in order to lower and hide them.

use super::{features::flags, properties::leaves};
use crate::names;
use crate::registry::{Member, Need, Registry};
use anyhow::{Result, bail};
use std::collections::{BTreeMap, BTreeSet};

const NUMBERS: [&str; 6] = ["uint32_t", "int32_t", "uint64_t", "VkDeviceSize", "size_t", "float"];
const FLAGS: [&str; 4] = ["VkSampleCountFlags", "VkShaderStageFlags", "VkSubgroupFeatureFlags", "VkResolveModeFlags"];
const IDENTITY: [&str; 5] = ["apiVersion", "driverVersion", "vendorID", "deviceID", "deviceNodeMask"];

pub fn source(registry: &Registry) -> Result<String> {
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
        Ok(format!("Limit::new({:?}, {}, &mut self.{field})", member.name, direction(member)?))
    };
    let mut of_versions = Vec::new();
    let mut of_extensions = Vec::new();
    for (provider, types) in &registry.provided_types {
        let features = features(registry, types);
        match provider {
            Need::Version(minor) => of_versions.push(format!("(vk::API_VERSION_1_{minor}, &[{features}])")),
            Need::Extension(_) if features.is_empty() => {}
            Need::Extension(name) => {
                of_extensions.push(format!("(Extension::{}, &[{features}])", names::extension(name)))
            }
        }
    }
    Ok(format!(
        "//! Limits by name, and where each feature comes from.

        use crate::{{Direction::*, Extension, Feature, Limit, Properties}};
        use ash::vk;

        impl Properties {{
            pub fn limits(&mut self) -> Vec<Limit<'_>> {{ vec![{}] }}
        }}

        /// The features in the structures of each version of Vulkan.
        pub static VERSION_FEATURES: &[(u32, &[Feature])] = &[{}];

        /// The features in the structures of each extension, in the order of their members.
        pub static EXTENSION_FEATURES: &[(Extension, &[Feature])] = &[{}];",
        limits.iter().map(limit).collect::<Result<Vec<_>>>()?.join(","),
        of_versions.join(","),
        of_extensions.join(","),
    ))
}

fn direction(member: &Member) -> Result<&'static str> {
    Ok(match &*member.limit_type {
        _ if FLAGS.contains(&&*member.ty) => "Subset",
        // The driver maps whole pages whatever a profile says.
        _ if member.name == "minMemoryMapAlignment" => "Exact",
        "max" | "max,pot" => "Most",
        "min" => "Least",
        "range" => "Range",
        "bits" | "exact" | "min,mul" | "min,pot" | "noauto" => "Exact",
        other => bail!("the limit type {other:?} of {} is not understood", member.name),
    })
}

fn features(registry: &Registry, types: &BTreeSet<String>) -> String {
    let chained = registry.extensions_of("VkPhysicalDeviceFeatures2");
    let structures = chained.chain([&registry.structures["VkPhysicalDeviceFeatures"]]);
    let mut found = Vec::new();
    for member in structures.filter(|structure| types.contains(&structure.name)).flat_map(flags) {
        let feature = format!("Feature::{}", names::feature(&member.name));
        if !found.contains(&feature) {
            found.push(feature);
        }
    }
    found.join(",")
}
