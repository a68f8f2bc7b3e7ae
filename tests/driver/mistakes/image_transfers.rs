//! Mistakes in copies, blits and resolves. Each is made with the older and the newer form of its command.

use crate::support::{COHERENT, Image, Rig, image_info};
use Command::{Blit, CopyImage, Download, Resolve, Upload};
use ash::vk::{
    self, Format as F, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageType as Type, ImageUsageFlags as Usage,
};

#[derive(Clone, Copy, PartialEq)]
enum Command {
    CopyImage,
    Upload,
    Download,
    Blit,
    Resolve,
}

#[derive(Clone, Copy)]
struct End {
    info: vk::ImageCreateInfo<'static>,
    stencil_usage: Option<Usage>,
    is_bound: bool,
    real_layout: Layout,
    layout: Layout,
    subresource: vk::ImageSubresourceLayers,
    offset: vk::Offset3D,
}

/// A command that is valid until a test changes it. Both images are 6 by 6.
struct Case {
    ends: [End; 2],
    extent: vk::Extent3D,
    is_one_image: bool,
    filter: vk::Filter,
    /// Only the buffer's side of it counts.
    bytes: vk::BufferImageCopy,
    buffer: vk::Buffer,
    family: u32,
}

impl End {
    fn shape(&mut self, kind: Type, [width, height, depth]: [u32; 3]) {
        self.info = self.info.image_type(kind).extent(vk::Extent3D { width, height, depth });
    }
}

impl Case {
    fn new(rig: &Rig, command: Command) -> Self {
        let subresource = vk::ImageSubresourceLayers::default().aspect_mask(Aspects::COLOR).layer_count(1);
        let (info, layout) = (image_info(F::R8G8B8A8_UNORM, [6, 6], Usage::SAMPLED), Layout::GENERAL);
        let mut ends = [End {
            info,
            stencil_usage: None,
            is_bound: true,
            real_layout: layout,
            layout,
            subresource,
            offset: Default::default(),
        }; 2];
        if command == Resolve {
            ends[0].info.samples = vk::SampleCountFlags::TYPE_4;
        }
        let (extent, buffer) = (vk::Extent3D { width: 4, height: 1, depth: 1 }, rig.buffer(256).handle);
        Self {
            ends,
            extent,
            is_one_image: false,
            filter: vk::Filter::NEAREST,
            bytes: Default::default(),
            buffer,
            family: 0,
        }
    }

    fn format(&mut self, format: F, aspects: Aspects) {
        self.ends.iter_mut().for_each(|end| (end.info.format, end.subresource.aspect_mask) = (format, aspects));
    }

    /// Both ends become compressed, and the region becomes their last, partial block.
    fn last_block(&mut self) {
        self.format(F::BC1_RGB_UNORM_BLOCK, Aspects::COLOR);
        self.ends.iter_mut().for_each(|end| end.offset = vk::Offset3D { x: 4, y: 4, z: 0 });
        self.extent = vk::Extent3D { width: 2, height: 2, depth: 1 };
    }

    fn images(&self, rig: &Rig) -> [Image; 2] {
        let [source, target] = self.ends.map(|end| {
            let mut stencil =
                vk::ImageStencilUsageCreateInfo::default().stencil_usage(end.stencil_usage.unwrap_or_default());
            let info = if end.stencil_usage.is_some() { end.info.push_next(&mut stencil) } else { end.info };
            if !end.is_bound {
                return rig.unbound_image(&info);
            }
            let image = rig.fresh_image(&info);
            rig.run(|commands| rig.image_barrier(commands, image.barrier(Layout::UNDEFINED, end.real_layout)));
            image
        });
        [source, if self.is_one_image { source } else { target }]
    }

