//! Data races in compute shaders. Each has a twin that is ordered.

use crate::support::{Job, glsl};
use mofette_shader::{Module, Options, RaceKind, ShaderChecks, ShaderEvent, ShaderFinding, ShaderMistake, Stage};

pub const HEADER: &str = "#extension GL_KHR_memory_scope_semantics : enable
    layout(constant_id = 0) const uint FAULT = 0;
    #define l gl_LocalInvocationIndex
    #define RELEASE gl_StorageSemanticsBuffer | gl_StorageSemanticsShared, gl_SemanticsRelease
    #define ACQUIRE gl_StorageSemanticsBuffer | gl_StorageSemanticsShared, gl_SemanticsAcquire
    #define RELAXED gl_StorageSemanticsNone, gl_SemanticsRelaxed
    layout(binding = 1) coherent buffer Coherent { uint c[]; };
    layout(buffer_reference) buffer Pointer { uint words[]; };
    uint64_t output_address = uint64_t(2) << 32;
    #define p Pointer(output_address).words
    #line 1\n";

/// Three workgroups run on zeroed buffers.
pub fn findings(module: &Module, fault: u32, subgroup_size: u32, words: usize) -> Vec<ShaderFinding> {
    let options = Options {
        specialization: &[(0, &fault.to_le_bytes())],
        checks: ShaderChecks { races: true, ..ShaderChecks::default() },
        subgroup_size,
        ..Options::new(Stage::Compute)
    };
    Job { options, threads: &[3], ..Job::new(3, vec![0; words], words) }.outcome(module).1
}

pub fn kind_of(finding: &ShaderFinding) -> RaceKind {
    match &finding.event {
        ShaderEvent::Mistake(ShaderMistake::Race(race)) => race.kind,
        _ => panic!("{finding}"),
    }
}

/// `FAULT == 0` raises nothing, and each number from 1 on only races of its kind. It gives those of the first.
#[track_caller]
fn assert_races(size: u32, source: &str, kinds: &[RaceKind]) -> Vec<String> {
    let module = glsl("comp", &format!("{HEADER}layout(local_size_x = {size}) in; {source}"));
    assert_eq!(findings(&module, 0, 32, 4096), []);
    let of_fault = |(fault, &kind)| {
        let found = findings(&module, fault, 32, 4096);
        assert!(!found.is_empty() && found.iter().all(|it| kind_of(it) == kind), "fault {fault}: {found:#?}");
        found.iter().map(ToString::to_string).collect()
    };
    (1..).zip(kinds).map(of_fault).collect::<Vec<_>>().swap_remove(0)
}

const RACE: RaceKind = RaceKind::Unordered;

#[test]
fn a_race_names_both_invocations_and_both_lines() {
    let source = "shared uint tile[64]; void main() {
        tile[l] = i;
        if (FAULT == 0) barrier();
        y[i] = tile[63 - l];
    }";
    let [text] = &assert_races(64, source, &[RACE])[..] else { panic!() };
    let first = "data race on offset 252 of the workgroup variable \"tile\": first the write, \
                 in global invocation (63, 0, 0) in workgroup (0, 0, 0), at line 2 of \"test.comp\"";
    let second = "; then the read, in global invocation (0, 0, 0) in workgroup (0, 0, 0), at line 4 of \"test.comp\"";
    assert!(text.starts_with(first) && text.contains(second), "{text}");
}

#[test]
fn a_write_races_with_every_reader_but_itself() {
    for writer in [0, 30, 63] {
        let source = format!(
            "shared uint word; void main() {{ y[i] = word; if (FAULT == 0) barrier(); if (l == {writer}) word = 1; }}"
        );
        assert_races(64, &source, &[RACE]);
    }
}

#[test]
fn lockstep_orders_nothing_but_a_subgroup_barrier_orders_its_subgroup() {
    let source = "shared uint tile[64]; void main() {
        tile[l] = i;
        if (FAULT == 1) subgroupMemoryBarrierShared();
        else if (FAULT == 2) y[i] = subgroupAdd(l); else subgroupBarrier();
        y[i] += tile[l ^ (FAULT == 3 ? 32 : 1)];
    }";
    assert_races(64, source, &[RACE; 3]);
}

