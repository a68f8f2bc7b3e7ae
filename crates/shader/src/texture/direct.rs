//! Direct kernels for bilinear filtering of 2D images and the faces of cubes.
//!
//! They leave the lanes that reach a border or another face to the general filter.

use super::address::{Span, WHOLE};
use super::filter::{self, Filter};
use super::pass::{Column, Pass};
use super::view::Level;
use super::{Sampler, bytes};
use arrayvec::ArrayVec;
use ash::vk::{self, SamplerAddressMode as Mode};
use mofette_format::lanes::{self, Vectors, bits, clamp, floats, signed, unsigned};
use mofette_format::{Format, Memory, Numeric};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

pub struct Kernel {
    /// The format of the raw texels, after any decompression.
    raw: &'static Format,
    /// They are four normalised bytes, which are filtered in integers.
    is_bytes: bool,
    has_simple_spans: bool,
}

/// The four texels of each lane of a vector, and how they are blended.
#[derive(Clone, Copy)]
struct Taps<S: Simd> {
    first: usize,
    active: mask32x16<S>,
    linear: bool,
    /// The offsets of the two rows. A row of blocks starts on a multiple of 16, to which the row within them is added.
    rows: [u32x16<S>; 2],
    columns: [u32x16<S>; 2],
    /// The shares of the second column and the second row.
    fractions: [u32x16<S>; 2],
}

fn has_simple_spans(filter: &Filter) -> bool {
    // Mirroring the coordinate picks the wrong side of a texel's edge, which only a nearest filter shows.
    let known = |mode: &Mode| {
        matches!(*mode, Mode::REPEAT | Mode::CLAMP_TO_EDGE)
            || (*mode == Mode::MIRRORED_REPEAT && filter.linear == [true; 2])
    };
    let Filter { texture, sampler, lookup, .. } = filter;
    sampler.address[..2].iter().all(known) && !texture.cube && !sampler.unnormalized && lookup.offset[0].is_empty()
}

impl Kernel {
    pub fn of(filter: &Filter) -> Option<Self> {
        let raw = if filter.format.is_compressed() { filter.format.decompressed() } else { filter.format };
        let is_bytes = raw.is_byte_quad() && raw.numeric == Numeric::Unorm && filter.compare.is_none();
        let averages = filter.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
        let suits = filter.texture.axes == 2
            && averages
            && !raw.has_shared_exponent()
            && (is_bytes || filter.linear != [false; 2]);
        suits.then(|| Self { raw, is_bytes, has_simple_spans: has_simple_spans(filter) })
    }

    /// Returns the lanes that it has left.
    pub fn run(&self, pass: &Pass, texels: &mut [Column; 4]) -> [u64; 4] {
        match self.is_bytes {
            true => dispatch!(pass.batch.simd, simd => self.run_with::<_, true>(simd, pass, texels)),
            false => dispatch!(pass.batch.simd, simd => self.run_with::<_, false>(simd, pass, texels)),
        }
    }

    #[inline(always)]
    fn run_with<S: Simd, const BYTES: bool>(&self, simd: S, pass: &Pass, texels: &mut [Column; 4]) -> [u64; 4] {
        let (Filter { texture, format, .. }, mut located, mut left) = (pass.filter, ArrayVec::<_, 16>::new(), [0; 4]);
        let first_level = texture.level(u32x16::splat(simd, 0));
        for (first, active) in pass.batch.vectors() {
            let taps = self.locate(pass, first_level, first, lanes::mask(simd, active));
            left[first / 64 % 4] |= (u64::from(active) ^ taps.active.to_bitmask()) << (first % 64);
            located.push(taps);
        }
        let [red, green, blue, alpha] = texels;
        let (red, blue) = if BYTES && self.raw.channels[0].offset != 0 { (blue, red) } else { (red, blue) };
        for taps @ &Taps { first, fractions, active, .. } in &located {
            let filtered = match (BYTES, format.is_compressed()) {
                (true, false) => bytes::blend(taps.read_words(texture.memory), fractions[0], fractions[1]),
                (true, true) => {
                    let raw = taps.read_blocks(texture.memory, format);
                    bytes::blend([[raw[0][0], raw[1][0]], [raw[2][0], raw[3][0]]], fractions[0], fractions[1])
                }
                (false, is_compressed) => {
                    let raw = if is_compressed {
                        taps.read_blocks(texture.memory, format)
                    } else {
                        taps.read(texture.memory, format.bytes)
                    };
                    self.blend(pass.filter, &raw, fractions, first)
                }
            };
            pass.commit([red, green, blue, alpha], first, active, filtered);
        }
        left
    }

