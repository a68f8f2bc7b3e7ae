//! Rules for framebuffers, and for the views that they are given at creation or later.
//!
//! An imageless framebuffer is created with a [`Promise`] for each attachment, which the views have to keep when a pass
//! begins.

use super::layers_for;
use crate::call::Call;
use crate::objects::image::ImageView;
use crate::objects::pass::{Attachment, Description, Images, Promise, RenderPass, Role};
use crate::report::Result;
use ash::vk::{self, ImageUsageFlags as Usage};
use mofette_registry::Feature;
use std::sync::Arc;

const INFO: [&str; 1] = ["VkFramebufferCreateInfo"];

pub fn view_handle(call: &Call, handle: vk::ImageView) -> Result<Arc<ImageView>> {
    let flaw = call.find(handle).err();
    rules! { call, INFO, [];
        refuse "flags-02778" if flaw.is_some()
            => "the VkImageView {}", flaw.map(|it| it.to_string()).unwrap_or_default();
    }
    call.get(handle)
}

/// `count` is that of the image infos, if their structure is chained.
pub fn imageless(call: &Call, info: &vk::FramebufferCreateInfo, count: Option<usize>) -> Result<()> {
    let promised = count.unwrap_or(0);
    rules! { call, INFO, [];
        report "flags-03189" if !call.has(Feature::ImagelessFramebuffer)
            => "IMAGELESS needs the feature imagelessFramebuffer";
        refuse "flags-03190" if count.is_none() => "IMAGELESS needs a VkFramebufferAttachmentsCreateInfo in the chain";
        refuse "flags-03191" if promised != 0 && promised != info.attachment_count as usize
            => "attachmentImageInfoCount is {promised}, but attachmentCount is {}", info.attachment_count;
    }
    Ok(())
}

pub fn create(call: &Call, info: &vk::FramebufferCreateInfo, render_pass: &RenderPass, images: &Images) -> Result<()> {
    let description = &render_pass.description;
    let limits = call.limits();
    let vk::FramebufferCreateInfo { width, height, layers, attachment_count, .. } = *info;
    let expected = description.attachments.len();
    rules! { call, INFO, [render_pass];
        refuse "attachmentCount-00876" if attachment_count as usize != expected
            => "attachmentCount is {attachment_count}, but the render pass has {expected}";
        report "width-00885" if width == 0 => "width is 0";
        report "height-00887" if height == 0 => "height is 0";
        report "layers-00889" if layers == 0 => "layers is 0";
        refuse "width-00886" if width > limits.max_framebuffer_width
            => "width is {width}, but maxFramebufferWidth is {}", limits.max_framebuffer_width;
        refuse "height-00888" if height > limits.max_framebuffer_height
            => "height is {height}, but maxFramebufferHeight is {}", limits.max_framebuffer_height;
        refuse "layers-00890" if layers > limits.max_framebuffer_layers
            => "layers is {layers}, but maxFramebufferLayers is {}", limits.max_framebuffer_layers;
        report "renderPass-02531" if layers > 1 && description.view_mask() != 0
            => "layers is {layers}, but with multiview it has to be 1";
    }
    for (index, attachment) in description.attachments.iter().enumerate() {
        let needs = Needs::new(description, index, info);
        match images {
            Images::Views(views) => {
                let call = &call.element("pAttachments", index);
                view_suits(call, &views[index], attachment);
                view_suffices(call, &views[index], &needs);
            }
            Images::Promised(promises) => {
                let call = &call.element("pAttachmentImageInfos", index);
                promises.get(index).into_iter().for_each(|promise| promise_suffices(call, promise, attachment, &needs));
            }
        }
    }
    Ok(())
}

/// What the subpasses ask of an attachment. One that none uses can have any size.
struct Needs {
    roles: Vec<Role>,
    extent: [u32; 2],
    layers: u32,
    view_layers: u32,
}

