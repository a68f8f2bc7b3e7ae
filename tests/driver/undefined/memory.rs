//! Buffers and images that nothing wrote, and how transfers and shaders move their bytes.

use super::{VALUE, assert_says, checked, each, fresh, run, source, twins};
use crate::support::{Buffer, COHERENT, DEVICE_LOCAL, Image, NON_COHERENT, Rig, image_info, in_general};
use ash::vk::{self, DescriptorType as Type, Format, ImageLayout as Layout, ImageUsageFlags as Usage};

const INPUTS: &str = "layout(binding = 1) buffer Input { uint inputs[]; };";
const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;

/// Its words are 1, but for the last in the faulty twin.
fn nearly_filled(rig: &Rig, size: u64, is_faulty: bool) -> Buffer {
    let buffer = fresh(rig, size, "padded");
    let filled = size - 4 * u64::from(is_faulty);
    rig.run(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, filled, 1) });
    buffer
}

/// Mappable, and neither written nor mapped.
fn untouched(rig: &Rig, size: u64, memory_type: u32) -> Buffer {
    let handle = rig.unbound_buffer(size, vk::BufferUsageFlags::from_raw(0x1ff));
    let memory = rig.allocate(4096, memory_type).unwrap();
    unsafe { rig.bind_buffer_memory(handle, memory, 0) }.unwrap();
    rig.name(handle, "staging");
    Buffer { handle, memory, size, mapped: std::ptr::null_mut() }
}

fn copy(rig: &Rig, from: &Buffer, to: &Buffer, [src_offset, dst_offset, size]: [u64; 3]) {
    let region = vk::BufferCopy { src_offset, dst_offset, size };
    rig.run(|commands| unsafe { rig.cmd_copy_buffer(commands, from.handle, to.handle, &[region]) });
}

/// Four texels in a row, of which the last is undefined in the faulty twin.
fn nearly_filled_image(rig: &Rig, format: Format, usage: Usage, is_faulty: bool) -> Image {
    let image = rig.image(format, [4, 1], usage);
    let source = nearly_filled(rig, 16, is_faulty);
    let region = image.buffer_copy(COLOR, 0);
    rig.run(|it| unsafe { rig.cmd_copy_buffer_to_image(it, source.handle, image.handle, Layout::GENERAL, &[region]) });
    image
}

#[test]
fn a_shader_reads_a_part_of_a_buffer_that_nothing_wrote() {
    checked(|rig| {
        let origin = "\"padded\", in a part that nothing has written";
        for (declaration, body) in [
            (INPUTS, "results[id] = inputs[id];"),
            (INPUTS, "results[id] = inputs[7];"),
            (INPUTS, "results[id] = atomicAdd(inputs[id], 0);"),
            (INPUTS, "atomicMax(results[id], inputs[id]);"),
            ("layout(binding = 1) buffer Input { uint8_t bytes[]; };", "results[id] = bytes[4 * id];"),
            ("layout(binding = 1) buffer Input { uint64_t wide[]; };", "results[id] = uint(wide[id / 2] >> 32);"),
        ] {
            let results = twins(rig, VALUE, &[origin], |is_faulty| {
                run(rig, declaration, body, is_faulty, &[&nearly_filled(rig, 32, is_faulty)])
            });
            assert_eq!(results, each(|_| 1), "{body}");
        }
    });
}

#[test]
fn tags_follow_device_addresses() {
    checked(|rig| {
        twins(rig, VALUE, &["a write through a device address", "\"nodes\""], |is_faulty| {
            let usage = vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS | vk::BufferUsageFlags::TRANSFER_DST;
            let [from, to] = [DEVICE_LOCAL, COHERENT].map(|memory_type| rig.buffer_with(32, usage, memory_type));
            rig.name(from.handle, "nodes");
            rig.run(|it| unsafe {
                rig.cmd_update_buffer(it, from.handle, 0, &[0; 32][..if is_faulty { 28 } else { 32 }])
            });
            let pointer = "#extension GL_EXT_buffer_reference_uvec2 : require
                layout(buffer_reference) buffer Words { uint words[]; };";
            let body = "Words(pushed.zw).words[id] = Words(pushed.xy).words[id];";
            let kernel = rig.kernel_on(&source(&format!("\n{pointer}"), body, false), &[&rig.buffer(4)]);
            rig.run_kernel(kernel, 1, &[rig.pointer_to(&from, 0), rig.pointer_to(&to, 0)].concat());
        });
    });
}

