//! Rules for clears inside a render pass.
//!
//! A secondary command buffer does not know the render area, so its rectangles are held against that when they execute.

use crate::call::Call;
use crate::execute::commands::pass::check_clear_bounds;
use crate::objects::pass::CurrentPass;
use crate::report::Result;
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::Texel;

const COMMAND: [&str; 1] = ["vkCmdClearAttachments"];

pub(super) fn depth(call: &Call, value: Texel) {
    let depth = f32::from_bits(value[0]);
    rules! { call.within("VkClearDepthStencilValue"), ["VkClearDepthStencilValue"], [];
        report "depth-00022" if !(0.0..=1.0).contains(&depth)
            => "depth is to be cleared to {depth}, which is outside 0 to 1";
    }
}

pub fn attachment(call: &Call, pass: &CurrentPass, given: &vk::ClearAttachment, value: Texel) -> Result<()> {
    let aspects = given.aspect_mask;
    let location = given.color_attachment;
    let signature = &pass.signature;
    let is_color = aspects.contains(Aspects::COLOR);
    let count = signature.colors.len();
    // Dynamic rendering attaches the two aspects separately, and a clear of an absent one does nothing.
    let is_absent = |aspect, format: Option<_>| {
        aspects.contains(aspect)
            && format.is_none()
            && pass.render_pass.is_some()
            && signature.depth.or(signature.stencil).is_some()
    };
    rules! { call, COMMAND, [];
        refuse "VkClearAttachment-aspectMask-00019" if is_color && aspects.intersects(Aspects::DEPTH | Aspects::STENCIL)
            => "aspectMask is {aspects:?}, but one value cannot be for both colour and depth or stencil";
        report "VkClearAttachment-aspectMask-00020" if aspects.contains(Aspects::METADATA) => "aspectMask has METADATA";
        report "aspectMask-07271" if is_color && location != vk::ATTACHMENT_UNUSED && location as usize >= count
            => "colorAttachment is {location}, but the subpass has {count}";
        report "aspectMask-07884" if is_absent(Aspects::DEPTH, signature.depth)
            => "aspectMask has DEPTH, but the attachment has only stencil";
        report "aspectMask-07885" if is_absent(Aspects::STENCIL, signature.stencil)
            => "aspectMask has STENCIL, but the attachment has only depth";
    }
    if aspects.contains(Aspects::DEPTH) {
        depth(call, value);
    }
    Ok(())
}

pub fn rects(call: &Call, pass: &CurrentPass, rects: &[vk::ClearRect]) {
    for (index, &vk::ClearRect { rect, base_array_layer: first, layer_count: count }) in rects.iter().enumerate() {
        rules! { call.element("pRects", index), COMMAND, [];
            report "rect-02682" if rect.extent.width == 0 => "the width is 0";
            report "rect-02683" if rect.extent.height == 0 => "the height is 0";
            report "layerCount-01934" if count == 0 => "layerCount is 0";
            report "baseArrayLayer-00018" if pass.signature.view_mask != 0 && (first, count) != (0, 1)
                => "baseArrayLayer is {first} and layerCount {count}, but with multiview they have to be 0 and 1";
        }
    }
    pass.rendering.iter().for_each(|rendering| check_clear_bounds(call, rendering, rects));
}
