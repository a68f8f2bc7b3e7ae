//! Rules for states that can be dynamic, wherever they are set, and for binding vertex and index buffers.

use super::graphics_state::PIPELINE;
use crate::call::Call;
use crate::objects::buffer::Buffer;
use crate::report::{Ensured, Result};
use ash::vk::{self, BufferUsageFlags as Usage};
use mofette_registry::Feature;

pub fn viewports(call: &Call, viewports: &[vk::Viewport]) {
    let ([max_width, max_height], [low, high]) =
        (call.limits().max_viewport_dimensions, call.limits().viewport_bounds_range);
    for (index, &vk::Viewport { x, y, width, height, min_depth, max_depth }) in viewports.iter().enumerate() {
        rules! { call.element("pViewports", index), ["VkViewport"], [];
            report "width-01770" if width.is_nan() || width <= 0.0 => "width is {width}, but has to be positive";
            report "width-01771" if width > max_width as f32 => "width is {width}, but maxViewportDimensions allows {max_width}";
            report "height-01773" if height.is_nan() || height.abs() > max_height as f32 => "height is {height}, but maxViewportDimensions allows {max_height}";
            report "x-01774" if x.is_nan() || x < low => "x is {x}, but viewportBoundsRange starts at {low}";
            report "x-01232" if x + width > high => "x + width is {}, but viewportBoundsRange ends at {high}", x + width;
            report "y-01775" if y.is_nan() || y < low => "y is {y}, but viewportBoundsRange starts at {low}";
            report "y-01776" if y > high => "y is {y}, but viewportBoundsRange ends at {high}";
            report "y-01777" if y + height < low => "y + height is {}, but viewportBoundsRange starts at {low}", y + height;
            report "y-01233" if y + height > high => "y + height is {}, but viewportBoundsRange ends at {high}", y + height;
            report "minDepth-01234" if !is_depth(min_depth) => "minDepth is {min_depth}, not between 0 and 1";
            report "maxDepth-01235" if !is_depth(max_depth) => "maxDepth is {max_depth}, not between 0 and 1";
        }
    }
}

fn is_depth(value: f32) -> bool {
    (0.0..=1.0).contains(&value)
}

pub fn scissors(call: &Call, scissors: &[vk::Rect2D]) {
    for (index, &vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }) in
        scissors.iter().enumerate()
    {
        rules! { call.element("pScissors", index), ["VkPipelineViewportStateCreateInfo"], [];
            report "x-02821 | vkCmdSetScissor-x-00595 | vkCmdSetScissorWithCount-x-03399" if x < 0 || y < 0
                => "the offset is ({x}, {y}), but may not be negative";
            report "offset-02822 | vkCmdSetScissor-offset-00596 | vkCmdSetScissorWithCount-offset-03400" if x.checked_add_unsigned(width).is_none()
                => "offset.x is {x} and the width is {width}, whose sum is more than a signed 32-bit integer holds";
            report "offset-02823 | vkCmdSetScissor-offset-00597 | vkCmdSetScissorWithCount-offset-03401" if y.checked_add_unsigned(height).is_none()
                => "offset.y is {y} and the height is {height}, whose sum is more than a signed 32-bit integer holds";
        }
    }
}

/// For viewports and scissors alike.
pub fn viewport_range(call: &Call, first: u32, count: usize) -> Result<()> {
    let (end, max) = (first as usize + count, call.limits().max_viewports as usize);
    rules! { call, ["vkCmdSetViewport"], [];
        refuse "firstViewport-01223 | vkCmdSetScissor-firstScissor-00592 | vkCmdSetViewportWithCount-viewportCount-03394 | vkCmdSetScissorWithCount-scissorCount-03397"
            if end > max => "{count} are set from number {first} on, but maxViewports is {max}";
        report "firstViewport-01224 | vkCmdSetScissor-firstScissor-00593" if first > 0 && !call.has(Feature::MultiViewport)
            => "starting at number {first} needs the feature multiViewport";
        report "viewportCount-01225 | vkCmdSetScissor-scissorCount-00594 | vkCmdSetViewportWithCount-viewportCount-03395 | vkCmdSetScissorWithCount-scissorCount-03398"
            if count > 1 && !call.has(Feature::MultiViewport) => "setting {count} at once needs the feature multiViewport";
    }
    Ok(())
}

