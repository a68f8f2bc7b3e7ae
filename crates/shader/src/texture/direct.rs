//! Direct kernels for nearest and bilinear filtering of 2D images and the faces of cubes.
//!
//! They leave the lanes that straddle a border or another face to the general filter.

use super::address::WHOLE;
use super::bytes;
use super::column::ByVector;
use super::filter::{self, Filter};
use super::pass::{FilterPass, Texels};
use super::taps::Taps;
use ash::vk;
use mofette_format::Numeric::{Sfloat, Srgb, Unorm};
use mofette_format::lanes::{self, Vectors, bits, floats, signed};
use mofette_format::{Batch, Format, Memory, each_channel};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};

/// The raw texels of the four taps, row by row.
type Corners<S> = [Vectors<S>; 4];

#[derive(Clone, Copy)]
struct TapSource<'a> {
    /// The format of the raw texels, after any decompression.
    raw: &'a Format,
    blocks: Option<&'a Format>,
    taps: &'a Taps,
}

pub fn suits(filter: &Filter) -> bool {
    let averages = filter.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
    filter.texture.axes == 2 && averages && !filter.format.has_shared_exponent()
}

/// Returns the lanes that it has left.
pub fn run(pass: &FilterPass, taps: &mut Taps, texels: &mut Texels) -> [u64; 4] {
    let outside = taps.locate(pass);
    let &Filter { format, compare, linear, .. } = pass.filter;
    let inside =
        FilterPass { batch: Batch { mask: lanes::without(pass.batch.mask, outside.partly), ..pass.batch }, ..*pass };
    let pass = &inside;
    let taps = &*taps;
    let path = pass.batch.simd;
    let blocks = Some(format).filter(|format| format.is_compressed());
    let raw = blocks.map_or(format, Format::decompressed);
    let is_nearest = linear == [false; 2];
    let is_bytes = raw.is_plain(Unorm, 8, 4) && compare.is_none();
    // A kernel is compiled for what its arm knows of the format.
    macro_rules! kernel {
        ($kernel:expr, $raw:expr, $blocks:expr) => {
            dispatch!(path, simd => $kernel(simd, TapSource { raw: $raw, blocks: $blocks, taps }, pass, texels))
        };
    }
    match blocks {
        None if is_nearest && is_bytes => kernel!(nearest, &raw.as_plain(Unorm, 8, 4), None),
        _ if is_nearest => kernel!(nearest, raw, blocks),
        Some(blocks) if is_bytes => kernel!(blend_bytes, raw, Some(blocks)),
        None if is_bytes => kernel!(blend_bytes, &raw.as_plain(Unorm, 8, 4), None),
        None if raw.is_plain(Srgb, 8, 4) => kernel!(blend::<_, 1>, &raw.as_plain(Srgb, 8, 4), None),
        None if raw.is_plain(Sfloat, 16, 4) => kernel!(blend::<_, 2>, &raw.as_plain(Sfloat, 16, 4), None),
        None if raw.is_plain(Sfloat, 32, 4) => kernel!(blend::<_, 4>, &raw.as_plain(Sfloat, 32, 4), None),
        None if raw.is_plain(Sfloat, 32, 1) => kernel!(blend::<_, 1>, &raw.as_plain(Sfloat, 32, 1), None),
        None if raw.is_plain(Unorm, 8, 1) => kernel!(blend::<_, 1>, &raw.as_plain(Unorm, 8, 1), None),
        None if raw.bytes <= 4 => kernel!(blend::<_, 1>, raw, None),
        _ => kernel!(blend::<_, 4>, raw, blocks),
    }
    if outside.wholly != [0; 4] {
        fill_with_border(&FilterPass { batch: Batch { mask: outside.wholly, ..pass.batch }, ..*pass }, texels);
    }
    lanes::without(outside.partly, outside.wholly)
}

