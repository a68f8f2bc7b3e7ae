//! Each state that can be dynamic, in a scene whose picture depends on it.

use crate::support::*;
use ash::ext::{extended_dynamic_state2, line_rasterization};
use ash::vk::{
    self, BlendFactor, CompareOp, DynamicState as Dynamic, Format, PrimitiveTopology as Topology, StencilOp,
};

const DEPTH_STENCIL: Format = Format::D24_UNORM_S8_UINT;
const FACES: vk::StencilFaceFlags = vk::StencilFaceFlags::FRONT_AND_BACK;

struct Case {
    state: Dynamic,
    /// What a draw raises without the command.
    unset: &'static str,
    /// Makes the state matter.
    base: fn(&mut Graphics),
    /// These two give the state the same value, which is not that of `base`.
    fixed: fn(&mut Graphics),
    command: fn(&Rig, vk::CommandBuffer),
}

const CASES: &[Case] = &[
    Case {
        state: Dynamic::PRIMITIVE_TOPOLOGY,
        unset: "None-07842",
        base: |_| {},
        fixed: |it| it.assembly.topology = Topology::TRIANGLE_FAN,
        command: |rig, commands| unsafe { rig.cmd_set_primitive_topology(commands, Topology::TRIANGLE_FAN) },
    },
    Case {
        state: Dynamic::PRIMITIVE_RESTART_ENABLE,
        unset: "None-04879",
        base: |it| it.assembly.topology = Topology::TRIANGLE_FAN,
        fixed: |it| it.assembly.primitive_restart_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_primitive_restart_enable(commands, true) },
    },
    Case {
        state: Dynamic::VIEWPORT,
        unset: "None-07831",
        base: |_| {},
        fixed: |it| it.viewports[0].width = 2.0,
        command: |rig, commands| unsafe { rig.cmd_set_viewport(commands, 0, &[viewport().width(2.0)]) },
    },
    Case {
        state: Dynamic::SCISSOR,
        unset: "None-07832",
        base: |_| {},
        fixed: |it| it.scissors[0] = corner(),
        command: |rig, commands| unsafe { rig.cmd_set_scissor(commands, 0, &[corner()]) },
    },
    Case {
        state: Dynamic::VIEWPORT_WITH_COUNT,
        unset: "viewportCount-03417",
        base: |_| {},
        fixed: |it| it.viewports[0].width = 2.0,
        command: |rig, commands| unsafe { rig.cmd_set_viewport_with_count(commands, &[viewport().width(2.0)]) },
    },
    Case {
        state: Dynamic::SCISSOR_WITH_COUNT,
        unset: "scissorCount-03418",
        base: |_| {},
        fixed: |it| it.scissors[0] = corner(),
        command: |rig, commands| unsafe { rig.cmd_set_scissor_with_count(commands, &[corner()]) },
    },
    Case {
        state: Dynamic::RASTERIZER_DISCARD_ENABLE,
        unset: "None-04876",
        base: |_| {},
        fixed: |it| it.rasterization.rasterizer_discard_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_rasterizer_discard_enable(commands, true) },
    },
    Case {
        state: Dynamic::CULL_MODE,
        unset: "None-07840",
        base: |_| {},
        fixed: |it| it.rasterization.cull_mode = vk::CullModeFlags::FRONT_AND_BACK,
        command: |rig, commands| unsafe { rig.cmd_set_cull_mode(commands, vk::CullModeFlags::FRONT_AND_BACK) },
    },
    Case {
        state: Dynamic::FRONT_FACE,
        unset: "None-07841",
        base: |it| it.rasterization.cull_mode = vk::CullModeFlags::BACK,
        fixed: |it| it.rasterization.front_face = vk::FrontFace::CLOCKWISE,
        command: |rig, commands| unsafe { rig.cmd_set_front_face(commands, vk::FrontFace::CLOCKWISE) },
    },
    Case {
        state: Dynamic::DEPTH_BIAS_ENABLE,
        unset: "None-04877",
        base: |it| test_depth(it).rasterization.depth_bias_constant_factor = 1e9,
        fixed: |it| it.rasterization.depth_bias_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_depth_bias_enable(commands, true) },
    },
    Case {
        state: Dynamic::DEPTH_BIAS,
        unset: "None-07834",
        base: |it| test_depth(it).rasterization.depth_bias_enable = 1,
        fixed: |it| it.rasterization.depth_bias_constant_factor = 1e9,
        command: |rig, commands| unsafe { rig.cmd_set_depth_bias(commands, 1e9, 0.0, 0.0) },
    },
    Case {
        state: Dynamic::LINE_WIDTH,
        unset: "None-08617",
        base: |it| it.assembly.topology = Topology::LINE_LIST,
        fixed: |it| it.rasterization.line_width = 4.0,
        command: |rig, commands| unsafe { rig.cmd_set_line_width(commands, 4.0) },
    },
    Case {
        state: Dynamic::LINE_STIPPLE_KHR,
        unset: "None-07849",
        base: stipple_lines,
        fixed: |it| it.lines = it.lines.map(|lines| lines.line_stipple_pattern(0)),
        command: |rig, commands| unsafe {
            (line_rasterization::Device::new(&rig.instance, rig).fp().cmd_set_line_stipple_ext)(commands, 1, 0)
        },
    },
    Case {
        state: Dynamic::DEPTH_TEST_ENABLE,
        unset: "None-07843",
        base: |_| {},
        fixed: |it| it.depth_stencil.depth_test_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_depth_test_enable(commands, true) },
    },
    Case {
        state: Dynamic::DEPTH_WRITE_ENABLE,
        unset: "None-07844",
        base: |it| test_depth(it).depth_stencil.depth_write_enable = 0,
        fixed: |it| it.depth_stencil.depth_write_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_depth_write_enable(commands, true) },
    },
    Case {
        state: Dynamic::DEPTH_COMPARE_OP,
        unset: "None-07845",
        base: |it| it.depth_stencil.depth_test_enable = 1,
        fixed: |it| it.depth_stencil.depth_compare_op = CompareOp::LESS,
        command: |rig, commands| unsafe { rig.cmd_set_depth_compare_op(commands, CompareOp::LESS) },
    },
    Case {
        state: Dynamic::DEPTH_BOUNDS_TEST_ENABLE,
        unset: "None-07846",
        base: |_| {},
        fixed: |it| it.depth_stencil.depth_bounds_test_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_depth_bounds_test_enable(commands, true) },
    },
    Case {
        state: Dynamic::DEPTH_BOUNDS,
        unset: "None-07836",
        base: |it| it.depth_stencil.depth_bounds_test_enable = 1,
        fixed: |it| it.depth_stencil.max_depth_bounds = 1.0,
        command: |rig, commands| unsafe { rig.cmd_set_depth_bounds(commands, 0.0, 1.0) },
    },
    Case {
        state: Dynamic::STENCIL_TEST_ENABLE,
        unset: "None-07847",
        base: |_| {},
        fixed: |it| it.depth_stencil.stencil_test_enable = 1,
        command: |rig, commands| unsafe { rig.cmd_set_stencil_test_enable(commands, true) },
    },
    Case {
        state: Dynamic::STENCIL_OP,
        unset: "None-07848",
        base: |it| test_stencil(it, equal()),
        fixed: |it| test_stencil(it, equal().pass_op(StencilOp::INVERT)),
        command: |rig, commands| unsafe {
            rig.cmd_set_stencil_op(
                commands,
                FACES,
                StencilOp::KEEP,
                StencilOp::INVERT,
                StencilOp::KEEP,
                CompareOp::EQUAL,
            )
        },
    },
    Case {
        state: Dynamic::STENCIL_COMPARE_MASK,
        unset: "None-07837",
        base: |it| test_stencil(it, equal().reference(1)),
        fixed: |it| test_stencil(it, equal().reference(1).compare_mask(2)),
        command: |rig, commands| unsafe { rig.cmd_set_stencil_compare_mask(commands, FACES, 2) },
    },
    Case {
        state: Dynamic::STENCIL_WRITE_MASK,
        unset: "None-07838",
        base: |it| test_stencil(it, equal().pass_op(StencilOp::INVERT)),
        fixed: |it| test_stencil(it, equal().pass_op(StencilOp::INVERT).write_mask(0)),
        command: |rig, commands| unsafe { rig.cmd_set_stencil_write_mask(commands, FACES, 0) },
    },
    Case {
        state: Dynamic::STENCIL_REFERENCE,
        unset: "None-07839",
        base: |it| test_stencil(it, equal()),
        fixed: |it| test_stencil(it, equal().reference(1)),
        command: |rig, commands| unsafe { rig.cmd_set_stencil_reference(commands, FACES, 1) },
    },
    Case {
        state: Dynamic::BLEND_CONSTANTS,
        unset: "None-07835",
        base: |it| it.blends[0].src_color_blend_factor = BlendFactor::CONSTANT_COLOR,
        fixed: |it| it.blend.blend_constants = [1.0; 4],
        command: |rig, commands| unsafe { rig.cmd_set_blend_constants(commands, &[1.0; 4]) },
    },
    Case {
        state: Dynamic::LOGIC_OP_EXT,
        unset: "logicOp-04878",
        base: |it| it.blend.logic_op_enable = 1,
        fixed: |it| it.blend.logic_op = vk::LogicOp::SET,
        command: |rig, commands| unsafe {
            extended_dynamic_state2::Device::new(&rig.instance, rig).cmd_set_logic_op(commands, vk::LogicOp::SET)
        },
    },
];

