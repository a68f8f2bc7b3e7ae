//! Correctly rounded conversion of 8-bit sRGB, through tables that are computed at compile time.

use crate::lanes::{bits, clamp};
use crate::memory::look_up;
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};

/// Every value below this encodes as 0.
const SMALLEST: f32 = 1.0 / 8192.0;
const FIRST_BUCKET: u32 = SMALLEST.to_bits() >> 16;
const BUCKETS: usize = ((1f32.to_bits() >> 16) - FIRST_BUCKET + 1) as usize;

static LINEAR: [u32; 256] = {
    let mut table = [0; 256];
    let mut code = 0;
    while code < 256 {
        table[code] = (to_linear(code as f64 / 255.0) as f32).to_bits();
        code += 1;
    }
    table
};

/// One entry for the floats that share their upper 16 bits. At most one step of the curve falls
/// among them, and the entry is such that adding the lower 16 bits carries exactly at that step.
static CODES: [u32; BUCKETS] = {
    let mut table = [0; BUCKETS];
    let mut bucket = 0;
    let mut code = 0;
    let mut step = first_float_above(0);
    while bucket < BUCKETS {
        table[bucket] = code << 16;
        if step >> 16 == FIRST_BUCKET + bucket as u32 && code < 255 {
            table[bucket] += 0x10000 - (step & 0xffff);
            code += 1;
            step = first_float_above(code);
        }
        bucket += 1;
    }
    assert!(code == 255);
    table
};

/// The bits of the smallest float that encodes as more than `code`.
const fn first_float_above(code: u32) -> u32 {
    let exact = to_linear((code as f64 + 0.5) / 255.0);
    (exact as f32).to_bits() + ((exact as f32 as f64) < exact) as u32
}

const fn to_linear(encoded: f64) -> f64 {
    if encoded <= 0.04045 {
        return encoded / 12.92;
    }
    // The power 2.4 is the square times the square's fifth root, which Newton's method finds.
    let base = (encoded + 0.055) / 1.055;
    let square = base * base;
    let mut root = 1.0;
    let mut round = 0;
    while round < 16 {
        root = (4.0 * root + square / (root * root * root * root)) / 5.0;
        round += 1;
    }
    square * root
}

/// Each code is below 256.
#[inline(always)]
pub fn decode<S: Simd, const N: usize>(mut codes: [u32x16<S>; N]) -> [u32x16<S>; N] {
    #[cfg(target_arch = "x86_64")]
    if matches!(N, 2..=4) && codes[0].simd.level().as_avx512().is_some() {
        // SAFETY: the token proves AVX-512 with its byte permutations.
        let decoded = unsafe { decode_four([codes[0], codes[1 % N], codes[2 % N], codes[3 % N]]) };
        codes.copy_from_slice(&decoded[..N]);
        return codes;
    }
    for code in &mut codes {
        *code = look_up(&LINEAR, *code);
    }
    codes
}

/// Looks up each byte of the results for all 64 codes at once, in registers, which is faster than gathers.
///
/// # Safety
/// The CPU has AVX-512 with BW and VBMI.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn decode_four<S: Simd>([a, b, c, d]: [u32x16<S>; 4]) -> [u32x16<S>; 4] {
    use std::arch::x86_64::*;

    static BYTES: [[__m512i; 4]; 4] = {
        let mut bytes = [[0u8; 256]; 4];
        let mut index = 0;
        while index < 4 * 256 {
            bytes[index / 256][index % 256] = LINEAR[index % 256].to_le_bytes()[index / 256];
            index += 1;
        }
        // SAFETY: both types are 1024 plain bytes.
        unsafe { std::mem::transmute::<[[u8; 256]; 4], _>(bytes) }
    };
    // SAFETY: by the contract.
    unsafe {
        let codes =
            _mm512_packus_epi16(_mm512_packus_epi32(a.into(), b.into()), _mm512_packus_epi32(c.into(), d.into()));
        let is_high = _mm512_movepi8_mask(codes);
        let mut bytes = [codes; 4];
        for (byte, table) in bytes.iter_mut().zip(&BYTES) {
            let low = _mm512_mask2_permutex2var_epi8(table[0], codes, !is_high, table[1]);
            *byte = _mm512_mask2_permutex2var_epi8(table[2], low, is_high, table[3]);
        }
        let front = [_mm512_unpacklo_epi8(bytes[0], bytes[1]), _mm512_unpacklo_epi8(bytes[2], bytes[3])];
        let back = [_mm512_unpackhi_epi8(bytes[0], bytes[1]), _mm512_unpackhi_epi8(bytes[2], bytes[3])];
        [
            _mm512_unpacklo_epi16(front[0], front[1]).simd_into(a.simd),
            _mm512_unpackhi_epi16(front[0], front[1]).simd_into(a.simd),
            _mm512_unpacklo_epi16(back[0], back[1]).simd_into(a.simd),
            _mm512_unpackhi_epi16(back[0], back[1]).simd_into(a.simd),
        ]
    }
}

#[inline(always)]
pub fn encode<S: Simd>(values: f32x16<S>) -> u32x16<S> {
    let values = bits(clamp(values, SMALLEST, 1.0));
    (look_up(&CODES, (values >> 16) - FIRST_BUCKET) + (values & 0xffff)) >> 16
}
