//! Shader modules, compiled stages, their cache, and what they use of a pipeline layout.

mod cache;
mod interface;
mod module;

pub use cache::{PipelineCache, digest};
pub use interface::{BindingUse, Interface, locations};
pub use module::{Code, Shader, ShaderModule};