fn corner() -> vk::Rect2D {
    vk::Extent2D { width: 1, height: 1 }.into()
}

fn test_depth(pipeline: &mut Graphics) -> &mut Graphics {
    pipeline.depth_stencil = pipeline.depth_stencil.depth_test_enable(true).depth_compare_op(CompareOp::LESS);
    pipeline
}

fn equal() -> vk::StencilOpState {
    vk::StencilOpState::default().compare_op(CompareOp::EQUAL).compare_mask(0xff).write_mask(0xff)
}

fn test_stencil(pipeline: &mut Graphics, face: vk::StencilOpState) {
    pipeline.depth_stencil = pipeline.depth_stencil.stencil_test_enable(true).front(face).back(face);
}

fn stipple_lines(pipeline: &mut Graphics) {
    let lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default().stippled_line_enable(true);
    pipeline.lines = Some(lines.line_stipple_factor(1).line_stipple_pattern(0xffff));
    pipeline.assembly.topology = Topology::LINE_LIST;
    pipeline.rasterization.line_width = 4.0;
}

impl Case {
    /// Each fragment adds a fifth to its pixel. Any index above 2 is a fourth corner.
    fn pipeline(&self, rig: &Rig, change: impl FnOnce(&mut Graphics)) -> vk::Pipeline {
        rig.graphics(|it| {
            it.vertex = COVER.replace("gl_VertexIndex", "min(gl_VertexIndex, 3)");
            it.fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(0.2); }".into();
            let blend = it.blends[0].blend_enable(true);
            it.blends[0] = blend.src_color_blend_factor(BlendFactor::ONE).dst_color_blend_factor(BlendFactor::ONE);
            it.rendering = it.rendering.depth_attachment_format(DEPTH_STENCIL).stencil_attachment_format(DEPTH_STENCIL);
            (self.base)(it);
            change(it);
        })
    }

    fn dynamic_pipeline(&self, rig: &Rig) -> vk::Pipeline {
        self.pipeline(rig, |it| it.make_dynamic(&[self.state]))
    }
}

