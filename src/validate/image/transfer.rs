//! Rules for copies, blits and resolves that involve images.

use super::ends::{self, BLIT, COPY, DOWNLOAD, EndRules, RESOLVE, UPLOAD};
use crate::call::Call;
use crate::execute::commands::image_transfer::{BufferImageCopy, CopyImage, End};
use crate::objects::buffer::Buffer;
use crate::objects::image::{BufferRegion, Image, Region};
use crate::record::Recorder;
use crate::report::{Ensured, Result};
use ash::vk::{
    self, BufferUsageFlags, FormatFeatureFlags2 as Features, ImageAspectFlags as Aspects, ImageType, QueueFlags,
};
use mofette_format::Numeric;
use mofette_registry::Feature;
use std::ops::Range;
use std::sync::Arc;

const BUFFER_COPY: [&str; 4] = [UPLOAD[0], UPLOAD[1], DOWNLOAD[0], DOWNLOAD[1]];
/// Regions are compared in pairs, so only so many of them are looked at for overlap.
const COMPARED_REGIONS: usize = 1024;

pub fn copy(call: &Call, recorder: &Recorder, ends: [End; 2], given: &[vk::ImageCopy]) -> Result<CopyImage> {
    let [source, target] = ends.each_ref().map(|end| &*end.image);
    let (from, to) = (source.format(), target.format());
    let is_size_compatible = from == to || (from.is_color() && to.is_color() && from.bytes == to.bytes);
    let (kinds, samples) =
        ([source.info.kind, target.info.kind], [source.info.shape.samples, target.info.shape.samples]);
    rules! { call, COPY, [source, target];
        refuse "srcImage-01548" if !is_size_compatible => "the source has {from} and the destination {to}, whose texels cannot be copied to each other";
        report "srcImage-09247" if from.is_compressed() && to.is_compressed() && from.block != to.block
            => "the blocks of {from} and of {to} differ in extent";
        refuse "srcImage-00136" if samples[0] != samples[1] => "the source has {} samples and the destination {}", samples[0], samples[1];
        report "srcImage-07743" if kinds[0] != kinds[1] && kinds.contains(&ImageType::TYPE_1D) && !call.has(Feature::Maintenance5)
            => "a copy from a {:?} to a {:?} image needs the maintenance5 feature", kinds[0], kinds[1];
    }
    let regions = pairs(call, recorder, &ends, [ends::COPY_SOURCE, ends::COPY_TARGET], given, |call, given| {
        let (vk::Extent3D { width, height, depth }, aspects) =
            (given.extent, [given.src_subresource, given.dst_subresource].map(|it| it.aspect_mask));
        let regions = copied_regions(source, target, given);
        let layers = regions.each_ref().map(|region| region.layers.len());
        subresource_pair(call, [&given.src_subresource, &given.dst_subresource])?;
        rules! { call, ["VkImageCopy", "VkImageCopy2"], [source, target];
            refuse "extent-06668" if width == 0 => "extent.width is 0";
            refuse "extent-06669" if height == 0 => "extent.height is 0";
            refuse "extent-06670" if depth == 0 => "extent.depth is 0";
        }
        rules! { call, COPY, [source, target];
            report "srcImage-01551" if aspects[0] != aspects[1] => "the source aspects are {:?}, but the destination's are {:?}", aspects[0], aspects[1];
            refuse "srcImage-07744" if source.is_3d() == target.is_3d() && layers[0] != layers[1] => "the source has {} layers, but the destination {}", layers[0], layers[1];
            refuse "srcImage-01790" if kinds == [ImageType::TYPE_2D; 2] && depth != 1 => "extent.depth is {depth}, but between 2D images it is 1";
            refuse "srcImage-01791" if !source.is_3d() && target.is_3d() && depth as usize != layers[0]
                => "extent.depth is {depth}, but {} source layers become depth slices", layers[0];
            refuse "dstImage-01792" if source.is_3d() && !target.is_3d() && depth as usize != layers[1]
                => "extent.depth is {depth}, but the depth slices become {} destination layers", layers[1];
        }
        Ok(regions)
    })?;
    Ok(CopyImage { ends, regions })
}

