//! `VkSampler`.

use crate::handle::{Object, ObjectBase};
use ash::vk;
use mofette_shader::texture;
use std::sync::atomic::{AtomicU32, Ordering};

pub struct Sampler {
    pub base: ObjectBase,
    pub state: texture::SamplerState,
    pub has_custom_border: bool,
}

/// The live samplers of a device, which has limits on them.
#[derive(Default)]
pub struct SamplerCounts {
    pub all: AtomicU32,
    pub with_custom_border: AtomicU32,
}

object!(Sampler, vk::Sampler);

impl Object for Sampler {}

impl SamplerCounts {
    pub fn add(&self, sampler: &Sampler) {
        self.all.fetch_add(1, Ordering::Relaxed);
        self.with_custom_border.fetch_add(sampler.has_custom_border.into(), Ordering::Relaxed);
    }

    pub fn remove(&self, sampler: &Sampler) {
        self.all.fetch_sub(1, Ordering::Relaxed);
        self.with_custom_border.fetch_sub(sampler.has_custom_border.into(), Ordering::Relaxed);
    }
}
