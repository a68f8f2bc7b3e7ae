//! Cube maps: from a direction to a face, and from one face over an edge to the next.
//!
//! Vulkan spec, "Cube Map Face Selection and Transformations" and "Cube Map Edge Handling".

use mofette_format::lanes::{self, VECTOR, bits, floats};
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

type Direction<S> = [f32x16<S>; 3];

/// The face that each lane's direction points at.
pub struct Projection<S: Simd> {
    along_z: mask32x16<S>,
    along_y: mask32x16<S>,
    /// The sign bit of the major axis.
    sign: u32x16<S>,
    /// The direction as across, down and outwards on the face.
    local: Direction<S>,
}

impl<S: Simd> Projection<S> {
    #[inline(always)]
    pub fn new(direction @ [x, y, z]: Direction<S>) -> Self {
        let along_z = z.abs().simd_ge(x.abs()) & z.abs().simd_ge(y.abs());
        let along_y = y.abs().simd_ge(x.abs()) & !along_z;
        let sign = bits(along_z.select(z, along_y.select(y, x))) & (1 << 31);
        let mut projection = Self { along_z, along_y, sign, local: direction };
        projection.local = projection.to_local(direction);
        projection
    }

    #[inline(always)]
    pub fn face(&self) -> u32x16<S> {
        let positive = self.sign >> 31;
        self.along_z.select(positive + 4, self.along_y.select(positive + 2, positive))
    }

    /// The place on the face, from 0 to 1.
    #[inline(always)]
    pub fn coords(&self) -> [f32x16<S>; 2] {
        let [across, down, outwards] = self.local;
        [across / outwards * 0.5 + 0.5, down / outwards * 0.5 + 0.5]
    }

    /// How [`Projection::coords`] change when the direction changes by `step`.
    #[inline(always)]
    pub fn derivative(&self, step: Direction<S>) -> Direction<S> {
        let [across, down, outwards] = self.local;
        let step = self.to_local(step);
        let scale = f32x16::splat(across.simd, 0.5) / outwards;
        let growth = step[2] / outwards;
        [(step[0] - across * growth) * scale, (step[1] - down * growth) * scale, f32x16::splat(across.simd, 0.0)]
    }

    #[inline(always)]
    fn to_local(&self, [x, y, z]: Direction<S>) -> Direction<S> {
        let flipped_x = floats(bits(x) ^ self.sign);
        let flipped_z = floats(bits(z) ^ self.sign);
        [
            self.along_z.select(flipped_x, self.along_y.select(x, -flipped_z)),
            self.along_y.select(flipped_z, -y),
            self.along_z.select(flipped_z, self.along_y.select(floats(bits(y) ^ self.sign), flipped_x)),
        ]
    }
}

/// The axis and the sign of across, down and outwards on each face.
const FRAMES: [[(usize, i32); 3]; 6] = [
    [(2, -1), (1, -1), (0, 1)],
    [(2, 1), (1, -1), (0, -1)],
    [(0, 1), (2, 1), (1, 1)],
    [(0, 1), (2, -1), (1, -1)],
    [(0, 1), (1, -1), (2, 1)],
    [(0, -1), (1, -1), (2, -1)],
];

/// Moves texels that are one step outside their face, along one axis, to the neighbouring face.
#[inline(never)]
pub fn cross_edges([xs, ys, slices]: &mut [[u32; VECTOR]; 3], sides: &[u32; VECTOR], crossing: u16) {
    for lane in lanes::each_lane(crossing) {
        let side = sides[lane] as i32;
        let face = slices[lane] % 6;
        // Measured in half texels from the cube's centre, the faces lie at plus and minus `side`.
        let from_centre = |texel: u32| 2 * (texel as i32).clamp(-1, side) + 1 - side;
        let mut point = [0; 3];
        for ((axis, sign), distance) in
            FRAMES[face as usize].into_iter().zip([from_centre(xs[lane]), from_centre(ys[lane]), side - 1])
        {
            point[axis] = sign * distance;
        }
        let Some(next) = FRAMES.iter().position(|&[_, _, (axis, sign)]| point[axis] * sign > side) else { continue };
        let [x, y, _] = FRAMES[next].map(|(axis, sign)| ((point[axis] * sign + side - 1) / 2) as u32);
        xs[lane] = x;
        ys[lane] = y;
        slices[lane] = slices[lane] - face + next as u32;
    }
}
