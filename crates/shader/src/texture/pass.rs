//! One pass over a batch, which filters one level for each lane.
//!
//! Lanes that lie between two levels get a second pass, which blends the coarser one in. Vulkan spec, "Texel
//! Mipmap Filtering".

use super::SamplerState;
use super::address::WHOLE;
use super::column::{ByVector, Column, Lanes, include};
use super::filter::Filter;
use super::lookup::Coords;
use super::view::Level;
use ash::vk;
use mofette_format::Batch;
use mofette_format::lanes::{self, VECTOR, Vectors, bits, floats, signed};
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
pub struct FilterPass<'a> {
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
pub struct ResultStore<'a> {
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

impl<'a> FilterPass<'a> {
    #[inline(always)]
    pub fn coords<S: Simd>(&self, simd: S, first: usize) -> Coords<S> {
        let [s, t, r] = self.coords;
        [floats(s.vector(simd, first)), floats(t.vector(simd, first)), floats(r.vector(simd, first))]
    }

    /// The level of each lane of a vector.
    #[inline(always)]
    pub fn level<S: Simd>(&self, first_level: Level<S>, first: usize) -> Level<S> {
        if self.levels.is_none() {
            return first_level;
        }
        self.filter.texture.level(self.level_numbers(first_level.start.simd, first))
    }

    /// The number of that level in the view.
    #[inline(always)]
    pub fn level_numbers<S: Simd>(&self, simd: S, first: usize) -> u32x16<S> {
        let Some(levels) = self.levels else { return u32x16::splat(simd, 0) };
        (levels.level.vector(simd, first) >> SamplerState::FRACTION_BITS) + u32::from(self.coarser)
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
    pub fn store(&self) -> ResultStore<'a> {
        ResultStore { blended_levels: self.levels.filter(|_| self.coarser) }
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

impl ResultStore<'_> {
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
