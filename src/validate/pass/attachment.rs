//! Rules for the attachment descriptions of a render pass.
//!
//! None of them refuses the pass: a layout moves no texels, so a wrong one cannot harm the driver.

use super::{COMBINED, DEPTH_ONLY, GENERIC, MIXED, STARTING, STENCIL_ONLY, is_beyond_stencil, is_separate};
use crate::call::Call;
use crate::objects::pass::{Attachment, Description, Role};
use ash::vk::{self, AttachmentLoadOp as Load, ImageAspectFlags as Aspects, ImageLayout as Layout};
use mofette_registry::Feature;

const BOTH: [&str; 2] = ["VkAttachmentDescription", "VkAttachmentDescription2"];

pub fn check(call: &Call, attachment: &Attachment) {
    let Attachment {
        format,
        aspects,
        load,
        is_split,
        initial: [initial, stencil_initial],
        last: [last, stencil_last],
        ..
    } = *attachment;
    let is_color = aspects == Aspects::COLOR;
    let has_depth = aspects.contains(Aspects::DEPTH);
    let has_stencil = aspects.contains(Aspects::STENCIL);
    let has_both = has_depth && has_stencil;
    let only_depth = has_depth && !has_stencil;
    let only_stencil = has_stencil && !has_depth;
    let separates = call.has(Feature::SeparateDepthStencilLayouts);
    let synchronizes = call.has(Feature::Synchronization2);
    let loads_nothing = has_stencil && load[1] == Load::LOAD && stencil_initial == Layout::UNDEFINED;
    let bad_start = format_args!("initialLayout is {initial:?}, which does not suit {format:?}");
    let bad_end = format_args!("finalLayout is {last:?}, which does not suit {format:?}");
    rules! { call, BOTH, [];
        report "VkAttachmentDescription-format-06698|VkAttachmentDescription2-format-09332"
            if format == vk::Format::UNDEFINED => "format is UNDEFINED";
        report "format-06699" if (is_color || has_depth) && load[0] == Load::LOAD && initial == Layout::UNDEFINED
            => "loadOp is LOAD, but the initialLayout UNDEFINED discards the contents";
        report "VkAttachmentDescription-format-06700|VkAttachmentDescription2-pNext-06704" if loads_nothing && !is_split
            => "stencilLoadOp is LOAD, but the initialLayout UNDEFINED discards the contents";
        report only "VkAttachmentDescription2-pNext-06705" if loads_nothing && is_split
            => "stencilLoadOp is LOAD, but the stencilInitialLayout UNDEFINED discards the contents";
        report "finalLayout-00843" if STARTING.contains(&last)
            => "finalLayout is {last:?}, which an image cannot return to";
        report "format-03280" if is_color && COMBINED.contains(&initial) => "{bad_start}";
        report "format-03282" if is_color && COMBINED.contains(&last) => "{bad_end}";
        report "format-06487" if is_color && MIXED.contains(&initial) => "{bad_start}";
        report "format-06488" if is_color && MIXED.contains(&last) => "{bad_end}";
        report "format-03286" if is_color && is_separate(initial) => "{bad_start}";
        report "format-03287" if is_color && is_separate(last) => "{bad_end}";
        report "format-03281" if (has_depth || has_stencil) && initial == Layout::COLOR_ATTACHMENT_OPTIMAL
            => "{bad_start}";
        report "format-03283" if (has_depth || has_stencil) && last == Layout::COLOR_ATTACHMENT_OPTIMAL => "{bad_end}";
        report "format-03290" if only_depth && STENCIL_ONLY.contains(&initial) => "{bad_start}";
        report "format-03291" if only_depth && STENCIL_ONLY.contains(&last) => "{bad_end}";
        report "format-06906" if has_both && STENCIL_ONLY.contains(&initial) => "{bad_start}";
        report "format-06907" if has_both && STENCIL_ONLY.contains(&last) => "{bad_end}";
        report "VkAttachmentDescription-format-03292|VkAttachmentDescription2-format-06247"
            if only_stencil && !is_split && DEPTH_ONLY.contains(&initial) => "{bad_start}";
        report "VkAttachmentDescription-format-03293|VkAttachmentDescription2-format-06248"
            if only_stencil && !is_split && DEPTH_ONLY.contains(&last) => "{bad_end}";
        report "VkAttachmentDescription-format-06242|VkAttachmentDescription2-format-06249"
            if has_both && !is_split && DEPTH_ONLY.contains(&initial)
            => "{bad_start} unless the stencil has a layout of its own";
        report "VkAttachmentDescription-format-06243|VkAttachmentDescription2-format-06250"
            if has_both && !is_split && DEPTH_ONLY.contains(&last)
            => "{bad_end} unless the stencil has a layout of its own";
        report "separateDepthStencilLayouts-03284" if !separates && is_separate(initial)
            => "initialLayout is {initial:?} without the feature separateDepthStencilLayouts";
        report "separateDepthStencilLayouts-03285" if !separates && is_separate(last)
            => "finalLayout is {last:?} without the feature separateDepthStencilLayouts";
        report "synchronization2-06908" if !synchronizes && GENERIC.contains(&initial)
            => "initialLayout is {initial:?} without the feature synchronization2";
        report "synchronization2-06909" if !synchronizes && GENERIC.contains(&last)
            => "finalLayout is {last:?} without the feature synchronization2";
    }
    rules! { call, ["VkAttachmentDescriptionStencilLayout"], [];
        report only "stencilInitialLayout-03308" if is_split && is_beyond_stencil(stencil_initial)
            => "stencilInitialLayout is {stencil_initial:?}, which is not for stencil alone";
        report only "stencilFinalLayout-03309" if is_split && is_beyond_stencil(stencil_last)
            => "stencilFinalLayout is {stencil_last:?}, which is not for stencil alone";
        report only "stencilFinalLayout-03310" if is_split && STARTING.contains(&stencil_last)
            => "stencilFinalLayout is {stencil_last:?}, which an image cannot return to";
    }
}