    #[inline(always)]
    fn locate<S: Simd>(&self, pass: &Pass, first_level: Level<S>, first: usize, mut active: mask32x16<S>) -> Taps<S> {
        let (simd, filter, (mut level, linear)) = (first_level.start.simd, pass.filter, pass.level(first_level, first));
        if !pass.slices.is_empty() {
            level.start += lanes::load(simd, pass.slices, first) * level.pitches[1];
        }
        let (s, t) =
            (floats(lanes::load(simd, pass.coords[0], first)), floats(lanes::load(simd, pass.coords[1], first)));
        let ([width, height, _], modes) = (level.extent, &filter.sampler.address);
        let (across, down);
        if self.has_simple_spans {
            (across, down) = (span(modes[0], s, width, linear), span(modes[1], t, height, linear));
        } else {
            (across, down) = (filter.span(0, first, s, width, linear), filter.span(1, first, t, height, linear));
            active &= across.texels[0].max(across.texels[1]).simd_lt(width)
                & down.texels[0].max(down.texels[1]).simd_lt(height);
        }
        let mut rows = down.texels;
        for row in &mut rows {
            let mut start = level.start;
            if filter.format.is_compressed() {
                let (blocks, within) = lanes::divide(*row, filter.format.block[1]);
                (*row, start) = (blocks, start + within);
            }
            *row = start + *row * level.pitches[0];
        }
        Taps {
            first,
            active,
            linear: linear.any_true(),
            rows,
            columns: across.texels,
            fractions: [across.fraction, down.fraction],
        }
    }

    #[inline(always)]
    fn blend<S: Simd>(
        &self,
        filter: &Filter,
        taps: &[Vectors<S>; 4],
        [across, down]: [u32x16<S>; 2],
        first: usize,
    ) -> Vectors<S> {
        let mut texel = [across; 4];
        for (index, value) in texel.iter_mut().enumerate() {
            if filter.format.channels[index].bits == 0 {
                continue;
            }
            let mut corners = self.raw.unpack_channel(index, taps);
            if let (Some(op), 0) = (filter.compare, index) {
                let reference = filter.reference(across.simd, first);
                for corner in &mut corners {
                    *corner = filter::compare(op, reference, floats(*corner));
                }
            }
            *value = lerp(lerp(corners[0], corners[1], across), lerp(corners[2], corners[3], across), down);
        }
        texel
    }
}

/// Where `share` is zero, `second` has no effect even if it is not finite.
#[inline(always)]
fn lerp<S: Simd>(first: u32x16<S>, second: u32x16<S>, share: u32x16<S>) -> u32x16<S> {
    let weight = signed(share).to_float::<f32x16<S>>() * (1.0 / WHOLE as f32);
    share.simd_gt(0).select(bits(floats(first) * (-weight + 1.0) + floats(second) * weight), first)
}

