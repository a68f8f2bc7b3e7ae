//! The outlines and planes of points and lines.
//!
//! Vulkan spec, "Basic Point Rasterization" and "Line Segments". Each becomes an outline of four corners, which
//! the tiles scan like a triangle.

use super::batch::{CORNER_WEIGHTS, Face, Setup};
use super::clip;
use super::project::{Corner, UNPROJECTED};
use crate::primitive::{DEPTH, INVERSE_W, PIXEL, Planes, Primitive, PrimitiveShape, WEIGHT_1, WEIGHT_2, in_pixels};
use crate::words::Each;
use crate::{MAX_EXTENT, MAX_LINE_WIDTH, MAX_POINT_SIZE, Rect, SUBPIXEL_BITS};
use ash::vk::LineRasterizationModeKHR as Mode;

/// A line on the screen, before it has planes.
struct Outline {
    shape: PrimitiveShape,
    corners: [[i32; 2]; 4],
    /// Beyond what the corners allow.
    limits: Rect,
    /// The change, from pixel to pixel, of the fraction of the way from the start to the end.
    gradient: [f32; 2],
    counter: StippleCounter,
}

/// In pixels along the line.
struct StippleCounter {
    at_start: f32,
    /// Its change from one column to the next, and from one row to the next.
    step: [f32; 2],
    length: f32,
}

impl Setup<'_> {
    pub fn point(&mut self, lane: u8, face: Face) {
        let center = match self.outside(lane) {
            0 => Some(self.projected.corner(lane, [0.0; 2])),
            UNPROJECTED => clip::line([self.vertex(lane, [0.0; 2]); 2], 0, self.viewport()).map(|ends| ends[0]),
            _ => None,
        };
        let Some(Corner { position: [x, y], values }) = center else { return };
        let size =
            self.plan.state.interface.rasterizer.point_size.map_or(1.0, |row| f32::from_bits(self.output(row, lane)));
        let size = if size >= 1.0 { size.min(MAX_POINT_SIZE) } else { 1.0 };
        let half = snap(size / 2.0);
        let corners = [[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]];
        let mut planes = Planes { origin: in_pixels([x, y]), value: values, ..Planes::default() };
        let inverse_w = values[INVERSE_W];
        planes.value[WEIGHT_1] = inverse_w / 2.0;
        planes.dx[WEIGHT_1] = inverse_w / size;
        planes.value[WEIGHT_2] = inverse_w / 2.0;
        planes.dy[WEIGHT_2] = inverse_w / size;
        self.interpolate_between([lane; 3]);
        self.push(PrimitiveShape::Point, corners, self.pixels_around(&corners), planes, face);
    }

    pub fn line(&mut self, lanes: [u8; 2], face: Face) {
        let ends = match self.outside(lanes[0]) | self.outside(lanes[1]) {
            0 => Some([0, 1].each(|end| self.projected.corner(lanes[end], CORNER_WEIGHTS[end]))),
            outside => {
                clip::line([0, 1].each(|end| self.vertex(lanes[end], CORNER_WEIGHTS[end])), outside, self.viewport())
            }
        };
        let Some([start, end]) = ends.filter(|[start, end]| start.position != end.position) else { return };
        let lines = self.plan.state.rasterization.lines;
        let width = if lines.width >= 1.0 { lines.width.min(MAX_LINE_WIDTH) } else { 1.0 };
        let outline = match lines.mode {
            Mode::BRESENHAM => bresenham(start.position, end.position, width),
            Mode::RECTANGULAR_SMOOTH => rectangle(start.position, end.position, width, 0.5),
            _ => rectangle(start.position, end.position, width, 0.0),
        };
        let change = [0, 1, 2, 3].each(|plane| end.values[plane] - start.values[plane]);
        let [dx, dy] = outline.gradient.each(|gradient| change.each(|change| change * gradient));
        let mut planes = Planes { origin: in_pixels(start.position), value: start.values, dx, dy };
        // Vulkan spec, "Line Stipple": the counter runs on along a strip.
        if let Some(stipple) = lines.stipple {
            let factor = stipple.factor.max(1) as f32;
            let StippleCounter { at_start, step: [dx, dy], length } = outline.counter;
            planes.value[WEIGHT_2] = (*self.stipple_phase + at_start) / factor;
            planes.dx[WEIGHT_2] = dx / factor;
            planes.dy[WEIGHT_2] = dy / factor;
            *self.stipple_phase = (*self.stipple_phase + length) % (16.0 * factor);
        }
        self.interpolate_between([lanes[0], lanes[1], lanes[0]]);
        let bounds = match outline.shape {
            PrimitiveShape::Band => outline.limits,
            _ => self.pixels_around(&outline.corners).intersect(outline.limits),
        };
        self.push(outline.shape, outline.corners, bounds, planes, face);
    }

    fn push(&mut self, shape: PrimitiveShape, corners: [[i32; 2]; 4], bounds: Rect, mut planes: Planes, face: Face) {
        let bounds = bounds.intersect(self.viewport().scissor);
        if !bounds.is_empty() {
            planes.value[DEPTH] += face.depth_bias;
            let source = self.source;
            let back_facing = face.back_facing;
            self.primitives.push(Primitive { corners, bounds: bounds.into(), planes, source, shape, back_facing });
        }
    }
}

