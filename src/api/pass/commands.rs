//! Beginning, advancing and ending a render pass, and clearing inside one.

use crate::api::image_commands::texel;
use crate::call::Call;
use crate::execute::commands::pass::{BeginPass, ClearAttachments, EndPass, NextSubpass};
use crate::input::In;
use crate::memory::Ledger;
use crate::objects::pass::{CurrentPass, Images, PassMark, Rendering};
use crate::record::Recorder;
use crate::report::{Ensured, Result};
use crate::validate::pass as validate;
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::Texel;
use std::sync::Arc;

/// The colour or depth of a clear value, and its stencil.
pub(super) fn clear_value(value: &vk::ClearValue, aspects: Aspects) -> [Texel; 2] {
    // SAFETY: both members are plain words, and the aspects say which of them the application wrote.
    unsafe {
        match aspects.contains(Aspects::COLOR) {
            true => [texel(&value.color); 2],
            false => [[value.depth_stencil.depth.to_bits(); 4], [value.depth_stencil.stencil & 0xff; 4]],
        }
    }
}

/// A device group's area takes the place of the common one.
pub(super) fn render_area(
    call: &Call,
    common: vk::Rect2D,
    group: Option<&In<vk::DeviceGroupRenderPassBeginInfo>>,
) -> validate::begin::Area {
    let own = group.and_then(|group| group.device_render_areas().first());
    group.into_iter().for_each(|group| validate::begin::device_group(call, group));
    let area = validate::begin::Area { rect: own.copied().unwrap_or(common), is_of_device: own.is_some() };
    validate::begin::area(call, &area);
    area
}

pub fn cmd_begin_render_pass(
    call: &Call,
    recorder: &mut Recorder,
    info: &In<vk::RenderPassBeginInfo>,
    contents: vk::SubpassContents,
) -> Result<()> {
    let call = &call.field("pRenderPassBegin");
    let render_pass = call.get(info.render_pass)?;
    let framebuffer = call.get(info.framebuffer)?;
    let description = render_pass.description.clone();
    let given = info.next::<vk::RenderPassAttachmentBeginInfo>().map_or(&[][..], |it| it.attachments());
    let given = given.iter().map(|view| call.get(*view)).collect::<Result<Vec<_>>>()?;
    let area = render_area(call, info.render_area, info.next());
    validate::begin::framebuffer(call, &render_pass, &framebuffer, &given, &area)?;
    let views = match &framebuffer.images {
        Images::Views(views) => views[..description.attachments.len()].to_vec(),
        Images::Promised(_) => given,
    };
    let clears = description.attachments.iter().any(|attachment| attachment.clears() != [false; 2]);
    // SAFETY: a pass that clears an attachment uses the pointer.
    let values = if clears { unsafe { info.clear_values(call) }? } else { Some(&[][..]) };
    validate::begin::clear_values(call, &description, values.map(<[_]>::len));
    let values = description.attachments.iter().enumerate().map(|(index, attachment)| {
        let given = values.and_then(|values| values.get(index)).filter(|_| attachment.clears() != [false; 2]);
        given.map(|value| clear_value(value, attachment.aspects)).unwrap_or_default()
    });
    let clear_values = values.collect();
    let rendering =
        Rendering { description, views, clear_values, area: area.rect.into(), layers: framebuffer.layers, flags: None };
    validate::begin::attachments(call, &rendering);
    recorder.hold(&render_pass);
    recorder.hold(&framebuffer);
    begin(call, recorder, rendering, info.framebuffer, takes_secondaries(contents))
}

pub fn cmd_begin_render_pass2(
    call: &Call,
    recorder: &mut Recorder,
    info: &In<vk::RenderPassBeginInfo>,
    subpass: &In<vk::SubpassBeginInfo>,
) -> Result<()> {
    cmd_begin_render_pass(call, recorder, info, subpass.contents)
}

fn takes_secondaries(contents: vk::SubpassContents) -> bool {
    contents == vk::SubpassContents::SECONDARY_COMMAND_BUFFERS
}

pub(super) fn begin(
    call: &Call,
    recorder: &mut Recorder,
    rendering: Rendering,
    framebuffer: vk::Framebuffer,
    takes_secondaries: bool,
) -> Result<()> {
    validate::begin::depth_values(call, &rendering);
    let rendering = Arc::new(rendering);
    let flags = vk::RenderingFlags::SUSPENDING | vk::RenderingFlags::RESUMING;
    let flags = rendering.flags.unwrap_or_default() & flags;
    recorder.state.pass = Some(CurrentPass {
        signature: rendering.description.signature(0).ensured()?.clone(),
        render_pass: rendering.flags.is_none().then(|| rendering.description.clone()),
        subpass: 0,
        rendering: Some(rendering.clone()),
        framebuffer,
        takes_secondaries,
        flags,
    });
    recorder.recording.outline.mark(if flags.contains(vk::RenderingFlags::RESUMING) {
        PassMark::Resume
    } else {
        PassMark::Begin
    });
    rendering.views.iter().for_each(|view| recorder.hold(view));
    recorder.add_payload(rendering.views.len() * size_of::<vk::ClearValue>());
    recorder.push(call, BeginPass(rendering.clone()));
    // Last, so that a full heap leaves the pass open for the commands that follow.
    commit_lazy_memory(call, &recorder.ledger, &rendering, flags)
}

