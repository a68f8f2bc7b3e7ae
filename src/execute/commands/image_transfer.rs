//! Commands that copy, blit, resolve and clear images.

use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::{AccessVisitor, ResourceAccess};
use crate::execute::commands::SyncScope;
use crate::execute::execution::{Execute, Execution};
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::objects::image::{BufferRegion, Image, ImageRegion, Subresources, each_aspect};
use crate::report::{Ensured, Result};
use ash::vk::{self, ImageAspectFlags as Aspects, PipelineStageFlags2 as Stages};
use mofette_format::{Corners, Surface, Texel};
use std::sync::Arc;

/// The source or the destination of a command.
pub struct End {
    pub image: Arc<Image>,
    pub layout: vk::ImageLayout,
    /// The name of the parameter that states the layout.
    pub parameter: &'static str,
}

pub struct CopyImage {
    pub ends: [End; 2],
    pub regions: Vec<[ImageRegion; 2]>,
}

pub struct Resolve(pub CopyImage);

pub struct Blit(pub CopyImage, pub vk::Filter);

pub struct BufferImageCopy {
    pub buffer: Arc<Buffer>,
    pub end: End,
    pub to_image: bool,
    pub regions: Vec<(BufferRegion, ImageRegion)>,
}

pub struct ClearImage {
    pub end: End,
    pub ranges: Vec<Subresources>,
    /// For colour or depth, and for stencil.
    pub values: [Texel; 2],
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
    fn window(&self, call: &Call, region: &ImageRegion, aspect: Aspects, access: Access) -> Result<Surface<'_>> {
        let [width, height, _] = self.image.info.shape.level_extent(region.level);
        let (columns, rows) = (region.along(0), region.along(1));
        let is_whole = columns == (0..width.into()) && rows == (0..height.into());
        let access = if access == Access::Read && !is_whole { Access::MayRead } else { access };
        let slices = self.image.surface(call, aspect, region.level, region.slices(&self.image), access)?;
        let [width, height, _] = region.extent().map(|side| side as u32);
        slices.window([columns.start as u32, rows.start as u32, 0], [width, height, slices.extent()[2]]).ensured()
    }

    /// All that a blit can reach of one aspect, and the region's corners within that.
    fn blitted(
        &self,
        call: &Call,
        region: &ImageRegion,
        aspect: Aspects,
        access: Access,
    ) -> Result<(Surface<'_>, Corners)> {
        let slices = self.image.slices(region.level, region.layers.clone());
        Ok((self.image.surface(call, aspect, region.level, slices, access)?, region.blit_corners(&self.image)))
    }
}

impl CopyImage {
    /// Checks the layouts of each pair of regions, and calls `work` for each of their aspects.
    fn for_each_aspect(&self, call: &Call, work: impl Fn(&[ImageRegion; 2], Aspects) -> Result<()>) -> Result<()> {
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

    fn accesses_in(&self, stage: Stages, visit: &mut AccessVisitor) {
        for [from, to] in &self.regions {
            visit(ResourceAccess::of_region(SyncScope::transfer_read(stage), &self.ends[0].image, from));
            visit(ResourceAccess::of_region(SyncScope::transfer_write(stage), &self.ends[1].image, to));
        }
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

impl Execute for CopyImage {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        self.for_each_window(call, |source, target| mofette_format::copy(Some(&engine.pool), source, target))
    }

    fn cost(&self) -> u64 {
        self.cost_at(2)
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        self.accesses_in(Stages::COPY, visit);
    }
}

impl Execute for Resolve {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        self.0.for_each_window(call, |source, target| {
            mofette_format::resolve(Some(&engine.pool), engine.simd, source, target, vk::ResolveModeFlags::AVERAGE)
        })
    }

    fn cost(&self) -> u64 {
        self.0.cost_at(2)
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        self.0.accesses_in(Stages::RESOLVE, visit);
    }
}

impl Execute for Blit {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        let Self(copy, filter) = self;
        copy.for_each_aspect(call, |[from, to], aspect| {
            let (source, from) = copy.ends[0].blitted(call, from, aspect, Access::MayRead)?;
            let (target, to) = copy.ends[1].blitted(call, to, aspect, Access::Write)?;
            mofette_format::blit(Some(&engine.pool), engine.simd, (&source, from), (&target, to), *filter);
            Ok(())
        })
    }

    fn cost(&self) -> u64 {
        self.0.cost_at(20)
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        self.0.accesses_in(Stages::BLIT, visit);
    }
}

impl BufferImageCopy {
    /// For the buffer and for the image.
    fn scopes(&self) -> [SyncScope; 2] {
        let read = SyncScope::transfer_read(Stages::COPY);
        let write = SyncScope::transfer_write(Stages::COPY);
        if self.to_image { [read, write] } else { [write, read] }
    }
}

impl Execute for BufferImageCopy {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        for (bytes, region) in &self.regions {
            self.end.check_layout(call, &region.subresources());
            let (of_buffer, of_image) = match self.to_image {
                true => (if bytes.is_tight { Access::Read } else { Access::MayRead }, Access::Write),
                false => (Access::Write, Access::Read),
            };
            let texels = self.end.window(call, region, region.aspects, of_image)?;
            let memory = self.buffer.access(call, bytes.offset..bytes.offset + bytes.size, of_buffer)?;
            let (row_pitch, slice_pitch) = (bytes.row_pitch as usize, bytes.slice_pitch as usize);
            let buffer = Surface::new(memory, texels.format(), texels.extent(), row_pitch, slice_pitch).ensured()?;
            let (source, target) = if self.to_image { (buffer, texels) } else { (texels, buffer) };
            mofette_format::copy(Some(&engine.pool), &source, &target);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.regions.iter().map(|(_, region)| region.texels()), 2)
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        let [of_buffer, of_image] = self.scopes();
        for (bytes, region) in &self.regions {
            visit(of_buffer.of_buffer(&self.buffer, bytes.offset..bytes.offset + bytes.size));
            visit(ResourceAccess::of_region(of_image, &self.end.image, region));
        }
    }

    /// Other commands may use the bytes between the rows.
    fn touches(&self, visit: &mut AccessVisitor) {
        let [of_buffer, of_image] = self.scopes();
        for (bytes, region) in &self.regions {
            bytes.runs().for_each(|run| visit(of_buffer.of_buffer(&self.buffer, run)));
            visit(ResourceAccess::of_region(of_image, &self.end.image, region));
        }
    }
}

impl Execute for ClearImage {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        let image = &self.end.image;
        for range in &self.ranges {
            self.end.check_layout(call, range);
            for (aspect, level) in range.planes() {
                let surface =
                    image.surface(call, aspect, level, image.slices(level, range.layers.clone()), Access::Write)?;
                mofette_format::clear(
                    Some(&engine.pool),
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

    fn accesses(&self, visit: &mut AccessVisitor) {
        for range in &self.ranges {
            visit(SyncScope::transfer_write(Stages::CLEAR).of_image(&self.end.image, range.clone()));
        }
    }
}
