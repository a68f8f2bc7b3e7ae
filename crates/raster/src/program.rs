//! Runs compiled programs as shaders.

use crate::link::INTERPOLANT_ROWS;
use crate::primitive::in_pixels;
use crate::words::Each;
use crate::{Call, Halt, Invocations, LANES, OutputRows, Scratch, Shader, ShaderFindings};
use mofette_format::{Batch, VECTOR};
use mofette_parallel::dispatch;
use mofette_shader::{Caller, Environment, InterpolateAt, Invocation, Invoker, Program, Stage, first_lanes};

/// Programs with everything that they need to run. Implementing this makes a type a [`Shader`].
pub trait Bound: Send + Sync {
    /// The program of a stage, and its rows from the [`Link`](crate::Link).
    fn program(&self, stage: Stage) -> (&Program, &OutputRows);
    /// What they can reach.
    fn environment(&self) -> Environment<'_>;
}

impl<T: Bound> Shader for T {
    fn run(&self, call: &mut Call<'_>) -> Result<(), Halt> {
        let (program, rows) = self.program(call.invocations.stage());
        run(program, rows, self.environment(), call)
    }

    fn in_registers(&self) -> Option<(&Program, Environment<'_>)> {
        let (program, _) = self.program(Stage::Fragment);
        (!program.reflection().interpolates).then(|| (program, self.environment()))
    }
}

fn run(program: &Program, rows: &OutputRows, environment: Environment<'_>, call: &mut Call<'_>) -> Result<(), Halt> {
    let stride = call.stride;
    let path = call.batch.simd;
    let Scratch { registers, findings } = &mut *call.scratch;
    let mut invoker = program.bind(registers, environment);
    let registers = invoker.inputs();
    let interpolants = &call.inputs[registers.len() * stride..];
    dispatch!(path, _simd => for (register, row) in registers.iter_mut().zip(call.inputs.chunks_exact(stride)) {
        copy(&mut register[..], row);
    });
    call.batch.mask =
        invoke(program, &mut invoker, &call.batch, &Lanes { invocations: call.invocations, interpolants, stride });
    let registers = invoker.outputs();
    dispatch!(path, _simd => for (register, row) in rows.0.iter().zip(call.outputs.chunks_exact_mut(stride)) {
        match register {
            Some(register) => copy(row, &registers[*register][..]),
            None => row.fill(0),
        }
    });
    findings.take_from(invoker, call.tag, call.invocations.stage())
}

/// Runs a program whose inputs are in place, and gives the lanes that are left.
#[inline(always)]
pub fn invoke(program: &Program, invoker: &mut Invoker<'_>, batch: &Batch, lanes: &Lanes<'_>) -> [u64; 4] {
    let present = first_lanes(batch.lanes);
    let wanted: [u64; 4] = std::array::from_fn(|word| batch.mask[word] & present[word]);
    let has_helpers = program.reflection().needs_helpers && matches!(lanes.invocations, Invocations::Fragments { .. });
    let active = if has_helpers { wanted.each(whole_quads) } else { wanted };
    invoker.run(active, std::array::from_fn(|word| active[word] & !wanted[word]), lanes)
}

impl ShaderFindings {
    #[inline]
    pub(crate) fn take_from(&mut self, invoker: Invoker<'_>, tag: u64, stage: Stage) -> Result<(), Halt> {
        let findings = invoker.finish();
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

pub struct Lanes<'a> {
    pub invocations: Invocations<'a>,
    pub interpolants: &'a [u32],
    pub stride: usize,
}

impl Caller for Lanes<'_> {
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

    fn interpolate(&self, input: usize, at: InterpolateAt<'_>, out: &mut [u32; LANES]) {
        let Invocations::Fragments { sample_positions, .. } = self.invocations else { return };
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
