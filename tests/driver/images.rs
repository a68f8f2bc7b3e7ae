//! Images as a correct application uses them.

use crate::support::{COHERENT, Image, Rig, image_info, isolated};
use ash::vk::{self, Format as F, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageUsageFlags as Usage};

const GENERAL: Layout = Layout::GENERAL;

fn extent(width: u32, height: u32, depth: u32) -> vk::Extent3D {
    vk::Extent3D { width, height, depth }
}

fn offset(x: i32, y: i32, z: i32) -> vk::Offset3D {
    vk::Offset3D { x, y, z }
}

fn copy(rig: &Rig, source: &Image, target: &Image, region: vk::ImageCopy) {
    let region = region.src_subresource(source.level(0)).dst_subresource(target.level(0));
    rig.run(|commands| unsafe {
        rig.cmd_copy_image(commands, source.handle, GENERAL, target.handle, GENERAL, &[region])
    });
}

fn clear(rig: &Rig, image: &Image, float32: [f32; 4]) {
    rig.run(|commands| unsafe {
        rig.cmd_clear_color_image(commands, image.handle, GENERAL, &vk::ClearColorValue { float32 }, &[image.whole()])
    });
}

#[test]
fn a_buffer_copy_follows_its_row_length_height_and_offsets() {
    let rig = Rig::new();
    let image = rig.image_with(&image_info(F::R8_UINT, [3, 2], Usage::empty()).array_layers(2));
    rig.upload(&image, &[0u8; 12]);
    let buffer = rig.buffer_of(&(0..40u8).collect::<Vec<_>>());
    let region = image.buffer_copy(Aspects::COLOR, 0).image_offset(offset(1, 0, 0)).image_extent(extent(2, 2, 1));
    let region = region.buffer_offset(3).buffer_row_length(5).buffer_image_height(4);
    rig.run(|commands| unsafe {
        rig.cmd_copy_buffer_to_image(commands, buffer.handle, image.handle, GENERAL, &[region])
    });
    assert_eq!(rig.download::<u8>(&image), [0, 3, 4, 0, 8, 9, 0, 23, 24, 0, 28, 29]);
}

#[test]
fn layers_become_depth_slices_and_texels_become_blocks() {
    let rig = Rig::new();
    let layers = rig.image_with(&image_info(F::R32G32_UINT, [2, 1], Usage::empty()).array_layers(2));
    let blocks = image_info(F::BC1_RGB_UNORM_BLOCK, [6, 3], Usage::empty())
        .image_type(vk::ImageType::TYPE_3D)
        .extent(extent(6, 3, 2));
    let blocks = rig.image_with(&blocks);
    rig.upload(&layers, &[1u64, 2, 3, 4]);
    copy(&rig, &layers, &blocks, vk::ImageCopy::default().extent(extent(2, 1, 2)));
    assert_eq!(rig.download::<u64>(&blocks), [1, 2, 3, 4]);
    copy(&rig, &blocks, &layers, vk::ImageCopy::default().src_offset(offset(4, 0, 0)).extent(extent(2, 3, 2)));
    assert_eq!(rig.download::<u64>(&layers), [2, 2, 4, 4]);
}

#[test]
fn a_partial_block_is_copied_whole_into_a_larger_image() {
    let rig = Rig::new();
    let small = rig.image(F::BC1_RGB_UNORM_BLOCK, [2, 1], Usage::empty());
    let atlas = rig.image(F::BC1_RGB_UNORM_BLOCK, [12, 8], Usage::empty());
    let block = 0x0123_4567_89ab_cdef_u64;
    rig.upload(&small, &[block]);
    rig.upload(&atlas, &[0u64; 6]);
    copy(&rig, &small, &atlas, vk::ImageCopy::default().dst_offset(offset(4, 4, 0)).extent(extent(2, 1, 1)));
    assert_eq!(rig.download::<u64>(&atlas), [0, 0, 0, 0, block, 0]);
}

