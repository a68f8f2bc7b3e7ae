//! `VkShaderModule`.

use super::cache::{Digest, digest};
use crate::object::{Object, ObjectBase};
use ash::vk;
use mofette_shader::Module;
use std::sync::OnceLock;

pub struct ShaderModule {
    pub base: ObjectBase,
    pub code: Code,
}

/// The SPIR-V of a module, or what a stage brings inline.
pub struct Code {
    pub module: Module,
    digest: OnceLock<Digest>,
}

object!(ShaderModule, vk::ShaderModule);

impl Object for ShaderModule {}

impl Code {
    pub fn new(module: Module) -> Self {
        Self { module, digest: OnceLock::new() }
    }

    /// Only pipelines that are made with a cache pay for it.
    pub(super) fn digest(&self) -> Digest {
        *self.digest.get_or_init(|| digest(self.module.words()))
    }
}