fn fill_with_border(pass @ &FilterPass { filter, .. }: &FilterPass, texels: &mut Texels) {
    let border = filter.border.unwrap_or_default();
    dispatch!(pass.batch.simd, simd => for (first, active) in pass.batch.vectors() {
        let mut texel = [u32x16::splat(simd, 0); 4];
        each_channel!(|index| texel[index] = u32x16::splat(simd, border[index]));
        pass.commit(texels, first, lanes::mask(simd, active), filter.compared(texel, first));
    })
}

#[inline(always)]
fn nearest<S: Simd>(simd: S, source @ TapSource { raw, taps, .. }: TapSource, pass: &FilterPass, texels: &mut Texels) {
    let filter = pass.filter;
    let memory = pass.filter.texture.memory();
    let store = pass.store();
    for (first, active) in pass.batch.vectors() {
        let row = taps.rows[0].vector(simd, first);
        let column = taps.columns[0].vector(simd, first);
        let lanes = lanes::mask(simd, active);
        let mut words = [[row; 4]];
        match source.blocks {
            Some(format) => format.gather_decompressed(memory, &[in_blocks(format, row, column)], lanes, &mut words),
            None if raw.bytes == 4 => words[0] = memory.gather_nearest(row + column * 4, 4),
            None => words[0] = memory.gather(row + column * raw.bytes, lanes, raw.bytes),
        }
        let texel = filter.compared(raw.unpack(words[0]), first);
        let store = store.vector(simd, first, active);
        each_channel!(|index| store.put(texels.channels[index], texel[index]));
    }
}

/// Four normalised bytes are filtered in integers.
#[inline(always)]
fn blend_bytes<S: Simd>(
    simd: S,
    source @ TapSource { raw, taps, .. }: TapSource,
    pass: &FilterPass,
    texels: &mut Texels,
) {
    let memory = pass.filter.texture.memory();
    let store = pass.store();
    let [red, green, blue, alpha] = &mut texels.channels;
    let by_byte = match raw.channels[0].offset == 0 {
        true => [&mut **red, green, blue, alpha],
        false => [&mut **blue, green, red, alpha],
    };
    for (first, active) in pass.batch.vectors() {
        let [a, b, c, d] = read::<S, 4>(simd, source, memory, (first, active));
        let across = taps.fractions[0].vector(simd, first);
        let down = taps.fractions[1].vector(simd, first);
        let filtered = bytes::blend([[a[0], b[0]], [c[0], d[0]]], across, down);
        let store = store.vector(simd, first, active);
        each_channel!(|index| store.put(by_byte[index], filtered[index]));
    }
}

/// A texel has at most `WORDS` words.
#[inline(always)]
fn blend<S: Simd, const WORDS: usize>(
    simd: S,
    source @ TapSource { raw, taps, .. }: TapSource,
    pass: &FilterPass,
    texels: &mut Texels,
) {
    let filter = pass.filter;
    let memory = pass.filter.texture.memory();
    let store = pass.store();
    let wanted = texels.wanted;
    for (first, active) in pass.batch.vectors() {
        let [a, b, c, d] = read::<S, WORDS>(simd, source, memory, (first, active));
        let across = Lerp::new(taps.fractions[0].vector(simd, first), raw);
        let down = Lerp::new(taps.fractions[1].vector(simd, first), raw);
        let store = store.vector(simd, first, active);
        each_channel!(|index| if raw.channels[index].bits != 0 && wanted[index] {
            let word = raw.channels[index].word() % WORDS;
            let mut corners = raw.unpack_channel(index, [a[word], b[word], c[word], d[word]]);
            if let (Some(op), 0) = (filter.compare, index) {
                corners = filter::compare(op, filter.reference(simd, first), corners);
            }
            let value = down.of(across.of(corners[0], corners[1]), across.of(corners[2], corners[3]));
            store.put(texels.channels[index], value);
        });
    }
}

struct Lerp<S: Simd> {
    weight: f32x16<S>,
    /// Where the weight is zero, the second value has no effect even if it is not finite.
    guards: bool,
}

