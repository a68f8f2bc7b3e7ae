//! What follows from a description for each of its subpasses.
//!
//! It is worked out once, when the description is made, and so before any rule has been checked.

use super::{Attachment, Layouts, Reference, Subpass};
use ash::vk::{self, ImageAspectFlags as Aspects, ImageLayout as Layout};
use mofette_format::Format;
use smallvec::SmallVec;
use std::sync::Arc;

/// The attachments of a subpass, as far as they matter to pipelines and secondary command buffers.
#[derive(Default)]
pub struct Signature {
    /// `None` where the location is unused.
    pub colors: SmallVec<[Option<&'static Format>; 8]>,
    /// The attachment's whole format, if it has this aspect.
    pub depth: Option<&'static Format>,
    pub stencil: Option<&'static Format>,
    /// `None` if nothing is rendered to.
    pub samples: Option<u32>,
    pub view_mask: u32,
    pub inputs: Vec<Option<&'static Format>>,
    /// Of depth and stencil, those whose layout allows no writes.
    pub read_only: Aspects,
}

pub struct Plan {
    pub signature: Arc<Signature>,
    pub uses: Vec<Use>,
}

/// An attachment in a subpass. Without multiview, view 0 stands for all layers.
pub struct Use {
    pub attachment: usize,
    pub layouts: Layouts,
    /// No earlier subpass uses the attachment, in any view.
    pub is_first: bool,
    /// The views that no earlier subpass uses it in, and those that no later one does.
    pub loaded_views: u32,
    pub stored_views: u32,
}

pub fn plans(attachments: &[Attachment], subpasses: &[Subpass]) -> Vec<Plan> {
    let mut seen = vec![0; attachments.len()];
    let plan = |subpass: &Subpass| {
        let mut uses: Vec<Use> = Vec::new();
        for (_, _, reference) in subpass.references() {
            let attachment = reference.attachment as usize;
            let Some(seen) = seen.get_mut(attachment) else { continue };
            if uses.iter().all(|earlier| earlier.attachment != attachment) {
                let views = subpass.view_mask.max(1);
                let layouts = reference.layouts;
                uses.push(Use {
                    attachment,
                    layouts,
                    is_first: *seen == 0,
                    loaded_views: views & !*seen,
                    stored_views: views,
                });
                *seen |= views;
            }
        }
        Plan { signature: Arc::new(signature(attachments, subpass)), uses }
    };
    let mut plans: Vec<_> = subpasses.iter().map(plan).collect();
    seen.fill(0);
    for used in plans.iter_mut().rev().flat_map(|plan| &mut plan.uses) {
        used.stored_views &= !seen[used.attachment];
        seen[used.attachment] |= used.stored_views;
    }
    plans
}

fn signature(attachments: &[Attachment], subpass: &Subpass) -> Signature {
    let attachment = |reference: &Reference| attachments.get(reference.attachment as usize);
    let format = |reference: &Reference| attachment(reference)?.known_format();
    let [depth, stencil] = &subpass.depth_stencil;
    let read_only = |aspect, layout| if is_read_only(aspect, layout) { aspect } else { Aspects::empty() };
    Signature {
        colors: subpass.colors.iter().map(format).collect(),
        depth: format(depth).filter(|format| format.has_depth()),
        stencil: format(stencil).filter(|format| format.has_stencil()),
        samples: subpass.colors.iter().chain(&subpass.depth_stencil).find_map(attachment).map(|it| it.samples),
        view_mask: subpass.view_mask,
        inputs: subpass.inputs.iter().map(format).collect(),
        read_only: read_only(Aspects::DEPTH, depth.layouts[0]) | read_only(Aspects::STENCIL, stencil.layouts[1]),
    }
}

pub fn is_read_only(aspect: Aspects, layout: vk::ImageLayout) -> bool {
    match layout {
        Layout::READ_ONLY_OPTIMAL | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL => true,
        Layout::DEPTH_READ_ONLY_OPTIMAL | Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL => {
            aspect == Aspects::DEPTH
        }
        Layout::STENCIL_READ_ONLY_OPTIMAL | Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL => {
            aspect == Aspects::STENCIL
        }
        _ => false,
    }
}
