//! Runs a pass with the quickest kernel that suits it. The choice depends on the lookup alone, never on the CPU.

use super::column::ByVector;
use super::direct;
use super::pass::{FilterPass, Texels};
use super::taps::Taps;
use super::touched::FilterReach;
use mofette_format::{Batch, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};

impl FilterPass<'_> {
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
        if let Some(watch) = filter.lookup.watch {
            watch.note(self, if filter.linear == [false; 2] { FilterReach::Nearest } else { FilterReach::Linear });
        }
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
}
