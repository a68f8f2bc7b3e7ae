//! The primitives in a batch: their lanes, their vertices, and the weights of those.

use super::pass::Pass;
use super::quads::Run;
use crate::Row;
use crate::job::Job;
use crate::primitive::{INVERSE_W, Planes, Primitive, WEIGHT_1, WEIGHT_2};
use mofette_format::lanes;
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*};
use std::ops::Range;

/// The row of the vertex shader's outputs that holds w.
const W: Row = 3;

/// The lanes of one primitive.
pub struct Span<S: Simd> {
    pub simd: S,
    pub vectors: Range<usize>,
    /// Its lanes in the first vector. In the last, the next primitive overwrites what is not its own.
    pub own: mask32x16<S>,
    pub shares_first: bool,
}

/// The primitives of a batch, in order.
pub struct Spans<'a, S> {
    simd: S,
    runs: std::slice::Iter<'a, Run>,
    jobs: &'a [&'a Job],
    /// In quads.
    start: usize,
}

impl<'a, S> Spans<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, pass: &'a Pass<'_>, jobs: &'a [&'a Job]) -> Self {
        Self { simd, runs: pass.quads.runs.iter(), jobs, start: 0 }
    }
}

impl<'a, S: Simd> Iterator for Spans<'a, S> {
    type Item = (Span<S>, Vertices<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let run = self.runs.next()?;
        let simd = self.simd;
        let job = self.jobs[usize::from(run.job)];
        let start = std::mem::replace(&mut self.start, run.end.into());
        let own = lanes::mask(simd, u16::MAX << (start % 4 * 4));
        let vectors = start / 4..self.start.div_ceil(4);
        let vertices = Vertices { words: &job.vertices, primitive: &job.primitives[run.primitive as usize] };
        Some((Span { simd, vectors, own, shares_first: start % 4 != 0 }, vertices))
    }
}

/// The outputs of the three vertices of a primitive.
pub struct Vertices<'a> {
    words: &'a [u32],
    pub primitive: &'a Primitive,
}

impl Vertices<'_> {
    #[inline(always)]
    pub fn word(&self, row: Row, vertex: u32) -> u32 {
        self.words[usize::from(row) * usize::from(self.primitive.source.stride) + vertex as usize]
    }

    #[inline(always)]
    fn floats(&self, row: Row) -> [f32; 3] {
        let [a, b, c] = self.primitive.source.vertices;
        [f32::from_bits(self.word(row, a)), f32::from_bits(self.word(row, b)), f32::from_bits(self.word(row, c))]
    }

    /// The value at the first vertex, and the steps from there to the other two.
    #[inline(always)]
    pub fn steps(&self, row: Row) -> [f32; 3] {
        let [a, b, c] = self.floats(row);
        [a, b - a, c - a]
    }
}

/// Finds the weights of the second and third vertex.
pub struct Weigher {
    planes: Planes,
    /// What the planes are multiplied with, unless that is a w that changes from point to point.
    factors: Option<[f32; 2]>,
}

impl Weigher {
    #[inline(always)]
    pub fn new(vertices: &Vertices<'_>, perspective: bool) -> Self {
        let planes = vertices.primitive.planes;
        let is_level = planes.dx[INVERSE_W] == 0.0 && planes.dy[INVERSE_W] == 0.0;
        let [_, w_b, w_c] = if perspective { [1.0 / planes.value[INVERSE_W]; 3] } else { vertices.floats(W) };
        Self { planes, factors: (!perspective || is_level).then_some([w_b, w_c]) }
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, point: [f32x16<S>; 2]) -> [f32x16<S>; 2] {
        let b = self.planes.at(WEIGHT_1, point);
        let c = self.planes.at(WEIGHT_2, point);
        if let Some([w_b, w_c]) = self.factors {
            return [b * w_b, c * w_c];
        }
        let w = self.planes.at(INVERSE_W, point).recip();
        [b * w, c * w]
    }
}

#[inline(always)]
pub fn weighed<S: Simd>([a, to_b, to_c]: [f32; 3], [weight_b, weight_c]: [f32x16<S>; 2]) -> f32x16<S> {
    weight_b.mul_add_precise(to_b, weight_c.mul_add_precise(to_c, a))
}

/// The value at the origin and both slopes, of an output that is made linear on the screen.
pub fn plane_of(vertices: &Vertices<'_>, row: Option<Row>, perspective: bool) -> [f32; 3] {
    let planes = &vertices.primitive.planes;
    let [a, b, c] = row.map_or([1.0; 3], |row| vertices.floats(row));
    let [_, w_b, w_c] = if perspective { [1.0; 3] } else { vertices.floats(W) };
    [(planes.value, 1.0), (planes.dx, 0.0), (planes.dy, 0.0)].map(|(part, one)| {
        let one = if perspective { part[INVERSE_W] } else { one };
        a * one + (b - a) * part[WEIGHT_1] * w_b + (c - a) * part[WEIGHT_2] * w_c
    })
}
