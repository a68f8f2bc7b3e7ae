//! Rules for the arguments of draws. Those on what their buffers hold are in `execute::commands::draw_rules`.

use crate::call::Call;
use crate::execute::commands::draw_rules::{COUNTED, DRAWS};
use crate::execute::commands::draw_source::IndirectDraws;
use crate::report::Result;
use ash::vk::BufferUsageFlags as Usage;
use mofette_registry::{Extension, Feature};

const INDEXED: [&str; 4] = [DRAWS[1], DRAWS[3], DRAWS[5], DRAWS[7]];
const INDIRECT: [&str; 4] = [DRAWS[2], DRAWS[3], DRAWS[4], DRAWS[5]];
const UNCOUNTED: [&str; 2] = [DRAWS[2], DRAWS[3]];

/// `size` is that of the structure for one draw.
pub fn many(call: &Call, count: u32, is_null: bool, stride: u32, size: usize) -> Result<()> {
    let max = call.limits().max_multi_draw_count;
    rules! { call, ["vkCmdDrawMultiEXT"], [];
        refuse "drawCount-04934 | vkCmdDrawMultiIndexedEXT-drawCount-04939" if count > max
            => "drawCount is {count}, but maxMultiDrawCount is {max}";
        refuse "drawCount-04935 | vkCmdDrawMultiIndexedEXT-drawCount-04940" if count > 0 && is_null
            => "drawCount is {count}, but the pointer to the draws is null";
        report "None-04933 | vkCmdDrawMultiIndexedEXT-None-04937" if !call.has(Feature::MultiDraw)
            => "the command needs the feature multiDraw";
        report "drawCount-09628 | vkCmdDrawMultiIndexedEXT-drawCount-09629"
            if count > 1 && (!stride.is_multiple_of(4) || (stride as usize) < size)
            => "stride is {stride}, but has to be a multiple of 4 and at least {size}";
    }
    Ok(())
}

/// `size` is that of one draw in the buffer.
pub fn indirect(call: &Call, indirect: &IndirectDraws, size: u64) -> Result<()> {
    let &IndirectDraws { ref buffer, offset, stride, count, ref counter } = indirect;
    let has_bad_stride = !stride.is_multiple_of(4) || u64::from(stride) < size;
    let reach = indirect.reach(count, size);
    let fits = count == 0 || buffer.contains(offset, reach);
    let max = call.limits().max_draw_indirect_count;
    rules! { call, INDIRECT, [buffer];
        refuse "buffer-02708" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        report "buffer-02709" if !buffer.usage.contains(Usage::INDIRECT_BUFFER)
            => "the buffer's usage is {:?}, without INDIRECT_BUFFER", buffer.usage;
        report "offset-02710" if !offset.is_multiple_of(4) => "offset is {offset}, not a multiple of 4";
    }
    let Some((counter, counter_offset)) = counter else {
        rules! { call, UNCOUNTED, [buffer];
            refuse "drawCount-02719" if count > max => "drawCount is {count}, but maxDrawIndirectCount is {max}";
            refuse "vkCmdDrawIndirect-drawCount-00487 | vkCmdDrawIndexedIndirect-drawCount-00539" if count == 1 && !fits
                => "the draw takes {size} bytes from offset {offset}, but the buffer has {}", buffer.size;
            refuse "vkCmdDrawIndirect-drawCount-00488 | vkCmdDrawIndexedIndirect-drawCount-00540" if !fits
                => "{count} draws take {reach} bytes from offset {offset}, but the buffer has {}", buffer.size;
            refuse "vkCmdDrawIndirect-drawCount-00476 | vkCmdDrawIndexedIndirect-drawCount-00528"
                if count > 1 && has_bad_stride
                => "stride is {stride}, but has to be a multiple of 4 and at least {size}";
            report "drawCount-02718" if count > 1 && !call.has(Feature::MultiDrawIndirect)
                => "a drawCount of {count} needs the feature multiDrawIndirect";
        }
        return Ok(());
    };
    rules! { call, COUNTED, [counter];
        refuse "countBuffer-02714" if !counter.is_bound() => "countBuffer has no memory, or its memory was freed";
        refuse "countBufferOffset-04129" if !counter.contains(*counter_offset, 4)
            => "the count takes 4 bytes from offset {counter_offset}, but countBuffer has {}", counter.size;
        refuse "vkCmdDrawIndirectCount-stride-03110 | vkCmdDrawIndexedIndirectCount-stride-03142" if has_bad_stride
            => "stride is {stride}, but has to be a multiple of 4 and at least {size}";
        report "countBuffer-02715" if !counter.usage.contains(Usage::INDIRECT_BUFFER)
            => "the usage of countBuffer is {:?}, without INDIRECT_BUFFER", counter.usage;
        report "countBufferOffset-02716" if !counter_offset.is_multiple_of(4)
            => "countBufferOffset is {counter_offset}, not a multiple of 4";
        report "None-04445" if !call.has(Feature::DrawIndirectCount) && !call.has(Extension::KhrDrawIndirectCount)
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
