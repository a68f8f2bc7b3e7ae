//! `VK_EXT_debug_utils`, private data and tooling info.

use crate::support::{COHERENT, Heard, Message, Options, Rig, entry};
use ash::ext::debug_utils;
use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Types, Handle, ObjectType,
};
use std::ffi::{CStr, c_void};

fn functions(rig: &Rig) -> debug_utils::Instance {
    debug_utils::Instance::new(&rig.entry, &rig.instance)
}

fn label(name: &CStr) -> vk::DebugUtilsLabelEXT<'_> {
    vk::DebugUtilsLabelEXT::default().label_name(name).color([0.25, 0.5, 0.75, 1.0])
}

fn names(labels: &Option<Vec<(String, [f32; 4])>>) -> Vec<&str> {
    labels
        .iter()
        .flatten()
        .inspect(|(_, color)| assert_eq!(*color, [0.25, 0.5, 0.75, 1.0]))
        .map(|(name, _)| &**name)
        .collect()
}

fn bind_too_far(rig: &Rig, buffer: vk::Buffer, memory: vk::DeviceMemory) -> Message {
    rig.expect("vkBindBufferMemory-memoryOffset-01031", || unsafe { rig.bind_buffer_memory(buffer, memory, 4096) })
}

#[test]
fn a_message_has_its_vuid_a_stable_number_and_its_objects_in_order_of_importance() {
    let rig = Rig::new();
    let buffer = rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST);
    let memory = rig.allocate(64, COHERENT).unwrap();
    rig.name(buffer, "vertices");
    let message = bind_too_far(&rig, buffer, memory);
    assert_eq!(message.severity, Severity::ERROR);
    assert_eq!(message.types, Types::VALIDATION);
    assert_eq!(message.full_id.as_deref(), Some("VUID-vkBindBufferMemory-memoryOffset-01031"));
    assert_eq!(message.number, -1_450_357_412);
    assert_eq!(
        message.objects,
        [
            (ObjectType::BUFFER, buffer.as_raw(), Some("vertices".into())),
            (ObjectType::DEVICE_MEMORY, memory.as_raw(), None),
            (ObjectType::DEVICE, rig.handle().as_raw(), None)
        ]
    );
    assert!(
        message.text.starts_with("vkBindBufferMemory: memoryOffset is 4096, but the memory has 64 bytes")
            && message.text.contains("\"vertices\"")
    );
    assert!(message.queue_labels.is_none() && message.command_buffer_labels.is_none() && message.binding.is_none());
    assert_eq!(message.thread, std::thread::current().id());
    rig.name(buffer, "");
    assert_eq!(bind_too_far(&rig, buffer, memory).objects[0].2, None);
}

#[test]
fn a_messenger_hears_what_matches_both_of_its_filters() {
    let rig = Rig::new();
    let filters = [
        (Severity::ERROR, Types::VALIDATION),
        (Severity::ERROR, Types::GENERAL),
        (Severity::WARNING, Types::VALIDATION),
    ];
    let heard = [(); 3].map(|()| Heard::default());
    let create = |(heard, (severity, types)): (&Heard, _)| unsafe {
        functions(&rig)
            .create_debug_utils_messenger(&heard.messenger_info().message_severity(severity).message_type(types), None)
            .unwrap()
    };
    let messengers: Vec<_> = heard.iter().zip(filters).map(create).collect();
    let mistake = || rig.expect("VkMemoryAllocateInfo-allocationSize-00638", || rig.allocate(0, COHERENT));
    mistake();
    messengers
        .into_iter()
        .for_each(|messenger| unsafe { functions(&rig).destroy_debug_utils_messenger(messenger, None) });
    mistake();
    assert_eq!(heard.map(|heard| heard.take_messages().len()), [1, 0, 0]);
}

#[test]
fn labels_come_oldest_first_at_recording_and_on_a_queue() {
    let rig = Rig::new();
    let commands = rig.begin();
    let while_recording =
        || rig.expect("vkCmdSetDeviceMask-deviceMask-00109", || unsafe { rig.cmd_set_device_mask(commands, 0) });
    let while_submitting = || rig.expect("vkQueueSubmit-pCommandBuffers-00070", || rig.submit(commands));
    unsafe {
        assert!(while_recording().command_buffer_labels.is_none() && while_submitting().queue_labels.is_none());
        [c"frame", c"shadows"]
            .into_iter()
            .for_each(|name| rig.debug.cmd_begin_debug_utils_label(commands, &label(name)));
        [c"level", c"upload"]
            .into_iter()
            .for_each(|name| rig.debug.queue_begin_debug_utils_label(rig.queue, &label(name)));
        rig.debug.cmd_insert_debug_utils_label(commands, &label(c"here"));
        rig.debug.queue_insert_debug_utils_label(rig.queue, &label(c"now"));
        let message = while_recording();
        assert_eq!(names(&message.command_buffer_labels), vec!["frame", "shadows", "here"]);
        assert!(message.queue_labels.is_none());
        assert_eq!(names(&while_submitting().queue_labels), ["level", "upload", "now"]);
        rig.debug.cmd_end_debug_utils_label(commands);
        rig.debug.queue_end_debug_utils_label(rig.queue);
        let message = while_submitting();
        assert_eq!(names(&message.command_buffer_labels), vec!["frame"]);
        assert_eq!(names(&message.queue_labels), vec!["level"]);
        assert!(
            message.text.ends_with("queue labels: \"level\"; command buffer labels: \"frame\""),
            "{}",
            message.text
        );
    }
}

