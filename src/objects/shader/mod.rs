//! Shader modules, compiled stages, their cache, and what they use of a pipeline layout.

mod cache;
mod interface;
mod module;
mod stage;

pub use cache::{PipelineCache, digest};
pub use interface::{BindingUse, Interface, locations, number_of};
pub use module::{Code, Shader, ShaderModule};
pub use stage::{graphics_stage, stage_flag, stage_from_vulkan, stages};
