//! Fills the input rows of a fragment shader, primitive by primitive.
//!
//! Helper lanes get values too, from the same planes. Vulkan spec, "Basic Polygon Rasterization" and
//! "Interpolation Decorations".

use super::pass::{Pass, STRIDE};
use super::spans::{Span, Spans, Vertices, Weigher, plane_of, weighed};
use crate::coverage::lanes_of;
use crate::job::Job;
use crate::plan::Inputs;
use crate::primitive::{CENTER, DEPTH, INVERSE_W, Primitive, PrimitiveShape, in_pixels};
use crate::words::Words;
use crate::{FragmentInput, LANES, Location, Slope};
use mofette_format::VECTOR;
use mofette_format::lanes::{self, bits, clamp, floats};
use mofette_format::shadow::Tag;
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

/// The values of a batch.
#[derive(Default)]
pub struct Rows {
    /// Where inputs are taken, for each [`Location`].
    pub points: [Pairs; 3],
    pub weights: Pairs,
    /// For each of the usual inputs: its value at the first vertex, and the steps to the other two.
    pub steps: Vec<[f32; 3]>,
    /// [`LANES`] words for each sample.
    pub depths: Words,
    pub line_coverage: Words,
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

/// Sets the lanes of a span in a row to an expression of the vector's number.
macro_rules! fill {
    ($span:expr, $row:expr, |$vector:pat_param| $value:expr) => {{
        let span: &Span<_> = &$span;
        let row: &mut [u32] = $row;
        let row = &mut row.as_chunks_mut::<VECTOR>().0[span.vectors.clone()];
        let earlier = u32x16::load_array_ref(span.simd, &row[0]);
        for (words, $vector) in row.iter_mut().zip(span.vectors.clone()) {
            $value.store_array(words);
        }
        span.own.select(u32x16::load_array_ref(span.simd, &row[0]), earlier).store_array(&mut row[0]);
    }};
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
        let simd = span.simd;
        let weigher = Weigher::new(vertices, true);
        let rows = inputs.as_chunks_mut::<VECTOR>().0;
        let mut is_shared = span.shares_first;
        for vector in span.vectors.clone() {
            let [x, y] = pass.group(vector).origins(simd);
            let weights = weigher.at([x + 0.5, y + 0.5]);
            for (&steps, &(index, _)) in self.steps.iter().zip(usual) {
                let words = &mut rows[index * (STRIDE / VECTOR) + vector];
                let value = weighed(steps, weights);
                let earlier = floats(u32x16::load_array_ref(simd, words));
                bits(if is_shared { span.own.select(value, earlier) } else { value }).store_array(words);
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
                let mut offset = [f32x16::splat(simd, 0.5); 2];
                let mut all = u16::MAX;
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
        let simd = span.simd;
        let plan = pass.common.plan;
        let primitive = vertices.primitive;
        let planes = &primitive.planes;
        let centers = &self.points[Location::Center as usize];
        let mut weights_are_for = None;
        for &(index, ref input) in &plan.inputs.others {
            let row = &mut inputs[index * STRIDE..][..LANES];
            let constant = match *input {
                FragmentInput::Smooth { row: source, perspective, location } => {
                    let kind = (pass.place(location), perspective);
                    if weights_are_for.replace(kind) != Some(kind) {
                        let weigher = Weigher::new(vertices, perspective);
                        let points = &self.points[kind.0 as usize];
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
                FragmentInput::Tag(source) => {
                    let tags = primitive.source.vertices.map(|vertex| Tag(vertices.word(source, vertex)));
                    tags[0].max(tags[1]).max(tags[2]).whole().0
                }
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
        let simd = span.simd;
        let plan = pass.common.plan;
        let centers = &self.points[Location::Center as usize];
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

/// How much of a pixel a smooth line covers. Its outline is half a pixel larger than the line.
#[inline(always)]
fn line_coverage<S: Simd>(primitive: &Primitive, [x, y]: [f32x16<S>; 2]) -> f32x16<S> {
    let mut inside = [f32x16::splat(x.simd, 1.0); 4];
    for (index, inside) in inside.iter_mut().enumerate().filter(|_| primitive.shape == PrimitiveShape::Line) {
        let from = in_pixels(primitive.corners[index]);
        let to = in_pixels(primitive.corners[(index + 1) % 4]);
        let (dx, dy) = (from[1] - to[1], to[0] - from[0]);
        *inside = clamp(((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy).sqrt(), 0.0, 1.0);
    }
    clamp(inside[0] + inside[2] - 1.0, 0.0, 1.0) * clamp(inside[1] + inside[3] - 1.0, 0.0, 1.0)
}