/// The extent counts texels of the source, and each of its blocks becomes one of the destination.
fn copied_regions(source: &Image, target: &Image, given: &vk::ImageCopy) -> [Region; 2] {
    let from = Region::new(source, &given.src_subresource, given.src_offset, given.extent);
    let mut to = Region::new(target, &given.dst_subresource, given.dst_offset, given.extent);
    let size = target.info.shape.level_extent(to.level);
    for axis in (0..2).filter(|_| source.format().block != target.format().block) {
        let (block, edge) = (target.format().block[axis], i64::from(size[axis]));
        let end = to.corners[0][axis]
            + (from.extent()[axis].div_ceil(source.format().block[axis].into()) * u64::from(block)) as i64;
        to.corners[1][axis] = if end == i64::from(size[axis].next_multiple_of(block)) { edge } else { end };
    }
    let mut regions = [from, to];
    if source.is_3d() != target.is_3d() {
        let flat = &mut regions[usize::from(source.is_3d())];
        flat.corners[1][2] = flat.corners[0][2] + 1;
    }
    regions
}

pub fn blit(
    call: &Call,
    recorder: &Recorder,
    ends: [End; 2],
    given: &[vk::ImageBlit],
    filter: vk::Filter,
) -> Result<CopyImage> {
    let [source, target] = ends.each_ref().map(|end| &*end.image);
    let (from, to, is_linear) = (source.format(), target.format(), filter == vk::Filter::LINEAR);
    let differ_in = |numeric| (from.numeric == numeric) != (to.numeric == numeric);
    rules! { call, BLIT, [source, target];
        refuse "srcImage-00231" if from != to && !(from.is_color() && to.is_color()) => "depth and stencil cannot be converted, but the source has {from} and the destination {to}";
        refuse "srcImage-00229" if differ_in(Numeric::Sint) => "only one of {from} and {to} has signed integers";
        refuse "srcImage-00230" if differ_in(Numeric::Uint) => "only one of {from} and {to} has unsigned integers";
        report "srcImage-00232" if is_linear && !from.is_color() => "filter is LINEAR, but {from} can only be blitted with NEAREST";
        report "filter-02001" if is_linear && !ends::has_feature(call, source, Features::SAMPLED_IMAGE_FILTER_LINEAR)
            => "filter is LINEAR, which the source's {from} does not support";
    }
    let regions = pairs(call, recorder, &ends, [ends::BLIT_SOURCE, ends::BLIT_TARGET], given, |call, given| {
        subresource_pair(call, [&given.src_subresource, &given.dst_subresource])?;
        let from = Region::between(source, &given.src_subresource, given.src_offsets);
        let to = Region::between(target, &given.dst_subresource, given.dst_offsets);
        rules! { call, ["VkImageBlit", "VkImageBlit2"], [source, target];
            report "aspectMask-00238" if from.aspects != to.aspects => "the source aspects are {:?}, but the destination's are {:?}", from.aspects, to.aspects;
            refuse "layerCount-00239" if from.layers.len() != to.layers.len() => "the source has {} layers, but the destination {}", from.layers.len(), to.layers.len();
        }
        Ok([from, to])
    })?;
    Ok(CopyImage { ends, regions })
}

