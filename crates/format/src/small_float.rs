//! Floats with five bits of exponent: halves, the unsigned 10- and 11-bit ones, and the shared exponent.
//!
//! The integer code and the CPU's conversions give the same bits, even in the payload of a NaN.

use crate::lanes::{Vectors, bits, clamp, floats, signed, unsigned};
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

const SIGN: u32 = 1 << 31;
const INFINITY: u32 = 0xff << 23;
const QUIET: u32 = 1 << 22;
/// The difference between the two exponent biases, in place.
const REBIAS: u32 = (127 - 15) << 23;
const SMALLEST_NORMAL: u32 = REBIAS + (1 << 23);

/// Widens floats of `width` bits. Only those of 16 have a sign.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn decode<S: Simd>(field: u32x16<S>, width: u32) -> u32x16<S> {
    let half = field << 15u32.saturating_sub(width);
    #[cfg(target_arch = "x86_64")]
    if let Some(widened) = x86::widen(half) {
        return widened;
    }
    let exponent = half & 0x7c00;
    let normal = ((half & 0x7fff) << 13) + REBIAS;
    let subnormal = bits(floats(normal + (1 << 23)) - f32::from_bits(SMALLEST_NORMAL));
    let magnitude = exponent.simd_eq(0).select(subnormal, exponent.simd_eq(0x7c00).select(normal + REBIAS, normal));
    magnitude.simd_gt(INFINITY).select(magnitude | QUIET, magnitude) | ((half & 0x8000) << 16)
}

/// Narrows to `width` bits, to the nearest with ties to even.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn encode<S: Simd>(value: u32x16<S>, width: u32) -> u32x16<S> {
    #[cfg(target_arch = "x86_64")]
    if width == 16
        && let Some(half) = x86::narrow(floats(value).is_nan().select((value & SIGN) | INFINITY | QUIET, value))
    {
        return half;
    }
    let simd = value.simd;
    let mantissa = width.min(15) - 5;
    let dropped = 23 - mantissa;
    let infinity = 0x1f << mantissa;
    let magnitude = value & !SIGN;
    // Adding this number leaves a subnormal's rounded mantissa in the lowest bits.
    let aligner = SMALLEST_NORMAL + (dropped << 23);
    let subnormal = bits(floats(magnitude) + f32::from_bits(aligner)) - aligner;
    let normal = (magnitude - REBIAS + ((1 << (dropped - 1)) - 1) + ((magnitude >> dropped) & 1)) >> dropped;
    let rounded = magnitude.simd_lt(SMALLEST_NORMAL).select(subnormal, normal);
    let is_nan = magnitude.simd_gt(INFINITY);
    let nan = u32x16::splat(simd, infinity | 1 << (mantissa - 1));
    if width == 16 {
        return is_nan.select(nan, rounded.min(infinity)) | ((value & SIGN) >> 16);
    }
    // The unsigned formats keep finite values finite, and have zero for negative ones.
    let limited = magnitude.simd_eq(INFINITY).select(u32x16::splat(simd, infinity), rounded.min(infinity - 1));
    is_nan.select(nan, signed(value).simd_lt(0).select(u32x16::splat(simd, 0), limited))
}

#[inline(always)]
pub fn decode_shared<S: Simd>(word: u32x16<S>) -> Vectors<S> {
    let unit = floats(((word >> 27) + (127 - 24)) << 23);
    let mut texel = [u32x16::splat(word.simd, 1f32.to_bits()); 4];
    for (index, channel) in texel[..3].iter_mut().enumerate() {
        *channel = bits(signed((word >> (9 * index as u32)) & 511).to_float::<f32x16<S>>() * unit);
    }
    texel
}

#[inline(always)]
pub fn encode_shared<S: Simd>(texel: Vectors<S>) -> u32x16<S> {
    const LARGEST: f32 = 511.0 * 128.0;
    let [red, green, blue] = [
        clamp(floats(texel[0]), 0.0, LARGEST),
        clamp(floats(texel[1]), 0.0, LARGEST),
        clamp(floats(texel[2]), 0.0, LARGEST),
    ];
    // Rounding the largest channel to nine bits may carry into its exponent.
    let largest = bits(red.max(green).max(blue)) + (1 << 14);
    let exponent = (largest >> 23).max(127 - 16) - (127 - 16);
    let per_unit = floats((u32x16::splat(red.simd, 127 + 24) - exponent) << 23);
    let mut word = exponent << 27;
    for (index, channel) in [red, green, blue].into_iter().enumerate() {
        word |= unsigned((channel * per_unit + 0.5).to_int::<i32x16<S>>()) << (9 * index as u32);
    }
    word
}

/// Conversions of the low half of each lane, on the paths that have instructions for them.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use mofette_parallel::fearless_simd::{prelude::*, u32x8, u32x16};
    use std::arch::x86_64::*;

    /// The high halves are zero.
    #[inline(always)]
    pub fn widen<S: Simd>(halves: u32x16<S>) -> Option<u32x16<S>> {
        let simd = halves.simd;
        let (low, high) = halves.split();
        // SAFETY: the tokens prove the instructions.
        unsafe {
            if simd.level().as_avx512().is_some() {
                return Some(
                    _mm512_castps_si512(_mm512_cvtph_ps(_mm512_cvtepi32_epi16(halves.into()))).simd_into(simd),
                );
            }
            simd.level().as_avx2()?;
            let packed = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi32(low.into(), high.into()));
            let low = _mm256_castps_si256(_mm256_cvtph_ps(_mm256_castsi256_si128(packed)));
            let high = _mm256_castps_si256(_mm256_cvtph_ps(_mm256_extracti128_si256::<1>(packed)));
            Some(u32x8::simd_from(simd, low).combine(u32x8::simd_from(simd, high)))
        }
    }

    #[inline(always)]
    pub fn narrow<S: Simd>(floats: u32x16<S>) -> Option<u32x16<S>> {
        const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT;
        let simd = floats.simd;
        let (low, high) = floats.split();
        // SAFETY: the tokens prove the instructions.
        unsafe {
            if simd.level().as_avx512().is_some() {
                let halves = _mm512_cvtps_ph::<NEAREST>(_mm512_castsi512_ps(floats.into()));
                return Some(_mm512_cvtepu16_epi32(halves).simd_into(simd));
            }
            simd.level().as_avx2()?;
            let low = _mm256_cvtepu16_epi32(_mm256_cvtps_ph::<NEAREST>(_mm256_castsi256_ps(low.into())));
            let high = _mm256_cvtepu16_epi32(_mm256_cvtps_ph::<NEAREST>(_mm256_castsi256_ps(high.into())));
            Some(u32x8::simd_from(simd, low).combine(u32x8::simd_from(simd, high)))
        }
    }
}
