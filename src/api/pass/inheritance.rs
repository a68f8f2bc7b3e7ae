//! What the life of a command buffer means for render passes and queries.
//!
//! The handlers of command buffers call these at the beginning and the end of a recording, and for each secondary
//! command buffer that is executed.

use crate::call::Call;
use crate::execute::Recording;
use crate::input::In;
use crate::objects::pass::{CurrentPass, Inheritance, Signature};
use crate::record::{CommandBuffer, Recorder};
use crate::report::{Ensured, Result};
use crate::validate::pass::secondary as validate;
use ash::vk;
use mofette_format::Format;
use std::sync::Arc;

/// Reads what a secondary command buffer is begun with.
pub(in crate::api) fn read(
    call: &Call,
    usage: vk::CommandBufferUsageFlags,
    info: &In<vk::CommandBufferInheritanceInfo>,
) -> Result<Inheritance> {
    let continues = usage.contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE);
    Ok(Inheritance {
        pass: continues.then(|| inherited_pass(&call.field("pInheritanceInfo"), info)).transpose()?,
        occlusion: (info.occlusion_query_enable != vk::FALSE).then_some(info.query_flags),
        statistics: info.pipeline_statistics,
    })
}

fn inherited_pass(call: &Call, info: &In<vk::CommandBufferInheritanceInfo>) -> Result<CurrentPass> {
    let rendering = info.next::<vk::CommandBufferInheritanceRenderingInfo>();
    let render_pass = validate::inherited_render_pass(call, info, rendering.is_some())?;
    let pass = |signature, render_pass, subpass, framebuffer, flags| CurrentPass {
        signature,
        render_pass,
        subpass,
        rendering: None,
        framebuffer,
        takes_secondaries: false,
        flags,
    };
    if let Some(description) = render_pass {
        let signature = description.signature(info.subpass).ensured()?.clone();
        return Ok(pass(signature, Some(description), info.subpass, info.framebuffer, vk::RenderingFlags::empty()));
    }
    let given = rendering.ensured()?;
    validate::inherited_rendering(call, given, given.color_attachment_formats())?;
    let mut signature = Signature {
        colors: given.color_attachment_formats().iter().map(|format| Format::of(*format)).collect(),
        depth: Format::of(given.depth_attachment_format),
        stencil: Format::of(given.stencil_attachment_format),
        view_mask: given.view_mask,
        ..Signature::default()
    };
    let has_attachment = signature.colors.iter().chain([&signature.depth, &signature.stencil]).any(Option::is_some);
    signature.samples = Some(given.rasterization_samples.as_raw()).filter(|samples| has_attachment && *samples != 0);
    let flags = given.flags & !vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS;
    Ok(pass(Arc::new(signature), None, 0, vk::Framebuffer::null(), flags))
}

/// Follows the start of a secondary command buffer's recording.
pub(in crate::api) fn adopt(recorder: &mut Recorder, inheritance: Inheritance) {
    recorder.state.pass.clone_from(&inheritance.pass);
    recorder.recording.outline.inheritance = inheritance;
}

/// Comes before a secondary command buffer is copied into a primary one.
pub(in crate::api) fn execute(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &CommandBuffer,
    recording: &Recording,
) -> Result<()> {
    validate::executed(call, &recorder.state, buffer, &recording.outline)?;
    if recorder.state.pass.is_none() {
        recording.outline.marks().iter().for_each(|mark| recorder.recording.outline.mark(*mark));
    }
    Ok(())
}

/// Comes before the end of a recording. A pass left open is ended, so that no work stays queued.
pub(in crate::api) fn finish(call: &Call, recorder: &mut Recorder) {
    validate::recording_ends(call, &recorder.state);
    super::commands::close(call, recorder);
}
