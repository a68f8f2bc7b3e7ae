//! What a render pass is made of, whichever call described it.
//!
//! It never changes, and is shared by all that was made for the pass, so it outlives the `VkRenderPass`.

use super::plan::{self, Plan, Signature};
use crate::handle::{Object, ObjectBase};
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::Format;
use std::sync::Arc;

pub struct RenderPass {
    pub base: ObjectBase,
    pub description: Arc<Description>,
}

object!(RenderPass, vk::RenderPass);

impl Object for RenderPass {}

pub struct Description {
    pub attachments: Vec<Attachment>,
    pub subpasses: Vec<Subpass>,
    pub dependencies: Vec<Dependency>,
    pub correlations: Vec<u32>,
    /// One for each subpass.
    pub plans: Vec<Plan>,
}

/// Like every pair here: for colour or depth, and for stencil.
pub type Layouts = [vk::ImageLayout; 2];

pub struct Attachment {
    pub flags: vk::AttachmentDescriptionFlags,
    pub format: vk::Format,
    /// Those of the format, except that dynamic rendering attaches depth and stencil separately.
    pub aspects: Aspects,
    pub samples: u32,
    pub load: [vk::AttachmentLoadOp; 2],
    pub store: [vk::AttachmentStoreOp; 2],
    pub initial: Layouts,
    pub last: Layouts,
    /// The stencil's layouts came in a structure of their own.
    pub is_split: bool,
}

#[derive(Clone, Copy)]
pub struct Reference {
    pub attachment: u32,
    pub layouts: Layouts,
    /// The stencil's layout came in a structure of its own.
    pub is_split: bool,
    /// What an input attachment reads, where the application says so.
    pub aspects: Option<Aspects>,
}

#[derive(Default)]
pub struct Subpass {
    pub bind_point: vk::PipelineBindPoint,
    pub view_mask: u32,
    pub inputs: Vec<Reference>,
    pub colors: Vec<Reference>,
    /// Empty, or one for each colour.
    pub resolves: Vec<Reference>,
    pub depth_stencil: [Reference; 2],
    pub depth_stencil_resolves: [Reference; 2],
    pub resolve_modes: [vk::ResolveModeFlags; 2],
    pub preserved: Vec<u32>,
}

pub struct ResolveOperation<'a> {
    pub source: &'a Reference,
    pub target: &'a Reference,
    pub aspect: Aspects,
    pub mode: vk::ResolveModeFlags,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Input,
    Color,
    Resolve,
    DepthStencil,
    DepthStencilResolve,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Dependency {
    /// From and to, like the other pairs here.
    pub subpasses: [u32; 2],
    pub stages: [vk::PipelineStageFlags2; 2],
    pub accesses: [vk::AccessFlags2; 2],
    pub flags: vk::DependencyFlags,
    pub view_offset: i32,
}

impl Description {
    /// A reference to an attachment that does not exist counts as unused.
    pub fn new(
        attachments: Vec<Attachment>,
        subpasses: Vec<Subpass>,
        dependencies: Vec<Dependency>,
        correlations: Vec<u32>,
    ) -> Self {
        let plans = plan::plans(&attachments, &subpasses);
        Self { attachments, subpasses, dependencies, correlations, plans }
    }

    pub fn signature(&self, subpass: u32) -> Option<&Arc<Signature>> {
        self.plans.get(subpass as usize).map(|plan| &plan.signature)
    }

    pub fn attachment(&self, reference: &Reference) -> Option<&Attachment> {
        self.attachments.get(reference.attachment as usize)
    }

    /// The views of all subpasses together. It is 0 without multiview.
    pub fn view_mask(&self) -> u32 {
        self.subpasses.iter().fold(0, |all, subpass| all | subpass.view_mask)
    }

    /// Every reference to an attachment, in the order of the subpasses.
    pub fn uses_of(&self, attachment: usize) -> impl Iterator<Item = (&Subpass, Role, &Reference)> {
        let all = self.subpasses.iter().flat_map(|it| it.references().map(move |(role, _, to)| (it, role, to)));
        all.filter(move |(_, _, reference)| reference.attachment as usize == attachment)
    }
}