    #[rustfmt::skip]
    unsafe fn record(&self, rig: &Rig, commands: vk::CommandBuffer, command: Command, is_newer: bool, [src_image, dst_image]: [vk::Image; 2]) {
        let ([source, target], extent) = (self.ends, self.extent);
        let (src_image_layout, src_subresource, src_offset) = (source.layout, source.subresource, source.offset);
        let (dst_image_layout, dst_subresource, dst_offset) = (target.layout, target.subresource, target.offset);
        let corners = |at: vk::Offset3D| [at, vk::Offset3D {
            x: at.x.wrapping_add_unsigned(extent.width), y: at.y.wrapping_add_unsigned(extent.height), z: at.z.wrapping_add_unsigned(extent.depth),
        }];
        let (src_offsets, dst_offsets, filter) = (corners(src_offset), corners(dst_offset), self.filter);
        let (End { subresource: image_subresource, offset: image_offset, .. }, image_extent) = (if command == Upload { target } else { source }, extent);
        let (vk::BufferImageCopy { buffer_offset, buffer_row_length, buffer_image_height, .. }, src_buffer, dst_buffer) = (self.bytes, self.buffer, self.buffer);
        macro_rules! either {
            ($older:ident($($first:ident),*; $region:ident $(, $last:ident)?) $newer:ident($info:ident, $region2:ident) { $($member:ident),* }) => {
                if is_newer {
                    let regions = [vk::$region2 { $($member,)* ..Default::default() }];
                    unsafe { rig.$newer(commands, &vk::$info { $($first,)* $($last,)? ..Default::default() }.regions(&regions)) }
                } else {
                    unsafe { rig.$older(commands, $($first,)* &[vk::$region { $($member),* }] $(, $last)?) }
                }
            };
        }
        match command {
            CopyImage => either!(cmd_copy_image(src_image, src_image_layout, dst_image, dst_image_layout; ImageCopy)
                cmd_copy_image2(CopyImageInfo2, ImageCopy2) { src_subresource, src_offset, dst_subresource, dst_offset, extent }),
            Resolve => either!(cmd_resolve_image(src_image, src_image_layout, dst_image, dst_image_layout; ImageResolve)
                cmd_resolve_image2(ResolveImageInfo2, ImageResolve2) { src_subresource, src_offset, dst_subresource, dst_offset, extent }),
            Blit => either!(cmd_blit_image(src_image, src_image_layout, dst_image, dst_image_layout; ImageBlit, filter)
                cmd_blit_image2(BlitImageInfo2, ImageBlit2) { src_subresource, src_offsets, dst_subresource, dst_offsets }),
            Upload => either!(cmd_copy_buffer_to_image(src_buffer, dst_image, dst_image_layout; BufferImageCopy)
                cmd_copy_buffer_to_image2(CopyBufferToImageInfo2, BufferImageCopy2) { buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent }),
            Download => either!(cmd_copy_image_to_buffer(src_image, src_image_layout, dst_buffer; BufferImageCopy)
                cmd_copy_image_to_buffer2(CopyImageToBufferInfo2, BufferImageCopy2) { buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent }),
        }
    }
}

/// The id of the same rule in the newer form.
fn newer(id: &str) -> String {
    const RENAMED: [(&str, &str); 6] = [
        ("pRegions-06217", "pRegions-00172"),
        ("pRegions-06218", "pRegions-06223"),
        ("pRegions-06219", "pRegions-06224"),
        ("pRegions-06220", "pRegions-00182"),
        ("pRegions-06221", "imageOffset-00197"),
        ("pRegions-06222", "imageOffset-00198"),
    ];
    let (scope, rule) = id.split_once('-').unwrap();
    let rule = RENAMED.iter().find(|(old, _)| *old == rule).map_or(rule, |(_, new)| new);
    let is_about_the_queue = rule.starts_with("commandBuffer") || rule.starts_with("imageOffset-077");
    match scope.strip_prefix("vkCmd") {
        Some(command) if !is_about_the_queue => format!("Vk{command}Info2-{rule}"),
        _ if ["VkImageSubresourceLayers", "MOFETTE"].contains(&scope) => id.to_owned(),
        _ => format!("{scope}2-{rule}"),
    }
}

