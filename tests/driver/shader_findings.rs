//! What running shaders find, and how the application hears of it.

use crate::support::{Buffer, COHERENT, Kernel, Message, Rig, in_general, isolated, shader};
use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorType as Type, Handle};

#[track_caller]
fn assert_says(message: &Message, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(message.text.contains(part), "{part:?} is not in {:?}", message.text));
}

/// 128 invocations set their word, where only 100 of a larger buffer are bound.
fn overrun(rig: &Rig) -> (Kernel, Buffer) {
    let source = "#version 460
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Particles { uint particles[]; };
        void main() {
            particles[gl_GlobalInvocationID.x] = 1;
        }";
    let kernel = rig.kernel(source, &[Type::STORAGE_BUFFER]);
    let buffer = rig.buffer(4 * 128);
    rig.write_buffer(kernel.set, 0, Type::STORAGE_BUFFER, buffer.part(0, 400));
    (kernel, buffer)
}

#[test]
fn an_access_out_of_bounds_is_harmless_and_reported_once_with_all_that_is_known() {
    let rig = Rig::new();
    let (kernel, buffer) = overrun(&rig);
    rig.name(buffer.handle, "smoke");
    let commands = rig.record(|commands| unsafe {
        rig.debug.cmd_begin_debug_utils_label(commands, &vk::DebugUtilsLabelEXT::default().label_name(c"simulate"));
        rig.bind_kernel(commands, kernel, &[]);
        rig.cmd_dispatch(commands, 4, 1, 1);
    });
    let messages =
        rig.expect_all(&["vkCmdDispatch-storageBuffers-06936"], || rig.submit(commands).map(|()| rig.wait_idle()));
    let [message] = &messages[..] else { panic!("{messages:#?}") };
    assert_says(
        message,
        &["write of 4 bytes at offset 400", "set 0, binding 0", "(100, 0, 0)", "line 5 of \"shader.comp\"", "smoke"],
    );
    assert_eq!(message.objects[0].1, buffer.handle.as_raw());
    assert_eq!(message.command_buffer_labels.as_ref().unwrap()[0].0, "simulate");
    assert_eq!(buffer.read::<u32>(), [&[1; 100][..], &[0; 28]].concat());
}

#[test]
fn robustness_makes_it_no_mistake() {
    let rig = Rig::with_features(|features| features.core.robust_buffer_access = vk::TRUE);
    let (kernel, buffer) = overrun(&rig);
    rig.run_kernel(kernel, 4, &[]);
    assert_eq!(buffer.read::<u32>().iter().sum::<u32>(), 100);
}

#[test]
fn a_uniform_buffer_has_its_own_rule() {
    let rig = Rig::new();
    let table = "layout(binding = 1) uniform Table { uvec4 table[8]; };";
    let (kernel, results) = rig.kernel_with_input(Type::UNIFORM_BUFFER, table, "results[0] = table[pushed.x].x + 1;");
    rig.write_buffer(kernel.set, 1, Type::UNIFORM_BUFFER, rig.buffer_of(&[9u32; 32]).part(0, 32));
    rig.expect("vkCmdDispatch-uniformBuffers-06935", || rig.run_kernel(kernel, 1, &[2]));
    assert_eq!(results.read::<u32>()[0], 1);
}

#[test]
fn an_index_beyond_a_variable_is_a_warning() {
    let rig = Rig::new();
    let source = shader("shared uint tile[4];", "tile[pushed.x] = 5; barrier(); results[0] = tile[pushed.y];");
    let kernel = rig.kernel_on(&source, &[&rig.buffer(4)]);
    assert_says(&rig.expect("MOFETTE-variable-out-of-bounds", || rig.run_kernel(kernel, 1, &[4, 0])), &["tile"]);
}

#[test]
fn reading_outside_an_image_is_a_warning_without_image_robustness() {
    let heard = |rig: Rig, push_words: &[u32]| {
        let body =
            "imageStore(image, ivec2(pushed.x, 0), uvec4(1)); results[0] = imageLoad(image, ivec2(pushed.y, 0)).x;";
        let (kernel, _) =
            rig.kernel_with_input(Type::STORAGE_IMAGE, "layout(binding = 1, r32ui) uniform uimage2D image;", body);
        let view = rig.view(&rig.image(vk::Format::R32_UINT, [2, 2], vk::ImageUsageFlags::STORAGE));
        rig.write_image(kernel.set, 1, Type::STORAGE_IMAGE, in_general(view, Default::default()));
        rig.run_kernel(kernel, 1, push_words);
        rig.heard.take_messages().into_iter().map(|message| message.id).collect::<Vec<_>>()
    };
    assert_eq!(heard(Rig::new(), &[0, 2]), ["MOFETTE-texel-out-of-bounds"]);
    assert!(heard(Rig::new(), &[2, 0]).is_empty());
    assert!(heard(Rig::with_features(|features| features.v13.robust_image_access = vk::TRUE), &[0, 2]).is_empty());
}

#[test]
fn a_texel_buffer_goes_by_buffer_robustness() {
    let heard = |rig: Rig| {
        let texels = "layout(binding = 1) uniform usamplerBuffer texels;";
        let body = "results[0] = texelFetch(texels, 1).x;";
        let (kernel, _) = rig.kernel_with_input(Type::UNIFORM_TEXEL_BUFFER, texels, body);
        rig.write_texels(
            kernel.set,
            1,
            Type::UNIFORM_TEXEL_BUFFER,
            rig.texels_of(&rig.buffer(4), vk::Format::R32_UINT),
        );
        rig.run_kernel(kernel, 1, &[]);
        rig.heard.take_messages().into_iter().map(|message| message.id).collect::<Vec<_>>()
    };
    let with_images = Rig::with_features(|features| features.v13.robust_image_access = vk::TRUE);
    assert_eq!(heard(with_images), ["MOFETTE-texel-out-of-bounds"]);
    assert!(heard(Rig::with_features(|features| features.core.robust_buffer_access = vk::TRUE)).is_empty());
}

