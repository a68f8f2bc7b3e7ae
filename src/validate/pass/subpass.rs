//! Rules for the subpasses of a render pass.
//!
//! An index is checked before anything is looked up with it.

use super::{DEPTH_ONLY, GENERIC, MIXED, STARTING, STENCIL_ONLY, is_beyond_stencil, is_separate, lacks};
use crate::call::Call;
use crate::objects::pass::{Attachment, Description, Reference, Role, Subpass};
use crate::report::Result;
use ash::vk::{self, FormatFeatureFlags2 as Features, ImageAspectFlags as Aspects, ImageLayout as Layout};
use mofette_registry::Feature;

const BOTH: [&str; 2] = ["VkSubpassDescription", "VkSubpassDescription2"];

/// The number of bits that `VkImageAspectFlagBits` defines.
const ASPECT_BITS: u32 = 11;

pub fn check(call: &Call, description: &Description, subpass: &Subpass) -> Result<()> {
    let count = subpass.colors.len();
    let limit = call.limits().max_color_attachments as usize;
    rules! { call, [], [];
        refuse "VkSubpassDescription-colorAttachmentCount-00845|VkSubpassDescription2-colorAttachmentCount-00845"
            if count > limit => "colorAttachmentCount is {count}, but maxColorAttachments is {limit}";
        report "VkSubpassDescription-pipelineBindPoint-04952|VkSubpassDescription2-pipelineBindPoint-04953"
            if subpass.bind_point != vk::PipelineBindPoint::GRAPHICS
            => "pipelineBindPoint is {:?}, not GRAPHICS", subpass.bind_point;
    }
    super::view_mask(call, subpass.view_mask);
    for (role, position, reference) in subpass.references() {
        let is_listed = matches!(role, Role::Input | Role::Color | Role::Resolve);
        let call = &if is_listed { call.element(role.member(), position) } else { call.field(role.member()) };
        exists(call, description, reference.attachment, role == Role::DepthStencilResolve)?;
        let attachment = &description.attachments[reference.attachment as usize];
        layout(call, role, reference, attachment);
        format(call, role, reference, attachment);
        sharing(call, subpass, role, reference, attachment);
    }
    for (position, &preserved) in subpass.preserved.iter().enumerate() {
        let call = &call.element("pPreserveAttachments", position);
        rules! { call, [], [];
            refuse "VkSubpassDescription-attachment-00853|VkSubpassDescription2-attachment-03073"
                if preserved == vk::ATTACHMENT_UNUSED => "ATTACHMENT_UNUSED cannot be preserved";
            report "VkSubpassDescription-pPreserveAttachments-00854|VkSubpassDescription2-pPreserveAttachments-03074"
                if subpass.references().any(|(_, _, it)| it.attachment == preserved)
                => "attachment {preserved} is both preserved and used";
        }
        exists(call, description, preserved, false)?;
    }
    samples(call, description, subpass);
    for (position, (color, resolve)) in subpass.colors.iter().zip(&subpass.resolves).enumerate() {
        if let Some(target) = description.attachment(resolve) {
            color_resolve(&call.element("pResolveAttachments", position), description.attachment(color), target);
        }
    }
    if let Some(target) = description.attachment(&subpass.depth_stencil_resolves[0]) {
        let source = description.attachment(&subpass.depth_stencil[0]);
        depth_stencil_resolve(&call.field("pDepthStencilResolveAttachment"), source, target, subpass.resolve_modes);
    }
    Ok(())
}

fn exists(call: &Call, description: &Description, index: u32, is_depth_resolve: bool) -> Result<()> {
    let count = description.attachments.len();
    let cause = format_args!("attachment {index} does not exist: the render pass has {count}");
    if is_depth_resolve {
        rules! { call, ["VkRenderPassCreateInfo2"], [];
            refuse "pSubpasses-06473" if index as usize >= count => "{cause}";
        }
    }
    rules! { call, ["VkRenderPassCreateInfo2"], [];
        refuse "attachment-03051|VkRenderPassCreateInfo-attachment-00834" if index as usize >= count => "{cause}";
    }
    Ok(())
}

