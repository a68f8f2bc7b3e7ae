//! Kernels across the lanes of a subgroup. Their operands all vary.

use super::machine::{Bits, first_lane, vector_of};
use super::pattern::Words;
use super::wide::{self, Wide};
use super::{Kernel, Machine, Step};
use crate::ir::alu::{AluOperation, evaluate, rows};
use crate::ir::{Alu, Op, Scan};
use crate::{LANES, LaneMask};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use std::marker::PhantomData;

/// So many clusters are scanned side by side, which hides the latency of each step.
const CHAINS: usize = 4;

pub(super) fn scan_kernel(alu: Alu, path: SimdPath) -> Kernel {
    macro_rules! in_words {
        ($($name:ident)*) => {
            match alu {
                $(Alu::$name => wide::kernel::<ScanWords<rows::$name>>(path),)*
                _ => scan_each_lane,
            }
        };
    }
    in_words!(IAdd FAdd IMul FMul SMin UMin FMin SMax UMax FMax And Or Xor)
}

/// The first lane and the active ones of each run of `size` lanes that has any.
#[inline(always)]
fn runs(active: LaneMask, size: usize) -> impl Iterator<Item = (usize, u64)> {
    let firsts = (0..LANES >> size.trailing_zeros()).map(move |index| index * size);
    firsts.map(move |first| (first, part(active, first, size))).filter(|&(_, lanes)| lanes != 0)
}

#[inline(always)]
fn part(mask: LaneMask, first: usize, size: usize) -> u64 {
    mask[first / 64] >> (first % 64) & u64::MAX >> (64 - size)
}

/// Whole vectors where there are any, which is faster than the compiler's loop for so few.
#[inline(always)]
fn fill(words: &mut [u32], value: u32) {
    let (vectors, rest) = words.as_chunks_mut::<VECTOR>();
    vectors.iter_mut().for_each(|vector| *vector = [value; VECTOR]);
    rest.fill(value);
}

pub(super) unsafe fn any(machine: &mut Machine, step: &Step) {
    let size = machine.code.subgroup_size;
    let active = machine.active();
    let whole = u64::MAX >> (64 - size);
    let tops = (u64::MAX / whole) << (size - 1);
    // SAFETY: the operand and the result are masks.
    let condition = unsafe { *machine.at::<LaneMask>(step.args[0]) };
    let spread = |word: usize| {
        // The sum carries any bit of a subgroup into its top one.
        let lanes = condition[word] & active[word];
        (((((lanes & !tops) + !tops) | lanes) & tops) >> (size - 1)) * whole
    };
    // SAFETY: as above.
    unsafe { *machine.at::<LaneMask>(step.to) = std::array::from_fn(spread) };
}

pub(super) struct FirstActive;

impl Wide for FirstActive {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(_: S, machine: &mut Machine, step: &Step) {
        let size = machine.code.subgroup_size;
        // SAFETY: the result is a register.
        let to = unsafe { &mut *machine.at::<[u32; LANES]>(step.to) };
        for (first, active) in runs(machine.active(), size) {
            fill(&mut to[first..first + size], active.trailing_zeros());
        }
    }
}

pub(super) unsafe fn ballot(machine: &mut Machine, step: &Step) {
    let size = machine.code.subgroup_size;
    // SAFETY: the operand is a mask, and the result is two registers of its own.
    let (condition, to) = unsafe { (*machine.at(step.args[0]), &mut *machine.at::<[u64; LANES]>(step.to)) };
    for (first, active) in runs(machine.active(), size) {
        to[first..first + size].fill(part(condition, first, size) & active);
    }
}

pub(super) struct Shuffle;

