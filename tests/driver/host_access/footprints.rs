//! Which bytes dispatches and draws use, as `host-writes` shows it.

use super::{IN_FLIGHT, scribble, with_checks};
use crate::support::{Buffer, COHERENT, Rig, SIDE, image_info, in_general, shader};
use ash::vk::{self, BufferUsageFlags as Usage, DescriptorType as Type};

/// The host may change the bytes at `free` while the commands are in flight, and not the one at `used`.
#[track_caller]
fn assert_uses(rig: &Rig, commands: vk::CommandBuffer, buffer: &Buffer, free: &[u64], used: u64) {
    let change = |offsets: &[u64]| {
        rig.submit(commands).unwrap();
        offsets.iter().for_each(|offset| scribble(buffer, *offset));
        rig.wait_idle();
        offsets.iter().for_each(|offset| scribble(buffer, *offset));
    };
    change(free);
    let text = rig.expect(IN_FLIGHT, || change(&[used])).text;
    assert!(text.contains(&format!("bytes {:?} of", used..used + 1)), "{text}");
}

#[test]
fn a_dispatch_uses_what_it_reads_through_a_descriptor() {
    with_checks("host-writes", |rig| {
        let input = rig.buffer(1024);
        let declaration = "layout(binding = 1) uniform Input { uvec4 values[16]; };";
        let (kernel, _) = rig.kernel_with_input(Type::UNIFORM_BUFFER, declaration, "results[0] = values[pushed.x].y;");
        rig.write_buffer(kernel.set, 1, Type::UNIFORM_BUFFER, input.part(256, 256));
        assert_uses(rig, rig.record_kernel(kernel, 1, &[2, 0, 0, 0]), &input, &[36, 291, 296], 292);
    });
}

#[test]
fn a_dispatch_uses_what_it_reads_through_a_table_an_address_or_a_texel_buffer() {
    with_checks("host-writes", |rig| {
        let input = rig.buffer_with(256, Usage::from_raw(0x1ff) | Usage::SHADER_DEVICE_ADDRESS, COHERENT);
        let table = rig.array_kernel(&rig.buffer(16), vk::DescriptorBindingFlags::PARTIALLY_BOUND);
        rig.write_input(table, 700, input.whole());
        assert_uses(rig, rig.record_kernel(table, 1, &[700, 3, 0, 0]), &input, &[11, 16], 15);

        let [low, high] = rig.pointer_to(&input, 40);
        let pointer = rig.pointer_kernel(&rig.buffer(16));
        assert_uses(rig, rig.record_kernel(pointer, 1, &[low, high, 0, 0]), &input, &[39, 44], 43);

        let declaration = "layout(binding = 1) uniform usamplerBuffer texels;";
        let (kernel, _) =
            rig.kernel_with_input(Type::UNIFORM_TEXEL_BUFFER, declaration, "results[0] = texelFetch(texels, 5).x;");
        rig.write_texels(kernel.set, 1, Type::UNIFORM_TEXEL_BUFFER, rig.texels_of(&input, vk::Format::R32G32_UINT));
        assert_uses(rig, rig.record_kernel(kernel, 1, &[]), &input, &[39, 48], 47);
    });
}

#[test]
fn a_dispatch_uses_the_texels_of_a_linear_image_that_it_loads() {
    with_checks("host-writes", |rig| {
        let info = image_info(vk::Format::R32_UINT, [8, 8], vk::ImageUsageFlags::STORAGE);
        let image = rig.unbound_image(&info.tiling(vk::ImageTiling::LINEAR));
        let size = unsafe { rig.get_image_memory_requirements(image.handle) }.size;
        let memory = rig.allocate(size, COHERENT).unwrap();
        unsafe { rig.bind_image_memory(image.handle, memory, 0) }.unwrap();
        let bytes = Buffer { handle: vk::Buffer::null(), memory, size, mapped: rig.map(memory) };
        rig.run(|it| rig.image_barrier(it, image.barrier(vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL)));
        let declaration = "layout(binding = 1, r32ui) uniform uimage2D image;";
        let (kernel, _) =
            rig.kernel_with_input(Type::STORAGE_IMAGE, declaration, "results[0] = imageLoad(image, ivec2(2, 3)).x;");
        rig.write_image(kernel.set, 1, Type::STORAGE_IMAGE, in_general(rig.view(&image), vk::Sampler::null()));
        let level = vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let pitch = unsafe { rig.get_image_subresource_layout(image.handle, level) }.row_pitch;
        let texel = 3 * pitch + 8;
        assert_uses(rig, rig.record_kernel(kernel, 1, &[]), &bytes, &[texel - 1, texel + 4, texel + pitch], texel);
    });
}

