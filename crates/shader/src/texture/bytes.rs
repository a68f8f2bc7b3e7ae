//! The bilinear filter for four normalised bytes. It works in integers and rounds once.

use super::address::WHOLE;
use mofette_format::lanes::{Vectors, bits};
use mofette_parallel::fearless_simd::{f32x16, i16x32, prelude::*, u16x32, u32x16};

const EVEN_BYTES: u32 = 0x00ff_00ff;

/// Blends two rows of two raw texels, and gives the channels in the order of the bytes.
#[inline(always)]
pub fn blend<S: Simd>([top, bottom]: [[u32x16<S>; 2]; 2], across: u32x16<S>, down: u32x16<S>) -> Vectors<S> {
    let across: u16x32<S> = (across | (across << 16)).bitcast();
    // The factor 3 makes the one multiplication in `weigh` equal to a division by 255.
    let down = (down.bitcast::<u16x32<S>>() * 3).bitcast::<u32x16<S>>();
    let rows: i16x32<S> = ((down << 16) - down + 3 * WHOLE).bitcast();
    let mut by_byte = [down; 4];
    for odd in 0..2 {
        let upper = mix(top, across, odd);
        let lower = mix(bottom, across, odd);
        by_byte[odd as usize] = weigh((upper & 0xffff) | (lower << 16), rows);
        by_byte[odd as usize + 2] = weigh((upper >> 16) | (lower & 0xffff_0000), rows);
    }
    by_byte
}

/// Blends the even or the odd bytes of two texels into two sums of 16 bits, which count from -32768.
#[inline(always)]
fn mix<S: Simd>([left, right]: [u32x16<S>; 2], share: u16x32<S>, odd: u32) -> u32x16<S> {
    let left: u16x32<S> = ((left >> (8 * odd)) & EVEN_BYTES).bitcast();
    let right: u16x32<S> = ((right >> (8 * odd)) & EVEN_BYTES).bitcast();
    ((left * (u16x32::splat(share.simd, WHOLE as u16) - share) + right * share) ^ 0x8000).bitcast()
}

/// Blends the sums of the upper and the lower row, which are the halves of each lane.
#[inline(always)]
fn weigh<S: Simd>(sums: u32x16<S>, rows: i16x32<S>) -> u32x16<S> {
    let total = sums.bitcast::<i16x32<S>>().pairwise_dot_product(rows) + 0x8000 * 3 * WHOLE as i32;
    bits(total.to_float::<f32x16<S>>() * (1.0 / 765.0 / (WHOLE * WHOLE) as f32))
}
