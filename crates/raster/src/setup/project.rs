//! From clip space to the screen, and which planes each vertex is outside of.
//!
//! Vulkan spec, "Coordinate Transformations" and "Controlling the Viewport".

use crate::plan::{Plan, Viewport};
use crate::primitive::{GUARD_BAND, PIXEL};
use crate::words::{load_floats, store};
use crate::{LANES, MAX_DISTANCES};
use mofette_format::VECTOR;
use mofette_format::lanes::{bits, clamp};
use mofette_parallel::fearless_simd::{i32x16, mask32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

/// The four sides of the view volume.
pub const SIDES: u32 = 0xf;
pub const NEAR: u32 = 1 << 4;
pub const FAR: u32 = 1 << 5;
/// Not in front of the eye.
pub const BEHIND: u32 = 1 << 6;
/// The projection is of no use as it is. Unlike the others, this is not the outside of one plane.
pub const UNPROJECTED: u32 = 1 << 7;
pub const CLIP_SHIFT: usize = 8;
pub const CULL_SHIFT: usize = CLIP_SHIFT + MAX_DISTANCES;
/// The planes at which a triangle has to be cut.
pub const CUTS_TRIANGLES: u32 = NEAR | FAR | BEHIND | UNPROJECTED | 0xff << CLIP_SHIFT;

const GRID_RANGE: [f32; 2] = [GUARD_BAND[0] * PIXEL as f32, GUARD_BAND[1] * PIXEL as f32];

/// A vertex on the screen.
#[derive(Clone, Copy, Default)]
pub struct Corner {
    /// On the subpixel grid.
    pub position: [i32; 2],
    /// The values of a primitive's planes.
    pub values: [f32; 4],
}

impl Corner {
    /// Rounds as [`Projected::project`] does, so that cut and uncut triangles meet without gaps.
    pub fn project([x, y, z, w]: [f32; 4], weights: [f32; 2], viewport: &Viewport) -> Self {
        let Viewport { scale, offset, .. } = viewport;
        let inverse_w = 1.0 / w;
        let snap = |value: f32| value.clamp(GRID_RANGE[0], GRID_RANGE[1]).round_ties_even() as i32;
        Self {
            position: [snap(x * inverse_w * scale[0] + offset[0]), snap(y * inverse_w * scale[1] + offset[1])],
            values: [weights[0] * inverse_w, weights[1] * inverse_w, inverse_w, z / w * scale[2] + offset[2]],
        }
    }
}

/// A batch of vertices in the first viewport.
#[repr(C, align(64))]
pub struct Projected {
    position: [[u32; LANES]; 2],
    depth: [u32; LANES],
    inverse_w: [u32; LANES],
    pub outside: [u32; LANES],
}

impl Default for Projected {
    fn default() -> Self {
        Self { position: [[0; LANES]; 2], depth: [0; LANES], inverse_w: [0; LANES], outside: [0; LANES] }
    }
}

impl Projected {
    #[inline(always)]
    pub fn corner(&self, lane: u8, weights: [f32; 2]) -> Corner {
        let lane = usize::from(lane);
        let inverse_w = f32::from_bits(self.inverse_w[lane]);
        Corner {
            position: [self.position[0][lane] as i32, self.position[1][lane] as i32],
            values: [weights[0] * inverse_w, weights[1] * inverse_w, inverse_w, f32::from_bits(self.depth[lane])],
        }
    }

    pub fn project(&mut self, path: SimdPath, plan: &Plan, outputs: &[u32], stride: usize) {
        let Viewport { scale, offset, .. } = plan.viewports[0];
        let interface = &plan.state.interface.rasterizer;
        let ignored = if plan.state.rasterization.depth_clip { 0 } else { NEAR | FAR };
        let always = if interface.viewport.is_some() { UNPROJECTED } else { 0 };
        dispatch!(path, simd => for first in (0..stride).step_by(VECTOR) {
            let z = load_floats(simd, outputs, 2 * stride + first);
            let w = load_floats(simd, outputs, 3 * stride + first);
            let inverse_w = w.recip();
            let mut outside = u32x16::splat(simd, always);
            let depth = z / w * scale[2] + offset[2];
            let mut usable = depth.is_finite() & w.is_finite();
            for axis in 0..2 {
                let value = load_floats(simd, outputs, axis * stride + first);
                outside |= flag(value.simd_lt(-w), 1 << (2 * axis)) | flag(value.simd_gt(w), 2 << (2 * axis));
                let on_grid = value * inverse_w * scale[axis] + offset[axis];
                // The margin keeps these vertices clear of the planes at which the guard band cuts.
                let limited = clamp(on_grid, GRID_RANGE[0] + PIXEL as f32, GRID_RANGE[1] - PIXEL as f32);
                usable &= limited.simd_eq(on_grid);
                store(&mut self.position[axis], first, limited.round_ties_even().to_int::<i32x16<_>>().bitcast());
            }
            outside |= flag(z.simd_lt(0.0), NEAR) | flag(z.simd_gt(w), FAR) | flag(!w.simd_gt(0.0), BEHIND);
            outside |= flag(!usable, UNPROJECTED);
            for (rows, shift) in [(&interface.clip_distances, CLIP_SHIFT), (&interface.cull_distances, CULL_SHIFT)] {
                for (index, &row) in rows.iter().take(MAX_DISTANCES).enumerate() {
                    let distance = load_floats(simd, outputs, usize::from(row) * stride + first);
                    outside |= flag(distance.simd_lt(0.0), 1 << (shift + index));
                }
            }
            store(&mut self.outside, first, outside & !ignored);
            store(&mut self.depth, first, bits(depth));
            store(&mut self.inverse_w, first, bits(inverse_w));
        })
    }
}

#[inline(always)]
fn flag<S: Simd>(condition: mask32x16<S>, bit: u32) -> u32x16<S> {
    condition.to_vector().cast_unsigned() & bit
}