/// What [`Filter::span`] computes, in fewer steps, where [`has_simple_spans`].
#[inline(always)]
fn span<S: Simd>(mode: Mode, coord: f32x16<S>, size: u32x16<S>, linear: mask32x16<S>) -> Span<S> {
    let (simd, repeats) = (coord.simd, mode == Mode::REPEAT);
    let coord = match mode {
        Mode::REPEAT => coord - coord.floor(),
        Mode::MIRRORED_REPEAT => (coord - (coord * 0.5).round_ties_even() * 2.0).abs(),
        _ => coord,
    };
    // Counted from one texel further left, the position is positive, so that truncation rounds it down.
    let bias = linear.select(f32x16::splat(simd, WHOLE as f32 / 2.0 + 0.5), f32x16::splat(simd, 0.0));
    let scale = signed(size).to_float::<f32x16<S>>() * WHOLE as f32;
    let fixed = unsigned((clamp(coord, 0.0, 1f32.next_down()) * scale + bias).to_int::<i32x16<S>>());
    let fixed = linear.select(fixed, (fixed & !(WHOLE - 1)) + WHOLE);
    let (second, last) = (fixed >> Sampler::FRACTION_BITS, size - 1);
    let texels = match repeats {
        true => [(second - 1).min(last), second.min(second - size)],
        false => [second.max(1) - 1, second.min(last)],
    };
    Span { texels, fraction: fixed & (WHOLE - 1) }
}

impl<S: Simd> Taps<S> {
    #[inline(always)]
    fn has_neighbours(&self) -> bool {
        self.linear && (self.columns[1].simd_eq(self.columns[0] + 1) | !self.active).all_true()
    }

    /// As [`Self::read`] for texels of one word, which fit the CPU's registers.
    #[inline(always)]
    fn read_words(&self, memory: Memory) -> [[u32x16<S>; 2]; 2] {
        let Self { rows: [top, bottom], columns, active, linear, .. } = *self;
        let (left, right) = (columns[0] << 2, columns[1] << 2);
        if self.has_neighbours() {
            let ([a, b, ..], [c, d, ..]) =
                (memory.gather(top + left, active, 8), memory.gather(bottom + left, active, 8));
            return [[a, b], [c, d]];
        }
        let mut words = [top + left, top + right, bottom + left, bottom + right];
        for word in words.iter_mut().take(if linear { 4 } else { 1 }) {
            *word = memory.gather(*word, active, 4)[0];
        }
        if linear { [[words[0], words[1]], [words[2], words[3]]] } else { [[words[0]; 2]; 2] }
    }

    /// The raw texels, row by row. Neighbours in memory come in one load.
    #[inline(always)]
    fn read(&self, memory: Memory, bytes: u32) -> [Vectors<S>; 4] {
        let Self { rows, columns, active, linear, .. } = *self;
        let mut taps = [[u32x16::splat(rows[0].simd, 0); 4]; 4];
        if bytes <= 8 && self.has_neighbours() {
            for (index, row) in rows.into_iter().enumerate() {
                let both = memory.gather(row + columns[0] * bytes, active, 2 * bytes);
                taps[2 * index] = both;
                taps[2 * index + 1][..2].copy_from_slice(&match bytes {
                    8 => [both[2], both[3]],
                    4 => [both[1]; 2],
                    _ => [both[0] >> (8 * bytes); 2],
                });
            }
            return taps;
        }
        for (index, tap) in taps.iter_mut().enumerate().take(if linear { 4 } else { 1 }) {
            *tap = memory.gather(rows[index / 2] + columns[index % 2] * bytes, active, bytes);
        }
        taps
    }

    #[inline(always)]
    fn read_blocks(&self, memory: Memory, format: &Format) -> [Vectors<S>; 4] {
        let columns =
            [lanes::divide(self.columns[0], format.block[0]), lanes::divide(self.columns[1], format.block[0])];
        let (mut places, mut taps) = ([self.rows; 4], [[self.rows[0]; 4]; 4]);
        for (index, place) in places.iter_mut().enumerate() {
            let (row, (block, within)) = (self.rows[index / 2], columns[index % 2]);
            *place = [(row & !15) + block * format.bytes, (row & 15) * format.block[0] + within];
        }
        format.gather_decompressed(memory, &places[..if self.linear { 4 } else { 1 }], self.active, &mut taps);
        taps
    }
}
