//! Rules for binding vertex and index buffers, and for the vertex buffers that a draw finds bound.

use super::draw_state::unset;
use crate::call::Call;
use crate::execute::commands::draw_rules::DRAWS;
use crate::handle::ObjectBase;
use crate::objects::buffer::Buffer;
use crate::objects::graphics::{DynamicState, GraphicsPipeline};
use crate::record::VertexBinding;
use crate::report::{Ensured, Result};
use ash::vk::{self, BufferUsageFlags as Usage};
use mofette_registry::Feature;

const BIND_INDICES: [&str; 2] = ["vkCmdBindIndexBuffer", "vkCmdBindIndexBuffer2"];
const BIND_VERTICES: [&str; 1] = ["vkCmdBindVertexBuffers"];

/// Gives the buffer and the bytes of an index.
pub fn bind_indices<'a, B: AsRef<Buffer>>(
    call: &Call,
    buffer: Option<&'a B>,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) -> Result<(&'a B, u32)> {
    rules! { call, BIND_INDICES, [];
        refuse "None-09493" if buffer.is_none() => "buffer is VK_NULL_HANDLE, which needs the feature maintenance6";
    }
    let shared = buffer.ensured()?;
    let buffer = shared.as_ref();
    let bytes = match kind {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    };
    rules! { call, BIND_INDICES, [buffer];
        refuse "indexType-08786" if kind == vk::IndexType::NONE_KHR => "indexType is NONE_KHR";
        refuse "buffer-08785" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        refuse "offset-08782" if offset >= buffer.size
            => "offset is {offset}, but the buffer has {} bytes", buffer.size;
        report "offset-08783" if !offset.is_multiple_of(bytes) => "offset is {offset}, not a multiple of {bytes}";
        report "buffer-08784" if !buffer.usage.contains(Usage::INDEX_BUFFER)
            => "the buffer's usage is {:?}, without INDEX_BUFFER", buffer.usage;
        report "indexType-08787" if bytes == 1 && !call.has(Feature::IndexTypeUint8)
            => "indexType UINT8 needs the feature indexTypeUint8";
    }
    if size != vk::WHOLE_SIZE {
        rules! { call, ["vkCmdBindIndexBuffer2"], [buffer];
            refuse "size-08768" if !buffer.contains(offset, size)
                => "size is {size}, but only {} bytes follow offset {offset}", buffer.size - offset;
            report "size-08767" if !size.is_multiple_of(bytes) => "size is {size}, not a multiple of {bytes}";
        }
    }
    Ok((shared, bytes as u32))
}

pub fn binding_numbers(call: &Call, first: u32, count: usize) -> Result<()> {
    let max = call.limits().max_vertex_input_bindings;
    rules! { call, BIND_VERTICES, [];
        refuse "firstBinding-00624 | vkCmdBindVertexBuffers2-firstBinding-03355" if first >= max
            => "firstBinding is {first}, but maxVertexInputBindings is {max}";
        refuse "firstBinding-00625 | vkCmdBindVertexBuffers2-firstBinding-03356" if count > (max - first) as usize
            => "{count} buffers are bound from binding {first} on, but maxVertexInputBindings is {max}";
    }
    Ok(())
}

/// Without a `size`, the offset may lie past the end of the buffer.
pub fn bind_vertices(
    call: &Call,
    buffer: Option<&Buffer>,
    offset: u64,
    size: Option<u64>,
    stride: Option<u64>,
) -> Result<()> {
    let stride = stride.unwrap_or(0);
    let max_stride = call.limits().max_vertex_input_binding_stride;
    rules! { call, BIND_VERTICES, [];
        report only "vkCmdBindVertexBuffers2-pStrides-03362" if stride > max_stride.into()
            => "the stride is {stride}, but maxVertexInputBindingStride is {max_stride}";
        report "pBuffers-04001 | vkCmdBindVertexBuffers2-pBuffers-04111"
            if buffer.is_none() && !call.has(Feature::NullDescriptor)
            => "VK_NULL_HANDLE needs the feature nullDescriptor";
        report "pBuffers-04002 | vkCmdBindVertexBuffers2-pBuffers-04112" if buffer.is_none() && offset != 0
            => "the offset is {offset}, but has to be 0 for VK_NULL_HANDLE";
    }
    let Some(buffer) = buffer else { return Ok(()) };
    let has_size = size.is_some();
    let size = size.unwrap_or(vk::WHOLE_SIZE);
    rules! { call, BIND_VERTICES, [buffer];
        refuse "pBuffers-00628 | vkCmdBindVertexBuffers2-pBuffers-03360" if !buffer.is_bound()
            => "the buffer has no memory, or its memory was freed";
        report "pOffsets-00626 | vkCmdBindVertexBuffers2-pOffsets-03357" if has_size && offset >= buffer.size
            => "the offset is {offset}, but the buffer has {} bytes", buffer.size;
        report only "vkCmdBindVertexBuffers2-pSizes-03358"
            if offset < buffer.size && size != vk::WHOLE_SIZE && !buffer.contains(offset, size)
            => "the size is {size}, but only {} bytes follow offset {offset}", buffer.size - offset;
        report "pBuffers-00627 | vkCmdBindVertexBuffers2-pBuffers-03359" if !buffer.usage.contains(Usage::VERTEX_BUFFER)
            => "the buffer's usage is {:?}, without VERTEX_BUFFER", buffer.usage;
    }
    Ok(())
}

pub fn at_draw(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, bound: &[Option<VertexBinding>]) {
    for (number, used) in pipeline.fetch.bindings.iter().enumerate() {
        let Some(used) = used else { continue };
        let binding = bound.get(number).and_then(Option::as_ref);
        rules! { call, DRAWS, [base];
            report "None-04007" if binding.is_none()
                => "the vertex shader reads binding {number}, but no buffer is bound to it";
            report "None-04008" if binding.is_some_and(|it| it.source.is_none()) && !call.has(Feature::NullDescriptor)
                => "the vertex shader reads binding {number}, whose VK_NULL_HANDLE needs the feature nullDescriptor";
        }
        if let Some(binding) = binding.filter(|_| pipeline.dynamic.contains(DynamicState::VertexStride)) {
            dynamic_stride(call, base, number, binding.stride, used.reach);
        }
    }
}

/// `reach` is the end of the binding's last attribute.
fn dynamic_stride(call: &Call, base: &ObjectBase, number: usize, stride: Option<u32>, reach: u64) {
    let Some(stride) = stride else {
        let text =
            format_args!("the stride of binding {number} is dynamic, but vkCmdBindVertexBuffers2 has not set it");
        return unset(call, base, DynamicState::VertexStride, text);
    };
    rules! { call.within("vkCmdBindVertexBuffers2"), ["vkCmdBindVertexBuffers2"], [base];
        report "pStrides-06209" if stride != 0 && u64::from(stride) < reach
            => "the stride of binding {number} was set to {stride}, but its attributes take {reach} bytes";
    }
}
