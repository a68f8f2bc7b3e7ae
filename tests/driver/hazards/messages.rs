//! What a message says, and how often.

use super::*;
use mofette::Gpu;

#[test]
fn it_names_both_commands_the_barrier_between_them_and_the_mend() {
    checked(|| {
        let rig = &Rig::new();
        let buffer = rig.buffer(64);
        rig.name(buffer.handle, "mesh");
        let message = rig.expect(READ_AFTER_WRITE, || {
            rig.run(|commands| unsafe {
                rig.debug
                    .cmd_begin_debug_utils_label(commands, &vk::DebugUtilsLabelEXT::default().label_name(c"upload"));
                rig.fill_all(commands, &buffer);
                rig.debug.cmd_end_debug_utils_label(commands);
                rig.barrier(commands, TRANSFER_WRITE, SHADER_READ);
                rig.read_all(commands, &buffer);
            });
        });
        let parts = [
            "vkCmdCopyBuffer: it reads bytes 0..64 of VkBuffer",
            "\"mesh\" (TRANSFER_READ in COPY), after",
            "vkCmdFillBuffer in \"upload\" wrote them (TRANSFER_WRITE in CLEAR)",
            "before SHADER_READ in COMPUTE_SHADER, which misses the later access",
            "srcStageMask CLEAR, srcAccessMask TRANSFER_WRITE, dstStageMask COPY, dstAccessMask TRANSFER_READ",
        ];
        assert!(parts.iter().all(|part| message.text.contains(part)), "{}", message.text);
    });
}

#[test]
fn each_pair_of_places_has_one() {
    checked(|| {
        let rig = &Rig::new();
        let messages = rig.expect_all(&[READ_AFTER_WRITE], || {
            for _ in 0..5 {
                let buffer = rig.buffer(64);
                rig.run(|commands| {
                    rig.fill_all(commands, &buffer);
                    rig.read_all(commands, &buffer);
                    rig.read_all(commands, &buffer);
                });
            }
        });
        assert_eq!(messages.iter().filter(|message| message.is(READ_AFTER_WRITE)).count(), 2);
    });
}

#[test]
fn a_rust_test_gets_both_stacks() {
    let gpu = Gpu::builder().checks("hazards").build().unwrap();
    let rig = &Rig::on(&gpu);
    let buffer = rig.buffer(64);
    rig.expect(READ_AFTER_WRITE, || {
        rig.run(|commands| {
            rig.fill_all(commands, &buffer);
            rig.read_all(commands, &buffer);
        });
    });
    let error = &gpu.errors()[0];
    assert!(error.stack().to_string().contains("read_all"), "{}", error.stack());
    assert!(error.earlier_stack().to_string().contains("fill_all"), "{}", error.earlier_stack());
}

#[test]
fn the_builder_refuses_an_unknown_check() {
    let error = Gpu::builder().checks("strict,hazzards").build().unwrap_err();
    assert_eq!(error.to_string(), r#"unknown check "hazzards"; did you mean "hazards"?"#);
}
