//! Loads and stores of buffers, workgroup memory and device addresses.
//!
//! Where a pattern says that a vector's offsets are evenly spaced, one check covers all its lanes.
//! Other vectors are gathered. The lanes that fail go one by one, which also reports them.

use super::locator::Locator;
use super::machine::{Bits, first_lane, for_each_lane, is_empty, live_vectors, only, vector_of};
use super::wide::{self, Wide};
use super::{Call, Kernel, Machine, Step};
use crate::ir::{self, Op, Space};
use crate::{Access, LaneMask};
use mofette_format::{Memory, VECTOR, lanes};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{prelude::*, u32x8, u32x16};

pub(super) type Words = [u32; VECTOR];

/// A pattern has 16 bits for each of these distances between offsets: a bit for each vector.
const STRIDES: [u32; 4] = [4, 0, 8, 16];

pub(super) struct FindPattern;

impl Wide for FindPattern {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let (mut pattern, active) = (0u64, machine.active());
        for vector in machine.live() {
            // SAFETY: the operand is a register.
            let offsets = unsafe { &*machine.at::<Words>(step.args[0]).add(vector) };
            let active = vector_of(&active, vector);
            let stride = if active & 2 == 0 { STRIDES[0] } else { offsets[1].wrapping_sub(offsets[0]) };
            let fitting = u32x16::load_array(simd, *offsets).simd_eq(lanes::numbers(simd) * stride + offsets[0]);
            let is_even = active & !(fitting.to_bitmask() as u16) == 0;
            if let Some(class) = STRIDES.iter().position(|&known| known == stride) {
                pattern |= u64::from(is_even) << (class * VECTOR + vector);
            }
        }
        // SAFETY: the result is uniform.
        unsafe { *machine.at(step.to) = pattern };
    }
}

#[inline(always)]
pub(super) fn description(call: &Call) -> ir::Memory {
    match call.op {
        Op::Load(memory) | Op::Store(memory) | Op::Atomic(memory, _) => memory,
        _ => ir::Memory { space: Space::ReadOnly, bytes: 4, offset: 0 },
    }
}

/// The bits of a word that a load of up to four bytes keeps.
#[inline(always)]
fn kept_bits(bytes: u8) -> u32 {
    u32::MAX.wrapping_shr(32u32.wrapping_sub(8 * u32::from(bytes)))
}

/// What the vector kernels know about an access. Their steps have the offsets, the uniform term and the pattern.
#[derive(Clone, Copy)]
pub(super) struct Access32<'m, 'a> {
    machine: &'m Machine<'a>,
    memory: Memory,
    is_shared: bool,
    offsets: *const Words,
    addend: u32,
    pattern: u64,
    bytes: u8,
}

impl<'m, 'a> Access32<'m, 'a> {
    #[inline(always)]
    pub unsafe fn new(machine: &'m mut Machine<'a>, step: &Step, writes: bool) -> Self {
        let call = machine.call(step);
        let ir::Memory { offset, bytes, .. } = description(call);
        // SAFETY: the handle, the term and the pattern are uniform.
        let [handle, term, pattern] =
            [call.args[0].offset, step.args[1], step.args[2]].map(|at| unsafe { machine.uniform(at) });
        let found = machine.resolve(handle as u32);
        let memory = if writes { found.writable_memory() } else { found.memory };
        let (offsets, addend) = (machine.at(step.args[0]), offset.wrapping_add(term as u32));
        Self { machine, memory, is_shared: found.is_shared, offsets, addend, pattern, bytes }
    }

    /// The same access, so many bytes on.
    #[inline(always)]
    pub fn further(self, bytes: u32) -> Self {
        Self { addend: self.addend.wrapping_add(bytes), ..self }
    }

    /// The vectors among `wanted` that have one of the [`STRIDES`].
    #[inline(always)]
    fn spaced(&self, class: usize, wanted: u32) -> Bits {
        Bits(self.pattern >> (class * VECTOR) & u64::from(wanted))
    }