#[test]
fn a_bad_descriptor_in_a_bindless_array_is_reported_when_it_is_reached() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let input = rig.buffer_of(&[7u32]);
    let kernel = rig.array_kernel(&results, Flags::PARTIALLY_BOUND);
    let reach = |element| rig.expect("vkCmdDispatch-None-02699", || rig.run_kernel(kernel, 1, &[element, 0]));
    assert_says(&reach(300), &["binding 1, element 300", "inputs", "never been written"]);
    assert_says(&reach(1000), &["no such element"]);
    rig.write_input(kernel, 300, input.whole());
    rig.name(input.memory, "old heap");
    unsafe { rig.free_memory(input.memory, None) };
    assert_says(&reach(300), &["old heap", "destroyed"]);
    assert_eq!(results.read::<u32>(), [0]);
}

#[test]
fn what_only_a_shader_reaches_is_in_use_all_the_same() {
    let rig = Rig::new();
    let results = rig.buffer(4);
    let input = rig.buffer_of(&[7u32]);
    let spare = rig.buffer(4);
    let kernel = rig.array_kernel(&results, Flags::PARTIALLY_BOUND);
    rig.write_input(kernel, 1, input.whole());
    rig.write_input(kernel, 2, spare.whole());
    rig.submit(rig.record_kernel(kernel, 1, &[1, 0])).unwrap();
    unsafe { rig.destroy_buffer(spare.handle, None) };
    rig.expect("vkDestroyBuffer-buffer-00922", || unsafe { rig.destroy_buffer(input.handle, None) });
    rig.wait_idle();
    assert_eq!(results.read::<u32>(), [7]);

    let pointed_to = rig.buffer_with(4, vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, COHERENT);
    rig.submit(rig.record_kernel(rig.pointer_kernel(&results), 1, &rig.pointer_to(&pointed_to, 0))).unwrap();
    rig.expect("vkFreeMemory-memory-00677", || unsafe { rig.free_memory(pointed_to.memory, None) });
}

#[test]
fn a_bad_device_address_is_traced_to_its_buffer() {
    let rig = Rig::new();
    let kernel = rig.pointer_kernel(&rig.buffer(4));
    let buffer = rig.buffer_with(20, vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, COHERENT);
    rig.name(buffer.handle, "nodes");
    let follow = |pointer: [u32; 2]| rig.expect("MOFETTE-bad-device-address", || rig.run_kernel(kernel, 1, &pointer));
    let inside = rig.pointer_to(&buffer, 16);
    assert_says(&follow([0, 0]), &["device address 0x0"]);
    assert_says(&follow(rig.pointer_to(&buffer, 20)), &["offset 20 from", "nodes", "has 20 bytes"]);
    unsafe { rig.free_memory(buffer.memory, None) };
    assert_says(&follow(inside), &["nodes", "memory was freed"]);
    unsafe { rig.destroy_buffer(buffer.handle, None) };
    assert_says(&follow(inside), &["nodes", "has been destroyed"]);
}

fn printer(rig: &Rig) -> Kernel {
    let declarations = "#extension GL_EXT_debug_printf : require\nlayout(local_size_x = 50) in;";
    rig.kernel(
        &shader(declarations, r#"debugPrintfEXT("%u: %.1f", id, id / 2.0); if (id == 1) debugPrintfEXT("again");"#),
        &[],
    )
}

#[test]
fn prints_arrive_as_info_in_invocation_order() {
    let rig = Rig::new();
    let kernel = printer(&rig);
    let messages = rig.expect_all(&["MOFETTE-debug-printf"], || rig.run_kernel(kernel, 12, &[]));
    let mut expected: Vec<_> = (0..600).map(|id| format!("{id}: {:.1}", f64::from(id) / 2.0)).collect();
    expected.insert(2, "again".into());
    assert_eq!(messages.len(), expected.len());
    for (message, text) in messages.iter().zip(expected) {
        assert_eq!(message.severity, vk::DebugUtilsMessageSeverityFlagsEXT::INFO);
        assert_says(message, &[&format!(" {text}")]);
    }
}

#[test]
fn prints_beyond_the_limit_are_counted() {
    isolated(&[("MOFETTE_SILENCE", "MOFETTE-debug-printf")], || {
        let rig = Rig::new();
        let kernel = printer(&rig);
        assert_says(
            &rig.expect("MOFETTE-printf-overflow", || rig.run_kernel(kernel, 1311, &[])),
            &["15 messages beyond the first 65536"],
        );
    });
}

#[test]
fn an_endless_loop_loses_the_device_and_a_long_one_does_not() {
    isolated(&[("MOFETTE_STEP_BUDGET", "100000")], || {
        let rig = Rig::new();
        let results = rig.buffer(4);
        let kernel = rig.kernel_on(&shader("", "for (uint i = 0; i != pushed.x; i += 2) results[0]++;"), &[&results]);
        rig.run_kernel(kernel, 1, &[4000]);
        assert_eq!(results.read::<u32>(), [2000]);
        let messages = rig.expect_all(&["MOFETTE-step-budget"], || {
            let outcome =
                rig.submit(rig.record_kernel(kernel, 1, &[1])).and_then(|()| unsafe { rig.device_wait_idle() });
            assert_eq!(outcome, Err(vk::Result::ERROR_DEVICE_LOST));
        });
        assert_says(&messages[0], &["100000 steps", "MOFETTE_STEP_BUDGET"]);
    });
}
