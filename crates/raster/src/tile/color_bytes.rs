//! The direct path to attachments of four normalised bytes.

use super::pass::Pass;
use super::sheet::Sheet;
use crate::blend::AlphaBlend;
use crate::coverage::{Coverage, lanes_of};
use crate::words::{Each, Vector};
use mofette_format::lanes::{self, bits, clamp, floats, signed};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

/// Adding this to a small float leaves the nearest integer in the low bits.
const ROUNDER: f32 = 8_388_608.0;

pub struct ByteWriter<'a> {
    pub sheet: Sheet<'a>,
    /// The source of each byte. The last is alpha.
    pub rows: [&'a [Vector]; 4],
    pub blend: Option<AlphaBlend>,
    /// The bits that change.
    pub written: u32,
    pub sample: usize,
}

impl ByteWriter<'_> {
    pub fn write(&self, path: SimdPath, pass: &Pass, alive: &[Coverage]) {
        match self.blend {
            Some(blend) => dispatch!(path, simd => self.write_vectors(simd, Some(blend), pass, alive)),
            None => dispatch!(path, simd => self.write_vectors(simd, None, pass, alive)),
        }
    }

    #[inline(always)]
    fn write_vectors<S: Simd>(&self, simd: S, blend: Option<AlphaBlend>, pass: &Pass, alive: &[Coverage]) {
        let rows = self.rows.each(|row| &row[..alive.len()]);
        let words = self.sheet.words();
        let written = u32x16::splat(simd, self.written);
        let sample = self.sample;
        for (vector, &alive) in alive.iter().enumerate() {
            let group = &pass.group(vector);
            let lanes = lanes_of(alive, sample);
            if lanes == 0 {
                continue;
            }
            let mut source = [f32x16::splat(simd, 0.0); 4];
            for (value, row) in source.iter_mut().zip(rows) {
                *value = clamp(floats(u32x16::load_array_ref(simd, &row[vector])), 0.0, 1.0);
            }
            if let Some((words, corner)) = words.zip(group.stamp_corner()) {
                let stamp = words.stamp(corner);
                if lanes == u16::MAX && self.written == u32::MAX {
                    stamp.store_words(texels(blend, source, stamp.load_words(simd)));
                    continue;
                }
                let old = stamp.load_words(simd);
                stamp.store_words(old ^ flips(blend, source, old, lanes, written));
                continue;
            }
            for round in group.rounds(lanes) {
                let active = lanes & round;
                let direct = words.zip(group.inner_quads());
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

/// The bits of the old texels that have to change.
#[inline(always)]
fn flips<S: Simd>(
    blend: Option<AlphaBlend>,
    source: [f32x16<S>; 4],
    old: u32x16<S>,
    active: u16,
    written: u32x16<S>,
) -> u32x16<S> {
    lanes::mask(old.simd, active).select((texels(blend, source, old) ^ old) & written, u32x16::splat(old.simd, 0))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn texels<S: Simd>(blend: Option<AlphaBlend>, source: [f32x16<S>; 4], old: u32x16<S>) -> u32x16<S> {
    let mut new = u32x16::splat(old.simd, 0);
    let alpha = source[3];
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
    new
}
