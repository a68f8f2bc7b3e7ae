//! Loads and stores of buffers, workgroup memory and device addresses.
//!
//! Vectors that fit no pattern are gathered. The lanes that fail go one by one, which also reports them.

use super::locator::Locator;
use super::machine::{Bits, first_lane, for_each_lane, is_empty, live_vectors, only, vector_of};
use super::pattern::{Access32, Words, kept_bits};
use super::wide::{self, Wide};
use super::{Kernel, Machine, Operation, Step};
use crate::ir::{self, Op};
use crate::{AccessKind, LaneMask};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};

pub fn load_kernel(path: SimdPath) -> Kernel {
    wide::kernel::<LoadKernel>(path)
}

struct LoadKernel;

impl Wide for LoadKernel {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let to = machine.at::<Words>(step.to);
        let mut rest = machine.vectors;
        let mut failed = [0u64; 4];
        // SAFETY: lowering gives a load these operands, and its result is a register.
        unsafe {
            let access = Access32::new(machine, step, false);
            rest ^= access.load_dense(rest, to);
            if rest == 0 {
                return;
            }
            rest ^= access.load_spaced::<2, 32>(2, rest, to);
            rest ^= access.load_spaced::<4, 64>(3, rest, to);
            rest ^= access.load_halves::<S, 4>(simd, rest, to);
            rest ^= access.load_halves::<S, 0>(simd, rest, to);
            let active = access.machine.active();
            for vector in Bits(rest.into()) {
                let (memory, offsets) = access.scattered(simd, vector);
                let active = vector_of(&active, vector);
                let inside = memory.contains(offsets, lanes::mask(simd, active), 4);
                let words = memory.gather_nearest(inside.select(offsets, u32x16::splat(simd, 0)), 4)[0];
                *to.add(vector) = (words & kept_bits(access.bytes)).to_array();
                failed[vector / 4 % 4] |= (u64::from(active) & !inside.to_bitmask()) << (vector % 4 * VECTOR);
            }
            if !is_empty(failed) {
                access_lanes(machine, machine.call(step), failed);
            }
        }
    }
}

pub fn store_kernel(path: SimdPath) -> Kernel {
    wide::kernel::<StoreKernel>(path)
}

struct StoreKernel;

impl Wide for StoreKernel {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let call = machine.call(step);
        let effective = machine.effective();
        let mut failed = [0u64; 4];
        let from = machine.at::<Words>(call.args[2].offset);
        let mut rest = if is_empty(machine.helpers) { machine.vectors } else { live_vectors(effective) };
        // SAFETY: lowering gives a store these operands, the value is a register, and each write is checked first.
        unsafe {
            let access = Access32::new(machine, step, true);
            for vector in access.spaced(0, if access.bytes == 4 { rest } else { 0 }) {
                if let Some(run) = access.run::<Words>(vector) {
                    write_masked(simd, run, &*from.add(vector), vector_of(&effective, vector));
                    rest ^= 1 << vector;
                }
            }
            for vector in Bits(rest.into()) {
                let (memory, offsets) = access.scattered(simd, vector);
                let active = vector_of(&effective, vector);
                if let (4, u16::MAX, Some(runs)) = (access.bytes, active, access.halves(simd, vector, 4)) {
                    let halves = from.add(vector).cast::<[u32; 8]>();
                    (0..2).for_each(|half| runs[half].write_unaligned(*halves.add(half)));
                    continue;
                }
                let inside = memory.contains(offsets, lanes::mask(simd, active), access.bytes.into()).to_bitmask();
                let offsets = offsets.to_array();
                let values = &*from.add(vector);
                let write = |bytes, lane: usize| {
                    write_bytes(memory.as_ptr().add(offsets[lane] as usize), bytes, values[lane].into())
                };
                match (access.bytes, inside) {
                    (4, 0xffff) => (0..VECTOR).for_each(|lane| write(4, lane)),
                    (bytes, _) => Bits(inside).for_each(|lane| write(bytes, lane % VECTOR)),
                }
                failed[vector / 4 % 4] |= (u64::from(active) & !inside) << (vector % 4 * VECTOR);
            }
            if !is_empty(failed) {
                access_lanes(machine, call, failed);
            }
        }
    }
}