impl Needs {
    fn new(description: &Description, index: usize, info: &vk::FramebufferCreateInfo) -> Self {
        let roles: Vec<_> = description.uses_of(index).map(|(_, role, _)| role).collect();
        let view_layers =
            layers_for(description.uses_of(index).fold(0, |all, (subpass, _, _)| all | subpass.view_mask));
        let (extent, layers) = if roles.is_empty() { ([0; 2], 0) } else { ([info.width, info.height], info.layers) };
        Self { roles, extent, layers, view_layers }
    }

    /// Which of these `usage` is not good for: colour, depth and stencil, their resolve, input.
    fn unmet(&self, usage: Usage) -> [bool; 4] {
        let unmet = |role, needed| self.roles.contains(&role) && !usage.contains(needed);
        [
            unmet(Role::Color, Usage::COLOR_ATTACHMENT) || unmet(Role::Resolve, Usage::COLOR_ATTACHMENT),
            unmet(Role::DepthStencil, Usage::DEPTH_STENCIL_ATTACHMENT),
            unmet(Role::DepthStencilResolve, Usage::DEPTH_STENCIL_ATTACHMENT),
            unmet(Role::Input, Usage::INPUT_ATTACHMENT),
        ]
    }
}

/// What holds for the view of any attachment, whenever it is given.
pub fn view_suits(call: &Call, view: &ImageView, attachment: &Attachment) {
    let levels = view.range.levels.len();
    rules! { call, INFO, [view];
        report "pAttachments-00880|VkRenderPassBeginInfo-framebuffer-03216" if view.format.vk != attachment.format
            => "the view is {}, but the render pass has {:?} here", view.format, attachment.format;
        report "pAttachments-00881|VkRenderPassBeginInfo-framebuffer-09047" if view.samples() != attachment.samples
            => "the image has {} sample(s), but the render pass has {} here", view.samples(), attachment.samples;
        report "pAttachments-00883|VkRenderPassAttachmentBeginInfo-pAttachments-03218" if levels != 1
            => "the view has {levels} mip levels, but an attachment has one";
        report "pAttachments-00884|VkRenderPassAttachmentBeginInfo-pAttachments-03219" if !view.has_identity_swizzle()
            => "the view swizzles its components";
        report "flags-04113|VkRenderPassAttachmentBeginInfo-pAttachments-04114"
            if view.kind == vk::ImageViewType::TYPE_3D => "a 3D view cannot be an attachment";
    }
}

fn view_suffices(call: &Call, view: &ImageView, needs: &Needs) {
    let usage = view.usage;
    let [width, height] = view.extent();
    let layers = view.layer_count();
    // A subpass may read depth or stencil alone, and so needs the usage of only one.
    let image = &view.image.info;
    let has_own_usage = usage != view.image.usage(view.range.aspects);
    let of_any_aspect = if has_own_usage { usage } else { image.usage | image.stencil_usage.unwrap_or_default() };
    let [color, depth, depth_resolve, input] =
        needs.unmet(usage | (of_any_aspect & vk::ImageUsageFlags::INPUT_ATTACHMENT));
    rules! { call, INFO, [view];
        report "pAttachments-00877" if color
            => "a subpass writes colour to the view, but its usage is {usage:?}, without COLOR_ATTACHMENT";
        report "pAttachments-02633" if depth
            => "a subpass tests against the view, but its usage is {usage:?}, without DEPTH_STENCIL_ATTACHMENT";
        report "pAttachments-02634" if depth_resolve
            => "a subpass resolves to the view, but its usage is {usage:?}, without DEPTH_STENCIL_ATTACHMENT";
        report "pAttachments-00879" if input
            => "a subpass reads the view, but its usage is {usage:?}, without INPUT_ATTACHMENT";
        report "flags-04533" if width < needs.extent[0]
            => "the view is {width} wide, and the framebuffer {}", needs.extent[0];
        report "flags-04534" if height < needs.extent[1]
            => "the view is {height} high, and the framebuffer {}", needs.extent[1];
        report "flags-04535" if layers < needs.layers
            => "the view has {layers} layer(s), and the framebuffer {}", needs.layers;
        report "renderPass-04536" if layers < needs.view_layers
            => "the view has {layers} layer(s), but the view masks need {}", needs.view_layers;
    }
}

