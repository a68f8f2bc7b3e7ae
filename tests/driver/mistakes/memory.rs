//! Memory and buffers.

use crate::support::{COHERENT, DEVICE_LOCAL, Features, NON_COHERENT, Options, Rig, WINDOW};
use ash::vk::{
    self, BufferCreateFlags as CreateFlags, BufferUsageFlags as Usage, MemoryAllocateFlags as AllocateFlags, WHOLE_SIZE,
};

fn allocate_with(rig: &Rig, next: &mut impl vk::ExtendsMemoryAllocateInfo) -> ash::prelude::VkResult<vk::DeviceMemory> {
    unsafe { rig.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(256).push_next(next), None) }
}

#[test]
fn allocating() {
    let rig = Rig::bare();
    rig.expect("vkAllocateMemory-pAllocateInfo-01713", || {
        assert_eq!(rig.allocate(u64::MAX, WINDOW), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY))
    });
    let flags =
        |id, flags| rig.expect(id, || allocate_with(&rig, &mut vk::MemoryAllocateFlagsInfo::default().flags(flags)));
    flags("VkMemoryAllocateInfo-flags-03331", AllocateFlags::DEVICE_ADDRESS);
    flags("VkMemoryAllocateInfo-flags-03330", AllocateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY);
    flags("VkMemoryAllocateFlagsInfo-deviceMask-00676", AllocateFlags::DEVICE_MASK);
    let mut replayed = vk::MemoryOpaqueCaptureAddressAllocateInfo::default().opaque_capture_address(1);
    rig.expect("VkMemoryAllocateInfo-opaqueCaptureAddress-03329", || allocate_with(&rig, &mut replayed));
    rig.expect("vkGetDeviceMemoryCommitment-memory-00690", || unsafe {
        rig.get_device_memory_commitment(rig.allocate(64, COHERENT).unwrap())
    });
}

#[test]
fn dedicated_allocations() {
    let rig = Rig::new();
    let [small, other, large] = [256, 256, 512].map(|size| rig.unbound_buffer(size, Usage::TRANSFER_DST));
    let image_info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(vk::Format::R8G8B8A8_UNORM)
        .extent(vk::Extent3D { width: 64, height: 64, depth: 1 })
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::SAMPLED);
    let to = vk::MemoryDedicatedAllocateInfo::default();
    let image = unsafe { rig.create_image(&image_info, None) }.unwrap();
    rig.expect("VkMemoryDedicatedAllocateInfo-buffer-02965", || allocate_with(&rig, &mut to.buffer(large)));
    rig.expect("VkMemoryDedicatedAllocateInfo-image-02964", || allocate_with(&rig, &mut to.image(image)));
    rig.expect("VkMemoryDedicatedAllocateInfo-image-01432", || allocate_with(&rig, &mut to.image(image).buffer(small)));
    let memory = allocate_with(&rig, &mut to.buffer(small)).unwrap();
    unsafe { rig.bind_buffer_memory(small, memory, 0) }.unwrap();
    rig.expect("vkBindBufferMemory-memory-01508", || unsafe { rig.bind_buffer_memory(other, memory, 0) });
    let info = vk::MemoryAllocateInfo::default().allocation_size(1 << 16);
    let mut to_image = to.image(image);
    let of_image = unsafe { rig.allocate_memory(&info.push_next(&mut to_image), None) }.unwrap();
    rig.expect("vkBindBufferMemory-memory-10925", || unsafe { rig.bind_buffer_memory(large, of_image, 0) });
}

#[test]
fn mapping() {
    let rig = Rig::new();
    let memory = rig.allocate(1000, NON_COHERENT).unwrap();
    let map = |memory, offset, size| unsafe { rig.map_memory(memory, offset, size, Default::default()) };
    let flush = |offset, size| unsafe {
        rig.flush_mapped_memory_ranges(&[vk::MappedMemoryRange::default().memory(memory).offset(offset).size(size)])
    };
    rig.expect("vkMapMemory-memory-00682", || {
        assert_eq!(map(rig.allocate(64, DEVICE_LOCAL).unwrap(), 0, 64), Err(vk::Result::ERROR_MEMORY_MAP_FAILED))
    });
    rig.expect("vkMapMemory-offset-00679", || map(memory, 1000, WHOLE_SIZE));
    rig.expect("vkMapMemory-size-00680", || map(memory, 0, 0));
    rig.expect("vkMapMemory-size-00681", || map(memory, 8, u64::MAX - 1));
    rig.expect("VkMappedMemoryRange-memory-00684", || flush(0, 64));
    map(memory, 0, WHOLE_SIZE).unwrap();
    flush(960, 40).unwrap();
    rig.expect("vkMapMemory-memory-00678", || map(memory, 64, 200));
    rig.expect("VkMappedMemoryRange-size-00685", || flush(64, 1 << 63));
    rig.expect("VkMappedMemoryRange-size-00686", || flush(512, WHOLE_SIZE));
    rig.expect("VkMappedMemoryRange-offset-00687", || flush(65, 64));
    rig.expect("VkMappedMemoryRange-size-01389", || flush(64, WHOLE_SIZE));
    rig.expect("VkMappedMemoryRange-size-01390", || flush(64, 10));
}

