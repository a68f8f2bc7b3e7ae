//! Rules for instances, devices, and what they have enabled.

use crate::call::Call;
use crate::handle::Typed;
use crate::input::In;
use crate::objects::physical_device::PhysicalDevice;
use crate::report::Result;
use ash::vk;
use mofette_registry::{Capabilities, EXTENSIONS, Extension, Feature, feature_offsets};

#[inline]
pub fn command_is_enabled(call: &Call) {
    let needs = call.context.command.needs;
    let Some(device) = call.optional_terms() else { return };
    rules! { call, [], [];
        report "MOFETTE-command-not-enabled"
            if !needs.holds(device.api_version, |extension| device.enabled.has(extension))
            => "the command needs {needs}; the application asked for Vulkan 1.{} and not for such an extension",
                vk::api_version_minor(device.api_version);
    }
}

pub fn instance(call: &Call, info: &In<vk::InstanceCreateInfo>, enabled: &Capabilities) {
    let version = info.application_info().map_or(0, |application| application.api_version);
    let chains_report = info.next::<vk::DebugReportCallbackCreateInfoEXT>().is_some();
    let chains_messenger = info.next::<vk::DebugUtilsMessengerCreateInfoEXT>().is_some();
    rules! { call, ["VkInstanceCreateInfo"], [];
        report "pNext-04925" if chains_report && !enabled.has(Extension::ExtDebugReport)
            => "a debug report callback is chained, but VK_EXT_debug_report is not enabled";
        report "pNext-04926" if chains_messenger && !enabled.has(Extension::ExtDebugUtils)
            => "a debug utils messenger is chained, but VK_EXT_debug_utils is not enabled";
        report "VkApplicationInfo-apiVersion-04010" if version != 0 && version < vk::API_VERSION_1_0
            => "apiVersion is {version}, which is below Vulkan 1.0; use VK_MAKE_API_VERSION";
    }
}

pub fn extension_needs(call: &Call, enabled: &Capabilities, version: u32, of_instance: bool) {
    for info in EXTENSIONS.iter().filter(|info| info.for_instance == of_instance && enabled.has(info.extension)) {
        rules! { call, [], [];
            report "vkCreateInstance-ppEnabledExtensionNames-01388 | vkCreateDevice-ppEnabledExtensionNames-01387"
                if !info.needs.holds(version, |extension| enabled.has(extension))
                => "{} also needs {}", info.extension, info.needs;
        }
    }
}

pub fn queues(call: &Call, physical_device: &PhysicalDevice, infos: &[In<vk::DeviceQueueCreateInfo>]) -> Result<()> {
    let families = &physical_device.gpu.profile.queue_families;
    for (index, info) in infos.iter().enumerate() {
        let family = info.queue_family_index as usize;
        let count = info.queue_count;
        rules! { call.element("pQueueCreateInfos", index), ["VkDeviceQueueCreateInfo"], [];
            refuse "queueFamilyIndex-00381" if family >= families.len()
                => "queueFamilyIndex is {family}, but there are {} families", families.len();
            refuse "queueCount-00382" if count > families[family].queue_count
                => "queueCount is {count}, but family {family} has {} queues", families[family].queue_count;
            refuse "VkDeviceCreateInfo-queueFamilyIndex-02802"
                if infos[..index].iter().any(|it| it.queue_family_index as usize == family)
                => "family {family} is listed twice";
            refuse "flags-02861" if info.flags.contains(vk::DeviceQueueCreateFlags::PROTECTED)
                => "a protected queue needs the feature protectedMemory";
            report "pQueuePriorities-00383"
                if info.queue_priorities().iter().any(|priority| !(0.0..=1.0).contains(priority))
                => "the priorities {:?} are not all from 0 to 1", info.queue_priorities();
        }
    }
    Ok(())
}

