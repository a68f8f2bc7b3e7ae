//! Random shaders that are free of races, in which a specialisation constant weakens one synchronisation at a time.

use crate::races::{HEADER, findings, kind_of};
use crate::support::glsl;
use fastrand::Rng;
use mofette_shader::RaceKind;

const SEEDS: u64 = 12;
const ROUNDS: u32 = 5;
/// Each round has so many words of each buffer to itself.
const ROUND_WORDS: u32 = 1 << 14;

struct Generator {
    random: Rng,
    size: u32,
    subgroup_size: u32,
    declarations: String,
    /// One line for each round.
    rounds: Vec<String>,
    /// The round of each fault, from fault 1 on.
    faults: Vec<usize>,
}

/// An array with an element for each invocation of a workgroup, which no other round uses.
struct Array {
    /// `@` stands for the index.
    element: String,
    /// The constructor of an element, and what makes a `uint` of one.
    wrap: &'static str,
    unwrap: &'static str,
    is_shared: bool,
}

impl Array {
    fn write(&self) -> String {
        format!("{} = {}(sum + l);", self.element.replace('@', "l"), self.wrap)
    }

    fn read(&self, index: &str) -> String {
        format!("sum += uint({}{});", self.element.replace('@', index), self.unwrap)
    }
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn either(&mut self, right: &str, too_weak: &str) -> String {
        self.faults.push(self.rounds.len());
        format!("if (FAULT == {}) {{ {too_weak} }} else {{ {right} }}", self.faults.len())
    }

    fn array(&mut self) -> Array {
        let round = self.rounds.len() as u32;
        let (wrap, unwrap, bytes) =
            self.pick(&[("uint", "", 4), ("uvec4", ".w", 16), ("uint16_t", "", 2), ("uint64_t", "", 8)]);
        let start = round * ROUND_WORDS * 4 / bytes + self.pick(&[0, 0, 3]);
        let index = format!("{start} + gl_WorkGroupID.x * {} + (@)", self.size);
        let (declaration, element) = match self.random.u8(..4) {
            0 => {
                (format!("layout(binding = 1) buffer B{round} {{ {wrap} a{round}[]; }};"), format!("a{round}[{index}]"))
            }
            1 => (
                format!("layout(buffer_reference) buffer P{round} {{ {wrap} a[]; }};"),
                format!("P{round}(output_address).a[{index}]"),
            ),
            _ => (format!("shared {wrap} a{round}[{}];", self.size), format!("a{round}[@]")),
        };
        self.declarations += &declaration;
        Array { element, wrap, unwrap, is_shared: declaration.starts_with("shared") }
    }

    fn barrier(&mut self, array: &Array, is_within_subgroup: bool) -> String {
        let [own, other] = if array.is_shared { ["Shared", "Buffer"] } else { ["Buffer", "Shared"] };
        let control = |scope: &str, class: &str| {
            format!("controlBarrier({scope}, {scope}, gl_StorageSemantics{class}, gl_SemanticsAcquireRelease);")
        };
        let mut right = vec![
            format!("memoryBarrier{own}(); barrier();"),
            "groupMemoryBarrier(); barrier();".into(),
            control("gl_ScopeWorkgroup", own),
        ];
        let mut too_weak = vec![String::new(), "memoryBarrier();".into(), control("gl_ScopeWorkgroup", other)];
        if is_within_subgroup { &mut right } else { &mut too_weak }.push("subgroupBarrier();".into());
        if array.is_shared { &mut right } else { &mut too_weak }.push("barrier();".into());
        let [right, too_weak] = [right, too_weak].map(|mut all| all.swap_remove(self.random.usize(..all.len())));
        self.either(&right, &too_weak)
    }

