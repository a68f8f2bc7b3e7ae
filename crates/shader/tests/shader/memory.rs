use crate::support::{Job, assembly, glsl};
use mofette_shader::{DescriptorKind, Module, Options, Program, Stage};

#[test]
fn layouts_follow_their_decorations() {
    let module = glsl(
        "comp",
        "struct Pair { uint8_t small; uint16_t medium; uint64_t large; };
        layout(binding = 0, std140) uniform Wide { uint padded[2]; layout(row_major) mat2x3 rows; mat2 columns; };
        layout(binding = 0, scalar) buffer Tight { uvec3 triple; Pair pairs[]; };
        layout(binding = 1) buffer Bytes { uint8_t bytes[]; };
        layout(push_constant) uniform Push { uint pushed[2]; };
        void main() {
            y[0] = padded[1];
            y[1] = floatBitsToUint(rows[1][2]);
            y[2] = floatBitsToUint(rows[x[1]].y);
            y[3] = floatBitsToUint(columns[1].y);
            Pair pair = pairs[x[1]];
            y[4] = pair.small + uint(pair.large >> 32);
            y[5] = pairs.length();
            y[6] = pushed[x[1]];
            bytes[29] = uint8_t(0xab);
        }",
    );
    assert_eq!(Job::new(1, 0..32, 8).run(&module), [4, 17, 13, 25, 8 + 11, 7, 2, 0xab00]);
}

#[test]
fn loads_and_stores_of_every_stride_reach_the_end_of_a_buffer() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 50) in;
        void main() { for (uint s = 0; s < 6; s++) y[i * 6 + s] = x[x.length() - 1 - 349 * s + i * s]; }",
    );
    let expected: Vec<u32> = (0..350).flat_map(|i| (0..6).map(move |s| 1999 - 349 * s + i * s)).collect();
    assert_eq!(Job::new(7, 0..2000, 2100).run(&module), expected);
}

#[test]
fn rows_of_eight_lanes_reach_the_end_of_a_buffer() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 64) in;
        void main() { uint row = 15 - i / 8; y[row * 9 + i % 8] = x[row * 11 + i % 8] + 1000 * x[row * 11 + 7]; }",
    );
    let expected = |at: u32| if at % 9 == 8 { 0 } else { at / 9 * 11 + at % 9 + 1000 * (at / 9 * 11 + 7) };
    assert_eq!(Job::new(2, 0..173, 143).run(&module), (0..143).map(expected).collect::<Vec<_>>());
}

#[test]
fn workgroups_of_any_size_have_their_own_memory_and_meet_at_barriers() {
    let module = glsl(
        "comp",
        "layout(local_size_x_id = 0) in;
        const uint N = gl_WorkGroupSize.x;
        shared uint ring[N], total;
        void main() {
            uint l = gl_LocalInvocationIndex, value = i;
            for (int round = 0; round < 3; round++) {
                ring[l] = value;
                barrier();
                value = ring[(l + N - 1) % N];
                barrier();
            }
            atomicAdd(total, 1);
            barrier();
            y[i] = value * 10000 + total;
        }",
    );
    for size in [3u32, 16, 100, 256, 700] {
        let options = Options { specialization: &[(0, &size.to_le_bytes())], ..Options::new(Stage::Compute) };
        let expected: Vec<_> =
            (0..5 * size).map(|i| (i / size * size + (i + 3 * size - 3) % size) * 10000 + size).collect();
        assert_eq!(Job { options, ..Job::new(5, [], expected.len()) }.run(&module), expected, "{size}");
    }
}

#[test]
fn ids_cover_three_dimensions() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 3, local_size_y = 2, local_size_z = 2) in;
        void main() {
            uvec3 g = gl_GlobalInvocationID, size = gl_NumWorkGroups * gl_WorkGroupSize;
            y[(g.z * size.y + g.y) * size.x + g.x] = gl_WorkGroupID.y * 100 + gl_LocalInvocationIndex;
        }",
    );
    let expected: Vec<u32> = (0..15 * 6 * 4)
        .map(|n| [n % 15, n / 15 % 6, n / 90])
        .map(|[x, y, z]| y / 2 * 100 + z % 2 * 6 + y % 2 * 3 + x % 3)
        .collect();
    assert_eq!(Job { groups: [5, 3, 2], ..Job::new(0, [], 360) }.run(&module), expected);
}

