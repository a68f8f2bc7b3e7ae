//! Mistakes in where the region of a copy, blit or resolve lies.

use super::case::Command::{Blit, CopyImage, Download, Resolve, Upload};
use super::case::{Case, End, Ids, SOURCE, TARGET, at_each_end, check};
use crate::support::Rig;
use ash::vk::{self, Format as F, ImageAspectFlags as Aspects, ImageType as Type};

#[test]
fn regions_outside_the_image() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["srcOffset-00144", "dstOffset-00150"],
        buffer: [
            "imageSubresource-07971 / imageOffset-00197 pRegions-04566",
            "imageSubresource-07971 / pRegions-06223 pRegions-04565",
        ],
        blit: ["srcOffset-00243", "dstOffset-00248"],
        resolve: ["srcOffset-00269", "dstOffset-00274"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].offset.x = 3);
    let ids = Ids {
        copy: ["srcOffset-00145", "dstOffset-00151"],
        buffer: [
            "imageSubresource-07972 / imageOffset-00198 pRegions-04566",
            "imageSubresource-07972 / pRegions-06224 pRegions-04565",
        ],
        blit: ["srcOffset-00244", "dstOffset-00249"],
        resolve: ["srcOffset-00270", "dstOffset-00275"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].offset.y = i32::MIN);
    let ids = Ids {
        copy: ["srcOffset-00147", "dstOffset-00153"],
        buffer: [
            "imageOffset-09104 / imageOffset-09104 pRegions-04566",
            "imageOffset-09104 / imageOffset-09104 pRegions-04565",
        ],
        blit: ["srcOffset-00246", "dstOffset-00251"],
        resolve: ["", "dstOffset-00277"],
    };
    at_each_end(rig, ids, |case, side| {
        case.ends[side].shape(Type::TYPE_3D, [6; 3]);
        case.ends[side].offset.z = 6;
    });
}

#[test]
fn regions_with_more_dimensions_than_the_image() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["srcImage-00146", "dstImage-00152"],
        buffer: ["srcImage-07979", "dstImage-07979"],
        blit: ["srcImage-00245", "dstImage-00250"],
        resolve: ["", "dstImage-00276"],
    };
    at_each_end(rig, ids, |case, side| {
        case.ends[side].shape(Type::TYPE_1D, [6, 1, 1]);
        case.ends[side].offset.y = 1;
    });
    let ids = Ids { copy: ["srcImage-01785", "dstImage-01786"], ..Ids::default() };
    at_each_end(rig, ids, |case, side| {
        case.ends[side].shape(Type::TYPE_1D, [6, 1, 1]);
        case.ends[side].offset.z = 1;
    });
    let ids = Ids {
        copy: ["srcImage-01787", "dstImage-01788"],
        buffer: ["srcImage-07980", "dstImage-07980"],
        blit: ["srcImage-00247", "dstImage-00252"],
        resolve: ["srcImage-00273", "dstImage-00278"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].offset.z = 1);
    check(rig, CopyImage, "srcImage-01790", |case| case.extent.depth = 2);
    check(rig, CopyImage, "srcImage-10908", |case| {
        case.ends[TARGET].shape(Type::TYPE_1D, [6, 1, 1]);
        case.extent.height = 2;
    });
    check(rig, CopyImage, "srcImage-10907", |case| {
        case.ends[SOURCE].shape(Type::TYPE_3D, [6; 3]);
        case.ends[TARGET].shape(Type::TYPE_1D, [6, 1, 1]);
        case.ends[TARGET].info.array_layers = 2;
        case.ends[TARGET].subresource.layer_count = 2;
        case.extent.depth = 2;
    });
}

#[test]
fn empty_regions() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["VkImageCopy-extent-06668", ""],
        buffer: ["VkBufferImageCopy-imageExtent-06659"; 2],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, _| case.extent.width = 0);
    let ids = Ids {
        copy: ["VkImageCopy-extent-06669", ""],
        buffer: ["VkBufferImageCopy-imageExtent-06660"; 2],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, _| case.extent.height = 0);
    let ids = Ids {
        copy: ["VkImageCopy-extent-06670", ""],
        buffer: ["VkBufferImageCopy-imageExtent-06661"; 2],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, _| case.extent.depth = 0);
}

#[test]
fn regions_that_cut_blocks() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["pRegions-07278", "pRegions-07281"],
        buffer: ["srcImage-07274", "dstImage-07274"],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, side| {
        case.last_block();
        case.ends[side].offset = vk::Offset3D { x: 2, y: 4, z: 0 };
    });
    let ids = Ids {
        copy: ["pRegions-07279", "pRegions-07282"],
        buffer: ["srcImage-07275", "dstImage-07275"],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, side| {
        case.last_block();
        case.ends[side].offset = vk::Offset3D { x: 4, y: 2, z: 0 };
    });
    let ids = Ids { copy: ["srcImage-01728", ""], buffer: ["srcImage-00207", "dstImage-00207"], ..Ids::default() };
    at_each_end(rig, ids, |case, side| {
        case.last_block();
        case.ends[side].offset = vk::Offset3D { x: 0, y: 4, z: 0 };
    });
    let ids = Ids { copy: ["srcImage-01729", ""], buffer: ["srcImage-00208", "dstImage-00208"], ..Ids::default() };
    at_each_end(rig, ids, |case, side| {
        case.last_block();
        case.ends[side].offset = vk::Offset3D { x: 4, y: 0, z: 0 };
    });
    for command in [Upload, Download] {
        check(rig, command, "bufferRowLength-09106", |case| {
            case.last_block();
            case.bytes.buffer_row_length = 2;
        });
        check(rig, command, "bufferImageHeight-09107", |case| {
            case.last_block();
            case.bytes.buffer_image_height = 2;
        });
    }
}

