//! The direct path: uncompressed 2D images that repeat or clamp, filtered without anisotropy.
//!
//! Each step is one short loop over the batch, so the processor overlaps the loads of several vectors.

use super::address::{Span, WHOLE};
use super::filter::{self, Filter};
use super::lod::{self, Footprint};
use super::sample::layer;
use super::view::{Level, Source};
use super::{Lookup, Sampler, bytes};
use arrayvec::ArrayVec;
use ash::vk::{self, SamplerAddressMode as Mode};
use mofette_format::lanes::{self, VECTOR, Vectors, bits, clamp, floats, signed, unsigned};
use mofette_format::{Batch, Memory, Numeric};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

/// One value for each lane of a batch.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Column([[u32; VECTOR]; 16]);

/// The level of each lane in units of [`WHOLE`], and the lanes of each vector that filter linearly.
type Choices = (Column, [u16; 16]);

impl Column {
    const ZERO: Self = Self([[0; _]; _]);

    #[inline(always)]
    fn get<S: Simd>(&self, simd: S, first: usize) -> u32x16<S> {
        u32x16::load_array_ref(simd, &self.0[first / VECTOR % 16])
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, first: usize, values: u32x16<S>) {
        values.store_array(&mut self.0[first / VECTOR % 16]);
    }
}

pub fn suits(filter: &Filter, lookup: &Lookup) -> bool {
    let (texture, sampler, format) = (filter.texture, filter.sampler, filter.format);
    // Mirroring the coordinate picks the wrong side of a texel's edge, which only a nearest filter shows.
    let known = |mode| {
        matches!(mode, Mode::REPEAT | Mode::CLAMP_TO_EDGE)
            || (mode == Mode::MIRRORED_REPEAT && filter.linear == [true; 2])
    };
    (texture.axes == 2 && !texture.cube && lookup.offset[0].is_empty())
        && (known(sampler.address[0]) && known(sampler.address[1]) && !sampler.unnormalized)
        && (sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE && !lod::is_anisotropic(sampler))
        && (!format.is_compressed() && !format.has_shared_exponent())
        && (has_plain_bytes(filter) || filter.linear != [false; 2])
}

fn has_plain_bytes(filter: &Filter) -> bool {
    filter.format.is_byte_quad() && filter.format.numeric == Numeric::Unorm && filter.compare.is_none()
}

pub fn sample(batch: &Batch, filter: &Filter, lookup: &Lookup, out: &mut [&mut [u32]; 4]) {
    let mut storage;
    let mut choices = None;
    if filter.needs_lod() {
        storage = (Column::ZERO, [0; 16]);
        choose_levels(batch, filter, lookup, &mut storage);
        choices = Some(&storage);
    }
    let mut texels = [Column::ZERO; 4];
    let plain_bytes = has_plain_bytes(filter);
    for coarser in [false, true].into_iter().take(1 + usize::from(choices.is_some())) {
        let pass = Pass { batch, filter, lookup, choices, coarser };
        match plain_bytes {
            true => dispatch!(batch.simd, simd => pass.run::<_, true>(simd, &mut texels)),
            false => dispatch!(batch.simd, simd => pass.run::<_, false>(simd, &mut texels)),
        }
    }
    for (component, output) in (0..).zip(out) {
        let lanes = batch.lanes.min(output.len());
        match filter.texture.source(component) {
            Source::Constant(value) => output[..lanes].fill(value),
            Source::Channel(index) => {
                let column = if plain_bytes { filter.format.channels[usize::from(index)].offset / 8 } else { index };
                output[..lanes].copy_from_slice(&texels[usize::from(column)].0.as_flattened()[..lanes]);
            }
        }
    }
}

fn choose_levels(batch: &Batch, filter: &Filter, lookup: &Lookup, (levels, linear): &mut Choices) {
    dispatch!(batch.simd, simd => for (first, _) in batch.vectors() {
        let (s, t) = (floats(lanes::load(simd, lookup.coords[0], first)), floats(lanes::load(simd, lookup.coords[1], first)));
        let choice = Footprint::new(filter.texture, filter.sampler, lookup, first, [s, t, t], None).choice(filter, lookup, first);
        levels.set(first, choice.level);
        linear[first / VECTOR] = choice.linear.to_bitmask() as u16;
    })
}

/// Filters each lane's level, or blends in the next coarser one.
struct Pass<'a> {
    batch: &'a Batch,
    filter: &'a Filter<'a>,
    lookup: &'a Lookup<'a>,
    choices: Option<&'a Choices>,
    coarser: bool,
}

