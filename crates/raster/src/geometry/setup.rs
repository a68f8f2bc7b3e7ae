//! From shaded vertices to primitives: culling, clipping, bounds and planes.

use super::assemble::{Assembled, shape_of};
use super::clip::{self, DISTANCES, MAX_CORNERS, Vertex, WEIGHTS};
use super::project::{CULL_SHIFT, CUTS_TRIANGLES, Corner, Projected, SIDES, UNPROJECTED};
use crate::plan::{Plan, Viewport};
use crate::primitive::{DEPTH, PIXEL, Planes, Primitive, Shape, Source, in_pixels};
use crate::words::Each;
use crate::{MAX_DISTANCES, Rect, Row, SUBPIXEL_BITS};
use ash::vk;

/// The weights of the second and third vertex at each of the three.
pub const CORNER_WEIGHTS: [[f32; 2]; 3] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];

/// What lines and points inherit from the triangle whose outline they are.
#[derive(Clone, Copy, Default)]
pub struct Face {
    pub back_facing: bool,
    pub depth_bias: f32,
}

/// The work on one batch of vertices.
pub struct Setup<'a> {
    pub plan: &'a Plan,
    pub outputs: &'a [u32],
    pub projected: &'a Projected,
    /// Of the current primitive.
    pub source: Source,
    /// Where `outputs` lie among the job's words.
    pub first_word: u32,
    pub primitives: &'a mut Vec<Primitive>,
    pub stipple_phase: &'a mut f32,
    /// The primitives that were not clipped away.
    pub survivors: u64,
}

