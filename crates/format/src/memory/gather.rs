//! Loads from a different address in each lane.
//!
//! These check nothing: their callers have compared the offsets with a length.

use crate::lanes::{self, VECTOR, Vectors, from_quads};
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x4, u32x8, u32x16, u64x2};
use std::ptr::read_volatile;

/// Looks up each lane in a table. An index past the end reads the last entry.
#[inline(always)]
pub fn look_up<S: Simd, const N: usize>(table: &[u32; N], indices: u32x16<S>) -> u32x16<S> {
    let offsets = indices.min(const { N as u32 - 1 }) << 2;
    // SAFETY: every offset is that of an entry.
    unsafe { gather_words(table.as_ptr().cast(), offsets, mask32x16::splat(indices.simd, true)) }
}

/// Reads a word for each lane, with a gather instruction if there is one. Inactive lanes get zero.
///
/// # Safety
/// Four bytes must be readable at the offset of each active lane.
#[inline(always)]
pub unsafe fn gather_words<S: Simd>(start: *const u8, offsets: u32x16<S>, active: mask32x16<S>) -> u32x16<S> {
    let simd = offsets.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::*;
        // The instructions take signed offsets, so count from 2 GiB further on.
        let middle = start.wrapping_add(1 << 31).cast::<i32>();
        let from_middle = offsets ^ (1 << 31);
        if simd.level().as_avx512().is_some() {
            let active = active.to_bitmask() as u16;
            // SAFETY: the token proves AVX-512, and the caller vouches for the addresses.
            let words =
                unsafe { _mm512_mask_i32gather_epi32::<1>(_mm512_setzero_si512(), active, from_middle.into(), middle) };
            return words.simd_into(simd);
        }
        if simd.level().as_avx2().is_some() {
            let offsets = from_middle.split();
            let active = active.to_vector().split();
            // SAFETY: the token proves AVX2, and the caller vouches for the addresses.
            let (low, high) = unsafe {
                let zero = _mm256_setzero_si256();
                (
                    _mm256_mask_i32gather_epi32::<1>(zero, middle, offsets.0.into(), active.0.into()),
                    _mm256_mask_i32gather_epi32::<1>(zero, middle, offsets.1.into(), active.1.into()),
                )
            };
            return u32x8::simd_from(simd, low).combine(u32x8::simd_from(simd, high));
        }
    }
    let offsets = offsets.to_array();
    let mut words = [0; VECTOR];
    for lane in lanes::each_lane(active.to_bitmask() as u16) {
        // SAFETY: the caller vouches for the address.
        words[lane] = unsafe { start.add(offsets[lane] as usize).cast::<u32>().read_unaligned() };
    }
    u32x16::load_array(simd, words)
}

/// Reads two words for each lane.
///
/// It uses plain loads, since gather instructions are slow on many CPUs.
///
/// # Safety
/// Eight bytes must be readable at the offset of each lane.
#[inline(always)]
pub unsafe fn gather_pairs<S: Simd>(start: *const u8, offsets: u32x16<S>) -> [u32x16<S>; 2] {
    let simd = offsets.simd;
    let offsets = offsets.to_array();
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx2().is_some() && simd.level().as_avx512().is_none() {
        let (front, back) = offsets.split_at(VECTOR / 2);
        // SAFETY: the token proves AVX2, and the caller vouches for the addresses.
        let (front, back) = unsafe { (eight_pairs(simd, start, front), eight_pairs(simd, start, back)) };
        return [front[0].combine(back[0]), front[1].combine(back[1])];
    }
    let mut blocks = [u64x2::splat(simd, 0); VECTOR / 2];
    for (block, offsets) in blocks.iter_mut().zip(offsets.as_chunks::<2>().0) {
        // SAFETY: by the contract. Volatile reads keep the compiler from making a gather.
        *block = unsafe {
            let [first, second] = [read_volatile(&offsets[0]) as usize, read_volatile(&offsets[1]) as usize];
            let [first, second] = [start.add(first).cast::<u64>(), start.add(second).cast::<u64>()];
            u64x2::load_array(simd, [first.read_unaligned(), second.read_unaligned()])
        };
    }
    let [a, b, c, d, e, f, g, h] = blocks;
    let low: u32x16<S> = a.combine(b).combine(c.combine(d)).bitcast();
    let (first, second) = low.deinterleave(e.combine(f).combine(g.combine(h)).bitcast::<u32x16<S>>());
    [first, second]
}

/// As [`gather_pairs`], in an order that needs no shuffle across the halves of a register.
///
/// # Safety
/// The same, and the CPU has AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn eight_pairs<S: Simd>(simd: S, start: *const u8, offsets: &[u32]) -> [u32x8<S>; 2] {
    use std::arch::x86_64::*;
    // SAFETY: by the contract.
    unsafe {
        let pair = |lane: usize| start.add(read_volatile(&offsets[lane]) as usize).cast::<i64>().read_unaligned();
        let low = _mm256_castsi256_ps(_mm256_setr_epi64x(pair(0), pair(1), pair(4), pair(5)));
        let high = _mm256_castsi256_ps(_mm256_setr_epi64x(pair(2), pair(3), pair(6), pair(7)));
        let first = _mm256_shuffle_ps::<0x88>(low, high);
        let second = _mm256_shuffle_ps::<0xdd>(low, high);
        [_mm256_castps_si256(first).simd_into(simd), _mm256_castps_si256(second).simd_into(simd)]
    }
}

/// Reads four words for each lane.
///
/// # Safety
/// Sixteen bytes must be readable at the offset of each lane.
#[inline(always)]
pub unsafe fn gather_quads<S: Simd>(start: *const u8, offsets: u32x16<S>) -> Vectors<S> {
    let simd = offsets.simd;
    let offsets = offsets.to_array();
    let mut vectors = [u32x16::splat(simd, 0); 4];
    for (vector, offsets) in vectors.iter_mut().zip(offsets.as_chunks::<4>().0) {
        let mut quads = [u32x4::splat(simd, 0); 4];
        for (quad, offset) in quads.iter_mut().zip(offsets) {
            // SAFETY: by the contract.
            let words = unsafe { start.add(read_volatile(offset) as usize).cast::<[u32; 4]>().read_unaligned() };
            *quad = u32x4::load_array(simd, words);
        }
        *vector = quads[0].combine(quads[1]).combine(quads[2].combine(quads[3]));
    }
    from_quads(vectors)
}

/// Reads four words for each lane, from a run of eight lanes for each half of the vector.
///
/// # Safety
/// 128 bytes must be readable at the start of each run.
#[inline(always)]
pub unsafe fn read_quads<S: Simd>(simd: S, runs: [*mut u8; 2]) -> Vectors<S> {
    let mut vectors = [u32x16::splat(simd, 0); 4];
    for (index, vector) in vectors.iter_mut().enumerate() {
        // SAFETY: by the contract.
        let words = unsafe { runs[index / 2].cast::<[u32; VECTOR]>().add(index % 2).read_unaligned() };
        *vector = u32x16::load_array(simd, words);
    }
    from_quads(vectors)
}

/// Reads a word for each lane, from a run of eight lanes for each half of the vector.
///
/// # Safety
/// 32 bytes must be readable at the start of each run.
#[inline(always)]
pub unsafe fn read_words<S: Simd>(simd: S, [low, high]: [*mut u8; 2]) -> u32x16<S> {
    // SAFETY: by the contract.
    let [low, high] = unsafe { [low.cast::<[u32; 8]>().read_unaligned(), high.cast::<[u32; 8]>().read_unaligned()] };
    u32x8::load_array(simd, low).combine(u32x8::load_array(simd, high))
}
