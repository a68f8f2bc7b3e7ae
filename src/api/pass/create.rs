//! Creating render passes, in both forms.
//!
//! Each form is read into one [`Description`] before its rules are checked, so that they are written once.

use crate::call::Call;
use crate::device::Device;
use crate::handle::{Allocator, Typed};
use crate::input::In;
use crate::objects::pass::{Attachment, Dependency, Description, Reference, RenderPass, Subpass};
use crate::report::Result;
use crate::validate::pass as validate;
use crate::validate::stages::{widen, widen_access};
use ash::vk;
use mofette_format::Format;
use std::sync::Arc;

/// The members that both forms of an attachment description have.
macro_rules! attachment {
    ($given:expr) => {
        Attachment {
            flags: $given.flags,
            format: $given.format,
            aspects: Format::of($given.format).map(|format| format.aspects).unwrap_or_default(),
            samples: $given.samples.as_raw(),
            load: [$given.load_op, $given.stencil_load_op],
            store: [$given.store_op, $given.stencil_store_op],
            initial: [$given.initial_layout; 2],
            last: [$given.final_layout; 2],
            is_split: false,
        }
    };
}

macro_rules! subpass {
    ($given:expr, $reference:expr) => {
        Subpass {
            bind_point: $given.pipeline_bind_point,
            inputs: $given.input_attachments().iter().map($reference).collect(),
            colors: $given.color_attachments().iter().map($reference).collect(),
            resolves: $given.resolve_attachments().iter().map($reference).collect(),
            depth_stencil: [$given.depth_stencil_attachment().map($reference).unwrap_or_default(); 2],
            preserved: $given.preserve_attachments().to_vec(),
            ..Subpass::default()
        }
    };
}

macro_rules! dependency {
    ($given:expr, $view_offset:expr) => {
        Dependency {
            subpasses: [$given.src_subpass, $given.dst_subpass],
            stages: [$given.src_stage_mask, $given.dst_stage_mask].map(widen),
            accesses: [$given.src_access_mask, $given.dst_access_mask].map(widen_access),
            flags: $given.dependency_flags,
            view_offset: $view_offset,
        }
    };
}

pub fn create_render_pass(
    call: &Call,
    device: &Device,
    info: &In<vk::RenderPassCreateInfo>,
    allocator: Option<Allocator>,
    handle: &mut vk::RenderPass,
) -> Result<()> {
    let (masks, offsets, correlations) = match info.next::<vk::RenderPassMultiviewCreateInfo>() {
        Some(it) => (it.view_masks(), it.view_offsets(), it.correlation_masks()),
        None => Default::default(),
    };
    validate::create::multiview_counts(call, info, masks.len(), offsets.len());
    let reference = |given: &vk::AttachmentReference| Reference::new(given.attachment, given.layout);
    let mut subpasses: Vec<_> = info.subpasses().iter().map(|given| subpass!(given, reference)).collect();
    subpasses.iter_mut().zip(masks).for_each(|(subpass, mask)| subpass.view_mask = *mask);
    let aspects = info.next::<vk::RenderPassInputAttachmentAspectCreateInfo>();
    for (index, given) in aspects.iter().flat_map(|it| it.aspect_references()).enumerate() {
        validate::create::aspect_reference(&call.element("pAspectReferences", index), &subpasses, given)?;
        subpasses[given.subpass as usize].inputs[given.input_attachment_index as usize].aspects =
            Some(given.aspect_mask);
    }
    let offsets = offsets.iter().copied().chain(std::iter::repeat(0));
    let dependencies =
        info.dependencies().iter().zip(offsets).map(|(given, offset)| dependency!(given, offset)).collect();
    let attachments = info.attachments().iter().map(|given| attachment!(given)).collect();
    create(
        call,
        device,
        Description::new(attachments, subpasses, dependencies, correlations.to_vec()),
        allocator,
        handle,
    )
}

pub fn create_render_pass2(
    call: &Call,
    device: &Device,
    info: &In<vk::RenderPassCreateInfo2>,
    allocator: Option<Allocator>,
    handle: &mut vk::RenderPass,
) -> Result<()> {
    let description = Description::new(
        info.attachments().iter().map(newer_attachment).collect(),
        info.subpasses().iter().map(newer_subpass).collect(),
        info.dependencies().iter().map(newer_dependency).collect(),
        info.correlated_view_masks().to_vec(),
    );
    create(call, device, description, allocator, handle)
}

fn newer_attachment(given: &In<vk::AttachmentDescription2>) -> Attachment {
    let mut attachment = attachment!(given);
    if let Some(stencil) = given.next::<vk::AttachmentDescriptionStencilLayout>() {
        attachment.initial[1] = stencil.stencil_initial_layout;
        attachment.last[1] = stencil.stencil_final_layout;
        attachment.is_split = true;
    }
    attachment
}

fn newer_reference(given: &In<vk::AttachmentReference2>) -> Reference {
    let stencil = given.next::<vk::AttachmentReferenceStencilLayout>();
    Reference {
        attachment: given.attachment,
        layouts: [given.layout, stencil.map_or(given.layout, |it| it.stencil_layout)],
        is_split: stencil.is_some(),
        aspects: Some(given.aspect_mask),
    }
}

fn newer_subpass(given: &In<vk::SubpassDescription2>) -> Subpass {
    let mut subpass = Subpass { view_mask: given.view_mask, ..subpass!(given, newer_reference) };
    if let Some(resolve) = given.next::<vk::SubpassDescriptionDepthStencilResolve>() {
        subpass.depth_stencil_resolves =
            [resolve.depth_stencil_resolve_attachment().map(newer_reference).unwrap_or_default(); 2];
        subpass.resolve_modes = [resolve.depth_resolve_mode, resolve.stencil_resolve_mode];
    }
    subpass
}

fn newer_dependency(given: &In<vk::SubpassDependency2>) -> Dependency {
    let mut dependency = dependency!(given, given.view_offset);
    if let Some(barrier) = given.next::<vk::MemoryBarrier2>() {
        dependency.stages = [barrier.src_stage_mask, barrier.dst_stage_mask];
        dependency.accesses = [barrier.src_access_mask, barrier.dst_access_mask];
    }
    dependency
}

fn create(
    call: &Call,
    device: &Device,
    description: Description,
    allocator: Option<Allocator>,
    handle: &mut vk::RenderPass,
) -> Result<()> {
    validate::create::render_pass(&call.field("pCreateInfo"), &description)?;
    *handle =
        device.create(call, allocator, |base| Ok(RenderPass { base, description: Arc::new(description) }))?.handle();
    Ok(())
}

/// Clears, stores and resolves keep to the pixel, so no render area is better than another.
const GRANULARITY: vk::Extent2D = vk::Extent2D { width: 1, height: 1 };

pub fn get_render_area_granularity(_: &Call, _: &Device, _: &RenderPass, granularity: &mut vk::Extent2D) -> Result<()> {
    *granularity = GRANULARITY;
    Ok(())
}

pub fn get_rendering_area_granularity_khr(
    _: &Call,
    _: &Device,
    _: &In<vk::RenderingAreaInfoKHR>,
    granularity: &mut vk::Extent2D,
) -> Result<()> {
    *granularity = GRANULARITY;
    Ok(())
}
