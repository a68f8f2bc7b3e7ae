//! Render passes written as plain data, and attachments for them.

use super::{Image, Rig, image_info};
use ash::prelude::VkResult;
use ash::vk::{self, ImageAspectFlags as Aspects, ImageLayout as Layout, ImageUsageFlags as Usage};

pub const RGBA: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const DEPTH_STENCIL: vk::Format = vk::Format::D32_SFLOAT_S8_UINT;

/// The whole of a [`Target`].
pub const AREA: vk::Rect2D = rect([0, 0], [4, 4]);

pub type Reference = vk::AttachmentReference2<'static>;

#[derive(Clone, Default)]
pub struct Pass {
    pub attachments: Vec<vk::AttachmentDescription2<'static>>,
    pub subpasses: Vec<Subpass>,
    pub dependencies: Vec<vk::SubpassDependency2<'static>>,
    pub correlations: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct Subpass {
    pub bind_point: vk::PipelineBindPoint,
    pub view_mask: u32,
    pub inputs: Vec<Reference>,
    pub colors: Vec<Reference>,
    pub resolves: Vec<Reference>,
    pub depth: Option<Reference>,
    pub depth_resolve: Option<(Reference, [vk::ResolveModeFlags; 2])>,
    pub preserved: Vec<u32>,
}

/// An image of 4 by 4 pixels in the layout `GENERAL`, and a view of all of it.
#[derive(Clone, Copy)]
pub struct Target {
    pub image: Image,
    pub view: vk::ImageView,
}

pub const fn rect([x, y]: [i32; 2], [width, height]: [u32; 2]) -> vk::Rect2D {
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

pub fn color(float32: [f32; 4]) -> vk::ClearValue {
    vk::ClearValue { color: vk::ClearColorValue { float32 } }
}

pub fn depth_stencil(depth: f32, stencil: u32) -> vk::ClearValue {
    vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } }
}

pub fn general(attachment: u32) -> Reference {
    Reference::default().attachment(attachment).layout(Layout::GENERAL).aspect_mask(Aspects::COLOR)
}

/// From colour writes to input reads, by region.
pub fn dependency(from: u32, to: u32) -> vk::SubpassDependency2<'static> {
    vk::SubpassDependency2::default()
        .src_subpass(from)
        .dst_subpass(to)
        .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(vk::PipelineStageFlags::FRAGMENT_SHADER)
        .dst_access_mask(vk::AccessFlags::INPUT_ATTACHMENT_READ)
        .dependency_flags(vk::DependencyFlags::BY_REGION)
}

/// Makes a value last for the rest of the test, for a chain.
pub fn kept<T>(value: T) -> &'static mut T {
    Box::leak(Box::new(value))
}

impl Subpass {
    pub fn to(colors: &[u32]) -> Self {
        Self { colors: colors.iter().copied().map(general).collect(), ..Self::default() }
    }
}

impl Pass {
    /// Attachments of these formats and sample counts are loaded, stored and stay `GENERAL`.
    /// One subpass renders to the first.
    pub fn of(attachments: &[(vk::Format, u32)]) -> Self {
        let describe = |&(format, samples): &(vk::Format, u32)| {
            let described =
                vk::AttachmentDescription2::default().format(format).samples(vk::SampleCountFlags::from_raw(samples));
            described.initial_layout(Layout::GENERAL).final_layout(Layout::GENERAL)
        };
        Self {
            attachments: attachments.iter().map(describe).collect(),
            subpasses: vec![Subpass::to(&[0])],
            ..Self::default()
        }
    }

    pub fn plain() -> Self {
        Self::of(&[(RGBA, 1)])
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }
}

impl Target {
    /// It is loaded and stored.
    pub fn attachment(&self) -> vk::RenderingAttachmentInfo<'static> {
        vk::RenderingAttachmentInfo::default().image_view(self.view).image_layout(Layout::GENERAL)
    }

    pub fn cleared(&self, value: vk::ClearValue) -> vk::RenderingAttachmentInfo<'static> {
        self.attachment().load_op(vk::AttachmentLoadOp::CLEAR).clear_value(value)
    }

    pub fn resolved(&self, mode: vk::ResolveModeFlags, target: &Self) -> vk::RenderingAttachmentInfo<'static> {
        self.attachment().resolve_mode(mode).resolve_image_view(target.view).resolve_image_layout(Layout::GENERAL)
    }
}