    /// The `T` at the offset of a vector's first lane, if all of it is inside.
    #[inline(always)]
    unsafe fn run<T>(&self, vector: usize) -> Option<*mut T> {
        // SAFETY: the offsets are a register.
        let start = unsafe { (*self.offsets.add(vector))[0] }.wrapping_add(self.addend) as usize;
        let memory = self.machine.for_vector(self.memory, self.is_shared, vector);
        (start + size_of::<T>() <= memory.len()).then(|| memory.as_ptr().wrapping_add(start).cast())
    }

    #[inline(always)]
    pub unsafe fn scattered<S: Simd>(&self, simd: S, vector: usize) -> (Memory, u32x16<S>) {
        // SAFETY: the offsets are a register.
        let offsets = u32x16::load_array(simd, unsafe { *self.offsets.add(vector) }) + self.addend;
        (self.machine.for_vector(self.memory, self.is_shared, vector), offsets)
    }

    /// Where each half of a vector starts, if its lanes are `stride` bytes apart and a run of eight words there is
    /// inside. That is how a workgroup of width eight uses the rows of a grid.
    #[inline(always)]
    unsafe fn halves<S: Simd>(&self, simd: S, vector: usize, stride: u32) -> Option<[*mut [u32; 8]; 2]> {
        // SAFETY: the offsets are a register.
        let offsets = unsafe { &*self.offsets.add(vector) };
        let firsts = u32x8::splat(simd, offsets[0]).combine(u32x8::splat(simd, offsets[8]));
        let is_even =
            u32x16::load_array_ref(simd, offsets).simd_eq(firsts + (lanes::numbers(simd) & 7) * stride).all_true();
        let [low, high] =
            [offsets[0].wrapping_add(self.addend) as usize, offsets[8].wrapping_add(self.addend) as usize];
        let memory = self.machine.for_vector(self.memory, self.is_shared, vector);
        let start = memory.as_ptr();
        (is_even && low.max(high) + 32 <= memory.len())
            .then_some([start.wrapping_add(low).cast(), start.wrapping_add(high).cast()])
    }

    /// Loads vectors by [`Self::halves`], and returns those that it did. It gives up after two others in a row.
    #[inline(always)]
    unsafe fn load_halves<S: Simd, const STRIDE: u32>(&self, simd: S, wanted: u32, to: *mut Words) -> u32 {
        let (mut done, mut missed, kept) = (0, false, kept_bits(self.bytes));
        for vector in Bits(wanted.into()) {
            // SAFETY: the runs are inside the memory, and the result is a register.
            unsafe {
                let Some([low, high]) = self.halves(simd, vector, STRIDE) else {
                    if std::mem::replace(&mut missed, true) {
                        break;
                    }
                    continue;
                };
                let (low, high) = match STRIDE {
                    0 => (
                        u32x8::splat(simd, low.cast::<u32>().read_unaligned()),
                        u32x8::splat(simd, high.cast::<u32>().read_unaligned()),
                    ),
                    _ => {
                        (u32x8::load_array(simd, low.read_unaligned()), u32x8::load_array(simd, high.read_unaligned()))
                    }
                };
                *to.add(vector) = (low.combine(high) & kept).to_array();
            }
            (done, missed) = (done | 1 << vector, false);
        }
        done
    }

    /// Loads the vectors whose lanes read adjacent words or the same one, and returns those that it did.
    #[inline(always)]
    pub unsafe fn load_dense(&self, wanted: u32, to: *mut Words) -> u32 {
        // SAFETY: the caller's contract is the same.
        unsafe { self.load_spaced::<1, 16>(0, wanted, to) | self.load_spaced::<0, 1>(1, wanted, to) }
    }

