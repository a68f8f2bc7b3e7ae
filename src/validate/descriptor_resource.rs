//! Rules for the resources that are written into descriptors. Each function gives the descriptor.

use crate::call::Call;
use crate::memory::Access;
use crate::objects::descriptor::{Descriptor, DescriptorType as Type};
use crate::objects::directory::Directory;
use crate::objects::image::{ImageView, Sampler};
use crate::report::{Ensured, Result};
use ash::vk::{self, BufferUsageFlags, Handle, ImageLayout as Layout, ImageUsageFlags};
use mofette_registry::Feature;
use std::sync::Arc;

const READABLE_LAYOUTS: [Layout; 8] = [
    Layout::GENERAL,
    Layout::SHADER_READ_ONLY_OPTIMAL,
    Layout::READ_ONLY_OPTIMAL,
    Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    Layout::DEPTH_READ_ONLY_OPTIMAL,
    Layout::STENCIL_READ_ONLY_OPTIMAL,
];

pub fn sampler(call: &Call, handle: vk::Sampler) -> Result<Arc<Sampler>> {
    let sampler = call.try_get(handle);
    rules! { call, ["VkWriteDescriptorSet"], [];
        refuse "descriptorType-00325" if sampler.is_none() => "the sampler {}", call.flaw(handle);
    }
    sampler.ensured()
}

pub fn buffer(call: &Call, directory: &Directory, kind: Type, info: vk::DescriptorBufferInfo) -> Result<Descriptor> {
    let vk::DescriptorBufferInfo { buffer: handle, offset, range } = info;
    let in_info = call.within("VkDescriptorBufferInfo");
    let Some(buffer) = call.try_get(handle) else {
        rules! { in_info, ["VkDescriptorBufferInfo"], [];
            refuse "buffer-parameter" if !handle.is_null() => "the buffer {}", call.flaw(handle);
            refuse "buffer-02998" if !call.has(Feature::NullDescriptor)
                => "a null buffer needs the feature nullDescriptor";
            report "buffer-02999" if offset != 0 || range != vk::WHOLE_SIZE
                => "offset is {offset} and range is {range}, but a null buffer needs 0 and WHOLE_SIZE";
        }
        return Ok(Descriptor::Null);
    };
    let total = buffer.size;
    let is_whole = range == vk::WHOLE_SIZE;
    rules! { in_info, ["VkDescriptorBufferInfo"], [buffer];
        report "offset-00340" if offset >= total => "offset is {offset}, but the buffer has {total} bytes";
        report "range-00341" if range == 0 => "range is 0";
        report "range-00342" if !is_whole && offset < total && range > total - offset
            => "{range} bytes from offset {offset} do not fit the buffer's {total}";
    }
    let limits = call.limits();
    let is_uniform = kind.is_uniform();
    let usage = buffer.usage;
    let size = if is_whole { total.saturating_sub(offset) } else { range };
    let uniform_step = limits.min_uniform_buffer_offset_alignment;
    let storage_step = limits.min_storage_buffer_offset_alignment;
    rules! { call, ["VkWriteDescriptorSet"], [buffer];
        refuse "descriptorType-00329" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        report "descriptorType-00327" if is_uniform && !offset.is_multiple_of(uniform_step)
            => "offset is {offset}, but minUniformBufferOffsetAlignment is {uniform_step}";
        report "descriptorType-00328" if !is_uniform && !offset.is_multiple_of(storage_step)
            => "offset is {offset}, but minStorageBufferOffsetAlignment is {storage_step}";
        report "descriptorType-00330" if is_uniform && !usage.contains(BufferUsageFlags::UNIFORM_BUFFER)
            => "the buffer's usage is {usage:?}, without UNIFORM_BUFFER";
        report "descriptorType-00331" if !is_uniform && !usage.contains(BufferUsageFlags::STORAGE_BUFFER)
            => "the buffer's usage is {usage:?}, without STORAGE_BUFFER";
        report "descriptorType-00332" if is_uniform && size > limits.max_uniform_buffer_range.into()
            => "the range has {size} bytes, but maxUniformBufferRange is {}", limits.max_uniform_buffer_range;
        report "descriptorType-00333" if !is_uniform && size > limits.max_storage_buffer_range.into()
            => "the range has {size} bytes, but maxStorageBufferRange is {}", limits.max_storage_buffer_range;
    }
    let slack = total.saturating_sub(offset).saturating_sub(size).try_into().unwrap_or(u32::MAX);
    Ok(Descriptor::Buffer { buffer: directory.refer(&buffer), offset, range, slack })
}

