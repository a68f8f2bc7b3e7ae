//! All the fixed-function state of a draw, as one struct.
//!
//! A pipeline, a library and the `vkCmdSet*` commands each fill in some of a [`GraphicsState`], and a draw puts those
//! together. Which members can be dynamic, and which part of a pipeline has them, is said in [`super::table`] alone.

use crate::objects::pass::Signature;
use ash::vk;
use mofette_raster::{
    Attribute, DepthBias, DepthStencil, DrawState, Interface, Lines, MAX_COLORS, Multisample, Rasterization, Stipple,
};
use smallvec::SmallVec;
use std::sync::Arc;

/// One member for each [`StateGroup`](super::StateGroup). A group that nothing has specified has its defaults.
#[derive(Clone, Default)]
pub struct GraphicsState {
    /// Shared, since every change of dynamic state copies this struct.
    pub vertex_input: Option<Arc<VertexInputState>>,
    pub assembly: AssemblyState,
    pub viewport: ViewportState,
    pub rasterization: RasterizationState,
    pub multisample: MultisampleState,
    pub tests: TestState,
    pub blend: BlendState,
}

pub struct VertexInputState {
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
    pub divisors: Vec<vk::VertexInputBindingDivisorDescriptionKHR>,
}

#[derive(Clone, Default)]
pub struct AssemblyState {
    pub topology: vk::PrimitiveTopology,
    pub restarts: bool,
}

/// A value for each viewport. Those that were never set are missing.
pub type PerViewport<T> = SmallVec<[Option<T>; 1]>;

#[derive(Clone, Default)]
pub struct ViewportState {
    pub viewports: PerViewport<vk::Viewport>,
    pub viewport_count: usize,
    pub scissors: PerViewport<vk::Rect2D>,
    pub scissor_count: usize,
}

#[derive(Clone, Default)]
pub struct RasterizationState {
    pub discards: bool,
    pub clamps_depth: bool,
    /// Without it, depth is clipped unless it is clamped.
    pub clips_depth: Option<bool>,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub provokes_last: bool,
    pub has_depth_bias: bool,
    pub depth_bias: DepthBias,
    pub line_width: f32,
    pub line_mode: vk::LineRasterizationModeKHR,
    pub has_stipple: bool,
    pub stipple: Stipple,
}

#[derive(Clone)]
pub struct MultisampleState {
    pub samples: vk::SampleCountFlags,
    pub mask: u32,
    pub shades_samples: bool,
    pub min_sample_shading: f32,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
}

/// A value for front faces, and one for back faces.
pub type PerFace<T> = [T; 2];

#[derive(Clone, Default)]
pub struct TestState {
    pub tests_depth: bool,
    pub writes_depth: bool,
    pub depth_compare: vk::CompareOp,
    pub tests_depth_bounds: bool,
    pub depth_bounds: [f32; 2],
    pub tests_stencil: bool,
    pub stencil_ops: PerFace<StencilOps>,
    pub compare_masks: PerFace<u32>,
    pub write_masks: PerFace<u32>,
    pub references: PerFace<u32>,
}

#[derive(Clone, Copy, Default)]
pub struct StencilOps {
    pub fail: vk::StencilOp,
    pub pass: vk::StencilOp,
    pub depth_fail: vk::StencilOp,
    pub compare: vk::CompareOp,
}

#[derive(Clone, Default)]
pub struct BlendState {
    pub attachments: SmallVec<[vk::PipelineColorBlendAttachmentState; MAX_COLORS]>,
    pub constants: [f32; 4],
    pub has_logic_op: bool,
    pub logic_op: vk::LogicOp,
}

impl Default for MultisampleState {
    fn default() -> Self {
        Self {
            samples: vk::SampleCountFlags::TYPE_1,
            mask: !0,
            shades_samples: false,
            min_sample_shading: 0.0,
            alpha_to_coverage: false,
            alpha_to_one: false,
        }
    }
}