/// Leaves the words of the other lanes untouched, as another thread may own them.
///
/// # Safety
/// All of `to` is writable.
#[inline(always)]
unsafe fn write_masked<S: Simd>(simd: S, to: *mut Words, words: &Words, active: u16) {
    // SAFETY: by the contract, and the token proves the instructions.
    unsafe {
        if active == u16::MAX {
            return to.write_unaligned(*words);
        }
        #[cfg(target_arch = "x86_64")]
        if simd.level().as_avx512().is_some() {
            return std::arch::x86_64::_mm512_mask_storeu_epi32(
                to.cast(),
                active,
                u32x16::load_array(simd, *words).into(),
            );
        }
        let _ = simd;
        Bits(active.into()).for_each(|lane| to.cast::<u32>().add(lane).write_unaligned(words[lane % VECTOR]));
    }
}

/// # Safety
/// The bytes, which are 1, 2, 4 or 8, are readable.
#[inline(always)]
pub(super) unsafe fn read_bytes(from: *const u8, bytes: u8) -> u64 {
    // SAFETY: by the contract.
    unsafe {
        match bytes {
            4 => from.cast::<u32>().read_unaligned().into(),
            8 => from.cast::<u64>().read_unaligned(),
            2 => from.cast::<u16>().read_unaligned().into(),
            _ => from.read().into(),
        }
    }
}

/// # Safety
/// The bytes, which are 1, 2, 4 or 8, are writable.
#[inline(always)]
pub(super) unsafe fn write_bytes(to: *mut u8, bytes: u8, bits: u64) {
    // SAFETY: by the contract.
    unsafe {
        match bytes {
            4 => to.cast::<u32>().write_unaligned(bits as u32),
            8 => to.cast::<u64>().write_unaligned(bits),
            2 => to.cast::<u16>().write_unaligned(bits as u16),
            _ => to.write(bits as u8),
        }
    }
}

/// The step has the handle and the offset.
pub unsafe fn load_uniform(machine: &mut Machine, step: &Step) {
    let ir::MemoryAccess { offset, bytes, .. } = machine.call(step).memory_access();
    // SAFETY: the operands and the result are uniform, and the bytes are checked.
    unsafe {
        let memory = machine.resolve(machine.uniform(step.args[0]) as u32).memory;
        let offset = offset.wrapping_add(machine.uniform(step.args[1]) as u32);
        match memory.slice(offset as usize, bytes.into()) {
            Some(part) => *machine.at(step.to) = read_bytes(part.as_ptr(), bytes),
            None => access_each_lane(machine, step),
        }
    }
}

/// A load or store of any kind.
pub unsafe fn access_each_lane(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let effective = machine.effective();
    let lanes = match call.op {
        Op::Store(_) => effective,
        _ if call.results[0].varying => machine.active(),
        _ => only(first_lane(if is_empty(effective) { machine.active() } else { effective })),
    };
    // SAFETY: the caller's contract is the same.
    unsafe { access_lanes(machine, call, lanes) }
}

#[inline(never)]
pub(super) unsafe fn access_lanes(machine: &mut Machine, call: &Operation, lanes: LaneMask) {
    let bytes = call.memory_access().bytes;
    // SAFETY: the locations are the call's, and `locate` checks the bytes.
    unsafe {
        if let Op::Store(_) = call.op {
            let mut locator = Locator::new(machine, call, AccessKind::Write);
            let values = machine.numbers(call.args[2]);
            return for_each_lane(lanes, |lane| {
                if let Some((place, _)) = locator.locate(machine, lane) {
                    write_bytes(place, bytes, values.get(lane));
                }
            });
        }
        let mut locator = Locator::new(machine, call, AccessKind::Read);
        let result = call.results[0];
        for_each_lane(lanes, |lane| {
            let bits = locator.locate(machine, lane).map_or(0, |(place, _)| read_bytes(place, bytes));
            machine.write(result, lane, bits);
        });
    }
}

pub unsafe fn buffer_size(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let active = machine.active();
    // SAFETY: the locations are the call's.
    for_each_lane(if call.results[0].varying { active } else { only(first_lane(active)) }, |lane| unsafe {
        let size = machine.resolve(machine.read(call.args[0], lane) as u32).memory.len();
        machine.write(call.results[0], lane, size.min(u32::MAX as usize) as u64);
    });
}
