//! The state that can come either from a pipeline or from commands.

use ash::vk::{self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Parts};
use mofette_raster::{DepthBias, DepthStencil, DrawState, Stipple};

/// Every state that can be dynamic, with the command that sets it.
const STATES: [(Dynamic, &str); 26] = [
    (Dynamic::VIEWPORT, "vkCmdSetViewport"),
    (Dynamic::SCISSOR, "vkCmdSetScissor"),
    (Dynamic::LINE_WIDTH, "vkCmdSetLineWidth"),
    (Dynamic::DEPTH_BIAS, "vkCmdSetDepthBias"),
    (Dynamic::BLEND_CONSTANTS, "vkCmdSetBlendConstants"),
    (Dynamic::DEPTH_BOUNDS, "vkCmdSetDepthBounds"),
    (Dynamic::STENCIL_COMPARE_MASK, "vkCmdSetStencilCompareMask"),
    (Dynamic::STENCIL_WRITE_MASK, "vkCmdSetStencilWriteMask"),
    (Dynamic::STENCIL_REFERENCE, "vkCmdSetStencilReference"),
    (Dynamic::CULL_MODE, "vkCmdSetCullMode"),
    (Dynamic::FRONT_FACE, "vkCmdSetFrontFace"),
    (Dynamic::PRIMITIVE_TOPOLOGY, "vkCmdSetPrimitiveTopology"),
    (Dynamic::VIEWPORT_WITH_COUNT, "vkCmdSetViewportWithCount"),
    (Dynamic::SCISSOR_WITH_COUNT, "vkCmdSetScissorWithCount"),
    (Dynamic::VERTEX_INPUT_BINDING_STRIDE, "vkCmdBindVertexBuffers2"),
    (Dynamic::DEPTH_TEST_ENABLE, "vkCmdSetDepthTestEnable"),
    (Dynamic::DEPTH_WRITE_ENABLE, "vkCmdSetDepthWriteEnable"),
    (Dynamic::DEPTH_COMPARE_OP, "vkCmdSetDepthCompareOp"),
    (Dynamic::DEPTH_BOUNDS_TEST_ENABLE, "vkCmdSetDepthBoundsTestEnable"),
    (Dynamic::STENCIL_TEST_ENABLE, "vkCmdSetStencilTestEnable"),
    (Dynamic::STENCIL_OP, "vkCmdSetStencilOp"),
    (Dynamic::RASTERIZER_DISCARD_ENABLE, "vkCmdSetRasterizerDiscardEnable"),
    (Dynamic::DEPTH_BIAS_ENABLE, "vkCmdSetDepthBiasEnable"),
    (Dynamic::PRIMITIVE_RESTART_ENABLE, "vkCmdSetPrimitiveRestartEnable"),
    (Dynamic::LINE_STIPPLE_KHR, "vkCmdSetLineStippleKHR"),
    (Dynamic::LOGIC_OP_EXT, "vkCmdSetLogicOpEXT"),
];

fn part_of(state: Dynamic) -> Parts {
    match state {
        Dynamic::PRIMITIVE_TOPOLOGY | Dynamic::PRIMITIVE_RESTART_ENABLE | Dynamic::VERTEX_INPUT_BINDING_STRIDE => {
            Parts::VERTEX_INPUT_INTERFACE
        }
        Dynamic::DEPTH_BOUNDS
        | Dynamic::DEPTH_BOUNDS_TEST_ENABLE
        | Dynamic::DEPTH_COMPARE_OP
        | Dynamic::DEPTH_TEST_ENABLE
        | Dynamic::DEPTH_WRITE_ENABLE
        | Dynamic::STENCIL_COMPARE_MASK
        | Dynamic::STENCIL_OP
        | Dynamic::STENCIL_REFERENCE
        | Dynamic::STENCIL_TEST_ENABLE
        | Dynamic::STENCIL_WRITE_MASK => Parts::FRAGMENT_SHADER,
        Dynamic::BLEND_CONSTANTS | Dynamic::LOGIC_OP_EXT => Parts::FRAGMENT_OUTPUT_INTERFACE,
        _ => Parts::PRE_RASTERIZATION_SHADERS,
    }
}

/// Some of the states that can be dynamic.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct DynamicSet(u32);

impl DynamicSet {
    /// Empty for a state that the driver does not know.
    #[inline]
    pub fn of(state: Dynamic) -> Self {
        Self(STATES.iter().position(|(known, _)| *known == state).map_or(0, |index| 1 << index))
    }

    #[inline]
    pub fn contains(self, state: Dynamic) -> bool {
        self.0 & Self::of(state).0 != 0
    }