pub fn resolve(call: &Call, recorder: &Recorder, ends: [End; 2], given: &[vk::ImageResolve]) -> Result<CopyImage> {
    let [source, target] = ends.each_ref().map(|end| &*end.image);
    rules! { call, RESOLVE, [source, target];
        refuse "srcImage-00257" if source.info.shape.samples == 1 => "the source {} has only one sample", source.base;
        refuse "srcImage-01386" if source.format() != target.format() => "the source has {}, but the destination {}", source.format(), target.format();
    }
    let regions = pairs(call, recorder, &ends, [ends::RESOLVE_SOURCE, ends::RESOLVE_TARGET], given, |call, given| {
        subresource_pair(call, [&given.src_subresource, &given.dst_subresource])?;
        let from = Region::new(source, &given.src_subresource, given.src_offset, given.extent);
        let to = Region::new(target, &given.dst_subresource, given.dst_offset, given.extent);
        rules! { call, ["VkImageResolve", "VkImageResolve2"], [source, target];
            refuse "aspectMask-00266" if [from.aspects, to.aspects] != [Aspects::COLOR; 2] => "the aspects are {:?} and {:?}, but only COLOR is resolved", from.aspects, to.aspects;
            refuse "layerCount-00267" if from.layers.len() != to.layers.len() => "the source has {} layers, but the destination {}", from.layers.len(), to.layers.len();
        }
        Ok([from, to])
    })?;
    Ok(CopyImage { ends, regions })
}

/// Reads the regions between two images with `read`, and checks both ends. Empty regions are left out.
fn pairs<T>(
    call: &Call,
    recorder: &Recorder,
    ends: &[End; 2],
    rules: [EndRules; 2],
    given: &[T],
    read: impl Fn(&Call, &T) -> Result<[Region; 2]>,
) -> Result<Vec<[Region; 2]>> {
    let read = |(index, given)| read(&call.element("pRegions", index), given);
    let mut regions: Vec<_> = given.iter().enumerate().map(read).collect::<Result<_>>()?;
    for (side, (end, rules)) in ends.iter().zip(rules).enumerate() {
        (rules.image)(call, end, regions.iter().fold(Aspects::empty(), |all, pair| all | pair[side].aspects))?;
        for (index, pair) in regions.iter().enumerate() {
            (rules.region)(&call.element("pRegions", index), &end.image, &pair[side], granularity(call, recorder))?;
        }
    }
    let compared = &regions[..regions.len().min(COMPARED_REGIONS)];
    let overlaps = |from: &Region| compared.iter().position(|[_, to]| overlap(from, to));
    let is_one_image = Arc::ptr_eq(&ends[0].image, &ends[1].image);
    let clash = compared
        .iter()
        .enumerate()
        .filter(|_| is_one_image)
        .find_map(|(index, [from, _])| Some((index, overlaps(from)?)));
    rules! { call, COPY, [ends[0].image];
        report "pRegions-00124|vkCmdBlitImage-pRegions-00217|VkBlitImageInfo2-pRegions-00217" if clash.is_some()
            => "the source of region {} overlaps the destination of region {}", clash.unwrap().0, clash.unwrap().1;
    }
    regions.retain(|pair| pair.iter().all(|region| !region.extent().contains(&0)));
    Ok(regions)
}

fn granularity(call: &Call, recorder: &Recorder) -> vk::Extent3D {
    call.profile().queue_families[recorder.queue_family as usize].min_image_transfer_granularity
}

