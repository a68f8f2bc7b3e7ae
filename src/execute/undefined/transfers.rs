//! Moves tags as transfers move bytes. Copying undefined bytes is no mistake, unless the host gets them.
//!
//! Whatever a command names and cannot reach is skipped here. The command itself says why.

use super::Follower;
use crate::execute::Command;
use crate::execute::access::Part;
use crate::execute::commands::buffer_transfer::CopyBuffer;
use crate::execute::commands::image_transfer::{BufferImageCopy, ClearImage, CopyImage};
use crate::handle::ObjectBase;
use crate::objects::buffer::Buffer;
use crate::objects::image::{Image, ImageRegion, each_aspect};
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::shadow::{Shadowed, Tag};
use mofette_format::{Corners, Surface};
use std::ops::Range;

/// Some slices of one level, without declaring an access.
pub(super) fn slices(image: &Image, aspect: Aspects, level: u32, slices: Range<u32>) -> Option<Surface<'_>> {
    image.layout.slices(image.binding.get()?.bytes(image.layout.size()).ok()?, aspect, level, slices)
}

fn window<'a>(image: &'a Image, region: &ImageRegion, aspect: Aspects) -> Option<Surface<'a>> {
    let all = slices(image, aspect, region.level, region.slices(image))?;
    let [width, height, _] = region.extent().map(|side| side as u32);
    all.window([region.along(0).start as u32, region.along(1).start as u32, 0], [width, height, all.extent()[2]])
}

fn blitted<'a>(image: &'a Image, region: &ImageRegion, aspect: Aspects) -> Option<(Surface<'a>, Corners)> {
    let all = slices(image, aspect, region.level, image.slices(region.level, region.layers.clone()))?;
    Some((all, region.blit_corners(image)))
}

impl Follower<'_> {
    pub(super) fn transfer(&mut self, command: &Command) {
        let map = &self.shadows.map;
        match command {
            Command::CopyBuffer(copy) => self.copy_buffer(copy),
            Command::BufferImageCopy(copy) => self.copy_texels(copy),
            Command::ClearImage(clear) => self.clear(clear),
            Command::CopyImage(copy) => self.between_windows(copy, |from, to| map.copy(from, to)),
            Command::Resolve(resolve) => {
                self.between_windows(&resolve.0, |from, to| map.resolve(from, to, vk::ResolveModeFlags::AVERAGE));
            }
            Command::Blit(blit) => self.between_images(&blit.0, |[source, target], [from, to], aspect| {
                let (source, from) = blitted(source, from, aspect)?;
                let (target, to) = blitted(target, to, aspect)?;
                Some(map.blit((&source, from), (&target, to)))
            }),
            Command::FillBuffer(_) | Command::UpdateBuffer(_) | Command::CopyQueryResults(_) => {
                command.work().accesses(&mut |access| {
                    if let Part::Buffer { buffer, bytes } = access.part
                        && let Some(shadow) = self.shadow_of(buffer)
                    {
                        shadow.fill(bytes.start as usize..bytes.end as usize, Tag::DEFINED);
                    }
                });
            }
            _ => {}
        }
    }

    pub(super) fn shadow_of<'b>(&self, buffer: &'b Buffer) -> Option<Shadowed<'b>> {
        self.shadows.map.of(buffer.bytes()?)
    }

    fn writer(&self, source: &ObjectBase) -> String {
        format!("{} from {source}", self.call.context.command.name)
    }

    fn copy_buffer(&mut self, copy: &CopyBuffer) {
        let Some(target) = self.shadow_of(&copy.target) else { return };
        let source = self.shadow_of(&copy.source);
        for &vk::BufferCopy { src_offset, dst_offset, size } in &copy.regions {
            if target.copy(dst_offset as usize..(dst_offset + size) as usize, source.as_ref(), src_offset as usize) {
                self.expose_buffer(&copy.target, dst_offset..dst_offset + size, self.writer(&copy.source.base));
            }
        }
    }

    fn copy_texels(&mut self, copy: &BufferImageCopy) {
        let image = &copy.end.image;
        for (bytes, region) in &copy.regions {
            let Some(texels) = window(image, region, region.aspects) else { continue };
            let memory = copy.buffer.bytes().and_then(|all| all.slice(bytes.offset as usize, bytes.size as usize));
            let [row_pitch, slice_pitch] = [bytes.row_pitch, bytes.slice_pitch].map(|pitch| pitch as usize);
            let rows = memory.and_then(|it| Surface::new(it, texels.format(), texels.extent(), row_pitch, slice_pitch));
            let Some(rows) = rows else { continue };
            if copy.to_image && self.shadows.map.copy(&rows, &texels) {
                self.expose_image(image, self.writer(&copy.buffer.base));
            }
            if !copy.to_image && self.shadows.map.copy(&texels, &rows) {
                self.expose_buffer(&copy.buffer, bytes.offset..bytes.offset + bytes.size, self.writer(&image.base));
            }
        }
    }

    fn clear(&self, clear: &ClearImage) {
        let image = &clear.end.image;
        for range in &clear.ranges {
            let cleared = |(aspect, level)| slices(image, aspect, level, image.slices(level, range.layers.clone()));
            range.planes().filter_map(cleared).for_each(|surface| self.shadows.map.fill(&surface, Tag::DEFINED));
        }
    }

    fn between_windows(&mut self, copy: &CopyImage, follow: impl Fn(&Surface, &Surface) -> bool) {
        self.between_images(copy, |[source, target], [from, to], aspect| {
            Some(follow(&window(source, from, aspect)?, &window(target, to, aspect)?))
        });
    }

    /// `follow` says whether it has moved an undefined byte.
    fn between_images(
        &mut self,
        copy: &CopyImage,
        follow: impl Fn([&Image; 2], &[ImageRegion; 2], Aspects) -> Option<bool>,
    ) {
        let images @ [source, target] = copy.ends.each_ref().map(|end| &*end.image);
        let mut has_undefined = false;
        for regions in &copy.regions {
            for aspect in each_aspect(regions[0].aspects) {
                has_undefined |= follow(images, regions, aspect) == Some(true);
            }
        }
        if has_undefined {
            self.expose_image(target, self.writer(&source.base));
        }
    }
}