/// Records and executes the changed command.
#[track_caller]
fn check(rig: &Rig, command: Command, ids: &str, change: impl Fn(&mut Case)) {
    for is_newer in [false, true] {
        let mut case = Case::new(rig, command);
        change(&mut case);
        let (images, commands) = (case.images(rig).map(|image| image.handle), rig.begin_on_family(case.family));
        let ids: Vec<_> = ids.split(' ').map(|id| if is_newer { newer(id) } else { id.to_owned() }).collect();
        rig.expect_each(&ids.join(" "), || unsafe {
            case.record(rig, commands, command, is_newer, images);
            rig.end_command_buffer(commands).unwrap();
            rig.submit_with(rig.get_device_queue(case.family, 0), &[], &[commands], &[], vk::Fence::null()).unwrap();
            rig.wait_idle();
        });
    }
}

/// Makes one mistake at each end that `ids` names: copy (2), upload, download, blit (2) and resolve (2).
#[track_caller]
fn at_each_end(rig: &Rig, ids: [&str; 8], change: impl Fn(&mut Case, usize)) {
    let ends =
        [(CopyImage, 0), (CopyImage, 1), (Upload, 1), (Download, 0), (Blit, 0), (Blit, 1), (Resolve, 0), (Resolve, 1)];
    for ((command, side), ids) in ends.into_iter().zip(ids).filter(|(_, ids)| !ids.is_empty()) {
        check(rig, command, ids, |case| change(case, side));
    }
}

#[test]
#[rustfmt::skip]
fn images_that_cannot_take_part() {
    let rig = &Rig::new();
    at_each_end(rig, ["vkCmdCopyImage-srcImage-01546", "vkCmdCopyImage-dstImage-01547", "vkCmdCopyBufferToImage-dstImage-00178", "vkCmdCopyImageToBuffer-srcImage-00187",
        "vkCmdBlitImage-srcImage-00220", "vkCmdBlitImage-dstImage-00225", "vkCmdResolveImage-srcImage-00256", "vkCmdResolveImage-dstImage-00258"],
        |case, side| case.ends[side].is_bound = false);
    at_each_end(rig, ["vkCmdCopyImage-aspect-06662", "vkCmdCopyImage-aspect-06663", "vkCmdCopyBufferToImage-dstImage-00177", "vkCmdCopyImageToBuffer-srcImage-00186",
        "vkCmdBlitImage-srcImage-00219", "vkCmdBlitImage-dstImage-00224", "vkCmdResolveImage-srcImage-06762", "vkCmdResolveImage-dstImage-06764"],
        |case, side| case.ends[side].info.usage = Usage::SAMPLED);
    at_each_end(rig, ["vkCmdCopyImage-aspect-06664", "vkCmdCopyImage-aspect-06665", "", "", "", "", "", ""],
        |case, side| { case.format(F::D24_UNORM_S8_UINT, Aspects::STENCIL); case.ends[side].stencil_usage = Some(Usage::SAMPLED) });
    at_each_end(rig, ["vkCmdCopyImage-srcImageLayout-01917", "vkCmdCopyImage-dstImageLayout-01395", "vkCmdCopyBufferToImage-dstImageLayout-01396", "vkCmdCopyImageToBuffer-srcImageLayout-01397",
        "vkCmdBlitImage-srcImageLayout-01398", "vkCmdBlitImage-dstImageLayout-01399", "vkCmdResolveImage-srcImageLayout-01400", "vkCmdResolveImage-dstImageLayout-01401"],
        |case, side| [case.ends[side].layout, case.ends[side].real_layout] = [Layout::SHADER_READ_ONLY_OPTIMAL; 2]);
    at_each_end(rig, ["vkCmdCopyImage-srcImageLayout-00128", "vkCmdCopyImage-dstImageLayout-00133", "vkCmdCopyBufferToImage-dstImageLayout-00180", "vkCmdCopyImageToBuffer-srcImageLayout-00189",
        "vkCmdBlitImage-srcImageLayout-00221", "vkCmdBlitImage-dstImageLayout-00226", "vkCmdResolveImage-srcImageLayout-00260", "vkCmdResolveImage-dstImageLayout-00262"],
        |case, side| case.ends[side].real_layout = Layout::SHADER_READ_ONLY_OPTIMAL);
    at_each_end(rig, ["vkCmdCopyImage-srcImage-00136", "", "vkCmdCopyBufferToImage-dstImage-00179", "vkCmdCopyImageToBuffer-srcImage-00188",
        "vkCmdBlitImage-srcImage-00233", "vkCmdBlitImage-dstImage-00234", "", "vkCmdResolveImage-dstImage-00259"],
        |case, side| case.ends[side].info.samples = vk::SampleCountFlags::TYPE_4);
    at_each_end(rig, ["vkCmdCopyImage-srcImage-01548", "", "", "", "vkCmdBlitImage-srcImage-00231", "", "vkCmdResolveImage-srcImage-01386", ""],
        |case, side| case.ends[side].info.format = F::D32_SFLOAT);
    check(rig, Blit, "vkCmdBlitImage-dstImage-02000", |case| case.ends[1].info.format = F::BC1_RGB_UNORM_BLOCK);
    check(rig, Blit, "vkCmdBlitImage-srcImage-00229", |case| case.ends[1].info.format = F::R8_SINT);
    check(rig, Blit, "vkCmdBlitImage-srcImage-00230", |case| case.ends[0].info.format = F::R8_UINT);
    check(rig, Blit, "vkCmdBlitImage-srcImage-00232", |case| { case.format(F::D16_UNORM, Aspects::DEPTH); case.filter = vk::Filter::LINEAR });
    check(rig, Blit, "vkCmdBlitImage-filter-02001", |case| { case.format(F::R8_UINT, Aspects::COLOR); case.filter = vk::Filter::LINEAR });
    check(rig, Resolve, "vkCmdResolveImage-srcImage-00257", |case| case.ends[0].info.samples = vk::SampleCountFlags::TYPE_1);
    check(rig, Resolve, "vkCmdResolveImage-dstImage-02003", |case| case.format(F::D16_UNORM, Aspects::COLOR));
    check(rig, CopyImage, "vkCmdCopyImage-srcImage-09247", |case| { case.format(F::BC7_SRGB_BLOCK, Aspects::COLOR); case.ends[1].info.format = F::ASTC_6X6_SRGB_BLOCK; case.extent.height = 4 });
    let rig = &Rig::with_features(|all| all.maintenance5.maintenance5 = vk::FALSE);
    check(rig, Upload, "VkImageSubresourceLayers-layerCount-09243", |case| case.ends[1].subresource.layer_count = vk::REMAINING_ARRAY_LAYERS);
    check(rig, CopyImage, "vkCmdCopyImage-srcImage-07743", |case| case.ends[0].shape(Type::TYPE_1D, [6, 1, 1]));
}