/// An attachment that is loaded or stored cannot live in a GPU's tile memory alone.
fn commit_lazy_memory(call: &Call, ledger: &Ledger, rendering: &Rendering, flags: vk::RenderingFlags) -> Result<()> {
    let description = &rendering.description;
    let resumes = flags.contains(vk::RenderingFlags::RESUMING);
    let suspends = flags.contains(vk::RenderingFlags::SUSPENDING);
    for (index, (attachment, view)) in description.attachments.iter().zip(&rendering.views).enumerate() {
        let loads = |plane: usize| !resumes && attachment.load[plane] == vk::AttachmentLoadOp::LOAD;
        let stores = |plane: usize| !suspends && attachment.store[plane] == vk::AttachmentStoreOp::STORE;
        if let Some(binding) = view.image.binding.get()
            && binding.memory.flags.contains(vk::MemoryPropertyFlags::LAZILY_ALLOCATED)
            && attachment.planes().any(|(plane, _)| loads(plane) || stores(plane))
            && description.uses_of(index).next().is_some()
        {
            binding.memory.commit(call, ledger)?;
        }
    }
    Ok(())
}

pub fn cmd_next_subpass(call: &Call, recorder: &mut Recorder, contents: vk::SubpassContents) -> Result<()> {
    let pass = recorder.state.pass.as_mut().ensured()?;
    pass.signature = validate::begin::next_subpass(call, pass)?;
    pass.subpass += 1;
    pass.takes_secondaries = takes_secondaries(contents);
    recorder.push(call, NextSubpass);
    Ok(())
}

pub fn cmd_next_subpass2(
    call: &Call,
    recorder: &mut Recorder,
    subpass: &In<vk::SubpassBeginInfo>,
    _: &In<vk::SubpassEndInfo>,
) -> Result<()> {
    cmd_next_subpass(call, recorder, subpass.contents)
}

pub fn cmd_end_render_pass(call: &Call, recorder: &mut Recorder) -> Result<()> {
    validate::begin::end(call, recorder.state.pass.as_ref().ensured()?, &recorder.state.queries)?;
    close(call, recorder);
    Ok(())
}

pub fn cmd_end_render_pass2(call: &Call, recorder: &mut Recorder, _: &In<vk::SubpassEndInfo>) -> Result<()> {
    cmd_end_render_pass(call, recorder)
}

pub fn cmd_end_rendering(call: &Call, recorder: &mut Recorder) -> Result<()> {
    cmd_end_render_pass(call, recorder)
}

/// Ends the pass that this command buffer began, if there is one.
pub(super) fn close(call: &Call, recorder: &mut Recorder) {
    if let Some(pass) = recorder.state.pass.take_if(|pass| pass.rendering.is_some()) {
        if pass.flags.contains(vk::RenderingFlags::SUSPENDING) {
            recorder.recording.outline.mark(PassMark::Suspend);
        }
        recorder.push(call, EndPass);
    }
}

pub fn cmd_clear_attachments(
    call: &Call,
    recorder: &mut Recorder,
    attachments: &[vk::ClearAttachment],
    rects: &[vk::ClearRect],
) -> Result<()> {
    let pass = recorder.state.pass.as_ref().ensured()?;
    let mut values = Vec::new();
    for (index, given) in attachments.iter().enumerate() {
        let value = clear_value(&given.clear_value, given.aspect_mask);
        validate::clear::attachment(&call.element("pAttachments", index), pass, given, value[0])?;
        let planes = [(Aspects::COLOR, value[0]), (Aspects::DEPTH, value[0]), (Aspects::STENCIL, value[1])];
        let named = planes.into_iter().filter(|(aspect, _)| given.aspect_mask.contains(*aspect));
        values.extend(named.map(|(aspect, value)| (aspect, given.color_attachment, value)));
    }
    validate::clear::rects(call, pass, rects);
    let command = ClearAttachments { values, rects: rects.to_vec(), is_inherited: pass.rendering.is_none() };
    recorder.add_payload(size_of_val(attachments) + size_of_val(rects));
    recorder.push(call, command);
    Ok(())
}
