//! Graphics pipelines that differ from a plain one in a few lines, and something to draw on.

use super::{Image, Rig, image_info};
use ash::prelude::VkResult;
use ash::vk::{self, ImageUsageFlags as Usage, ShaderStageFlags as Stage};

/// The width and height of the plain pipeline's viewport, and of a canvas.
pub const SIDE: u32 = 4;

/// Three vertices cover everything.
pub const COVER: &str =
    "void main() { gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0.5, 1); }";
const WHITE: &str = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";

/// It starts as one that draws white triangles to one `R8G8B8A8_UNORM` attachment of dynamic rendering.
#[derive(Default)]
pub struct Graphics {
    pub vertex: String,
    /// Empty for none.
    pub fragment: String,
    pub layout: vk::PipelineLayout,
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
    pub divisors: Vec<vk::VertexInputBindingDivisorDescriptionKHR>,
    pub assembly: vk::PipelineInputAssemblyStateCreateInfo<'static>,
    pub viewports: Vec<vk::Viewport>,
    pub scissors: Vec<vk::Rect2D>,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'static>,
    pub lines: Option<vk::PipelineRasterizationLineStateCreateInfoKHR<'static>>,
    pub provoking: Option<vk::ProvokingVertexModeEXT>,
    pub multisample: vk::PipelineMultisampleStateCreateInfo<'static>,
    pub depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'static>,
    pub blend: vk::PipelineColorBlendStateCreateInfo<'static>,
    pub blends: Vec<vk::PipelineColorBlendAttachmentState>,
    pub dynamic: Vec<vk::DynamicState>,
    pub colors: Vec<vk::Format>,
    pub rendering: vk::PipelineRenderingCreateInfo<'static>,
    pub render_pass: vk::RenderPass,
    pub subpass: u32,
    pub flags: vk::PipelineCreateFlags,
    pub parts: Option<vk::GraphicsPipelineLibraryFlagsEXT>,
    pub libraries: Vec<vk::Pipeline>,
    /// Has the last word.
    pub patch: Option<fn(&mut vk::GraphicsPipelineCreateInfo)>,
}

impl Graphics {
    fn plain() -> Self {
        let mut plain = Self { vertex: COVER.into(), fragment: WHITE.into(), ..Self::default() };
        plain.assembly.topology = vk::PrimitiveTopology::TRIANGLE_LIST;
        plain.viewports.push(viewport());
        plain.scissors.push(whole_canvas());
        plain.rasterization.line_width = 1.0;
        plain.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_1;
        plain
            .blends
            .push(vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA));
        plain.colors.push(vk::Format::R8G8B8A8_UNORM);
        plain
    }

    /// A count that is dynamic becomes 0, as it has to.
    pub fn make_dynamic(&mut self, states: &[vk::DynamicState]) {
        self.dynamic = states.to_vec();
        self.viewports.retain(|_| !states.contains(&vk::DynamicState::VIEWPORT_WITH_COUNT));
        self.scissors.retain(|_| !states.contains(&vk::DynamicState::SCISSOR_WITH_COUNT));
    }

    /// Adds an attribute with a binding of its own. Both take the next number.
    pub fn attribute(&mut self, format: vk::Format, stride: u32, input_rate: vk::VertexInputRate) {
        let binding = self.bindings.len() as u32;
        self.bindings.push(vk::VertexInputBindingDescription { binding, stride, input_rate });
        self.attributes.push(vk::VertexInputAttributeDescription { location: binding, binding, format, offset: 0 });
    }
}

pub fn viewport() -> vk::Viewport {
    vk::Viewport::default().width(SIDE as f32).height(SIDE as f32).max_depth(1.0)
}

pub fn whole_canvas() -> vk::Rect2D {
    vk::Extent2D { width: SIDE, height: SIDE }.into()
}

/// Attachments for dynamic rendering.
pub struct Canvas {
    pub color: Image,
    pub color_view: vk::ImageView,
    /// With its format and layout. It serves for each aspect that it has.
    pub depth: Option<(vk::ImageView, vk::Format, vk::ImageLayout)>,
}

impl Rig {
    pub fn graphics(&self, change: impl FnOnce(&mut Graphics)) -> vk::Pipeline {
        self.try_graphics(change).unwrap()
    }

