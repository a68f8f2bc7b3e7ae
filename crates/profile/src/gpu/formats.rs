//! Formats, and features of formats, that a profile hides.

use super::limits::bit_names;
use crate::input::short_name;
use ash::vk::{self, Format as F, FormatFeatureFlags2 as Features};
use mofette_format::Format;
use mofette_registry::{Capabilities, Feature};
use std::collections::BTreeMap;

type Masks = BTreeMap<vk::Format, Features>;

pub const ALL: Features = Features::from_raw(u64::MAX);

const fn union(first: Features, second: Features) -> Features {
    Features::from_raw(first.as_raw() | second.as_raw())
}

const SAMPLED: Features =
    union(union(Features::SAMPLED_IMAGE, Features::BLIT_SRC), union(Features::TRANSFER_SRC, Features::TRANSFER_DST));
const FILTERED: Features = union(SAMPLED, Features::SAMPLED_IMAGE_FILTER_LINEAR);
const RENDERED: Features = union(SAMPLED, union(Features::COLOR_ATTACHMENT, Features::BLIT_DST));
const BLENDED: Features = union(union(FILTERED, RENDERED), Features::COLOR_ATTACHMENT_BLEND);
const VERTEX: Features = Features::VERTEX_BUFFER;
const FETCHED: Features = union(VERTEX, Features::UNIFORM_TEXEL_BUFFER);
const WRITTEN: Features = union(FETCHED, Features::STORAGE_TEXEL_BUFFER);
const STORED: Features = union(WRITTEN, Features::STORAGE_IMAGE);
const ATOMIC: Features = union(Features::STORAGE_IMAGE_ATOMIC, Features::STORAGE_TEXEL_BUFFER_ATOMIC);
const NONE: Features = Features::empty();

/// What every GPU can do with formats that are not compressed: two masks, and whether
/// `shaderStorageImageExtendedFormats` adds storage images. Of the depth formats it may choose, it has the 32-bit ones.
#[rustfmt::skip]
const REQUIRED: &[(Features, Features, bool, &[vk::Format])] = &[
    (FILTERED, NONE, false, &[
        F::B4G4R4A4_UNORM_PACK16, F::E5B9G9R9_UFLOAT_PACK32, F::A4R4G4B4_UNORM_PACK16, F::A4B4G4R4_UNORM_PACK16,
    ]),
    (FILTERED, FETCHED, true, &[F::R8_SNORM, F::R8G8_SNORM]),
    (FILTERED, WRITTEN, false, &[F::A8B8G8R8_SNORM_PACK32]),
    (FILTERED, STORED, false, &[F::R8G8B8A8_SNORM]),
    (FILTERED, Features::UNIFORM_TEXEL_BUFFER, true, &[F::B10G11R11_UFLOAT_PACK32]),
    (BLENDED, NONE, false, &[
        F::R5G6B5_UNORM_PACK16, F::A1R5G5B5_UNORM_PACK16, F::R8G8B8A8_SRGB, F::B8G8R8A8_SRGB, F::A8B8G8R8_SRGB_PACK32,
    ]),
    (BLENDED, FETCHED, false, &[F::B8G8R8A8_UNORM]),
    (BLENDED, FETCHED, true, &[
        F::R8_UNORM, F::R8G8_UNORM, F::A2B10G10R10_UNORM_PACK32, F::R16_SFLOAT, F::R16G16_SFLOAT,
    ]),
    (BLENDED, WRITTEN, false, &[F::A8B8G8R8_UNORM_PACK32]),
    (BLENDED, STORED, false, &[F::R8G8B8A8_UNORM, F::R16G16B16A16_SFLOAT]),
    (RENDERED, Features::UNIFORM_TEXEL_BUFFER, true, &[F::A2B10G10R10_UINT_PACK32]),
    (RENDERED, FETCHED, true, &[
        F::R8_UINT, F::R8_SINT, F::R8G8_UINT, F::R8G8_SINT, F::R16_UINT, F::R16_SINT, F::R16G16_UINT, F::R16G16_SINT,
    ]),
    (RENDERED, WRITTEN, false, &[F::A8B8G8R8_UINT_PACK32, F::A8B8G8R8_SINT_PACK32]),
    (RENDERED, STORED, false, &[
        F::R8G8B8A8_UINT, F::R8G8B8A8_SINT, F::R16G16B16A16_UINT, F::R16G16B16A16_SINT, F::R32_SFLOAT, F::R32G32_UINT,
        F::R32G32_SINT, F::R32G32_SFLOAT, F::R32G32B32A32_UINT, F::R32G32B32A32_SINT, F::R32G32B32A32_SFLOAT,
    ]),
    (RENDERED, union(STORED, ATOMIC), false, &[F::R32_UINT, F::R32_SINT]),
    (NONE, VERTEX, true, &[
        F::R16_UNORM, F::R16_SNORM, F::R16G16_UNORM, F::R16G16_SNORM, F::R16G16B16A16_UNORM, F::R16G16B16A16_SNORM,
    ]),
    (NONE, VERTEX, false, &[F::R32G32B32_UINT, F::R32G32B32_SINT, F::R32G32B32_SFLOAT]),
    (SAMPLED, Features::DEPTH_STENCIL_ATTACHMENT, false, &[F::D16_UNORM, F::D32_SFLOAT]),
    (NONE, Features::DEPTH_STENCIL_ATTACHMENT, false, &[F::D32_SFLOAT_S8_UINT]),
];

