//! Variables that nothing wrote, and the ways in which their values travel within a shader.

use super::{VALUE, checked, each, run, twins};
use crate::support::{assemble, compute_info};
use ash::vk;

#[test]
fn a_local_is_named_with_the_line_that_reads_it_and_with_its_use() {
    checked(|rig| {
        let start = "uint sum; if (FAULTY == 0 || id != 5) sum = 0;\n sum += id;\n";
        let origin = "the variable \"sum\", which was read before it was written, at line 11 of";
        for (usage, words) in [
            ("results[id] = sum;", "read back, at byte 20 of"),
            ("if (sum < 100) results[id] = id;", "a branch depends on an undefined value"),
            ("results[sum] = id;", "an index or address depends on an undefined value"),
            ("uint row[8]; row[sum] = id; results[id] = row[id] * 0 + id;", "an index or address"),
        ] {
            let body = format!("{start}{usage}");
            let parts = [origin, words, "(5, 0, 0)", "line 12 of"];
            assert_eq!(twins(rig, VALUE, &parts, |is_faulty| run(rig, "", &body, is_faulty, &[])), each(|id| id));
        }
    });
}

#[test]
fn every_kind_of_variable_starts_undefined() {
    checked(|rig| {
        let pick = "uint pick(bool sets) { uint picked; if (sets) picked = 1; return picked; }";
        for (declarations, body, name) in [
            ("", "uint row[8]; for (uint i = 0; i < 8 - FAULTY; i++) row[i] = 1; results[id] = row[id];", "row"),
            ("", "uint w[2]; w[0] = 1; if (FAULTY == 0) w[1] = 1; results[id] = w[id % 2];", "w"),
            ("", "uvec2 pair; pair.x = 1; results[id] = FAULTY == 1 ? pair.y : pair.x;", "pair"),
            ("", "double wide; if (id >= FAULTY) wide = 1; results[id] = uint(wide);", "wide"),
            ("", "bool flags[8]; flags[id] = true; results[id] = uint(flags[id ^ FAULTY]);", "flags"),
            ("uint global;", "if (id >= FAULTY) global = 1; results[id] = global;", "global"),
            (pick, "for (uint i = 0; i < 2; i++) results[id] = pick(i * FAULTY == 0);", "picked"),
            ("shared uint tile[9];", "tile[id] = 1; barrier(); results[id] = tile[id + FAULTY];", "tile"),
            (
                "shared uint count;",
                "if (id == 0 && FAULTY == 0) count = 0; barrier(); atomicAdd(count, 1); barrier();
                 results[id] = count / 8;",
                "count",
            ),
        ] {
            let name = format!("variable {name:?}");
            let results = twins(rig, VALUE, &[&name], |is_faulty| run(rig, declarations, body, is_faulty, &[]));
            assert_eq!(results, each(|_| 1), "{body}");
        }
    });
}

#[test]
fn workgroup_memory_is_undefined_again_in_each_workgroup_unless_it_has_an_initialiser() {
    checked(|rig| {
        twins(rig, VALUE, &["workgroup variable \"seen\"", "workgroup (70, 0, 0)"], |is_faulty| {
            let initialiser = if is_faulty { "" } else { "= {}" };
            let source = format!(
                "#extension GL_EXT_null_initializer : require
                layout(binding = 0) buffer Results {{ uint results[]; }};
                shared uint seen {initialiser};
                void main() {{ if (gl_WorkGroupID.x != 70) seen = 1; results[gl_WorkGroupID.x] = seen; }}"
            );
            rig.compute(&source, &[&rig.buffer(400)], 100);
        });
    });
}

#[test]
fn what_is_selected_away_or_masked_or_overwritten_decides_nothing() {
    checked(|rig| {
        for body in [
            "results[id] = mix(unset, 1u, id < 8 - FAULTY);",
            "results[id] = (unset << 8 | 1u) & (0xffu << id / 7 * FAULTY);",
            "for (uint i = FAULTY; i < 4; i++) unset = unset & ~(0xffu << 8 * i) | uint(i == 0) << 8 * i;
                results[id] = unset;",
            "results[id] = bitfieldInsert(unset, 1u, 0, 8 - FAULTY) & 0xffu;",
            "results[id] = uint(unpackHalf2x16(packHalf2x16(vec2(1, unset)))[FAULTY]);",
            "results[id] = uint(uint64_t(unset) << 32 - FAULTY | 1ul);",
            "results[id] = unset * (results[id] + FAULTY) + 1;",
            "results[id] = uint(any(bvec2(unset > 0, id >= FAULTY)));",
            "results[id] = unset; if (id >= FAULTY) results[id] = 1;",
            "tile[id] = unset << 16 | 1u; barrier(); results[id] = tile[7 - id] >> 8 * FAULTY & 0xffffu;",
            "results[id] = subgroupShuffleUp(id < 7 ? 1 : unset, id == 0 ? 0 : 1 - FAULTY);",
            "results[id] = subgroupExclusiveOr(id < 7 - FAULTY ? 0 : unset) + 1;",
        ] {
            let body = format!("uint unset; {body}");
            let results =
                twins(rig, VALUE, &["\"unset\""], |is_faulty| run(rig, "shared uint tile[8];", &body, is_faulty, &[]));
            assert_eq!(results, each(|_| 1), "{body}");
        }
    });
}

#[test]
fn an_optimised_module_has_op_undef_in_the_place_of_a_variable() {
    checked(|rig| {
        let stored = twins(rig, VALUE, &["an OpUndef", "at SPIR-V word"], |is_faulty| {
            let words = assemble(&format!(
                "OpCapability Shader
                OpMemoryModel Logical GLSL450
                OpEntryPoint GLCompute %main \"main\"
                OpExecutionMode %main LocalSize 1 1 1
                OpDecorate %Block Block
                OpMemberDecorate %Block 0 Offset 0
                OpDecorate %block DescriptorSet 0
                OpDecorate %block Binding 0
                %void = OpTypeVoid
                %function = OpTypeFunction %void
                %uint = OpTypeInt 32 0
                %pair = OpTypeVector %uint 2
                %Block = OpTypeStruct %uint
                %to_block = OpTypePointer StorageBuffer %Block
                %to_uint = OpTypePointer StorageBuffer %uint
                %block = OpVariable %to_block StorageBuffer
                %zero = OpConstant %uint 0
                %seven = OpConstant %uint 7
                %undef = OpUndef %pair
                %main = OpFunction %void None %function
                %entry = OpLabel
                %half = OpCompositeInsert %pair %seven %undef 0
                %taken = OpCompositeExtract %uint %half {}
                %place = OpAccessChain %to_uint %block %zero
                OpStore %place %taken
                OpReturn
                OpFunctionEnd",
                u32::from(is_faulty)
            ));
            let results = rig.buffer(4);
            let mut kernel = rig.kernel("void main() {}", &[vk::DescriptorType::STORAGE_BUFFER]);
            let info = compute_info(rig.shader_module(&words).unwrap(), kernel.layout);
            kernel.pipeline = rig.compute_pipeline_with(info).unwrap();
            rig.write_buffer(kernel.set, 0, vk::DescriptorType::STORAGE_BUFFER, results.whole());
            rig.run_kernel(kernel, 1, &[]);
            results.read::<u32>()
        });
        assert_eq!(stored, [7]);
    });
}
