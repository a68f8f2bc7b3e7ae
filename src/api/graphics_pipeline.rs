//! The creation of graphics pipelines and their libraries.
//!
//! There is one way for all: the libraries' descriptions and the structure's own are added up. The sum is either kept
//! as a library, or linked. Shaders are compiled by the call that names them, and never again.

use super::graphics_parts::{self, GraphicsInfo};
use super::pipeline::create_pipelines;
use crate::api::pipeline_builder::PipelineBuilder;
use crate::call::Call;
use crate::device::Device;
use crate::handle::Allocator;

use crate::objects::graphics::{GraphicsPipeline, PipelineDescription, SHADER_PARTS};
use crate::objects::pipeline::PipelineKind;
use crate::objects::shader::{PipelineCache, graphics_stage};
use crate::report::{Ensured, Result};
use crate::validate::{graphics_state, graphics_target, pipeline_library, shader_interface};
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts};
use std::sync::Arc;

const ALL_PARTS: Parts = Parts::from_raw(0xf);

pub fn create_graphics_pipelines(
    call: &Call,
    device: &Device,
    cache: Option<&Arc<PipelineCache>>,
    infos: &[GraphicsInfo],
    allocator: Option<Allocator>,
    handles: &mut [vk::Pipeline],
) -> Result<vk::Result> {
    create_pipelines(call, device, cache, infos, allocator, handles, build)
}

fn build(call: &Call, info: &GraphicsInfo, builder: &mut PipelineBuilder) -> Result<PipelineKind> {
    let libraries = info.next::<vk::PipelineLibraryCreateInfoKHR>().map_or(&[][..], |it| it.libraries());
    let usual = if builder.is_library || !libraries.is_empty() { Parts::empty() } else { ALL_PARTS };
    let parts = info.next::<vk::GraphicsPipelineLibraryCreateInfoEXT>().map_or(usual, |it| it.flags);
    let mut whole = PipelineDescription::default();
    for (index, &handle) in libraries.iter().enumerate() {
        let pipeline = call.get(handle)?;
        let call = &call.element("pLibraries", index);
        let library = pipeline_library::library(call, &pipeline, parts | whole.parts)?;
        pipeline_library::same_target(call, &whole, library)?;
        pipeline_library::same_layout_as_library(call, &whole, library);
        builder.inherit_layout(&pipeline.interface);
        whole.add(library);
    }
    let linked = whole.shaders.clone();

    let mut own = graphics_parts::describe(call, info, parts, &whole)?;
    graphics_state::all(call, &own)?;
    pipeline_library::same_target(call, &whole, &own)?;
    if own.has(SHADER_PARTS) {
        compile(call, info, builder, &mut own)?;
    }
    pipeline_library::same_layout_as_own(call, &whole, &own);
    whole.add(&own);
    if builder.is_library {
        return Ok(PipelineKind::Library(Box::new(whole)));
    }
    pipeline_library::complete(call, &whole)?;
    linked.iter().filter_map(|(_, shader)| shader.as_ref()).try_for_each(|shader| builder.include(call, shader))?;
    link(call, whole).map(|pipeline| PipelineKind::Graphics(Box::new(pipeline)))
}

fn compile(
    call: &Call,
    info: &GraphicsInfo,
    builder: &mut PipelineBuilder,
    own: &mut PipelineDescription,
) -> Result<()> {
    // SAFETY: the structure defines a part that has shaders.
    let stages = unsafe { info.stages(call) }?.or((info.stage_count == 0).then_some(&[]));
    let stages = graphics_state::present(call, "pStages", stages)?;
    shader_interface::stages(call, &stages.iter().map(|stage| stage.stage).collect::<Vec<_>>(), own.parts)?;
    for (index, stage) in stages.iter().enumerate() {
        builder.layout(call)?;
        let shader = builder.stage(&call.element("pStages", index), stage)?;
        let stage = graphics_stage(shader.stage).ensured()?;
        own.shaders[stage] = Some(shader);
    }
    Ok(())
}

/// Checks what the parts have to agree on.
fn link(call: &Call, mut whole: PipelineDescription) -> Result<GraphicsPipeline> {
    let target = whole.target.take().ensured()?;
    whole.drop_unused(&target);
    shader_interface::all(call, &whole);
    graphics_target::state(call, &whole, &target)?;
    graphics_target::shaders(call, &whole, &target);
    Ok(GraphicsPipeline::new(whole, target))
}