const WITHOUT_FORMAT: Features = union(Features::STORAGE_READ_WITHOUT_FORMAT, Features::STORAGE_WRITE_WITHOUT_FORMAT);

/// Features that mean nothing without one of some others.
const REFINEMENTS: [(Features, Features); 6] = [
    (Features::SAMPLED_IMAGE_FILTER_LINEAR, union(Features::SAMPLED_IMAGE, Features::BLIT_SRC)),
    (union(Features::SAMPLED_IMAGE_FILTER_MINMAX, Features::SAMPLED_IMAGE_DEPTH_COMPARISON), Features::SAMPLED_IMAGE),
    (Features::COLOR_ATTACHMENT_BLEND, Features::COLOR_ATTACHMENT),
    (Features::STORAGE_IMAGE_ATOMIC, Features::STORAGE_IMAGE),
    (Features::STORAGE_TEXEL_BUFFER_ATOMIC, Features::STORAGE_TEXEL_BUFFER),
    (WITHOUT_FORMAT, union(Features::STORAGE_IMAGE, Features::STORAGE_TEXEL_BUFFER)),
];

/// What files have said, the latest word counting.
#[derive(Clone, Default)]
pub struct FormatChoices {
    hidden: Masks,
    offered: Masks,
    hides_optional: bool,
}

pub struct HiddenFormats {
    everywhere: Features,
    by_format: Masks,
    /// Whether all that is optional and not named is hidden, even what a later Mofette may add.
    pub(crate) hides_optional: bool,
}

impl FormatChoices {
    pub fn set(&mut self, format: vk::Format, features: Features, is_offered: bool) {
        let (with, without) =
            if is_offered { (&mut self.offered, &mut self.hidden) } else { (&mut self.hidden, &mut self.offered) };
        *with.entry(format).or_default() |= features;
        *without.entry(format).or_default() &= !features;
    }

    pub fn hide_optional(&mut self) {
        self.offered.clear();
        self.hides_optional = true;
    }

    pub fn hidden(&self, offered: &Capabilities) -> HiddenFormats {
        let mut by_format = self.hidden.clone();
        // The features `textureCompression*` decide on compressed formats.
        for format in self.hides_optional.then(Format::all).into_iter().flatten().filter(|it| !it.is_compressed()) {
            let kept = required(format.vk, offered) | self.offered.get(&format.vk).copied().unwrap_or_default();
            *by_format.entry(format.vk).or_default() |= !kept;
        }
        let tied =
            [(Feature::FormatA4r4g4b4, F::A4R4G4B4_UNORM_PACK16), (Feature::FormatA4b4g4r4, F::A4B4G4R4_UNORM_PACK16)];
        by_format.extend(tied.iter().filter(|(feature, _)| !offered.has(*feature)).map(|(_, format)| (*format, ALL)));
        let everywhere =
            if offered.has(Feature::SamplerFilterMinmax) { NONE } else { Features::SAMPLED_IMAGE_FILTER_MINMAX };
        HiddenFormats { everywhere, by_format, hides_optional: self.hides_optional }
    }
}

pub fn required(format: vk::Format, offered: &Capabilities) -> Features {
    let Some((images, others, is_extended, _)) = REQUIRED.iter().find(|(.., formats)| formats.contains(&format)) else {
        return NONE;
    };
    let with = |feature, features| if offered.has(feature) { features } else { NONE };
    let storage =
        if *is_extended { with(Feature::ShaderStorageImageExtendedFormats, Features::STORAGE_IMAGE) } else { NONE };
    (*images | *others | storage | Features::SAMPLED_IMAGE_DEPTH_COMPARISON | Features::SAMPLED_IMAGE_FILTER_MINMAX)
        | with(Feature::ShaderStorageImageReadWithoutFormat, Features::STORAGE_READ_WITHOUT_FORMAT)
        | with(Feature::ShaderStorageImageWriteWithoutFormat, Features::STORAGE_WRITE_WITHOUT_FORMAT)
}

impl HiddenFormats {
    /// What is left of the features that the driver has for a format.
    pub fn filter(&self, format: vk::Format, features: Features) -> Features {
        let Some(hidden) = self.by_format.get(&format) else { return features & !self.everywhere };
        let left = features & !(*hidden | self.everywhere);
        REFINEMENTS.iter().filter(|(_, bases)| !left.intersects(*bases)).fold(left, |left, (lost, _)| left & !*lost)
    }

    /// The features that the driver has for a format and that the profile hides for that format alone.
    pub(crate) fn of(&self, format: &Format) -> Features {
        self.by_format.get(&format.vk).map_or(NONE, |hidden| *hidden & implemented(format))
    }
}

pub fn implemented(format: &Format) -> Features {
    format.image_features(vk::ImageTiling::OPTIMAL) | format.buffer_features()
}

pub fn format_names() -> Vec<(String, &'static Format)> {
    Format::all().iter().map(|format| (short_name(&format!("{:?}", format.vk)).to_owned(), format)).collect()
}

pub fn feature_names() -> Vec<(String, Features)> {
    let low = bit_names(|bit| format!("{:?}", Features::from_raw(bit.into()))).map(|(name, bit)| (name, bit.into()));
    let high = bit_names(|bit| format!("{:?}", Features::from_raw(u64::from(bit) << 32)));
    let all = low.chain(high.map(|(name, bit)| (name, u64::from(bit) << 32)));
    all.map(|(name, bit)| (name, Features::from_raw(bit))).collect()
}
