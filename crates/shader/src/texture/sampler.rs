//! The state of a sampler.

use ash::vk;
use mofette_format::{Format, Numeric, Texel};

/// How texels are chosen and filtered.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SamplerState {
    /// The filter where the level of detail is zero or less.
    pub mag_filter: vk::Filter,
    /// The filter everywhere else.
    pub min_filter: vk::Filter,
    /// The filter between levels.
    pub mipmap_mode: vk::SamplerMipmapMode,
    /// What lies outside the image, for each axis.
    pub address: [vk::SamplerAddressMode; 3],
    /// Added to every level of detail.
    pub lod_bias: f32,
    /// The lowest level of detail.
    pub min_lod: f32,
    /// The highest level of detail.
    pub max_lod: f32,
    /// The most probes that one sample takes. Anisotropic filtering is off up to 1.
    pub max_anisotropy: f32,
    /// The test of lookups that have a reference value.
    pub compare: Option<vk::CompareOp>,
    /// The texel outside the image.
    pub border: Texel,
    /// Coordinates count texels.
    pub unnormalized: bool,
    /// How the texels under a linear filter combine.
    pub reduction: vk::SamplerReductionMode,
}

impl SamplerState {
    /// The bits of a texel coordinate's fraction, and of a level's, that filtering uses.
    pub const FRACTION_BITS: u32 = 8;
    /// The largest bias of the level of detail, in either direction.
    pub const MAX_LOD_BIAS: f32 = 16.0;
    /// The largest degree of anisotropy.
    pub const MAX_ANISOTROPY: f32 = 16.0;

    /// Takes everything but the chain from `info`, so a custom border and the reduction remain to be set.
    pub fn new(info: &vk::SamplerCreateInfo) -> Self {
        let one = 1f32.to_bits();
        Self {
            mag_filter: info.mag_filter,
            min_filter: info.min_filter,
            mipmap_mode: info.mipmap_mode,
            address: [info.address_mode_u, info.address_mode_v, info.address_mode_w],
            lod_bias: info.mip_lod_bias,
            min_lod: info.min_lod,
            max_lod: info.max_lod,
            max_anisotropy: if info.anisotropy_enable != 0 { info.max_anisotropy } else { 1.0 },
            compare: (info.compare_enable != 0).then_some(info.compare_op),
            border: match info.border_color {
                vk::BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, one],
                vk::BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
                vk::BorderColor::FLOAT_OPAQUE_WHITE => [one; 4],
                vk::BorderColor::INT_OPAQUE_WHITE => [1; 4],
                _ => [0; 4],
            },
            unnormalized: info.unnormalized_coordinates != 0,
            reduction: vk::SamplerReductionMode::WEIGHTED_AVERAGE,
        }
    }

    /// The border, limited to what a texel of `format` can hold.
    pub fn border_for(&self, format: &Format) -> Texel {
        std::array::from_fn(|index| {
            let value = self.border[index];
            let unused = 32 - u32::from(format.channels[index].bits).clamp(1, 32);
            let within = |low: f32, high: f32| f32::from_bits(value).clamp(low, high).to_bits();
            match format.numeric {
                Numeric::Unorm | Numeric::Srgb => within(0.0, 1.0),
                Numeric::Snorm => within(-1.0, 1.0),
                Numeric::Ufloat => within(0.0, f32::INFINITY),
                Numeric::Uint => value.min(u32::MAX >> unused),
                Numeric::Sint => (value as i32).clamp(i32::MIN >> unused, i32::MAX >> unused) as u32,
                _ => value,
            }
        })
    }
}
