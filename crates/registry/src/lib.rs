//! Facts from the Vulkan registry, for the versions and extensions that the driver implements.
//!
//! `cargo run -p mofette-generate` writes `generated` and each `table.rs`, and the other files give their types.
//! Rust names follow `ash`. Names in strings follow the current specification, since message ids are made of them.

mod generated {
    pub mod commands;
    pub mod extensions;
    pub mod features;
    pub mod limits;
    pub mod objects;
    #[allow(unsafe_op_in_unsafe_fn, clippy::undocumented_unsafe_blocks, reason = "generated")]
    pub mod properties;
    pub mod spirv;
    pub mod vk;
}
mod limit;
pub mod sync;
pub mod values;

pub use generated::extensions::{EXTENSIONS, Extension};
pub use generated::features::{CORE_FEATURE_OFFSETS, FEATURES, Feature, feature_offsets};
pub use generated::limits::{EXTENSION_FEATURES, VERSION_FEATURES};
pub use generated::objects::OBJECT_KINDS;
pub use generated::properties::Properties;
pub use generated::spirv::SPIRV_ITEMS;
pub use generated::{commands, vk};
pub use limit::{Direction, Form, Limit};
pub use values::{AddedValue, EnumType, FlagType};

use std::ffi::CStr;
use std::fmt;

pub struct CommandInfo {
    pub name: &'static str,
    /// The name of the first parameter.
    pub subject: &'static str,
    pub level: Level,
    pub needs: Condition,
    /// Every structure that the command can be given.
    pub structures: &'static [&'static str],
    /// A queue family needs one of these to run the command.
    pub queues: vk::QueueFlags,
    pub placement: Placement,
    pub primary_only: bool,
    pub only_sets_state: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

/// Where a command may stand in relation to a render pass instance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    Inside,
    Outside,
    Both,
}

pub struct ExtensionInfo {
    pub extension: Extension,
    pub name: &'static CStr,
    pub revision: u32,
    pub for_instance: bool,
    pub needs: Condition,
}

pub struct ObjectKind {
    pub name: &'static str,
    pub object_type: vk::ObjectType,
    pub report_type: vk::DebugReportObjectTypeEXT,
    pub dispatchable: bool,
    /// It belongs to an instance, and not to a device.
    pub of_instance: bool,
}

/// A SPIR-V capability or extension. Any one of the things listed allows it.
pub struct SpirvItem {
    pub name: &'static str,
    pub condition: Condition,
    pub features: &'static [Feature],
    pub subgroup_operation: vk::SubgroupFeatureFlags,
    /// Release 0.1.0 reported the others as unknown to Vulkan, and their messages keep those ids.
    pub known_to_first_release: bool,
}

/// Alternatives, one of which must be met in full. Those that need something that the driver lacks are left out.
#[derive(Clone, Copy)]
pub struct Condition(pub &'static [&'static [Need]]);

#[derive(Clone, Copy)]
pub enum Need {
    Version(u32),
    Extension(Extension),
}

impl Condition {
    #[inline]
    pub fn holds(self, version: u32, has: impl Fn(Extension) -> bool) -> bool {
        let met = |need: &Need| match *need {
            Need::Version(least) => version >= least,
            Need::Extension(extension) => has(extension),
        };
        self.0.iter().any(|needs| needs.iter().all(met))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = |need: &Need| match *need {
            Need::Version(version) => format!("Vulkan 1.{}", vk::api_version_minor(version)),
            Need::Extension(extension) => extension.to_string(),
        };
        let alternative = |needs: &&[Need]| needs.iter().map(name).collect::<Vec<_>>().join(" with ");
        formatter.write_str(&self.0.iter().map(alternative).collect::<Vec<_>>().join(", or "))
    }
}

impl Extension {
    #[inline]
    pub fn info(self) -> &'static ExtensionInfo {
        &EXTENSIONS[self as usize]
    }
}

impl fmt::Display for Extension {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.info().name.to_string_lossy())
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(FEATURES[*self as usize].1)
    }
}

/// A feature or an extension.
pub trait Capability: Copy {
    fn index(self) -> usize;
}

impl Capability for Feature {
    #[inline]
    fn index(self) -> usize {
        self as usize
    }
}

impl Capability for Extension {
    #[inline]
    fn index(self) -> usize {
        FEATURES.len() + self as usize
    }
}

/// A set of features and extensions.
#[derive(Clone, PartialEq, Eq)]
pub struct Capabilities([bool; FEATURES.len() + EXTENSIONS.len()]);

impl Capabilities {
    pub const NONE: Self = Self([false; _]);

    pub fn has(&self, capability: impl Capability) -> bool {
        self.0[capability.index()]
    }

    pub fn set(&mut self, capability: impl Capability, present: bool) {
        self.0[capability.index()] = present;
    }
}
