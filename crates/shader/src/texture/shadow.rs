//! Which texels a shader reaches, and so which components of its result are undefined.
//!
//! A texel counts if it has a weight. Those that only an anisotropic filter's outer probes or the next face of a cube
//! would add are left out.

use super::filter::Filter;
use super::lod::{LevelChoice, PixelSize};
use super::view::Component;
use super::{Lookup, SamplerState, Texture};
use mofette_format::shadow::{Shadowed, Tag};
use mofette_format::{Batch, VECTOR, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

/// The taps that give the components of a gather. Vulkan spec, "Texel Gathering".
const GATHERED_TAPS: [usize; 4] = [2, 3, 1, 0];

/// Whether the level of detail can change the result of a lookup.
pub(crate) fn needs_lod(texture: &Texture, sampler: &SamplerState, lookup: &Lookup) -> bool {
    Filter::new(texture, sampler, lookup).is_some_and(|filter| filter.needs_lod())
}

impl Texture {
    /// True only if all texels of an image are defined. A texel buffer is one long row, and too slow to ask.
    pub(crate) fn is_defined(&self, shadow: &Shadowed) -> bool {
        !self.is_buffer
            && (0..self.levels()).all(|level| self.rows(level).is_some_and(|it| shadow.is_surface_defined(&it)))
    }

    /// Where the texel at a shader's integer coordinates lies, unless it is outside.
    pub(crate) fn offset_of(&self, coords: [u32; 3], level: u32, sample: u32) -> Option<usize> {
        self.texel_offset(self.by_axis(coords, 0), level, sample)
    }

    /// The tags of the components that a shader sees of a texel.
    pub(crate) fn component_tags(&self, shadow: &Shadowed, offset: usize) -> [Tag; 4] {
        let channels = self.format.map(|format| shadow.texel(format, offset)).unwrap_or_default();
        [0, 1, 2, 3].map(|component| match self.source(component) {
            Component::Channel(channel) => channels[usize::from(channel % 4)],
            Component::Constant(_) => Tag::DEFINED,
        })
    }
}

/// The lookups of a batch through one sampler.
pub(crate) struct Lookups<'a> {
    pub texture: &'a Texture,
    pub sampler: &'a SamplerState,
    pub lookup: &'a Lookup<'a>,
    /// The component, if they gather.
    pub gathered: Option<usize>,
}

/// The texels around the lanes of a vector in one level.
struct Neighbours {
    levels: [u32; VECTOR],
    /// For each axis, the texel on either side.
    texels: [[[u32; VECTOR]; 2]; 3],
    /// For each axis, the share of the second.
    fractions: [[u32; VECTOR]; 3],
}

impl Lookups<'_> {
    /// Gives each lane with the tags of its components.
    pub fn tags(&self, batch: &Batch, shadow: &Shadowed, mut give: impl FnMut(usize, [Tag; 4])) {
        let Some(filter) = &Filter::new(self.texture, self.sampler, self.lookup) else { return };
        for (first, active) in batch.vectors() {
            let [finer, coarser] = dispatch!(batch.simd, simd => self.neighbours(simd, filter, first));
            for lane in lanes::each_lane(active) {
                let mut tags = [Tag::DEFINED; 4];
                self.add_level(shadow, &finer, lane, &mut tags);
                if coarser.levels[lane] != finer.levels[lane] {
                    self.add_level(shadow, &coarser, lane, &mut tags);
                }
                give(first + lane, tags);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neighbours<S: Simd>(&self, simd: S, filter: &Filter, first: usize) -> [Neighbours; 2] {
        let place = self.lookup.place(simd, self.texture, first);
        let mut level = f32x16::splat(simd, 0.0);
        let mut linear = mask32x16::splat(simd, self.gathered.is_some() || filter.linear[0]);
        if self.gathered.is_none() && filter.needs_lod() {
            let choice = LevelChoice::new(filter);
            let lod = choice.clamped(PixelSize::new(filter, &place, first).lod, first);
            level = choice.level(lod);
            let [magnifying, minifying] = filter.linear.map(|it| mask32x16::splat(simd, it));
            linear = (lod.simd_le(0.0) & magnifying) | (lod.simd_gt(0.0) & minifying);
        }
        // The share of a level has as few bits as that of a texel.
        let steps = (1 << SamplerState::FRACTION_BITS) as f32;
        let level = level.to_array().map(|level| (level * steps).round() / steps);
        let slices = self.lookup.slice(self.texture, &place, first).to_array();
        [f32::floor, f32::ceil].map(|round| {
            let levels = level.map(|level| round(level) as u32);
            let extent = self.texture.level(u32x16::load_array(simd, levels)).extent;
            let mut found =
                Neighbours { levels, texels: [[[0; _]; 2], [[0; _]; 2], [slices; 2]], fractions: [[0; _]; 3] };
            for (axis, coord) in place.coords().into_iter().enumerate().take(self.texture.axes) {
                let span = filter.span(axis, first, coord, extent[axis], linear);
                found.texels[axis] = span.texels.map(|texels| texels.to_array());
                found.fractions[axis] = span.fraction.to_array();
            }
            found
        })
    }

    fn add_level(&self, shadow: &Shadowed, around: &Neighbours, lane: usize, tags: &mut [Tag; 4]) {
        // The number of a tap has a bit for each axis.
        let of_tap = |tap: usize| {
            let position = [0, 1, 2].map(|axis| around.texels[axis][tap >> axis & 1][lane]);
            let offset = self.texture.texel_offset(position, around.levels[lane], 0);
            offset.map(|offset| self.texture.component_tags(shadow, offset)).unwrap_or_default()
        };
        if let Some(component) = self.gathered {
            *tags = GATHERED_TAPS.map(|tap| of_tap(tap)[component % 4]);
            return;
        }
        let has_weight = |tap: &usize| (0..3).all(|axis| tap >> axis & 1 == 0 || around.fractions[axis][lane] != 0);
        for texel in (0..8).filter(has_weight).map(of_tap) {
            tags.iter_mut().zip(texel).for_each(|(tag, own)| *tag = own.max(*tag));
        }
    }
}