impl Attachment {
    pub fn known_format(&self) -> Option<&'static Format> {
        Format::of(self.format)
    }

    /// Each of its aspects, with its place in the pairs.
    pub fn planes(&self) -> impl Iterator<Item = (usize, Aspects)> {
        let planes = [self.aspects & !Aspects::STENCIL, self.aspects & Aspects::STENCIL];
        planes.into_iter().enumerate().filter(|(_, aspect)| !aspect.is_empty())
    }

    /// Whether its colour or depth is cleared, and whether its stencil is.
    pub fn clears(&self) -> [bool; 2] {
        [0, 1].map(|plane| self.load[plane] == vk::AttachmentLoadOp::CLEAR && self.planes().any(|it| it.0 == plane))
    }
}

impl Reference {
    pub fn new(attachment: u32, layout: vk::ImageLayout) -> Self {
        Self { attachment, layouts: [layout; 2], is_split: false, aspects: None }
    }

    pub fn is_used(&self) -> bool {
        self.attachment != vk::ATTACHMENT_UNUSED
    }
}

impl Default for Reference {
    fn default() -> Self {
        Self::new(vk::ATTACHMENT_UNUSED, vk::ImageLayout::UNDEFINED)
    }
}

impl Subpass {
    /// The references that are not unused, each with its position among those of its role.
    pub fn references(&self) -> impl Iterator<Item = (Role, usize, &Reference)> {
        let roles = [Role::Input, Role::Color, Role::Resolve, Role::DepthStencil, Role::DepthStencilResolve];
        let all =
            roles.into_iter().flat_map(|role| self.of(role).iter().enumerate().map(move |(at, it)| (role, at, it)));
        all.filter(|(_, _, reference)| reference.is_used())
    }

    /// Whether the attachment is the source of a resolve.
    pub fn resolves_from(&self, attachment: usize) -> bool {
        let colors = self.colors.iter().zip(&self.resolves);
        let mut pairs = colors.chain(self.depth_stencil.iter().zip(&self.depth_stencil_resolves));
        pairs.any(|(from, to)| from.attachment as usize == attachment && to.is_used())
    }

    /// The resolves at its end.
    pub fn resolve_operations(&self) -> impl Iterator<Item = ResolveOperation<'_>> {
        let colors = self.colors.iter().zip(&self.resolves).map(|(source, target)| ResolveOperation {
            source,
            target,
            aspect: Aspects::COLOR,
            mode: vk::ResolveModeFlags::AVERAGE,
        });
        let planes =
            [Aspects::DEPTH, Aspects::STENCIL].into_iter().enumerate().map(|(plane, aspect)| ResolveOperation {
                source: &self.depth_stencil[plane],
                target: &self.depth_stencil_resolves[plane],
                aspect,
                mode: self.resolve_modes[plane],
            });
        colors.chain(planes).filter(|resolve| resolve.target.is_used() && !resolve.mode.is_empty())
    }

    /// What `vkCmdClearAttachments` means by an aspect and, for a colour, a location.
    pub fn cleared(&self, aspect: Aspects, location: u32) -> Option<&Reference> {
        match aspect {
            Aspects::COLOR => self.colors.get(location as usize),
            _ => self.depth_stencil.get(usize::from(aspect == Aspects::STENCIL)),
        }
    }

    pub fn of(&self, role: Role) -> &[Reference] {
        fn distinct(pair: &[Reference; 2]) -> &[Reference] {
            if pair[0].attachment == pair[1].attachment { &pair[..1] } else { pair }
        }
        match role {
            Role::Input => &self.inputs,
            Role::Color => &self.colors,
            Role::Resolve => &self.resolves,
            Role::DepthStencil => distinct(&self.depth_stencil),
            Role::DepthStencilResolve => distinct(&self.depth_stencil_resolves),
        }
    }
}

impl Role {
    /// The member of a subpass description that lists such references.
    pub fn member(self) -> &'static str {
        match self {
            Self::Input => "pInputAttachments",
            Self::Color => "pColorAttachments",
            Self::Resolve => "pResolveAttachments",
            Self::DepthStencil => "pDepthStencilAttachment",
            Self::DepthStencilResolve => "pDepthStencilResolveAttachment",
        }
    }
}
