//! From a coordinate to the two texels around it, along one axis.
//!
//! Vulkan spec, "(u,v,w,a) to (i,j,k,l,n) Transformation and Array Layer Selection" and "Wrapping Operation".
//! Positions are fixed-point numbers with `subTexelPrecisionBits` of fraction.

use super::SamplerState;
use ash::vk::SamplerAddressMode as Mode;
use mofette_format::lanes::{clamp, signed, unsigned};
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

/// A whole texel, in the units of [`Span::fraction`].
pub const WHOLE: u32 = 1 << SamplerState::FRACTION_BITS;
/// Far outside every image, and near enough for exact arithmetic in fixed point and in floats.
const FAR: f32 = (1 << 20) as f32;

#[derive(Clone, Copy)]
pub struct Span<S: Simd> {
    /// Only with a border can they be outside the image.
    pub texels: [u32x16<S>; 2],
    /// The share of the second texel, below [`WHOLE`]. Zero under a nearest filter.
    pub fraction: u32x16<S>,
}

pub struct Axis<S: Simd> {
    pub mode: Mode,
    pub size: u32x16<S>,
    pub unnormalized: bool,
    pub offset: Option<i32x16<S>>,
}

impl<S: Simd> Axis<S> {
    #[inline(always)]
    pub fn span(&self, coord: f32x16<S>, linear: mask32x16<S>) -> Span<S> {
        let simd = coord.simd;
        let size = signed(self.size);
        let periods = match self.mode {
            Mode::REPEAT => coord - coord.floor(),
            Mode::MIRRORED_REPEAT => coord - (coord * 0.5).floor() * 2.0,
            _ => coord,
        };
        let position = if self.unnormalized { periods } else { periods * size.to_float::<f32x16<S>>() };
        let lowest = if matches!(self.mode, Mode::REPEAT | Mode::MIRRORED_REPEAT) { 0.0 } else { -FAR };
        let fixed = clamp(position, lowest, FAR) * WHOLE as f32;
        let fixed = (fixed + linear.select(f32x16::splat(simd, 0.5), f32x16::splat(simd, 0.0))).floor();
        let fixed = fixed.to_int::<i32x16<S>>();
        let fixed = linear.select(fixed - WHOLE as i32 / 2, fixed & -(WHOLE as i32));
        let mut first = fixed >> SamplerState::FRACTION_BITS;
        if let Some(offset) = self.offset {
            first += offset.max(-FAR as i32).min(FAR as i32);
        }
        let texels = match self.mode {
            Mode::REPEAT => self.repeated(first, size),
            Mode::MIRRORED_REPEAT => {
                let [first, second] = self.repeated(first, size << 1);
                let last = (size << 1) - 1;
                [first.min(last - first), second.min(last - second)]
            }
            Mode::CLAMP_TO_BORDER => [first, first + 1],
            Mode::MIRROR_CLAMP_TO_EDGE => {
                [first.max(!first).min(size - 1), (first + 1).max(!(first + 1)).min(size - 1)]
            }
            _ => [first.max(0).min(size - 1), (first + 1).max(0).min(size - 1)],
        };
        Span { texels: [unsigned(texels[0]), unsigned(texels[1])], fraction: unsigned(fixed) & (WHOLE - 1) }
    }

    /// A texel and the next, modulo `period`.
    #[inline(always)]
    fn repeated(&self, mut texel: i32x16<S>, period: i32x16<S>) -> [i32x16<S>; 2] {
        if self.offset.is_some() || self.unnormalized {
            let periods = (texel.to_float::<f32x16<S>>() + 0.5) / period.to_float::<f32x16<S>>();
            texel -= periods.floor().to_int::<i32x16<S>>() * period;
        }
        // The texel is now within one period of its place. Unsigned, the wrong candidates are the larger.
        let texel = unsigned(texel);
        let period = unsigned(period);
        let first = texel.min(texel + period).min(texel - period);
        [signed(first), signed((first + 1).min(first + 1 - period))]
    }
}
