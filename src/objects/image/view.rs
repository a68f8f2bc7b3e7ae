//! `VkImageView`.
//!
//! Its levels, layers and aspects lie inside its image, which it keeps alive.

use super::layouts::Mismatch;
use super::object::each_aspect;
use super::{Image, Subresources};
use crate::handle::{Object, ObjectBase};
use crate::memory::Access;
use crate::report::{Ensured, Reporter, Result};
use ash::vk::{self, ComponentSwizzle as Swizzle, ImageAspectFlags as Aspects};
use mofette_format::{Format, HeldSurface};
use mofette_profile::Profile;
use mofette_shader::texture::{Texture, View};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub struct ImageView {
    pub base: ObjectBase,
    pub image: Arc<Image>,
    pub kind: vk::ImageViewType,
    pub format: &'static Format,
    /// In a 2D view of a 3D image, the layers are depth slices.
    pub range: Subresources,
    pub usage: vk::ImageUsageFlags,
    pub features: vk::FormatFeatureFlags2,
    pub swizzle: vk::ComponentMapping,
    /// From the first byte that it shows to the last.
    bytes: Range<u64>,
    texture: OnceLock<Option<Box<Texture>>>,
}

/// What a view is created with.
pub struct ViewInfo {
    pub image: Arc<Image>,
    pub kind: vk::ImageViewType,
    pub format: &'static Format,
    pub range: Subresources,
    pub usage: vk::ImageUsageFlags,
    pub swizzle: vk::ComponentMapping,
}

object!(ImageView, vk::ImageView);

impl ImageView {
    pub fn new(base: ObjectBase, profile: &Profile, info: ViewInfo) -> Result<Self> {
        let ViewInfo { image, kind, format, range, usage, swizzle } = info;
        let features = super::format_features(profile, format, Some(image.info.tiling));
        let mut places = range.planes().filter_map(|(aspect, level)| image.layout.level(aspect, level));
        let first = places.next().ensured()?;
        let last = places.last().unwrap_or(first);
        let bytes = first.offset..last.offset + last.size;
        Ok(Self { base, image, kind, format, range, usage, features, swizzle, bytes, texture: OnceLock::new() })
    }

    /// The width and height of its first level, in texels of its own format.
    pub fn extent(&self) -> [u32; 2] {
        let extent = self.image.info.shape.level_extent(self.range.levels.start);
        let block = self.image.format().block;
        [0, 1].map(|axis| if self.format.is_compressed() { extent[axis] } else { extent[axis].div_ceil(block[axis]) })
    }

    pub fn layer_count(&self) -> u32 {
        self.range.layers.len() as u32
    }

    pub fn samples(&self) -> u32 {
        self.image.info.shape.samples
    }

    pub fn has_identity_swizzle(&self) -> bool {
        let vk::ComponentMapping { r, g, b, a } = self.swizzle;
        let pairs = [(r, Swizzle::R), (g, Swizzle::G), (b, Swizzle::B), (a, Swizzle::A)];
        pairs.into_iter().all(|(given, own)| given == Swizzle::IDENTITY || given == own)
    }

    /// An attachment covers both depth and stencil, whichever of them the view names.
    pub fn attachment_range(&self) -> Subresources {
        Subresources { aspects: self.image.format().aspects, ..self.range.clone() }
    }

    /// The layers of its first level in its own format, for a command that is executing.
    pub fn surface(&self, reporter: &Reporter, aspect: Aspects, access: Access) -> Result<HeldSurface> {
        let level = self.range.levels.start;
        let layers = self.range.layers.clone();
        self.image.access_slices(reporter, aspect, level, &layers, access)?;
        let surface = HeldSurface::new(self.image.hold()?, |memory| {
            self.image.layout.slices(memory, aspect, level, layers)?.reinterpret(self.format.plane(aspect)?)
        });
        surface.ensured()
    }

    /// `None` until the view has been written into a descriptor.
    #[inline]
    pub fn prepared_texture(&self) -> Option<&Texture> {
        self.texture.get()?.as_deref()
    }

    /// What shaders see, for a command that is executing.
    pub fn texture(&self, reporter: &Reporter, access: Access) -> Result<&Texture> {
        self.image.memory(reporter, self.bytes.clone(), access)?;
        let make = || {
            let range = vk::ImageSubresourceRange {
                aspect_mask: each_aspect(self.range.aspects).next()?,
                base_mip_level: self.range.levels.start,
                level_count: self.range.levels.len() as u32,
                base_array_layer: self.range.layers.start,
                layer_count: self.layer_count(),
            };
            let view = View { kind: self.kind, format: self.format, range, swizzle: self.swizzle };
            Texture::image(&self.image.layout, self.image.hold().ok()?, &view).map(Box::new)
        };
        self.texture.get_or_init(make).as_deref().ensured()
    }

    pub fn layout_mismatch(&self, expected: vk::ImageLayout) -> Option<Mismatch<'_>> {
        self.image.layout_mismatch(&self.range, expected)
    }
}

impl Object for ImageView {
    fn dependencies(&self, visit: &mut dyn FnMut(Arc<dyn Object>)) {
        visit(self.image.clone());
    }
}
