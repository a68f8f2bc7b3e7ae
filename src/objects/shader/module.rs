//! `VkShaderModule`, whose code is parsed once, and the stages that are compiled from it.

use super::cache::{Digest, digest};
use crate::handle::{Object, ObjectBase};
use crate::objects::descriptor::PipelineLayout;
use ash::vk;
use mofette_shader::{Module, Program, Stage};
use std::sync::{Arc, OnceLock};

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
    pub fn digest(&self) -> Digest {
        *self.digest.get_or_init(|| digest(self.module.words()))
    }
}

/// A compiled stage.
#[derive(Clone)]
pub struct Shader {
    pub program: Arc<Program>,
    /// The one that it was compiled with.
    pub layout: Arc<PipelineLayout>,
    pub stage: Stage,
    pub module: Module,
}
