//! Draws, with pixels that are known beforehand.

use crate::support::*;
use ash::vk::{self, DynamicState as Dynamic, Format, VertexInputRate as Rate};

/// Draws a point at the pixel that a `uint` attribute names, whose channels say how it came about.
const POINTS: &str = "
    layout(location = 0) in uint pixel;
    layout(location = 0) flat out ivec4 origin;
    void main() {
        gl_Position = vec4((vec2(pixel % 4, pixel / 4) - 1.5) / 2, 0, 1);
        gl_PointSize = 1;
        origin = ivec4(gl_VertexIndex, gl_InstanceIndex, gl_BaseVertex, gl_DrawID + 1);
    }";
const ORIGIN: &str = "
    layout(location = 0) flat in ivec4 origin;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(origin) / 255; }";

fn points(rate: Rate) -> impl Fn(&mut Graphics) {
    move |pipeline| {
        pipeline.vertex = POINTS.into();
        pipeline.fragment = ORIGIN.into();
        pipeline.assembly.topology = vk::PrimitiveTopology::POINT_LIST;
        pipeline.attribute(Format::R8_UINT, 1, rate);
    }
}

/// The pixels that were drawn, where element `n` of the attribute names pixel `n`.
fn drawn(rig: &Rig, change: impl Fn(&mut Graphics), draw: impl FnOnce(vk::CommandBuffer)) -> Vec<(usize, [u8; 4])> {
    let pixels = rig.buffer_of(&std::array::from_fn::<u8, 16, _>(|pixel| pixel as u8));
    let image = rig.render(rig.graphics(change), |commands| {
        unsafe { rig.cmd_bind_vertex_buffers(commands, 0, &[pixels.handle], &[0]) };
        draw(commands);
    });
    image.into_iter().enumerate().filter(|(_, pixel)| pixel[3] != 0).collect()
}

fn fragment(declarations: &str, color: &str) -> String {
    format!("{declarations} layout(location = 0) out vec4 color; void main() {{ color = {color}; }}")
}

#[test]
fn a_triangle_has_interpolated_colours() {
    let rig = Rig::new();
    let pipeline = rig.graphics(|it| {
        it.vertex = "layout(location = 0) in vec2 at; layout(location = 0) out vec2 shade;
            void main() { gl_Position = vec4(at, 0, 1); shade = at / 2 + 0.5; }"
            .into();
        it.fragment = fragment("layout(location = 0) in vec2 shade;", "vec4(shade, 0, 1)");
        it.attribute(Format::R32G32_SFLOAT, 8, Rate::VERTEX);
    });
    let corners = rig.buffer_of(&[[-1f32, -1.0], [1.0, -1.0], [-1.0, 1.0]]);
    let image = rig.render(pipeline, |commands| unsafe {
        rig.cmd_bind_vertex_buffers(commands, 0, &[corners.handle], &[0]);
        rig.cmd_draw(commands, 3, 1, 0, 0);
    });
    let shades = [32, 96, 159, 223];
    let expected =
        |pixel: usize| if pixel % 4 + pixel / 4 < 3 { [shades[pixel % 4], shades[pixel / 4], 0, 255] } else { [0; 4] };
    assert_eq!(image, (0..16).map(expected).collect::<Vec<_>>());
}

#[test]
fn indices_of_each_size_are_offset() {
    let rig = Rig::new();
    let sizes = [(vk::IndexType::UINT8_KHR, 1), (vk::IndexType::UINT16, 2), (vk::IndexType::UINT32, 4)];
    for (kind, bytes) in sizes {
        let indices: Vec<u8> = [0u32, 0, 1, 7].iter().flat_map(|index| index.to_le_bytes()[..bytes].to_vec()).collect();
        let indices = rig.buffer_of(&indices);
        let pixels = drawn(&rig, points(Rate::VERTEX), |commands| unsafe {
            rig.cmd_bind_index_buffer(commands, indices.handle, bytes as u64, kind);
            rig.cmd_draw_indexed(commands, 2, 1, 1, 3, 9);
        });
        assert_eq!(pixels, [(4, [4, 9, 3, 1]), (10, [10, 9, 3, 1])]);
    }
}

#[test]
fn instances_step_by_their_divisor() {
    let rig = Rig::new();
    let divided = |it: &mut Graphics| {
        points(Rate::INSTANCE)(it);
        it.divisors.push(vk::VertexInputBindingDivisorDescriptionKHR { binding: 0, divisor: 2 });
    };
    let pixels = drawn(&rig, divided, |commands| unsafe { rig.cmd_draw(commands, 1, 3, 0, 5) });
    assert_eq!(pixels, [(5, [0, 6, 0, 1]), (6, [0, 7, 0, 1])]);
}

