//! `VkBufferView`.

use super::object::shared;
use crate::buffer::Buffer;
use crate::call::{Call, Result};
use crate::memory::Access;
use crate::object::{Object, ObjectBase};
use ash::vk;
use mofette_format::Format;
use mofette_shader::texture::Texture;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub struct BufferView {
    pub base: ObjectBase,
    pub buffer: Arc<Buffer>,
    pub format: &'static Format,
    pub usage: vk::BufferUsageFlags,
    pub features: vk::FormatFeatureFlags2,
    range: Range<u64>,
    texture: OnceLock<Arc<Texture>>,
}

object!(BufferView, vk::BufferView);

impl BufferView {
    pub fn new(
        base: ObjectBase,
        buffer: Arc<Buffer>,
        format: &'static Format,
        usage: vk::BufferUsageFlags,
        range: Range<u64>,
    ) -> Self {
        Self { base, buffer, format, usage, features: format.buffer_features(), range, texture: OnceLock::new() }
    }

    /// What shaders see, for a command that is executing. It fails, in silence, if the memory was freed.
    pub fn texture(&self, call: &Call, access: Access) -> Result<&Arc<Texture>> {
        let span = self.buffer.access(call, self.range.clone(), access)?;
        Ok(self.texture.get_or_init(|| Arc::new(Texture::buffer(shared(span), self.format))))
    }
}

impl Object for BufferView {
    fn dependencies(&self, visit: &mut dyn FnMut(Arc<dyn Object>)) {
        visit(self.buffer.clone());
    }
}
