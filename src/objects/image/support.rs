//! Which formats and images a simulated GPU supports.
//!
//! The queries of a physical device and the rules of creation both ask here, so they cannot disagree.

use crate::memory::external_properties;
use ash::vk::{self, FormatFeatureFlags2 as Features, ImageCreateFlags as Flags, ImageType, ImageUsageFlags as Usage};
use mofette_format::{Compression, Format, Layout};
use mofette_profile::Profile;
use mofette_registry::Feature;

const SUPPORTED_FLAGS: Flags = Flags::from_raw(
    Flags::MUTABLE_FORMAT.as_raw()
        | Flags::CUBE_COMPATIBLE.as_raw()
        | Flags::ALIAS.as_raw()
        | Flags::DISJOINT.as_raw()
        | Flags::SPLIT_INSTANCE_BIND_REGIONS.as_raw()
        | Flags::TYPE_2D_ARRAY_COMPATIBLE.as_raw()
        | Flags::BLOCK_TEXEL_VIEW_COMPATIBLE.as_raw()
        | Flags::EXTENDED_USAGE.as_raw(),
);

/// The features of a format in images of a tiling, or else in buffers.
pub fn format_features(profile: &Profile, format: &Format, tiling: Option<vk::ImageTiling>) -> Features {
    let needed = format.compression.map(|compression| match compression {
        Compression::Bc(_) => Feature::TextureCompressionBc,
        Compression::Etc2 | Compression::Eac => Feature::TextureCompressionEtc2,
        Compression::Astc => Feature::TextureCompressionAstcLdr,
    });
    if needed.is_some_and(|feature| !profile.capabilities.has(feature)) {
        return Features::empty();
    }
    let features = tiling.map_or_else(|| format.buffer_features(), |tiling| format.image_features(tiling));
    profile.hidden_formats.filter(format.vk, features)
}

/// The features of which a format needs one for a single usage. Empty if it needs none.
pub fn features_for(usage: Usage) -> Features {
    match usage {
        Usage::TRANSFER_SRC => Features::TRANSFER_SRC,
        Usage::TRANSFER_DST => Features::TRANSFER_DST,
        Usage::SAMPLED => Features::SAMPLED_IMAGE,
        Usage::STORAGE => Features::STORAGE_IMAGE,
        Usage::COLOR_ATTACHMENT => Features::COLOR_ATTACHMENT,
        Usage::DEPTH_STENCIL_ATTACHMENT => Features::DEPTH_STENCIL_ATTACHMENT,
        Usage::INPUT_ATTACHMENT => Features::COLOR_ATTACHMENT | Features::DEPTH_STENCIL_ATTACHMENT,
        _ => Features::empty(),
    }
}

/// Whether a mutable image of `format` can have a view in the format `view`.
pub fn admits_view(flags: Flags, format: &Format, view: &Format) -> bool {
    let shows_blocks = flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE) && view.is_color() && !view.is_compressed();
    format.is_compatible(view) || (shows_blocks && view.bytes == format.bytes)
}

/// What decides whether an image is supported, and up to what size.
#[derive(Clone, Copy)]
pub struct Purpose {
    pub format: vk::Format,
    pub kind: ImageType,
    pub tiling: vk::ImageTiling,
    /// Of all aspects together.
    pub usage: Usage,
    pub flags: Flags,
    pub external_type: vk::ExternalMemoryHandleTypeFlags,
}

