//! One pass over a batch, which filters one level for each lane.

use super::address::WHOLE;
use super::column::{ByVector, Column, Lanes, include};
use super::filter::Filter;
use super::lod::Coords;
use super::taps::Taps;
use super::view::Level;
use super::{Sampler, direct};
use ash::vk;
use mofette_format::Batch;
use mofette_format::lanes::{self, VECTOR, Vectors, bits, floats, signed};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

/// What the level of detail has decided for each lane.
pub struct Levels {
    /// In units of [`WHOLE`].
    level: Column,
    /// By vector, the lanes that filter linearly.
    linear: [u16; 16],
    /// The lanes that blend two levels.
    pub between: [u64; 4],
}

/// Where the channels of the format go, before the view's swizzle.
pub struct Texels<'a> {
    pub channels: [&'a mut Lanes; 4],
    /// The others may be left as they are.
    pub wanted: [bool; 4],
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub batch: Batch,
    pub filter: &'a Filter<'a>,
    /// Within a layer or a face.
    pub coords: [&'a Lanes; 3],
    pub slices: Option<&'a Lanes>,
    /// `None` where the level of detail makes no difference.
    pub levels: Option<&'a Levels>,
    /// The pass blends the next coarser level into the results of the first.
    pub coarser: bool,
}

/// How a kernel that comes first in its pass, and averages, stores its results.
#[derive(Clone, Copy)]
pub struct Store<'a> {
    blended_levels: Option<&'a Levels>,
}

/// The same for one vector.
pub struct VectorStore<S: Simd> {
    first: usize,
    /// The share of the coarser level, and the lanes that take it.
    coarser: Option<(f32x16<S>, mask32x16<S>)>,
}

impl Levels {
    pub const ZERO: Self = Self { level: Column::ZERO, linear: [0; _], between: [0; _] };

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, first: usize, level: u32x16<S>) {
        self.level.set(first, level);
        include(&mut self.between, first, !(level & (WHOLE - 1)).simd_eq(0).to_bitmask() as u16);
    }

    /// Needed only where the filters for magnifying and minifying differ.
    #[inline(always)]
    pub fn set_linear<S: Simd>(&mut self, first: usize, linear: mask32x16<S>) {
        self.linear[first / VECTOR % 16] = linear.to_bitmask() as u16;
    }

    #[inline(always)]
    fn share<S: Simd>(&self, simd: S, first: usize) -> f32x16<S> {
        signed(self.level.vector(simd, first) & (WHOLE - 1)).to_float::<f32x16<S>>() * (1.0 / WHOLE as f32)
    }
}

impl<'a> Pass<'a> {
    pub fn both_levels(&self, taps: &mut Taps, texels: &mut Texels) {
        self.run(taps, texels);
        let Some(levels) = self.levels else { return };
        let mask = std::array::from_fn(|word| self.batch.mask[word] & levels.between[word]);
        if mask != [0; 4] {
            Self { batch: Batch { mask, ..self.batch }, coarser: true, ..*self }.run(taps, texels);
        }
    }

    /// A direct kernel takes the lanes that it can, and the general filter the rest.
    fn run(&self, taps: &mut Taps, texels: &mut Texels) {
        let filter = self.filter;
        let mask = if direct::suits(filter) { direct::run(self, taps, texels) } else { self.batch.mask };
        if mask == [0; 4] {
            return;
        }
        dispatch!(self.batch.simd, simd => for (first, active) in (Batch { mask, ..self.batch }).vectors() {
            let zero = u32x16::splat(simd, 0);
            let active = lanes::mask(simd, active);
            let slice = match self.slices {
                Some(slices) => slices.vector(simd, first),
                None => zero,
            };
            let probe = filter.probe(first, self.coords(simd, first), slice, [self.linear(simd, first), active]);
            self.commit(texels, first, active, filter.any(&self.level(filter.texture.level(zero), first), &probe));
        });
    }

    #[inline(always)]
    pub fn coords<S: Simd>(&self, simd: S, first: usize) -> Coords<S> {
        let [s, t, r] = self.coords;
        [floats(s.vector(simd, first)), floats(t.vector(simd, first)), floats(r.vector(simd, first))]
    }

    /// The level of each lane of a vector.
    #[inline(always)]
    pub fn level<S: Simd>(&self, first_level: Level<S>, first: usize) -> Level<S> {
        let Some(levels) = self.levels else { return first_level };
        let level = levels.level.vector(first_level.start.simd, first) >> Sampler::FRACTION_BITS;
        self.filter.texture.level(level + u32::from(self.coarser))
    }

    /// The offset of each lane's layer or face.
    #[inline(always)]
    pub fn start<S: Simd>(&self, level: &Level<S>, first: usize) -> u32x16<S> {
        let Some(slices) = self.slices else { return level.start };
        level.start + slices.vector(level.start.simd, first) * level.pitches[1]
    }

    /// The lanes of a vector that filter linearly.
    #[inline(always)]
    pub fn linear<S: Simd>(&self, simd: S, first: usize) -> mask32x16<S> {
        match (self.levels, self.filter.linear) {
            (Some(levels), [magnified, minified]) if magnified != minified => {
                lanes::mask(simd, levels.linear[first / VECTOR % 16])
            }
            (_, [linear, _]) => mask32x16::splat(simd, linear),
        }
    }

    #[inline(always)]
    pub fn store(&self) -> Store<'a> {
        Store { blended_levels: self.levels.filter(|_| self.coarser) }
    }

    /// Stores what the active lanes have filtered, or blends it with the finer level. Other lanes stay as they are.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn commit<S: Simd>(&self, texels: &mut Texels, first: usize, active: mask32x16<S>, filtered: Vectors<S>) {
        let simd = filtered[0].simd;
        let reduction = self.filter.sampler.reduction;
        for ((column, mut value), wanted) in texels.channels.iter_mut().zip(filtered).zip(texels.wanted) {
            let before = column.vector(simd, first);
            if let Some(levels) = self.store().blended_levels.filter(|_| wanted) {
                let share = levels.share(simd, first);
                let averages = reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
                let rest = if averages { bits(floats(before) * (-share + 1.0)) } else { before };
                value = self.filter.reduce(rest, value, share);
            }
            column.set(first, active.select(value, before));
        }
    }
}

impl Store<'_> {
    #[inline(always)]
    pub fn vector<S: Simd>(self, simd: S, first: usize, active: u16) -> VectorStore<S> {
        let Some(levels) = self.blended_levels else { return VectorStore { first, coarser: None } };
        VectorStore { first, coarser: Some((levels.share(simd, first), lanes::mask(simd, active))) }
    }
}

impl<S: Simd> VectorStore<S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn put(&self, column: &mut Lanes, mut value: u32x16<S>) {
        if let Some((share, active)) = self.coarser {
            let finer = floats(column.vector(value.simd, self.first));
            value = bits(active.select(finer * (-share + 1.0) + floats(value) * share, finer));
        }
        column.set(self.first, value);
    }
}