#[test]
fn atomics_count_every_invocation() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 64) in;
        layout(binding = 1) buffer Wide { uint64_t wide; };
        void main() {
            atomicAdd(wide, 1ul << 30);
            y[8 + atomicAdd(y[2], 1)] = 1;
            atomicMax(y[3 + i % 2], i);
            atomicXor(y[5], i);
            for (uint old = 0, seen; (seen = atomicCompSwap(y[6], old, old + 2)) != old;) old = seen;
        }",
    );
    let output = Job::new(9, [], 8 + 576).run(&module);
    assert_eq!(output[..7], [0, 144, 576, 574, 575, 0, 1152]);
    assert_eq!(output[8..], [1; 576]);
}

#[test]
fn atomics_give_each_lane_what_the_lanes_before_left() {
    type Update = fn(u32, u32) -> u32;
    let updates: [(&str, Update); 6] = [
        ("atomicAdd(WORD, v)", u32::wrapping_add),
        ("atomicMax(WORD, v)", u32::max),
        ("atomicOr(WORD, v)", |old, v| old | v),
        ("atomicXor(WORD, v)", |old, v| old ^ v),
        ("atomicExchange(WORD, v)", |_, v| v),
        ("atomicCompSwap(WORD, 0, v)", |old, v| if old == 0 { v } else { old }),
    ];
    let values: Vec<u32> = (0..40).map(|lane| lane * 37 % 101).collect();
    for (call, update) in updates {
        for (word, spread) in [("y[40]", 1), ("y[40 + i % 3]", 3), ("own[i % 3]", 3), ("to.at[41]", 1)] {
            let source = format!(
                "layout(local_size_x = 40) in; shared uint own[3];
                layout(buffer_reference) buffer Pointer {{ uint at[]; }};
                void main() {{ own[i % 3] = 0; barrier(); Pointer to = Pointer(2ul << 32); uint v = x[i]; \
                    y[i] = {}; }}",
                call.replace("WORD", word)
            );
            let mut words = [0; 3];
            let take_turn = |(lane, &value): (usize, &u32)| {
                let word = &mut words[lane % spread];
                std::mem::replace(word, update(*word, value))
            };
            let expected: Vec<_> = values.iter().enumerate().map(take_turn).collect();
            assert_eq!(Job::new(1, values.clone(), 43).run(&glsl("comp", &source))[..40], expected, "{source}");
        }
    }
}

#[test]
fn an_atomic_outside_its_buffer_leaves_the_other_lanes_alone() {
    let module = glsl("comp", "layout(local_size_x = 20) in; void main() { atomicAdd(y[i == 5 ? 99 : i % 2], 1); }");
    let (output, findings) = Job::new(1, [], 2).outcome(&module);
    assert_eq!((output, findings.len()), (vec![10, 9], 1));
}

#[test]
fn a_workgroup_can_wait_for_the_one_before() {
    let module = glsl("comp", "void main() { while (atomicAdd(y[0], 0) != i) {} y[1 + i] = i; atomicAdd(y[0], 1); }");
    assert_eq!(Job { threads: &[1], ..Job::new(4, [], 5) }.run(&module), [4, 0, 1, 2, 3]);
}

#[test]
fn lanes_choose_their_own_descriptors_addresses_and_array_elements() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 40) in;
        layout(binding = 3) buffer Any { uint words[]; } any[];
        layout(buffer_reference, buffer_reference_align = 4) buffer Pointer { uint words[]; };
        const uint TABLE[3] = uint[](100, 200, 300);
        void main() {
            double own[4] = double[](1, 2, 3, 4);
            own[i % 4] += 1000;
            Pointer from = Pointer((1ul << 32) + 4), to = Pointer(2ul << 32);
            to.words[i] = from.words[i] + TABLE[i % 3] + uint(own[1]);
            y[40 + i] = any[nonuniformEXT(i % 2)].words[i];
        }",
    );
    let first = |i: u32| i + 1 + (i % 3 + 1) * 100 + if i % 4 == 1 { 1002 } else { 2 };
    let expected: Vec<_> = (0..40).map(first).chain((0..40).map(|i| if i % 2 == 0 { i } else { first(i) })).collect();
    assert_eq!(Job::new(1, 0..41, 80).run(&module), expected);
}

