//! What the registry says a version or an extension enables, and what it lets a valid program do.

use crate::support::{Heard, Options, Rig, assemble, compute_info, entry, image_info, isolated, shader};
use ash::ext::debug_utils;
use ash::vk;
use std::collections::BTreeSet;
use std::ffi::CStr;

const MISSING_DEPENDENCY: &str = "vkCreateDevice-ppEnabledExtensionNames-01387";

/// The device extensions that a program of this version cannot enable by themselves.
fn dependent_extensions(api_version: u32) -> BTreeSet<String> {
    let heard = Heard::default();
    let application = vk::ApplicationInfo::default().api_version(api_version);
    let names = [debug_utils::NAME.as_ptr()];
    let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
    unsafe {
        let instance = entry().create_instance(&info, None).unwrap();
        let debug = debug_utils::Instance::new(entry(), &instance);
        let messenger = debug.create_debug_utils_messenger(&heard.messenger_info(), None).unwrap();
        let physical_device = instance.enumerate_physical_devices().unwrap()[0];
        let is_dependent = |name: &&CStr| {
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let names = [name.as_ptr()];
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&names);
            instance.create_device(physical_device, &info, None).unwrap().destroy_device(None);
            heard.take_messages().iter().any(|message| message.id == MISSING_DEPENDENCY)
        };
        let offered = instance.enumerate_device_extension_properties(physical_device).unwrap();
        let names = offered.iter().map(|extension| extension.extension_name_as_c_str().unwrap());
        let dependent = names.filter(is_dependent).map(|name| name.to_string_lossy().into_owned()).collect();
        debug.destroy_debug_utils_messenger(messenger, None);
        instance.destroy_instance(None);
        dependent
    }
}

#[test]
fn a_dependency_is_met_by_the_version_that_it_was_promoted_to() {
    let on_what_was_never_promoted = [
        "VK_EXT_border_color_swizzle",
        "VK_EXT_graphics_pipeline_library",
        "VK_KHR_incremental_present",
        "VK_KHR_swapchain",
        "VK_KHR_swapchain_mutable_format",
    ];
    assert_eq!(Vec::from_iter(dependent_extensions(vk::API_VERSION_1_3)), on_what_was_never_promoted);
    let with_1_1 = dependent_extensions(vk::API_VERSION_1_1);
    assert!(with_1_1.contains("VK_KHR_spirv_1_4") && !with_1_1.contains("VK_KHR_external_semaphore"));
    assert!(dependent_extensions(vk::API_VERSION_1_0).contains("VK_KHR_external_semaphore"));
}

#[test]
fn every_queue_takes_labels() {
    let rig = Rig::new();
    let families = unsafe { rig.instance.get_physical_device_queue_family_properties(rig.physical_device) };
    assert!(families.iter().any(|family| family.queue_flags == vk::QueueFlags::TRANSFER));
    let label = vk::DebugUtilsLabelEXT::default().label_name(c"upload");
    for family in 0..families.len() as u32 {
        let commands = rig.begin_on_family(family);
        unsafe {
            rig.debug.cmd_begin_debug_utils_label(commands, &label);
            rig.debug.cmd_insert_debug_utils_label(commands, &label);
            rig.debug.cmd_end_debug_utils_label(commands);
            rig.end_command_buffer(commands).unwrap();
        }
    }
    rig.assert_no_errors();
}

#[test]
fn wide_pipeline_flags_may_be_empty() {
    let rig = Rig::new();
    let mut flags = vk::PipelineCreateFlags2CreateInfoKHR::default();
    let info = compute_info(rig.glsl("comp", &shader("", "")), rig.pipeline_layout(&[], 0));
    rig.compute_pipeline_with(info.push_next(&mut flags)).unwrap();
    rig.assert_no_errors();
}

#[test]
fn no_bit_may_stand_for_a_single_bit_where_the_type_has_a_name_for_that() {
    let rig = Rig::new();
    let pool_info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1);
    let pool = unsafe { rig.create_query_pool(&pool_info, None) }.unwrap();
    rig.run(|commands| unsafe {
        rig.cmd_reset_query_pool(commands, pool, 0, 1);
        rig.cmd_write_timestamp(commands, vk::PipelineStageFlags::NONE, pool, 0);
    });
    let mut moment = [0u64];
    unsafe { rig.get_query_pool_results(pool, 0, &mut moment, vk::QueryResultFlags::TYPE_64) }.unwrap();
    assert_ne!(moment, [0]);

    let image = image_info(vk::Format::R8_UNORM, [1, 1], vk::ImageUsageFlags::SAMPLED);
    let image = image.samples(vk::SampleCountFlags::empty());
    rig.expect("VkImageCreateInfo-samples-parameter", || unsafe { rig.create_image(&image, None) });
}

fn plain_rig(api_version: u32, extensions: fn(&str) -> bool) -> Rig {
    Rig::with(Options { api_version, extensions, features: |all| *all = Default::default(), ..Options::default() })
}

