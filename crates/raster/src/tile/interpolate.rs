//! Fills the input rows of a fragment shader, primitive by primitive.

use super::cover::lanes_of;
use super::quads::Run;
use super::shade::{Pass, Rows, STRIDE};
use crate::geometry::Job;
use crate::primitive::{CENTER, DEPTH, INVERSE_W, Planes, Primitive, Shape, WEIGHT_1, WEIGHT_2, in_pixels};
use crate::{FragmentInput, LANES, Location, Row, Slope};
use mofette_format::VECTOR;
use mofette_format::lanes::{self, bits, clamp, floats};
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};
use std::ops::Range;

/// The row of the vertex shader's outputs that holds w.
const W: Row = 3;

/// The inputs of a fragment shader, each with the number of its row.
#[derive(Default)]
pub struct Inputs {
    /// Taken at the middle of the pixel, in perspective, from these rows of the vertices.
    usual: Vec<(usize, Row)>,
    others: Vec<(usize, FragmentInput)>,
}

impl Inputs {
    pub fn new(all: &[FragmentInput], per_sample: bool) -> Self {
        let mut inputs = Self::default();
        for (index, &input) in all.iter().enumerate() {
            match input {
                FragmentInput::Smooth { row, perspective: true, location: Location::Center } if !per_sample => {
                    inputs.usual.push((index, row))
                }
                _ => inputs.others.push((index, input)),
            }
        }
        inputs
    }
}

/// Two floats for each lane of a batch.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Pairs([[[f32; VECTOR]; 2]; LANES / VECTOR]);

impl Pairs {
    #[inline(always)]
    fn get<S: Simd>(&self, simd: S, vector: usize) -> [f32x16<S>; 2] {
        let [first, second] = &self.0[vector % (LANES / VECTOR)];
        [f32x16::load_array_ref(simd, first), f32x16::load_array_ref(simd, second)]
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, vector: usize, [first, second]: [f32x16<S>; 2]) {
        self.0[vector % (LANES / VECTOR)] = [first.to_array(), second.to_array()];
    }
}

/// The lanes of one primitive.
struct Span<S: Simd> {
    simd: S,
    vectors: Range<usize>,
    /// Its lanes in the first vector. In the last, the next primitive overwrites what is not its own.
    own: mask32x16<S>,
    shares_first: bool,
}

/// The primitives of a batch, in order.
struct Spans<'a, S> {
    simd: S,
    runs: std::slice::Iter<'a, Run>,
    jobs: &'a [&'a Job],
    /// In quads.
    start: usize,
}

impl<'a, S> Spans<'a, S> {
    #[inline(always)]
    fn new(simd: S, pass: &'a Pass<'_>, jobs: &'a [&'a Job]) -> Self {
        Self { simd, runs: pass.quads.runs.iter(), jobs, start: 0 }
    }
}

impl<'a, S: Simd> Iterator for Spans<'a, S> {
    type Item = (Span<S>, Vertices<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (run, simd) = (self.runs.next()?, self.simd);
        let (job, start) = (self.jobs[usize::from(run.job)], std::mem::replace(&mut self.start, run.end.into()));
        let (own, vectors) = (lanes::mask(simd, u16::MAX << (start % 4 * 4)), start / 4..self.start.div_ceil(4));
        let vertices = Vertices { words: &job.vertices, primitive: &job.primitives[run.primitive as usize] };
        Some((Span { simd, vectors, own, shares_first: start % 4 != 0 }, vertices))
    }
}

/// Sets the lanes of a span in a row to an expression of the vector's number.
macro_rules! fill {
    ($span:expr, $row:expr, |$vector:pat_param| $value:expr) => {{
        let (span, row): (&Span<_>, &mut [u32]) = (&$span, $row);
        let row = &mut row.as_chunks_mut::<VECTOR>().0[span.vectors.clone()];
        let earlier = u32x16::load_array_ref(span.simd, &row[0]);
        for (words, $vector) in row.iter_mut().zip(span.vectors.clone()) {
            $value.store_array(words);
        }
        span.own.select(u32x16::load_array_ref(span.simd, &row[0]), earlier).store_array(&mut row[0]);
    }};
}

