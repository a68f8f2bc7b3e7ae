//! The direct path for 2D images of four normalised bytes: it filters in integers and rounds once.

use super::address::WHOLE;
use super::filter::{Filter, Probe};
use super::view::Level;
use ash::vk;
use mofette_format::Numeric;
use mofette_format::lanes::{Vectors, bits};
use mofette_parallel::fearless_simd::{f32x16, i16x32, prelude::*, u16x32, u32x16};

const EVEN_BYTES: u32 = 0x00ff_00ff;

impl Filter<'_> {
    /// Whether [`Filter::bytes`] can stand in for [`Filter::any`].
    pub fn suits_bytes(&self) -> bool {
        let averages = self.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
        let flat = self.texture.axes == 2 && !self.texture.cube && self.border.is_none();
        averages
            && flat
            && self.compare.is_none()
            && self.format.is_byte_quad()
            && self.format.numeric == Numeric::Unorm
    }

    #[inline(always)]
    pub fn bytes<S: Simd>(&self, level: &Level<S>, probe: &Probe<S>) -> Vectors<S> {
        let (across, down) = (self.span(level, probe, 0, false), self.span(level, probe, 1, false));
        let (memory, start) = (self.texture.memory, level.start + probe.slice * level.pitches[1]);
        let (top, left) = (start + down.texels[0] * level.pitches[0], across.texels[0] << 2);
        let top_left = memory.gather_clamped(top + left);
        let (mut top_right, mut bottom_left, mut bottom_right) = (top_left, top_left, top_left);
        if probe.linear.any_true() {
            let (bottom, right) = (start + down.texels[1] * level.pitches[0], across.texels[1] << 2);
            top_right = memory.gather_clamped(top + right);
            bottom_left = memory.gather_clamped(bottom + left);
            bottom_right = memory.gather_clamped(bottom + right);
        }
        let whole = u32x16::splat(start.simd, WHOLE);
        let shares = [twice(whole - across.fraction), twice(across.fraction)];
        // The factor 3 makes the one multiplication below equal to a division by 255.
        let rows: i16x32<S> = (tripled(whole - down.fraction) | (tripled(down.fraction) << 16)).bitcast();
        let mut by_byte = [start; 4];
        for odd in 0..2 {
            let upper = mix(top_left, top_right, shares, odd);
            let lower = mix(bottom_left, bottom_right, shares, odd);
            by_byte[odd as usize] = weigh((upper & 0xffff) | (lower << 16), rows);
            by_byte[odd as usize + 2] = weigh((upper >> 16) | (lower & 0xffff_0000), rows);
        }
        if self.format.channels[0].offset != 0 {
            by_byte.swap(0, 2);
        }
        by_byte
    }
}

#[inline(always)]
fn twice<S: Simd>(value: u32x16<S>) -> u16x32<S> {
    (value | (value << 16)).bitcast()
}

#[inline(always)]
fn tripled<S: Simd>(value: u32x16<S>) -> u32x16<S> {
    value + value + value
}

/// Blends the even or the odd bytes of two texels into two sums of 16 bits, which count from -32768.
#[inline(always)]
fn mix<S: Simd>(left: u32x16<S>, right: u32x16<S>, shares: [u16x32<S>; 2], odd: u32) -> u32x16<S> {
    let left: u16x32<S> = ((left >> (8 * odd)) & EVEN_BYTES).bitcast();
    let right: u16x32<S> = ((right >> (8 * odd)) & EVEN_BYTES).bitcast();
    ((left * shares[0] + right * shares[1]) ^ 0x8000).bitcast()
}

/// Blends the sums of the upper and the lower row, which are the halves of each lane.
#[inline(always)]
fn weigh<S: Simd>(sums: u32x16<S>, rows: i16x32<S>) -> u32x16<S> {
    let total = sums.bitcast::<i16x32<S>>().pairwise_dot_product(rows) + 0x8000 * 3 * WHOLE as i32;
    bits(total.to_float::<f32x16<S>>() * (1.0 / 765.0 / (WHOLE * WHOLE) as f32))
}