#[test]
#[rustfmt::skip]
fn subresources_that_do_not_exist() {
    let rig = &Rig::new();
    at_each_end(rig, ["vkCmdCopyImage-srcSubresource-01696", "vkCmdCopyImage-dstSubresource-01697", "vkCmdCopyBufferToImage-imageSubresource-01701", "vkCmdCopyImageToBuffer-imageSubresource-01703",
        "vkCmdBlitImage-srcSubresource-01705", "vkCmdBlitImage-dstSubresource-01706", "vkCmdResolveImage-srcSubresource-01709", "vkCmdResolveImage-dstSubresource-01710"],
        |case, side| case.ends[side].subresource.mip_level = u32::MAX);
    at_each_end(rig, ["vkCmdCopyImage-srcSubresource-01698", "vkCmdCopyImage-dstSubresource-01699", "vkCmdCopyBufferToImage-imageSubresource-01702", "vkCmdCopyImageToBuffer-imageSubresource-01704",
        "vkCmdBlitImage-srcSubresource-01707", "vkCmdBlitImage-dstSubresource-01708", "vkCmdResolveImage-srcSubresource-01711", "vkCmdResolveImage-dstSubresource-01712"],
        |case, side| case.ends[side].subresource.base_array_layer = 1);
    at_each_end(rig, ["vkCmdCopyImage-srcImage-04443", "vkCmdCopyImage-dstImage-04444", "vkCmdCopyBufferToImage-baseArrayLayer-00213", "vkCmdCopyImageToBuffer-baseArrayLayer-00213",
        "vkCmdBlitImage-srcImage-00240", "vkCmdBlitImage-srcImage-00240", "", "vkCmdResolveImage-srcImage-04447"],
        |case, side| { case.ends[side].shape(Type::TYPE_3D, [6; 3]); case.ends[side].subresource.base_array_layer = 1 });
    at_each_end(rig, ["vkCmdCopyImage-aspectMask-00142 vkCmdCopyImage-srcImage-01551", "vkCmdCopyImage-aspectMask-00143 vkCmdCopyImage-srcImage-01551",
        "vkCmdCopyBufferToImage-aspectMask-00211", "vkCmdCopyImageToBuffer-aspectMask-00211",
        "vkCmdBlitImage-aspectMask-00241 VkImageBlit-aspectMask-00238", "vkCmdBlitImage-aspectMask-00242 VkImageBlit-aspectMask-00238", "VkImageResolve-aspectMask-00266", ""],
        |case, side| case.ends[side].subresource.aspect_mask = Aspects::DEPTH);
    at_each_end(rig, ["vkCmdCopyImage-srcImage-07744", "", "", "", "VkImageBlit-layerCount-00239", "", "VkImageResolve-layerCount-00267", ""],
        |case, side| [case.ends[side].info.array_layers, case.ends[side].subresource.layer_count] = [2; 2]);
    at_each_end(rig, ["vkCmdCopyImage-dstImage-01792", "vkCmdCopyImage-srcImage-01791", "", "", "", "", "", ""],
        |case, side| { case.ends[side].shape(Type::TYPE_3D, [6; 3]); case.extent.depth = 2 });
    at_each_end(rig, ["VkImageSubresourceLayers-layerCount-01700"; 8], |case, side| case.ends[side].subresource.layer_count = 0);
    check(rig, CopyImage, "VkImageSubresourceLayers-aspectMask-00167", |case| case.ends[0].subresource.aspect_mask |= Aspects::STENCIL);
    check(rig, CopyImage, "VkImageSubresourceLayers-aspectMask-00168", |case| case.ends[0].subresource.aspect_mask = Aspects::METADATA);
    check(rig, Download, "VkBufferImageCopy-aspectMask-00212", |case| case.format(F::D24_UNORM_S8_UINT, Aspects::DEPTH | Aspects::STENCIL));
}

