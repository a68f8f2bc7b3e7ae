//! A point, line or triangle as the tiles see it: a convex outline and planes to interpolate with.
//!
//! Coverage is decided in integers on the subpixel grid, so primitives that share an edge leave no gap and no
//! overlap.

use crate::words::Each;
use crate::{Rect, SUBPIXEL_BITS};
use mofette_parallel::fearless_simd::{f32x16, prelude::*};

/// The width of a pixel on the grid to which vertices snap.
pub const PIXEL: i32 = 1 << SUBPIXEL_BITS;

/// The standard positions of four samples on that grid.
/// Vulkan spec, "Multisampling".
pub const FOUR_SAMPLES: [[i32; 2]; 4] = [[96, 32], [224, 96], [32, 160], [160, 224]];

/// The middle of a pixel on that grid.
pub const CENTER: [i32; 2] = [PIXEL / 2; 2];

/// The screen coordinates that corners stay near, so that edge functions fit 32 bits within a tile.
pub const GUARD_BAND: [f32; 2] = [-8192.0, 24576.0];

/// The plane of the second vertex's weight, divided by w. For a point, its first coordinate.
pub const WEIGHT_1: usize = 0;
/// The same for the third vertex and a point's second coordinate. For a line, the stipple's bit.
pub const WEIGHT_2: usize = 1;
/// The plane of 1/w.
pub const INVERSE_W: usize = 2;
/// The plane of the depth.
pub const DEPTH: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PrimitiveShape {
    /// Three corners.
    #[default]
    Triangle,
    /// Four corners.
    Point,
    /// Four corners.
    Line,
    /// Only the edges that start at corners 0 and 2. It covers a pixel's samples all or none.
    Band,
}

#[derive(Clone, Copy, Default)]
pub struct Primitive {
    /// Clockwise on the screen, on the subpixel grid.
    pub corners: [[i32; 2]; 4],
    /// No pixel outside is covered. It lies within the scissor.
    pub bounds: Bounds,
    pub planes: Planes,
    pub source: Provenance,
    pub shape: PrimitiveShape,
    pub back_facing: bool,
}

/// A rectangle within the largest pass.
#[derive(Clone, Copy, Default)]
pub struct Bounds([[u16; 2]; 2]);

impl From<Rect> for Bounds {
    #[inline]
    fn from(Rect { min, max }: Rect) -> Self {
        Self([min, max].each(|corner| corner.each(|value| value as u16)))
    }
}

/// Where a primitive comes from, and where it goes.
#[derive(Clone, Copy, Default)]
pub struct Provenance {
    /// The index of the draw, clear or resolve in the queue.
    pub item: u32,
    pub id: u32,
    /// Where the first output of each vertex lies among the job's words. Clipping does not change them.
    pub vertices: [u32; 3],
    pub provoking: u32,
    /// The words from one output of a vertex to its next.
    pub stride: u16,
    pub layer: u16,
    pub viewport: u8,
}

/// Four functions that are linear on the screen.
#[derive(Clone, Copy, Default)]
pub struct Planes {
    /// The point, in pixels, at which they have `value`.
    pub origin: [f32; 2],
    pub value: [f32; 4],
    pub dx: [f32; 4],
    pub dy: [f32; 4],
}

impl Primitive {
    #[inline]
    pub fn bounds(&self) -> Rect {
        Rect { min: self.bounds.0[0].each(u32::from), max: self.bounds.0[1].each(u32::from) }
    }
}

impl Planes {
    /// One of the functions at points in pixels.
    #[inline(always)]
    pub fn at<S: Simd>(&self, plane: usize, [x, y]: [f32x16<S>; 2]) -> f32x16<S> {
        (x - self.origin[0])
            .mul_add_precise(self.dx[plane], (y - self.origin[1]).mul_add_precise(self.dy[plane], self.value[plane]))
    }
}

/// A point of the subpixel grid in pixels.
#[inline]
pub fn in_pixels(point: [i32; 2]) -> [f32; 2] {
    point.each(|value| value as f32 * (1.0 / PIXEL as f32))
}