#[test]
fn creating_buffers() {
    let rig = Rig::new();
    let good = vk::BufferCreateInfo::default().size(64).usage(Usage::TRANSFER_DST);
    let concurrent = good.sharing_mode(vk::SharingMode::CONCURRENT);
    let with = |id, info: vk::BufferCreateInfo| rig.expect(id, || unsafe { rig.create_buffer(&info, None) });
    with("VkBufferCreateInfo-size-00912", good.size(0));
    with("VkBufferCreateInfo-size-06409", good.size(u64::MAX));
    with("VkBufferCreateInfo-None-09500", good.usage(Usage::empty()));
    with("VkBufferCreateInfo-flags-00915", good.flags(CreateFlags::SPARSE_BINDING));
    with("VkBufferCreateInfo-flags-00916", good.flags(CreateFlags::SPARSE_RESIDENCY));
    with("VkBufferCreateInfo-flags-00917", good.flags(CreateFlags::SPARSE_ALIASED));
    with("VkBufferCreateInfo-flags-01887", good.flags(CreateFlags::PROTECTED));
    with("VkBufferCreateInfo-flags-03338", good.flags(CreateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY));
    with(
        "VkBufferCreateInfo-opaqueCaptureAddress-03337",
        good.push_next(&mut vk::BufferOpaqueCaptureAddressCreateInfo::default().opaque_capture_address(1)),
    );
    with(
        "VkBufferCreateInfo-pNext-00920",
        good.push_next(
            &mut vk::ExternalMemoryBufferCreateInfo::default()
                .handle_types(vk::ExternalMemoryHandleTypeFlags::D3D12_HEAP),
        ),
    );
    with("VkBufferCreateInfo-sharingMode-00913", vk::BufferCreateInfo { queue_family_index_count: 2, ..concurrent });
    with("VkBufferCreateInfo-sharingMode-00914", concurrent.queue_family_indices(&[0]));
    with("VkBufferCreateInfo-sharingMode-01419", concurrent.queue_family_indices(&[1, 1]));
    let ignored =
        vk::BufferCreateInfo { queue_family_index_count: 5, p_queue_family_indices: std::ptr::dangling(), ..good };
    unsafe { rig.create_buffer(&ignored, None) }.unwrap();
}

#[test]
fn usages_of_extensions() {
    let create =
        |rig: &Rig, usage| unsafe { rig.create_buffer(&vk::BufferCreateInfo::default().size(4).usage(usage), None) };
    let id = "VkBufferCreateInfo-None-09499";
    let rig = &Rig::new();
    let message = rig.expect(id, || create(rig, Usage::ACCELERATION_STRUCTURE_STORAGE_KHR).unwrap());
    assert!(message.text.contains("VK_KHR_acceleration_structure"), "{}", message.text);
    rig.expect(id, || create(rig, Usage::from_raw(1 << 30)).unwrap());

    // A chained usage replaces the plain one, whatever that is.
    let mut chained = vk::BufferUsageFlags2CreateInfoKHR::default().usage(vk::BufferUsageFlags2KHR::TRANSFER_SRC);
    let replaced = vk::BufferCreateInfo::default().size(4).usage(Usage::from_raw(1 << 30)).push_next(&mut chained);
    unsafe { rig.create_buffer(&replaced, None) }.unwrap();

    // A version that took the extension in is as good as the extension.
    create(&Rig::bare(), Usage::SHADER_DEVICE_ADDRESS).unwrap();
    let features = |all: &mut Features| *all = Features::default();
    let old =
        &Rig::with(Options { api_version: vk::API_VERSION_1_1, features, extensions: |_| false, ..Options::default() });
    old.expect(id, || create(old, Usage::SHADER_DEVICE_ADDRESS));
}

#[test]
fn exporting_nothing() {
    let rig = Rig::new();
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD);
    let empty = vk::MemoryAllocateInfo::default().push_next(&mut export);
    rig.expect("VkMemoryAllocateInfo-allocationSize-07899", || unsafe { rig.allocate_memory(&empty, None) });
}

#[test]
fn an_opaque_address_needs_no_memory() {
    let rig = Rig::new();
    let info = vk::BufferDeviceAddressInfo::default().buffer(rig.unbound_buffer(64, Usage::SHADER_DEVICE_ADDRESS));
    assert_eq!(unsafe { rig.get_buffer_opaque_capture_address(&info) }, 0);
}