/// The outputs of the three vertices of a primitive.
struct Vertices<'a> {
    words: &'a [u32],
    primitive: &'a Primitive,
}

impl Vertices<'_> {
    #[inline(always)]
    fn word(&self, row: Row, vertex: u32) -> u32 {
        self.words[usize::from(row) * usize::from(self.primitive.source.stride) + vertex as usize]
    }

    #[inline(always)]
    fn floats(&self, row: Row) -> [f32; 3] {
        let [a, b, c] = self.primitive.source.vertices;
        [f32::from_bits(self.word(row, a)), f32::from_bits(self.word(row, b)), f32::from_bits(self.word(row, c))]
    }

    /// The value at the first vertex, and the steps from there to the other two.
    #[inline(always)]
    fn steps(&self, row: Row) -> [f32; 3] {
        let [a, b, c] = self.floats(row);
        [a, b - a, c - a]
    }
}

impl Rows {
    /// Also interpolates the depths and the coverage of smooth lines, where the pass needs them.
    pub fn interpolate(&mut self, path: SimdPath, pass: &Pass<'_>, jobs: &[&Job], inputs: &mut [u32]) {
        let Inputs { usual, others } = &pass.common.plan.inputs;
        let has_more = !others.is_empty() || pass.tests_late() || pass.common.plan.smooths_lines();
        if !usual.is_empty() {
            self.steps.resize(usual.len(), [0.0; 3]);
            dispatch!(path, simd => for (span, vertices) in Spans::new(simd, pass, jobs) {
                self.fill_usual(&span, pass, &vertices, inputs);
            });
        }
        if has_more {
            dispatch!(path, simd => {
                self.place_points(simd, pass);
                for (span, vertices) in Spans::new(simd, pass, jobs) {
                    self.fill_others(&span, pass, &vertices, inputs);
                    self.fill_extras(&span, pass, vertices.primitive);
                }
            })
        }
    }

    /// Keeps the points and their weights in registers.
    #[inline(always)]
    fn fill_usual<S: Simd>(&mut self, span: &Span<S>, pass: &Pass<'_>, vertices: &Vertices<'_>, inputs: &mut [u32]) {
        let usual = &pass.common.plan.inputs.usual;
        for (steps, &(_, source)) in self.steps.iter_mut().zip(usual) {
            *steps = vertices.steps(source);
        }
        let (simd, weigher, rows) = (span.simd, Weigher::new(vertices, true), inputs.as_chunks_mut::<VECTOR>().0);
        let mut is_shared = span.shares_first;
        for vector in span.vectors.clone() {
            let [x, y] = pass.group(vector).origins(simd);
            let weights = weigher.at([x + 0.5, y + 0.5]);
            for (&steps, &(index, _)) in self.steps.iter().zip(usual) {
                let (words, value) = (&mut rows[index * (STRIDE / VECTOR) + vector], weighed(steps, weights));
                match is_shared {
                    true => span
                        .own
                        .select(value, floats(u32x16::load_array_ref(simd, words)))
                        .bitcast::<u32x16<S>>()
                        .store_array(words),
                    false => bits(value).store_array(words),
                }
            }
            is_shared = false;
        }
    }

    /// Finds the points that do not depend on the primitive.
    #[inline(always)]
    fn place_points<S: Simd>(&mut self, simd: S, pass: &Pass<'_>) {
        let plan = pass.common.plan;
        for vector in 0..pass.quads.vectors() {
            let [x, y] = pass.group(vector).origins(simd);
            self.points[Location::Center as usize].set(vector, [x + 0.5, y + 0.5]);
            if let Some(sample) = pass.sample {
                let [dx, dy] = in_pixels(plan.samples[sample]);
                self.points[Location::Sample as usize].set(vector, [x + dx, y + dy]);
            } else if plan.reads_coverage {
                // The middle if all samples are covered, and else the first one that is.
                let (mut offset, mut all) = ([f32x16::splat(simd, 0.5); 2], u16::MAX);
                for sample in 0..plan.samples.len() {
                    all &= lanes_of(pass.quads.covered[vector], sample);
                }
                for (sample, &position) in plan.samples.iter().enumerate().rev() {
                    let here = lanes::mask(simd, lanes_of(pass.quads.covered[vector], sample) & !all);
                    for (offset, position) in offset.iter_mut().zip(in_pixels(position)) {
                        *offset = here.select(f32x16::splat(simd, position), *offset);
                    }
                }
                self.points[Location::Centroid as usize].set(vector, [x + offset[0], y + offset[1]]);
            }
        }
    }