#[test]
fn a_blit_makes_the_next_level_in_linear_light() {
    let rig = Rig::new();
    let image = rig.image_with(&image_info(F::R8G8B8A8_SRGB, [2, 2], Usage::empty()).mip_levels(2));
    rig.upload(&image, &[0u32, u32::MAX, u32::MAX, 0]);
    let region =
        vk::ImageBlit2::default().src_subresource(image.level(0)).src_offsets([offset(0, 0, 0), offset(2, 2, 1)]);
    let regions = [region.dst_subresource(image.level(1)).dst_offsets([offset(0, 0, 0), offset(1, 1, 1)])];
    let info =
        vk::BlitImageInfo2::default().src_image(image.handle).src_image_layout(GENERAL).filter(vk::Filter::LINEAR);
    rig.run(|commands| unsafe {
        rig.cmd_blit_image2(commands, &info.dst_image(image.handle).dst_image_layout(GENERAL).regions(&regions))
    });
    assert_eq!(rig.download_level::<u8>(&image, Aspects::COLOR, 1), [188, 188, 188, 128]);
}

#[test]
fn a_resolve_writes_only_its_region() {
    let rig = Rig::new();
    let info = image_info(F::B8G8R8A8_UNORM, [3, 1], Usage::empty());
    let source = rig.image_with(&info.samples(vk::SampleCountFlags::TYPE_4));
    let target = rig.image_with(&info);
    clear(&rig, &source, [1.0, 0.0, 0.2, 1.0]);
    clear(&rig, &target, [0.0; 4]);
    let region = vk::ImageResolve::default().src_subresource(source.level(0)).dst_subresource(target.level(0));
    let region = region.dst_offset(offset(1, 0, 0)).extent(extent(1, 1, 1));
    rig.run(|commands| unsafe {
        rig.cmd_resolve_image(commands, source.handle, GENERAL, target.handle, GENERAL, &[region])
    });
    assert_eq!(rig.download::<u32>(&target), [0, 0xffff_0033, 0]);
}

#[test]
fn depth_and_stencil_are_cleared_and_copied_apart() {
    let rig = Rig::new();
    let image = rig.image(F::D24_UNORM_S8_UINT, [2, 2], Usage::empty());
    rig.run(|commands| {
        for (aspects, depth, stencil) in [(Aspects::DEPTH | Aspects::STENCIL, 1.0, 1), (Aspects::STENCIL, 0.0, 0x107)] {
            let value = vk::ClearDepthStencilValue { depth, stencil };
            let range = image.whole().aspect_mask(aspects);
            unsafe { rig.cmd_clear_depth_stencil_image(commands, image.handle, GENERAL, &value, &[range]) };
        }
    });
    assert_eq!(rig.download_level::<u32>(&image, Aspects::DEPTH, 0), [0xff_ffff; 4]);
    assert_eq!(rig.download_level::<u8>(&image, Aspects::STENCIL, 0), [7; 4]);
}

#[test]
fn the_host_finds_a_linear_image_by_its_padded_rows() {
    let rig = Rig::new();
    let info = image_info(F::R8_UINT, [3, 2], Usage::empty())
        .tiling(vk::ImageTiling::LINEAR)
        .initial_layout(Layout::PREINITIALIZED);
    let image = rig.unbound_image(&info);
    let memory = rig.allocate(4096, COHERENT).unwrap();
    let needs = unsafe { rig.get_image_memory_requirements(image.handle) };
    unsafe { rig.bind_image_memory(image.handle, memory, needs.alignment) }.unwrap();
    let layout = unsafe {
        rig.get_image_subresource_layout(image.handle, vk::ImageSubresource::default().aspect_mask(Aspects::COLOR))
    };
    assert!(layout.row_pitch > 3 && layout.offset + layout.size <= needs.size);
    let start = unsafe { rig.map(memory).add((needs.alignment + layout.offset) as usize) };
    (0..2).for_each(|row| unsafe { start.add(row * layout.row_pitch as usize).write_bytes(row as u8 + 1, 3) });
    rig.run(|commands| rig.image_barrier(commands, image.barrier(Layout::PREINITIALIZED, GENERAL)));
    assert_eq!(rig.download::<u8>(&image), [1, 1, 1, 2, 2, 2]);
}