#[test]
#[rustfmt::skip]
fn regions_outside_the_image() {
    let rig = &Rig::new();
    at_each_end(rig, ["vkCmdCopyImage-srcOffset-00144", "vkCmdCopyImage-dstOffset-00150",
        "vkCmdCopyBufferToImage-pRegions-06218 vkCmdCopyBufferToImage-pRegions-06217", "vkCmdCopyImageToBuffer-pRegions-06221 vkCmdCopyImageToBuffer-pRegions-06220",
        "vkCmdBlitImage-srcOffset-00243 vkCmdBlitImage-pRegions-00215", "vkCmdBlitImage-dstOffset-00248 vkCmdBlitImage-pRegions-00216", "vkCmdResolveImage-srcOffset-00269", "vkCmdResolveImage-dstOffset-00274"],
        |case, side| case.ends[side].offset.x = 3);
    at_each_end(rig, ["vkCmdCopyImage-srcOffset-00145", "vkCmdCopyImage-dstOffset-00151",
        "vkCmdCopyBufferToImage-pRegions-06219 vkCmdCopyBufferToImage-pRegions-06217", "vkCmdCopyImageToBuffer-pRegions-06222 vkCmdCopyImageToBuffer-pRegions-06220",
        "vkCmdBlitImage-srcOffset-00244 vkCmdBlitImage-pRegions-00215", "vkCmdBlitImage-dstOffset-00249 vkCmdBlitImage-pRegions-00216", "vkCmdResolveImage-srcOffset-00270", "vkCmdResolveImage-dstOffset-00275"],
        |case, side| case.ends[side].offset.y = i32::MIN);
    at_each_end(rig, ["vkCmdCopyImage-srcOffset-00147", "vkCmdCopyImage-dstOffset-00153",
        "vkCmdCopyBufferToImage-imageOffset-00200 vkCmdCopyBufferToImage-pRegions-06217", "vkCmdCopyImageToBuffer-imageOffset-00200 vkCmdCopyImageToBuffer-pRegions-06220",
        "vkCmdBlitImage-srcOffset-00246 vkCmdBlitImage-pRegions-00215", "vkCmdBlitImage-dstOffset-00251 vkCmdBlitImage-pRegions-00216", "", "vkCmdResolveImage-dstOffset-00277"],
        |case, side| { case.ends[side].shape(Type::TYPE_3D, [6; 3]); case.ends[side].offset.z = 6 });
    at_each_end(rig, ["vkCmdCopyImage-srcImage-00146", "vkCmdCopyImage-dstImage-00152", "vkCmdCopyBufferToImage-srcImage-00199", "vkCmdCopyImageToBuffer-srcImage-00199",
        "vkCmdBlitImage-srcImage-00245", "vkCmdBlitImage-dstImage-00250", "", "vkCmdResolveImage-dstImage-00276"],
        |case, side| { case.ends[side].shape(Type::TYPE_1D, [6, 1, 1]); case.ends[side].offset.y = 1 });
    at_each_end(rig, ["vkCmdCopyImage-srcImage-01785", "vkCmdCopyImage-dstImage-01786", "", "", "", "", "", ""],
        |case, side| { case.ends[side].shape(Type::TYPE_1D, [6, 1, 1]); case.ends[side].offset.z = 1 });
    at_each_end(rig, ["vkCmdCopyImage-srcImage-01787", "vkCmdCopyImage-dstImage-01788", "vkCmdCopyBufferToImage-srcImage-00201", "vkCmdCopyImageToBuffer-srcImage-00201",
        "vkCmdBlitImage-srcImage-00247", "vkCmdBlitImage-dstImage-00252", "vkCmdResolveImage-srcImage-00273", "vkCmdResolveImage-dstImage-00278"],
        |case, side| case.ends[side].offset.z = 1);
    at_each_end(rig, ["VkImageCopy-extent-06668", "", "VkBufferImageCopy-imageExtent-06659", "", "", "", "", ""], |case, _| case.extent.width = 0);
    at_each_end(rig, ["VkImageCopy-extent-06669", "", "VkBufferImageCopy-imageExtent-06660", "", "", "", "", ""], |case, _| case.extent.height = 0);
    at_each_end(rig, ["VkImageCopy-extent-06670", "", "VkBufferImageCopy-imageExtent-06661", "", "", "", "", ""], |case, _| case.extent.depth = 0);
    at_each_end(rig, ["vkCmdCopyImage-pRegions-00124", "", "", "", "vkCmdBlitImage-pRegions-00217", "", "", ""], |case, _| { case.is_one_image = true; case.ends[1].offset.x = 2 });
    check(rig, CopyImage, "vkCmdCopyImage-srcImage-01790", |case| case.extent.depth = 2);
}

