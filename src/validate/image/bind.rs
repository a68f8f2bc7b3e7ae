//! Rules for an image's memory.
//!
//! Those that buffers have too are in [`crate::validate::memory`].

use crate::call::Call;
use crate::input::In;
use crate::memory::DeviceMemory;
use crate::objects::image::Image;
use crate::report::{Ensured, Result};
use crate::validate::memory::{self, Bindable};
use ash::vk;

pub fn bind(call: &Call, image: &Image, memory: &DeviceMemory, offset: u64) -> Result<()> {
    let resource =
        Bindable { object: image, is_bound: image.binding.get().is_some(), external_types: image.info.external_types };
    memory::bind(call, &resource, memory, offset)?;
    rules! { call, ["vkBindImageMemory"], [image];
        report only "image-01608" if image.info.flags.contains(vk::ImageCreateFlags::DISJOINT)
            => "{} is DISJOINT, which needs vkBindImageMemory2", image.base;
    }
    Ok(())
}

pub fn chain(call: &Call, image: &Image, info: &In<vk::BindImageMemoryInfo>) {
    let group = info.next::<vk::BindImageMemoryDeviceGroupInfo>();
    let devices = group.map_or(&[][..], |group| group.device_indices());
    let regions = group.map_or(0, |group| group.split_instance_bind_region_count);
    let names_plane = info.next::<vk::BindImagePlaneMemoryInfo>().is_some();
    rules! { call, ["VkBindImageMemoryDeviceGroupInfo"], [image];
        report "deviceIndexCount-01633" if !devices.is_empty() && regions > 0
            => "both device indices and split regions are given";
        report "deviceIndexCount-01634" if devices.len() > 1
            => "deviceIndexCount is {}, but there is one physical device", devices.len();
        report "pDeviceIndices-01635" if devices.iter().any(|index| *index > 0)
            => "pDeviceIndices is {devices:?}, but there is one physical device";
        report "splitInstanceBindRegionCount-01636" if regions > 1
            => "splitInstanceBindRegionCount is {regions}, but there is one physical device";
        report "VkBindImageMemoryInfo-pNext-01627"
            if regions > 0 && !image.info.flags.contains(vk::ImageCreateFlags::SPLIT_INSTANCE_BIND_REGIONS)
            => "split regions are given, but the image lacks SPLIT_INSTANCE_BIND_REGIONS";
        report "VkBindImageMemoryInfo-pNext-01618"
            if names_plane && !image.info.flags.contains(vk::ImageCreateFlags::DISJOINT)
            => "the chain names a plane, but the image is not DISJOINT";
    }
}

pub fn memory(call: &Call, image: &Image, handle: vk::DeviceMemory) -> Result<std::sync::Arc<DeviceMemory>> {
    let memory = call.try_get(handle);
    rules! { call, ["VkBindImageMemoryInfo"], [image];
        refuse "pNext-01632" if memory.is_none() => "memory is not a live VkDeviceMemory of this device";
    }
    memory.ensured()
}

pub fn requirements(call: &Call, image: &Image, info: &In<vk::ImageMemoryRequirementsInfo2>) {
    rules! { call, ["VkImageMemoryRequirementsInfo2"], [image];
        report "image-01590" if info.next::<vk::ImagePlaneMemoryRequirementsInfo>().is_some()
            => "the chain names a plane, but {} has only one", image.format();
    }
}