pub fn texels(call: &Call, directory: &Directory, kind: Type, handle: vk::BufferView) -> Result<Descriptor> {
    let Some(view) = call.try_get(handle) else {
        rules! { call, ["VkWriteDescriptorSet"], [];
            refuse "descriptorType-02994" if !handle.is_null() => "the buffer view {}", call.flaw(handle);
            refuse "descriptorType-02995" if !call.has(Feature::NullDescriptor)
                => "a null buffer view needs the feature nullDescriptor";
        }
        return Ok(Descriptor::Null);
    };
    let texture = view.texture(call, Access::Later);
    let usage = view.usage;
    rules! { call, ["VkWriteDescriptorSet"], [view, view.buffer];
        refuse "descriptorType-02994" if texture.is_err() => "the memory of the view's buffer was freed";
        report "descriptorType-08765"
            if kind == Type::UniformTexelBuffer && !usage.contains(BufferUsageFlags::UNIFORM_TEXEL_BUFFER)
            => "the view's usage is {usage:?}, without UNIFORM_TEXEL_BUFFER";
        report "descriptorType-08766"
            if kind == Type::StorageTexelBuffer && !usage.contains(BufferUsageFlags::STORAGE_TEXEL_BUFFER)
            => "the view's usage is {usage:?}, without STORAGE_TEXEL_BUFFER";
    }
    Ok(Descriptor::Texels(directory.refer(&view)))
}

pub fn image(
    call: &Call,
    directory: &Directory,
    kind: Type,
    info: vk::DescriptorImageInfo,
    immutable: Option<&Arc<Sampler>>,
) -> Result<Descriptor> {
    let vk::DescriptorImageInfo { image_view: handle, image_layout: layout, .. } = info;
    let own_sampler = || immutable.cloned().map_or_else(|| sampler(call, info.sampler), Ok);
    let sampler = (kind == Type::CombinedImageSampler).then(own_sampler).transpose()?;
    let Some(view) = call.try_get(handle) else {
        rules! { call, ["VkWriteDescriptorSet"], [];
            refuse "descriptorType-02996" if !handle.is_null() => "the image view {}", call.flaw(handle);
            refuse "descriptorType-07683" if kind == Type::InputAttachment => "an input attachment cannot be null";
            refuse "descriptorType-02997" if !call.has(Feature::NullDescriptor)
                => "a null image view needs the feature nullDescriptor";
        }
        return Ok(Descriptor::Null);
    };
    let texture = view.texture(call, Access::Later);
    rules! { call, ["VkWriteDescriptorSet"], [view, view.image];
        refuse "descriptorType-02996" if texture.is_err() => "the memory of the view's image was freed";
    }
    view_in_layout(call, kind, &view, layout);
    let view = directory.refer(&view);
    Ok(match sampler {
        Some(sampler) => Descriptor::Combined { view, layout, sampler: directory.refer(&sampler) },
        None => Descriptor::Image { view, layout },
    })
}

fn view_in_layout(call: &Call, kind: Type, view: &ImageView, layout: Layout) {
    let is_storage = kind == Type::StorageImage;
    let is_input = kind == Type::InputAttachment;
    let usage = view.usage;
    let is_readable = READABLE_LAYOUTS.contains(&layout);
    rules! { call, ["VkWriteDescriptorSet"], [view, view.image];
        report "descriptorType-00336" if (is_storage || is_input) && !view.has_identity_swizzle()
            => "the view has a swizzle, which descriptors of type {kind:?} do not allow";
        report "descriptorType-00337" if !is_storage && !is_input && !usage.contains(ImageUsageFlags::SAMPLED)
            => "the view's usage is {usage:?}, without SAMPLED";
        report "descriptorType-00338" if is_input && !usage.contains(ImageUsageFlags::INPUT_ATTACHMENT)
            => "the view's usage is {usage:?}, without INPUT_ATTACHMENT";
        report "descriptorType-00339" if is_storage && !usage.contains(ImageUsageFlags::STORAGE)
            => "the view's usage is {usage:?}, without STORAGE";
        report "descriptorType-04149" if kind == Type::SampledImage && !is_readable
            => "imageLayout is {layout:?}, in which shaders cannot sample";
        report "descriptorType-04150" if kind == Type::CombinedImageSampler && !is_readable
            => "imageLayout is {layout:?}, in which shaders cannot sample";
        report "descriptorType-04151" if is_input && !is_readable
            => "imageLayout is {layout:?}, in which shaders cannot read an attachment";
        report "descriptorType-04152" if is_storage && layout != Layout::GENERAL
            => "imageLayout is {layout:?}, but a storage image needs GENERAL";
    }
    let is_of_volume = view.image.info.kind == vk::ImageType::TYPE_3D;
    let is_slice = is_of_volume && view.kind == vk::ImageViewType::TYPE_2D;
    rules! { call.within("VkDescriptorImageInfo"), ["VkDescriptorImageInfo"], [view, view.image];
        report "imageView-01976" if view.range.aspects.as_raw().count_ones() > 1
            => "the view has both depth and stencil, but shaders read one of them";
        report "descriptorType-06713" if is_slice && is_storage
            => "a 2D view of a 3D image needs the feature image2DViewOf3D to be a storage image";
        report "descriptorType-06714" if is_slice && !is_storage && !is_input
            => "a 2D view of a 3D image needs the feature sampler2DViewOf3D to be sampled";
        report "imageView-07795" if is_slice && is_input => "a 2D view of a 3D image cannot be an input attachment";
        report "imageView-06712" if is_of_volume && view.kind == vk::ImageViewType::TYPE_2D_ARRAY
            => "a 2D array view of a 3D image can only be an attachment";
    }
}
