//! The level of detail, and the line of probes of an anisotropic filter.
//!
//! Vulkan spec, "Scale Factor Operation, LOD Operation and Image Level(s) Selection". Lengths stay squared
//! until the logarithm, which saves a root.

use super::address::WHOLE;
use super::filter::Filter;
use super::lookup::{Coords, LookupPlace};
use super::pass::Levels;
use super::{Lod, SamplerState, Texture};
use ash::vk;
use mofette_format::lanes::{self, bits, clamp, floats, signed, unsigned};
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u8x16, u8x64};

/// How large a pixel is in the texture.
pub struct PixelSize<S: Simd> {
    /// The level of detail with its bias, before any clamp.
    pub lod: f32x16<S>,
    /// The number of probes, and the line in normalised coordinates along which they lie.
    pub probes: Option<(f32x16<S>, Coords<S>)>,
}

impl<S: Simd> PixelSize<S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(
        filter @ &Filter { texture, sampler, lookup, .. }: &Filter,
        place: &LookupPlace<S>,
        first: usize,
    ) -> Self {
        let coords = place.given;
        let cube = &place.cube;
        let simd = coords[0].simd;
        let mut bias = f32x16::splat(simd, sampler.lod_bias);
        let (mut dx, mut dy) = (coords, coords);
        match lookup.lod {
            Lod::Explicit(lod) => {
                return Self { lod: floats(lanes::load(simd, lod, first)) + limited(bias), probes: None };
            }
            Lod::Implicit { bias: added } => {
                bias += floats(lanes::load(simd, added, first));
                for axis in 0..3 {
                    let corner = from_quad(coords[axis], 0);
                    dx[axis] = from_quad(coords[axis], 1) - corner;
                    dy[axis] = from_quad(coords[axis], 2) - corner;
                }
            }
            Lod::Gradient { dx: given_dx, dy: given_dy } => {
                for axis in 0..3 {
                    dx[axis] = floats(lanes::load(simd, given_dx[axis], first));
                    dy[axis] = floats(lanes::load(simd, given_dy[axis], first));
                }
            }
        }
        if let Some(cube) = cube {
            dx = cube.derivative(dx);
            dy = cube.derivative(dy);
        }
        let x_squared = squared_texels(texture, dx);
        let y_squared = squared_texels(texture, dy);
        let along_x = x_squared.simd_gt(y_squared);
        let mut long = along_x.select(x_squared, y_squared);
        let short = along_x.select(y_squared, x_squared);
        let mut probes = None;
        if filter.is_anisotropic() {
            // A footprint narrower than a texel needs no more probes than one that is a texel wide.
            let most = sampler.max_anisotropy.min(SamplerState::MAX_ANISOTROPY);
            let ratio = clamp(long / clamp(short, 1.0, f32::MAX), 1.0, most * most);
            let line = [along_x.select(dx[0], dy[0]), along_x.select(dx[1], dy[1]), along_x.select(dx[2], dy[2])];
            // The margin keeps rounding errors from adding a probe to a round footprint.
            probes = Some(((ratio.sqrt() - 1.0 / 64.0).ceil(), line));
            long /= ratio;
        }
        Self { lod: log2(long) * 0.5 + limited(bias), probes }
    }
}

/// What [`PixelSize`] computes for an implicit level of detail in a 2D image, without a shader's bias or anisotropy.
pub struct Plain {
    sides: [f32; 2],
    bias: f32,
}

impl Plain {
    pub fn new(Filter { texture, sampler, .. }: &Filter) -> Self {
        let [width, height, _] = texture.extent(0);
        Self { sides: [width as f32, height as f32], bias: sampler.lod_bias }
    }

    #[inline(always)]
    pub fn lod<S: Simd>(&self, [s, t]: [f32x16<S>; 2]) -> f32x16<S> {
        let mut squares = [s; 2];
        for (square, neighbour) in squares.iter_mut().zip([1, 2]) {
            let across = (from_quad(s, neighbour) - from_quad(s, 0)) * self.sides[0];
            let down = (from_quad(t, neighbour) - from_quad(t, 0)) * self.sides[1];
            *square = clamp(across * across + down * down, 0.0, f32::MAX);
        }
        log2(squares[0].max(squares[1])) * 0.5 + limited(f32x16::splat(s.simd, self.bias))
    }
}

