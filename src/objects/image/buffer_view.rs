//! `VkBufferView`.
//!
//! Its range lies inside its buffer. What shaders see of it is made on first use, since the buffer may lack memory
//! until then.

use crate::handle::{Object, ObjectBase};
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::report::{Reporter, Result};
use ash::vk;
use mofette_format::Format;
use mofette_profile::Profile;
use mofette_shader::texture::Texture;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub struct BufferView {
    pub base: ObjectBase,
    pub buffer: Arc<Buffer>,
    pub format: &'static Format,
    pub usage: vk::BufferUsageFlags,
    pub features: vk::FormatFeatureFlags2,
    pub range: Range<u64>,
    texture: OnceLock<Box<Texture>>,
}

object!(BufferView, vk::BufferView);

impl BufferView {
    pub fn new(
        base: ObjectBase,
        profile: &Profile,
        buffer: Arc<Buffer>,
        (format, range): (&'static Format, Range<u64>),
        usage: vk::BufferUsageFlags,
    ) -> Self {
        let features = super::format_features(profile, format, None);
        Self { base, buffer, format, usage, features, range, texture: OnceLock::new() }
    }

    /// `None` until the view has been written into a descriptor.
    #[inline]
    pub fn prepared_texture(&self) -> Option<&Texture> {
        self.texture.get().map(Box::as_ref)
    }

    /// What shaders see, for a command that is executing.
    pub fn texture(&self, reporter: &Reporter, access: Access) -> Result<&Texture> {
        self.buffer.access(reporter, self.range.clone(), access)?;
        if let Some(texture) = self.texture.get() {
            return Ok(texture);
        }
        let memory = self.buffer.hold(self.range.clone())?;
        Ok(self.texture.get_or_init(|| Box::new(Texture::buffer(memory, self.format))))
    }
}

impl Object for BufferView {
    fn dependencies(&self, visit: &mut dyn FnMut(Arc<dyn Object>)) {
        visit(self.buffer.clone());
    }
}