#[test]
fn a_partial_block_may_land_inside_the_destination() {
    let rig = &Rig::new();
    check(rig, CopyImage, "", |case| {
        case.last_block();
        case.ends[TARGET].offset = vk::Offset3D::default();
    });
}

#[test]
fn regions_that_are_too_fine_for_their_queue() {
    let rig = &Rig::with_profile("queue_families.2.granularity = [2, 2, 2]");
    let place = |case: &mut Case, side: usize, x| {
        case.family = 2;
        case.extent.height = 2;
        case.ends[side].offset.x = x;
    };
    let ids = Ids {
        copy: ["srcOffset-01783", "dstOffset-01784"],
        buffer: ["imageOffset-07747", "imageOffset-07738"],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, side| place(case, side, 1));
    check(rig, CopyImage, "", |case| place(case, TARGET, 2));
}

#[test]
fn regions_that_overlap() {
    let rig = &Rig::new();
    for (command, id) in [(CopyImage, "pRegions-00124"), (Blit, "pRegions-00217")] {
        check(rig, command, id, |case| {
            case.is_one_image = true;
            case.ends[TARGET].offset.x = 2;
        });
        check(rig, command, "", |case| {
            case.is_one_image = true;
            case.ends[TARGET].offset.y = 1;
        });
    }
}

#[test]
fn a_copy_between_a_buffer_and_an_image_in_the_same_bytes() {
    /// The region is one row, of so many bytes.
    const ROW_BYTES: u64 = 16;
    let rig = &Rig::new();
    let transfers = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    for (command, side, is_newer, id) in [
        (Upload, TARGET, false, "vkCmdCopyBufferToImage-pRegions-00173"),
        (Upload, TARGET, true, "VkCopyBufferToImageInfo2-pRegions-00173"),
        (Download, SOURCE, false, "vkCmdCopyImageToBuffer-pRegions-00184"),
        (Download, SOURCE, true, "VkCopyImageToBufferInfo2-pRegions-00184"),
    ] {
        let mut case = Case::new(rig, command);
        let images = case.images(rig);
        case.buffer = rig.unbound_buffer(64, transfers);
        unsafe { rig.bind_buffer_memory(case.buffer, images[side].memory, 0) }.unwrap();
        rig.expect(id, || rig.run(|commands| case.record(rig, commands, is_newer, &images)));
        case.bytes.buffer_offset = ROW_BYTES;
        rig.run(|commands| case.record(rig, commands, is_newer, &images));
    }
}

#[test]
fn wild_regions_are_refused_or_harmless() {
    let rig = &Rig::new();
    let mut random = fastrand::Rng::with_seed(7);
    let mut accepted = 0;
    for round in 0..1500 {
        let command = [CopyImage, Upload, Download, Blit, Resolve][round % 5];
        let mut case = Case::new(rig, command);
        if command != Resolve {
            let formats = [
                (F::R8_UNORM, Aspects::COLOR),
                (F::ASTC_5X4_SRGB_BLOCK, Aspects::COLOR),
                (F::D24_UNORM_S8_UINT, Aspects::STENCIL),
            ];
            let (format, aspects) = formats[random.usize(..3)];
            case.format(format, aspects);
            if aspects == Aspects::COLOR && random.bool() {
                case.ends[random.usize(..2)].shape(Type::TYPE_3D, [6; 3]);
            }
        }
        for _ in 0..random.usize(1..4) {
            let value = [0, 1, 2, 5, 6, i32::MAX as u32, 1 << 31, u32::MAX - 1, u32::MAX][random.usize(..9)];
            let End { subresource, offset, .. } = &mut case.ends[random.usize(..2)];
            let vk::Extent3D { width, height, depth } = &mut case.extent;
            let bytes = &mut case.bytes;
            let counts = [
                width,
                height,
                depth,
                &mut bytes.buffer_row_length,
                &mut bytes.buffer_image_height,
                &mut subresource.mip_level,
                &mut subresource.base_array_layer,
                &mut subresource.layer_count,
            ];
            match random.usize(..11) {
                index @ ..8 => *counts[index] = value,
                index => *[&mut offset.x, &mut offset.y, &mut offset.z][index - 8] = value as i32,
            }
        }
        let images = case.images(rig);
        rig.run(|commands| case.record(rig, commands, false, &images));
        let messages = rig.heard.take_messages();
        assert!(messages.iter().all(|message| !message.id.contains("panic")), "{messages:#?}");
        accepted += usize::from(messages.is_empty());
        images.iter().for_each(|image| unsafe { rig.free_memory(image.memory, None) });
    }
    assert!((100..1400).contains(&accepted), "{accepted}");
}
