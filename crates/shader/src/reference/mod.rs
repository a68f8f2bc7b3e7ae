//! Checks the passes and the executor against a plain evaluation of the unoptimised IR, on random shaders.

mod arithmetic;
mod evaluate;
mod generate;

use crate::translate::Translation;
use crate::{Environment, Module, Options, Program, Resource, Resources, ShaderChecks, Stage, limits, program};
use generate::{INPUT_WORDS, OUTPUT_WORDS};
use mofette_format::{Memory, OwnedMemory};
use mofette_parallel::{Pool, SimdPath};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;

struct Buffers<'a>([Memory<'a>; 2]);

impl Resources for Buffers<'_> {
    fn descriptor(&self, _: u32, binding: u32, _: u32) -> Resource<'_> {
        self.0.get(binding as usize).map_or(Resource::Missing, |&memory| Resource::Buffer(memory))
    }

    fn memory_at(&self, _: u64) -> Option<(u64, Memory<'_>)> {
        None
    }
}

/// Runs something with a random input buffer, and returns the output buffer.
fn output_of(seed: u64, invocations: u32, run: impl FnOnce(&Buffers)) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let owners = [INPUT_WORDS, invocations * OUTPUT_WORDS].map(|words| OwnedMemory::zeroed(words as usize * 4));
    let buffers = Buffers(owners.each_ref().map(OwnedMemory::memory));
    let input: Vec<_> = (0..INPUT_WORDS).flat_map(|_| (random.u32(..) >> random.u32(0..32)).to_le_bytes()).collect();
    buffers.0[0].write(0, &input);
    run(&buffers);
    owners[1].memory().to_vec()
}

fn check(seed: u64, pools: &[Pool], translation: &Translation, groups: u32) {
    let module = Module(Default::default());
    let size = translation.reflection.workgroup_size[0];
    let expected = output_of(seed, groups * size, |buffers| {
        (0..groups * size).for_each(|id| evaluate::invocation(translation, &buffers.0, id / size, id % size));
    });
    // `scripts/arm` compares these lines between CPUs.
    println!("digest {seed} {:x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(&expected));
    for (simd, pool) in SimdPath::available().zip(pools.iter().cycle().skip(seed as usize % 2)) {
        let program =
            Program::from_translation(&module, translation.clone(), &Options { simd, ..Options::new(Stage::Compute) })
                .unwrap();
        for optimised in [false, true] {
            if optimised {
                program.optimise();
            }
            let actual = output_of(seed, groups * size, |resources| {
                let environment =
                    Environment { resources, push_constants: &[], step_budget: limits::DEFAULT_STEP_BUDGET };
                assert!(!program.dispatch(pool, environment, [0; 3], [groups, 1, 1]).exhausted_budget());
            });
            let difference = actual.iter().zip(&expected).position(|(a, b)| a != b);
            assert_eq!(difference, None, "seed {seed} on {simd:?}, optimised {optimised}:\n{}", translation.function);
        }
    }
}

/// `MOFETTE_TEST_SEEDS` asks for a longer run.
fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("MOFETTE_TEST_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn random_shaders_give_the_same_bits_on_every_path_and_thread_count() {
    let pools = [Pool::new(1), Pool::new(3)];
    for seed in seeds(60) {
        let (words, size) = generate::shader(seed);
        let translation = program::translate(&Module::parse(&words).unwrap(), &Options::new(Stage::Compute)).unwrap();
        check(seed, &pools, &translation, 300u32.div_ceil(size));
    }
}

#[test]
fn following_undefined_values_changes_no_bit() {
    let pool = Pool::new(1);
    let all = ShaderChecks { undefined_values: true, undefined_results: true, nan: true, ..Default::default() };
    for seed in seeds(60) {
        let (words, size) = generate::shader(seed);
        let groups = 300u32.div_ceil(size);
        let [plain, followed] = [ShaderChecks::default(), all].map(|checks| {
            let options = Options { checks, ..Options::new(Stage::Compute) };
            let program = Program::compile(&Module::parse(&words).unwrap(), &options).unwrap();
            output_of(seed, groups * size, |resources| {
                let environment =
                    Environment { resources, push_constants: &[], step_budget: limits::DEFAULT_STEP_BUDGET };
                program.dispatch(&pool, environment, [0; 3], [groups, 1, 1]);
            })
        });
        assert!(plain == followed, "seed {seed}");
    }
}

#[test]
fn every_operation_gives_the_same_bits_in_kernels_and_in_machine_code() {
    seeds(40).for_each(|seed| check(seed, &[Pool::new(1)], &arithmetic::translation(seed), 1));
}

#[test]
fn damaged_shaders_give_an_error_or_run_harmlessly() {
    let pool = Pool::new(1);
    let mut random = fastrand::Rng::with_seed(7);
    let mut compiled = 0;
    for seed in 0..1500 {
        let (mut words, _) = generate::shader(seed % 50);
        let [to, from] = [(); 2].map(|()| random.usize(5..words.len()));
        words[to] = [words[from], words[to] ^ 1, words[to].wrapping_add(1 << 16), random.u32(..200)][random.usize(..4)];
        let follows = seed % 4 == 0;
        let checks =
            ShaderChecks { undefined_values: follows, undefined_results: follows, nan: follows, ..Default::default() };
        let options = Options { checks, ..Options::new(Stage::Compute) };
        let Ok(program) = Module::parse(&words).and_then(|module| Program::compile(&module, &options)) else {
            continue;
        };
        output_of(seed, 1, |resources| {
            program.dispatch(&pool, Environment { resources, push_constants: &[], step_budget: 100 }, [0; 3], [1; 3]);
        });
        compiled += 1;
    }
    assert!((50..1400).contains(&compiled), "{compiled} compiled");
}