fn meet<T: Ord>(a: Range<T>, b: Range<T>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

fn overlap(a: &Region, b: &Region) -> bool {
    let shares_subresource =
        a.level == b.level && a.aspects.intersects(b.aspects) && meet(a.layers.clone(), b.layers.clone());
    shares_subresource && (0..3).all(|axis| meet(a.along(axis), b.along(axis)))
}

fn subresource_pair(call: &Call, [from, to]: [&vk::ImageSubresourceLayers; 2]) -> Result<()> {
    subresource(&call.field("srcSubresource"), from)?;
    subresource(&call.field("dstSubresource"), to)
}

fn subresource(call: &Call, given: &vk::ImageSubresourceLayers) -> Result<()> {
    let aspects = given.aspect_mask;
    rules! { call, ["VkImageSubresourceLayers"], [];
        refuse "aspectMask-00167" if aspects.contains(Aspects::COLOR) && aspects.intersects(Aspects::DEPTH | Aspects::STENCIL)
            => "aspectMask is {aspects:?}; colour does not go together with depth or stencil";
        refuse "aspectMask-00168" if aspects.contains(Aspects::METADATA) => "aspectMask has METADATA";
        refuse "layerCount-01700" if given.layer_count == 0 => "layerCount is 0";
        report "layerCount-09243" if given.layer_count == vk::REMAINING_ARRAY_LAYERS && !call.has(Feature::Maintenance5)
            => "layerCount is REMAINING_ARRAY_LAYERS without the maintenance5 feature";
    }
    Ok(())
}

pub fn buffer_copy(
    call: &Call,
    recorder: &Recorder,
    buffer: Arc<Buffer>,
    end: End,
    to_image: bool,
    given: &[vk::BufferImageCopy],
) -> Result<BufferImageCopy> {
    let (rules, needed) = match to_image {
        true => (ends::UPLOAD_TARGET, BufferUsageFlags::TRANSFER_SRC),
        false => (ends::DOWNLOAD_SOURCE, BufferUsageFlags::TRANSFER_DST),
    };
    rules! { call, [], [buffer];
        refuse "vkCmdCopyBufferToImage-srcBuffer-00176|VkCopyBufferToImageInfo2-srcBuffer-00176\
               |vkCmdCopyImageToBuffer-dstBuffer-00192|VkCopyImageToBufferInfo2-dstBuffer-00192"
            if !buffer.is_bound() => "{} is not bound to memory", buffer.base;
        report "vkCmdCopyBufferToImage-srcBuffer-00174|VkCopyBufferToImageInfo2-srcBuffer-00174\
               |vkCmdCopyImageToBuffer-dstBuffer-00191|VkCopyImageToBufferInfo2-dstBuffer-00191"
            if !buffer.usage.contains(needed) => "{} has the usage {:?}, without {needed:?}", buffer.base, buffer.usage;
    }
    (rules.image)(
        call,
        &end,
        given.iter().fold(Aspects::empty(), |all, given| all | given.image_subresource.aspect_mask),
    )?;
    let check = |(index, given): (usize, &vk::BufferImageCopy)| {
        let call = call.element("pRegions", index);
        buffer_region(&call, given)?;
        let region = Region::new(&end.image, &given.image_subresource, given.image_offset, given.image_extent);
        (rules.region)(&call, &end.image, &region, granularity(&call, recorder))?;
        Ok((buffer_bytes(&call, recorder.queue_flags, &buffer, &end.image, given, &region)?, region))
    };
    let regions = given.iter().enumerate().map(check).collect::<Result<_>>()?;
    Ok(BufferImageCopy { buffer, end, to_image, regions })
}

fn buffer_region(call: &Call, given: &vk::BufferImageCopy) -> Result<()> {
    let (vk::Extent3D { width, height, depth }, aspects) = (given.image_extent, given.image_subresource.aspect_mask);
    let (row_length, image_height) = (given.buffer_row_length, given.buffer_image_height);
    subresource(&call.field("imageSubresource"), &given.image_subresource)?;
    rules! { call, ["VkBufferImageCopy", "VkBufferImageCopy2"], [];
        refuse "imageExtent-06659" if width == 0 => "imageExtent.width is 0";
        refuse "imageExtent-06660" if height == 0 => "imageExtent.height is 0";
        refuse "imageExtent-06661" if depth == 0 => "imageExtent.depth is 0";
        refuse "bufferRowLength-00195" if (1..width).contains(&row_length) => "bufferRowLength is {row_length}, less than the width of {width}";
        refuse "bufferImageHeight-00196" if (1..height).contains(&image_height) => "bufferImageHeight is {image_height}, less than the height of {height}";
        refuse "aspectMask-00212" if !aspects.as_raw().is_power_of_two() => "aspectMask is {aspects:?}, but a buffer holds one aspect at a time";
    }
    Ok(())
}

fn buffer_bytes(
    call: &Call,
    queue: QueueFlags,
    buffer: &Buffer,
    image: &Image,
    given: &vk::BufferImageCopy,
    region: &Region,
) -> Result<BufferRegion> {
    let (format, offset) = (image.format(), given.buffer_offset);
    let bytes = BufferRegion::new(given, format.plane(region.aspects).ensured()?, region.slices(image).len() as u32);
    let (row_length, image_height, size) = (given.buffer_row_length, given.buffer_image_height, bytes.size);
    rules! { call, BUFFER_COPY, [buffer, image];
        report "bufferRowLength-00203" if row_length % format.block[0] != 0 => "bufferRowLength is {row_length}, which ends inside a block of {format}";
        report "bufferImageHeight-00204" if image_height % format.block[1] != 0 => "bufferImageHeight is {image_height}, which ends inside a block of {format}";
        refuse "pRegions-07277" if bytes.row_pitch > i32::MAX as u64 => "bufferRowLength is {row_length}, which makes a row of {} bytes, 2 GiB or more", bytes.row_pitch;
        report "bufferOffset-01558" if format.is_color() && offset % u64::from(format.bytes) != 0
            => "bufferOffset is {offset}, not a multiple of the {} bytes of a texel block of {format}", format.bytes;
        report "srcImage-04053" if !format.is_color() && offset % 4 != 0 => "bufferOffset is {offset}, but depth and stencil start at a multiple of 4";
        report "vkCmdCopyBufferToImage-commandBuffer-07737|vkCmdCopyBufferToImage2-commandBuffer-07737\
               |vkCmdCopyImageToBuffer-commandBuffer-07746|vkCmdCopyImageToBuffer2-commandBuffer-07746"
            if !queue.intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE) && offset % 4 != 0
            => "bufferOffset is {offset}, but on a queue for transfers alone it is a multiple of 4";
        report "vkCmdCopyBufferToImage-commandBuffer-07739|vkCmdCopyBufferToImage2-commandBuffer-07739"
            if !queue.contains(QueueFlags::GRAPHICS) && !format.is_color() => "only a graphics queue can copy a buffer to depth or stencil";
        refuse "vkCmdCopyBufferToImage-pRegions-00171|VkCopyBufferToImageInfo2-pRegions-00171\
               |vkCmdCopyImageToBuffer-pRegions-00183|VkCopyImageToBufferInfo2-pRegions-00183"
            if !buffer.contains(offset, size) => "the region takes {size} bytes from bufferOffset {offset}, but {} has {}", buffer.base, buffer.size;
        report "vkCmdCopyBufferToImage-pRegions-00173|VkCopyBufferToImageInfo2-pRegions-00173\
               |vkCmdCopyImageToBuffer-pRegions-00184|VkCopyImageToBufferInfo2-pRegions-00184"
            if shares_bytes(buffer, &bytes, image, region) == Some(true) => "the region's bytes in {} are also its texels in {}", buffer.base, image.base;
    }
    Ok(bytes)
}

