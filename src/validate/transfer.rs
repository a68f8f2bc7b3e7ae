//! Rules for copying, filling and updating buffers.

use crate::call::Call;
use crate::objects::buffer::Buffer;
use crate::report::Result;
use ash::vk::{self, BufferUsageFlags as Usage};
use std::ops::Range;

const LARGEST_UPDATE: u64 = 65536;
const COPY: [&str; 2] = ["vkCmdCopyBuffer", "VkCopyBufferInfo2"];

pub fn copy(call: &Call, source: &Buffer, target: &Buffer, regions: &[vk::BufferCopy]) -> Result<()> {
    rules! { call, COPY, [source];
        refuse "srcBuffer-00119" if !source.is_bound() => "srcBuffer has no memory, or its memory was freed";
        report "srcBuffer-00118" if !source.usage.contains(Usage::TRANSFER_SRC)
            => "the usage of srcBuffer is {:?}, without TRANSFER_SRC", source.usage;
    }
    written_buffer(call, target)?;
    for (index, &vk::BufferCopy { src_offset, dst_offset, size }) in regions.iter().enumerate() {
        let call = call.element("pRegions", index);
        rules! { call, COPY, [source];
            refuse "srcOffset-00113" if src_offset >= source.size
                => "srcOffset is {src_offset}, but srcBuffer has {} bytes", source.size;
            refuse "size-00115" if !source.contains(src_offset, size)
                => "size is {size}, but only {} bytes of srcBuffer follow offset {src_offset}",
                    source.size - src_offset;
            report "VkBufferCopy-size-01988 | VkBufferCopy2-size-01988" if size == 0 => "size is 0";
        }
        written_range(&call, target, dst_offset, size)?;
    }
    rules! { call, COPY, [target, source];
        report "pRegions-00117" if overlaps(source, target, regions)
            => "bytes that the regions read are also written by them";
    }
    Ok(())
}

/// Gives the bytes to fill.
pub fn fill(call: &Call, target: &Buffer, offset: u64, size: u64) -> Result<Range<u64>> {
    let is_whole = size == vk::WHOLE_SIZE;
    written_buffer(call, target)?;
    written_range(call, target, offset, if is_whole { 0 } else { size })?;
    rules! { call, ["vkCmdFillBuffer"], [target];
        report "dstOffset-00025" if !offset.is_multiple_of(4) => "dstOffset is {offset}, not a multiple of 4";
        report "size-00026" if size == 0 => "size is 0";
        report "size-00028" if !is_whole && !size.is_multiple_of(4) => "size is {size}, not a multiple of 4";
    }
    Ok(offset..if is_whole { target.size } else { offset + size })
}

pub fn update(call: &Call, target: &Buffer, offset: u64, size: u64) -> Result<()> {
    written_buffer(call, target)?;
    written_range(call, target, offset, size)?;
    rules! { call, ["vkCmdUpdateBuffer"], [target];
        refuse "dataSize-00037" if size > LARGEST_UPDATE
            => "dataSize is {size}, but at most {LARGEST_UPDATE} bytes can be given inline";
        report "dstOffset-00036" if !offset.is_multiple_of(4) => "dstOffset is {offset}, not a multiple of 4";
        report "dataSize-00038" if !size.is_multiple_of(4) => "dataSize is {size}, not a multiple of 4";
    }
    Ok(())
}

pub fn written_buffer(call: &Call, target: &Buffer) -> Result<()> {
    rules! { call, COPY, [target];
        refuse "dstBuffer-00121 | vkCmdFillBuffer-dstBuffer-00031 | vkCmdUpdateBuffer-dstBuffer-00035
                | vkCmdCopyQueryPoolResults-dstBuffer-00826"
            if !target.is_bound() => "dstBuffer has no memory, or its memory was freed";
        report "dstBuffer-00120 | vkCmdFillBuffer-dstBuffer-00029 | vkCmdUpdateBuffer-dstBuffer-00034
                | vkCmdCopyQueryPoolResults-dstBuffer-00825"
            if !target.usage.contains(Usage::TRANSFER_DST)
            => "the usage of dstBuffer is {:?}, without TRANSFER_DST", target.usage;
    }
    Ok(())
}

pub fn written_range(call: &Call, target: &Buffer, offset: u64, size: u64) -> Result<()> {
    rules! { call, COPY, [target];
        refuse "dstOffset-00114 | vkCmdFillBuffer-dstOffset-00024 | vkCmdUpdateBuffer-dstOffset-00032
                | vkCmdCopyQueryPoolResults-dstOffset-00819"
            if offset >= target.size => "dstOffset is {offset}, but dstBuffer has {} bytes", target.size;
        refuse "size-00116 | vkCmdFillBuffer-size-00027 | vkCmdUpdateBuffer-dataSize-00033
                | vkCmdCopyQueryPoolResults-dstBuffer-00824"
            if !target.contains(offset, size)
            => "{size} bytes are to be written, but only {} bytes of dstBuffer follow offset {offset}",
                target.size - offset;
    }
    Ok(())
}

fn overlaps(source: &Buffer, target: &Buffer, regions: &[vk::BufferCopy]) -> bool {
    let bindings = source.binding.get().zip(target.binding.get());
    let Some((from, to)) = bindings.filter(|(from, to)| std::sync::Arc::ptr_eq(&from.memory, &to.memory)) else {
        return false;
    };
    let spans =
        |it: &vk::BufferCopy| [(from.offset + it.src_offset, it.size, 0), (to.offset + it.dst_offset, it.size, 1)];
    let mut spans: Vec<(u64, u64, usize)> = regions.iter().filter(|region| region.size > 0).flat_map(spans).collect();
    spans.sort_unstable();
    let mut furthest_end = [0; 2];
    spans.into_iter().any(|(start, size, side)| {
        furthest_end[side] = furthest_end[side].max(start + size);
        start < furthest_end[1 - side]
    })
}
