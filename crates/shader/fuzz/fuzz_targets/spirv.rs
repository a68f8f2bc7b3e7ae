//! Any words can be validated, and give an error or programs that run without a panic, a hang or a wild access.
//!
//! Programs are compiled whatever the validator says, as in the driver: once plain, and once with every check.

#![no_main]

use mofette_format::shadow::ShadowMap;
use mofette_format::{Memory, OwnedMemory};
use mofette_parallel::Pool;
use mofette_registry::{Capabilities, FEATURES, Properties};
use mofette_shader::{
    Caller, Environment, InterpolateAt, Invocation, LANES, Module, Options, Program, Resource, Resources, Scratch,
    ShaderChecks, Stage, first_lanes,
};
use mofette_spirv::{Target, Violation};

const VULKAN_1_3: u32 = 1 << 22 | 3 << 12;
const ALL_CHECKS: ShaderChecks =
    ShaderChecks { races: true, undefined_values: true, undefined_results: true, nan: true };

/// One small buffer, which is at every even binding and at address 0.
struct World<'a> {
    buffer: Memory<'a>,
    shadows: ShadowMap,
}

impl Resources for World<'_> {
    fn descriptor(&self, _: u32, binding: u32, _: u32) -> Resource<'_> {
        if binding.is_multiple_of(2) { Resource::Buffer(self.buffer) } else { Resource::Null }
    }

    fn memory_at(&self, _: u64) -> Option<(u64, Memory<'_>)> {
        Some((0, self.buffer))
    }

    fn shadows(&self) -> Option<&ShadowMap> {
        Some(&self.shadows)
    }
}

impl Caller for World<'_> {
    fn invocation(&self, lane: usize) -> Invocation {
        Invocation::Vertex { view: 0, instance: 0, vertex: lane as u32 }
    }

    fn interpolate(&self, input: usize, _: InterpolateAt, out: &mut [u32; LANES]) {
        out.fill(input as u32);
    }
}

fn validate(words: &[u32]) -> Vec<Violation> {
    let mut enabled = Capabilities::NONE;
    FEATURES.iter().for_each(|(feature, _)| enabled.set(*feature, words.len().is_multiple_of(2)));
    mofette_spirv::validate(words, Target { api_version: VULKAN_1_3, enabled: &enabled, limits: &Properties::ZERO })
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let words: Vec<_> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    let violations = validate(&words);
    let Ok(module) = Module::parse(&words) else { return };
    violations.iter().for_each(|it| drop(it.describe(it.word.and_then(|word| module.source_line(word)))));
    module.spec_constants();
    let owner = OwnedMemory::zeroed(1000);
    let world = World { buffer: owner.memory(), shadows: ShadowMap::default() };
    // SAFETY: The allocation is whole words, and its owner outlives the world.
    unsafe { world.shadows.insert(world.buffer, true) };
    world.buffer.write(0, &bytes[..bytes.len().min(1000)]);
    let environment = Environment { resources: &world, push_constants: &[7; 30], step_budget: 300 };

    for entry_point in module.entry_points().iter().take(2) {
        let Some(stage) =
            [Stage::Compute, Stage::Vertex, Stage::Fragment].into_iter().find(|it| it.model() == entry_point.model)
        else {
            continue;
        };
        for checks in [ShaderChecks::default(), ALL_CHECKS] {
            let options =
                Options { entry_point: &entry_point.name, specialization: &[(0, &[3])], checks, ..Options::new(stage) };
            let Ok(program) = Program::compile(&module, &options) else { continue };
            let mut findings = program.dispatch(&Pool::new(1), environment, [0; 3], [1, 2, 1]);
            let mut scratch = Scratch::default();
            let mut invoker = program.bind(&mut scratch, environment);
            invoker.run(first_lanes(21), [2, 0, 0, 0], &world);
            findings.merge(invoker.finish());
            findings.finish().0.iter().for_each(|finding| drop(finding.to_string()));
        }
    }
});
