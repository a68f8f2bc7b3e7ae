//! Accesses in which each lane moves up to 16 adjacent bytes at once: several words that lowering
//! joined, a number of 64 bits, or anything behind a device address.
//!
//! The lanes that fail go one by one, which also reports them.

use super::machine::{Bits, is_empty, live_vectors, vector_of};
use super::memory::access_lanes;
use super::pattern::{Access32, Words};
use super::wide::{self, Wide};
use super::{Kernel, Machine, Operation, Step};
use crate::LaneMask;
use crate::ir::{Op, Space};
use mofette_format::{Memory, VECTOR, lanes};
use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x16};

pub fn span_kernel(space: Space, path: SimdPath) -> Kernel {
    if space == Space::Physical { wide::kernel::<ByAddress>(path) } else { wide::kernel::<ByHandle>(path) }
}

/// What both kernels know about a step.
struct Spans<'a> {
    calls: &'a [Operation],
    is_store: bool,
    /// Of one call, and of all together.
    bytes: u8,
    all_bytes: u32,
    /// The register of each word. A number of 64 bits has its two in the first.
    registers: [*mut Words; 4],
    lanes: LaneMask,
    failed: LaneMask,
}

impl<'a> Spans<'a> {
    #[inline(always)]
    fn new(machine: &Machine<'a>, step: &Step) -> Self {
        let first = machine.call(step);
        let calls = &machine.code.calls[step.extra as usize..][..first.joined.into()];
        let is_store = matches!(first.op, Op::Store(_));
        let bytes = first.memory_access().bytes;
        let mut registers = [std::ptr::null_mut(); 4];
        for (register, call) in registers.iter_mut().zip(calls) {
            *register = machine.at(if is_store { call.args[2].offset } else { call.results[0].offset });
        }
        let lanes = if is_store { machine.effective() } else { machine.active() };
        Self { calls, is_store, bytes, all_bytes: (bytes * first.joined).into(), registers, lanes, failed: [0; 4] }
    }

    /// Loads or stores one vector. The lanes outside `usable` fail.
    ///
    /// # Safety
    /// The values or the results of the calls are registers.
    #[inline(always)]
    unsafe fn transfer<S: Simd>(&mut self, vector: usize, memory: Memory, offsets: u32x16<S>, usable: mask32x16<S>) {
        let simd = offsets.simd;
        let active = vector_of(&self.lanes, vector);
        let inside = memory.contains(offsets, lanes::mask(simd, active) & usable, self.all_bytes);
        self.failed[vector / 4 % 4] |= (u64::from(active) & !inside.to_bitmask()) << (vector % 4 * VECTOR);
        let count = self.calls.len();
        let wide = self.registers[0].cast::<[Words; 2]>().wrapping_add(vector);
        // SAFETY: by the contract.
        unsafe {
            if self.is_store {
                let mut words = [offsets; 4];
                if self.bytes == 8 {
                    (words[0], words[1]) = halves(simd, *wide);
                } else {
                    for index in (0..4).filter(|&index| index < count) {
                        words[index] = u32x16::load_array(simd, *self.registers[index].add(vector));
                    }
                }
                return memory.scatter(offsets, inside, self.all_bytes, words);
            }
            let words = memory.gather(offsets, inside, self.all_bytes);
            if self.bytes == 8 {
                let (front, back) = words[0].interleave(words[1]);
                *wide = [front.to_array(), back.to_array()];
            } else {
                for index in (0..4).filter(|&index| index < count) {
                    *self.registers[index].add(vector) = words[index].to_array();
                }
            }
        }
    }

    /// # Safety
    /// The calls are those of the running step.
    #[inline(always)]
    unsafe fn finish(self, machine: &mut Machine) {
        if !is_empty(self.failed) {
            // SAFETY: by the contract.
            self.calls.iter().for_each(|call| unsafe { access_lanes(machine, call, self.failed) });
        }
    }
}

/// The low and the high words of 16 numbers.
#[inline(always)]
fn halves<S: Simd>(simd: S, [front, back]: [Words; 2]) -> (u32x16<S>, u32x16<S>) {
    u32x16::load_array(simd, front).deinterleave(u32x16::load_array(simd, back))
}

/// The step is that of the first word alone.
struct ByHandle;

impl Wide for ByHandle {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let mut spans = Spans::new(machine, step);
        let mut rest = live_vectors(spans.lanes);
        // SAFETY: lowering gives the step these operands, and the values or the results are registers.
        unsafe {
            let access = Access32::new(machine, step, spans.is_store);
            if !spans.is_store && spans.bytes == 4 {
                // Where neighbours read the same or overlapping spans, each word is a plain vector.
                let load = |done, (word, &to): (u32, &*mut Words)| access.further(4 * word).load_dense(done, to);
                rest ^= (0u32..).zip(&spans.registers[..spans.calls.len()]).fold(rest, load);
            }
            for vector in Bits(rest.into()) {
                let (memory, offsets) = access.scattered(simd, vector);
                spans.transfer(vector, memory, offsets, mask32x16::splat(simd, true));
            }
            spans.finish(machine);
        }
    }
}

/// The step has the addresses. A vector's first lane chooses the buffer.
struct ByAddress;

impl Wide for ByAddress {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let mut spans = Spans::new(machine, step);
        let addend = u64::from(spans.calls[0].memory_access().offset);
        // SAFETY: the addresses are numbers of 64 bits, and the values or the results are registers.
        unsafe {
            for vector in Bits(live_vectors(spans.lanes).into()) {
                let mut addresses = *machine.at::<[u64; VECTOR]>(step.args[0]).add(vector);
                let first = addresses[vector_of(&spans.lanes, vector).trailing_zeros() as usize % VECTOR];
                let buffer = machine.buffer_at(first.wrapping_add(addend), spans.bytes);
                let (start, memory) = buffer.unwrap_or((0, Memory::EMPTY));
                for address in &mut addresses {
                    *address = address.wrapping_add(addend.wrapping_sub(start));
                }
                let (offsets, high) = halves(simd, std::mem::transmute::<[u64; VECTOR], [Words; 2]>(addresses));
                spans.transfer(vector, memory, offsets, high.simd_eq(0));
            }
            spans.finish(machine);
        }
    }
}