fn layout(call: &Call, role: Role, reference: &Reference, attachment: &Attachment) {
    let Reference { layouts: [layout, stencil], is_split, .. } = *reference;
    let is_unusable = |layout| STARTING.contains(&layout) || layout == Layout::PRESENT_SRC_KHR;
    rules! { call, ["VkAttachmentReference", "VkAttachmentReference2"], [];
        report "layout-03077" if is_unusable(layout) => "layout is {layout:?}, in which no subpass can use an image";
        report "separateDepthStencilLayouts-03313"
            if is_separate(layout) && !call.has(Feature::SeparateDepthStencilLayouts)
            => "layout is {layout:?} without the feature separateDepthStencilLayouts";
        report "synchronization2-06910" if GENERIC.contains(&layout) && !call.has(Feature::Synchronization2)
            => "layout is {layout:?} without the feature synchronization2";
        report only "VkAttachmentReferenceStencilLayout-stencilLayout-03318"
            if is_split && (is_unusable(stencil) || is_beyond_stencil(stencil))
            => "stencilLayout is {stencil:?}, in which no subpass can use stencil alone";
    }
    let [is_input, is_color, is_resolve, is_depth] =
        [Role::Input, Role::Color, Role::Resolve, Role::DepthStencil].map(|it| it == role);
    let [for_color, for_depth, for_shader] =
        [Layout::COLOR_ATTACHMENT_OPTIMAL, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, Layout::SHADER_READ_ONLY_OPTIMAL]
            .map(|it| it == layout);
    let cause = format_args!("layout is {layout:?}, which does not suit this use of an attachment");
    rules! { call, BOTH, [];
        report "attachment-06912" if is_input && (for_color || for_depth) => "{cause}";
        report "attachment-06918"
            if is_input && matches!(layout, Layout::DEPTH_ATTACHMENT_OPTIMAL | Layout::STENCIL_ATTACHMENT_OPTIMAL)
            => "{cause}";
        report "attachment-06921" if is_input && layout == Layout::ATTACHMENT_OPTIMAL => "{cause}";
        report "attachment-06913" if is_color && (for_depth || for_shader) => "{cause}";
        report "attachment-06916" if is_color && MIXED.contains(&layout) => "{cause}";
        report "attachment-06919" if is_color && is_separate(layout) => "{cause}";
        report "attachment-06922" if is_color && layout == Layout::READ_ONLY_OPTIMAL => "{cause}";
        report "attachment-06914" if is_resolve && (for_depth || for_shader) => "{cause}";
        report "attachment-06917" if is_resolve && MIXED.contains(&layout) => "{cause}";
        report "attachment-06920" if is_resolve && is_separate(layout) => "{cause}";
        report "attachment-06923" if is_resolve && layout == Layout::READ_ONLY_OPTIMAL => "{cause}";
        report "attachment-06915" if is_depth && (for_color || for_shader) => "{cause}";
    }
    let aspects = attachment.aspects;
    let format = attachment.format;
    let is_depth_layout = is_depth && DEPTH_ONLY.contains(&layout);
    let is_stencil_layout = is_depth && STENCIL_ONLY.contains(&layout);
    rules! { call, ["VkRenderPassCreateInfo2"], [];
        report only "attachment-06244" if is_depth_layout && !is_split && aspects == Aspects::DEPTH | Aspects::STENCIL
            => "layout is {layout:?}, and the stencil of {format:?} has no layout of its own";
        report only "attachment-06245" if is_stencil_layout && aspects != Aspects::STENCIL
            => "layout is {layout:?}, but {format:?} has more than stencil";
        report only "attachment-06246" if is_depth_layout && aspects == Aspects::STENCIL
            => "layout is {layout:?}, but {format:?} has no depth";
        report only "VkSubpassDescription2-attachment-06251" if is_stencil_layout && is_split
            => "layout is {layout:?}, but the stencil has a layout of its own";
    }
}

fn format(call: &Call, role: Role, reference: &Reference, attachment: &Attachment) {
    let format = attachment.format;
    let color = Features::COLOR_ATTACHMENT;
    let depth = Features::DEPTH_STENCIL_ATTACHMENT;
    let needed = match role {
        Role::Input => color | depth,
        Role::Color | Role::Resolve => color,
        Role::DepthStencil | Role::DepthStencilResolve => depth,
    };
    let unfit = lacks(call, format, needed).then_some(role);
    let cause = format_args!(
        "attachment {} is {format:?}, which does not have the format feature {needed:?}",
        reference.attachment
    );
    let read = reference.aspects.filter(|_| role == Role::Input);
    let aspects = read.unwrap_or_default();
    rules! { call, ["VkSubpassDescription2"], [];
        report "pInputAttachments-02897|VkSubpassDescription-pInputAttachments-02647" if unfit == Some(Role::Input)
            => "{cause}";
        report "pColorAttachments-02898|VkSubpassDescription-pColorAttachments-02648" if unfit == Some(Role::Color)
            => "{cause}";
        report "pResolveAttachments-09343|VkSubpassDescription-pResolveAttachments-02649"
            if unfit == Some(Role::Resolve) => "{cause}";
        report "pDepthStencilAttachment-02900|VkSubpassDescription-pDepthStencilAttachment-02650"
            if unfit == Some(Role::DepthStencil) => "{cause}";
        report only "VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-02651"
            if unfit == Some(Role::DepthStencilResolve) => "{cause}";
        report only "attachment-02799" if aspects.as_raw() >> ASPECT_BITS != 0
            => "aspectMask is {:#x}, with bits that mean nothing here", aspects.as_raw();
        report only "attachment-02800" if read == Some(Aspects::empty()) => "aspectMask is 0";
        report "attachment-02801|VkInputAttachmentAspectReference-aspectMask-01964"
            if aspects.contains(Aspects::METADATA) => "aspectMask has METADATA";
        report "VkRenderPassCreateInfo2-attachment-02525|VkRenderPassCreateInfo-pNext-01963"
            if !attachment.aspects.contains(aspects & !Aspects::METADATA)
            => "aspectMask is {aspects:?}, but {format:?} has {:?}", attachment.aspects;
    }
}