fn snap(pixels: f32) -> i32 {
    (pixels * PIXEL as f32).round_ties_even() as i32
}

/// `side` points to the right of the way from `start` to `end`, as seen on the screen.
fn parallelogram(start: [i32; 2], end: [i32; 2], side: [i32; 2]) -> [[i32; 2]; 4] {
    [(start, -1), (end, -1), (end, 1), (start, 1)].each(|([x, y], sign)| [x + sign * side[0], y + sign * side[1]])
}

/// The rectangle around a line, grown by `margin` pixels on all sides.
fn rectangle(start: [i32; 2], end: [i32; 2], width: f32, margin: f32) -> Outline {
    let way = in_pixels([end[0] - start[0], end[1] - start[1]]);
    let length = (way[0] * way[0] + way[1] * way[1]).sqrt();
    let along = way.each(|value| value / length);
    let side = [-along[1], along[0]].each(|value| snap(value * (width / 2.0 + margin)));
    let [x, y] = along.each(|value| snap(value * margin));
    Outline {
        shape: PrimitiveShape::Line,
        corners: parallelogram([start[0] - x, start[1] - y], [end[0] + x, end[1] + y], side),
        limits: Rect::of_size(MAX_EXTENT, MAX_EXTENT),
        gradient: along.each(|value| value / length),
        counter: StippleCounter { at_start: 0.0, step: along, length },
    }
}

/// The pixels whose diamond a line leaves: a band around it, cut off at whole rows or columns.
/// Vulkan spec, "Bresenham Line Segment Rasterization".
fn bresenham(start: [i32; 2], end: [i32; 2], width: f32) -> Outline {
    let way = [end[0] - start[0], end[1] - start[1]];
    let major = usize::from(way[1].abs() > way[0].abs());
    let minor = 1 - major;
    let sign = way[major].signum();
    let half = width.round() as i32 * PIXEL / 2;
    // The border between the pixels that the line has left at a point, and the others.
    let border = |mut point: [i32; 2]| {
        point[minor] -= half - PIXEL / 2;
        // A point on the edge of a pixel or diamond counts as lying slightly to the left and above.
        let pixel = point.each(|value| (value - 1) >> SUBPIXEL_BITS);
        let from_center = [0, 1].each(|axis| point[axis] - pixel[axis] * PIXEL - PIXEL / 2);
        let distance = from_center[0].abs() + from_center[1].abs();
        let in_diamond = distance < PIXEL / 2 || (distance == PIXEL / 2 && from_center[0] > 0);
        let has_left = !in_diamond && (from_center[major] > 0) == (sign > 0);
        pixel[major] + i32::from(has_left == (sign > 0))
    };
    let (first, last) = (border(start), border(end));
    let mut min = [0; 2];
    let mut max = [0; 2];
    let mut side = [0; 2];
    let mut step = [0.0; 2];
    (min[major], max[major]) = if sign > 0 { (first, last) } else { (last, first) };
    min[minor] = ((start[minor].min(end[minor]) - half) >> SUBPIXEL_BITS) - 1;
    max[minor] = ((start[minor].max(end[minor]) + half) >> SUBPIXEL_BITS) + 2;
    side[minor] = if major == 0 { sign * half } else { -sign * half };
    step[major] = sign as f32;
    // The pixels across a wide line are copies of each other.
    let gradient = match half > PIXEL / 2 {
        true => step.each(|step| step / in_pixels(way)[major].abs()),
        false => rectangle(start, end, 1.0, 0.0).gradient,
    };
    Outline {
        shape: PrimitiveShape::Band,
        corners: parallelogram(start, end, side),
        limits: Rect::from_signed(min, max),
        gradient,
        counter: StippleCounter {
            at_start: (in_pixels(start)[major] - first as f32) * sign as f32,
            step,
            length: (max[major] - min[major]) as f32,
        },
    }
}
