//! Any words give an error, or programs that run without a panic, a hang or a wild access.

#![no_main]

use mofette_format::{Memory, OwnedMemory};
use mofette_parallel::Pool;
use mofette_shader::{
    Caller, Environment, InterpolateAt, Invocation, LANES, Module, Options, Program, Resource, Resources, Scratch,
    Stage, first_lanes,
};

/// One small buffer, which is at every even binding and at address 0.
struct World<'a>(Memory<'a>);

impl Resources for World<'_> {
    fn descriptor(&self, _: u32, binding: u32, _: u32) -> Resource<'_> {
        if binding.is_multiple_of(2) { Resource::Buffer(self.0) } else { Resource::Null }
    }

    fn memory_at(&self, _: u64) -> Option<(u64, Memory<'_>)> {
        Some((0, self.0))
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

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let words: Vec<_> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    let Ok(module) = Module::parse(&words) else { return };
    module.spec_constants();
    let owner = OwnedMemory::zeroed(1000);
    let world = World(owner.memory());
    world.0.write(0, &bytes[..bytes.len().min(1000)]);
    let environment = Environment { resources: &world, push_constants: &[7; 30], step_budget: 300 };

    for entry_point in module.entry_points().iter().take(2) {
        for stage in [Stage::Compute, Stage::Vertex, Stage::Fragment] {
            let options =
                Options { entry_point: &entry_point.name, specialization: &[(0, &[3])], ..Options::new(stage) };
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
