//! What each format can be used for, derived from its row in the table.
//!
//! It has to cover the Vulkan spec, "Required Format Support".

use crate::{Format, Numeric};
use ash::vk::{self, FormatFeatureFlags2 as Features};

impl Format {
    /// The features of images of this format.
    pub fn image_features(&self, tiling: vk::ImageTiling) -> Features {
        // As on hardware, depth, stencil and compressed images have no linear form.
        let plain = self.is_color() && !self.is_compressed();
        let has_tiling = tiling == vk::ImageTiling::OPTIMAL || (tiling == vk::ImageTiling::LINEAR && plain);
        if !has_tiling || (plain && !self.is_plain_texel()) {
            return Features::empty();
        }
        let filtered = !self.numeric.is_integer();
        let rendered = plain && !self.has_shared_exponent() && !self.has_crude_alpha();
        union_of(&[
            (true, Features::SAMPLED_IMAGE | Features::BLIT_SRC | Features::TRANSFER_SRC | Features::TRANSFER_DST),
            (filtered, Features::SAMPLED_IMAGE_FILTER_LINEAR | Features::SAMPLED_IMAGE_FILTER_MINMAX),
            (rendered, Features::COLOR_ATTACHMENT | Features::BLIT_DST),
            (rendered && filtered, Features::COLOR_ATTACHMENT_BLEND),
            (!self.is_color(), Features::DEPTH_STENCIL_ATTACHMENT | Features::BLIT_DST),
            (self.has_depth(), Features::SAMPLED_IMAGE_DEPTH_COMPARISON),
            (self.is_storable(), Features::STORAGE_IMAGE | WITHOUT_FORMAT),
            (self.has_atomics(), Features::STORAGE_IMAGE_ATOMIC),
        ])
    }

    /// The features of buffers of this format.
    pub fn buffer_features(&self) -> Features {
        if !self.is_color() || self.is_compressed() || self.numeric == Numeric::Srgb || self.channels[0].bits > 32 {
            return Features::empty();
        }
        union_of(&[
            (self.channels[0].bits >= 8 && !self.has_shared_exponent(), Features::VERTEX_BUFFER),
            (self.is_plain_texel() || self.bytes == 12, Features::UNIFORM_TEXEL_BUFFER),
            (self.is_storable(), Features::STORAGE_TEXEL_BUFFER | WITHOUT_FORMAT),
            (self.has_atomics(), Features::STORAGE_TEXEL_BUFFER_ATOMIC),
        ])
    }

    /// Scaled formats and those of 3, 6 or 12 bytes are for vertices, and 64-bit channels for nothing.
    fn is_plain_texel(&self) -> bool {
        let scaled = matches!(self.numeric, Numeric::Uscaled | Numeric::Sscaled);
        self.is_color()
            && !self.is_compressed()
            && !scaled
            && self.bytes.is_power_of_two()
            && self.channels[0].bits <= 32
    }

    fn is_storable(&self) -> bool {
        let narrow = (1..8).contains(&self.channels[0].bits) || self.has_crude_alpha();
        self.is_plain_texel() && !narrow && self.numeric != Numeric::Srgb && !self.has_shared_exponent()
    }

    /// A signed alpha of two bits is of so little use that hardware only reads such formats.
    fn has_crude_alpha(&self) -> bool {
        matches!(self.numeric, Numeric::Snorm | Numeric::Sint) && self.channels[3].bits == 2
    }

    fn has_atomics(&self) -> bool {
        self.is_color() && self.bytes == 4 && self.channels[0].bits == 32
    }
}

const WITHOUT_FORMAT: Features = Features::from_raw(
    Features::STORAGE_READ_WITHOUT_FORMAT.as_raw() | Features::STORAGE_WRITE_WITHOUT_FORMAT.as_raw(),
);

fn union_of(rows: &[(bool, Features)]) -> Features {
    rows.iter().filter(|(applies, _)| *applies).fold(Features::empty(), |all, (_, features)| all | *features)
}