/// Whether a row of the region lies among the buffer's bytes. Where those have gaps, only their first counts.
fn shares_bytes(buffer: &Buffer, bytes: &BufferRegion, image: &Image, region: &Region) -> Option<bool> {
    let (of_buffer, of_image) = (buffer.binding.get()?, image.binding.get()?);
    let level = image
        .layout
        .level(region.aspects, region.level)
        .filter(|_| Arc::ptr_eq(&of_buffer.memory, &of_image.memory))?;
    let (first, start) = (of_buffer.offset + bytes.offset, of_image.offset + level.offset);
    let used = first..first + if bytes.is_tight { bytes.size } else { 1 };
    let plane = image.format().plane(region.aspects).filter(|_| meet(used.clone(), start..start + level.size))?;
    let [columns, rows] = [0, 1].map(|axis| {
        let (texels, block) = (region.along(axis), u64::from(plane.block[axis]));
        texels.start as u64 / block..(texels.end as u64).div_ceil(block)
    });
    let mut starts = region.slices(image).flat_map(|slice| {
        rows.clone().map(move |row| start + u64::from(slice) * level.slice_pitch + row * level.row_pitch)
    });
    Some(starts.any(|row| {
        meet(used.clone(), row + columns.start * u64::from(plane.bytes)..row + columns.end * u64::from(plane.bytes))
    }))
}
