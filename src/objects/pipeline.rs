//! `VkPipeline`, and the points that one can be bound to.
//!
//! A pipeline never changes, and keeps alive all that it needs: its modules, libraries and layout may be destroyed.

use super::shader::Interface;
use crate::handle::{Object, ObjectBase};
use crate::objects::graphics::{GraphicsPipeline, PipelineDescription};
use ash::vk;
use mofette_shader::Program;
use std::fmt;
use std::sync::Arc;

/// What a pipeline takes on the simulated GPU besides its code.
const STATE_SIZE: u64 = 1024;

pub struct Pipeline {
    pub base: ObjectBase,
    pub flags: vk::PipelineCreateFlags2KHR,
    pub kind: PipelineKind,
    pub interface: Interface,
}

pub enum PipelineKind {
    Compute(Arc<Program>),
    Graphics(Box<GraphicsPipeline>),
    Library(Box<PipelineDescription>),
}

/// Each has its own pipeline, descriptor sets and push constants in a command buffer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BindPoint {
    Graphics,
    Compute,
}

object!(Pipeline, vk::Pipeline);

impl BindPoint {
    pub const ALL: [Self; 2] = [Self::Graphics, Self::Compute];

    /// `None` for one that the driver does not have.
    pub fn from_vulkan(bind_point: vk::PipelineBindPoint) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.to_vulkan() == bind_point)
    }

    pub fn to_vulkan(self) -> vk::PipelineBindPoint {
        match self {
            Self::Graphics => vk::PipelineBindPoint::GRAPHICS,
            Self::Compute => vk::PipelineBindPoint::COMPUTE,
        }
    }

    /// The stages that its pipelines can have.
    pub fn stages(self) -> vk::ShaderStageFlags {
        match self {
            Self::Graphics => vk::ShaderStageFlags::ALL_GRAPHICS,
            Self::Compute => vk::ShaderStageFlags::COMPUTE,
        }
    }

    /// What a queue family needs in order to use it.
    pub fn queue_flag(self) -> vk::QueueFlags {
        match self {
            Self::Graphics => vk::QueueFlags::GRAPHICS,
            Self::Compute => vk::QueueFlags::COMPUTE,
        }
    }
}

/// As Vulkan spells it.
impl fmt::Display for BindPoint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:?}", self.to_vulkan())
    }
}

impl PipelineKind {
    pub fn bind_point(&self) -> BindPoint {
        match self {
            Self::Compute(_) => BindPoint::Compute,
            Self::Graphics(_) | Self::Library(_) => BindPoint::Graphics,
        }
    }

    pub fn graphics(&self) -> Option<&GraphicsPipeline> {
        match self {
            Self::Graphics(pipeline) => Some(pipeline),
            Self::Compute(_) | Self::Library(_) => None,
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
