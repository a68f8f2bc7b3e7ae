//! Creating framebuffers.
//!
//! `pAttachments` is read only without `IMAGELESS`: with that flag the pointer may be anything.

use crate::api::implicit::{self, Presence};
use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed};
use crate::input::In;
use crate::objects::pass::{Framebuffer, Images, Promise};
use crate::report::Result;
use crate::validate::pass::framebuffer as validate;
use ash::vk;

pub fn create_framebuffer(
    call: &Call,
    device: &Device,
    info: &In<vk::FramebufferCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::Framebuffer,
) -> Result<()> {
    let render_pass = call.get(info.render_pass)?;
    let images = match info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        true => promises(call, info)?,
        false => views(call, info)?,
    };
    validate::create(&call.field("pCreateInfo"), info, &render_pass, &images)?;
    let description = render_pass.description.clone();
    let extent = [info.width, info.height];
    let layers = info.layers;
    *handle =
        device.create(call, allocator, |base| Ok(Framebuffer { base, description, extent, layers, images }))?.handle();
    Ok(())
}

fn views(call: &Call, info: &vk::FramebufferCreateInfo) -> Result<Images> {
    let count = info.attachment_count as usize;
    // SAFETY: a framebuffer that is not imageless uses the pointer.
    let handles = unsafe {
        implicit::conditional_array(
            &call.field("pAttachments"),
            info.p_attachments,
            count,
            Presence::Optional,
            implicit::anything,
        )
    }?;
    let view = |index| {
        validate::view_handle(&call.element("pAttachments", index), handles.get(index).copied().unwrap_or_default())
    };
    (0..count).map(view).collect::<Result<_>>().map(Images::Views)
}

fn promises(call: &Call, info: &In<vk::FramebufferCreateInfo>) -> Result<Images> {
    let given = info.next::<vk::FramebufferAttachmentsCreateInfo>().map(|it| it.attachment_image_infos());
    validate::imageless(call, info, given.map(<[_]>::len))?;
    let promise = |it: &In<vk::FramebufferAttachmentImageInfo>| Promise {
        flags: it.flags,
        usage: it.usage,
        extent: [it.width, it.height],
        layers: it.layer_count,
        formats: it.view_formats().to_vec(),
    };
    Ok(Images::Promised(given.unwrap_or_default().iter().map(promise).collect()))
}
