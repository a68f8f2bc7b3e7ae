//! Goes through the primitives of one batch: drops those that are wholly outside, and finds the layer, the viewport
//! and the vertices of the others.

use super::clip::{DISTANCES, Vertex, WEIGHTS};
use super::project::{CULL_SHIFT, CUTS_TRIANGLES, Projected, UNPROJECTED};
use crate::plan::{Plan, Viewport};
use crate::primitive::{PIXEL, Primitive, Provenance};
use crate::stages::{PrimitiveBatch, PrimitiveKind};
use crate::words::Each;
use crate::{MAX_DISTANCES, Rect, Row, SUBPIXEL_BITS};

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
    pub source: Provenance,
    /// Where `outputs` lie among the job's words.
    pub first_word: u32,
    pub primitives: &'a mut Vec<Primitive>,
    pub stipple_phase: &'a mut f32,
    /// The primitives that were not clipped away.
    pub survivors: u64,
}

impl Setup<'_> {
    pub fn all(&mut self, batch: &PrimitiveBatch) {
        let state = &*self.plan.state;
        let interface = &state.interface.rasterizer;
        for primitive in batch.primitives {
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
            self.source.id = primitive.id;
            self.source.provoking = self.first_word + u32::from(primitive.provoking);
            match batch.kind {
                PrimitiveKind::Point => self.point(primitive.lanes[0], Face::default()),
                PrimitiveKind::Line => self.line([primitive.lanes[0], primitive.lanes[1]], Face::default()),
                PrimitiveKind::Triangle => self.triangle(primitive.lanes, (a | b | c) & CUTS_TRIANGLES),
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
        for (index, &row) in self.plan.state.interface.rasterizer.clip_distances.iter().take(MAX_DISTANCES).enumerate()
        {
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
            min = [0, 1].each(|axis| min[axis].min(corner[axis]));
            max = [0, 1].each(|axis| max[axis].max(corner[axis]));
        }
        let first_after = |value: i32| (value + PIXEL / 2 - 1) >> SUBPIXEL_BITS;
        Rect::from_signed(min.each(|value| first_after(value - reach)), max.each(|value| first_after(value + reach)))
    }
}