#[test]
#[rustfmt::skip]
fn regions_that_cut_blocks() {
    let rig = &Rig::new();
    let cut = |[a, b, c, d]: [&str; 4], x, y| at_each_end(rig, [a, b, c, d, "", "", "", ""], |case, side| { case.last_block(); case.ends[side].offset = vk::Offset3D { x, y, z: 0 } });
    cut(["vkCmdCopyImage-pRegions-07278", "vkCmdCopyImage-pRegions-07281", "vkCmdCopyBufferToImage-pRegions-07274", "vkCmdCopyImageToBuffer-pRegions-07274"], 2, 4);
    cut(["vkCmdCopyImage-pRegions-07279", "vkCmdCopyImage-pRegions-07282", "vkCmdCopyBufferToImage-pRegions-07275", "vkCmdCopyImageToBuffer-pRegions-07275"], 4, 2);
    cut(["vkCmdCopyImage-srcImage-01728", "vkCmdCopyImage-dstImage-01732", "vkCmdCopyBufferToImage-imageExtent-00207", "vkCmdCopyImageToBuffer-imageExtent-00207"], 0, 4);
    cut(["vkCmdCopyImage-srcImage-01729", "vkCmdCopyImage-dstImage-01733", "vkCmdCopyBufferToImage-imageExtent-00208", "vkCmdCopyImageToBuffer-imageExtent-00208"], 4, 0);
    check(rig, Upload, "vkCmdCopyBufferToImage-bufferRowLength-00203", |case| { case.last_block(); case.bytes.buffer_row_length = 2 });
    check(rig, Download, "vkCmdCopyImageToBuffer-bufferImageHeight-00204", |case| { case.last_block(); case.bytes.buffer_image_height = 2 });
}

