//! Images, their memory and their views, samplers and buffer views.
//!
//! A handler reads the chain, lets the rules turn the arguments into the driver's form, and creates the object from
//! that.

use super::memory::write_requirements;
use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed};
use crate::input::{Enumeration, In, Out};
use crate::memory::{DeviceMemory, MemoryBinding};
use crate::objects::image::{BufferView, Image, ImageInfo, ImageView, Sampler};
use crate::report::{Ensured, Result};
use crate::validate::image as validate;
use ash::vk;
use mofette_format::Layout;
use mofette_shader::texture;
use std::sync::Arc;

pub fn create_image(
    call: &Call,
    device: &Device,
    given: &In<vk::ImageCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Image,
) -> Result<()> {
    let mut info = image_info(call, given)?;
    let swapchain = super::swapchain::aliased(call, given)?;
    if let Some(swapchain) = &swapchain {
        crate::validate::swapchain::alias(call, swapchain, &info);
        info.flags |= vk::ImageCreateFlags::ALIAS;
    }
    let image = Image::create(call, &device.store, call.profile(), info, allocator, false)?;
    if let Some(swapchain) = swapchain {
        image.presentable.alias_of.get_or_init(|| swapchain.base.key);
    }
    *handle = image.handle();
    Ok(())
}

fn image_info(call: &Call, given: &In<vk::ImageCreateInfo>) -> Result<ImageInfo> {
    let call = &call.field("pCreateInfo");
    if given.sharing_mode == vk::SharingMode::CONCURRENT {
        // SAFETY: the list is used when sharing is concurrent.
        validate::create::concurrent(call, given, unsafe { given.queue_family_indices(call) }?);
    }
    validate::create::info(call, given)
}

pub fn get_image_memory_requirements(
    _: &Call,
    _: &Device,
    image: &Image,
    target: &mut vk::MemoryRequirements,
) -> Result<()> {
    *target = image.requirements;
    Ok(())
}

pub fn get_image_memory_requirements2(
    call: &Call,
    _: &Device,
    info: &In<vk::ImageMemoryRequirementsInfo2>,
    target: &mut Out<vk::MemoryRequirements2>,
) -> Result<()> {
    let image = call.get(info.image)?;
    validate::bind::requirements(call, &image, info);
    write_requirements(image.requirements, target);
    Ok(())
}

pub fn get_device_image_memory_requirements(
    call: &Call,
    _: &Device,
    given: &In<vk::DeviceImageMemoryRequirements>,
    target: &mut Out<vk::MemoryRequirements2>,
) -> Result<()> {
    let info = image_info(call, given.create_info())?;
    // An image that is too large to create shows that by a size above maxResourceSize.
    let size = Layout::new(info.shape).map_or(Layout::MAX_BYTES + 1, |layout| layout.size());
    write_requirements(info.requirements(call.profile(), size), target);
    Ok(())
}

// No image is sparse, so none has sparse requirements.

pub fn get_image_sparse_memory_requirements(
    _: &Call,
    _: &Device,
    _: &Image,
    target: Enumeration<vk::SparseImageMemoryRequirements>,
) -> Result<()> {
    target.fill_nothing();
    Ok(())
}

pub fn get_image_sparse_memory_requirements2(
    _: &Call,
    _: &Device,
    _: &In<vk::ImageSparseMemoryRequirementsInfo2>,
    target: Enumeration<Out<vk::SparseImageMemoryRequirements2>>,
) -> Result<()> {
    target.fill_nothing();
    Ok(())
}

pub fn get_device_image_sparse_memory_requirements(
    _: &Call,
    _: &Device,
    _: &In<vk::DeviceImageMemoryRequirements>,
    target: Enumeration<Out<vk::SparseImageMemoryRequirements2>>,
) -> Result<()> {
    target.fill_nothing();
    Ok(())
}

pub fn bind_image_memory(
    call: &Call,
    device: &Device,
    image: &Image,
    memory: &Arc<DeviceMemory>,
    offset: u64,
) -> Result<()> {
    validate::bind::bind(call, image, memory, offset)?;
    device.store.faults.binding(call, &image.base, memory, image.requirements.size)?;
    let binding = MemoryBinding { memory: memory.clone(), offset };
    let address = binding.address();
    image.binding.set(binding).ok().ensured()?;
    image.binding.get().ensured()?.record(call, &image.base, image.requirements.size);
    device.ledger.bind_addresses(call, &image.base, address..address + image.requirements.size);
    Ok(())
}

