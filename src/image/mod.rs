//! Images, their views, samplers and texel buffers.

mod barrier;
mod buffer_view;
mod layouts;
mod object;
mod sampler;
mod support;
mod transfer;
mod view;

pub use barrier::{Handover, Transition};
pub use buffer_view::BufferView;
pub use layouts::{layout_allows, usages_for};
pub use object::{Image, ImageInfo, Subresources, poison, shared};
pub use sampler::{Sampler, SamplerCounts};
pub use support::{Purpose, admits_view, features_for, format_features};
pub use transfer::{Blit, BufferCopy, BufferRegion, Clear, Copy, End, Region, Resolve};
pub use view::{ImageView, ViewInfo};
