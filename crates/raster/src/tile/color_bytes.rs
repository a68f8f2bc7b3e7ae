//! The direct path to attachments of four normalised bytes.

use super::blend::AlphaBlend;
use super::cover::{Coverage, lanes_of};
use super::group::Group;
use super::sheet::Sheet;
use crate::LANES;
use mofette_format::VECTOR;
use mofette_format::lanes::{self, bits, floats, signed};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

/// Adding this to a small float leaves the nearest integer in the low bits.
const ROUNDER: f32 = 8_388_608.0;

static ZEROS: [u32; LANES] = [0; LANES];
static ONES: [u32; LANES] = [1f32.to_bits(); LANES];

pub struct ByteWriter<'a> {
    pub sheet: Sheet,
    /// The source of each byte. The last is alpha.
    pub rows: [Option<&'a [u32]>; 4],
    pub blend: Option<AlphaBlend>,
    /// The bits that change.
    pub written: u32,
    pub sample: usize,
}

impl ByteWriter<'_> {
    pub fn write(&self, path: SimdPath, groups: &[Group], alive: &[Coverage]) {
        match self.blend {
            Some(blend) => dispatch!(path, simd => self.write_vectors(simd, Some(blend), groups, alive)),
            None => dispatch!(path, simd => self.write_vectors(simd, None, groups, alive)),
        }
    }

    #[inline(always)]
    fn write_vectors<S: Simd>(&self, simd: S, blend: Option<AlphaBlend>, groups: &[Group], alive: &[Coverage]) {
        let row = |byte: usize, absent: &'static [u32]| {
            &self.rows[byte].unwrap_or(absent).as_chunks::<VECTOR>().0[..groups.len()]
        };
        let rows = [row(0, &ZEROS), row(1, &ZEROS), row(2, &ZEROS), row(3, &ONES)];
        let (words, written, sample) = (self.sheet.words(), u32x16::splat(simd, self.written), self.sample);
        for (vector, (group, &alive)) in groups.iter().zip(alive).enumerate() {
            let lanes = lanes_of(alive, sample);
            if lanes == 0 {
                continue;
            }
            let mut source = [f32x16::splat(simd, 0.0); 4];
            for (value, row) in source.iter_mut().zip(rows) {
                *value = saturate(floats(u32x16::load_array_ref(simd, &row[vector])));
            }
            if let Some((words, corner)) = words.zip(group.stamp_corner()) {
                let stamp = words.stamp(corner);
                let old = stamp.load_words(simd);
                stamp.store_words(old ^ flips(blend, source, old, lanes, written));
                continue;
            }
            for round in group.rounds(lanes) {
                let (active, direct) = (lanes & round, words.zip(group.inner_quads()));
                let old = match direct {
                    Some((words, corners)) => words.load_quads(simd, corners),
                    None => self.sheet.load(simd, group, active)[0],
                };
                let flips = flips(blend, source, old, active, written);
                match direct {
                    Some((words, corners)) => words.flip_quads(corners, flips),
                    None => self.sheet.flip(group, active, [old; 4], [flips; 4]),
                }
            }
        }
    }
}

/// Clamps to the range from 0 to 1. NaN becomes 0.
#[inline(always)]
fn saturate<S: Simd>(value: f32x16<S>) -> f32x16<S> {
    value.simd_gt(0.0).select(value.min(1.0), f32x16::splat(value.simd, 0.0))
}

/// The bits of the old texels that have to change.
#[inline(always)]
fn flips<S: Simd>(
    blend: Option<AlphaBlend>,
    source: [f32x16<S>; 4],
    old: u32x16<S>,
    active: u16,
    written: u32x16<S>,
) -> u32x16<S> {
    let (simd, alpha) = (old.simd, source[3]);
    let mut new = u32x16::splat(simd, 0);
    for (byte, source) in (0..4).zip(source) {
        let mut value = source * 255.0;
        if let Some(AlphaBlend { factors }) = blend {
            let [[a, b], [c, d]] = factors[byte as usize / 3];
            let target: f32x16<S> = signed((old >> (8 * byte)) & 0xff).to_float();
            value = value.mul_add_precise(alpha.mul_add_precise(b, a), target * alpha.mul_add_precise(d, c)).min(255.0);
        }
        // Shifting drops the exponent, except in the lowest byte.
        new |= if byte == 0 { bits(value + ROUNDER) & 0xff } else { bits(value + ROUNDER) << (8 * byte) };
    }
    lanes::mask(simd, active).select((new ^ old) & written, u32x16::splat(simd, 0))
}
