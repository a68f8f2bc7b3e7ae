//! One flat structure of all properties and limits, and its copy into each Vulkan structure.

use super::joined;
use crate::names;
use crate::registry::{Member, Registry, Structure};
use std::collections::BTreeMap;

const NESTED: [&str; 2] = ["VkPhysicalDeviceLimits", "VkPhysicalDeviceSparseProperties"];

pub fn source(registry: &Registry) -> String {
    let core = &registry.structures["VkPhysicalDeviceProperties"];
    let chained: Vec<_> = registry.extensions_of("VkPhysicalDeviceProperties2").collect();
    let all = chained.iter().copied().chain([core]).flat_map(|structure| leaves(registry, structure, ""));
    let fields: BTreeMap<_, _> = all.map(|(_, flat_name, member)| (flat_name, field_type(member))).collect();
    let copies = |structure: &Structure| {
        let copy = |(path, flat_name, _)| format!("target.{path} = self.{flat_name};");
        joined(leaves(registry, structure, "").into_iter().map(copy), "")
    };
    let arm = |structure: &Structure| {
        let name = &structure.name;
        let structure_type = registry.structure_type(name).unwrap_or_default();
        let ty = names::rust_type(name);
        format!("{structure_type} => {{ let target = &mut *target.cast::<{ty}>(); {} }}", copies(structure))
    };
    format!(
        "//! All properties and limits of a physical device.

        use crate::vk;
        use std::ffi::c_char;

        /// Each value once, whichever structures report it.
        #[derive(Clone)]
        pub struct Properties {{ {} }}

        impl Properties {{
            pub const ZERO: Self = unsafe {{ std::mem::zeroed() }};

            pub fn write_core(&self, target: &mut vk::PhysicalDeviceProperties) {{ {} }}

            /// # Safety
            /// `target` must be a whole structure of the type that it names.
            pub unsafe fn write_chained(&self, target: *mut vk::BaseOutStructure) {{
                match (*target).s_type.as_raw() {{ {} _ => {{}} }}
            }}
        }}",
        joined(fields.iter().map(|(name, ty)| format!("pub {name}: {ty}")), ","),
        copies(core),
        joined(chained.iter().copied().map(arm), "\n"),
    )
}

/// The values of a structure: the path to each, its name in the flat structure, and its declaration.
pub fn leaves<'a>(registry: &'a Registry, structure: &'a Structure, prefix: &str) -> Vec<(String, String, &'a Member)> {
    let mut found = Vec::new();
    for member in structure.members.iter().filter(|member| !["sType", "pNext"].contains(&&*member.name)) {
        let field = names::field(&member.name);
        if NESTED.contains(&&*member.ty) {
            found.extend(leaves(registry, &registry.structures[&member.ty], &format!("{field}.")));
            continue;
        }
        // Vulkan 1.1's combined structure spells these with a prefix.
        let renamed = structure.name == "VkPhysicalDeviceSubgroupProperties" && field != "subgroup_size";
        found.push((format!("{prefix}{field}"), if renamed { format!("subgroup_{field}") } else { field }, member));
    }
    found
}

fn field_type(member: &Member) -> String {
    let ty = names::rust_type(&member.ty);
    member.fixed_len.as_ref().map_or(ty.clone(), |len| format!("[{ty}; {}]", len.replace("VK_", "vk::")))
}