    pub fn insert(&mut self, state: Dynamic) {
        self.0 |= Self::of(state).0;
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Those that belong to these parts of a pipeline.
    pub fn within(self, parts: Parts) -> Self {
        let own = self.iter().filter(|&(state, _)| parts.contains(part_of(state)));
        own.fold(Self::default(), |all, (state, _)| all.or(Self::of(state)))
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Each state, with the command that sets it.
    pub fn iter(self) -> impl Iterator<Item = (Dynamic, &'static str)> {
        STATES.into_iter().enumerate().filter(move |(index, _)| self.0 >> index & 1 == 1).map(|(_, state)| state)
    }
}

/// A value for each state.
#[derive(Clone, Default)]
pub struct Values {
    /// Those that were never set are missing.
    pub viewports: Vec<Option<vk::Viewport>>,
    pub scissors: Vec<Option<vk::Rect2D>>,
    pub viewport_count: usize,
    pub scissor_count: usize,
    pub topology: vk::PrimitiveTopology,
    pub restart: bool,
    pub discard: bool,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub line_width: f32,
    pub stipple: Stipple,
    pub has_depth_bias: bool,
    pub depth_bias: DepthBias,
    pub tests_depth: bool,
    pub writes_depth: bool,
    pub depth_compare: vk::CompareOp,
    pub tests_depth_bounds: bool,
    pub depth_bounds: [f32; 2],
    pub tests_stencil: bool,
    /// For front and back faces.
    pub stencil: [vk::StencilOpState; 2],
    pub blend_constants: [f32; 4],
    pub logic_op: vk::LogicOp,
}

impl Values {
    /// These values, with those of the `dynamic` states taken from `set`.
    pub fn merged(&self, set: &Self, dynamic: DynamicSet) -> Self {
        let mut all = self.clone();
        for (state, _) in dynamic.iter() {
            all.take(set, state);
        }
        all
    }

    fn take(&mut self, set: &Self, state: Dynamic) {
        let faces = self.stencil.iter_mut().zip(set.stencil);
        match state {
            Dynamic::VIEWPORT => self.viewports.clone_from(&set.viewports),
            Dynamic::SCISSOR => self.scissors.clone_from(&set.scissors),
            Dynamic::VIEWPORT_WITH_COUNT => {
                (self.viewports, self.viewport_count) = (set.viewports.clone(), set.viewport_count)
            }
            Dynamic::SCISSOR_WITH_COUNT => {
                (self.scissors, self.scissor_count) = (set.scissors.clone(), set.scissor_count)
            }
            Dynamic::PRIMITIVE_TOPOLOGY => self.topology = set.topology,
            Dynamic::PRIMITIVE_RESTART_ENABLE => self.restart = set.restart,
            Dynamic::RASTERIZER_DISCARD_ENABLE => self.discard = set.discard,
            Dynamic::CULL_MODE => self.cull_mode = set.cull_mode,
            Dynamic::FRONT_FACE => self.front_face = set.front_face,
            Dynamic::LINE_WIDTH => self.line_width = set.line_width,
            Dynamic::LINE_STIPPLE_KHR => self.stipple = set.stipple,
            Dynamic::DEPTH_BIAS_ENABLE => self.has_depth_bias = set.has_depth_bias,
            Dynamic::DEPTH_BIAS => self.depth_bias = set.depth_bias,
            Dynamic::DEPTH_TEST_ENABLE => self.tests_depth = set.tests_depth,
            Dynamic::DEPTH_WRITE_ENABLE => self.writes_depth = set.writes_depth,
            Dynamic::DEPTH_COMPARE_OP => self.depth_compare = set.depth_compare,
            Dynamic::DEPTH_BOUNDS_TEST_ENABLE => self.tests_depth_bounds = set.tests_depth_bounds,
            Dynamic::DEPTH_BOUNDS => self.depth_bounds = set.depth_bounds,
            Dynamic::STENCIL_TEST_ENABLE => self.tests_stencil = set.tests_stencil,
            Dynamic::STENCIL_COMPARE_MASK => faces.for_each(|(face, set)| face.compare_mask = set.compare_mask),
            Dynamic::STENCIL_WRITE_MASK => faces.for_each(|(face, set)| face.write_mask = set.write_mask),
            Dynamic::STENCIL_REFERENCE => faces.for_each(|(face, set)| face.reference = set.reference),
            Dynamic::STENCIL_OP => faces.for_each(|(face, set)| {
                *face = set.compare_mask(face.compare_mask).write_mask(face.write_mask).reference(face.reference);
            }),
            Dynamic::BLEND_CONSTANTS => self.blend_constants = set.blend_constants,
            Dynamic::LOGIC_OP_EXT => self.logic_op = set.logic_op,
            // Strides stay with their buffers.
            _ => {}
        }
    }

    /// Completes the state of a pipeline, which says whether there is a stipple and a logic operation.
    pub fn complete(&self, fixed: &DrawState) -> DrawState {
        let mut state = DrawState {
            topology: self.topology,
            restart: self.restart,
            viewports: self.viewports.iter().take(self.viewport_count).map(|it| it.unwrap_or_default()).collect(),
            scissors: self.scissors.iter().take(self.scissor_count).map(|it| it.unwrap_or_default()).collect(),
            depth_stencil: DepthStencil {
                depth_test: self.tests_depth.then_some(self.depth_compare),
                depth_write: self.writes_depth,
                depth_bounds: self.tests_depth_bounds.then_some(self.depth_bounds),
                stencil: self.tests_stencil.then_some(self.stencil),
            },
            blend_constants: self.blend_constants,
            logic_op: fixed.logic_op.and(Some(self.logic_op)),
            ..fixed.clone()
        };
        let rasterization = &mut state.rasterization;
        (rasterization.discard, rasterization.depth_bias) =
            (self.discard, self.has_depth_bias.then_some(self.depth_bias));
        (rasterization.cull_mode, rasterization.front_face) = (self.cull_mode, self.front_face);
        rasterization.lines.width = self.line_width;
        rasterization.lines.stipple = rasterization.lines.stipple.and(Some(self.stipple));
        state
    }
}