pub fn rendering(colors: &[vk::RenderingAttachmentInfo<'static>]) -> vk::RenderingInfo<'static> {
    vk::RenderingInfo::default().render_area(AREA).layer_count(1).color_attachments(colors.to_vec().leak())
}

/// The `pNext` chains of attachments, references and dependencies have no older form.
macro_rules! older {
    ($items:expr => $structure:ident { $($member:ident),* }) => {
        &*$items.iter().map(|it| vk::$structure { $($member: it.$member),* }).collect::<Vec<_>>().leak()
    };
}

fn older_subpass(it: &Subpass) -> vk::SubpassDescription<'_> {
    let references = |given: &[Reference]| older!(given => AttachmentReference { attachment, layout });
    let mut subpass =
        vk::SubpassDescription::default().pipeline_bind_point(it.bind_point).preserve_attachments(&it.preserved);
    if !it.resolves.is_empty() {
        subpass = subpass.resolve_attachments(references(&it.resolves));
    }
    let subpass = subpass.input_attachments(references(&it.inputs)).color_attachments(references(&it.colors));
    references(it.depth.as_slice()).iter().fold(subpass, |subpass, depth| subpass.depth_stencil_attachment(depth))
}

fn newer_subpass(it: &Subpass) -> vk::SubpassDescription2<'_> {
    let mut subpass = vk::SubpassDescription2::default().pipeline_bind_point(it.bind_point).view_mask(it.view_mask);
    if !it.resolves.is_empty() {
        subpass = subpass.resolve_attachments(&it.resolves);
    }
    if let Some((target, [depth, stencil])) = it.depth_resolve {
        let resolve = vk::SubpassDescriptionDepthStencilResolve::default()
            .depth_resolve_mode(depth)
            .stencil_resolve_mode(stencil);
        subpass = subpass.push_next(kept(resolve.depth_stencil_resolve_attachment(kept(target))));
    }
    let subpass =
        subpass.input_attachments(&it.inputs).color_attachments(&it.colors).preserve_attachments(&it.preserved);
    it.depth.iter().fold(subpass, |subpass, depth| subpass.depth_stencil_attachment(depth))
}

impl Rig {
    pub fn render_pass(&self, pass: &Pass) -> vk::RenderPass {
        self.newer_render_pass(pass).unwrap()
    }

    pub fn newer_render_pass(&self, pass: &Pass) -> VkResult<vk::RenderPass> {
        let subpasses: Vec<_> = pass.subpasses.iter().map(newer_subpass).collect();
        let info = vk::RenderPassCreateInfo2::default().attachments(&pass.attachments).subpasses(&subpasses);
        unsafe {
            self.create_render_pass2(
                &info.dependencies(&pass.dependencies).correlated_view_masks(&pass.correlations),
                None,
            )
        }
    }

    /// `patch` has the last word on multiview.
    pub fn older_render_pass(
        &self,
        pass: &Pass,
        aspects: &[vk::InputAttachmentAspectReference],
        patch: fn(&mut vk::RenderPassMultiviewCreateInfo),
    ) -> VkResult<vk::RenderPass> {
        let attachments = older!(pass.attachments => AttachmentDescription {
            flags, format, samples, load_op, store_op, stencil_load_op, stencil_store_op, initial_layout, final_layout
        });
        let dependencies = older!(pass.dependencies => SubpassDependency {
            src_subpass, dst_subpass, src_stage_mask, dst_stage_mask, src_access_mask, dst_access_mask, dependency_flags
        });
        let subpasses: Vec<_> = pass.subpasses.iter().map(older_subpass).collect();
        let masks: Vec<_> = pass.subpasses.iter().map(|subpass| subpass.view_mask).collect();
        let offsets: Vec<_> = pass.dependencies.iter().map(|dependency| dependency.view_offset).collect();
        let mut views = vk::RenderPassMultiviewCreateInfo::default()
            .view_masks(&masks)
            .view_offsets(&offsets)
            .correlation_masks(&pass.correlations);
        patch(&mut views);
        let mut read = vk::RenderPassInputAttachmentAspectCreateInfo::default().aspect_references(aspects);
        let info = vk::RenderPassCreateInfo::default()
            .attachments(attachments)
            .subpasses(&subpasses)
            .dependencies(dependencies);
        let info = if aspects.is_empty() { info } else { info.push_next(&mut read) };
        unsafe { self.create_render_pass(&info.push_next(&mut views), None) }
    }

    pub fn target(&self, format: vk::Format, samples: u32) -> Target {
        self.target_with(format, |info| info.samples = vk::SampleCountFlags::from_raw(samples))
    }

    pub fn target_with(&self, format: vk::Format, change: impl FnOnce(&mut vk::ImageCreateInfo<'static>)) -> Target {
        let is_color = mofette_format::Format::of(format).unwrap().is_color();
        let usage = if is_color { Usage::COLOR_ATTACHMENT } else { Usage::DEPTH_STENCIL_ATTACHMENT };
        let mut info = image_info(format, [4, 4], usage | Usage::INPUT_ATTACHMENT);
        change(&mut info);
        let image = self.image_with(&info);
        Target { image, view: self.view(&image) }
    }

    pub fn framebuffer(&self, render_pass: vk::RenderPass, targets: &[Target]) -> vk::Framebuffer {
        unsafe { self.create_framebuffer(&framebuffer_info(render_pass, targets), None) }.unwrap()
    }

    /// Makes the render pass and a framebuffer, and gives what begins them over the whole area.
    pub fn begin_info(&self, pass: &Pass, targets: &[Target]) -> vk::RenderPassBeginInfo<'static> {
        let render_pass = self.render_pass(pass);
        vk::RenderPassBeginInfo::default()
            .render_pass(render_pass)
            .framebuffer(self.framebuffer(render_pass, targets))
            .render_area(AREA)
    }