#[test]
fn past_the_cap_a_write_is_only_possibly_in_the_way() {
    with_checks("host-writes", |rig| {
        let results = rig.buffer(1 << 16);
        let kernel = rig.kernel_on(&shader("layout(local_size_x = 64) in;", "results[id * 2] = 1;"), &[&results]);
        let change = |offset| {
            rig.submit(rig.record_kernel(kernel, 128, &[])).unwrap();
            scribble(&results, offset);
            rig.wait_idle();
        };
        change(4004);
        rig.expect("MOFETTE-possible-host-write-in-flight", || change(60004));
    });
}

#[test]
fn a_draw_uses_the_indices_and_attributes_that_it_fetches() {
    with_checks("host-writes", |rig| {
        let indices = rig.buffer_of(&[0u16, 4, 5, 9, 0, 0]);
        let [vertices, instances] = [rig.buffer(256), rig.buffer(256)];
        let pipeline = rig.graphics(|it| {
            it.vertex = "layout(location = 0) in vec2 place; layout(location = 1) in float depth;
                void main() { gl_Position = vec4(place, depth, 1); }"
                .into();
            it.attribute(vk::Format::R32G32_SFLOAT, 16, vk::VertexInputRate::VERTEX);
            it.attribute(vk::Format::R32_SFLOAT, 4, vk::VertexInputRate::INSTANCE);
        });
        let canvas = rig.canvas(vk::Format::R8G8B8A8_UNORM, vk::Format::UNDEFINED);
        let record = |commands| unsafe {
            rig.bind_graphics(commands, pipeline);
            rig.cmd_bind_index_buffer(commands, indices.handle, 0, vk::IndexType::UINT16);
            rig.cmd_bind_vertex_buffers(commands, 0, &[vertices.handle, instances.handle], &[16, 0]);
            rig.paint(commands, &canvas, || rig.cmd_draw_indexed(commands, 3, 2, 1, 1, 7));
        };
        assert_uses(rig, rig.record(record), &indices, &[1, 8], 7);
        assert_uses(rig, rig.record(record), &vertices, &[95, 104, 128, 184], 183);
        assert_uses(rig, rig.record(record), &instances, &[27, 36], 35);
    });
}

#[test]
fn small_draws_keep_their_own_fragments() {
    with_checks("host-writes", |rig| {
        let input = rig.buffer(256);
        let set_layout = rig.set_layout(&[Type::STORAGE_BUFFER]);
        let set = rig.descriptor_set(set_layout);
        rig.write_buffer(set, 0, Type::STORAGE_BUFFER, input.whole());
        let layout = rig.pipeline_layout(&[set_layout], 0);
        let pipeline = rig.graphics(|it| {
            it.layout = layout;
            it.make_dynamic(&[vk::DynamicState::SCISSOR]);
            it.fragment = "layout(binding = 0) readonly buffer Input { float values[]; };
                layout(location = 0) out vec4 color;
                void main() { color = vec4(dFdx(values[int(gl_FragCoord.x)])); }"
                .into();
        });
        let canvas = rig.canvas(vk::Format::R8G8B8A8_UNORM, vk::Format::UNDEFINED);
        let commands = rig.record(|commands| unsafe {
            rig.bind_graphics(commands, pipeline);
            rig.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::GRAPHICS, layout, 0, &[set], &[]);
            rig.paint(commands, &canvas, || {
                for x in [0, 2] {
                    let extent = vk::Extent2D { width: 1, height: SIDE };
                    rig.cmd_set_scissor(commands, 0, &[vk::Rect2D { offset: vk::Offset2D { x, y: 0 }, extent }]);
                    rig.cmd_draw(commands, 3, 1, 0, 0);
                }
            });
        });
        // Only helpers run in the odd columns.
        assert_uses(rig, commands, &input, &[4, 12], 8);
    });
}
