//! The parts of a graphics pipeline as they were described, and the state that they stand for.

use super::{DynamicSet, Target, Values};
use crate::objects::shader::Shader;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts};
use mofette_format::Format;
use mofette_raster::{Attribute, DepthBias, DrawState, Lines, Multisample, Rasterization, Stipple};

/// What one structure or library defines. The pointers in its copies of structures are never followed.
#[derive(Clone, Default)]
pub struct Description {
    pub parts: Parts,
    pub dynamic: DynamicSet,
    /// Missing if vertex input is the only part.
    pub target: Option<Target>,
    pub input: VertexInput,
    pub geometry: PreRasterization,
    pub shading: FragmentShading,
    pub output: FragmentOutput,
}

#[derive(Clone, Default)]
pub struct VertexInput {
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
    pub divisors: Vec<vk::VertexInputBindingDivisorDescriptionKHR>,
    pub assembly: vk::PipelineInputAssemblyStateCreateInfo<'static>,
}

#[derive(Clone, Default)]
pub struct PreRasterization {
    pub shader: Option<Shader>,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'static>,
    pub lines: vk::PipelineRasterizationLineStateCreateInfoKHR<'static>,
    pub provokes_last: bool,
    pub depth_clip: Option<bool>,
    /// Missing if the pipeline never rasterises.
    pub viewport: Option<vk::PipelineViewportStateCreateInfo<'static>>,
    pub viewports: Vec<vk::Viewport>,
    pub scissors: Vec<vk::Rect2D>,
}

#[derive(Clone, Default)]
pub struct FragmentShading {
    pub shader: Option<Shader>,
    pub depth_stencil: Option<vk::PipelineDepthStencilStateCreateInfo<'static>>,
}

#[derive(Clone, Default)]
pub struct FragmentOutput {
    pub multisample: Option<vk::PipelineMultisampleStateCreateInfo<'static>>,
    pub sample_mask: Option<u32>,
    pub blend: Option<vk::PipelineColorBlendStateCreateInfo<'static>>,
    pub blend_attachments: Vec<vk::PipelineColorBlendAttachmentState>,
}

impl Description {
    pub fn has(&self, part: Parts) -> bool {
        self.parts.intersects(part)
    }

    /// False only once it is certain that no fragment will be made.
    pub fn may_rasterize(&self) -> bool {
        !self.has(Parts::PRE_RASTERIZATION_SHADERS) || self.geometry.viewport.is_some()
    }

    /// Takes over the parts of another description.
    pub fn add(&mut self, other: Self) {
        if other.parts.contains(Parts::VERTEX_INPUT_INTERFACE) {
            self.input = other.input;
        }
        if other.parts.contains(Parts::PRE_RASTERIZATION_SHADERS) {
            self.geometry = other.geometry;
        }
        if other.parts.contains(Parts::FRAGMENT_SHADER) {
            self.shading = other.shading;
        }
        // Only the output knows the formats of dynamic rendering.
        if other.parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE) {
            (self.output, self.target) = (other.output, other.target.or(self.target.take()));
        } else if self.target.is_none() {
            self.target = other.target;
        }
        (self.parts, self.dynamic) = (self.parts | other.parts, self.dynamic.or(other.dynamic));
    }

    pub fn binding(&self, number: u32) -> Option<&vk::VertexInputBindingDescription> {
        self.input.bindings.iter().find(|binding| binding.binding == number)
    }

    /// The values of the states that could have been dynamic.
    pub fn values(&self) -> Values {
        let (rasterization, lines) = (self.geometry.rasterization, self.geometry.lines);
        let tests = self.shading.depth_stencil.unwrap_or_default();
        let blend = self.output.blend.unwrap_or_default();
        Values {
            viewports: self.geometry.viewports.iter().copied().map(Some).collect(),
            scissors: self.geometry.scissors.iter().copied().map(Some).collect(),
            viewport_count: self.geometry.viewport.map_or(0, |it| it.viewport_count as usize),
            scissor_count: self.geometry.viewport.map_or(0, |it| it.scissor_count as usize),
            topology: self.input.assembly.topology,
            restart: self.input.assembly.primitive_restart_enable != 0,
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
    pub fn fixed_state(&self, is_used: impl Fn(u32) -> bool) -> DrawState {
        let (lines, depth_clamp) = (self.geometry.lines, self.geometry.rasterization.depth_clamp_enable != 0);
        let attributes = self.input.attributes.iter().filter(|it| is_used(it.location));
        DrawState {
            attributes: attributes.filter_map(|attribute| self.attribute(attribute)).collect(),
            rasterization: Rasterization {
                depth_clamp,
                depth_clip: self.geometry.depth_clip.unwrap_or(!depth_clamp),
                polygon_mode: self.geometry.rasterization.polygon_mode,
                provoking_last: self.geometry.provokes_last,
                lines: Lines {
                    mode: lines.line_rasterization_mode,
                    stipple: (lines.stippled_line_enable != 0).then(Stipple::default),
                    ..Lines::default()
                },
                ..Rasterization::default()
            },
            multisample: self
                .output
                .multisample
                .map(|info| multisample(&info, self.output.sample_mask))
                .unwrap_or_default(),
            blend: std::array::from_fn(|location| {
                self.output.blend_attachments.get(location).copied().unwrap_or_default()
            }),
            logic_op: self.output.blend.filter(|blend| blend.logic_op_enable != 0).map(|blend| blend.logic_op),
            ..DrawState::default()
        }
    }

    fn attribute(&self, attribute: &vk::VertexInputAttributeDescription) -> Option<Attribute> {
        let &vk::VertexInputAttributeDescription { location, binding, format, offset } = attribute;
        let is_instanced = self.binding(binding)?.input_rate == vk::VertexInputRate::INSTANCE;
        let divisor = self.input.divisors.iter().find(|it| it.binding == binding).map_or(1, |it| it.divisor);
        Some(Attribute {
            location,
            binding,
            format: Format::of(format)?,
            offset,
            divisor: is_instanced.then_some(divisor),
        })
    }
}

fn multisample(info: &vk::PipelineMultisampleStateCreateInfo, mask: Option<u32>) -> Multisample {
    let samples = info.rasterization_samples.as_raw();
    Multisample {
        four_samples: samples == 4,
        mask: mask.unwrap_or(!0),
        sample_shading: info.sample_shading_enable != 0 && info.min_sample_shading * samples as f32 > 1.0,
        alpha_to_coverage: info.alpha_to_coverage_enable != 0,
        alpha_to_one: info.alpha_to_one_enable != 0,
    }
}