    /// Each invocation writes its element and reads another's, twice over.
    fn exchange(&mut self) -> String {
        let array = self.array();
        let is_within_subgroup = self.size <= self.subgroup_size || self.random.bool();
        let partner = match is_within_subgroup {
            true => format!("l ^ {}", self.random.u32(1..4)),
            false => self.pick(&["(l + 1) % SIZE", "SIZE - 1 - l", "SIZE - 1"]).to_owned(),
        };
        let guard = self.pick(&["", "", "if (l % 3 != 1)", "if (gl_WorkGroupID.x == 1)"]);
        let [first, second] = [(); 2].map(|()| self.barrier(&array, is_within_subgroup));
        format!(
            "for (uint k = 0; k < 2; k++) {{ {} {first} {guard} {} {second} }}",
            array.write(),
            array.read(&partner)
        )
    }

    /// Each invocation raises a flag after its write, and reads the element of another whose flag it sees.
    fn hand_over(&mut self) -> String {
        let array = self.array();
        let flag = |index: &str| format!("x[{} + i - l + ({index})]", self.rounds.len() as u32 * ROUND_WORDS);
        let [own, other] = ["l", "l ^ 1"].map(flag);
        let store = |semantics| format!("atomicStore({own}, 1u, gl_ScopeWorkgroup, {semantics});");
        let load = |semantics| format!("seen = atomicLoad({other}, gl_ScopeWorkgroup, {semantics});");
        let (release, acquire) = match self.random.bool() {
            true => (store("RELEASE"), load("ACQUIRE")),
            false => (format!("groupMemoryBarrier(); {}", store("RELAXED")), load("RELAXED") + "groupMemoryBarrier();"),
        };
        let release = self.either(&release, &store("RELAXED"));
        let acquire = self.either(&acquire, &load("RELAXED"));
        format!("{} {release} {acquire} if (seen == 1) {}", array.write(), array.read("l ^ 1"))
    }

    /// The workgroup that finishes last reads what the first has written.
    fn last_one_reads(&mut self) -> String {
        let round = self.rounds.len();
        let start = round as u32 * ROUND_WORDS;
        self.declarations += &format!("shared bool is_last{round};");
        let release = self.either("memoryBarrierBuffer();", "groupMemoryBarrier();");
        let acquire = self.either("memoryBarrierBuffer();", "");
        format!(
            "c[{start} + i] = sum; {release} barrier(); if (l == 0) is_last{round} = atomicAdd(x[{start}], 1) == 2; \
             barrier(); if (is_last{round}) {{ {acquire} sum += c[{start} + l]; }}"
        )
    }
}

#[test]
fn a_shader_without_races_raises_nothing_and_each_planted_race_is_found() {
    for seed in 0..SEEDS {
        let mut random = Rng::with_seed(seed);
        let size = [8, 24, 64, 100, 256, 384][seed as usize % 6];
        let subgroup_size = 4 << random.u32(..5);
        let mut generator =
            Generator { random, size, subgroup_size, declarations: String::new(), rounds: vec![], faults: vec![] };
        for _ in 0..ROUNDS {
            let round = match generator.random.u8(..6) {
                0 => generator.hand_over(),
                1 => generator.last_one_reads(),
                _ => generator.exchange(),
            };
            generator.rounds.push(round);
        }
        let Generator { declarations, rounds, faults, .. } = generator;
        let source = format!(
            "{HEADER}layout(local_size_x = {size}) in; const uint SIZE = {size}; {declarations} \
             void main() {{ uint sum = 0, seen;\n{}\nx[{} + i] = sum; }}",
            rounds.join("\n"),
            ROUNDS * ROUND_WORDS
        );
        let module = glsl("comp", &source);
        let run = |fault| findings(&module, fault, subgroup_size, ((ROUNDS + 1) * ROUND_WORDS) as usize);
        assert_eq!(run(0), [], "seed {seed}:\n{source}");
        for (fault, round) in (1..).zip(faults) {
            let found = run(fault);
            let is_planted = found.iter().all(|it| it.source.as_ref().unwrap().line as usize == round + 2);
            let is_found = found.iter().any(|it| kind_of(it) == RaceKind::Unordered);
            assert!(is_planted && is_found, "seed {seed}, fault {fault}: {found:#?}\n{source}");
        }
    }
}
