//! Lookups through a sampler.
//!
//! Sampling goes in steps, each a short loop over the batch that leaves its results in columns. That
//! lets the processor overlap several vectors, and a step that a lookup does not need costs nothing.

use super::access::zero;
use super::column::{ByVector, Column, Lanes, include};
use super::filter::Filter;
use super::lod::{self, PixelSize};
use super::pass::{FilterPass, Levels, Texels};
use super::taps::Taps;
use super::touched::FilterReach;
use super::view::Component;
use super::{Lod, Lookup, LookupWatch, SamplerState, Texture};
use ash::vk;
use mofette_format::Batch;
use mofette_format::lanes::{self, bits, floats};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};
use std::cell::RefCell;

/// The number of probes of each lane, and the line along which they lie.
type Lines = [Column; 4];

/// What one step leaves for the next. Each reads only lanes that were set for it, so nothing is cleared.
struct Steps {
    places: [Column; 3],
    levels: Levels,
    lines: Lines,
    taps: Taps,
}

thread_local! {
    /// With room for the channels that cannot go straight to an output. It has no destructor, which would keep
    /// the library from being unloaded.
    static COLUMNS: RefCell<(Steps, [Column; 4])> = const {
        let zero = Column::ZERO;
        RefCell::new((Steps { places: [zero; _], levels: Levels::ZERO, lines: [zero; _], taps: Taps::ZERO }, [zero; _]))
    };
}

/// Filters the texture at each lane's coordinates.
pub fn sample(batch: &Batch, texture: &Texture, sampler: &SamplerState, lookup: &Lookup, mut out: [&mut [u32]; 4]) {
    let Some(filter) = &Filter::new(texture, sampler, lookup) else { return zero(batch, &mut out) };
    COLUMNS.with_borrow_mut(|(steps, [red, green, blue, alpha])| {
        let mut texels = Texels { channels: [red, green, blue, alpha], wanted: [false; 4] };
        for (component, output) in (0..).zip(&mut out).filter(|(_, output)| !output.is_empty()) {
            let Component::Channel(channel) = texture.source(component) else { continue };
            let channel = usize::from(channel % 4);
            if !std::mem::replace(&mut texels.wanted[channel], true) && output.len() >= crate::LANES {
                texels.channels[channel] =
                    std::mem::take(output).as_chunks_mut().0.first_chunk_mut().expect("it is long enough");
            }
        }
        filter_into(batch, filter, steps, &mut texels);
        for (component, output) in (0..).zip(&mut out).filter(|(_, output)| !output.is_empty()) {
            let count = batch.lanes.min(output.len());
            match texture.source(component) {
                Component::Channel(channel) => {
                    output[..count].copy_from_slice(&texels.channels[usize::from(channel % 4)].as_flattened()[..count])
                }
                Component::Constant(value) => output[..count].fill(value),
            }
        }
    });
}

fn filter_into(batch: &Batch, filter: &Filter, Steps { places, levels, lines, taps }: &mut Steps, texels: &mut Texels) {
    let Filter { texture, lookup, .. } = filter;
    let has_slices = texture.cube || texture.arrayed;
    if has_slices {
        find_places(batch, filter, places);
    }
    let [s, t, third] = places;
    let (coords, slices): ([&Lanes; 3], Option<&Lanes>) = match has_slices {
        true => ([s, t, third], Some(third)),
        false => ([s.view(lookup.coords[0]), t.view(lookup.coords[1]), third.view(lookup.coords[2])], None),
    };
    let mut pass = FilterPass { batch: *batch, filter, coords, slices, levels: None, coarser: false };
    let mut has_lines = false;
    if filter.needs_lod() {
        has_lines = choose_levels(&pass, levels, lines);
        pass.levels = Some(levels);
    }
    if has_lines { along_lines(&pass, lines, taps, texels) } else { pass.both_levels(taps, texels) }
}

/// Gives one component of the four texels around each lane's coordinates, in the view's first level.
pub fn gather(
    batch: &Batch,
    texture: &Texture,
    sampler: &SamplerState,
    lookup: &Lookup,
    component: u32,
    mut out: [&mut [u32]; 4],
) {
    let Some(filter) = &Filter::new(texture, sampler, lookup) else { return zero(batch, &mut out) };
    if let Some(watch) = lookup.watch {
        note_gather(batch, filter, watch);
    }
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let place = lookup.place(simd, texture, first);
        let level = texture.level(u32x16::splat(simd, 0));
        let masks = [mask32x16::splat(simd, true), lanes::mask(simd, active)];
        let probe = filter.probe(first, place.coords(), lookup.slice(texture, &place, first), masks);
        lanes::store(&mut out, first, filter.gather(&level, &probe, texture.source(component)));
    });
}

