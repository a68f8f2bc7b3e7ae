//! Lookups through a sampler.

use super::access::zero;
use super::address::WHOLE;
use super::cube::Projection;
use super::filter::{Filter, Probe};
use super::lod::{self, Choice, Coords, Footprint};
use super::{Sampler, Texture, direct};
use ash::vk;
use mofette_format::Batch;
use mofette_format::lanes::{self, Vectors, bits, clamp, floats, unsigned};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

/// Where the level of detail comes from.
#[derive(Clone, Copy)]
pub enum Lod<'a> {
    /// From the differences within each quad: four lanes that are two rows of two pixels.
    Implicit {
        /// Added to the result.
        bias: &'a [u32],
    },
    /// From the shader.
    Explicit(&'a [u32]),
    /// From the shader's derivatives of the coordinates.
    Gradient {
        /// Along a row.
        dx: [&'a [u32]; 3],
        /// Along a column.
        dy: [&'a [u32]; 3],
    },
}

impl Default for Lod<'_> {
    fn default() -> Self {
        Self::Explicit(&[])
    }
}

/// The operands of a lookup. All but the offset are floats, and an empty slice is an absent operand.
#[derive(Clone, Copy, Default)]
pub struct Lookup<'a> {
    /// As in SPIR-V, with the layer last, and already divided if the lookup is projective.
    pub coords: [&'a [u32]; 4],
    /// The level of detail.
    pub lod: Lod<'a>,
    /// The lowest level of detail.
    pub min_lod: &'a [u32],
    /// In texels.
    pub offset: [&'a [u32]; 3],
    /// The value that depths are compared with.
    pub dref: &'a [u32],
}

/// Filters the texture at each lane's coordinates.
pub fn sample(batch: &Batch, texture: &Texture, sampler: &Sampler, lookup: &Lookup, mut out: [&mut [u32]; 4]) {
    let Some(filter) = Filter::new(texture, sampler, !lookup.dref.is_empty()) else { return zero(batch, &mut out) };
    if direct::suits(&filter, lookup) {
        return direct::sample(batch, &filter, lookup, &mut out);
    }
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let (mut probe, coords, cube) = probe(simd, &filter, lookup, (first, active));
        let mut choice = Choice::first_level(simd, &filter);
        if filter.needs_lod() {
            choice = Footprint::new(texture, sampler, lookup, first, coords, cube.as_ref()).choice(&filter, lookup, first);
        }
        probe.linear = choice.linear;
        lanes::store(&mut out, first, texture.swizzled(along_line(&filter, &probe, choice.level, choice.probes)));
    });
}

/// Gives one component of the four texels around each lane's coordinates, in the view's first level.
pub fn gather(
    batch: &Batch,
    texture: &Texture,
    sampler: &Sampler,
    lookup: &Lookup,
    component: u32,
    mut out: [&mut [u32]; 4],
) {
    let Some(filter) = Filter::new(texture, sampler, !lookup.dref.is_empty()) else { return zero(batch, &mut out) };
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let (probe, ..) = probe(simd, &filter, lookup, (first, active));
        let level = texture.level(u32x16::splat(simd, 0));
        lanes::store(&mut out, first, filter.gather(&level, &probe, texture.source(component)));
    });
}

/// Gives the level that [`sample`] would use, and the level of detail before any clamp.
pub fn query_lod(batch: &Batch, texture: &Texture, sampler: &Sampler, lookup: &Lookup, mut out: [&mut [u32]; 2]) {
    let Some(filter) = Filter::new(texture, sampler, false) else { return zero(batch, &mut out) };
    let blended = sampler.mipmap_mode == vk::SamplerMipmapMode::LINEAR;
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let (_, coords, cube) = probe(simd, &filter, lookup, (first, active));
        let footprint = Footprint::new(texture, sampler, lookup, first, coords, cube.as_ref());
        let level = lod::level(texture, footprint.clamped(sampler, lookup, first), blended);
        lanes::store(&mut out, first, [bits(level), bits(footprint.lod)]);
    });
}