#[test]
fn an_alias_shares_texels_and_layout() {
    let rig = Rig::new();
    let info = image_info(F::R16_UINT, [2, 1], Usage::empty()).flags(vk::ImageCreateFlags::ALIAS);
    let first = rig.image_with(&info);
    let second = rig.unbound_image(&info);
    unsafe { rig.bind_image_memory(second.handle, first.memory, 0) }.unwrap();
    rig.upload(&first, &[7u16, 9]);
    assert_eq!(rig.download::<u16>(&second), [7, 9]);
}

#[test]
fn requirements_are_known_without_an_image_and_ask_for_device_memory() {
    let rig = Rig::new();
    let info = image_info(F::R8G8B8A8_UNORM, [100, 100], Usage::SAMPLED).mip_levels(3);
    let mut ahead = vk::MemoryRequirements2::default();
    unsafe {
        rig.get_device_image_memory_requirements(
            &vk::DeviceImageMemoryRequirements::default().create_info(&info),
            &mut ahead,
        )
    };
    for needs in
        [ahead.memory_requirements, unsafe { rig.get_image_memory_requirements(rig.unbound_image(&info).handle) }]
    {
        // Rows of 448, 256 and 128 bytes.
        assert_eq!(needs.size, 61440);
        assert_eq!(needs.alignment, 1024);
        assert_eq!(needs.memory_type_bits, 0b10001);
    }
}

#[test]
fn queries_tell_which_images_are_supported() {
    let rig = Rig::new();
    let limits = |format, kind, usage, flags| unsafe {
        rig.instance.get_physical_device_image_format_properties(
            rig.physical_device,
            format,
            kind,
            vk::ImageTiling::OPTIMAL,
            usage,
            flags,
        )
    };
    let flat = vk::ImageType::TYPE_2D;
    let none = vk::ImageCreateFlags::empty();
    let plain = limits(F::R8G8B8A8_SRGB, flat, Usage::COLOR_ATTACHMENT, none).unwrap();
    assert_eq!(plain.max_extent.width, 16384);
    assert_eq!(plain.max_mip_levels, 15);
    assert_eq!(plain.sample_counts.as_raw(), 1 | 4);
    let extended = vk::ImageCreateFlags::MUTABLE_FORMAT | vk::ImageCreateFlags::EXTENDED_USAGE;
    assert!(limits(F::R8G8B8A8_SRGB, flat, Usage::STORAGE, extended).is_ok());
    let split = vk::ImageCreateFlags::SPLIT_INSTANCE_BIND_REGIONS;
    assert!(limits(F::R8G8B8A8_UNORM, flat, Usage::COLOR_ATTACHMENT, split).is_ok());
    for refused in [
        limits(F::R8G8B8A8_UNORM, vk::ImageType::TYPE_3D, Usage::SAMPLED, split),
        limits(F::R8G8B8A8_SRGB, flat, Usage::STORAGE, none),
        limits(F::D32_SFLOAT, vk::ImageType::TYPE_3D, Usage::SAMPLED, none),
        limits(F::from_raw(i32::MAX - 1), flat, Usage::SAMPLED, none),
        limits(F::G8_B8R8_2PLANE_420_UNORM, flat, Usage::SAMPLED, none),
        limits(F::R8_UNORM, flat, Usage::SAMPLED, vk::ImageCreateFlags::SPARSE_BINDING),
    ] {
        assert_eq!(refused.unwrap_err(), vk::Result::ERROR_FORMAT_NOT_SUPPORTED);
    }
}

