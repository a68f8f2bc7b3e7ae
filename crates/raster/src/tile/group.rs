//! The pixels of one vector: four quads.

use crate::Rect;
use crate::primitive::in_pixels;
use crate::words::Each;
use mofette_format::VECTOR;
use mofette_format::lanes::signed;
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u32x4, u32x16};

/// The column and row of each lane within a stamp.
pub const COLUMNS: [i32; VECTOR] = [0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3];
pub const ROWS: [i32; VECTOR] = [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3];

/// What the corner of each quad of a stamp adds to that of the stamp.
pub const QUAD_CORNERS: [u32; 4] = [0, 2, 2 << 16, 2 | 2 << 16];

/// One point of each pixel of a stamp, in pixels.
#[inline(always)]
pub fn points_at<S: Simd>(simd: S, corner: u32, position: [i32; 2]) -> [f32x16<S>; 2] {
    let columns = i32x16::load_array(simd, COLUMNS);
    let rows = i32x16::load_array(simd, ROWS);
    let [x, y] = in_pixels(position);
    [
        (columns + (corner & 0xffff) as i32).to_float::<f32x16<S>>() + x,
        (rows + (corner >> 16) as i32).to_float::<f32x16<S>>() + y,
    ]
}

#[derive(Clone, Copy)]
pub struct Group {
    /// The column of each quad in the low half, its row in the high half.
    pub corners: [u32; 4],
    /// Whether the quads form a stamp inside the area, whose other pixels may be written back.
    pub is_stamp: bool,
    /// Whether each quad is inside the area.
    pub is_inside: bool,
}

#[inline(always)]
fn contains(area: &Rect, corner: u32, size: u32) -> bool {
    let (x, y) = (corner & 0xffff, corner >> 16);
    (x >= area.min[0]) & (y >= area.min[1]) & (x + size <= area.max[0]) & (y + size <= area.max[1])
}

impl Group {
    #[inline(always)]
    pub fn is_within(corners: [u32; 4], area: &Rect) -> bool {
        corners.iter().all(|&corner| contains(area, corner, 2))
    }

    /// The area is left out if it holds the whole tile.
    #[inline(always)]
    pub fn stamp(corner: u32, area: Option<&Rect>) -> Self {
        let is_stamp = area.is_none_or(|area| contains(area, corner, 4));
        Self { corners: QUAD_CORNERS.each(|offset| corner + offset), is_stamp, is_inside: is_stamp }
    }

    #[inline(always)]
    pub fn stamp_corner(&self) -> Option<u32> {
        self.is_stamp.then_some(self.corners[0])
    }

    /// The corner of each quad, if all lie inside the area.
    #[inline(always)]
    pub fn inner_quads(&self) -> Option<[u32; 4]> {
        self.is_inside.then_some(self.corners)
    }

    /// The column and row of each lane.
    #[inline(always)]
    pub fn pixels<S: Simd>(&self, simd: S) -> [u32x16<S>; 2] {
        let [a, b, c, d] = self.corners;
        let corners = u32x16::load_array(simd, [a, a, a, a, b, b, b, b, c, c, c, c, d, d, d, d]);
        let pixels = corners + u32x16::block_splat(u32x4::load_array(simd, [0, 1, 1 << 16, 1 | 1 << 16]));
        [pixels & 0xffff, pixels >> 16]
    }

    /// The upper left corner of each lane's pixel.
    #[inline(always)]
    pub fn origins<S: Simd>(&self, simd: S) -> [f32x16<S>; 2] {
        let [x, y] = self.pixels(simd);
        [signed(x).to_float(), signed(y).to_float()]
    }

    /// Sets of lanes to handle one after the other, so that no pixel is twice in one set.
    #[inline(always)]
    pub fn rounds(&self, lanes: u16) -> &'static [u16] {
        let overlap = |a: usize, b: usize| {
            (self.corners[a] == self.corners[b]) & (lanes >> (4 * a) & lanes >> (4 * b) & 0xf != 0)
        };
        if !self.is_stamp
            && overlap(0, 1) | overlap(0, 2) | overlap(0, 3) | overlap(1, 2) | overlap(1, 3) | overlap(2, 3)
        {
            return &[0xf, 0xf0, 0xf00, 0xf000];
        }
        &[0xffff]
    }
}
