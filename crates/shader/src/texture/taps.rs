//! Where the direct kernels read: the four texels of each lane in a 2D image, and how they are blended.

use super::SamplerState;
use super::address::{Span, WHOLE};
use super::column::{ByVector, Column, include};
use super::filter::Filter;
use super::pass::FilterPass;
use ash::vk::SamplerAddressMode as Mode;
use mofette_format::lanes::{self, clamp, floats, signed, unsigned};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

/// Under a nearest filter, only the first row and column are set.
pub struct Taps {
    /// The offsets of the two rows. A row of blocks starts on a multiple of 16, to which the row within them is added.
    pub rows: [Column; 2],
    pub columns: [Column; 2],
    /// The shares of the second column and the second row.
    pub fractions: [Column; 2],
}

/// The active lanes that have a texel outside the image.
#[derive(Default)]
pub struct Outside {
    pub partly: [u64; 4],
    /// Those among them that see nothing but the border.
    pub wholly: [u64; 4],
}

#[derive(Clone, Copy)]
enum Linear<S: Simd> {
    Never,
    Always,
    In(mask32x16<S>),
}

impl Taps {
    pub const ZERO: Self = Self { rows: [Column::ZERO; 2], columns: [Column::ZERO; 2], fractions: [Column::ZERO; 2] };

    pub fn locate(&mut self, pass: &FilterPass) -> Outside {
        let filter = pass.filter;
        let path = pass.batch.simd;
        if !has_simple_spans(filter) {
            return dispatch!(path, simd => self.locate_anywhere(simd, pass));
        }
        match (filter.linear == [false; 2], pass.levels.is_some()) {
            (true, true) => dispatch!(path, simd => self.locate_inside::<_, true, true>(simd, pass)),
            (true, false) => dispatch!(path, simd => self.locate_inside::<_, true, false>(simd, pass)),
            (false, true) => dispatch!(path, simd => self.locate_inside::<_, false, true>(simd, pass)),
            (false, false) => dispatch!(path, simd => self.locate_inside::<_, false, false>(simd, pass)),
        }
        Outside::default()
    }

    #[inline(always)]
    fn locate_inside<S: Simd, const NEAREST: bool, const LEVELS: bool>(&mut self, simd: S, pass: &FilterPass) {
        let filter = pass.filter;
        let pass = FilterPass { levels: pass.levels.filter(|_| LEVELS), ..*pass };
        let first_level = filter.texture.level(u32x16::splat(simd, 0));
        let modes = filter.sampler.address;
        let is_mixed = LEVELS && filter.linear[0] != filter.linear[1];
        let block_rows = filter.format.is_compressed().then_some(filter.format.block[1]);
        for (first, _) in pass.batch.vectors() {
            let level = pass.level(first_level, first);
            let linear = match NEAREST {
                true => Linear::Never,
                false if is_mixed => Linear::In(pass.linear(simd, first)),
                false => Linear::Always,
            };
            let across = span(modes[0], floats(pass.coords[0].vector(simd, first)), level.extent[0], linear);
            self.set_columns::<S, NEAREST>(first, across);
            let down = span(modes[1], floats(pass.coords[1].vector(simd, first)), level.extent[1], linear);
            self.set_rows::<S, NEAREST>(first, down, [pass.start(&level, first), level.pitches[0]], block_rows);
        }
    }

