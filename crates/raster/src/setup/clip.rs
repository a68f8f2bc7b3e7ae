//! Cuts lines and triangles in clip space. Only positions and the weights of the original vertices
//! are cut, never attributes.
//!
//! Vulkan spec, "Primitive Clipping". Filled triangles are not cut at the sides of the view volume: the scissor
//! does that, within a guard band.

use super::project::{CLIP_SHIFT, Corner, FAR, NEAR, SIDES};
use crate::MAX_DISTANCES;
use crate::plan::Viewport;
use crate::primitive::{GUARD_BAND, PIXEL};

/// Each plane adds at most one corner to a convex polygon.
pub const MAX_CORNERS: usize = 3 + 10 + MAX_DISTANCES;

/// x, y, z and w, the weights of the second and third vertex, and the clip distances.
#[derive(Clone, Copy, Default)]
pub struct Vertex(pub [f64; DISTANCES + MAX_DISTANCES]);

pub const WEIGHTS: usize = 4;
pub const DISTANCES: usize = 6;

/// The inside is where the sum of two scaled components of a vertex is not negative.
type Plane = [(usize, f64); 2];

impl Vertex {
    fn distance(&self, [(first, first_scale), (second, second_scale)]: Plane) -> f64 {
        self.0[first] * first_scale + self.0[second] * second_scale
    }

    /// Where an edge crosses a plane. It goes from the inside, so that both of its triangles agree.
    fn cut(&self, outside: &Self, plane: Plane) -> Self {
        let along = self.distance(plane) / (self.distance(plane) - outside.distance(plane));
        Self(std::array::from_fn(|index| self.0[index] + (outside.0[index] - self.0[index]) * along))
    }

    /// Nothing if the vertex is not a finite point in front of the eye.
    pub fn project(&self, viewport: &Viewport) -> Option<Corner> {
        let [x, y, z, w, weight_1, weight_2, ..] = self.0.map(|value| value as f32);
        let corner = Corner::project([x, y, z, w], [weight_1, weight_2], viewport);
        (w > 0.0 && [x, y, w].iter().chain(&corner.values).all(|value| value.is_finite())).then_some(corner)
    }
}

/// Those of the planes that `outside` names, and then the guard band.
fn planes(outside: u32, viewport: &Viewport) -> impl Iterator<Item = Plane> {
    let depth = [(NEAR, [(2, 1.0), (3, 0.0)]), (FAR, [(2, -1.0), (3, 1.0)])];
    let sides = (0..4).map(|side| (SIDES & 1 << side, [(side / 2, if side % 2 == 0 { 1.0 } else { -1.0 }), (3, 1.0)]));
    let user = (0..MAX_DISTANCES).map(|index| (1 << (CLIP_SHIFT + index), [(DISTANCES + index, 1.0), (3, 0.0)]));
    let guards = (0..4).map(|side| {
        let axis = side / 2;
        let sign = if side % 2 == 0 { 1.0 } else { -1.0 };
        let limit = f64::from(GUARD_BAND[side % 2] * PIXEL as f32);
        [(axis, sign * f64::from(viewport.scale[axis])), (3, sign * (f64::from(viewport.offset[axis]) - limit))]
    });
    let named = depth.into_iter().chain(sides).chain(user);
    named.filter_map(move |(bit, plane)| (outside & bit != 0).then_some(plane)).chain(guards)
}

/// The part of a line that is inside.
pub fn line([mut start, mut end]: [Vertex; 2], outside: u32, viewport: &Viewport) -> Option<[Corner; 2]> {
    for plane in planes(outside, viewport) {
        match (start.distance(plane) >= 0.0, end.distance(plane) >= 0.0) {
            (true, true) => {}
            (true, false) => end = start.cut(&end, plane),
            (false, true) => start = end.cut(&start, plane),
            (false, false) => return None,
        }
    }
    Some([start.project(viewport)?, end.project(viewport)?])
}

/// The part of a triangle that is inside, as a convex polygon.
pub fn triangle<'a>(
    vertices: [Vertex; 3],
    outside: u32,
    viewport: &Viewport,
    corners: &'a mut [Corner; MAX_CORNERS],
) -> Option<&'a [Corner]> {
    let mut buffers = [[Vertex::default(); MAX_CORNERS]; 2];
    let [mut polygon, mut next] = buffers.each_mut();
    polygon[..3].copy_from_slice(&vertices);
    let mut len = 3;
    for plane in planes(outside, viewport) {
        let is_inside = |vertex: &Vertex| vertex.distance(plane) >= 0.0;
        if polygon[..len].iter().all(is_inside) {
            continue;
        }
        let mut kept = 0;
        for (from, to) in (0..len).map(|index| (&polygon[index], &polygon[(index + 1) % len])) {
            let crossing = match (is_inside(from), is_inside(to)) {
                (true, false) => Some(from.cut(to, plane)),
                (false, true) => Some(to.cut(from, plane)),
                _ => None,
            };
            for vertex in is_inside(from).then_some(*from).into_iter().chain(crossing) {
                *next.get_mut(kept)? = vertex;
                kept += 1;
            }
        }
        (polygon, next, len) = (next, polygon, kept);
    }
    for (corner, vertex) in corners.iter_mut().zip(&polygon[..len]) {
        *corner = vertex.project(viewport)?;
    }
    (len >= 3).then_some(&corners[..len])
}
