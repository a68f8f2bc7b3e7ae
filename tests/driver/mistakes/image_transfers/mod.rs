//! Mistakes in copies, blits and resolves. Each is made with the older and the newer form of its command.

mod case;
mod regions;

use crate::support::{COHERENT, Rig};
use ash::vk::{
    self, Format as F, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageType as Type, ImageUsageFlags as Usage,
};
use case::Command::{Blit, CopyImage, Download, Resolve, Upload};
use case::{Case, Ids, SOURCE, TARGET, at_each_end, check};

#[test]
fn images_without_memory_or_usage() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["srcImage-07966", "dstImage-07966"],
        buffer: ["srcImage-07966", "dstImage-07966"],
        blit: ["srcImage-00220", "dstImage-00225"],
        resolve: ["srcImage-00256", "dstImage-00258"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].is_bound = false);
    let ids = Ids {
        copy: ["aspect-06662", "aspect-06663"],
        buffer: ["srcImage-00186", "dstImage-00177"],
        blit: ["srcImage-00219", "dstImage-00224"],
        resolve: ["srcImage-06762", "dstImage-06764"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].info.usage = Usage::SAMPLED);
    let ids = Ids { copy: ["aspect-06664", "aspect-06665"], ..Ids::default() };
    at_each_end(rig, ids, |case, side| {
        case.format(F::D24_UNORM_S8_UINT, Aspects::STENCIL);
        case.ends[side].stencil_usage = Some(Usage::SAMPLED);
    });
}

#[test]
fn images_in_the_wrong_layout() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["srcImageLayout-01917", "dstImageLayout-01395"],
        buffer: ["srcImageLayout-01397", "dstImageLayout-01396"],
        blit: ["srcImageLayout-01398", "dstImageLayout-01399"],
        resolve: ["srcImageLayout-01400", "dstImageLayout-01401"],
    };
    at_each_end(rig, ids, |case, side| {
        case.ends[side].layout = Layout::SHADER_READ_ONLY_OPTIMAL;
        case.ends[side].real_layout = Layout::SHADER_READ_ONLY_OPTIMAL;
    });
    let ids = Ids {
        copy: ["srcImageLayout-00128", "dstImageLayout-00133"],
        buffer: ["srcImageLayout-00189", "dstImageLayout-00180"],
        blit: ["srcImageLayout-00221", "dstImageLayout-00226"],
        resolve: ["srcImageLayout-00260", "dstImageLayout-00262"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].real_layout = Layout::SHADER_READ_ONLY_OPTIMAL);
}

#[test]
fn formats_and_samples_that_do_not_suit() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["srcImage-00136"; 2],
        buffer: ["srcImage-07973", "dstImage-07973"],
        blit: ["srcImage-00233", "dstImage-00234"],
        resolve: ["", "dstImage-00259"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].info.samples = vk::SampleCountFlags::TYPE_4);
    let ids = Ids {
        copy: ["srcImage-01548"; 2],
        blit: ["srcImage-00231"; 2],
        resolve: ["srcImage-01386"; 2],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, side| case.ends[side].info.format = F::D32_SFLOAT);
    check(rig, Blit, "dstImage-02000", |case| case.ends[TARGET].info.format = F::BC1_RGB_UNORM_BLOCK);
    check(rig, Blit, "srcImage-00229", |case| case.ends[TARGET].info.format = F::R8_SINT);
    check(rig, Blit, "srcImage-00230", |case| case.ends[SOURCE].info.format = F::R8_UINT);
    check(rig, Blit, "srcImage-00232", |case| {
        case.format(F::D16_UNORM, Aspects::DEPTH);
        case.filter = vk::Filter::LINEAR;
    });
    check(rig, Blit, "filter-02001", |case| {
        case.format(F::R8_UINT, Aspects::COLOR);
        case.filter = vk::Filter::LINEAR;
    });
    check(rig, Resolve, "srcImage-00257", |case| case.ends[SOURCE].info.samples = vk::SampleCountFlags::TYPE_1);
    check(rig, Resolve, "dstImage-02003", |case| case.format(F::D16_UNORM, Aspects::COLOR));
    check(rig, CopyImage, "srcImage-09247", |case| {
        case.format(F::BC7_SRGB_BLOCK, Aspects::COLOR);
        case.ends[TARGET].info.format = F::ASTC_6X6_SRGB_BLOCK;
        case.extent.height = 4;
    });
}