impl Wide for Shuffle {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let size = machine.code.subgroup_size;
        let active = machine.active();
        let zero = u32x16::splat(simd, 0);
        let [values, sources, to] = [step.args[0], step.args[1], step.to].map(|at| machine.at::<Words>(at));
        let within = size as u32 - 1;
        let vectors = size.div_ceil(VECTOR);
        for vector in machine.live() {
            // SAFETY: the operands are registers, which whole subgroups fill, and the result is one of its own.
            unsafe {
                let subgroups = (lanes::numbers(simd) + (vector * VECTOR) as u32) & !within;
                let wanted = subgroups | (u32x16::load_array(simd, *sources.add(vector)) & within);
                let mut found = zero;
                let first = vector & !(vectors - 1);
                for other in first..first + vectors {
                    let offered = u32x16::load_array(simd, *values.add(other));
                    let offered = match vector_of(&active, other) {
                        u16::MAX => offered,
                        active => lanes::mask(simd, active).select(offered, zero),
                    };
                    found =
                        (wanted >> VECTOR.ilog2()).simd_eq(other as u32).select(lanes::permute(offered, wanted), found);
                }
                *to.add(vector) = found.to_array();
            }
        }
    }
}

/// Inactive lanes count as the identity.
struct ScanWords<O>(PhantomData<O>);

impl<O: AluOperation> Wide for ScanWords<O> {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let Op::Scan { scan, cluster, .. } = machine.call(step).op else { return };
        let active = machine.active();
        let cluster = usize::from(cluster);
        let length = (CHAINS * cluster).max(VECTOR);
        // SAFETY: the operands are registers, and the result is one of its own.
        let (values, identity, to) = unsafe {
            let identity = *machine.at::<u32>(step.args[1]).add(first_lane(active));
            (&*machine.at::<[Words; LANES / VECTOR]>(step.args[0]), identity, &mut *machine.at::<[u32; LANES]>(step.to))
        };
        for (start, part) in (0..).step_by(length / VECTOR).zip(to.chunks_exact_mut(length)) {
            if machine.vectors >> start & u32::from(lanes::first_lanes(length / VECTOR)) == 0 {
                continue;
            }
            for (vector, words) in (start..).zip(part.as_chunks_mut().0) {
                let value = u32x16::load_array_ref(simd, &values[vector % (LANES / VECTOR)]);
                lanes::mask(simd, vector_of(&active, vector))
                    .select(value, u32x16::splat(simd, identity))
                    .store_array(words);
            }
            for clusters in part.chunks_exact_mut(CHAINS * cluster) {
                scan_in_place::<O>(clusters, scan, identity);
            }
        }
    }
}

/// The running value is the second argument, so that a minimum or maximum passes over NaN.
#[inline(always)]
fn scan_in_place<O: AluOperation>(words: &mut [u32], scan: Scan, identity: u32) {
    let length = words.len() / CHAINS;
    let mut running = [identity; CHAINS];
    let combine = |value: u32, running: u32| evaluate::<O>([value.into(), running.into(), 0]) as u32;
    let mut clusters = words.chunks_exact_mut(length);
    let mut clusters: [_; CHAINS] = std::array::from_fn(|_| &mut clusters.next().unwrap_or_default()[..length]);
    macro_rules! each_lane {
        (|$word:ident, $running:ident| $step:expr) => {
            for lane in 0..length {
                for (cluster, $running) in clusters.iter_mut().zip(&mut running) {
                    let $word = &mut cluster[lane];
                    $step;
                }
            }
        };
    }
    match scan {
        Scan::Inclusive => each_lane!(|word, running| [*word, *running] = [combine(*word, *running); 2]),
        Scan::Exclusive => each_lane!(|word, running| (*word, *running) = (*running, combine(*word, *running))),
        Scan::Reduce => {
            each_lane!(|word, running| *running = combine(*word, *running));
            for (cluster, total) in clusters.into_iter().zip(running) {
                fill(cluster, total);
            }
        }
    }
}

/// For values of 64 bits.
unsafe fn scan_each_lane(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Scan { alu, scan, cluster } = call.op else { return };
    let [values, identity] = call.args[..] else { return };
    let to = call.results[0];
    for (first, active) in runs(machine.active(), cluster.into()) {
        let lanes = Bits(active).map(|lane| first + lane);
        // SAFETY: the locations are the call's.
        unsafe {
            let mut running = machine.read(identity, first + active.trailing_zeros() as usize);
            for lane in lanes.clone() {
                let before = running;
                running = alu.evaluate([machine.read(values, lane), before, 0]);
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
