//! The variables that make well-known clients choose Vulkan, and accept the simulated GPU.

use ash::vk::PhysicalDeviceType;
use mofette_profile::Profile;

/// wgpu hides such a GPU.
pub fn is_uncertified(gpu: &Profile) -> bool {
    gpu.properties.conformance_version.major == 0
}

pub fn is_cpu(gpu: &Profile) -> bool {
    gpu.properties.device_type == PhysicalDeviceType::CPU
}

/// Every variable that may be needed, with its value if these GPUs need it.
pub fn settings(gpus: &[Profile]) -> Vec<(&'static str, Option<String>)> {
    let is_ordinary = |gpu: &Profile| {
        let types = [PhysicalDeviceType::DISCRETE_GPU, PhysicalDeviceType::INTEGRATED_GPU];
        types.contains(&gpu.properties.device_type) && !is_uncertified(gpu)
    };
    let needs_persuasion = !gpus.iter().all(is_ordinary);
    let needs_listing = needs_persuasion || gpus.len() > 1;
    let every_gpu = (0..gpus.len()).map(|index| index.to_string()).collect::<Vec<_>>().join(",");
    let set = |name, value: &str, is_needed: bool| (name, is_needed.then(|| value.to_owned()));
    vec![
        set("GALLIUM_DRIVER", "zink", true),
        set("MESA_LOADER_DRIVER_OVERRIDE", "zink", true),
        // With this Zink takes only a CPU device, and without it only other kinds.
        set("LIBGL_ALWAYS_SOFTWARE", "1", is_cpu(&gpus[0])),
        set("GGML_VK_VISIBLE_DEVICES", &every_gpu, needs_listing),
        // Mesa's layer would put the GPUs in another order.
        set("NODEVICE_SELECT", "1", needs_listing),
        set("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1", needs_persuasion),
        set("WGPU_BACKEND", "vulkan", needs_persuasion),
        set("WGPU_BACKEND_TYPE", "Vulkan", needs_persuasion),
    ]
}
