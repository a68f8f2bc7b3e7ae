//! Undefined values on their way from vertex buffers to fragments.

use super::{RESULT, VALUE, checked, fresh, twins};
use crate::support::{Buffer, COVER, Rig, image_info, in_general};
use ash::vk::{self, DescriptorType as Type, Format};

const WHITE: [[u8; 4]; 16] = [[255; 4]; 16];

fn with_faulty(source: &str, is_faulty: bool) -> String {
    format!("#define FAULTY {}\n{source}", u32::from(is_faulty))
}

/// A vertex shader that covers everything, and then goes on with `body`.
fn covering(declarations: &str, body: &str) -> String {
    format!("{declarations}\n{} {body} }}", COVER.strip_suffix('}').unwrap())
}

fn draw(rig: &Rig, vertex: &str, fragment: &str, is_faulty: bool) -> Vec<[u8; 4]> {
    let pipeline = rig.graphics(|all| {
        all.vertex = with_faulty(vertex, is_faulty);
        all.fragment = with_faulty(&format!("layout(location = 0) out vec4 color; {fragment}"), is_faulty);
    });
    rig.render(pipeline, |commands| unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) })
}

/// The first `written` bytes are those of `words`.
fn partly_written(rig: &Rig, words: &[u32], written: usize) -> Buffer {
    let buffer = fresh(rig, size_of_val(words) as u64, "mesh");
    let bytes: Vec<_> = words.iter().flat_map(|word| word.to_ne_bytes()).take(written).collect();
    rig.run(|commands| unsafe { rig.cmd_update_buffer(commands, buffer.handle, 0, &bytes) });
    buffer
}

#[test]
fn a_varying_that_no_stage_wrote_reaches_the_pixels() {
    checked(|rig| {
        let fragment = "layout(location = 0) in vec2 tint; void main() { color = vec4(tint.x * tint.y); }";
        for (body, origin) in [
            ("tint.x = 1;\n#if !FAULTY\n tint.y = 1;\n#endif\n", "input \"tint\" (location 0, component 1)"),
            ("if (gl_VertexIndex < 3 - FAULTY) tint = vec2(1);", "\"tint\", which the vertex shader left unwritten"),
        ] {
            let vertex = covering("layout(location = 0) out vec2 tint;", body);
            assert_eq!(twins(rig, VALUE, &[origin], |is_faulty| draw(rig, &vertex, fragment, is_faulty)), WHITE);
        }
    });
}

#[test]
fn an_output_is_left_unwritten_on_some_path() {
    checked(|rig| {
        let white = "void main() { color = vec4(1); }";
        let vertex = COVER.replace("{ ", "{ if (FAULTY == 1 && gl_VertexIndex == 2) return; ");
        twins(rig, VALUE, &["the output Position depends", "vertex 2"], |it| draw(rig, &vertex, white, it));
        let fragment = "void main() { if (gl_FragCoord.x > FAULTY) color = vec4(1); }";
        twins(rig, VALUE, &["\"color\", which the fragment shader left"], |it| draw(rig, COVER, fragment, it));
        let fragment = "void main() { color = vec4(1); if (gl_FragCoord.x > FAULTY) gl_FragDepth = 0; }";
        twins(rig, VALUE, &["the output FragDepth depends"], |it| draw(rig, COVER, fragment, it));
    });
}

#[test]
fn attributes_and_indices_and_parameters_come_from_bytes_that_nothing_wrote() {
    checked(|rig| {
        let pipeline = rig.graphics(|all| {
            all.vertex = covering("layout(location = 0) in float shift;", "gl_Position.z += shift;");
            all.attribute(Format::R32_SFLOAT, 4, vk::VertexInputRate::VERTEX);
        });
        let contents: [&[u32]; 4] = [&[0; 3], &[1, 2, 0], &[3, 1, 0, 0, 0], &[0, 1]];
        let uses = ["the output Position", "an index is", "a parameter of an indirect draw", "the count of draws"];
        for (flawed, usage) in uses.into_iter().enumerate() {
            let pixels = twins(rig, VALUE, &[usage, "\"mesh\""], |is_faulty| {
                let [vertices, indices, parameters, count] = std::array::from_fn(|index| {
                    let missing = 4 * usize::from(is_faulty && index == flawed);
                    partly_written(rig, contents[index], size_of_val(contents[index]) - missing).handle
                });
                rig.render(pipeline, |commands| unsafe {
                    rig.cmd_bind_vertex_buffers(commands, 0, &[vertices], &[0]);
                    rig.cmd_bind_index_buffer(commands, indices, 0, vk::IndexType::UINT32);
                    rig.cmd_draw_indexed_indirect_count(commands, parameters, 0, count, 4, 1, 20);
                })
            });
            assert_eq!(pixels, WHITE);
        }
    });
}

#[test]
fn a_derivative_needs_its_whole_quad() {
    checked(|rig| {
        let fragment = "#extension GL_EXT_demote_to_helper_invocation : require
            layout(location = 0) out vec4 color;
            void main() {
                if (gl_FragCoord.x < 1) { if (FAULTY == 1) discard; else demote; }
                color = vec4(dFdx(gl_FragCoord.x));
            }";
        let pixels = twins(rig, RESULT, &["a derivative that a part of the quad", "line 7 of"], |is_faulty| {
            let pipeline = rig.graphics(|all| all.fragment = with_faulty(fragment, is_faulty));
            rig.render(pipeline, |commands| unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) })
        });
        assert_eq!(pixels[..2], [[0; 4], [255; 4]]);
    });
}

#[test]
fn an_implicit_level_needs_its_whole_quad_if_there_is_a_level_to_choose() {
    checked(|rig| {
        let fragment = "layout(location = 0) out vec4 color; layout(binding = 0) uniform sampler2D image;
            void main() { if (gl_FragCoord.x < 1) discard; color = texture(image, gl_FragCoord.xy); }";
        let set_layout = rig.set_layout(&[Type::COMBINED_IMAGE_SAMPLER]);
        let layout = rig.pipeline_layout(&[set_layout], 0);
        let pipeline = rig.graphics(|all| {
            all.fragment = fragment.into();
            all.layout = layout;
        });
        twins(rig, RESULT, &["an implicit level of detail"], |is_faulty| {
            let info = image_info(Format::R8G8B8A8_UNORM, [2, 2], vk::ImageUsageFlags::SAMPLED);
            let image = rig.image_with(&info.mip_levels(1 + u32::from(is_faulty)));
            let set = rig.descriptor_set(set_layout);
            let sampled = in_general(rig.view(&image), rig.sampler(vk::Filter::NEAREST));
            rig.write_image(set, 0, Type::COMBINED_IMAGE_SAMPLER, sampled);
            rig.run(|commands| unsafe {
                let black = vk::ClearColorValue::default();
                rig.cmd_clear_color_image(commands, image.handle, vk::ImageLayout::GENERAL, &black, &[image.whole()]);
            });
            rig.render(pipeline, |commands| unsafe {
                rig.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]);
                rig.cmd_draw(commands, 3, 1, 0, 0);
            })
        });
    });
}
