//! What dispatches and draws really touch.

use super::*;
use crate::support::passes::RGBA;
use crate::support::{COHERENT, Kernel, in_general, shader};
use ash::vk::DescriptorType as Type;

fn dispatch(rig: &Rig, commands: CommandBuffer, kernel: Kernel, words: &[u32]) {
    rig.bind_kernel(commands, kernel, &[]);
    rig.push_words(commands, kernel.layout, 0, &[words, &[0; 4][words.len()..]].concat());
    unsafe { rig.cmd_dispatch(commands, 1, 1, 1) };
}

#[test]
fn two_dispatches_may_share_a_buffer_but_not_a_word() {
    checked(|| {
        let message = twins(WRITE_AFTER_WRITE, |rig, is_faulty| {
            let kernel = rig.kernel_on(&shader("", "results[pushed.x] = 1;"), &[&rig.buffer(64)]);
            rig.run(|commands| {
                [3, if is_faulty { 3 } else { 4 }].into_iter().for_each(|word| {
                    dispatch(rig, commands, kernel, &[word]);
                })
            });
        });
        assert!(message.text.contains("writes bytes 12..16 of"), "{}", message.text);
    });
}

#[test]
fn atomics_need_no_barrier_among_themselves() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let body = "if (pushed.x == 0) atomicAdd(results[0], 1); else results[1] = results[0];";
            let kernel = rig.kernel_on(&shader("", body), &[&rig.buffer(64)]);
            rig.run(|commands| {
                [0, 0, is_faulty.into()].into_iter().for_each(|way| dispatch(rig, commands, kernel, &[way]))
            });
        });
    });
}

#[test]
fn only_the_element_of_a_table_that_is_indexed_counts() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let flags = vk::DescriptorBindingFlags::PARTIALLY_BOUND | vk::DescriptorBindingFlags::UPDATE_AFTER_BIND;
            let kernel = rig.array_kernel(&rig.buffer(16), flags);
            let inputs = [rig.buffer(16), rig.buffer(16)];
            (0..).zip(&inputs).for_each(|(element, input)| rig.write_input(kernel, element, input.whole()));
            rig.run(|commands| {
                rig.fill_all(commands, &inputs[1]);
                dispatch(rig, commands, kernel, &[is_faulty.into()]);
            });
        });
    });
}

#[test]
fn a_buffer_is_reached_by_its_address() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let usage = vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS | vk::BufferUsageFlags::TRANSFER_SRC;
            let data = rig.buffer_with(16, usage, COHERENT);
            rig.run(|commands| {
                dispatch(rig, commands, rig.pointer_kernel(&rig.buffer(16)), &rig.pointer_to(&data, 4));
                (!is_faulty).then(|| rig.barrier(commands, SHADER_WRITE, TRANSFER_READ));
                rig.read_all(commands, &data);
            });
        });
    });
}

#[test]
fn a_uniform_read_is_no_shader_read() {
    checked(|| {
        twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let declaration = "layout(binding = 1) uniform Block { uint value; };";
            let (kernel, _) = rig.kernel_with_input(Type::UNIFORM_BUFFER, declaration, "results[0] = value;");
            let uniform = rig.buffer(16);
            rig.write_buffer(kernel.set, 1, Type::UNIFORM_BUFFER, uniform.whole());
            rig.run(|commands| {
                rig.fill_all(commands, &uniform);
                let access = if is_faulty { Access::SHADER_STORAGE_READ } else { Access::UNIFORM_READ };
                rig.barrier(commands, TRANSFER_WRITE, Side(Stage::COMPUTE_SHADER, access));
                dispatch(rig, commands, kernel, &[]);
            });
        });
    });
}

#[test]
fn sampling_what_was_just_cleared_is_certain() {
    checked(|| {
        let message = twins(READ_AFTER_WRITE, |rig, is_faulty| {
            let declaration = "layout(binding = 1) uniform sampler2D picture;";
            let body = "results[0] = uint(textureLod(picture, vec2(0.3), 0).x);";
            let (kernel, _) = rig.kernel_with_input(Type::COMBINED_IMAGE_SAMPLER, declaration, body);
            let image = rig.image(RGBA, [8, 8], vk::ImageUsageFlags::SAMPLED);
            let info = in_general(rig.view(&image), rig.sampler(vk::Filter::LINEAR));
            rig.write_image(kernel.set, 1, Type::COMBINED_IMAGE_SAMPLER, info);
            rig.run(|commands| {
                rig.clear_all(commands, &image);
                (!is_faulty).then(|| rig.barrier(commands, TRANSFER_WRITE, SHADER_READ));
                dispatch(rig, commands, kernel, &[]);
            });
        });
        assert_eq!(message.severity, vk::DebugUtilsMessageSeverityFlagsEXT::ERROR, "{}", message.text);
    });
}

#[test]
fn a_draw_reads_its_parameters_indices_and_vertices_in_their_own_stages() {
    let reads = [
        Side(Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ),
        Side(Stage::INDEX_INPUT, Access::INDEX_READ),
        Side(Stage::VERTEX_ATTRIBUTE_INPUT, Access::VERTEX_ATTRIBUTE_READ),
    ];
    checked(|| {
        for (updated, read) in reads.into_iter().enumerate() {
            twins(READ_AFTER_WRITE, |rig, is_faulty| {
                let pipeline = rig.graphics(|all| {
                    all.vertex = "layout(location = 0) in float x; void main() { gl_Position = vec4(x); }".into();
                    all.attribute(vk::Format::R32_SFLOAT, 4, vk::VertexInputRate::VERTEX);
                });
                let contents: [[u32; 5]; 3] = [[3, 1, 0, 0, 0], [0, 1, 2, 0, 0], [0; 5]];
                let buffers = contents.map(|words| rig.buffer_of(&words).handle);
                let bytes = contents[updated].map(u32::to_ne_bytes);
                let canvas = rig.canvas(RGBA, vk::Format::UNDEFINED);
                rig.run(|commands| unsafe {
                    rig.cmd_update_buffer(commands, buffers[updated], 0, bytes.as_flattened());
                    let too_late = Side(Stage::VERTEX_SHADER, Access::MEMORY_READ);
                    rig.barrier(commands, TRANSFER_WRITE, if is_faulty { too_late } else { read });
                    rig.bind_graphics(commands, pipeline);
                    rig.cmd_bind_index_buffer(commands, buffers[1], 0, vk::IndexType::UINT32);
                    rig.cmd_bind_vertex_buffers(commands, 0, &buffers[2..], &[0]);
                    rig.paint(commands, &canvas, || rig.cmd_draw_indexed_indirect(commands, buffers[0], 0, 1, 20));
                });
            });
        }
    });
}
