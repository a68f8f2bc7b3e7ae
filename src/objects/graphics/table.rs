//! The one list of graphics state: its groups, and the states in each that can be dynamic.
//!
//! To make a state dynamic, add a row here and write its command with `api::dynamic_state::set`.
//!
//! ```text
//! member of GraphicsState: StateGroup in PART_OF_A_PIPELINE {
//!     DynamicState = VULKAN_NAME by "its command"
//!         sets [the members of GraphicsState that it stands for]
//!         needs Feature ("id if a pipeline lists it without", "id if the command is called without")
//!         unset "id if a draw finds it not set" when method_of_DrawFacts;
//! }
//! ```

/// Hands the table to a macro. [`super::dynamic`] makes the types from it, and `validate` the rules.
macro_rules! state_table {
    ($reader:ident) => {
        $reader! {
            vertex_input: VertexInput in VERTEX_INPUT_INTERFACE {
                // Strides are kept and checked with their buffers.
                VertexStride = VERTEX_INPUT_BINDING_STRIDE by "vkCmdBindVertexBuffers2"
                    sets []
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "pStrides-04913" when never;
            }
            assembly: Assembly in VERTEX_INPUT_INTERFACE {
                Topology = PRIMITIVE_TOPOLOGY by "vkCmdSetPrimitiveTopology"
                    sets [assembly.topology]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07842" when always;
                RestartEnable = PRIMITIVE_RESTART_ENABLE by "vkCmdSetPrimitiveRestartEnable"
                    sets [assembly.restarts]
                    needs ExtendedDynamicState2 ("pDynamicStates-04868", "None-08970")
                    unset "None-04879" when always;
            }
            viewport: Viewport in PRE_RASTERIZATION_SHADERS {
                Viewport = VIEWPORT by "vkCmdSetViewport"
                    sets [viewport.viewports]
                    unset "None-07831" when rasterizes;
                Scissor = SCISSOR by "vkCmdSetScissor"
                    sets [viewport.scissors]
                    unset "None-07832" when rasterizes;
                ViewportWithCount = VIEWPORT_WITH_COUNT by "vkCmdSetViewportWithCount"
                    sets [viewport.viewports, viewport.viewport_count]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "viewportCount-03417" when rasterizes;
                ScissorWithCount = SCISSOR_WITH_COUNT by "vkCmdSetScissorWithCount"
                    sets [viewport.scissors, viewport.scissor_count]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "scissorCount-03418" when rasterizes;
            }
            rasterization: Rasterization in PRE_RASTERIZATION_SHADERS {
                DiscardEnable = RASTERIZER_DISCARD_ENABLE by "vkCmdSetRasterizerDiscardEnable"
                    sets [rasterization.discards]
                    needs ExtendedDynamicState2 ("pDynamicStates-04868", "None-08970")
                    unset "None-04876" when always;
                CullMode = CULL_MODE by "vkCmdSetCullMode"
                    sets [rasterization.cull_mode]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07840" when rasterizes;
                FrontFace = FRONT_FACE by "vkCmdSetFrontFace"
                    sets [rasterization.front_face]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07841" when rasterizes;
                DepthBiasEnable = DEPTH_BIAS_ENABLE by "vkCmdSetDepthBiasEnable"
                    sets [rasterization.has_depth_bias]
                    needs ExtendedDynamicState2 ("pDynamicStates-04868", "None-08970")
                    unset "None-04877" when rasterizes;
                DepthBias = DEPTH_BIAS by "vkCmdSetDepthBias"
                    sets [rasterization.depth_bias]
                    unset "None-07834" when biases_depth;
                LineWidth = LINE_WIDTH by "vkCmdSetLineWidth"
                    sets [rasterization.line_width]
                    unset "None-08617" when draws_lines;
                LineStipple = LINE_STIPPLE_KHR by "vkCmdSetLineStipple"
                    sets [rasterization.stipple]
                    unset "None-07849" when stipples_lines;
            }
            tests: Tests in FRAGMENT_SHADER {
                DepthTestEnable = DEPTH_TEST_ENABLE by "vkCmdSetDepthTestEnable"
                    sets [tests.tests_depth]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07843" when has_depth;
                DepthWriteEnable = DEPTH_WRITE_ENABLE by "vkCmdSetDepthWriteEnable"
                    sets [tests.writes_depth]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07844" when tests_depth;
                DepthCompareOp = DEPTH_COMPARE_OP by "vkCmdSetDepthCompareOp"
                    sets [tests.depth_compare]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07845" when tests_depth;
                DepthBoundsTestEnable = DEPTH_BOUNDS_TEST_ENABLE by "vkCmdSetDepthBoundsTestEnable"
                    sets [tests.tests_depth_bounds]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07846" when can_test_depth_bounds;
                DepthBounds = DEPTH_BOUNDS by "vkCmdSetDepthBounds"
                    sets [tests.depth_bounds]
                    unset "None-07836" when tests_depth_bounds;
                StencilTestEnable = STENCIL_TEST_ENABLE by "vkCmdSetStencilTestEnable"
                    sets [tests.tests_stencil]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07847" when has_stencil;
                StencilOp = STENCIL_OP by "vkCmdSetStencilOp"
                    sets [tests.stencil_ops]
                    needs ExtendedDynamicState ("pDynamicStates-03378", "None-08971")
                    unset "None-07848" when tests_stencil;
                StencilCompareMask = STENCIL_COMPARE_MASK by "vkCmdSetStencilCompareMask"
                    sets [tests.compare_masks]
                    unset "None-07837" when tests_stencil;
                StencilWriteMask = STENCIL_WRITE_MASK by "vkCmdSetStencilWriteMask"
                    sets [tests.write_masks]
                    unset "None-07838" when tests_stencil;
                StencilReference = STENCIL_REFERENCE by "vkCmdSetStencilReference"
                    sets [tests.references]
                    unset "None-07839" when tests_stencil;
            }
            multisample: Multisample in FRAGMENT_OUTPUT_INTERFACE {}
            blend: Blend in FRAGMENT_OUTPUT_INTERFACE {
                BlendConstants = BLEND_CONSTANTS by "vkCmdSetBlendConstants"
                    sets [blend.constants]
                    unset "None-07835" when blends_with_constants;
                LogicOp = LOGIC_OP_EXT by "vkCmdSetLogicOpEXT"
                    sets [blend.logic_op]
                    needs ExtendedDynamicState2LogicOp ("pDynamicStates-04869", "None-09422")
                    unset "logicOp-04878" when has_logic_op;
            }
        }
    };
}

pub(crate) use state_table;