pub fn features(call: &Call, info: &In<vk::DeviceCreateInfo>, enabled: &Capabilities) {
    use vk::StructureType as Type;
    let is_chained = |wanted| info.chain().any(|(chained, _)| chained == wanted);
    let shares_a_feature = |first, second| {
        feature_offsets(first)
            .iter()
            .any(|(feature, _)| feature_offsets(second).iter().any(|(other, _)| feature == other))
    };
    let is_repeated = |combined| {
        is_chained(combined) && info.chain().any(|(other, _)| other != combined && shares_a_feature(combined, other))
    };
    let has_extension = |name: &str| info.enabled_extension_names().any(|listed| listed.to_bytes() == name.as_bytes());
    let chains_1_1 = is_chained(Type::PHYSICAL_DEVICE_VULKAN_1_1_FEATURES);
    let chains_1_2 = is_chained(Type::PHYSICAL_DEVICE_VULKAN_1_2_FEATURES);
    let lacks = |extension, feature: Feature| has_extension(extension) && !enabled.has(feature);
    rules! { call, ["VkDeviceCreateInfo"], [];
        report "pNext-00373" if is_chained(Type::PHYSICAL_DEVICE_FEATURES_2) && info.enabled_features().is_some()
            => "features are given both by pEnabledFeatures and by VkPhysicalDeviceFeatures2";
        report "pNext-02829" if is_repeated(Type::PHYSICAL_DEVICE_VULKAN_1_1_FEATURES)
            => "VkPhysicalDeviceVulkan11Features is chained together with a structure that it replaces";
        report "pNext-02830" if is_repeated(Type::PHYSICAL_DEVICE_VULKAN_1_2_FEATURES)
            => "VkPhysicalDeviceVulkan12Features is chained together with a structure that it replaces";
        report "pNext-06532" if is_repeated(Type::PHYSICAL_DEVICE_VULKAN_1_3_FEATURES)
            => "VkPhysicalDeviceVulkan13Features is chained together with a structure that it replaces";
        report "ppEnabledExtensionNames-04476"
            if chains_1_1 && lacks("VK_KHR_shader_draw_parameters", Feature::ShaderDrawParameters)
            => "VK_KHR_shader_draw_parameters is enabled, but shaderDrawParameters is false";
        report "ppEnabledExtensionNames-02831"
            if chains_1_2 && lacks("VK_KHR_draw_indirect_count", Feature::DrawIndirectCount)
            => "VK_KHR_draw_indirect_count is enabled, but drawIndirectCount is false";
        report "ppEnabledExtensionNames-02832"
            if chains_1_2 && lacks("VK_KHR_sampler_mirror_clamp_to_edge", Feature::SamplerMirrorClampToEdge)
            => "VK_KHR_sampler_mirror_clamp_to_edge is enabled, but samplerMirrorClampToEdge is false";
        report "ppEnabledExtensionNames-02833"
            if chains_1_2 && lacks("VK_EXT_descriptor_indexing", Feature::DescriptorIndexing)
            => "VK_EXT_descriptor_indexing is enabled, but descriptorIndexing is false";
        report "ppEnabledExtensionNames-02834"
            if chains_1_2 && lacks("VK_EXT_sampler_filter_minmax", Feature::SamplerFilterMinmax)
            => "VK_EXT_sampler_filter_minmax is enabled, but samplerFilterMinmax is false";
        report "ppEnabledExtensionNames-02835"
            if chains_1_2
                && has_extension("VK_EXT_shader_viewport_index_layer")
                && !(enabled.has(Feature::ShaderOutputViewportIndex) && enabled.has(Feature::ShaderOutputLayer))
            => "VK_EXT_shader_viewport_index_layer is enabled, but shaderOutputViewportIndex or shaderOutputLayer is \
                false";
        report "VkPhysicalDeviceRobustness2FeaturesKHR-robustBufferAccess2-04000"
            if enabled.has(Feature::RobustBufferAccess2) && !enabled.has(Feature::RobustBufferAccess)
            => "robustBufferAccess2 also needs robustBufferAccess";
        report "VkPhysicalDeviceVariablePointersFeatures-variablePointers-01431"
            if enabled.has(Feature::VariablePointers) && !enabled.has(Feature::VariablePointersStorageBuffer)
            => "variablePointers also needs variablePointersStorageBuffer";
    }
}

pub fn device_group(call: &Call, physical_device: &PhysicalDevice, group: &[vk::PhysicalDevice]) -> Result<()> {
    rules! { call, ["VkDeviceGroupDeviceCreateInfo"], [];
        refuse "physicalDeviceCount-00377" if !group.is_empty() && !group.contains(&physical_device.handle())
            => "the group does not hold physicalDevice";
        refuse "pPhysicalDevices-00376" if group.iter().any(|member| *member != physical_device.handle())
            => "each physical device is a group of its own";
        report "pPhysicalDevices-00375" if group.len() > 1 => "the physical device is listed {} times", group.len();
    }
    Ok(())
}

pub fn get_queue(call: &Call, family: u32, index: u32, flags: vk::DeviceQueueCreateFlags) -> Result<()> {
    let count = call.terms().queue_count(family);
    rules! { call, [], [];
        refuse "vkGetDeviceQueue-queueFamilyIndex-00384 | VkDeviceQueueInfo2-queueFamilyIndex-01842" if count == 0
            => "the device was created with no queue of family {family}";
        refuse "vkGetDeviceQueue-queueIndex-00385 | VkDeviceQueueInfo2-queueIndex-01843" if index >= count
            => "queueIndex is {index}, but the device was created with {count} queue(s) of family {family}";
    }
    if !flags.is_empty() {
        rules! { call, ["VkDeviceQueueInfo2"], [];
            refuse "flags-06225" if true => "flags is {flags:?}, but the queues were created with none";
        }
    }
    Ok(())
}

/// A device has one physical device, so 1 is its only mask.
pub fn device_mask(call: &Call, mask: u32) {
    rules! { call, [], [];
        report "vkCmdSetDeviceMask-deviceMask-00108 | VkDeviceGroupCommandBufferBeginInfo-deviceMask-00106
                | VkMemoryAllocateFlagsInfo-deviceMask-00675 | VkCommandBufferSubmitInfo-deviceMask-03891
                | VkDeviceGroupSubmitInfo-pCommandBufferDeviceMasks-00086"
            if mask > 1 => "the device mask is {mask:#b}, but there is one physical device";
        report only "vkCmdSetDeviceMask-deviceMask-00109 | VkDeviceGroupCommandBufferBeginInfo-deviceMask-00107
                     | VkMemoryAllocateFlagsInfo-deviceMask-00676"
            if mask == 0 => "the device mask is 0";
    }
}

/// For the commands that exist only with a feature.
pub fn command_feature(call: &Call, feature: Feature) {
    rules! { call, [], [];
        report "vkCmdPipelineBarrier2-synchronization2-03848 | vkCmdResetEvent2-synchronization2-03829
                | vkCmdSetEvent2-synchronization2-03824 | vkCmdWaitEvents2-synchronization2-03836
                | vkCmdWriteTimestamp2-synchronization2-03858 | vkQueueSubmit2-synchronization2-03866
                | vkCreatePrivateDataSlot-privateData-04564 | vkGetBufferDeviceAddress-bufferDeviceAddress-03324
                | vkGetBufferOpaqueCaptureAddress-None-03326 | vkGetDeviceMemoryOpaqueCaptureAddress-None-03334
                | vkResetQueryPool-None-02665"
            if !call.has(feature) => "the command needs the feature {feature}, which is not enabled";
    }
}
