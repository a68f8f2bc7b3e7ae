//! What a physical device can do with formats and images.
//!
//! The answers come from the same [`Purpose`] that `vkCreateImage` is checked with, so what is promised here can be
//! created.

use crate::call::Call;
use crate::input::{Enumeration, In, Out};
use crate::memory::external_properties;
use crate::objects::image::{Purpose, format_features};
use crate::objects::physical_device::PhysicalDevice;
use crate::report::Result;
use ash::vk::{self, ImageTiling};
use mofette_format::Format;

/// Linear, optimal and buffer.
fn features(device: &PhysicalDevice, format: vk::Format) -> [vk::FormatFeatureFlags2; 3] {
    let of = |tiling| {
        Format::of(format).map(|format| format_features(&device.gpu.profile, format, tiling)).unwrap_or_default()
    };
    [Some(ImageTiling::LINEAR), Some(ImageTiling::OPTIMAL), None].map(of)
}

pub fn get_physical_device_format_properties(
    _: &Call,
    device: &PhysicalDevice,
    format: vk::Format,
    target: &mut vk::FormatProperties,
) -> Result<()> {
    [target.linear_tiling_features, target.optimal_tiling_features, target.buffer_features] =
        features(device, format).map(|wide| vk::FormatFeatureFlags::from_raw(wide.as_raw() as u32 & 0x7fff_ffff));
    Ok(())
}

pub fn get_physical_device_format_properties2(
    call: &Call,
    device: &PhysicalDevice,
    format: vk::Format,
    target: &mut Out<vk::FormatProperties2>,
) -> Result<()> {
    if let Some(wide) = target.next::<vk::FormatProperties3>() {
        [wide.linear_tiling_features, wide.optimal_tiling_features, wide.buffer_features] = features(device, format);
    }
    get_physical_device_format_properties(call, device, format, &mut target.format_properties)
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn get_physical_device_image_format_properties(
    _: &Call,
    device: &PhysicalDevice,
    format: vk::Format,
    kind: vk::ImageType,
    tiling: ImageTiling,
    usage: vk::ImageUsageFlags,
    flags: vk::ImageCreateFlags,
    target: &mut vk::ImageFormatProperties,
) -> Result<()> {
    write_limits(device, &Purpose { format, kind, tiling, usage, flags, external_type: Default::default() }, target)
}

pub fn get_physical_device_image_format_properties2(
    _: &Call,
    device: &PhysicalDevice,
    info: &In<vk::PhysicalDeviceImageFormatInfo2>,
    target: &mut Out<vk::ImageFormatProperties2>,
) -> Result<()> {
    let stencil_usage = info.next::<vk::ImageStencilUsageCreateInfo>().map(|stencil| stencil.stencil_usage);
    let has_stencil = Format::of(info.format).is_some_and(Format::has_stencil);
    let usage = info.usage | stencil_usage.filter(|_| has_stencil).unwrap_or_default();
    let external_type =
        info.next::<vk::PhysicalDeviceExternalImageFormatInfo>().map(|it| it.handle_type).unwrap_or_default();
    if let Some(external) = target.next::<vk::ExternalImageFormatProperties>() {
        external.external_memory_properties = external_properties(&device.gpu.profile, external_type);
    }
    if let Some(conversion) = target.next::<vk::SamplerYcbcrConversionImageFormatProperties>() {
        conversion.combined_image_sampler_descriptor_count = 1;
    }
    let purpose =
        Purpose { format: info.format, kind: info.ty, tiling: info.tiling, usage, flags: info.flags, external_type };
    write_limits(device, &purpose, &mut target.image_format_properties)
}

fn write_limits(device: &PhysicalDevice, purpose: &Purpose, target: &mut vk::ImageFormatProperties) -> Result<()> {
    let limits = purpose.limits(&device.gpu.profile).ok();
    *target = limits.unwrap_or_default();
    limits.map(drop).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED.into())
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn get_physical_device_sparse_image_format_properties(
    _: &Call,
    _: &PhysicalDevice,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: vk::ImageUsageFlags,
    _: ImageTiling,
    target: Enumeration<vk::SparseImageFormatProperties>,
) -> Result<()> {
    target.fill_nothing();
    Ok(())
}

pub fn get_physical_device_sparse_image_format_properties2(
    _: &Call,
    _: &PhysicalDevice,
    _: &In<vk::PhysicalDeviceSparseImageFormatInfo2>,
    target: Enumeration<Out<vk::SparseImageFormatProperties2>>,
) -> Result<()> {
    target.fill_nothing();
    Ok(())
}
