//! Handles, pointers, structure types, chains, enums and flags.

use crate::support::{COHERENT, Options, Rig};
use ash::vk::{self, Handle};

const REFUSED: vk::Result = vk::Result::ERROR_VALIDATION_FAILED_EXT;

#[test]
fn a_bad_handle_is_described_and_never_followed() {
    let rig = Rig::new();
    let other = Rig::new();
    let memory = rig.allocate(64, COHERENT).unwrap();
    unsafe { rig.free_memory(memory, None) };
    let reused_slot = rig.allocate(64, COHERENT).unwrap();
    for (id, handle, cause) in [
        ("vkFreeMemory-memory-parameter", memory.as_raw(), "has been destroyed"),
        ("vkFreeMemory-memory-parameter", rig.fence().as_raw(), "is the handle of a VkFence"),
        ("vkFreeMemory-memory-parameter", 0xdead_beef, "was never made"),
        ("vkFreeMemory-memory-parent", other.allocate(64, COHERENT).unwrap().as_raw(), "another device"),
    ] {
        let message = rig.expect(id, || unsafe { rig.free_memory(vk::DeviceMemory::from_raw(handle), None) });
        assert!(message.text.contains(cause), "{}", message.text);
    }
    rig.map(reused_slot);
    rig.expect("vkUnmapMemory-memory-parameter", || unsafe { rig.unmap_memory(vk::DeviceMemory::null()) });
    rig.expect("vkCmdFillBuffer-commonparent", || {
        rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, other.buffer(4).handle, 0, 4, 0) })
    });
}

#[test]
fn a_freed_command_buffer_is_recognised_through_the_loader() {
    let rig = Rig::new();
    let commands = rig.begin();
    unsafe { rig.free_command_buffers(rig.pool, &[commands]) };
    rig.begin();
    rig.expect("vkEndCommandBuffer-commandBuffer-parameter", || {
        assert_eq!(unsafe { rig.end_command_buffer(commands) }, Err(REFUSED))
    });
    let message = rig.expect("VkSubmitInfo-pCommandBuffers-parameter", || rig.submit(commands));
    assert!(message.text.starts_with("vkQueueSubmit: pSubmits[0].pCommandBuffers[0]: "), "{}", message.text);
    rig.expect("VkSubmitInfo-pCommandBuffers-parameter", || rig.submit(vk::CommandBuffer::from_raw(0x1000)));
}

#[test]
fn a_destroyed_device_is_recognised_without_a_loader() {
    let gpu = mofette::Gpu::new();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    unsafe {
        let device = rig
            .instance
            .create_device(rig.physical_device, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)
            .unwrap();
        device.destroy_device(None);
        rig.expect("vkDeviceWaitIdle-device-parameter", || device.device_wait_idle());
    }
}

#[test]
fn null_pointers_are_refused_and_leave_a_null_handle() {
    let rig = Rig::new();
    let create = rig.fp_v1_0().create_fence;
    let mut fence = vk::Fence::from_raw(1);
    unsafe {
        rig.expect("vkCreateFence-pCreateInfo-parameter", || {
            create(rig.handle(), std::ptr::null(), std::ptr::null(), &raw mut fence)
        });
        rig.expect("vkCreateFence-pFence-parameter", || {
            create(rig.handle(), &Default::default(), std::ptr::null(), std::ptr::null_mut())
        });
        let submit = vk::SubmitInfo { command_buffer_count: 1, ..Default::default() };
        rig.expect("VkSubmitInfo-pCommandBuffers-parameter", || {
            rig.queue_submit(rig.queue, &[submit], vk::Fence::null())
        });
        rig.expect("MOFETTE-null-array", || (rig.fp_v1_0().cmd_set_blend_constants)(rig.begin(), std::ptr::null()));
        rig.expect("vkResetFences-fenceCount-arraylength", || rig.reset_fences(&[]));
    }
    assert!(fence.is_null());
}

#[test]
fn harmless_flaws_in_a_structure_are_reported_and_the_call_goes_ahead() {
    let rig = Rig::new();
    let create = |info: vk::FenceCreateInfo| unsafe { rig.create_fence(&info, None) };
    let chained = |next: *const vk::EventCreateInfo| vk::FenceCreateInfo { p_next: next.cast(), ..Default::default() };
    rig.expect("VkFenceCreateInfo-sType-sType", || {
        create(vk::FenceCreateInfo { s_type: vk::StructureType::APPLICATION_INFO, ..Default::default() }).unwrap()
    });
    rig.expect("VkFenceCreateInfo-flags-parameter", || {
        create(vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::from_raw(8))).unwrap()
    });
    rig.expect("VkFenceCreateInfo-pNext-pNext", || create(chained(&Default::default())).unwrap());
    let mut unknown = vk::EventCreateInfo { s_type: vk::StructureType::from_raw(1_999_000_000), ..Default::default() };
    create(chained(&raw const unknown)).unwrap();
    unknown.p_next = (&raw const unknown).cast();
    rig.expect("VkFenceCreateInfo-pNext-pNext", || assert_eq!(create(chained(&raw const unknown)), Err(REFUSED)));
}