    pub fn try_graphics(&self, change: impl FnOnce(&mut Graphics)) -> VkResult<vk::Pipeline> {
        let mut all = Graphics { layout: self.pipeline_layout(&[], 0), ..Graphics::plain() };
        change(&mut all);
        let sources = [(Stage::VERTEX, "vert", &all.vertex), (Stage::FRAGMENT, "frag", &all.fragment)];
        let stage = |(stage, kind, source): (Stage, &str, &String)| {
            vk::PipelineShaderStageCreateInfo::default().stage(stage).module(self.glsl(kind, source)).name(c"main")
        };
        let stages: Vec<_> = sources.into_iter().filter(|(.., source)| !source.is_empty()).map(stage).collect();
        let mut divisors =
            vk::PipelineVertexInputDivisorStateCreateInfoKHR::default().vertex_binding_divisors(&all.divisors);
        let mut input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&all.bindings)
            .vertex_attribute_descriptions(&all.attributes);
        if !all.divisors.is_empty() {
            input = input.push_next(&mut divisors);
        }
        let mut provoking = all.provoking.map(|mode| {
            vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default().provoking_vertex_mode(mode)
        });
        let rasterization = all.lines.iter_mut().fold(all.rasterization, |state, lines| state.push_next(lines));
        let rasterization = provoking.iter_mut().fold(rasterization, |state, provoking| state.push_next(provoking));
        let viewports =
            vk::PipelineViewportStateCreateInfo::default().viewports(&all.viewports).scissors(&all.scissors);
        let blend = if all.blend.attachment_count == 0 { all.blend.attachments(&all.blends) } else { all.blend };
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&all.dynamic);
        let mut rendering =
            if all.colors.is_empty() { all.rendering } else { all.rendering.color_attachment_formats(&all.colors) };
        let mut info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&all.assembly)
            .viewport_state(&viewports)
            .rasterization_state(&rasterization)
            .multisample_state(&all.multisample)
            .depth_stencil_state(&all.depth_stencil)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(all.layout)
            .render_pass(all.render_pass)
            .subpass(all.subpass)
            .flags(all.flags)
            .push_next(&mut rendering);
        let mut parts = all.parts.map(|parts| vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(parts));
        let mut libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(&all.libraries);
        info = parts.iter_mut().fold(info, |info, parts| info.push_next(parts));
        if !all.libraries.is_empty() {
            info = info.push_next(&mut libraries);
        }
        all.patch.inspect(|patch| patch(&mut info));
        let pipelines = unsafe { self.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
        pipelines.map(|pipelines| pipelines[0]).map_err(|(_, error)| error)
    }

    pub fn bind_graphics(&self, commands: vk::CommandBuffer, pipeline: vk::Pipeline) {
        unsafe { self.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline) };
    }

    /// `depth` may be `UNDEFINED`.
    pub fn canvas(&self, color: vk::Format, depth: vk::Format) -> Canvas {
        let color = self.image(color, [SIDE; 2], Usage::COLOR_ATTACHMENT);
        let depth = (depth != vk::Format::UNDEFINED).then(|| {
            let image = self.image_with(&image_info(depth, [SIDE; 2], Usage::DEPTH_STENCIL_ATTACHMENT));
            (self.view(&image), depth, vk::ImageLayout::GENERAL)
        });
        Canvas { color_view: self.view(&color), color, depth }
    }

    /// Records a pass that clears colour and stencil to 0, and depth to 1.
    pub fn paint(&self, commands: vk::CommandBuffer, canvas: &Canvas, draw: impl FnOnce()) {
        let cleared = vk::RenderingAttachmentInfo::default().load_op(vk::AttachmentLoadOp::CLEAR);
        let colors = [cleared.image_view(canvas.color_view).image_layout(vk::ImageLayout::GENERAL)];
        let (view, format, layout) = canvas.depth.unwrap_or_default();
        let far = vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } };
        let load =
            if layout == vk::ImageLayout::GENERAL { vk::AttachmentLoadOp::CLEAR } else { vk::AttachmentLoadOp::LOAD };
        let depth = cleared.image_view(view).image_layout(layout).clear_value(far).load_op(load);
        let stencil = if mofette_format::Format::of(format).is_some_and(|it| it.has_stencil()) {
            depth
        } else {
            Default::default()
        };
        let info = vk::RenderingInfo::default().render_area(whole_canvas()).layer_count(1).color_attachments(&colors);
        unsafe { self.cmd_begin_rendering(commands, &info.depth_attachment(&depth).stencil_attachment(&stencil)) };
        draw();
        unsafe { self.cmd_end_rendering(commands) };
    }

    /// Runs a pass on a fresh `R8G8B8A8_UNORM` canvas with the pipeline bound, and gives the pixels.
    pub fn render(&self, pipeline: vk::Pipeline, draw: impl FnOnce(vk::CommandBuffer)) -> Vec<[u8; 4]> {
        self.render_on(&self.canvas(vk::Format::R8G8B8A8_UNORM, vk::Format::UNDEFINED), pipeline, draw)
    }

    pub fn render_on<T: Copy>(
        &self,
        canvas: &Canvas,
        pipeline: vk::Pipeline,
        draw: impl FnOnce(vk::CommandBuffer),
    ) -> Vec<T> {
        self.run(|commands| {
            self.bind_graphics(commands, pipeline);
            self.paint(commands, canvas, || draw(commands));
        });
        self.download(&canvas.color)
    }
}