    #[inline(always)]
    fn fill_others<S: Simd>(&mut self, span: &Span<S>, pass: &Pass<'_>, vertices: &Vertices<'_>, inputs: &mut [u32]) {
        let (simd, plan, primitive) = (span.simd, pass.common.plan, vertices.primitive);
        let (planes, centers) = (&primitive.planes, &self.points[Location::Center as usize]);
        let mut weights_are_for = None;
        for &(index, ref input) in &plan.inputs.others {
            let row = &mut inputs[index * STRIDE..][..LANES];
            let constant = match *input {
                FragmentInput::Smooth { row: source, perspective, location } => {
                    let kind = (pass.place(location), perspective);
                    if weights_are_for.replace(kind) != Some(kind) {
                        let (weigher, points) = (Weigher::new(vertices, perspective), &self.points[kind.0 as usize]);
                        for vector in span.vectors.clone() {
                            self.weights.set(vector, weigher.at(points.get(simd, vector)));
                        }
                    }
                    let steps = vertices.steps(source);
                    fill!(*span, row, |vector| bits(weighed(steps, self.weights.get(simd, vector))));
                    continue;
                }
                FragmentInput::Coordinate(_) | FragmentInput::PointCoordinate(_) => {
                    let points = &self.points[pass.place(Location::Sample) as usize];
                    fill!(*span, row, |vector| bits(coordinate(*input, primitive, points.get(simd, vector))));
                    continue;
                }
                FragmentInput::SampleMask => {
                    fill!(*span, row, |vector| sample_mask(simd, pass, vector));
                    continue;
                }
                FragmentInput::Plane { row: source, perspective, slope } => {
                    let [value, dx, dy] = plane_of(vertices, source, perspective);
                    if slope == Slope::None {
                        fill!(*span, row, |vector| {
                            let [x, y] = centers.get(simd, vector);
                            bits((x - planes.origin[0]) * dx + (y - planes.origin[1]) * dy + value)
                        });
                        continue;
                    }
                    if slope == Slope::X { dx } else { dy }.to_bits()
                }
                FragmentInput::Constant(word) => word,
                FragmentInput::Flat(source) => vertices.word(source, primitive.source.provoking),
                FragmentInput::FrontFacing => (!primitive.back_facing).into(),
                FragmentInput::PrimitiveId => primitive.source.id,
                FragmentInput::SampleId => pass.sample.unwrap_or(0) as u32,
                FragmentInput::SamplePosition(axis) => {
                    in_pixels(pass.sample.map_or(CENTER, |sample| plan.samples[sample]))[usize::from(axis % 2)]
                        .to_bits()
                }
                FragmentInput::ViewIndex if !plan.multiview => 0,
                FragmentInput::ViewIndex | FragmentInput::Layer => primitive.source.layer.into(),
            };
            fill!(*span, row, |_| u32x16::splat(simd, constant));
        }
    }

    #[inline(always)]
    fn fill_extras<S: Simd>(&mut self, span: &Span<S>, pass: &Pass<'_>, primitive: &Primitive) {
        let (simd, plan, centers) = (span.simd, pass.common.plan, &self.points[Location::Center as usize]);
        if pass.tests_late() {
            for sample in pass.samples() {
                let [dx, dy] = in_pixels(plan.samples[sample]);
                fill!(*span, &mut self.depths[sample * LANES..], |vector| {
                    let [x, y] = centers.get(simd, vector);
                    bits(primitive.planes.at(DEPTH, [x + (dx - 0.5), y + (dy - 0.5)]))
                });
            }
        }
        if plan.smooths_lines() {
            fill!(*span, &mut self.line_coverage, |vector| bits(line_coverage(primitive, centers.get(simd, vector))));
        }
    }
}

