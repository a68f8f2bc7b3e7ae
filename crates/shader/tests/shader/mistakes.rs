//! The checks that are always on. Each mistake has a twin that is right.

use crate::support::{Job, glsl};
use mofette_shader::{Options, Stage};

/// Three workgroups run with `x[n] == n`. `FAULTY` is a Boolean, so one module serves both twins.
fn texts(size: u32, source: &str, options: Options) -> [Vec<String>; 2] {
    let header = format!("layout(local_size_x = {size}) in; layout(constant_id = 0) const bool FAULTY = false;");
    let module = glsl("comp", &format!("{header} {source}"));
    [1u32, 0].map(|faulty| {
        let options = Options { specialization: &[(0, &faulty.to_le_bytes())], ..options };
        let job = Job { options, threads: &[3], ..Job::new(3, 0..4096, 4096) };
        job.outcome(&module).1.iter().map(ToString::to_string).collect()
    })
}

#[track_caller]
fn assert_finds(size: u32, source: &str, start: &str) {
    let [faulty, right] = texts(size, source, Options::new(Stage::Compute));
    assert!(matches!(&faulty[..], [only] if only.starts_with(start)), "{faulty:#?}");
    assert_eq!(right, [""; 0]);
}

#[test]
fn an_offset_that_wraps_is_found_whichever_term_is_large() {
    let message = "the offset of element 1073741824 of the array in \"In\" wraps round at 32 bits, in global";
    assert_finds(256, "void main() { y[i] = x[i + (FAULTY ? x[1] << 30 : x[1])]; }", message);
    assert_finds(64, "void main() { y[i] = x[FAULTY && i == 70 ? 1 << 30 : i]; }", message);
    assert_finds(64, "void main() { y[i] = x[x[1] << (FAULTY ? 30 : 3)]; }", message);
}

const HEADED: &str = "layout(binding = 0) buffer Headed { uint header[4]; uint rest[]; };";

#[test]
fn a_negative_index_is_found_although_it_lands_in_the_buffer() {
    let source = format!("{HEADED} void main() {{ if (FAULTY || i > 0) y[i] = rest[int(i) - 1]; }}");
    assert_finds(64, &source, "the offset of element -1 of the array in \"Headed\" wraps");
}

#[test]
fn an_index_beyond_an_inner_array_is_found_in_each_kind_of_memory() {
    let pointer = "layout(buffer_reference) buffer P { uint first[4]; uint second[8]; };
        uint64_t address = uint64_t(1) << 32;";
    for (declaration, element, variable) in [
        (HEADED, "header[n]", " in \"Headed\""),
        ("shared uint tile[8][4];", "tile[1][n]", " in \"tile\""),
        ("const uint TABLE[2][4] = {{1, 2, 3, 4}, {5, 6, 7, 8}};", "TABLE[x[0]][n]", " in \"indexable\""),
        ("shared uvec4 vectors[2];", "vectors[0][n]", " in \"vectors\""),
        (pointer, "P(address).first[n]", ""),
    ] {
        let source = format!("{declaration} void main() {{ uint n = x[i] % (FAULTY ? 5 : 4); y[i] = {element}; }}");
        let message = format!("index 4 is outside an array of 4 elements{variable}, in global invocation (4, 0, 0)");
        assert_finds(64, &source, &message);
    }
}

#[test]
fn bounds_from_branches_and_ids_are_exact() {
    let message = "index 4 is outside an array of 4 elements";
    for body in [
        "for (uint k = 0; k < (FAULTY ? 5 : 4); k++) y[i] += header[k];",
        "for (int k = 0; k <= (FAULTY ? 4 : 3); k++) y[i] += header[k];",
        "if (i >= (FAULTY ? 5 : 4)) return; y[i] = header[i];",
        "y[i] = header[gl_LocalInvocationID.x / 16 + (FAULTY ? 1 : 0)];",
        "y[i] = header[x[i] & (FAULTY ? 4 : 3)];",
    ] {
        assert_finds(64, &format!("{HEADED} void main() {{ {body} }}"), message);
    }
    let signed =
        "shared uint tile[8][4]; void main() { int n = int(x[i]) - int(FAULTY); if (n < 4) y[i] = tile[1][n]; }";
    assert_finds(64, signed, "index -1 is outside an array of 4 elements");
}

#[test]
fn robustness_allows_any_index_into_a_buffer() {
    let source = format!("{HEADED} void main() {{ y[i] = header[i] + rest[i + (1 << 30)]; }}");
    let options = Options { robust_buffers: true, ..Options::new(Stage::Compute) };
    assert!(texts(64, &source, options).iter().all(Vec::is_empty));
}

#[test]
fn a_barrier_needs_its_whole_workgroup_as_often() {
    let message = "a barrier is reached by only part of a workgroup: not by global invocation";
    for size in [24, 256, 600] {
        let group = "uint l = gl_LocalInvocationIndex, g = gl_WorkGroupID.x;";
        for body in [
            "if (FAULTY ? l >= 20 : g == 1) return; barrier();",
            "for (uint k = 0; k < (FAULTY ? 1 + l % 2 : g); k++) barrier();",
            "for (uint k = 0; ; k++) { barrier(); if (k == x[FAULTY ? l % 2 : g]) break; }",
        ] {
            assert_finds(size, &format!("void main() {{ {group} {body} y[i] = 1; }}"), message);
        }
    }
    let whole_parts = "void main() { if (!FAULTY || gl_LocalInvocationIndex >= 256) barrier(); }";
    assert_finds(512, whole_parts, &format!("{message} (0, 0, 0)"));
}

#[test]
fn a_descriptor_has_to_be_the_same_in_a_subgroup_unless_it_is_declared_not_to_be() {
    let message = "the descriptor at set 0, binding 3, element 1 (\"any\") is used without NonUniform while global \
                   invocation (0, 0, 0) in workgroup (0, 0, 0) uses element 0, in global invocation (1, 0, 0)";
    for (size, right) in [(64, "nonuniformEXT(i % 2)"), (64, "i / 32 % 2"), (4, "gl_WorkGroupID.x % 2")] {
        let source = format!(
            "layout(binding = 3) buffer Any {{ uint words[]; }} any[];
            void main() {{ if (FAULTY) y[i] = any[i % 2].words[4000]; else y[i] = any[{right}].words[4000]; }}"
        );
        assert_finds(size, &source, message);
    }
}
