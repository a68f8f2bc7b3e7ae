//! Lookups through a sampler.
//!
//! Sampling goes in steps, each a short loop over the batch that leaves its results in columns. That
//! lets the processor overlap several vectors, and a step that a lookup does not need costs nothing.

use super::access::zero;
use super::filter::Filter;
use super::lod::{self, Footprint};
use super::lookup::load_coords;
use super::pass::{Column, Levels, Pass};
use super::{Lookup, Sampler, Texture};
use ash::vk;
use mofette_format::Batch;
use mofette_format::lanes::{self, bits, floats};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};
use std::cell::RefCell;

/// The number of probes of each lane, and the line along which they lie.
type Lines = [Column; 4];

/// What one step leaves for the next. Each reads only lanes that were set for it, so nothing is cleared.
struct Columns {
    places: [Column; 3],
    levels: Levels,
    lines: Lines,
    texels: [Column; 4],
}

thread_local! {
    /// It has no destructor, which would keep the library from being unloaded.
    static COLUMNS: RefCell<Columns> = const {
        let zero = Column::ZERO;
        RefCell::new(Columns { places: [zero; _], levels: Levels::ZERO, lines: [zero; _], texels: [zero; _] })
    };
}

/// Filters the texture at each lane's coordinates.
pub fn sample(batch: &Batch, texture: &Texture, sampler: &Sampler, lookup: &Lookup, mut out: [&mut [u32]; 4]) {
    let Some(filter) = &Filter::new(texture, sampler, lookup) else { return zero(batch, &mut out) };
    COLUMNS.with_borrow_mut(|columns| {
        filter_into(batch, filter, columns);
        dispatch!(batch.simd, simd => for (first, _) in batch.vectors() {
            let [red, green, blue, alpha] = &columns.texels;
            let texel = [red.get(simd, first), green.get(simd, first), blue.get(simd, first), alpha.get(simd, first)];
            lanes::store(&mut out, first, texture.swizzled(texel));
        });
    });
}

fn filter_into(batch: &Batch, filter: &Filter, Columns { places, levels, lines, texels }: &mut Columns) {
    let Filter { texture, lookup, .. } = filter;
    let mut pass = Pass {
        batch: *batch,
        filter,
        coords: [lookup.coords[0], lookup.coords[1], lookup.coords[2]],
        slices: &[],
        levels: None,
        coarser: false,
    };
    if texture.cube || texture.arrayed {
        find_places(batch, filter, places);
        let [s, t, slices] = places.each_ref().map(Column::lanes);
        (pass.coords, pass.slices) = ([s, t, &[]], slices);
    }
    let mut has_lines = false;
    if filter.needs_lod() {
        has_lines = choose_levels(batch, filter, levels, lines);
        pass.levels = Some(levels);
    }
    if has_lines { along_lines(&pass, lines, texels) } else { pass.both_levels(texels) }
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
    let Some(filter) = &Filter::new(texture, sampler, lookup) else { return zero(batch, &mut out) };
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let (place, level) = (lookup.place(simd, texture, first), texture.level(u32x16::splat(simd, 0)));
        let masks = [mask32x16::splat(simd, true), lanes::mask(simd, active)];
        let probe = filter.probe(first, place.coords(), lookup.slice(texture, &place, first), masks);
        lanes::store(&mut out, first, filter.gather(&level, &probe, texture.source(component)));
    });
}

/// Gives the level that [`sample`] would use, and the level of detail before any clamp.
pub fn query_lod(batch: &Batch, texture: &Texture, sampler: &Sampler, lookup: &Lookup, mut out: [&mut [u32]; 2]) {
    let Some(filter) = &Filter::new(texture, sampler, lookup) else { return zero(batch, &mut out) };
    let blended = sampler.mipmap_mode == vk::SamplerMipmapMode::LINEAR;
    dispatch!(batch.simd, simd => for (first, _) in batch.vectors() {
        let footprint = Footprint::new(filter, &lookup.place(simd, texture, first), first);
        let level = lod::level(texture, footprint.clamped(filter, first), blended);
        lanes::store(&mut out, first, [bits(level), bits(footprint.lod)]);
    });
}

fn find_places(batch: &Batch, &Filter { texture, lookup, .. }: &Filter, [s, t, slices]: &mut [Column; 3]) {
    dispatch!(batch.simd, simd => for (first, _) in batch.vectors() {
        let place = lookup.place(simd, texture, first);
        let coords = place.coords();
        s.set(first, bits(coords[0]));
        t.set(first, bits(coords[1]));
        slices.set(first, lookup.slice(texture, &place, first));
    })
}

/// Returns whether an active lane has more than one probe.
fn choose_levels(batch: &Batch, filter: &Filter, levels: &mut Levels, lines: &mut Lines) -> bool {
    levels.between = [0; 4];
    let mut has_lines = false;
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let footprint = Footprint::new(filter, &filter.lookup.place(simd, filter.texture, first), first);
        let (level, linear) = footprint.choice(filter, first);
        levels.set(first, level, linear);
        if let Some((count, [s, t, r])) = footprint.probes {
            has_lines |= count.simd_gt(1.0).to_bitmask() as u16 & active != 0;
            for (column, values) in lines.iter_mut().zip([count, s, t, r]) {
                column.set(first, bits(values));
            }
        }
    });
    has_lines
}

/// Combines the probes of an anisotropic filter.
fn along_lines(centre: &Pass, [counts, steps @ ..]: &Lines, result: &mut [Column; 4]) {
    let (filter, mut coords, mut texels) = (centre.filter, [Column::ZERO; 3], [Column::ZERO; 4]);
    let averages = filter.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
    for index in 0..Sampler::MAX_ANISOTROPY as u32 {
        let mut batch = Batch { mask: [0; 4], ..centre.batch };
        dispatch!(batch.simd, simd => for (first, active) in centre.batch.vectors() {
            let count = floats(counts.get(simd, first));
            batch.mask[first / 64] |= u64::from(count.simd_gt(index as f32).to_bitmask() as u16 & active) << (first % 64);
            let along = f32x16::splat(simd, index as f32 + 0.5) / count - 0.5;
            for (axis, middle) in load_coords(simd, &centre.coords, first).into_iter().enumerate() {
                let moved = middle + floats(steps[axis].get(simd, first)) * along;
                coords[axis].set(first, bits(count.simd_gt(1.0).select(moved, middle)));
            }
        });
        if batch.mask == [0; 4] {
            return;
        }
        Pass { batch, coords: coords.each_ref().map(Column::lanes), ..*centre }.both_levels(&mut texels);
        dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
            let (count, active) = (floats(counts.get(simd, first)), lanes::mask(simd, active));
            let is_last = count.simd_eq(index as f32 + 1.0) & count.simd_gt(1.0) & mask32x16::splat(simd, averages);
            for (result, texel) in result.iter_mut().zip(&texels) {
                let (before, value) = (result.get(simd, first), texel.get(simd, first));
                let mut after = if index == 0 { value } else { filter.reduce(before, value, f32x16::splat(simd, 1.0)) };
                if is_last.any_true() {
                    after = is_last.select(bits(floats(after) / count), after);
                }
                result.set(first, active.select(after, before));
            }
        });
    }
}
