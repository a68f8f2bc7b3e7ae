//! `VkPipeline`.

use super::shader::Interface;
use crate::handle::{Object, ObjectBase};
use crate::objects::graphics::{Description, GraphicsPipeline};
use ash::vk;
use mofette_shader::Program;
use std::sync::Arc;

/// What a pipeline takes on the simulated GPU besides its code.
const STATE_SIZE: u64 = 1024;

pub struct Pipeline {
    pub base: ObjectBase,
    pub flags: vk::PipelineCreateFlags,
    pub kind: PipelineKind,
    pub interface: Interface,
}

pub enum PipelineKind {
    Compute(Arc<Program>),
    Graphics(Arc<GraphicsPipeline>),
    Library(Box<Description>),
}

object!(Pipeline, vk::Pipeline);

impl PipelineKind {
    pub fn bind_point(&self) -> vk::PipelineBindPoint {
        match self {
            Self::Compute(_) => vk::PipelineBindPoint::COMPUTE,
            Self::Graphics(_) | Self::Library(_) => vk::PipelineBindPoint::GRAPHICS,
        }
    }

    pub fn compute_program(&self) -> Option<&Program> {
        match self {
            Self::Compute(program) => Some(program),
            Self::Graphics(_) | Self::Library(_) => None,
        }
    }
}

impl Object for Pipeline {
    fn internal_size(&self) -> u64 {
        STATE_SIZE + self.interface.code_size
    }
}