/// From a level of detail to a level of the view and a filter.
pub struct LevelChoice<'a> {
    pub blended: bool,
    pub lowest_of_shader: &'a [u32],
    pub limits: [f32; 2],
    pub last_level: f32,
    pub linear: [bool; 2],
}

impl<'a> LevelChoice<'a> {
    pub fn new(&Filter { texture, sampler, lookup, format, linear, .. }: &Filter<'a>) -> Self {
        Self {
            blended: sampler.mipmap_mode == vk::SamplerMipmapMode::LINEAR && !format.numeric.is_integer(),
            lowest_of_shader: lookup.min_lod,
            limits: [sampler.min_lod, sampler.max_lod],
            last_level: texture.levels().saturating_sub(1) as f32,
            linear,
        }
    }

    #[inline(always)]
    pub fn make<S: Simd>(&self, lod: f32x16<S>, first: usize, levels: &mut Levels) {
        let lod = self.clamped(lod, first);
        levels.set(first, unsigned((self.level(lod) * WHOLE as f32 + 0.5).to_int::<i32x16<S>>()));
        match self.linear {
            [true, false] => levels.set_linear(first, lod.simd_le(0.0)),
            [false, true] => levels.set_linear(first, lod.simd_gt(0.0)),
            _ => {}
        }
    }

    /// The level of detail within the limits of the sampler and the shader.
    #[inline(always)]
    pub fn clamped<S: Simd>(&self, mut lod: f32x16<S>, first: usize) -> f32x16<S> {
        if !self.lowest_of_shader.is_empty() {
            let lowest = floats(lanes::load(lod.simd, self.lowest_of_shader, first));
            lod = lod.simd_gt(lowest).select(lod, lowest);
        }
        clamp(lod, self.limits[0], self.limits[1])
    }

    /// It has a fraction only if levels are blended.
    #[inline(always)]
    pub fn level<S: Simd>(&self, lod: f32x16<S>) -> f32x16<S> {
        let level = clamp(lod, 0.0, self.last_level);
        // A tie goes to the finer level, which is the preferred rounding in "Image Level(s) Selection".
        if self.blended { level } else { (level + 0.5).ceil() - 1.0 }
    }
}

/// The biases of the sampler and the shader are clamped as one sum. Vulkan spec, "LOD Operation".
#[inline(always)]
fn limited<S: Simd>(bias: f32x16<S>) -> f32x16<S> {
    clamp(bias, -SamplerState::MAX_LOD_BIAS, SamplerState::MAX_LOD_BIAS)
}

/// Gives each lane the value of one corner of its quad.
#[inline(always)]
fn from_quad<S: Simd>(values: f32x16<S>, corner: u8) -> f32x16<S> {
    let bytes = u8x16::load_array(values.simd, [0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3]) + corner * 4;
    values.swizzle_dyn_within_blocks(u8x64::block_splat(bytes))
}

/// The squared length of a step, in texels of the view's first level. Never NaN.
#[inline(always)]
fn squared_texels<S: Simd>(texture: &Texture, step: Coords<S>) -> f32x16<S> {
    let mut sum = f32x16::splat(step[0].simd, 0.0);
    for (axis, (step, side)) in step.into_iter().zip(texture.extent(0)).enumerate() {
        if axis < texture.axes {
            let texels = step * side as f32;
            sum += texels * texels;
        }
    }
    clamp(sum, 0.0, f32::MAX)
}

/// Exact at powers of two, and within 0.00002 between them. Zero gives -127.
#[inline(always)]
fn log2<S: Simd>(value: f32x16<S>) -> f32x16<S> {
    let exponent = (signed(bits(value) >> 23) - 127).to_float::<f32x16<S>>();
    let above_one = floats((bits(value) & 0x7f_ffff) | 1f32.to_bits()) - 1.0;
    let bulge = ((above_one * -0.044_243_74 + 0.147_018_77) * above_one - 0.266_536_28) * above_one + 0.441_835_87;
    exponent + (above_one + (above_one - above_one * above_one) * bulge)
}