#[inline(never)]
fn note_gather(batch: &Batch, filter: &Filter, watch: &LookupWatch) {
    let mut places = [Column::ZERO; 3];
    find_places(batch, filter, &mut places);
    let [s, t, slices] = &places;
    let pass = FilterPass {
        batch: *batch,
        filter,
        coords: [s, t, slices],
        slices: Some(slices),
        levels: None,
        coarser: false,
    };
    watch.note(&pass, FilterReach::Gather);
}

/// Gives the level that [`sample`] would use, and the level of detail before any clamp.
/// Vulkan spec, "LOD Query".
pub fn query_lod(batch: &Batch, texture: &Texture, sampler: &SamplerState, lookup: &Lookup, mut out: [&mut [u32]; 2]) {
    let Some(filter) = &Filter::new(texture, sampler, lookup) else { return zero(batch, &mut out) };
    let choice = lod::LevelChoice {
        blended: sampler.mipmap_mode == vk::SamplerMipmapMode::LINEAR,
        ..lod::LevelChoice::new(filter)
    };
    dispatch!(batch.simd, simd => for (first, _) in batch.vectors() {
        let footprint = PixelSize::new(filter, &lookup.place(simd, texture, first), first);
        let level = choice.level(choice.clamped(footprint.lod, first));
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
fn choose_levels(
    pass @ &FilterPass { batch, filter, .. }: &FilterPass,
    levels: &mut Levels,
    lines: &mut Lines,
) -> bool {
    levels.between = [0; 4];
    let texture = filter.texture;
    let choice = lod::LevelChoice::new(filter);
    if let (Lod::Implicit { bias: [] }, 2, false, false) =
        (filter.lookup.lod, texture.axes, texture.cube, filter.is_anisotropic())
    {
        let plain = lod::Plain::new(filter);
        let [s, t, _] = pass.coords;
        dispatch!(batch.simd, simd => for (first, _) in batch.vectors() {
            choice.make(plain.lod([floats(s.vector(simd, first)), floats(t.vector(simd, first))]), first, levels);
        });
        return false;
    }
    let mut has_lines = false;
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let footprint = PixelSize::new(filter, &filter.lookup.place(simd, texture, first), first);
        choice.make(footprint.lod, first, levels);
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
/// Vulkan spec, "Texel Anisotropic Filtering" leaves the method open.
fn along_lines(centre: &FilterPass, [counts, steps @ ..]: &Lines, taps: &mut Taps, result: &mut Texels) {
    let filter = centre.filter;
    let mut coords = [Column::ZERO; 3];
    let [mut red, mut green, mut blue, mut alpha] = [Column::ZERO; 4];
    let mut texels = Texels { channels: [&mut red, &mut green, &mut blue, &mut alpha], wanted: result.wanted };
    let averages = filter.sampler.reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
    for index in 0..SamplerState::MAX_ANISOTROPY as u32 {
        let mut batch = Batch { mask: [0; 4], ..centre.batch };
        dispatch!(batch.simd, simd => for (first, active) in centre.batch.vectors() {
            let count = floats(counts.vector(simd, first));
            include(&mut batch.mask, first, count.simd_gt(index as f32).to_bitmask() as u16 & active);
            let along = f32x16::splat(simd, index as f32 + 0.5) / count - 0.5;
            for (axis, middle) in centre.coords(simd, first).into_iter().enumerate() {
                let moved = middle + floats(steps[axis].vector(simd, first)) * along;
                coords[axis].set(first, bits(count.simd_gt(1.0).select(moved, middle)));
            }
        });
        if batch.mask == [0; 4] {
            return;
        }
        FilterPass { batch, coords: coords.each_ref().map(|column| &**column), ..*centre }
            .both_levels(taps, &mut texels);
        dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
            let count = floats(counts.vector(simd, first));
            let active = lanes::mask(simd, active);
            let is_last = count.simd_eq(index as f32 + 1.0) & count.simd_gt(1.0) & mask32x16::splat(simd, averages);
            for channel in (0..4).filter(|&channel| texels.wanted[channel]) {
                let result = &mut *result.channels[channel];
                let texel = &*texels.channels[channel];
                let before = result.vector(simd, first);
                let value = texel.vector(simd, first);
                let mut after = if index == 0 { value } else { filter.reduce(before, value, f32x16::splat(simd, 1.0)) };
                if is_last.any_true() {
                    after = is_last.select(bits(floats(after) / count), after);
                }
                result.set(first, active.select(after, before));
            }
        });
    }
}
