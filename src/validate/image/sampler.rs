//! Rules for samplers.
//!
//! Only unknown enum values and a missing border colour are refused: any other state can be sampled with.

use crate::call::Call;
use crate::input::In;
use crate::objects::image::SamplerCounts;
use crate::report::Result;
use ash::vk::{self, BorderColor, SamplerAddressMode as Mode, SamplerReductionMode as Reduction};
use mofette_format::{Format, Texel};
use mofette_registry::{Extension, Feature};
use mofette_shader::texture::SamplerState;
use std::sync::atomic::Ordering;

const INFO: [&str; 1] = ["VkSamplerCreateInfo"];

pub fn state(
    call: &Call,
    counts: &SamplerCounts,
    given: &In<vk::SamplerCreateInfo>,
    state: &SamplerState,
) -> Result<()> {
    let SamplerState { lod_bias, min_lod, max_lod, max_anisotropy, unnormalized, address, reduction, .. } = *state;
    let limits = call.limits();
    let is_anisotropic = given.anisotropy_enable != 0;
    let can_mirror_once =
        call.has(Feature::SamplerMirrorClampToEdge) || call.has(Extension::KhrSamplerMirrorClampToEdge);
    let can_reduce = call.has(Feature::SamplerFilterMinmax) || call.has(Extension::ExtSamplerFilterMinmax);
    let clamps = address[..2].iter().all(|mode| matches!(*mode, Mode::CLAMP_TO_EDGE | Mode::CLAMP_TO_BORDER));
    let is_known_border = (0..6).contains(&given.border_color.as_raw()) || is_custom(given.border_color);
    let has_mapping = given.next::<vk::SamplerBorderColorComponentMappingCreateInfoEXT>().is_some();
    let alive = counts.all.load(Ordering::Relaxed);
    rules! { call, INFO, [];
        report "vkCreateSampler-maxSamplerAllocationCount-04110" if alive >= limits.max_sampler_allocation_count
            => "the device has {alive} samplers already, and maxSamplerAllocationCount is {}",
               limits.max_sampler_allocation_count;
        report "mipLodBias-01069" if !(0.0..=limits.max_sampler_lod_bias).contains(&lod_bias.abs())
            => "mipLodBias is {lod_bias}, but maxSamplerLodBias is {}", limits.max_sampler_lod_bias;
        report "maxLod-01973" if max_lod < min_lod => "maxLod is {max_lod}, below the minLod of {min_lod}";
        report "anisotropyEnable-01070" if is_anisotropic && !call.has(Feature::SamplerAnisotropy)
            => "anisotropyEnable is set without the samplerAnisotropy feature";
        report "anisotropyEnable-01071" if !(1.0..=limits.max_sampler_anisotropy).contains(&max_anisotropy)
            => "maxAnisotropy is {max_anisotropy}, outside 1 to {} (maxSamplerAnisotropy)",
               limits.max_sampler_anisotropy;
        report "unnormalizedCoordinates-01072" if unnormalized && state.min_filter != state.mag_filter
            => "with unnormalised coordinates the filters have to be equal, but they are {:?} and {:?}",
               state.min_filter, state.mag_filter;
        report "unnormalizedCoordinates-01073" if unnormalized && state.mipmap_mode != vk::SamplerMipmapMode::NEAREST
            => "with unnormalised coordinates mipmapMode has to be NEAREST";
        report "unnormalizedCoordinates-01074" if unnormalized && (min_lod, max_lod) != (0.0, 0.0)
            => "with unnormalised coordinates minLod and maxLod have to be 0, but they are {min_lod} and {max_lod}";
        report "unnormalizedCoordinates-01075" if unnormalized && !clamps
            => "with unnormalised coordinates U and V have to clamp to the edge or the border, but their modes are \
                {:?}",
               &address[..2];
        report "unnormalizedCoordinates-01076" if unnormalized && is_anisotropic
            => "unnormalised coordinates rule out anisotropyEnable";
        report "unnormalizedCoordinates-01077" if unnormalized && state.compare.is_some()
            => "unnormalised coordinates rule out compareEnable";
        refuse "addressModeU-01078" if address.contains(&Mode::CLAMP_TO_BORDER) && !is_known_border
            => "an axis clamps to the border, but borderColor is {}, which is no VkBorderColor",
               given.border_color.as_raw();
        report "addressModeU-01079" if address.contains(&Mode::MIRROR_CLAMP_TO_EDGE) && !can_mirror_once
            => "an address mode is MIRROR_CLAMP_TO_EDGE without the samplerMirrorClampToEdge feature";
        refuse "compareEnable-01080" if state.compare.is_some_and(|op| !(0..8).contains(&op.as_raw()))
            => "compareEnable is set, but compareOp is {}, which is no VkCompareOp", given.compare_op.as_raw();
        report "pNext-06726" if reduction != Reduction::WEIGHTED_AVERAGE && !can_reduce
            => "reductionMode is {reduction:?} without the samplerFilterMinmax feature";
        report "compareEnable-01423" if reduction != Reduction::WEIGHTED_AVERAGE && state.compare.is_some()
            => "reductionMode is {reduction:?}, which rules out compareEnable";
        report "VkSamplerBorderColorComponentMappingCreateInfoEXT-borderColorSwizzle-06437"
            if has_mapping && !call.has(Feature::BorderColorSwizzle)
            => "the chain has a component mapping for the border without the borderColorSwizzle feature";
    }
    Ok(())
}