    pub fn in_pass(&self, commands: vk::CommandBuffer, info: &vk::RenderPassBeginInfo, record: impl FnOnce()) {
        unsafe { self.cmd_begin_render_pass(commands, info, vk::SubpassContents::INLINE) };
        record();
        unsafe { self.cmd_end_render_pass(commands) };
    }

    pub fn in_rendering(&self, commands: vk::CommandBuffer, info: &vk::RenderingInfo, record: impl FnOnce()) {
        unsafe { self.cmd_begin_rendering(commands, info) };
        record();
        unsafe { self.cmd_end_rendering(commands) };
    }

    /// A secondary command buffer that continues a render pass instance.
    pub fn continuation(
        &self,
        inheritance: &vk::CommandBufferInheritanceInfo,
        record: impl FnOnce(vk::CommandBuffer),
    ) -> vk::CommandBuffer {
        let commands = self.command_buffer(self.pool, vk::CommandBufferLevel::SECONDARY);
        let usage = vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE | vk::CommandBufferUsageFlags::SIMULTANEOUS_USE;
        let info = vk::CommandBufferBeginInfo::default().flags(usage).inheritance_info(inheritance);
        if unsafe { self.begin_command_buffer(commands, &info) }.is_ok() {
            record(commands);
            unsafe { self.end_command_buffer(commands) }.unwrap();
        }
        commands
    }

    /// Clears location 0, or else depth and stencil, in layer 0.
    pub fn clear_rect(
        &self,
        commands: vk::CommandBuffer,
        aspect_mask: Aspects,
        clear_value: vk::ClearValue,
        rect: vk::Rect2D,
    ) {
        let attachment = vk::ClearAttachment { aspect_mask, color_attachment: 0, clear_value };
        unsafe {
            self.cmd_clear_attachments(
                commands,
                &[attachment],
                &[vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 }],
            )
        };
    }

    /// Its queries are reset.
    pub fn query_pool(
        &self,
        kind: vk::QueryType,
        count: u32,
        statistics: vk::QueryPipelineStatisticFlags,
    ) -> vk::QueryPool {
        let info =
            vk::QueryPoolCreateInfo::default().query_type(kind).query_count(count).pipeline_statistics(statistics);
        let pool = unsafe { self.create_query_pool(&info, None) }.unwrap();
        self.run(|commands| unsafe { self.cmd_reset_query_pool(commands, pool, 0, count) });
        pool
    }

    pub fn occlusion_pool(&self, count: u32) -> vk::QueryPool {
        self.query_pool(vk::QueryType::OCCLUSION, count, Default::default())
    }
}

pub fn framebuffer_info(render_pass: vk::RenderPass, targets: &[Target]) -> vk::FramebufferCreateInfo<'static> {
    let views: Vec<_> = targets.iter().map(|target| target.view).collect();
    vk::FramebufferCreateInfo::default().render_pass(render_pass).attachments(views.leak()).width(4).height(4).layers(1)
}

/// Describes a [`Target`] of that format to an imageless framebuffer.
pub fn promise(format: vk::Format) -> vk::FramebufferAttachmentImageInfo<'static> {
    let usage = Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    vk::FramebufferAttachmentImageInfo::default()
        .usage(usage)
        .width(4)
        .height(4)
        .layer_count(1)
        .view_formats(vec![format].leak())
}

pub fn imageless_info(
    render_pass: vk::RenderPass,
    promises: &[vk::FramebufferAttachmentImageInfo<'static>],
) -> vk::FramebufferCreateInfo<'static> {
    let chained =
        kept(vk::FramebufferAttachmentsCreateInfo::default().attachment_image_infos(promises.to_vec().leak()));
    let info = framebuffer_info(render_pass, &[]).flags(vk::FramebufferCreateFlags::IMAGELESS);
    info.attachment_count(promises.len() as u32).push_next(chained)
}

/// The views for an imageless framebuffer.
pub fn with_views(info: vk::RenderPassBeginInfo<'static>, views: &[vk::ImageView]) -> vk::RenderPassBeginInfo<'static> {
    info.push_next(kept(vk::RenderPassAttachmentBeginInfo::default().attachments(views.to_vec().leak())))
}

/// What a secondary command buffer inherits from dynamic rendering to one [`RGBA`] attachment, after a change.
pub fn inherited_rendering(
    change: impl FnOnce(&mut vk::CommandBufferInheritanceRenderingInfo<'static>),
) -> vk::CommandBufferInheritanceInfo<'static> {
    let mut info = vk::CommandBufferInheritanceRenderingInfo::default()
        .color_attachment_formats(&[RGBA])
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    change(&mut info);
    vk::CommandBufferInheritanceInfo::default().push_next(kept(info))
}