    #[inline(always)]
    fn locate_anywhere<S: Simd>(&mut self, simd: S, pass: &FilterPass) -> Outside {
        let filter = pass.filter;
        let mut outside = Outside::default();
        let first_level = filter.texture.level(u32x16::splat(simd, 0));
        let block_rows = filter.format.is_compressed().then_some(filter.format.block[1]);
        for (first, active) in pass.batch.vectors() {
            let level = pass.level(first_level, first);
            let linear = pass.linear(simd, first);
            let [width, height, _] = level.extent;
            let across = filter.span(0, first, floats(pass.coords[0].vector(simd, first)), width, linear);
            let down = filter.span(1, first, floats(pass.coords[1].vector(simd, first)), height, linear);
            let [left, right] = across.texels;
            let [top, bottom] = down.texels;
            let partly = (left.max(right).simd_ge(width) | top.max(bottom).simd_ge(height)).to_bitmask() as u16;
            include(&mut outside.partly, first, partly & active);
            if partly != 0 && filter.border.is_some() {
                let wholly = left.min(right).simd_ge(width) | top.min(bottom).simd_ge(height);
                include(&mut outside.wholly, first, wholly.to_bitmask() as u16 & active);
            }
            self.set_columns::<S, false>(first, across);
            self.set_rows::<S, false>(first, down, [pass.start(&level, first), level.pitches[0]], block_rows);
        }
        outside
    }

    #[inline(always)]
    fn set_columns<S: Simd, const NEAREST: bool>(&mut self, first: usize, across: Span<S>) {
        self.columns[0].set(first, across.texels[0]);
        if !NEAREST {
            self.columns[1].set(first, across.texels[1]);
            self.fractions[0].set(first, across.fraction);
        }
    }

    #[inline(always)]
    fn set_rows<S: Simd, const NEAREST: bool>(
        &mut self,
        first: usize,
        down: Span<S>,
        [start, pitch]: [u32x16<S>; 2],
        block_rows: Option<u32>,
    ) {
        for (offsets, row) in self.rows.iter_mut().zip(down.texels).take(if NEAREST { 1 } else { 2 }) {
            let (row, within) = match block_rows {
                Some(height) => lanes::divide(row, height),
                None => (row, u32x16::splat(row.simd, 0)),
            };
            offsets.set(first, start + within + row * pitch);
        }
        if !NEAREST {
            self.fractions[1].set(first, down.fraction);
        }
    }
}

fn has_simple_spans(filter: &Filter) -> bool {
    // Mirroring the coordinate picks the wrong side of a texel's edge, which only a nearest filter shows.
    let known = |mode: &Mode| {
        matches!(*mode, Mode::REPEAT | Mode::CLAMP_TO_EDGE)
            || (*mode == Mode::MIRRORED_REPEAT && filter.linear == [true; 2])
    };
    let Filter { texture, sampler, lookup, .. } = filter;
    sampler.address[..2].iter().all(known) && !texture.cube && !sampler.unnormalized && lookup.offset[0].is_empty()
}

/// What [`Filter::span`] computes, in fewer steps, where [`has_simple_spans`].
#[inline(always)]
fn span<S: Simd>(mode: Mode, coord: f32x16<S>, size: u32x16<S>, linear: Linear<S>) -> Span<S> {
    // Counted from one texel further left, the position is positive, so that truncation rounds it down.
    const BIAS: f32 = WHOLE as f32 / 2.0 + 0.5;
    let coord = match mode {
        Mode::REPEAT => coord - coord.floor(),
        Mode::MIRRORED_REPEAT => (coord - (coord * 0.5).round_ties_even() * 2.0).abs(),
        _ => coord,
    };
    let position = clamp(coord, 0.0, 1f32.next_down()) * (signed(size).to_float::<f32x16<S>>() * WHOLE as f32);
    let nearest = (unsigned(position.to_int::<i32x16<S>>()) & !(WHOLE - 1)) + WHOLE;
    let between = unsigned((position + BIAS).to_int::<i32x16<S>>());
    let fixed = match linear {
        Linear::Never => nearest,
        Linear::Always => between,
        Linear::In(lanes) => lanes.select(between, nearest),
    };
    let second = fixed >> SamplerState::FRACTION_BITS;
    let last = size - 1;
    let texels = match mode {
        Mode::REPEAT => [(second - 1).min(last), second.min(second - size)],
        _ => [second.max(1) - 1, second.min(last)],
    };
    Span { texels, fraction: fixed & (WHOLE - 1) }
}
