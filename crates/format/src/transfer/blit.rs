//! Scaled, mirrored and converting copies.
//!
//! The centre of each target texel is mapped to the source, and taps are clamped to the edge of the whole
//! source. Vulkan spec, "Image Copies With Scaling".

use super::copy::copy;
use super::rows::for_each_row;
use crate::Surface;
use crate::lanes::{self, VECTOR, Vectors, bits, floats};
use ash::vk;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use mofette_parallel::{Pool, SimdPath, StandardFloatMode, dispatch};

/// Two opposite corners of a box. Where the second is the lower, the box is mirrored.
pub type Corners = [[i32; 3]; 2];

/// Fills a box of `target` from a box of `source`. Nothing happens if the target's box reaches outside.
pub fn blit(
    pool: Option<&Pool>,
    path: SimdPath,
    (source, from): (&Surface, Corners),
    (target, to): (&Surface, Corners),
    filter: vk::Filter,
) {
    let Some(target) = window(target, to).filter(|target| !target.format().is_compressed()) else { return };
    let _mode = StandardFloatMode::enter();
    let linear = filter == vk::Filter::LINEAR && !source.format().numeric.is_integer();
    let axes = [0, 1, 2].map(|axis| Axis::new(from, to, axis, source.extent()[axis], linear));
    if source.format() == target.format()
        && axes.iter().all(|axis| axis.scale == 1.0)
        && let Some(source) = window(source, from)
    {
        return copy(pool, &source, &target);
    }
    let [width, rows, slices] = target.extent();
    let format = target.format();
    let columns = Columns::new(&axes[0], width);
    for_each_row(pool, [rows, 1, slices], width as usize * 32, &|row| {
        let source_rows = SourceRow::around(source, axes[1].taps(row.y), axes[2].taps(row.slice));
        let source_rows = &source_rows.0[..source_rows.1];
        let start = target.offset([0, row.y, row.slice], 0) as u32;
        dispatch!(path, simd => for x in (0..width as usize).step_by(VECTOR) {
            let active = lanes::mask(simd, lanes::first_lanes(width as usize - x));
            let words = format.pack(filtered(simd, source, &columns, x, source_rows));
            let offsets = (lanes::numbers(simd) + x as u32) * format.bytes + start;
            target.memory().scatter(offsets, active, format.bytes, words);
        })
    });
}

fn window<'a>(surface: &Surface<'a>, [a, b]: Corners) -> Option<Surface<'a>> {
    surface.window([0, 1, 2].map(|axis| a[axis].min(b[axis]) as u32), [0, 1, 2].map(|axis| a[axis].abs_diff(b[axis])))
}

/// Maps the texels of the target's box to the source, along one axis.
struct Axis {
    /// The source coordinate at the lower edge of the target's box.
    start: f64,
    scale: f64,
    last: f64,
    linear: bool,
}

/// Source texels and their weights. A weight of zero stands for no texel.
type Taps = [(u32, f32); 2];

impl Axis {
    fn new(from: Corners, to: Corners, axis: usize, size: u32, linear: bool) -> Self {
        let span = |corners: Corners| f64::from(corners[1][axis]) - f64::from(corners[0][axis]);
        let scale = span(from) / span(to);
        let mirrored = span(to) < 0.0;
        let start = from[usize::from(mirrored)][axis].into();
        Self { start, scale, last: f64::from(size - 1), linear: linear && scale.abs() != 1.0 }
    }

    fn taps(&self, index: u32) -> Taps {
        let centre = self.start + (f64::from(index) + 0.5) * self.scale;
        let position = (centre - if self.linear { 0.5 } else { 0.0 }).clamp(0.0, self.last);
        let texel = position as u32;
        let weight = if self.linear { (position - f64::from(texel)) as f32 } else { 0.0 };
        [(texel, 1.0 - weight), ((texel + 1).min(self.last as u32), weight)]
    }
}

/// The horizontal taps of all columns, which every row shares.
struct Columns {
    taps: usize,
    texels: [Vec<u32>; 2],
    weights: [Vec<u32>; 2],
}

impl Columns {
    fn new(axis: &Axis, width: u32) -> Self {
        let all: Vec<Taps> = (0..width.next_multiple_of(VECTOR as u32)).map(|x| axis.taps(x)).collect();
        Self {
            taps: 1 + usize::from(axis.linear),
            texels: [0, 1].map(|tap| all.iter().map(|taps| taps[tap].0).collect()),
            weights: [0, 1].map(|tap| all.iter().map(|taps| taps[tap].1.to_bits()).collect()),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct SourceRow {
    offset: u32,
    /// The number, within its block, of the first texel of this row.
    in_block: u32,
    weight: f32,
}

impl SourceRow {
    /// The rows that have a weight, and their number.
    fn around(source: &Surface, ys: Taps, slices: Taps) -> ([Self; 4], usize) {
        let mut rows = [Self::default(); 4];
        let mut count = 0;
        let [width, height] = source.format().block;
        for ((y, y_weight), (slice, slice_weight)) in slices.into_iter().flat_map(|slice| ys.map(|y| (y, slice))) {
            let offset = source.offset([0, y / height, slice], 0) as u32;
            rows[count] = Self { offset, in_block: y % height * width, weight: y_weight * slice_weight };
            count += usize::from(rows[count].weight > 0.0);
        }
        (rows, count)
    }
}

#[inline(always)]
fn filtered<S: Simd>(simd: S, source: &Surface, columns: &Columns, x: usize, rows: &[SourceRow]) -> Vectors<S> {
    let format = source.format();
    let mut sum = [u32x16::splat(simd, 0); 4];
    for tap in 0..columns.taps {
        let texels = lanes::load(simd, &columns.texels[tap], x);
        let weights = floats(lanes::load(simd, &columns.weights[tap], x));
        let (blocks, in_block) = lanes::divide(texels, format.block[0]);
        let offsets = blocks * format.bytes;
        for row in rows {
            let texel =
                format.load(source.memory(), offsets + row.offset, in_block + row.in_block, weights.simd_gt(0.0));
            if columns.taps * rows.len() == 1 {
                return texel;
            }
            for (sum, value) in sum.iter_mut().zip(texel) {
                *sum = bits(floats(*sum) + floats(value) * (weights * row.weight));
            }
        }
    }
    sum
}
