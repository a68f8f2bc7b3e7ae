//! Filtering within one level.
//!
//! This is the general filter, for any view and sampler, one vector at a time. Vulkan spec, "Texel Filtering".

use super::address::{Axis, Span, WHOLE};
use super::lookup::Coords;
use super::view::{Component, Level};
use super::{Lod, Lookup, SamplerState, Texture, cube};
use ash::vk::{self, SamplerAddressMode as Mode, SamplerReductionMode as Reduction};
use mofette_format::lanes::{self, Vectors, bits, clamp, floats, signed, unsigned};
use mofette_format::{Format, Numeric, Texel};
use mofette_parallel::fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

/// What all lanes of a call share.
pub struct Filter<'a> {
    pub texture: &'a Texture,
    pub sampler: &'a SamplerState,
    pub lookup: &'a Lookup<'a>,
    pub format: &'static Format,
    /// The test, if the lookup has a reference value.
    pub compare: Option<vk::CompareOp>,
    /// The border, if an axis has one.
    pub border: Option<Texel>,
    /// Whether a linear filter is used when magnifying, and when minifying.
    pub linear: [bool; 2],
}

/// Where each lane filters.
#[derive(Clone, Copy)]
pub struct Probe<S: Simd> {
    pub coords: Coords<S>,
    /// The layer or face, unless the image is 3D.
    pub slice: u32x16<S>,
    /// The first lane of the vector.
    pub first: usize,
    pub reference: f32x16<S>,
    pub linear: mask32x16<S>,
    pub active: mask32x16<S>,
}

impl<'a> Filter<'a> {
    /// `None` if the texture has no texels.
    #[inline(always)]
    pub fn new(texture: &'a Texture, sampler: &'a SamplerState, lookup: &'a Lookup<'a>) -> Option<Self> {
        let format = texture.format.filter(|_| texture.levels() > 0)?;
        let has_border = !texture.cube && sampler.address[..texture.axes].contains(&Mode::CLAMP_TO_BORDER);
        Some(Self {
            texture,
            sampler,
            lookup,
            format,
            compare: (!lookup.dref.is_empty()).then_some(sampler.compare.unwrap_or(vk::CompareOp::NEVER)),
            border: has_border.then(|| sampler.border_for(format)),
            linear: [sampler.mag_filter, sampler.min_filter]
                .map(|filter| filter == vk::Filter::LINEAR && !format.numeric.is_integer()),
        })
    }

    /// Whether the level of detail can change a result.
    pub fn needs_lod(&self) -> bool {
        let has_levels = self.texture.levels() > 1 && self.sampler.max_lod > 0.0;
        has_levels || self.linear[0] != self.linear[1] || self.is_anisotropic()
    }

    pub fn is_anisotropic(&self) -> bool {
        self.linear != [false; 2] && self.sampler.max_anisotropy > 1.0 && !matches!(self.lookup.lod, Lod::Explicit(_))
    }

    #[inline(always)]
    pub fn probe<S: Simd>(
        &self,
        first: usize,
        coords: Coords<S>,
        slice: u32x16<S>,
        [linear, active]: [mask32x16<S>; 2],
    ) -> Probe<S> {
        Probe { coords, slice, first, reference: self.reference(slice.simd, first), linear, active }
    }

    /// The value that depths are compared with, within the range of the format.
    /// Vulkan spec, "Depth Compare Operation".
    #[inline(always)]
    pub fn reference<S: Simd>(&self, simd: S, first: usize) -> f32x16<S> {
        let reference = floats(lanes::load(simd, self.lookup.dref, first));
        if self.format.numeric == Numeric::Unorm { clamp(reference, 0.0, 1.0) } else { reference }
    }

    /// Replaces the depth with the result of the test, if there is one.
    #[inline(always)]
    pub fn compared<S: Simd>(&self, mut texel: Vectors<S>, first: usize) -> Vectors<S> {
        if let Some(op) = self.compare {
            [texel[0]] = compare(op, self.reference(texel[0].simd, first), [texel[0]]);
        }
        texel
    }

