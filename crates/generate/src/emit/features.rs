//! Features, and where each structure keeps them.

use super::joined;
use crate::names;
use crate::registry::{Member, Registry, Structure};
use std::collections::BTreeSet;

pub fn source(registry: &Registry) -> String {
    let core = &registry.structures["VkPhysicalDeviceFeatures"];
    let chained: Vec<_> = registry.extensions_of("VkPhysicalDeviceFeatures2").collect();
    let features: BTreeSet<_> = chained.iter().copied().chain([core]).flat_map(flags).map(|it| &it.name).collect();
    let arm = |structure: &&Structure| {
        format!("{} => {},", registry.structure_type(&structure.name).unwrap_or_default(), offsets(structure))
    };
    let row = |name: &&String| format!("(Feature::{}, {name:?})", names::feature(name));
    format!(
        "//! Features, and where each structure keeps them.

        use crate::vk;
        use std::mem::offset_of;

        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Feature {{ {} }}

        /// In the order of [`Feature`].
        pub static FEATURES: [(Feature, &str); {}] = [{}];

        /// The byte offsets in `VkPhysicalDeviceFeatures`.
        pub static CORE_FEATURE_OFFSETS: &[(Feature, usize)] = {};

        /// The byte offsets in a chained structure; none if it holds no features.
        pub fn feature_offsets(structure_type: vk::StructureType) -> &'static [(Feature, usize)] {{
            match structure_type.as_raw() {{ {} _ => &[] }}
        }}",
        joined(features.iter().map(|name| names::feature(name)), ","),
        features.len(),
        joined(features.iter().map(row), ","),
        offsets(core),
        joined(chained.iter().map(arm), "\n"),
    )
}

pub fn flags(structure: &Structure) -> impl Iterator<Item = &Member> {
    structure.members.iter().filter(|member| member.ty == "VkBool32")
}

fn offsets(structure: &Structure) -> String {
    let ty = names::rust_type(&structure.name);
    let row = |member: &Member| {
        format!("(Feature::{}, offset_of!({ty}, {}))", names::feature(&member.name), names::field(&member.name))
    };
    format!("const {{ &[{}] }}", joined(flags(structure).map(row), ","))
}