#[test]
fn a_command_gives_the_same_picture_as_the_pipelines_own_value() {
    let rig = Rig::new();
    let canvas = rig.canvas(Format::R8G8B8A8_UNORM, DEPTH_STENCIL);
    let indices = rig.buffer_of(&[0, 1, 2, u16::MAX]);
    let picture = |pipeline, set: fn(&Rig, vk::CommandBuffer)| -> Vec<[u8; 4]> {
        rig.render_on(&canvas, pipeline, |commands| unsafe {
            set(&rig, commands);
            rig.cmd_bind_index_buffer(commands, indices.handle, 0, vk::IndexType::UINT16);
            rig.cmd_draw_indexed(commands, 4, 2, 0, 0, 0);
        })
    };
    for case in CASES {
        let fixed = picture(case.pipeline(&rig, case.fixed), |_, _| {});
        assert_ne!(picture(case.pipeline(&rig, |_| {}), |_, _| {}), fixed, "{:?} has no effect", case.state);
        assert_eq!(picture(case.dynamic_pipeline(&rig), case.command), fixed, "{:?}", case.state);
    }
}

#[test]
fn each_draw_names_a_state_that_was_not_set_or_has_been_overwritten() {
    let rig = Rig::new();
    let every = rig.every_command();
    let canvas = rig.canvas(Format::R8G8B8A8_UNORM, DEPTH_STENCIL);
    let commands = rig.begin();
    rig.paint(commands, &canvas, || {
        for case in CASES {
            let dynamic = case.dynamic_pipeline(&rig);
            let fixed = case.pipeline(&rig, |_| {});
            for draw in DRAWS {
                rig.bind_graphics(commands, dynamic);
                rig.expect_of(draw, &[case.unset], || every.record(draw, commands));
                (case.command)(&rig, commands);
                rig.expect_of(draw, &[], || every.record(draw, commands));
                rig.bind_graphics(commands, fixed);
            }
        }
    });
}
