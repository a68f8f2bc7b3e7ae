//! The fixed-function structures of a pipeline, and the state that they stand for.

use super::{DynamicSet, Values};
use crate::api::In;
use ash::vk;
use mofette_format::Format;
use mofette_raster::{Attribute, DepthBias, Lines, Multisample, Rasterization, State, Stipple};

/// The structures that count. Those that the pipeline ignores are missing, whatever their pointers are.
pub struct Description<'a> {
    pub dynamic: DynamicSet,
    pub vertex_input: &'a In<vk::PipelineVertexInputStateCreateInfo<'static>>,
    pub input_assembly: &'a In<vk::PipelineInputAssemblyStateCreateInfo<'static>>,
    pub rasterization: &'a In<vk::PipelineRasterizationStateCreateInfo<'static>>,
    pub viewport: Option<&'a In<vk::PipelineViewportStateCreateInfo<'static>>>,
    pub viewports: &'a [vk::Viewport],
    pub scissors: &'a [vk::Rect2D],
    pub multisample: Option<&'a In<vk::PipelineMultisampleStateCreateInfo<'static>>>,
    pub depth_stencil: Option<&'a In<vk::PipelineDepthStencilStateCreateInfo<'static>>>,
    pub blend: Option<&'a In<vk::PipelineColorBlendStateCreateInfo<'static>>>,
}

impl Description<'_> {
    pub fn lines(&self) -> vk::PipelineRasterizationLineStateCreateInfoKHR<'static> {
        self.rasterization.next().map(|lines| **lines).unwrap_or_default()
    }

    pub fn provokes_last(&self) -> bool {
        let provoking = self.rasterization.next::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>();
        provoking.is_some_and(|it| it.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX)
    }

    pub fn divisors(&self) -> &[vk::VertexInputBindingDivisorDescriptionKHR] {
        let divisors = self.vertex_input.next::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>();
        divisors.map_or(&[], |it| it.vertex_binding_divisors())
    }

    pub fn binding(&self, number: u32) -> Option<&vk::VertexInputBindingDescription> {
        self.vertex_input.vertex_binding_descriptions().iter().find(|binding| binding.binding == number)
    }

    pub fn blend_attachments(&self) -> &[vk::PipelineColorBlendAttachmentState] {
        self.blend.map_or(&[], |blend| blend.attachments())
    }

    /// The values of the states that could have been dynamic.
    pub fn values(&self) -> Values {
        let (rasterization, lines) = (self.rasterization, self.lines());
        let tests = self.depth_stencil.map(|it| **it).unwrap_or_default();
        let blend = self.blend.map(|it| **it).unwrap_or_default();
        Values {
            viewports: self.viewports.iter().copied().map(Some).collect(),
            scissors: self.scissors.iter().copied().map(Some).collect(),
            viewport_count: self.viewport.map_or(0, |it| it.viewport_count as usize),
            scissor_count: self.viewport.map_or(0, |it| it.scissor_count as usize),
            topology: self.input_assembly.topology,
            restart: self.input_assembly.primitive_restart_enable != 0,
            discard: rasterization.rasterizer_discard_enable != 0,
            cull_mode: rasterization.cull_mode,
            front_face: rasterization.front_face,
            line_width: rasterization.line_width,
            stipple: Stipple { factor: lines.line_stipple_factor, pattern: lines.line_stipple_pattern },
            has_depth_bias: rasterization.depth_bias_enable != 0,
            depth_bias: DepthBias {
                constant: rasterization.depth_bias_constant_factor,
                clamp: rasterization.depth_bias_clamp,
                slope: rasterization.depth_bias_slope_factor,
            },
            tests_depth: tests.depth_test_enable != 0,
            writes_depth: tests.depth_write_enable != 0,
            depth_compare: tests.depth_compare_op,
            tests_depth_bounds: tests.depth_bounds_test_enable != 0,
            depth_bounds: [tests.min_depth_bounds, tests.max_depth_bounds],
            tests_stencil: tests.stencil_test_enable != 0,
            stencil: [tests.front, tests.back],
            blend_constants: blend.blend_constants,
            logic_op: blend.logic_op,
        }
    }

    /// The state that is never dynamic, with only the attributes whose location `is_used`.
    pub fn fixed_state(&self, is_used: impl Fn(u32) -> bool) -> State {
        let (lines, depth_clamp) = (self.lines(), self.rasterization.depth_clamp_enable != 0);
        let depth_clip = self.rasterization.next::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>();
        let attributes = self.vertex_input.vertex_attribute_descriptions().iter().filter(|it| is_used(it.location));
        State {
            attributes: attributes.filter_map(|attribute| self.attribute(attribute)).collect(),
            rasterization: Rasterization {
                depth_clamp,
                depth_clip: depth_clip.map_or(!depth_clamp, |it| it.depth_clip_enable != 0),
                polygon_mode: self.rasterization.polygon_mode,
                provoking_last: self.provokes_last(),
                lines: Lines {
                    mode: lines.line_rasterization_mode,
                    stipple: (lines.stippled_line_enable != 0).then(Stipple::default),
                    ..Lines::default()
                },
                ..Rasterization::default()
            },
            multisample: self.multisample.map(multisample).unwrap_or_default(),
            blend: std::array::from_fn(|location| self.blend_attachments().get(location).copied().unwrap_or_default()),
            logic_op: self.blend.filter(|blend| blend.logic_op_enable != 0).map(|blend| blend.logic_op),
            ..State::default()
        }
    }

    fn attribute(&self, attribute: &vk::VertexInputAttributeDescription) -> Option<Attribute> {
        let &vk::VertexInputAttributeDescription { location, binding, format, offset } = attribute;
        let is_instanced = self.binding(binding)?.input_rate == vk::VertexInputRate::INSTANCE;
        let divisor = self.divisors().iter().find(|it| it.binding == binding).map_or(1, |it| it.divisor);
        Some(Attribute {
            location,
            binding,
            format: Format::of(format)?,
            offset,
            divisor: is_instanced.then_some(divisor),
        })
    }
}

fn multisample(info: &In<vk::PipelineMultisampleStateCreateInfo>) -> Multisample {
    let samples = info.rasterization_samples.as_raw();
    Multisample {
        four_samples: samples == 4,
        mask: info.sample_mask().first().copied().unwrap_or(!0),
        sample_shading: info.sample_shading_enable != 0 && info.min_sample_shading * samples as f32 > 1.0,
        alpha_to_coverage: info.alpha_to_coverage_enable != 0,
        alpha_to_one: info.alpha_to_one_enable != 0,
    }
}