#[test]
fn a_format_that_this_gpu_cannot_blit_from() {
    let rig = &Rig::with_profile("hide.format_features = { R8G8B8A8_UNORM = ['blit_src'] }");
    check(rig, Blit, "srcImage-01999", |_| {});
}

#[test]
fn what_needs_maintenance5() {
    let without = &Rig::with_features(|all| all.maintenance5.maintenance5 = vk::FALSE);
    let with = &Rig::new();
    for (rig, ids) in [(without, "VkImageSubresourceLayers-layerCount-09243"), (with, "")] {
        for command in [CopyImage, Upload, Blit, Resolve] {
            check(rig, command, ids, |case| case.ends[TARGET].subresource.layer_count = vk::REMAINING_ARRAY_LAYERS);
        }
    }
    for (rig, ids) in [(without, "srcImage-07743"), (with, "")] {
        check(rig, CopyImage, ids, |case| case.ends[SOURCE].shape(Type::TYPE_1D, [6, 1, 1]));
    }
}

#[test]
fn levels_and_layers_that_do_not_exist() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["srcSubresource-07967", "dstSubresource-07967"],
        buffer: ["imageSubresource-07967", "imageSubresource-07967"],
        blit: ["srcSubresource-01705", "dstSubresource-01706"],
        resolve: ["srcSubresource-01709", "dstSubresource-01710"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].subresource.mip_level = u32::MAX);
    let ids = Ids {
        copy: ["srcSubresource-07968", "dstSubresource-07968"],
        buffer: ["imageSubresource-07968", "imageSubresource-07968"],
        blit: ["srcSubresource-01707", "dstSubresource-01708"],
        resolve: ["srcSubresource-01711", "dstSubresource-01712"],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].subresource.base_array_layer = 1);
    let ids = Ids {
        copy: ["srcImage-04443", "dstImage-04444"],
        buffer: ["srcImage-07983", "dstImage-07983"],
        blit: ["srcImage-00240"; 2],
        resolve: ["", "srcImage-04447"],
    };
    at_each_end(rig, ids, |case, side| {
        case.ends[side].shape(Type::TYPE_3D, [6; 3]);
        case.ends[side].subresource.base_array_layer = 1;
    });
    let none = ["VkImageSubresourceLayers-layerCount-01700"; 2];
    let ids = Ids { copy: none, buffer: none, blit: none, resolve: none };
    at_each_end(rig, ids, |case, side| case.ends[side].subresource.layer_count = 0);
}

#[test]
fn ends_with_different_numbers_of_layers() {
    let rig = &Rig::new();
    let widen = |case: &mut Case, side: usize, count| {
        case.ends[side].info.array_layers = 2;
        case.ends[side].subresource.layer_count = count;
    };
    let ids = Ids {
        copy: ["srcImage-08793"; 2],
        blit: ["VkImageBlit-layerCount-08800"; 2],
        resolve: ["VkImageResolve-layerCount-08803"; 2],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, side| widen(case, side, 2));
    let ids = Ids {
        copy: ["srcImage-08794"; 2],
        blit: ["VkImageBlit-layerCount-08801"; 2],
        resolve: ["VkImageResolve-layerCount-08804"; 2],
        ..Ids::default()
    };
    at_each_end(rig, ids, |case, side| widen(case, side, vk::REMAINING_ARRAY_LAYERS));
    let ids = Ids { copy: ["dstImage-01792", "srcImage-01791"], ..Ids::default() };
    at_each_end(rig, ids, |case, side| {
        case.ends[side].shape(Type::TYPE_3D, [6; 3]);
        case.extent.depth = 2;
    });
}