#[test]
fn what_the_host_writes_is_defined_and_the_rest_is_not() {
    checked(|rig| {
        for memory_type in [COHERENT, NON_COHERENT] {
            let results = twins(rig, VALUE, &["\"staging\", in a part that nothing has written"], |is_faulty| {
                let buffer = untouched(rig, 32, memory_type);
                let words = &[0u32; 8][usize::from(is_faulty)..];
                Buffer { mapped: rig.map(buffer.memory), ..buffer }.write(words);
                let all = vk::MappedMemoryRange::default().memory(buffer.memory).size(vk::WHOLE_SIZE);
                unsafe { rig.flush_mapped_memory_ranges(&[all]) }.unwrap();
                let uploaded = fresh(rig, 32, "uploaded");
                copy(rig, &buffer, &uploaded, [0, 0, 32]);
                run(rig, INPUTS, "results[id] = inputs[id] + 1;", false, &[&uploaded])
            });
            assert_eq!(results, each(|_| 1));
        }
    });
}

#[test]
fn single_bytes_keep_their_state_through_unaligned_copies() {
    checked(|rig| {
        twins(rig, VALUE, &["at byte 5 of", "vkCmdCopyBuffer from", "\"between\"", "\"padded\""], |is_faulty| {
            let between = fresh(rig, 64, "between");
            copy(rig, &nearly_filled(rig, 32, true), &between, [1, 6, 31]);
            copy(rig, &between, &rig.buffer(32), [30, 2, if is_faulty { 4 } else { 3 }]);
        });
    });
}

#[test]
fn bytes_are_read_back_when_their_memory_is_mapped() {
    checked(|rig| {
        let staging = untouched(rig, 32, COHERENT);
        copy(rig, &nearly_filled(rig, 32, true), &staging, [0, 0, 32]);
        assert_says(&rig.expect(VALUE, || rig.map(staging.memory)), &["vkMapMemory", "byte 28", "\"staging\""]);

        let reused = untouched(rig, 32, COHERENT);
        copy(rig, &nearly_filled(rig, 32, true), &reused, [0, 0, 32]);
        copy(rig, &nearly_filled(rig, 32, false), &reused, [0, 0, 32]);
        rig.map(reused.memory);
    });
}

#[test]
fn padding_is_not_a_result_but_missed_elements_are() {
    checked(|rig| {
        let read_back = |element: &str, body: &str| {
            let output = fresh(rig, 128, "output");
            run(
                rig,
                &format!("layout(binding = 1) buffer Output {{ {element} outputs[]; }};"),
                body,
                false,
                &[&output],
            );
            copy(rig, &output, &rig.buffer(128), [0, 0, 128]);
        };
        read_back("uvec3", "outputs[id] = uvec3(id);");
        rig.expect(VALUE, || read_back("uvec3", "if (id != 3) outputs[id] = uvec3(id);"));
        rig.expect(VALUE, || read_back("uint", "for (uint i = 0; i < 2; i++) outputs[4 * id + 2 * i] = id;"));
        rig.expect(VALUE, || read_back("uint", "for (uint i = id; i < 32; i += 8) if (i != 15) outputs[i] = id;"));
    });
}

#[test]
fn a_dispatch_takes_its_size_from_undefined_bytes() {
    checked(|rig| {
        let kernel = rig.kernel("void main() {}", &[]);
        twins(rig, VALUE, &["a count of workgroups", "byte 8", "\"padded\""], |is_faulty| {
            let counts = nearly_filled(rig, 12, is_faulty);
            rig.run(|commands| {
                rig.bind_kernel(commands, kernel, &[]);
                unsafe { rig.cmd_dispatch_indirect(commands, counts.handle, 0) };
            });
        });
    });
}