#[test]
fn what_execution_finds_arrives_with_its_labels_in_the_call_that_sees_the_work_done() {
    let rig = Rig::new();
    unsafe {
        let pool = rig
            .create_query_pool(
                &vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(2),
                None,
            )
            .unwrap();
        let stamp = |commands, query| rig.cmd_write_timestamp(commands, vk::PipelineStageFlags::TRANSFER, pool, query);
        let first = rig.record(|commands| {
            (rig.debug.cmd_begin_debug_utils_label(commands, &label(c"outer")), stamp(commands, 0)).1
        });
        let second = rig.record(|commands| {
            (rig.debug.cmd_begin_debug_utils_label(commands, &label(c"inner")), stamp(commands, 1)).1
        });
        rig.debug.queue_begin_debug_utils_label(rig.queue, &label(c"frame"));
        [first, second].into_iter().for_each(|commands| rig.submit(commands).unwrap());
        rig.debug.queue_end_debug_utils_label(rig.queue);
        let messages = rig.expect_all(&["vkCmdWriteTimestamp-None-00830"], || rig.wait_idle());
        assert_eq!(
            messages.iter().map(|it| names(&it.command_buffer_labels)).collect::<Vec<_>>(),
            [vec!["outer"], vec!["outer", "inner"]]
        );
        assert_eq!(names(&messages[1].queue_labels), vec!["frame"]);
        assert_eq!(messages[1].thread, std::thread::current().id());
        assert_eq!(
            messages[1].objects.iter().map(|it| it.1).collect::<Vec<_>>(),
            [pool.as_raw(), second.as_raw(), rig.queue.as_raw()]
        );
    }
}

#[test]
fn a_callback_may_call_the_driver_since_no_lock_is_held() {
    struct Reentry(ash::Device, vk::CommandBuffer);
    unsafe extern "system" fn reenter(
        _: Severity,
        _: Types,
        _: *const vk::DebugUtilsMessengerCallbackDataEXT,
        user: *mut c_void,
    ) -> vk::Bool32 {
        let Reentry(device, commands) = unsafe { &*user.cast() };
        unsafe { device.end_command_buffer(*commands) }.unwrap();
        vk::FALSE
    }
    let rig = Rig::new();
    let mut reentry = Reentry(rig.device.clone(), rig.begin());
    let info = rig
        .heard
        .messenger_info()
        .message_severity(Severity::ERROR)
        .pfn_user_callback(Some(reenter))
        .user_data((&raw mut reentry).cast());
    let messenger = unsafe { functions(&rig).create_debug_utils_messenger(&info, None) }.unwrap();
    rig.expect("vkCmdSetDeviceMask-deviceMask-00109", || unsafe { rig.cmd_set_device_mask(reentry.1, 0) });
    unsafe { functions(&rig).destroy_debug_utils_messenger(messenger, None) };
    rig.submit(reentry.1).unwrap();
}

#[test]
fn a_submitted_message_arrives_once_with_and_without_a_loader() {
    let gpu = mofette::Gpu::new();
    for entry in [entry().clone(), gpu.entry()] {
        let rig = Rig::with(Options { entry, ..Options::default() });
        rig.assert_no_errors();
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default().message(c"hello").message_id_number(3);
        unsafe { functions(&rig).submit_debug_utils_message(Severity::INFO, Types::GENERAL, &data) };
        let [message] = &rig.heard.take_messages()[..] else { panic!("not exactly one message") };
        assert_eq!(message.text, "hello");
        assert_eq!(message.number, 3);
        assert_eq!(message.full_id, None);
    }
}

