//! Binding pipelines, sets and push constants, and dispatching.

use super::shader_inputs;
use crate::call::Call;
use crate::execute::commands::dispatch::{Dispatch, Groups};
use crate::objects::buffer::Buffer;
use crate::objects::descriptor::PipelineLayout;
use crate::objects::pipeline::{BindPoint, Pipeline};
use crate::record::Recorder;
use crate::report::Result;
use crate::validate::{binding, dispatch};
use ash::vk;
use std::sync::Arc;

pub fn cmd_bind_pipeline(
    call: &Call,
    recorder: &mut Recorder,
    bind_point: vk::PipelineBindPoint,
    pipeline: &Arc<Pipeline>,
) -> Result<()> {
    let bind_point = binding::bind_point(call, recorder, bind_point)?;
    binding::pipeline(call, pipeline, bind_point)?;
    recorder.hold(pipeline);
    recorder.state.bound.at(bind_point).bind_pipeline(pipeline);
    if let Some(graphics) = pipeline.kind.graphics() {
        recorder.state.graphics.bind_pipeline(graphics);
    }
    Ok(())
}

pub fn cmd_bind_descriptor_sets(
    call: &Call,
    recorder: &mut Recorder,
    bind_point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    first: u32,
    handles: &[vk::DescriptorSet],
    mut offsets: &[u32],
) -> Result<()> {
    let bind_point = binding::bind_point(call, recorder, bind_point)?;
    for (index, set) in binding::sets(call, layout, first, handles, offsets.len())?.into_iter().enumerate() {
        let Some(set) = set else { continue };
        let number = first as usize + index;
        let (own_offsets, rest) = offsets.split_at(set.layout.dynamic_count);
        binding::set(
            &call.element("pDescriptorSets", index),
            &recorder.directory,
            &set,
            layout.sets[number].as_deref(),
            own_offsets,
        );
        if !recorder.has_held(&set.base) {
            recorder.hold(&set);
            recorder.recording.descriptor_sets.push((set.clone(), set.revision()));
        }
        recorder.state.bound.at(bind_point).bind_set(layout, number, set, own_offsets);
        offsets = rest;
    }
    Ok(())
}

pub fn cmd_push_constants(
    call: &Call,
    recorder: &mut Recorder,
    layout: &PipelineLayout,
    stages: vk::ShaderStageFlags,
    offset: u32,
    bytes: &[u8],
) -> Result<()> {
    binding::push_constants(call, layout, stages, offset, bytes.len() as u32)?;
    recorder.state.bound.push_constants(layout, stages, offset as usize, bytes);
    Ok(())
}

pub fn cmd_dispatch(call: &Call, recorder: &mut Recorder, x: u32, y: u32, z: u32) -> Result<()> {
    cmd_dispatch_base(call, recorder, 0, 0, 0, x, y, z)
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_dispatch_base(
    call: &Call,
    recorder: &mut Recorder,
    base_x: u32,
    base_y: u32,
    base_z: u32,
    x: u32,
    y: u32,
    z: u32,
) -> Result<()> {
    let base = [base_x, base_y, base_z];
    let count = [x, y, z];
    let inputs = shader_inputs::capture(call, recorder, BindPoint::Compute)?;
    dispatch::direct(call, inputs.pipeline(), base, count)?;
    recorder.push(call, Dispatch { inputs, groups: Groups::Direct { base, count } });
    Ok(())
}

pub fn cmd_dispatch_indirect(call: &Call, recorder: &mut Recorder, buffer: &Arc<Buffer>, offset: u64) -> Result<()> {
    let inputs = shader_inputs::capture(call, recorder, BindPoint::Compute)?;
    dispatch::indirect(call, buffer, offset)?;
    recorder.hold(buffer);
    recorder.push(call, Dispatch { inputs, groups: Groups::Indirect { buffer: buffer.clone(), offset } });
    Ok(())
}