/// The four texels of each lane of a vector, and how they are blended.
#[derive(Clone, Copy)]
struct Taps<S: Simd> {
    first: usize,
    active: mask32x16<S>,
    linear: bool,
    /// The offsets of the two rows.
    rows: [u32x16<S>; 2],
    columns: [u32x16<S>; 2],
    /// The shares of the second column and the second row.
    fractions: [u32x16<S>; 2],
}

impl Pass<'_> {
    #[inline(always)]
    fn run<S: Simd, const BYTES: bool>(&self, simd: S, texels: &mut [Column; 4]) {
        let (texture, mut located) = (self.filter.texture, ArrayVec::<_, 16>::new());
        let first_level = texture.level(u32x16::splat(simd, 0));
        for (first, active) in self.batch.vectors() {
            if let Some(taps) = self.locate(first_level, first, lanes::mask(simd, active)) {
                located.push(taps);
            }
        }
        for taps @ &Taps { first, fractions, .. } in &located {
            let raw = taps.read(texture.memory, if BYTES { 4 } else { self.filter.format.bytes });
            let filtered = match BYTES {
                true => bytes::blend([[raw[0][0], raw[1][0]], [raw[2][0], raw[3][0]]], fractions[0], fractions[1]),
                false => self.blend(&raw, fractions, first),
            };
            let share = self.choices.filter(|_| self.coarser).map(|(levels, _)| levels);
            for (column, value) in texels.iter_mut().zip(filtered) {
                let value = match share {
                    Some(levels) => lerp(column.get(simd, first), value, levels.get(simd, first) & (WHOLE - 1)),
                    None => value,
                };
                column.set(first, value);
            }
        }
    }

    /// `None` if no lane of the vector has a part in this pass.
    #[inline(always)]
    fn locate<S: Simd>(&self, mut level: Level<S>, first: usize, mut active: mask32x16<S>) -> Option<Taps<S>> {
        let (simd, texture, lookup) = (level.start.simd, self.filter.texture, self.lookup);
        let mut linear = mask32x16::splat(simd, self.filter.linear[0]);
        if let Some((levels, filters)) = self.choices {
            let chosen = levels.get(simd, first);
            if self.coarser {
                active &= (chosen & (WHOLE - 1)).simd_gt(0);
                active.any_true().then_some(())?;
            }
            linear = lanes::mask(simd, filters[first / VECTOR % 16]);
            level = texture.level((chosen >> Sampler::FRACTION_BITS) + u32::from(self.coarser));
        }
        if texture.arrayed {
            level.start += layer(simd, texture, lookup, first) * level.pitches[1];
        }
        let modes = &self.filter.sampler.address;
        let across = span(modes[0], floats(lanes::load(simd, lookup.coords[0], first)), level.extent[0], linear);
        let down = span(modes[1], floats(lanes::load(simd, lookup.coords[1], first)), level.extent[1], linear);
        let rows = [level.start + down.texels[0] * level.pitches[0], level.start + down.texels[1] * level.pitches[0]];
        let (columns, fractions) = (across.texels, [across.fraction, down.fraction]);
        Some(Taps { first, active, linear: linear.any_true(), rows, columns, fractions })
    }

    #[inline(always)]
    fn blend<S: Simd>(&self, taps: &[Vectors<S>; 4], [across, down]: [u32x16<S>; 2], first: usize) -> Vectors<S> {
        let (format, mut texel) = (self.filter.format, [across; 4]);
        for (index, value) in texel.iter_mut().enumerate() {
            if format.channels[index].bits == 0 {
                continue;
            }
            let mut corners = format.unpack_channel(index, taps);
            if let (Some(op), 0) = (self.filter.compare, index) {
                let reference = self.filter.reference(across.simd, self.lookup, first);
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

/// What [`super::address::Axis`] computes, in fewer steps for the modes that [`suits`] admits.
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
    /// The raw texels, row by row. Neighbours in memory come in one load.
    #[inline(always)]
    fn read(&self, memory: Memory, bytes: u32) -> [Vectors<S>; 4] {
        let Self { rows, columns, active, linear, .. } = *self;
        let mut taps = [[u32x16::splat(rows[0].simd, 0); 4]; 4];
        if linear && bytes <= 8 && (columns[1].simd_eq(columns[0] + 1) | !active).all_true() {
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
}