fn promise_suffices(call: &Call, promise: &Promise, attachment: &Attachment, needs: &Needs) {
    let Promise { usage, extent: [width, height], layers, .. } = *promise;
    let [color, depth, depth_resolve, input] = needs.unmet(usage);
    rules! { call, INFO, [];
        report "flags-03201" if color
            => "usage is {usage:?}, but a colour or resolve attachment needs COLOR_ATTACHMENT";
        report "flags-03202" if depth
            => "usage is {usage:?}, but a depth and stencil attachment needs DEPTH_STENCIL_ATTACHMENT";
        report "flags-03203" if depth_resolve
            => "usage is {usage:?}, but the target of a depth and stencil resolve needs DEPTH_STENCIL_ATTACHMENT";
        report "flags-03204" if input => "usage is {usage:?}, but an input attachment needs INPUT_ATTACHMENT";
        report "flags-03205" if !promise.formats.contains(&attachment.format)
            => "pViewFormats lacks {:?}, which the render pass has here", attachment.format;
        report "flags-04541" if width < needs.extent[0]
            => "width is {width}, but the framebuffer's is {}", needs.extent[0];
        report "flags-04542" if height < needs.extent[1]
            => "height is {height}, but the framebuffer's is {}", needs.extent[1];
        report "renderPass-04546" if needs.view_layers == 0 && layers < needs.layers
            => "layerCount is {layers}, but the framebuffer has {}", needs.layers;
        report "renderPass-03198" if layers < needs.view_layers
            => "layerCount is {layers}, but the view masks need {}", needs.view_layers;
    }
}

/// Holds the view that begins a pass against what an imageless framebuffer was told.
pub fn promise_is_kept(call: &Call, promise: &Promise, view: &ImageView) {
    let image = &view.image.info;
    let [width, height] = view.extent();
    let formats = &image.view_formats;
    let promised = &promise.formats;
    // An image that lists no formats is commonly promised with just its own.
    let is_listed = !formats.is_empty();
    // The driver adds ALIAS to an image that shares a swapchain's memory, and the application cannot know that.
    let mut flags = image.flags;
    if view.image.presentable.alias_of.get().is_some() && !promise.flags.contains(vk::ImageCreateFlags::ALIAS) {
        flags &= !vk::ImageCreateFlags::ALIAS;
    }
    let cause = "but the framebuffer was created for";
    rules! { call, ["VkRenderPassBeginInfo"], [view];
        report "framebuffer-03209" if flags != promise.flags
            => "the image has the flags {:#x}, {cause} {:#x}", flags.as_raw(), promise.flags.as_raw();
        report "framebuffer-04627" if view.usage != promise.usage
            => "the view has the usage {:?}, {cause} {:?}", view.usage, promise.usage;
        report "framebuffer-03211" if width != promise.extent[0]
            => "the view is {width} wide, {cause} {}", promise.extent[0];
        report "framebuffer-03212" if height != promise.extent[1]
            => "the view is {height} high, {cause} {}", promise.extent[1];
        report "framebuffer-03213" if view.layer_count() != promise.layers
            => "the view has {} layer(s), {cause} {}", view.layer_count(), promise.layers;
        report "framebuffer-03214" if is_listed && formats.len() != promised.len()
            => "the image lists {} view formats, {cause} {}", formats.len(), promised.len();
        report "framebuffer-03215"
            if formats.len() == promised.len() && formats.iter().any(|format| !promised.contains(format))
            => "the image lists the view formats {formats:?}, {cause} {promised:?}";
    }
}
