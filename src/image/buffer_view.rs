//! `VkBufferView`.

use super::object::shared;
use crate::buffer::Buffer;
use crate::call::{Call, Result};
use crate::memory::Access;
use crate::object::{Allocator, Object, ObjectBase};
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
    pub fn create(
        call: &Call,
        buffer: Arc<Buffer>,
        (format, range): (&'static Format, Range<u64>),
        usage: vk::BufferUsageFlags,
        allocator: Option<Allocator>,
    ) -> Result<Arc<Self>> {
        let features = super::format_features(&call.device().gpu.profile, format, None);
        call.create(allocator, |base| {
            Ok(Self { base, buffer, format, usage, features, range, texture: OnceLock::new() })
        })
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
