//! Images, their views, samplers and texel buffers.
//!
//! Texels live in the memory that is bound, and no object here keeps a copy. What an object was created with never
//! changes; an image's binding is set once, and its layouts change only while commands execute.

mod buffer_view;
mod layouts;
mod object;
mod presentable;
mod region;
mod sampler;
mod support;
mod view;

pub use buffer_view::BufferView;
pub use layouts::{layout_allows, usages_for};
pub use object::{Image, ImageInfo, Subresources, each_aspect};
pub use presentable::Presentable;
pub use region::{BufferRegion, ImageRegion};
pub use sampler::{Sampler, SamplerCounts};
pub use support::{Purpose, admits_view, features_for, format_features};
pub use view::{ImageView, ViewInfo};
