//! Rules for copies between a buffer and an image.
//!
//! A region that passes lies inside both, as "Buffer and Image Addressing" in the specification lays it out.

use super::ends::{self, DOWNLOAD, UPLOAD};
use super::transfer::{granularity, meet, subresource};
use crate::call::Call;
use crate::execute::commands::image_transfer::{BufferImageCopy, End};
use crate::objects::buffer::Buffer;
use crate::objects::image::{BufferRegion, Image, ImageRegion};
use crate::record::Recorder;
use crate::report::{Ensured, Result};
use ash::vk::{self, BufferUsageFlags, ImageAspectFlags as Aspects, QueueFlags};
use std::sync::Arc;

const BUFFER_COPY: [&str; 4] = [UPLOAD[0], UPLOAD[1], DOWNLOAD[0], DOWNLOAD[1]];

pub fn regions(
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
        let region = ImageRegion::new(&end.image, &given.image_subresource, given.image_offset, given.image_extent);
        (rules.region)(&call, &end.image, &region, granularity(&call, recorder))?;
        Ok((buffer_bytes(&call, recorder.queue_flags, &buffer, &end.image, given, &region)?, region))
    };
    let regions = given.iter().enumerate().map(check).collect::<Result<_>>()?;
    Ok(BufferImageCopy { buffer, end, to_image, regions })
}

fn buffer_region(call: &Call, given: &vk::BufferImageCopy) -> Result<()> {
    let vk::Extent3D { width, height, depth } = given.image_extent;
    let aspects = given.image_subresource.aspect_mask;
    let row_length = given.buffer_row_length;
    let image_height = given.buffer_image_height;
    subresource(&call.field("imageSubresource"), &given.image_subresource)?;
    rules! { call, ["VkBufferImageCopy", "VkBufferImageCopy2"], [];
        refuse "imageExtent-06659" if width == 0 => "imageExtent.width is 0";
        refuse "imageExtent-06660" if height == 0 => "imageExtent.height is 0";
        refuse "imageExtent-06661" if depth == 0 => "imageExtent.depth is 0";
        refuse "bufferRowLength-09101" if (1..width).contains(&row_length)
            => "bufferRowLength is {row_length}, less than the width of {width}";
        refuse "bufferImageHeight-09102" if (1..height).contains(&image_height)
            => "bufferImageHeight is {image_height}, less than the height of {height}";
        refuse "aspectMask-09103" if !aspects.as_raw().is_power_of_two()
            => "aspectMask is {aspects:?}, but a buffer holds one aspect at a time";
    }
    Ok(())
}

fn buffer_bytes(
    call: &Call,
    queue: QueueFlags,
    buffer: &Buffer,
    image: &Image,
    given: &vk::BufferImageCopy,
    region: &ImageRegion,
) -> Result<BufferRegion> {
    let format = image.format();
    let offset = given.buffer_offset;
    let bytes = BufferRegion::new(given, format.plane(region.aspects).ensured()?, region.slices(image).len() as u32);
    let row_length = given.buffer_row_length;
    let image_height = given.buffer_image_height;
    let size = bytes.size;
    rules! { call, BUFFER_COPY, [buffer, image];
        report "bufferRowLength-09106" if !row_length.is_multiple_of(format.block[0])
            => "bufferRowLength is {row_length}, which ends inside a block of {format}";
        report "bufferImageHeight-09107" if !image_height.is_multiple_of(format.block[1])
            => "bufferImageHeight is {image_height}, which ends inside a block of {format}";
        refuse "bufferRowLength-09108" if bytes.row_pitch > i32::MAX as u64
            => "bufferRowLength is {row_length}, which makes a row of {} bytes, 2 GiB or more", bytes.row_pitch;
        report "vkCmdCopyBufferToImage-dstImage-07975|VkCopyBufferToImageInfo2-dstImage-07975\
               |vkCmdCopyImageToBuffer-srcImage-07975|VkCopyImageToBufferInfo2-srcImage-07975"
            if format.is_color() && !offset.is_multiple_of(u64::from(format.bytes))
            => "bufferOffset is {offset}, not a multiple of the {} bytes of a texel block of {format}", format.bytes;
        report "vkCmdCopyBufferToImage-dstImage-07978|VkCopyBufferToImageInfo2-dstImage-07978\
               |vkCmdCopyImageToBuffer-srcImage-07978|VkCopyImageToBufferInfo2-srcImage-07978"
            if !format.is_color() && !offset.is_multiple_of(4)
            => "bufferOffset is {offset}, but depth and stencil start at a multiple of 4";
        report "vkCmdCopyBufferToImage-commandBuffer-07737|vkCmdCopyBufferToImage2-commandBuffer-07737\
               |vkCmdCopyImageToBuffer-commandBuffer-07746|vkCmdCopyImageToBuffer2-commandBuffer-07746"
            if !queue.intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE) && !offset.is_multiple_of(4)
            => "bufferOffset is {offset}, but on a queue for transfers alone it is a multiple of 4";
        report "vkCmdCopyBufferToImage-commandBuffer-07739|vkCmdCopyBufferToImage2-commandBuffer-07739\
               |vkCmdCopyImageToBuffer-commandBuffer-10216|vkCmdCopyImageToBuffer2-commandBuffer-10216"
            if !queue.contains(QueueFlags::GRAPHICS) && !format.is_color()
            => "only a graphics queue can copy between a buffer and depth or stencil";
        refuse "vkCmdCopyBufferToImage-pRegions-00171|VkCopyBufferToImageInfo2-pRegions-00171\
               |vkCmdCopyImageToBuffer-pRegions-00183|VkCopyImageToBufferInfo2-pRegions-00183"
            if !buffer.contains(offset, size)
            => "the region takes {size} bytes from bufferOffset {offset}, but {} has {}", buffer.base, buffer.size;
        report "vkCmdCopyBufferToImage-pRegions-00173|VkCopyBufferToImageInfo2-pRegions-00173\
               |vkCmdCopyImageToBuffer-pRegions-00184|VkCopyImageToBufferInfo2-pRegions-00184"
            if shares_bytes(buffer, &bytes, image, region) == Some(true)
            => "the region's bytes in {} are also its texels in {}", buffer.base, image.base;
    }
    Ok(bytes)
}

/// Whether a row of the region lies among the buffer's bytes. Where those have gaps, only their first counts.
fn shares_bytes(buffer: &Buffer, bytes: &BufferRegion, image: &Image, region: &ImageRegion) -> Option<bool> {
    let of_buffer = buffer.binding.get()?;
    let of_image = image.binding.get()?;
    let level = image
        .layout
        .level(region.aspects, region.level)
        .filter(|_| Arc::ptr_eq(&of_buffer.memory, &of_image.memory))?;
    let first = of_buffer.offset + bytes.offset;
    let start = of_image.offset + level.offset;
    let used = first..first + if bytes.is_tight { bytes.size } else { 1 };
    let plane = image.format().plane(region.aspects).filter(|_| meet(used.clone(), start..start + level.size))?;
    let [columns, rows] = [0, 1].map(|axis| {
        let texels = region.along(axis);
        let block = u64::from(plane.block[axis]);
        texels.start as u64 / block..(texels.end as u64).div_ceil(block)
    });
    let mut starts = region.slices(image).flat_map(|slice| {
        rows.clone().map(move |row| start + u64::from(slice) * level.slice_pitch + row * level.row_pitch)
    });
    Some(starts.any(|row| {
        meet(used.clone(), row + columns.start * u64::from(plane.bytes)..row + columns.end * u64::from(plane.bytes))
    }))
}
