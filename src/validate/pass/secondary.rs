//! Rules for what secondary command buffers inherit, and for what a recording leaves open.
//!
//! What a secondary command buffer is told is checked by itself when recording begins, and against the primary one in
//! `vkCmdExecuteCommands`.

use super::lacks;
use crate::call::Call;
use crate::objects::pass::{CurrentPass, Description, Outline};
use crate::record::{ActiveQueries, CommandBuffer, RecordingState};
use crate::report::{Ensured, Result};
use ash::vk::{self, FormatFeatureFlags2 as Features, Handle, ImageAspectFlags as Aspects};
use mofette_format::Format;
use mofette_registry::Feature;
use std::sync::Arc;

const EXECUTE: [&str; 1] = ["vkCmdExecuteCommands"];

/// Gives the render pass that a secondary command buffer continues, or `None` for dynamic rendering.
pub fn inherited_render_pass(
    call: &Call,
    info: &vk::CommandBufferInheritanceInfo,
    has_rendering: bool,
) -> Result<Option<Arc<Description>>> {
    let flaw = call.find(info.render_pass).err().filter(|_| !info.render_pass.is_null());
    rules! { call, ["VkCommandBufferBeginInfo"], [];
        refuse "flags-06000" if flaw.is_some()
            => "the VkRenderPass {}", flaw.map(|it| it.to_string()).unwrap_or_default();
        refuse "flags-06002" if info.render_pass.is_null() && !has_rendering
            => "RENDER_PASS_CONTINUE needs a renderPass, or a VkCommandBufferInheritanceRenderingInfo in the chain";
    }
    let Some(render_pass) = call.get_optional(info.render_pass)? else { return Ok(None) };
    let description = &render_pass.description;
    let unfit = match call.try_get(info.framebuffer) {
        Some(framebuffer) => description
            .incompatibility(&framebuffer.description)
            .map(|why| format!("is for another kind of render pass: {why}")),
        None => call.find(info.framebuffer).err().filter(|_| !info.framebuffer.is_null()).map(|flaw| flaw.to_string()),
    };
    rules! { call, ["VkCommandBufferBeginInfo"], [render_pass];
        refuse "flags-06001" if description.signature(info.subpass).is_none()
            => "subpass is {}, but the render pass has {}", info.subpass, description.subpasses.len();
        report "flags-00055" if unfit.is_some() => "the VkFramebuffer {}", unfit.unwrap_or_default();
    }
    Ok(Some(description.clone()))
}

pub fn inherited_rendering(
    call: &Call,
    info: &vk::CommandBufferInheritanceRenderingInfo,
    colors: &[vk::Format],
) -> Result<()> {
    let depth = info.depth_attachment_format;
    let stencil = info.stencil_attachment_format;
    let is_given = |format| format != vk::Format::UNDEFINED;
    let is_unfit = |format, features| is_given(format) && lacks(call, format, features);
    let unfit_color = colors.iter().find(|format| is_unfit(**format, Features::COLOR_ATTACHMENT));
    // The implicit check has refused every other value that is no sample count.
    let lacks_samples = info.rasterization_samples.is_empty();
    let limit = call.limits().max_color_attachments;
    rules! { call, ["VkCommandBufferInheritanceRenderingInfo"], [];
        refuse "MOFETTE-too-many-color-attachments" if colors.len() > limit as usize
            => "colorAttachmentCount is {}, but maxColorAttachments is {limit}", colors.len();
        report "colorAttachmentCount-06004" if lacks_samples && !colors.is_empty()
            => "rasterizationSamples is 0, but there are colour attachments";
        report "variableMultisampleRate-06005"
            if lacks_samples && colors.is_empty() && !call.has(Feature::VariableMultisampleRate)
            => "a rasterizationSamples of 0 needs the feature variableMultisampleRate";
        report "pColorAttachmentFormats-06492" if unfit_color.is_some()
            => "{:?} cannot be a colour attachment", unfit_color.unwrap();
        report "depthAttachmentFormat-06540" if is_given(depth) && !Format::of(depth).is_some_and(Format::has_depth)
            => "depthAttachmentFormat is {depth:?}, which has no depth";
        report "stencilAttachmentFormat-06541"
            if is_given(stencil) && !Format::of(stencil).is_some_and(Format::has_stencil)
            => "stencilAttachmentFormat is {stencil:?}, which has no stencil";
        report "depthAttachmentFormat-06007" if is_unfit(depth, Features::DEPTH_STENCIL_ATTACHMENT)
            => "{depth:?} cannot be a depth attachment";
        report "stencilAttachmentFormat-06199" if is_unfit(stencil, Features::DEPTH_STENCIL_ATTACHMENT)
            => "{stencil:?} cannot be a stencil attachment";
        report "depthAttachmentFormat-06200" if is_given(depth) && is_given(stencil) && depth != stencil
            => "depth is {depth:?} and stencil {stencil:?}, but they share one view";
    }
    super::view_mask(call, info.view_mask);
    Ok(())
}