pub fn line_width(call: &Call, width: f32) {
    rules! { call, PIPELINE, [];
        report "pDynamicStates-00749 | vkCmdSetLineWidth-lineWidth-00788" if width != 1.0 && !call.has(Feature::WideLines)
            => "lineWidth is {width}, but anything other than 1 needs the feature wideLines";
    }
}

pub fn depth_bias_clamp(call: &Call, clamp: f32) {
    rules! { call, PIPELINE, [];
        report "pDynamicStates-00754 | vkCmdSetDepthBias-depthBiasClamp-00790" if clamp != 0.0 && !call.has(Feature::DepthBiasClamp)
            => "depthBiasClamp is {clamp}, but anything other than 0 needs the feature depthBiasClamp";
    }
}

pub fn depth_bounds(call: &Call, min: f32, max: f32) {
    rules! { call, PIPELINE, [];
        report "pDynamicStates-02510 | vkCmdSetDepthBounds-minDepthBounds-00600" if !is_depth(min) => "minDepthBounds is {min}, not between 0 and 1";
        report "pDynamicStates-02510 | vkCmdSetDepthBounds-maxDepthBounds-00601" if !is_depth(max) => "maxDepthBounds is {max}, not between 0 and 1";
    }
}

pub fn stipple_factor(call: &Call, factor: u32) {
    const COMMAND: &str = "vkCmdSetLineStippleEXT";
    let call = if call.context.command.name.starts_with("vkCmd") { call.within(COMMAND) } else { *call };
    rules! { call, PIPELINE, [];
        report "stippledLineEnable-02767 | vkCmdSetLineStippleEXT-lineStippleFactor-02776" if !(1..=256).contains(&factor)
            => "lineStippleFactor is {factor}, not between 1 and 256";
    }
}

pub fn logic_op(call: &Call) {
    rules! { call, ["vkCmdSetLogicOpEXT"], [];
        report "None-04867" if !call.has(Feature::ExtendedDynamicState2LogicOp) => "the command needs the feature extendedDynamicState2LogicOp";
    }
}

pub fn patch_control_points(call: &Call) {
    rules! { call, ["vkCmdSetPatchControlPointsEXT"], [];
        report "None-04873" if !call.has(Feature::ExtendedDynamicState2PatchControlPoints)
            => "the command needs the feature extendedDynamicState2PatchControlPoints";
    }
}

