//! Which samples of a tile a primitive covers.
//!
//! A sample on an edge that two primitives share is covered by exactly one (Vulkan spec, "Basic Polygon
//! Rasterization").

use super::group::{COLUMNS, ROWS, points_at};
use crate::TILE;
use crate::coverage::{Coverage, EACH_SAMPLE, any_sample};
use crate::plan::Plan;
use crate::primitive::{CENTER, FOUR_SAMPLES, PIXEL, Primitive, PrimitiveShape, WEIGHT_2};
use crate::words::Each;
use crate::{Rect, SUBPIXEL_BITS};
use mofette_parallel::fearless_simd::{i32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};
use std::ops::{Deref, DerefMut};

const MAX_STAMPS: usize = (TILE[0] * TILE[1] / 16) as usize;

/// The lanes of a stamp from some column on, and from some row on.
const LANES_FROM: [[u16; 5]; 2] = [[0xffff, 0xfafa, 0xf0f0, 0xa0a0, 0], [0xffff, 0xffcc, 0xff00, 0xcc00, 0]];

#[derive(Clone, Copy, Default)]
pub struct Stamp {
    /// The column of the first pixel in the low half, its row in the high half.
    pub corner: u32,
    pub covered: Coverage,
    /// What is left after the tests.
    pub alive: Coverage,
}

impl Stamp {
    /// Whether each of its quads is needed.
    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        // Adding seven carries into the top bit of a quad's four if any of the others is set.
        let lanes = any_sample(self.alive);
        self.alive as u16 == u16::MAX || (((lanes & 0x7777) + 0x7777) | lanes) & 0x8888 == 0x8888
    }
}

/// The stamps in which one primitive covers something.
pub struct Stamps {
    len: usize,
    stamps: [Stamp; MAX_STAMPS],
}

impl Default for Stamps {
    fn default() -> Self {
        Self { len: 0, stamps: [Stamp::default(); MAX_STAMPS] }
    }
}

impl Deref for Stamps {
    type Target = [Stamp];

    #[inline(always)]
    fn deref(&self) -> &[Stamp] {
        &self.stamps[..self.len]
    }
}

impl DerefMut for Stamps {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Stamp] {
        &mut self.stamps[..self.len]
    }
}

/// A function of the pixel that is negative outside an edge. All zero, it excludes nothing.
#[derive(Clone, Copy)]
struct Edge<const SAMPLES: usize> {
    step: [i32; 2],
    /// At each sample of the first pixel.
    start: [i32; SAMPLES],
}

impl<const SAMPLES: usize> Edge<SAMPLES> {
    const OPEN: Self = Self { step: [0; 2], start: [0; SAMPLES] };

    /// Nothing if all pixels from `origin` to `origin + last` are outside.
    #[inline(always)]
    fn new(
        from: [i32; 2],
        to: [i32; 2],
        origin: [u32; 2],
        last: [u32; 2],
        samples: &[[i32; 2]; SAMPLES],
    ) -> Option<Self> {
        let step = [from[1] - to[1], to[0] - from[0]];
        let [dx, dy] = step.each(i64::from);
        // A sample right on an edge belongs to the primitive on its right, or else below it.
        let tie = i64::from(dx < 0 || (dx == 0 && dy <= 0));
        let [x, y] = [0, 1].each(|axis| i64::from(origin[axis] as i32 * PIXEL - from[axis]));
        // Whole pixels change the function by multiples of `PIXEL`, so its lower bits never matter.
        let start =
            samples.each(|[sx, sy]| (dx * (x + i64::from(sx)) + dy * (y + i64::from(sy)) - tie) >> SUBPIXEL_BITS);
        let across = dx * i64::from(last[0]);
        let down = dy * i64::from(last[1]);
        let highest = start.into_iter().fold(i64::MIN, i64::max) + across.max(0) + down.max(0);
        let lowest = start.into_iter().fold(i64::MAX, i64::min) + across.min(0) + down.min(0);
        let edge = if lowest >= 0 { Self::OPEN } else { Self { step, start: start.each(|value| value as i32) } };
        (highest >= 0).then_some(edge)
    }
}

