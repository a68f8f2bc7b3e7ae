//! Accesses whose offsets are evenly spaced within a vector, so that one check covers all its lanes.

use super::machine::{Bits, vector_of};
use super::wide::Wide;
use super::{Machine, Step};
use crate::ir;
use mofette_format::{Memory, VECTOR, lanes};
use mofette_parallel::fearless_simd::{prelude::*, u32x8, u32x16};

/// One vector of a register.
pub(super) type Words = [u32; VECTOR];

/// A pattern has 16 bits for each of these distances between offsets: a bit for each vector.
const STRIDES: [u32; 4] = [4, 0, 8, 16];

pub(super) struct FindPattern;

impl Wide for FindPattern {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let mut pattern = 0u64;
        let active = machine.active();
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

/// The bits of a word that a load of up to four bytes keeps.
#[inline(always)]
pub(super) fn kept_bits(bytes: u8) -> u32 {
    u32::MAX.wrapping_shr(32u32.wrapping_sub(8 * u32::from(bytes)))
}

/// What the vector kernels know about an access. Their steps have the offsets, the uniform term and the pattern.
#[derive(Clone, Copy)]
pub(super) struct Access32<'m, 'a> {
    pub machine: &'m Machine<'a>,
    memory: Memory<'a>,
    is_shared: bool,
    offsets: *const Words,
    addend: u32,
    pattern: u64,
    pub bytes: u8,
}

impl<'m, 'a> Access32<'m, 'a> {
    #[inline(always)]
    pub unsafe fn new(machine: &'m mut Machine<'a>, step: &Step, writes: bool) -> Self {
        let call = machine.call(step);
        let ir::MemoryAccess { offset, bytes, .. } = call.memory_access();
        // SAFETY: the handle, the term and the pattern are uniform.
        let [handle, term, pattern] =
            [call.args[0].offset, step.args[1], step.args[2]].map(|at| unsafe { machine.uniform(at) });
        let found = machine.resolve(handle as u32);
        let memory = if writes { found.writable_memory() } else { found.memory };
        let offsets = machine.at(step.args[0]);
        let addend = offset.wrapping_add(term as u32);
        Self { machine, memory, is_shared: found.is_shared, offsets, addend, pattern, bytes }
    }

    /// The same access, so many bytes on.
    #[inline(always)]
    pub fn further(self, bytes: u32) -> Self {
        Self { addend: self.addend.wrapping_add(bytes), ..self }
    }

    /// The vectors among `wanted` that have one of the [`STRIDES`].
    #[inline(always)]
    pub fn spaced(&self, class: usize, wanted: u32) -> Bits {
        Bits(self.pattern >> (class * VECTOR) & u64::from(wanted))
    }

    /// The `T` at the offset of a vector's first lane, if all of it is inside.
    #[inline(always)]
    pub unsafe fn run<T>(&self, vector: usize) -> Option<*mut T> {
        // SAFETY: the offsets are a register.
        let start = unsafe { (*self.offsets.add(vector))[0] }.wrapping_add(self.addend) as usize;
        let memory = self.machine.for_vector(self.memory, self.is_shared, vector);
        (start + size_of::<T>() <= memory.len()).then(|| memory.as_ptr().wrapping_add(start).cast())
    }

    #[inline(always)]
    pub unsafe fn scattered<S: Simd>(&self, simd: S, vector: usize) -> (Memory<'a>, u32x16<S>) {
        // SAFETY: the offsets are a register.
        let offsets = u32x16::load_array(simd, unsafe { *self.offsets.add(vector) }) + self.addend;
        (self.machine.for_vector(self.memory, self.is_shared, vector), offsets)
    }

    /// Where each half of a vector starts, if its lanes are `stride` bytes apart and a run of eight words there is
    /// inside. That is how a workgroup of width eight uses the rows of a grid.
    #[inline(always)]
    pub unsafe fn halves<S: Simd>(&self, simd: S, vector: usize, stride: u32) -> Option<[*mut [u32; 8]; 2]> {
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
    pub unsafe fn load_halves<S: Simd, const STRIDE: u32>(&self, simd: S, wanted: u32, to: *mut Words) -> u32 {
        let mut done = 0;
        let mut missed = false;
        let kept = kept_bits(self.bytes);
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
            done |= 1 << vector;
            missed = false;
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
    pub unsafe fn load_spaced<const STEP: usize, const WORDS: usize>(
        &self,
        class: usize,
        wanted: u32,
        to: *mut Words,
    ) -> u32 {
        let vectors = self.spaced(class, wanted);
        let kept = kept_bits(self.bytes);
        let mut done = vectors.0 as u32;
        for vector in vectors {
            // SAFETY: the run is inside the memory, and the result is a register.
            unsafe {
                match self.run::<[u32; WORDS]>(vector) {
                    Some(run) => {
                        let words = run.read_unaligned();
                        let mut picked = [0; VECTOR];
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