/// The probe at the centre of each lane's footprint, with the shader's coordinates and their face of a cube.
#[inline(always)]
fn probe<S: Simd>(
    simd: S,
    filter: &Filter,
    lookup: &Lookup,
    (first, active): (usize, u16),
) -> (Probe<S>, Coords<S>, Option<Projection<S>>) {
    let [s, t, r, _] = lanes::load_all(simd, lookup.coords, first);
    let coords = [floats(s), floats(t), floats(r)];
    let (linear, active) = (mask32x16::splat(simd, true), lanes::mask(simd, active));
    let slice = layer(simd, filter.texture, lookup, first);
    let mut probe =
        Probe { coords, slice, offset: None, reference: filter.reference(simd, lookup, first), linear, active };
    if let [x @ [_, ..], y, z] = lookup.offset {
        probe.offset = Some(lanes::load_all(simd, [x, y, z, &[]], first));
    }
    if !filter.texture.cube {
        return (probe, coords, None);
    }
    let projection = Projection::new(coords);
    [probe.coords[0], probe.coords[1]] = projection.coords();
    probe.slice = probe.slice * 6 + projection.face();
    (probe, coords, Some(projection))
}

/// The layer, or the cube, that each lane names.
#[inline(always)]
pub(super) fn layer<S: Simd>(simd: S, texture: &Texture, lookup: &Lookup, first: usize) -> u32x16<S> {
    if !texture.arrayed {
        return u32x16::splat(simd, 0);
    }
    let (coord, faces) = if texture.cube { (3, 6) } else { (texture.axes, 1) };
    let (layer, last) = (floats(lanes::load(simd, lookup.coords[coord], first)), texture.extent(0)[2] / faces - 1);
    unsigned(clamp(layer, 0.0, last as f32).round_ties_even().to_int::<i32x16<S>>())
}

/// Averages the probes of an anisotropic filter, or takes the one probe of any other.
#[inline(always)]
fn along_line<S: Simd>(
    filter: &Filter,
    centre: &Probe<S>,
    level: u32x16<S>,
    probes: Option<(f32x16<S>, Coords<S>)>,
) -> Vectors<S> {
    let (mut probe, mut result, one) = (*centre, [level; 4], f32x16::splat(level.simd, 1.0));
    for index in 0..Sampler::MAX_ANISOTROPY as u32 {
        if let Some((count, line)) = probes {
            probe.active = centre.active & count.simd_gt(index as f32);
            if !probe.active.any_true() {
                break;
            }
            let along = one * (index as f32 + 0.5) / count - 0.5;
            for (axis, step) in line.into_iter().enumerate() {
                probe.coords[axis] = count.simd_gt(1.0).select(centre.coords[axis] + step * along, centre.coords[axis]);
            }
        }
        let texel = between_levels(filter, probe, level);
        if probes.is_none() {
            return texel;
        }
        for (result, value) in result.iter_mut().zip(texel) {
            *result = if index == 0 { value } else { probe.active.select(filter.reduce(*result, value, one), *result) };
        }
    }
    if let (Some((count, _)), vk::SamplerReductionMode::WEIGHTED_AVERAGE) = (probes, filter.sampler.reduction) {
        for result in &mut result {
            *result = bits(floats(*result) / count);
        }
    }
    result
}

/// `level` is in fixed point. A lane that has a fraction blends two levels.
#[inline(always)]
fn between_levels<S: Simd>(filter: &Filter, mut probe: Probe<S>, level: u32x16<S>) -> Vectors<S> {
    let (fraction, mut level) = (level & (WHOLE - 1), level >> Sampler::FRACTION_BITS);
    let mut finer: Option<Vectors<S>> = None;
    loop {
        let place = filter.texture.level(level);
        let mut texel = filter.any(&place, &probe);
        if let Some(finer) = finer {
            let share = lanes::signed(fraction).to_float::<f32x16<S>>() * (1.0 / WHOLE as f32);
            let averages = filter.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
            for (value, finer) in texel.iter_mut().zip(finer) {
                let rest = if averages { bits(floats(finer) * (-share + 1.0)) } else { finer };
                *value = probe.active.select(filter.reduce(rest, *value, share), finer);
            }
            return texel;
        }
        probe.active &= fraction.simd_gt(0);
        if !probe.active.any_true() {
            return texel;
        }
        (finer, level) = (Some(texel), (level + 1).min(filter.texture.levels() - 1));
    }
}
