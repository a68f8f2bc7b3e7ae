//! Rules for the workgroups of a dispatch. Too many are refused, since they could run for days.

use crate::call::Call;
use crate::objects::buffer::Buffer;
use crate::objects::pipeline::Pipeline;
use crate::report::Result;
use ash::vk;

fn first_group(call: &Call, pipeline: &Pipeline, base: [u32; 3]) -> Result<()> {
    let limit = call.limits().max_compute_work_group_count;
    rules! { call, ["vkCmdDispatchBase"], [pipeline];
        refuse "baseGroupX-00421" if base[0] >= limit[0]
            => "baseGroupX is {}, but maxComputeWorkGroupCount is {limit:?}", base[0];
        refuse "baseGroupX-00422" if base[1] >= limit[1]
            => "baseGroupY is {}, but maxComputeWorkGroupCount is {limit:?}", base[1];
        refuse "baseGroupZ-00423" if base[2] >= limit[2]
            => "baseGroupZ is {}, but maxComputeWorkGroupCount is {limit:?}", base[2];
        report "baseGroupX-00427" if !pipeline.flags.contains(vk::PipelineCreateFlags2KHR::DISPATCH_BASE)
            => "the first workgroup is {base:?}, but the pipeline was created without DISPATCH_BASE";
    }
    Ok(())
}

pub fn direct(call: &Call, pipeline: &Pipeline, base: [u32; 3], [x, y, z]: [u32; 3]) -> Result<()> {
    if base != [0; 3] {
        first_group(call, pipeline, base)?;
    }
    let limit = call.limits().max_compute_work_group_count;
    rules! { call, ["vkCmdDispatchBase"], [pipeline];
        refuse "vkCmdDispatch-groupCountX-00386 | groupCountX-00424" if x > limit[0] - base[0]
            => "groupCountX is {x}, but maxComputeWorkGroupCount allows {}", limit[0] - base[0];
        refuse "vkCmdDispatch-groupCountY-00387 | groupCountY-00425" if y > limit[1] - base[1]
            => "groupCountY is {y}, but maxComputeWorkGroupCount allows {}", limit[1] - base[1];
        refuse "vkCmdDispatch-groupCountZ-00388 | groupCountZ-00426" if z > limit[2] - base[2]
            => "groupCountZ is {z}, but maxComputeWorkGroupCount allows {}", limit[2] - base[2];
    }
    Ok(())
}

pub fn indirect(call: &Call, buffer: &Buffer, offset: u64) -> Result<()> {
    let size = size_of::<vk::DispatchIndirectCommand>() as u64;
    rules! { call, ["vkCmdDispatchIndirect"], [buffer];
        refuse "buffer-02708" if !buffer.is_bound() => "the buffer has no memory, or its memory was freed";
        refuse "offset-00407" if !buffer.contains(offset, size)
            => "{size} bytes from offset {offset} do not fit the buffer's {}", buffer.size;
        report "buffer-02709" if !buffer.usage.contains(vk::BufferUsageFlags::INDIRECT_BUFFER)
            => "the buffer's usage is {:?}, without INDIRECT_BUFFER", buffer.usage;
        report "offset-02710" if !offset.is_multiple_of(4) => "offset is {offset}, not a multiple of 4";
    }
    Ok(())
}