impl Setup<'_> {
    pub fn all(&mut self, assembled: &[Assembled]) {
        let state = &*self.plan.state;
        let interface = &state.interface.vertex;
        let corners = shape_of(state.topology).map_or(0, |shape| shape.0);
        for primitive in assembled {
            if !primitive.continues {
                *self.stipple_phase = 0.0;
            }
            let [a, b, c] = primitive.lanes.each(|lane| self.projected.outside[usize::from(lane)]);
            if a & b & c & !UNPROJECTED != 0 {
                continue;
            }
            if let Some(row) = interface.layer.filter(|_| !self.plan.multiview) {
                self.source.layer = self.output(row, primitive.provoking).min(u16::MAX.into()) as u16;
            }
            if let Some(row) = interface.viewport {
                let index = self.output(row, primitive.provoking) as usize;
                self.source.viewport = if index < self.plan.viewports.len() { index as u8 } else { 0 };
            }
            self.survivors += 1;
            if u32::from(self.source.layer) >= self.plan.layers {
                continue;
            }
            (self.source.id, self.source.provoking) = (primitive.id, self.first_word + u32::from(primitive.provoking));
            match corners {
                1 => self.point(primitive.lanes[0], Face::default()),
                2 => self.line([primitive.lanes[0], primitive.lanes[1]], Face::default()),
                _ => self.triangle(primitive.lanes, (a | b | c) & CUTS_TRIANGLES),
            }
        }
    }

    pub fn output(&self, row: Row, lane: u8) -> u32 {
        self.outputs[usize::from(row) * usize::from(self.source.stride) + usize::from(lane)]
    }

    pub fn viewport(&self) -> &Viewport {
        &self.plan.viewports[usize::from(self.source.viewport)]
    }

    /// The planes that a vertex is outside of, without those that only cull.
    pub fn outside(&self, lane: u8) -> u32 {
        self.projected.outside[usize::from(lane)] & ((1 << CULL_SHIFT) - 1)
    }

    pub fn interpolate_between(&mut self, lanes: [u8; 3]) {
        self.source.vertices = lanes.each(|lane| self.first_word + u32::from(lane));
    }

    pub fn vertex(&self, lane: u8, weights: [f32; 2]) -> Vertex {
        let mut vertex = Vertex::default();
        let value = |row| f64::from(f32::from_bits(self.output(row, lane)));
        vertex.0[..WEIGHTS].copy_from_slice(&[0, 1, 2, 3].each(value));
        vertex.0[WEIGHTS..DISTANCES].copy_from_slice(&weights.each(f64::from));
        for (index, &row) in self.plan.state.interface.vertex.clip_distances.iter().take(MAX_DISTANCES).enumerate() {
            vertex.0[DISTANCES + index] = value(row);
        }
        vertex
    }

    /// The pixels with a sample in the box around some corners.
    #[inline(always)]
    pub fn pixels_around(&self, corners: &[[i32; 2]]) -> Rect {
        let reach = if self.plan.samples.len() > 1 { 3 * PIXEL / 8 } else { 0 };
        let (mut min, mut max) = (corners[0], corners[0]);
        for corner in corners {
            (min, max) =
                ([0, 1].each(|axis| min[axis].min(corner[axis])), [0, 1].each(|axis| max[axis].max(corner[axis])));
        }
        let first_after = |value: i32| (value + PIXEL / 2 - 1) >> SUBPIXEL_BITS;
        Rect::from_signed(min.each(|value| first_after(value - reach)), max.each(|value| first_after(value + reach)))
    }

    #[inline(always)]
    fn triangle(&mut self, lanes: [u8; 3], outside: u32) {
        if outside != 0 || self.plan.state.rasterization.polygon_mode != vk::PolygonMode::FILL {
            return self.polygon(lanes, outside);
        }
        let corners = [0, 1, 2].each(|index| self.projected.corner(lanes[index], CORNER_WEIGHTS[index]));
        let area = doubled_area(&corners);
        if let Some(back_facing) = self.facing(area) {
            self.interpolate_between(lanes);
            self.fill(corners, area, back_facing);
        }
    }

    /// A triangle that has to be cut, or is not filled.
    #[inline(never)]
    fn polygon(&mut self, lanes: [u8; 3], outside: u32) {
        let vertices = [0, 1, 2].each(|index| self.vertex(lanes[index], CORNER_WEIGHTS[index]));
        let mut corners = [Corner::default(); MAX_CORNERS];
        let Some(corners) = clip::triangle(vertices, outside & !SIDES, self.viewport(), &mut corners) else { return };
        let fan = || corners.windows(2).skip(1).map(|pair| [corners[0], pair[0], pair[1]]);
        let area: i64 = fan().map(|corners| doubled_area(&corners)).sum();
        let Some(back_facing) = self.facing(area) else { return };
        let mode = self.plan.state.rasterization.polygon_mode;
        if mode == vk::PolygonMode::FILL {
            self.interpolate_between(lanes);
            // Snapping can turn a sliver over, and then it lies on top of its neighbours.
            for corners in fan().filter(|corners| doubled_area(corners).signum() == area.signum()) {
                self.fill(corners, doubled_area(&corners), back_facing);
            }
            return;
        }
        let largest = fan().max_by_key(|corners| doubled_area(corners).abs()).filter(|_| area != 0);
        let bias = |corners| self.depth_bias(&corners, &planes_through(&corners, doubled_area(&corners)));
        let face = Face { back_facing, depth_bias: largest.map_or(0.0, bias) };
        *self.stipple_phase = 0.0;
        for index in 0..3 {
            match mode {
                vk::PolygonMode::LINE => self.line([lanes[index], lanes[(index + 1) % 3]], face),
                _ => self.point(lanes[index], face),
            }
        }
    }

    /// Whether a triangle shows its back, unless it is culled.
    #[inline(always)]
    fn facing(&self, area: i64) -> Option<bool> {
        let state = &self.plan.state.rasterization;
        let back_facing = if state.front_face == vk::FrontFace::CLOCKWISE { area <= 0 } else { area >= 0 };
        let face = if back_facing { vk::CullModeFlags::BACK } else { vk::CullModeFlags::FRONT };
        (!state.cull_mode.contains(face)).then_some(back_facing)
    }

    #[inline(always)]
    fn fill(&mut self, corners: [Corner; 3], area: i64, back_facing: bool) {
        let [a, b, c] = corners.each(|corner| corner.position);
        let bounds = self.pixels_around(&[a, b, c]).intersect(self.viewport().scissor);
        if area == 0 || bounds.is_empty() {
            return;
        }
        let mut planes = planes_through(&corners, area);
        planes.value[DEPTH] += self.depth_bias(&corners, &planes);
        let source = self.source;
        let corners = if area > 0 { [a, b, c, a] } else { [a, c, b, a] };
        self.primitives.push(Primitive {
            corners,
            bounds: bounds.into(),
            planes,
            source,
            shape: Shape::Triangle,
            back_facing,
        });
    }

    #[inline(always)]
    fn depth_bias(&self, corners: &[Corner; 3], planes: &Planes) -> f32 {
        let Some(bias) = self.plan.state.rasterization.depth_bias else { return 0.0 };
        let deepest = corners.iter().fold(0.0, |deepest, corner| corner.values[DEPTH].abs().max(deepest));
        let slope = planes.dx[DEPTH].abs().max(planes.dy[DEPTH].abs());
        let offset = slope * bias.slope + self.plan.tests.depth_step(deepest) * bias.constant;
        match bias.clamp {
            limit if limit > 0.0 => offset.min(limit),
            limit if limit < 0.0 => offset.max(limit),
            _ => offset,
        }
    }
}

/// Positive if the corners go clockwise on the screen.
#[inline(always)]
fn doubled_area(corners: &[Corner; 3]) -> i64 {
    let [a, b, c] = corners.each(|corner| corner.position.each(i64::from));
    (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
}

#[inline(always)]
fn planes_through([a, b, c]: &[Corner; 3], area: i64) -> Planes {
    let scale = PIXEL as f32 / area as f32;
    let [to_b, to_c] = [b, c].each(|corner| [0, 1].each(|axis| (corner.position[axis] - a.position[axis]) as f32));
    let mut planes = Planes { origin: in_pixels(a.position), value: a.values, ..Planes::default() };
    for plane in 0..4 {
        let at_b = b.values[plane] - a.values[plane];
        let at_c = c.values[plane] - a.values[plane];
        planes.dx[plane] = (at_b * to_c[1] - at_c * to_b[1]) * scale;
        planes.dy[plane] = (at_c * to_b[0] - at_b * to_c[0]) * scale;
    }
    planes
}
