//! Correctly rounded conversion of 8-bit sRGB, through tables that are computed at compile time.

use crate::gather::look_up;
use crate::lanes::{bits, clamp};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};

/// Every value below this encodes as 0.
const SMALLEST: f32 = 1.0 / 8192.0;
const FIRST_BUCKET: u32 = SMALLEST.to_bits() >> 16;
const BUCKETS: usize = ((1f32.to_bits() >> 16) - FIRST_BUCKET + 1) as usize;

static LINEAR: [u32; 256] = {
    let (mut table, mut code) = ([0; 256], 0);
    while code < 256 {
        table[code] = (to_linear(code as f64 / 255.0) as f32).to_bits();
        code += 1;
    }
    table
};

/// One entry for the floats that share their upper 16 bits. At most one step of the curve falls
/// among them, and the entry is such that adding the lower 16 bits carries exactly at that step.
static CODES: [u32; BUCKETS] = {
    let (mut table, mut bucket, mut code) = ([0; BUCKETS], 0, 0);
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
    let (square, mut root, mut round) = (base * base, 1.0, 0);
    while round < 16 {
        root = (4.0 * root + square / (root * root * root * root)) / 5.0;
        round += 1;
    }
    square * root
}

#[inline(always)]
pub fn decode<S: Simd>(codes: u32x16<S>) -> u32x16<S> {
    look_up(&LINEAR, codes)
}

#[inline(always)]
pub fn encode<S: Simd>(values: f32x16<S>) -> u32x16<S> {
    let values = bits(clamp(values, SMALLEST, 1.0));
    (look_up(&CODES, (values >> 16) - FIRST_BUCKET) + (values & 0xffff)) >> 16
}