pub fn bind_image_memory2(call: &Call, device: &Device, infos: &[In<vk::BindImageMemoryInfo>]) -> Result<()> {
    infos.iter().enumerate().try_for_each(|(index, info)| {
        let image = call.get(info.image)?;
        let call = &call.element("pBindInfos", index);
        validate::bind::chain(call, &image, info);
        let (memory, offset) = match super::swapchain::shared_memory(call, &image, info)? {
            Some(memory) => (memory, 0),
            None => (validate::bind::memory(call, &image, info.memory)?, info.memory_offset),
        };
        bind_image_memory(call, device, &image, &memory, offset)
    })
}

pub fn get_image_subresource_layout(
    call: &Call,
    _: &Device,
    image: &Image,
    subresource: &vk::ImageSubresource,
    target: &mut vk::SubresourceLayout,
) -> Result<()> {
    *target = subresource_layout(call, &image.info, &image.layout, subresource)?;
    Ok(())
}

pub fn get_image_subresource_layout2_khr(
    call: &Call,
    device: &Device,
    image: &Image,
    subresource: &In<vk::ImageSubresource2KHR>,
    target: &mut Out<vk::SubresourceLayout2KHR>,
) -> Result<()> {
    get_image_subresource_layout(call, device, image, &subresource.image_subresource, &mut target.subresource_layout)
}

pub fn get_device_image_subresource_layout_khr(
    call: &Call,
    _: &Device,
    given: &In<vk::DeviceImageSubresourceInfoKHR>,
    target: &mut Out<vk::SubresourceLayout2KHR>,
) -> Result<()> {
    let info = image_info(call, given.create_info())?;
    let layout = Layout::new(info.shape).ensured()?;
    target.subresource_layout = subresource_layout(call, &info, &layout, &given.subresource().image_subresource)?;
    Ok(())
}

fn subresource_layout(
    call: &Call,
    info: &ImageInfo,
    layout: &Layout,
    subresource: &vk::ImageSubresource,
) -> Result<vk::SubresourceLayout> {
    validate::query::subresource_layout(call, info, subresource)?;
    let level = layout.level(subresource.aspect_mask, subresource.mip_level).ensured()?;
    let size = level.size / u64::from(info.shape.layers);
    let offset = level.offset + u64::from(subresource.array_layer) * size;
    Ok(vk::SubresourceLayout {
        offset,
        size,
        row_pitch: level.row_pitch,
        array_pitch: size,
        depth_pitch: level.slice_pitch,
    })
}

pub fn create_image_view(
    call: &Call,
    device: &Device,
    given: &In<vk::ImageViewCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::ImageView,
) -> Result<()> {
    let info = validate::view::info(&call.field("pCreateInfo"), given)?;
    *handle = device.create(call, allocator, |base| ImageView::new(base, call.profile(), info))?.handle();
    Ok(())
}

pub fn create_buffer_view(
    call: &Call,
    device: &Device,
    given: &In<vk::BufferViewCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::BufferView,
) -> Result<()> {
    let buffer = call.get(given.buffer)?;
    let own_usage = given.next::<vk::BufferUsageFlags2CreateInfoKHR>();
    let usage = own_usage.map_or(buffer.usage, |wide| vk::BufferUsageFlags::from_raw(wide.usage.as_raw() as u32));
    let texels = validate::buffer_view::info(&call.field("pCreateInfo"), given, &buffer, usage)?;
    let build = |base| Ok(BufferView::new(base, call.profile(), buffer, texels, usage));
    *handle = device.create(call, allocator, build)?.handle();
    Ok(())
}

pub fn create_sampler(
    call: &Call,
    device: &Device,
    given: &In<vk::SamplerCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Sampler,
) -> Result<()> {
    let place = &call.field("pCreateInfo");
    let mut state = texture::SamplerState::new(given);
    if let Some(reduction) = given.next::<vk::SamplerReductionModeCreateInfo>() {
        state.reduction = reduction.reduction_mode;
    }
    validate::sampler::state(place, &device.samplers, given, &state)?;
    let has_custom_border = validate::sampler::is_custom(given.border_color);
    if has_custom_border {
        let chained = given.next::<vk::SamplerCustomBorderColorCreateInfoEXT>();
        let custom = chained.map(|custom| (super::image_commands::texel(&custom.custom_border_color), custom.format));
        validate::sampler::custom_border(place, &device.samplers, given.border_color, custom)?;
        state.border = custom.unwrap_or_default().0;
    }
    let sampler = device.create(call, allocator, |base| Ok(Sampler { base, state, has_custom_border }))?;
    device.samplers.add(&sampler);
    *handle = sampler.handle();
    Ok(())
}

pub fn create_sampler_ycbcr_conversion(
    call: &Call,
    _: &Device,
    _: &In<vk::SamplerYcbcrConversionCreateInfo>,
    _: Option<Allocator>,
    _: &mut vk::SamplerYcbcrConversion,
) -> Result<()> {
    validate::sampler::conversion(call)
}
