//! The fixed-function state of a draw, whether it came from the pipeline or from commands.
//!
//! It is plain values, with no memory of how they were set. No combination is refused here.

use crate::{Interface, MAX_COLORS};
use ash::vk;
use mofette_format::Format;
use std::sync::Arc;

/// Everything about a draw except its buffers, shaders and counts.
#[derive(Clone, Default)]
pub struct DrawState {
    /// What the shaders read and write.
    pub interface: Arc<Interface>,
    /// The vertex attributes, in any order.
    pub attributes: Arc<[Attribute]>,
    /// Topologies with adjacency or patches draw nothing.
    pub topology: vk::PrimitiveTopology,
    /// Whether the largest index ends a strip or fan.
    pub restart: bool,
    /// A primitive that names a missing viewport takes the first.
    pub viewports: Vec<vk::Viewport>,
    /// One for each viewport.
    pub scissors: Vec<vk::Rect2D>,
    /// How primitives become fragments.
    pub rasterization: Rasterization,
    /// How samples are covered and shaded.
    pub multisample: Multisample,
    /// The tests that fragments must pass.
    pub depth_stencil: DepthStencil,
    /// Blending and write masks, by location.
    pub blend: [vk::PipelineColorBlendAttachmentState; MAX_COLORS],
    /// The constant blend colour.
    pub blend_constants: [f32; 4],
    /// Takes the place of blending.
    pub logic_op: Option<vk::LogicOp>,
}

/// Where a vertex shader's input comes from.
#[derive(Clone, Copy, Debug)]
pub struct Attribute {
    /// The location in the shader.
    pub location: u32,
    /// The index among the draw's buffers.
    pub binding: u32,
    /// Any uncompressed colour format with channels of up to 32 bits.
    pub format: &'static Format,
    /// Bytes from the start of an element.
    pub offset: u32,
    /// The instances that share an element, where 0 means all. Without it, each vertex has its own.
    pub divisor: Option<u32>,
}

/// How primitives become fragments.
#[derive(Clone, Copy, Default)]
pub struct Rasterization {
    /// Whether primitives end after the vertex shader.
    pub discard: bool,
    /// Whether depth is clamped to the viewport's range.
    pub depth_clamp: bool,
    /// Whether the near and far planes clip.
    pub depth_clip: bool,
    /// Whether triangles are filled, or drawn as their edges or corners.
    pub polygon_mode: vk::PolygonMode,
    /// The faces that are dropped.
    pub cull_mode: vk::CullModeFlags,
    /// The winding of front faces.
    pub front_face: vk::FrontFace,
    /// Whether flat inputs come from a primitive's last vertex, not its first.
    pub provoking_last: bool,
    /// The offset to the depth of triangles.
    pub depth_bias: Option<DepthBias>,
    /// How lines are drawn.
    pub lines: Lines,
}

/// An offset to the depth of a triangle.
#[derive(Clone, Copy, Default)]
pub struct DepthBias {
    /// In steps of the depth format.
    pub constant: f32,
    /// The bound on the offset, unless it is 0.
    pub clamp: f32,
    /// In units of the triangle's depth slope.
    pub slope: f32,
}

/// How lines are drawn.
#[derive(Clone, Copy, Default)]
pub struct Lines {
    /// In pixels.
    pub width: f32,
    /// The default mode draws rectangles.
    pub mode: vk::LineRasterizationModeKHR,
    /// The pattern of dashes.
    pub stipple: Option<Stipple>,
}

/// A pattern of dashes.
#[derive(Clone, Copy, Default)]
pub struct Stipple {
    /// The pixels for each bit.
    pub factor: u32,
    /// The lowest bit comes first.
    pub pattern: u16,
}

/// How samples are covered and shaded.
#[derive(Clone, Copy)]
pub struct Multisample {
    /// Whether a pixel has four samples, not one.
    pub four_samples: bool,
    /// The samples that may be covered.
    pub mask: u32,
    /// Whether each sample is shaded by itself, also if the shader does not ask for that.
    pub sample_shading: bool,
    /// Whether the first colour's alpha removes samples.
    pub alpha_to_coverage: bool,
    /// Whether alpha becomes 1 after that.
    pub alpha_to_one: bool,
}

impl Default for Multisample {
    fn default() -> Self {
        Self { four_samples: false, mask: !0, sample_shading: false, alpha_to_coverage: false, alpha_to_one: false }
    }
}

/// The tests that fragments must pass. Each applies only if its attachment is there.
#[derive(Clone, Copy, Default)]
pub struct DepthStencil {
    /// The depth test.
    pub depth_test: Option<vk::CompareOp>,
    /// Whether fragments that pass the depth test store their depth.
    pub depth_write: bool,
    /// The range in which the stored depth must lie.
    pub depth_bounds: Option<[f32; 2]>,
    /// The stencil test for front and back faces.
    pub stencil: Option<[vk::StencilOpState; 2]>,
}
