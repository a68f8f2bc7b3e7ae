//! Reduces the samples of each texel to one.
//!
//! Samples are combined in their order, as converted values. Vulkan spec, "Resolving Multisample Images".

use super::copy::copy;
use super::rows::{common_extent, for_each_row};
use crate::lanes::{self, VECTOR, bits, floats};
use crate::{Numeric, Surface};
use ash::vk::ResolveModeFlags as Mode;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use mofette_parallel::{Pool, SimdPath, dispatch};

/// Resolves the texels and slices that both surfaces have. The average of integers is their first sample.
pub fn resolve(pool: Option<&Pool>, path: SimdPath, source: &Surface, target: &Surface, mode: Mode) {
    let from = source.format();
    let to = target.format();
    let combines = mode == Mode::MIN || mode == Mode::MAX || (mode == Mode::AVERAGE && !from.numeric.is_integer());
    let samples = if combines { source.samples() } else { 1 };
    if samples == 1 && from == to {
        return copy(pool, source, target);
    }
    let as_bytes =
        mode == Mode::AVERAGE && samples == 4 && from == to && from.is_byte_quad() && from.numeric == Numeric::Unorm;
    let [width, rows, slices] = common_extent(source.extent(), target.extent());
    for_each_row(pool, [rows, 1, slices], source.row_bytes() * samples as usize, &|row| {
        let start = [0, row.y, row.slice];
        dispatch!(path, simd => for x in (0..width).step_by(VECTOR) {
            let active = lanes::mask(simd, lanes::first_lanes((width - x) as usize));
            let columns = lanes::numbers(simd) + x;
            let mut texel = [u32x16::splat(simd, 0); 4];
            for sample in 0..samples {
                let offsets = columns * from.bytes + source.offset(start, sample) as u32;
                let words = source.memory().gather(offsets, active, from.bytes);
                if as_bytes {
                    texel[0] += words[0] & EVEN_BYTES;
                    texel[1] += (words[0] >> 8) & EVEN_BYTES;
                    continue;
                }
                for (sum, mut value) in texel.iter_mut().zip(from.unpack(words)) {
                    if mode == Mode::AVERAGE && samples > 1 {
                        value = bits(floats(value) * (1.0 / samples as f32));
                    }
                    *sum = if sample == 0 { value } else { combine(*sum, value, mode, from.numeric) };
                }
            }
            if as_bytes {
                texel[0] = quarter(texel[0]) | (quarter(texel[1]) << 8);
            } else {
                texel = to.pack(texel);
            }
            target.memory().scatter(columns * to.bytes + target.offset(start, 0) as u32, active, to.bytes, texel);
        })
    });
}

const EVEN_BYTES: u32 = 0x00ff_00ff;

/// Divides the two sums in each lane by four, to the nearest with ties to even.
#[inline(always)]
fn quarter<S: Simd>(sums: u32x16<S>) -> u32x16<S> {
    ((sums + 0x0001_0001 + ((sums >> 2) & 0x0001_0001)) >> 2) & EVEN_BYTES
}

#[inline(always)]
fn combine<S: Simd>(a: u32x16<S>, b: u32x16<S>, mode: Mode, numeric: Numeric) -> u32x16<S> {
    if mode == Mode::AVERAGE {
        return bits(floats(a) + floats(b));
    }
    let less = if numeric.is_integer() { a.simd_lt(b) } else { floats(a).simd_lt(floats(b)) };
    if mode == Mode::MIN { less.select(a, b) } else { less.select(b, a) }
}
