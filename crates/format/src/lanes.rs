//! Batches of lanes, and the way from lane slices to vectors and back.
//!
//! An input slice has an item for each lane, or one item that all lanes share, or none, which reads
//! as zero. An output slice has an item for each lane, or none if the result is not wanted.

use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

/// The number of lanes that a kernel handles at once, on every SIMD path.
pub const VECTOR: usize = 16;

/// [`VECTOR`] texels: their four channels, or their raw little-endian words.
pub type Vectors<S> = [u32x16<S>; 4];

/// The lanes that a call works on.
#[derive(Clone, Copy, Debug)]
pub struct Batch {
    /// The instructions to use.
    pub simd: SimdPath,
    /// The number of lanes, at most 256.
    pub lanes: usize,
    /// Lane `i` is active if bit `i % 64` of word `i / 64` is set.
    pub mask: [u64; 4],
}

impl Batch {
    /// A batch in which every lane is active.
    pub fn full(simd: SimdPath, lanes: usize) -> Self {
        Self { simd, lanes, mask: [u64::MAX; 4] }
    }

    /// The first lane and the mask of each vector that has an active lane.
    #[inline(always)]
    pub fn vectors(&self) -> impl Iterator<Item = (usize, u16)> {
        let mut mask = self.mask;
        for (word, present) in mask.iter_mut().zip(lanes_below(self.lanes)) {
            *word &= present;
        }
        each_lane(live_vectors(mask) as u16).map(move |index| (index * VECTOR, vector_of(&mask, index)))
    }
}

/// The lanes of a batch below `count`.
#[inline(always)]
pub fn lanes_below(count: usize) -> [u64; 4] {
    let word = |start: usize| !u64::MAX.unbounded_shl(count.saturating_sub(start).min(64) as u32);
    [word(0), word(64), word(128), word(192)]
}

/// The lanes of a batch that are in `a` and not in `b`.
#[inline(always)]
pub fn without(a: [u64; 4], b: [u64; 4]) -> [u64; 4] {
    [a[0] & !b[0], a[1] & !b[1], a[2] & !b[2], a[3] & !b[3]]
}

/// The lanes of one vector of a batch.
#[inline(always)]
pub fn vector_of(mask: &[u64; 4], vector: usize) -> u16 {
    (mask[vector / 4 % 4] >> (vector % 4 * VECTOR)) as u16
}

/// A bit for each vector of a batch that has a lane in the mask.
#[inline(always)]
pub fn live_vectors(mask: [u64; 4]) -> u32 {
    const LOW: u64 = 0x7fff_7fff_7fff_7fff;
    // Carries any bit of a vector into its top one, and multiplies the four top bits together.
    let nibble = |word: u64| (((((word & LOW) + LOW) | word) & !LOW).wrapping_mul(0x2000_4000_8001) >> 60) as u32;
    nibble(mask[0]) | nibble(mask[1]) << 4 | nibble(mask[2]) << 8 | nibble(mask[3]) << 12
}

/// The mask of the first `count` lanes of a vector.
#[inline(always)]
pub fn first_lanes(count: usize) -> u16 {
    ((1u32 << count.min(VECTOR)) - 1) as u16
}

