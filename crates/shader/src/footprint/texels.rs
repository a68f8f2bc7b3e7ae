//! The texels of one view that shaders touched: one by one where they name them, and as a hull where they sample.

use super::PositionSet;
use crate::{LANES, LaneMask, limits};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use std::collections::BTreeMap;
use std::ops::Range;

/// No image has more columns, rows or slices than fit into so many bits.
const AXIS_BITS: u32 = 16;
const LAST_ON_AXIS: u32 = (1 << AXIS_BITS) - 1;

/// Texels of one level of a view, from `min` up to but not including `max`.
///
/// The third axis counts slices: depth, layers or faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TexelRegion {
    pub level: u32,
    pub min: [u32; 3],
    pub max: [u32; 3],
}

/// A level and a slice in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Plane(u32);

#[derive(Debug, Default)]
pub struct TexelSet {
    /// A position is a plane, a row and a column.
    named: PositionSet,
    hulls: BTreeMap<Plane, TexelRegion>,
    /// Only some samples of the named texels may have been touched.
    pub is_partial: bool,
}

impl Plane {
    /// The planes of the lanes of a vector.
    #[inline(always)]
    pub fn of_lanes<S: Simd>(levels: u32x16<S>, slices: u32x16<S>) -> u32x16<S> {
        levels << AXIS_BITS | slices
    }

    pub fn level(self) -> u32 {
        self.0 >> AXIS_BITS
    }

    pub fn slice(self) -> u32 {
        self.0 & LAST_ON_AXIS
    }

    /// The places of the lanes of a vector within their planes.
    #[inline(always)]
    pub fn places<S: Simd>(columns: u32x16<S>, rows: u32x16<S>) -> u32x16<S> {
        rows << AXIS_BITS | columns
    }
}

/// Shows each plane that one of the lanes has, with those that have it.
#[inline(always)]
pub fn for_each_plane<S: Simd>(
    simd: S,
    planes: &[u32; LANES],
    mut rest: LaneMask,
    mut visit: impl FnMut(Plane, LaneMask),
) {
    while let Some(word) = rest.iter().position(|&word| word != 0) {
        let plane = planes[(word * 64 + rest[word].trailing_zeros() as usize) % LANES];
        let mut same = [0; 4];
        for (vector, planes) in planes.as_chunks::<VECTOR>().0.iter().enumerate() {
            let equal = u32x16::load_array_ref(simd, planes).simd_eq(plane).to_bitmask();
            same[vector / 4] |= equal << (vector % 4 * VECTOR);
        }
        let others = lanes::without(rest, same);
        visit(Plane(plane), lanes::without(rest, others));
        rest = others;
    }
}

impl TexelRegion {
    fn around(self, other: Self) -> Self {
        Self {
            level: self.level,
            min: std::array::from_fn(|axis| self.min[axis].min(other.min[axis])),
            max: std::array::from_fn(|axis| self.max[axis].max(other.max[axis])),
        }
    }

    /// Takes in a region that follows it along an axis and is the same along the others.
    fn absorbs(&mut self, next: &Self, axis: usize) -> bool {
        let is_same = |other: usize| self.min[other] == next.min[other] && self.max[other] == next.max[other];
        let follows = self.level == next.level
            && self.max[axis] == next.min[axis]
            && (0..3).all(|other| other == axis || is_same(other));
        if follows {
            self.max[axis] = next.max[axis];
        }
        follows
    }

    /// Whether it has no texel.
    pub fn is_empty(&self) -> bool {
        (0..3).any(|axis| self.min[axis] >= self.max[axis])
    }
}

impl TexelSet {
    /// Adds texels of one row, from one of [`Plane::places`] on.
    #[inline(always)]
    pub fn add_run(&mut self, plane: Plane, place: u32, count: u32) {
        let start = u64::from(plane.0) << u32::BITS | u64::from(place);
        self.named.add(start..start + u64::from(count));
    }

    pub fn add_hull(&mut self, plane: Plane, region: TexelRegion) {
        self.hulls.entry(plane).and_modify(|hull| *hull = hull.around(region)).or_insert(region);
    }

    pub fn merge(&mut self, other: Self) {
        self.named.merge(other.named);
        other.hulls.into_iter().for_each(|(plane, region)| self.add_hull(plane, region));
        self.is_partial |= other.is_partial;
    }

    /// Each with whether all of it was touched.
    pub fn into_regions(self) -> Vec<(TexelRegion, bool)> {
        let mut regions: Vec<(TexelRegion, bool)> = Vec::new();
        let mut rows = self.named.into_runs().map(row).peekable();
        while let Some(first) = rows.next() {
            let is_in_plane = |row: &TexelRegion| row.level == first.level && row.min[2] == first.min[2];
            let (rectangles, exact) = rectangles(first, std::iter::from_fn(|| rows.next_if(is_in_plane)));
            let exact = exact && !self.is_partial;
            for rectangle in rectangles {
                if !(exact && regions.last_mut().is_some_and(|last| last.1 && last.0.absorbs(&rectangle, 2))) {
                    regions.push((rectangle, exact));
                }
            }
        }
        let is_one_texel = |hull: &TexelRegion| (0..3).all(|axis| hull.max[axis] - hull.min[axis] == 1);
        regions.extend(self.hulls.into_values().map(|hull| (hull, is_one_texel(&hull))));
        regions
    }
}

fn row(run: Range<u64>) -> TexelRegion {
    let plane = Plane((run.start >> u32::BITS) as u32);
    let x = run.start as u32 & LAST_ON_AXIS;
    let y = run.start as u32 >> AXIS_BITS;
    let width = (run.end - run.start) as u32;
    TexelRegion { level: plane.level(), min: [x, y, plane.slice()], max: [x + width, y + 1, plane.slice() + 1] }
}

/// Stacks the rows of one plane, and says whether that is exact. Too many rectangles become one hull.
fn rectangles(first: TexelRegion, rows: impl Iterator<Item = TexelRegion>) -> (Vec<TexelRegion>, bool) {
    let mut rectangles = vec![first];
    let mut hull = first;
    let is_exact = |rectangles: &[TexelRegion]| rectangles.len() <= limits::FOOTPRINT_RECTANGLES;
    for row in rows {
        hull = hull.around(row);
        if is_exact(&rectangles) && !rectangles.iter_mut().rev().any(|above| above.absorbs(&row, 1)) {
            rectangles.push(row);
        }
    }
    if is_exact(&rectangles) { (rectangles, true) } else { (vec![hull], false) }
}