/// Finds the weights of the second and third vertex.
struct Weigher {
    planes: Planes,
    /// What the planes are multiplied with, unless that is a w that changes from point to point.
    factors: Option<[f32; 2]>,
}

impl Weigher {
    #[inline(always)]
    fn new(vertices: &Vertices<'_>, perspective: bool) -> Self {
        let planes = vertices.primitive.planes;
        let is_level = planes.dx[INVERSE_W] == 0.0 && planes.dy[INVERSE_W] == 0.0;
        let [_, w_b, w_c] = if perspective { [1.0 / planes.value[INVERSE_W]; 3] } else { vertices.floats(W) };
        Self { planes, factors: (!perspective || is_level).then_some([w_b, w_c]) }
    }

    #[inline(always)]
    fn at<S: Simd>(&self, point: [f32x16<S>; 2]) -> [f32x16<S>; 2] {
        let (b, c) = (self.planes.at(WEIGHT_1, point), self.planes.at(WEIGHT_2, point));
        if let Some([w_b, w_c]) = self.factors {
            return [b * w_b, c * w_c];
        }
        let w = self.planes.at(INVERSE_W, point).recip();
        [b * w, c * w]
    }
}

#[inline(always)]
fn weighed<S: Simd>([a, to_b, to_c]: [f32; 3], [weight_b, weight_c]: [f32x16<S>; 2]) -> f32x16<S> {
    weight_b.mul_add_precise(to_b, weight_c.mul_add_precise(to_c, a))
}

#[inline(always)]
fn coordinate<S: Simd>(input: FragmentInput, primitive: &Primitive, point: [f32x16<S>; 2]) -> f32x16<S> {
    let planes = &primitive.planes;
    match input {
        FragmentInput::Coordinate(0) => point[0],
        FragmentInput::Coordinate(1) => point[1],
        FragmentInput::Coordinate(2) => planes.at(DEPTH, point),
        FragmentInput::PointCoordinate(axis) => planes.at(usize::from(axis % 2), point) / planes.value[INVERSE_W],
        _ => planes.at(INVERSE_W, point),
    }
}

#[inline(always)]
fn sample_mask<S: Simd>(simd: S, pass: &Pass<'_>, vector: usize) -> u32x16<S> {
    let mut mask = u32x16::splat(simd, 0);
    for sample in pass.samples() {
        mask = lanes::mask(simd, lanes_of(pass.quads.covered[vector], sample)).select(mask | (1 << sample), mask);
    }
    mask
}

/// The value at the origin and both slopes, of an output that is made linear on the screen.
fn plane_of(vertices: &Vertices<'_>, row: Option<Row>, perspective: bool) -> [f32; 3] {
    let planes = &vertices.primitive.planes;
    let [a, b, c] = row.map_or([1.0; 3], |row| vertices.floats(row));
    let [_, w_b, w_c] = if perspective { [1.0; 3] } else { vertices.floats(W) };
    [(planes.value, 1.0), (planes.dx, 0.0), (planes.dy, 0.0)].map(|(part, one)| {
        let one = if perspective { part[INVERSE_W] } else { one };
        a * one + (b - a) * part[WEIGHT_1] * w_b + (c - a) * part[WEIGHT_2] * w_c
    })
}

/// How much of a pixel a smooth line covers. Its outline is half a pixel larger than the line.
#[inline(always)]
fn line_coverage<S: Simd>(primitive: &Primitive, [x, y]: [f32x16<S>; 2]) -> f32x16<S> {
    let mut inside = [f32x16::splat(x.simd, 1.0); 4];
    for (index, inside) in inside.iter_mut().enumerate().filter(|_| primitive.shape == Shape::Line) {
        let (from, to) = (in_pixels(primitive.corners[index]), in_pixels(primitive.corners[(index + 1) % 4]));
        let (dx, dy) = (from[1] - to[1], to[0] - from[0]);
        *inside = clamp(((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy).sqrt(), 0.0, 1.0);
    }
    clamp(inside[0] + inside[2] - 1.0, 0.0, 1.0) * clamp(inside[1] + inside[3] - 1.0, 0.0, 1.0)
}
