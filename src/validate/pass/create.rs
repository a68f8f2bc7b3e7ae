//! Rules for a render pass as a whole.
//!
//! In a render pass that passes, every reference is unused or names an attachment that exists.

use super::{attachment, dependency, subpass};
use crate::call::Call;
use crate::objects::pass::{Description, Subpass};
use crate::report::Result;
use ash::vk;

pub fn multiview_counts(call: &Call, info: &vk::RenderPassCreateInfo, masks: usize, offsets: usize) {
    rules! { call, ["VkRenderPassCreateInfo"], [];
        report "pNext-01928" if masks != 0 && masks != info.subpass_count as usize
            => "there are {masks} view masks for {} subpasses", info.subpass_count;
        report "pNext-01929" if offsets != 0 && offsets != info.dependency_count as usize
            => "there are {offsets} view offsets for {} dependencies", info.dependency_count;
    }
}

pub fn aspect_reference(call: &Call, subpasses: &[Subpass], given: &vk::InputAttachmentAspectReference) -> Result<()> {
    let subpass = given.subpass as usize;
    let input = given.input_attachment_index as usize;
    rules! { call, ["VkRenderPassCreateInfo"], [];
        refuse "pNext-01926" if subpass >= subpasses.len() => "subpass is {subpass}, but there are {}", subpasses.len();
        refuse "pNext-01927" if input >= subpasses[subpass].inputs.len()
            => "inputAttachmentIndex is {input}, but subpass {subpass} has {} input attachments",
               subpasses[subpass].inputs.len();
    }
    Ok(())
}

pub fn render_pass(call: &Call, description: &Description) -> Result<()> {
    let Description { attachments, subpasses, dependencies, correlations, .. } = description;
    if subpasses.is_empty() {
        // The implicit checks have said so.
        return Err(crate::report::Error::unforeseen());
    }
    for (index, given) in subpasses.iter().enumerate() {
        subpass::check(&call.element("pSubpasses", index), description, given)?;
    }
    for (index, given) in attachments.iter().enumerate() {
        let call = &call.element("pAttachments", index);
        attachment::check(call, given);
        attachment::first_use(call, description, index);
    }
    for (index, given) in dependencies.iter().enumerate() {
        dependency::check(&call.element("pDependencies", index), description, given);
    }
    let with_views = subpasses.iter().filter(|subpass| subpass.view_mask != 0).count();
    let (_, shared) = correlations.iter().fold((0, 0), |(seen, shared), mask| (seen | mask, shared | seen & mask));
    rules! { call, [], [];
        refuse "VkRenderPassCreateInfo-pNext-02513|VkRenderPassCreateInfo2-viewMask-03058"
            if with_views != 0 && with_views != subpasses.len()
            => "{with_views} of the {} subpasses have a view mask; it has to be all or none", subpasses.len();
        report "VkRenderPassCreateInfo-pNext-02515|VkRenderPassCreateInfo2-viewMask-03057"
            if with_views == 0 && !correlations.is_empty()
            => "there are correlation masks, but no subpass has a view mask";
        report "VkRenderPassMultiviewCreateInfo-pCorrelationMasks-00841\
               |VkRenderPassCreateInfo2-pCorrelatedViewMasks-03056"
            if shared != 0 => "the views {shared:#b} are in more than one correlation mask";
    }
    Ok(())
}