#[test]
fn mistakes_in_submitted_data_are_named() {
    let gpu = mofette::Gpu::new();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    type Data<'a> = vk::DebugUtilsMessengerCallbackDataEXT<'a>;
    let good = Data::default().message(c"text");
    let submit = |id: &str, data: Data| {
        rig.expect(id, || unsafe { functions(&rig).submit_debug_utils_message(Severity::INFO, Types::GENERAL, &data) })
    };
    let member = |rule: &str, data| submit(&format!("VkDebugUtilsMessengerCallbackDataEXT-{rule}"), data);
    let binding = vk::DeviceAddressBindingCallbackDataEXT::default();
    let twice = vk::DeviceAddressBindingCallbackDataEXT { p_next: (&raw const binding).cast_mut().cast(), ..binding };
    let alien = vk::FenceCreateInfo::default();
    member("sType-sType", Data { s_type: vk::StructureType::SUBMIT_INFO, ..good });
    member("pNext-pNext", Data { p_next: (&raw const alien).cast(), ..good });
    member("sType-unique", Data { p_next: (&raw const twice).cast(), ..good });
    member("flags-zerobitmask", good.flags(vk::DebugUtilsMessengerCallbackDataFlagsEXT::from_raw(1)));
    member("pMessageIdName-parameter", good.message_id_name(c"\xff"));
    member("pMessage-parameter", good.message(c"\xff"));
    member("pQueueLabels-parameter", Data { queue_label_count: 1, ..good });
    member("pCmdBufLabels-parameter", Data { cmd_buf_label_count: 1, ..good });
    member("pObjects-parameter", Data { object_count: 1, ..good });
    submit("vkSubmitDebugUtilsMessageEXT-objectType-02591", good.objects(&[Default::default()]));
}

#[test]
fn the_loaders_handles_can_be_named_and_bad_handles_cannot() {
    let rig = Rig::new();
    rig.name(rig.instance.handle(), "instance");
    rig.name(rig.physical_device, "gpu");
    rig.name(rig.handle(), "device");
    let name = |object_type, object_handle| unsafe {
        rig.debug.set_debug_utils_object_name(&vk::DebugUtilsObjectNameInfoEXT {
            object_type,
            object_handle,
            ..Default::default()
        })
    };
    let tag = |object_type, object_handle| unsafe {
        rig.debug.set_debug_utils_object_tag(
            &vk::DebugUtilsObjectTagInfoEXT { object_type, object_handle, ..Default::default() }.tag(b"tag"),
        )
    };
    let fence = rig.fence().as_raw();
    tag(ObjectType::FENCE, fence).unwrap();
    rig.expect("VkDebugUtilsObjectTagInfoEXT-objectHandle-01910", || tag(ObjectType::BUFFER, fence));
    rig.expect("vkSetDebugUtilsObjectNameEXT-pNameInfo-02587", || name(ObjectType::UNKNOWN, fence));
    rig.expect("vkSetDebugUtilsObjectNameEXT-pNameInfo-02588", || name(ObjectType::FENCE, 0));
    let message = rig.expect("VkDebugUtilsObjectNameInfoEXT-objectType-02590", || name(ObjectType::COMMAND_BUFFER, 8));
    assert_eq!(message.objects[0].2.as_deref(), Some("device"));
}

#[test]
fn unbalanced_labels_are_named() {
    let rig = Rig::new();
    unsafe {
        rig.expect("vkQueueEndDebugUtilsLabelEXT-None-01911", || rig.debug.queue_end_debug_utils_label(rig.queue));
        let end = |commands| rig.debug.cmd_end_debug_utils_label(commands);
        let begin = |commands| rig.debug.cmd_begin_debug_utils_label(commands, &label(c"open"));
        rig.expect("vkCmdEndDebugUtilsLabelEXT-commandBuffer-01912", || rig.run(end));
        rig.expect("vkCmdEndDebugUtilsLabelEXT-commandBuffer-01913", || rig.record_secondary(Default::default(), end));
        rig.expect("vkEndCommandBuffer-commandBuffer-01815", || rig.record_secondary(Default::default(), begin));
        rig.run(|commands| (0..50_000).for_each(|_| begin(commands)));
        rig.run(end);
    }
}

#[test]
fn private_data_is_kept_for_each_slot_and_object() {
    let rig = Rig::new();
    unsafe {
        let [first, second] = [(); 2].map(|()| rig.create_private_data_slot(&Default::default(), None).unwrap());
        let fence = rig.fence();
        rig.set_private_data(fence, first, 7).unwrap();
        rig.set_private_data(rig.handle(), first, 8).unwrap();
        assert_eq!(
            [
                rig.get_private_data(fence, first),
                rig.get_private_data(fence, second),
                rig.get_private_data(rig.handle(), first)
            ],
            [7, 0, 8]
        );
        rig.destroy_private_data_slot(first, None);
        assert_eq!(rig.get_private_data(fence, rig.create_private_data_slot(&Default::default(), None).unwrap()), 0);
        rig.expect("vkSetPrivateData-objectHandle-04016", || rig.set_private_data(rig.instance.handle(), second, 1));
    }
}

#[test]
fn the_driver_lists_itself_as_a_tool() {
    let rig = Rig::new();
    let mut tools = vec![
        Default::default();
        unsafe { rig.instance.get_physical_device_tool_properties_len(rig.physical_device) }.unwrap()
    ];
    unsafe { rig.instance.get_physical_device_tool_properties(rig.physical_device, &mut tools) }.unwrap();
    let [tool] = &tools[..] else { panic!("{} tools", tools.len()) };
    assert_eq!(tool.name_as_c_str(), Ok(c"Mofette"));
    assert!(tool.purposes.contains(vk::ToolPurposeFlags::VALIDATION));
}
