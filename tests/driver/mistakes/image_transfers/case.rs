//! A valid transfer that a test changes, and the ways to run it in both forms of its command.

use crate::support::{Image, Rig, image_info, qualified};
use ash::vk::{self, Format, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageUsageFlags as Usage};

pub const SOURCE: usize = 0;
pub const TARGET: usize = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    CopyImage,
    Upload,
    Download,
    Blit,
    Resolve,
}

#[derive(Clone, Copy)]
pub struct End {
    pub info: vk::ImageCreateInfo<'static>,
    pub stencil_usage: Option<Usage>,
    pub is_bound: bool,
    pub real_layout: Layout,
    pub layout: Layout,
    pub subresource: vk::ImageSubresourceLayers,
    pub offset: vk::Offset3D,
}

/// A command that is valid until a test changes it. Both images are 6 by 6.
pub struct Case {
    command: Command,
    pub ends: [End; 2],
    pub extent: vk::Extent3D,
    pub is_one_image: bool,
    pub filter: vk::Filter,
    /// Only the buffer's side of it counts.
    pub bytes: vk::BufferImageCopy,
    pub buffer: vk::Buffer,
    pub family: u32,
}

/// The ids of one mistake at the source and at the destination of each command. Those left empty are not tried.
#[derive(Default)]
pub struct Ids {
    pub copy: [&'static str; 2],
    /// An image is the source of a download, and the destination of an upload.
    pub buffer: [&'static str; 2],
    pub blit: [&'static str; 2],
    pub resolve: [&'static str; 2],
}

impl Command {
    fn name(self) -> &'static str {
        match self {
            Self::CopyImage => "vkCmdCopyImage",
            Self::Upload => "vkCmdCopyBufferToImage",
            Self::Download => "vkCmdCopyImageToBuffer",
            Self::Blit => "vkCmdBlitImage",
            Self::Resolve => "vkCmdResolveImage",
        }
    }
}

impl End {
    pub fn shape(&mut self, kind: vk::ImageType, [width, height, depth]: [u32; 3]) {
        self.info = self.info.image_type(kind).extent(vk::Extent3D { width, height, depth });
    }

    fn image(&self, rig: &Rig) -> Image {
        let mut stencil = self.stencil_usage.map(|it| vk::ImageStencilUsageCreateInfo::default().stencil_usage(it));
        let info = stencil.as_mut().map_or(self.info, |stencil| self.info.push_next(stencil));
        if !self.is_bound {
            return rig.unbound_image(&info);
        }
        let image = rig.fresh_image(&info);
        rig.run(|commands| rig.image_barrier(commands, image.barrier(Layout::UNDEFINED, self.real_layout)));
        image
    }

    fn corners(&self, extent: vk::Extent3D) -> [vk::Offset3D; 2] {
        let far = vk::Offset3D {
            x: self.offset.x.wrapping_add_unsigned(extent.width),
            y: self.offset.y.wrapping_add_unsigned(extent.height),
            z: self.offset.z.wrapping_add_unsigned(extent.depth),
        };
        [self.offset, far]
    }
}

impl Case {
    pub fn new(rig: &Rig, command: Command) -> Self {
        let end = End {
            info: image_info(Format::R8G8B8A8_UNORM, [6, 6], Usage::SAMPLED),
            stencil_usage: None,
            is_bound: true,
            real_layout: Layout::GENERAL,
            layout: Layout::GENERAL,
            subresource: vk::ImageSubresourceLayers::default().aspect_mask(Aspects::COLOR).layer_count(1),
            offset: Default::default(),
        };
        let mut ends = [end; 2];
        if command == Command::Resolve {
            ends[SOURCE].info.samples = vk::SampleCountFlags::TYPE_4;
        }
        Self {
            command,
            ends,
            extent: vk::Extent3D { width: 4, height: 1, depth: 1 },
            is_one_image: false,
            filter: vk::Filter::NEAREST,
            bytes: Default::default(),
            buffer: rig.buffer(256).handle,
            family: 0,
        }
    }

    pub fn format(&mut self, format: Format, aspects: Aspects) {
        for end in &mut self.ends {
            end.info.format = format;
            end.subresource.aspect_mask = aspects;
        }
    }

    /// Both ends become compressed, and the region becomes their last, partial block.
    pub fn last_block(&mut self) {
        self.format(Format::BC1_RGB_UNORM_BLOCK, Aspects::COLOR);
        self.ends.iter_mut().for_each(|end| end.offset = vk::Offset3D { x: 4, y: 4, z: 0 });
        self.extent = vk::Extent3D { width: 2, height: 2, depth: 1 };
    }

    pub fn images(&self, rig: &Rig) -> [Image; 2] {
        let [source, target] = self.ends.map(|end| end.image(rig));
        [source, if self.is_one_image { source } else { target }]
    }

    /// The variables have the names of Vulkan's parameters and members, so that one list serves both forms.
    pub fn record(&self, rig: &Rig, commands: vk::CommandBuffer, is_newer: bool, images: &[Image; 2]) {
        let Self { ends, extent, filter, bytes, buffer, .. } = *self;
        let [src_image, dst_image] = images.map(|image| image.handle);
        let [src_image_layout, dst_image_layout] = ends.map(|end| end.layout);
        let [src_subresource, dst_subresource] = ends.map(|end| end.subresource);
        let [src_offset, dst_offset] = ends.map(|end| end.offset);
        let [src_offsets, dst_offsets] = ends.map(|end| end.corners(extent));
        let [src_buffer, dst_buffer] = [buffer; 2];
        let side = if self.command == Command::Upload { TARGET } else { SOURCE };
        let End { subresource: image_subresource, offset: image_offset, .. } = ends[side];
        let vk::BufferImageCopy { buffer_offset, buffer_row_length, buffer_image_height, .. } = bytes;
        let image_extent = extent;
        macro_rules! either {
            (
                $older:ident($($first:ident),*; $region:ident $(, $last:ident)?)
                $newer:ident($info:ident, $region2:ident) { $($member:ident),* }
            ) => {
                if is_newer {
                    let regions = [vk::$region2 { $($member,)* ..Default::default() }];
                    let info = vk::$info { $($first,)* $($last,)? ..Default::default() };
                    unsafe { rig.$newer(commands, &info.regions(&regions)) }
                } else {
                    unsafe { rig.$older(commands, $($first,)* &[vk::$region { $($member),* }] $(, $last)?) }
                }
            };
        }
        match self.command {
            Command::CopyImage => either! {
                cmd_copy_image(src_image, src_image_layout, dst_image, dst_image_layout; ImageCopy)
                cmd_copy_image2(CopyImageInfo2, ImageCopy2)
                { src_subresource, src_offset, dst_subresource, dst_offset, extent }
            },
            Command::Resolve => either! {
                cmd_resolve_image(src_image, src_image_layout, dst_image, dst_image_layout; ImageResolve)
                cmd_resolve_image2(ResolveImageInfo2, ImageResolve2)
                { src_subresource, src_offset, dst_subresource, dst_offset, extent }
            },
            Command::Blit => either! {
                cmd_blit_image(src_image, src_image_layout, dst_image, dst_image_layout; ImageBlit, filter)
                cmd_blit_image2(BlitImageInfo2, ImageBlit2)
                { src_subresource, src_offsets, dst_subresource, dst_offsets }
            },
            Command::Upload => either! {
                cmd_copy_buffer_to_image(src_buffer, dst_image, dst_image_layout; BufferImageCopy)
                cmd_copy_buffer_to_image2(CopyBufferToImageInfo2, BufferImageCopy2)
                { buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent }
            },
            Command::Download => either! {
                cmd_copy_image_to_buffer(src_image, src_image_layout, dst_buffer; BufferImageCopy)
                cmd_copy_image_to_buffer2(CopyImageToBufferInfo2, BufferImageCopy2)
                { buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent }
            },
        }
    }
}

/// The id of the same rule in the newer form.
fn newer(id: &str) -> String {
    let (scope, rule) = id.split_once('-').unwrap();
    let is_about_the_queue = rule.starts_with("commandBuffer") || rule.starts_with("imageOffset-077");
    match scope.strip_prefix("vkCmd") {
        Some(command) if !is_about_the_queue => format!("Vk{command}Info2-{rule}"),
        _ if scope == "VkImageSubresourceLayers" => id.to_owned(),
        _ => format!("{scope}2-{rule}"),
    }
}

/// Records and executes the changed command in both forms.
///
/// `ids` are those of the older form, and empty for a valid command. If the newer form numbers its rules differently,
/// its own follow after ` / `.
#[track_caller]
pub fn check(rig: &Rig, command: Command, ids: &str, change: impl Fn(&mut Case)) {
    let (older_ids, newer_ids) = ids.split_once(" / ").unwrap_or((ids, ids));
    for is_newer in [false, true] {
        let mut case = Case::new(rig, command);
        change(&mut case);
        let images = case.images(rig);
        let commands = rig.begin_on_family(case.family);
        let ids = match is_newer {
            true => qualified(command.name(), newer_ids).iter().map(|id| newer(id)).collect(),
            false => qualified(command.name(), older_ids),
        };
        rig.expect_each(&ids.join(" "), || unsafe {
            case.record(rig, commands, is_newer, &images);
            rig.end_command_buffer(commands).unwrap();
            rig.submit_with(rig.get_device_queue(case.family, 0), &[], &[commands], &[], vk::Fence::null()).unwrap();
            rig.wait_idle();
        });
    }
}

/// Makes one mistake at each end that has an id. `change` is told whether that is the [`SOURCE`] or the [`TARGET`].
#[track_caller]
pub fn at_each_end(rig: &Rig, ids: Ids, change: impl Fn(&mut Case, usize)) {
    for (side, with_buffer) in [(SOURCE, Command::Download), (TARGET, Command::Upload)] {
        let commands = [Command::CopyImage, with_buffer, Command::Blit, Command::Resolve];
        for (command, ids) in commands.into_iter().zip([ids.copy, ids.buffer, ids.blit, ids.resolve]) {
            if !ids[side].is_empty() {
                check(rig, command, ids[side], |case| change(case, side));
            }
        }
    }
}