#[test]
#[rustfmt::skip]
fn buffers_that_do_not_suit() {
    let rig = &Rig::new();
    let both = |upload, download, change: &dyn Fn(&mut Case)| at_each_end(rig, ["", "", upload, download, "", "", "", ""], |case, _| change(case));
    both("vkCmdCopyBufferToImage-srcBuffer-00176", "vkCmdCopyImageToBuffer-dstBuffer-00192", &|case| case.buffer = rig.unbound_buffer(256, vk::BufferUsageFlags::from_raw(3)));
    both("vkCmdCopyBufferToImage-srcBuffer-00174", "vkCmdCopyImageToBuffer-dstBuffer-00191", &|case| case.buffer = rig.buffer_with(256, vk::BufferUsageFlags::INDEX_BUFFER, COHERENT).handle);
    both("vkCmdCopyBufferToImage-pRegions-00171", "vkCmdCopyImageToBuffer-pRegions-00183", &|case| case.bytes.buffer_offset = 244);
    both("vkCmdCopyBufferToImage-pRegions-00171", "", &|case| case.bytes.buffer_offset = u64::MAX - 3);
    both("vkCmdCopyBufferToImage-bufferOffset-01558", "vkCmdCopyImageToBuffer-bufferOffset-01558", &|case| case.bytes.buffer_offset = 2);
    both("vkCmdCopyBufferToImage-pRegions-07277", "vkCmdCopyImageToBuffer-pRegions-07277", &|case| case.bytes.buffer_row_length = u32::MAX);
    both("vkCmdCopyBufferToImage-srcImage-04053", "vkCmdCopyImageToBuffer-srcImage-04053", &|case| { case.format(F::S8_UINT, Aspects::STENCIL); case.bytes.buffer_offset = 1 });
    both("vkCmdCopyBufferToImage-commandBuffer-07737", "vkCmdCopyImageToBuffer-commandBuffer-07746", &|case| { case.format(F::R8_UINT, Aspects::COLOR); (case.bytes.buffer_offset, case.family) = (1, 2) });
    both("vkCmdCopyBufferToImage-commandBuffer-07739", "", &|case| { case.format(F::D16_UNORM, Aspects::DEPTH); case.family = 1 });
    both("VkBufferImageCopy-bufferRowLength-00195", "", &|case| case.bytes.buffer_row_length = 3);
    both("VkBufferImageCopy-bufferImageHeight-00196", "", &|case| (case.extent.height, case.bytes.buffer_image_height) = (2, 1));
}

#[test]
fn a_copy_between_a_buffer_and_an_image_in_the_same_bytes() {
    let rig = &Rig::new();
    let image = rig.image(F::R8_UINT, [4, 4], Usage::empty());
    let (buffer, region) =
        (rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_SRC), image.buffer_copy(Aspects::COLOR, 0));
    unsafe { rig.bind_buffer_memory(buffer, image.memory, 0) }.unwrap();
    let upload = |region| {
        rig.run(|commands| unsafe {
            rig.cmd_copy_buffer_to_image(commands, buffer, image.handle, Layout::GENERAL, &[region])
        })
    };
    upload(region.buffer_offset(16));
    rig.expect("vkCmdCopyBufferToImage-pRegions-00173", || upload(region));
}

#[test]
fn wild_regions_are_refused_or_harmless() {
    let (rig, mut random, mut accepted) = (&Rig::new(), fastrand::Rng::with_seed(7), 0);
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
            let (vk::Extent3D { width, height, depth }, bytes) = (&mut case.extent, &mut case.bytes);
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
        rig.run(|commands| unsafe { case.record(rig, commands, command, false, images.map(|image| image.handle)) });
        let messages = rig.heard.take_messages();
        assert!(messages.iter().all(|message| !message.id.contains("panic")), "{messages:#?}");
        accepted += usize::from(messages.is_empty());
        images.iter().for_each(|image| unsafe { rig.free_memory(image.memory, None) });
    }
    assert!((100..1400).contains(&accepted), "{accepted}");
}
