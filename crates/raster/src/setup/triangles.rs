//! The facing, outline and planes of triangles.
//!
//! Vulkan spec, "Basic Polygon Rasterization" and "Polygon Mode".

use super::batch::{CORNER_WEIGHTS, Face, Setup};
use super::clip::{self, MAX_CORNERS};
use super::project::{Corner, SIDES};
use crate::primitive::{DEPTH, PIXEL, Planes, Primitive, PrimitiveShape, in_pixels};
use crate::words::Each;
use ash::vk;

impl Setup<'_> {
    #[inline(always)]
    pub fn triangle(&mut self, lanes: [u8; 3], outside: u32) {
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
            shape: PrimitiveShape::Triangle,
            back_facing,
        });
    }

    /// Vulkan spec, "Depth Bias Computation", with the larger of the two slopes, which it allows.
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
