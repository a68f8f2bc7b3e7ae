//! `mofette shader`

use crate::support::Folder;

const SOURCE: &str = "#version 460
#extension GL_EXT_scalar_block_layout : require
layout(local_size_x = 64) in;
layout(binding = 0, scalar) uniform Table { uint entries[4]; };
layout(binding = 1) buffer Out { uint result; };
void main() {
    uint index = result;
    result = entries[index] * 3;
}";

fn compiled() -> Folder {
    let folder = Folder::new();
    folder.write("a.comp", SOURCE);
    folder.shell("glslangValidator -g --target-env vulkan1.2 a.comp -o a.spv", 0);
    folder
}

#[test]
fn a_module_is_held_against_the_features_and_the_version() {
    let folder = compiled();
    folder.shell("mofette shader - < a.spv", 0).has("standard input: ok");
    folder
        .shell("mofette shader a.spv --without scalarBlockLayout,uniformBufferStandardLayout", 1)
        .has("(\"entries\") of")
        .has("has the stride 4, not a multiple of 16");
    let said = folder.shell("mofette shader a.spv --vulkan 1.0 --json", 1).json("shader");
    assert_eq!(said["messages"][0]["id"], "VUID-VkShaderModuleCreateInfo-pCode-08737");
    folder.shell("head -c 400 a.spv | mofette shader -", 1).has("pCode-08736");
}

#[test]
fn the_ir_is_printed_after_any_pass() {
    let folder = compiled();
    folder.shell("mofette shader a.spv --ir=translate", 0).has("Compute \"main\" after translate local 0 4");
    folder.shell("mofette shader --ir a.spv", 0).has("after schedule").lacks("local 0");
    folder.shell("mofette shader a.spv --ir=all", 0).has("after promote").has("after hoist");
    folder.shell("mofette shader a.spv --ir=polish", 2).has("These did: translate, promote");
}

#[test]
fn bad_input_is_named() {
    let folder = compiled();
    folder.shell("mofette shader a.comp", 2).has("a.comp is not SPIR-V");
    folder.shell("mofette shader a.spv --without wings", 2).has("no feature or extension named \"wings\"");
    folder.shell("mofette shader a.spv --entry other", 2).has("no entry point named \"other\"");
}