/// Holds a secondary command buffer against the place in a primary one where it is executed.
pub fn executed(call: &Call, state: &RecordingState, buffer: &CommandBuffer, outline: &Outline) -> Result<()> {
    queries(call, &state.queries, buffer, outline);
    let Some(pass) = &state.pass else { return Ok(()) };
    let is_dynamic = pass.render_pass.is_none();
    let is_inline = !pass.takes_secondaries && !is_dynamic;
    rules! { call, EXECUTE, [buffer];
        refuse "pCommandBuffers-00096" if outline.inheritance.pass.is_none()
            => "it runs inside a render pass, but was recorded without RENDER_PASS_CONTINUE";
        report "contents-09680" if is_inline && pass.subpass == 0
            => "the render pass was begun with the contents INLINE";
        report "None-09681" if is_inline && pass.subpass > 0
            => "subpass {} was begun with the contents INLINE", pass.subpass;
        report "flags-06024" if !pass.takes_secondaries && is_dynamic
            => "rendering was begun without CONTENTS_SECONDARY_COMMAND_BUFFERS";
    }
    let expected = outline.inheritance.pass.as_ref().ensured()?;
    let difference = match (&pass.render_pass, &expected.render_pass) {
        (Some(running), Some(inherited)) => running.incompatibility(inherited),
        (Some(_), None) => Some("it was recorded for dynamic rendering".to_owned()),
        (None, _) => None,
    };
    rules! { call, EXECUTE, [buffer];
        report "pBeginInfo-06020" if difference.is_some()
            => "it is for a render pass that is not compatible with this one: {}", difference.unwrap_or_default();
        report "pBeginInfo-06025" if is_dynamic && expected.render_pass.is_some()
            => "it was recorded for a VkRenderPass, but runs in dynamic rendering";
        report "pCommandBuffers-06019" if !is_dynamic && expected.subpass != pass.subpass
            => "it was recorded for subpass {}, but this is subpass {}", expected.subpass, pass.subpass;
        report "pCommandBuffers-00099"
            if !is_dynamic && !expected.framebuffer.is_null() && expected.framebuffer != pass.framebuffer
            => "it was recorded for another framebuffer than the one in use";
    }
    if is_dynamic && expected.render_pass.is_none() {
        same_rendering(call, buffer, pass, expected);
    }
    Ok(())
}

