//! Images, views and samplers in a line each.

use super::Rig;
use ash::vk::{self, ImageLayout, ImageUsageFlags as Usage};
use mofette_format::Format;

/// An image with memory of its own.
#[derive(Clone, Copy)]
pub struct Image {
    pub handle: vk::Image,
    pub memory: vk::DeviceMemory,
    pub info: vk::ImageCreateInfo<'static>,
}

/// A 2D image with optimal tiling, one level and one layer, that can also be copied from and to.
pub fn image_info(format: vk::Format, [width, height]: [u32; 2], usage: Usage) -> vk::ImageCreateInfo<'static> {
    vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(vk::Extent3D { width, height, depth: 1 })
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
}

/// Splits `ids` at spaces, and puts `scope` before each that is only `member-number`.
pub fn qualified(scope: &str, ids: &str) -> Vec<String> {
    let qualify = |id: &str| if id.matches('-').count() == 1 { format!("{scope}-{id}") } else { id.to_owned() };
    ids.split_whitespace().map(qualify).collect()
}

/// The same barrier in the older form, without stages and accesses.
pub fn older_image_barrier(barrier: vk::ImageMemoryBarrier2) -> vk::ImageMemoryBarrier<'static> {
    vk::ImageMemoryBarrier::default()
        .image(barrier.image)
        .old_layout(barrier.old_layout)
        .new_layout(barrier.new_layout)
        .src_queue_family_index(barrier.src_queue_family_index)
        .dst_queue_family_index(barrier.dst_queue_family_index)
        .subresource_range(barrier.subresource_range)
}

impl Image {
    pub fn whole(&self) -> vk::ImageSubresourceRange {
        let aspects = Format::of(self.info.format).unwrap().aspects;
        vk::ImageSubresourceRange::default()
            .aspect_mask(aspects)
            .level_count(self.info.mip_levels)
            .layer_count(self.info.array_layers)
    }

    /// All layers of a level.
    pub fn level(&self, mip_level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers {
            aspect_mask: self.whole().aspect_mask,
            mip_level,
            base_array_layer: 0,
            layer_count: self.info.array_layers,
        }
    }

    /// A whole level of one aspect, tightly packed in a buffer.
    pub fn buffer_copy(&self, aspect: vk::ImageAspectFlags, level: u32) -> vk::BufferImageCopy {
        let vk::Extent3D { width, height, depth } = self.info.extent;
        let [width, height, depth] = [width, height, depth].map(|side| (side >> level).max(1));
        vk::BufferImageCopy::default()
            .image_subresource(self.level(level).aspect_mask(aspect))
            .image_extent(vk::Extent3D { width, height, depth })
    }

    pub fn barrier(&self, old: ImageLayout, new: ImageLayout) -> vk::ImageMemoryBarrier2<'static> {
        vk::ImageMemoryBarrier2::default()
            .image(self.handle)
            .old_layout(old)
            .new_layout(new)
            .subresource_range(self.whole())
    }

    /// A view of everything, which is an array if the image has several layers.
    pub fn view_info(&self) -> vk::ImageViewCreateInfo<'static> {
        let kind = match (self.info.image_type, self.info.array_layers) {
            (vk::ImageType::TYPE_1D, 2..) => vk::ImageViewType::TYPE_1D_ARRAY,
            (vk::ImageType::TYPE_2D, 2..) => vk::ImageViewType::TYPE_2D_ARRAY,
            (kind, _) => vk::ImageViewType::from_raw(kind.as_raw()),
        };
        vk::ImageViewCreateInfo::default()
            .image(self.handle)
            .view_type(kind)
            .format(self.info.format)
            .subresource_range(self.whole())
    }
}

impl Rig {
    /// As [`Rig::expect_all`], for ids that are separated by spaces.
    #[track_caller]
    pub fn expect_each<T>(&self, ids: &str, mistake: impl FnOnce() -> T) {
        self.expect_all(&ids.split_whitespace().collect::<Vec<_>>(), mistake);
    }

