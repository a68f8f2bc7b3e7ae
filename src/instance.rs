//! Instances and their physical devices.

use crate::device::Device;
use crate::machine::{Machine, SimulatedGpu};
use crate::object::{Allocator, Dispatchable, Object, ObjectBase, ObjectTable, downcast};
use crate::registry::{Capabilities, ExtensionInfo};
use crate::report::Reporter;
use crate::settings::Settings;
use ash::vk;
use std::sync::Arc;

pub struct Instance {
    pub base: ObjectBase,
    pub machine: Arc<Machine>,
    pub settings: Settings,
    pub reporter: Arc<Reporter>,
    pub objects: ObjectTable,
    pub allocator: Option<Allocator>,
    pub api_version: u32,
    pub enabled: Capabilities,
    /// A loader passes on the messages that the application injects, and hides the instance's handle.
    pub under_loader: bool,
}

pub struct PhysicalDevice {
    pub base: ObjectBase,
    pub instance: Arc<Instance>,
    pub gpu: Arc<SimulatedGpu>,
}

object!(Instance, vk::Instance);
object!(PhysicalDevice, vk::PhysicalDevice);

impl Instance {
    pub fn physical_devices(&self) -> impl Iterator<Item = Arc<PhysicalDevice>> {
        self.objects.all().into_iter().filter_map(downcast)
    }
}

impl PhysicalDevice {
    pub fn offers(&self, info: &ExtensionInfo) -> bool {
        !info.for_instance && self.gpu.profile.capabilities.has(info.extension)
    }
}

impl Object for Instance {}

impl Object for PhysicalDevice {
    fn is_owned(&self) -> bool {
        true
    }
}

impl Dispatchable for Instance {
    fn family(this: &Arc<Self>) -> (&Arc<Instance>, Option<&Arc<Device>>) {
        (this, None)
    }
}

impl Dispatchable for PhysicalDevice {
    fn family(this: &Arc<Self>) -> (&Arc<Instance>, Option<&Arc<Device>>) {
        (&this.instance, None)
    }
}
