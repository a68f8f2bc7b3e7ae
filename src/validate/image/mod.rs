//! Rules for images, their views, samplers and texel buffers, and for the commands that use images.
//!
//! A function that returns a value gives it in the driver's form, and only if the driver can work with it safely.
//! Whatever else is wrong is reported, and the call goes on.

pub mod barrier;
pub mod bind;
pub mod buffer_copy;
pub mod buffer_view;
pub mod clear;
pub mod create;
mod ends;
pub mod query;
pub mod sampler;
pub mod transfer;
pub mod view;

use crate::call::Call;
use crate::report::Result;
use ash::vk;

/// The rules of a range that hold whatever it is used for.
fn range_counts(call: &Call, range: &vk::ImageSubresourceRange) -> Result<()> {
    let planes = vk::ImageAspectFlags::PLANE_0 | vk::ImageAspectFlags::PLANE_1 | vk::ImageAspectFlags::PLANE_2;
    let aspects = range.aspect_mask;
    rules! { call, ["VkImageSubresourceRange"], [];
        refuse "levelCount-01720" if range.level_count == 0 => "levelCount is 0";
        refuse "layerCount-01721" if range.layer_count == 0 => "layerCount is 0";
        refuse "aspectMask-01670" if aspects.contains(vk::ImageAspectFlags::COLOR) && aspects.intersects(planes)
            => "aspectMask is {aspects:?}; the colour aspect does not go together with planes";
    }
    Ok(())
}