#[test]
fn aspects_that_do_not_suit() {
    let rig = &Rig::new();
    let ids = Ids {
        copy: ["aspectMask-00142 srcImage-01551", "aspectMask-00143 srcImage-01551"],
        buffer: ["imageSubresource-09105"; 2],
        blit: ["aspectMask-00241 VkImageBlit-aspectMask-00238", "aspectMask-00242 VkImageBlit-aspectMask-00238"],
        resolve: ["VkImageResolve-aspectMask-10981 / VkImageResolve-maintenance10-10994"; 2],
    };
    at_each_end(rig, ids, |case, side| case.ends[side].subresource.aspect_mask = Aspects::DEPTH);
    check(rig, Resolve, "VkImageResolve-aspectMask-10981 / VkImageResolve-aspectMask-10993", |case| {
        case.ends[SOURCE].subresource.aspect_mask = Aspects::PLANE_0
    });
    check(rig, CopyImage, "VkImageSubresourceLayers-aspectMask-00167", |case| {
        case.ends[SOURCE].subresource.aspect_mask |= Aspects::STENCIL
    });
    check(rig, CopyImage, "VkImageSubresourceLayers-aspectMask-00168", |case| {
        case.ends[SOURCE].subresource.aspect_mask = Aspects::METADATA
    });
    check(rig, Download, "VkBufferImageCopy-aspectMask-09103", |case| {
        case.format(F::D24_UNORM_S8_UINT, Aspects::DEPTH | Aspects::STENCIL)
    });
}

#[test]
fn buffers_that_do_not_suit() {
    let rig = &Rig::new();
    let transfers = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let for_indices = rig.buffer_with(256, vk::BufferUsageFlags::INDEX_BUFFER, COHERENT).handle;
    let ids = Ids { buffer: ["dstBuffer-00192", "srcBuffer-00176"], ..Ids::default() };
    at_each_end(rig, ids, |case, _| case.buffer = rig.unbound_buffer(256, transfers));
    let ids = Ids { buffer: ["dstBuffer-00191", "srcBuffer-00174"], ..Ids::default() };
    at_each_end(rig, ids, |case, _| case.buffer = for_indices);
    for offset in [244, u64::MAX - 3] {
        let ids = Ids { buffer: ["pRegions-00183", "pRegions-00171"], ..Ids::default() };
        at_each_end(rig, ids, |case, _| case.bytes.buffer_offset = offset);
    }
    for (command, image) in [(Upload, "dstImage"), (Download, "srcImage")] {
        check(rig, command, &format!("{image}-07975"), |case| case.bytes.buffer_offset = 2);
        check(rig, command, "bufferRowLength-09108", |case| case.bytes.buffer_row_length = u32::MAX);
        check(rig, command, &format!("{image}-07978"), |case| {
            case.format(F::S8_UINT, Aspects::STENCIL);
            case.bytes.buffer_offset = 1;
        });
        check(rig, command, "VkBufferImageCopy-bufferRowLength-09101", |case| case.bytes.buffer_row_length = 3);
        check(rig, command, "VkBufferImageCopy-bufferImageHeight-09102", |case| {
            case.extent.height = 2;
            case.bytes.buffer_image_height = 1;
        });
    }
}

#[test]
fn queues_that_cannot_make_the_copy() {
    let rig = &Rig::new();
    const COMPUTE_FAMILY: u32 = 1;
    const TRANSFER_FAMILY: u32 = 2;
    let ids = Ids { buffer: ["commandBuffer-07746", "commandBuffer-07737"], ..Ids::default() };
    at_each_end(rig, ids, |case, _| {
        case.format(F::R8_UINT, Aspects::COLOR);
        case.bytes.buffer_offset = 1;
        case.family = TRANSFER_FAMILY;
    });
    let ids = Ids { buffer: ["commandBuffer-10216", "commandBuffer-07739"], ..Ids::default() };
    at_each_end(rig, ids, |case, _| {
        case.format(F::D16_UNORM, Aspects::DEPTH);
        case.family = COMPUTE_FAMILY;
    });
    check(rig, Download, "", |case| case.format(F::D16_UNORM, Aspects::DEPTH));
}
