use crate::support::{Job, glsl};
use mofette_shader::{Options, Stage};

fn texts(job: Job, source: &str) -> (Vec<u32>, Vec<String>) {
    let (output, findings) = job.outcome(&glsl("comp", &format!("layout(local_size_x = 64) in; {source}")));
    (output, findings.iter().map(|finding| finding.to_string()).collect())
}

const OVERRUN: &str = "void main() {
    uint v = x[i];
    y[i] = v + 1;
}";

#[test]
fn an_overrun_is_harmless_and_reported_once_for_its_first_invocation() {
    let (output, findings) = texts(Job::new(40, [5; 700], 1000), OVERRUN);
    assert_eq!(output, [[6; 700].as_slice(), &[1; 300]].concat());
    assert_eq!(
        findings,
        [
            "read of 4 bytes at offset 2800 is outside the 2800 bytes bound at set 0, binding 0, element 0 (\"In\"), \
             in global invocation (700, 0, 0) in workgroup (10, 0, 0), at line 2 of \"test.comp\": `uint v = x[i];`",
            "write of 4 bytes at offset 4000 is outside the 4000 bytes bound at set 0, binding 1, element 0 (\"Out\"), \
             in global invocation (1000, 0, 0) in workgroup (15, 0, 0), at line 3 of \"test.comp\": `y[i] = v + 1;`"
        ]
    );
}

#[test]
fn robustness_only_silences_the_finding() {
    let options = Options { robust_buffers: true, ..Options::new(Stage::Compute) };
    assert_eq!(texts(Job { options, ..Job::new(2, [5], 3) }, OVERRUN), (vec![6, 1, 1], vec![]));
}

#[test]
fn each_kind_of_memory_names_its_fault() {
    let source = "layout(binding = 2) buffer Null { uint nothing[]; };
        layout(binding = 3) buffer Any { uint word; } any[];
        layout(binding = 4) uniform sampler2D unwritten;
        layout(buffer_reference) buffer Pointer { uint word; };
        shared uint tile[8];
        void main() {
            uint own[4], sum = nothing[i];
            own[i % 4] = i;
            if (i == 1) sum += tile[i + 7];
            if (i == 2) sum += own[i + 2];
            if (i == 3) sum += any[i].word;
            if (i == 4) sum += Pointer(uint64_t(i + 5) << 32).word;
            if (i == 5) sum += uint(textureLod(unwritten, vec2(0), 0).r);
            if (i == 999) sum += any[7].word;
            y[i] = sum;
        }";
    let (output, findings) = texts(Job::new(1, [], 64), source);
    assert_eq!(output, [0; 64]);
    let starts: Vec<_> = findings.iter().map(|text| text.split(", in global").next().unwrap()).collect();
    assert_eq!(
        starts,
        [
            "read at offset 32 is outside the 32 bytes of the variable \"tile\"",
            "read at offset 16 is outside the 16 bytes of the variable \"own\"",
            "no valid descriptor of the declared type is at set 0, binding 3, element 3 (\"any\")",
            "read of 4 bytes at device address 0x900000000 is misaligned or in no live buffer",
            "no valid descriptor of the declared type is at set 0, binding 4, element 0 (\"unwritten\")",
        ]
    );
}

#[test]
fn prints_come_in_invocation_order() {
    let source = "void main() { if (i % 300 == 1) for (int k = 0; k < 2; \
        k++) debugPrintfEXT(\"%u: %1.1v2f\", i, vec2(k, 0.5)); }";
    let expected: Vec<_> = [1, 301, 601].iter().flat_map(|i| [0, 1].map(|k| format!("{i}: {k}.0, 0.5"))).collect();
    assert_eq!(texts(Job::new(12, [], 0), source).1, expected);
}

#[test]
fn an_endless_loop_ends_the_dispatch_with_its_first_invocation() {
    let source = "void main() {
        if (i == 3 || i == 5000) debugPrintfEXT(\"%u\", i);
        while (i >= 600 && x[0] == 0) {}
    }";
    let findings = texts(Job::new(100_000, [0], 0), source).1;
    assert_eq!((findings.len(), &findings[0][..]), (2, "3"));
    assert!(findings[1].starts_with("a loop was still running after 262144 steps, in global invocation (600, 0, 0)"));
    // Arithmetic alone, which is unrolled. Only odd numbers never reach zero.
    let findings = texts(Job::new(4, [0], 1), "void main() { uint n = i + 6; while (n != 0) n -= 2; y[0] = n; }").1;
    assert!(findings[0].starts_with("a loop was still running after 262144 steps, in global invocation (1, 0, 0)"));
}