/// The numbers of the lanes that are set in `mask`, in rising order.
#[inline(always)]
pub fn each_lane(mut mask: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The vector form of a lane mask.
#[inline(always)]
pub fn mask<S: Simd>(simd: S, active: u16) -> mask32x16<S> {
    mask32x16::from_bitmask(simd, active.into())
}

/// 0, 1, 2 and so on.
#[inline(always)]
pub fn numbers<S: Simd>(simd: S) -> u32x16<S> {
    u32x16::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

/// The vector of an input slice that starts at lane `first`.
#[inline(always)]
pub fn load<S: Simd>(simd: S, input: &[u32], first: usize) -> u32x16<S> {
    match input.get(first..first + VECTOR) {
        Some(whole) => u32x16::from_slice(simd, whole),
        None if input.len() <= 1 => u32x16::splat(simd, input.first().copied().unwrap_or(0)),
        None => u32x16::load_array(simd, padded_tail(input, first)),
    }
}

/// The vectors of four input slices.
#[inline(always)]
pub fn load_all<S: Simd>(simd: S, inputs: [&[u32]; 4], first: usize) -> Vectors<S> {
    let mut vectors = [u32x16::splat(simd, 0); 4];
    for (vector, input) in vectors.iter_mut().zip(inputs) {
        *vector = load(simd, input, first);
    }
    vectors
}

/// Writes vectors to output slices from lane `first` on, as far as those reach.
#[inline(always)]
pub fn store<S: Simd, const N: usize>(outputs: &mut [&mut [u32]; N], first: usize, values: [u32x16<S>; N]) {
    for (output, value) in outputs.iter_mut().zip(values) {
        match output.len().saturating_sub(first) {
            VECTOR.. => value.store_slice(&mut output[first..first + VECTOR]),
            1.. => store_tail(&mut output[first..], value.to_array()),
            0 => {}
        }
    }
}

#[inline(never)]
fn padded_tail(input: &[u32], first: usize) -> [u32; VECTOR] {
    std::array::from_fn(|lane| input.get(first + lane).copied().unwrap_or(0))
}

#[inline(never)]
fn store_tail(output: &mut [u32], values: [u32; VECTOR]) {
    output.copy_from_slice(&values[..output.len()]);
}

/// The same bits as floats.
#[inline(always)]
pub fn floats<S: Simd>(bits: u32x16<S>) -> f32x16<S> {
    bits.bitcast()
}

/// The bits of floats.
#[inline(always)]
pub fn bits<S: Simd>(values: f32x16<S>) -> u32x16<S> {
    values.bitcast()
}

/// The same bits as signed integers.
#[inline(always)]
pub fn signed<S: Simd>(bits: u32x16<S>) -> i32x16<S> {
    bits.bitcast()
}

/// The same bits as unsigned integers.
#[inline(always)]
pub fn unsigned<S: Simd>(values: i32x16<S>) -> u32x16<S> {
    values.bitcast()
}

/// Clamps to a range. NaN becomes `low` on every CPU.
#[inline(always)]
pub fn clamp<S: Simd>(values: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    let low = f32x16::splat(values.simd, low);
    let high = f32x16::splat(values.simd, high);
    if cfg!(target_arch = "x86_64") {
        // These instructions give their second operand for a NaN and for equal ones, as the code below does.
        return values.max(low).min(high);
    }
    let values = values.simd_gt(low).select(values, low);
    values.simd_lt(high).select(values, high)
}

/// The quotient and remainder of coordinates below a million by the side of a block.
#[inline(always)]
pub fn divide<S: Simd>(values: u32x16<S>, divisor: u32) -> (u32x16<S>, u32x16<S>) {
    let quotient = (signed(values & 0xf_ffff).to_float::<f32x16<S>>() + 0.5) * (1.0 / divisor as f32);
    let quotient = unsigned(quotient.to_int::<i32x16<S>>());
    (quotient, values - quotient * divisor)
}

/// Repeats code for the four channels. Unlike in a loop, the index is a constant even in a large body.
#[macro_export]
macro_rules! each_channel {
    (|$index:ident| $body:expr) => {
        $crate::each_channel!($index, $body, 0 1 2 3)
    };
    ($index:ident, $body:expr, $($number:literal)+) => {{$(
        let $index: usize = $number;
        $body;
    )+}};
}

/// Gives each lane the value of the lane that the low four bits of its index name.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn permute<S: Simd>(values: u32x16<S>, indices: u32x16<S>) -> u32x16<S> {
    let simd = values.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use mofette_parallel::fearless_simd::u32x8;
        use std::arch::x86_64::*;
        if simd.level().as_avx512().is_some() {
            // SAFETY: the token proves AVX-512.
            return unsafe { _mm512_permutexvar_epi32(indices.into(), values.into()) }.simd_into(simd);
        }
        if simd.level().as_avx2().is_some() {
            let (front, back) = values.split();
            let (low, high) = indices.split();
            let mut picks = [values; 2];
            for (pick, half) in picks.iter_mut().zip([front, back]) {
                // SAFETY: the token proves AVX2.
                let (low, high) = unsafe {
                    (
                        _mm256_permutevar8x32_epi32(half.into(), low.into()),
                        _mm256_permutevar8x32_epi32(half.into(), high.into()),
                    )
                };
                *pick = u32x8::simd_from(simd, low).combine(u32x8::simd_from(simd, high));
            }
            return (indices & 8).simd_eq(0).select(picks[0], picks[1]);
        }
    }
    #[cfg(target_arch = "aarch64")]
    if simd.level().as_neon().is_some() {
        use std::arch::aarch64::{uint8x16_t, uint8x16x4_t, vqtbl4q_u8};
        use std::mem::transmute;
        // The numbers of the four bytes of each wanted lane.
        let bytes = (indices & 15) * 0x0404_0404 + 0x0302_0100;
        // SAFETY: the token proves NEON, and all these types are 64 plain bytes.
        return u32x16::load_array(simd, unsafe {
            let table = transmute::<[u32; VECTOR], uint8x16x4_t>(values.to_array());
            let quarters = transmute::<[u32; VECTOR], [uint8x16_t; 4]>(bytes.to_array());
            transmute::<[uint8x16_t; 4], [u32; VECTOR]>(quarters.map(|quarter| vqtbl4q_u8(table, quarter)))
        });
    }
    let values = values.to_array();
    u32x16::load_array(simd, indices.to_array().map(|index| values[index as usize % VECTOR]))
}

/// From the four words of each lane side by side to a vector for each word.
#[inline(always)]
pub fn from_quads<S: Simd>([a, b, c, d]: Vectors<S>) -> Vectors<S> {
    let front = a.deinterleave(b);
    let back = c.deinterleave(d);
    let (x, z) = front.0.deinterleave(back.0);
    let (y, w) = front.1.deinterleave(back.1);
    [x, y, z, w]
}

/// Puts the four words of each lane side by side.
#[inline(always)]
pub fn to_quads<S: Simd>([x, y, z, w]: Vectors<S>) -> Vectors<S> {
    let even = x.interleave(z);
    let odd = y.interleave(w);
    let front = even.0.interleave(odd.0);
    let back = even.1.interleave(odd.1);
    [front.0, front.1, back.0, back.1]
}