#[test]
fn binding_buffers() {
    let rig = Rig::new();
    let memory = rig.allocate(1024, COHERENT).unwrap();
    let bind = |id, usage, offset| {
        rig.expect(id, || unsafe { rig.bind_buffer_memory(rig.unbound_buffer(512, usage), memory, offset) })
    };
    bind("vkBindBufferMemory-None-10741", Usage::TRANSFER_DST, 768);
    bind("vkBindBufferMemory-None-10739", Usage::UNIFORM_BUFFER, 16);
    bind("vkBindBufferMemory-bufferDeviceAddress-03339", Usage::SHADER_DEVICE_ADDRESS, 0);
    let info = |buffer| vk::BindBufferMemoryInfo::default().buffer(buffer).memory(memory);
    let on_devices = |indices| unsafe {
        let mut group = vk::BindBufferMemoryDeviceGroupInfo::default().device_indices(indices);
        rig.bind_buffer_memory2(&[info(rig.unbound_buffer(64, Usage::TRANSFER_DST)).push_next(&mut group)])
    };
    rig.expect("VkBindBufferMemoryInfo-buffer-07459", || unsafe {
        rig.bind_buffer_memory2(&[info(rig.buffer(64).handle)])
    });
    rig.expect("VkBindBufferMemoryDeviceGroupInfo-deviceIndexCount-01606", || on_devices(&[0, 0]));
    rig.expect("VkBindBufferMemoryDeviceGroupInfo-pDeviceIndices-01607", || on_devices(&[1]));
    let address =
        |buffer| unsafe { rig.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer)) };
    rig.expect("VkBufferDeviceAddressInfo-buffer-02600", || {
        address(rig.unbound_buffer(64, Usage::SHADER_DEVICE_ADDRESS))
    });
    rig.expect("VkBufferDeviceAddressInfo-buffer-02601", || address(rig.buffer(64).handle));
    rig.expect("VkDeviceMemoryOpaqueCaptureAddressInfo-memory-03336", || unsafe {
        rig.get_device_memory_opaque_capture_address(
            &vk::DeviceMemoryOpaqueCaptureAddressInfo::default().memory(memory),
        )
    });
}

#[test]
fn transfers() {
    let rig = Rig::new();
    let [a, b] = [(); 2].map(|()| rig.buffer(64).handle);
    let unbound = rig.unbound_buffer(64, Usage::from_raw(3));
    let unusable = rig.buffer_with(64, Usage::INDEX_BUFFER, COHERENT).handle;
    let copy = |id, source, target, src_offset, dst_offset, size| {
        rig.expect(id, || {
            rig.run(|commands| unsafe {
                rig.cmd_copy_buffer(commands, source, target, &[vk::BufferCopy { src_offset, dst_offset, size }])
            })
        })
    };
    copy("vkCmdCopyBuffer-srcOffset-00113", a, b, 64, 0, 4);
    copy("vkCmdCopyBuffer-dstOffset-00114", a, b, 0, u64::MAX, 4);
    copy("vkCmdCopyBuffer-size-00115", a, b, 4, 0, u64::MAX);
    copy("vkCmdCopyBuffer-size-00116", a, b, 0, 4, 64);
    copy("vkCmdCopyBuffer-pRegions-00117", a, a, 0, 15, 16);
    copy("vkCmdCopyBuffer-srcBuffer-00118", unusable, b, 0, 0, 4);
    copy("vkCmdCopyBuffer-srcBuffer-00119", unbound, b, 0, 0, 4);
    copy("vkCmdCopyBuffer-dstBuffer-00120", a, unusable, 0, 0, 4);
    copy("vkCmdCopyBuffer-dstBuffer-00121", a, unbound, 0, 0, 4);
    copy("VkBufferCopy-size-01988", a, b, 0, 0, 0);
    rig.run(|commands| unsafe {
        rig.cmd_copy_buffer(commands, a, a, &[vk::BufferCopy { src_offset: 0, dst_offset: 16, size: 16 }])
    });
    let regions = [vk::BufferCopy2::default().size(65)];
    let info = vk::CopyBufferInfo2::default().src_buffer(a).dst_buffer(b).regions(&regions);
    rig.expect("VkCopyBufferInfo2-size-00115", || rig.run(|commands| unsafe { rig.cmd_copy_buffer2(commands, &info) }));

    let fill = |id, offset, size| {
        rig.expect(id, || rig.run(|commands| unsafe { rig.cmd_fill_buffer(commands, a, offset, size, 0) }))
    };
    fill("vkCmdFillBuffer-dstOffset-00024", 64, WHOLE_SIZE);
    fill("vkCmdFillBuffer-dstOffset-00025", 2, 4);
    fill("vkCmdFillBuffer-size-00026", 0, 0);
    fill("vkCmdFillBuffer-size-00027", 4, 64);
    fill("vkCmdFillBuffer-size-00028", 0, 6);
    let large = rig.buffer(1 << 17).handle;
    let update = |id, offset, size| {
        rig.expect(id, || rig.run(|commands| unsafe { rig.cmd_update_buffer(commands, large, offset, &vec![0; size]) }))
    };
    update("vkCmdUpdateBuffer-dataSize-00033", (1 << 17) - 4, 8);
    update("vkCmdUpdateBuffer-dstOffset-00036", 1, 4);
    update("vkCmdUpdateBuffer-dataSize-00037", 0, 65540);
    update("vkCmdUpdateBuffer-dataSize-00038", 0, 3);
}
