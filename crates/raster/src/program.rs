//! Runs compiled programs as shaders.
//!
//! A program borrows its resources for one batch at a time, from the [`Bound`] that the queued draw holds.

use crate::link::INTERPOLANT_ROWS;
use crate::primitive::in_pixels;
use crate::words::Each;
use crate::{DrawFindings, GraphicsStage, Halt, Invocations, LANES, LinkedProgram, Shader, ShaderCall, ShaderScratch};
use mofette_format::shadow::ShadowMap;
use mofette_format::{Batch, VECTOR};
use mofette_parallel::dispatch;
use mofette_shader::{Caller, Environment, InterpolateAt, Invocation, Invoker, Program, ShaderFindings, first_lanes};

/// Programs with everything that they need to run. Implementing this makes a type a [`Shader`].
pub trait Bound: Send + Sync {
    /// The program of a stage, from a [`Link`](crate::Link). A draw may use `self` only for stages that have one.
    fn program(&self, stage: GraphicsStage) -> Option<&LinkedProgram>;
    /// What they can reach.
    fn environment(&self) -> Environment<'_>;
}

impl<T: Bound> Shader for T {
    fn run(&self, call: &mut ShaderCall<'_>) -> Result<(), Halt> {
        let linked = self.program(call.invocations.stage()).expect("a draw has shaders only for linked stages");
        run(linked, self.environment(), call)
    }

    fn shadows(&self) -> Option<&ShadowMap> {
        self.environment().resources.shadows()
    }

    fn in_registers(&self) -> Option<(&Program, Environment<'_>)> {
        let program = &*self.program(GraphicsStage::Fragment)?.program;
        (!program.reflection().interpolates).then(|| (program, self.environment()))
    }

    fn is_watched(&self) -> bool {
        self.environment().resources.are_watched()
    }
}

fn run(linked: &LinkedProgram, environment: Environment<'_>, call: &mut ShaderCall<'_>) -> Result<(), Halt> {
    let LinkedProgram { program, rows } = linked;
    let stride = call.stride;
    let path = call.batch.simd;
    let stage = call.invocations.stage();
    let ShaderScratch { registers, findings, footprints } = &mut *call.scratch;
    let mut invoker = program.bind(registers, environment);
    footprints.lend(&mut invoker, environment, call.tag, stage);
    let registers = invoker.inputs();
    let interpolants = &call.inputs[registers.len() * stride..];
    dispatch!(path, _simd => for (register, row) in registers.iter_mut().zip(call.inputs.chunks_exact(stride)) {
        copy(&mut register[..], row);
    });
    call.batch.mask =
        invoke(program, &mut invoker, &call.batch, &BatchLanes { invocations: call.invocations, interpolants, stride });
    let registers = invoker.outputs();
    dispatch!(path, _simd => for (register, row) in rows.iter().zip(call.outputs.chunks_exact_mut(stride)) {
        match register {
            Some(register) => copy(row, &registers[*register][..]),
            None => row.fill(0),
        }
    });
    findings.take_from(footprints.take_back(invoker, call.tag, stage), call.tag, stage)
}

/// Runs a program whose inputs are in place, and gives the lanes that are left.
#[inline(always)]
pub fn invoke(program: &Program, invoker: &mut Invoker<'_>, batch: &Batch, lanes: &BatchLanes<'_>) -> [u64; 4] {
    let present = first_lanes(batch.lanes);
    let wanted: [u64; 4] = std::array::from_fn(|word| batch.mask[word] & present[word]);
    let has_helpers = match lanes.invocations.stage() {
        GraphicsStage::Vertex => false,
        GraphicsStage::Fragment => program.reflection().needs_helpers,
    };
    let active = if has_helpers { wanted.each(whole_quads) } else { wanted };
    invoker.run(active, std::array::from_fn(|word| active[word] & !wanted[word]), lanes)
}

impl DrawFindings {
    #[inline]
    pub(crate) fn take_from(&mut self, findings: ShaderFindings, tag: u64, stage: GraphicsStage) -> Result<(), Halt> {
        if findings.is_empty() {
            return Ok(());
        }
        let outcome = if findings.exhausted_budget() { Err(Halt) } else { Ok(()) };
        self.add(tag, stage, findings);
        outcome
    }
}

/// Rows are short, so a call of `memcpy` would cost more than the copy.
#[inline(always)]
fn copy(target: &mut [u32], source: &[u32]) {
    for (target, source) in target.as_chunks_mut::<VECTOR>().0.iter_mut().zip(source.as_chunks().0) {
        *target = *source;
    }
}

fn whole_quads(lanes: u64) -> u64 {
    let pairs = lanes | lanes >> 2;
    ((pairs | pairs >> 1) & 0x1111_1111_1111_1111) * 0xf
}

pub struct BatchLanes<'a> {
    pub invocations: Invocations<'a>,
    pub interpolants: &'a [u32],
    pub stride: usize,
}

impl Caller for BatchLanes<'_> {
    fn invocation(&self, lane: usize) -> Invocation {
        match self.invocations {
            Invocations::Vertices { view, vertices, instances } => {
                Invocation::Vertex { view, instance: instances[lane], vertex: vertices[lane] }
            }
            Invocations::Fragments { layer, sample, quads, .. } => {
                let corner = quads[lane / 4];
                let lane = lane as u32;
                Invocation::Fragment {
                    layer,
                    y: (corner >> 16) + lane / 2 % 2,
                    x: (corner & 0xffff) + lane % 2,
                    sample,
                }
            }
        }
    }

    fn share_subgroup(&self, [first, second]: [usize; 2], size: usize) -> bool {
        first / size == second / size
            && match self.invocations {
                Invocations::Vertices { .. } => true,
                Invocations::Fragments { draw_of_quad, .. } => draw_of_quad(first / 4) == draw_of_quad(second / 4),
            }
    }

    fn interpolate(&self, input: usize, at: InterpolateAt<'_>, out: &mut [u32; LANES]) {
        let sample_positions = match self.invocations {
            Invocations::Vertices { .. } => return,
            Invocations::Fragments { sample_positions, .. } => sample_positions,
        };
        let rows = &self.interpolants[input * INTERPOLANT_ROWS * self.stride..];
        for (lane, out) in out.iter_mut().enumerate().take(self.stride) {
            let [centroid, value, dx, dy, divisor, divisor_dx, divisor_dy] =
                std::array::from_fn(|row| f32::from_bits(rows[row * self.stride + lane]));
            let offset = match at {
                _ if divisor == 0.0 => continue,
                InterpolateAt::Centroid => None,
                InterpolateAt::Offset(offsets) => Some(offsets.map(|offsets| f32::from_bits(offsets[lane]))),
                InterpolateAt::Sample(samples) => {
                    let position = sample_positions[samples[lane] as usize % sample_positions.len()];
                    Some(in_pixels(position).map(|position| position - 0.5))
                }
            };
            let at_offset = |[x, y]: [f32; 2]| (value + dx * x + dy * y) / (divisor + divisor_dx * x + divisor_dy * y);
            *out = offset.map_or(centroid, at_offset).to_bits();
        }
    }
}
