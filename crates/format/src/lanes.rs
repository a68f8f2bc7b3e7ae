//! Batches of lanes, and the way from lane slices to vectors and back.
//!
//! An input slice has an item for each lane, or one item that all lanes share, or none, which reads
//! as zero. An output slice has an item for each lane, or none if the result is not wanted.

use mofette_parallel::SimdPath;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

pub use crate::gather::{look_up, permute};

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
        let (mut masks, mut live) = ([0u16; 16], 0u16);
        for (index, mask) in masks.iter_mut().enumerate() {
            *mask = (self.mask[index / 4] >> (index % 4 * VECTOR)) as u16;
        }
        if let Some(last) = masks.get_mut(self.lanes / VECTOR) {
            *last &= first_lanes(self.lanes % VECTOR);
        }
        for (index, &mask) in masks.iter().enumerate() {
            live |= u16::from(mask != 0) << index;
        }
        each_lane(live & first_lanes(self.lanes.div_ceil(VECTOR))).map(move |index| (index * VECTOR, masks[index % 16]))
    }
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
    let (low, high) = (f32x16::splat(values.simd, low), f32x16::splat(values.simd, high));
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
