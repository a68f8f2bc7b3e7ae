//! The creation of graphics pipelines.

use super::In;
use super::arguments::slice;
use super::pipeline::create_pipelines;
use crate::call::{Call, Result};
use crate::device::Device;
use crate::graphics::{Description, GraphicsPipeline, Target};
use crate::object::Allocator;
use crate::pipeline::{Builder, PipelineCache, PipelineKind};
use crate::validate::{graphics_state, graphics_target, shader_interface};
use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as Stage};
use std::sync::Arc;

type Info = In<vk::GraphicsPipelineCreateInfo<'static>>;

pub fn create_graphics_pipelines(
    call: &Call,
    _: &Device,
    cache: Option<&Arc<PipelineCache>>,
    infos: &[Info],
    allocator: Option<Allocator>,
    handles: &mut [vk::Pipeline],
) -> Result<vk::Result> {
    create_pipelines(call, cache, infos, allocator, handles, build)
}

fn build(call: &Call, info: &Info, builder: &mut Builder) -> Result<PipelineKind> {
    // SAFETY: there are no libraries, so every pipeline has its stages.
    let stages = graphics_state::present(call, "pStages", unsafe { info.stages(call) }?)?;
    shader_interface::stages(call, &stages.iter().map(|stage| stage.stage).collect::<Vec<_>>())?;
    let target = target(call, info)?;
    let description = describe(call, info, &target)?;
    graphics_state::all(call, &description)?;
    let (mut vertex, mut fragment) = (None, None);
    for (index, stage) in stages.iter().enumerate() {
        let program = builder.stage(&call.element("pStages", index), stage)?;
        *(if stage.stage == Stage::VERTEX { &mut vertex } else { &mut fragment }) = Some(program);
    }
    let vertex = graphics_state::present(call, "pStages", vertex)?;
    // A pipeline that never rasterises has no use for a fragment shader.
    let fragment = fragment.filter(|_| description.viewport.is_some());
    shader_interface::vertex(call, &description, vertex.reflection());
    if let Some(fragment) = &fragment {
        shader_interface::fragment(call, &description, vertex.reflection(), fragment.reflection());
    }
    graphics_target::state(call, &description, &target)?;
    graphics_target::shaders(call, &target, vertex.reflection(), fragment.as_deref().map(|it| it.reflection()));
    Ok(PipelineKind::Graphics(Arc::new(GraphicsPipeline::new(&description, target, vertex, fragment))))
}

fn target(call: &Call, info: &Info) -> Result<Target> {
    if info.render_pass != vk::RenderPass::null() {
        return graphics_target::subpass(call, call.try_get(info.render_pass).as_deref(), info.subpass);
    }
    let Some(rendering) = info.next::<vk::PipelineRenderingCreateInfo>() else {
        return graphics_target::rendering(call, &Default::default(), Some(&[]));
    };
    if !rasterizes(call, info)? {
        return graphics_target::rendering(
            call,
            &vk::PipelineRenderingCreateInfo::default().view_mask(rendering.view_mask),
            Some(&[]),
        );
    }
    graphics_target::color_count(call, rendering.color_attachment_count)?;
    let count = rendering.color_attachment_count as usize;
    // SAFETY: the formats are used by a pipeline that rasterises without a render pass.
    let colors = unsafe { slice(rendering.p_color_attachment_formats, count) };
    graphics_target::rendering(call, rendering, Some(colors).filter(|colors| colors.len() == count))
}

fn dynamic_states(info: &Info) -> &[Dynamic] {
    info.dynamic_state().map_or(&[], |dynamic| dynamic.dynamic_states())
}

fn rasterization<'a>(call: &Call, info: &'a Info) -> Result<&'a In<vk::PipelineRasterizationStateCreateInfo<'static>>> {
    // SAFETY: every pipeline uses this state.
    graphics_state::present(call, "pRasterizationState", unsafe { info.rasterization_state(call) }?)
}

fn rasterizes(call: &Call, info: &Info) -> Result<bool> {
    Ok(rasterization(call, info)?.rasterizer_discard_enable == 0
        || dynamic_states(info).contains(&Dynamic::RASTERIZER_DISCARD_ENABLE))
}

/// Follows only those pointers that the pipeline uses; the others may lead anywhere.
fn describe<'a>(call: &Call, info: &'a Info, target: &Target) -> Result<Description<'a>> {
    use graphics_state::present;
    let dynamic = graphics_state::dynamic_states(call, dynamic_states(info))?;
    // SAFETY: every pipeline uses both states.
    let (vertex_input, input_assembly) = unsafe { (info.vertex_input_state(call)?, info.input_assembly_state(call)?) };
    let mut description = Description {
        dynamic,
        vertex_input: present(call, "pVertexInputState", vertex_input)?,
        input_assembly: present(call, "pInputAssemblyState", input_assembly)?,
        rasterization: rasterization(call, info)?,
        viewport: None,
        viewports: &[],
        scissors: &[],
        multisample: None,
        depth_stencil: None,
        blend: None,
    };
    if !rasterizes(call, info)? {
        return Ok(description);
    }
    let signature = &target.signature;
    // SAFETY: the pipeline rasterises, and each further pointer is followed only on the condition for its use.
    unsafe {
        let viewport = present(call, "pViewportState", info.viewport_state(call)?)?;
        let inside = call.field("pViewportState");
        graphics_state::viewport_counts(&inside, viewport)?;
        if !dynamic.contains(Dynamic::VIEWPORT) && !dynamic.contains(Dynamic::VIEWPORT_WITH_COUNT) {
            description.viewports = present(&inside, "pViewports", viewport.viewports(&inside)?)?;
        }
        if !dynamic.contains(Dynamic::SCISSOR) && !dynamic.contains(Dynamic::SCISSOR_WITH_COUNT) {
            description.scissors = present(&inside, "pScissors", viewport.scissors(&inside)?)?;
        }
        description.viewport = Some(viewport);
        description.multisample = Some(present(call, "pMultisampleState", info.multisample_state(call)?)?);
        if signature.depth.or(signature.stencil).is_some() {
            description.depth_stencil = info.depth_stencil_state(call)?;
        }
        if signature.colors.iter().any(Option::is_some) {
            description.blend = info.color_blend_state(call)?;
        }
    }
    Ok(description)
}