#[test]
fn a_split_image_has_all_its_regions_on_the_one_device() {
    let rig = Rig::new();
    let info = image_info(F::R8_UINT, [2, 1], Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
        .flags(vk::ImageCreateFlags::SPLIT_INSTANCE_BIND_REGIONS);
    let mut made = None;
    rig.expect("VkImageCreateInfo-physicalDeviceCount-01421", || made = Some(rig.unbound_image(&info)));
    let image = made.unwrap();
    let regions = [vk::Extent2D { width: 2, height: 1 }.into()];
    let mut group = vk::BindImageMemoryDeviceGroupInfo::default().split_instance_bind_regions(&regions);
    let binding = vk::BindImageMemoryInfo::default().image(image.handle).memory(rig.allocate(4096, 0).unwrap());
    unsafe { rig.bind_image_memory2(&[binding.push_next(&mut group)]) }.unwrap();
    rig.run(|commands| rig.image_barrier(commands, image.barrier(Layout::UNDEFINED, GENERAL)));
    rig.upload(&image, &[5u8, 6]);
    assert_eq!(rig.download::<u8>(&image), [5, 6]);
}

#[test]
fn a_transition_happens_once_when_it_is_stated_twice() {
    let rig = Rig::new();
    let for_reading = Layout::TRANSFER_SRC_OPTIMAL;
    let image = rig.image(F::R8_UINT, [1, 1], Usage::empty());
    let handover = image.barrier(GENERAL, for_reading).src_queue_family_index(0).dst_queue_family_index(1);
    rig.run(|commands| rig.image_barrier(commands, handover));
    let commands = rig.begin_on_family(1);
    let event = rig.event();
    let back = [image.barrier(for_reading, GENERAL)];
    let dependency = vk::DependencyInfo::default().image_memory_barriers(&back);
    rig.image_barrier(commands, handover);
    unsafe {
        rig.cmd_set_event2(commands, event, &dependency);
        rig.cmd_wait_events2(commands, &[event], &[dependency]);
        rig.end_command_buffer(commands).unwrap();
        rig.submit_with(rig.get_device_queue(1, 0), &[], &[commands], &[], vk::Fence::null()).unwrap();
    }
    rig.wait_idle();
    rig.upload(&image, &[5u8]);
    assert_eq!(rig.download::<u8>(&image), [5]);
}

#[test]
fn poison_fills_exactly_the_discarded_subresources() {
    isolated(&[("MOFETTE_POISON", "1")], || {
        let rig = Rig::new();
        let image = rig.image_with(&image_info(F::R8_UINT, [2, 1], Usage::empty()).array_layers(2));
        rig.upload(&image, &[1u8, 2, 3, 4]);
        let second_layer = image.whole().base_array_layer(1).layer_count(1);
        rig.run(|commands| {
            rig.image_barrier(commands, image.barrier(Layout::UNDEFINED, GENERAL).subresource_range(second_layer))
        });
        assert_eq!(rig.download::<u8>(&image), [1, 2, 0xcd, 0xcd]);
    });
}

#[test]
fn an_image_reaches_another_device_through_external_memory() {
    let [first, second] = &[Rig::new(), Rig::new()];
    let handle_type = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
    let mut external = vk::ExternalMemoryImageCreateInfo::default().handle_types(handle_type);
    let info = image_info(F::R16_UINT, [2, 1], Usage::empty()).push_next(&mut external);
    let [made, shown] = [first, second].map(|rig| rig.unbound_image(&info));
    unsafe {
        let allocation =
            vk::MemoryAllocateInfo::default().allocation_size(first.get_image_memory_requirements(made.handle).size);
        let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(handle_type);
        let memory = first.allocate_memory(&allocation.push_next(&mut export), None).unwrap();
        let request = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(handle_type);
        let file = ash::khr::external_memory_fd::Device::new(&first.instance, first).get_memory_fd(&request).unwrap();
        let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(handle_type).fd(file);
        first.bind_image_memory(made.handle, memory, 0).unwrap();
        second
            .bind_image_memory(
                shown.handle,
                second.allocate_memory(&allocation.push_next(&mut import), None).unwrap(),
                0,
            )
            .unwrap();
    }
    first.run(|commands| first.image_barrier(commands, made.barrier(Layout::UNDEFINED, GENERAL)));
    first.upload(&made, &[7u16, 9]);
    for (rig, image, from, to) in
        [(first, made, 0, vk::QUEUE_FAMILY_EXTERNAL), (second, shown, vk::QUEUE_FAMILY_EXTERNAL, 0)]
    {
        let handover = image.barrier(GENERAL, GENERAL).src_queue_family_index(from).dst_queue_family_index(to);
        rig.run(|commands| rig.image_barrier(commands, handover));
    }
    assert_eq!(second.download::<u16>(&shown), [7, 9]);
}
