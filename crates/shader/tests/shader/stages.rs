use crate::support::{Buffers, glsl};
use mofette_format::OwnedMemory;
use mofette_shader::spirv::BuiltIn;
use mofette_shader::{
    Caller, Environment, InterpolateAt, Interpolation, Invocation, LANES, LaneMask, Options, Program, Sampling,
    Scratch, Slot, Stage, first_lanes,
};

struct Pixels;

impl Caller for Pixels {
    fn invocation(&self, lane: usize) -> Invocation {
        Invocation::Fragment { layer: 0, y: 0, x: lane as u32, sample: 0 }
    }

    /// Every input rises by one for each pixel to the right.
    fn interpolate(&self, _: usize, at: InterpolateAt, out: &mut [u32; LANES]) {
        let InterpolateAt::Offset([x, _]) = at else { panic!("{at:?}") };
        out.iter_mut().zip(x).for_each(|(value, &x)| *value = (f32::from_bits(*value) + f32::from_bits(x)).to_bits());
    }
}

fn compile(stage: Stage, source: &str) -> Program {
    Program::compile(&glsl(if stage == Stage::Vertex { "vert" } else { "frag" }, source), &Options::new(stage)).unwrap()
}

fn at(location: u32, component: u32) -> Slot {
    Slot::Location { location, component, index: 0 }
}

/// Runs four lanes in which every input is the square of the lane. Returns the survivors, the outputs and a buffer.
fn run_quad(program: &Program, helpers: u64) -> (LaneMask, Vec<[f32; 4]>, Vec<u8>) {
    let owner = OwnedMemory::zeroed(4);
    let mut scratch = Scratch::default();
    let resources = &Buffers(vec![owner.memory()]);
    let mut invoker = program.bind(&mut scratch, Environment { resources, push_constants: &[], step_budget: 1000 });
    invoker.inputs().iter_mut().for_each(|input| input[..4].copy_from_slice(&[0.0, 1.0, 4.0, 9.0].map(f32::to_bits)));
    let survivors = invoker.run(first_lanes(4), [helpers, 0, 0, 0], &Pixels);
    let outputs =
        invoker.outputs().iter().map(|output| [0, 1, 2, 3].map(|lane| f32::from_bits(output[lane]))).collect();
    assert!(invoker.finish().is_empty());
    (survivors, outputs, owner.memory().to_vec())
}

#[test]
fn the_interface_has_a_word_for_what_is_read_and_written() {
    let program = compile(
        Stage::Vertex,
        "layout(location = 1) in mat2 turn;
        layout(location = 4) in dvec3 wide;
        layout(location = 0) out Block { float unused; layout(location = 2, component = 3) float last; };
        out float gl_ClipDistance[2];
        void main() { gl_ClipDistance[gl_VertexIndex] = turn[1].y; last = float(wide.z); }",
    );
    let reflection = program.reflection();
    let sorted = |varyings: &[mofette_shader::Varying]| {
        varyings.iter().map(|varying| varying.slot).collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(
        sorted(&reflection.inputs),
        [at(2, 1), at(5, 0), at(5, 1), Slot::BuiltIn(BuiltIn::VertexIndex, 0)].into()
    );
    let clip = |element| Slot::BuiltIn(BuiltIn::ClipDistance, element);
    assert_eq!(sorted(&reflection.outputs), [at(2, 3), clip(0), clip(1)].into());
    assert_eq!(reflection.declared_inputs.len(), 4 + 6 + 1);
    assert!(sorted(&reflection.declared_outputs).contains(&at(0, 0)));
}

#[test]
fn derivatives_and_interpolation_work_on_quads() {
    let program = compile(
        Stage::Fragment,
        "layout(location = 0) noperspective in float v;
        layout(location = 0, index = 1) out vec4 color;
        void main() { color = vec4(dFdxFine(v), dFdyCoarse(v), interpolateAtOffset(v, vec2(0.25)), \
            interpolateAtCentroid(v)); }",
    );
    let reflection = program.reflection();
    assert!(reflection.needs_helpers && reflection.interpolates && !reflection.discards && !reflection.per_sample);
    let inputs: Vec<_> = reflection.inputs.iter().map(|input| (input.interpolation, input.sampling)).collect();
    assert_eq!(inputs, [Sampling::Center, Sampling::Centroid].map(|sampling| (Interpolation::NoPerspective, sampling)));
    assert_eq!(reflection.outputs[3].slot, Slot::Location { location: 0, component: 3, index: 1 });
    assert_eq!(
        run_quad(&program, 0).1,
        [[1.0, 1.0, 5.0, 5.0], [4.0; 4], [0.25, 1.25, 4.25, 9.25], [0.0, 1.0, 4.0, 9.0]]
    );
}

#[test]
fn helpers_and_discarded_lanes_have_no_effects() {
    let program = compile(
        Stage::Fragment,
        "#extension GL_EXT_demote_to_helper_invocation : require
        layout(early_fragment_tests) in;
        layout(location = 0) in float v;
        layout(location = 0) out float color;
        layout(binding = 0) buffer Count { uint count[]; };
        void main() {
            if (v == 1.0) demote;
            color = dFdxFine(float(helperInvocationEXT())) + float(count[uint(v == 4.0)]);
            if (v == 9.0) discard;
            atomicAdd(count[0], 1);
        }",
    );
    let reflection = program.reflection();
    assert!(reflection.discards && reflection.has_side_effects && reflection.early_fragment_tests);
    let (survivors, outputs, count) = run_quad(&program, 0b100);
    assert_eq!((survivors, outputs[0][0], count[0]), ([1, 0, 0, 0], 1.0, 1));
}