fn same_rendering(call: &Call, buffer: &CommandBuffer, pass: &CurrentPass, expected: &CurrentPass) {
    let real = &pass.signature;
    let told = &expected.signature;
    let vulkan = |format: Option<&Format>| format.map_or(vk::Format::UNDEFINED, |format| format.vk);
    rules! { call, EXECUTE, [buffer];
        report "flags-06026" if pass.flags != expected.flags
            => "it was recorded for the rendering flags {:#x}, but they are {:#x}",
               expected.flags.as_raw(), pass.flags.as_raw();
        report "colorAttachmentCount-06027" if real.colors.len() != told.colors.len()
            => "it was recorded for {} colour attachments, but there are {}", told.colors.len(), real.colors.len();
        report "viewMask-06031" if real.view_mask != told.view_mask
            => "it was recorded for the view mask {:#b}, but that is {:#b}", told.view_mask, real.view_mask;
    }
    let colors = real.colors.iter().zip(&told.colors).map(|(real, told)| (Aspects::COLOR, *real, *told));
    let planes = [(Aspects::DEPTH, real.depth, told.depth), (Aspects::STENCIL, real.stencil, told.stencil)];
    let samples = real.samples.unwrap_or(0);
    let told_samples = told.samples.or(real.samples).unwrap_or(0);
    for (aspect, real, told) in colors.chain(planes) {
        let [is_color, is_depth, is_stencil] =
            [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].map(|it| it == aspect);
        let differs = real.is_some() && real != told;
        let is_absent = real.is_none() && told.is_some();
        let is_resampled = real.is_some() && samples != told_samples;
        let real = vulkan(real);
        let told = vulkan(told);
        let other = format_args!("it was recorded for a {aspect:?} attachment of {told:?}, but that is {real:?}");
        let absent = format_args!("it was recorded for a {aspect:?} attachment of {told:?}, but that has no view");
        let resampled =
            format_args!("it was recorded for {told_samples} sample(s), but the {aspect:?} attachment has {samples}");
        rules! { call, EXECUTE, [buffer];
            report "imageView-06028" if is_color && differs => "{other}";
            report "pDepthAttachment-06029" if is_depth && differs => "{other}";
            report "pStencilAttachment-06030" if is_stencil && differs => "{other}";
            report "imageView-07606" if is_color && is_absent => "{absent}";
            report "pDepthAttachment-06774" if is_depth && is_absent => "{absent}";
            report "pStencilAttachment-06775" if is_stencil && is_absent => "{absent}";
            report "pNext-06035" if is_color && is_resampled => "{resampled}";
            report "pNext-06036" if is_depth && is_resampled => "{resampled}";
            report "pNext-06037" if is_stencil && is_resampled => "{resampled}";
        }
    }
}

fn queries(call: &Call, active: &ActiveQueries, buffer: &CommandBuffer, outline: &Outline) {
    let inheritance = &outline.inheritance;
    for query in active.iter() {
        let kind = query.pool.query_type;
        let statistics = query.pool.statistics;
        let is_occlusion = kind == vk::QueryType::OCCLUSION;
        rules! { call, EXECUTE, [buffer, query.pool];
            report "commandBuffer-00101" if !call.has(Feature::InheritedQueries)
                => "{query} is active, which needs the feature inheritedQueries";
            report "commandBuffer-00102" if is_occlusion && inheritance.occlusion.is_none()
                => "{query} is active, but it was recorded without occlusionQueryEnable";
            report "commandBuffer-00103"
                if is_occlusion && inheritance.occlusion.is_some_and(|flags| !flags.contains(query.flags))
                => "{query} is PRECISE, but it was recorded without that in queryFlags";
            report "commandBuffer-00104" if !is_occlusion && !inheritance.statistics.contains(statistics)
                => "{query} counts {:?}, which it was recorded without in pipelineStatistics",
                   statistics & !inheritance.statistics;
            report "pCommandBuffers-00105" if outline.query_types.contains(&kind)
                => "it begins a query of the type {kind:?} while {query} is active";
        }
    }
}

/// For a draw or a clear.
pub fn inline_command(call: &Call, pass: &CurrentPass) {
    let name = call.context.command.name;
    rules! { call, [], [];
        report "MOFETTE-inline-command-among-secondaries"
            if pass.takes_secondaries && !name.contains("EndRender") && !name.contains("NextSubpass")
            => "the subpass was begun to take its contents from secondary command buffers, so the primary one cannot \
                add any";
    }
}

pub fn recording_ends(call: &Call, state: &RecordingState) {
    let open = state.queries.iter().next();
    rules! { call, ["vkEndCommandBuffer"], [];
        report "commandBuffer-00060" if state.pass.as_ref().is_some_and(|pass| pass.rendering.is_some())
            => "a render pass instance has not been ended";
        report "commandBuffer-00061" if open.is_some() => "{} has not been ended", open.unwrap();
    }
}