#[test]
fn pointers_pass_through_selections_and_phis() {
    let body = "%old = OpLoad %uint %at\n%empty = OpIEqual %bool %old %0\n%far = OpPtrAccessChain %pointer %at %3
        OpSelectionMerge %merge None\nOpBranchConditional %empty %then %merge
        %then = OpLabel\nOpBranch %merge
        %merge = OpLabel\n%chosen = OpPhi %pointer %far %then %at %entry\nOpStore %chosen %4
        %other = OpSelect %pointer %empty %at %far\n%apart = OpPtrDiff %uint %chosen %other\nOpStore %other %apart";
    assert_eq!(Job::new(1, [], 4).run(&Module::parse(&assembly("", body, "")).unwrap()), [3, 0, 0, 4]);
}

#[test]
fn a_selected_pointer_still_leads_to_an_array_of_descriptors() {
    let globals = "OpDecorate %both DescriptorSet 0\nOpDecorate %both Binding 3\n%pair = OpTypeArray %block %2
        %pairs = OpTypePointer StorageBuffer %pair\n%both = OpVariable %pairs StorageBuffer";
    let body =
        "%chosen = OpSelect %pairs %true %both %both\n%p = OpAccessChain %pointer %chosen %1 %0 %2\nOpStore %p %4";
    assert_eq!(Job::new(1, [0; 3], 3).run(&Module::parse(&assembly(globals, body, "")).unwrap()), [0, 0, 4]);
}

#[test]
fn a_pointer_without_a_stride_steps_by_the_size_of_its_type() {
    let body = "%first = OpAccessChain %bare %out %0 %0\n%third = OpAccessChain %bare %out %0 %2
        %apart = OpPtrDiff %uint %third %first\nOpStore %at %apart";
    let module = assembly("%bare = OpTypePointer StorageBuffer %uint", body, "");
    assert_eq!(Job::new(1, [], 3).run(&Module::parse(&module).unwrap()), [2, 0, 0]);
}

#[test]
fn a_private_pointer_can_start_at_workgroup_memory() {
    let globals = "%near = OpTypePointer Workgroup %uint\n%tile = OpVariable %near Workgroup
        %holder = OpTypePointer Private %near\n%held = OpVariable %holder Private %tile";
    let body =
        "%p = OpLoad %near %held\nOpStore %tile %3\n%v = OpLoad %uint %p\n%e = OpExpectKHR %uint %v %1\nOpStore %at %e";
    assert_eq!(Job::new(1, [], 1).run(&Module::parse(&assembly(globals, body, "")).unwrap()), [3]);
}

#[test]
fn reflection_lists_what_is_statically_used() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 4, local_size_y = 2) in;
        layout(set = 1, binding = 4) uniform sampler2DArray layers[3];
        layout(set = 1, binding = 5, r32ui) uniform uimageBuffer unused;
        layout(push_constant) uniform Push { layout(offset = 16) vec3 place; };
        layout(constant_id = 0) const bool SAMPLES = false;
        shared uint8_t bytes[10];
        void main() { if (SAMPLES) y[0] = uint(texture(layers[1], place).r) + bytes[0]; }",
    );
    let program = Program::compile(&module, &Options::new(Stage::Compute)).unwrap();
    let reflection = program.reflection();
    let used: Vec<_> =
        reflection.descriptors.iter().map(|d| (d.set, d.binding, d.count, d.kind, d.written, &d.name[..])).collect();
    assert_eq!(
        used,
        [
            (0, 1, Some(1), DescriptorKind::StorageBuffer, true, "Out"),
            (1, 4, Some(3), DescriptorKind::CombinedImageSampler, false, "layers")
        ]
    );
    assert!(reflection.descriptors[1].operations.filters && reflection.descriptors[1].image.unwrap().arrayed);
    assert_eq!(
        (reflection.push_constants.clone(), reflection.workgroup_size, reflection.workgroup_bytes),
        (Some(16..28), [4, 2, 1], 10)
    );
}
