//! Descriptor sets, their layouts and pools, and pipeline layouts.

mod contents;
mod kind;
mod layout;
mod pipeline_layout;
mod pool;
mod set;
mod template;
mod value;

pub use contents::Contents;
use contents::SparePages;
pub use kind::{DescriptorType, Payload};
pub use layout::{LayoutBinding, Place, Run, Runs, SetLayout};
pub use pipeline_layout::PipelineLayout;
pub use pool::DescriptorPool;
pub use set::DescriptorSet;
pub use template::UpdateTemplate;
pub use value::{Descriptor, DescriptorFlaw, ImageInLayout, Referent, Viewpoint};
