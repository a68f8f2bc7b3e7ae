//! The creation of graphics pipelines and their libraries.

use super::graphics_parts;
use super::pipeline::create_pipelines;
use crate::api::pipeline_builder::PipelineBuilder;
use crate::call::Call;
use crate::device::Device;
use crate::handle::Allocator;
use crate::input::In;
use crate::objects::graphics::{Description, GraphicsPipeline};
use crate::objects::pipeline::PipelineKind;
use crate::objects::shader::PipelineCache;
use crate::report::{Ensured, Result};
use crate::validate::{graphics_state, graphics_target, pipeline_library, shader_interface};
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts, ShaderStageFlags as Stage};
use std::sync::Arc;

pub(super) type Info = In<vk::GraphicsPipelineCreateInfo<'static>>;

const ALL_PARTS: Parts = Parts::from_raw(0xf);

pub fn create_graphics_pipelines(
    call: &Call,
    device: &Device,
    cache: Option<&Arc<PipelineCache>>,
    infos: &[Info],
    allocator: Option<Allocator>,
    handles: &mut [vk::Pipeline],
) -> Result<vk::Result> {
    create_pipelines(call, device, cache, infos, allocator, handles, build)
}

fn build(call: &Call, info: &Info, builder: &mut PipelineBuilder) -> Result<PipelineKind> {
    let libraries = info.next::<vk::PipelineLibraryCreateInfoKHR>().map_or(&[][..], |it| it.libraries());
    let usual = if builder.is_library || !libraries.is_empty() { Parts::empty() } else { ALL_PARTS };
    let parts = info.next::<vk::GraphicsPipelineLibraryCreateInfoEXT>().map_or(usual, |it| it.flags);
    let mut whole = Description::default();
    for (index, &handle) in libraries.iter().enumerate() {
        let (call, pipeline) = (&call.element("pLibraries", index), call.get(handle)?);
        let library = pipeline_library::library(call, &pipeline, parts | whole.parts)?;
        pipeline_library::same_target(call, &whole, library)?;
        pipeline_library::same_layout(call, &whole, library, true);
        builder.inherit_layout(&pipeline.interface);
        whole.add(library.clone());
    }
    let linked = [whole.geometry.shader.clone(), whole.shading.shader.clone()];

    let mut own = graphics_parts::describe(call, info, parts, &whole)?;
    graphics_state::all(call, &own)?;
    pipeline_library::same_target(call, &whole, &own)?;
    if own.has(Parts::PRE_RASTERIZATION_SHADERS | Parts::FRAGMENT_SHADER) {
        compile(call, info, builder, &mut own)?;
    }
    pipeline_library::same_layout(call, &whole, &own, false);
    whole.add(own);
    if builder.is_library {
        return Ok(PipelineKind::Library(Box::new(whole)));
    }
    pipeline_library::complete(call, &whole)?;
    linked.iter().flatten().try_for_each(|shader| builder.include(call, shader))?;
    link(call, whole).map(|pipeline| PipelineKind::Graphics(Arc::new(pipeline)))
}

fn compile(call: &Call, info: &Info, builder: &mut PipelineBuilder, own: &mut Description) -> Result<()> {
    // SAFETY: the structure defines a part that has shaders.
    let stages = unsafe { info.stages(call) }?.or((info.stage_count == 0).then_some(&[]));
    let stages = graphics_state::present(call, "pStages", stages)?;
    shader_interface::stages(call, &stages.iter().map(|stage| stage.stage).collect::<Vec<_>>(), own.parts)?;
    for (index, stage) in stages.iter().enumerate() {
        builder.layout(call)?;
        let shader = builder.stage(&call.element("pStages", index), stage)?;
        *(if stage.stage == Stage::VERTEX { &mut own.geometry.shader } else { &mut own.shading.shader }) = Some(shader);
    }
    Ok(())
}

/// Checks what the parts have to agree on.
fn link(call: &Call, mut whole: Description) -> Result<GraphicsPipeline> {
    let (vertex, target) = whole.geometry.shader.take().zip(whole.target.take()).ensured()?;
    // A library cannot know that the pipeline will have no use for some of its state.
    if !whole.may_rasterize() {
        (whole.shading, whole.output) = Default::default();
    } else if target.signature.depth.or(target.signature.stencil).is_none() {
        whole.shading.depth_stencil = None;
    }
    let (vertex, fragment) = (vertex.program, whole.shading.shader.take().map(|shader| shader.program));
    shader_interface::vertex(call, &whole, vertex.reflection());
    if let Some(fragment) = &fragment {
        shader_interface::fragment(call, &whole, vertex.reflection(), fragment.reflection());
    }
    graphics_target::state(call, &whole, &target)?;
    graphics_target::shaders(call, &target, vertex.reflection(), fragment.as_deref().map(|it| it.reflection()));
    Ok(GraphicsPipeline::new(&whole, target, vertex, fragment))
}
