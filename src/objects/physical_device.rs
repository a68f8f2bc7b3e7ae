//! `VkPhysicalDevice`.

use crate::handle::{Entry, Object, ObjectBase};
use crate::memory::SimulatedGpu;
use ash::vk;
use mofette_registry::ExtensionInfo;
use std::sync::Arc;

pub struct PhysicalDevice {
    pub base: ObjectBase,
    /// Its instance.
    pub parent: Entry,
    pub gpu: Arc<SimulatedGpu>,
}

object!(PhysicalDevice, vk::PhysicalDevice);

impl PhysicalDevice {
    pub fn offers(&self, info: &ExtensionInfo) -> bool {
        !info.for_instance && self.gpu.profile.capabilities.has(info.extension)
    }
}

impl Object for PhysicalDevice {
    fn is_owned(&self) -> bool {
        true
    }
}
