//! Creating instances and devices.

use crate::support::{Features, Heard, Options, Rig};
use ash::vk::{self, TRUE};
use std::ffi::CStr;

const ONE_QUEUE: [f32; 1] = [1.0];

fn create(rig: &Rig, info: vk::DeviceCreateInfo) -> ash::prelude::VkResult<()> {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&ONE_QUEUE)];
    let info = if info.queue_create_info_count == 0 { info.queue_create_infos(&queues) } else { info };
    unsafe { rig.instance.create_device(rig.physical_device, &info, None).map(|device| device.destroy_device(None)) }
}

fn info<'a>() -> vk::DeviceCreateInfo<'a> {
    vk::DeviceCreateInfo::default()
}

/// A loader would answer for the driver in some of these.
fn without_loader(gpu: &mofette::Gpu) -> Rig {
    Rig::with(Options { entry: gpu.entry(), ..Options::default() })
}

#[test]
fn instances() {
    let gpu = mofette::Gpu::new();
    let heard = Heard::default();
    let ids_for = |info: vk::InstanceCreateInfo| {
        let mut messenger = vk::DebugUtilsMessengerCreateInfoEXT { p_next: info.p_next, ..heard.messenger_info() };
        let info = vk::InstanceCreateInfo { p_next: (&raw mut messenger).cast(), ..info };
        unsafe { gpu.entry().create_instance(&info, None).map(|instance| instance.destroy_instance(None)) }.unwrap();
        heard
            .take_messages()
            .into_iter()
            .map(|message| message.id)
            .filter(|id| !id.starts_with("MOFETTE"))
            .collect::<Vec<_>>()
    };
    unsafe extern "system" fn ignore(
        _: vk::DebugReportFlagsEXT,
        _: vk::DebugReportObjectTypeEXT,
        _: u64,
        _: usize,
        _: i32,
        _: *const std::ffi::c_char,
        _: *const std::ffi::c_char,
        _: *mut std::ffi::c_void,
    ) -> u32 {
        vk::FALSE
    }
    let utils = [ash::ext::debug_utils::NAME.as_ptr()];
    let good = vk::InstanceCreateInfo::default().enabled_extension_names(&utils);
    let mut report = vk::DebugReportCallbackCreateInfoEXT::default().pfn_callback(Some(ignore));
    assert_eq!(ids_for(Default::default()), ["VkInstanceCreateInfo-pNext-04926"]);
    assert_eq!(ids_for(good.push_next(&mut report)), ["VkInstanceCreateInfo-pNext-04925"]);
    assert_eq!(
        ids_for(good.application_info(&vk::ApplicationInfo::default().api_version(1))),
        ["VkApplicationInfo-apiVersion-04010"]
    );
    let needy = [utils[0], ash::khr::external_memory_capabilities::NAME.as_ptr()];
    assert_eq!(ids_for(good.enabled_extension_names(&needy)), ["vkCreateInstance-ppEnabledExtensionNames-01388"]);
}

#[test]
fn queues() {
    let rig = Rig::new();
    let one = vk::DeviceQueueCreateInfo::default().queue_priorities(&ONE_QUEUE);
    let with =
        |id, queues: &[vk::DeviceQueueCreateInfo]| rig.expect(id, || create(&rig, info().queue_create_infos(queues)));
    with("VkDeviceQueueCreateInfo-queueFamilyIndex-00381", &[one.queue_family_index(3)]);
    with("VkDeviceQueueCreateInfo-queueCount-00382", &[one.queue_priorities(&[1.0; 3])]);
    with("VkDeviceQueueCreateInfo-pQueuePriorities-00383", &[one.queue_priorities(&[f32::NAN])]);
    with("VkDeviceQueueCreateInfo-flags-02861", &[one.flags(vk::DeviceQueueCreateFlags::PROTECTED)]);
    with("VkDeviceCreateInfo-queueFamilyIndex-02802", &[one, one]);
    unsafe {
        rig.expect("vkGetDeviceQueue-queueFamilyIndex-00384", || {
            assert_eq!(rig.get_device_queue(9, 0), vk::Queue::null())
        });
        rig.expect("vkGetDeviceQueue-queueIndex-00385", || rig.get_device_queue(0, 9));
        rig.expect("VkDeviceQueueInfo2-flags-06225", || {
            rig.get_device_queue2(&vk::DeviceQueueInfo2::default().flags(vk::DeviceQueueCreateFlags::PROTECTED))
        });
    }
}