impl Purpose {
    /// The limits of such images, or the reason why there are none.
    pub fn limits(&self, profile: &Profile) -> Result<vk::ImageFormatProperties, String> {
        let features_of = |format| format_features(profile, format, Some(self.tiling));
        let format = Format::of(self.format).filter(|format| !features_of(format).is_empty());
        let format = format.ok_or_else(|| format!("the format has no features with {:?} tiling", self.tiling))?;
        let mut features = features_of(format);
        if self.flags.contains(Flags::EXTENDED_USAGE) {
            let views = Format::all().iter().filter(|view| admits_view(self.flags, format, view));
            features = views.fold(features, |all, view| all | features_of(view));
        }
        let mut usages = (0..u32::BITS).map(|bit| self.usage & Usage::from_raw(1 << bit));
        if let Some(usage) =
            usages.find(|usage| !features_for(*usage).is_empty() && !features.intersects(features_for(*usage)))
        {
            return Err(format!("the format does not support the usage {usage:?}"));
        }
        let is_linear = self.tiling == vk::ImageTiling::LINEAR;
        let is_split = self.flags.contains(Flags::SPLIT_INSTANCE_BIND_REGIONS);
        let is_shareable = !external_properties(profile, self.external_type).external_memory_features.is_empty();
        let obstacles = [
            (!SUPPORTED_FLAGS.contains(self.flags), "sparse and protected images are not supported"),
            (is_split && (is_linear || self.kind != ImageType::TYPE_2D), "only optimal 2D images can be split"),
            (is_linear && self.kind != ImageType::TYPE_2D, "only 2D images can have linear tiling"),
            (format.is_compressed() && self.kind == ImageType::TYPE_1D, "1D images cannot be compressed"),
            (!format.is_color() && self.kind == ImageType::TYPE_3D, "3D images cannot have depth or stencil"),
            (!self.external_type.is_empty() && !is_shareable, "the external handle type is not supported"),
        ];
        if let Some((_, reason)) = obstacles.into_iter().find(|(applies, _)| *applies) {
            return Err(reason.to_owned());
        }
        let limits = &profile.properties;
        let is_cube = self.flags.contains(Flags::CUBE_COMPATIBLE);
        let [width, height, depth] = match self.kind {
            ImageType::TYPE_1D => [limits.max_image_dimension1_d, 1, 1],
            ImageType::TYPE_3D => [limits.max_image_dimension3_d; 3],
            _ if is_cube => [limits.max_image_dimension_cube, limits.max_image_dimension_cube, 1],
            _ => [limits.max_image_dimension2_d, limits.max_image_dimension2_d, 1],
        };
        let is_rendered = features_of(format).intersects(features_for(Usage::INPUT_ATTACHMENT));
        let has_samples = self.kind == ImageType::TYPE_2D && !is_linear && !is_cube && is_rendered;
        Ok(vk::ImageFormatProperties {
            max_extent: vk::Extent3D { width, height, depth },
            max_mip_levels: if is_linear { 1 } else { (width.max(1).ilog2() + 1).min(Layout::MAX_LEVELS as u32) },
            max_array_layers: if is_linear || self.kind == ImageType::TYPE_3D {
                1
            } else {
                limits.max_image_array_layers
            },
            sample_counts: if has_samples { self.sample_counts(profile, format) } else { vk::SampleCountFlags::TYPE_1 },
            max_resource_size: Layout::MAX_BYTES,
        })
    }

    /// Follows "Supported Sample Counts" in the specification.
    fn sample_counts(&self, profile: &Profile, format: &Format) -> vk::SampleCountFlags {
        let limits = &profile.properties;
        let is_sampled = self.usage.contains(Usage::SAMPLED);
        let is_integer = format.numeric.is_integer();
        let rows = [
            (
                format.is_color() && !is_integer,
                limits.framebuffer_color_sample_counts,
                limits.sampled_image_color_sample_counts,
            ),
            (
                format.is_color() && is_integer,
                limits.framebuffer_integer_color_sample_counts,
                limits.sampled_image_integer_sample_counts,
            ),
            (format.has_depth(), limits.framebuffer_depth_sample_counts, limits.sampled_image_depth_sample_counts),
            (
                format.has_stencil(),
                limits.framebuffer_stencil_sample_counts,
                limits.sampled_image_stencil_sample_counts,
            ),
        ];
        let start = if self.usage.contains(Usage::STORAGE) {
            limits.storage_image_sample_counts
        } else {
            !vk::SampleCountFlags::empty()
        };
        let applying = rows.into_iter().filter(|(applies, ..)| *applies);
        applying.fold(start, |counts, (_, rendered, sampled)| counts & if is_sampled { sampled } else { rendered })
            | vk::SampleCountFlags::TYPE_1
    }
}
