//! Shader modules and pipelines, what is bound for them, and the way from there to running shaders.

mod bound;
mod builder;
mod cache;
mod dispatch;
mod inputs;
mod interface;
mod module;
mod object;
mod resources;

pub use bound::{BoundSet, BoundState, SetSource};
pub use builder::{Builder, Shader};
pub use cache::PipelineCache;
pub use dispatch::{Dispatch, Groups};
pub use inputs::ShaderInputs;
pub use interface::{BindingUse, Interface};
pub use module::{Code, ShaderModule};
pub use object::{Pipeline, PipelineKind};
pub use resources::{Reached, ShaderResources};
