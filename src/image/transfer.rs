//! Commands that copy, blit, resolve and clear images.

use super::object::{counted, each_aspect, shared};
use super::{Image, Subresources};
use crate::buffer::Buffer;
use crate::call::{Call, REFUSED, Result};
use crate::command::{Command, Execution};
use crate::memory::Access;
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::{Corners, Format, Surface, Texel};
use mofette_parallel::Pool;
use std::ops::Range;
use std::sync::Arc;

/// The source or the destination of a command.
pub struct End {
    pub image: Arc<Image>,
    pub layout: vk::ImageLayout,
    /// The name of the parameter that states the layout.
    pub parameter: &'static str,
}

/// A box in some layers of one level.
#[derive(Clone)]
pub struct Region {
    pub aspects: Aspects,
    pub level: u32,
    pub layers: Range<u32>,
    /// Only a blit can have the higher corner first.
    pub corners: [[i64; 3]; 2],
}

/// Where the texels of a region lie in a buffer.
#[derive(Clone, Copy)]
pub struct BufferRegion {
    pub offset: u64,
    pub row_pitch: u64,
    pub slice_pitch: u64,
    /// From the first byte to the last. It saturates.
    pub size: u64,
    /// No byte in between is skipped.
    pub is_tight: bool,
}

pub struct Copy {
    pub ends: [End; 2],
    pub regions: Vec<[Region; 2]>,
}

pub struct Resolve(pub Copy);

pub struct Blit(pub Copy, pub vk::Filter);

pub struct BufferCopy {
    pub buffer: Arc<Buffer>,
    pub end: End,
    pub to_image: bool,
    pub regions: Vec<(BufferRegion, Region)>,
}

pub struct Clear {
    pub end: End,
    pub ranges: Vec<Subresources>,
    /// For colour or depth, and for stencil.
    pub values: [Texel; 2],
}

impl Region {
    pub fn between(image: &Image, subresource: &vk::ImageSubresourceLayers, corners: [vk::Offset3D; 2]) -> Self {
        Self {
            aspects: subresource.aspect_mask,
            level: subresource.mip_level,
            layers: counted(subresource.base_array_layer, subresource.layer_count, image.info.shape.layers),
            corners: corners.map(|corner| [corner.x, corner.y, corner.z].map(i64::from)),
        }
    }

    pub fn new(
        image: &Image,
        subresource: &vk::ImageSubresourceLayers,
        offset: vk::Offset3D,
        extent: vk::Extent3D,
    ) -> Self {
        let mut region = Self::between(image, subresource, [offset; 2]);
        for (end, side) in region.corners[1].iter_mut().zip([extent.width, extent.height, extent.depth]) {
            *end += i64::from(side);
        }
        region
    }

    pub fn along(&self, axis: usize) -> Range<i64> {
        let [a, b] = self.corners.map(|corner| corner[axis]);
        a.min(b)..a.max(b)
    }

    pub fn extent(&self) -> [u64; 3] {
        [0, 1, 2].map(|axis| self.corners[0][axis].abs_diff(self.corners[1][axis]))
    }

    pub fn subresources(&self) -> Subresources {
        Subresources { aspects: self.aspects, levels: self.level..self.level + 1, layers: self.layers.clone() }
    }

    /// Its layers, or its depth slices if the image is 3D.
    pub fn slices(&self, image: &Image) -> Range<u32> {
        if image.is_3d() { self.along(2).start as u32..self.along(2).end as u32 } else { self.layers.clone() }
    }

    fn texels(&self) -> u64 {
        self.extent().into_iter().fold(self.layers.len() as u64, u64::saturating_mul)
    }
}

impl BufferRegion {
    /// `plane` is the format of the region's aspect.
    pub fn new(copy: &vk::BufferImageCopy, plane: &Format, slices: u32) -> Self {
        let vk::Extent3D { width, height, .. } = copy.image_extent;
        let row = |texels: u32| u64::from(texels.div_ceil(plane.block[0])) * u64::from(plane.bytes);
        let rows = |texels: u32| u64::from(texels.div_ceil(plane.block[1]));
        let row_pitch = row(copy.buffer_row_length.max(width));
        let slice_pitch = row_pitch.saturating_mul(rows(copy.buffer_image_height.max(height)));
        let size = (slice_pitch.saturating_mul(slices.saturating_sub(1).into()))
            .saturating_add(row_pitch.saturating_mul(rows(height).saturating_sub(1)))
            .saturating_add(row(width));
        let is_tight = size == row(width).saturating_mul(rows(height)).saturating_mul(slices.into());
        Self { offset: copy.buffer_offset, row_pitch, slice_pitch, size, is_tight }
    }
}

impl End {
    fn check_layout(&self, call: &Call, range: &Subresources) {
        let mismatch = self.image.layout_mismatch(range, self.layout);
        rules! { call.field(self.parameter), [], [self.image];
            report "vkCmdCopyImage-srcImageLayout-00128|VkCopyImageInfo2-srcImageLayout-00128\
                   |vkCmdCopyImage-dstImageLayout-00133|VkCopyImageInfo2-dstImageLayout-00133\
                   |vkCmdCopyBufferToImage-dstImageLayout-00180|VkCopyBufferToImageInfo2-dstImageLayout-00180\
                   |vkCmdCopyImageToBuffer-srcImageLayout-00189|VkCopyImageToBufferInfo2-srcImageLayout-00189\
                   |vkCmdBlitImage-srcImageLayout-00221|VkBlitImageInfo2-srcImageLayout-00221\
                   |vkCmdBlitImage-dstImageLayout-00226|VkBlitImageInfo2-dstImageLayout-00226\
                   |vkCmdResolveImage-srcImageLayout-00260|VkResolveImageInfo2-srcImageLayout-00260\
                   |vkCmdResolveImage-dstImageLayout-00262|VkResolveImageInfo2-dstImageLayout-00262\
                   |vkCmdClearColorImage-imageLayout-00004|vkCmdClearDepthStencilImage-imageLayout-00011"
                if mismatch.is_some() => "{}", mismatch.unwrap();
        }
    }