impl GraphicsState {
    /// In the form that the rasteriser takes.
    pub fn for_rasterizer(&self, interface: Arc<Interface>, attributes: Arc<[Attribute]>) -> DrawState {
        let blend = &self.blend;
        DrawState {
            interface,
            attributes,
            topology: self.assembly.topology,
            restart: self.assembly.restarts,
            viewports: first(&self.viewport.viewports, self.viewport.viewport_count),
            scissors: first(&self.viewport.scissors, self.viewport.scissor_count),
            rasterization: self.rasterization.for_rasterizer(),
            multisample: self.multisample.for_rasterizer(),
            depth_stencil: self.tests.for_rasterizer(),
            blend: std::array::from_fn(|location| blend.attachments.get(location).copied().unwrap_or_default()),
            blend_constants: blend.constants,
            logic_op: blend.has_logic_op.then_some(blend.logic_op),
        }
    }
}

fn first<T: Copy + Default>(values: &[Option<T>], count: usize) -> Vec<T> {
    values.iter().take(count).map(|value| value.unwrap_or_default()).collect()
}

impl VertexInputState {
    pub fn binding(&self, number: u32) -> Option<&vk::VertexInputBindingDescription> {
        self.bindings.iter().find(|binding| binding.binding == number)
    }
}

impl RasterizationState {
    fn for_rasterizer(&self) -> Rasterization {
        Rasterization {
            discard: self.discards,
            depth_clamp: self.clamps_depth,
            depth_clip: self.clips_depth.unwrap_or(!self.clamps_depth),
            polygon_mode: self.polygon_mode,
            cull_mode: self.cull_mode,
            front_face: self.front_face,
            provoking_last: self.provokes_last,
            depth_bias: self.has_depth_bias.then_some(self.depth_bias),
            lines: Lines {
                width: self.line_width,
                mode: self.line_mode,
                stipple: self.has_stipple.then_some(self.stipple),
            },
        }
    }
}

impl MultisampleState {
    fn for_rasterizer(&self) -> Multisample {
        let shaded_samples = self.min_sample_shading * self.samples.as_raw() as f32;
        Multisample {
            four_samples: self.samples == vk::SampleCountFlags::TYPE_4,
            mask: self.mask,
            sample_shading: self.shades_samples && shaded_samples > 1.0,
            alpha_to_coverage: self.alpha_to_coverage,
            alpha_to_one: self.alpha_to_one,
        }
    }
}

impl TestState {
    fn for_rasterizer(&self) -> DepthStencil {
        let stencil = |face: usize| vk::StencilOpState {
            fail_op: self.stencil_ops[face].fail,
            pass_op: self.stencil_ops[face].pass,
            depth_fail_op: self.stencil_ops[face].depth_fail,
            compare_op: self.stencil_ops[face].compare,
            compare_mask: self.compare_masks[face],
            write_mask: self.write_masks[face],
            reference: self.references[face],
        };
        DepthStencil {
            depth_test: self.tests_depth.then_some(self.depth_compare),
            depth_write: self.writes_depth,
            depth_bounds: self.tests_depth_bounds.then_some(self.depth_bounds),
            stencil: self.tests_stencil.then(|| std::array::from_fn(stencil)),
        }
    }

    /// Whether a fragment can change the stencil value.
    pub fn writes_stencil(&self) -> bool {
        let keeps = |ops: &StencilOps| [ops.fail, ops.pass, ops.depth_fail] == [vk::StencilOp::KEEP; 3];
        let mut faces = self.stencil_ops.iter().zip(self.write_masks);
        self.tests_stencil && faces.any(|(ops, mask)| mask != 0 && !keeps(ops))
    }
}

impl BlendState {
    /// Whether one of these attachments is blended with such a factor.
    pub fn uses_factor(&self, present: &Signature, is_wanted: impl Fn(vk::BlendFactor) -> bool) -> bool {
        let all = self.attachments.iter().zip(&present.colors);
        let blended = all.filter(|(blend, format)| blend.blend_enable != 0 && format.is_some());
        blended.flat_map(|(blend, _)| blend_factors(blend)).any(is_wanted)
    }
}

pub fn blend_factors(blend: &vk::PipelineColorBlendAttachmentState) -> [vk::BlendFactor; 4] {
    [
        blend.src_color_blend_factor,
        blend.dst_color_blend_factor,
        blend.src_alpha_blend_factor,
        blend.dst_alpha_blend_factor,
    ]
}
