//! Kernels about the lanes themselves: subgroups, quads and helpers. Their operands all vary.

use super::locals::AccessLocal;
use super::machine::{Bits, vector_of};
use super::memory::{FindPattern, Words};
use super::wide::{self, Wide};
use super::{Call, Kernel, Machine, REGISTER_BYTES, Step};
use crate::ir::alu::{evaluate, rows};
use crate::ir::{Alu, Op, Place, Scan};
use crate::{InterpolateAt, LANES, LaneMask};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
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
        Op::Lane => number,
        Op::Ballot => ballot,
        Op::Shuffle => wide::kernel::<Shuffle>(path),
        Op::Scan { .. } => scan,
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
                let (values, mut slopes) = (*machine.at::<[f32; VECTOR]>(step.args[0]).add(vector), [0.0; VECTOR]);
                (0..VECTOR).for_each(|lane| slopes[lane] = values[lane & !CLEARED | FAR] - values[lane & !CLEARED]);
                *machine.at::<[f32; VECTOR]>(step.to).add(vector) = slopes;
            }
        }
    }
}

/// The first lane and the active ones of each run of `size` lanes that has any.
#[inline(always)]
fn runs(active: LaneMask, size: usize) -> impl Iterator<Item = (usize, u64)> {
    (0..LANES).step_by(size).map(move |first| (first, part(active, first, size))).filter(|&(_, lanes)| lanes != 0)
}

#[inline(always)]
fn part(mask: LaneMask, first: usize, size: usize) -> u64 {
    mask[first / 64] >> (first % 64) & u64::MAX >> (64 - size)
}

unsafe fn ballot(machine: &mut Machine, step: &Step) {
    let size = machine.code.subgroup_size;
    // SAFETY: the operand is a mask, and the result is two registers of its own.
    let (condition, to) = unsafe { (*machine.at(step.args[0]), &mut *machine.at::<[u64; LANES]>(step.to)) };
    for (first, active) in runs(machine.active(), size) {
        to[first..first + size].fill(part(condition, first, size) & active);
    }
}

struct Shuffle;

impl Wide for Shuffle {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let (size, active, zero) = (machine.code.subgroup_size, machine.active(), u32x16::splat(simd, 0));
        let [values, sources, to] = [step.args[0], step.args[1], step.to].map(|at| machine.at::<Words>(at));
        let (within, vectors) = (size as u32 - 1, size.div_ceil(VECTOR));
        for vector in machine.live() {
            // SAFETY: the operands are registers, which whole subgroups fill, and the result is one of its own.
            unsafe {
                let subgroups = (lanes::numbers(simd) + (vector * VECTOR) as u32) & !within;
                let (wanted, mut found) = (subgroups | (u32x16::load_array(simd, *sources.add(vector)) & within), zero);
                let first = vector & !(vectors - 1);
                for other in first..first + vectors {
                    let offered = u32x16::load_array(simd, *values.add(other));
                    let offered = lanes::mask(simd, vector_of(&active, other)).select(offered, zero);
                    found =
                        (wanted >> VECTOR.ilog2()).simd_eq(other as u32).select(lanes::permute(offered, wanted), found);
                }
                *to.add(vector) = found.to_array();
            }
        }
    }
}

unsafe fn scan(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Scan { alu, .. } = call.op else { return };
    // SAFETY: the caller's contract is the same.
    unsafe {
        match alu {
            Alu::FAdd => scan_with(machine, call, evaluate::<rows::FAdd>),
            Alu::IAdd => scan_with(machine, call, evaluate::<rows::IAdd>),
            Alu::FMax => scan_with(machine, call, evaluate::<rows::FMax>),
            _ => scan_with(machine, call, |args| alu.evaluate(args)),
        }
    }
}

/// The running value is the second argument, so that a minimum or maximum passes over NaN.
unsafe fn scan_with(machine: &Machine, call: &Call, combine: impl Fn([u64; 3]) -> u64) {
    let (Op::Scan { scan, cluster, .. }, &[values, identity]) = (call.op, &call.args[..]) else { return };
    let to = call.results[0];
    for (first, active) in runs(machine.active(), cluster.into()) {
        let lanes = Bits(active).map(|lane| first + lane);
        // SAFETY: the locations are the call's.
        unsafe {
            let mut running = machine.read(identity, first + active.trailing_zeros() as usize);
            for lane in lanes.clone() {
                let before = running;
                running = combine([machine.read(values, lane), before, 0]);
                if scan != Scan::Reduce {
                    machine.write(to, lane, if scan == Scan::Exclusive { before } else { running });
                }
            }
            if scan == Scan::Reduce {
                (first..first + usize::from(cluster)).for_each(|lane| machine.write(to, lane, running));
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