    /// One aspect of a region.
    fn window(&self, call: &Call, region: &Region, aspect: Aspects, access: Access) -> Result<Surface> {
        let [width, height, _] = self.image.info.shape.level_extent(region.level);
        let (columns, rows) = (region.along(0), region.along(1));
        let is_whole = columns == (0..width.into()) && rows == (0..height.into());
        let access = if access == Access::Read && !is_whole { Access::MayRead } else { access };
        let slices = self.image.surface(call, aspect, region.level, region.slices(&self.image), access)?;
        let [width, height, _] = region.extent().map(|side| side as u32);
        slices.window([columns.start as u32, rows.start as u32, 0], [width, height, slices.extent()[2]]).ok_or(REFUSED)
    }

    /// All that a blit can reach of one aspect, and the region's corners within that.
    fn blitted(&self, call: &Call, region: &Region, aspect: Aspects, access: Access) -> Result<(Surface, Corners)> {
        let mut corners = region.corners.map(|corner| corner.map(|coordinate| coordinate as i32));
        if !self.image.is_3d() {
            (corners[0][2], corners[1][2]) = (0, region.layers.len() as i32);
        }
        let slices = self.image.slices(region.level, region.layers.clone());
        Ok((self.image.surface(call, aspect, region.level, slices, access)?, corners))
    }
}

impl Copy {
    /// Checks the layouts of each pair of regions, and calls `work` for each of their aspects.
    fn for_each_aspect(&self, call: &Call, work: impl Fn(&[Region; 2], Aspects) -> Result<()>) -> Result<()> {
        for regions in &self.regions {
            for (end, region) in self.ends.iter().zip(regions) {
                end.check_layout(call, &region.subresources());
            }
            each_aspect(regions[0].aspects).try_for_each(|aspect| work(regions, aspect))?;
        }
        Ok(())
    }

    fn for_each_window(&self, call: &Call, work: impl Fn(&Surface, &Surface)) -> Result<()> {
        self.for_each_aspect(call, |[from, to], aspect| {
            let source = self.ends[0].window(call, from, aspect, Access::Read)?;
            work(&source, &self.ends[1].window(call, to, aspect, Access::Write)?);
            Ok(())
        })
    }

    fn cost_at(&self, per_texel: u64) -> u64 {
        cost_of(
            self.regions.iter().map(|[_, to]| to.texels()),
            per_texel * u64::from(self.ends[0].image.info.shape.samples),
        )
    }
}

fn cost_of(texels: impl Iterator<Item = u64>, per_texel: u64) -> u64 {
    texels.fold(0, |cost, texels| cost.saturating_add(texels.saturating_mul(per_texel)).saturating_add(200))
}

impl Command for Copy {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        self.for_each_window(call, |source, target| mofette_format::copy(Some(&call.device().pool), source, target))
    }

    fn cost(&self) -> u64 {
        self.cost_at(2)
    }
}

impl Command for Resolve {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        let (pool, simd): (Option<&Pool>, _) = (Some(&call.device().pool), call.instance().settings.simd);
        self.0.for_each_window(call, |source, target| {
            mofette_format::resolve(pool, simd, source, target, vk::ResolveModeFlags::AVERAGE)
        })
    }

    fn cost(&self) -> u64 {
        self.0.cost_at(2)
    }
}

impl Command for Blit {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        let Self(copy, filter) = self;
        copy.for_each_aspect(call, |[from, to], aspect| {
            let (source, from) = copy.ends[0].blitted(call, from, aspect, Access::MayRead)?;
            let (target, to) = copy.ends[1].blitted(call, to, aspect, Access::Write)?;
            mofette_format::blit(
                Some(&call.device().pool),
                call.instance().settings.simd,
                (&source, from),
                (&target, to),
                *filter,
            );
            Ok(())
        })
    }

    fn cost(&self) -> u64 {
        self.0.cost_at(20)
    }
}

impl Command for BufferCopy {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        for (bytes, region) in &self.regions {
            self.end.check_layout(call, &region.subresources());
            let (of_buffer, of_image) = match self.to_image {
                true => (if bytes.is_tight { Access::Read } else { Access::MayRead }, Access::Write),
                false => (Access::Write, Access::Read),
            };
            let texels = self.end.window(call, region, region.aspects, of_image)?;
            let span = self.buffer.access(call, bytes.offset..bytes.offset + bytes.size, of_buffer)?;
            let (row_pitch, slice_pitch) = (bytes.row_pitch as usize, bytes.slice_pitch as usize);
            let buffer =
                Surface::new(shared(span), texels.format(), texels.extent(), row_pitch, slice_pitch).ok_or(REFUSED)?;
            let (source, target) = if self.to_image { (buffer, texels) } else { (texels, buffer) };
            mofette_format::copy(Some(&call.device().pool), &source, &target);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.regions.iter().map(|(_, region)| region.texels()), 2)
    }
}

impl Command for Clear {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        let image = &self.end.image;
        for range in &self.ranges {
            self.end.check_layout(call, range);
            for (aspect, level) in range.planes() {
                let surface =
                    image.surface(call, aspect, level, image.slices(level, range.layers.clone()), Access::Write)?;
                mofette_format::clear(
                    Some(&call.device().pool),
                    &surface,
                    self.values[usize::from(aspect == Aspects::STENCIL)],
                );
            }
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.ranges.iter().map(|_| self.end.image.layout.size() / 4), 1)
    }
}
