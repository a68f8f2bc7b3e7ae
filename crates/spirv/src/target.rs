//! The device that a module is checked for.

use ash::vk;
use mofette_registry::{Capabilities, Capability, Extension, Properties, SpirvItem};

/// A device, as its application has created it.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub api_version: u32,
    pub enabled: &'a Capabilities,
    pub limits: &'a Properties,
}

impl Target<'_> {
    pub(crate) fn has(&self, capability: impl Capability) -> bool {
        self.enabled.has(capability)
    }

    pub(crate) fn minor_version(&self) -> u32 {
        vk::api_version_minor(self.api_version)
    }

    /// The minor number of the newest SPIR-V that the device takes.
    pub(crate) fn newest_spirv(&self) -> u8 {
        match self.minor_version() {
            0 => 0,
            1 if self.has(Extension::KhrSpirv14) => 4,
            1 => 3,
            2 => 5,
            _ => 6,
        }
    }

    pub(crate) fn allows(&self, item: &SpirvItem) -> bool {
        item.condition.holds(self.api_version, |extension| self.has(extension))
            || item.features.iter().any(|feature| self.has(*feature))
            || self.limits.subgroup_supported_operations.intersects(item.subgroup_operation)
    }
}