#[test]
fn a_bit_needs_its_extension_or_the_version_that_took_it_in() {
    let info = vk::EventCreateInfo::default().flags(vk::EventCreateFlags::DEVICE_ONLY);
    let create = |rig: &Rig| unsafe { rig.create_event(&info, None) }.unwrap();
    create(&plain_rig(vk::API_VERSION_1_3, |_| false));
    create(&plain_rig(vk::API_VERSION_1_2, |name| name == "VK_KHR_synchronization2"));
    let rig = plain_rig(vk::API_VERSION_1_2, |_| false);
    let text = rig.expect("VkEventCreateInfo-flags-parameter", || create(&rig)).text;
    assert!(text.contains("VK_EVENT_CREATE_DEVICE_ONLY_BIT needs Vulkan 1.3, or VK_KHR_synchronization2"), "{text}");
}

#[test]
fn an_enum_value_needs_its_extension() {
    let create = |rig: &Rig, final_layout| {
        let attachments = [vk::AttachmentDescription::default()
            .format(vk::Format::R8G8B8A8_UNORM)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(vk::AttachmentLoadOp::DONT_CARE)
            .final_layout(final_layout)];
        let subpasses = [vk::SubpassDescription::default()];
        let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        unsafe { rig.create_render_pass(&info, None) }.unwrap()
    };
    create(&Rig::new(), vk::ImageLayout::PRESENT_SRC_KHR);
    let rig = Rig::bare();
    for (layout, cause) in [
        (vk::ImageLayout::PRESENT_SRC_KHR, "needs VK_KHR_swapchain"),
        (vk::ImageLayout::SHARED_PRESENT_KHR, "needs VK_KHR_shared_presentable_image, which the device does not offer"),
    ] {
        let text = rig.expect("VkAttachmentDescription-finalLayout-parameter", || create(&rig, layout)).text;
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn a_physical_device_may_be_asked_about_any_value() {
    let rig = Rig::bare();
    let format = vk::Format::PVRTC1_2BPP_UNORM_BLOCK_IMG;
    let properties = unsafe { rig.instance.get_physical_device_format_properties(rig.physical_device, format) };
    assert!(properties.optimal_tiling_features.is_empty());
    rig.assert_no_errors();
}

#[test]
fn a_silenced_error_does_not_hide_a_value_that_is_not_enabled() {
    isolated(&[("MOFETTE_SILENCE", "VUID-VkEventCreateInfo-sType-sType")], || {
        let rig = plain_rig(vk::API_VERSION_1_2, |_| false);
        let mut info = vk::EventCreateInfo::default().flags(vk::EventCreateFlags::DEVICE_ONLY);
        info.s_type = vk::StructureType::APPLICATION_INFO;
        rig.expect("VkEventCreateInfo-flags-parameter", || unsafe { rig.create_event(&info, None) });
    });
}

#[test]
fn spirv_that_is_newer_than_the_first_release_keeps_the_id_of_unknown_spirv() {
    let rig = Rig::new();
    let words = assemble(
        r#"OpCapability Shader
        OpExtension "SPV_KHR_compute_shader_derivatives"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main"
        OpExecutionMode %main LocalSize 1 1 1
        %void = OpTypeVoid
        %signature = OpTypeFunction %void
        %main = OpFunction %void None %signature
        %start = OpLabel
        OpReturn
        OpFunctionEnd"#,
    );
    let text = rig.expect("VkShaderModuleCreateInfo-pCode-04146", || rig.shader_module(&words)).text;
    assert!(text.contains("needs a part of Vulkan that this device lacks"), "{text}");
}

#[test]
fn an_implicit_rule_that_was_renamed_keeps_its_released_id() {
    let rig = Rig::new();
    let lines = ash::khr::line_rasterization::Device::new(&rig.instance, &rig.device);
    let commands = rig.command_buffer(rig.pool, vk::CommandBufferLevel::PRIMARY);
    rig.expect("vkCmdSetLineStippleKHR-commandBuffer-recording", || unsafe {
        (lines.fp().cmd_set_line_stipple_khr)(commands, 1, 0xff)
    });
    let info = vk::QueryPoolCreateInfo::default().query_count(1).flags(vk::QueryPoolCreateFlags::from_raw(1));
    rig.expect("VkQueryPoolCreateInfo-flags-zerobitmask", || unsafe { rig.create_query_pool(&info, None) });
}

#[test]
fn what_only_a_missing_extension_relaxes_is_still_required() {
    let rig = Rig::new();
    let info = compute_info(rig.glsl("comp", &shader("", "")), vk::PipelineLayout::null());
    rig.expect("VkComputePipelineCreateInfo-layout-parameter", || rig.compute_pipeline_with(info));
    rig.expect("VkDeviceCreateInfo-queueCreateInfoCount-arraylength", || unsafe {
        rig.instance.create_device(rig.physical_device, &Default::default(), None).unwrap().destroy_device(None)
    });
}
