//! Loads from a different address in each lane.

use crate::lanes::{self, VECTOR};
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x16};

/// Looks up each lane in a table. An index past the end reads the last entry.
#[inline(always)]
pub fn look_up<S: Simd, const N: usize>(table: &[u32; N], indices: u32x16<S>) -> u32x16<S> {
    let offsets = indices.min(const { N as u32 - 1 }) << 2;
    // SAFETY: every offset is that of an entry.
    unsafe { gather_words(table.as_ptr().cast(), offsets, mask32x16::splat(indices.simd, true)) }
}

/// Inactive lanes get zero.
///
/// # Safety
/// Four bytes must be readable at the offset of each active lane.
#[inline(always)]
pub unsafe fn gather_words<S: Simd>(start: *const u8, offsets: u32x16<S>, active: mask32x16<S>) -> u32x16<S> {
    let simd = offsets.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use mofette_parallel::fearless_simd::u32x8;
        use std::arch::x86_64::*;
        // The instructions take signed offsets, so count from 2 GiB further on.
        let (middle, from_middle) = (start.wrapping_add(1 << 31).cast::<i32>(), offsets ^ (1 << 31));
        if simd.level().as_avx512().is_some() {
            let active = active.to_bitmask() as u16;
            // SAFETY: the token proves AVX-512, and the caller vouches for the addresses.
            let words =
                unsafe { _mm512_mask_i32gather_epi32::<1>(_mm512_setzero_si512(), active, from_middle.into(), middle) };
            return words.simd_into(simd);
        }
        if simd.level().as_avx2().is_some() {
            let (offsets, active) = (from_middle.split(), active.to_vector().split());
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
    let (offsets, mut words) = (offsets.to_array(), [0; VECTOR]);
    for lane in lanes::each_lane(active.to_bitmask() as u16) {
        // SAFETY: the caller vouches for the address.
        words[lane] = unsafe { start.add(offsets[lane] as usize).cast::<u32>().read_unaligned() };
    }
    u32x16::load_array(simd, words)
}

/// Reads two words for each lane, with half the loads that two gathers would take. Inactive lanes get zero.
///
/// # Safety
/// Eight bytes must be readable at the offset of each active lane.
#[inline(always)]
pub unsafe fn gather_pairs<S: Simd>(start: *const u8, offsets: u32x16<S>, active: mask32x16<S>) -> [u32x16<S>; 2] {
    #[cfg(target_arch = "x86_64")]
    {
        use mofette_parallel::fearless_simd::u32x8;
        use std::arch::x86_64::*;
        let (simd, middle) = (offsets.simd, start.wrapping_add(1 << 31).cast::<i64>());
        let (low, high) = (offsets ^ (1 << 31)).split();
        if simd.level().as_avx512().is_some() {
            let [first, second] = (active.to_bitmask() as u16).to_le_bytes();
            // SAFETY: the token proves AVX-512, and the caller vouches for the addresses.
            let (low, high) = unsafe {
                (
                    _mm512_mask_i32gather_epi64::<1>(_mm512_setzero_si512(), first, low.into(), middle),
                    _mm512_mask_i32gather_epi64::<1>(_mm512_setzero_si512(), second, high.into(), middle),
                )
            };
            return u32x16::simd_from(simd, low).deinterleave(u32x16::simd_from(simd, high)).into();
        }
        if simd.level().as_avx2().is_some() {
            let (low, high, active) = (low.split(), high.split(), active.to_vector().split());
            let (offsets, active) = ([low.0, low.1, high.0, high.1], [active.0.split(), active.1.split()]);
            let mut pairs = [u32x8::splat(simd, 0); 4];
            for (index, active) in [active[0].0, active[0].1, active[1].0, active[1].1].into_iter().enumerate() {
                // SAFETY: the token proves AVX2, and the caller vouches for the addresses.
                let read = unsafe {
                    let (zero, active) = (_mm256_setzero_si256(), _mm256_cvtepi32_epi64(active.into()));
                    _mm256_mask_i32gather_epi64::<1>(zero, middle, offsets[index].into(), active)
                };
                pairs[index] = read.simd_into(simd);
            }
            return pairs[0].combine(pairs[1]).deinterleave(pairs[2].combine(pairs[3])).into();
        }
    }
    // SAFETY: the caller vouches for both words.
    unsafe { [gather_words(start, offsets, active), gather_words(start.wrapping_add(4), offsets, active)] }
}