pub fn is_custom(border: BorderColor) -> bool {
    matches!(border, BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT)
}

/// `custom` is the colour and the format from the chain.
pub fn custom_border(
    call: &Call,
    counts: &SamplerCounts,
    border: BorderColor,
    custom: Option<(Texel, vk::Format)>,
) -> Result<()> {
    let alive = counts.with_custom_border.load(Ordering::Relaxed);
    let most = call.limits().max_custom_border_color_samplers;
    let (color, given) = custom.unwrap_or_default();
    let format = Format::of(given).filter(|format| !(format.has_depth() && format.has_stencil()));
    let is_integer = border == BorderColor::INT_CUSTOM_EXT;
    let is_other_type = format.is_some_and(|format| format.numeric.is_integer() != is_integer);
    rules! { call, INFO, [];
        report "customBorderColors-04085" if !call.has(Feature::CustomBorderColors)
            => "borderColor is {border:?} without the customBorderColors feature";
        refuse "borderColor-04011" if custom.is_none()
            => "borderColor is {border:?}, but the chain has no VkSamplerCustomBorderColorCreateInfoEXT";
        report "None-04012" if alive >= most
            => "the device has {alive} samplers with a custom border already, and maxCustomBorderColorSamplers is \
                {most}";
        report "VkSamplerCustomBorderColorCreateInfoEXT-format-04014"
            if given == vk::Format::UNDEFINED && !call.has(Feature::CustomBorderColorWithoutFormat)
            => "the format of the custom border is UNDEFINED without the customBorderColorWithoutFormat feature";
        report "VkSamplerCustomBorderColorCreateInfoEXT-format-07605" if is_other_type
            => "borderColor is {border:?}, which does not suit the border's format {given:?}";
        report "borderColor-04442" if !is_other_type && format.is_some_and(|format| !fits(format, color))
            => "the custom border colour is outside the range of its format {given:?}";
    }
    Ok(())
}

fn fits(format: &Format, color: Texel) -> bool {
    let limited = SamplerState { border: color, ..SamplerState::default() }.border_for(format);
    (0..4).all(|index| format.channels[index].bits == 0 || limited[index] == color[index])
}

pub fn conversion(call: &Call) -> Result<()> {
    rules! { call, ["vkCreateSamplerYcbcrConversion"], [];
        refuse "None-01648" if !call.has(Feature::SamplerYcbcrConversion)
            => "this needs the samplerYcbcrConversion feature, which the device lacks";
    }
    Ok(())
}