    /// As [`Rig::expect_each`], for ids that may leave out their `scope`.
    #[track_caller]
    pub fn expect_in<T>(&self, scope: &str, ids: &str, mistake: impl FnOnce() -> T) {
        self.expect_each(&qualified(scope, ids).join(" "), mistake);
    }

    /// A 2D image in the layout `GENERAL`.
    pub fn image(&self, format: vk::Format, extent: [u32; 2], usage: Usage) -> Image {
        self.image_with(&image_info(format, extent, usage))
    }

    /// An image in the layout `GENERAL`.
    pub fn image_with(&self, info: &vk::ImageCreateInfo) -> Image {
        let image = self.fresh_image(info);
        self.run(|commands| self.image_barrier(commands, image.barrier(ImageLayout::UNDEFINED, ImageLayout::GENERAL)));
        image
    }

    /// An image in its initial layout.
    pub fn fresh_image(&self, info: &vk::ImageCreateInfo) -> Image {
        let image = self.unbound_image(info);
        let needs = unsafe { self.get_image_memory_requirements(image.handle) };
        let memory = self.allocate(needs.size, needs.memory_type_bits.trailing_zeros()).unwrap();
        unsafe { self.bind_image_memory(image.handle, memory, 0) }.unwrap();
        Image { memory, ..image }
    }

    pub fn unbound_image(&self, info: &vk::ImageCreateInfo) -> Image {
        let handle = unsafe { self.create_image(info, None) }.unwrap();
        let vk::ImageCreateInfo { image_type, format, extent, mip_levels, array_layers, samples, .. } = *info;
        let info =
            vk::ImageCreateInfo { image_type, format, extent, mip_levels, array_layers, samples, ..Default::default() };
        Image { handle, memory: vk::DeviceMemory::null(), info }
    }

    /// Records the barrier in the older form, which needs no feature.
    pub fn image_barrier(&self, commands: vk::CommandBuffer, barrier: vk::ImageMemoryBarrier2) {
        let older = older_image_barrier(barrier);
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        unsafe { self.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[older]) };
    }

    pub fn view(&self, image: &Image) -> vk::ImageView {
        unsafe { self.create_image_view(&image.view_info(), None) }.unwrap()
    }

    /// It repeats, and uses all levels.
    pub fn sampler(&self, filter: vk::Filter) -> vk::Sampler {
        let info = vk::SamplerCreateInfo::default().mag_filter(filter).min_filter(filter).max_lod(vk::LOD_CLAMP_NONE);
        unsafe { self.create_sampler(&info, None) }.unwrap()
    }

    /// Fills level 0 of an image of one aspect that is in the layout `GENERAL`.
    pub fn upload<T: Copy>(&self, image: &Image, texels: &[T]) {
        let buffer = self.buffer_of(texels);
        let region = image.buffer_copy(image.whole().aspect_mask, 0);
        self.run(|commands| unsafe {
            self.cmd_copy_buffer_to_image(commands, buffer.handle, image.handle, ImageLayout::GENERAL, &[region])
        });
    }

    /// Level 0 of an image of one aspect that is in the layout `GENERAL`.
    pub fn download<T: Copy>(&self, image: &Image) -> Vec<T> {
        self.download_level(image, image.whole().aspect_mask, 0)
    }

    pub fn download_level<T: Copy>(&self, image: &Image, aspect: vk::ImageAspectFlags, level: u32) -> Vec<T> {
        let region = image.buffer_copy(aspect, level);
        let plane = Format::of(image.info.format).unwrap().plane(aspect).unwrap();
        let vk::Extent3D { width, height, depth } = region.image_extent;
        let blocks = width.div_ceil(plane.block[0]) * height.div_ceil(plane.block[1]) * depth * image.info.array_layers;
        let buffer = self.buffer((blocks * plane.bytes).into());
        self.run(|commands| unsafe {
            self.cmd_copy_image_to_buffer(commands, image.handle, ImageLayout::GENERAL, buffer.handle, &[region])
        });
        buffer.read()
    }
}
