//! Descriptor sets, their layouts and pools, and pipeline layouts.

mod contents;
mod layout;
mod pipeline_layout;
mod pool;
mod set;
mod template;

use contents::SparePages;
pub use contents::{BufferRange, Contents, Descriptor, ImageInLayout};
pub use layout::{Binding, Place, Run, Runs, SetLayout, is_dynamic, is_uniform};
pub use pipeline_layout::PipelineLayout;
pub use pool::DescriptorPool;
pub use set::DescriptorSet;
pub use template::UpdateTemplate;
