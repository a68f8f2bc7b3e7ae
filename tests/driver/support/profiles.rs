//! Rigs on a profile of their own.

use super::{Options, Rig};
use ash::vk;
use mofette::Gpu;

impl Rig {
    pub fn on(gpu: &Gpu) -> Self {
        Self::with(Options { entry: gpu.entry(), ..Options::default() })
    }

    /// With no loader, on a GPU that this text describes.
    pub fn with_profile(toml: &str) -> Self {
        Self::on(&Gpu::builder().profile_toml(toml).build().unwrap())
    }

    pub fn heap_budgets(&self) -> [u64; vk::MAX_MEMORY_HEAPS] {
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        unsafe { self.instance.get_physical_device_memory_properties2(self.physical_device, &mut properties) };
        budget.heap_budget
    }

    /// The first memory type with these flags, as most programs choose it.
    pub fn first_memory_type(&self, wanted: vk::MemoryPropertyFlags) -> u32 {
        let memory = unsafe { self.instance.get_physical_device_memory_properties(self.physical_device) };
        memory.memory_types_as_slice().iter().position(|it| it.property_flags.contains(wanted)).unwrap() as u32
    }
}
