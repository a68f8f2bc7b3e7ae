//! What every draw and dispatch needs of the pipeline, sets and push constants that are bound.

use crate::support::{Everywhere, Kernel, Rig, binding, shader};
use ash::vk::{self, DescriptorType as Type};

const STORAGE: Type = Type::STORAGE_BUFFER;

/// With 16 bytes at binding 0, and nothing written to any other.
fn everywhere(rig: &Rig, declarations: &str, body: &str, second: vk::DescriptorSetLayoutBinding) -> Everywhere {
    let source = shader(declarations, body);
    let set_layout = rig.plain_set_layout(&[binding(0, STORAGE, 1), second]);
    let kernel = rig.kernel_with(&source, set_layout, rig.descriptor_set(set_layout));
    rig.write_buffer(kernel.set, 0, STORAGE, rig.buffer(16).whole());
    rig.everywhere(kernel, &source)
}

fn stores(rig: &Rig) -> Everywhere {
    everywhere(rig, "", "results[pushed.x] = 1;", binding(1, STORAGE, 1))
}

#[test]
fn what_is_not_bound() {
    let rig = Rig::with_features(|all| all.v13.maintenance4 = vk::FALSE);
    let every = rig.every_command();
    let shader = stores(&rig);
    every.expect_running(&[], shader, &[0; 4]);
    every.expect_running(&["maintenance4-08602"], shader, &[]);
    every.expect_after(&["None-08606"], |_, _| {});
    every.expect_after(&["None-08600"], |commands, bind_point| {
        unsafe { rig.cmd_bind_pipeline(commands, bind_point, shader.pipeline(bind_point)) };
        rig.push_words(commands, shader.kernel.layout, 0, &[0; 4]);
    });
    let unwritten = rig.descriptor_set(rig.set_layout(&[STORAGE; 2]));
    every.expect_running(
        &["None-08114"],
        Everywhere { kernel: Kernel { set: unwritten, ..shader.kernel }, ..shader },
        &[0; 4],
    );
}

#[test]
fn what_is_out_of_bounds() {
    let rig = Rig::new();
    let every = rig.every_command();
    every.expect_running(&["storageBuffers-06936"], stores(&rig), &[4]);

    let table = "layout(binding = 1) uniform Table { uvec4 table[8]; };";
    let reads = everywhere(&rig, table, "results[0] = table[pushed.x].x;", binding(1, Type::UNIFORM_BUFFER, 1));
    rig.write_buffer(reads.kernel.set, 1, Type::UNIFORM_BUFFER, rig.buffer(32).whole());
    every.expect_running(&[], reads, &[1]);
    every.expect_running(&["uniformBuffers-06935"], reads, &[2]);

    let inputs = "layout(binding = 1) readonly buffer Input { uint value; } inputs[];";
    let picks = everywhere(&rig, inputs, "results[0] = inputs[pushed.x].value;", binding(1, STORAGE, 1));
    rig.write_buffer(picks.kernel.set, 1, STORAGE, rig.buffer(4).whole());
    every.expect_running(&[], picks, &[0]);
    every.expect_running(&["None-10068"], picks, &[1]);
}
