//! Kernels about the lanes themselves: their numbers, quads and helpers. Their operands all vary.

use super::locals::AccessLocal;
use super::pattern::FindPattern;
use super::pattern::Words;
use super::probes::FindLargest;
use super::wide::{self, Wide};
use super::{Kernel, Machine, REGISTER_BYTES, Step, subgroups};
use crate::ir::{Op, Place};
use crate::{InterpolateAt, LANES};
use mofette_format::VECTOR;
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::Simd;
use std::sync::atomic::{Ordering, fence};

pub fn lane_kernel(op: Op, path: SimdPath) -> Kernel {
    match op {
        Op::LoadLocal { .. } | Op::StoreLocal { .. } => wide::kernel::<AccessLocal>(path),
        Op::Pattern => wide::kernel::<FindPattern>(path),
        // The bits of a lane's number that differ from the quad's first, and those that are ignored.
        Op::Derivative { vertical: false, fine: true } => wide::kernel::<Derivative<1, 1>>(path),
        Op::Derivative { vertical: true, fine: true } => wide::kernel::<Derivative<2, 2>>(path),
        Op::Derivative { vertical: false, fine: false } => wide::kernel::<Derivative<1, 3>>(path),
        Op::Derivative { vertical: true, fine: false } => wide::kernel::<Derivative<2, 3>>(path),
        Op::Largest => wide::kernel::<FindLargest>(path),
        Op::Lane => number,
        Op::Ballot => subgroups::ballot,
        Op::Any => subgroups::any,
        Op::FirstActive => wide::kernel::<subgroups::FirstActive>(path),
        Op::Shuffle => wide::kernel::<subgroups::Shuffle>(path),
        Op::Scan { alu, .. } => subgroups::scan_kernel(alu, path),
        Op::Interpolate(_) => interpolate,
        Op::Demote => demote,
        Op::IsHelper => is_helper,
        _ => |_, _| fence(Ordering::AcqRel),
    }
}

unsafe fn number(machine: &mut Machine, step: &Step) {
    for vector in machine.live() {
        // SAFETY: the result is a register.
        unsafe {
            *machine.at::<Words>(step.to).add(vector) = std::array::from_fn(|lane| (vector * VECTOR + lane) as u32)
        };
    }
}

fn demote(machine: &mut Machine, _: &Step) {
    let active = machine.active();
    machine.helpers.iter_mut().zip(active).for_each(|(helpers, active)| *helpers |= active);
}

unsafe fn is_helper(machine: &mut Machine, step: &Step) {
    // SAFETY: the result is a mask.
    unsafe { *machine.at(step.to) = machine.helpers };
}

/// The difference between the lane with `FAR` set and the one without, where the `CLEARED` bits are 0.
struct Derivative<const FAR: usize, const CLEARED: usize>;

impl<const FAR: usize, const CLEARED: usize> Wide for Derivative<FAR, CLEARED> {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(_: S, machine: &mut Machine, step: &Step) {
        for vector in machine.live() {
            // SAFETY: the operand and the result are registers.
            unsafe {
                let values = *machine.at::<[f32; VECTOR]>(step.args[0]).add(vector);
                let mut slopes = [0.0; VECTOR];
                (0..VECTOR).for_each(|lane| slopes[lane] = values[lane & !CLEARED | FAR] - values[lane & !CLEARED]);
                *machine.at::<[f32; VECTOR]>(step.to).add(vector) = slopes;
            }
        }
    }
}

unsafe fn interpolate(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    // SAFETY: the operands are registers, and the result is one of its own.
    let (register, out) = unsafe {
        (
            |index: usize| &*machine.at::<[u32; LANES]>(call.args[index].offset),
            &mut *machine.at::<[u32; LANES]>(step.to),
        )
    };
    let at = match call.op {
        Op::Interpolate(Place::Sample) => InterpolateAt::Sample(register(1)),
        Op::Interpolate(Place::Offset) => InterpolateAt::Offset([register(1), register(2)]),
        _ => InterpolateAt::Centroid,
    };
    *out = *register(0);
    // Inputs are the frame's first registers.
    machine.caller.interpolate((call.args[0].offset as u32 / REGISTER_BYTES) as usize, at, out);
}