/// Gives the buffer and the bytes of an index.
pub fn index_buffer<'a, B: AsRef<Buffer>>(
    call: &Call,
    buffer: Option<&'a B>,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) -> Result<(&'a B, u32)> {
    const BIND: [&str; 1] = ["vkCmdBindIndexBuffer"];
    rules! { call, ["vkCmdBindIndexBuffer", "vkCmdBindIndexBuffer2KHR"], [];
        refuse "None-09493" if buffer.is_none() => "buffer is VK_NULL_HANDLE, which needs the feature maintenance6";
    }
    let shared = buffer.ensured()?;
    let (buffer, is_whole) = (shared.as_ref(), size == vk::WHOLE_SIZE);
    let bytes = match kind {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    };
    rules! { call, BIND, [buffer];
        refuse "indexType-02507 | vkCmdBindIndexBuffer2KHR-indexType-08786" if kind == vk::IndexType::NONE_KHR => "indexType is NONE_KHR";
        refuse "buffer-00434 | vkCmdBindIndexBuffer2KHR-buffer-08785" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        refuse "offset-00431 | vkCmdBindIndexBuffer2KHR-offset-08782" if offset >= buffer.size => "offset is {offset}, but the buffer has {} bytes", buffer.size;
        refuse "vkCmdBindIndexBuffer2KHR-size-08768" if !is_whole && !buffer.contains(offset, size)
            => "size is {size}, but only {} bytes follow offset {offset}", buffer.size - offset;
        report "vkCmdBindIndexBuffer2KHR-size-08767" if !is_whole && !size.is_multiple_of(bytes) => "size is {size}, not a multiple of {bytes}";
        report "offset-00432 | vkCmdBindIndexBuffer2KHR-offset-08783" if !offset.is_multiple_of(bytes) => "offset is {offset}, not a multiple of {bytes}";
        report "buffer-00433 | vkCmdBindIndexBuffer2KHR-buffer-08784" if !buffer.usage.contains(Usage::INDEX_BUFFER)
            => "the buffer's usage is {:?}, without INDEX_BUFFER", buffer.usage;
        report "indexType-02765 | vkCmdBindIndexBuffer2KHR-indexType-08787" if bytes == 1 && !call.has(Feature::IndexTypeUint8)
            => "indexType UINT8 needs the feature indexTypeUint8";
    }
    Ok((shared, bytes as u32))
}

const BIND_VERTICES: [&str; 1] = ["vkCmdBindVertexBuffers"];

pub fn vertex_bindings(call: &Call, first: u32, count: usize) -> Result<()> {
    let max = call.limits().max_vertex_input_bindings;
    rules! { call, BIND_VERTICES, [];
        refuse "firstBinding-00624 | vkCmdBindVertexBuffers2-firstBinding-03355" if first >= max => "firstBinding is {first}, but maxVertexInputBindings is {max}";
        refuse "firstBinding-00625 | vkCmdBindVertexBuffers2-firstBinding-03356" if count > (max - first) as usize
            => "{count} buffers are bound from binding {first} on, but maxVertexInputBindings is {max}";
    }
    Ok(())
}

pub fn vertex_buffer(call: &Call, buffer: Option<&Buffer>, offset: u64, size: u64, stride: Option<u64>) -> Result<()> {
    let (stride, max_stride) = (stride.unwrap_or(0), call.limits().max_vertex_input_binding_stride);
    rules! { call, BIND_VERTICES, [];
        report "vkCmdBindVertexBuffers2-pStrides-03362" if stride > max_stride.into() => "the stride is {stride}, but maxVertexInputBindingStride is {max_stride}";
        report "pBuffers-04001 | vkCmdBindVertexBuffers2-pBuffers-04111" if buffer.is_none() && !call.has(Feature::NullDescriptor)
            => "VK_NULL_HANDLE needs the feature nullDescriptor";
        report "pBuffers-04002 | vkCmdBindVertexBuffers2-pBuffers-04112" if buffer.is_none() && offset != 0 => "the offset is {offset}, but has to be 0 for VK_NULL_HANDLE";
    }
    let Some(buffer) = buffer else { return Ok(()) };
    rules! { call, BIND_VERTICES, [buffer];
        refuse "pBuffers-00628 | vkCmdBindVertexBuffers2-pBuffers-03360" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        report "pOffsets-00626 | vkCmdBindVertexBuffers2-pOffsets-03357" if offset >= buffer.size => "the offset is {offset}, but the buffer has {} bytes", buffer.size;
        report "vkCmdBindVertexBuffers2-pSizes-03358" if offset < buffer.size && size != vk::WHOLE_SIZE && !buffer.contains(offset, size)
            => "the size is {size}, but only {} bytes follow offset {offset}", buffer.size - offset;
        report "pBuffers-00627 | vkCmdBindVertexBuffers2-pBuffers-03359" if !buffer.usage.contains(Usage::VERTEX_BUFFER)
            => "the buffer's usage is {:?}, without VERTEX_BUFFER", buffer.usage;
    }
    Ok(())
}
