//! Which texels an image instruction touches, for a [`Footprint`](crate::Footprint).
//!
//! Texels that are named by integers are exact. Those under a filter get a box for each level and slice, in which a
//! texel of weight zero does not count. Neither does the edge that a cube's face borrows from its neighbour.

use super::access::locate;
use super::address::WHOLE;
use super::column::{ByVector, Column, include};
use super::filter::Filter;
use super::pass::FilterPass;
use super::{Position, SamplerState, Texture};
use crate::footprint::{Plane, Track, for_each_plane, for_each_run};
use crate::{LANES, LaneMask, TexelRegion};
use ash::vk::SamplerAddressMode as Mode;
use mofette_format::Batch;
use mofette_format::lanes::{self, clamp, floats, signed};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u32x16};
use std::cell::RefCell;
use std::ops::Range;

/// Outside every image, whether it counts texels or whole images.
const FAR: f32 = (1 << 20) as f32;

/// Collects the texels that a lookup filters.
pub struct LookupWatch {
    helpers: LaneMask,
    hulls: RefCell<smallvec::SmallVec<[(Plane, TexelRegion); 4]>>,
}

/// Which texels around a coordinate are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FilterReach {
    Nearest,
    /// The second of two only if it has any weight.
    Linear,
    Gather,
}

/// Adds the texels that the lanes name. Those of a texel buffer count as its bytes.
pub(crate) fn note_named(batch: &Batch, texture: &Texture, position: &Position, track: &mut Track) {
    let Some(format) = texture.format else { return };
    let mut planes = Column::ZERO;
    let mut places = Column::ZERO;
    let mut inside = [0; 4];
    dispatch!(batch.simd, simd => {
        for (first, active) in batch.vectors() {
            let (_, [x, y, slice], is_inside) = locate(simd, texture, position, (first, active), &mut None);
            include(&mut inside, first, is_inside.to_bitmask() as u16);
            planes.set(first, Plane::of_lanes(lanes::load(simd, position.level, first), slice));
            places.set(first, if texture.is_buffer { x * format.bytes } else { Plane::places(x, y) });
        }
        if texture.is_buffer {
            for_each_run(simd, flat(&places), inside, format.bytes, |start, bytes| {
                track.bytes.add(start.into()..u64::from(start) + u64::from(bytes));
            });
        } else {
            let texels = track.texels.get_or_insert_default();
            for_each_plane(simd, flat(&planes), inside, #[inline(always)] |plane, lanes| {
                for_each_run(simd, flat(&places), lanes, 1, |place, count| texels.add_run(plane, place, count));
            });
        }
    });
}

fn flat(column: &Column) -> &[u32; LANES] {
    column.as_flattened().try_into().expect("a column has a word for each lane")
}

impl LookupWatch {
    pub(crate) fn new(helpers: LaneMask) -> Self {
        Self { helpers, hulls: RefCell::default() }
    }

    pub(crate) fn add_to(self, track: &mut Track) {
        for (plane, region) in self.hulls.into_inner() {
            track.texels.get_or_insert_default().add_hull(plane, region);
        }
    }

    #[inline(never)]
    pub(super) fn note(&self, pass: &FilterPass, reach: FilterReach) {
        let batch = Batch { mask: lanes::without(pass.batch.mask, self.helpers), ..pass.batch };
        let mut planes = Column::ZERO;
        let mut present = [0; 4];
        dispatch!(batch.simd, simd => {
            for (first, active) in batch.vectors() {
                let slices = match pass.slices {
                    Some(slices) => slices.vector(simd, first),
                    None => u32x16::splat(simd, 0),
                };
                planes.set(first, Plane::of_lanes(pass.level_numbers(simd, first), slices));
                include(&mut present, first, active);
            }
            for_each_plane(simd, flat(&planes), present, #[inline(always)] |plane, mask| {
                let region = region(simd, &FilterPass { batch: Batch { mask, ..batch }, ..*pass }, plane, reach);
                self.hulls.borrow_mut().extend((!region.is_empty()).then_some((plane, region)));
            });
        });
    }
}

/// The texels that the lanes of a pass read, all of which are in one plane.
#[inline(always)]
fn region<S: Simd>(simd: S, pass: &FilterPass, plane: Plane, reach: FilterReach) -> TexelRegion {
    let filter = pass.filter;
    let extent = filter.texture.extent(plane.level());
    let mut region = TexelRegion { level: plane.level(), min: [0, 0, plane.slice()], max: [1, 1, plane.slice() + 1] };
    for (axis, size) in extent.into_iter().enumerate().take(filter.texture.axes) {
        let mut lowest = f32x16::splat(simd, FAR);
        let mut highest = f32x16::splat(simd, -FAR);
        for (first, active) in pass.batch.vectors() {
            let active = lanes::mask(simd, active);
            let coords = clamp(floats(pass.coords[axis].vector(simd, first)), -FAR, FAR);
            lowest = active.select(lowest.min(coords), lowest);
            highest = active.select(highest.max(coords), highest);
        }
        let mut texels = unwrapped(filter.sampler, [lowest.reduce_min(), highest.reduce_max()], size, reach);
        if !filter.lookup.offset[axis].is_empty() {
            let mut least = i32x16::splat(simd, i32::MAX);
            let mut most = i32x16::splat(simd, i32::MIN);
            for (first, active) in pass.batch.vectors() {
                let active = lanes::mask(simd, active);
                let offsets = signed(lanes::load(simd, filter.lookup.offset[axis], first));
                least = active.select(least.min(offsets), least);
                most = active.select(most.max(offsets), most);
            }
            texels = texels.start + i64::from(least.reduce_min())..texels.end + i64::from(most.reduce_max());
        }
        Range { start: region.min[axis], end: region.max[axis] } = wrapped(filter, axis, texels, size);
    }
    region
}

/// The texels from the lowest coordinate to the highest, rounded as [`Axis::span`](super::address::Axis::span) does.
#[inline(always)]
fn unwrapped(sampler: &SamplerState, [lowest, highest]: [f32; 2], size: u32, reach: FilterReach) -> Range<i64> {
    let whole = i64::from(WHOLE);
    let scale = if sampler.unnormalized { 1.0 } else { size as f32 };
    let fixed = |coord: f32| match reach {
        FilterReach::Nearest => (coord * scale * WHOLE as f32).floor() as i64,
        FilterReach::Linear | FilterReach::Gather => (coord * scale * WHOLE as f32 + 0.5).floor() as i64 - whole / 2,
    };
    let beyond = match reach {
        FilterReach::Nearest => 0,
        FilterReach::Linear => whole - 1,
        FilterReach::Gather => whole,
    };
    fixed(lowest).div_euclid(whole)..(fixed(highest) + beyond).div_euclid(whole) + 1
}

/// Vulkan spec, "Wrapping Operation". What repeats or mirrors may land anywhere along the axis.
fn wrapped(filter: &Filter, axis: usize, texels: Range<i64>, size: u32) -> Range<u32> {
    let within = |texel: i64, least: u32, most: u32| texel.min(most.into()).max(least.into()) as u32;
    let is_inside = texels.start >= 0 && texels.end <= size.into();
    match if filter.texture.cube { Mode::CLAMP_TO_EDGE } else { filter.sampler.address[axis] } {
        Mode::CLAMP_TO_BORDER => within(texels.start, 0, size)..within(texels.end, 0, size),
        mode if is_inside || mode == Mode::CLAMP_TO_EDGE => {
            within(texels.start, 0, size.saturating_sub(1))..within(texels.end, size.min(1), size)
        }
        _ => 0..size,
    }
}
