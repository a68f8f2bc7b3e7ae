//! Rules for buffer views.
//!
//! A view that passes has a format that shaders can read, and lies inside its buffer.

use crate::call::Call;
use crate::objects::buffer::Buffer;
use crate::objects::image::format_features;
use crate::report::{Ensured, Result};
use ash::vk::{self, BufferUsageFlags as Usage, FormatFeatureFlags2 as Features};
use mofette_format::Format;
use mofette_registry::Feature;
use std::ops::Range;

/// Gives the view's format and its bytes. `usage` is the view's own, or else the buffer's.
pub fn info(
    call: &Call,
    given: &vk::BufferViewCreateInfo,
    buffer: &Buffer,
    usage: Usage,
) -> Result<(&'static Format, Range<u64>)> {
    let vk::BufferViewCreateInfo { offset, range, format, .. } = *given;
    let size = buffer.size;
    let is_uniform = usage.contains(Usage::UNIFORM_TEXEL_BUFFER);
    let is_storage = usage.contains(Usage::STORAGE_TEXEL_BUFFER);
    let features = Format::of(format).map(|format| format_features(call.profile(), format, None)).unwrap_or_default();
    let is_whole = range == vk::WHOLE_SIZE;
    rules! { call, ["VkBufferViewCreateInfo"], [buffer];
        report "buffer-00935" if !buffer.is_bound() => "{} is not bound to memory", buffer.base;
        report "pNext-08780"
            if usage != buffer.usage && !(Usage::UNIFORM_TEXEL_BUFFER | Usage::STORAGE_TEXEL_BUFFER).contains(usage)
            => "the view's own usage is {usage:?}, but can only name kinds of texel buffer";
        report "pNext-08781" if !buffer.usage.contains(usage)
            => "the view's own usage is {usage:?}, but the buffer's is {:?}", buffer.usage;
        refuse "buffer-00932" if !is_uniform && !is_storage
            => "the usage of {} is {usage:?}, with no kind of texel buffer", buffer.base;
        refuse "format-08778" if is_uniform && !features.contains(Features::UNIFORM_TEXEL_BUFFER)
            => "the usage has UNIFORM_TEXEL_BUFFER, which the format {format:?} does not support";
        report "format-08779" if is_storage && !features.contains(Features::STORAGE_TEXEL_BUFFER)
            => "the usage has STORAGE_TEXEL_BUFFER, which the format {format:?} does not support";
        refuse "offset-00925" if offset >= size => "offset is {offset}, but {} has {size} bytes", buffer.base;
        refuse "range-00928" if range == 0 => "range is 0";
        refuse "offset-00931" if !is_whole && !buffer.contains(offset, range)
            => "offset {offset} and range {range} reach past the {size} bytes of {}", buffer.base;
    }
    // The driver can write any format that it can read.
    let is_readable = |format: &&Format| format.buffer_features().contains(Features::UNIFORM_TEXEL_BUFFER);
    let format = Format::of(format).filter(is_readable).ensured()?;
    let limits = call.limits();
    let bytes = if is_whole { size - offset } else { range };
    let texel = u64::from(format.bytes);
    let texels = bytes / texel;
    let most = u64::from(limits.max_texel_buffer_elements);
    let is_relaxed = call.has(Feature::TexelBufferAlignment) || call.api_version() >= vk::API_VERSION_1_3;
    let unit = if texel % 3 == 0 { texel / 3 } else { texel };
    let alignment = |bytes: u64, single_texel: vk::Bool32| if single_texel != 0 { bytes.min(unit) } else { bytes };
    let for_storage = alignment(
        limits.storage_texel_buffer_offset_alignment_bytes,
        limits.storage_texel_buffer_offset_single_texel_alignment,
    );
    let for_uniform = alignment(
        limits.uniform_texel_buffer_offset_alignment_bytes,
        limits.uniform_texel_buffer_offset_single_texel_alignment,
    );
    rules! { call, ["VkBufferViewCreateInfo"], [buffer];
        report "range-00929" if !is_whole && range % texel != 0
            => "range is {range}, not a multiple of the {texel} bytes of a texel of {format}";
        report "range-00930" if !is_whole && texels > most
            => "the range has {texels} texels, but maxTexelBufferElements is {most}";
        report "range-04059" if is_whole && texels > most
            => "the rest of the buffer has {texels} texels, but maxTexelBufferElements is {most}";
        report "offset-02749" if !is_relaxed && !offset.is_multiple_of(limits.min_texel_buffer_offset_alignment)
            => "offset is {offset}, not a multiple of {} (minTexelBufferOffsetAlignment)",
               limits.min_texel_buffer_offset_alignment;
        report "buffer-02750" if is_relaxed && is_storage && !offset.is_multiple_of(for_storage)
            => "offset is {offset}, but a storage texel buffer of {format} starts at a multiple of {for_storage}";
        report "buffer-02751" if is_relaxed && is_uniform && !offset.is_multiple_of(for_uniform)
            => "offset is {offset}, but a uniform texel buffer of {format} starts at a multiple of {for_uniform}";
    }
    Ok((format, offset..offset + bytes))
}
