//! Dynamic rendering, as a render pass of one subpass.

use super::commands::{begin, clear_value, render_area};
use crate::call::Call;
use crate::input::In;
use crate::objects::image::ImageView;
use crate::objects::pass::{Attachment, Description, Reference, Rendering, Subpass};
use crate::record::Recorder;
use crate::report::Result;
use crate::validate::pass::begin::Area;
use crate::validate::pass::rendering::{self as validate, Given};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageAspectFlags as Aspects};
use mofette_format::Texel;
use std::sync::Arc;

#[derive(Default)]
struct Gathered {
    attachments: Vec<Attachment>,
    views: Vec<Arc<ImageView>>,
    clear_values: Vec<[Texel; 2]>,
}

impl Gathered {
    /// Gives the attachment and the one that it is resolved to.
    fn add(&mut self, given: Option<&Given>) -> [Reference; 2] {
        let Some(Given { info, aspect, view, resolve_view }) = given else { return Default::default() };
        let clears = info.load_op == Load::CLEAR;
        let value = if clears { clear_value(&info.clear_value, *aspect) } else { Default::default() };
        let mut push = |view: &Arc<ImageView>, layout, load, store| {
            self.attachments.push(Attachment {
                flags: vk::AttachmentDescriptionFlags::empty(),
                format: view.format.vk,
                aspects: *aspect,
                samples: view.samples(),
                load: [load; 2],
                store: [store; 2],
                initial: [layout; 2],
                last: [layout; 2],
                is_split: false,
            });
            self.views.push(view.clone());
            self.clear_values.push(value);
            Reference::new(self.views.len() as u32 - 1, layout)
        };
        let own = push(view, info.image_layout, info.load_op, info.store_op);
        let resolve = resolve_view.as_ref().map(|view| push(view, info.resolve_image_layout, Load::LOAD, Store::STORE));
        [own, resolve.unwrap_or_default()]
    }
}

/// Looks up and checks an attachment. It is `None` without a view.
fn given<'a>(
    call: &Call,
    info: Option<&'a In<vk::RenderingAttachmentInfo<'static>>>,
    aspect: Aspects,
    area: &Area,
) -> Result<Option<Given<'a>>> {
    let Some(info) = info else { return Ok(None) };
    let Some(view) = call.get_optional(info.image_view)? else { return Ok(None) };
    let resolve_view = call.get_optional(info.resolve_image_view)?.filter(|_| !info.resolve_mode.is_empty());
    let given = Given { info, aspect, view, resolve_view };
    validate::attachment(call, &given, area);
    Ok(Some(given))
}

pub fn cmd_begin_rendering(call: &Call, recorder: &mut Recorder, info: &In<vk::RenderingInfo>) -> Result<()> {
    let call = &call.field("pRenderingInfo");
    validate::info(call, info, recorder.is_secondary)?;
    let area = render_area(call, info.render_area, info.next());
    let color = |(index, it)| given(&call.element("pColorAttachments", index), Some(it), Aspects::COLOR, &area);
    let colors = info.color_attachments().iter().enumerate().map(color).collect::<Result<Vec<_>>>()?;
    let planes = [
        given(&call.field("pDepthAttachment"), info.depth_attachment(), Aspects::DEPTH, &area)?,
        given(&call.field("pStencilAttachment"), info.stencil_attachment(), Aspects::STENCIL, &area)?,
    ];
    validate::together(call, info, &colors, &planes);

    let mut gathered = Gathered::default();
    let mut subpass = Subpass { view_mask: info.view_mask, ..Subpass::default() };
    (subpass.colors, subpass.resolves) =
        colors.iter().map(|color| <(_, _)>::from(gathered.add(color.as_ref()))).unzip();
    for (plane, given) in planes.iter().enumerate() {
        [subpass.depth_stencil[plane], subpass.depth_stencil_resolves[plane]] = gathered.add(given.as_ref());
        subpass.resolve_modes[plane] = given.as_ref().map(|given| given.info.resolve_mode).unwrap_or_default();
    }
    let Gathered { attachments, views, clear_values } = gathered;
    let description = Arc::new(Description::new(attachments, vec![subpass], Vec::new(), Vec::new()));
    let area = area.rect.into();
    let layers = info.layer_count;
    let flags = Some(info.flags);
    let takes_secondaries =
        info.flags.contains(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS) && !recorder.is_secondary;
    let rendering = Rendering { description, views, clear_values, area, layers, flags };
    begin(call, recorder, rendering, vk::Framebuffer::null(), takes_secondaries)
}