impl<S: Simd> Lerp<S> {
    #[inline(always)]
    fn new(share: u32x16<S>, format: &Format) -> Self {
        let weight = signed(share).to_float::<f32x16<S>>() * (1.0 / WHOLE as f32);
        Self { weight, guards: !matches!(format.numeric, Srgb | Unorm) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(&self, first: u32x16<S>, second: u32x16<S>) -> u32x16<S> {
        let mixed = floats(first) * (-self.weight + 1.0) + floats(second) * self.weight;
        bits(if self.guards { self.weight.simd_gt(0.0).select(mixed, floats(first)) } else { mixed })
    }
}

/// Inactive lanes get any texels. Neighbours in memory come in one load.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read<S: Simd, const WORDS: usize>(
    simd: S,
    TapSource { raw, blocks, taps }: TapSource,
    memory: Memory,
    (first, active): (usize, u16),
) -> Corners<S> {
    let top = taps.rows[0].vector(simd, first);
    let bottom = taps.rows[1].vector(simd, first);
    let left = taps.columns[0].vector(simd, first);
    let right = taps.columns[1].vector(simd, first);
    let bytes = raw.bytes;
    let zero = u32x16::splat(simd, 0);
    if let Some(format) = blocks {
        let mut corners = [[zero; 4]; 4];
        let upper = in_blocks(format, top, left);
        let lower = in_blocks(format, bottom, left);
        let places = [upper, in_blocks(format, top, right), lower, in_blocks(format, bottom, right)];
        format.gather_decompressed(memory, &places, lanes::mask(simd, active), &mut corners);
        return corners;
    }
    let to_left = left * bytes;
    let to_right = right * bytes;
    let offsets = [top + to_left, top + to_right, bottom + to_left, bottom + to_right];
    let mut are_pairs = right.simd_eq(left + 1);
    if bytes < 4 {
        are_pairs = memory.contains(offsets[0].max(offsets[2]), are_pairs, 8);
    }
    let are_pairs = active & !are_pairs.to_bitmask() as u16 == 0;
    let [a, b, c, d] = offsets;
    match bytes {
        1 | 2 | 4 if are_pairs => {
            let upper = memory.gather_nearest(a, 8);
            let lower = memory.gather_nearest(c, 8);
            let (b, d) =
                if bytes == 4 { (upper[1], lower[1]) } else { (upper[0] >> (8 * bytes), lower[0] >> (8 * bytes)) };
            [[upper[0]; 4], [b; 4], [lower[0]; 4], [d; 4]]
        }
        8 if WORDS > 1 && are_pairs => {
            let upper = memory.gather_nearest(a, 16);
            let lower = memory.gather_nearest(c, 16);
            [upper, [upper[2], upper[3], zero, zero], lower, [lower[2], lower[3], zero, zero]]
        }
        16 if WORDS > 1 => {
            let upper = memory.gather_nearest(a, 16);
            let lower = memory.gather_nearest(c, 16);
            [upper, memory.gather_nearest(b, 16), lower, memory.gather_nearest(d, 16)]
        }
        _ if WORDS == 1 || bytes <= 4 => {
            let mut words = offsets;
            for word in &mut words {
                *word = memory.gather(*word, lanes::mask(simd, active), bytes.min(4))[0];
            }
            [[words[0]; 4], [words[1]; 4], [words[2]; 4], [words[3]; 4]]
        }
        _ => {
            let mut corners = [[zero; 4]; 4];
            for (corner, offsets) in corners.iter_mut().zip(offsets) {
                *corner = memory.gather(offsets, lanes::mask(simd, active), bytes);
            }
            corners
        }
    }
}

/// The offset of each lane's block, and the number of its texel there.
#[inline(always)]
fn in_blocks<S: Simd>(format: &Format, row: u32x16<S>, column: u32x16<S>) -> [u32x16<S>; 2] {
    let (block, within) = lanes::divide(column, format.block[0]);
    [(row & !15) + block * format.bytes, (row & 15) * format.block[0] + within]
}