/// A clear is a write, in the first subpass that uses the attachment.
pub fn first_use(call: &Call, description: &Description, index: usize) {
    let Some((subpass, _, reference)) = description.uses_of(index).next() else { return };
    let [clears, clears_stencil] = description.attachments[index].clears();
    let [layout, stencil_layout] = reference.layouts;
    let is_only_read = subpass.references().all(|(role, _, it)| it.attachment as usize != index || role == Role::Input);
    let is_read_only =
        |layout| matches!(layout, Layout::SHADER_READ_ONLY_OPTIMAL | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
    let cause = format_args!("loadOp is CLEAR, but the attachment is first used in {layout:?}");
    let stencil_cause = format_args!("stencilLoadOp is CLEAR, but the attachment is first used in {stencil_layout:?}");
    rules! { call, ["VkRenderPassCreateInfo"], [];
        report "pAttachments-00836|VkRenderPassCreateInfo2-pAttachments-02522" if clears && is_read_only(layout)
            => "{cause}";
        report "pAttachments-01566|VkRenderPassCreateInfo2-pAttachments-02522"
            if clears && layout == Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL => "{cause}";
        report "pAttachments-02511|VkRenderPassCreateInfo2-pAttachments-02523"
            if clears_stencil && is_read_only(stencil_layout) => "{stencil_cause}";
        report "pAttachments-01567|VkRenderPassCreateInfo2-pAttachments-02523"
            if clears_stencil && stencil_layout == Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL
            => "{stencil_cause}";
        report "VkSubpassDescription-loadOp-00846|VkSubpassDescription2-loadOp-00846" if clears && is_only_read
            => "loadOp is CLEAR, but the first subpass that uses the attachment has it only as an input";
    }
}