#[test]
fn a_barrier_orders_buffers_only_after_a_fence_for_them_and_only_in_its_workgroup() {
    let source = "void main() {
        c[i] = i;
        if (FAULT != 1) memoryBarrierBuffer();
        if (FAULT != 2) barrier();
        x[i] = c[i ^ (FAULT == 3 ? 512 : 1)];
    }";
    assert_races(512, source, &[RACE; 3]);
}

#[test]
fn memory_is_the_same_by_any_binding_or_address() {
    assert_races(64, "void main() { y[i] = c[FAULT == 0 ? i : i + 1] + 1; }", &[RACE]);
    assert_races(64, "void main() { y[i] = p[FAULT == 0 ? i : i + 1] + 1; }", &[RACE]);
    assert_races(64, "void main() { p[i] = y[FAULT == 0 ? i : i + 1] + 1; }", &[RACE]);
    let uniform =
        "layout(binding = 1) uniform U { uvec4 u[256]; }; void main() { y[i] = u[FAULT == 0 ? 200 : 2].x + 1; }";
    assert_races(64, uniform, &[RACE]);
}

#[test]
fn neighbouring_bytes_and_components_are_apart() {
    let bytes = "layout(binding = 1) buffer Bytes { uint8_t b[]; }; void main() { b[i >> FAULT] = uint8_t(i); }";
    assert_races(64, bytes, &[RACE]);
    assert_races(4, "shared uvec4 v; void main() { v[l >> FAULT] = l; }", &[RACE]);
}

#[test]
fn writes_of_the_same_value_are_told_apart() {
    let source = "void main() { if (FAULT > 0 || i == 0) y[0] = FAULT == 1 ? 7 : FAULT == 2 ? l : gl_WorkGroupID.x; }";
    for size in [8, 256] {
        assert_races(size, source, &[RaceKind::SameValue, RACE, RACE]);
    }
}

#[test]
fn atomics_race_with_plain_accesses_and_beyond_their_scope() {
    let source = "shared uint count; void main() {
        if (l == 0) count = 0;
        if (FAULT != 1) barrier();
        atomicAdd(count, 1);
        if (FAULT != 2) barrier();
        if (FAULT == 3) atomicAdd(y[0], count, gl_ScopeWorkgroup, RELAXED); else atomicAdd(y[0], count);
    }";
    assert_races(64, source, &[RACE; 3]);
}

#[test]
fn a_flag_hands_data_on_only_with_release_acquire_scope_and_coherence() {
    let source = "void main() {
        if (i == 0) {
            if (FAULT == 4) y[0] = 5; else c[0] = 5;
            if (FAULT == 1) atomicStore(x[0], 1u, gl_ScopeDevice, RELAXED);
            else if (FAULT == 3) { groupMemoryBarrier(); atomicExchange(x[0], 1); }
            else atomicStore(x[0], 1u, gl_ScopeDevice, RELEASE);
            if (FAULT == 5) c[0] = 6;
        }
        if (i == 300 && FAULT == 6) atomicStore(x[0], 1u, gl_ScopeDevice, RELAXED);
        else if (i == 300) atomicOr(x[0], 1);
        if (i == 600 && atomicLoad(x[0], gl_ScopeDevice, RELAXED) == 1) {
            if (FAULT != 2) memoryBarrierBuffer();
            c[1] = c[0];
        }
    }";
    assert_races(256, source, &[RACE, RACE, RACE, RaceKind::Incoherent, RACE, RACE]);
}

#[test]
fn a_lock_orders_those_who_take_it() {
    let source = "void main() {
        for (bool is_done = l % 16 != 0; !is_done; ) {
            if (atomicCompSwap(x[0], 0, 1) == 0) {
                if (FAULT != 1) memoryBarrier();
                c[0] += 1;
                if (FAULT != 2) memoryBarrier();
                atomicExchange(x[0], 0);
                is_done = true;
                y[i + 1] = 1;
            }
        }
    }";
    let module = glsl("comp", &format!("{HEADER}layout(local_size_x = 64) in; {source}"));
    assert_eq!(findings(&module, 0, 32, 4096), []);
    assert!([1, 2].iter().all(|&fault| findings(&module, fault, 32, 4096).iter().any(|it| kind_of(it) == RACE)));
}

#[test]
fn without_the_check_nothing_is_found() {
    let module = glsl("comp", "layout(local_size_x = 64) in; void main() { y[0] = 1; }");
    assert_eq!(Job::new(3, [], 1).run(&module), [1]);
}