impl Stamps {
    /// Replaces the stamps with those of a primitive within `rect`, which lies in one tile.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, simd: S, path: SimdPath, plan: &Plan, primitive: &Primitive, rect: Rect) {
        self.len = 0;
        let allowed = plan.allowed_samples;
        match (plan.samples.len(), primitive.shape) {
            (1, PrimitiveShape::Triangle) => self.scan::<S, 1, 3>(simd, primitive, rect, &[CENTER], allowed),
            (_, PrimitiveShape::Triangle) => self.scan::<S, 4, 3>(simd, primitive, rect, &FOUR_SAMPLES, allowed),
            // Its bounds are all that it covers.
            (1, PrimitiveShape::Point) => self.scan::<S, 1, 0>(simd, primitive, rect, &[CENTER], allowed),
            _ => self.scan_four_edges(path, plan, primitive, rect, allowed),
        }
    }

    #[inline(never)]
    fn scan_four_edges(&mut self, path: SimdPath, plan: &Plan, primitive: &Primitive, rect: Rect, allowed: Coverage) {
        let samples = if primitive.shape == PrimitiveShape::Band { &[CENTER; 4] } else { &FOUR_SAMPLES };
        match plan.samples.len() {
            1 => dispatch!(path, simd => self.scan::<_, 1, 4>(simd, primitive, rect, &[CENTER], allowed)),
            _ => dispatch!(path, simd => self.scan::<_, 4, 4>(simd, primitive, rect, samples, allowed)),
        }
    }

    /// `allowed` has the first lane of each sample that may be covered.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn scan<S: Simd, const SAMPLES: usize, const EDGES: usize>(
        &mut self,
        simd: S,
        primitive: &Primitive,
        rect: Rect,
        samples: &[[i32; 2]; SAMPLES],
        allowed: Coverage,
    ) {
        if rect.is_empty() {
            return;
        }
        let origin = rect.min.each(|value| value & !3);
        let last = [0, 1].each(|axis| ((rect.max[axis] - 1) | 3) - origin[axis]);
        let mut edges = [Edge::OPEN; EDGES];
        for (index, edge) in edges.iter_mut().enumerate() {
            let from = primitive.corners[index];
            let to = primitive.corners[(index + 1) % 4];
            if EDGES == 3 || (from != to && (primitive.shape != PrimitiveShape::Band || index % 2 == 0)) {
                let Some(found) = Edge::new(from, to, origin, last, samples) else { return };
                *edge = found;
            }
        }
        let is_covered = edges.iter().all(|edge| edge.step == [0; 2]);
        let within = |axis: usize, start: u32| {
            let from = |limit: u32| LANES_FROM[axis][limit.saturating_sub(start).min(4) as usize];
            from(rect.min[axis]) & !from(rect.max[axis])
        };
        let columns = i32x16::load_array(simd, COLUMNS);
        let rows = i32x16::load_array(simd, ROWS);
        let mut row_start = [i32x16::splat(simd, 0); EDGES];
        for (value, edge) in row_start.iter_mut().zip(&edges) {
            *value = columns * edge.step[0] + rows * edge.step[1];
        }
        let last_x = origin[0] + last[0] - 3;
        let mut y = origin[1];
        let mut len = 0;
        let in_first = within(0, origin[0]);
        let in_last = within(0, last_x);
        while y < rect.max[1] {
            let mut values = row_start;
            let in_rows = within(1, y);
            let mut corner = origin[0] | y << 16;
            let end = last_x | y << 16;
            let mut covered = Coverage::from(in_rows & in_first) * allowed;
            let between = Coverage::from(in_rows) * allowed;
            loop {
                if corner == end {
                    covered &= Coverage::from(in_last) * EACH_SAMPLE;
                }
                if !is_covered {
                    for sample in 0..SAMPLES {
                        let mut signs = i32x16::splat(simd, 0);
                        for (value, edge) in values.iter().zip(&edges) {
                            signs |= *value + edge.start[sample];
                        }
                        covered &= !(signs.simd_lt(0).to_bitmask() << (16 * sample));
                    }
                    for (value, edge) in values.iter_mut().zip(&edges) {
                        *value += edge.step[0] * 4;
                    }
                }
                self.stamps[len % MAX_STAMPS] = Stamp { corner, covered, alive: covered };
                len += usize::from(covered != 0);
                if corner >= end {
                    break;
                }
                corner += 4;
                covered = between;
            }
            for (value, edge) in row_start.iter_mut().zip(&edges) {
                *value += edge.step[1] * 4;
            }
            y += 4;
        }
        self.len = len;
    }

    /// Removes the gaps between the dashes of a line.
    pub fn stipple(&mut self, path: SimdPath, plan: &Plan, primitive: &Primitive, pattern: u16) {
        dispatch!(path, simd => for stamp in self.iter_mut() {
            for (sample, &position) in plan.samples.iter().enumerate() {
                let position = if primitive.shape == PrimitiveShape::Band { CENTER } else { position };
                let counter = primitive.planes.at(WEIGHT_2, points_at(simd, stamp.corner, position));
                let bit = counter.floor().to_int::<i32x16<_>>().cast_unsigned() & 15;
                let gaps = ((u32x16::splat(simd, pattern.into()) >> bit) & 1).simd_eq(0);
                stamp.covered &= !(gaps.to_bitmask() << (16 * sample));
            }
            stamp.alive = stamp.covered;
        })
    }

    /// Keeps the stamps that `keep` wants.
    #[inline(always)]
    pub fn retain(&mut self, mut keep: impl FnMut(&Stamp) -> bool) {
        let mut kept = 0;
        for index in 0..self.len {
            let stamp = self.stamps[index % MAX_STAMPS];
            if keep(&stamp) {
                self.stamps[kept % MAX_STAMPS] = stamp;
                kept += 1;
            }
        }
        self.len = kept;
    }

    #[inline(always)]
    pub fn samples(&self) -> u64 {
        self.iter().map(|stamp| u64::from(stamp.alive.count_ones())).sum()
    }

    pub fn pixels(&self) -> u64 {
        self.iter().map(|stamp| u64::from(any_sample(stamp.alive).count_ones())).sum()
    }
}