/// Holds a reference against the first one to its attachment in the subpass.
fn sharing(call: &Call, subpass: &Subpass, role: Role, reference: &Reference, attachment: &Attachment) {
    let index = reference.attachment;
    let mut uses = subpass.references().filter(|(_, _, it)| it.attachment == index);
    let (first_role, _, first) = uses.next().unwrap_or((role, 0, reference));
    // An input attachment that reads only depth says nothing of a stencil that has a layout of its own.
    let has_stencil =
        |role, it: &Reference| role != Role::Input || it.aspects.is_none_or(|read| read.contains(Aspects::STENCIL));
    let both_have_stencil = has_stencil(first_role, first) && has_stencil(role, reference);
    let compared = attachment.planes().filter(|(_, aspect)| *aspect != Aspects::STENCIL || both_have_stencil);
    let differing = compared.map(|(plane, _)| plane).find(|plane| first.layouts[*plane] != reference.layouts[*plane]);
    let plane = differing.unwrap_or(0);
    rules! { call, [], [];
        report "VkSubpassDescription-layout-02519|VkSubpassDescription2-layout-02528" if differing.is_some()
            => "the subpass uses attachment {index} in both {:?} and {:?}",
               first.layouts[plane], reference.layouts[plane];
        report "VkSubpassDescription-pDepthStencilAttachment-04438|VkSubpassDescription2-pDepthStencilAttachment-04440"
            if role == Role::DepthStencil && subpass.colors.iter().any(|it| it.attachment == index)
            => "attachment {index} is a colour attachment too";
    }
}

fn samples(call: &Call, description: &Description, subpass: &Subpass) {
    let mut colors = subpass.colors.iter().filter_map(|it| description.attachment(it)).map(|it| it.samples);
    let Some(first) = colors.next() else { return };
    let other = colors.find(|samples| *samples != first).unwrap_or(first);
    let depth = description.attachment(&subpass.depth_stencil[0]).map_or(first, |it| it.samples);
    rules! { call, [], [];
        report "VkSubpassDescription-pColorAttachments-09430\
               |VkSubpassDescription2-multisampledRenderToSingleSampled-06869"
            if other != first => "the colour attachments have both {first} and {other} samples";
        report "VkSubpassDescription-pDepthStencilAttachment-01418\
               |VkSubpassDescription2-multisampledRenderToSingleSampled-06872"
            if depth != first
            => "the colour attachments have {first} sample(s), and the depth and stencil attachment has {depth}";
    }
}

fn color_resolve(call: &Call, source: Option<&Attachment>, target: &Attachment) {
    let format = source.map_or(target.format, |source| source.format);
    rules! { call, ["VkSubpassDescription"], [];
        report "pResolveAttachments-00847|VkSubpassDescription2-externalFormatResolve-09335" if source.is_none()
            => "the colour attachment to resolve is unused";
        report "pResolveAttachments-00848|VkSubpassDescription2-externalFormatResolve-09338"
            if source.is_some_and(|it| it.samples == 1) => "the colour attachment to resolve has only one sample";
        report "pResolveAttachments-00849|VkSubpassDescription2-pResolveAttachments-03067" if target.samples != 1
            => "the attachment has {} samples, but a resolve gives one", target.samples;
        report "pResolveAttachments-00850|VkSubpassDescription2-externalFormatResolve-09339" if format != target.format
            => "the attachment is {:?}, and the one to resolve is {format:?}", target.format;
    }
}

fn depth_stencil_resolve(
    call: &Call,
    source: Option<&Attachment>,
    target: &Attachment,
    modes: [vk::ResolveModeFlags; 2],
) {
    let plane = |attachment: &Attachment, aspect| attachment.known_format()?.plane(aspect);
    let differs = |aspect| {
        source.is_some_and(|source| target.aspects.contains(aspect) && plane(source, aspect) != plane(target, aspect))
    };
    let format = source.map_or(target.format, |source| source.format);
    rules! { call, ["VkSubpassDescriptionDepthStencilResolve"], [];
        report "pDepthStencilResolveAttachment-03177" if source.is_none()
            => "the subpass has no depth and stencil attachment to resolve";
        report "pDepthStencilResolveAttachment-03178" if modes.iter().all(|mode| mode.is_empty())
            => "both resolve modes are NONE";
        report "pDepthStencilResolveAttachment-03179" if source.is_some_and(|it| it.samples == 1)
            => "the attachment to resolve has only one sample";
        report "pDepthStencilResolveAttachment-03180" if target.samples != 1
            => "the attachment has {} samples, but a resolve gives one", target.samples;
        report "pDepthStencilResolveAttachment-03181" if differs(Aspects::DEPTH)
            => "{:?} has another kind of depth than {format:?}", target.format;
        report "pDepthStencilResolveAttachment-03182" if differs(Aspects::STENCIL)
            => "{:?} has stencil, and {format:?} has none", target.format;
    }
    let mode = |plane: usize, aspect| target.aspects.contains(aspect).then_some(modes[plane]);
    super::resolve_modes(call, [mode(0, Aspects::DEPTH), mode(1, Aspects::STENCIL)]);
}