#[test]
fn indirect_and_multiple_draws_are_numbered() {
    let rig = Rig::new();
    let stored = rig.buffer_of(&[2u32, 1, 1, 2, 0, 0, 1, 1, 7, 0, 0, 1, 1, 9, 0, 0]);
    let expected = [(2, [2, 0, 2, 1]), (7, [7, 0, 7, 2])];
    let pixels = |draw: &dyn Fn(vk::CommandBuffer)| drawn(&rig, points(Rate::VERTEX), draw);
    assert_eq!(pixels(&|it| unsafe { rig.cmd_draw_indirect(it, stored.handle, 4, 2, 20) }), expected);
    assert_eq!(
        pixels(&|it| unsafe { rig.cmd_draw_indirect_count(it, stored.handle, 4, stored.handle, 0, 3, 20) }),
        expected
    );
    let multi = ash::ext::multi_draw::Device::new(&rig.instance, &rig.device);
    let draws = [2, 7].map(|first_vertex| vk::MultiDrawInfoEXT { first_vertex, vertex_count: 1 });
    assert_eq!(pixels(&|it| unsafe { (multi.fp().cmd_draw_multi_ext)(it, 2, draws.as_ptr(), 1, 0, 8) }), expected);
}

#[test]
fn dynamic_state_applies_from_draw_to_draw() {
    let rig = Rig::new();
    let pipeline = rig.graphics(|it| {
        it.dynamic = vec![Dynamic::SCISSOR, Dynamic::BLEND_CONSTANTS, Dynamic::CULL_MODE];
        it.blends[0] = it.blends[0].blend_enable(true).src_color_blend_factor(vk::BlendFactor::CONSTANT_COLOR);
    });
    let image = rig.render(pipeline, |commands| unsafe {
        for (x, red, cull) in
            [(0, 0.2, vk::CullModeFlags::NONE), (1, 0.4, vk::CullModeFlags::FRONT), (3, 0.6, vk::CullModeFlags::BACK)]
        {
            rig.cmd_set_scissor(commands, 0, &[whole_canvas().offset(vk::Offset2D { x, y: 0 })]);
            rig.cmd_set_blend_constants(commands, &[red; 4]);
            rig.cmd_set_cull_mode(commands, cull);
            rig.cmd_draw(commands, 3, 1, 0, 0);
        }
    });
    assert_eq!(image[..4].iter().map(|pixel| pixel[0]).collect::<Vec<_>>(), [51, 102, 102, 102]);
}

#[test]
fn each_draw_keeps_its_push_constants_and_meets_the_depth_of_earlier_ones() {
    let rig = Rig::new();
    let layout = rig.pipeline_layout(&[], 4);
    let push = "layout(push_constant) uniform Push { float depth; };";
    // The second shader leaves the depth to the vertices, so its draws share batches.
    for color in ["vec4(depth); gl_FragDepth = depth", "gl_FragCoord.zzzz"] {
        let pipeline = rig.graphics(|it| {
            it.vertex = format!("{push} {}", COVER.replace("0.5", "depth"));
            it.fragment = fragment(push, color);
            it.depth_stencil =
                it.depth_stencil.depth_test_enable(true).depth_write_enable(true).depth_compare_op(vk::CompareOp::LESS);
            it.layout = layout;
            it.rendering.depth_attachment_format = Format::D32_SFLOAT;
        });
        let image: Vec<[u8; 4]> =
            rig.render_on(&rig.canvas(Format::R8G8B8A8_UNORM, Format::D32_SFLOAT), pipeline, |commands| unsafe {
                for depth in [0.8f32, 0.2, 0.6] {
                    rig.cmd_push_constants(commands, layout, vk::ShaderStageFlags::ALL, 0, &depth.to_ne_bytes());
                    rig.cmd_draw(commands, 3, 1, 0, 0);
                }
            });
        assert_eq!(image, [[51; 4]; 16]);
    }
}

#[test]
fn derivatives_and_offsets_reach_past_the_edge_of_a_primitive() {
    let rig = Rig::new();
    let pipeline = rig.graphics(|it| {
        it.vertex = "layout(location = 0) out float x; void main() {
            x = gl_VertexIndex % 2 * 1.5; gl_Position = vec4(x / 2 - 1, gl_VertexIndex / 2 * 0.75 - 1, 0, 1); }"
            .into();
        it.fragment = fragment(
            "layout(location = 0) in float x;",
            "vec4(x, dFdx(x), interpolateAtOffset(x, vec2(0.25)), 1) * 0.8",
        );
    });
    let image = rig.render(pipeline, |commands| unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) });
    assert_eq!(image[..2], [[102, 204, 153, 204], [0; 4]]);
}

#[test]
fn a_draw_that_would_never_end_loses_the_device() {
    let rig = Rig::new();
    let pipeline = rig.graphics(|_| {});
    let canvas = rig.canvas(Format::R8G8B8A8_UNORM, Format::UNDEFINED);
    let commands = rig.record(|commands| {
        rig.bind_graphics(commands, pipeline);
        rig.paint(commands, &canvas, || unsafe { rig.cmd_draw(commands, u32::MAX, u32::MAX, 0, 0) });
    });
    rig.expect_all(&["MOFETTE-draw-too-large"], || {
        let outcome = rig.submit(commands).and_then(|()| unsafe { rig.device_wait_idle() });
        assert_eq!(outcome, Err(vk::Result::ERROR_DEVICE_LOST));
    });
}