#[test]
fn a_value_outside_its_enum_is_refused() {
    let rig = Rig::new();
    let info = vk::CommandBufferAllocateInfo::default()
        .command_pool(rig.pool)
        .command_buffer_count(1)
        .level(vk::CommandBufferLevel::from_raw(2));
    rig.expect("VkCommandBufferAllocateInfo-level-parameter", || {
        assert_eq!(unsafe { rig.allocate_command_buffers(&info) }, Err(REFUSED))
    });
}

#[test]
fn a_skipped_query_with_no_result_gives_zeros() {
    let rig = Rig::new();
    let mut needs = vk::MemoryRequirements { size: 7, alignment: 7, memory_type_bits: 7 };
    rig.expect("vkGetBufferMemoryRequirements-buffer-parameter", || unsafe {
        (rig.fp_v1_0().get_buffer_memory_requirements)(rig.handle(), vk::Buffer::null(), &raw mut needs)
    });
    assert_eq!((needs.size, needs.alignment, needs.memory_type_bits), (0, 0, 0));
}

#[test]
fn a_structure_of_a_later_version_is_skipped_and_left_untouched() {
    const VULKAN_1_4_FEATURES: vk::StructureType = vk::StructureType::from_raw(55);
    const UNTOUCHED: [u32; 22] = [7; 22];
    #[repr(C)]
    struct Later {
        header: vk::BaseOutStructure<'static>,
        members: [u32; 22],
    }
    let rig = Rig::new();
    let mut known = vk::PhysicalDeviceMaintenance5FeaturesKHR::default();
    let p_next = (&raw mut known).cast();
    let header = vk::BaseOutStructure { s_type: VULKAN_1_4_FEATURES, p_next, ..Default::default() };
    let mut later = Later { header, members: UNTOUCHED };
    let mut features = vk::PhysicalDeviceFeatures2 { p_next: (&raw mut later).cast(), ..Default::default() };
    unsafe { rig.instance.get_physical_device_features2(rig.physical_device, &mut features) };
    assert_eq!(later.members, UNTOUCHED);
    assert_eq!(known.maintenance5, vk::TRUE);
}

#[test]
fn the_chain_for_a_device_may_be_used_to_ask_for_features() {
    let rig = Rig::new();
    let ask = |next: *mut vk::DevicePrivateDataCreateInfo| {
        let mut features = vk::PhysicalDeviceFeatures2 { p_next: next.cast(), ..Default::default() };
        unsafe { rig.instance.get_physical_device_features2(rig.physical_device, &mut features) };
        features.features
    };
    let mut slots = vk::DevicePrivateDataCreateInfo::default();
    assert_eq!(ask(&raw mut slots).robust_buffer_access, vk::TRUE);
    rig.assert_no_errors();
}

#[test]
fn an_endless_chain_is_refused_where_no_rule_covers_it() {
    let rig = Rig::new();
    let mut link = vk::MemoryBarrier2::default();
    link.p_next = (&raw const link).cast();
    let barriers = [link];
    let info = vk::DependencyInfo::default().memory_barriers(&barriers);
    rig.expect("MOFETTE-broken-chain", || unsafe { rig.cmd_pipeline_barrier2(rig.begin(), &info) });
}

#[test]
fn a_pointer_that_has_no_implicit_rule_is_still_not_followed_when_bad() {
    let rig = Rig::new();
    rig.expect("MOFETTE-null-array", || unsafe {
        (rig.fp_v1_0().free_command_buffers)(rig.handle(), rig.pool, 1, std::ptr::null())
    });
    let families = [0u32; 3];
    let mut info = vk::BufferCreateInfo::default()
        .size(4)
        .usage(vk::BufferUsageFlags::TRANSFER_SRC)
        .sharing_mode(vk::SharingMode::CONCURRENT)
        .queue_family_indices(&families[..2]);
    info.p_queue_family_indices = info.p_queue_family_indices.wrapping_byte_add(1);
    rig.expect("MOFETTE-null-array", || assert_eq!(unsafe { rig.create_buffer(&info, None) }, Err(REFUSED)));
}
