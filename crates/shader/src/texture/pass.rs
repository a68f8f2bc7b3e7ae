//! One pass over a batch, which filters one level for each lane.

use super::Sampler;
use super::address::WHOLE;
use super::direct::Kernel;
use super::filter::Filter;
use super::lookup::load_coords;
use super::view::Level;
use ash::vk;
use mofette_format::Batch;
use mofette_format::lanes::{self, VECTOR, Vectors, bits, floats, signed};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

/// One value for each lane of a batch.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Column([[u32; VECTOR]; 16]);

/// What the level of detail has decided for each lane.
pub struct Levels {
    /// In units of [`WHOLE`].
    level: Column,
    /// By vector, the lanes that filter linearly.
    linear: [u16; 16],
    /// The lanes that blend two levels.
    pub between: [u64; 4],
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub batch: Batch,
    pub filter: &'a Filter<'a>,
    /// Within a layer or a face.
    pub coords: [&'a [u32]; 3],
    pub slices: &'a [u32],
    /// `None` where the level of detail makes no difference.
    pub levels: Option<&'a Levels>,
    /// The pass blends the next coarser level into the results of the first.
    pub coarser: bool,
}

impl Column {
    pub const ZERO: Self = Self([[0; _]; _]);

    pub fn lanes(&self) -> &[u32] {
        self.0.as_flattened()
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, first: usize) -> u32x16<S> {
        u32x16::load_array_ref(simd, &self.0[first / VECTOR % 16])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, first: usize, values: u32x16<S>) {
        values.store_array(&mut self.0[first / VECTOR % 16]);
    }
}

impl Levels {
    pub const ZERO: Self = Self { level: Column::ZERO, linear: [0; _], between: [0; _] };

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, first: usize, level: u32x16<S>, linear: mask32x16<S>) {
        self.level.set(first, level);
        self.linear[first / VECTOR % 16] = linear.to_bitmask() as u16;
        self.between[first / 64 % 4] |= (level & (WHOLE - 1)).simd_gt(0).to_bitmask() << (first % 64);
    }
}

impl Pass<'_> {
    pub fn both_levels(&self, texels: &mut [Column; 4]) {
        self.run(texels);
        let Some(levels) = self.levels else { return };
        let mask = std::array::from_fn(|word| self.batch.mask[word] & levels.between[word]);
        if mask != [0; 4] {
            Self { batch: Batch { mask, ..self.batch }, coarser: true, ..*self }.run(texels);
        }
    }

    /// A direct kernel takes the lanes that it can, and the general filter the rest.
    fn run(&self, texels: &mut [Column; 4]) {
        let (filter, mask) =
            (self.filter, Kernel::of(self.filter).map_or(self.batch.mask, |kernel| kernel.run(self, texels)));
        if mask == [0; 4] {
            return;
        }
        dispatch!(self.batch.simd, simd => for (first, active) in (Batch { mask, ..self.batch }).vectors() {
            let (level, linear) = self.level(filter.texture.level(u32x16::splat(simd, 0)), first);
            let (coords, active) = (load_coords(simd, &self.coords, first), lanes::mask(simd, active));
            let probe = filter.probe(first, coords, lanes::load(simd, self.slices, first), [linear, active]);
            self.commit(texels.each_mut(), first, active, filter.any(&level, &probe));
        });
    }

    /// The level of each lane of a vector, and the lanes that filter linearly.
    #[inline(always)]
    pub fn level<S: Simd>(&self, first_level: Level<S>, first: usize) -> (Level<S>, mask32x16<S>) {
        let simd = first_level.start.simd;
        let Some(levels) = self.levels else { return (first_level, mask32x16::splat(simd, self.filter.linear[0])) };
        let level = (levels.level.get(simd, first) >> Sampler::FRACTION_BITS) + u32::from(self.coarser);
        (self.filter.texture.level(level), lanes::mask(simd, levels.linear[first / VECTOR % 16]))
    }

    /// Stores what the active lanes have filtered, or blends it with the finer level.
    #[inline(always)]
    pub fn commit<S: Simd>(&self, columns: [&mut Column; 4], first: usize, active: mask32x16<S>, filtered: Vectors<S>) {
        let simd = filtered[0].simd;
        let Some(levels) = self.levels.filter(|_| self.coarser) else {
            for (column, value) in columns.into_iter().zip(filtered) {
                column.set(first, active.select(value, column.get(simd, first)));
            }
            return;
        };
        let share = signed(levels.level.get(simd, first) & (WHOLE - 1)).to_float::<f32x16<S>>() * (1.0 / WHOLE as f32);
        let averages = self.filter.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
        for (column, value) in columns.into_iter().zip(filtered) {
            let finer = column.get(simd, first);
            let rest = if averages { bits(floats(finer) * (-share + 1.0)) } else { finer };
            column.set(first, active.select(self.filter.reduce(rest, value, share), finer));
        }
    }
}
