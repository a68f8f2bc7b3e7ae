//! Runs compiled programs as shaders.

use crate::link::INTERPOLANT_ROWS;
use crate::primitive::in_pixels;
use crate::words::Each;
use crate::{Call, Halt, Invocations, LANES, OutputRows, Shader};
use mofette_format::VECTOR;
use mofette_parallel::dispatch;
use mofette_shader::{Caller, Environment, InterpolateAt, Invocation, Program, Stage, first_lanes};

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
}

fn run(program: &Program, rows: &OutputRows, environment: Environment<'_>, call: &mut Call<'_>) -> Result<(), Halt> {
    let (reflection, stride, path) = (program.reflection(), call.stride, call.batch.simd);
    let mut invoker = program.bind(&mut call.scratch.registers, environment);
    let registers = invoker.inputs().iter_mut().take(reflection.inputs.len());
    dispatch!(path, _simd => for (register, row) in registers.zip(call.inputs.chunks_exact(stride)) {
        copy(&mut register[..], row);
    });

    let present = first_lanes(call.batch.lanes);
    let wanted: [u64; 4] = std::array::from_fn(|word| call.batch.mask[word] & present[word]);
    let has_helpers = reflection.needs_helpers && matches!(call.invocations, Invocations::Fragments { .. });
    let active = if has_helpers { wanted.each(whole_quads) } else { wanted };
    let helpers = std::array::from_fn(|word| active[word] & !wanted[word]);
    let interpolants = &call.inputs[reflection.inputs.len() * stride..];
    call.batch.mask = invoker.run(active, helpers, &Lanes { invocations: call.invocations, interpolants, stride });

    let registers = invoker.outputs();
    dispatch!(path, _simd => for (register, row) in rows.0.iter().zip(call.outputs.chunks_exact_mut(stride)) {
        match register {
            Some(register) => copy(row, &registers[*register][..]),
            None => row.fill(0),
        }
    });
    let findings = invoker.finish();
    if findings.is_empty() {
        return Ok(());
    }
    let outcome = if findings.exhausted_budget() { Err(Halt) } else { Ok(()) };
    call.scratch.findings.add(call.tag, call.invocations.stage(), findings);
    outcome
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

struct Lanes<'a> {
    invocations: Invocations<'a>,
    interpolants: &'a [u32],
    stride: usize,
}

impl Caller for Lanes<'_> {
    fn invocation(&self, lane: usize) -> Invocation {
        match self.invocations {
            Invocations::Vertices { view, vertices, instances } => {
                Invocation::Vertex { view, instance: instances[lane], vertex: vertices[lane] }
            }
            Invocations::Fragments { layer, sample, quads, .. } => {
                let (corner, lane) = (quads[lane / 4], lane as u32);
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
