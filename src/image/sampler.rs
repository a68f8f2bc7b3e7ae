//! `VkSampler`.

use crate::call::{Call, Result};
use crate::object::{Allocator, Object, ObjectBase};
use ash::vk;
use mofette_shader::texture;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

pub struct Sampler {
    pub base: ObjectBase,
    pub state: texture::Sampler,
    pub has_custom_border: bool,
}

/// The live samplers of a device, which has limits on them.
#[derive(Default)]
pub struct SamplerCounts {
    pub all: AtomicU32,
    pub with_custom_border: AtomicU32,
}

object!(Sampler, vk::Sampler);

impl Sampler {
    pub fn create(
        call: &Call,
        state: texture::Sampler,
        has_custom_border: bool,
        allocator: Option<Allocator>,
    ) -> Result<Arc<Self>> {
        let sampler = call.create(allocator, |base| Ok(Self { base, state, has_custom_border }))?;
        let counts = &call.device().samplers;
        counts.all.fetch_add(1, Ordering::Relaxed);
        counts.with_custom_border.fetch_add(has_custom_border.into(), Ordering::Relaxed);
        Ok(sampler)
    }
}

impl Object for Sampler {
    fn on_destroy(&self, call: &Call) {
        let counts = &call.device().samplers;
        counts.all.fetch_sub(1, Ordering::Relaxed);
        counts.with_custom_border.fetch_sub(self.has_custom_border.into(), Ordering::Relaxed);
    }
}