    /// Filters any image.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn any<S: Simd>(&self, level: &Level<S>, probe: &Probe<S>) -> Vectors<S> {
        let spans = self.spans(level, probe);
        let simd = probe.slice.simd;
        let zero = f32x16::splat(simd, 0.0);
        let single = self.linear == [false; 2];
        let mut weights = [zero + 1.0; 8];
        let count = if single { 1 } else { 1 << self.texture.axes };
        for (axis, span) in spans.iter().enumerate().take(usize::ilog2(count) as usize) {
            let share = signed(span.fraction).to_float::<f32x16<S>>() * (1.0 / WHOLE as f32);
            for tap in 0..1 << axis {
                weights[tap | 1 << axis] = weights[tap] * share;
                weights[tap] -= weights[tap | 1 << axis];
            }
        }
        if self.texture.cube && !single {
            share_corner(level, &spans, &mut weights);
        }
        let start = match self.sampler.reduction {
            Reduction::MIN => f32::INFINITY,
            Reduction::MAX => f32::NEG_INFINITY,
            _ => 0.0,
        };
        let mut result = [u32x16::splat(simd, start.to_bits()); 4];
        for (tap, &weight) in weights.iter().enumerate().take(count) {
            let active = probe.active & weight.simd_gt(0.0);
            if !active.any_true() {
                continue;
            }
            let texel = self.tap(level, &spans, tap, probe, active);
            if single {
                return texel;
            }
            for (result, value) in result.iter_mut().zip(texel) {
                *result = active.select(self.reduce(*result, value, weight), *result);
            }
        }
        result
    }

    /// Adds a value with its weight to a result, or keeps the smaller or the larger.
    #[inline(always)]
    pub fn reduce<S: Simd>(&self, result: u32x16<S>, value: u32x16<S>, weight: f32x16<S>) -> u32x16<S> {
        match self.sampler.reduction {
            Reduction::MIN => floats(value).simd_lt(floats(result)).select(value, result),
            Reduction::MAX => floats(value).simd_gt(floats(result)).select(value, result),
            _ => bits(floats(result) + floats(value) * weight),
        }
    }

    /// One component of each of the four texels that a linear filter would read.
    #[inline(always)]
    pub fn gather<S: Simd>(&self, level: &Level<S>, probe: &Probe<S>, component: Component) -> Vectors<S> {
        let spans = self.spans(level, probe);
        let mut result = [probe.slice; 4];
        /// Vulkan spec, "Texel Gathering" fixes this order.
        const TAPS: [usize; 4] = [2, 3, 1, 0];
        for (result, tap) in result.iter_mut().zip(TAPS) {
            *result = component.of(&self.tap(level, &spans, tap, probe, probe.active));
        }
        if self.texture.cube && !self.format.numeric.is_integer() {
            for (index, tap) in TAPS.into_iter().enumerate() {
                let others =
                    floats(result[(index + 1) % 4]) + floats(result[(index + 2) % 4]) + floats(result[(index + 3) % 4]);
                result[index] = is_corner(level, &spans, tap).select(bits(others / 3.0), result[index]);
            }
        }
        result
    }

    #[inline(always)]
    fn spans<S: Simd>(&self, level: &Level<S>, probe: &Probe<S>) -> [Span<S>; 3] {
        let zero = u32x16::splat(probe.slice.simd, 0);
        let mut spans = [Span { texels: [zero; 2], fraction: zero }; 3];
        spans[2].texels = [probe.slice; 2];
        for (axis, span) in spans.iter_mut().enumerate().take(self.texture.axes) {
            *span = self.span(axis, probe.first, probe.coords[axis], level.extent[axis], probe.linear);
        }
        spans
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn span<S: Simd>(
        &self,
        axis: usize,
        first: usize,
        mut coord: f32x16<S>,
        size: u32x16<S>,
        linear: mask32x16<S>,
    ) -> Span<S> {
        let mut along =
            Axis { mode: self.sampler.address[axis], size, unnormalized: self.sampler.unnormalized, offset: None };
        if self.texture.cube {
            // Only a linear filter may step outside the face.
            along.mode = Mode::CLAMP_TO_BORDER;
            coord = clamp(coord, 0.0, 1f32.next_down());
        } else if !self.lookup.offset[axis].is_empty() {
            along.offset = Some(signed(lanes::load(size.simd, self.lookup.offset[axis], first)));
        }
        along.span(coord, linear)
    }

    /// Reads one corner of the spans, whose number has a bit for each axis.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tap<S: Simd>(
        &self,
        level: &Level<S>,
        spans: &[Span<S>; 3],
        tap: usize,
        probe: &Probe<S>,
        active: mask32x16<S>,
    ) -> Vectors<S> {
        let simd = probe.slice.simd;
        let mut at = [spans[0].texels[tap & 1], spans[1].texels[tap >> 1 & 1], spans[2].texels[tap >> 2 & 1]];
        let mut inside = level.contains(at);
        if self.texture.cube && (active & !inside).any_true() {
            let corner = is_corner(level, spans, tap);
            at[1] = corner.select(unsigned(signed(at[1]).max(0)).min(level.extent[1] - 1), at[1]);
            let mut lanes = [at[0].to_array(), at[1].to_array(), at[2].to_array()];
            cube::cross_edges(&mut lanes, &level.extent[0].to_array(), (active & !inside).to_bitmask() as u16);
            for (at, lanes) in at.iter_mut().zip(lanes) {
                *at = u32x16::load_array(simd, lanes);
            }
            inside = level.contains(at);
        }
        let mut texel = level.load(self.format, self.texture.memory(), at, active & inside);
        // Vulkan spec, "Border Replacement".
        if let Some(border) = self.border {
            for (value, border) in texel.iter_mut().zip(border) {
                *value = inside.select(*value, u32x16::splat(simd, border));
            }
        }
        if let Some(op) = self.compare {
            [texel[0]] = compare(op, probe.reference, [texel[0]]);
        }
        texel
    }
}

