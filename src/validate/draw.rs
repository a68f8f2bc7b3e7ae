//! Rules for the arguments and buffers of draws, at recording and at execution.

use crate::call::Call;
use crate::execute::commands::draw_rules::{COUNTED, DRAWS, INDEXED};
use crate::execute::commands::draw_source::Indirect;
use crate::handle::ObjectBase;
use crate::objects::graphics::GraphicsPipeline;
use crate::record::VertexBinding;
use crate::report::Result;
use ash::vk::{BufferUsageFlags as Usage, DynamicState as Dynamic};
use mofette_registry::Feature;

const INDIRECT: [&str; 4] = [DRAWS[2], DRAWS[3], DRAWS[4], DRAWS[5]];
const UNCOUNTED: [&str; 2] = [DRAWS[2], DRAWS[3]];

pub fn many(call: &Call, count: u32, is_null: bool, stride: u32) -> Result<()> {
    let max = call.limits().max_multi_draw_count;
    rules! { call, ["vkCmdDrawMultiEXT"], [];
        refuse "drawCount-04934 | vkCmdDrawMultiIndexedEXT-drawCount-04939" if count > max => "drawCount is {count}, but maxMultiDrawCount is {max}";
        refuse "drawCount-04935 | vkCmdDrawMultiIndexedEXT-drawCount-04940" if count > 0 && is_null => "drawCount is {count}, but the pointer to the draws is null";
        report "None-04933 | vkCmdDrawMultiIndexedEXT-None-04937" if !call.has(Feature::MultiDraw) => "the command needs the feature multiDraw";
        report "stride-04936 | vkCmdDrawMultiIndexedEXT-stride-04941" if count > 1 && !stride.is_multiple_of(4) => "stride is {stride}, not a multiple of 4";
    }
    Ok(())
}

/// `size` is that of one draw in the buffer.
pub fn indirect(call: &Call, indirect: &Indirect, size: u64) -> Result<()> {
    let &Indirect { ref buffer, offset, stride, count, ref counter } = indirect;
    let (has_bad_stride, reach) = (!stride.is_multiple_of(4) || u64::from(stride) < size, indirect.reach(count, size));
    let (fits, max) = (count == 0 || buffer.contains(offset, reach), call.limits().max_draw_indirect_count);
    rules! { call, INDIRECT, [buffer];
        refuse "buffer-02708" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        report "buffer-02709" if !buffer.usage.contains(Usage::INDIRECT_BUFFER) => "the buffer's usage is {:?}, without INDIRECT_BUFFER", buffer.usage;
        report "offset-02710" if !offset.is_multiple_of(4) => "offset is {offset}, not a multiple of 4";
    }
    let Some((counter, counter_offset)) = counter else {
        rules! { call, UNCOUNTED, [buffer];
            refuse "drawCount-02719" if count > max => "drawCount is {count}, but maxDrawIndirectCount is {max}";
            refuse "vkCmdDrawIndirect-drawCount-00487 | vkCmdDrawIndexedIndirect-drawCount-00539" if count == 1 && !fits
                => "the draw takes {size} bytes from offset {offset}, but the buffer has {}", buffer.size;
            refuse "vkCmdDrawIndirect-drawCount-00488 | vkCmdDrawIndexedIndirect-drawCount-00540" if !fits
                => "{count} draws take {reach} bytes from offset {offset}, but the buffer has {}", buffer.size;
            refuse "vkCmdDrawIndirect-drawCount-00476 | vkCmdDrawIndexedIndirect-drawCount-00528" if count > 1 && has_bad_stride
                => "stride is {stride}, but has to be a multiple of 4 and at least {size}";
            report "drawCount-02718" if count > 1 && !call.has(Feature::MultiDrawIndirect) => "a drawCount of {count} needs the feature multiDrawIndirect";
        }
        return Ok(());
    };
    rules! { call, COUNTED, [counter];
        refuse "countBuffer-02714" if !counter.is_bound() => "countBuffer has no memory, or its memory was freed";
        refuse "countBufferOffset-04129" if !counter.contains(*counter_offset, 4)
            => "the count takes 4 bytes from offset {counter_offset}, but countBuffer has {}", counter.size;
        refuse "vkCmdDrawIndirectCount-stride-03110 | vkCmdDrawIndexedIndirectCount-stride-03142" if has_bad_stride
            => "stride is {stride}, but has to be a multiple of 4 and at least {size}";
        report "countBuffer-02715" if !counter.usage.contains(Usage::INDIRECT_BUFFER) => "the usage of countBuffer is {:?}, without INDIRECT_BUFFER", counter.usage;
        report "countBufferOffset-02716" if !counter_offset.is_multiple_of(4) => "countBufferOffset is {counter_offset}, not a multiple of 4";
        report "None-04445" if !call.has(Feature::DrawIndirectCount) && !call.has(mofette_registry::Extension::KhrDrawIndirectCount)
            => "the command needs the feature drawIndirectCount";
    }
    rules! { call, COUNTED, [buffer];
        report "vkCmdDrawIndirectCount-maxDrawCount-03111 | vkCmdDrawIndexedIndirectCount-maxDrawCount-03143" if !fits
            => "{count} draws would take {reach} bytes from offset {offset}, but the buffer has {}", buffer.size;
    }
    Ok(())
}

pub fn index_buffer(call: &Call, is_bound: bool) -> Result<()> {
    rules! { call, INDEXED, [];
        refuse "None-07312" if !is_bound => "no index buffer is bound";
    }
    Ok(())
}

pub fn vertex_buffers(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, bound: &[Option<VertexBinding>]) {
    let has_dynamic_strides = pipeline.dynamic.contains(Dynamic::VERTEX_INPUT_BINDING_STRIDE);
    for (number, used) in
        pipeline.bindings.iter().enumerate().filter_map(|(number, used)| Some((number, used.as_ref()?)))
    {
        let binding = bound.get(number).and_then(Option::as_ref);
        let stride = binding.and_then(|binding| binding.stride);
        rules! { call, DRAWS, [base];
            report "None-04007" if binding.is_none() => "the vertex shader reads binding {number}, but no buffer is bound to it";
            report "None-04008" if binding.is_some_and(|it| it.source.is_none()) && !call.has(Feature::NullDescriptor)
                => "the vertex shader reads binding {number}, whose VK_NULL_HANDLE needs the feature nullDescriptor";
            report "pStrides-04913" if binding.is_some() && has_dynamic_strides && stride.is_none()
                => "the stride of binding {number} is dynamic, but vkCmdBindVertexBuffers2 has not set it";
        }
        let stride = stride.filter(|_| has_dynamic_strides).unwrap_or(0);
        rules! { call.within("vkCmdBindVertexBuffers2"), ["vkCmdBindVertexBuffers2"], [base];
            report "pStrides-06209" if stride != 0 && u64::from(stride) < used.reach
                => "the stride of binding {number} was set to {stride}, but its attributes take {} bytes", used.reach;
        }
    }
}