#[test]
fn texels_keep_their_state_through_copies_and_blits() {
    checked(|rig| {
        twins(rig, VALUE, &["at byte 0 of", "vkCmdCopyImageToBuffer", "\"padded\""], |is_faulty| {
            let first = nearly_filled_image(rig, Format::R8G8B8A8_UNORM, Usage::empty(), is_faulty);
            let second = rig.image(Format::R8G8B8A8_UNORM, [4, 1], Usage::empty());
            let third = rig.image(Format::R32G32_SFLOAT, [8, 1], Usage::empty());
            let corner = |x, y| vk::Offset3D { x, y, z: y };
            let copy = vk::ImageCopy::default().src_subresource(first.level(0)).dst_subresource(second.level(0));
            let blit = vk::ImageBlit::default().src_subresource(second.level(0)).dst_subresource(third.level(0));
            let mirroring = blit.src_offsets([corner(0, 0), corner(4, 1)]).dst_offsets([corner(8, 0), corner(0, 1)]);
            let general = Layout::GENERAL;
            rig.run(|it| unsafe {
                rig.cmd_copy_image(
                    it,
                    first.handle,
                    general,
                    second.handle,
                    general,
                    &[copy.extent(first.info.extent)],
                );
                rig.cmd_blit_image(
                    it,
                    second.handle,
                    general,
                    third.handle,
                    general,
                    &[mirroring],
                    vk::Filter::NEAREST,
                );
            });
            rig.download::<u32>(&third)
        });
    });
}

#[test]
fn a_lookup_depends_on_the_texels_that_have_a_weight() {
    checked(|rig| {
        for (filter, lookup) in [
            (vk::Filter::NEAREST, "texelFetch(image, ivec2(2 + FAULTY, 0), 0).x"),
            (vk::Filter::NEAREST, "textureLod(image, vec2(0.7 + 0.1 * FAULTY, 0), 0).x"),
            (vk::Filter::LINEAR, "textureLod(image, vec2(0.625 + 0.05 * FAULTY, 0.5), 0).x"),
            (vk::Filter::LINEAR, "textureGather(image, vec2(0.75, 0.5))[FAULTY]"),
        ] {
            twins(rig, VALUE, &["\"padded\""], |is_faulty| {
                let image = nearly_filled_image(rig, Format::R8G8B8A8_UNORM, Usage::SAMPLED, true);
                let declaration = "layout(binding = 1) uniform sampler2D image;";
                let source = source(declaration, &format!("results[id] = uint({lookup});"), is_faulty);
                let kernel = rig.kernel(&source, &[Type::STORAGE_BUFFER, Type::COMBINED_IMAGE_SAMPLER]);
                let sampled = in_general(rig.view(&image), rig.sampler(filter));
                rig.write_buffer(kernel.set, 0, Type::STORAGE_BUFFER, rig.buffer(32).whole());
                rig.write_image(kernel.set, 1, Type::COMBINED_IMAGE_SAMPLER, sampled);
                rig.run_kernel(kernel, 1, &[]);
            });
        }
    });
}

#[test]
fn a_level_that_was_never_filled_counts_once_it_is_sampled() {
    checked(|rig| {
        let image = rig.image_with(&image_info(Format::R32_SFLOAT, [2, 2], Usage::SAMPLED).mip_levels(2));
        rig.name(image.handle, "albedo");
        rig.upload(&image, &[1f32; 4]);
        let declaration = "layout(binding = 1) uniform sampler2D image;";
        let body = "results[0] = uint(textureLod(image, vec2(0), float(pushed.x)).x);";
        let (kernel, _) = rig.kernel_with_input(Type::COMBINED_IMAGE_SAMPLER, declaration, body);
        let sampled = in_general(rig.view(&image), rig.sampler(vk::Filter::NEAREST));
        rig.write_image(kernel.set, 1, Type::COMBINED_IMAGE_SAMPLER, sampled);
        let origin = "\"albedo\", whose contents vkCmdPipelineBarrier discarded with a transition from UNDEFINED";
        twins(rig, VALUE, &[origin], |is_faulty| rig.run_kernel(kernel, 1, &[is_faulty.into()]));
    });
}

#[test]
fn storage_images_are_defined_by_stores_and_not_by_sums() {
    checked(|rig| {
        let texels = twins(rig, VALUE, &["at byte 12 of", "\"padded\""], |is_faulty| {
            let image = nearly_filled_image(rig, Format::R32_UINT, Usage::STORAGE, true);
            let declaration = "layout(binding = 1, r32ui) uniform uimage2D image;";
            let body =
                "if (pushed.x == 0) imageStore(image, ivec2(3, 0), uvec4(1)); imageAtomicAdd(image, ivec2(3, 0), 1);";
            let (kernel, _) = rig.kernel_with_input(Type::STORAGE_IMAGE, declaration, body);
            rig.write_image(kernel.set, 1, Type::STORAGE_IMAGE, in_general(rig.view(&image), Default::default()));
            rig.run_kernel(kernel, 1, &[is_faulty.into()]);
            rig.download::<u32>(&image)
        });
        assert_eq!(texels, [1, 1, 1, 2]);
    });
}