#[test]
fn features_and_extensions() {
    let gpu = mofette::Gpu::new();
    let rig = without_loader(&gpu);
    let with = |id, info| rig.expect(id, || create(&rig, info).unwrap());
    let (mut v11, mut v12, mut v13) = <(
        vk::PhysicalDeviceVulkan11Features,
        vk::PhysicalDeviceVulkan12Features,
        vk::PhysicalDeviceVulkan13Features,
    )>::default();
    let (mut multiview, mut timeline, mut private) = <(
        vk::PhysicalDeviceMultiviewFeatures,
        vk::PhysicalDeviceTimelineSemaphoreFeatures,
        vk::PhysicalDevicePrivateDataFeatures,
    )>::default();
    let (core, mut both) = <(vk::PhysicalDeviceFeatures, vk::PhysicalDeviceFeatures2)>::default();
    with("VkDeviceCreateInfo-pNext-00373", info().enabled_features(&core).push_next(&mut both));
    with("VkDeviceCreateInfo-pNext-02829", info().push_next(&mut v11).push_next(&mut multiview));
    with("VkDeviceCreateInfo-pNext-02830", info().push_next(&mut v12).push_next(&mut timeline));
    with("VkDeviceCreateInfo-pNext-06532", info().push_next(&mut v13).push_next(&mut private));
    let sparse = core.sparse_binding(true);
    rig.expect("MOFETTE-feature-not-present", || {
        assert_eq!(create(&rig, info().enabled_features(&sparse)), Err(vk::Result::ERROR_FEATURE_NOT_PRESENT))
    });
    let names = [c"VK_KHR_ray_query".as_ptr()];
    rig.expect("MOFETTE-extension-not-present", || {
        assert_eq!(create(&rig, info().enabled_extension_names(&names)), Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT))
    });
}

#[test]
fn an_extension_with_its_feature_switched_off() {
    let rig = Rig::new();
    let with = |id, extensions: &[&CStr], edit: fn(&mut Features)| {
        let names = extensions.iter().map(|name| name.as_ptr()).collect::<Vec<_>>();
        let mut features = Features::default();
        edit(&mut features);
        rig.expect(id, || {
            create(
                &rig,
                info().enabled_extension_names(&names).push_next(&mut features.v11).push_next(&mut features.v12),
            )
            .unwrap()
        });
    };
    with("VkDeviceCreateInfo-ppEnabledExtensionNames-04476", &[c"VK_KHR_shader_draw_parameters"], |_| {});
    with("VkDeviceCreateInfo-ppEnabledExtensionNames-02831", &[c"VK_KHR_draw_indirect_count"], |_| {});
    with("VkDeviceCreateInfo-ppEnabledExtensionNames-02832", &[c"VK_KHR_sampler_mirror_clamp_to_edge"], |_| {});
    with("VkDeviceCreateInfo-ppEnabledExtensionNames-02833", &[c"VK_EXT_descriptor_indexing"], |_| {});
    with("VkDeviceCreateInfo-ppEnabledExtensionNames-02834", &[c"VK_EXT_sampler_filter_minmax"], |_| {});
    with("VkDeviceCreateInfo-ppEnabledExtensionNames-02835", &[c"VK_EXT_shader_viewport_index_layer"], |features| {
        features.v12.shader_output_layer = TRUE
    });
    let mut robust = vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
    rig.expect("VkPhysicalDeviceRobustness2FeaturesKHR-robustBufferAccess2-04000", || {
        create(&rig, info().enabled_extension_names(&[ash::ext::robustness2::NAME.as_ptr()]).push_next(&mut robust))
    });
    with("VkPhysicalDeviceVariablePointersFeatures-variablePointers-01431", &[], |features| {
        features.v11.variable_pointers = TRUE
    });
}

#[test]
fn device_groups() {
    let gpu = mofette::Gpu::new();
    let rig = without_loader(&gpu);
    let with = |id, members: &[vk::PhysicalDevice]| {
        rig.expect(id, || {
            create(&rig, info().push_next(&mut vk::DeviceGroupDeviceCreateInfo::default().physical_devices(members)))
        })
    };
    with("VkDeviceGroupDeviceCreateInfo-pPhysicalDevices-00375", &[rig.physical_device; 2]);
    let peers = |id, heap, local, remote| {
        rig.expect(id, || unsafe { rig.get_device_group_peer_memory_features(heap, local, remote) })
    };
    peers("vkGetDeviceGroupPeerMemoryFeatures-localDeviceIndex-00692", 0, 1, 0);
    peers("vkGetDeviceGroupPeerMemoryFeatures-remoteDeviceIndex-00693", 0, 0, 1);
    let both = [
        "vkGetDeviceGroupPeerMemoryFeatures-heapIndex-00691",
        "vkGetDeviceGroupPeerMemoryFeatures-localDeviceIndex-00694",
    ];
    rig.expect_all(&both, || unsafe { rig.get_device_group_peer_memory_features(9, 0, 0) });
    rig.expect("vkCmdSetDeviceMask-deviceMask-00108", || unsafe { rig.cmd_set_device_mask(rig.begin(), 2) });
}

#[test]
fn commands_that_are_not_enabled() {
    let rig = Rig::bare();
    rig.expect("vkQueueSubmit2-synchronization2-03866", || unsafe {
        rig.queue_submit2(rig.queue, &[], vk::Fence::null())
    });
    rig.expect("VkSemaphoreTypeCreateInfo-timelineSemaphore-03252", || rig.timeline(0));
    let rig = Rig::with(Options {
        api_version: vk::API_VERSION_1_0,
        features: |all| *all = Features::default(),
        extensions: |_| false,
        ..Options::default()
    });
    let message =
        rig.expect("MOFETTE-command-not-enabled", || unsafe { rig.trim_command_pool(rig.pool, Default::default()) });
    assert!(message.text.contains("Vulkan 1.1, or VK_KHR_maintenance1"), "{}", message.text);
}