    /// Loads the vectors of a class whose lanes are `STEP` words apart, and returns those that it did.
    #[inline(always)]
    unsafe fn load_spaced<const STEP: usize, const WORDS: usize>(
        &self,
        class: usize,
        wanted: u32,
        to: *mut Words,
    ) -> u32 {
        let (vectors, kept) = (self.spaced(class, wanted), kept_bits(self.bytes));
        let mut done = vectors.0 as u32;
        for vector in vectors {
            // SAFETY: the run is inside the memory, and the result is a register.
            unsafe {
                match self.run::<[u32; WORDS]>(vector) {
                    Some(run) => {
                        let (words, mut picked) = (run.read_unaligned(), [0; VECTOR]);
                        (0..VECTOR).for_each(|lane| picked[lane] = words[lane * STEP] & kept);
                        *to.add(vector) = picked;
                    }
                    None => done ^= 1 << vector,
                }
            }
        }
        done
    }
}

pub fn load_kernel(path: SimdPath) -> Kernel {
    wide::kernel::<Load>(path)
}

struct Load;

impl Wide for Load {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let (to, mut rest, mut failed) = (machine.at::<Words>(step.to), machine.vectors, [0u64; 4]);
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
                let ((memory, offsets), active) = (access.scattered(simd, vector), vector_of(&active, vector));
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
    wide::kernel::<Store>(path)
}

struct Store;

impl Wide for Store {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let (call, effective, mut failed) = (machine.call(step), machine.effective(), [0u64; 4]);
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
                let ((memory, offsets), active) = (access.scattered(simd, vector), vector_of(&effective, vector));
                if let (4, u16::MAX, Some(runs)) = (access.bytes, active, access.halves(simd, vector, 4)) {
                    let halves = from.add(vector).cast::<[u32; 8]>();
                    (0..2).for_each(|half| runs[half].write_unaligned(*halves.add(half)));
                    continue;
                }
                let inside = memory.contains(offsets, lanes::mask(simd, active), access.bytes.into()).to_bitmask();
                let (offsets, values) = (offsets.to_array(), &*from.add(vector));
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
    let ir::Memory { offset, bytes, .. } = description(machine.call(step));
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
    let (call, effective) = (machine.call(step), machine.effective());
    let lanes = match call.op {
        Op::Store(_) => effective,
        _ if call.results[0].varying => machine.active(),
        _ => only(first_lane(if is_empty(effective) { machine.active() } else { effective })),
    };
    // SAFETY: the caller's contract is the same.
    unsafe { access_lanes(machine, call, lanes) }
}

#[inline(never)]
pub(super) unsafe fn access_lanes(machine: &mut Machine, call: &Call, lanes: LaneMask) {
    let bytes = description(call).bytes;
    // SAFETY: the locations are the call's, and `locate` checks the bytes.
    unsafe {
        if let Op::Store(_) = call.op {
            let (mut locator, values) = (Locator::new(machine, call, Access::Write), machine.numbers(call.args[2]));
            return for_each_lane(lanes, |lane| {
                if let Some((place, _)) = locator.locate(machine, lane) {
                    write_bytes(place, bytes, values.get(lane));
                }
            });
        }
        let (mut locator, result) = (Locator::new(machine, call, Access::Read), call.results[0]);
        for_each_lane(lanes, |lane| {
            let bits = locator.locate(machine, lane).map_or(0, |(place, _)| read_bytes(place, bytes));
            machine.write(result, lane, bits);
        });
    }
}

pub unsafe fn buffer_size(machine: &mut Machine, step: &Step) {
    let (call, active) = (machine.call(step), machine.active());
    // SAFETY: the locations are the call's.
    for_each_lane(if call.results[0].varying { active } else { only(first_lane(active)) }, |lane| unsafe {
        let size = machine.resolve(machine.read(call.args[0], lane) as u32).memory.len();
        machine.write(call.results[0], lane, size.min(u32::MAX as usize) as u64);
    });
}
