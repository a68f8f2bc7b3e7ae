use crate::support::{Job, assembly, glsl};
use mofette_shader::{Module, Options, Stage};

/// What one operation gives a lane, from the lane, the active lanes of its subgroup and their values.
type Model = fn(u32, &[(u32, u32)]) -> u32;

fn value_of(lane: u32, active: &[(u32, u32)]) -> u32 {
    active.iter().find(|&&(other, _)| other == lane).map_or(0, |&(_, value)| value)
}

fn values(active: &[(u32, u32)], wanted: impl Fn(u32) -> bool) -> impl Iterator<Item = u32> {
    active.iter().filter(move |&&(lane, _)| wanted(lane)).map(|&(_, value)| value)
}

const OPERATIONS: [(&str, Model); 16] = [
    ("uint(subgroupElect())", |lane, active| (lane == active[0].0).into()),
    ("uint(subgroupAny(v % 9 == 0))", |_, active| values(active, |_| true).any(|v| v % 9 == 0).into()),
    ("uint(subgroupAllEqual(v / 32))", |_, active| values(active, |_| true).all(|v| v / 32 == active[0].1 / 32).into()),
    ("subgroupBallotBitCount(subgroupBallot(true))", |_, active| active.len() as u32),
    ("subgroupBallotExclusiveBitCount(subgroupBallot(true))", |lane, active| {
        values(active, |l| l < lane).count() as u32
    }),
    ("subgroupBallotFindMSB(subgroupBallot(true))", |_, active| active[active.len() - 1].0),
    ("subgroupBroadcastFirst(v)", |_, active| active[0].1),
    ("uint(subgroupAdd(float(v)))", |_, active| values(active, |_| true).sum()),
    ("uint(subgroupInclusiveAdd(uint64_t(v) << 30) >> 30)", |lane, active| values(active, |l| l <= lane).sum()),
    ("subgroupInclusiveAdd(v)", |lane, active| values(active, |l| l <= lane).sum()),
    ("subgroupClusteredXor(v, 2)", |lane, active| values(active, |l| l / 2 == lane / 2).fold(0, |all, v| all ^ v)),
    ("subgroupExclusiveMin(v)", |lane, active| values(active, |l| l < lane).min().unwrap_or(u32::MAX)),
    ("subgroupClusteredMax(v, 4)", |lane, active| values(active, |l| l / 4 == lane / 4).max().unwrap()),
    ("subgroupShuffleXor(v, 3)", |lane, active| value_of(lane ^ 3, active)),
    ("subgroupQuadSwapVertical(v)", |lane, active| value_of(lane ^ 2, active)),
    ("subgroupBallotBitCount(gl_SubgroupLtMask)", |lane, _| lane),
];

#[test]
fn operations_see_the_active_lanes_of_their_subgroup_at_every_size() {
    const SIZE: u32 = 70;
    let stores: String =
        (0..).zip(OPERATIONS).map(|(n, (text, _))| format!("y[i * {} + {n}] = {text};\n", OPERATIONS.len())).collect();
    let module = glsl(
        "comp",
        &format!("layout(local_size_x = {SIZE}) in; void main() {{ uint v = i; if (v % 5 != 0) {{ {stores} }} }}"),
    );
    for subgroup_size in [4, 8, 16, 32, 64] {
        let expected = (0..3 * SIZE).flat_map(|id| {
            let lane = id % SIZE % subgroup_size;
            let end = (id / SIZE + 1) * SIZE;
            let active: Vec<_> = (0..subgroup_size).zip(id - lane..end).filter(|(_, id)| id % 5 != 0).collect();
            OPERATIONS.map(|(_, model)| if id % 5 == 0 { 0 } else { model(lane, &active) })
        });
        let expected = expected.collect::<Vec<_>>();
        let options = Options { subgroup_size, ..Options::new(Stage::Compute) };
        assert_eq!(Job { options, ..Job::new(3, [], expected.len()) }.run(&module), expected, "{subgroup_size}");
    }
}

#[test]
fn rotation_wraps_within_a_cluster() {
    let globals = "OpDecorate %lane BuiltIn SubgroupLocalInvocationId
        %input = OpTypePointer Input %uint\n%lane = OpVariable %input Input
        %size = OpTypeVector %uint 3\n%eight = OpConstant %uint 8
        OpDecorate %group BuiltIn WorkgroupSize\n%group = OpConstantComposite %size %eight %1 %1";
    let body = "%own = OpLoad %uint %lane\n%turned = OpGroupNonUniformRotateKHR %uint %3 %own %1 %4
        %p = OpPtrAccessChain %pointer %at %own\nOpStore %p %turned";
    let output = Job::new(1, [], 8).run(&Module::parse(&assembly(globals, body, "")).unwrap());
    assert_eq!(output, [1, 2, 3, 0, 5, 6, 7, 4]);
}

#[test]
fn lanes_meet_again_after_loops_switches_and_calls() {
    let module = glsl(
        "comp",
        "layout(local_size_x = 32) in;
        uint early(uint v) { for (uint k = 0; k < 9; k++) if (k == v) return subgroupAdd(1); return 0; }
        void main() {
            uint inside = early(i % 4);
            switch (i % 4) { case 0: case 1: inside += 100 * subgroupAdd(1); }
            y[i] = inside * 100 + subgroupAdd(1);
        }",
    );
    assert_eq!(Job::new(1, [], 32).run(&module), [160832, 160832, 832, 832].repeat(8));
}