/// Whether a tap is beyond two edges of a cube's face, where there is no texel.
#[inline(always)]
fn is_corner<S: Simd>(level: &Level<S>, spans: &[Span<S>; 3], tap: usize) -> mask32x16<S> {
    spans[0].texels[tap & 1].simd_ge(level.extent[0]) & spans[1].texels[tap >> 1 & 1].simd_ge(level.extent[1])
}

/// Three texels meet at a cube's corner, and each takes a third of the missing one's weight.
/// Vulkan spec, "Cube Map Edge Handling".
#[inline(always)]
fn share_corner<S: Simd>(level: &Level<S>, spans: &[Span<S>; 3], weights: &mut [f32x16<S>; 8]) {
    for tap in 0..4 {
        let corner = is_corner(level, spans, tap);
        if corner.any_true() {
            // Whole steps of the weights' own precision keep their sum at exactly one.
            const STEPS: f32 = (WHOLE * WHOLE) as f32;
            let zero = f32x16::splat(level.start.simd, 0.0);
            let missing = corner.select(weights[tap], zero);
            let third = (missing * (STEPS / 3.0)).floor() * (1.0 / STEPS);
            weights[tap] -= missing;
            weights[tap ^ 1] += third;
            weights[tap ^ 2] += third;
            weights[tap ^ 3] += missing - third * 2.0;
        }
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn compare<S: Simd, const N: usize>(
    op: vk::CompareOp,
    reference: f32x16<S>,
    mut depths: [u32x16<S>; N],
) -> [u32x16<S>; N] {
    let one = f32x16::splat(reference.simd, 1.0);
    let zero = f32x16::splat(reference.simd, 0.0);
    // The choice of test stays outside the loop over the vectors.
    macro_rules! each {
        (|$depth:pat_param| $passes:expr) => {
            for value in &mut depths {
                let $depth = floats(*value);
                *value = bits($passes.select(one, zero));
            }
        };
    }
    match op {
        vk::CompareOp::LESS => each!(|depth| reference.simd_lt(depth)),
        vk::CompareOp::LESS_OR_EQUAL => each!(|depth| reference.simd_le(depth)),
        vk::CompareOp::GREATER => each!(|depth| reference.simd_gt(depth)),
        vk::CompareOp::GREATER_OR_EQUAL => each!(|depth| reference.simd_ge(depth)),
        vk::CompareOp::EQUAL => each!(|depth| reference.simd_eq(depth)),
        vk::CompareOp::NOT_EQUAL => each!(|depth| !reference.simd_eq(depth)),
        _ => each!(|_| mask32x16::splat(reference.simd, op == vk::CompareOp::ALWAYS)),
    }
    depths
}
